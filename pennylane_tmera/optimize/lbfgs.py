"""Riemannian L-BFGS, as in Appendix C.2 of the paper, with an optional preconditioner.

A step of a gate u is written u·exp(K), so an old step needs no transport to the new gate. Steps
come from a Wolfe line search, and a projection removes rounding errors. The default solve remembers
100 steps, falling to 16 as the weights grow in number.
"""

from collections.abc import Mapping

import numpy as np

from .curvature import Curvature, Preconditioner
from .line_search import wolfe_search
from .manifold import Coordinates, Manifold, Objective, Sample
from .status import Status, Stop

#: The first trial of a line search moves no coordinate by more than this.
LONGEST_MOVE = 0.5


class LBFGS:
    """Takes quasi-Newton steps. The defaults are the paper's.

    Args:
        memory: The number ℓ of recent steps from which the curvature is estimated.
        c1: The constant of the first Wolfe condition.
        c2: The constant of the second.
        precision: The relative rounding error of the cost.
        coordinates: The independent entries of tangent vectors, which save time if given.
    """

    def __init__(
        self,
        memory: int = 9,
        c1: float = 0.1,
        c2: float = 0.9,
        precision: float = 2e-16,
        coordinates: Coordinates | None = None,
    ) -> None:
        self.c1, self.c2, self.precision = c1, c2, precision
        #: The steepest gradient so far, which sets the scale of the cost.
        self.steepest = 0.0
        #: The size of the terms that add up to the cost, if known. Rounding is relative to it.
        self.least_scale = 0.0
        self.curvature = Curvature(memory, coordinates)

    def step(
        self,
        manifold: Manifold,
        objective: Objective,
        here: Sample,
        precondition: Preconditioner = np.copy,
    ) -> Sample:
        """Return the next sample, whose value is lower.

        Raises:
            Stop: If not even the gradient leads downhill, with the reason.
        """
        gradient_norm = float(np.linalg.norm(here.gradient))
        size = max(abs(here.value), self.least_scale)
        if not self.steepest and gradient_norm <= 100 * self.precision * size:
            raise Stop(Status.STATIONARY_START)
        self.steepest = max(self.steepest, gradient_norm)
        scale = max(size, self.steepest)
        while True:
            direction = self.curvature.direction(here.gradient, precondition)
            try:
                return self._search(manifold, objective, here, direction, self.precision * scale)
            except Stop as stop:
                if self.curvature:
                    self.curvature.clear()
                elif (
                    stop.status != Status.NOT_FINITE
                    and gradient_norm <= 300 * self.precision**0.5 * scale
                ):
                    # A step gains about the square of the gradient, which is lost in rounding.
                    raise Stop(Status.CONVERGED) from None
                else:
                    raise

    def state(self) -> dict[str, list]:
        """Return what the optimiser has learnt, as lists of arrays or numbers."""
        steps, changes = zip(*self.curvature.pairs) if self.curvature else ((), ())
        return {"steps": list(steps), "changes": list(changes), "steepest": [self.steepest]}

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        """Undo ``state``."""
        [self.steepest] = state["steepest"]
        for step, change in zip(state["steps"], state["changes"]):
            self.curvature.remember(step, change)

    def _search(
        self,
        manifold: Manifold,
        objective: Objective,
        here: Sample,
        direction: np.ndarray,
        resolution: float,
    ) -> Sample:
        if not here.gradient @ direction < 0:
            raise Stop(Status.LINE_SEARCH_FAILED)
        longest = LONGEST_MOVE / abs(direction).max()
        # Without a curvature estimate, a length of 1 would depend on the units of the cost.
        length, there = wolfe_search(
            lambda length: objective(manifold.retract(here.point, length * direction)),
            here,
            direction,
            min(1.0, longest) if self.curvature else longest / 4,
            self.c1,
            self.c2,
            resolution,
        )
        self.curvature.remember(length * direction, there.gradient - here.gradient)
        return there
