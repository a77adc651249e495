"""Adjoints, and Hermitian matrices as real combinations of words of I, X, Y and Z."""

import itertools
import math
from functools import lru_cache, reduce

import numpy as np

PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
SWAP = np.eye(4)[[0, 2, 1, 3]]
#: Pauli words on at most this many qubits are tabulated. Longer ones are applied qubit by qubit.
_LISTED = 3
#: How far u†u may be from the identity: for u to stay as it is, and to be taken as rounded.
EXACT, ROUNDED = 1e-11, 1e-3


#: The coefficient of each word, such as "XIZ".
Sentence = dict[str, float]


def dagger(matrices: np.ndarray) -> np.ndarray:
    """Return the adjoint of each matrix of a stack."""
    return matrices.conj().swapaxes(-1, -2)


def as_vector(hermitian: np.ndarray) -> np.ndarray:
    """Return a Hermitian matrix as real numbers with the same norm: real plus imaginary part."""
    return (hermitian.real + hermitian.imag).ravel()


def as_hermitian(vector: np.ndarray) -> np.ndarray:
    """Undo ``as_vector``."""
    half = (0.5 + 0.5j) * vector.reshape(math.isqrt(len(vector)), -1)
    return half + dagger(half)


@lru_cache(maxsize=256)
def pauli_matrix(word: str) -> np.ndarray:
    """Return the matrix of a word."""
    return reduce(np.kron, [PAULIS["IXYZ".index(letter)] for letter in word], np.eye(1))


def pauli_rotation(pauli: np.ndarray, angle: float) -> np.ndarray:
    """Return exp(−iθP/2) for the matrix P of a word."""
    return math.cos(angle / 2) * np.eye(len(pauli)) - 1j * math.sin(angle / 2) * pauli


def pauli_words(qubits: int) -> list[str]:
    """Return all words, in the order of ``components``."""
    return ["".join(letters) for letters in itertools.product("IXYZ", repeat=qubits)]


def decompose(matrix: np.ndarray) -> Sentence:
    """Return the Pauli coefficients of a Hermitian matrix, without those at rounding level."""
    qubits = len(matrix).bit_length() - 1
    coefficients = components(matrix[None]).reshape((4,) * qubits) / len(matrix)
    kept = np.argwhere(abs(coefficients) > 1e-14 * abs(coefficients).max())
    return {"".join("IXYZ"[p] for p in index): float(coefficients[tuple(index)]) for index in kept}


def components(matrices: np.ndarray) -> np.ndarray:
    """Return tr(PM) for each Hermitian matrix M of a stack, and all words P."""
    qubits = matrices.shape[-1].bit_length() - 1
    if qubits <= _LISTED:
        return matrices.conj().reshape(len(matrices), -1).dot(_words(qubits).T).real
    paired = matrices.reshape(-1, *(2,) * 2 * qubits).transpose(_pairing(qubits))
    return _on_each_qubit(_words(1).conj().T, paired, qubits).real


def combinations(coefficients: np.ndarray, rows: int) -> np.ndarray:
    """Return the sum of all words, for each set of coefficients of a stack."""
    qubits = rows.bit_length() - 1
    if qubits <= _LISTED:
        return coefficients.reshape(-1, rows * rows).dot(_words(qubits)).reshape(-1, rows, rows)
    paired = _on_each_qubit(_words(1), coefficients, qubits).reshape(-1, *(2,) * 2 * qubits)
    return paired.transpose(np.argsort(_pairing(qubits))).reshape(-1, rows, rows)


@lru_cache
def _words(qubits: int) -> np.ndarray:
    """Return the entries of each word."""
    return reduce(np.kron, [np.ones((1, 1, 1)), *[PAULIS] * qubits]).reshape(4**qubits, -1)


def _on_each_qubit(matrix: np.ndarray, stack: np.ndarray, qubits: int) -> np.ndarray:
    """Each product takes the first qubit and leaves it last, so none needs a transposition."""
    for _ in range(qubits):
        stack = stack.reshape(len(stack), 4, -1).swapaxes(1, 2) @ matrix
    return stack


def _pairing(qubits: int) -> list[int]:
    """Return the transposition that puts each qubit's ket and bra side by side."""
    return [0, *(1 + qubit + side * qubits for qubit in range(qubits) for side in (0, 1))]
