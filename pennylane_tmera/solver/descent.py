"""One run of an optimiser from one start, as plain data that can pause, travel and be saved."""

import math
import time
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..ansatz.ansatz import parametrisation_of
from ..ansatz.parametrisation import Weights
from ..optimize.manifold import Point, Sample
from ..optimize.status import Status
from .history import from_rows, pack_history, to_rows, unpack_history
from .problem import Estimate, Problem
from .saving.storage import join, split

_SAMPLES = ("here", "best", "anchor")


class Memory(NamedTuple):
    """Everything that the next iteration depends on.

    Attributes:
        here: The latest sample. Its gradient is empty until a step needs it.
        best: The lowest so far; the latest, if values scatter.
        anchor: The sample at which the preconditioner was built.
        method: What the optimiser has learnt.
        rng: The state of the random generator.
    """

    here: Sample
    best: Sample
    anchor: Sample
    method: dict[str, Any]
    rng: dict[str, Any]


class Progress(NamedTuple):
    """How far a descent has come. It is replaced as a whole, so Ctrl-C cannot leave half of it.

    Attributes:
        point: The best point.
        estimate: Its value. If values scatter, the error is NaN until the final measurement.
        rows: For each iteration, the columns of ``History`` and then the lowest cost so far.
        memory: What to go on with. Without it, the optimiser starts anew from the best point.
        updated: When the last iteration ended, by ``time.time``.
    """

    point: Point
    estimate: Estimate
    rows: np.ndarray
    memory: Memory | None
    updated: float


@dataclass(eq=False)
class Descent:
    """A problem, a start, and the progress so far. Only ``drive`` advances it.

    Attributes:
        problem: What it minimises.
        start: The weights to start from, or ``None`` to draw them.
        seed: The seed of the start and of the shots.
        far: Whether a start is drawn far from the best guess.
        tolerance: It has converged once each iteration of a window gains less than this.
        window: The iterations of that window, if not the optimiser's usual number.
        optimizer: The user's optimizer. One of PennyLane's holds its own memory.
        status: Why its last turn ended; ``RUNNING`` before that.
    """

    problem: Problem
    start: Weights | None = field(repr=False)
    seed: Any
    tolerance: float
    far: bool = False
    window: int | None = None
    optimizer: Any = None
    progress: Progress | None = field(default=None, repr=False)
    status: Status = Status.RUNNING

    @property
    def iterations(self) -> int:
        """The finished iterations."""
        return len(self.progress.rows) if self.progress else 0

    @property
    def value(self) -> float:
        """The reported value of the best point; infinity while there is none."""
        value = self.progress.estimate.value if self.progress else math.nan
        return value if math.isfinite(value) else math.inf

    @property
    def weights(self) -> Weights:
        """A copy of the best weights."""
        assert self.progress
        return self._weights([array.copy() for array in self.progress.point])

    def result(self) -> Any:
        """Return the problem's result for the best weights, or ``None`` before the first value."""
        if self.progress is None:
            return None
        history = from_rows(self.progress.rows)
        return self.problem.result(self.weights, self.progress.estimate, self.status, history)

    def forget(self) -> None:
        """Free the optimiser's memory, which can take megabytes."""
        if self.progress:
            self.progress = self.progress._replace(memory=None)

    def saved(self) -> dict[str, Any] | None:
        """Return the progress under the names that ``docs/file-format.md`` gives."""
        if self.progress is None:
            return None
        point, estimate, rows, memory, _ = self.progress
        saved = {"status": self.status, "weights": join(self._weights(point))}
        saved |= estimate._asdict() | pack_history(from_rows(rows))
        if memory is None:
            return saved
        for name, sample in zip(_SAMPLES, memory[:3]):
            saved[f"{name}_point"] = join(self._weights(sample.point))
            saved[f"{name}_value"] = np.array(sample.value)
            saved[f"{name}_gradient"] = sample.gradient
        saved |= {f"method_{name}": np.array(values) for name, values in memory.method.items()}
        return saved | {"lowest_costs": rows[:, -1], "rng": memory.rng}

    def restore(self, saved: dict[str, Any] | None) -> None:
        """Undo ``saved``."""
        if saved is None:
            return
        history, memory = unpack_history(saved), None
        if "rng" in saved:
            here, best, anchor = (self._sample(saved, name) for name in _SAMPLES)
            names = [name for name in saved if name.startswith("method_")]
            method = {name.removeprefix("method_"): saved[name] for name in names}
            memory = Memory(here, best, anchor, method, saved["rng"])
        lowest = saved.get("lowest_costs", np.full(len(history), np.inf))
        rows = np.column_stack([to_rows(history), lowest])
        estimate = Estimate(*(saved[name] for name in Estimate._fields))
        self.progress = Progress(self._point(saved["weights"]), estimate, rows, memory, time.time())
        self.status = Status(saved["status"])

    def _sample(self, saved: dict[str, Any], name: str) -> Sample:
        point = self._point(saved[f"{name}_point"])
        return Sample(point, float(saved[f"{name}_value"]), saved[f"{name}_gradient"])

    def _weights(self, point: Point) -> Weights:
        return parametrisation_of(self.problem.ansatz).weights(point)

    def _point(self, array: np.ndarray) -> Point:
        ansatz = self.problem.ansatz
        return parametrisation_of(ansatz).arrays(split(array, ansatz.shape))
