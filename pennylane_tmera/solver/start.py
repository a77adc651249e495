"""The default start of a solve."""

import numpy as np

from ..ansatz.parametrisation import Parametrisation, Weights
from ..problem.placement import Observable


def default_start(
    observable: Observable, parametrisation: Parametrisation, rng: np.random.Generator, scale: float
) -> Weights:
    """Return random gates near those that align every qubit with the model's mean field.

    That product state has the model's on-site symmetries. A descent from |0…0⟩ against the field
    passes through states that break them, and lingers there.
    """
    weights = parametrisation.random(rng, scale)
    width, from_axis = parametrisation.layout.qubits[0], parametrisation.layout.symmetry.from_axis
    terms = {block: from_axis(matrix) for block, matrix in observable.items()}
    turns = [_alignment(terms, width, k, parametrisation.dtype is float) for k in range(width)]
    parametrisation.align(weights, np.array(turns))
    return weights


def _alignment(observable: Observable, width: int, qubit: int, real: bool) -> np.ndarray:
    """Return the rotation from |0⟩ to the ground state of the field on one qubit of a site."""
    field = np.zeros((2, 2), complex)
    for block, matrix in observable.items():
        for site in range(len(block.sites)):
            before = 2 ** (site * width + qubit)
            split = matrix.reshape((before, 2, len(matrix) // (2 * before)) * 2)
            field += np.einsum("iajibj->ab", split) / len(matrix)
    energies, states = np.linalg.eigh(field.real if real else field)
    if np.ptp(energies) <= 1e-9 * max(abs(matrix).max() for matrix in observable.values()):
        return np.eye(2)
    a, b = states[:, 0]
    return np.array([[a, -b.conj()], [b, a.conj()]])
