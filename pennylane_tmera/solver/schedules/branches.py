"""Several starts, and scans: chains of solves in which each starts from the one before.

A *branch* visits the models there and back, from a start of its own. With one model, each branch
is one solve, so that several starts are the simplest scan.
"""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Generator, Sequence
from copy import deepcopy
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ... import _checks
from ..._limits import LimitError
from ..._report import format_count
from ...ansatz.ansatz import Ansatz, parametrisation_of
from ...problem.matching import as_model, with_unit_cell
from ..budget import Budget
from ..descent import Descent
from ..problem import EnergyProblem, State
from ..result import Result
from ..saving.identity import Part, settings_part
from ..saving.storage import pack_problem
from ..settings import Settings
from .schedule import Abort, Jobs, Schedule, Solve
from .solves import new_solve
from .winners import Winners

#: Every result is held until the end.
MOST_VALUES, _MOST_SOLVES = 10_000, 100_000
#: A descent has not moved if it gains less than this share of the terms' spectrum in all.
_UNMOVED = 1e-6
#: It has settled if its later half, of 50 iterations or more, gains less than this share.
_SETTLED = 1e-4


class Key(NamedTuple):
    """Which solve: its branch, its step along it, and whether it ignores the step before."""

    branch: int
    step: int
    cold: bool = False


def check_size(values: int, starts: Any) -> int:
    """Return the number of starts, unless they make too many solves to hold."""
    solves = _checks.integer("starts", starts) * (2 * values - 1)
    if solves > _MOST_SOLVES:
        raise LimitError(
            f"These starts make {format_count(solves)} solves, and the limit for one call is "
            f"{_MOST_SOLVES:,}. Lower starts, or split them over calls with different seeds."
        )
    return int(starts)


def scan_problems(models: Sequence[Any], ansatz: Ansatz, settings: Settings) -> list[EnergyProblem]:
    """Put the models of a scan on one ansatz, which takes the largest of their unit cells."""
    models = [as_model(model, ansatz) for model in models]
    ansatz = with_unit_cell(max(models, key=lambda model: model.cell), ansatz)
    settings.check_against(parametrisation_of(ansatz))
    return [EnergyProblem(model, ansatz, settings) for model in models]


def scan_parts(
    problems: Sequence[EnergyProblem], weights: Any, seed: Any, branches: int
) -> list[Part]:
    """Return what the checkpoint of a scan is bound to."""
    models = [pack_problem(problem.model, problem.ansatz) for problem in problems]
    return [
        *models,
        settings_part(problems[0].settings, seed, weights),
        ({"branches": branches}, {}),
    ]


class Branches(Schedule):
    """Runs the branches, and keeps the best result for each model.

    Args:
        problems: The models in the order of the scan, on one ansatz and with the same settings.
        start: Where the first branch starts, if not from random weights.
        seed: The seed of all starts.
        branches: The number of branches.
        is_scan: Whether the call is a scan.
        resumable: Whether a later call may go on, so that the optimisers' memory is worth keeping.
    """

    def __init__(
        self,
        problems: Sequence[EnergyProblem],
        start: State | None,
        seed: Any,
        branches: int,
        is_scan: bool,
        resumable: bool,
    ) -> None:
        self._problems, self._start, self.is_scan = problems, start, is_scan
        self._settings = problems[0].settings
        self._branches, self._steps = branches, 2 * len(problems) - 1
        self._seeds = _checks.generator(seed).integers(2**63, size=(branches, self._steps))
        # The memory of L-BFGS takes megabytes per solve, and a contraction soon rebuilds it.
        on_device = self._settings.device is not None
        self._keeps_memory = resumable and (len(problems) == 1 or on_device)
        self._solves: dict[Key, Solve] = {}
        self._by_model: dict[int, dict[Key, Solve]] = defaultdict(dict)
        self._running: set[Key] = set()
        self._finished_steps = 0
        self._winners = Winners(self._settings.penalty)

    def jobs(self, budget: Budget) -> Jobs:
        """Yield all branches, and then the fresh measurements of their winners."""
        each = replace(budget, shots=self._shots_per_solve(budget))
        yield [self._branch(branch, each) for branch in range(self._branches)]
        contests = [self._by_model[index] for index in sorted(self._by_model)]
        yield from self._winners.remeasure(contests, self._seed, budget.shots)

    def results(self) -> dict[int, Result]:
        """Return the best result for each model that was reached."""
        indices = sorted(self._by_model)
        best = {index: self._winners.best(self._by_model[index]) for index in indices}
        return {index: result for index, result in best.items() if result is not None}

    def result(self) -> Result | None:
        """Return the best result for the first model."""
        return self.results().get(0)

    def latest(self, descent: Descent) -> Result | None:
        """Return the result so far of the solve that a descent belongs to."""
        running = (self._solves[key] for key in self._running)
        return next((solve.latest(descent) for solve in running if solve.descent is descent), None)

    def saved(self) -> dict[str, Any]:
        """Return every solve that has begun, and the fresh measurements."""
        begun = [(key, solve) for key, solve in self._solves.items() if solve.result()]
        solves = [key._asdict() | solve.saved() for key, solve in begun]
        return {"solves": solves, "remeasurements": self._winners.saved()}

    def restore(self, saved: dict[str, Any]) -> None:
        """Undo ``saved``."""
        for entry in saved["solves"]:
            self._add(Key(entry["branch"], entry["step"], entry["cold"]), None).restore(entry)
        self._winners.restore(saved["remeasurements"])

    def completed(self) -> tuple[int, int | None]:
        """Return the finished steps of all branches, and the number of all."""
        return self._finished_steps, self._branches * self._steps

    def _branch(self, branch: int, budget: Budget) -> Jobs:
        """Yield the solves of one branch, which share the branch's part of the time."""
        rounds = math.ceil((self._branches - branch) / budget.workers)
        budget = budget.share_of_time(1 / rounds)
        keys = [Key(branch, step) for step in range(self._steps)]
        left = sum(map(self._is_open, keys))
        start = None if branch else self._start
        for key in keys:
            share = budget.share_of_time(1 / max(left, 1))
            left -= self._is_open(key)
            result = yield from self._solve(key, start, share, budget)
            if result and key.step and self._may_be_trapped(key, result):
                share = budget.share_of_time(1 / (left + 1))
                cold = yield from self._solve(key._replace(cold=True), None, share, budget)
                if cold and cold.energy_density < result.energy_density:
                    result = cold
            if result:
                start = State(result.ansatz, result.weights)
            self._finished_steps += 1

    def _solve(
        self, key: Key, start: State | None, share: Budget, budget: Budget
    ) -> Generator[Any, None, Result | None]:
        """Yield the jobs of one solve, and return its result.

        Once the time is up, only a model without any result still gets a solve: one energy.
        """
        is_late = budget.is_over() and self._by_model.get(self._index(key))
        if self._is_open(key) and not is_late:
            solve = self._solves.get(key) or self._add(key, start)
            self._running.add(key)
            try:
                yield from solve.jobs(share)
            except Abort as abort:  # One solve's refusal must not cost the results of the others.
                raise abort.error from None
            self._running.remove(key)
            if solve.descent and not (self._keeps_memory and self._is_open(key)):
                solve.descent.forget()
        return self._solves[key].result() if key in self._solves else None

    def _add(self, key: Key, start: State | None) -> Solve:
        index = self._index(key)
        problem = self._problems[index]
        # An optimizer of PennyLane's has memory, which solves must not share.
        optimizer = deepcopy(self._settings.optimizer)
        label = f"{problem.model.name}, start {key.branch + 1}"
        if key.cold:
            label += ", from scratch"
        # Starts near the mean field often all end in one minimum, so three in four are far off.
        far = key.branch % 4 != 0
        solve = new_solve(problem, start, self._seed(key), optimizer, label, far)
        self._solves[key] = self._by_model[index][key] = solve
        return solve

    def _index(self, key: Key) -> int:
        """Return which model a solve is for. Every other branch sets out from the far end."""
        last = len(self._problems) - 1
        return abs(key.step - last) if key.branch % 2 else last - abs(key.step - last)

    def _seed(self, key: Key) -> int:
        return int(self._seeds[key.branch, key.step])

    def _is_open(self, key: Key) -> bool:
        """Whether a solve has yet to begin, or might go on."""
        result = self._solves[key].result() if key in self._solves else None
        return result is None or not result.status.is_final

    def _may_be_trapped(self, key: Key, result: Result) -> bool:
        """Whether a warm start may have kept a phase that is not the lowest for its model.

        It may not have moved at all, as a saturated magnet does in any field. Or it may have
        settled at the far end, having crossed a first-order transition on its way there. On a
        device, a second solve would take the others' shots, so none is tried.
        """
        if self._settings.device is not None:
            return False
        scale = self._problems[self._index(key)].observable.scale
        energies = result.history.energy_density / scale
        if key.step == len(self._problems) - 1:
            recent = energies[len(energies) // 2 :]
            return result.status.is_final or (len(recent) >= 50 and np.ptp(recent) < _SETTLED)
        return result.status.is_final and (not len(energies) or np.ptp(energies) < _UNMOVED)

    def _shots_per_solve(self, budget: Budget) -> int | None:
        """Split a budget of shots evenly, allowing for solves that have exceeded their share.

        A model that the device cannot measure is refused here, before any shot is spent.
        """
        costs = [problem.costs for problem in self._problems if problem.costs]
        if budget.shots is None:
            return None
        least, final = max(cost.least for cost in costs), max(cost.final for cost in costs)
        spent = [result.shots for solve in self._solves.values() if (result := solve.result())]
        contests = len(self._problems) - (self._branches == 1)
        reserved = final * contests + self._winners.shots
        count = self._branches * self._steps

        def total(share: int) -> int:
            return share * count + sum(max(0, used - share) for used in spent)

        if count > len(spent):
            purpose = f"one step and the final measurements of {count} solves"
            budget.check_shots(reserved + total(least), purpose)
        available = budget.shots - reserved
        shares = range(min(available // count, 2**62) + 1)
        return max(1, bisect_right(shares, available, key=total) - 1)
