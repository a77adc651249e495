"""Ascending: expectation values of products of local operators, by the adjoint of Eq. (3).

The factors of a product ascend separately until their cones meet. So a correlator never needs the
joint state of two distant cones, which has χ⁸ entries or more. Where many meet, as in a string,
they go on as one ``LazyOperator``, which is contracted once it is narrow.
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from typing import Any

import numpy as np

from ..._limits import Limits, check_bytes
from ...ansatz.parametrisation import Parametrisation
from ...geometry.cones import Block, classify, lasting_width, placements
from ...geometry.network import Sites
from ...models.terms import embed
from ...noise.channel import read_out
from ...noise.rates import Noise
from ..engine import check_tensors
from ..evaluation import check_noisy, gate_errors
from ..steady_state import SteadyStates
from ..wiring import wire
from .clusters import Cluster, clusters
from .lift import Lift
from .products import Factor, LazyOperator, Product, bound, parity

#: This many products on the same sites are summed into one dense operator. That keeps the cost of
#: a mean over translates logarithmic in the distance, though each placement doubles the products.
_MOST_PRODUCTS = 256
#: A product is done once it is this close to a multiple of the identity.
_TOLERANCE = 1e-14
#: What a repeating layer leaves on the same classes so often is measured on its steady states.
#: By then the wide classes, whose share at least halves each time, have dropped out.
_REPEATS = 50
#: The bytes of ascended factors that are kept, since correlators at all distances share them.
_REMEMBERED = 64e6
#: Two factors that meet become one matrix if that has at most this many qubits.
_PAIR_QUBITS = 10
#: More factors do so only up to this many qubits.
_FEW_QUBITS = 5


class Ascent:
    """Evaluates sums of products on one state.

    A ``stride`` above 0 asks for the mean over the translates by its multiples, as in ``Block``.

    Attributes:
        stack: Its geometry.
        steady: The steady states of its last layer, if that repeats.
    """

    def __init__(
        self, parametrisation: Parametrisation, weights: Any, noise: Noise | None, limits: Limits
    ) -> None:
        self._layout = layout = parametrisation.layout
        self.stack, self._noise, self._limits = layout.stack, noise, limits
        if not check_noisy(parametrisation, noise):
            check_tensors(layout, limits)
        gates = parametrisation.matrices(weights := parametrisation.check(weights))
        damping = (
            errors.damping() if (errors := gate_errors(parametrisation, weights, noise)) else None
        )
        self._lift = Lift(layout, gates, damping, limits)
        self.steady = SteadyStates(layout, gates, damping, limits)
        self._keeps_parity = layout.symmetry.keeps_parity and not damping
        self._narrow = lasting_width(self.stack.network)
        self._known: dict[tuple, np.ndarray] = {}
        self._room = _REMEMBERED

    def value(self, products: Sequence[Product], stride: int) -> complex:
        """Return the expectation value of a sum on the physical sites."""
        stack, total = self.stack, 0j
        starts, stride = placements(stack.network, 0, stride)
        products = list(map(self.read_out, products))
        products, tolerance = self._placed(products, starts, 0), _TOLERANCE * bound(products)
        seen: dict[tuple[Sites, int], int] = {}
        for level in itertools.count():
            products = list(self._collected(products, level, stride))
            since = (seen.setdefault((p.support, stride), level) for p in products)
            if level > max([stack.layers, *since]) + _REPEATS or not products:
                break
            offsets, stride = placements(stack.network, level + 1, stride)
            placed, products = self._placed(products, offsets, level), []
            for ascended in (self.ascend(level, product) for product in placed):
                if (number := ascended.number(tolerance)) is None:
                    products.append(ascended)
                else:
                    total += number
        return total + sum(self.on_steady(products, level, stride))

    def on_steady(self, products: Sequence[Product], level: int, stride: int) -> list[complex]:
        """Return the value of each product in the steady state of its class."""
        products = [self.classed(product, level, stride) for product in products]
        states = self.steady([Block(product.support, stride) for product in products])
        return [complex(np.vdot(rho, self.dense(p, level))) for p, rho in zip(products, states)]

    def read_out(self, product: Product) -> Product:
        """Return what the machine measures in place of a product, in the basis of the gates."""
        weight, factors, conserved = product.weight, [], parity(self._layout.qubits[0])
        for (sites, _), given in zip(product.factors, product.matrices):
            matrix = read_out(self._layout.symmetry.from_axis(given), self._noise)
            if self._keeps_parity and _is_multiple(matrix, conserved):
                weight, matrix = weight * matrix[0, 0], conserved
            factors.append(Factor(sites, matrix))
        return Product(weight, tuple(factors))

    def classed(self, product: Product, level: int, stride: int) -> Product:
        """Move a product onto its class. A string stays, since few others would share that."""
        if self._is_wide(product):
            return product
        period, size = self.stack.period(level, stride), self.stack.level(level)
        sites, ordered = classify(set(product.support), period, size)
        moved = dict(zip(ordered, sites))
        factors = (Factor(tuple(moved[s] for s in f.sites), f.operator) for f in product.factors)
        return Product(product.weight, tuple(factors))

    def ascend(self, level: int, product: Product) -> Product:
        """Ascend the factors of a level, jointly where their cones share a tensor."""
        layer, (weight, factors) = min(level + 1, self.stack.layers), product
        fine, coarse = map(parity, self._layout.qubits[layer - 1 : layer + 1])
        conserved = fine if self._keeps_parity else None
        meeting, passed = clusters(self.stack.layer(level + 1), factors, conserved)
        above = [self._lifted(layer, cluster) for cluster in meeting]
        for tensor in passed:
            spec = self._layout.specs[layer, tensor.kind]
            weight *= (-1) ** int(spec.ones[spec.copy(tensor)].sum())
            above.append(Factor((tensor.coarse or (),), coarse))
        return Product(weight, tuple(above))

    def dense(self, product: Product, level: int) -> np.ndarray:
        """Return a product as one matrix on its support."""
        side, sites = 2 ** self._layout.qubits[min(level, self.stack.layers)], product.support
        check_bytes("This expectation value", 3 * 16 * side ** (2 * len(sites)), self._limits)
        covered = [site for factor in product.factors for site in factor.sites]
        matrices = (self._lift(x) if isinstance(x, LazyOperator) else x for _, x in product.factors)
        return embed(product.weight * reduce(np.kron, matrices), covered, sites, side)

    def _placed(self, products: Iterable[Product], offsets: Sites, level: int) -> list[Product]:
        size, share = self.stack.level(level), 1 / len(offsets)
        return [p.shifted(offset, size, share) for p in products for offset in offsets]

    def _collected(self, products: Sequence[Product], level: int, stride: int) -> Iterator[Product]:
        """Move each product onto its class, and add up those of a class where that pays."""
        classes: dict[tuple[Sites, int], list[Product]] = {}
        for product in (self.classed(product, level, stride) for product in products):
            if self._is_wide(product) or len(product.matrices) < len(product.factors):
                yield product
            else:
                classes.setdefault((product.support, len(product.factors)), []).append(product)
        for (sites, factors), members in classes.items():
            if len(members) > 1 and (factors == 1 or self._worth_adding(members, level)):
                matrix = reduce(np.add, (self.dense(product, level) for product in members))
                yield Product(1, (Factor(sites, matrix),))
            else:
                yield from members

    def _worth_adding(self, members: Sequence[Product], level: int) -> bool:
        qubits = self._layout.qubits[min(level, self.stack.layers)] * len(members[0].support)
        few = len(members[0].factors) == 2 or qubits <= _PAIR_QUBITS
        return few and len(members) >= _MOST_PRODUCTS

    def _is_wide(self, product: Product) -> bool:
        return sum(len(factor.sites) for factor in product.factors) > 4 * self._narrow

    def _lifted(self, layer: int, cluster: Cluster) -> Factor:
        tensors, factors = cluster
        coarse = tuple(t.coarse for t in tensors if t.coarse is not None)
        sites = tuple(site for factor in factors for site in factor.sites)
        qubits = self._layout.qubits[layer] * len(coarse)
        wiring = wire(sites, tensors, coarse if qubits else ())
        copies = tuple(self._layout.specs[layer, t.kind].copy(t) for t in tensors)
        lazy = LazyOperator(layer, wiring, copies, tuple(factor.operator for factor in factors))
        matrices = Product(1, tuple(factors)).matrices
        simple = len(matrices) == len(factors) <= 2
        if len(coarse) > self._narrow and qubits > (_PAIR_QUBITS if simple else _FEW_QUBITS):
            return Factor(coarse, lazy)
        if len(matrices) < len(factors):
            return Factor(coarse, self._lift(lazy))
        key = layer, wiring, copies, *(matrix.astype(complex).tobytes() for matrix in matrices)
        if (lifted := self._known.get(key)) is None:
            lifted = self._lift(lazy)
            if (size := lifted.nbytes + sum(16 * m.size for m in matrices)) < self._room:
                self._known[key], self._room = lifted, self._room - size
        return Factor(coarse, lifted)


def _is_multiple(matrix: np.ndarray, other: np.ndarray) -> bool:
    if matrix.shape != other.shape:
        return False
    return bool(abs(matrix - matrix[0, 0] * other).max() <= _TOLERANCE * abs(matrix[0, 0]))
