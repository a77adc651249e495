"""The distance from a given state as a cost: −log F per qubit.

The fidelity F falls exponentially with the length, and so does its gradient. Its logarithm is
extensive like an energy, so its gradient is of order 1 even at a start with F = 1e-300.
"""

import math
from collections.abc import Collection, Sequence

import numpy as np

from ..._algebra import dagger
from ...ansatz.ansatz import Ansatz, parametrisation_of
from ...ansatz.parametrisation import Gates, Weights
from ...optimize.lbfgs import Preconditioner
from ...optimize.manifold import Point, Sample
from ...states.overlap import Overlap, OverlapPlan
from ...states.projection import projected_gates
from ..saving.storage import join, split
from ..start import swap_start
from .objective import Objective

#: How far a start is from the gates that are read off the target: by default, and for variety.
_NEAR, _FAR = 0.05, 0.3
#: Added to the metric, so that steps along unoccupied directions stay finite.
_DAMPING = 0.01


class Infidelity(Objective):
    """The cost of an ansatz against a target.

    Args:
        ansatz: The family of states.
        target: The state, normalised.
        plan: The contraction of their overlap.
        products: The positions of gates that must start as products of one-qubit gates.
    """

    def __init__(
        self,
        ansatz: Ansatz,
        target: Sequence[np.ndarray],
        plan: OverlapPlan,
        products: Collection[int] = (),
    ) -> None:
        self.parametrisation = parametrisation_of(ansatz)
        self._ansatz, self._target, self._plan, self._products = ansatz, target, plan, products
        self._overlap = Overlap(plan, target, overlap_dtype(ansatz, target))
        self._factor = -2 / len(target)

    def __call__(self, point: Point) -> Sample:
        """Return the cost and its gradient; NaN where the overlap vanishes."""
        parametrisation = self.parametrisation
        weights, manifold = parametrisation.weights(point), parametrisation.manifold(point)
        value = self.value(point)
        if not math.isfinite(value):
            return Sample(point, np.nan, np.full(manifold.join(point).size, np.nan))
        gradient = parametrisation.euclidean_gradient(weights, self._derivatives(self._factor))
        return Sample(point, value, manifold.gradient(point, parametrisation.arrays(gradient)))

    def value(self, point: Point) -> float:
        """Return the cost alone."""
        self._gates = self.parametrisation.matrices(self.parametrisation.weights(point))
        return self._factor * self._overlap.logarithm(join(self._gates).ravel())

    def preconditioner(self, sample: Sample) -> Preconditioner:
        """Invert the metric tr(ρK†K) of each gate, with ρ the state of its qubits before it acts.

        Near the target, the derivative of log overlap by a gate u is about u·ρ. That takes about a
        third of the iterations, except for partial swaps, whose single angles gain nothing.
        """
        parametrisation = self.parametrisation
        if parametrisation.layout.symmetry.group == "su2":
            return np.copy
        self.value(sample.point)
        stacks = map(parametrisation.arrays, (self._gates, self._derivatives(1)))
        states = parametrisation.weights(list(map(_states, *stacks)))
        ones = np.ones((len(self._gates), 1, 1))
        weights = parametrisation.weights(sample.point)
        return parametrisation.inverse_metric(weights, states, ones, _DAMPING * ones)

    def start(self, rng: np.random.Generator, far: bool) -> Weights:
        """Read the gates with fresh qubits off the target, and draw the rest near the identity."""
        parametrisation, circuit = self.parametrisation, self._plan.circuit
        symmetry, scale = parametrisation.layout.symmetry, _FAR if far else _NEAR
        if symmetry.group == "su2":
            return swap_start(parametrisation, rng, far)
        weights = parametrisation.random(rng, scale)
        shares_weights = len(circuit.gates) > parametrisation.layout.gate_count
        if shares_weights or self._ansatz.gates == "xx":  # Such gates cannot be set one by one.
            return weights
        gates, real = list(parametrisation.matrices(weights)), parametrisation.dtype is float
        projected = projected_gates(circuit, self._target, symmetry, real, self._products)
        for position, gate in projected.items():
            gates[position] = gate @ gates[position] if far else gate
        return parametrisation.from_matrices(gates)

    def _derivatives(self, factor: float) -> Gates:
        """Return the derivative of a multiple of log |overlap| by each gate, after ``value``."""
        entries = factor * self._overlap.derivative().conj()
        entries = entries.real if self.parametrisation.dtype is float else entries
        if isinstance(self._gates, list):
            return split(entries, [gate.shape for gate in self._gates])
        return entries.reshape(self._gates.shape)


def overlap_dtype(ansatz: Ansatz, target: Sequence[np.ndarray]) -> type:
    """Return the numbers in which an overlap is contracted."""
    is_real = parametrisation_of(ansatz).dtype is float and ansatz.axis != "Y"
    return float if is_real and all(map(np.isrealobj, target)) else complex


def _states(gates: np.ndarray, derivatives: np.ndarray) -> np.ndarray:
    """Return a positive matrix near u†·d. Far from the target, that is no state."""
    products = dagger(gates) @ derivatives
    values, vectors = np.linalg.eigh((products + dagger(products)) / 2)
    values = np.clip(values / values.sum(axis=-1, keepdims=True), 0, 1)
    return vectors * values[..., None, :] @ dagger(vectors)
