"""Expectation values of products of local operators, by ascending them through the layers.

The factors of a product ascend separately until their cones meet. So a correlator never needs the
joint state of two distant cones, which has χ⁸ entries or more.
"""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from .._checks import LimitError, format_bytes
from ..ansatz.layout import Layout
from ..ansatz.tensors import PerTensor
from ..geometry.cones import classify, cone
from ..geometry.network import Sites, Tensor, grid, shift
from ..models.terms import embed
from .graph import Graph, Node
from .lowering import lower
from .program import Machine, Program
from .wiring import Wiring, ascend_map, wire

#: So many products on the same sites are added up into one dense operator. That keeps the cost of
#: a mean over translates logarithmic in the distance, though each placement doubles the products.
_MOST_PRODUCTS = 256
#: A repeating layer is applied until an operator is this close to a multiple of the identity.
_TOLERANCE, _MOST_REPEATS = 1e-14, 20_000


class Factor(NamedTuple):
    """An operator on some sites."""

    sites: Sites
    matrix: np.ndarray


#: Factors on disjoint sites.
Product = tuple[Factor, ...]


class Ascent:
    """Evaluates sums of products on one state.

    Args:
        layout: The ansatz.
        tensors: Its tensors.
        average: Whether to take the mean over all translates.
        max_memory: The bytes beyond which a contraction is refused.
    """

    def __init__(
        self, layout: Layout, tensors: PerTensor, average: bool, max_memory: float
    ) -> None:
        self._layout, self._stack, self._tensors = layout, layout.stack, tensors
        self._average, self._max_memory = average, max_memory
        self._machine = lru_cache(maxsize=64)(Machine)

    def value(self, products: Sequence[Product]) -> float:
        """Return the expectation value of the sum."""
        stack, total = self._stack, 0.0
        # With weights of their own in every cell, all translates differ from the start.
        spread = (
            (stack.network.cell,) * stack.network.dimension if stack.homogeneous else stack.size
        )
        products = self._placed(products, grid(spread or ()), 0)
        scale = sum(math.prod(abs(f.matrix).max() for f in product) for product in products)
        for level in range(stack.layers + _MOST_REPEATS * stack.repeating):
            offsets = grid(
                (stack.network.scale if stack.homogeneous else 1,) * stack.network.dimension,
                stack.network.cell,
            )
            placed = self._placed(self._collected(products, level), offsets, level)
            products = []
            for product in placed:
                ascended = self._ascend(min(level + 1, stack.layers), level, product)
                numbers = [_number(f.matrix, _TOLERANCE * scale) for f in ascended]
                if len(ascended) == 1 or not self._layout.qubits[min(level + 1, stack.layers)]:
                    if None not in numbers:
                        total += math.prod(numbers).real
                        continue
                products.append(ascended)
            if not products:
                return float(total)
        raise ArithmeticError("The repeated layer has no steady state for these weights.")

    def _placed(self, products: Sequence[Product], offsets: Sites, level: int) -> list[Product]:
        """Return each product at each offset with its share, if a mean is wanted."""
        if not self._average:
            return list(products)
        size = self._stack.level(level)
        return [
            tuple(
                Factor(tuple(shift(s, offset, size) for s in sites), m if k else m / len(offsets))
                for k, (sites, m) in enumerate(product)
            )
            for product in products
            for offset in offsets
        ]

    def _collected(self, products: Sequence[Product], level: int) -> Iterator[Product]:
        """Move each product onto its class, and add up those of a class where that pays."""
        stack, classes = self._stack, {}
        period = stack.period(level, self._average and stack.homogeneous)
        for product in products:
            sites, ordered = classify(
                [s for f in product for s in f.sites], period, stack.level(level)
            )
            moved = dict(zip(ordered, sites))
            product = tuple(Factor(tuple(map(moved.get, f.sites)), f.matrix) for f in product)
            classes.setdefault((sites, len(product) == 1), []).append(product)
        side = 2 ** self._layout.qubits[min(level, stack.layers)]
        for (sites, single), members in classes.items():
            if single or len(members) >= _MOST_PRODUCTS:
                self._check(3 * side ** (2 * len(sites)))
                yield (Factor(sites, sum(_dense(product, sites, side) for product in members)),)
            else:
                yield from members

    def _ascend(self, layer: int, level: int, product: Product) -> Product:
        """Ascend the factors, jointly where their cones share a tensor."""
        clusters: list[tuple[set[Tensor], list[Factor]]] = []
        for factor in product:
            tensors, factors = (
                set(cone(self._stack.network, factor.sites, self._stack.level(level))),
                [factor],
            )
            for other in [c for c in clusters if c[0] & tensors]:
                clusters = [c for c in clusters if c is not other]
                tensors, factors = tensors | other[0], other[1] + factors
            clusters.append((tensors, factors))
        return tuple(
            self._contract(layer, sorted(tensors), factors) for tensors, factors in clusters
        )

    def _contract(self, layer: int, tensors: Sequence[Tensor], factors: Sequence[Factor]) -> Factor:
        layout = self._layout
        coarse = tuple(t.coarse for t in tensors if t.coarse is not None)
        fine, above = (2**q for q in layout.qubits[layer - 1 : layer + 1])
        sites = tuple(site for factor in factors for site in factor.sites)
        wiring = wire(sites, tensors, coarse if above > 1 else ())
        program, nodes = _program(wiring, tuple(len(f.sites) for f in factors), fine, above)
        self._check(program.size)
        machine = self._machine(program) if program.size < 2**20 else Machine(program)
        arrays = [
            self._tensors[layer, t.kind][layout.slots[layer, t.kind].copy(t)] for t in tensors
        ]
        for node, array in zip(nodes, [*arrays, *(factor.matrix.T for factor in factors)]):
            machine.ports[node][...] = array.reshape(node.shape)
        machine.run(0)
        return Factor(coarse, machine.ports[nodes[-1]].reshape(above ** len(coarse), -1).T.copy())

    def _check(self, entries: int) -> None:
        if 16 * entries > self._max_memory:
            raise LimitError(
                f"This expectation value needs {format_bytes(16 * entries)} of memory, and the limit "
                f"is {format_bytes(self._max_memory)}. Use fewer sites, or raise max_memory."
            )


@lru_cache(maxsize=1 << 10)
def _program(
    wiring: Wiring, widths: tuple[int, ...], fine: int, coarse: int
) -> tuple[Program, list[Node]]:
    """Compile an ascent. The nodes are the tensors, the transposed factors and the result."""
    graph = Graph()
    shapes = (
        [coarse if leg < wiring.inputs else fine for leg in legs] for _, legs in wiring.tensors
    )
    tensors = [graph.input(1, shape) for shape in shapes]
    factors = [graph.input(1, (fine,) * 2 * width) for width in widths]
    result = ascend_map(graph, wiring, tensors, factors)
    return lower(graph, [[result]]), [*tensors, *factors, result]


def _dense(product: Product, sites: Sites, side: int) -> np.ndarray:
    own = [site for factor in product for site in factor.sites]
    return embed(reduce(np.kron, [factor.matrix for factor in product]), own, sites, side)


def _number(matrix: np.ndarray, tolerance: float) -> complex | None:
    """Return the multiple of the identity that a matrix is, if it is one."""
    mean = np.trace(matrix) / len(matrix)
    return mean if abs(matrix - mean * np.eye(len(matrix))).max() <= tolerance else None
