"""Operators as dense terms: a matrix for each tuple of sites, the first site most significant."""

import numbers
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np

Site = tuple[int, ...]
Terms = dict[tuple[Site, ...], np.ndarray]

#: The largest dense term, in rows: ten qubits.
MOST_ROWS = 1024


def operator_terms(operator: Any) -> Iterator[tuple[tuple[Hashable, ...], np.ndarray]]:
    """Yield the summands of a PennyLane operator as (wires, matrix). Constants have no wires."""
    import pennylane as qml

    def number(value: Any) -> complex:
        return complex(qml.math.unwrap([value])[0])

    if operator.pauli_rep is not None:
        for word, coefficient in operator.pauli_rep.items():
            wires = tuple(word)
            check_size(len(wires), 2)
            yield wires, number(coefficient) * (word.to_mat(wires) if wires else np.eye(1))
    elif isinstance(operator, qml.ops.SProd):
        for wires, matrix in operator_terms(operator.base):
            yield wires, number(operator.scalar) * matrix
    elif isinstance(operator, qml.ops.Sum):
        for summand in operator.operands:
            yield from operator_terms(summand)
    else:
        check_size(len(operator.wires), 2)
        matrix = qml.math.unwrap([qml.matrix(operator)])[0]
        yield tuple(operator.wires), np.asarray(matrix, complex)


def to_site(label: Any) -> Site:
    """Read an integer or a pair of integers as a lattice site."""
    site = tuple(label) if isinstance(label, tuple | list) else (label,)
    if len(site) not in (1, 2) or not all(isinstance(x, numbers.Integral) for x in site):
        raise ValueError(
            f"A site must be an integer on a chain or a pair (x, y) on a square lattice, got "
            f"{label!r}. Write the term as, say, qml.X(0) @ qml.X(1), or qml.X([(0, 0)]) @ "
            "qml.X([(0, 1)])."
        )
    return tuple(map(int, site))


def check_size(sites: int, levels: int) -> None:
    """Refuse a term too large to hold as a dense matrix."""
    if levels**sites > MOST_ROWS:
        most = int(np.log(MOST_ROWS + 0.5) / np.log(levels))
        raise ValueError(
            f"A term may act on at most {most} sites of {levels} levels, got one on {sites}. "
            "A MERA's causal cones are narrow only for local terms."
        )


def embed(
    matrix: np.ndarray, sites: Sequence[Hashable], onto: Sequence[Hashable], levels: int
) -> np.ndarray:
    """Write a term as a matrix on the sites ``onto``, which include its own."""
    order = [*sites, *(site for site in onto if site not in sites)]
    padded = np.kron(matrix, np.eye(levels ** (len(onto) - len(sites))))
    axes = [order.index(site) + side for side in (0, len(onto)) for site in onto]
    return padded.reshape((levels,) * len(axes)).transpose(axes).reshape(padded.shape)


def merge_translates(terms: Sequence[tuple[tuple[Site, ...], np.ndarray]], levels: int) -> Terms:
    """Add up terms on as few supports as possible, shifting each as it suits.

    The sum over all translates stays the same. Supports come out sorted, from the origin.
    """
    merged: Terms = {}
    for sites, matrix in sorted(terms, key=lambda term: -len(term[0])):
        own = tuple(sorted(_moved(sites, min(sites), (0,) * len(sites[0]))))
        support, placed = next(
            (support, moved)
            for support in (*merged, own)
            for anchor in support
            if set(moved := _moved(sites, min(sites), anchor)) <= set(support)
        )
        merged[support] = merged.get(support, 0) + embed(matrix, placed, support, levels)
    return merged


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


def _moved(sites: Sequence[Site], origin: Site, target: Site) -> list[Site]:
    return [tuple(x - o + t for x, o, t in zip(site, origin, target)) for site in sites]
