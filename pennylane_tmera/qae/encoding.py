"""Turn the expectation value of a term into the probability that one qubit reads 1."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pennylane as qml

from .._algebra import Sentence
from ..circuits.counts import synthesised_gates
from ..circuits.gates import FinalGate
from ..circuits.synthesis import multiplexed

#: Roughly the two-qubit gates that each further control adds to a Pauli.
_GATES_PER_CONTROL = 6
_MOST_DIAGONALISED_QUBITS = 8


class Encoding(NamedTuple):
    """Gates after which the term's value is offset + span·P(objective reads 1).

    They act on numbered wires: the term's qubits, then the objective, then any others.
    """

    ops: list
    qubits: int
    offset: float
    span: float
    gates: int


def cheapest(sentence: Sentence, preparation_gates: int) -> Encoding:
    """Return the encoding with the fewest gates in all. The queries grow with the span."""
    options = [_linear_combination(sentence)]
    if len(next(iter(sentence))) <= _MOST_DIAGONALISED_QUBITS:
        options.append(_eigenbasis(sentence))
    return min(options, key=lambda option: abs(option.span) * (preparation_gates + option.gates))


def _eigenbasis(sentence: Sentence) -> Encoding:
    """Diagonalise the term, and turn the objective by each eigenvalue. No span is smaller."""
    count = len(next(iter(sentence)))
    words = {qml.pauli.PauliWord(dict(enumerate(word))): c for word, c in sentence.items()}
    values, vectors = np.linalg.eigh(qml.pauli.PauliSentence(words).to_mat(range(count)))
    span = float(np.ptp(values))
    angles = 2 * np.arcsin(np.sqrt((values - values[0]) / span))
    turns = multiplexed("RY", angles, [count, *range(count)])
    ops = [FinalGate(vectors.conj().T.astype(complex), range(count))]
    ops += [getattr(qml, step.name)(*step.angles, wires=step.qubits) for step in turns]
    return Encoding(ops, count + 1, float(values[0]), span, synthesised_gates(count) + 2**count)


def _linear_combination(sentence: Sentence) -> Encoding:
    """Run a Hadamard test on a Pauli word that an index register draws by its weight."""
    count, bits = len(next(iter(sentence))), (len(sentence) - 1).bit_length()
    objective, index = count, range(count + 1, count + 1 + bits)
    weights = np.zeros(2**bits)
    weights[: len(sentence)] = np.abs(list(sentence.values()))
    norm = float(weights.sum())
    ops = (
        qml.MottonenStatePreparation(np.sqrt(weights / norm), index).decomposition() if bits else []
    )
    ops.append(qml.Hadamard(objective))
    paulis = 0
    for k, (word, coefficient) in enumerate(sentence.items()):
        values = [(k >> shift) & 1 for shift in reversed(range(bits))]
        if coefficient < 0:
            ops.append(_controlled("Z", objective, index, values))
        for qubit, letter in enumerate(word):
            if letter != "I":
                ops.append(_controlled(letter, qubit, [objective, *index], [1, *values]))
                paulis += 1
    ops.append(qml.Hadamard(objective))
    gates = 2**bits + paulis * (1 + _GATES_PER_CONTROL * bits)
    return Encoding(ops, count + 1 + bits, norm, -2 * norm, gates)


def _controlled(letter: str, wire: int, controls: Sequence[int], values: list[int]) -> object:
    pauli = getattr(qml, letter)(wire)
    return qml.ctrl(pauli, list(controls), values) if values else pauli
