"""Sums of Pauli words as matrix product operators, and their moments in an MPS.

A tensor has the axes (left, right, bra, ket). Its bonds are the states of an automaton that reads
a word from left to right: the letters so far, or "finished". Words that begin alike share their
states, and a word's coefficient comes with its last letter.
"""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np

from .._algebra import pauli_matrix

#: The wire and the letter of each factor other than the identity, in ascending order.
Word = tuple[tuple[int, str], ...]

_NOT_BEGUN, _FINISHED = 0, 1
#: Y is i times a real matrix. With the i in the coefficient, a real operator has real tensors.
_REAL_LETTERS = {letter: pauli_matrix(letter).real for letter in "IXZ"} | {
    "Y": pauli_matrix("Y").imag
}


def bond_states(words: Mapping[Word, float], wires: int) -> list[dict[Word | None, int]]:
    """Number the states of the bond to the left of each wire, and of the last bond."""
    states: list[dict[Word | None, int]] = [
        {(): _NOT_BEGUN, None: _FINISHED} for _ in range(wires + 1)
    ]
    for word in words:
        for count in range(1, len(word)):
            begun = word[:count]
            for bond in states[word[count - 1][0] + 1 : word[count][0] + 1]:
                bond.setdefault(begun, len(bond))
    return states


def build_mpo(
    words: Mapping[Word, float], states: Sequence[Mapping[Word | None, int]]
) -> list[np.ndarray]:
    """Return the tensors of a sum of words, none of which is the identity."""
    tensors = []
    for wire, (left, right) in enumerate(itertools.pairwise(states)):
        tensor = np.zeros((len(left), len(right), 2, 2), complex)
        for begun, column in right.items():
            if begun and begun[-1][0] == wire:
                tensor[left[begun[:-1]], column] = _REAL_LETTERS[begun[-1][1]]
            else:
                tensor[left[begun], column] = _REAL_LETTERS["I"]
        tensors.append(tensor)
    for word, coefficient in words.items():
        wire, letter = word[-1]
        phase = 1j ** sum(letter == "Y" for _, letter in word)
        row = states[wire][word[:-1]]
        tensors[wire][row, _FINISHED] += coefficient * phase * _REAL_LETTERS[letter]
    return [tensor if tensor.imag.any() else tensor.real for tensor in tensors]


def mpo_moments(mpo: Sequence[np.ndarray], state: Sequence[np.ndarray]) -> tuple[float, float]:
    """Return ⟨H⟩ and ⟨H²⟩ − ⟨H⟩² in a normalised state of right isometries.

    At each wire, the mean of the words that end there is subtracted from H. Otherwise the result
    would be the small difference of two numbers that grow as the square of the length.
    """
    single = np.zeros((1, 2, 1))  # The axes are bra, H, ket.
    single[0, _NOT_BEGUN, 0] = 1
    double = np.zeros((1, 2, 2, 1))
    double[0, _NOT_BEGUN, _NOT_BEGUN, 0] = 1
    energy = 0.0
    for operator, tensor in zip(mpo, state):
        single = np.tensordot(np.tensordot(single, tensor, 1), operator, ((1, 2), (0, 3)))
        single = np.tensordot(tensor.conj(), single, ((0, 1), (0, 3))).transpose(0, 2, 1)
        mean = np.trace(single[:, _FINISHED]).real
        single[:, _FINISHED] -= mean * single[:, _NOT_BEGUN]
        energy += mean
        centred = operator.copy()
        centred[_NOT_BEGUN, _FINISHED] -= mean * np.eye(2)

        double = np.tensordot(np.tensordot(double, tensor, 1), centred, ((2, 3), (0, 3)))
        double = np.tensordot(double, centred, ((1, 4), (0, 3)))
        double = np.tensordot(tensor.conj(), double, ((0, 1), (0, 4))).transpose(0, 3, 2, 1)
    return float(energy), max(0.0, float(double[0, _FINISHED, _FINISHED, 0].real))
