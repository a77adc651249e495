"""Simulate a narrow circuit, as a statevector or as a density matrix.

A density matrix holds each qubit only while it matters. A reset ends one qubit and starts another,
and a qubit joins the state at its first gate and is traced out after its last. So the cost follows
the narrowest register, and not the number of wires.
"""

import itertools
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml

from ..ansatz.steps import Step
from ..circuits.blueprint import allocate, light_cone

_DEPHASING = np.array([np.diag([1.0, 0.0]), np.diag([0.0, 1.0])])
#: Up to this many qubits, a channel is applied as one superoperator, and neighbours are fused.
_FUSED_QUBITS = 2


class _Register(NamedTuple):
    """A state whose axes are in any order. Each is named by its qubit and side."""

    array: np.ndarray
    axes: list[tuple[int, int]]

    def apply(self, matrix: np.ndarray, axes: list[tuple[int, int]]) -> "_Register":
        """Multiply along some axes. Those that the state lacks are in |0⟩."""
        columns = tuple(slice(None) if axis in self.axes else 0 for axis in axes)
        matrix = matrix.reshape(-1, *(2,) * len(axes))[(slice(None), *columns)]
        held = [self.axes.index(axis) for axis in axes if axis in self.axes]
        product = np.tensordot(matrix, self.array, (range(1, 1 + len(held)), held))
        order = [*axes, *(axis for axis in self.axes if axis not in axes)]
        return _Register(product.reshape((2,) * len(order)), order)

    def ordered(self, axes: list[tuple[int, int]]) -> np.ndarray:
        return self.array.transpose([self.axes.index(axis) for axis in axes])

    def trace(self, qubit: int) -> "_Register":
        blocks = np.moveaxis(
            self.array, [self.axes.index((qubit, side)) for side in (0, 1)], [0, 1]
        )
        return _Register(blocks[0, 0] + blocks[1, 1], [a for a in self.axes if a[0] != qubit])


class KrausCache(dict):
    """The Kraus operators of each operation of a batch, whose circuits share most of them."""

    def of(self, op: Any) -> np.ndarray:
        """Return them as a stack; for a gate, of one matrix."""
        if isinstance(op, qml.operation.Channel):  # A noisy device makes these for each circuit.
            return _kraus(op)
        if id(op) not in self:
            self[id(op)] = op, _kraus(op)  # While it is held, no other can get its id.
        return self[id(op)][1]


def statevector(operations: Sequence, wires: Sequence[Hashable], kraus: KrausCache) -> np.ndarray:
    """Return the state of these wires, which are all that the gates use, with an axis for each."""
    state, number = (_Register(np.ones((), complex), []), {wire: k for k, wire in enumerate(wires)})
    for op in operations:
        qubits = [number[wire] for wire in op.wires]
        state = state.apply(kraus.of(op)[0], _axes(qubits, 0))
    for axis in set(_axes(range(len(wires)), 0)) - set(state.axes):
        state = state.apply(np.eye(2), [axis])
    return state.ordered(_axes(range(len(wires)), 0))


class DensityCircuit:
    """The part of a circuit that reaches some wires.

    Attributes:
        width: The most qubits that the state holds at once.
    """

    def __init__(self, operations: Sequence, wires: Sequence[Hashable]) -> None:
        numbers = itertools.count()
        current: dict[Hashable, int] = {}

        def qubits(labels: Sequence[Hashable]) -> tuple[int, ...]:
            return tuple(current.setdefault(wire, next(numbers)) for wire in labels)

        steps = []
        for op in operations:
            if isinstance(op, qml.ops.MidMeasure) and op.reset:
                current.pop(op.wires[0], None)
            else:
                steps.append(Step(op.name, qubits(op.wires), op))
        self._outputs = qubits(wires)
        self._steps, _ = light_cone(steps, self._outputs)
        self.width = allocate(self._steps, self._outputs, reset=True).width

    def run(self, kraus: KrausCache) -> np.ndarray:
        """Return the state of the wires, with one axis for each ket and then one for each bra."""
        channels = _fuse(self._steps, kraus)
        last = {qubit: k for k, (qubits, _) in enumerate(channels) for qubit in qubits}
        state = _Register(np.ones((), complex), [])
        for k, (qubits, channel) in enumerate(channels):
            kets, bras = _axes(qubits, 0), _axes(qubits, 1)
            if len(qubits) <= _FUSED_QUBITS:
                state = state.apply(channel, kets + bras)
            else:
                terms = [state.apply(m, kets).apply(m.conj(), bras) for m in channel]
                state = _Register(np.sum([term.array for term in terms], axis=0), terms[0].axes)
            for qubit in qubits:
                if last[qubit] == k and qubit not in self._outputs:
                    state = state.trace(qubit)
        for qubit in set(self._outputs) - last.keys():
            state = state.apply(np.eye(4), [(qubit, 0), (qubit, 1)])
        return state.ordered(_axes(self._outputs, 0) + _axes(self._outputs, 1))


def _fuse(steps: Sequence[Step], kraus: KrausCache) -> list[tuple[tuple[int, ...], np.ndarray]]:
    """Return superoperators on few qubits, joined where they can be, and else Kraus operators."""
    channels: list[tuple[tuple[int, ...], np.ndarray]] = []
    latest: dict[int, int] = {}
    for step in steps:
        channel = kraus.of(step.value)
        if len(step.qubits) <= _FUSED_QUBITS:
            channel = np.einsum("kab,kcd->acbd", channel, channel.conj()).reshape(
                4 ** len(step.qubits), -1
            )
        before = {latest.get(qubit) for qubit in step.qubits}
        k = before.pop()
        if k is not None and not before and len(channels[k][0]) <= _FUSED_QUBITS:
            qubits, earlier = channels[k]
            axes = [*_axes(qubits, 0), *_axes(qubits, 1), *_axes(qubits, 2), *_axes(qubits, 3)]
            joined = _Register(earlier.reshape((2,) * len(axes)), axes)
            joined = joined.apply(channel, _axes(step.qubits, 0) + _axes(step.qubits, 1))
            channels[k] = qubits, joined.ordered(axes).reshape(earlier.shape)
        else:
            latest.update(dict.fromkeys(step.qubits, len(channels)))
            channels.append((step.qubits, channel))
    return channels


def _kraus(op: Any) -> np.ndarray:
    if isinstance(op, qml.ops.MidMeasure):
        return _DEPHASING
    if isinstance(op, qml.operation.Channel):
        return np.array(op.kraus_matrices())
    return np.asarray(op.matrix())[None]


def _axes(qubits: Sequence[int], side: int) -> list[tuple[int, int]]:
    return [(qubit, side) for qubit in qubits]
