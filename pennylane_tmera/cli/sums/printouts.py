"""Rewrite what libraries print as formulas, each on the line where its printout begins.

PennyLane's and Cirq's Pauli sums, and OpenFermion's, are formulas already. Whatever is not
recognised here in full stays as it is, for a later step to refuse.
"""

import re
from collections.abc import Callable, Iterable
from typing import NoReturn

from .decoding import MOST_BYTES
from .tokens import Unreadable

#: The letters of a ``SparseObservable``. Those that are no Pauli matrices are projectors.
_QISKIT_LETTERS = {
    **{letter: f"{letter}{{}}" for letter in "IXYZ"},
    "0": "(0.5 + 0.5 Z{})",
    "1": "(0.5 - 0.5 Z{})",
    "+": "(0.5 + 0.5 X{})",
    "-": "(0.5 - 0.5 X{})",
    "r": "(0.5 + 0.5 Y{})",
    "l": "(0.5 - 0.5 Y{})",
}
_MOST_QUBITS = 100_000
_LETTER = "[-+01rlIXYZ]"
_COEFFICIENT = r"\([-+.\dej\s]++\)|[-+.\dej]++"
#: ('XX', [0, 1], -1.25)
_SPARSE_TERM = rf"\(\s*+['\"]({_LETTER}*+)['\"],\s*+\[([\d,\s]*+)\],\s*+({_COEFFICIENT})\s*+\)"
#: (-1.25+0j)(X_1 X_0)
_OBSERVABLE_TERM = rf"({_COEFFICIENT})\(((?:\s*+{_LETTER}_\d++)*+)\)"
#: FermiWord({(0, 0): '+', (1, 1): '-'}): 0.5
_LADDER_TERM = rf"(?:Fermi|Bose)Word\(\{{([-+\d\s(),:']*+)\}}\):\s*+({_COEFFICIENT})"


def as_formulas(text: str) -> str:
    """Return ``plain`` text with its printouts rewritten. It keeps its number of lines."""
    for pattern, rewrite in _PRINTOUTS.items():
        text = _substitute(pattern, rewrite, text)
    return text


def _substitute(pattern: str, rewrite: Callable[[re.Match], str], text: str) -> str:
    written = 0

    def refuse(match: re.Match, reason: str) -> NoReturn:
        raise Unreadable(text.count("\n", 0, match.start()) + 1, match[0], reason) from None

    def replacement(match: re.Match) -> str:
        nonlocal written
        try:
            formula = " ".join(rewrite(match).split())
        except ValueError:
            refuse(match, "is cut short or damaged. In Qiskit, print the to_sparse_list()")
        written += len(formula)
        if written > 3 * MOST_BYTES:
            refuse(match, "makes the sum too long. Pass the operator to tm.solve in Python")
        return formula + "\n" * match[0].count("\n")

    return re.sub(pattern, replacement, text)


def _sparse_pauli_op(match: re.Match) -> str:
    """``SparsePauliOp(['IZ', 'XX'], coeffs=[0.5+0.j, -1.25+0.j])``, whose qubit 0 is the last."""
    labels = [label.strip().strip("'\"") for label in match[1].split(",")]
    count = len(labels[0])
    if "..." in match[2] or any(len(label) != count or label.strip("IXYZ") for label in labels):
        raise ValueError
    terms = (
        _qiskit_term(coefficient, ((p, k) for k, p in enumerate(reversed(label)) if p != "I"))
        for label, coefficient in zip(labels, match[2].split(","), strict=True)
    )
    return _sum([_idle(count), *terms])


def _sparse_list(match: re.Match) -> str:
    """``[('Z', [0], 0.5), ('XX', [0, 1], -1.25)]``, from ``to_sparse_list()``."""
    return _sum(
        _qiskit_term(coefficient, zip(letters, re.findall(r"\d+", qubits), strict=True))
        for letters, qubits, coefficient in re.findall(_SPARSE_TERM, match[0])
    )


def _sparse_observable(match: re.Match) -> str:
    """``<SparseObservable with 2 terms on 2 qubits: (0.5+0j)(Z_0) + (-1.25+0j)(X_1 X_0)>``."""
    terms = [
        _qiskit_term(coefficient, re.findall(rf"({_LETTER})_(\d+)", factors))
        for coefficient, factors in re.findall(_OBSERVABLE_TERM, match[3])
    ]
    if len(terms) != int(match[1]):
        raise ValueError
    return _sum([_idle(int(match[2])), *terms])


def _ladder_sentence(match: re.Match) -> str:
    """``FermiSentence({FermiWord({(0, 0): '+', (1, 1): '-'}): 0.5})``, or the same of bosons."""
    letter = "a" if match[1] == "Fermi" else "b"
    terms = []
    for word, coefficient in re.findall(_LADDER_TERM, match[0]):
        factors = re.findall(r"\((\d++),\s*+(\d++)\):\s*+'([-+])'", word)
        if len(factors) != word.count(":"):
            raise ValueError
        factors.sort(key=lambda factor: int(factor[0]))
        ladders = [_ladder(letter, mode, kind == "+") for _, mode, kind in factors]
        terms.append("*".join([f"({coefficient})", *ladders]))
    return _sum(terms)


def _openfermion_word(match: re.Match) -> str:
    """``[0^ 1]``."""
    factors = re.findall(r"(\d+)(\^?)", match[0])
    return f"[{' '.join(_ladder('a', orbital, bool(hat)) for orbital, hat in factors)}]"


def _qiskit_term(coefficient: str, letters: Iterable[tuple[str, object]]) -> str:
    factors = [_QISKIT_LETTERS[letter].format(qubit) for letter, qubit in letters]
    return "*".join([f"({coefficient})", *factors])


def _idle(count: int) -> str:
    """Return a term that makes each qubit a site, even if nothing acts on it."""
    if count > _MOST_QUBITS:
        raise ValueError
    return f"0*I({list(range(count))})"


def _ladder(letter: str, site: str, creates: bool) -> str:
    return f"{letter}⁺({site})" if creates else f"{letter}({site})"


def _sum(terms: Iterable[str]) -> str:
    return f"({' + '.join(terms)})"


def _separated(term: str, separator: str) -> str:
    """Return the pattern of one or more terms."""
    return rf"(?:\s*+{term}\s*+{separator}?)++\s*+"


_PRINTOUTS: dict[str, Callable[[re.Match], str]] = {
    r"SparsePauliOp\(\s*+\[([^][]*+)\],\s*+(?:coeffs=)?\[([^][]*+)\]\s*+\)": _sparse_pauli_op,
    rf"\[{_separated(_SPARSE_TERM, ',')}\]": _sparse_list,
    r"<SparseObservable\swith\s(\d++)\sterms?\son\s(\d++)\squbits?:"
    rf"({_separated(_OBSERVABLE_TERM, '[+]')})>": _sparse_observable,
    rf"(Fermi|Bose)Sentence\(\{{{_separated(_LADDER_TERM, ',')}\}}\)": _ladder_sentence,
    r"\[ *+\d++(?=\^| ++\d)\^?(?: *+\d++\^?)*+ *+\]": _openfermion_word,
    r"(?:qml\.|qp\.)?Fermi([CA])\((\d++)\)": lambda match: _ladder("a", match[2], match[1] == "C"),
}
