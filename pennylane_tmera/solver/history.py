"""The progress of a solve, one entry for each iteration."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class History:
    """The energy and the costs of a solve, with one entry per iteration.

    Attributes:
        energy_density: The energy per site after the iteration.
        gradient_norm: The norm of its gradient; NaN for an optimizer that asks for none.
        seconds: The time since the solve began.
        circuits: The circuits run on a device since then.
        shots: Their shots.
    """

    energy_density: np.ndarray
    gradient_norm: np.ndarray
    seconds: np.ndarray
    circuits: np.ndarray
    shots: np.ndarray

    def __len__(self) -> int:
        return len(self.seconds)


def from_rows(rows: np.ndarray) -> History:
    """Return the history whose attributes are the first five columns of a table."""
    values, norms, seconds, circuits, shots = rows.T[:5].copy()
    return History(values, norms, seconds, circuits.astype(int), shots.astype(int))


def to_rows(history: History) -> np.ndarray:
    """Undo ``from_rows``."""
    return np.column_stack(list(vars(history).values()))


NO_HISTORY = from_rows(np.zeros((0, 5)))


def duration(history: History) -> float:
    """Return the seconds until the last iteration ended."""
    return float(history.seconds[-1]) if len(history) else 0.0


def concatenated(first: History, second: History) -> History:
    """Return one history after another."""
    second = replace(second, seconds=second.seconds + duration(first))
    return from_rows(np.vstack([to_rows(first), to_rows(second)]))


def extended(history: History, rows: np.ndarray, ended: float) -> History:
    """Add one descent's iterations to the history of many, which holds the lowest value so far.

    Args:
        history: The combined history.
        rows: The new iterations, as ``to_rows`` gives them.
        ended: When the last of them ended, in the seconds of the combined history.
    """
    if not len(rows):
        return history
    combined = np.vstack([to_rows(history), rows])
    combined[len(history) :, 2] += ended - rows[-1, 2]
    combined[:, 0] = np.fmin.accumulate(combined[:, 0])
    combined[:, 2] = np.maximum.accumulate(np.maximum(combined[:, 2], 0))
    return from_rows(combined)


def pack_history(history: History) -> dict[str, np.ndarray]:
    """Return the arrays under their names in a file."""
    return {f"history_{name}": values for name, values in vars(history).items()}


def unpack_history(saved: Mapping[str, Any]) -> History:
    """Undo ``pack_history``."""
    return History(*(saved[f"history_{column.name}"] for column in fields(History)))
