"""Riemannian L-BFGS, as in Appendix C.2 of the paper, with an optional preconditioner."""

from collections import deque
from collections.abc import Callable

import numpy as np

from .line_search import wolfe_search
from .manifold import Manifold, Objective, Sample
from .status import Status, Stop

#: Applies a positive approximation of the inverse Hessian, up to a factor, to a tangent vector.
Preconditioner = Callable[[np.ndarray], np.ndarray]

#: The first trial of a line search moves no coordinate by more than this.
_LONGEST_MOVE = 0.5


class LBFGS:
    """Takes quasi-Newton steps. The defaults are the paper's.

    Args:
        memory: The number ℓ of recent steps from which the curvature is estimated.
        c1: The constant of the first Wolfe condition.
        c2: The constant of the second.
    """

    def __init__(self, memory: int = 9, c1: float = 0.1, c2: float = 0.9) -> None:
        self.c1, self.c2 = c1, c2
        #: The recent steps s and changes y of the gradient, with 1/(s, y).
        self.pairs: deque[tuple[np.ndarray, np.ndarray, float]] = deque(maxlen=memory)

    def step(
        self,
        manifold: Manifold,
        objective: Objective,
        here: Sample,
        precondition: Preconditioner = np.copy,
    ) -> Sample:
        """Return the next sample, whose value is lower.

        Raises:
            Stop: If not even the gradient leads downhill.
        """
        while True:
            direction = self.direction(here.gradient, precondition)
            try:
                return self._search(manifold, objective, here, direction)
            except Stop:
                if not self.pairs:
                    raise
                self.pairs.clear()

    def direction(self, gradient: np.ndarray, precondition: Preconditioner = np.copy) -> np.ndarray:
        """Return −H·gradient by the two-loop recursion, lines 3 to 11 of the paper's algorithm."""
        direction = -gradient
        weights = []
        for s, y, rho in reversed(self.pairs):
            weights.append(rho * (s @ direction))
            direction -= weights[-1] * y
        direction = precondition(direction)
        if self.pairs:
            _, y, rho = self.pairs[-1]
            direction /= rho * (y @ precondition(y))
        for (s, y, rho), weight in zip(self.pairs, reversed(weights)):
            direction += (weight - rho * (y @ direction)) * s
        return direction

    def remember(self, step: np.ndarray, change: np.ndarray) -> None:
        """Keep a step and the gradient's change over it, if they show positive curvature."""
        if (curvature := float(step @ change)) > 1e-12 * np.sqrt((step @ step) * (change @ change)):
            self.pairs.append((step, change, 1 / curvature))

    def _search(
        self, manifold: Manifold, objective: Objective, here: Sample, direction: np.ndarray
    ) -> Sample:
        if not here.gradient @ direction < 0:
            raise Stop(Status.LINE_SEARCH_FAILED)
        longest = _LONGEST_MOVE / abs(direction).max()
        # Without a curvature estimate, a length of 1 would depend on the units of the cost.
        length, there = wolfe_search(
            lambda length: objective(manifold.retract(here.point, length * direction)),
            here,
            direction,
            min(1.0, longest) if self.pairs else longest / 4,
            self.c1,
            self.c2,
        )
        self.remember(length * direction, there.gradient - here.gradient)
        return there
