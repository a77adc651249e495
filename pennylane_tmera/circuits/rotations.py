"""Circuits of angle sets, with the one-qubit rotations between two gates merged into one."""

from typing import Any

import numpy as np
import pennylane as qml

from ..ansatz.gate_sets import LOCAL, AngleSet
from .blueprint import GATE, RESET, Blueprint, Step

#: A general rotation of one qubit. Its value lists where the three angles of each part start.
MERGED = "merged"
#: A rotation by one angle of the weights. Its value is its PennyLane name and the angle's place.
ANGLE = "angle"


def expand(blueprint: Blueprint, angle_set: AngleSet) -> list[Step]:
    """Replace each gate by rotations. Those on a qubit that is then discarded are left out."""
    steps: list[Step] = []
    pending: dict[int, tuple[int, ...]] = {}

    def flush(qubit: int, *more: int) -> None:
        if parts := pending.pop(qubit, ()) + more:
            steps.append(Step(MERGED, (qubit,), parts))

    for step in blueprint.steps:
        if step.name == RESET:
            pending.pop(step.qubits[0], None)
        if step.name != GATE:
            for qubit in step.touched:
                flush(qubit)
            steps.append(step)
            continue
        place = step.value * angle_set.angles
        for k, qubit in enumerate(step.qubits):
            flush(qubit, place + 3 * k)
        place += len(LOCAL)
        for core in angle_set.core:
            qubits = tuple(step.qubits[k] for k in core.qubits)
            steps.append(
                Step(ANGLE, qubits, (core.name, place)) if core.rotates else Step(core.name, qubits)
            )
            place += core.rotates
        pending.update({qubit: (place + 3 * k,) for k, qubit in enumerate(step.qubits)})
    for qubit in blueprint.outputs:
        flush(qubit)
    return steps


def merge(first: Any, second: Any, trainable: bool) -> tuple[Any, np.ndarray]:
    """Multiply rotations given as rows of X, Y and Z angles, differentiably and phase and all.

    Euler angles have no derivative where their middle rotation aligns the outer two. For
    ``qml.Rot`` that is at the identity, so trainable rotations near there use X, Y, Z instead.

    Returns:
        A row of angles per rotation, and whether each row is for RX, RY, RZ and not for ``Rot``.
    """
    product = _multiply(_quaternion(second), _quaternion(first))
    w, _, _, z = qml.math.unwrap(product)
    xyz = trainable & (abs(w**2 + z**2 - 0.5) > 0.4)
    # RZ(γ) RY(β) RX(α) RY(π/2) = RZ(γ) RY(β + π/2) RZ(α)
    turn = qml.math.convert_like(xyz * np.pi / 2, first)
    w, x, y, z = _multiply(product, (qml.math.cos(turn / 2), 0, qml.math.sin(turn / 2), 0))
    total, difference = qml.math.arctan2(z, w), qml.math.arctan2(-x, y)
    theta = 2 * qml.math.arctan2(qml.math.sqrt(x**2 + y**2), qml.math.sqrt(w**2 + z**2))
    return qml.math.stack([total - difference, theta - turn, total + difference], axis=1), xyz


def _quaternion(angles: Any) -> tuple:
    """Return (w, x, y, z) with RZ·RY·RX = w − i(xX + yY + zZ)."""
    cos, sin = qml.math.cos(angles / 2), qml.math.sin(angles / 2)
    xy = _multiply((cos[:, 1], 0, sin[:, 1], 0), (cos[:, 0], sin[:, 0], 0, 0))
    return _multiply((cos[:, 2], 0, 0, sin[:, 2]), xy)


def _multiply(a: tuple, b: tuple) -> tuple:
    return (
        a[0] * b[0] - a[1] * b[1] - a[2] * b[2] - a[3] * b[3],
        a[0] * b[1] + a[1] * b[0] + a[2] * b[3] - a[3] * b[2],
        a[0] * b[2] - a[1] * b[3] + a[2] * b[0] + a[3] * b[1],
        a[0] * b[3] + a[1] * b[2] - a[2] * b[1] + a[3] * b[0],
    )
