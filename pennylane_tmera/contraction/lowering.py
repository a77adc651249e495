"""Turn a graph into matrix products, with memory layouts chosen so that few need a copy."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .graph import Axes, Graph, Node
from .program import Buffer, Instruction, Program, View, add_routed, rounds

#: A product may loop over a tensor's leading axes if the trailing ones have this many entries.
_SHORTEST_ROW = 32


class _Stored(NamedTuple):
    """A node in memory: its axes from slowest to fastest, and no buffer while only proposed."""

    node: Node
    order: Axes
    buffer: Buffer | None = None

    def view(self, order: Axes | None = None) -> View:
        """View it with one axis per axis of the node, in the given order."""
        assert self.buffer is not None
        shape = tuple(self.node.shape[axis] for axis in self.order)
        return View(self.buffer, shape, tuple(map(self.order.index, order or self.order)))

    def split(self, summed: Axes) -> tuple[Axes, Axes, Axes] | None:
        """Return the axes before, among and after ``summed``, if a product can use it as it is."""
        places = sorted(map(self.order.index, summed))
        start, stop = (places[0], places[-1] + 1) if places else (0, 0)
        before, after = self.order[:start], self.order[stop:]
        if stop - start > len(summed) or (before and after and self.size(after) < _SHORTEST_ROW):
            return None
        return before, self.order[start:stop], after

    def size(self, axes: Axes) -> int:
        return math.prod(self.node.shape[axis] for axis in axes)


def lower(graph: Graph, phases: Sequence[Sequence[Node]]) -> Program:
    """Compile the nodes of each phase. A phase may reuse the work of the ones before it."""
    return _Lowering(graph, phases).program()


class _Lowering:
    def __init__(self, graph: Graph, phases: Sequence[Sequence[Node]]) -> None:
        self.phases = phases
        self.copies: dict[Node, list[_Stored]] = {}
        self.ports: dict[Node, View] = {}
        self.instructions: list[Instruction] = []
        self.flops = 0
        self.work: list[list[Node]] = []
        needed: set[Node] = set()
        for outputs in phases:
            new = set(outputs) - needed
            for node in reversed(graph.nodes):
                if node in new:
                    new.update(operand for operand in node.operands if operand not in needed)
            needed |= new
            self.work.append(sorted(new, key=lambda node: node.index))
        self.demands = _demands([node for node in graph.nodes if node in needed])

    def program(self) -> Program:
        stages = []
        for outputs, nodes in zip(self.phases, self.work):
            self.instructions = []
            for node in nodes:
                self.copies[node] = getattr(self, f"_{node.operation}")(node)
            for node in outputs:
                self.ports[node] = self._store(_Stored(node, tuple(range(len(node.shape))))).view()
            stages.append(self.instructions)
        return Program(stages, self.ports, self.flops)

    def _input(self, node: Node) -> list[_Stored]:
        stored = _allocate(node, tuple(range(len(node.shape))))
        self.ports[node] = stored.view()
        return [stored]

    def _conjugate(self, node: Node) -> list[_Stored]:
        return []  # It is made when a layout is asked for, in the same pass as the transposition.

    def _sum(self, node: Node) -> list[_Stored]:
        def renamed(stored: _Stored, axes: Axes) -> _Stored:
            return _Stored(node, tuple(map(axes.index, stored.order)), stored.buffer)

        terms = [
            renamed(self._store(_Stored(x, self._orders(x)[0])), axes)
            for x, axes in zip(node.operands, node.axes)
        ]
        if node.routes == (None,) and node.factor == 1:
            return terms
        result = _allocate(node, min((t.order for t in terms), key=lambda o: self._misses(node, o)))
        views = [term.view(result.order) for term in terms]
        if any(node.routes):
            self._emit(np.copyto, result.view(), 0)
            for view, route in zip(views, node.routes):
                self._emit(add_routed, result.view(), view, rounds(route))
            views = [result.view()]
        total, *rest = views
        for term in rest:
            self._emit(np.add, total, term, result.view())
            total = result.view()
        if node.factor != 1:
            self._emit(np.multiply, total, node.factor, result.view())
        return [result]

    def _contract(self, node: Node) -> list[_Stored]:
        _, side, left, right, order = min(self._products(node), key=lambda option: option[0])
        left, right, result = self._store(left), self._store(right), _allocate(node, order)
        rows_before, summed, rows_after = _sizes(left, node.axes[side])
        loops, _, columns = _sizes(right, node.axes[1 - side])
        rows = rows_before * rows_after
        self.flops += 8 * node.batch * rows * summed * loops * columns
        first = _matrix(left, summed, rows, transposed=rows_before > 1).transposed()
        if loops > 1 and columns > 1:
            first = first._replace(shape=(1, *first.shape), axes=(0, *(a + 1 for a in first.axes)))
            second = _shaped(right, loops, summed, columns)
            self._emit(np.matmul, first, second, _shaped(result, loops, rows, columns))
        else:
            second = _matrix(right, summed, loops * columns, transposed=loops > 1)
            self._emit(np.matmul, first, second, _shaped(result, rows, loops * columns))
        return [result]

    def _products(self, node: Node) -> Iterator[tuple[float, int, _Stored, _Stored, Axes]]:
        """Yield ways to write a contraction as left @ right, each with the entries it copies."""
        free = node.free(0), node.free(1)
        target = [{a: i + s * len(free[0]) for i, a in enumerate(free[s])} for s in (0, 1)]
        wanted = self.demands.get(node, [()])[0]
        # The orders of the summed axes that either operand has already, as pairs of axes.
        pairs = list(zip(*node.axes))
        sequences = dict.fromkeys(
            tuple(sorted(pairs, key=lambda pair: order.index(pair[s])))
            for s in (0, 1)
            for order in self._orders(node.operands[s])
        )

        def layouts(s: int, summed: Axes, wanted_last: bool) -> Iterator[_Stored]:
            operand = node.operands[s]
            for stored in self.copies[operand]:
                if (parts := stored.split(summed)) and parts[1] == summed:
                    yield stored
            source = self._orders(operand)[0]
            kept = [axis for axis in source if axis not in summed]
            kept.sort(key=lambda axis: (target[s][axis] in wanted) == wanted_last)
            fastest_is_summed = bool(source) and source[-1] in summed
            yield _Stored(operand, (*kept, *summed) if fastest_is_summed else (*summed, *kept))

        for side, sequence in itertools.product((0, 1), sequences):
            summed = [tuple(pair[s] for pair in sequence) for s in (side, 1 - side)]
            for left, right in itertools.product(
                layouts(side, summed[0], True), layouts(1 - side, summed[1], False)
            ):
                above, _, below = left.split(summed[0]) or ((), (), ())
                before, _, after = right.split(summed[1]) or ((), (), ())
                if above and below:
                    continue
                loops, columns = (before, after) if after else ((), before)
                order = (
                    *(target[1 - side][a] for a in loops),
                    *(target[side][a] for a in above + below),
                    *(target[1 - side][a] for a in columns),
                )
                cost = sum(x.size(x.order) for x in (left, right) if x.buffer is None)
                cost += self._misses(node, order) * math.prod(node.shape)
                # Each turn of a loop reads the left operand again.
                cost += (right.size(loops) - 1) * (64 + left.size(left.order) // 2)
                yield cost, side, left, right, order

    def _misses(self, node: Node, order: Axes) -> int:
        """Count the later products that could not use ``node`` in this layout."""
        stored = _Stored(node, order)
        return sum(stored.split(summed) is None for summed in self.demands.get(node, ()))

    def _orders(self, node: Node) -> list[Axes]:
        return [stored.order for stored in self.copies[node] or self.copies[node.operands[0]]]

    def _store(self, wanted: _Stored) -> _Stored:
        """Return a node in the wanted layout, copying it if it is not there yet."""
        node = wanted.node
        for stored in self.copies[node]:
            if stored.order == wanted.order:
                return stored
        conjugate = node.operation == "conjugate"
        sources = self.copies[node.operands[0] if conjugate else node]
        source = max(sources, key=lambda stored: _common_tail(stored.order, wanted.order))
        result = _allocate(node, wanted.order)
        if conjugate:
            self._emit(np.conjugate, source.view(result.order), result.view())
        else:
            self._emit(np.copyto, result.view(), source.view(result.order))
        self.copies[node].append(result)
        return result

    def _emit(self, function: Callable[..., object], *arguments: object) -> None:
        self.instructions.append(Instruction(function, arguments))


def _demands(nodes: Sequence[Node]) -> dict[Node, list[Axes]]:
    """Return, for each node, the sets of its axes that later products sum over."""
    demands: dict[Node, list[Axes]] = {}
    for node in reversed(nodes):
        for operand, axes in zip(node.operands, node.axes):
            if node.operation == "contract":
                new = [axes]
            else:
                new = [tuple(axes[a] for a in summed) for summed in demands.get(node, ())]
            known = [*(tuple(sorted(summed)) for summed in new), *demands.get(operand, ())]
            if known:
                demands[operand] = list(dict.fromkeys(known))
    return demands


def _allocate(node: Node, order: Axes) -> _Stored:
    return _Stored(node, order, Buffer(node.batch, math.prod(node.shape)))


def _sizes(stored: _Stored, summed: Axes) -> list[int]:
    return [stored.size(axes) for axes in stored.split(summed) or ()]


def _shaped(stored: _Stored, *shape: int) -> View:
    assert stored.buffer is not None
    return View(stored.buffer, shape, tuple(range(len(shape))))


def _matrix(stored: _Stored, rows: int, columns: int, transposed: bool) -> View:
    if transposed:
        return _shaped(stored, columns, rows).transposed()
    return _shaped(stored, rows, columns)


def _common_tail(first: Axes, second: Axes) -> int:
    pairs = zip(reversed(first), reversed(second))
    return len(list(itertools.takewhile(lambda pair: pair[0] == pair[1], pairs)))
