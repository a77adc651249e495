"""Run one turn of a descent, in this process or on a worker."""

import time
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from typing import Any, NamedTuple

from .._parallel import one_blas_thread
from ..optimize.status import Status
from .descent import Descent, Progress
from .schedules.schedule import Turn
from .stepper import Stepper

#: A worker reports back after this many seconds. That bounds what Ctrl-C or a crash can lose, and
#: lets the checkpoint, the callback and the progress bar keep up.
_REPORT_SECONDS = 2.0


class Report(NamedTuple):
    """What a worker sends back: all that it changed in a descent, and the error if one came."""

    progress: Progress | None
    status: Status
    optimizer: Any
    error: Exception | None

    def update(self, descent: Descent) -> None:
        """Bring the caller's descent to where the worker's is."""
        descent.progress, descent.status, descent.optimizer = self[:3]


def has_work(turn: Turn) -> bool:
    """Whether a turn could change its descent."""
    descent, budget, _ = turn
    if descent.status == budget.at_limit:
        return budget.iterations_left(descent.iterations) > 0
    return not descent.status.is_final


def run_turn(turn: Turn, after_step: Callable[[], Status | None]) -> None:
    """Advance a descent until it converges or reaches a limit, and set its status to that.

    Args:
        turn: The descent and its budget.
        after_step: Called after each iteration. It may return a status with which to end the
            turn, or ``RUNNING`` to pause it without a final measurement.
    """
    descent, budget, _ = turn
    descent.status = Status.RUNNING
    stepper = Stepper(descent, budget)
    with nullcontext() if stepper.objective.gains_from_threads else one_blas_thread():
        try:
            stepper.begin()
            status = None
            while status is None:
                status = (
                    stepper.standstill()
                    or budget.limit_reached(descent.iterations, stepper.pace())
                    or stepper.step()
                    or after_step()
                )
            if status != Status.RUNNING:
                stepper.measure_final()
            descent.status = status
        finally:
            stepper.count_costs()


def for_worker(turn: Turn) -> Turn:
    """Return a copy of a turn that a worker can change while the caller reads the original."""
    descent = replace(turn.descent, problem=turn.descent.problem.for_worker())
    return turn._replace(descent=descent)


def run_on_worker(turn: Turn) -> Report:
    """Run a turn until it ends or it is time to report. An error loses no finished iteration."""
    descent, error, due = turn.descent, None, time.time() + _REPORT_SECONDS
    try:
        with one_blas_thread():
            run_turn(turn, lambda: Status.RUNNING if time.time() >= due else None)
    except Exception as raised:
        error = raised
    return Report(descent.progress, descent.status, descent.optimizer, error)
