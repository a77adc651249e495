"""Weights that are the gates' matrices: points of the manifold of Eq. (C4)."""

import copy
import math
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import Any

import numpy as np

from .._algebra import EXACT, ROUNDED, dagger, pauli_matrix
from ..noise.price import GatePrice
from ..optimize.manifold import Manifold, Point
from . import arrays
from .angles import AngleGates
from .gate_sets import ANGLE_SETS
from .kak import angle_derivatives, canonical_angles, canonical_factors
from .layout import pruned_layout
from .parametrisation import Gates, Parametrisation, Weights
from .routing import Enlargement, embedded, rerouted
from .steps import MATRIX, Step


class MatrixGates(Parametrisation):
    """One stack of 4×4 unitaries."""

    dtype: type = complex
    weights_dtype: type = complex
    shift_rule = "pauli-shift"

    @property
    def shape(self) -> Any:
        return (self.layout.gate_count, 4, 4)

    def check(self, weights: Any) -> Weights:
        self.check_shape(weights)
        return self._unitaries(arrays.to_numpy(weights))

    def random(self, rng: np.random.Generator, scale: float) -> Weights:
        self.check_size()
        return self._near_identity(rng, self.layout.gate_count, 4, scale)

    def perturb(self, weights: Weights, rng: np.random.Generator, scale: float) -> Weights:
        return self._each(np.matmul, weights, self.random(rng, scale))

    def turned(self, gate: np.ndarray, turns: np.ndarray) -> np.ndarray:
        return reduce(np.kron, turns) @ gate

    def matrices(self, weights: Weights) -> Gates:
        return weights

    def from_matrices(self, gates: Sequence[np.ndarray]) -> Weights:
        return self.collect([gate.astype(self.dtype) for gate in gates])

    def enlarged(self, gates: Weights, change: Enlargement) -> Weights | None:
        return rerouted(gates, change)

    def gradient(self, weights: Weights, derivatives: Gates) -> Weights:
        """Return the Riemannian gradient, Eq. (C10)."""
        return self._each(
            lambda u, d: (d - self._product(u, dagger(d), u)) / 2, weights, derivatives
        )

    def euclidean_gradient(self, weights: Weights, derivatives: Gates) -> Weights:
        return derivatives

    def manifold(self, point: Point) -> Manifold:
        return Manifold(point, [True] * len(point))

    def inverse_metric(
        self, weights: Weights, states: Gates, share: np.ndarray, floor: np.ndarray
    ) -> Callable[[np.ndarray], np.ndarray]:
        """In the eigenbasis of ρ, the metric weighs the entry K_ij by (p_i + p_j)/2."""
        manifold, bases = self.manifold(self.arrays(weights)), []
        for state, weight, least in zip(*map(self.arrays, (states, share, floor))):
            p, basis = np.linalg.eigh(state)
            metric = weight * abs(p[..., :, None] + p[..., None, :]) / 2 + least
            bases.append((basis, dagger(basis), 1 / metric))

        def apply(vector: np.ndarray) -> np.ndarray:
            blocks = zip(bases, manifold.split(vector))
            return manifold.join(
                [v @ (adjoint @ k @ v * scale) @ adjoint for (v, adjoint, scale), k in blocks]
            )

        return apply

    def decompose(self, position: int, qubits: int) -> Iterator[Step]:
        yield Step(MATRIX, tuple(range(qubits)), position)

    def two_qubit_operations(self, weights: Weights) -> GatePrice:
        return GatePrice(canonical_angles(np.asarray(weights)))

    def angle_gradient(self, weights: Weights, slopes: np.ndarray) -> Weights:
        gates = np.asarray(weights)
        return angle_derivatives(gates, canonical_factors(gates)[0], slopes)

    def pruned(self, weights: Weights) -> Parametrisation:
        """Count what each matrix decomposes into. It stays one operation until then."""
        if self.dtype is float or not self.layout.trotterized:
            return self
        counts = self.two_qubit_operations(weights).operations("ising")
        if counts.min(initial=3) == 3:
            return self
        parametrisation = copy.copy(self)
        parametrisation.layout = pruned_layout(self.layout, tuple(counts.tolist()), split=False)
        return parametrisation

    def exported(self, weights: Weights) -> tuple[Parametrisation, Weights]:
        """Write complex Trotter gates as angles, whose one-qubit rotations merge."""
        if self.dtype is float or not self.layout.trotterized:
            return self, weights
        angles = AngleGates(self.layout, ANGLE_SETS["can"])
        return angles, angles.from_matrices(list(weights))

    def shifted(self, gate: np.ndarray, direction: Any, sign: int) -> np.ndarray:
        """Return u·R(±π/2), as in Eq. (C13)."""
        count = len(gate).bit_length() - 1
        if not isinstance(direction, str) or len(direction) != count or direction.strip("IXYZ"):
            raise ValueError(
                f"A component's word must be {count} of I, X, Y and Z, got {direction!r}."
            )
        return gate @ (np.eye(len(gate)) - sign * 1j * pauli_matrix(direction)) / math.sqrt(2)

    def _each(self, function: Callable, *operands: Weights) -> Weights:
        return self.weights(list(map(function, *map(self.arrays, operands))))

    def _product(self, *factors: np.ndarray) -> np.ndarray:
        return reduce(np.matmul, factors)

    def _near_identity(
        self, rng: np.random.Generator, count: int, size: int, scale: float
    ) -> np.ndarray:
        real = self.dtype is float
        noise: np.ndarray = rng.normal(size=(count, size, size, 2)).view(complex)[..., 0]
        noise = 1j * noise.imag if real else noise
        gates = self._generated((noise + dagger(noise)) / np.sqrt(size), scale)
        return gates.real.copy() if real else gates

    def _generated(self, generators: np.ndarray, scale: float) -> np.ndarray:
        values, vectors = np.linalg.eigh(generators)
        return vectors * np.exp(1j * scale * values)[:, None, :] @ dagger(vectors)

    def _unitaries(self, gates: np.ndarray, first: int = 0) -> np.ndarray:
        """Return the nearest unitaries of gates that were rounded, and refuse any others."""
        gates = arrays.as_real(gates, "matrices") if self.dtype is float else gates.astype(complex)
        while True:
            defect = self._product(dagger(gates), gates)
            defect.reshape(len(gates), -1)[:, :: gates.shape[-1] + 1] -= 1
            if (worst := abs(defect).max()) <= EXACT:
                return gates
            if not worst <= ROUNDED:
                raise ValueError(
                    f"weights[{first + abs(defect).max(axis=(1, 2)).argmax()}] must be unitary, "
                    f"but u†u is {worst:.1e} from the identity. Update gates with a Riemannian "
                    "optimizer, or use gates='can'."
                )
            gates = gates - self._product(gates, defect) / 2  # Newton and Schulz: it squares.


class RealGates(MatrixGates):
    """One stack of 4×4 rotations."""

    dtype = weights_dtype = float

    def check(self, weights: Any) -> Weights:
        gates = super().check(weights)
        if (determinants := np.linalg.det(gates)).min() < 0:
            raise ValueError(
                f"weights[{determinants.argmin()}] must be a rotation, but has determinant −1. "
                "Use real=False for such gates."
            )
        return gates

    def enlarged(self, gates: Weights, change: Enlargement) -> Weights | None:
        return rerouted(gates, change, real=True)


class FullTensors(MatrixGates):
    """A list with one unitary for each tensor."""

    @property
    def shape(self) -> Any:
        return [(2**n, 2**n) for n in self.layout.gate_qubits]

    def arrays(self, weights: Any) -> list:
        return list(weights)

    def weights(self, arrays: Sequence) -> Any:
        return list(arrays)

    def collect(self, rows: Sequence[np.ndarray]) -> Weights:
        return list(rows)

    def take(self, weights: Any, positions: np.ndarray) -> Any:
        return [weights[i] for i in positions]

    def check_shape(self, weights: Any) -> None:
        if arrays.shape_of(weights) == () or len(weights) != self.layout.gate_count:
            raise ValueError(
                f"weights must be a list of {self.layout.gate_count} matrices for this ansatz, got "
                f"{arrays.describe(weights)}. {arrays.REMEDY}"
            )
        for i, (matrix, shape) in enumerate(zip(weights, self.shape)):
            arrays.check_shape(f"weights[{i}]", matrix, shape)

    def check(self, weights: Any) -> Weights:
        self.check_shape(weights)
        return [self._unitaries(arrays.to_numpy(m)[None], i)[0] for i, m in enumerate(weights)]

    def random(self, rng: np.random.Generator, scale: float) -> Weights:
        self.check_size()
        return [self._near_identity(rng, 1, 2**n, scale)[0] for n in self.layout.gate_qubits]

    def enlarged(self, gates: Weights, change: Enlargement) -> Weights | None:
        return [embedded(gates[0] if gates else np.eye(1), change)]


class RealTensors(FullTensors):
    """A list with one orthogonal matrix for each tensor."""

    dtype = weights_dtype = float
