"""What a symmetric state conserves.

Gates always conserve the charge along Z, so their matrices have exact zeros, which no product or
sum can lose. For another axis, each physical qubit is turned once, after the last gate.
SU(2) contains the U(1) along Z, which is all that a contraction knows of it.
"""

import math
from dataclasses import dataclass
from functools import lru_cache, reduce

import numpy as np

from ..._algebra import dagger, pauli_matrix, pauli_rotation

GROUPS, AXES = ("z2", "u1", "su2"), ("X", "Y", "Z")
#: The rotation that takes Z to each other axis: the Pauli that it turns about, and its angle.
_TURNS = {"X": ("Y", math.pi / 2), "Y": ("X", -math.pi / 2)}
#: The most rows of a matrix that is rotated by a single product.
_MOST_ROWS = 32


@dataclass(frozen=True)
class Symmetry:
    """The arguments ``symmetry``, ``axis`` and ``charge``. The default conserves nothing."""

    group: str | None = None
    axis: str = "Z"
    charge: float = 0

    def __str__(self) -> str:
        axis = "" if self.group == "su2" else f", axis={self.axis!r}"
        return f"symmetry={self.group!r}{axis}"

    @property
    def keeps_number(self) -> bool:
        """Whether the number of 1s is conserved."""
        return self.group in ("u1", "su2")

    @property
    def keeps_parity(self) -> bool:
        """Whether no gate changes the parity of the number of 1s."""
        return self.group is not None

    @property
    def turn(self) -> list[tuple[str, float]]:
        """The rotations that end the circuit on each physical qubit, by name and angle."""
        if self.axis not in _TURNS:
            return []
        pauli, angle = _TURNS[self.axis]
        return [(f"R{pauli}", angle)]

    def reduced(self, charges: np.ndarray) -> np.ndarray:
        """Return the charge for each number of 1s: that number, its parity, or 0."""
        return charges if self.keeps_number else charges % (2 if self.group else 1)

    def sectors(self, qubits: int) -> range:
        """Return the charges that an operator on that number of qubits can add."""
        if self.keeps_number:
            return range(-qubits, qubits + 1)
        return range(2 if self.keeps_parity else 1)

    @lru_cache(maxsize=64)  # noqa: B019
    def mask(self, rows: int, charge: int = 0) -> np.ndarray:
        """Return the entries of a matrix that add this charge to a state."""
        ones = np.array([row.bit_count() for row in range(rows)])
        return self.reduced(ones[:, None] - ones - charge) == 0

    def to_axis(self, matrix: np.ndarray) -> np.ndarray:
        """Carry a state or an operator from the basis of the gates to that of the lattice."""
        return matrix if self.axis == "Z" else _turned(matrix, self.axis, 1)

    def from_axis(self, matrix: np.ndarray) -> np.ndarray:
        """Undo ``to_axis``."""
        return matrix if self.axis == "Z" else _turned(matrix, self.axis, -1)

    def conserving_part(self, operator: np.ndarray) -> np.ndarray:
        """Return the part of an operator that conserves the charge, in the basis of the gates."""
        return self.from_axis(operator) * self.mask(len(operator)) if self.group else operator

    def breaking_part(self, operator: np.ndarray) -> np.ndarray:
        """Return the part of an operator on the lattice that changes the charge.

        For SU(2) it is the sum of the parts that change the spin along each axis.
        """
        if self.group == "su2":
            return np.sum([Symmetry("u1", axis).breaking_part(operator) for axis in AXES], axis=0)
        return operator - self.to_axis(self.conserving_part(operator))


def _turned(matrix: np.ndarray, axis: str, sign: int) -> np.ndarray:
    """Conjugate by the turn of every qubit. A large matrix takes half of its qubits at a time."""
    rows = len(matrix)
    if rows <= _MOST_ROWS:
        return (turn := _turn(axis, sign, rows)) @ matrix @ dagger(turn)
    half = 2 ** (rows.bit_length() // 2)
    turns = [_turn(axis, sign, n) for n in (half, rows // half)]
    for turn in (*turns, *map(np.conj, turns)):  # Each product moves the first axis to the end.
        matrix = matrix.reshape(len(turn), -1).T @ turn.T
    return matrix.reshape(rows, rows)


@lru_cache(maxsize=32)
def _turn(axis: str, sign: int, rows: int) -> np.ndarray:
    pauli, angle = _TURNS[axis]
    single = pauli_rotation(pauli_matrix(pauli), sign * angle)
    return reduce(np.kron, [np.real_if_close(single)] * (rows.bit_length() - 1), np.eye(1))
