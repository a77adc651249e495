"""What error rates do to gates and to measurements.

Depolarising some qubits multiplies each Pauli word that acts on them by the *survival* 1 − p. On
the pair of a gate that commutes with the gate, so the survivals of its operations multiply.
"""

import math
from typing import NamedTuple

import numpy as np

from .._algebra import pauli_words
from .price import GatePrice, SmoothCount, product_of_others
from .rates import Noise

#: How many of a gate's qubits each of its 16 Pauli words acts on.
_WEIGHTS = np.array([2 - word.count("I") for word in pauli_words(2)])


class Damping(NamedTuple):
    """The noise of a circuit: a factor for each gate and Pauli word, and ⟨Z⟩ of a fresh qubit."""

    words: np.ndarray
    fresh: float


class GateErrors:
    """The channel that follows each gate of a list.

    Args:
        noise: The machine.
        price: The two-qubit operations of each gate.
        smooth_count: How to count rotations, if not as sent or unsent.

    Attributes:
        pair: The survival of each gate's pair.
        single: The survival of each of its qubits after that.
    """

    def __init__(
        self, noise: Noise, price: GatePrice, smooth_count: SmoothCount | None = None
    ) -> None:
        self._noise = noise
        as_cnots = price.uses_cnots(noise.native)
        self.pair, self._pair_slope = np.ones(len(as_cnots)), np.zeros(price.angles.shape)
        for gates, survival in ((as_cnots, _cnot_survival), (~as_cnots, _rotation_survival)):
            if gates.any():
                pair, slope = survival(noise, price, smooth_count)
                self.pair[gates], self._pair_slope[gates] = pair[gates], slope[gates]
        entangles = price.entangles(smooth_count)
        self.single = 1 - noise.one_qubit * entangles.value
        self._single_slope = -noise.one_qubit * entangles.slope

    def damping(self) -> Damping:
        """Return the channels in the form that scales transfer matrices."""
        words = self.pair[:, None] * self.single[:, None] ** _WEIGHTS
        words[:, 0] = 1
        return Damping(words, 1 - 2 * self._noise.reset)

    def slopes(self, by_words: np.ndarray) -> np.ndarray:
        """Turn derivatives by the factors of ``damping`` into those by the angles."""
        one, two = (by_words[:, weight == _WEIGHTS].sum(axis=1) for weight in (1, 2))
        by_pair, by_single = (one + two * self.single) * self.single, one + 2 * two * self.single
        return (
            by_pair[:, None] * self._pair_slope
            + (by_single * self.pair)[:, None] * self._single_slope
        )


def _cnot_survival(
    noise: Noise, price: GatePrice, smooth_count: SmoothCount | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the survival of each pair under its CNOTs, and the derivative by each angle."""
    each = max(0.0, 1 - noise.two_qubit - noise.per_angle * math.pi / 2)
    count = price.in_cnots(smooth_count)
    pair = each**count.value
    return pair, pair[:, None] * math.log(each or 1) * count.slope


def _rotation_survival(
    noise: Noise, price: GatePrice, smooth_count: SmoothCount | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the survival of each pair under its rotations, and the derivative by each angle."""
    sent = price.sent(smooth_count)
    rates = np.minimum(noise.two_qubit + noise.per_angle * abs(price.angles), 1)
    rate_slope = noise.per_angle * np.sign(price.angles) * (rates < 1)
    each = 1 - sent.value * rates
    slope = -product_of_others(each) * (sent.slope * rates + sent.value * rate_slope)
    return np.prod(each, axis=1), slope


def read_out(matrix: np.ndarray, noise: Noise | None) -> np.ndarray:
    """Return a state as a faulty readout sees it, or an operator as that measures it.

    In any basis, flipping a bit with probability r multiplies the qubit's Pauli by 1 − 2r.
    """
    if noise is None or not noise.readout:
        return matrix
    rows, kept = len(matrix), 1 - 2 * noise.readout
    for qubit in range(rows.bit_length() - 1):
        split = matrix.reshape((2**qubit, 2, rows >> qubit + 1) * 2)
        mixed = np.einsum("akbckd,ij->aibcjd", split, np.eye(2) / 2)
        matrix = (kept * split + (1 - kept) * mixed).reshape(rows, rows)
    return matrix
