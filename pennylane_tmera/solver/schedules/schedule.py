"""What ``drive`` asks of a schedule.

A schedule is written as a generator. It yields a list of jobs that do not depend on each other, and
goes on when they have ended. A job is a *turn*, which is a descent with a budget, or the generator
of another schedule. So schedules nest, as in a scan of prunings, and none needs code for an
executor.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

from ..budget import Budget
from ..descent import Descent


class Turn(NamedTuple):
    """A descent to advance until it converges or its budget ends, and what to call it in logs."""

    descent: Descent
    budget: Budget
    label: str


#: A generator of batches. The jobs of a batch do not depend on each other, and each is a turn or
#: another such generator. It goes on once all jobs of its last batch have ended.
Jobs: TypeAlias = Iterator[Sequence["Turn | Jobs"]]


class Abort(Exception):
    """Wraps an error that the caller must get, even if there is a result to return."""

    @property
    def error(self) -> Exception:
        """The error itself."""
        return self.args[0]


class Schedule(ABC):
    """Decides which descents run, and which result is best.

    All that it knows is in its attributes, and none of it in the locals of ``jobs``. So
    ``result`` and ``saved`` are right whenever ``jobs`` waits, in the middle of a turn too, and
    ``jobs`` can begin again after ``restore``.
    """

    #: Whether the call returns a list, with one result for each value.
    is_scan = False

    @abstractmethod
    def jobs(self, budget: Budget) -> Jobs:
        """Yield the work that is left, within a budget."""

    @abstractmethod
    def result(self) -> Any:
        """Return the best result so far, or ``None`` if there is none yet."""

    @abstractmethod
    def saved(self) -> dict[str, Any]:
        """Return its state as dictionaries and lists of numbers, strings and arrays."""

    @abstractmethod
    def restore(self, saved: dict[str, Any]) -> None:
        """Undo ``saved``."""

    @abstractmethod
    def completed(self) -> tuple[int, int | None]:
        """Return how much is done, and of how much if that is known, for the progress bar."""

    def results(self) -> dict[int, Any]:
        """Return the results so far, by the position of their values."""
        result = self.result()
        return {} if result is None else {0: result}

    def latest(self, descent: Descent) -> Any:
        """Return what a callback gets after an iteration of a descent; ``None`` to skip it."""
        return self.result()


class Solve(Schedule):
    """A schedule with one model, one start and one descent at a time.

    Attributes:
        descent: The descent that is under way or was the last, if there is one.
    """

    descent: Descent | None = None

    @property
    def updated(self) -> float:
        """When its last iteration ended, by ``time.time``."""
        return self.descent.progress.updated if self.descent and self.descent.progress else 0.0
