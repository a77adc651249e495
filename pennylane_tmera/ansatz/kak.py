"""Decompositions of one- and two-qubit gates that stay accurate at degenerate gates.

Optimised Trotter gates lie close to the identity, where the eigenvectors that a KAK
decomposition needs are nearly degenerate. All functions take stacks of matrices.
"""

import itertools
from typing import NamedTuple

import numpy as np

from .._algebra import PAULIS, dagger

ISING = np.array([np.kron(p, p) for p in PAULIS[1:]])
#: In this basis products of one-qubit gates are real, and XX, YY and ZZ are diagonal.
_MAGIC = np.array([[1, 1j, 0, 0], [0, 0, 1j, 1], [0, 0, 1j, -1], [1, -1j, 0, 0]]) / np.sqrt(2)
_ISING_SIGNS = np.einsum("ia,pij,ja->pa", _MAGIC.conj(), ISING, _MAGIC).real
_ORDERS = np.array(list(itertools.permutations(range(4))))
#: Two-qubit angles below this are rounding errors, and come out as exactly 0.
ROUNDING = 1e-14


class Canonical(NamedTuple):
    """Gates as after · exp(−i(θ₁XX + θ₂YY + θ₃ZZ)/2) · before, up to a phase.

    ``before`` and ``after`` hold one 2×2 unitary per qubit, and every |θ| is at most π/2.
    """

    before: np.ndarray
    angles: np.ndarray
    after: np.ndarray


def canonical(gates: np.ndarray) -> Canonical:
    """Return the KAK decomposition of two-qubit gates, with the smallest two-qubit angles."""
    before, angles, after = canonical_factors(gates)
    return Canonical(split_product(before), angles, split_product(after))


def canonical_angles(gates: np.ndarray) -> np.ndarray:
    """Return the two-qubit angles of ``canonical``, without the cost of its one-qubit gates."""
    return canonical_factors(gates)[1]


def canonical_factors(gates: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the parts of a ``Canonical``, with ``before`` and ``after`` as 4×4 matrices."""
    determinants = np.linalg.det(gates).astype(complex)
    special = gates / (determinants**0.25)[:, None, None]
    magic = _MAGIC.conj().T @ special @ _MAGIC
    basis = _real_eigenbasis(magic.swapaxes(1, 2) @ magic)
    # The columns of this product are real vectors times the phases that we are after.
    columns = magic @ basis
    phases = np.angle(np.sum(columns**2, axis=1)) / 2
    phases[:, 0] -= phases.sum(axis=1)
    left = (columns * np.exp(-1j * phases)[:, None, :]).real
    before, after = (_MAGIC @ m @ _MAGIC.conj().T for m in (basis.swapaxes(1, 2), left))

    # A rotation by π is a product of one-qubit gates.
    angles = -phases @ _ISING_SIGNS.T / 2
    turns = np.round(angles / np.pi)
    for axis, pauli in enumerate(ISING):
        after = np.where(turns[:, axis, None, None] % 2 == 1, after @ pauli, after)
    angles -= np.pi * turns
    angles[abs(angles) < ROUNDING] = 0
    # A real rotation has an angle of 0, however much rounding it has gathered.
    rotations = np.flatnonzero(~gates.imag.any(axis=(1, 2)) & (determinants.real > 0))
    angles[rotations, abs(angles[rotations]).argmin(axis=1)] = 0
    return before, angles, after


def angle_derivatives(gates: np.ndarray, before: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """Return the derivative of Σ slope·θ by each gate, for its canonical angles θ.

    With u = A·exp(−iΣθP/2)·B, a change u·K moves θ by Re tr(i·B†PB·K)/2 to first order.
    B is ``before``, as ``canonical_factors`` returns it.
    """
    derivatives = gates @ (-0.5j * dagger(before) @ np.tensordot(slopes, ISING, 1) @ before)
    return derivatives if np.iscomplexobj(gates) else derivatives.real


def split_product(gates: np.ndarray) -> np.ndarray:
    """Factor 4×4 products a ⊗ b into an array of pairs (a, b), each up to a phase."""
    rank_one = gates.reshape(-1, 2, 2, 2, 2).swapaxes(2, 3).reshape(-1, 4, 4)
    left, _, right = np.linalg.svd(rank_one)
    return np.sqrt(2) * np.stack([left[:, :, 0], right[:, 0, :]], axis=1).reshape(-1, 2, 2, 2)


def zyz_angles(gates: np.ndarray) -> np.ndarray:
    """Return (φ, θ, ω) with each one-qubit gate equal to RZ(ω) RY(θ) RZ(φ), up to a phase."""
    special = gates / np.sqrt(np.linalg.det(gates).astype(complex))[..., None, None]
    cosine, sine = special[..., 1, 1], special[..., 1, 0]
    total, difference = np.angle(cosine), np.angle(sine)
    theta = 2 * np.arctan2(abs(sine), abs(cosine))
    return wrap(np.stack([total - difference, theta, total + difference], axis=-1))


def xyz_angles(gates: np.ndarray) -> np.ndarray:
    """Return (α, β, γ) with each one-qubit gate equal to RZ(γ) RY(β) RX(α), up to a phase."""
    quarter_turn = np.array([[1, -1], [1, 1]]) / np.sqrt(2)
    return wrap(zyz_angles(gates @ quarter_turn) - [0, np.pi / 2, 0])


def wrap(angles: np.ndarray) -> np.ndarray:
    """Move angles into [−π, π], which changes a rotation by a sign at most."""
    return angles - 2 * np.pi * np.round(angles / (2 * np.pi))


def _real_eigenbasis(symmetric: np.ndarray) -> np.ndarray:
    """Return the rotations nearest the identity that diagonalise symmetric unitaries.

    The real part of exp(−iφ)·S is a real symmetric matrix with the eigenvectors of S. It merges
    two eigenvalues only if φ is their mean phase. With φ far from all six means, it shrinks no
    gap more than fourfold, so whatever eigenvectors it mixes were degenerate in S as well.
    """
    phases = np.angle(np.linalg.eigvals(symmetric))
    first, second = np.triu_indices(4, 1)
    means = np.sort((phases[:, first] + phases[:, second]) / 2 % np.pi)
    gaps = np.diff(means, append=means[:, :1] + np.pi)
    phi = np.take_along_axis(means + gaps / 2, gaps.argmax(axis=1)[:, None], axis=1)
    _, basis = np.linalg.eigh((np.exp(-1j * phi)[:, :, None] * symmetric).real)

    nearest = _ORDERS[abs(basis)[:, range(4), _ORDERS].sum(axis=2).argmax(axis=1)]
    basis = np.take_along_axis(basis, nearest[:, None, :], axis=2)
    basis *= np.where(np.diagonal(basis, axis1=1, axis2=2) < 0, -1, 1)[:, None, :]
    basis[:, :, 0] *= np.sign(np.linalg.det(basis))[:, None]
    return basis
