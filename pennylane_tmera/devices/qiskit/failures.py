"""What an error of a provider's client says about the request that raised it.

IBM's client retries by itself, and then raises an error with the status code −1. The real status
is in the errors behind that one: in an HTTP response, or in urllib3's "too many 503 error
responses". The classes of urllib3 and requests are known by name, since neither need be installed.
"""

import re
from collections.abc import Collection, Iterator, Sequence

from pennylane.exceptions import DeviceError

#: The HTTP codes with which a service turns a request away for now.
_BUSY = {429, 503, 521}
#: The HTTP codes of a server or gateway that may have acted on the request before it failed.
_SERVER_FAULTS = {500, 502, 504, 520, 522, 524}
#: No connection was made, so nothing was sent.
_NOT_CONNECTED = {"NewConnectionError", "ConnectTimeoutError", "ConnectTimeout", "gaierror"}
#: The connection broke, or the answer came too late.
_BROKEN = {
    "TimeoutError",
    "ReadTimeout",
    "ConnectionResetError",
    "ConnectionAbortedError",
    "BrokenPipeError",
    "ProtocolError",
}


class JobError(DeviceError):
    """A job failed.

    Attributes:
        finished: The ids of the jobs of this batch that had finished.
        failed: The id of the job that failed, if the provider had given it one.
    """

    def __init__(self, message: str, finished: Sequence[str] = (), failed: str | None = None):
        super().__init__(message)
        self.finished, self.failed = list(finished), failed


def unanswered(error: BaseException) -> bool:
    """Whether a request may have arrived, although no answer did."""
    if _caused_by(error, _NOT_CONNECTED):
        return False
    return _caused_by(error, _BROKEN) or bool(_statuses(error) & _SERVER_FAULTS)


def refused(error: BaseException) -> bool:
    """Whether a request certainly did not get through, for a reason that may pass."""
    if unanswered(error):
        return False
    return _caused_by(error, {"ConnectionError", *_NOT_CONNECTED}) or bool(_statuses(error) & _BUSY)


def transient(error: BaseException) -> bool:
    """Whether it is worth repeating a request that only reads."""
    return refused(error) or unanswered(error)


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    """Yield an error and those behind it, up to an earlier failure that the user is handling."""
    while error is not None and not isinstance(error, JobError):
        yield error
        error = error.__cause__ or error.__context__


def _caused_by(error: BaseException, names: Collection[str]) -> bool:
    return any(kind.__name__ in names for cause in _causes(error) for kind in type(cause).__mro__)


def _statuses(error: BaseException) -> set[int | None]:
    statuses = set()
    for cause in _causes(error):
        statuses.add(getattr(cause, "status_code", None))
        statuses.add(getattr(getattr(cause, "response", None), "status_code", None))
        statuses.update(map(int, re.findall(r"too many (\d+) error responses", str(cause))))
    return statuses
