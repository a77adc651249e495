"""The one-qubit rotations between two gates, merged into one operation."""

from collections.abc import Callable, Sequence
from functools import cache, reduce
from itertools import zip_longest
from typing import Any

import numpy as np
import pennylane as qml

from .composite import Composite
from .gates import concrete

#: Where each of some successive triples of angles starts in the flat weights.
Run = tuple[int, ...]


class Turn(Composite):
    """Rotations of one qubit about some ``axes`` in turn, as one gate that stands for a ``Rot``."""

    num_wires = 1

    def __init__(self, *angles: Any, wires: Any, axes: str) -> None:
        super().__init__(*angles, wires=wires)
        self.hyperparameters["axes"] = axes

    @property
    def ndim_params(self) -> tuple[int, ...]:
        """Each parameter is an angle."""
        return (0,) * len(self.data)

    @staticmethod
    def compute_decomposition(*angles: Any, wires: Any, axes: str) -> list:
        """Return the rotations."""
        return [getattr(qml, f"R{axis}")(angle, wires) for axis, angle in zip(axes, angles)]

    def adjoint(self) -> "Turn":
        """Return the inverse gate."""
        axes = self.hyperparameters["axes"][::-1]
        return Turn(*(-angle for angle in self.data[::-1]), wires=self.wires, axes=axes)


def merge(angles: Any, runs: Sequence[Run], trainable: bool) -> Callable[[Run, list], Any]:
    """Multiply each run of rotations, differentiably and with its phase, into one gate.

    Euler angles have no derivative where their middle rotation aligns the outer two. For
    ``qml.Rot`` that is at the identity, so trainable rotations near there use X, Y, Z instead.

    Args:
        angles: The flat weights. A batch is their last axis.
        runs: Where each triple of X, Y and Z angles starts, for each gate.
        trainable: Whether the angles may be differentiated.

    Returns:
        A function from a run and its wire to the gate.
    """

    def unmerged(run: Run, wires: list) -> Turn:
        values = (angles[start + k] for start in run for k in range(3))
        return Turn(*values, wires=wires, axes="XYZ" * len(run))

    traced = qml.math.is_abstract(angles)
    if not runs or (traced and qml.compiler.active()):  # Catalyst cannot differentiate the rest.
        return unmerged
    # Shorter runs are filled up with rotations by 0.
    starts = np.array(list(zip_longest(*runs, fillvalue=-1)))
    present = (starts >= 0).reshape(*starts.shape, *[1] * qml.math.ndim(angles))
    kept = qml.math.convert_like(1.0 * present, angles)
    parts = [angles[start[:, None] + np.arange(3)] * kept[k] for k, start in enumerate(starts)]
    product = reduce(_multiply, map(_quaternion, parts[::-1]))
    w, z = (part if traced else concrete(part) for part in product[::3])
    xyz = trainable & (abs(w**2 + z**2 - 0.5) > 0.4)
    # RZ(γ) RY(β) RX(α) RY(π/2) = RZ(γ) RY(β + π/2) RZ(α)
    turn = qml.math.convert_like(quarter := xyz * np.pi / 2, angles)
    w, x, y, z = _multiply(product, (qml.math.cos(turn / 2), 0, qml.math.sin(turn / 2), 0))
    total, difference = qml.math.arctan2(z, w), qml.math.arctan2(-x, y)
    theta = 2 * qml.math.arctan2(qml.math.sqrt(x**2 + y**2), qml.math.sqrt(w**2 + z**2))
    first, middle, last = total - difference, theta - turn, total + difference
    rows = {run: row for row, run in enumerate(runs)}

    @cache
    def form(run: Run) -> tuple[str, list]:
        row = rows[run]
        if not traced and not xyz[row].any():
            return "ZYZ", [first[row], theta[row], last[row]]
        if not traced and xyz[row].all():
            return "XYZ", [first[row], middle[row], last[row]]
        # Under jit or in a batch, the gates cannot depend on which form the values need.
        if len(run) == 1:
            return "XYZ", [angles[run[0] + k] for k in range(3)]
        return "YZYZ", [-quarter[row], first[row], theta[row], last[row]]

    def gate(run: Run, wires: list) -> Any:
        axes, values = form(run)
        return qml.Rot(*values, wires) if axes == "ZYZ" else Turn(*values, wires=wires, axes=axes)

    return gate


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
