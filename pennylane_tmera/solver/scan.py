"""Ground states along a line of parameters."""

import csv as _csv
import io
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from itertools import islice
from pathlib import Path
from typing import Any

from .._limits import LimitError
from .._parallel import check_executor
from ..ansatz.ansatz import Ansatz, parametrisation_of
from ..optimize.status import Status
from ..problem.conservation import warn_if_complex
from ..problem.fitting import read_model
from ..problem.placement import as_model, with_unit_cell
from .branches.routes import MOST_VALUES, Problem, check_size
from .branches.running import Outcome, run_branches
from .result import Result
from .saving.files import PathLike, atomic_file, check_writable
from .search.rounds import Quest, check_search
from .search.survey import paced, survey
from .settings import read_settings


def scan(
    model: Callable[[Any], Any],
    values: Iterable[Any],
    ansatz: Ansatz | None = None,
    executor: Executor | None = None,
    *,
    qubits: int | None = None,
    weights: Any = None,
    seed: Any = 0,
    starts: int = 1,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
    csv: PathLike | None = None,
    save: PathLike | None = None,
    **options: Any,
) -> list[Result]:
    """Solve a family of models as the paper does, which avoids many local minima.

    Each value starts from the solution at its neighbour, there and back, and keeps its best.
    After Ctrl-C or an error, a warning says so, and the results are those of the values that were
    reached.

    Args:
        model: Returns the model for a value.
        values: The values, in the order to visit them.
        ansatz: The family of states. Without one, a search at the middle value finds it.
        executor: Runs the branches of several starts in parallel.
        qubits: The most qubits that this search may use.
        weights: Where the first branch starts.
        seed: The seed of the starts.
        starts: The number of branches, each from its own random start and from alternate ends.
        checkpoint: A file to save the state to, and to go on from if it exists.
        progress: Whether to show a progress bar. The default is to show one in a terminal.
        csv: A file for a table of the results.
        save: A directory for the results, as ``000.npz``, ``001.npz`` and so on.
        **options: Passed to each :func:`solve`, such as ``max_iterations``. ``max_shots`` and
            ``max_seconds`` are budgets for the whole scan.

    Returns:
        One result per value, in order.

    Example:
        >>> results = tm.scan(tm.models.ising, [1.25, 1.0], tm.Ansatz(layers=2, bond_qubits=1))
        >>> [round(result.energy_density, 3) for result in results]
        [-1.445, -1.27]
    """
    values = _read_values(values)
    check_outputs(csv, save)
    options |= {"weights": weights, "seed": seed, "starts": starts, "checkpoint": checkpoint}
    found = run_scan(model, values, ansatz, executor, qubits=qubits, progress=progress, **options)
    try:
        write_outputs(values, found.results, csv, save)
    except OSError as error:
        warnings.warn(f"The results are returned, but were not all saved: {error}", stacklevel=2)
    return list(found.results.values())


def run_scan(
    model: Callable[[Any], Any],
    values: Sequence,
    ansatz: Ansatz | None,
    executor: Executor | None,
    *,
    qubits: int | None = None,
    weights: Any = None,
    seed: Any = 0,
    starts: int = 1,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Outcome:
    """Check the arguments of a scan, and return its results by the position of their values."""
    if not callable(model):
        raise TypeError(
            "model must be a function from a value to a model, such as tm.models.ising without "
            f"brackets, got {model!r}."
        )
    check_executor(executor)
    starts, settings = check_size(len(values), starts), read_settings(**options)
    check_search(ansatz, weights, qubits)
    models, outcome = list(map(model, values)), None
    if ansatz is None:
        models, middle = list(map(read_model, models)), len(values) // 2
        quest = Quest([models[middle], *models], qubits, seed, 1, settings)
        found = survey(quest, executor, checkpoint, progress)
        ansatz, weights = found.ansatz, found.weights
        settings = paced(settings, models, found, starts * (2 * len(values) - 1))
        if found.status == Status.INTERRUPTED:
            outcome = Outcome({middle: found}, found.status)
    models = [as_model(each, ansatz) for each in models]
    ansatz = with_unit_cell(max(models, key=lambda found: found.cell), ansatz)
    warn_if_complex(models, ansatz, stacklevel=3)
    weights = None if weights is None else parametrisation_of(ansatz).check(weights)
    problem = Problem(models, ansatz, weights, seed, settings, starts)
    outcome = outcome or run_branches(problem, executor, checkpoint, progress)
    if outcome.stopped:
        missing = [value for k, value in enumerate(values) if k not in outcome.results]
        warnings.warn(
            f"The scan stopped ({outcome.stopped}) with {len(outcome.results)} of {len(values)} "
            + (f"points. The first value it lacks is {missing[0]}." if missing else "points."),
            stacklevel=3,
        )
    return outcome


def _read_values(values: Any) -> list:
    listed = list(islice(values, MOST_VALUES + 1)) if isinstance(values, Iterable) else []
    if not listed:
        raise ValueError(f"values must be a list of at least one value, got {values!r}.")
    if len(listed) > MOST_VALUES:
        raise LimitError(
            f"values must hold at most {MOST_VALUES:,} values, got more. Split the scan."
        )
    return listed


def check_outputs(csv: PathLike | None, save: PathLike | None) -> None:
    """Refuse a table or a directory that could not be written."""
    if save is not None:
        Path(save).expanduser().mkdir(parents=True, exist_ok=True)
        check_writable(Path(save, "000.npz"))
    if csv is not None:
        check_writable(csv)


def write_outputs(
    values: Sequence, results: Mapping[int, Result], csv: PathLike | None, save: PathLike | None
) -> None:
    """Write the table and the results of a scan, where they are asked for."""
    if csv is not None:
        with atomic_file(csv) as file:
            file.write(as_csv(values, results).encode())
    if save is not None:
        for index, result in results.items():
            result.save(Path(save, f"{index:03}.npz"))


def as_csv(values: Sequence, results: Mapping[int, Result]) -> str:
    """Return a table with a header and one row per result."""
    text = io.StringIO()
    writer = _csv.writer(text, lineterminator="\n")
    writer.writerow(["value", "energy_density", "error", "stderr", "iterations", "status"])
    for k, r in results.items():
        writer.writerow([values[k], r.energy_density, r.error, r.stderr, len(r.history), r.status])
    return text.getvalue()
