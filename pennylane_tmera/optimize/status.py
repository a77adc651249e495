"""Why a minimisation stopped."""

from enum import StrEnum


class Status(StrEnum):
    """Why a minimisation stopped. Each member equals its string, and explains itself.

    Example:
        >>> tm.Status.CONVERGED == "converged"
        True
    """

    RUNNING = "running"
    CONVERGED = "converged"
    MAX_ITERATIONS = "max-iterations"
    STATIONARY_START = "stationary-start"
    LINE_SEARCH_FAILED = "line-search-failed"
    NOT_FINITE = "not-finite"
    INTERRUPTED = "interrupted"
    SHOT_BUDGET = "shot-budget"
    TIME_BUDGET = "time-budget"
    DEVICE_ERROR = "device-error"
    STALLED = "stalled"
    FAILED = "failed"

    @property
    def message(self) -> str:
        """What happened, with a remedy if the run stopped short."""
        return _MESSAGES[self]

    @property
    def is_final(self) -> bool:
        """Whether the descent itself has ended, so that no higher limit would let it go on."""
        return self in _FINAL


_FINAL = {
    Status.CONVERGED,
    Status.STATIONARY_START,
    Status.LINE_SEARCH_FAILED,
    Status.NOT_FINITE,
    Status.STALLED,
}
_MESSAGES = {
    Status.RUNNING: "not finished yet",
    Status.CONVERGED: "further iterations gain next to nothing",
    Status.MAX_ITERATIONS: "the iterations are used up; raise max_iterations or go on from these "
    "weights",
    Status.STATIONARY_START: "the gradient vanishes at the start; unless that is the minimum, "
    "begin from random weights",
    Status.LINE_SEARCH_FAILED: "no step along the gradient lowered the cost; check the gradient, "
    "and use Adam if the cost is noisy",
    Status.NOT_FINITE: "the cost or its gradient was NaN or infinite; the last good point is kept",
    Status.INTERRUPTED: "stopped on request; go on from these weights",
    Status.SHOT_BUDGET: "another step would exceed max_shots; raise it or go on from these weights",
    Status.TIME_BUDGET: "the time is up; raise max_seconds or go on from these weights",
    Status.DEVICE_ERROR: "the device failed; every finished step is kept",
    Status.STALLED: "the optimizer bounces or creeps, and no longer lowers the cost; change its "
    "stepsize, or go on from these weights with the default optimizer",
    Status.FAILED: "a descent raised an error, which a warning repeats; the best state is kept",
}


class Stop(Exception):
    """Raised by a step that cannot be taken."""

    def __init__(self, status: Status) -> None:
        super().__init__(status.message)
        self.status = status
