"""Carry out the solves of all branches, in turn or side by side, and keep what finishes."""

import math
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from copy import deepcopy
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

from ..._parallel import on_one_thread, workers
from ...ansatz.ansatz import parametrisation_of
from ...optimize.status import Status
from ..descent import Errand, descend, descend_apart, landscape_of
from ..landscapes.landscape import DeviceFailure
from ..result import Result
from ..saving.checkpoint import Contents, Memo
from ..saving.files import PathLike
from ..saving.storage import pack_problem
from .ledger import CUT_SHORT, Ledger
from .routes import Key, Problem
from .winners import measure_winners, winners


class Outcome(NamedTuple):
    """The best result for each model that was reached, and what cut the run short, if anything."""

    results: dict[int, Result]
    stopped: Status | None


def run_branches(
    problem: Problem,
    executor: Executor | None,
    checkpoint: PathLike | None,
    progress: bool | None,
    callback: Any = None,
) -> Outcome:
    """Solve a problem. Once there is a result, an error ends the run with a warning."""
    problem.settings.check_against(parametrisation_of(problem.ansatz))
    ledger = _open_ledger(problem, checkpoint)
    share, verdict_shots = _plan_shots(problem, ledger, progress)
    disable = None if progress is None else not progress
    closed = sum(not ledger.is_open(key) for key in ledger.results)
    try:
        with tqdm(total=problem.seeds.size, initial=closed, disable=disable, leave=False) as bar:
            solves = _Solves(problem, ledger, share, bar)
            if executor:
                on_one_thread(solves.side_by_side, executor)
            else:
                on_one_thread(solves.in_turn, callback)
        if not (stopped := solves.stopped):
            on_one_thread(measure_winners, problem, ledger, verdict_shots)
    except KeyboardInterrupt:
        if not ledger.results:
            raise
        stopped = Status.INTERRUPTED
    except DeviceFailure as failure:
        if not ledger.results:
            raise failure.error from None
        stopped = failure.warn()
    except Exception as error:
        if not ledger.results or callback:  # What a callback raises is meant for its caller.
            raise
        warnings.warn(f"A solve failed, and the others stop: {error!r}", stacklevel=3)
        stopped = Status.FAILED
    finally:
        if ledger.saved:
            ledger.write()
    return Outcome(winners(problem, ledger), stopped)


def _open_ledger(problem: Problem, path: PathLike | None) -> Ledger:
    file, settings = None, problem.settings
    if path is not None:
        described = [pack_problem(model, problem.ansatz) for model in problem.models]
        branches: Contents = {"branches": problem.branches}, {}
        file = settings.checkpoint(path, described, problem.seed, problem.weights, branches)
    # The memory of L-BFGS takes megabytes per solve, and a contraction soon rebuilds it.
    return Ledger(file, memories=len(problem.models) == 1 or settings.device is not None)


def _plan_shots(problem: Problem, ledger: Ledger, progress: bool | None) -> tuple[int | None, int]:
    """Return the budget of each solve, and the shots for measuring one winner afresh.

    A model that the device cannot measure is refused here, before any shot is spent.
    """
    settings, least, final = problem.settings, 0, 0
    if settings.device is None:
        return None, 0
    for index, model in enumerate(problem.models):
        landscape = landscape_of(model, problem.ansatz, settings, np.random.default_rng(0))
        least, final = max(least, landscape.least_shots), max(final, landscape.final_shots)
        if not index and progress is not False:
            landscape.announce()
    if settings.max_shots is None:
        return None, final
    spent = {key: result.shots for key, result in ledger.results.items()}
    kept = final * problem.contested + sum(verdict.shots for verdict in ledger.verdicts)
    if (count := problem.seeds.size) > len(spent):
        needed = kept + least * count + sum(max(0, used - least) for used in spent.values())
        settings.check_budget(needed, f"one step and the final measurements of {count} solves")
    return problem.share(settings.max_shots - kept, spent), final


class _Solves:
    """Works through the open solves, each within ``share`` shots, until one is cut short."""

    def __init__(self, problem: Problem, ledger: Ledger, share: int | None, bar: tqdm) -> None:
        self._problem, self._ledger, self._bar = problem, ledger, bar
        self._settings = replace(problem.settings, max_shots=share)
        self._queues = [self._open(branch) for branch in range(problem.branches)]
        self._unfinished = sum(map(ledger.is_open, np.ndindex(problem.seeds.shape)))
        #: How many solves run at once.
        self._lanes = 1
        self.stopped: Status | None = None

    def in_turn(self, callback: Callable[[Result], Any] | None) -> None:
        """Run one branch after the other."""
        for key in (key for queue in self._queues for key in queue):
            self._finish(key, descend(*self._arguments(key), self._ledger.store(key), callback))
            if self.stopped:
                return

    def side_by_side(self, executor: Executor) -> None:
        """Keep one solve of each branch running. After a failure, let the others end."""
        running: dict[Future, Key] = {}
        errors: list[BaseException] = []
        branches = self._problem.branches
        self._lanes = min(branches, workers(executor) or branches)

        def submit(branch: int) -> None:
            if not (errors or self.stopped) and (key := next(self._queues[branch], None)):
                page = self._ledger.store(key)
                arguments = self._arguments(key, apart=True)
                memo = Memo(page.load()) if page else None
                running[executor.submit(on_one_thread, descend_apart, arguments, memo)] = key

        try:
            for branch in range(branches):
                submit(branch)
            while running:
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    key = running.pop(future)
                    if error := future.exception():
                        errors.append(error)
                    else:
                        self._finish(key, *future.result())
                    submit(key[0])
                if errors or self.stopped:
                    running = {
                        future: key for future, key in running.items() if not future.cancel()
                    }
        finally:
            for future, key in running.items():
                if future.done() and not future.cancelled() and not future.exception():
                    self._finish(key, *future.result())
                future.cancel()
        if errors:
            raise errors[0]

    def _open(self, branch: int) -> Iterator[Key]:
        keys = ((branch, step) for step in range(self._problem.seeds.shape[1]))
        return filter(self._ledger.is_open, keys)

    def _arguments(self, key: Key, apart: bool = False) -> Errand:
        (branch, step), problem, device = key, self._problem, self._settings.device
        ansatz, weights = problem.ansatz, None if branch else problem.weights
        if step:
            previous = self._ledger.results[branch, step - 1]
            ansatz, weights = previous.ansatz, previous.weights
        if apart and device is not None:
            from ...measurement.seeds import separate_copy

            device = separate_copy(device)
        # An optimizer of PennyLane's has memory, which solves must not share.
        optimizer = deepcopy(self._settings.optimizer)
        settings = replace(self._settings, optimizer=optimizer, device=device)
        settings = settings.sharing_time(math.ceil(self._unfinished / self._lanes))
        model = problem.models[problem.point(key)]
        return model, ansatz, weights, int(problem.seeds[key]), settings

    def _finish(self, key: Key, result: Result, state: Contents | None = None) -> None:
        self._ledger.finish(key, result, state)
        self._bar.update()
        self._unfinished -= 1
        if result.status in CUT_SHORT:
            self.stopped = self.stopped or result.status
