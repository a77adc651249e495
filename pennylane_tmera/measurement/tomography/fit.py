"""A density matrix from the frequencies of the outcomes of all Pauli settings.

The fit minimises χ² over ρ = AA†, which is positive by construction. Shot noise biases its
spectrum: it fills eigenvalues that should vanish, and it pushes close ones apart. So the experiment
is simulated on the fitted state, with the noise of resampled shots, and the spectrum is moved until
the fits of the simulations have, in the mean, the spectrum that the real fit has.

The shots fix the sum of the eigenvalues that lie below their noise, but hardly how it is shared
out. So the correction runs twice, from the fitted spectrum and from one in which those are equal.
The result is the mean of the two, and half their difference counts towards the error.

Frequencies are arrays of (setting, outcome). They may be negative after mitigation.
"""

import math

import numpy as np
from scipy.optimize import isotonic_regression, minimize
from scipy.special import entr

from ..._algebra import combinations, components, dagger

#: How often the spectrum is corrected, and the simulated experiments that each correction takes.
_ROUNDS, _SIMULATIONS = 2, 16
#: The resampled experiments that ``reconstruct`` needs.
RESAMPLES = _ROUNDS * _SIMULATIONS
#: The share of the correction to the entropy that counts as uncertain.
_UNCERTAIN = 1 / 3
#: From a qubit's ⟨I⟩, ⟨X⟩, ⟨Y⟩ and ⟨Z⟩ to the probabilities of +1 and −1 in X, in Y and in Z.
_OUTCOMES = np.column_stack([np.ones(6), np.kron(np.eye(3), [[1], [-1]])]) / 2
_FROM_OUTCOMES = np.linalg.pinv(_OUTCOMES)
#: The eigenvalue that a fit starts from in place of 0, where its gradient would vanish.
_LEAST_START = 1e-3
#: The columns of A are scaled by (eigenvalue + this)^(−1/2), which evens out the curvature.
_DAMPING = 0.02


def reconstruct(frequencies: np.ndarray, resampled: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the density matrix, and the standard error of its entropy.

    Args:
        frequencies: What was measured.
        resampled: A stack of the same, each from shots drawn anew from the measured ones.
    """
    noise = resampled - frequencies
    fit = _WeightedFit(frequencies, noise.var(axis=0))
    fitted, vectors = np.linalg.eigh(fit(frequencies))
    noise -= noise.mean(axis=0)
    variances = []

    def corrected(spectrum: np.ndarray) -> np.ndarray:
        for draws in np.array_split(noise, _ROUNDS):
            expected = probabilities(_state(spectrum, vectors))
            simulated = np.linalg.eigvalsh([fit(expected + draw) for draw in draws])
            spectrum = _nearest_spectrum(spectrum + fitted - simulated.mean(axis=0))
            variances.append(np.var(von_neumann(simulated), ddof=1))
        return spectrum

    resolution = np.mean([np.linalg.norm(_linear_inversion(draw), 2) for draw in noise]) / 2
    unresolved = fitted < resolution
    levelled = np.where(unresolved, fitted[unresolved].sum() / max(unresolved.sum(), 1), fitted)
    both = np.array([corrected(fitted), corrected(levelled)])
    spectrum = both.mean(axis=0)
    correction = von_neumann(spectrum) - von_neumann(fitted)
    systematic = math.hypot(_UNCERTAIN * correction, np.ptp(von_neumann(both)) / 2)
    return _state(spectrum, vectors), math.sqrt(np.mean(variances) + systematic**2)


def inverted(frequencies: np.ndarray) -> np.ndarray:
    """Return the density matrix nearest to the linear inversion. Exact data need no more."""
    values, vectors = np.linalg.eigh(_linear_inversion(frequencies))
    return _state(_nearest_spectrum(values), vectors)


def probabilities(state: np.ndarray) -> np.ndarray:
    """Return the probability of each outcome of each setting."""
    qubits = len(state).bit_length() - 1
    by_qubit = _on_each_qubit(_OUTCOMES, components(state[None]).reshape((4,) * qubits))
    axes = [*range(0, 2 * qubits, 2), *range(1, 2 * qubits, 2)]
    return by_qubit.reshape((3, 2) * qubits).transpose(axes).reshape(-1, len(state))


def von_neumann(spectra: np.ndarray) -> np.ndarray:
    """Return −Σ p ln p along the last axis."""
    return entr(spectra.clip(0, 1)).sum(axis=-1)


class _WeightedFit:
    """Least squares, in which an outcome of probability p has the variance unit·(p + floor).

    The unit is the frequency of one shot. Mitigation raises it, and gives rare outcomes a floor.
    """

    def __init__(self, frequencies: np.ndarray, variances: np.ndarray) -> None:
        likely = frequencies.clip(0, 1)
        binomial = likely * (1 - likely)
        self._unit = variances.sum() / binomial.sum() if variances.any() and binomial.any() else 1.0
        rare = frequencies <= np.quantile(frequencies, 0.1)
        self._floor = self._unit + max(0.0, np.mean((variances / self._unit - binomial)[rare]))

    def __call__(self, frequencies: np.ndarray) -> np.ndarray:
        """Fit twice. Weights from the data alone would favour outcomes that came out too rare."""
        first = self._minimised(frequencies, frequencies + 2 * self._floor, inverted(frequencies))
        return self._minimised(frequencies, probabilities(first), first)

    def _minimised(
        self, frequencies: np.ndarray, expected: np.ndarray, start: np.ndarray
    ) -> np.ndarray:
        weights = 1 / (self._unit * (expected.clip(0) + self._floor))
        values, vectors = np.linalg.eigh(start)
        scales, rows = (values + _DAMPING) ** -0.5, len(start)

        def root(x: np.ndarray) -> np.ndarray:
            return x.view(complex).reshape(rows, rows) * scales

        def chi_squared(x: np.ndarray) -> tuple[float, np.ndarray]:
            a = root(x)
            residuals = probabilities(a @ dagger(a)) - frequencies
            by_words = _on_each_qubit(_OUTCOMES.T, _by_qubit(weights * residuals))
            gradient = 4 * combinations(by_words[None], rows)[0] @ a * scales
            return np.vdot(weights * residuals, residuals), gradient.ravel().view(float)

        x = (vectors * np.sqrt(values + _LEAST_START) / scales).ravel().view(float)
        a = root(minimize(chi_squared, x, jac=True, method="L-BFGS-B", options={"ftol": 1e-5}).x)
        return a @ dagger(a) / np.vdot(a, a).real


def _linear_inversion(frequencies: np.ndarray) -> np.ndarray:
    words, rows = _on_each_qubit(_FROM_OUTCOMES, _by_qubit(frequencies)), frequencies.shape[1]
    return combinations(words[None], rows)[0] / rows


def _state(spectrum: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return (vectors * spectrum) @ dagger(vectors)


def _nearest_spectrum(values: np.ndarray) -> np.ndarray:
    """Return the nearest rising numbers that are at least 0 and add up to 1."""
    rising = isotonic_regression(values).x
    shifts = (np.cumsum(rising[::-1]) - 1) / np.arange(1, len(values) + 1)
    return (rising - shifts.max()).clip(0)


def _by_qubit(table: np.ndarray) -> np.ndarray:
    """Give each qubit one axis of length 6, for its setting and its outcome."""
    qubits = table.shape[1].bit_length() - 1
    axes = [axis for qubit in range(qubits) for axis in (qubit, qubits + qubit)]
    return table.reshape((3,) * qubits + (2,) * qubits).transpose(axes).reshape((6,) * qubits)


def _on_each_qubit(matrix: np.ndarray, array: np.ndarray) -> np.ndarray:
    """Multiply along every axis, and return the result flat."""
    for _ in range(array.ndim):
        array = array.reshape(matrix.shape[1], -1).T @ matrix.T
    return array.ravel()
