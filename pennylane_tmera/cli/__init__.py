"""The ``tmera`` command.

The ``parser`` reads a line, with its ``options`` and their ``quantities``. They name a
``hamiltonian``, perhaps as one of the written ``sums``, and a ``state``. One of the ``commands``
then runs on a ``machine`` or a ``cluster``, and after ``observing`` prints its ``output``.
"""

import io
import sys
import warnings
from collections.abc import Sequence

from .options import with_flags
from .parser import build_parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status. An error is one line on standard error."""
    for stream in sys.stdout, sys.stderr:
        # A pipe on Windows has a legacy encoding, which lacks signs such as ⊗.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    args = build_parser().parse_args(argv)
    try:
        from . import commands  # Only now, so that --help answers at once.

        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say("warning", message)
            return getattr(commands, args.command)(args)
    except KeyboardInterrupt:
        _say("error", "interrupted")
        return 130
    except Exception as error:
        if args.traceback:
            raise
        _say("error", with_flags(str(error), args) or type(error).__name__)
        return 1


def _say(level: str, message: object) -> None:
    print(f"tmera: {level}: {' '.join(str(message).split())}", file=sys.stderr)
