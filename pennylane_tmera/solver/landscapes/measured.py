"""The landscape, with every number measured on a device."""

import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any

import numpy as np
import pennylane as qml

from ...ansatz.parametrisation import Parametrisation, Weights
from ...measurement.experiment import Job
from ...measurement.gradients import pauli_shift
from ...measurement.qnode import check_gradient, estimate, prepare
from ...measurement.seeds import seeded
from ...optimize.manifold import Sample
from ...optimize.status import Status, Stop
from ...problem.placement import Observable
from ..settings import Settings
from .landscape import Appetite, DeviceFailure, Landscape

#: The final measurement has this many times the shots of one energy.
_FINAL_SHOTS = 10
#: PennyLane records operations in one queue per process, so solves on threads take turns.
_PENNYLANE = threading.RLock()


class MeasuredLandscape(Landscape):
    """Draws fresh paths for every evaluation, and keeps to a budget of shots.

    The device is reseeded from ``rng`` each time too. So the state of that one generator is all
    that a checkpoint needs, and a resumed solve goes on where the shots left off.

    Attributes:
        rng: The source of the paths and of the shots.
    """

    def __init__(
        self,
        observable: Observable,
        parametrisation: Parametrisation,
        settings: Settings,
        appetite: Appetite,
        rng: np.random.Generator,
        executor: Executor | None = None,
    ) -> None:
        super().__init__(observable, parametrisation, settings.penalty)
        options, shots = settings.measuring(executor), settings.shots
        # One fixed circuit has the fewest gates to shift, but its controlled SWAPs add errors.
        average = "enumerate" if settings.noise or settings.mitigation else "auxiliary"
        self._experiment = prepare(
            self.observable, parametrisation, settings.device, shots, options, rng, average
        )
        self.rng, self.scatters, self.noise = rng, self._experiment.random, settings.noise
        self._settings, self._appetite = settings, appetite
        jobs = self._experiment.jobs(np.random.default_rng(0))
        first = energy = self._cost(jobs, gradient=False)
        if appetite.gradients:
            check_gradient(self._experiment, jobs, "parameter-shift")
            first = self._cost(jobs, gradient=True)
        self._step_circuits, self._step_shots = (
            appetite.gradients * a + appetite.energies * b for a, b in zip(first, energy)
        )
        self.final_shots = _FINAL_SHOTS * (shots or 0)
        #: What a solve spends beside its steps.
        self._fixed_shots = first[1] + self.final_shots
        self.least_shots = self._fixed_shots + (0 if appetite.gradients else self._step_shots)

    def affordable_steps(self) -> int | None:
        """Return how many steps the budget pays for, if there is one."""
        if self._settings.max_shots is None or not self._step_shots:
            return None
        return max(0, (self._settings.max_shots - self._fixed_shots) // self._step_shots)

    def check_step(self) -> None:
        """Raise ``Stop`` if the budget would run out in the middle of the next step."""
        if not self._affords(self._step_shots + self.final_shots):
            raise Stop(Status.SHOT_BUDGET)

    def announce(self) -> None:
        """Say what a step costs."""
        experiment, unit = self._experiment, "gradient" if self._appetite == Appetite() else "step"
        shots = f"{self._step_shots:,} shots" if experiment.shots else "no shots"
        print(
            f"Each {unit} takes {self._step_circuits:,} circuits and {shots} on "
            f"{experiment.device.name}: {experiment.width} qubits, average={experiment.average!r}, "
            f"reset={experiment.reset}.",
            file=sys.stderr,
        )

    def final(self, sample: Sample) -> tuple[float, float]:
        """Measure afresh, since the noise in the last value also steered the last step."""
        if not self.scatters:
            return super().final(sample)
        if not self._affords(self.final_shots):
            return self.energy(sample), np.nan
        experiment = self._experiment.with_shots(self.final_shots or None)
        # A solve that goes on later draws from ``rng`` again, and must not repeat these numbers.
        rng = np.random.default_rng(self.rng.integers(2**63))
        with self._on_device(rng):
            found = estimate(experiment, self.parametrisation.weights(sample.point), rng)
        self.circuits += found.circuits
        self.shots += found.shots
        return self.offset + self.scale * found.value, self.scale * found.stderr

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
        if not self._affords(shots + self.final_shots):
            raise Stop(Status.SHOT_BUDGET)
        self.circuits += circuits
        self.shots += shots
        return jobs

    def _cost(self, jobs: list[Job], gradient: bool) -> tuple[int, int]:
        runs = [1 + (self._experiment.shifted_circuits(job) if gradient else 0) for job in jobs]
        return sum(runs), sum(count * (job.shots or 0) for count, job in zip(runs, jobs))

    def _affords(self, shots: int) -> bool:
        return self._settings.max_shots is None or self.shots + shots <= self._settings.max_shots

    @contextmanager
    def _on_device(self, rng: np.random.Generator) -> Iterator[None]:
        """Seed the shots of one evaluation, and tell the device's errors from ours."""
        seeds = self._settings.device_seed, int(rng.integers(2**63))
        try:
            with _PENNYLANE, seeded(self._experiment.device, *seeds):
                yield
        except Exception as error:
            raise DeviceFailure(error) from error
