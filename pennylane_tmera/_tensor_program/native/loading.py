"""Load the compiler on first use, or leave every call to NumPy."""

import os
from collections.abc import Iterable, Sequence
from functools import cache
from types import ModuleType

from ..kernels import Call

#: The environment variable that turns machine code off, with any value but 0.
SWITCH = "TMERA_DISABLE_JIT"


def fuse_if_possible(calls: Sequence[Call]) -> Iterable[Call]:
    """Return calls that do the same as these, in machine code where that is allowed."""
    switched_off = os.environ.get(SWITCH, "").strip() not in ("", "0")
    fusion = None if switched_off else _fusion()
    return calls if fusion is None else fusion.fuse(calls)


@cache
def _fusion() -> ModuleType | None:
    """Importing llvmlite loads LLVM's library, which a system may lack or block."""
    try:
        from . import fusion
    except (ImportError, OSError, RuntimeError):
        return None
    return fusion
