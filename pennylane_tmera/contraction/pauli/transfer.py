"""The transfer matrices R[p, q] = tr(P_p u P_q u†)/4 of two-qubit gates, and their derivatives.

With u = Σ c_a P_a, an entry is a sum over the products c_a c_b* for which P_a P_b is a multiple of
P_p P_q. Words multiply as their indices do under XOR, so this takes one 16×16 matrix for each value
of a ⊕ b = p ⊕ q. All is real, since the Hermitian matrix c c† is known from its real part plus its
imaginary part.
"""

import numpy as np

from ..._algebra import pauli_matrix, pauli_words
from ..._tensor_program.machine import UNCHECKED
from ...ansatz.layout import Layout
from ...ansatz.parametrisation import Gates
from ...noise.channel import Damping

_WORDS = np.array([pauli_matrix(word) for word in pauli_words(2)])
_XOR = np.arange(16)[:, None] ^ np.arange(16)
#: From the entries of a gate to its c, and from a derivative by c back to one by the entries.
_EXPANSION, _SYNTHESIS = _WORDS.conj().reshape(16, 16).T / 4, _WORDS.reshape(16, 16) / 4
_TRACES = np.einsum("pij,ajk,spkl,sali->sap", _WORDS, _WORDS, *[_WORDS[_XOR]] * 2, optimize=True)
#: For each value of a ⊕ b, the matrix from a to p.
_BLOCKS = (_TRACES.real - _TRACES.imag) / 4
#: A table holds up to four copies of its entries, and two indices.
BYTES_PER_GATE = 6 * 8 * 256
#: The components of a fresh |0⟩ and then of a fresh |1⟩, which end the table.
FRESH_ENTRIES = 8


class TransferTable:
    """The transfer matrices of an ansatz, again and again in the same memory.

    Where a gate acts on a fresh qubit, its input I stands for I + ⟨Z⟩·Z, which is that state.
    Noise scales the rows of each matrix.

    Attributes:
        damping: The noise of the next ``fill``, if there is any.
        by_damping: After ``pull_back``, the derivative by its factors.
    """

    def __init__(self, layout: Layout, real: bool) -> None:
        count, self._real = layout.gate_count, real
        self.damping: Damping | None = None
        self._table = np.zeros(count * 256 + FRESH_ENTRIES)
        self._by_gate = self._table[:-FRESH_ENTRIES].reshape(count, 16, 16)
        self._before, self._after = np.empty((2, 16, count, 16))
        entries = np.arange(count * 256).reshape(count, 16, 16)
        self._sort = entries[:, np.arange(16), _XOR].swapaxes(0, 1).copy()
        self._unsort = np.argsort(self._sort, axis=None).reshape(entries.shape)
        split, spins = entries.reshape(count, 16, 4, 4), _fresh_spins(layout)
        signs = np.array([*spins, spins.prod(axis=0)])
        first, second, both = signs != 0
        pairs = [
            (split[first, :, 0], split[first, :, 3]),
            (split[second, ..., 0], split[second, ..., 3]),
            (split[both, :, 0, 0], split[both, :, 3, 3]),
        ]
        self._identities, self._zs = (np.concatenate(side, axis=None) for side in zip(*pairs))
        kinds = np.repeat([0, 1, 2], [identities.size for identities, _ in pairs])
        self._fresh_qubits, self._signs = 1 + kinds // 2, signs[kinds, self._identities // 256]

    def fill(self, gates: Gates) -> np.ndarray:
        """Return the entries of all matrices. They last until the next call."""
        self._listed = isinstance(gates, list)
        self._c = np.asarray(gates).reshape(-1, 16).dot(_EXPANSION)
        self._turned = _parts((1 + 1j) * self._c)
        np.matmul(_parts(self._c), self._turned.swapaxes(1, 2), self._by_gate)
        self._multiply(self._by_gate, _BLOCKS)
        table, fresh = self._table, self.damping.fresh if self.damping else 1.0
        self._polarisation = self._signs if fresh == 1 else self._signs * fresh**self._fresh_qubits
        np.add.at(table, self._identities, table.take(self._zs) * self._polarisation)
        table[-FRESH_ENTRIES:] = 1, 0, 0, fresh, 1, 0, 0, -fresh
        if self.damping:
            self._noiseless = self._by_gate.copy()
            self._by_gate *= self.damping.words[..., None]
        return table

    def pull_back(self, derivative: np.ndarray) -> Gates:
        """Turn a derivative by the entries, which is overwritten, into d for each gate."""
        if self.damping:
            by_gate = derivative[:-FRESH_ENTRIES].reshape(self._by_gate.shape)
            self.by_damping = np.einsum("gpq,gpq->gp", by_gate, self._noiseless)
            by_gate *= self.damping.words[..., None]
        np.add.at(derivative, self._zs, derivative.take(self._identities) * self._polarisation)
        outer = self._multiply(derivative, _BLOCKS.swapaxes(1, 2))
        both = outer @ self._turned + outer.swapaxes(1, 2) @ _parts((1 - 1j) * self._c)
        gradients = both.reshape(-1, 32).view(complex).dot(_SYNTHESIS).reshape(-1, 4, 4)
        gradients = gradients.real if self._real else gradients
        return list(gradients) if self._listed else gradients

    def _multiply(self, matrices: np.ndarray, blocks: np.ndarray) -> np.ndarray:
        """Sort the entries by the XOR of row and column, apply the blocks, and sort them back."""
        matrices.take(self._sort, None, self._before, UNCHECKED)
        np.matmul(self._before, blocks, self._after)
        return self._after.take(self._unsort, None, self._by_gate, UNCHECKED)


def _parts(numbers: np.ndarray) -> np.ndarray:
    return numbers.view(float).reshape(-1, 16, 2)


def _fresh_spins(layout: Layout) -> np.ndarray:
    """Return ⟨Z⟩ of the first input of each gate and of the second, or 0 if it is not fresh."""
    spins = np.zeros((2, layout.gate_count))
    for circuit, (_, positions) in layout.batches.items():
        waiting = 1 - 2 * layout.ones(circuit)
        waiting[list(circuit.inputs)] = 0
        for qubits, copies in zip(map(list, circuit.gates), positions):
            spins[:, copies], waiting[qubits] = waiting[qubits], 0
    return spins
