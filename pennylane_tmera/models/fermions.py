"""Fermi operators as operators on qubits, by the Jordan–Wigner transformation.

Orbital j is qubit j, |1⟩ is occupied, and c_j = Z₀ ⋯ Z_{j−1} |0⟩⟨1|_j, as in ``qml.jordan_wigner``.
"""

import numbers
from collections.abc import Hashable, Iterator, Sequence
from functools import reduce
from typing import Any

import numpy as np

from .._limits import LimitError
from .operators import is_fermionic
from .terms import MOST_ROWS, embed, operator_terms

#: A creation or an annihilation operator: its orbital, and its matrix without the string.
Ladder = tuple[int, np.ndarray]

PARITY = np.diag([1.0, -1.0])
_MATRICES = {"+": np.eye(2, k=-1), "-": np.eye(2, k=1)}
_WIDEST_TERM = MOST_ROWS.bit_length() - 1
_LONGEST_STRING = 100_000


def ladder_words(operator: Any) -> Iterator[tuple[complex, list[Ladder]]]:
    """Yield the products of a Fermi word or sentence, each with its coefficient."""
    is_word = hasattr(operator, "sorted_dic")
    for word, coefficient in [(operator, 1)] if is_word else operator.items():
        letters = [(orbital, kind) for (_, orbital), kind in word.sorted_dic.items()]
        for orbital in (o for o, _ in letters if not isinstance(o, numbers.Integral)):
            raise refusal_in_2d(f"the orbital {orbital!r}")
        if coefficient != 0:
            yield complex(coefficient), [(int(j), _MATRICES[kind]) for j, kind in letters]


def qubit_terms(operator: Any, name: str) -> Iterator[tuple[tuple[Hashable, ...], np.ndarray]]:
    """Yield the parts of an operator on qubits or on fermions as (wires, matrix)."""
    return _fermi_terms(operator, name) if is_fermionic(operator) else operator_terms(operator)


def fermi_parts(operator: Any, name: str) -> Iterator[tuple[list[int], np.ndarray, list[int]]]:
    """Yield the parts of an even Fermi operator: orbitals, their matrix, and the string of Z."""
    for coefficient, word in ladder_words(operator):
        check_even(len(word), name)
        ends = sorted(orbital for orbital, _ in word)
        if (length := sum(ends[1::2]) - sum(ends[::2])) > _LONGEST_STRING:
            raise LimitError(
                f"A Jordan–Wigner string may cover {_LONGEST_STRING} orbitals, but {name} has one "
                f"of {length}. Number the orbitals so that coupled ones are close."
            )
        orbitals = sorted(set(ends))
        string = set().union(*map(range, ends[::2], ends[1::2])).difference(ends)
        factors = [_on_qubit(word, orbital) for orbital in orbitals]
        yield orbitals, coefficient * reduce(np.kron, [np.ones((1, 1)), *factors]), sorted(string)


def orbitals_of(operator: Any) -> list[int]:
    """Return the sorted orbitals of a Fermi operator, with those of terms that are zero."""
    words = [operator] if hasattr(operator, "sorted_dic") else operator
    return sorted({j for word in words for _, ladders in ladder_words(word) for j, _ in ladders})


def has_hops(operator: Any) -> bool:
    """Whether a Fermi operator changes the occupation of an orbital."""
    products = ([orbital for orbital, _ in word] for _, word in ladder_words(operator))
    return any(orbitals.count(j) % 2 for orbitals in products for j in orbitals)


def _fermi_terms(operator: Any, name: str) -> Iterator[tuple[tuple[int, ...], np.ndarray]]:
    """Yield the parts of an even Fermi operator as (qubits, matrix), strings included."""
    for orbitals, matrix, string in fermi_parts(operator, name):
        qubits = sorted(orbitals + string)
        if len(qubits) > _WIDEST_TERM:
            raise LimitError(
                f"{name} has a term on the orbitals {orbitals}, whose Jordan–Wigner string makes "
                f"it act on {len(qubits)} qubits. On an infinite chain a term may act on "
                f"{_WIDEST_TERM}. Number the orbitals so that coupled ones are close, or pass a "
                "whole Hamiltonian to tm.FiniteModel, where a string may have any length."
            )
        product = reduce(np.kron, [PARITY] * len(string), matrix)
        yield tuple(qubits), embed(product, orbitals + string, qubits, 2)


def check_even(count: int, name: str) -> None:
    """Refuse a product of an odd number of Fermi operators."""
    if count % 2:
        raise ValueError(
            f"{name} must be even in Fermi operators, got a product of {count}. An odd one changes "
            "the fermion parity, and its Jordan–Wigner string has no end. Is a factor missing?"
        )


def refusal_in_2d(what: str) -> ValueError:
    """Return the error for fermions on an infinite plane."""
    return ValueError(
        f"Fermi operators need a chain or a finite lattice, got {what}. On an infinite plane, the "
        "Jordan–Wigner string of a hop between rows has no end. Number the orbitals of a narrow "
        "strip along a chain, with cell=, or pass a whole finite Hamiltonian to tm.solve."
    )


def _on_qubit(word: Sequence[Ladder], qubit: int) -> np.ndarray:
    """Return what a product does to one qubit: its own operators, and the strings of later ones."""
    factors = (matrix if j == qubit else PARITY for j, matrix in word if j >= qubit)
    return reduce(np.matmul, factors, np.eye(2))
