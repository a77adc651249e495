"""Turn a graph into kernels on buffers."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from .axis_orders import Operand, choose, misses
from .graph import Axes, Graph, Node
from .kernels import Buffer, Kernel, MatrixProduct, Repacking, Sum, Transposition, View
from .packing import Storage, common_tail, inverse
from .program import TableView


class Lowered(NamedTuple):
    """The kernels that compute some nodes.

    Attributes:
        kernels: The kernels, in an order in which they can run.
        ports: Where the inputs and those nodes are.
        lookups: The buffers to fill from the table.
        conjugates: Those to fill from its conjugate.
    """

    kernels: list[Kernel]
    ports: dict[Node, View]
    lookups: list[TableView]
    conjugates: list[TableView]


def lower(graph: Graph, outputs: Sequence[Node]) -> Lowered:
    """Return the kernels that compute some nodes of a graph."""
    lowering = _Lowering(graph.nodes)
    for node in graph.nodes:
        lowering.copies[node] = getattr(lowering, node.operation)(node)
    for node in outputs:
        lowering.lowered.ports[node] = lowering.stored(node, Storage(node.natural)).view(
            *node.shape
        )
    return lowering.lowered


class _Lowering:
    """Has a method for each operation, which returns the node's buffer in each storage."""

    def __init__(self, nodes: Sequence[Node]) -> None:
        self.lowered = Lowered([], {}, [], [])
        self.copies: dict[Node, dict[Storage, Buffer]] = {}
        self._demands = _demands(nodes)

    def input(self, node: Node) -> dict[Storage, Buffer]:
        self.lowered.ports[node] = _allocate(node, Storage(node.natural)).view(*node.shape)
        return {Storage(node.natural): self.lowered.ports[node].buffer}

    def lookup(self, node: Node) -> dict[Storage, Buffer]:
        return {}  # It is read in each layout that is asked for.

    def conjugate(self, node: Node) -> dict[Storage, Buffer]:
        return {}  # It is made in each layout that is asked for.

    def sum(self, node: Node) -> dict[Storage, Buffer]:
        terms = list(zip(node.operands, node.axes))
        options = [
            storage.renamed(inverse(axes))
            for x, axes in terms
            for storage in self._storages(x) or [Storage(x.natural)]
        ]
        if node.parity is None:
            options = [Storage(option.layout) for option in options]
        best = min(
            options, key=lambda x: (misses(x.layout, self._demands[node]), -options.count(x))
        )
        buffers = tuple(self.stored(x, best.renamed(axes)) for x, axes in terms)
        if node.pairings == (None,) and node.factor == 1:
            return {best: buffers[0]}
        return {best: self._emit(Sum(_allocate(node, best), buffers, node.pairings, node.factor))}

    def contract(self, node: Node) -> dict[Storage, Buffer]:
        operands = tuple(
            Operand(x.shape, axes, tuple(storage.layout for storage in self._storages(x)))
            for x, axes in zip(node.operands, node.axes)
        )
        choice = choose(operands, self._demands[node])
        sides, result = (choice.left, 1 - choice.left), Storage(choice.result)
        left, right = (self._matrix(node, s, choice.layouts[s]) for s in sides)
        if node.packed:
            first, second = (node.operands[s] for s in sides)
            rows = len(first.shape) - len(node.axes[0])
            result = Storage(choice.result, rows, (first.parity or 0, second.parity or 0))
        return {
            result: self._emit(MatrixProduct(_allocate(node, result), left.transposed(), right))
        }

    def stored(self, node: Node, storage: Storage) -> Buffer:
        """Return a node's buffer in a storage, which is made if it is not there yet."""
        if storage not in self.copies[node]:
            self.copies[node][storage] = self._store(node, storage)
        return self.copies[node][storage]

    def _store(self, node: Node, storage: Storage) -> Buffer:
        conjugate, result = node.operation == "conjugate", _allocate(node, storage)
        original, layout = node.operands[0] if conjugate else node, storage.layout
        if original.operation == "lookup":
            if not storage.split:
                table_views = self.lowered.conjugates if conjugate else self.lowered.lookups
                table_views.append(
                    TableView(_view(node, result, layout, node.natural), original.places)
                )
                return result
            if not self.copies[original]:
                self.stored(original, Storage(layout))
        source = max(
            self.copies[original],
            key=lambda x: (bool(x.split) == bool(storage.split), common_tail(x.layout, layout)),
        )
        buffer = self.copies[original][source]
        if source.split or storage.split:
            return self._emit(Repacking(result, buffer, node.shape, source, storage, conjugate))
        view = _view(node, buffer, source.layout, layout)
        return self._emit(Transposition(result, view, conjugate))

    def _matrix(self, node: Node, side: int, layout: Axes) -> View:
        """View an operand of a contraction with the summed axes as its rows.

        If it is packed, the block in which those are even comes first.
        """
        operand, summed = node.operands[side], node.axes[side]
        rows = math.prod(operand.shape[a] for a in summed)
        others, leading = math.prod(operand.shape) // rows, not summed or layout[0] in summed
        lengths = (rows, others) if leading else (others, rows)
        if node.packed:
            split = len(summed) if leading else len(layout) - len(summed)
            parity = operand.parity or 0
            storage = Storage(layout, split, (0, parity) if leading else (parity, 0))
            view = self.stored(operand, storage).view(2, *(n // 2 for n in lengths))
        else:
            view = self.stored(operand, Storage(layout)).view(*lengths)
        return view if leading else view.transposed()

    def _storages(self, node: Node) -> tuple[Storage, ...]:
        """Return the storages that a node has or comes from; none if it is read in any."""
        original = node.operands[0] if node.operation == "conjugate" else node
        if original.operation == "lookup":
            return ()
        return tuple(self.copies[node] or self.copies[original])

    def _emit(self, kernel: Kernel) -> Buffer:
        self.lowered.kernels.append(kernel)
        return kernel.result


def _demands(nodes: Sequence[Node]) -> dict[Node, tuple[Axes, ...]]:
    """Return, for each node, the sets of its axes that later products sum over."""
    demands: dict[Node, tuple[Axes, ...]] = dict.fromkeys(nodes, ())
    for node in reversed(nodes):
        for operand, axes in zip(node.operands, node.axes):
            if node.operation == "contract":
                new = [axes]
            else:
                new = [tuple(axes[a] for a in summed) for summed in demands[node]]
            known = [*(tuple(sorted(summed)) for summed in new), *demands[operand]]
            demands[operand] = tuple(dict.fromkeys(known))
    return demands


def _allocate(node: Node, storage: Storage) -> Buffer:
    return Buffer(node.batch, math.prod(node.shape) // (2 if storage.split else 1))


def _view(node: Node, buffer: Buffer, layout: Axes, order: Axes) -> View:
    """View a node that is stored in ``layout``, with its axes in ``order``."""
    return View(buffer, tuple(node.shape[axis] for axis in layout), tuple(map(layout.index, order)))
