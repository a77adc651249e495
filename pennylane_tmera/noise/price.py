"""How many two-qubit operations a gate takes: exactly, and smoothly for a gradient.

A gate is up to three Ising rotations between one-qubit gates. A machine with such rotations sends
those whose angle is not 0. A machine with CNOTs needs 3 of them for three rotations, and 2 for one
or two. A single rotation by π/2 is one CNOT.
"""

from typing import NamedTuple

import numpy as np

#: An angle this close to ±π/2 is that of a CNOT.
_ROUNDING = 1e-12


class SmoothCount(NamedTuple):
    """A smooth count of a rotation's operations, so that a gradient can weigh sending it.

    It is r/(r + ``scale``), where r is |θ| with its corner rounded over ``corner``. With a sharp
    corner, two half rotations cost more than a whole one, so they tend to merge.
    """

    scale: float
    corner: float


class Count(NamedTuple):
    """A number for each gate or rotation, and its derivative by each of the gate's angles."""

    value: np.ndarray
    slope: np.ndarray


class GatePrice(NamedTuple):
    """What entangles in each gate of a list, and what that costs.

    The counts are whole numbers, unless a ``smooth_count`` is given.

    Attributes:
        angles: The angles of each gate's Ising rotations, with a row for each gate.
        cnots: The CNOTs of each gate that is written with those instead, and else 0.
        fixed: Which gates have no weights. They are always counted exactly.
    """

    angles: np.ndarray
    cnots: int | np.ndarray = 0
    fixed: bool | np.ndarray = False

    def operations(self, native: str) -> np.ndarray:
        """Return how many operations a machine with that ``native`` one runs for each gate."""
        rotations = np.count_nonzero(self.angles, axis=1)
        return np.where(self.uses_cnots(native), self.in_cnots().value, rotations).astype(int)

    def uses_cnots(self, native: str) -> np.ndarray:
        """Return which gates such a machine runs as CNOTs."""
        return self._written_with_cnots() | (native == "cnot")

    def sent(self, smooth_count: SmoothCount | None = None) -> Count:
        """Count each rotation: 0 if its angle is 0, and else 1."""
        exact = 1.0 * (self.angles != 0)
        if not smooth_count:
            return Count(exact, np.zeros(exact.shape))
        scale, corner = smooth_count
        rounded = np.hypot(self.angles, corner)
        total = rounded - corner + scale
        value, slope = 1 - scale / total, scale / total**2 * self.angles / rounded
        fixed = np.reshape(self.fixed, (-1, 1))
        return Count(np.where(fixed, exact, value), np.where(fixed, 0, slope))

    def entangles(self, smooth_count: SmoothCount | None = None) -> Count:
        """Count each gate: 1 if it has any two-qubit operation, and else 0."""
        sent = self.sent(smooth_count)
        value = 1 - np.prod(1 - sent.value, axis=1)
        slope = product_of_others(1 - sent.value) * sent.slope
        return _unless(self._written_with_cnots(), 1, Count(value, slope))

    def in_cnots(self, smooth_count: SmoothCount | None = None) -> Count:
        """Count the fewest CNOTs of each gate."""
        sent, entangles = self.sent(smooth_count), self.entangles(smooth_count)
        value, slope = 2 * entangles.value, 2 * entangles.slope
        if self.angles.shape[1] == 3:
            value = value + np.prod(sent.value, axis=1)
            slope = slope + product_of_others(sent.value) * sent.slope
        alone = np.count_nonzero(self.angles, axis=1) == 1
        quarter = abs(abs(self.angles).sum(axis=1) - np.pi / 2) < _ROUNDING
        exact = np.logical_or(self.fixed, smooth_count is None)
        count = _unless(alone & quarter & exact, 1, Count(value, slope))
        return _unless(self._written_with_cnots(), self.cnots, count)

    def _written_with_cnots(self) -> np.ndarray:
        return np.broadcast_to(self.cnots, len(self.angles)) > 0


def product_of_others(factors: np.ndarray) -> np.ndarray:
    """Return, for each entry, the product of the others in its row."""
    return np.where(np.eye(factors.shape[1], dtype=bool), 1, factors[:, None]).prod(axis=2)


def _unless(gates: np.ndarray, constant: int | np.ndarray, count: Count) -> Count:
    """Return a count, with a constant in its place for some gates."""
    return Count(np.where(gates, constant, count.value), np.where(gates[:, None], 0, count.slope))
