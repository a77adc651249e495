"""What work on an executor has in common."""

import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

_T = TypeVar("_T")

#: Held by the caller that has limited BLAS.
_LIMITING = threading.Lock()


def check_executor(executor: Any) -> None:
    """Refuse anything but an executor or ``None``."""
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor, got {type(executor).__name__}. "
            "For a Dask client, pass client.get_executor(pure=False)."
        )


def workers(executor: Executor) -> int | None:
    """Return how many tasks an executor runs at once, if it is one of Python's or of Dask's."""
    client: Any = getattr(executor, "_client", None)
    if hasattr(client, "nthreads"):
        return sum(client.nthreads().values()) or None
    return getattr(executor, "_max_workers", None)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS to one thread.

    Workers then do not compete for cores, and sums are rounded alike on any number of them. The
    setting belongs to the whole process. So of callers that overlap, only the first changes it:
    a later one would take the limit for the usual number, and put that back.
    """
    if not _LIMITING.acquire(blocking=False):
        yield
        return
    try:
        with _libraries(len(sys.modules)).limit(limits=1, user_api="blas"):
            yield
    finally:
        _LIMITING.release()


def on_one_thread(function: Callable[..., _T], *args: Any, **kwargs: Any) -> _T:
    """Call a function with BLAS on one thread."""
    with one_blas_thread():
        return function(*args, **kwargs)


@lru_cache(maxsize=1)
def _libraries(modules: int) -> ThreadpoolController:
    """Find the loaded libraries. That takes milliseconds, and only an import can add one."""
    return ThreadpoolController()
