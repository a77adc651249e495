"""The one loop. It runs the turns of any schedule, and does all that is not a decision.

That is: budgets, Ctrl-C, errors, the checkpoint, the progress bar, the callback, the executor
and the log.
"""

import logging
import sys
import time
import warnings
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

from .._parallel import one_blas_thread, workers
from ..optimize.status import Status
from .agenda import Agenda
from .budget import Budget
from .interrupts import uninterrupted
from .objectives.objective import DeviceFailure
from .saving.checkpoint import Checkpoint
from .schedules.schedule import Abort, Schedule, Turn
from .turns import for_worker, has_work, run_on_worker, run_turn

logger = logging.getLogger("pennylane_tmera")

#: The seconds between two updates of the progress bar.
_REFRESH_SECONDS = 0.5
#: On Windows, Ctrl-C cannot end a wait that has no timeout.
_WAIT_SECONDS = 0.2

Callback = Callable[[Any], Any]


class Outcome(NamedTuple):
    """The results by the position of their values, and what stopped the call early, if anything."""

    results: dict[int, Any]
    stopped: Status | None


def check_callback(callback: Any) -> None:
    """Refuse anything but a function or ``None``."""
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function of one result, got {callback!r}.")


def drive(
    schedule: Schedule,
    budget: Budget,
    executor: Executor | None = None,
    checkpoint: Checkpoint | None = None,
    callback: Callback | None = None,
    progress: bool | None = False,
) -> Outcome:
    """Run a schedule to its end. Once there is a result, Ctrl-C and errors return it.

    Args:
        schedule: What to run.
        budget: The limits of the whole call.
        executor: Runs independent turns side by side.
        checkpoint: The file to go on from, and to save to.
        callback: Gets the result so far after each iteration, and stops by returning ``True``.
        progress: Whether to show a progress bar; ``None`` shows one in a terminal.
    """
    if checkpoint:
        checkpoint.restore(schedule)
    loop = _Loop(schedule, budget, checkpoint, callback, progress)
    try:
        loop.run(executor)
    except KeyboardInterrupt:
        if not schedule.results():
            raise
        loop.stopped = Status.INTERRUPTED
    except Abort as abort:
        raise abort.error from abort.error.__cause__
    except DeviceFailure as failure:
        if not schedule.results():
            raise failure.error from None
        warnings.warn(f"The device failed, and the solve stops: {failure.error!r}", stacklevel=3)
        loop.stopped = Status.DEVICE_ERROR
    except Exception as error:
        if not (loop.has_advanced and schedule.results()):
            raise
        warnings.warn(f"A descent failed, and the others stop: {error!r}", stacklevel=3)
        loop.stopped = Status.FAILED
    finally:
        loop.save(now=True)
    outcome = Outcome(loop.results(), loop.stopped)
    statuses = sorted({result.status for result in outcome.results.values()})
    logger.info("Stopped: %s", outcome.stopped or ", ".join(statuses))
    return outcome


class _Loop:
    """The state of one call of ``drive``.

    Attributes:
        stopped: What ended the call before the schedule did.
        has_advanced: Whether an iteration or a turn has ended, so that an error would lose work.
    """

    def __init__(
        self,
        schedule: Schedule,
        budget: Budget,
        checkpoint: Checkpoint | None,
        callback: Callback | None,
        progress: bool | None,
    ) -> None:
        self._schedule, self._budget, self._checkpoint = schedule, budget, checkpoint
        self._callback, self._progress = callback, progress
        self.stopped: Status | None = None
        self.has_advanced = False
        self._has_announced = progress is False
        self._bar: tqdm | None = None
        self._next_refresh = 0.0

    def run(self, executor: Executor | None) -> None:
        """Run all turns."""
        try:
            if executor is None:
                self._run_here()
            else:
                with one_blas_thread():
                    self._run_on(executor)
        finally:
            if self._bar is not None:
                self._bar.close()

    def results(self) -> dict[int, Any]:
        """Return the results. If the call was stopped, a scan's finished ones keep their status."""
        results = self._schedule.results()
        for index, result in results.items():
            if self.stopped and (result.status == Status.RUNNING or not self._schedule.is_scan):
                results[index] = replace(result, status=self.stopped)
        return results

    def save(self, now: bool = False) -> None:
        """Write the checkpoint, if it is time to or ``now`` is set."""
        if self._checkpoint and (now or self._checkpoint.is_due()):
            self._checkpoint.write(self.results, self._schedule)

    def _run_here(self) -> None:
        agenda = Agenda(self._schedule.jobs(self._budget))
        while not self.stopped and (turn := self._next_turn(agenda)):
            run_turn(turn, lambda: self._after_step(turn))
            self._end_turn(agenda, turn)

    def _run_on(self, executor: Executor) -> None:
        """Keep each worker busy. After a failure or a stop, wait for those that are running.

        No more turns are submitted than there are workers, so none spends its time in a queue.
        """
        count = workers(executor) or sys.maxsize
        agenda = Agenda(self._schedule.jobs(replace(self._budget, workers=count)))
        running: dict[Future, Turn] = {}
        errors: list[BaseException] = []

        def submit(turn: Turn) -> None:
            turn.descent.status = Status.RUNNING
            running[executor.submit(run_on_worker, for_worker(turn))] = turn

        try:
            while True:
                while not (errors or self.stopped) and len(running) < count:
                    if not (ready := self._next_turn(agenda)):
                        break
                    submit(ready)
                if not running:
                    break
                for future in wait(running, _WAIT_SECONDS, FIRST_COMPLETED).done:
                    turn = running.pop(future)
                    if error := self._collect(future, turn):
                        errors.append(error)
                    elif turn.descent.status != Status.RUNNING:
                        self._end_turn(agenda, turn)
                    elif not (errors or self.stopped):
                        submit(turn)
        finally:
            for future, turn in running.items():
                if future.done() and not future.cancelled() and not future.exception():
                    future.result().update(turn.descent)
                future.cancel()
        if errors:
            raise errors[0]

    def _collect(self, future: Future, turn: Turn) -> BaseException | None:
        """Take in what a worker has done, and return its error if it had one."""
        if error := future.exception():
            return error
        report, before = future.result(), turn.descent.iterations
        report.update(turn.descent)
        if turn.descent.iterations > before:
            self._after_step(turn)
        return report.error

    def _next_turn(self, agenda: Agenda) -> Turn | None:
        """Return the next turn with work to do. Ctrl-C waits until the schedule has decided."""
        with uninterrupted(), one_blas_thread():
            while (turn := agenda.next_turn()) and not has_work(turn):
                agenda.end(turn)
        if turn and not self._has_announced and (costs := turn.descent.problem.costs):
            print(costs.summary, file=sys.stderr)
            self._has_announced = True
        return turn

    def _after_step(self, turn: Turn) -> Status | None:
        """Report an iteration, and return how the turn ends if the callback stops it."""
        self.has_advanced = True
        self._show(turn)
        self.save()
        if not self._callback_stops(turn):
            return None
        self.stopped = Status.INTERRUPTED
        # A final measurement now would leave a resumed call too few shots for its last steps.
        saves_shots = self._checkpoint is not None and self._budget.shots is not None
        return Status.RUNNING if saves_shots else Status.INTERRUPTED

    def _callback_stops(self, turn: Turn) -> bool:
        if self._callback is None or (latest := self._schedule.latest(turn.descent)) is None:
            return False
        try:
            answer = self._callback(latest)
        except Exception as error:
            raise Abort(error) from error
        return answer is True or answer is np.True_  # Anything else is just what it logged.

    def _end_turn(self, agenda: Agenda, turn: Turn) -> None:
        descent, self.has_advanced = turn.descent, True
        message = "%s: %.10g after %d iterations (%s)"
        logger.info(message, turn.label, descent.value, descent.iterations, descent.status)
        agenda.end(turn)
        self.save()

    def _show(self, turn: Turn) -> None:
        if self._progress is False or time.monotonic() < self._next_refresh:
            return
        self._next_refresh = time.monotonic() + _REFRESH_SECONDS
        done, total = self._schedule.completed()
        if self._bar is None:
            disable = None if self._progress is None else False
            self._bar = tqdm(total=total, initial=done, disable=disable, leave=False)
        if self._bar.disable:
            self._progress = False
            return
        self._bar.total, self._bar.n = total, done
        latest = self._schedule.latest(turn.descent)
        self._bar.set_postfix_str(latest._headline() if latest else "")
