"""The iterations of a descent: step, record, and tell when it has stopped gaining."""

import time
from contextlib import suppress
from typing import Any

import numpy as np

from .. import _checks
from ..optimize.lbfgs import LBFGS, Preconditioner
from ..optimize.manifold import Sample
from ..optimize.status import Status, Stop
from .budget import Budget
from .descent import Descent, Memory, Progress
from .methods import new_method
from .problem import Estimate

#: Progress is judged over this many iterations, since L-BFGS crosses plateaus.
_WINDOW = 200
#: A step gains about the gradient's square over the curvature, which is taken to be below this.
_CURVATURE = 2000
#: The iterations between two builds of the preconditioner: at first, and once the state settles.
_EARLY_REFRESH, _LATE_REFRESH, _SETTLED = 5, 25, 100
#: The columns of a row that hold the seconds and the lowest cost.
_SECONDS, _LOWEST = 2, 5


class Stepper:
    """The objective and the optimiser of a descent, for the length of one turn.

    Each step replaces ``descent.progress``, from which another stepper can go on exactly.
    """

    def __init__(self, descent: Descent, budget: Budget) -> None:
        self._descent, self._budget = descent, budget
        self._rng = _checks.generator(descent.seed)
        self.objective = descent.problem.objective(self._rng, budget.shots)
        parametrisation, progress = self.objective.parametrisation, descent.progress
        if progress:
            self._first_point = progress.point
        elif descent.start is not None:
            self._first_point = parametrisation.arrays(descent.start)
        else:
            weights = self.objective.start(_checks.generator(descent.seed), descent.far)
            self._first_point = parametrisation.arrays(weights)
        self._manifold = parametrisation.manifold(self._first_point)
        self._method = new_method(
            descent.optimizer, self.objective, self._manifold, budget.iterations, self._rng
        )
        self._needs_gradient = getattr(self._method, "needs_gradient", True)
        self._window = descent.window or getattr(self._method, "window", _WINDOW)
        self._precondition: Preconditioner | None = None
        #: The rows of the progress, and spare ones.
        self._rows = progress.rows.copy() if progress else np.zeros((0, 6))
        self._began = time.perf_counter() - self._rows[:, _SECONDS].max(initial=0)

    def begin(self) -> None:
        """Take the first sample, or pick up where the last turn ended."""
        if progress := self._descent.progress:
            self._resume(progress)
            return
        point, here = self._first_point, None
        if self._needs_gradient and not self._budget.limit_reached(0, 0):
            with suppress(Stop):  # The paths that were drawn cost more than the budget.
                here = self.objective(point)
        if not (here and here.finite):  # Unlike a sample, a value raises with the cause.
            here = Sample(point, self.objective.value(point), np.zeros(0))
        self._commit(here, here, here, self.objective.reported(here), 0)

    def step(self) -> Status | None:
        """Take one iteration, or return why none is possible."""
        objective, count = self.objective, self._descent.iterations
        here, best, anchor = self._memory[:3]
        value = self._progress.estimate.value
        try:
            if self._needs_gradient and not here.gradient.size:
                here = best = anchor = objective(here.point)
                if not here.finite:
                    return Status.NOT_FINITE
                value = objective.reported(here)
            if count % (_EARLY_REFRESH if count < _SETTLED else _LATE_REFRESH) == 0:
                anchor, self._precondition = here, None
            if self._precondition is None:
                default = self._descent.optimizer is None
                self._precondition = objective.preconditioner(anchor) if default else np.copy
            here = self._method.step(self._manifold, objective, here, self._precondition)
        except Stop as stop:
            return stop.status
        except ArithmeticError:
            return Status.NOT_FINITE
        if not np.isfinite(here.value):
            return Status.NOT_FINITE
        latest = objective.reported(here)
        if objective.is_stochastic or here.value <= best.value:
            best, value = here, latest
        if count == len(self._rows):
            self._rows = np.pad(self._rows, ((0, count + 1), (0, 0)))
        norm = objective.scale * np.linalg.norm(here.gradient)
        seconds = time.perf_counter() - self._began
        self._rows[count] = latest, norm, seconds, objective.circuits, objective.shots, best.value
        self._commit(here, best, anchor, value, count + 1)
        return None

    def standstill(self) -> Status | None:
        """Return whether the descent is at a minimum or stuck elsewhere, once it gains no more."""
        here, best = self._memory[:2]
        if not np.isfinite(here.value):
            return Status.NOT_FINITE
        lowest, window = self._progress.rows[:, _LOWEST], self._window
        tolerance = self._descent.tolerance
        if self.objective.is_stochastic or len(lowest) <= window:
            return None
        if not float(lowest[-window - 1]) - float(lowest[-1]) < window * tolerance:
            return None
        if isinstance(self._method, LBFGS):  # Its line search would have found a way down.
            return Status.CONVERGED
        if self._needs_gradient:
            norm = max(np.linalg.norm(here.gradient), np.linalg.norm(best.gradient))
            settled = norm**2 <= _CURVATURE * tolerance
        else:
            settled = here.value - best.value <= window * tolerance
        return Status.CONVERGED if settled else Status.STALLED

    def pace(self) -> float:
        """Return the seconds of a recent iteration."""
        times = self._progress.rows[-4:, _SECONDS]
        if len(times) < 2:  # The first row also holds the time of the first sample.
            return float(times.sum()) / 2
        return float(times[-1] - times[0]) / (len(times) - 1)

    def measure_final(self) -> None:
        """Give the best point a value with a standard error, unless it has one."""
        if np.isnan(self._progress.estimate.stderr):
            value, stderr = self.objective.final(self._memory.best)
            self._update_estimate(value=value, stderr=stderr)

    def count_costs(self) -> None:
        """Record all that the device has run, for an unfinished step too."""
        if self._descent.progress:
            self._update_estimate(circuits=self.objective.circuits, shots=self.objective.shots)

    @property
    def _progress(self) -> Progress:
        assert self._descent.progress
        return self._descent.progress

    @property
    def _memory(self) -> Memory:
        assert self._progress.memory
        return self._progress.memory

    def _resume(self, progress: Progress) -> None:
        objective, memory = self.objective, progress.memory
        objective.circuits, objective.shots = progress.estimate.circuits, progress.estimate.shots
        if memory:
            if memory.method:
                self._method.restore(memory.method)
            self._rng.bit_generator.state = memory.rng
            return
        # The shots so far came from the generator's first numbers, which must not repeat.
        unused = np.random.default_rng([int(self._rng.integers(2**63)), len(progress.rows)])
        self._rng.bit_generator.state = unused.bit_generator.state
        cost = objective.cost_of(progress.point, progress.estimate.value)
        here = Sample(progress.point, cost, np.zeros(0))
        self._descent.progress = progress._replace(memory=self._remember(here, here, here))

    def _remember(self, here: Sample, best: Sample, anchor: Sample) -> Memory:
        learnt = self._method.state() if hasattr(self._method, "state") else {}
        return Memory(here, best, anchor, learnt, dict(self._rng.bit_generator.state))

    def _commit(self, here: Sample, best: Sample, anchor: Sample, value: float, count: int) -> None:
        objective = self.objective
        stderr = np.nan if objective.is_stochastic else 0.0
        estimate = Estimate(value, stderr, objective.circuits, objective.shots)
        memory = self._remember(here, best, anchor)
        rows = self._rows[:count]
        self._descent.progress = Progress(best.point, estimate, rows, memory, time.time())

    def _update_estimate(self, **changes: Any) -> None:
        estimate = self._progress.estimate._replace(**changes)
        self._descent.progress = self._progress._replace(estimate=estimate)
