"""Operators as dense terms: a matrix for each tuple of sites, the first site most significant."""

import numbers
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from .._algebra import pauli_matrix
from .._limits import LimitError
from ..geometry.network import Site, Sites, moved

Terms = dict[tuple[Site, ...], np.ndarray]

#: The largest dense term, in rows: ten qubits.
MOST_ROWS = 1024


def summands(
    operator: Any, factor: Any = 1, expand: bool = True
) -> Iterator[tuple[Any, tuple[Hashable, ...], Any]]:
    """Yield the parts of a PennyLane operator as (coefficient, wires, Pauli letters or operator).

    Coefficients stay in their framework. A constant has no wires. Without ``expand``, products
    stay as they were written.
    """
    import pennylane as qml

    if expand and operator.pauli_rep is not None:
        for word, coefficient in operator.pauli_rep.items():
            yield factor * coefficient, tuple(word), "".join(word.values())
    elif isinstance(operator, qml.ops.SProd):
        yield from summands(operator.base, factor * operator.scalar, expand)
    elif isinstance(operator, qml.ops.Sum):
        for summand in operator.operands:
            yield from summands(summand, factor, expand)
    else:
        yield factor, tuple(operator.wires), operator


def dense(coefficient: Any, wires: Sequence[Hashable], part: Any) -> np.ndarray:
    """Return the matrix of one of ``summands``."""
    import pennylane as qml

    check_size(len(wires), 2)
    matrix = pauli_matrix(part) if isinstance(part, str) else qml.matrix(part)
    if not isinstance(coefficient, numbers.Complex) or type(matrix) is not np.ndarray:
        coefficient, matrix = qml.math.unwrap([coefficient, matrix])
    return complex(coefficient) * np.asarray(matrix)


def operator_terms(operator: Any) -> Iterator[tuple[tuple[Hashable, ...], np.ndarray]]:
    """Yield the parts of a PennyLane operator as (wires, matrix)."""
    for coefficient, wires, part in summands(operator):
        yield wires, dense(coefficient, wires, part)


def check_size(sites: int, levels: int) -> None:
    """Refuse a term too large to hold as a dense matrix."""
    if levels**sites > MOST_ROWS:
        most = int(np.log(MOST_ROWS + 0.5) / np.log(levels))
        raise LimitError(
            f"A term may act on at most {most} sites of {levels} levels, got one on {sites}. "
            "A MERA's causal cones are narrow only for local terms, and a Jordan–Wigner string "
            "counts with all its sites."
        )


def embed(
    matrix: np.ndarray, sites: Sequence[Hashable], onto: Sequence[Hashable], levels: int
) -> np.ndarray:
    """Write a term as a matrix on the sites ``onto``, which include its own."""
    if tuple(sites) == tuple(onto):
        return matrix
    order = [*sites, *(site for site in onto if site not in sites)]
    padded = np.kron(matrix, np.eye(levels ** (len(onto) - len(sites))))
    axes = [order.index(site) + side for side in (0, len(onto)) for site in onto]
    return padded.reshape((levels,) * len(axes)).transpose(axes).reshape(padded.shape)


def pad(matrix: np.ndarray, sites: int, levels: int, energy: float) -> np.ndarray:
    """Extend a term to whole qubits, with ``energy`` for every state that has an unused level."""
    shape = (2 ** (levels - 1).bit_length(),) * sites
    rows = np.ravel_multi_index(tuple(np.indices((levels,) * sites)), shape).ravel()
    padded = energy * np.eye(np.prod(shape), dtype=complex)
    padded[np.ix_(rows, rows)] = matrix
    return padded


def merge_translates(terms: Iterable[tuple[Sites, np.ndarray]], levels: int, cell: Site) -> Terms:
    """Add up terms on as few supports as possible, shifting each by whole cells as it suits.

    The sum over the translates stays the same. Supports come out sorted, from the first cell.
    """
    merged: Terms = {}
    for sites, matrix in sorted(terms, key=lambda term: -len(term[0])):
        in_cell = tuple(sorted(in_first_cell(sites, cell)))
        support, placed = next(
            (support, placed)
            for support in (*merged, in_cell)
            for placed in translates_within(sites, support, cell)
        )
        merged[support] = merged.get(support, 0) + embed(matrix, placed, support, levels)
    return merged


def in_first_cell(sites: Sites, cell: Site) -> Sites:
    """Shift some sites by whole cells until the least of them lies in the first."""
    return moved(sites, tuple(x % n - x for x, n in zip(min(sites), cell)))


def translates_within(sites: Sites, support: Sites, cell: Site) -> Iterator[Sites]:
    """Yield the translates of some sites by whole cells that lie within a support."""
    for anchor in support:
        offset = tuple(a - x for a, x in zip(anchor, min(sites)))
        whole = not any(d % n for d, n in zip(offset, cell))
        if whole and set(placed := moved(sites, offset)) <= set(support):
            yield placed


def hermitian(matrix: np.ndarray, name: str, scale: float) -> np.ndarray:
    """Return a matrix without its rounding errors, or refuse it if it is not Hermitian."""
    if not np.isfinite(matrix).all():
        raise ValueError(f"{name} must be finite, got NaN or infinity. Check its coefficients.")
    if (error := abs(matrix - matrix.conj().T).max()) > 1e-10 * scale:
        raise ValueError(
            f"{name} must be Hermitian, but differs from its adjoint by {error:.1e}. "
            "Add the adjoint, or check for a missing factor of i."
        )
    return (matrix + matrix.conj().T) / 2
