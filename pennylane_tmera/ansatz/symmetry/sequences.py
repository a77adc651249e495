"""The gate sets with only the rotations that conserve a charge.

A gate that keeps the parity has one 2×2 block on |00⟩, |11⟩ and one on |01⟩, |10⟩. IsingXX and
IsingYY turn both about x, by the difference and the sum of their angles. RZ turns them about z, and
IsingZZ gives their relative phase. For U(1) the first is diagonal, so XX and YY share an angle.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np

from ..gate_sets import AngleSet
from ..kak import ROUNDING, wrap, zyz_angles
from ..routing import NEEDS_SWAPS
from ..steps import Step

_QUARTER = math.pi / 2
_BLOCKS: list[tuple] = [(slice(None), *np.ix_(rows, rows)) for rows in ([0, 3], [1, 2])]

#: An operation, its qubits, and its angle: the name of a weight, a number, or none.
_Line = tuple[str, tuple[int, ...], str | float | None]


@dataclass(frozen=True)
class SymmetricSet(AngleSet):
    """A gate set whose ``core`` is the whole gate, with no general rotations around it.

    Attributes:
        sources: For each step, the name of its weight, its fixed angle, or ``None`` for a CNOT.
    """

    sources: tuple[str | float | None, ...]

    @property
    def steps(self) -> tuple[Step, ...]:
        return self.core

    @cached_property
    def names(self) -> list[str]:
        """The weights, in their order."""
        return list(dict.fromkeys(x for x in self.sources if isinstance(x, str)))

    @cached_property
    def angles(self) -> int:
        return len(self.names)

    @cached_property
    def ising(self) -> list[int]:
        pairs = (x for x, step in zip(self.sources, self.core) if len(step.qubits) == 2)
        return [self.names.index(x) for x in pairs if isinstance(x, str)]

    @property
    def shares(self) -> np.ndarray:
        return self._uses.sum(axis=0)

    def identity(self) -> np.ndarray:
        assert self.from_matrices is not None
        return self.from_matrices(np.eye(4)[None])[0]

    def tangents(self, angles: np.ndarray) -> np.ndarray:
        return np.einsum("grij,ra->gaij", super().tangents(angles), self._uses)

    @cached_property
    def _uses(self) -> np.ndarray:
        """Whether each rotation (row) takes each weight (column) as its angle."""
        return np.array([[x == name for name in self.names] for x in self.sources if x is not None])

    def _products(self, angles: np.ndarray) -> list[np.ndarray]:
        fixed = [0 if isinstance(x, str) else x for x in self.sources if x is not None]
        return super()._products(angles @ self._uses.T + fixed)


@cache
def symmetric_set(gates: str, group: str, real: bool) -> SymmetricSet:
    """Return the part of ``"can"``, ``"cnot"`` or ``"xx"`` that conserves a charge."""
    qubits_before = (1,) if group == "u1" else (0, 1)  # With U(1), the other RZ is redundant.
    before: list[_Line] = [("RZ", (k,), f"before {k}") for k in qubits_before]
    after: list[_Line] = [("RZ", (0,), "after 0"), ("RZ", (1,), "after 1")]
    if real:  # Between these, XX and YY are XY and YX.
        before, after = [("RZ", (1,), _QUARTER)], [("RZ", (1,), -_QUARTER)]
    lines = [*before, *_core(gates, "xx" if group == "u1" else "yy", real), *after]
    steps = tuple(Step(name, qubits) for name, qubits, _ in lines)
    return SymmetricSet(steps, partial(_weights, gates, group, real), tuple(x for *_, x in lines))


def _core(gates: str, yy: str, real: bool) -> list[_Line]:
    """Return the entangling steps, given which weight the YY rotation takes."""
    if gates != "cnot":
        lines: list[_Line] = [("IsingXX", (0, 1), "xx")]
        if gates == "can" or yy == "xx":
            lines.append(("IsingYY", (0, 1), yy))
        return [*lines, ("IsingZZ", (0, 1), "zz")] if gates == "can" and not real else lines
    down, up = ("CNOT", (0, 1), None), ("CNOT", (1, 0), None)
    if real:
        into, back = ([("RX", (k,), sign * _QUARTER) for k in (0, 1)] for sign in (1, -1))
        return [*into, down, ("RX", (0,), "xx"), ("RZ", (1,), yy), down, *back]
    lines = [("RY", (1,), yy)]
    if yy == "xx":  # This circuit takes the two angles with opposite signs.
        lines = [("RZ", (1,), math.pi), *lines, ("RZ", (1,), -math.pi)]
    return [up, ("RZ", (0,), "zz"), ("RY", (1,), "xx"), down, *lines, up]


def _weights(gates: str, group: str, real: bool, matrices: np.ndarray) -> np.ndarray:
    """Return the angles of gates that conserve the charge, up to a phase."""
    by_name = _real_angles(matrices.real) if real else _complex_angles(matrices)
    for name in ("xx", "yy", "zz"):
        by_name[name] = np.where(abs(by_name[name]) < ROUNDING, 0, by_name[name])
    if group == "u1" and not real:  # Equal rotations of both qubits commute with the gate.
        for name, sign in (("before 1", -1), ("after 0", 1), ("after 1", 1)):
            by_name[name] = by_name[name] + sign * by_name["before 0"]
    if gates == "cnot" and not real:
        by_name["xx"] = -by_name["xx"]
        for name, sign in {"before 1": -1, "zz": -1, "xx": 1, "yy": -1, "after 0": 1}.items():
            by_name[name] = by_name[name] + sign * _QUARTER
    angle_set = symmetric_set(gates, group, real)
    angles = wrap(np.stack([by_name[name] for name in angle_set.names], axis=1))
    if abs(_overlaps(angle_set.matrices(angles), matrices)).min() < 4 - 1e-6:
        raise ValueError(NEEDS_SWAPS)
    return angles


def _real_angles(gates: np.ndarray) -> dict[str, np.ndarray]:
    gates = gates * np.where(gates[:, :1, :1] < 0, -1, 1)
    even, odd = (np.arctan2(gates[b][:, 1, 0], gates[b][:, 0, 0]) for b in _BLOCKS)
    return {"xx": odd - even, "yy": odd + even, "zz": 0 * odd}


def _complex_angles(gates: np.ndarray) -> dict[str, np.ndarray]:
    """Take the Euler angles of both blocks about z, x and z, and then their relative phase."""
    even, odd = (zyz_angles(gates[block]) + np.array([-1, 0, 1]) * _QUARTER for block in _BLOCKS)
    (first, xx, last), (second, yy, final) = (even + odd).T / 2, (even - odd).T / 2
    angles = np.stack([first, second, xx, -yy, 0 * xx, last, final], axis=1)
    general = symmetric_set("can", "z2", False)
    built = general.matrices(angles)
    even, odd = (_overlaps(built[block], gates[block]) for block in _BLOCKS)
    # IsingZZ(π) is RZ(π) on both qubits.
    turns = np.pi * np.round((zz := np.angle(odd / even)) / np.pi)
    angles[:, 4] = zz - turns
    angles[:, 5:] += turns[:, None]
    return dict(zip(general.names, angles.T))


def _overlaps(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("gij,gij->g", first.conj(), second)
