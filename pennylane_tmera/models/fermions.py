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
from .terms import MOST_ROWS, operator_terms

#: A creation or an annihilation operator: its orbital, and its matrix without the string.
Ladder = tuple[int, np.ndarray]

PARITY = np.diag([1.0, -1.0])
_MATRICES = {"+": np.eye(2, k=-1), "-": np.eye(2, k=1)}
_LONGEST_STRING = MOST_ROWS.bit_length() - 1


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


def _fermi_terms(operator: Any, name: str) -> Iterator[tuple[tuple[int, ...], np.ndarray]]:
    """Yield the parts of an even Fermi operator as (qubits, matrix), strings included."""
    for coefficient, word in ladder_words(operator):
        check_even(len(word), name)
        ends = sorted(orbital for orbital, _ in word)
        if (length := len({*ends}) + sum(map(_between, ends[::2], ends[1::2]))) > _LONGEST_STRING:
            raise LimitError(
                f"{name} has a term on the orbitals {sorted({*ends})}, whose Jordan–Wigner string "
                f"makes it act on {length} qubits, and a term may act on {_LONGEST_STRING}. Number "
                "the orbitals so that coupled ones are close: in 2D, along the short side first."
            )
        qubits = sorted({*ends}.union(*map(range, ends[::2], ends[1::2])))
        factors = (_on_qubit(word, qubit) for qubit in qubits)
        yield tuple(qubits), coefficient * reduce(np.kron, [np.ones((1, 1)), *factors])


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


def _between(first: int, last: int) -> int:
    return max(0, last - first - 1)


def _on_qubit(word: Sequence[Ladder], qubit: int) -> np.ndarray:
    """Return what a product does to one qubit: its own operators, and the strings of later ones."""
    factors = (matrix if j == qubit else PARITY for j, matrix in word if j >= qubit)
    return reduce(np.matmul, factors, np.eye(2))
