"""The energy as a cost, in units that suit an optimiser."""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from ..._limits import Limits
from ...ansatz.parametrisation import Parametrisation, Weights
from ...contraction.energy import expectation
from ...contraction.engine import DERIVATIVES, Task, cost
from ...contraction.evaluation import Evaluation, check_noisy
from ...noise.channel import SmoothCount
from ...noise.rates import Noise
from ...optimize.lbfgs import Preconditioner
from ...optimize.manifold import Point, Sample
from ...problem.placement import Observable
from ..start import aligned_start, tilted_start
from .metric import preconditioner
from .objective import Objective
from .penalty import mean_square_angle

#: The preconditioner's damping, as a share of the gradient's norm.
_DAMPING = 0.3
#: How far a start is from its product state. Shot noise hides a gradient that is too small.
_START_SCALE, _STOCHASTIC_START_SCALE = 0.03, 0.1
#: From this many operations per gradient on, a second BLAS thread is worth its risk. At 4e9 it
#: gains 1.4× on idle cores, but loses 2× on busy ones, where each small product waits for it.
_THREADED_FLOPS = 1e10


class ScaledObservable(NamedTuple):
    """An energy that is ``offset + scale * terms``, with terms that add up to −1 to 1."""

    terms: Observable
    offset: float
    scale: float


def scaled(observable: Observable) -> ScaledObservable:
    """Shift and scale an energy by the ends of its terms' spectra."""
    ends = {block: np.linalg.eigvalsh(matrix)[[0, -1]] for block, matrix in observable.items()}
    for block in ends:
        if block.string:  # No constant can be split off a term with a string.
            ends[block] = abs(ends[block]).max() * np.array([-1, 1])
    offset = float(sum(map(np.mean, ends.values())))
    scale = float(sum(map(np.ptp, ends.values()))) / 2 or 1.0
    terms = {
        block: (matrix - np.mean(ends[block]) * np.eye(len(matrix))) / scale
        for block, matrix in observable.items()
    }
    return ScaledObservable(terms, offset, scale)


class Energy(Objective):
    """The scaled energy density, plus the penalty on large angles."""

    def __init__(
        self, observable: ScaledObservable, parametrisation: Parametrisation, penalty: float
    ) -> None:
        self.parametrisation = parametrisation
        self.observable, self.offset, self.scale = observable
        self._penalty = penalty / self.scale

    def __call__(self, point: Point) -> Sample:
        """Return the cost and its gradient; NaN where a steady state fails its checks."""
        parametrisation = self.parametrisation
        weights, manifold = parametrisation.weights(point), parametrisation.manifold(point)
        try:
            value, gradient = self._energy_and_gradient(weights)
        except ArithmeticError:
            return Sample(point, np.nan, np.full(manifold.join(point).size, np.nan))
        if self._penalty:
            squares, derivatives = mean_square_angle(np.asarray(parametrisation.matrices(weights)))
            by_weights = np.asarray(parametrisation.gradient(weights, derivatives))
            value += self._penalty * squares
            gradient = gradient + self._penalty * by_weights
        return Sample(point, value, manifold.gradient(point, parametrisation.arrays(gradient)))

    def value(self, point: Point) -> float:
        """Return the cost alone."""
        return self._energy(self.parametrisation.weights(point)) + self.penalty(point)

    def start(self, rng: np.random.Generator, far: bool) -> Weights:
        """Draw gates near the product state of the mean field, or near a random one."""
        scale = _STOCHASTIC_START_SCALE if self.is_stochastic else _START_SCALE
        scale = max(scale, self.parametrisation.least_start_scale)
        if far:
            return tilted_start(self.parametrisation, rng, scale)
        return aligned_start(self.observable, self.parametrisation, rng, scale)

    def energy_at(self, weights: Weights) -> float:
        """Return the energy density of some weights."""
        return self.offset + self.scale * self._energy(weights)

    def penalty(self, point: Point) -> float:
        """Return the cost of the two-qubit angles."""
        if not self._penalty:
            return 0.0
        gates = np.asarray(self.parametrisation.matrices(point[0]))
        return self._penalty * mean_square_angle(gates)[0]

    @abstractmethod
    def _energy(self, weights: Weights) -> float:
        """Return the scaled energy."""

    @abstractmethod
    def _energy_and_gradient(self, weights: Weights) -> tuple[float, Weights]:
        """Return the scaled energy and its Euclidean gradient."""


class ContractedEnergy(Energy):
    """The exact energy on a perfect or a noisy machine. It uses the engine of its thread."""

    def __init__(
        self,
        observable: ScaledObservable,
        parametrisation: Parametrisation,
        penalty: float,
        limits: Limits,
        noise: Noise | None,
        smooth_count: SmoothCount | None,
    ) -> None:
        super().__init__(observable, parametrisation, penalty)
        self._evaluation = Evaluation(parametrisation, self.observable, DERIVATIVES, noise, limits)
        self._evaluation.smooth_count = smooth_count
        layout, noisy = parametrisation.layout, check_noisy(parametrisation, noise)
        task = Task(layout, tuple(self.observable), DERIVATIVES, parametrisation.dtype, noisy)
        self.gains_from_threads = cost(task).flops >= _THREADED_FLOPS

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
