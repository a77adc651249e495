"""Riemannian Adam, for gradients that are noisy."""

from collections.abc import Callable, Mapping

import numpy as np

from .manifold import Manifold, Objective, Point, Sample
from .status import Status, Stop


class Adam:
    """Takes steps of about ``stepsize`` per coordinate along the running mean of the gradient.

    All entries of a unitary share one second moment, so steps do not depend on its basis.

    Args:
        stepsize: A number, or a function of how many steps came before.
        beta1: The memory of the gradient's mean.
        beta2: The memory of its mean square.
        eps: What keeps a vanishing mean square from dividing by zero.
    """

    def __init__(
        self,
        stepsize: float | Callable[[int], float],
        beta1: float = 0.9,
        beta2: float = 0.99,
        eps: float = 1e-8,
    ) -> None:
        self.stepsize, self.beta1, self.beta2, self.eps = stepsize, beta1, beta2, eps
        self.count = 0
        self.mean = self.square = np.zeros(())

    def step(
        self, manifold: Manifold, objective: Objective, here: Sample, _: object = None
    ) -> Sample:
        """Return the next sample.

        Raises:
            Stop: If it is not finite, or the first gradient vanishes.
        """
        there = objective(self.move(manifold, here.point, here.gradient))
        if not there.finite:
            raise Stop(Status.NOT_FINITE)
        return there

    def move(self, manifold: Manifold, point: Point, gradient: np.ndarray) -> Point:
        """Take in a gradient, and return the next point."""
        if not self.count and abs(gradient).max() <= 1e-6 * self.eps:
            raise Stop(Status.STATIONARY_START)
        square = gradient**2
        for block, unitary in zip(manifold.split(square), manifold.unitary):
            if unitary:
                entries = block.view(float)
                entries[...] = entries.mean(axis=(-1, -2), keepdims=True)
        size = self.stepsize(self.count) if callable(self.stepsize) else self.stepsize
        self.count += 1
        self.mean = self.beta1 * self.mean + (1 - self.beta1) * gradient
        self.square = self.beta2 * self.square + (1 - self.beta2) * square
        spread = np.sqrt(self.square / (1 - self.beta2**self.count)) + self.eps
        return manifold.retract(point, -size / (1 - self.beta1**self.count) * self.mean / spread)

    def state(self) -> dict[str, list]:
        """Return what the optimiser has learnt, as lists of arrays or numbers."""
        return {"moments": [self.mean, self.square], "count": [self.count]}

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        """Undo ``state``."""
        (self.mean, self.square), self.count = state["moments"], int(state["count"][0])
