"""The Ising rotations of one gate, written together with the fewest CNOTs."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..ansatz.steps import Step
from ..noise.price import GatePrice

_QUARTER = math.pi / 2
#: The rotation R with R·P·R† = Z, or X, for each other Pauli P.
_INTO_Z = {"X": ("RY", -_QUARTER), "Y": ("RX", _QUARTER)}
_INTO_X = {"Y": ("RZ", -_QUARTER), "Z": ("RY", _QUARTER)}


def ising_as_cnots(angles: Mapping[str, Any]) -> list[Step]:
    """Return exp(−i(aXX + bYY + cZZ)/2) on qubits 0 and 1, with its phase.

    It has as many CNOTs as ``GatePrice`` says.

    Args:
        angles: The angle of each rotation that is sent, by its letter. One that is no ``float``
            may be trainable, traced or a batch, and enters exactly one rotation.
    """
    if len(angles) == 3:
        return _three_cnots(angles["X"], angles["Y"], angles["Z"])
    if len(angles) == 1:
        [(letter, angle)] = angles.items()
        if isinstance(angle, float) and GatePrice(np.array([[angle]])).operations("cnot") == 1:
            return _one_cnot(letter, math.copysign(_QUARTER, angle))
    return _two_cnots(angles) if angles else []


def _three_cnots(xx: Any, yy: Any, zz: Any) -> list[Step]:
    """Use the circuit of Vatan and Williams, Phys. Rev. A 69, 032315."""
    return [
        Step("RZ", (1,), -_QUARTER),
        Step("CNOT", (1, 0)),
        Step("RZ", (0,), zz - _QUARTER),
        Step("RY", (1,), _QUARTER - xx),
        Step("CNOT", (0, 1)),
        Step("RY", (1,), yy - _QUARTER),
        Step("CNOT", (1, 0)),
        Step("RZ", (0,), _QUARTER),
        Step("GlobalPhase", (), _QUARTER / 2),
    ]


def _two_cnots(angles: Mapping[str, Any]) -> list[Step]:
    """Use that a CNOT turns XX into X on its control, and ZZ into Z on its target."""
    on_control, on_target, turn = "X", "Z", None
    if "Y" in angles and "Z" in angles:
        on_control, turn = "Y", _INTO_X["Y"]
    elif "Y" in angles:
        on_target, turn = "Y", _INTO_Z["Y"]
    rotations = [
        Step(name, (qubit,), angles[letter])
        for name, qubit, letter in (("RX", 0, on_control), ("RZ", 1, on_target))
        if letter in angles
    ]
    return _between([turn, turn], [Step("CNOT", (0, 1)), *rotations, Step("CNOT", (0, 1))])


def _one_cnot(letter: str, angle: float) -> list[Step]:
    """Use that a rotation about ZX by ±π/2 is a CNOT and a rotation of each qubit."""
    steps = [
        Step("CNOT", (0, 1)),
        Step("RZ", (0,), angle),
        Step("RX", (1,), angle),
        Step("GlobalPhase", (), -angle / 2),
    ]
    return _between([_INTO_Z.get(letter), _INTO_X.get(letter)], steps)


def _between(turns: list[tuple[str, float] | None], steps: list[Step]) -> list[Step]:
    """Put steps between a rotation of each qubit and its inverse."""
    before = [Step(turn[0], (qubit,), turn[1]) for qubit, turn in enumerate(turns) if turn]
    return [*before, *steps, *(step._replace(value=-step.value) for step in before)]
