"""The search as a schedule: rounds of turns, until the budget ends or nothing is left to try."""

import math
import time
from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any

from ... import _checks
from ...optimize.status import Status
from ..budget import Budget
from ..history import NO_HISTORY, duration, extended, to_rows
from ..problem import EnergyProblem, State
from ..result import Result, describe, unpack
from ..saving.storage import join, pack_ansatz, split, unpack_ansatz
from ..schedules.schedule import Jobs, Schedule, Solve
from ..schedules.solves import new_solve
from .candidate import Candidate
from .space import Space
from .spec import SearchSpec
from .strategy import Memory, Strategy

#: A descent has converged at this share of the tolerance, since gains add up over the search.
_STRICTER = 0.02
#: Energies that are closer than this many tolerances count as equal.
_RESOLUTION = 4
#: What a checkpoint holds of a candidate, beside its ansatz, its start and its solve.
_COUNTS = ("move", "seed", "price", "inherited_iterations", "goal", "recorded")


class Search(Schedule):
    """One search for the ansatz and the weights with the lowest energy."""

    def __init__(self, spec: SearchSpec) -> None:
        self._spec, self.space = spec, Space(spec)
        self._resolution = _RESOLUTION * spec.settings.tolerance * self.space.scale
        seed = int(_checks.generator(spec.seed).integers(2**63))
        self._strategy = Strategy(self.space, seed, spec.starts, self._resolution, self._work_left)
        #: The lowest result with the history of all candidates, and the seed of its candidate.
        self._best: Result | None = None
        self._best_seed = -1
        self._status = Status.RUNNING
        self._limited_by: str | None = None
        self._budget = Budget()
        self._called = self._began = time.time()
        self._earlier_work = 0.0

    def jobs(self, budget: Budget) -> Jobs:
        """Yield one batch for each round."""
        self._budget, self._status, self._limited_by = budget, Status.RUNNING, None
        self._take_note()
        self._earlier_work = self._strategy.memory.spent
        is_late = has_hurried = False
        while not (status := self._limit_reached(is_late)):
            due = [candidate for candidate in self._strategy.candidates if candidate.due]
            if due:
                has_hurried |= self._hurries(due)
                yield list(self._turns(due))
                self._take_note()
                is_late = any(map(_ran_out_of_time, due))
            elif not self._strategy.plan():
                status = Status.CONVERGED
                break
        if has_hurried and status == Status.CONVERGED:
            self._status, self._limited_by = Status.MAX_ITERATIONS, "time"
            return
        self._limited_by = self._strategy.limit(status == Status.CONVERGED)
        too_slow = (status, self._limited_by) == (Status.CONVERGED, "time")
        self._status = Status.TIME_BUDGET if too_slow else status

    def result(self) -> Result | None:
        """Return the best state, with the history of the whole search."""
        best, _ = self._merged()
        return best and replace(best, status=self._status, limited_by=self._limited_by)

    def saved(self) -> dict[str, Any]:
        """Return the best state, the candidates, and what the strategy has learnt."""
        state = {
            "best": self._best and self._best._saved(),
            "best_seed": self._best_seed,
            "candidates": [_save_candidate(candidate) for candidate in self._strategy.candidates],
            "has_grown": self._strategy.grown is not None,
            "memory": asdict(self._strategy.memory),
        }
        return {"search": state}

    def restore(self, saved: dict[str, Any]) -> None:
        """Undo ``saved``."""
        state, strategy = saved["search"], self._strategy
        strategy.best, *strategy.race = map(self._restore_candidate, state["candidates"])
        strategy.grown = strategy.race.pop(0) if state["has_grown"] else None
        strategy.memory, self._best_seed = Memory(**state["memory"]), state["best_seed"]
        self._best = state["best"] and unpack(state["best"])
        self._began = time.time() - duration(self._best.history if self._best else NO_HISTORY)

    def completed(self) -> tuple[int, int | None]:
        """Return the share of the budget that is spent, in per cent."""
        spent, budget = self._strategy.memory.spent - self._earlier_work, self._budget
        share = spent / (spent + max(self._work_left(), 1e-9))
        if budget.iterations:
            share = max(share, self._iterations / budget.iterations)
        return round(100 * share), 100

    @property
    def _iterations(self) -> int:
        return len(self._best.history) if self._best else 0

    def _limit_reached(self, is_late: bool) -> Status | None:
        if self._best is None:
            return None
        if not self._budget.iterations_left(self._iterations):
            return Status.MAX_ITERATIONS
        return Status.TIME_BUDGET if is_late or self._work_left() <= 0 else None

    def _hurries(self, due: list[Candidate]) -> bool:
        """Whether a pruning lacks iterations. It then ends early, as if it had finished."""
        wanted = sum(candidate.goal - candidate.done for candidate in due)
        is_noisy = self._spec.settings.noise is not None
        return is_noisy and wanted > self._budget.iterations_left(self._iterations)

    def _work_left(self) -> float:
        """Return what the budget has left; with a deadline, at the pace of this call so far."""
        spent = self._strategy.memory.spent
        if not self._budget.is_timed:
            return self._spec.work - spent
        pace = (spent - self._earlier_work + 0.5) / (time.time() - self._called + 0.5)
        return pace * self._budget.seconds_left()

    def _turns(self, due: list[Candidate]) -> Iterator[Jobs]:
        """Yield the turns that the budget covers, each from what those before it will leave."""
        iterations = self._budget.iterations_left(self._iterations)
        work = math.inf if self._budget.is_timed else self._work_left()
        for candidate in due:
            wanted = candidate.goal - candidate.done
            turn = max(0, math.ceil(min(wanted, iterations, work / candidate.price)))
            yield self._turn(candidate, replace(self._budget, iterations=candidate.done + turn))
            iterations, work = iterations - turn, work - turn * candidate.price
            if min(iterations, work) <= 0:
                return

    def _turn(self, candidate: Candidate, budget: Budget) -> Jobs:
        if self._best is None or not budget.is_over():
            candidate.solve = candidate.solve or self._new_solve(candidate)
            yield from candidate.solve.jobs(budget)

    def _new_solve(self, candidate: Candidate) -> Solve:
        settings, ansatz = self._spec.settings, candidate.ansatz
        if settings.noise is None:
            settings = replace(settings, tolerance=_STRICTER * settings.tolerance)
        problem = EnergyProblem(self._spec.models[0], ansatz, settings)
        start = None if candidate.start is None else State(ansatz, candidate.start)
        return new_solve(
            problem, start, candidate.seed, None, f"{candidate.move} ({describe(ansatz)})"
        )

    def _take_note(self) -> None:
        """Move the candidates' new iterations into the history, and count their work."""
        self._best, self._best_seed = self._merged()
        for candidate in self._strategy.candidates:
            if candidate.solve and (result := candidate.solve.result()):
                new = len(result.history) - candidate.recorded
                self._strategy.memory.spent += new * candidate.price
                candidate.result, candidate.recorded = result, len(result.history)

    def _merged(self) -> tuple[Result | None, int]:
        """Return the best result and its seed, with the turns that are under way included."""
        best, seed = self._best, self._best_seed
        history = best.history if best else NO_HISTORY
        for candidate in self._strategy.candidates:
            if not (candidate.solve and (result := candidate.solve.result())):
                continue
            rows = to_rows(result.history)[candidate.recorded :]
            history = extended(history, rows, candidate.solve.updated - self._began)
            margin = 0 if candidate.seed == seed else self._resolution
            if best is None or result.energy_density <= best.energy_density - margin:
                best, seed = result, candidate.seed
        return best and replace(best, history=history), seed

    def _restore_candidate(self, saved: dict[str, Any]) -> Candidate:
        ansatz = unpack_ansatz(saved["ansatz"])
        candidate = Candidate(ansatz, **{name: saved[name] for name in _COUNTS})
        if saved["start"] is not None:
            candidate.start = split(saved["start"], ansatz.shape)
        if saved["solve"]:
            candidate.solve = self._new_solve(candidate)
            candidate.solve.restore(saved["solve"])
        return candidate


def _save_candidate(candidate: Candidate) -> dict[str, Any]:
    saved = {name: getattr(candidate, name) for name in _COUNTS}
    has_begun = candidate.solve is not None and candidate.solve.result() is not None
    return saved | {
        "ansatz": pack_ansatz(candidate.ansatz),
        "start": None if candidate.start is None else join(candidate.start),
        "solve": candidate.solve.saved() if candidate.solve and has_begun else None,
    }


def _ran_out_of_time(candidate: Candidate) -> bool:
    result = candidate.result
    return result is not None and result.status == Status.TIME_BUDGET and not candidate.finished
