"""A cost on the manifold of weights. The loop knows nothing more of what it minimises."""

from abc import ABC, abstractmethod

import numpy as np

from ...ansatz.parametrisation import Parametrisation, Weights
from ...optimize.lbfgs import Preconditioner
from ...optimize.manifold import Point, Sample


class DeviceFailure(Exception):
    """Wraps whatever a device raised."""

    @property
    def error(self) -> Exception:
        """The device's own error. Unlike a cause, it survives the way back from a worker."""
        return self.args[0]


class Objective(ABC):
    """A cost of order 1, so that one tolerance suits all problems.

    The user sees the *reported* value instead, such as an energy in the model's units.

    Attributes:
        parametrisation: What the weights stand for.
        offset: The reported value at a cost of 0.
        scale: The reported value per unit of cost.
        is_stochastic: Whether values scatter, so that the lowest one seen means nothing.
        gains_from_threads: Whether its matrix products are large enough for several BLAS threads.
        circuits: The circuits run on a device so far.
        shots: Their shots.
    """

    parametrisation: Parametrisation
    offset, scale = 0.0, 1.0
    is_stochastic = gains_from_threads = False
    circuits = shots = 0

    @abstractmethod
    def __call__(self, point: Point) -> Sample:
        """Return the cost and its gradient. A line search backs off from a sample with NaN."""

    @abstractmethod
    def value(self, point: Point) -> float:
        """Return the cost alone."""

    @abstractmethod
    def start(self, rng: np.random.Generator, far: bool) -> Weights:
        """Draw weights to start from: near the best guess, or ``far`` from it for variety."""

    def reported(self, sample: Sample) -> float:
        """Return the value that the user sees for a sample."""
        return self.offset + self.scale * (sample.value - self.penalty(sample.point))

    def cost_of(self, point: Point, reported: float) -> float:
        """Undo ``reported``."""
        return (reported - self.offset) / self.scale + self.penalty(point)

    def penalty(self, point: Point) -> float:
        """Return the part of the cost that the reported value leaves out."""
        return 0.0

    def final(self, sample: Sample) -> tuple[float, float]:
        """Return the value to report for the last sample, and its standard error."""
        return self.reported(sample), 0.0

    def check_step(self) -> None:
        """Raise ``Stop`` if the shots would run out in the middle of the next step."""
        return None

    def preconditioner(self, sample: Sample) -> Preconditioner:
        """Return an approximate inverse Hessian near a sample."""
        return np.copy
