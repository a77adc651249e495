"""A search along a geodesic for a point that meets the Wolfe conditions."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .manifold import Sample
from .status import Status, Stop

_MOST_TRIALS = 20


class _Trial(NamedTuple):
    length: float
    value: float
    slope: float


def wolfe_search(
    along: Callable[[float], Sample],
    start: Sample,
    direction: np.ndarray,
    length: float,
    c1: float,
    c2: float,
    resolution: float,
) -> tuple[float, Sample]:
    """Return a step length that meets lines 13 and 14 of the paper's algorithm, and its sample.

    If the trials run out, the longest step that lowered the cost enough is taken.

    Args:
        along: Evaluates the point at a step length.
        start: The sample at length 0.
        direction: A direction of descent.
        length: The first length to try.
        c1: The share of the predicted decrease that a step must achieve.
        c2: The share of the initial slope that may remain.
        resolution: The least change of the cost that is not rounding.

    Raises:
        Stop: If no step lowers the cost.
    """
    origin = short = _Trial(0.0, start.value, float(start.gradient @ direction))
    long, best, failure = None, None, Status.LINE_SEARCH_FAILED
    for _ in range(_MOST_TRIALS):
        sample = along(length)
        if not sample.finite:
            long, failure = _Trial(length, math.nan, math.nan), Status.NOT_FINITE
        else:
            trial = _Trial(length, sample.value, float(sample.gradient @ direction))
            if trial.value - origin.value > c1 * length * origin.slope:
                long = trial
            elif trial.slope < c2 * origin.slope:
                short, best = trial, sample
            else:
                return length, sample
        length = 4 * length if long is None else _interpolate(short, long)
        if -length * origin.slope < resolution:
            break
    if best is None:
        raise Stop(failure)
    return short.length, best


def _interpolate(short: _Trial, long: _Trial) -> float:
    """Return the minimum of the cubic through two trials, kept away from both ends."""
    width = long.length - short.length
    mean = short.slope + long.slope - 3 * (long.value - short.value) / width
    discriminant = mean * mean - short.slope * long.slope
    fraction = 0.5
    if discriminant >= 0:
        root = math.sqrt(discriminant)
        if (denominator := long.slope - short.slope + 2 * root) > 0:
            fraction = 1 - (long.slope + root - mean) / denominator
    return short.length + width * min(max(0.1, fraction), 0.9)
