"""Three estimators of an amplitude a = sin²θ. They see nothing but counts.

Each returns an estimate and an interval that holds a with probability 1 − α, and that reaches at
most ε from the estimate.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
from scipy import special, stats

#: The shots of a first look at each power, for the iterative and the likelihood method.
_FIRST_SHOTS, _LIKELIHOOD_SHOTS = 32, 100


class Oracle(Protocol):
    """Runs circuits."""

    def amplified(self, power: int, shots: int) -> int:
        """Return how often the objective reads 1 after A and ``power`` Grover operators."""

    def phases(self, bits: int, shots: int) -> np.ndarray:
        """Return the outcomes of phase estimation of the Grover operator, as integers."""


class Amplitude(NamedTuple):
    """An estimate with its interval."""

    value: float
    low: float
    high: float


class Demand(NamedTuple):
    """The most Grover operators in one circuit, and the qubits beside the preparation's."""

    power: int
    phase_qubits: int = 0


class Method(NamedTuple):
    """An estimator, and what it may ask of a device, as functions of ε and α."""

    run: Callable[[Oracle, float, float], Amplitude]
    demand: Callable[[float, float], Demand]


def _iterative(oracle: Oracle, epsilon: float, alpha: float) -> Amplitude:
    """Narrow an interval of θ with the highest power that keeps it unambiguous.

    This follows Grinko, Gacon, Zoufal and Woerner. With K = 4k + 2, the objective reads 1 with
    probability (1 − cos Kθ)/2. K at least doubles from round to round and stays below π/2ε, so
    giving a round the share K·ε/π of α spends α at most. The j-th look within a round gets
    1/j(j + 1) of that, with a Clopper–Pearson interval.
    """
    low, high, factor = 0.0, math.pi / 2, 2
    half_turns = ones = shots = looks = 0
    while math.sin(high) ** 2 - math.sin(low) ** 2 > 2 * epsilon:
        if (next_factor := _next_factor(low, high, factor, epsilon)) is not None:
            (factor, half_turns), ones, shots, looks = next_factor, 0, 0, 0
        more = max(_FIRST_SHOTS, shots // 2)
        ones, shots, looks = ones + oracle.amplified(factor // 4, more), shots + more, looks + 1
        tail = alpha * factor * epsilon / math.pi / (looks * (looks + 1)) / 2
        bounds = (
            special.betaincinv(ones, shots - ones + 1, tail) if ones else 0.0,
            1 - special.betaincinv(shots - ones, ones + 1, tail) if ones < shots else 1.0,
        )
        angles = [math.acos(1 - 2 * p) for p in bounds]
        if half_turns % 2:
            angles = [math.pi - angle for angle in reversed(angles)]
        start, stop = ((half_turns * math.pi + angle) / factor for angle in angles)
        low, high = (
            (max(low, start), min(high, stop)) if start < high and stop > low else (start, stop)
        )
    low, high = math.sin(low) ** 2, math.sin(high) ** 2
    return Amplitude((low + high) / 2, low, high)


def _next_factor(low: float, high: float, current: int, epsilon: float) -> tuple[int, int] | None:
    """Return the largest K, at least twice the current, that keeps Kθ within one half turn."""
    # Beyond π/8ε, a few more shots finish the job more cheaply than a higher power.
    most = int(min(math.pi / (high - low), math.pi / (8 * epsilon)))
    for factor in range(most - (most - 2) % 4, 2 * current - 1, -4):
        half_turns = math.floor(factor * low / math.pi)
        if factor * high / math.pi <= half_turns + 1 + 1e-12:
            return factor, half_turns
    return None


def _maximum_likelihood(oracle: Oracle, epsilon: float, alpha: float) -> Amplitude:
    """Fit θ to the counts at a fixed ladder of powers, after Suzuki and others.

    The interval is asymptotic. Shots are added until the likelihood-ratio region lies within it.
    """
    powers = _ladder(epsilon, alpha)
    thetas = np.linspace(0, math.pi / 2, int(20 * math.pi / epsilon) + 1)
    likelihood, shots = np.zeros_like(thetas), _LIKELIHOOD_SHOTS
    while True:
        for power in powers:
            ones, p = oracle.amplified(power, shots), np.sin((2 * power + 1) * thetas) ** 2
            likelihood += special.xlogy(ones, p) + special.xlogy(shots - ones, 1 - p)
        value = math.sin(thetas[likelihood.argmax()]) ** 2
        plausible = thetas[2 * (likelihood.max() - likelihood) <= stats.chi2.isf(alpha, 1)]
        if abs(np.sin(plausible) ** 2 - value).max() <= epsilon:
            return Amplitude(value, max(0.0, value - epsilon), min(1.0, value + epsilon))


def _ladder(epsilon: float, alpha: float) -> list[int]:
    """Return halving powers whose Fisher information 4NΣ(2k + 1)² resolves θ to 0.8 ε."""
    factor = stats.norm.isf(alpha / 2) / (0.8 * epsilon) * math.sqrt(3 / 16 / _LIKELIHOOD_SHOTS)
    powers = [max(0, math.ceil((factor - 1) / 2))]
    while powers[-1]:
        powers.append(powers[-1] // 2)
    return powers[::-1]


def _canonical(oracle: Oracle, epsilon: float, alpha: float) -> Amplitude:
    """Take the median of phase estimations, after Brassard, Høyer, Mosca and Tapp.

    With M = 2^bits outcomes, each is within π/M of θ with probability 8/π² or more.
    """
    bits, shots = _phase_bits(epsilon), 1
    while stats.binom.cdf(shots // 2, shots, 8 / math.pi**2) > alpha:
        shots += 2
    outcomes, step = oracle.phases(bits, shots), math.pi / 2**bits
    theta = step * float(np.median(np.minimum(outcomes, 2**bits - outcomes)))
    angles = theta, max(0.0, theta - step), min(math.pi / 2, theta + step)
    return Amplitude(*(math.sin(angle) ** 2 for angle in angles))


def _phase_bits(epsilon: float) -> int:
    return max(1, math.ceil(math.log2(math.pi / epsilon)))


METHODS = {
    "iterative": Method(_iterative, lambda epsilon, _: Demand(int(math.pi / (8 * epsilon)) // 4)),
    "maximum-likelihood": Method(_maximum_likelihood, lambda *args: Demand(_ladder(*args)[-1])),
    "canonical": Method(
        _canonical, lambda epsilon, _: Demand(2 ** _phase_bits(epsilon) - 1, _phase_bits(epsilon))
    ),
}
