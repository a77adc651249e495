"""Ground states along a line of parameters."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from itertools import islice
from typing import Any

from .._limits import LimitError
from ..ansatz.ansatz import Ansatz, parametrisation_of
from ..problem.conservation import warn_if_complex
from ..problem.smaller import place_models, read_models
from .cnots import check_within_budget, read_max_cnots
from .drive import Callback, Outcome, check_callback, drive
from .leakage import warn_of_leakage
from .problem import State
from .result import Result
from .saving.checkpoint import Checkpoint
from .saving.files import PathLike
from .saving.identity import measured_with
from .scan_outputs import check_outputs, write_outputs
from .schedules.branches import MOST_VALUES, Branches, check_size, scan_parts, scan_problems
from .schedules.schedule import Schedule
from .search.checkpoints import scan_checkpoint
from .search.scan import SearchedScan
from .search.spec import SearchSpec, check_search
from .settings import read_options, usable_executor
from .start import warn_of_charge


def scan(
    model: Callable[[Any], Any],
    values: Iterable[Any],
    ansatz: Ansatz | None = None,
    executor: Executor | None = None,
    *,
    qubits: int | None = None,
    symmetry: str | None = None,
    weights: Any = None,
    seed: Any = 0,
    starts: int = 1,
    checkpoint: PathLike | None = None,
    callback: Callback | None = None,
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
        ansatz: The family of states. Without one, a search at the hardest value finds it.
        executor: Runs the branches of several starts in parallel.
        qubits: The most qubits that this search may use.
        symmetry: The symmetry that this search keeps to.
        weights: Where the first branch starts.
        seed: The seed of the starts.
        starts: The number of branches, each from its own random start and from alternate ends.
        checkpoint: A file to save the state to, and to go on from if it exists.
        callback: Gets the result so far for the current value after each iteration, and stops
            the scan by returning ``True``.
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
    options |= {"qubits": qubits, "symmetry": symmetry, "weights": weights, "seed": seed}
    options |= {"starts": starts, "checkpoint": checkpoint, "callback": callback}
    results, _ = run_scan(model, values, ansatz, executor, progress=progress, **options)
    try:
        write_outputs(values, results, csv, save)
    except OSError as error:
        warnings.warn(f"The results are returned, but were not all saved: {error}", stacklevel=2)
    return list(results.values())


def run_scan(
    model: Callable[[Any], Any],
    values: Sequence,
    ansatz: Ansatz | None,
    executor: Executor | None,
    *,
    qubits: int | None = None,
    symmetry: str | None = None,
    weights: Any = None,
    seed: Any = 0,
    starts: int = 1,
    checkpoint: PathLike | None = None,
    callback: Callback | None = None,
    progress: bool | None = None,
    max_cnots: int | None = None,
    **options: Any,
) -> Outcome:
    """Check the arguments of a scan, and return its results by the position of their values."""
    if not callable(model):
        raise TypeError(
            "model must be a function from a value to a model, such as tm.models.ising without "
            f"brackets, got {model!r}."
        )
    check_callback(callback)
    starts = check_size(len(values), starts)
    settings, budget = read_options(**options)
    executor = usable_executor(executor, settings)
    check_search(ansatz, weights, qubits, symmetry)
    max_cnots = read_max_cnots(max_cnots)
    models, resumable = list(map(model, values)), checkpoint is not None
    _check_particles(models)
    schedule: Schedule
    file = None
    if ansatz is None:
        models = read_models(models, values)
        spec = SearchSpec(models, qubits, symmetry, seed, 1, settings, max_cnots=max_cnots)
        schedule = SearchedScan(spec, starts, resumable)
        if checkpoint is not None:
            file = scan_checkpoint(checkpoint, spec, starts, schedule)
    else:
        problems = scan_problems(place_models(models, ansatz, values), ansatz, settings)
        ansatz = problems[0].ansatz
        for problem in problems:
            check_within_budget(problem.model, ansatz, max_cnots, settings)
        warn_if_complex([problem.model for problem in problems], ansatz, stacklevel=3)
        weights = None if weights is None else parametrisation_of(ansatz).check(weights)
        start = None if weights is None else State(ansatz, weights)
        if start is None and ansatz.symmetry:
            warn_of_charge(problems[0].observable.terms, problems[0].parametrisation, stacklevel=3)
        schedule = Branches(problems, start, seed, starts, is_scan=True, resumable=resumable)
        if checkpoint is not None:
            parts = scan_parts(problems, weights, seed, starts)
            file = Checkpoint(checkpoint, parts, measured_with(settings))
    outcome = drive(schedule, budget, executor, file, callback, progress)
    warn_of_leakage(outcome.results.values(), stacklevel=3)
    if outcome.stopped:
        missing = [value for k, value in enumerate(values) if k not in outcome.results]
        warnings.warn(
            f"The scan stopped ({outcome.stopped}) with {len(outcome.results)} of {len(values)} "
            + (f"points. The first value it lacks is {missing[0]}." if missing else "points."),
            stacklevel=3,
        )
    return outcome


def _check_particles(models: Sequence[Any]) -> None:
    counts = sorted({n for model in models if (n := getattr(model, "particles", None)) is not None})
    if len(counts) > 1:
        raise ValueError(
            f"The models of a scan must have the same particles, got {counts[0]} and {counts[1]}. "
            "A state cannot pass from one number to another, so call tm.solve for each."
        )


def _read_values(values: Any) -> list:
    listed = list(islice(values, MOST_VALUES + 1)) if isinstance(values, Iterable) else []
    if not listed:
        raise ValueError(f"values must be a list of at least one value, got {values!r}.")
    if len(listed) > MOST_VALUES:
        raise LimitError(
            f"values must hold at most {MOST_VALUES:,} values, got more. Split the scan."
        )
    return listed
