"""A folder in which jobs outlive the process.

Each entry is named by a digest of what it is for. ``NAME.job.json`` holds a job's id,
``NAME.bits.npz`` its shots, and ``NAME.route.json`` the place of a circuit on the chip. Nothing
else is written: no option, no error message, and so no credential.
"""

import hashlib
import io
import json
import os
import tempfile
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from pennylane.exceptions import DeviceError

_FORMAT = 1


def digest(*parts: object) -> str:
    """Return a name for some values, which is the same in every process."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


class Journal:
    """The entries of one folder, which is created if it is missing."""

    def __init__(self, folder: Any) -> None:
        if not isinstance(folder, str | os.PathLike) or not os.fspath(folder):
            raise TypeError(
                f"journal must be the path of a folder, such as 'jobs', got {folder!r}."
            )
        self.folder = Path(folder).expanduser().resolve()
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=self.folder).close()
        except OSError as error:
            raise type(error)(
                f"journal must be a folder that can be written to, got {folder} "
                f"({error.strerror}). Give another path."
            ) from None

    def job_file(self, name: str) -> Path:
        """Return the file whose deletion lets an unfinished job be sent again."""
        return self.folder / f"{name}.job.json"

    def job_id(self, name: str) -> str | None:
        """Return the id of a job, if it was accepted."""
        return self._read_json(self.job_file(name), "id", str)

    def write_job_id(self, name: str, job_id: str) -> None:
        """Note that a job was accepted."""
        self._write_json(self.job_file(name), "id", job_id)

    def forget(self, name: str) -> None:
        """Remove a job that can never succeed."""
        self.job_file(name).unlink(missing_ok=True)

    def samples(self, name: str) -> list[np.ndarray] | None:
        """Return the bits of each circuit of a job; ``None`` if they must be fetched."""
        try:
            with open(self.folder / f"{name}.bits.npz", "rb") as file, np.load(file) as archive:
                return np.split(archive["bits"], np.cumsum(archive["widths"])[:-1], axis=1)
        except (FileNotFoundError, EOFError, KeyError, ValueError, zipfile.BadZipFile, zlib.error):
            return None

    def write_samples(self, name: str, samples: Sequence[np.ndarray]) -> None:
        """Keep the result of a job, whose circuits all have the same number of shots."""
        contents, widths = io.BytesIO(), [rows.shape[1] for rows in samples]
        np.savez_compressed(contents, bits=np.hstack(samples).astype(bool), widths=widths)
        self._write(self.folder / f"{name}.bits.npz", contents.getvalue())

    def route(self, name: str) -> list | None:
        """Return the route that a circuit got before, if any."""
        return self._read_json(self.folder / f"{name}.route.json", "route", list)

    def write_route(self, name: str, route: list) -> None:
        """Keep a route, so that a new calibration of the chip does not change the jobs."""
        self._write_json(self.folder / f"{name}.route.json", "route", route)

    def _read_json(self, path: Path, field: str, kind: type) -> Any:
        try:
            entry = json.loads(path.read_bytes())
        except FileNotFoundError:
            return None
        except ValueError:
            entry = None
        known = isinstance(entry, dict) and entry.get("format") == _FORMAT
        if not known or not isinstance(entry.get(field), kind):
            raise DeviceError(
                f"{path} is damaged, or from a newer pennylane-tmera. Restore it, or delete it, "
                "which may send jobs again."
            )
        return entry[field]

    def _write_json(self, path: Path, field: str, value: Any) -> None:
        self._write(path, json.dumps({"format": _FORMAT, field: value}).encode())

    def _write(self, path: Path, contents: bytes) -> None:
        """Let a file appear only once it is whole and on the disk."""
        scratch = path.with_name(f".{path.name}.{os.getpid()}.tmp")
        try:
            with open(scratch, "wb") as file:
                file.write(contents)
                file.flush()
                os.fsync(file.fileno())
            os.replace(scratch, path)
        finally:
            scratch.unlink(missing_ok=True)
