"""The energy, with every number measured on a device."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pennylane as qml

from ...ansatz.parametrisation import Parametrisation, Weights
from ...measurement.experiment import Job
from ...measurement.gradients import pauli_shift
from ...measurement.measure import estimate, prepare
from ...measurement.qnode import check_gradient
from ...measurement.seeds import seeded
from ...optimize.manifold import Sample
from ...optimize.status import Status, Stop
from ..settings import Settings
from .costs import DeviceCosts, EvaluationsPerStep
from .energy import Energy, ScaledObservable
from .objective import DeviceFailure

#: The final measurement has this many times the shots of one energy.
_FINAL_SHOTS = 10
#: PennyLane records operations in one queue per process, so solves on threads take turns.
_PENNYLANE = threading.RLock()


class MeasuredEnergy(Energy):
    """Draws fresh paths for every evaluation, and keeps to a budget of shots.

    The device is reseeded from ``rng`` each time too. So the state of that one generator is all
    that a checkpoint needs, and a resumed solve goes on where the shots left off.

    Attributes:
        rng: The source of the paths and of the shots.
        costs: The shots that a descent takes.
    """

    def __init__(
        self,
        observable: ScaledObservable,
        parametrisation: Parametrisation,
        settings: Settings,
        evaluations: EvaluationsPerStep,
        rng: np.random.Generator,
        max_shots: int | None,
    ) -> None:
        super().__init__(observable, parametrisation, settings.penalty)
        # One fixed circuit has the fewest gates to shift, but its controlled SWAPs add errors.
        average = "enumerate" if settings.noise or settings.mitigation else "auxiliary"
        device, options = settings.device, settings.measuring()
        self._experiment = prepare(
            self.observable, parametrisation, device, settings.shots, options, rng, average
        )
        self.rng, self.is_stochastic = rng, self._experiment.random
        self._settings, self._max_shots = settings, max_shots
        self.costs = self._count_costs(evaluations)

    def _count_costs(self, evaluations: EvaluationsPerStep) -> DeviceCosts:
        experiment = self._experiment
        jobs = experiment.jobs(np.random.default_rng(0))
        first = energy = self._cost(jobs, gradient=False)
        if evaluations.gradients:
            check_gradient(experiment, jobs, "parameter-shift")
            first = self._cost(jobs, gradient=True)
        circuits = evaluations.gradients * first[0] + evaluations.energies * energy[0]
        step = evaluations.gradients * first[1] + evaluations.energies * energy[1]
        final = _FINAL_SHOTS * (self._settings.shots or 0)
        fixed = first[1] + final
        least = fixed if evaluations.gradients else fixed + step
        unit = "gradient" if evaluations == EvaluationsPerStep() else "step"
        shots = f"{step:,} shots" if experiment.shots else "no shots"
        summary = (
            f"Each {unit} takes {circuits:,} circuits and {shots} on {experiment.device.name}: "
            f"{experiment.width} qubits, average={experiment.average!r}, reset={experiment.reset}."
        )
        return DeviceCosts(step, fixed, final, least, self.is_stochastic, summary)

    def check_step(self) -> None:
        """Raise ``Stop`` if the shots would run out in the middle of the next step."""
        if not self._affords(self.costs.step + self.costs.final):
            raise Stop(Status.SHOT_BUDGET)

    def final(self, sample: Sample) -> tuple[float, float]:
        """Measure afresh, since the noise in the last value also steered the last step."""
        if not self.is_stochastic:
            return super().final(sample)
        if not self._affords(self.costs.final):
            return self.reported(sample), np.nan
        experiment = self._experiment.with_shots(self.costs.final or None)
        # A solve that goes on later draws from ``rng`` again, and must not repeat these numbers.
        rng = np.random.default_rng(self.rng.integers(2**63))
        with self._on_device(rng):
            measured = estimate(experiment, self.parametrisation.weights(sample.point), rng)
        self.circuits += measured.circuits
        self.shots += measured.shots
        return self.offset + self.scale * measured.value, self.scale * measured.stderr

    def _energy(self, weights: Weights) -> float:
        jobs = self._pay(gradient=False)
        with self._on_device(self.rng):
            return float(self._experiment.value(jobs, self._experiment.run(weights, jobs)))

    def _energy_and_gradient(self, weights: Weights) -> tuple[float, Weights]:
        jobs, experiment = self._pay(gradient=True), self._experiment

        def energy(*data: Any) -> Any:
            results = experiment.execute(experiment.tapes(data, jobs), pauli_shift)
            return experiment.value(jobs, results)

        data = [qml.numpy.array(array) for array in self.parametrisation.arrays(weights)]
        differentiate = qml.grad(energy, argnums=list(range(len(data))))
        with self._on_device(self.rng):
            gradient = differentiate(*data) if jobs else [0 * array for array in data]
        value = differentiate.forward if jobs else experiment.ensemble.constant
        return float(value), self.parametrisation.weights(
            [np.asarray(array).conj() for array in gradient]
        )

    def _pay(self, gradient: bool) -> list[Job]:
        """Draw the circuits of one evaluation, and count them."""
        jobs = self._experiment.jobs(self.rng)
        circuits, shots = self._cost(jobs, gradient)
        if not self._affords(shots + self.costs.final):
            raise Stop(Status.SHOT_BUDGET)
        self.circuits += circuits
        self.shots += shots
        return jobs

    def _cost(self, jobs: list[Job], gradient: bool) -> tuple[int, int]:
        runs = [1 + (self._experiment.shifted_circuits(job) if gradient else 0) for job in jobs]
        return sum(runs), sum(count * (job.shots or 0) for count, job in zip(runs, jobs))

    def _affords(self, shots: int) -> bool:
        return self._max_shots is None or self.shots + shots <= self._max_shots

    @contextmanager
    def _on_device(self, rng: np.random.Generator) -> Iterator[None]:
        """Seed the shots of one evaluation, and tell the device's errors from ours."""
        seeds = self._settings.device_seed, int(rng.integers(2**63))
        try:
            with _PENNYLANE, seeded(self._experiment.device, *seeds):
                yield
        except Exception as error:
            raise DeviceFailure(error) from error
