"""Gates that must not entangle, so that they cost no CNOT and yet turn each of their qubits."""

from typing import Any

import numpy as np

from ...ansatz.parametrisation import Weights
from ...optimize.manifold import Point, Sample
from ...optimize.status import Status
from ..history import History
from ..objectives.objective import Objective
from ..problem import Estimate, Problem


class ProductProblem(Problem):
    """Another problem, in which some 4×4 gates stay products of two one-qubit gates."""

    def __init__(self, problem: Problem, positions: tuple[int, ...]) -> None:
        self.ansatz, self.settings = problem.ansatz, problem.settings
        self._problem, self._positions = problem, np.array(positions)

    def objective(self, rng: np.random.Generator, max_shots: int | None) -> Objective:
        """Return the other problem's objective, restricted to such gates."""
        return _Restricted(self._problem.objective(rng, max_shots), self._positions)

    def result(self, weights: Weights, estimate: Estimate, status: Status, history: History) -> Any:
        """Return its result, without the entanglement that rounding errors have added."""
        weights = _with_products(weights, self._positions)
        return self._problem.result(weights, estimate, status, history)


class _Restricted(Objective):
    def __init__(self, objective: Objective, positions: np.ndarray) -> None:
        self._objective, self._positions = objective, positions
        self.parametrisation = objective.parametrisation
        self.offset, self.scale = objective.offset, objective.scale

    def __call__(self, point: Point) -> Sample:
        """Keep the part A ⊗ 1 + 1 ⊗ B of the gradient by each such gate."""
        sample, manifold = self._objective(point), self.parametrisation.manifold(point)
        [generators] = manifold.split(sample.gradient.copy())
        whole, unit = generators[self._positions].reshape(-1, 2, 2, 2, 2), np.eye(2)
        first = np.einsum("gikjk,lm->giljm", whole, unit) / 2
        second = np.einsum("gkikj,lm->glimj", whole, unit) / 2
        phase = np.einsum("gijij->g", whole)[:, None, None] * np.eye(4) / 4
        generators[self._positions] = (first + second).reshape(-1, 4, 4) - phase
        return sample._replace(gradient=manifold.join([generators]))

    def value(self, point: Point) -> float:
        return self._objective.value(point)

    def start(self, rng: np.random.Generator, far: bool) -> Weights:
        return _with_products(self._objective.start(rng, far), self._positions)


def _with_products(weights: Weights, positions: np.ndarray) -> np.ndarray:
    """Replace some gates by the nearest products of unitaries."""
    gates = np.array(weights)
    by_qubit = gates[positions].reshape(-1, 2, 2, 2, 2).swapaxes(2, 3).reshape(-1, 4, 4)
    left, _, right = np.linalg.svd(by_qubit)
    first, second = _polar(left[:, :, 0]), _polar(right[:, 0])
    gates[positions] = np.einsum("gij,gkl->gikjl", first, second).reshape(-1, 4, 4)
    return gates


def _polar(entries: np.ndarray) -> np.ndarray:
    left, _, right = np.linalg.svd(entries.reshape(-1, 2, 2))
    return left @ right
