"""Open the checkpoint of a search, or of a scan that begins with one.

Format 2 bound such a file to the first ansatz that the search would try, which changes as networks
are added. So its files are recognised by the model, the noise and the qubits that they hold.
"""

import math
from pathlib import Path
from typing import Any

from ...ansatz.ansatz import Ansatz
from ...models.model import Model
from ..result import unpack
from ..saving.checkpoint import Checkpoint
from ..saving.files import FORMAT, PathLike, read_archive
from ..saving.identity import Part, digest, settings_part
from ..saving.migration import schedule_state
from ..saving.released import has_same_terms
from ..saving.storage import pack_problem
from ..schedules.branches import scan_parts, scan_problems
from .scan import SearchedScan
from .spec import SearchSpec


def search_checkpoint(path: PathLike, spec: SearchSpec) -> Checkpoint:
    """Open the checkpoint of a search."""
    return Checkpoint(path, _parts(spec), {}, lambda old: _is_search(old, spec.models[0], spec))


def scan_checkpoint(
    path: PathLike, spec: SearchSpec, starts: int, scan: SearchedScan
) -> Checkpoint:
    """Open the checkpoint of a scan. In format 2, its search lay in a second file beside it."""
    parts = [*_parts(spec), ({"branches": starts}, {})]
    main, beside = Path(path).expanduser(), Path(f"{path}.search").expanduser()
    if not beside.exists() or (main.exists() and read_archive(main)[FORMAT] >= 3):
        return Checkpoint(path, parts, {})
    search = read_archive(beside)
    if not _is_search(search, spec.models[len(spec.models) // 2], spec):
        return Checkpoint(path, parts, {})
    state, searched = schedule_state(search), unpack(search)
    if main.exists():  # The search had ended, and its ansatz stays.
        state |= {"searched": search, "granted": [math.inf, math.inf]}
    scan.restore(state)
    problems = scan_problems(spec.models, searched.ansatz, spec.settings)
    expected = digest(scan_parts(problems, searched.weights, spec.seed, starts))
    return Checkpoint(path, parts, {}, lambda old: old.get("problem") == expected)


def _parts(spec: SearchSpec) -> list[Part]:
    options = {"qubits": spec.qubits, "starts": int(spec.starts), "symmetry": spec.symmetry}
    if spec.max_cnots is not None:
        options["max_cnots"] = spec.max_cnots
    settings = settings_part(spec.settings, spec.seed, None)
    return [*map(_model_part, spec.models), settings, (options, {})]


def _model_part(model: Model) -> Part:
    header, arrays = pack_problem(model, Ansatz())
    return header["model"], arrays


def _is_search(old: dict[str, Any], model: Model, spec: SearchSpec) -> bool:
    """Whether a file of format 2 holds a search that a call may go on with."""
    if "search" not in old or spec.symmetry is not None or spec.max_cnots is not None:
        return False
    searched = unpack(old)
    is_same_model = has_same_terms(model, searched.model, searched.ansatz)
    fits = searched.register_qubits <= (spec.qubits or math.inf)
    return is_same_model and fits and searched.noise == spec.settings.noise
