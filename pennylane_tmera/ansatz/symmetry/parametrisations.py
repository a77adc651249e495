"""The parametrisations that conserve a charge."""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from ..._algebra import ROUNDED
from ..._tensor_program.packing import Storage
from ..angles import AngleGates
from ..layout import Layout
from ..matrices import FullTensors, MatrixGates, RealGates, RealTensors
from ..parametrisation import Gates, Parametrisation, Weights
from ..steps import ANGLE, PHASE, Step
from .filling import reach
from .flips import Flips, flips
from .sequences import SymmetricSet, symmetric_set

#: Tensors with at least this many rows are multiplied block by block.
_LEAST_ROWS = 128


class Conserving(Parametrisation):
    """The base of the parametrisations that conserve a charge."""

    def align(self, weights: Weights, turns: np.ndarray) -> None:
        """Flip the qubits whose field favours |1⟩, in pairs. U(1) fixes their number."""
        if self.layout.symmetry.group == "z2":
            for position, pair in self._flips(turns).gates:
                weights[position][...] = self.flipped(weights[position], pair)

    def charge_warning(self, turns: np.ndarray) -> str | None:
        """Return why the charge may be a poor choice, given the turns that the field favours."""
        stack, symmetry = self.layout.stack, self.layout.symmetry
        if stack.size and symmetry.charge:
            reached, sites = reach(stack), len(stack.layer(1).sites)
            if reached < sites:
                return (
                    f"The charge of this ansatz can spread over only {reached} of its {sites} "
                    "sites, so its energy may stay well above the lowest of the sector. Use more "
                    "layers, until the top is one tensor."
                )
        if not stack.size and symmetry.group == "z2" and not self._flips(turns).is_complete:
            return (
                "The field favours a state whose parity the top cells of this ansatz do not have, "
                "which leaves a defect in each. Try the other charge, 0 or 1."
            )
        return None

    def _flips(self, turns: np.ndarray) -> Flips:
        return flips(self.layout, abs(turns[:, 1, 0]) > 0.5)

    def flipped(self, gate: np.ndarray, pair: tuple[int, int]) -> np.ndarray:
        """Return a gate near the identity with a flip of two of its qubits."""
        turns = np.array([np.eye(2)] * (len(gate).bit_length() - 1))
        turns[list(pair)] = [[[0, -1], [1, 0]], [[0, 1], [1, 0]]]
        return self.turned(gate, turns)


class SymmetricAngles(Conserving, AngleGates):
    """One row of the angles of a ``SymmetricSet`` for each gate."""

    _set: SymmetricSet

    def __init__(self, layout: Layout, gates: str, real: bool) -> None:
        super().__init__(layout, symmetric_set(gates, layout.symmetry.group, real))
        self.dtype = float if real else complex

    def matrices(self, weights: Weights) -> Gates:
        gates = np.asarray(super().matrices(weights)) * self.layout.symmetry.mask(4)
        return gates.real.copy() if self.dtype is float else gates

    def flipped(self, gate: np.ndarray, pair: tuple[int, int]) -> np.ndarray:
        return gate + math.pi * (np.array(self._set.names) == "xx")

    def decompose(self, position: int, qubits: int) -> Iterator[Step]:
        start = position * self._set.angles
        for step, source in zip(self._set.steps, self._set.sources):
            name, on = step.name, step.qubits
            if not isinstance(source, str):
                yield Step(name, on, source)
            elif (place := start + self._set.names.index(source)) not in self.unsent:
                yield (
                    Step(PHASE, on, (place,)) if name == "RZ" else Step(ANGLE, on, (name, place))
                )

    def shifted(self, gate: np.ndarray, direction: Any, sign: int) -> np.ndarray:
        moved = super().shifted(gate, direction, sign)
        if self._set.shares[direction] > 1:
            raise ValueError(
                f"With symmetry='u1', two rotations share angle {direction}, so one shift does not "
                "give its derivative. Convert to gates='unitary', and take Pauli words."
            )
        return moved


class BlockGates(Conserving, MatrixGates):
    """Unitaries with one block for each charge, and exact zeros between the blocks."""

    def gradient(self, weights: Weights, derivatives: Gates) -> Weights:
        return super().gradient(weights, self.euclidean_gradient(weights, derivatives))

    def euclidean_gradient(self, weights: Weights, derivatives: Gates) -> Weights:
        return self._each(self._blocks, derivatives)

    def inverse_metric(
        self, weights: Weights, states: Gates, share: np.ndarray, floor: np.ndarray
    ) -> Callable[[np.ndarray], np.ndarray]:
        """Degenerate eigenvectors mix the blocks, which leaves rounding errors between them."""
        inverse = super().inverse_metric(weights, self._each(self._blocks, states), share, floor)
        ones = [np.full_like(x, 1 if self.dtype is float else 1 + 1j) for x in self.arrays(weights)]
        inside = self.manifold(ones).join(list(map(self._blocks, ones)))
        return lambda vector: inverse(vector) * inside

    def _blocks(self, matrices: np.ndarray) -> np.ndarray:
        return matrices * self.layout.symmetry.mask(matrices.shape[-1])

    def _product(self, *factors: np.ndarray) -> np.ndarray:
        """Multiply the even blocks and the odd ones, if they are large."""
        if (rows := factors[0].shape[-1]) < _LEAST_ROWS:
            return super()._product(*factors)
        places = _block_places(rows)
        product: np.ndarray = np.zeros(factors[0].size, self.dtype)
        product[places] = super()._product(*(factor.take(places) for factor in factors))
        return product.reshape(factors[0].shape)

    def _generated(self, generators: np.ndarray, scale: float) -> np.ndarray:
        return self._blocks(super()._generated(self._blocks(generators), scale))

    def _unitaries(self, gates: np.ndarray, first: int = 0) -> np.ndarray:
        leaks = abs(gates - (inside := self._blocks(gates))).max(axis=(1, 2))
        if leaks.max() > ROUNDED:
            raise ValueError(
                f"weights[{first + leaks.argmax()}] must conserve the charge of symmetry="
                f"{self.layout.symmetry.group!r}, but has {leaks.max():.1e} between its blocks. "
                "Start from ansatz.init(), or leave out the symmetry."
            )
        return super()._unitaries(inside, first)


class RealBlockGates(BlockGates, RealGates):
    """Rotations of the two even states of each pair, and of the two odd ones."""

    def check(self, weights: Any) -> Weights:
        gates = np.asarray(super().check(weights))
        if (determinants := np.linalg.det(gates[:, 1:3, 1:3])).min() < 0:
            raise ValueError(
                f"weights[{determinants.argmin()}] must rotate each of its blocks, but reflects "
                "them. Use real=False for such gates."
            )
        return gates


class BlockTensors(BlockGates, FullTensors):
    """A list with one block-diagonal unitary for each tensor."""


class RealBlockTensors(BlockGates, RealTensors):
    """A list with one block-diagonal orthogonal matrix for each tensor."""


@lru_cache(maxsize=8)
def _block_places(rows: int) -> np.ndarray:
    return Storage((0, 1), split=1).entries((rows, rows)).reshape(2, rows // 2, -1)
