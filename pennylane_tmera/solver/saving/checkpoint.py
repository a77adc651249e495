"""The one file from which a call goes on: its results so far, and the state of its schedule."""

import os
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from ..schedules.schedule import Schedule
from .files import (
    FORMAT,
    PathLike,
    check_writable,
    damaged,
    read_archive,
    remove_scratch_files,
    write_archive,
)
from .identity import Part, digest
from .migration import schedule_state

#: Writes are at least this many seconds apart, and take at most this share of the time.
_LEAST_SECONDS, _MOST_SHARE = 1.0, 0.05
#: Keeps two threads from each finding a path free, and then writing to it.
_WRITING = threading.Lock()


class Checkpoint:
    """A file that belongs to one problem.

    Args:
        path: The file.
        problem: The parts that together say what is being solved.
        measured_with: Options that must be the same too, if the file records them.
        recognise: For problems whose digest has changed since format 2: whether the contents of
            such a file are of this problem.

    Raises:
        ValueError: If the file exists and holds anything else.
    """

    def __init__(
        self,
        path: PathLike,
        problem: Iterable[Part],
        measured_with: dict[str, Any],
        recognise: Callable[[dict[str, Any]], bool] | None = None,
    ) -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"checkpoint must be the name of a file, got {path!r}.")
        self._path, self._problem, self._measured_with = path, digest(problem), measured_with
        self._due, self._is_taken = 0.0, False
        check_writable(path)
        self._stamp = self._file_stamp()
        # An empty file, such as a temporary one that was just made, holds nothing to lose.
        self._saved = read_archive(path) if self._stamp and self._stamp[-1] else None
        if self._saved is not None:
            self._check(self._saved, recognise)
        remove_scratch_files(path)

    def restore(self, schedule: Schedule) -> None:
        """Bring a schedule to the saved state, if the file exists."""
        saved, self._saved = self._saved, None
        if saved is None:
            return
        try:
            schedule.restore(schedule_state(saved))
        except (IndexError, KeyError) as error:
            raise damaged(self._path, error) from error

    def is_due(self) -> bool:
        """Whether it is time for the next write."""
        return time.monotonic() >= self._due

    def write(self, gather_results: Callable[[], Mapping[int, Any]], schedule: Schedule) -> None:
        """Save the results, if there are any, and the state of their schedule."""
        began = time.monotonic()
        if not self._is_taken and (results := gather_results()):
            self._write(results, schedule)
            self._due = began + max(_LEAST_SECONDS, (time.monotonic() - began) / _MOST_SHARE)

    def _write(self, results: Mapping[int, Any], schedule: Schedule) -> None:
        """A failure only warns, since the call can still return its results."""
        if schedule.is_scan:
            listed = [{"index": index} | result._saved() for index, result in results.items()]
            contents: dict[str, Any] = {"results": listed}
        else:
            contents = results[0]._saved()
        contents |= {"problem": self._problem, "measured_with": self._measured_with}
        contents["schedule"] = schedule.saved()
        try:
            with _WRITING:
                write_archive(self._path, contents, self._check_free)
                self._stamp = self._file_stamp()
        except OSError as error:
            warnings.warn(f"The checkpoint was not saved: {error}", stacklevel=2)

    def _check(self, saved: dict[str, Any], recognise: Callable[[dict], bool] | None) -> None:
        is_recognised = saved[FORMAT] < 3 and recognise is not None and recognise(saved)
        if "problem" not in saved:
            raise ValueError(
                f"{self._path} is not a checkpoint but a saved result, and is left as it is. To go "
                "on from it, pass the ansatz and the weights of tm.load, and another checkpoint."
            )
        if saved["problem"] != self._problem and not is_recognised:
            raise ValueError(
                f"{self._path} is not a checkpoint of this problem, and is left as it is. The "
                "model or state, values, ansatz, qubits, max_cnots, coupling, symmetry, weights, "
                "seed, starts, optimizer, noise, device, shots, mitigation, penalty and tolerance "
                "must stay the same. Give another path, or delete the file."
            )
        for name, value in saved.get("measured_with", {}).items():
            if self._measured_with.get(name) != value:
                raise ValueError(
                    f"{self._path} is a checkpoint with {name}={value!r}, got "
                    f"{self._measured_with.get(name)!r}. Pass the same {name}, or give another "
                    "path."
                )

    def _check_free(self) -> None:
        """Refuse to replace what another problem has saved here since this call began."""
        if self._file_stamp() in (None, self._stamp):
            return
        try:
            self._is_taken = read_archive(self._path).get("problem") != self._problem
        except ValueError:
            self._is_taken = True
        if self._is_taken:
            raise FileExistsError(
                f"another call has written to {self._path}, which is left as it is. Give each "
                "call its own checkpoint."
            )

    def _file_stamp(self) -> tuple[int, int, int] | None:
        try:
            status = Path(self._path).expanduser().stat()
        except OSError:
            return None
        return status.st_ino, status.st_mtime_ns, status.st_size
