"""Archives of arrays with a JSON header: written atomically, and read without pickle."""

import hashlib
import json
import os
import stat
import uuid
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import numpy as np

#: Raise it with every change to what is saved, and keep reading the older ones.
FORMAT_VERSION = 3
#: The entry that holds the version.
FORMAT = "pennylane_tmera_format"

PathLike = str | os.PathLike[str]
Arrays = dict[str, np.ndarray]


def check_writable(path: PathLike) -> None:
    """Refuse a path that could not be saved to, before any work is spent on it."""
    with _scratch_file(path):
        pass


@contextmanager
def atomic_file(path: PathLike, check: Callable[[], Any] | None = None) -> Iterator[IO[bytes]]:
    """Open a file that replaces ``path`` only once it is complete, and keeps its permissions.

    ``check`` is called just before, and may raise to leave the old file in place.
    """
    target = Path(path).expanduser().resolve()
    with _scratch_file(path) as file:
        if target.exists():
            _copy_permissions(target.stat(), file.name)
        yield file
        file.flush()
        os.fsync(file.fileno())
        file.close()
        if check:
            check()
        try:
            os.replace(file.name, target)
        except PermissionError as error:  # Windows does not replace a file that is open.
            raise PermissionError(
                f"Cannot write to {path}: {error.strerror}. Close it if it is open elsewhere."
            ) from error


def write_text(path: PathLike, text: str) -> None:
    """Replace a file by some text in UTF-8, once that is complete."""
    with atomic_file(path) as file:
        file.write(text.encode(errors="backslashreplace"))


def write_archive(
    path: PathLike, contents: Mapping[str, Any], check: Callable[[], Any] | None = None
) -> None:
    """Save nested dictionaries as ``.npz``, at exactly this path.

    Each array is an entry, named by the keys that lead to it. All else is the JSON header.
    """
    arrays: dict[str, Any] = {}
    header = json.dumps(_take_arrays(contents, "", arrays), default=np.generic.item)
    with atomic_file(path, check) as file:
        np.savez(file, **{FORMAT: FORMAT_VERSION, "header": header, **arrays})


def read_archive(path: PathLike) -> dict[str, Any]:
    """Undo ``write_archive``, or say what else the file is."""
    not_ours = ValueError(f"{path} was not saved by pennylane-tmera. Pass a file from Result.save.")
    with open(Path(path).expanduser(), "rb") as file:
        if not b"PK\x03\x04".startswith(file.read(4)):
            raise not_ours
        try:
            with zipfile.ZipFile(file) as archive:
                ours = f"{FORMAT}.npy" in archive.namelist()
                arrays = {
                    name.removesuffix(".npy"): np.lib.format.read_array(archive.open(name))
                    for name in archive.namelist()
                    if ours
                }
            version = int(arrays.pop(FORMAT, 0))
            if 1 <= version <= FORMAT_VERSION:
                contents = _put_arrays(json.loads(str(arrays.pop("header"))), arrays)
        except (
            zipfile.BadZipFile,
            zlib.error,
            EOFError,
            LookupError,
            NotImplementedError,
            OSError,
            TypeError,
            ValueError,
        ) as error:
            raise damaged(path, error) from error
    if version < 1:
        raise not_ours
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {version}, which is newer than the {FORMAT_VERSION} that "
            "this release reads. Upgrade pennylane-tmera."
        )
    return contents | {FORMAT: version}


def remove_scratch_files(path: PathLike) -> None:
    """Remove what a process left behind that was killed while it saved to a path."""
    target = Path(path).expanduser().resolve()
    for scratch in target.parent.glob(f"{_scratch_prefix(target)}*.tmp"):
        with suppress(OSError):
            scratch.unlink()


def damaged(path: PathLike, cause: Exception) -> ValueError:
    """Return the error for a file of ours that is not whole."""
    return ValueError(f"{path} is truncated or damaged ({cause}). Copy or save it again.")


def _take_arrays(node: Any, prefix: str, arrays: Arrays) -> Any:
    """Return nested dictionaries and lists without their arrays, which go into ``arrays``."""
    if isinstance(node, list):
        return [_take_arrays(item, f"{prefix}{k}/", arrays) for k, item in enumerate(node)]
    if not isinstance(node, Mapping):
        return node
    rest = {}
    for name, value in node.items():
        if isinstance(value, np.ndarray):
            arrays[prefix + name] = value
        else:
            rest[name] = _take_arrays(value, f"{prefix}{name}/", arrays)
    return rest


def _put_arrays(header: dict[str, Any], arrays: Arrays) -> dict[str, Any]:
    """Undo ``_take_arrays``."""
    for path, array in arrays.items():
        *parents, name = path.split("/")
        node: Any = header
        for parent in parents:
            node = node[int(parent) if isinstance(node, list) else parent]
        node[name] = array
    return header


def _scratch_prefix(target: Path) -> str:
    """Return how the scratch files of a target begin. Its own name might be too long for that."""
    return f".tmera-{hashlib.sha256(os.fsencode(target.name)).hexdigest()[:8]}-"


def _copy_permissions(old: os.stat_result, path: str) -> None:
    """Carry over the group, the owner and the mode, as far as the user and the disk allow."""
    if hasattr(os, "chown"):
        for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
            with suppress(OSError):
                os.chown(path, owner, group)
    with suppress(OSError):
        os.chmod(path, stat.S_IMODE(old.st_mode))


@contextmanager
def _scratch_file(path: PathLike) -> Iterator[IO[bytes]]:
    """Open a new file beside ``path``, and remove it afterwards if it is still there."""
    target = Path(path).expanduser().resolve()
    if target.exists() and not target.is_file():
        raise OSError(f"Cannot write to {path}: it is not a regular file. Give a file name.")
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(f"Cannot write to {path}: it is read-only. Give another file name.")
    scratch = target.with_name(f"{_scratch_prefix(target)}{uuid.uuid4().hex}.tmp")
    try:
        file = open(scratch, "xb")  # noqa: SIM115
    except OSError as error:
        raise type(error)(
            f"Cannot write to {path}: {error.strerror}. Choose an existing, writable directory."
        ) from None
    try:
        with file:
            yield file
    finally:
        scratch.unlink(missing_ok=True)
