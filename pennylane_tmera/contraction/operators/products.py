"""Products of operators on disjoint sites. None need be Hermitian."""

import math
from collections.abc import Iterable
from functools import cache, reduce
from typing import NamedTuple

import numpy as np

from ..._algebra import dagger
from ...geometry.network import Site, Sites, Size, moved
from ..wiring import Wiring

#: Matrices with at most this many rows get their exact norm, and larger ones a cheap bound.
_EXACT_ROWS = 16


class LazyOperator(NamedTuple):
    """An operator that is too wide for a matrix, kept as an uncontracted network.

    Attributes:
        layer: The layer of the map that it has last gone through.
        wiring: That map.
        copies: Which copy of each tensor the map uses.
        parts: The operators on its kept legs, in order.
    """

    layer: int
    wiring: Wiring
    copies: tuple[int, ...]
    parts: tuple["np.ndarray | LazyOperator", ...]


class Factor(NamedTuple):
    """An operator on some sites."""

    sites: Sites
    operator: np.ndarray | LazyOperator


class Product(NamedTuple):
    """A multiple of factors on disjoint sites."""

    weight: complex
    factors: tuple[Factor, ...]

    @property
    def support(self) -> Sites:
        """Its sites, sorted."""
        return tuple(sorted(site for factor in self.factors for site in factor.sites))

    @property
    def matrices(self) -> list[np.ndarray]:
        """The factors that are matrices."""
        return [f.operator for f in self.factors if isinstance(f.operator, np.ndarray)]

    def shifted(self, offset: Site, size: Size, share: float = 1) -> "Product":
        """Return a share of a translate."""
        factors = (Factor(moved(sites, offset, size), operator) for sites, operator in self.factors)
        return Product(share * self.weight, tuple(factors))

    def number(self, tolerance: float) -> complex | None:
        """Return its value if it is a multiple of the identity, which no state can change."""
        if len(matrices := self.matrices) < len(self.factors):
            return None
        # The terms with at least one factor's rest, added up factor by factor.
        number, error = self.weight, 0.0
        for matrix in matrices:
            mean = complex(np.trace(matrix)) / len(matrix)
            rest = _row_sum(matrix - mean * np.eye(len(matrix)))
            number, error = number * mean, error * (abs(mean) + rest) + abs(number) * rest
        return number if error <= tolerance else None


def bound(products: Iterable[Product]) -> float:
    """Return a bound on a sum of products of matrices, in any state."""

    def size(matrix: np.ndarray) -> float:
        return float(np.linalg.norm(matrix, 2)) if len(matrix) <= _EXACT_ROWS else _row_sum(matrix)

    return sum(abs(p.weight) * math.prod(map(size, p.matrices)) for p in products)


def hermitian_parts(matrix: np.ndarray) -> np.ndarray:
    """Return the Hermitian H and K with matrix = H + iK."""
    return np.array([matrix + dagger(matrix), 1j * (dagger(matrix) - matrix)]) / 2


@cache
def parity(qubits: int) -> np.ndarray:
    """Return Z on all qubits of a site. The array is cached, so ``is`` recognises it."""
    return reduce(np.kron, [np.diag([1.0, -1.0])] * qubits, np.eye(1))


def _row_sum(matrix: np.ndarray) -> float:
    return float(abs(matrix).sum(axis=1).max())
