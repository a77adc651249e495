"""Raise the budget of CNOTs step by step, with a race of circuits at each.

The cost of an iteration grows exponentially with the rows, so the small budgets are almost free.
They give an answer early, they tell which circuits to try next and how far the target may be
compressed, and a state that needs few gates gets no more.

``prepare`` runs this schedule with the fidelity, and ``solve`` with the energy. The circuits are
``RowNetwork`` objects, which list each gate and so can meet any budget. The overlap is exact, so
that L-BFGS gets an exact gradient. Only the target is compressed, by a small share of the
infidelity so far.
"""

import itertools
import math
import sys
import time
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any

from ... import _checks
from ..._limits import LimitError
from ...optimize.status import Status
from ..budget import Budget
from ..descent import Descent
from ..history import (
    NO_HISTORY,
    History,
    concatenated,
    from_rows,
    pack_history,
    unpack_history,
)
from ..schedules.schedule import Jobs, Schedule
from ..search.spec import DEFAULT_WORK
from .goal import Goal
from .proposals import Proposal, proposals
from .race import ROUNDS, Candidate, Race, pack_shape, restore_candidate, warm_start
from .shapes import Shapes

#: The budgets, in CNOTs per qubit: a product state, pairs, a tree or a staircase, and then rows.
_BUDGETS = (0, 0.5, 2, 4, 8, 16, 32, 64, 128)
#: A budget is skipped unless the user's is at least this many times as large.
_LEAST_STEP = 1.4
#: The share of the work left that the budgets ahead get together, and that each gets at least.
_SHARE_OF_RACES, _LEAST_SHARE = 0.7, 0.03
#: The share of a race's work after which no more circuits are planned for it.
_SHARE_OF_PLANNING = 0.5
#: How often the last budget is tried again with other circuits and starts, while that gains.
_MOST_REPEATS = 3
#: The iterations that a candidate of a race takes on average.
_MEAN_ITERATIONS = 120


@dataclass
class _Record:
    """What has been done so far, as plain values.

    Attributes:
        ceiling: The largest budget to try. It falls below the user's if that is too slow to fit.
        limited_by: Why it fell.
        reached: The largest budget that has been tried.
        repeats: How often that has been tried again.
        without_gain: How many races in a row have not lowered the value.
        tried: The shapes of the races at that budget.
        stages: The CNOTs and the value of each circuit that was the best in its time.
        value: The exact value of the best circuit.
        spent: The work so far.
        started: The candidates so far.
        was_timed: Whether the latest call had a deadline.
    """

    ceiling: int
    limited_by: str | None = None
    reached: int = -1
    repeats: int = 0
    without_gain: int = 0
    tried: list[dict[str, Any]] = field(default_factory=list)
    stages: list[tuple[int, float]] = field(default_factory=list)
    value: float = math.inf
    spent: float = 0.0
    started: int = 0
    was_timed: bool = False


class CircuitSearch(Schedule):
    """The search for the best circuit on a chain within a budget of CNOTs.

    ``max_iterations`` bounds the descent of each circuit.

    Args:
        goal: What to minimise.
        max_cnots: The budget, or ``None`` to add gates until the goal is reached.
        coupling: The pairs of qubits that a CNOT may couple.
        seed: The seed of all starts.
    """

    def __init__(self, goal: Goal, max_cnots: int | None, coupling: str, seed: Any) -> None:
        self._goal, self._shapes = goal, Shapes(goal.priorities, coupling, goal.fit)
        self._seed = int(_checks.generator(seed).integers(2**62))
        self._budgets = [int(count * self._shapes.qubits) for count in _BUDGETS]
        self._is_bounded = max_cnots is not None
        self._max_cnots = (
            self._budgets[-1] if max_cnots is None else min(max_cnots, self._budgets[-1])
        )
        self._record = _Record(self._max_cnots)
        self._best: Candidate | None = None
        self._race: Race | None = None
        #: The iterations that the best circuit had before its current descent.
        self._earlier: History = NO_HISTORY
        #: The exact value of the last descent, once that has stopped.
        self._last_value: float | None = None
        self._status = Status.RUNNING
        self._budget, self._called, self._spent_before = Budget(), time.time(), 0.0

    def jobs(self, budget: Budget) -> Jobs:
        """Yield one batch for each round of each race, and last the descent of the best circuit."""
        record = self._record
        self._budget, self._status, self._spent_before = budget, Status.RUNNING, record.spent
        may_have_more_time, record.was_timed = budget.is_timed or record.was_timed, budget.is_timed
        if record.limited_by == "time" and may_have_more_time:
            if self._race and self._race.candidates[0].final:
                self._conclude(self._race)
            record.ceiling, record.limited_by = self._max_cnots, None
        while self._status == Status.RUNNING:
            race = self._race = self._race or self._next_race() or self._last_descent()
            last, self._last_value = race.candidates[0], None
            if last.final:
                race.iterations = self._iterations_of_last(last)
            yield race.turns(budget, must_begin=self._best is None)
            record.spent += race.count_work()
            if last.final and last.descent.progress:
                self._last_value = self._note_stage(last)
            statuses = {candidate.descent.status for candidate in race.candidates}
            if Status.TIME_BUDGET in statuses or Status.RUNNING in statuses:
                self._status = Status.TIME_BUDGET
            elif last.final:
                self._status = self._final_status(last.descent)
            elif not race.next_round():
                self._conclude(race)

    def result(self) -> Any:
        """Return the best circuit, which may be one of the race that is under way."""
        best, earlier = self._best, self._earlier
        exact: float | None = self._record.value
        leader = self._race and self._race.leader(self._goal.resolution)
        if leader and best and leader.final:
            best, earlier, exact = leader, self._history(best), self._last_value
        elif leader and (not best or leader.descent.value < best.descent.value):
            best, earlier, exact = leader, NO_HISTORY, None
        if best is None or (progress := best.descent.progress) is None:
            return None
        history = concatenated(earlier, from_rows(progress.rows))
        problem, weights = best.descent.problem, best.descent.weights
        result = problem.result(weights, progress.estimate, self._status, history)
        return self._goal.summarise(result, exact, self._record.stages, self._limited_by())

    def saved(self) -> dict[str, Any]:
        """Return the best circuit, the race, and the record."""
        race = self._race
        state = {
            "record": asdict(self._record),
            "best": self._best and self._best.saved(),
            "race": race and vars(race) | {"candidates": [c.saved() for c in race.candidates]},
        }
        return {"circuits": state | pack_history(self._earlier)}

    def restore(self, saved: dict[str, Any]) -> None:
        """Undo ``saved``."""
        state, goal, shapes = saved["circuits"], self._goal, self._shapes
        self._record, self._earlier = _Record(**state["record"]), unpack_history(state)
        self._best = state["best"] and restore_candidate(state["best"], goal, shapes)
        if race := state["race"]:
            candidates = [restore_candidate(each, goal, shapes) for each in race["candidates"]]
            self._race = Race(**race | {"candidates": candidates})

    def completed(self) -> tuple[int, int | None]:
        """Return the CNOTs of the budget that has been reached, and those of the user's."""
        return max(0, self._record.reached), self._max_cnots if self._is_bounded else None

    def _work_left(self) -> float:
        """Return what the budget has left; with a deadline, at the pace of this call so far."""
        spent = self._record.spent
        if not self._budget.is_timed:
            return DEFAULT_WORK - spent
        pace = (spent - self._spent_before + 0.5) / (time.time() - self._called + 0.5)
        return pace * self._budget.seconds_left()

    def _next_race(self) -> Race | None:
        """Return the race at the next budget, or ``None`` if no more are worth holding."""
        record = self._record
        has_stalled = record.without_gain >= 2 and record.reached >= 8 * self._shapes.qubits
        if self._goal.is_reached(record.value) or has_stalled:
            return None
        while ahead := self._budgets_ahead():
            share = ahead[0] / max(1, sum(ahead)) if self._is_bounded else 0.4
            work = max(_SHARE_OF_RACES * share, _LEAST_SHARE) * self._work_left()
            record.tried = []
            race, obstacle = self._new_race(ahead[0], work)
            if race:
                return race
            if not self._best:  # Singlets take more CNOTs than that.
                record.reached = ahead[0]
                continue
            halfway = (record.reached + ahead[0]) // 2
            record.ceiling = halfway if halfway > 1.15 * record.reached else record.reached
            record.limited_by = obstacle
        if not self._best:
            raise ValueError(
                f"max_cnots={self._max_cnots} is too few for any circuit with this symmetry. Raise "
                "it, or leave out the symmetry."
            )
        if record.repeats == _MOST_REPEATS or (record.repeats and record.without_gain):
            return None
        return self._new_race(record.reached, self._work_left() / 2)[0]

    def _budgets_ahead(self) -> list[int]:
        ceiling = self._record.ceiling
        budgets = {count for count in self._budgets if _LEAST_STEP * count <= ceiling} | {ceiling}
        return sorted(count for count in budgets if count > self._record.reached)

    def _new_race(self, max_cnots: int, work: float) -> tuple[Race | None, str]:
        """Plan some proposals, and take the cheapest that the work covers, or name the limit."""
        record, planned, planning = self._record, list[Candidate](), 0.0
        is_new = max_cnots > record.reached
        for proposal in self._proposals(max_cnots):
            has_enough = planning >= _SHARE_OF_PLANNING * work and (planned or not is_new)
            if self._best and (has_enough or self._budget.is_over()):
                break
            planned.append(self._candidate(proposal))
            planning += self._goal.planning(planned[-1].descent.problem.ansatz)
        record.spent += planning
        cheapest = sorted(planned, key=lambda candidate: candidate.work)
        totals = itertools.accumulate(_MEAN_ITERATIONS * candidate.work for candidate in cheapest)
        covered = [c for c, total in zip(cheapest, totals) if planning + total <= work]
        if is_new and not covered:  # One round of one circuit is worth more than its share.
            available = self._work_left() / 2 if self._best else sys.float_info.max
            covered = [c for c in cheapest[:1] if ROUNDS[0] * c.work <= available]
        if covered:
            return Race(max_cnots, [c for c in planned if c in covered], work - planning), ""
        if planned and not self._best:
            raise LimitError(
                "Not even the smallest circuit can be fitted within max_memory. Raise it."
            )
        return None, "memory" if planned and cheapest[0].work == math.inf else "time"

    def _proposals(self, max_cnots: int) -> Iterator[Proposal]:
        """Yield what to try. Only a new start makes a shape worth trying twice at one budget."""
        record, best = self._record, self._best.shape if self._best else None
        is_repeat = max_cnots == record.reached
        for proposal in proposals(self._goal, self._shapes, max_cnots, best, is_repeat):
            shape = pack_shape(proposal.shape)
            if proposal.start != "cold":
                yield proposal
            elif shape not in record.tried:
                record.tried.append(shape)
                yield proposal

    def _candidate(self, proposal: Proposal) -> Candidate:
        record, (shape, gates, start) = self._record, proposal
        record.started += 1
        seed = self._seed + record.started
        candidate = Candidate(shape, gates, seed, start == "far", record.value)
        descent = candidate.set_up(self._goal, self._shapes).descent
        if start == "warm" and self._best:
            descent.start = warm_start(self._best.state, descent.problem.ansatz, seed)
        return candidate

    def _last_descent(self) -> Race:
        """Return the race in which the best circuit goes on alone, on a more accurate problem."""
        best = self._best
        assert best
        last = Candidate(best.shape, best.gates, best.seed, False, self._record.value, final=True)
        last.set_up(self._goal, self._shapes).descent.start = best.descent.weights
        return Race(self._record.reached, [last], math.inf)

    def _iterations_of_last(self, last: Candidate) -> int | None:
        """Return what is left of ``max_iterations``; without any limit, what the work covers."""
        assert self._best
        if self._budget.iterations is not None:
            return int(self._budget.iterations_left(len(self._history(self._best))))
        if self._budget.is_timed:
            return None
        return last.counted + max(0, int(self._work_left() / last.work))

    def _final_status(self, descent: Descent) -> Status:
        if descent.status == Status.STATIONARY_START:  # A race has brought it there.
            return Status.CONVERGED
        if descent.status == Status.MAX_ITERATIONS and self._budget.iterations is None:
            return Status.TIME_BUDGET
        return descent.status

    def _conclude(self, race: Race) -> None:
        """End a race, and keep its winner if that is better than the best so far."""
        record, winner = self._record, race.leader(self._goal.resolution)
        record.repeats = record.repeats + 1 if race.max_cnots == record.reached else 0
        record.without_gain += 1
        record.reached, self._race = race.max_cnots, None
        if winner is None:
            return
        value = self._note_stage(winner)
        if self._is_gain(value):
            self._earlier = self._history(self._best) if winner.final and self._best else NO_HISTORY
            self._best, record.value, record.without_gain = winner, value, 0
            winner.descent.forget()

    def _note_stage(self, candidate: Candidate) -> float:
        """Return the exact value of a candidate, and list it among the stages if it is the best."""
        record = self._record
        value = self._goal.exact_value(*candidate.state, candidate.descent.value)
        if self._is_gain(value):
            cnots = candidate.descent.result().cnots
            cheaper = [stage for stage in record.stages if stage[0] < cnots]
            record.stages = [*cheaper, (cnots, value)]
        return value

    def _is_gain(self, value: float) -> bool:
        return self._best is None or value < self._record.value - self._goal.resolution

    def _history(self, best: Candidate) -> History:
        assert best.descent.progress
        return concatenated(self._earlier, from_rows(best.descent.progress.rows))

    def _limited_by(self) -> str | None:
        record = self._record
        value = record.value if self._last_value is None else self._last_value
        if self._status == Status.RUNNING or self._goal.is_reached(value):
            return None
        if self._status == Status.TIME_BUDGET:
            return "time"
        return "cnots" if record.reached >= self._max_cnots else record.limited_by
