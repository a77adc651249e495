"""Which optimiser takes the steps of a descent."""

import math
from typing import Any

import numpy as np

from ..optimize.adam import Adam
from ..optimize.lbfgs import LBFGS
from ..optimize.manifold import Manifold

#: The default number of iterations under shot noise.
STOCHASTIC_ITERATIONS = 100
#: Adam's step size for that many iterations. It falls to zero along a cosine.
_STEPSIZE = 0.05
#: The default L-BFGS keeps far more steps than the paper's, and accepts a step more readily.
_MEMORY, _C1 = 100, 1e-4
#: Reading the steps takes time, so it keeps at most this many numbers, but at least 16 steps.
_REMEMBERED_NUMBERS, _LEAST_MEMORY = 600_000, 16


def new_method(
    optimizer: Any, objective: Any, manifold: Manifold, iterations: Any, rng: np.random.Generator
) -> Any:
    """Return an object whose ``step`` takes a sample to the next.

    Args:
        optimizer: The user's, or ``None`` for the default.
        objective: What it minimises.
        manifold: The space of the weights.
        iterations: The length of the descent, which sets the step sizes under shot noise.
        rng: The generator of an optimizer that draws its steps.
    """
    method: Any
    if optimizer is None:
        method = _adam(iterations) if objective.is_stochastic else _lbfgs(manifold)
    elif hasattr(optimizer, "new_method"):
        method = optimizer.new_method()
    else:
        from .pennylane_optimizers import PennyLaneMethod

        method = PennyLaneMethod(optimizer, objective, rng)
    if isinstance(method, LBFGS):
        method.least_scale = 1.0  # A cost near 0 is still a sum of terms of order 1.
    return method


def _adam(iterations: int) -> Adam:
    # A short run needs longer steps to get as far, and has less time to gather noise.
    size = _STEPSIZE * np.clip(math.sqrt(STOCHASTIC_ITERATIONS / max(iterations, 1)), 1, 2)
    return Adam(lambda k: size * math.cos(math.pi / 2 * k / iterations) ** 2, 0.8)


def _lbfgs(manifold: Manifold) -> LBFGS:
    coordinates = manifold.coordinates()
    memory = max(_LEAST_MEMORY, _REMEMBERED_NUMBERS // (2 * len(coordinates.kept)))
    return LBFGS(min(_MEMORY, memory), _C1, coordinates=coordinates)
