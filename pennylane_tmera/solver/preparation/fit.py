"""The fit to a given state: a ``Problem`` for one ansatz, and a ``Goal`` for the search."""

import math
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..._limits import LimitError, Limits
from ..._report import format_bytes
from ...ansatz.ansatz import Ansatz, parametrisation_of
from ...ansatz.parametrisation import Weights
from ...ansatz.symmetry.group import Symmetry
from ...optimize.status import Status
from ...states.gate_list import gate_list
from ...states.mps import Tensors, compress, entropies, squared_overlap
from ...states.overlap import Overlap, OverlapPlan, plan_overlap
from ...states.quality import MAX_BOND, state_tensors
from ...states.symmetries import symmetries
from ..history import History
from ..objectives.infidelity import Infidelity, overlap_dtype
from ..problem import Estimate, Problem
from ..saving.storage import join
from ..search.kinds import GateKind
from ..settings import Settings
from .goal import Goal
from .result import FitHistory, Preparation, Stage
from .shapes import Circuit

#: The weight that each bond of the target may lose, as a share of the cost so far: while circuits
#: are compared, and in the last descent. The fidelity with the whole target then hardly differs.
_ROUGH, _FINE = 0.03, 0.003
#: A descent has converged once an iteration gains less than this share of the cost.
_RELATIVE_TOLERANCE = 1e-5
#: An infidelity below this counts as 0.
_EXACT = 1e-10
#: The work of an iteration: its overhead, that for each gate, and that per second of the plan.
_OVERHEAD, _PER_GATE, _PER_PLAN = 4e-4, 2e-6, 1.6
#: The work of building and planning a circuit, for each of its tensors.
_PLANNING = 8e-4


class FitProblem(Problem):
    """A target for one ansatz.

    Args:
        target: The state, normalised.
        compressed: The approximation of it that descents fit.
        circuit: The ansatz.
        settings: The coupling and the limit on memory.
    """

    def __init__(
        self, target: Tensors, compressed: Tensors, circuit: Circuit, settings: Settings
    ) -> None:
        self.ansatz, self.settings = circuit.ansatz, settings
        self._target, self._compressed = target, compressed
        self._products: Collection[int] = circuit.products

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the plan, which a worker makes faster than it would read it."""
        return {name: value for name, value in vars(self).items() if name != "_plan"}

    def check_memory(self) -> None:
        """Refuse a contraction that would not fit."""
        needed = self._plan.bytes(overlap_dtype(self.ansatz, self._compressed))
        if needed > self.settings.limits.max_memory:
            raise LimitError(
                f"Fitting this ansatz needs about {format_bytes(needed)} of memory, and the limit "
                f"is {format_bytes(self.settings.limits.max_memory)}. That grows exponentially "
                "with the gates across a bond. Leave out the ansatz, use fewer bond_qubits, steps "
                "or layers, or raise max_memory."
            )

    def work(self) -> float:
        """Return the work of one iteration."""
        seconds = self._plan.seconds(overlap_dtype(self.ansatz, self._compressed))
        return _OVERHEAD + _PER_GATE * len(self._plan.circuit.gates) + _PER_PLAN * seconds

    def objective(self, rng: np.random.Generator, max_shots: int | None) -> Infidelity:
        """Return −log F per qubit."""
        return Infidelity(self.ansatz, self._compressed, self._plan, self._products)

    def result(
        self, weights: Weights, estimate: Estimate, status: Status, history: History
    ) -> Preparation:
        """Return some weights. Their fidelity is computed when it is first asked for."""
        fidelities = np.minimum(1, np.exp(-len(self._target) * history.energy_density))
        fidelity = partial(_fidelity, self._target, self.ansatz, weights, self.settings.limits)
        fit_history, coupling = FitHistory(fidelities, history.seconds), self.settings.coupling
        return Preparation(self.ansatz, weights, coupling, status, fit_history, fidelity)

    @cached_property
    def _plan(self) -> OverlapPlan:
        return plan_overlap(gate_list(self.ansatz), self._compressed)


class FitGoal(Goal):
    """The least −log F per qubit.

    Args:
        target: The state, normalised.
        settings: The coupling and the limit on memory.
        infidelity: What is good enough.
    """

    allows_staircase = True

    def __init__(self, target: Tensors, settings: Settings, infidelity: float = _EXACT) -> None:
        self._target, self._settings = target, settings
        self._enough = -math.log1p(-infidelity) / len(target)
        self.resolution = _EXACT / len(target)
        self.priorities = entropies(target).round(9).tolist()
        real = all(map(np.isrealobj, target))
        self.kinds = [
            GateKind(symmetry, real and symmetry.group != "su2")
            for symmetry in (*symmetries(target), Symmetry())
        ]
        self._compressed: dict[float, Tensors] = {}

    def planning(self, ansatz: Ansatz) -> float:
        """Return a fixed work for each gate and each qubit."""
        return _PLANNING * (len(gate_list(ansatz).gates) + len(self._target))

    def exact_value(self, ansatz: Ansatz, weights: Weights, estimate: float) -> float:
        """Return the value against the whole target."""
        logarithm = log_fidelity(self._target, ansatz, weights, self._settings.limits)
        return -logarithm / len(self._target)

    def tolerance(self, value: float) -> float:
        """Return a small share of the value."""
        return _RELATIVE_TOLERANCE * min(max(value, self.resolution), 1 / len(self._target))

    def summarise(
        self,
        result: Any,
        value: float | None,
        stages: Sequence[tuple[int, float]],
        limit: str | None,
    ) -> Preparation:
        """Return the result with its stages, and with its fidelity if that is known."""
        qubits = len(self._target)
        if value is not None:
            result = replace(result, _fidelity=math.exp(-qubits * value))
        fidelities = tuple(Stage(cnots, math.exp(-qubits * value)) for cnots, value in stages)
        return replace(result, stages=fidelities, limited_by=limit)

    def is_reached(self, value: float) -> bool:
        """Whether the infidelity is good enough."""
        return value <= self._enough

    def _problem(self, circuit: Circuit, value: float, final: bool) -> tuple[Problem, float]:
        """Compress the target. The last descent takes a rougher one if the finer does not fit."""
        scale = min(value, 1 / len(self._target))
        losses = [_ROUGH * scale]
        if final:
            losses = [_FINE * scale, _ROUGH * scale, _ROUGH / len(self._target)]
        for loss in losses:
            compressed = self._compress(loss)
            problem = FitProblem(self._target, compressed, circuit, self._settings)
            with suppress(LimitError):
                problem.check_memory()
                return problem, problem.work()
        return problem, math.inf

    def _compress(self, loss: float) -> Tensors:
        if loss not in self._compressed:
            self._compressed = {loss: compress(self._target, tolerance=loss)[0]}
        return self._compressed[loss]


def log_fidelity(target: Tensors, ansatz: Ansatz, weights: Weights, limits: Limits) -> float:
    """Contract the overlap with the whole target, or go through an MPS if that does not fit."""
    plan, dtype = plan_overlap(gate_list(ansatz), target), overlap_dtype(ansatz, target)
    if plan.bytes(dtype, derivatives=False) > limits.max_memory:
        state, _ = state_tensors(ansatz, weights, MAX_BOND, limits)
        return math.log(max(squared_overlap(target, state), math.ulp(0)))
    entries = join(parametrisation_of(ansatz).matrices(weights)).ravel()
    return min(0.0, 2 * Overlap(plan, target, dtype, derivatives=False).logarithm(entries))


def _fidelity(target: Tensors, ansatz: Ansatz, weights: Weights, limits: Limits) -> float:
    return math.exp(log_fidelity(target, ansatz, weights, limits))
