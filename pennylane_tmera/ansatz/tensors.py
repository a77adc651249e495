"""Multiply gates into tensors, and carry the tensors' environments back to the gates.

A tensor is a matrix from its input qubits to all its qubits. Tensors with the same circuit are
processed as one batch.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from .layout import Key, Layout, TensorLayout

#: One matrix per gate: an array if they are equally large, else a list.
Gates = np.ndarray | list[np.ndarray]
#: For each slot, a stack with one matrix per copy.
PerTensor = dict[Key, np.ndarray]


def dagger(matrices: np.ndarray) -> np.ndarray:
    """Return the adjoint of each matrix of a stack."""
    return matrices.conj().swapaxes(-1, -2)


class Tensors:
    """The tensors that some gates make, with the partial products that derivatives need.

    Attributes:
        entries: The entries of all tensors, in the order of ``Layout.batches``.
    """

    def __init__(self, layout: Layout, gates: Gates, dtype: type) -> None:
        self._layout, self._gates = layout, gates
        self._passes, self._products = [], []
        for circuit, (_, positions) in layout.batches.items():
            stack: np.ndarray = _take(gates, positions).astype(dtype, copy=False)
            product, partial = multiply(circuit, stack)
            self._passes.append((circuit, positions, stack, partial))
            self._products.append(product)
        self.entries = np.concatenate(self._products, axis=None)

    def matrices(self) -> PerTensor:
        """Return the tensors of each slot."""
        found = {}
        for (keys, _), product in zip(self._layout.batches.values(), self._products):
            for key in keys:
                found[key], product = np.split(product, [self._layout.slots[key].copies])
        return found

    def pull_back(self, derivative: np.ndarray) -> Gates:
        """Turn the derivative d of a function by the entries into that by each gate.

        Both are in the convention df = Re tr(d† du).
        """
        result = self._gates.copy()
        for (circuit, positions, stack, partial), product in zip(self._passes, self._products):
            carried = derivative[: product.size].reshape(product.shape)
            derivative, adjoints = derivative[product.size :], dagger(stack)
            derivatives = np.empty_like(stack)
            moves = _moves(circuit)
            for k in reversed(range(len(stack))):
                carried = _reorder(carried, moves[k + 1][1], (*stack.shape[1:3], -1))
                np.matmul(carried, dagger(partial[k]), out=derivatives[k])
                if k:
                    carried = adjoints[k] @ carried
            _put(result, positions, derivatives)
        return result


def multiply(circuit: TensorLayout, gates: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
    """Apply gates, indexed (gate, tensor), to the inputs of a batch of tensors.

    Returns:
        The tensors, and what each gate acted on, as matrices with its qubits as the rows.
    """
    _, batch, size, _ = gates.shape
    moves = _moves(circuit)
    product = _embedding(circuit, gates.dtype)
    partial = []
    for gate, (move, _) in zip(gates, moves):
        partial.append(_reorder(product, move, (len(product), size, -1)))
        product = gate @ partial[-1]
    return _reorder(product, moves[-1][0], (batch, 2**circuit.qubits, -1)), partial


def _reorder(array: np.ndarray, axes: Sequence[int], shape: Sequence[int]) -> np.ndarray:
    split = array.reshape(len(array), *(2,) * (len(axes) - 2), -1)
    return split.transpose(axes).reshape(shape)


@lru_cache(maxsize=256)
def _moves(circuit: TensorLayout) -> list[tuple[tuple[int, ...], tuple[int, ...]]]:
    """Return the transposition, and its inverse, that puts each gate's qubits first.

    The last one restores the order of the qubits.
    """
    order = natural = list(range(circuit.qubits))
    moves = []
    for gate in (*circuit.gates, natural):
        wanted = [*gate, *(qubit for qubit in natural if qubit not in gate)]
        axes = (0, *(1 + order.index(qubit) for qubit in wanted), 1 + circuit.qubits)
        moves.append((axes, tuple(np.argsort(axes).tolist())))
        order = wanted
    return moves


@lru_cache(maxsize=64)
def _embedding(circuit: TensorLayout, dtype: np.dtype) -> np.ndarray:
    """Return the isometry that sets the input qubits among qubits in |0⟩, as a batch of one."""
    columns = 2 ** len(circuit.inputs)
    embedding = np.zeros((*(2,) * circuit.qubits, columns), dtype)
    rows = tuple(slice(None) if q in circuit.inputs else 0 for q in range(circuit.qubits))
    embedding[rows] = np.eye(columns).reshape(embedding[rows].shape)
    return embedding[None]


def _take(gates: Gates, positions: np.ndarray) -> np.ndarray:
    if isinstance(gates, np.ndarray):
        return gates[positions]
    return np.array([[gates[i] for i in row] for row in positions])


def _put(gates: Gates, positions: np.ndarray, values: np.ndarray) -> None:
    if isinstance(gates, np.ndarray):
        gates[positions] = values
    else:
        for index, position in np.ndenumerate(positions):
            gates[position] = values[index].astype(gates[position].dtype)
