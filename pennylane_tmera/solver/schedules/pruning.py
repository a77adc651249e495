"""A solve under noise: run the stages, and keep the best state that any of them ends in."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ... import _checks
from ...ansatz.ansatz import Ansatz
from ...ansatz.parametrisation import Weights
from ...contraction.evaluation import check_noisy
from ...models.model import Model
from ...noise.rates import Noise
from ...optimize.status import Status
from ..budget import Budget
from ..descent import Descent
from ..history import NO_HISTORY, History, duration, extended, pack_history, unpack_history
from ..problem import EnergyProblem, Estimate, State
from ..result import Result
from ..settings import Settings
from .schedule import Jobs, Solve, Turn
from .single import with_default_iterations
from .stages import PRODUCT, PruningStage, cut, draw_start, plan, repeats

#: A smooth count leaves small angles in place of zeros. The best of these limits cuts them off.
_CUTS = (0.04, 0.02, 0.005, 0.001)
#: A round that ends this close to the best state has found it again, and is not repeated.
_SAME = 3e-6


class Pruning(Solve):
    """Chooses the rotations to send. Every energy that it reports is a true, noisy one.

    Args:
        problem: The model, the user's ansatz and the noise.
        start: Where to start, if not from random weights.
        seed: The seed of the starts.
        optimizer: The user's optimizer.
        label: What to call it in logs.
        far: Whether the noiseless stage starts far from the model's mean field.
        stages: The stages, if not the usual ones.

    Attributes:
        angles: The problem with the gates as angles, which the result has.
    """

    def __init__(
        self,
        problem: EnergyProblem,
        start: State | None,
        seed: Any,
        optimizer: Any,
        label: str,
        far: bool = False,
        stages: Sequence[PruningStage] | None = None,
    ) -> None:
        self._problem, self._start, self._seed, self._optimizer = problem, start, seed, optimizer
        self._label, self._far, self._fixed_stages = label, far, stages
        ansatz, _ = _with_ising_angles(problem.ansatz, problem.ansatz.init())
        self.angles = EnergyProblem(problem.model, ansatz, problem.settings)
        self._entropy = int(_checks.generator(seed).integers(2**63))
        self._began = self._updated = time.time()
        #: The best angles of the finished stages with their energy, and the last stage's angles.
        self._best: Any = None
        self._energy = np.inf
        self._last: Any = None
        self._history = NO_HISTORY
        #: The finished stages, whether they began at given weights, and whether one was cut short.
        self._stage, self._given, self._short = 0, start is not None, False
        self._status = Status.RUNNING

    def jobs(self, budget: Budget) -> Jobs:
        """Yield one turn for each stage that is left."""
        if self._status == Status.CONVERGED:
            return
        if self._best is None:
            self._begin()
        elif self._status != Status.RUNNING:  # A budget may have been raised.
            self._last, self._stage, self._given, self._short = self._best, 0, True, False
            self._status = Status.RUNNING
        while stages := self._stages()[self._stage :]:
            share = self._share(budget, stages)
            if self.descent is None and share.limit_reached(0, 0):
                self._stage, self._short = self._stage + 1, True
                continue
            self.descent = self.descent or self._new_descent(stages[0])
            yield [Turn(self.descent, share, f"{self._label}, pruning stage {self._stage + 1}")]
            self._finish_stage(stages, self.descent)
        done = len(self._history)
        self._status = budget.limit_to_raise(done) if self._short else Status.CONVERGED

    def result(self) -> Result | None:
        """Return the best state, with the stage under way included."""
        if self._best is None:
            return None
        weights, energy, history = self._with_current_stage()
        return self.angles.result(weights, Estimate(energy), self._status, history)

    @property
    def updated(self) -> float:
        """When its last iteration ended, by ``time.time``."""
        return super().updated or self._updated

    def saved(self) -> dict[str, Any]:
        """Return the best state of the finished stages, and the descent of the next."""
        state = {"weights": self._best, "value": self._energy, "last_weights": self._last}
        state |= {"stage": self._stage, "given": self._given, "short": self._short}
        state |= {"status": self._status, "descent": self.descent and self.descent.saved()}
        return {"pruning": state | pack_history(self._history)}

    def restore(self, saved: dict[str, Any]) -> None:
        """Undo ``saved``."""
        state = saved["pruning"]
        self._best, self._energy = state["weights"], state["value"]
        self._last, self._history = state["last_weights"], unpack_history(state)
        self._stage, self._given, self._short = state["stage"], state["given"], state["short"]
        self._status, seconds = Status(state["status"]), duration(self._history)
        if state["descent"]:
            self.descent = self._new_descent(self._stages()[self._stage])
            self.descent.restore(state["descent"])
            seconds += duration(unpack_history(state["descent"]))
        self._began = time.time() - seconds

    def completed(self) -> tuple[int, int | None]:
        """Return the finished stages, and the number of all."""
        return self._stage, len(self._stages())

    def _stages(self) -> Sequence[PruningStage]:
        parametrisation = self.angles.parametrisation
        prunes = check_noisy(parametrisation, self.angles.settings.noise)
        return self._fixed_stages or plan(parametrisation.layout.gate_count, self._given, prunes)

    def _begin(self) -> None:
        self._began = time.time()
        if self._start is None:
            weights = self._draw("aligned", None)
        else:
            _, weights = _with_ising_angles(*self._start)
        self._energy = self._true_energy(weights)
        self._best = self._last = weights

    def _share(self, budget: Budget, stages: Sequence[PruningStage]) -> Budget:
        """Return the budget of the first of the stages that are left."""
        stage = stages[0]
        share = stage.iterations / sum(other.iterations for other in stages)
        if stage == PRODUCT[0]:  # No result should be worse than this state, which comes quickly.
            share = 1.0
        iterations = None if stage.open_ended else stage.iterations
        if budget.iterations is not None:
            allowed = int(share * budget.iterations_left(len(self._history)) + 0.5)
            iterations = min(allowed, iterations or allowed)
        return with_default_iterations(replace(budget.share_of_time(share), iterations=iterations))

    def _new_descent(self, stage: PruningStage) -> Descent:
        settings, weights = self._problem.settings, None
        if stage.noiseless:
            perfect = replace(settings, noise=None)
            problem = EnergyProblem(self._problem.model, self._problem.ansatz, perfect)
        elif stage.smooth_count:
            weights = self._start_of(stage)
            problem = self.angles.smoothed(stage.smooth_count)
        else:
            weights = self._start_of(stage)
            problem = self.angles.pruned(weights)
        tolerance = max(settings.tolerance, stage.tolerance)
        return Descent(
            problem, weights, self._seed, tolerance, self._far, stage.window, self._optimizer
        )

    def _finish_stage(self, stages: Sequence[PruningStage], descent: Descent) -> None:
        stage, before = stages[0], self._energy
        _, last = _with_ising_angles(descent.problem.ansatz, descent.weights)
        best, energy, history = self._with_current_stage()
        if not stage.has_true_noise:
            candidate = last if stage.noiseless else self._cut(last)
            if (true_energy := self._true_energy(candidate)) < energy:
                best, energy = candidate, true_energy
        self._best, self._energy, self._history, self._last = best, energy, history, last
        self._updated, self.descent = self.updated, None

        below_stage_limit = stage.open_ended or descent.iterations < stage.iterations
        self._short |= descent.status == Status.TIME_BUDGET
        self._short |= descent.status == Status.MAX_ITERATIONS and below_stage_limit
        is_same_minimum = abs(descent.value - before) < _SAME * self.angles.observable.scale
        self._stage += 1 + (repeats(stages) if stage.start == "cut" and is_same_minimum else 0)

    def _with_current_stage(self) -> tuple[Weights, float, History]:
        """Return the best angles, their energy and the history, with the descent under way."""
        weights, energy, descent = self._best, self._energy, self.descent
        if descent is None or descent.progress is None:
            return weights, energy, self._history
        has_true_noise = self._stages()[self._stage].has_true_noise
        rows = descent.progress.rows[:, :5].copy()
        rows[:, 0] = np.minimum(rows[:, 0], energy) if has_true_noise else energy
        if has_true_noise and descent.value < energy:
            weights, energy = descent.weights, descent.value
        return weights, energy, extended(self._history, rows, self.updated - self._began)

    def _start_of(self, stage: PruningStage) -> Weights:
        if stage.start == "best":
            return self._best
        if stage.start == "last":
            return self._last
        if stage.start == "cut":
            return self._cut(self._last)
        return self._draw(stage.start, self._last if stage.start == "given" else self._best)

    def _draw(self, start: str, near: Any) -> Weights:
        rng = np.random.default_rng([self._entropy, self._stage])
        terms = self.angles.observable.terms
        return draw_start(start, near, terms, self.angles.parametrisation, rng)

    def _cut(self, weights: Weights) -> Weights:
        options = (cut(self.angles.parametrisation, weights, least) for least in _CUTS)
        return min(options, key=self._true_energy)

    def _true_energy(self, weights: Weights) -> float:
        return self.angles.objective().energy_at(weights)


def _with_ising_angles(ansatz: Ansatz, weights: Weights) -> tuple[Ansatz, Weights]:
    """Return the same state with gates whose weights are the angles of their Ising rotations."""
    if ansatz.symmetry == "su2":  # Converting would give up the symmetry.
        return replace(ansatz, gates="can"), weights
    return ansatz.convert(weights, "xx" if ansatz.gates == "xx" else "can")


def product_state(model: Model, ansatz: Ansatz, noise: Noise) -> Pruning:
    """Return the schedule that finds the best state with no two-qubit operation.

    It drops a symmetry and a restricted gate set, whose gates may entangle just to flip a qubit.
    """
    free = replace(ansatz, gates="can", real=False, symmetry=None, axis="Z", charge=Ansatz.charge)
    problem = EnergyProblem(model, free, Settings(noise=noise))
    return Pruning(problem, None, 0, None, "product state", stages=PRODUCT)
