"""A symbolic graph of tensor contractions that shares repeated work.

Nothing here holds numbers, so a graph can be built, and its cost read, at any size.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

Axes = tuple[int, ...]
#: Pairs (i, j): member j of an operand's batch is added to member i of the result's.
#: ``None`` adds each member to the one in its own place.
Pairing = tuple[tuple[int, int], ...] | None


class Places(NamedTuple):
    """Where a batch lies in a flat table: each member's start, and each axis's stride."""

    starts: tuple[int, ...]
    strides: tuple[int, ...]


_NOWHERE = Places((), ())
#: The fewest multiplications, in all and per entry, at which packing a product pays.
_LEAST_WORK, _LEAST_INTENSITY = 1 << 18, 4


@dataclass(frozen=True, eq=False)
class Node:
    """A batch of tensors in the graph, and how it is computed.

    Attributes:
        index: Its place in the graph. Operands come before their results.
        batch: The number of tensors in it. Contractions pair them one by one.
        shape: The length of each axis of each tensor.
        operation: How it follows from ``operands``.
        parity: If it is 0 or 1, an entry vanishes unless the binary digits of all its indices add
            up to that, modulo 2. Derivatives by such entries are then arbitrary. The axes must
            have lengths 2, 4, 8 and so on.
        operands: The tensors it is computed from.
        axes: Per operand. In a contraction, the axes summed over; the result has the other axes
            of the first operand and then those of the second. In a sum, the operand's axis for
            each axis of the result.
        factor: What a sum is multiplied by.
        pairings: Per operand of a sum, which members go where.
        places: Where a lookup reads from the table.
    """

    index: int
    batch: int
    shape: tuple[int, ...]
    operation: Literal["input", "lookup", "conjugate", "contract", "sum"]
    parity: int | None = None
    operands: tuple["Node", ...] = ()
    axes: tuple[Axes, ...] = ()
    factor: float = 1.0
    pairings: tuple[Pairing, ...] = ()
    places: Places = _NOWHERE

    @property
    def natural(self) -> Axes:
        """Its axes in order."""
        return tuple(range(len(self.shape)))

    @property
    def packed(self) -> bool:
        """Whether it is a contraction that runs faster block by block."""
        if self.operation != "contract" or self.parity is None:
            return False
        sizes = [math.prod(x.shape) for x in (self, *self.operands)]
        work = math.isqrt(math.prod(sizes))
        return work >= max(_LEAST_WORK, _LEAST_INTENSITY * sum(sizes))


class Labelled(NamedTuple):
    """A node with a name on each axis and, as a term of a sum, with its pairing."""

    node: Node
    labels: tuple[Hashable, ...]
    pairing: Pairing = None

    def numbered(self, order: Sequence[Hashable]) -> "Labelled":
        """Replace each label by its place in ``order``."""
        return Labelled(self.node, tuple(map(order.index, self.labels)))


class Graph:
    """Builds nodes. A node that is asked for again is reused, so no work is done twice.

    Attributes:
        nodes: All nodes, operands first.
        constants: The inputs that must be given these values.
    """

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self.constants: dict[Node, np.ndarray] = {}
        self._known: dict[tuple, Node] = {}

    def input(self, batch: int, shape: Sequence[int], parity: int | None = None) -> Node:
        """Add a tensor whose values are supplied when the graph runs."""
        self.nodes.append(Node(len(self.nodes), batch, tuple(shape), "input", parity))
        return self.nodes[-1]

    def constant(self, batch: int, values: np.ndarray, parity: int | None = None) -> Node:
        """Add an input with the same values in each member."""
        return self.stack(np.broadcast_to(values, (batch, *values.shape)), parity)

    def stack(self, values: np.ndarray, parity: int | None = None) -> Node:
        """Add an input whose members have these values."""
        key = values.shape, values.dtype, values.tobytes(), parity
        if key not in self._known:
            self._known[key] = self.input(len(values), values.shape[1:], parity)
            self.constants[self._known[key]] = values
        return self._known[key]

    def lookup(self, places: Places, shape: tuple[int, ...], parity: int | None = None) -> Node:
        """Return tensors that are read from a table when the graph runs, in any layout."""
        return self._node(len(places.starts), shape, "lookup", parity, (), (), 1, (), places)

    def conjugate(self, node: Node) -> Node:
        """Return the complex conjugate."""
        return self._node(node.batch, node.shape, "conjugate", node.parity, (node,))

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
        first, second = a.node.parity, b.node.parity
        parity = None if first is None or second is None else first ^ second
        node = self._node(a.node.batch, shape, "contract", parity, (a.node, b.node), axes)
        return Labelled(node, tuple(label for label, _ in kept))

    def sum(
        self, terms: Sequence[Labelled], labels: Sequence[Hashable], batch: int, factor: float = 1
    ) -> Node:
        """Return a multiple of a sum of tensors, with its axes in the order of ``labels``."""
        operands = tuple(term.node for term in terms)
        axes = tuple(tuple(map(term.labels.index, labels)) for term in terms)
        shape = tuple(operands[0].shape[axis] for axis in axes[0])
        in_place = tuple((i, i) for i in range(batch))
        pairings = tuple(
            None if term.pairing == in_place and term.node.batch == batch else term.pairing
            for term in terms
        )
        if (axes, pairings, factor) == ((operands[0].natural,), (None,), 1):
            return operands[0]
        parity = operands[0].parity if len({x.parity for x in operands}) == 1 else None
        return self._node(batch, shape, "sum", parity, operands, axes, factor, pairings)

    def _node(self, *recipe: Any) -> Node:
        if recipe not in self._known:
            self._known[recipe] = Node(len(self.nodes), *recipe)
            self.nodes.append(self._known[recipe])
        return self._known[recipe]
