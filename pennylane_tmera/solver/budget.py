"""What a call, or a part of one, may spend."""

import math
import time
from dataclasses import dataclass, replace
from typing import Any

from .. import _checks
from ..optimize.status import Status


@dataclass(frozen=True)
class Budget:
    """Limits on iterations, shots and time. ``None`` and infinity stand for no limit.

    Attributes:
        iterations: The most iterations, those of earlier calls included.
        shots: The most shots, likewise.
        deadline: When the time ends, by ``time.time``, which workers share.
        seconds: The user's ``max_seconds``.
        workers: How many descents can run at once.
        at_limit: The status after the last iteration. It names the shots if they set the limit.
    """

    iterations: int | None = None
    shots: int | None = None
    deadline: float = math.inf
    seconds: float = math.inf
    workers: int = 1
    at_limit: Status = Status.MAX_ITERATIONS

    @property
    def is_timed(self) -> bool:
        """Whether there is a deadline."""
        return self.deadline < math.inf

    def seconds_left(self) -> float:
        """Return the time until the deadline."""
        return max(0.0, self.deadline - time.time())

    def is_over(self) -> bool:
        """Whether the deadline has passed."""
        return time.time() >= self.deadline

    def iterations_left(self, done: int) -> float:
        """Return how many iterations may follow those that are done."""
        return math.inf if self.iterations is None else max(0, self.iterations - done)

    def share_of_time(self, share: float) -> "Budget":
        """Return the budget with only a share of the time that is left."""
        return replace(self, deadline=min(self.deadline, time.time() + share * self.seconds_left()))

    def limit_reached(self, done: int, pace: float) -> Status | None:
        """Return the limit that rules out one more iteration, which takes ``pace`` seconds."""
        if not self.iterations_left(done):
            return self.at_limit
        if time.time() + pace >= self.deadline:
            return Status.TIME_BUDGET
        return None

    def limit_to_raise(self, done: int) -> Status:
        """Return the limit that kept a schedule from doing more than ``done`` iterations."""
        if self.is_timed and self.iterations_left(done):
            return Status.TIME_BUDGET
        return self.at_limit

    def check_shots(self, least: int, purpose: str) -> None:
        """Refuse a ``max_shots`` below the least that some purpose takes."""
        if self.shots is not None and self.shots < least:
            raise ValueError(
                f"max_shots must be at least {least}, for {purpose}, got {self.shots}. Raise "
                "it or lower shots."
            )


def read_budget(
    max_iterations: Any = None, max_shots: Any = None, max_seconds: Any = None
) -> Budget:
    """Check a user's limits, and start the clock."""
    if max_iterations is not None:
        max_iterations = _checks.integer("max_iterations", max_iterations, least=0)
    if max_shots is not None:
        max_shots = _checks.integer("max_shots", max_shots)
    seconds = math.inf if max_seconds is None else _checks.positive("max_seconds", max_seconds)
    return Budget(max_iterations, max_shots, time.time() + seconds, seconds)
