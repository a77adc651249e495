"""Weights that are the angles of rotations (Appendix C.1)."""

import copy
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from .. import _checks
from .._algebra import dagger
from ..noise.price import GatePrice
from ..optimize.manifold import Manifold, Point
from . import arrays
from .gate_sets import AngleSet, rotates
from .layout import Layout, pruned_layout
from .parametrisation import Gates, Parametrisation, Weights
from .routing import NEEDS_SWAPS, Enlargement, rerouted
from .steps import ANGLE, LOCAL, Step


class Angles(Parametrisation):
    """The base of the parametrisations whose weights are real angles."""

    dtype: type = complex
    weights_dtype, shift_rule = float, "parameter-shift"

    def check(self, weights: Any) -> Weights:
        self.check_shape(weights)
        return arrays.as_real(arrays.to_numpy(weights), "angles")

    def manifold(self, point: Point) -> Manifold:
        return Manifold(point, [False])

    def pruned_batch(self, batch: Weights) -> Parametrisation:
        return self.pruned(np.abs(batch).max(axis=0))

    def _with_unsent(self, weights: Weights, places: np.ndarray) -> Parametrisation:
        """Return a copy whose circuits omit the rotations at some places in the flat weights."""
        counts = self.two_qubit_operations(weights).operations("ising")
        parametrisation = copy.copy(self)
        parametrisation.layout = pruned_layout(self.layout, tuple(counts.tolist()), split=True)
        parametrisation.unsent = frozenset(places.tolist())
        return parametrisation


class AngleGates(Angles):
    """One row of the angles of an ``AngleSet`` for each gate."""

    def __init__(self, layout: Layout, angle_set: AngleSet) -> None:
        super().__init__(layout)
        self._set = angle_set
        self.ising, self.shares = angle_set.ising, angle_set.shares

    @property
    def shape(self) -> Any:
        return (self.layout.gate_count, self._set.angles)

    def random(self, rng: np.random.Generator, scale: float) -> Weights:
        self.check_size()
        return self._set.identity() + scale * rng.normal(size=self.shape)

    def perturb(self, weights: Weights, rng: np.random.Generator, scale: float) -> Weights:
        return weights + (self.random(rng, scale) - self._set.identity())

    def turned(self, gate: np.ndarray, turns: np.ndarray) -> np.ndarray:
        return self._set.turned(gate, turns)

    def matrices(self, weights: Weights) -> Gates:
        return self._set.matrices(np.asarray(weights))

    def from_matrices(self, gates: Sequence[np.ndarray]) -> Weights:
        if self._set.from_matrices is None:
            raise ValueError(NEEDS_SWAPS)
        return self._set.from_matrices(np.array(gates))

    def enlarged(self, gates: Weights, change: Enlargement) -> Weights | None:
        moved = rerouted(self.matrices(gates), change)
        return None if moved is None else self.from_matrices(list(moved))

    def gradient(self, weights: Weights, derivatives: Gates) -> Weights:
        local = dagger(np.asarray(self.matrices(weights))) @ np.asarray(derivatives)
        return np.einsum("gij,gaij->ga", local.conj(), self._tangents(weights)).real

    def inverse_metric(
        self, weights: Weights, states: Gates, share: np.ndarray, floor: np.ndarray
    ) -> Callable[[np.ndarray], np.ndarray]:
        tangents = self._tangents(weights)
        weighted = tangents @ np.asarray(states)[:, None]
        overlaps = np.einsum("gaij,gbij->gab", tangents.conj(), weighted).real
        inverse = np.linalg.inv(share * overlaps + floor * np.eye(self._set.angles))
        return lambda vector: (inverse @ vector.reshape(len(inverse), -1, 1)).ravel()

    def decompose(self, position: int, qubits: int) -> Iterator[Step]:
        place = position * self._set.angles
        yield from (Step(LOCAL, (k,), (place + 3 * k,)) for k in (0, 1))
        place += 6  # Three angles for each of the two qubits.
        for part in self._set.core:
            if not rotates(part):
                yield part
            elif place not in self.unsent:
                yield Step(ANGLE, part.qubits, (part.name, place))
            if rotates(part):
                place += 1
        yield from (Step(LOCAL, (k,), (place + 3 * k,)) for k in (0, 1))

    def two_qubit_operations(self, weights: Weights) -> GatePrice:
        cnots = sum(not rotates(part) for part in self._set.core)
        return GatePrice(np.asarray(weights)[:, self.ising], cnots)

    def angle_gradient(self, weights: Weights, slopes: np.ndarray) -> Weights:
        gradient = slopes @ np.eye(self.shape[1])[self.ising]
        gradient.flat[list(self.unsent)] = 0
        return gradient

    def pruned(self, weights: Weights) -> Parametrisation:
        sent = np.asarray(weights)[:, self.ising] != 0
        if sent.all():
            return self
        gates, rotations = np.nonzero(~sent)
        return self._with_unsent(weights, gates * self.shape[1] + np.take(self.ising, rotations))

    def shifted(self, gate: np.ndarray, direction: Any, sign: int) -> np.ndarray:
        """Move one angle, as in Eq. (2)."""
        angle = _checks.integer("a component's angle", direction, 0, len(gate) - 1)
        return gate + sign * math.pi / 2 * (np.arange(len(gate)) == angle)

    def _tangents(self, weights: Weights) -> np.ndarray:
        tangents = self._set.tangents(np.asarray(weights))
        tangents[np.divmod(np.fromiter(self.unsent, int), self.shape[1])] = 0
        return tangents
