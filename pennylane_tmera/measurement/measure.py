"""The energy density or local observables, measured once on a device through causal cones."""

from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any, cast

import numpy as np

from .. import _checks
from .._limits import Limits
from ..ansatz.ansatz import Ansatz, parametrisation_of
from ..ansatz.parametrisation import Parametrisation
from ..circuits.operations import check_finite_depth
from ..problem.placement import Observable
from ..problem.reading import measured_observable
from .averages import Ensemble, EnsembleMaker
from .distributed import DistributedDevice, submits_jobs
from .estimate import Estimate
from .experiment import Experiment, Options
from .mitigation.protocol import MitigatedExperiment
from .shared import SharedEnsemble
from .targets import open_device


def measure(
    model: Any,
    ansatz: Ansatz,
    weights: Any,
    device: Any,
    shots: int | None = 10_000,
    seed: Any = 0,
    average: str = "auto",
    reset: bool | str = "auto",
    *,
    max_paths: int = Limits.max_paths,
    max_circuits: int = Limits.max_circuits,
    max_qubits: int = Limits.max_qubits,
    executor: Executor | None = None,
    mitigation: str | Sequence[str] | None = None,
    translates: bool | None = None,
    periodic: Any = None,
) -> Any:
    """Measure the energy density, or local observables, on a device.

    It returns an ``Estimate``, or a list with one for each of a list of observables.

    Args:
        model: The Hamiltonian. Or an observable as in :func:`expval`, each term of which acts on
            up to 10 qubits, at any distance. Or a list of either, which share circuits and shots.
        ansatz: The family of states.
        weights: The member of the family.
        device: A PennyLane device, or the name of one.
        shots: The shots in all, over all circuits; ``None`` for an exact simulation.
        seed: The seed of the random paths, and of the shots of a device given by name.
        average: ``"enumerate"`` runs every path through the layers; ``"sample"`` draws paths at
            random; ``"auxiliary"`` runs one circuit in which auxiliary qubits choose the path.
        reset: Whether to reset and reuse the qubits that leave a cone.
        max_paths: The most distinct paths that ``"sample"`` draws.
        max_circuits: The circuits beyond which a call is refused.
        max_qubits: The statevector width beyond which a simulation is refused.
        executor: Runs the circuits in parallel, on copies of the device. ``tmera.qiskit`` sends
            its jobs from this process all the same, so that none is lost or paid for twice.
        mitigation: One or several of ``"readout"``, which undoes misread bits; ``"symmetry"``,
            which drops shots with the wrong parity; and ``"zne"``, which extrapolates to zero
            noise. They share the ``shots``, and ``stderr`` is that of the mitigated value.
        translates: Whether to take the mean of an observable over all its translates, or to
            measure it at its place. The default takes the mean, but reads a PennyLane operator on
            a finite lattice as a Hamiltonian, whose value is per site.
        periodic: Whether a finite lattice has periodic boundaries, as in :func:`expval`.

    Example:
        >>> model, ansatz = tm.models.ising(), tm.Ansatz(layers=3, bond_qubits=1)
        >>> estimate = tm.measure(model, ansatz, ansatz.init(), "lightning.qubit", shots=4000)
        >>> exact = tm.energy_density(model, ansatz, ansatz.init())
        >>> abs(estimate.value - exact) < 4 * estimate.stderr
        True
    """
    limits = Limits(max_paths=max_paths, max_circuits=max_circuits, max_qubits=max_qubits)
    options = Options(average, reset, limits, executor, mitigation)
    rng = _checks.generator(seed)
    several = isinstance(model, list | tuple)
    observables = []
    # In a comprehension, a warning would name this file and not the caller's.
    for each in model if several else [model]:
        observables.append(measured_observable(each, ansatz, translates, periodic))
    parametrisation = parametrisation_of(ansatz)
    weights = parametrisation.check(weights)
    sent = parametrisation.pruned(weights)
    if not several:
        return estimate(prepare(observables[0], sent, device, shots, options, rng), weights, rng)
    if not observables:
        raise ValueError("The list of observables is empty. Give at least one.")
    shared = partial(SharedEnsemble, observables=observables)
    experiment = prepare(shared, sent, device, shots, options, rng)
    ensemble, jobs = cast(SharedEnsemble, experiment.ensemble), experiment.jobs(rng)
    results = experiment.run(weights, jobs)
    return [
        ensemble.with_constant(k, experiment.estimate(ensemble.jobs_of(k, jobs), results))
        for k in range(len(observables))
    ]


def prepare(
    observable: Observable | EnsembleMaker,
    parametrisation: Parametrisation,
    device: Any,
    shots: Any,
    options: Options,
    rng: np.random.Generator,
    preferred: str = "enumerate",
) -> Experiment:
    """Check the user's device and shots, and choose how to measure."""
    device = open_device(device, rng)
    if options.executor is not None and not submits_jobs(device):
        device = DistributedDevice(device, options.executor, rng)
    shots = None if shots is None else _checks.integer("shots", shots)
    check_finite_depth(parametrisation)
    kind = MitigatedExperiment if options.mitigation else Experiment
    make_ensemble = observable if callable(observable) else partial(Ensemble, observable=observable)
    return kind(parametrisation, make_ensemble, device, shots, options, preferred)


def estimate(experiment: Experiment, weights: Any, rng: np.random.Generator) -> Estimate:
    """Run an experiment once."""
    jobs = experiment.jobs(rng)
    return experiment.estimate(
        jobs, experiment.run(experiment.parametrisation.check(weights), jobs)
    )
