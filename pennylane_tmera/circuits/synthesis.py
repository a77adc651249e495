"""Any unitary as rotations and CNOTs, accurate at degenerate gates and with its phase.

PennyLane's own two-qubit decomposition loses up to 1e-2 near the identity, where optimised gates
lie. The gates of ``synthesise`` depend only on the size and the type of the matrix.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache, reduce

import numpy as np
from scipy.linalg import cossin, hadamard, schur

from .._algebra import PAULIS, dagger, pauli_rotation
from ..ansatz.kak import canonical, canonical_angles, split_product, zyz_angles
from ..ansatz.steps import Step

#: These one-qubit gates and then this CNOT turn the computational basis into a magic one.
_MAGIC_LOCAL = np.array([[[1, 0], [0, 1j]], np.array([[1, 1j], [1, -1j]]) / np.sqrt(2)])
_INTO_BELL = np.eye(4)[[0, 3, 2, 1]]


def synthesise(matrix: np.ndarray) -> tuple[Step, ...]:
    """Return steps whose product is the matrix. The last one is a global phase."""
    return _cached(matrix.tobytes(), matrix.dtype, len(matrix))


def synthesise_as_priced(matrix: np.ndarray) -> list[Step]:
    """Return the steps of one known matrix, with no more entanglers than ``GatePrice`` counts."""
    if matrix.dtype.kind == "f" and _cheaper_than_a_rotation(matrix.astype(float).tobytes()):
        matrix = matrix.astype(complex)
    return [step for step in synthesise(matrix) if step.value or not step.name.startswith("Ising")]


@lru_cache(maxsize=1 << 12)
def _cheaper_than_a_rotation(data: bytes) -> bool:
    """Whether a real matrix is a two-qubit gate with fewer than the two CNOTs of a general one."""
    entries = np.frombuffer(data)
    if len(entries) != 16:
        return False
    return bool(np.count_nonzero(canonical_angles(entries.reshape(1, 4, 4))) < 2)


@lru_cache(maxsize=1 << 12)
def _cached(data: bytes, dtype: np.dtype, rows: int) -> tuple[Step, ...]:
    matrix, qubits = np.frombuffer(data, dtype).reshape(rows, rows), range(rows.bit_length() - 1)
    if rows == 4 and dtype.kind == "f" and np.linalg.det(matrix) > 0:
        parts = list(_rotation(matrix))
    else:
        parts = list(_unitary(matrix.astype(complex), qubits))
    phase = sum(step.value for step in parts if step.name == "GlobalPhase")
    steps = [step for step in parts if step.name != "GlobalPhase"]
    return (*steps, Step("GlobalPhase", (), phase))


def _unitary(matrix: np.ndarray, qubits: Sequence[int]) -> Iterator[Step]:
    """Split off the first qubit by the quantum Shannon decomposition, down to two qubits."""
    if len(qubits) == 1:
        yield from _local(matrix[None], qubits)
    elif len(qubits) == 2:
        yield from _two_qubit(matrix, qubits)
    else:
        half = len(matrix) // 2
        after, angles, before = cossin(matrix, half, half, separate=True)
        yield from _block_diagonal(*before, qubits=qubits)
        yield from multiplexed("RY", 2 * angles, qubits)
        yield from _block_diagonal(*after, qubits=qubits)


def _block_diagonal(*blocks: np.ndarray, qubits: Sequence[int]) -> Iterator[Step]:
    # The Schur vectors of a unitary are orthonormal even where its eigenvalues coincide.
    triangle, vectors = schur(blocks[0] @ dagger(blocks[1]), output="complex")
    phases = np.angle(np.diag(triangle))
    yield from _unitary(np.exp(0.5j * phases)[:, None] * dagger(vectors) @ blocks[1], qubits[1:])
    yield from multiplexed("RZ", -phases, qubits)
    yield from _unitary(vectors, qubits[1:])


def multiplexed(name: str, angles: np.ndarray, qubits: Sequence[int]) -> Iterator[Step]:
    """Rotate the first qubit by the angle that the others select, along a Gray code."""
    coefficients = hadamard(len(angles)) @ angles / len(angles)
    codes = [k ^ (k >> 1) for k in range(len(angles))]
    for code, following in zip(codes, [*codes[1:], 0]):
        yield Step(name, (qubits[0],), float(coefficients[code]))
        yield Step("CNOT", (qubits[-(code ^ following).bit_length()], qubits[0]))


def _two_qubit(matrix: np.ndarray, qubits: Sequence[int]) -> Iterator[Step]:
    before, angles, after = (part[0] for part in canonical(matrix[None]))
    ising = [
        pauli_rotation(np.kron(pauli, pauli), angle) for angle, pauli in zip(angles, PAULIS[1:])
    ]
    yield from _local(before, qubits)
    for letter, angle in zip("XYZ", angles):
        yield Step(f"Ising{letter}{letter}", tuple(qubits), float(angle))
    yield from _local(after, qubits)
    yield _phase(matrix, reduce(np.matmul, [np.kron(*after), *ising, np.kron(*before)]))


def _rotation(matrix: np.ndarray) -> Iterator[Step]:
    """Use that SO(4) is a product of one-qubit gates in a basis that is one CNOT away."""
    basis = _INTO_BELL @ np.kron(*_MAGIC_LOCAL)
    product = basis @ matrix @ dagger(basis)
    [middle] = split_product(product[None])
    yield from _local(_MAGIC_LOCAL, (0, 1))
    yield Step("CNOT", (1, 0))
    yield from _local(middle, (0, 1))
    yield Step("CNOT", (1, 0))
    yield from _local(dagger(_MAGIC_LOCAL), (0, 1))
    yield _phase(product, np.kron(*middle))


def _local(gates: np.ndarray, qubits: Sequence[int]) -> Iterator[Step]:
    for gate, qubit, (phi, theta, omega) in zip(gates, qubits, zyz_angles(gates).tolist()):
        cos, sin = np.cos(theta / 2), np.sin(theta / 2)
        phases = np.exp(0.5j * np.add.outer([-omega, omega], [-phi, phi]))
        yield Step("Rot", (qubit,), (phi, theta, omega))
        yield _phase(gate, phases * [[cos, -sin], [sin, cos]])


def _phase(wanted: np.ndarray, built: np.ndarray) -> Step:
    return Step("GlobalPhase", (), float(np.angle(np.vdot(wanted, built))))
