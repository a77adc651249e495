"""Pauli words in groups that one measurement setting covers."""

from collections.abc import Mapping
from functools import reduce
from typing import NamedTuple

import numpy as np


class Group(NamedTuple):
    """Words that commute qubit by qubit.

    Attributes:
        basis: The Pauli that each qubit is measured in, or "I".
        values: The sum of the words for each outcome on the measured qubits.
    """

    basis: str
    values: np.ndarray


def group(sentence: Mapping[str, float]) -> list[Group]:
    """Return the settings that measure a sum of words."""
    return [
        Group(basis, outcome_values({word: sentence[word] for word in words}, basis))
        for basis, words in partition(sentence)
    ]


def partition(sentence: Mapping[str, float]) -> list[tuple[str, list[str]]]:
    """Put each word, largest first, with the first basis that it agrees with."""
    groups: list[tuple[list[str], list[str]]] = []
    for word in sorted(sentence, key=lambda word: -abs(sentence[word])):
        fitting = (g for g in groups if all("I" in p or p[0] == p[1] for p in zip(g[0], word)))
        if (chosen := next(fitting, None)) is None:
            groups.append(chosen := (list(word), []))
        chosen[0][:] = map(max, chosen[0], word)  # "I" sorts before X, Y and Z
        chosen[1].append(word)
    return [("".join(basis), words) for basis, words in groups]


def outcome_values(sentence: Mapping[str, float], basis: str) -> np.ndarray:
    """Return the sum of some words for each outcome on the qubits that a basis measures."""
    values = np.zeros(2 ** len(basis.replace("I", "")))
    for word, coefficient in sentence.items():
        measured = (np.array([1, 1 if p == "I" else -1]) for p, b in zip(word, basis) if b != "I")
        values += coefficient * reduce(np.kron, measured)
    return values
