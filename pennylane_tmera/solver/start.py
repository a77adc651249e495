"""Where a descent starts when it is given no weights: near a product state."""

import warnings

import numpy as np

from ..ansatz.parametrisation import Parametrisation, Weights
from ..ansatz.symmetry.parametrisations import Conserving
from ..problem.placement import Observable

_SWAP_ANGLE = 0.35


def aligned_start(
    observable: Observable, parametrisation: Parametrisation, rng: np.random.Generator, scale: float
) -> Weights:
    """Return random gates near those that align every qubit with the model's mean field.

    That product state has the model's on-site symmetries. A descent from |0…0⟩ against the field
    passes through states that break them, and lingers there.
    """
    weights = parametrisation.random(rng, scale)
    parametrisation.align(weights, _mean_field(observable, parametrisation))
    return weights


def warn_of_charge(
    observable: Observable, parametrisation: Parametrisation, stacklevel: int
) -> None:
    """Warn if the charge of a user's ansatz keeps a start from the lowest states."""
    if isinstance(parametrisation, Conserving):
        warning = parametrisation.charge_warning(_mean_field(observable, parametrisation))
        if warning:
            warnings.warn(warning, stacklevel=stacklevel + 1)


def tilted_start(
    parametrisation: Parametrisation, rng: np.random.Generator, scale: float
) -> Weights:
    """Return random gates near those that turn each qubit of a site in a random direction."""
    weights = parametrisation.random(rng, scale)
    real, imaginary = rng.normal(size=(2, parametrisation.layout.qubits[0], 2))
    states = real if parametrisation.dtype is float else real + 1j * imaginary
    turns = [_rotation_to(state / np.linalg.norm(state)) for state in states]
    parametrisation.align(weights, np.array(turns))
    return weights


def swap_start(parametrisation: Parametrisation, rng: np.random.Generator, far: bool) -> Weights:
    """Return partial swaps with angles of one sign, as in a slow evolution from the singlets.

    Random signs leave domains of either sign, which a descent does not remove. On a Heisenberg
    chain of 50, a brick wall of 10 rows then reaches a fidelity of 0.76 in place of 0.87.
    """
    return np.add(_SWAP_ANGLE, parametrisation.random(rng, 0.3 if far else 0.02))


def _mean_field(observable: Observable, parametrisation: Parametrisation) -> np.ndarray:
    """Return the rotation from |0⟩ to the ground state of the field, for each qubit of a site."""
    width, from_axis = parametrisation.layout.qubits[0], parametrisation.layout.symmetry.from_axis
    terms = {block: from_axis(matrix) for block, matrix in observable.items()}
    real = parametrisation.dtype is float
    return np.array([_alignment(terms, width, qubit, real) for qubit in range(width)])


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
    return _rotation_to(states[:, 0])


def _rotation_to(state: np.ndarray) -> np.ndarray:
    """Return the rotation of a qubit from |0⟩ to a state."""
    a, b = state
    return np.array([[a, -b.conj()], [b, a.conj()]])
