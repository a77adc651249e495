"""The search for a ground state."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

from .._limits import Limits
from ..ansatz.ansatz import Ansatz, parametrisation_of
from ..noise.rates import Noise
from ..problem.conservation import warn_if_complex
from ..problem.fitting import read_model
from ..problem.matching import with_unit_cell
from ..problem.placement import energy_observable
from ..problem.smaller import place_models
from .cnots import check_within_budget, read_max_cnots
from .drive import check_callback, drive
from .leakage import warn_of_leakage
from .preparation.energy import search_within_cnots
from .problem import EnergyProblem, State
from .result import Result
from .saving.checkpoint import Checkpoint
from .saving.files import PathLike
from .saving.identity import Part, measured_with, settings_part
from .saving.released import is_same_solve
from .saving.storage import pack_problem
from .schedules.branches import Branches, check_size
from .schedules.schedule import Schedule
from .schedules.solves import new_solve
from .search.checkpoints import search_checkpoint
from .search.search import Search
from .search.spec import SearchSpec, check_search
from .settings import TOLERANCE, read_options, usable_executor
from .start import warn_of_charge


def solve(
    model: Any,
    ansatz: Ansatz | None = None,
    weights: Any = None,
    seed: Any = 0,
    max_iterations: int | None = None,
    optimizer: Any = None,
    device: Any = None,
    shots: int | None = None,
    callback: Callable[[Result], Any] | None = None,
    progress: bool | None = None,
    checkpoint: PathLike | None = None,
    *,
    qubits: int | None = None,
    symmetry: str | None = None,
    max_cnots: int | None = None,
    coupling: str = "all",
    max_seconds: float | None = None,
    noise: Noise | None = None,
    tolerance: float = TOLERANCE,
    penalty: float = 0.0,
    starts: int = 1,
    executor: Executor | None = None,
    max_shots: int | None = None,
    average: str = "auto",
    reset: bool | str = "auto",
    mitigation: str | Sequence[str] | None = None,
    max_memory: float = Limits.max_memory,
    **limits: int,
) -> Result:
    """Minimise the energy of a model over an ansatz. Ctrl-C returns the best weights so far.

    Args:
        model: The Hamiltonian. With a finite ansatz, also a PennyLane operator on its wires.
        ansatz: The family of states. Without one, a search finds a Trotterized ansatz too.
        weights: Where to start. The default is random, near the identity.
        seed: The seed of the start and of all else that is random.
        max_iterations: The most iterations. The default is 5000; with shots it is 100, or what
            ``max_shots`` pays for.
        optimizer: One of this package's, or for angle sets one of PennyLane's. The default is
            preconditioned L-BFGS; plain L-BFGS on a device; and Adam with shots.
        device: A PennyLane device or its name, to measure every number on. ``None`` contracts.
        shots: The shots of each measured energy, of which a gradient takes many.
        callback: Gets the result so far after each iteration, and stops the solve by returning
            ``True``. With work on an executor, it is called whenever a worker reports.
        progress: Whether to show a progress bar. The default is to show one in a terminal.
        checkpoint: A file to save the state to, and to go on from if it exists.
        qubits: The most qubits that the search may use, on hardware with mid-circuit resets.
        symmetry: The symmetry that the search keeps to, as in :class:`Ansatz`.
        max_cnots: The most CNOTs of the circuit for the whole state, routing included. On an
            infinite lattice it bounds the worst causal cone.
        coupling: ``"line"`` if those CNOTs may only couple neighbouring wires of a finite lattice.
        max_seconds: The time for the whole call, which all starts share. It lifts the default
            of 5000 iterations, or for a search that of about a minute's work.
        noise: The machine to find the best state for. Rotations that are not worth their errors
            get an angle of exactly 0, so the result has ``gates="can"`` unless it had ``"xx"``.
            A ``device`` then tunes the others, and ``max_iterations`` counts only that.
        tolerance: Stop once 200 iterations have gained less than this each, as a share of half
            the width of the terms' spectrum.
        penalty: The energy to add per unit of the mean square two-qubit angle.
        starts: The number of independent starts, of which the best is returned. Three in four
            begin near a random product state. With shots, the best is measured afresh.
        executor: Runs the starts in parallel, or with one start the circuits of each gradient.
        max_shots: A budget for all shots, over all starts and final measurements.
        average: How a device averages over positions, as in :func:`measure`.
        reset: Whether it resets qubits.
        mitigation: How its errors are mitigated, in every energy and gradient.
        max_memory: The bytes beyond which a contraction is refused.
        **limits: ``max_paths``, ``max_circuits`` and ``max_qubits``, as in :func:`measure`.

    Notes:
        **A search.** The history and the callback show the lowest energy so far. ``max_iterations``
        counts the iterations of all descents, and ``starts=n`` starts each fresh ansatz from n
        seeds. ``device``, ``optimizer`` and ``penalty`` need an ansatz: search first, and go on
        from the result.

        **Starts.** The first start and every fourth begin near the product state that the model's
        fields favour. The others begin near random product states.

        **Time.** A solve stops before the iteration that would overrun ``max_seconds``. It cannot
        skip planning and a first energy, nor with shots the final measurement.

        **Devices.** Gradients are always measured by shifts, never by a simulator's shortcuts. The
        final energy is measured afresh with ten times the shots. The lowest of several noisy
        energies is too low on average, so the best start is measured once more, within
        ``max_shots``. If a callback stops the solve, the final energy is still measured, unless
        there is a ``max_shots``: those shots are then kept for later, and ``stderr`` is NaN. With
        ``mitigation``, every energy and gradient calibrates afresh. A gradient shifts all copies of
        a folded gate together, so ``"zne"`` triples its circuits.

        **PennyLane's optimizers** are refused with ``checkpoint``, and with ``noise`` unless there
        is a ``device``. A cone that holds a tensor R times gives its angles R frequencies, which
        are passed on to Rotosolve.

        **Noise.** The best product state is found first, in some 15 iterations. Up to three rounds
        of pruning share the rest of the budget, and need a few hundred iterations to gain on it.
        Given ``weights``, the rounds begin there, and those weights stand in for the noiseless
        optimum. The history holds the lowest noisy energy so far. With a ``device``, ``optimizer``
        applies to the tuning alone, and the result has the measured energy.

        **Checkpoints.** With the same limits and no ``max_seconds``, a resumed solve ends in
        exactly the state of an uninterrupted one, on a seeded simulator too. With higher limits,
        each descent goes on from where it is, and a pruning begins again at its best state.
        ``max_seconds`` counts anew. A file that belongs to another problem or another machine is
        refused, and left as it is.

        **Executors.** Results do not depend on the number of workers, though a single solve draws
        other shots with an executor than without one. A worker reports every two seconds, and only
        then are the callback called and the checkpoint saved. BLAS runs on one thread, since a
        second slows small products down. Only very large contractions outside an executor use more.

    Example:
        >>> result = tm.solve(tm.models.ising(g=1.25), tm.Ansatz(layers=2, bond_qubits=1))
        >>> print(result.status, round(result.energy_density, 5))
        converged -1.44489
        >>> searched = tm.solve(tm.models.ising(g=1.25), qubits=4, max_iterations=100)
        >>> searched.register_qubits, searched.error < 1e-3
        (4, True)
    """
    settings, budget = read_options(
        max_iterations=max_iterations,
        max_seconds=max_seconds,
        optimizer=optimizer,
        device=device,
        shots=shots,
        noise=noise,
        tolerance=tolerance,
        penalty=penalty,
        max_shots=max_shots,
        average=average,
        reset=reset,
        mitigation=mitigation,
        max_memory=max_memory,
        coupling=coupling,
        **limits,
    )
    executor = usable_executor(executor, settings)
    check_callback(callback)
    check_search(ansatz, weights, qubits, symmetry)
    max_cnots = read_max_cnots(max_cnots)
    schedule: Schedule
    file = None
    if ansatz is None:
        spec = SearchSpec(
            [read_model(model)], qubits, symmetry, seed, starts, settings, max_cnots=max_cnots
        )
        schedule = Search(spec) if max_cnots is None else search_within_cnots(spec)
        if checkpoint is not None:
            file = search_checkpoint(checkpoint, spec)
    else:
        (model,) = place_models([model], ansatz)
        ansatz = with_unit_cell(model, ansatz)
        check_within_budget(model, ansatz, max_cnots, settings)
        warn_if_complex([model], ansatz, stacklevel=2)
        parametrisation = parametrisation_of(ansatz)
        weights = None if weights is None else parametrisation.check(weights)
        start = None if weights is None else State(ansatz, weights)
        if start is None and ansatz.symmetry:
            warn_of_charge(energy_observable(model, ansatz), parametrisation, stacklevel=2)
        starts = check_size(1, starts)
        settings.check_against(parametrisation)
        if starts > 1:
            problem = EnergyProblem(model, ansatz, settings)
            resumable = checkpoint is not None
            schedule = Branches([problem], start, seed, starts, is_scan=False, resumable=resumable)
        else:  # One descent has nothing to run side by side but its circuits.
            settings, executor = replace(settings, executor=executor), None
            problem = EnergyProblem(model, ansatz, settings)
            schedule = new_solve(problem, start, seed, optimizer, model.name)
        if checkpoint is not None:
            parts: list[Part] = [settings_part(settings, seed, weights)]
            parts += [({"branches": starts}, {})] if starts > 1 else []
            recognise = partial(is_same_solve, model=model, ansatz=ansatz, settings=parts)
            identity = [pack_problem(model, ansatz), *parts]
            file = Checkpoint(checkpoint, identity, measured_with(settings), recognise)
    result = drive(schedule, budget, executor, file, callback, progress).results[0]
    warn_of_leakage([result], stacklevel=2)
    return result
