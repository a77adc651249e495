"""The gates that conserve the total spin: partial swaps, which act on singlets.

A partial swap is e^(iθ·SWAP). Here it has the phase of exp(iθ(XX + YY + ZZ)/2), which is IsingXX,
IsingYY and IsingZZ by −θ. The gates that make the singlets are fixed, and have no weights.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ... import _checks
from ..._algebra import SWAP, pauli_matrix
from ...noise.price import GatePrice
from ..angles import Angles
from ..layout import Layout
from ..matrices import MatrixGates
from ..parametrisation import Gates, Parametrisation, Weights
from ..routing import Enlargement, rerouted
from ..steps import ANGLE, Step
from .group import Symmetry
from .parametrisations import Conserving

_QUARTER = math.pi / 2

#: It turns |01⟩ into a singlet. It keeps the parity of any state, so a faulty reset still shows.
SINGLET = (np.eye(4) - 1j * pauli_matrix("XY")).real / math.sqrt(2)
_SINGLET_BY_ISING = (
    Step("RZ", (1,), -_QUARTER),
    Step("IsingXX", (0, 1), _QUARTER),
    Step("RZ", (1,), _QUARTER),
)
_SINGLET_BY_CNOT = (
    Step("RZ", (1,), -_QUARTER),
    Step("RY", (0,), _QUARTER),
    Step("CNOT", (0, 1)),
    Step("RZ", (0,), -_QUARTER),
    Step("RY", (0,), -_QUARTER),
    Step("RX", (1,), -_QUARTER),
    Step("RZ", (1,), _QUARTER),
)


def partial_swaps(angles: np.ndarray) -> np.ndarray:
    """Return the matrix of a partial swap for each angle."""
    angles = angles[:, None, None]
    return np.exp(-0.5j * angles) * (np.cos(angles) * np.eye(4) + 1j * np.sin(angles) * SWAP)


def swap_angles(gates: np.ndarray) -> np.ndarray:
    """Undo ``partial_swaps`` up to a phase, with angles between −π/2 and π/2."""
    triplet, singlet = gates[:, 0, 0], gates[:, 1, 1] - gates[:, 1, 2]
    return np.angle(triplet / singlet) / 2


class PartialSwaps(Conserving, Angles):
    """One row with one angle for each partial swap.

    Args:
        layout: Where the gates act.
        cnots: Whether circuits send CNOTs, and not Ising rotations.
    """

    ising, frequency = (0,), 2
    #: The energy of a real model is even in the angles, so they all have no gradient at 0.
    least_start_scale = 0.2

    def __init__(self, layout: Layout, cnots: bool) -> None:
        super().__init__(layout)
        self._cnots = cnots
        self._fixed = ~np.isin(np.arange(layout.gate_count), layout.trained)
        self._singlets = layout.singlet_gates
        # The row of the weights for each gate, and for one more that a shift rule may append.
        self._rows = np.concatenate([[0], np.cumsum(~self._fixed)])

    @property
    def shape(self) -> Any:
        return (len(self.layout.trained), 1)

    def take(self, weights: Any, positions: np.ndarray) -> Any:
        return super().take(weights, self._rows[positions[~self._fixed[positions]]])

    def random(self, rng: np.random.Generator, scale: float) -> Weights:
        self.check_size()
        return scale * rng.normal(size=self.shape)

    def perturb(self, weights: Weights, rng: np.random.Generator, scale: float) -> Weights:
        return np.add(weights, self.random(rng, scale))

    def turned(self, gate: np.ndarray, turns: np.ndarray) -> np.ndarray:
        raise TypeError("A partial swap cannot turn its qubits.")

    def matrices(self, weights: Weights) -> Gates:
        gates = partial_swaps(self._angles(weights))
        gates[self._singlets] = SINGLET
        return gates

    def from_matrices(self, gates: Sequence[np.ndarray]) -> Weights:
        return swap_angles(np.asarray(gates)[self.layout.trained])[:, None]

    def enlarged(self, gates: Weights, change: Enlargement) -> Weights | None:
        moved = rerouted(partial_swaps(np.ravel(gates)), change)
        return None if moved is None else swap_angles(moved)[:, None]

    def gradient(self, weights: Weights, derivatives: Gates) -> Weights:
        tangents = 1j * (SWAP - np.eye(4) / 2) @ partial_swaps(np.ravel(weights))
        by_swaps = np.asarray(derivatives)[self.layout.trained]
        gradient = np.einsum("gij,gij->g", by_swaps.conj(), tangents).real
        gradient[list(self.unsent)] = 0
        return gradient[:, None]

    def inverse_metric(
        self, weights: Weights, states: Gates, share: np.ndarray, floor: np.ndarray
    ) -> Callable[[np.ndarray], np.ndarray]:
        """An angle moves the state by the variance of SWAP. Its mean only changes the phase."""
        means = np.einsum("gij,ji->g", states, SWAP).real
        metric = (share.ravel() * abs(1 - means**2) + floor.ravel())[self.layout.trained]
        return lambda vector: vector / metric

    def decompose(self, position: int, qubits: int) -> Iterator[Step]:
        if position < self.layout.gate_count and self._fixed[position]:
            if self._singlets[position]:
                yield from _SINGLET_BY_CNOT if self._cnots else _SINGLET_BY_ISING
        elif (row := int(self._rows[position])) not in self.unsent:
            yield Step(ANGLE, (0, 1), ("PartialSwapByCNOTs" if self._cnots else "PartialSwap", row))

    def two_qubit_operations(self, weights: Weights) -> GatePrice:
        angles = np.repeat(-self._angles(weights)[:, None], 3, axis=1)
        angles[self._singlets, 0] = _QUARTER
        cnots = np.where(self._fixed, self._singlets, 3) if self._cnots else 0
        return GatePrice(angles, cnots, self._fixed)

    def angle_gradient(self, weights: Weights, slopes: np.ndarray) -> Weights:
        gradient = -slopes[self.layout.trained].sum(axis=1, keepdims=True)
        gradient[list(self.unsent)] = 0
        return gradient

    def pruned(self, weights: Weights) -> Parametrisation:
        if self._cnots or np.all(weights):
            return self
        return self._with_unsent(weights, np.flatnonzero(np.equal(weights, 0)))

    def shifted(self, gate: np.ndarray, direction: Any, sign: int) -> np.ndarray:
        _checks.integer("a component's angle", direction, 0, 0)
        return gate + sign * math.pi / 4

    def as_matrices(self, weights: Weights) -> tuple[MatrixGates, Weights]:
        """Return the same circuit as general gates, in which all fresh qubits start in |0⟩."""
        gates = np.asarray(self.matrices(weights))
        gates[self._singlets] = SINGLET @ pauli_matrix("IX")
        specs = {
            key: replace(
                spec, circuit=replace(spec.circuit, pairs=0), bits=np.zeros_like(spec.bits)
            )
            for key, spec in self.layout.specs.items()
        }
        return MatrixGates(replace(self.layout, specs=specs, symmetry=Symmetry())), gates

    def _angles(self, weights: Weights) -> np.ndarray:
        """Return the angle of every gate of the layout, with 0 for the fixed ones."""
        angles = np.zeros(self.layout.gate_count)
        angles[self.layout.trained] = np.ravel(weights)
        return angles
