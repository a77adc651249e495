"""Turn the terms of an observable into the products that ascend."""

import itertools
from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np

from .._algebra import decompose, pauli_matrix
from ..contraction.operators.products import Factor, Product, hermitian_parts
from ..geometry.network import Sites
from ..problem.coordinates import UserLattice
from ..problem.operator_products import OperatorProduct

#: The sites of a term that are further apart than this ascend as separate factors.
_NEAR = 2
#: Near factors on at most this many qubits become one, so that terms on the same sites add up.
_MERGED_QUBITS = 6
#: The share of an operator's size that counts as rounding.
_ROUNDING = 1e-10


def products_of(
    terms: Sequence[OperatorProduct], offsets: Sites, lattice: UserLattice
) -> list[Product]:
    """Return the mean of a sum of terms over some offsets, on the sites of the network."""
    products, width = [], lattice.network_width
    for term, offset in itertools.product(terms, offsets):
        factors = term._replace(coefficient=1).shifted(offset, lattice).on_network(lattice)
        sites = tuple(site for support, _ in factors for site in support)
        if _near(sites) and len(sites) * width <= _MERGED_QUBITS:
            factors = [(sites, reduce(np.kron, [matrix for _, matrix in factors]))]
        for parts in itertools.product(*(_split(support, m, width) for support, m in factors)):
            weight = term.coefficient * np.prod([part.weight for part in parts]) / len(offsets)
            products.append(Product(weight, tuple(f for part in parts for f in part.factors)))
    return products


def is_hermitian(terms: Sequence[OperatorProduct], lattice: UserLattice) -> bool:
    """Whether a sum of terms is Hermitian: its value on a random product state must be real.

    Terms on different sites cannot cancel, so each set of sites is checked alone. The value of a
    long product is tiny, so values are kept as logarithms.
    """
    rng, side = np.random.default_rng(0), 2**lattice.network_width
    vectors: dict[tuple, np.ndarray] = {}
    logarithms: dict[Sites, list[complex]] = {}
    largest = max((abs(term.coefficient) for term in terms), default=0)
    for term in terms:
        values = []
        for sites, matrix in term.on_network(lattice):
            states = (vectors.setdefault(s, rng.normal(size=(side, 2)) @ [1, 1j]) for s in sites)
            vector = reduce(np.kron, states)
            values.append(np.vdot(vector, matrix @ vector))
        if all(values) and abs(term.coefficient) > 1e-4 * _ROUNDING * largest:
            logarithms.setdefault(term.sites, []).append(np.log(values).sum())
    for logs in logarithms.values():
        scaled = np.exp(np.subtract(logs, np.real(logs).max()))
        if not abs(scaled.sum().imag) <= 10 * _ROUNDING * abs(scaled).sum():
            return False
    return True


def _near(sites: Sites) -> bool:
    return max(max(axis) - min(axis) for axis in zip(*sites)) <= _NEAR


def _split(sites: Sites, matrix: np.ndarray, width: int) -> Iterator[Product]:
    """Yield a matrix on near sites whole, and one on distant sites as Pauli words."""
    if _near(sites):
        yield Product(1, (Factor(sites, matrix),))
        return
    real, imaginary = map(decompose, hermitian_parts(matrix))
    for word in real | imaginary:
        letters = (pauli_matrix(word[k : k + width]) for k in range(0, len(word), width))
        weight = complex(real.get(word, 0), imaginary.get(word, 0))
        yield Product(weight, tuple(Factor((site,), m) for site, m in zip(sites, letters)))
