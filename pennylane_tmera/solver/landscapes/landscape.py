"""The energy as a function on the manifold of weights, in units that suit an optimiser."""

import warnings
from typing import NamedTuple

import numpy as np

from ..._limits import Limits
from ...ansatz.parametrisation import Parametrisation, Weights
from ...contraction.energy import expectation
from ...contraction.engine import DERIVATIVES
from ...contraction.evaluation import Evaluation
from ...noise.channel import Softness
from ...noise.rates import Noise
from ...optimize.lbfgs import Preconditioner
from ...optimize.manifold import Point, Sample
from ...optimize.status import Status
from ...problem.placement import Observable
from .metric import preconditioner
from .penalty import mean_square_angle

#: The preconditioner's damping, as a share of the gradient's norm.
_DAMPING = 0.3


class DeviceFailure(Exception):
    """Wraps whatever a device raised."""

    @property
    def error(self) -> Exception:
        """The device's own error. Unlike a cause, it survives the way back from a worker."""
        return self.args[0]

    def warn(self) -> Status:
        """Pass the error on as a warning, for a run that has results to return."""
        warnings.warn(f"The device failed, and the solve stops: {self.error!r}", stacklevel=5)
        return Status.DEVICE_ERROR


class Appetite(NamedTuple):
    """What one step of an optimiser evaluates."""

    gradients: int = 1
    energies: int = 0


class Landscape:
    """The cost of a solve: the energy, shifted and scaled into [−1, 1], plus the penalty.

    Attributes:
        offset: The energy at a cost of 0.
        scale: The energy per unit of cost.
        circuits: The circuits run on a device so far.
        shots: Their shots.
    """

    #: Whether values scatter, so that the lowest one seen means nothing.
    scatters = False
    #: The shots of the final measurement, and the smallest budget with which a solve can begin.
    final_shots = least_shots = 0
    #: The machine that the energy is that of.
    noise: Noise | None = None

    def __init__(
        self, observable: Observable, parametrisation: Parametrisation, penalty: float
    ) -> None:
        self.parametrisation = parametrisation
        ends = {block: np.linalg.eigvalsh(matrix)[[0, -1]] for block, matrix in observable.items()}
        self.offset = float(sum(map(np.mean, ends.values())))
        self.scale = float(sum(map(np.ptp, ends.values()))) / 2 or 1.0
        self.observable = {
            block: (matrix - np.mean(ends[block]) * np.eye(len(matrix))) / self.scale
            for block, matrix in observable.items()
        }
        self._penalty = penalty / self.scale
        self.circuits = self.shots = 0

    def __call__(self, point: Point) -> Sample:
        """Return the cost and its gradient; NaN where a steady state fails its checks."""
        parametrisation, weights = self.parametrisation, self.parametrisation.weights(point)
        try:
            value, gradient = self._energy_and_gradient(weights)
        except ArithmeticError:  # A line search backs off from such a point.
            return Sample(
                point, np.nan, np.full(parametrisation.manifold(point).join(point).size, np.nan)
            )
        if self._penalty:
            squares, derivatives = mean_square_angle(np.asarray(parametrisation.matrices(weights)))
            value += self._penalty * squares
            gradient = gradient + self._penalty * np.asarray(
                parametrisation.gradient(weights, derivatives)
            )
        return Sample(
            point,
            value,
            parametrisation.manifold(point).gradient(point, parametrisation.arrays(gradient)),
        )

    def value(self, point: Point) -> float:
        """Return the cost alone."""
        return self._energy(self.parametrisation.weights(point)) + self._surcharge(point)

    def energy(self, sample: Sample) -> float:
        """Return the energy density behind a cost."""
        return self.offset + self.scale * (sample.value - self._surcharge(sample.point))

    def energy_at(self, weights: Weights) -> float:
        """Return the energy density of some weights."""
        return self.offset + self.scale * self._energy(weights)

    def recalled(self, point: Point, energy: float) -> Sample:
        """Undo ``energy``. The sample has no gradient."""
        value = (energy - self.offset) / self.scale + self._surcharge(point)
        return Sample(point, value, np.zeros(0))

    def announce(self) -> None:
        """Say what a step costs, if it is paid for."""

    def affordable_steps(self) -> int | None:
        """Return how many steps the budget pays for, if there is one."""
        return None

    def check_step(self) -> None:
        """Raise ``Stop`` if the budget would run out in the middle of the next step."""

    def final(self, sample: Sample) -> tuple[float, float]:
        """Return the energy density to report for the last sample, and its standard error."""
        return self.energy(sample), 0.0

    def preconditioner(self, sample: Sample) -> Preconditioner:
        """Return an approximate inverse Hessian near a sample."""
        return np.copy

    def _surcharge(self, point: Point) -> float:
        if not self._penalty:
            return 0.0
        return (
            self._penalty
            * mean_square_angle(np.asarray(self.parametrisation.matrices(point[0])))[0]
        )

    def _energy(self, weights: Weights) -> float:
        raise NotImplementedError

    def _energy_and_gradient(self, weights: Weights) -> tuple[float, Weights]:
        """Return the energy, and its gradient or anything with the same tangent part."""
        raise NotImplementedError


class ExactLandscape(Landscape):
    """The landscape, by contraction."""

    def __init__(
        self,
        observable: Observable,
        parametrisation: Parametrisation,
        penalty: float,
        limits: Limits,
        noise: Noise | None = None,
    ) -> None:
        super().__init__(observable, parametrisation, penalty)
        self._evaluation = Evaluation(
            parametrisation, observable, DERIVATIVES, noise, limits, shared=False
        )
        self.noise = noise

    def count_rotations(self, parametrisation: Parametrisation, softness: Softness | None) -> None:
        """From now on, move only the rotations that a pruned family sends, and count them so."""
        self.parametrisation = self._evaluation.parametrisation = parametrisation
        self._evaluation.softness = softness

    def preconditioner(self, sample: Sample) -> Preconditioner:
        """Return the inverse of the metric at a sample."""
        weights = self.parametrisation.weights(sample.point)
        return preconditioner(
            self.parametrisation,
            weights,
            self._evaluation.norm_derivatives(weights),
            damping=_DAMPING * float(np.linalg.norm(sample.gradient)) + 1e-12,
            stiffness=self._penalty / self.parametrisation.layout.gate_count / 3,
        )

    def _energy(self, weights: Weights) -> float:
        return expectation(self.observable, self._evaluation.states(weights))

    def _energy_and_gradient(self, weights: Weights) -> tuple[float, Weights]:
        return self._energy(weights), self._evaluation.euclidean_gradient(self.observable)
