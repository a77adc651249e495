"""Gates as matrices, and their product."""

import numpy as np

from .layout import TensorLayout

#: One matrix per gate: an array if they are equally large, else a list.
Gates = np.ndarray | list[np.ndarray]


def dagger(matrices: np.ndarray) -> np.ndarray:
    """Return the adjoint of each matrix of a stack."""
    return matrices.conj().swapaxes(-1, -2)


def multiply(circuit: TensorLayout, gates: np.ndarray) -> np.ndarray:
    """Return the unitaries of a batch of circuits, whose gates are indexed (gate, circuit)."""
    _, batch, rows, _ = gates.shape
    size = 2**circuit.qubits
    product = np.tile(np.eye(size), (batch, 1, 1)).reshape(batch, *(2,) * circuit.qubits, size)
    for gate, qubits in zip(gates, circuit.gates):
        axes, front = [1 + qubit for qubit in qubits], range(1, 1 + len(qubits))
        moved = np.moveaxis(product, axes, front)
        product = np.moveaxis(
            (gate @ moved.reshape(batch, rows, -1)).reshape(moved.shape), front, axes
        )
    return product.reshape(batch, size, size)
