"""Run a circuit on a matrix product state.

A qubit joins the chain with its first gate. Until then it is in a basis state, and the qubits on
both sides of it are neighbours. So the gates of every layer of a MERA act on near neighbours, and
the cost is linear in the length.
"""

import bisect
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from .._algebra import SWAP
from .gate_list import GateList
from .mps import Tensors, apply_to_each, split


def simulate(
    circuit: GateList, matrices: Sequence[np.ndarray], max_bond: int
) -> tuple[Tensors, float]:
    """Return the state of a circuit as right isometries, and the weight that was cut off."""
    chain = Chain(max_bond)
    for position, wires in circuit.gates:
        for wire in wires:
            chain.include(wire, circuit.bits[wire])
        chain.apply(matrices[position], wires)
    for wire, bit in enumerate(circuit.bits):
        chain.include(wire, bit)
    chain.move_centre(0)
    return apply_to_each(circuit.turn, chain.tensors), chain.discarded


def largest_bonds(circuit: GateList, max_bond: int) -> list[int]:
    """Return a bound on the bond to the left of each wire, and then 1."""
    count = len(circuit.bits)
    changes = np.zeros(count + 1, int)
    for _, wires in circuit.gates:
        changes[min(wires) + 1] += len(wires)
        changes[max(wires) + 1] -= len(wires)
    bonds = np.arange(count + 1)
    bits = np.minimum(changes.cumsum(), np.minimum(bonds, count - bonds))
    return [min(max_bond, 2 ** int(exponent)) for exponent in bits]


class Chain:
    """An MPS in mixed canonical form, so that each truncation is the best one.

    Attributes:
        wires: The wires that have joined, in ascending order.
        tensors: The tensor of each.
        discarded: The share of the squared norm that truncations have removed.
    """

    def __init__(self, max_bond: int, right_isometries: Sequence[np.ndarray] = ()) -> None:
        self.tensors = list(right_isometries)
        self.wires = list(range(len(self.tensors)))
        self.discarded = 0.0
        self._max_bond, self._centre = max_bond, 0

    def include(self, wire: int, bit: int) -> None:
        """Add a wire in a basis state, unless it has joined already."""
        place = bisect.bisect_left(self.wires, wire)
        if self.wires[place : place + 1] == [wire]:
            return
        if self.tensors and place <= self._centre:
            self._centre += 1
        bond = self.tensors[place - 1].shape[2] if place else 1
        self.wires.insert(place, wire)
        self.tensors.insert(place, np.eye(bond)[:, None, :] * np.eye(2)[bit][:, None])

    def remove(self, wire: int, bit: int) -> None:
        """Project a wire onto a basis state and drop it.

        Raises:
            ZeroDivisionError: If that leaves nothing of the state.
        """
        place = self.wires.index(wire)
        self.move_centre(place)
        matrix = self.tensors.pop(place)[:, bit]
        del self.wires[place]
        matrix = matrix * (1 / float(np.linalg.norm(matrix)))
        if place < len(self.tensors):
            self.tensors[place] = np.tensordot(matrix, self.tensors[place], 1)
        elif self.tensors:
            self.tensors[-1] = np.tensordot(self.tensors[-1], matrix, 1)
            self._centre -= 1

    def apply(self, gate: np.ndarray, wires: Sequence[int]) -> None:
        """Apply a gate to some wires."""
        with self._adjacent(wires) as first:
            self._apply_to_block(_reordered(gate, np.argsort(wires)), first)

    def density_matrix(self, wires: Sequence[int]) -> np.ndarray:
        """Return the reduced state of some wires."""
        with self._adjacent(wires) as first:
            block = self._block(first, len(wires))
        ascending = np.tensordot(block, block.conj(), ((0, 2), (0, 2)))
        return _reordered(ascending, np.argsort(np.argsort(wires)))

    def move_centre(self, place: int) -> None:
        """Make the tensors to the left of a place left isometries, and the others right ones."""
        tensors = self.tensors
        for k in range(self._centre, place):
            isometry, carried = np.linalg.qr(tensors[k].reshape(-1, tensors[k].shape[2]))
            tensors[k] = isometry.reshape(len(tensors[k]), 2, -1)
            tensors[k + 1] = np.tensordot(carried, tensors[k + 1], 1)
        for k in range(self._centre, place, -1):
            isometry, carried = np.linalg.qr(tensors[k].reshape(len(tensors[k]), -1).T)
            tensors[k] = isometry.T.reshape(-1, 2, tensors[k].shape[2])
            tensors[k - 1] = np.tensordot(tensors[k - 1], carried.T, 1)
        self._centre = place

    @contextmanager
    def _adjacent(self, wires: Sequence[int]) -> Iterator[int]:
        """Swap some wires next to each other for a while, and yield the place of the first."""
        places = sorted(bisect.bisect_left(self.wires, wire) for wire in wires)
        swaps: list[int] = []
        for k, place in enumerate(places):
            swaps += reversed(range(places[0] + k, place))
        for left in swaps:
            self._apply_to_block(SWAP, left)
        yield places[0]
        for left in reversed(swaps):
            self._apply_to_block(SWAP, left)

    def _block(self, first: int, count: int) -> np.ndarray:
        """Return the product of adjacent tensors, with the centre moved among them."""
        self.move_centre(min(max(self._centre, first), first + count - 1))
        block = self.tensors[first]
        for tensor in self.tensors[first + 1 : first + count]:
            block = np.tensordot(block, tensor, 1)
        return block.reshape(len(block), 2**count, -1)

    def _apply_to_block(self, gate: np.ndarray, first: int) -> None:
        count = len(gate).bit_length() - 1
        block, last = gate @ self._block(first, count), first + count - 1
        for k in range(first, last):
            bond = len(block)
            isometry, block, dropped = split(block.reshape(2 * bond, -1), self._max_bond)
            self.tensors[k] = isometry.reshape(bond, 2, -1)
            self.discarded += dropped * (1 - self.discarded)
        self.tensors[last] = block.reshape(len(block), 2, -1)
        self._centre = last


def _reordered(matrix: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Return a matrix with its qubits in another order."""
    tensor = matrix.reshape((2,) * 2 * len(order))
    return tensor.transpose(*order, *(order + len(order))).reshape(matrix.shape)
