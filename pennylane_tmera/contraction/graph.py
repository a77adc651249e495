"""A symbolic graph of tensor contractions that shares repeated work and differentiates itself.

Nothing here holds numbers, so a graph can be built, and its cost read, at any size.
"""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

Axes = tuple[int, ...]
#: Pairs (i, j): member j of an operand's batch is added to member i of the result's.
#: ``None`` adds each member to the one in its own place.
Route = tuple[tuple[int, int], ...] | None


@dataclass(frozen=True, eq=False)
class Node:
    """A batch of tensors in the graph, and how it is computed.

    Attributes:
        index: Its place in the graph. Operands come before their results.
        batch: The number of tensors in it. Contractions pair them one by one.
        shape: The length of each axis of each tensor.
        operation: How it follows from ``operands``.
        operands: The tensors it is computed from.
        axes: Per operand. In a contraction, the axes summed over; the result has the other axes
            of the first operand and then those of the second. In a sum, the operand's axis for
            each axis of the result.
        factor: What a sum is multiplied by.
        routes: Per operand of a sum, which members go where.
    """

    index: int
    batch: int
    shape: tuple[int, ...]
    operation: Literal["input", "conjugate", "contract", "sum"]
    operands: tuple["Node", ...] = ()
    axes: tuple[Axes, ...] = ()
    factor: float = 1.0
    routes: tuple[Route, ...] = ()

    def free(self, side: int) -> Axes:
        """Return the axes of an operand that a contraction keeps."""
        return tuple(a for a in range(len(self.operands[side].shape)) if a not in self.axes[side])


class Labelled(NamedTuple):
    """A node with a name on each axis and, as a term of a sum, with its route."""

    node: Node
    labels: tuple[Hashable, ...]
    route: Route = None


class Graph:
    """Builds nodes. Asking twice for the same one returns it twice."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self._known: dict[tuple, Node] = {}

    def input(self, batch: int, shape: Sequence[int]) -> Node:
        """Add a tensor whose values are supplied when the graph runs."""
        self.nodes.append(Node(len(self.nodes), batch, tuple(shape), "input"))
        return self.nodes[-1]

    def conjugate(self, node: Node) -> Node:
        """Return the complex conjugate."""
        return self._node(node.batch, node.shape, "conjugate", (node,))

    def contract(self, a: Labelled, b: Labelled) -> Labelled:
        """Sum the product of two tensors over the labels they share."""
        if a.node.operation == b.node.operation == "conjugate":
            # The ket side has probably done this work already.
            kets = (Labelled(x.node.operands[0], x.labels) for x in (a, b))
            node, labels, _ = self.contract(*kets)
            return Labelled(self.conjugate(node), labels)
        if a.node.index > b.node.index:
            a, b = b, a
        shared = [label for label in a.labels if label in b.labels]
        axes = tuple(tuple(map(x.labels.index, shared)) for x in (a, b))
        kept = [leg for x in (a, b) for leg in zip(x.labels, x.node.shape) if leg[0] not in shared]
        shape = tuple(n for _, n in kept)
        node = self._node(a.node.batch, shape, "contract", (a.node, b.node), axes)
        return Labelled(node, tuple(label for label, _ in kept))

    def sum(
        self, terms: Sequence[Labelled], labels: Sequence[Hashable], batch: int, factor: float = 1
    ) -> Node:
        """Return a multiple of a sum of tensors, with its axes in the order of ``labels``."""
        operands = tuple(term.node for term in terms)
        axes = tuple(tuple(map(term.labels.index, labels)) for term in terms)
        shape = tuple(operands[0].shape[axis] for axis in axes[0])
        in_place = tuple((i, i) for i in range(batch))
        routes = tuple(
            None if term.route == in_place and term.node.batch == batch else term.route
            for term in terms
        )
        if (axes, routes, factor) == ((_all_axes(operands[0]),), (None,), 1):
            return operands[0]
        return self._node(batch, shape, "sum", operands, axes, factor, routes)

    def derivatives(
        self, seeds: Iterable[tuple[Node, Node]], inputs: Iterable[Node]
    ) -> dict[Node, Node]:
        """Differentiate Σ node · seed, over all pairs and entries, by the inputs it depends on.

        Conjugates are held fixed. For a real function this halves the work and loses nothing:
        the derivative by a conjugate is the conjugate of the derivative.
        """
        active = set(inputs)
        for node in self.nodes:
            if node.operation != "conjugate" and not active.isdisjoint(node.operands):
                active.add(node)
        terms: dict[Node, list[Labelled]] = {}
        for node, seed in seeds:
            terms.setdefault(node, []).append(Labelled(seed, _all_axes(node)))
        found = {}
        for node in self.nodes[::-1]:
            if node not in terms or node not in active:
                continue
            total = self.sum(terms.pop(node), _all_axes(node), node.batch, node.factor)
            if node.operation == "input":
                found[node] = total
            for side, operand in enumerate(node.operands):
                if operand in active:
                    terms.setdefault(operand, []).append(self._pull_back(node, side, total))
        return found

    def _pull_back(self, node: Node, side: int, derivative: Node) -> Labelled:
        """Return the derivative by one operand, labelled with that operand's axes."""
        if node.operation == "sum":
            route = node.routes[side]
            return Labelled(derivative, node.axes[side], route and tuple((j, i) for i, j in route))
        other = 1 - side
        partner = dict(zip(node.axes[other], node.axes[side]))
        labels = tuple(partner.get(a, ~a) for a in _all_axes(node.operands[other]))
        result = tuple(a if s == side else ~a for s in (0, 1) for a in node.free(s))
        return self.contract(Labelled(derivative, result), Labelled(node.operands[other], labels))

    def _node(self, *recipe: Any) -> Node:
        if recipe not in self._known:
            self._known[recipe] = Node(len(self.nodes), *recipe)
            self.nodes.append(self._known[recipe])
        return self._known[recipe]


def _all_axes(node: Node) -> Axes:
    return tuple(range(len(node.shape)))
