"""Matrix product states as plain lists of tensors, each with the axes (left, physical, right)."""

import math
from collections.abc import Sequence

import numpy as np
import scipy.linalg
import scipy.special

Tensors = list[np.ndarray]

#: Singular values below this share of the largest are rounding errors.
_ROUNDING = 1e-14


def split(
    matrix: np.ndarray, max_bond: float = math.inf, tolerance: float = 0.0
) -> tuple[np.ndarray, np.ndarray, float]:
    """Factor a matrix into an isometry and a remainder of norm 1, by a truncated SVD.

    Args:
        matrix: What to factor.
        max_bond: The most singular values to keep.
        tolerance: The share of the squared norm that may be dropped even below ``max_bond``.

    Returns:
        The isometry, the remainder, and the share of the squared norm that was dropped.
    """
    try:
        left, values, right = np.linalg.svd(matrix, full_matrices=False)
    except np.linalg.LinAlgError:  # The faster driver fails to converge on rare matrices.
        left, values, right = scipy.linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")
    values = values / np.linalg.norm(values)
    tails = np.cumsum(values[::-1] ** 2)[::-1]
    needed = np.count_nonzero((values > _ROUNDING * values[0]) & (tails > tolerance))
    kept = int(min(int(needed), max_bond))
    discarded = float(np.sum(values[kept:] ** 2))
    scales = values[:kept] / math.sqrt(1 - discarded)
    return left[:, :kept], scales[:, None] * right[:kept], discarded


def mirrored(tensors: Sequence[np.ndarray]) -> Tensors:
    """Return the same state, read from the other end."""
    return [tensor.transpose(2, 1, 0) for tensor in reversed(tensors)]


def left_canonical(tensors: Sequence[np.ndarray]) -> Tensors:
    """Return the normalised state with left isometries.

    Raises:
        ZeroDivisionError: If the state is zero.
    """
    isometries, carried = [], np.ones((1, 1))
    for tensor in tensors:
        tensor = np.tensordot(carried, tensor * (1 / float(abs(tensor).max())), 1)
        isometry, carried = np.linalg.qr(tensor.reshape(-1, tensor.shape[2]))
        carried = carried * (1 / float(np.linalg.norm(carried)))
        isometries.append(isometry.reshape(*tensor.shape[:2], -1))
    isometries[-1] = isometries[-1] * carried.item()
    return isometries


def compress(
    tensors: Sequence[np.ndarray], max_bond: float = math.inf, tolerance: float = 0.0
) -> tuple[Tensors, float]:
    """Return the normalised state with right isometries, and the weight that was dropped.

    ``max_bond`` and ``tolerance`` apply to each bond, as in ``split``.
    """
    isometries, carried, discarded = [], np.ones((1, 1)), 0.0
    for tensor in mirrored(left_canonical(tensors)):
        tensor = np.tensordot(carried, tensor, 1)
        isometry, carried, dropped = split(tensor.reshape(-1, tensor.shape[2]), max_bond, tolerance)
        isometries.append(isometry.reshape(*tensor.shape[:2], -1))
        discarded += dropped * (1 - discarded)
    isometries[-1] = isometries[-1] * carried.item()
    return mirrored(isometries), discarded


def split_qubits(tensor: np.ndarray) -> Tensors:
    """Turn a tensor whose physical axis holds several qubits into one tensor for each qubit."""
    tensors = []
    while tensor.shape[1] > 2:
        left, levels, right = tensor.shape
        isometry, remainder, _ = split(tensor.reshape(2 * left, -1))
        tensors.append(isometry.reshape(left, 2, -1))
        tensor = remainder.reshape(-1, levels // 2, right)
    return [*tensors, tensor]


def transfer(environment: np.ndarray, bra: np.ndarray, ket: np.ndarray) -> np.ndarray:
    """Move an environment with the axes (bra, ket) one site to the right."""
    return np.tensordot(bra.conj(), np.tensordot(environment, ket, 1), ((0, 1), (0, 1)))


def overlap(bra: Sequence[np.ndarray], ket: Sequence[np.ndarray]) -> complex:
    """Return ⟨bra|ket⟩ for two states of the same length."""
    return complex(_left_environment(bra, ket).item())


def squared_overlap(bra: Sequence[np.ndarray], ket: Sequence[np.ndarray]) -> float:
    """Return |⟨bra|ket⟩|². Further sites of the ket, right isometries, are traced out."""
    return float(np.linalg.norm(_left_environment(bra, ket)) ** 2)


def _left_environment(bra: Sequence[np.ndarray], ket: Sequence[np.ndarray]) -> np.ndarray:
    environment = np.ones((1, 1))
    for tensors in zip(bra, ket):
        environment = transfer(environment, *tensors)
    return environment


def entropies(right_isometries: Sequence[np.ndarray]) -> np.ndarray:
    """Return the entanglement entropy of each bond."""
    values, environment = [], np.ones((1, 1))
    for tensor in right_isometries[:-1]:
        environment = transfer(environment, tensor, tensor)
        values.append(scipy.special.entr(abs(np.linalg.eigvalsh(environment))).sum())
    return np.array(values)


def apply_to_each(operator: np.ndarray, tensors: Sequence[np.ndarray]) -> Tensors:
    """Apply the same 2×2 matrix to every qubit."""
    return [operator @ tensor for tensor in tensors]


def with_binary_bonds(tensors: Sequence[np.ndarray]) -> Tensors:
    """Enlarge each bond of a state of right isometries to a power of two. They stay isometries."""
    padded = []
    for tensor in tensors:
        left, _, right = tensor.shape
        new_left, new_right = (1 << (bond - 1).bit_length() for bond in (left, right))
        rows = np.pad(tensor, ((0, 0), (0, 0), (0, new_right - right))).reshape(left, -1)
        if new_left > left:
            basis = np.linalg.qr(rows.T, mode="complete")[0].T
            rows = np.concatenate([rows, basis[left:new_left]])
        padded.append(rows.reshape(new_left, 2, new_right))
    return padded
