"""Observables as sums of products on the user's qubits, which can be shifted and multiplied.

Jordan–Wigner strings are attached last, when a product is put on the network. So two odd Fermi
operators can be read apart, moved, and joined.
"""

import itertools
import math
import warnings
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from .._algebra import dagger, pauli_matrix
from .._limits import LimitError
from ..geometry.network import Site, Sites, shift
from ..models.fermions import PARITY, check_even, ladder_words, refusal_in_2d
from ..models.finite import MOST_SITES
from ..models.operators import is_fermionic, read_operator
from ..models.strings import Qubit
from ..models.terms import check_size, dense, embed, pad, summands
from .coordinates import UserLattice

#: An operator on at most this many wires is read as one matrix.
_FEW_WIRES = 4


class LocalFactor(NamedTuple):
    """A matrix on some of the user's qubits. A Fermi operator is ``odd``, and has no string."""

    qubits: tuple[Qubit, ...]
    matrix: np.ndarray
    odd: bool = False


class OperatorProduct(NamedTuple):
    """A product of local factors, which may overlap. It need not be Hermitian."""

    coefficient: complex
    factors: tuple[LocalFactor, ...]

    @property
    def sites(self) -> Sites:
        """The user's sites of its factors, sorted."""
        return tuple(sorted({site for factor in self.factors for site, _ in factor.qubits}))

    @property
    def ladders(self) -> int:
        """The number of its Fermi operators."""
        return sum(factor.odd for factor in self.factors)

    @property
    def hops(self) -> bool:
        """Whether it changes the fermion parity of a site."""
        sites = [factor.qubits[0][0] for factor in self.factors if factor.odd]
        return any(sites.count(site) % 2 for site in sites)

    def adjoint(self) -> "OperatorProduct":
        """Return the Hermitian conjugate."""
        factors = (factor._replace(matrix=dagger(factor.matrix)) for factor in self.factors[::-1])
        return OperatorProduct(np.conj(self.coefficient), tuple(factors))

    def times(self, other: "OperatorProduct") -> "OperatorProduct":
        """Return this product followed by another."""
        return OperatorProduct(self.coefficient * other.coefficient, self.factors + other.factors)

    def shifted(self, offset: Site, lattice: UserLattice) -> "OperatorProduct":
        """Return a translate by some of the user's sites, which wraps round a finite lattice."""
        factors = (
            LocalFactor(
                tuple((shift(site, offset, lattice.size), k) for site, k in qubits), matrix, odd
            )
            for qubits, matrix, odd in self.factors
        )
        return OperatorProduct(self.coefficient, tuple(factors))

    def on_network(self, lattice: UserLattice) -> list[tuple[Sites, np.ndarray]]:
        """Return it as matrices on disjoint network sites. The first has the coefficient."""
        side, owners = 2**lattice.network_width, dict[Site, Sites]()
        matrices: dict[Sites, np.ndarray] = {}
        for factor in _with_strings(self.factors, lattice):
            support, matrix = lattice.term(factor.qubits, factor.matrix)
            if met := {owners[site] for site in support if site in owners}:
                sites = tuple(sorted(set(support).union(*met)))
                check_size(len(sites), side)
                earlier = [embed(matrices.pop(other), other, sites, side) for other in met]
                matrix = reduce(np.matmul, [*earlier, embed(matrix, support, sites, side)])
                support = sites
            matrices[support] = matrix
            owners.update(dict.fromkeys(support, support))
        (sites, matrix), *others = sorted(matrices.items(), key=lambda item: item[0])
        return [(sites, self.coefficient * matrix), *others]


def read_products(observable: Any, lattice: UserLattice) -> list[OperatorProduct]:
    """Read an observable in any of the forms that ``read_operator`` takes."""
    observable = read_operator(observable, "observable", lattice.levels)
    if is_fermionic(observable):
        if lattice.size is None and lattice.dimension == 2:
            raise refusal_in_2d("an infinite 2D ansatz")
        products = [
            OperatorProduct(
                c, tuple(LocalFactor((lattice.qubit(j),), m, odd=True) for j, m in ladders)
            )
            for c, ladders in ladder_words(observable)
        ]
    elif hasattr(observable, "pauli_rep"):
        products = _operator_products(observable, lattice)
    else:
        products = [_dense_product(sites, m, lattice) for sites, m in observable.items()]
        given = {_levels(sites, matrix) for sites, matrix in observable.items()}
        for levels in given - {lattice.levels, 2**lattice.width}:
            warnings.warn(
                f"observable has matrices for {levels} levels, but a site of this ansatz has "
                f"{lattice.levels}, and levels that a matrix lacks count as 0. If your model has "
                f"{levels} levels, use result.ansatz, or give the ansatz levels={levels}.",
                stacklevel=3,
            )
    matrices = (factor.matrix for product in products for factor in product.factors)
    coefficients = np.array([product.coefficient for product in products])
    if not all(np.isfinite(array).all() for array in (coefficients, *matrices)):
        raise ValueError("observable must be finite, got NaN or infinity. Check its coefficients.")
    # A constant sits on a qubit that is in use, where it widens no cone and crosses no edge.
    used = (factor.qubits[0] for product in products for factor in product.factors)
    one = LocalFactor((next(used, (lattice.first_site, 0)),), np.eye(2))
    if not products:
        return [OperatorProduct(0, (one,))]
    return [product._replace(factors=product.factors or (one,)) for product in products]


def sites_of(products: Iterable[OperatorProduct]) -> Sites:
    """Return the user's sites that some products act on, sorted."""
    return tuple(sorted({site for product in products for site in product.sites}))


def _operator_products(operator: Any, lattice: UserLattice) -> list[OperatorProduct]:
    """Read a PennyLane operator. A product on many wires stays one, of its own factors."""
    products = []
    for coefficient, wires, part in summands(operator):
        if len(wires) > _FEW_WIRES and (operands := _operands(part)):
            sums = (_factor_products(operand, lattice) for operand in operands)
            for chosen in itertools.product(*sums):
                weight = math.prod(product.coefficient for product in chosen)
                factors = tuple(factor for product in chosen for factor in product.factors)
                products.append(
                    OperatorProduct(dense(coefficient, (), "").item() * weight, factors)
                )
        else:
            products.append(_operator_product(coefficient, wires, part, lattice))
    return products


def _operands(part: Any) -> Sequence:
    """Return the factors of a product, or of a projector on a basis state."""
    import pennylane as qml

    if isinstance(part, qml.Projector) and len(part.data[0]) == len(part.wires):
        return [qml.Projector([bit], wire) for bit, wire in zip(part.data[0], part.wires)]
    return part.operands if isinstance(part, qml.ops.Prod) else ()


def _factor_products(operand: Any, lattice: UserLattice) -> list[OperatorProduct]:
    """Read a factor as one matrix if it is small, lest a product of sums be multiplied out."""
    if len(operand.wires) > _FEW_WIRES or not operand.wires:
        return _operator_products(operand, lattice)
    return [_operator_product(1, tuple(operand.wires), operand, lattice)]


def _operator_product(
    coefficient: Any, wires: tuple, part: Any, lattice: UserLattice
) -> OperatorProduct:
    qubits = tuple(map(lattice.qubit, wires))
    if len(set(qubits)) < len(qubits):
        raise ValueError(f"The wires of a term must be distinct sites, got {wires!r}.")
    if wires and not isinstance(part, str):
        return OperatorProduct(1, (LocalFactor(qubits, dense(coefficient, wires, part)),))
    factors = (LocalFactor((qubit,), pauli_matrix(part[k])) for k, qubit in enumerate(qubits))
    return OperatorProduct(dense(coefficient, (), part if not wires else "").item(), tuple(factors))


def _dense_product(labels: tuple, matrix: np.ndarray, lattice: UserLattice) -> OperatorProduct:
    sites = lattice.sites(list(labels))
    if matrix.ndim == 3 and len(matrix) == len(sites):
        factors = (_matrix_factor((site,), m, lattice) for site, m in zip(sites, matrix))
        return OperatorProduct(1, tuple(factors))
    return OperatorProduct(1, (_matrix_factor(sites, matrix, lattice),))


def _levels(labels: tuple, matrix: np.ndarray) -> int:
    """Return the levels per site of a matrix on some sites, or of one matrix for each."""
    return matrix.shape[-1] if matrix.ndim == 3 else round(len(matrix) ** (1 / len(labels)))


def _matrix_factor(sites: Sites, matrix: np.ndarray, lattice: UserLattice) -> LocalFactor:
    side = 2**lattice.width
    levels = _levels(sites, matrix)
    if not side // 2 < levels <= side or matrix.shape != (levels ** len(sites),) * 2:
        raise ValueError(
            f"A matrix on {len(sites)} sites of up to {side} levels must have levels**sites "
            f"rows and columns, got shape {matrix.shape}. For a product, list one matrix per site."
        )
    return LocalFactor(tuple(lattice.qubits(sites)), pad(matrix, len(sites), levels, 0.0))


def _with_strings(factors: Iterable[LocalFactor], lattice: UserLattice) -> Iterator[LocalFactor]:
    """Yield the factors, and Z wherever the strings of the odd ones do not cancel in pairs."""
    ends = sorted(lattice.number(factor.qubits[0]) for factor in factors if factor.odd)
    check_even(len(ends), "observable")
    if sum(ends[1::2]) - sum(ends[::2]) > MOST_SITES:
        raise LimitError(
            f"A Jordan–Wigner string may cover {MOST_SITES} orbitals, got one from {ends[0]} to "
            f"{ends[-1]}. Use a shorter distance."
        )
    touched = {lattice.number(qubit) for factor in factors if ends for qubit in factor.qubits}
    for factor in factors:
        if factor.odd:
            before = (n for n in touched if n < lattice.number(factor.qubits[0]))
            yield from (LocalFactor((lattice.numbered(n),), PARITY) for n in before)
        yield factor
    for number in itertools.chain(*map(range, ends[::2], ends[1::2])):
        if number not in touched:
            yield LocalFactor((lattice.numbered(number),), PARITY)
