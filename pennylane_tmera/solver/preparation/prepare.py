"""Fit a circuit to a given state."""

from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

from ... import _checks
from ..._limits import Limits
from ..._parallel import check_executor, one_blas_thread
from ...ansatz.ansatz import Ansatz, parametrisation_of
from ...states.gate_list import gate_list
from ...states.mps import Tensors, compress
from ...states.quality import read_target
from ...states.reading import given_arrays, read_state
from ...states.symmetries import as_real, check_sector
from ..cnots import check_within_budget, read_max_cnots
from ..descent import Descent
from ..drive import check_callback, drive
from ..saving.checkpoint import Checkpoint
from ..saving.files import PathLike
from ..saving.identity import Part, settings_part
from ..saving.storage import pack_ansatz
from ..schedules.schedule import Schedule
from ..schedules.single import Single
from ..settings import Settings, read_options
from .fit import FitGoal, FitProblem
from .result import Preparation
from .schedule import CircuitSearch
from .shapes import Circuit

#: Without a budget, gates are added until the infidelity is below this.
_DEFAULT_INFIDELITY = 1e-3
#: For a given ansatz: the weight that each bond of the target may lose, and the gain in cost per
#: iteration at which the descent has converged.
_LOSS, _TOLERANCE = 1e-12, 1e-11


def prepare(
    state: Any,
    ansatz: Ansatz | None = None,
    weights: Any = None,
    *,
    max_cnots: int | None = None,
    coupling: str = "all",
    seed: Any = 0,
    max_seconds: float | None = None,
    max_iterations: int | None = None,
    callback: Callable[[Preparation], Any] | None = None,
    progress: bool | None = None,
    checkpoint: PathLike | None = None,
    executor: Executor | None = None,
    max_memory: float = Limits.max_memory,
) -> Preparation:
    """Find the circuit that comes closest to a given state. Ctrl-C returns the best one so far.

    Args:
        state: A list of arrays with the axes (left, physical, right), a statevector, or an MPS of
            TeNPy or quimb. It may be complex, and need not be normalised.
        ansatz: The family of states, on a finite lattice. Without one, a search chooses the
            layers, the rows of gates in each, and the symmetry.
        weights: Where to start, with an ansatz.
        max_cnots: The most CNOTs of the circuit that :func:`to_openqasm` writes, routing included.
            Without it, the search adds gates until the fidelity is 0.999.
        coupling: ``"all"`` if a CNOT may couple any two qubits, or ``"line"`` for neighbours only.
        seed: The seed of all starts.
        max_seconds: The time for the whole call. The default is at most about a minute's work.
        max_iterations: The most iterations on each circuit.
        callback: Gets the result so far after each iteration, and stops the fit by returning
            ``True``.
        progress: Whether to show a progress bar. The default is to show one in a terminal.
        checkpoint: A file to save the state to, and to go on from if it exists.
        executor: Fits the circuits of one budget in parallel.
        max_memory: The bytes beyond which a contraction is refused.

    Notes:
        An ``ansatz`` whose circuit can exceed ``max_cnots`` is refused.

    Example:
        >>> w_state = np.zeros(32)
        >>> w_state[[1, 2, 4, 8, 16]] = 1
        >>> result = tm.prepare(w_state, max_cnots=10, coupling="line")
        >>> round(result.fidelity, 6), result.cnots <= 10
        (1.0, True)
    """
    settings, budget = read_options(
        max_iterations=max_iterations,
        max_seconds=max_seconds,
        max_memory=max_memory,
        coupling=coupling,
    )
    max_cnots, coupling = read_max_cnots(max_cnots), settings.coupling
    check_executor(executor)
    check_callback(callback)
    _checks.generator(seed)
    schedule: Schedule
    with one_blas_thread():
        if ansatz is None:
            target = _target_of_search(state, weights)
            enough = {} if max_cnots is not None else {"infidelity": _DEFAULT_INFIDELITY}
            goal = FitGoal(target, settings, **enough)
            schedule = CircuitSearch(goal, max_cnots, coupling, seed)
        else:
            target = as_real(read_target(state, ansatz))
            weights = None if weights is None else parametrisation_of(ansatz).check(weights)
            check_within_budget(None, ansatz, max_cnots, settings)
            problem = _problem_of_ansatz(target, ansatz, settings)
            schedule = Single(Descent(problem, weights, seed, _TOLERANCE), "fit")
    file = None
    if checkpoint is not None:
        given = {f"state {k}": array for k, array in enumerate(given_arrays(state))}
        parts: list[Part] = [
            ({"max_cnots": max_cnots, "ansatz": ansatz and pack_ansatz(ansatz)}, given),
            settings_part(settings, seed, weights),
        ]
        file = Checkpoint(checkpoint, parts, {})
    return drive(schedule, budget, executor, file, callback, progress).results[0]


def _target_of_search(state: Any, weights: Any) -> Tensors:
    if weights is not None:
        raise ValueError("weights need the ansatz that they belong to. Pass it as well.")
    target = as_real(read_state(state))
    if len(target) < 2:
        raise ValueError("state must have at least 2 qubits, got 1. For one, use qml.StatePrep.")
    return target


def _problem_of_ansatz(target: Tensors, ansatz: Ansatz, settings: Settings) -> FitProblem:
    if len(target) < len(gate_list(ansatz).bits):
        raise ValueError(
            "ansatz has idle qubits, which a state cannot be fitted with. Leave it out, or use "
            "tm.fit_ansatz(..., pad=False)."
        )
    check_sector(target, parametrisation_of(ansatz).layout.symmetry)
    compressed = compress(target, tolerance=_LOSS)[0]
    problem = FitProblem(target, compressed, Circuit(ansatz, ()), settings)
    problem.check_memory()
    return problem
