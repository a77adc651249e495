"""Where each gate of the weights sits: in which layer, which tensor and on which qubits.

The weights list the gates layer by layer from the bottom, within a layer in the order of
``Network.tensors``, and within a tensor in the order they act. A tensor numbers its qubits site
by site, and qubit 0 is the most significant, as in PennyLane.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..geometry.network import Network, Sites, Tensor


@dataclass(frozen=True)
class TensorLayout:
    """The circuit of one tensor.

    Attributes:
        qubits: The number of qubits it acts on.
        inputs: The qubits that carry its input. The others start in |0⟩.
        gates: The qubits of each gate, in the order the gates act.
    """

    qubits: int
    inputs: tuple[int, ...]
    gates: tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class Slot:
    """One tensor of a layer's unit cell, and the position of its first gate in the weights."""

    layer: int
    kind: int
    circuit: TensorLayout
    start: int

    @property
    def gates(self) -> range:
        """The positions of its gates in the weights."""
        return range(self.start, self.start + len(self.circuit.gates))


@dataclass(frozen=True, eq=False)
class Layout:
    """Everything about an ansatz that does not depend on how its gates are parametrised.

    Attributes:
        network: The geometry of each layer.
        qubits: The qubits per site at each level, from the physical one up. Top sites are
            always in |0…0⟩, so they carry none.
        slots: The tensors, by layer and kind.
    """

    network: Network
    qubits: tuple[int, ...]
    slots: dict[tuple[int, int], Slot]

    @property
    def layers(self) -> int:
        """The number of layers."""
        return len(self.qubits) - 1

    @cached_property
    def gate_count(self) -> int:
        """The number of gates."""
        return sum(len(slot.gates) for slot in self.slots.values())

    @cached_property
    def gate_qubits(self) -> tuple[int, ...]:
        """The number of qubits of each gate."""
        return tuple(len(gate) for slot in self.slots.values() for gate in slot.circuit.gates)

    @cached_property
    def batches(self) -> dict[TensorLayout, tuple[tuple[Slot, ...], np.ndarray]]:
        """The tensors with each circuit, and the positions of their gates as (gate, tensor)."""
        groups: dict[TensorLayout, list[Slot]] = {}
        for slot in self.slots.values():
            groups.setdefault(slot.circuit, []).append(slot)
        return {
            circuit: (tuple(slots), np.array([slot.gates for slot in slots]).T)
            for circuit, slots in groups.items()
        }


@lru_cache(maxsize=64)
def build_layout(
    network: Network, qubits: tuple[int, ...], steps: int | None, universal: bool
) -> Layout:
    """Lay out the gates of an ansatz.

    Args:
        network: The geometry of each layer.
        qubits: The qubits per site, from the physical level to the top.
        steps: The Trotter steps per tensor. ``None`` makes each tensor one gate.
        universal: Whether one gate reaches all of U(4), so that two qubits need no more.
    """
    qubits = (*qubits[:-1], 0)
    slots, start = {}, 0
    for layer in range(1, len(qubits)):
        for tensor in network.tensors:
            circuit = _tensor_layout(tensor, qubits[layer], qubits[layer - 1], steps, universal)
            slots[layer, tensor.kind] = Slot(layer, tensor.kind, circuit, start)
            start += len(circuit.gates)
    return Layout(network, qubits, slots)


@lru_cache(maxsize=256)
def _tensor_layout(
    tensor: Tensor, coarse: int, fine: int, steps: int | None, universal: bool
) -> TensorLayout:
    qubits = fine * len(tensor.sites)
    count = qubits if tensor.coarse is None else coarse
    inputs = tuple((2 * i + 1) * qubits // (2 * count) for i in range(count))
    if steps is None or (qubits == 2 and universal):
        return TensorLayout(qubits, inputs, (tuple(range(qubits)),))
    return TensorLayout(qubits, inputs, tuple(_brick_wall(tensor.sites, fine)) * steps)


def _brick_wall(sites: Sites, per_site: int) -> Iterator[tuple[int, int]]:
    """Yield one Trotter step: the odd and then the even bonds, along each axis in turn.

    The qubits of a site lie along the last axis, which comes first.
    """
    corner = [min(axis) for axis in zip(*sites)]
    local = [[x - x0 for x, x0 in zip(site, corner)] for site in sites]
    points = [(*rest, last * per_site + k) for *rest, last in local for k in range(per_site)]
    index = {point: qubit for qubit, point in enumerate(points)}
    for axis in reversed(range(len(corner))):
        for parity in (0, 1):
            for point, qubit in index.items():
                neighbour = (*point[:axis], point[axis] + 1, *point[axis + 1 :])
                if point[axis] % 2 == parity and neighbour in index:
                    yield qubit, index[neighbour]
