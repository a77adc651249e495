"""Fit a tensor's circuit into a larger tensor with another layout, using SWAPs.

A *placement* lists, for each qubit of the new tensor, the old qubit on it, or a negative number
for a spare one in |0⟩ or |1⟩.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np

from .._algebra import SWAP
from .layout import TensorLayout

Placement = list[int]
_SPARE_ZERO, _SPARE_ONE = -1, -2
#: A gate of the old circuit by its position, or one of the SWAPs, and the new qubits it is on.
Move = tuple[int, tuple[int, ...]]
#: A SWAP of any two qubits, and one whose first qubit is in |0⟩.
_ANY_SWAP, _SHIFT = -1, -2

NEEDS_SWAPS = (
    "Moving qubits takes SWAPs, which are neither real rotations nor XX gates. Add real=False, "
    "gates='can' or gates='full'."
)
CHARGE_MOVES = (
    "grow keeps the state, but the larger ansatz spreads its charge in another way. Solve with "
    "the larger ansatz from its own start."
)
#: A SWAP has determinant −1. This rotation does the same, if the first qubit is in |0⟩.
_REAL_SHIFT = SWAP * [1, 1, -1, 1]


class Enlargement(NamedTuple):
    """An old tensor and its larger counterpart.

    Attributes:
        old: The old circuit, which has no qubits in a new layer.
        new: The new circuit.
        old_widths: The qubits of each site of the old one.
        new_widths: Those of the new one.
        disentangler: Whether all their qubits are inputs.
        fresh: The bit in which each fresh qubit of the old circuit starts.
        entering: The bit on each qubit of the new one that carries no old input.
        leaving: The bits in which the spare qubits must leave, in order.
    """

    old: TensorLayout
    new: TensorLayout
    old_widths: tuple[int, ...]
    new_widths: tuple[int, ...]
    disentangler: bool
    fresh: np.ndarray
    entering: np.ndarray
    leaving: np.ndarray

    def spares(self) -> Placement:
        """Return the spare qubits, in the order they leave."""
        return [_SPARE_ONE if bit else _SPARE_ZERO for bit in self.leaving]

    def end(self) -> Placement:
        """Return where the old qubits leave the tensor: first within their sites."""
        old, spares = iter(range(self.old.qubits)), iter(self.spares())
        return [
            next(old if k < old_width else spares)
            for old_width, new_width in zip(self.old_widths, self.new_widths)
            for k in range(new_width)
        ]

    def start(self, near: Placement) -> Placement:
        """Return where they enter. A fresh or spare one may start wherever its bit is."""
        if self.disentangler:
            return self.end()
        start = list(near)
        for qubit, place in zip(self.old.inputs, self.new.inputs):
            _swap(start, start.index(qubit), place)
        bits = [self.fresh[qubit] if qubit >= 0 else qubit == _SPARE_ONE for qubit in start]
        free = [p for p, qubit in enumerate(start) if qubit not in self.old.inputs]
        wrong = ([p for p in free if bits[p] == bit != self.entering[p]] for bit in (0, 1))
        for a, b in zip(*wrong):
            _swap(start, a, b)
        return start


def rerouted(
    gates: np.ndarray | list[np.ndarray], change: Enlargement, real: bool = False
) -> np.ndarray | None:
    """Return two-qubit gates on the new layout, or ``None`` if it has too few."""
    routes = list(_routes(change))
    if real and routes:
        routes = [moves for moves in routes if all(kind != _ANY_SWAP for kind, _ in moves)]
        if not routes:
            raise ValueError(NEEDS_SWAPS)
    table = [*gates, _REAL_SHIFT if real else SWAP, SWAP]
    for moves in routes:
        if (places := _fit(moves, change.new)) is not None:
            unit = np.eye(4, dtype=float if real else complex)
            rebuilt = np.tile(unit, (len(change.new.trained), 1, 1))
            for (position, qubits), place in zip(moves, places):
                gate = table[position]
                gate = gate if qubits == change.new.trained[place] else SWAP @ gate @ SWAP
                rebuilt[place] = gate @ rebuilt[place]
            return rebuilt
    return None


def there_and_back(circuit: TensorLayout) -> tuple[list[int], list[int]]:
    """Return the places of as many first gates as can be undone, and those of their inverses."""

    def fitted(count: int) -> list[int] | None:
        there = list(enumerate(circuit.trained[:count]))
        return _fit(there + there[::-1], circuit)

    count = bisect_left(range(len(circuit.trained) + 1), True, key=lambda n: fitted(n) is None) - 1
    places = fitted(count) or []
    return places[:count], places[count:][::-1]


def embedded(unitary: np.ndarray, change: Enlargement) -> np.ndarray:
    """Let a full tensor take its qubits from where they enter to where they leave."""
    count, axes = change.new.qubits, []
    for side, placement in enumerate((change.end(), change.start(change.end()))):
        # With the spare qubits sorted by their bits, the k-th that enters is the k-th that leaves.
        order = np.argsort([q if q >= 0 else count - q for q in placement], kind="stable")
        axes += (side * count + np.argsort(order)).tolist()
    padded = np.kron(unitary, np.eye(2**count // len(unitary)))
    return padded.reshape((2,) * 2 * count).transpose(axes).reshape(padded.shape)


def _routes(change: Enlargement) -> Iterator[list[Move]]:
    """Yield ways to apply the old gates, with SWAPs, on pairs that the new layout couples.

    One leaves the qubits spread over their sites; the others first push them together.
    """
    old, new = change.old, change.new
    graph = nx.Graph(new.trained)
    if len(graph) < new.qubits or not nx.is_connected(graph):
        return
    spare = change.spares()
    packed = [[*spare[:k], *range(old.qubits), *spare[k:]] for k in range(len(spare) + 1)]
    fresh = [q for q in range(old.qubits) if q not in old.inputs and not change.fresh[q]]
    for middle in (change.end(), *packed):
        now = change.start(middle)
        moves = _arrange(graph, now, middle, fresh)
        for position, (first, second) in enumerate(old.trained):
            moves += _carry(now, nx.shortest_path(graph, now.index(first), now.index(second))[:-1])
            moves.append((position, (now.index(first), now.index(second))))
        yield moves + _arrange(graph, now, change.end())


def _fit(moves: Sequence[Move], new: TensorLayout) -> list[int] | None:
    """Give each move the earliest gate of the new layout that it can join, if all get one."""
    earliest, gates = [0] * new.qubits, new.trained
    places = []
    for _, qubits in moves:
        first = max(earliest[qubit] for qubit in qubits)
        later = (k for k in range(first, len(gates)) if set(gates[k]) == set(qubits))
        if (place := next(later, None)) is None:
            return None
        places.append(place)
        for qubit in qubits:
            earliest[qubit] = place
    return places


def _arrange(
    graph: nx.Graph, now: Placement, wanted: Placement, zeros: Sequence[int] = ()
) -> list[Move]:
    """Fill the places from the farthest inwards, which leaves the rest connected each time."""
    graph, moves = graph.copy(), []
    for place in reversed(list(nx.bfs_tree(graph, 0))):
        paths = nx.shortest_path(graph, target=place)
        path = min((p for q, p in paths.items() if now[q] == wanted[place]), key=len)
        moves += _carry(now, path, zeros)
        graph.remove_node(place)
    return moves


def _carry(now: Placement, path: Sequence[int], zeros: Sequence[int] = ()) -> list[Move]:
    """Swap along a path. The spare zeros are in |0⟩, and so are the old qubits in ``zeros``."""
    zeros = (_SPARE_ZERO, *zeros)
    moves: list[Move] = []
    for pair in pairwise(path):
        a, b = pair if now[pair[0]] in zeros else pair[::-1]
        moves.append((_SHIFT if now[a] in zeros else _ANY_SWAP, (a, b)))
        _swap(now, a, b)
    return moves


def _swap(placement: Placement, a: int, b: int) -> None:
    placement[a], placement[b] = placement[b], placement[a]
