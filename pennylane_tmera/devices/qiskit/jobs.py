"""Jobs within a provider's limits, none of which is paid for twice."""

import hashlib
import itertools
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from pennylane.exceptions import DeviceError

from .native import NativeCircuit
from .providers import BackendProvider, Pub

#: IBM's limits on one job: circuits times shots, and control instructions on one qubit.
MOST_EXECUTIONS, MOST_INSTRUCTIONS = 10_000_000, 26_800_000
#: The seconds before a second attempt. Each later pause is twice the one before.
PAUSE = 1.0
#: After these, a request may have arrived although no answer did.
_UNANSWERED = (TimeoutError, ConnectionResetError, ConnectionAbortedError, BrokenPipeError)
#: The HTTP codes with which a service turns a request away for now.
_BUSY = (429, 503)


class CircuitRequest(NamedTuple):
    """One circuit to run: a template, its angles and its shots."""

    template: NativeCircuit
    values: np.ndarray
    shots: int


class JobError(DeviceError):
    """A job failed.

    Attributes:
        finished: The ids of the jobs of this batch that had finished.
        failed: The id of the job that failed, if the provider had given it one.
    """

    def __init__(self, message: str, finished: Sequence[str] = (), failed: str | None = None):
        super().__init__(message)
        self.finished, self.failed = list(finished), failed


class Dispatcher:
    """Runs jobs one after the other, and keeps those of a batch until all of it has succeeded.

    Attributes:
        ids: The id of every job that the provider has accepted.
    """

    def __init__(self, provider: BackendProvider, retries: int) -> None:
        self._provider, self._retries = provider, retries
        self.ids: list[str] = []
        self._started: dict[tuple, Any] = {}
        self._finished: dict[tuple, tuple[str, list[np.ndarray]]] = {}

    def run(
        self,
        requests: Sequence[CircuitRequest],
        rng: np.random.Generator,
        paid: Callable[[int, int], Any],
    ) -> list[np.ndarray]:
        """Return a row of bits per shot for each request.

        Args:
            requests: What to run.
            rng: The source of a simulator's seeds.
            paid: Is told the circuits and the shots of each job that is accepted.
        """
        plan = list(self._plan(requests))
        keys: list[tuple] = []
        repeats: Counter[tuple] = Counter()
        for shots, indices in plan:
            job = [requests[k] for k in indices]
            content = shots, _digest(job)
            repeats[content] += 1
            key = (*content, repeats[content])
            try:
                if key not in self._finished:
                    self._complete(key, job, shots, rng, paid)
            except Exception as error:
                raise self._failure(error, key, keys, len(plan)) from error
            keys.append(key)
        rows: list[list[np.ndarray]] = [[] for _ in requests]
        for (_, indices), key in zip(plan, keys):
            for index, samples in zip(indices, self._finished.pop(key)[1]):
                rows[index].append(samples)
        return [np.concatenate(parts) for parts in rows]

    def _plan(self, requests: Sequence[CircuitRequest]) -> Iterator[tuple[int, list[int]]]:
        """Yield the shots and the requests of each job. IBM wants the same shots for all of one."""
        most = min(self._provider.most_shots() or MOST_EXECUTIONS, MOST_EXECUTIONS)
        runs: dict[int, list[int]] = {}
        for index, request in enumerate(requests):
            for done in range(0, request.shots, most):
                runs.setdefault(min(most, request.shots - done), []).append(index)
        for shots, indices in runs.items():
            size = min(
                self._provider.most_circuits(shots) or len(indices), MOST_EXECUTIONS // shots
            )
            job: list[int] = []
            load = 0
            for index in indices:
                more = requests[index].template.load
                if job and (len(job) == size or load + more > MOST_INSTRUCTIONS):
                    yield shots, job
                    job, load = [], 0
                job.append(index)
                load += more
            yield shots, job

    def _complete(
        self,
        key: tuple,
        job: list[CircuitRequest],
        shots: int,
        rng: np.random.Generator,
        paid: Callable,
    ) -> None:
        """Submit a job, unless it may be running already, and keep its checked result."""
        if key not in self._started:
            parts = (list(part) for _, part in itertools.groupby(job, lambda r: id(r.template)))
            pubs = [Pub(p[0].template.circuit, np.array([r.values for r in p])) for p in parts]
            started = self._patiently(lambda: self._provider.submit(pubs, shots, rng), _refused)
            self._started[key] = started
            self.ids.append(started.job_id())
            paid(len(job), shots)
        started = self._started[key]
        result = self._patiently(started.result, lambda e: _refused(e) or _unanswered(e))
        try:
            samples = self._provider.samples(result, rng)
            _check(samples, job, shots)
        except Exception as error:
            raise _BadResult(error) from error
        self._finished[key] = self._started.pop(key).job_id(), samples

    def _patiently(self, action: Callable, harmless: Callable[[BaseException], bool]) -> Any:
        for attempt in range(self._retries):
            try:
                return action()
            except Exception as error:
                if not harmless(error):
                    raise
            time.sleep(PAUSE * 2**attempt)
        return action()

    def _failure(self, error: Exception, key: tuple, done: list[tuple], total: int) -> JobError:
        """Say what became of the batch, and forget the job if it can never succeed."""
        started, finished = self._started.get(key), [self._finished[k][0] for k in done]
        failed = None if started is None else started.job_id()
        if started is None and _unanswered(error):
            fate = "got no answer, and may be running: look at the provider's list of jobs"
        elif started is None:
            fate = "could not be submitted"
        elif isinstance(error, _BadResult) or _dead(started):
            fate = f"failed, with id {self._started.pop(key).job_id()}"
        else:
            fate = f"may still be running, with id {failed}, and will not be submitted again"
        cause = error if isinstance(error, _BadResult) else f"{type(error).__name__}: {error}"
        kept = f"The finished jobs {', '.join(finished)} are kept. " if finished else ""
        return JobError(
            f"Job {len(done) + 1} of {total} on {self._provider.backend.name} {fate} ({cause}). "
            f"{kept}To go on, repeat the call with this device and the same seed.",
            finished,
            failed,
        )


class _BadResult(Exception):
    """A job ended with something else than what was asked for."""


def _check(samples: Sequence[np.ndarray], job: Sequence[CircuitRequest], shots: int) -> None:
    if len(samples) != len(job):
        raise ValueError(f"expected results of {len(job)} circuits, got {len(samples)}")
    for rows, request in zip(samples, job):
        if rows.shape != (shots, bits := request.template.circuit.num_clbits):
            raise ValueError(f"expected {shots} shots of {bits} bits, got the shape {rows.shape}")


def _digest(job: Sequence[CircuitRequest]) -> bytes:
    digest = hashlib.sha256()
    for _, [first, *others] in itertools.groupby(job, lambda request: id(request.template)):
        digest.update(repr(first.template.gates).encode())
        for request in (first, *others):
            digest.update(request.values.tobytes())
    return digest.digest()


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    """Yield an error and those behind it, since clients wrap what the network raised."""
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__


def _unanswered(error: BaseException) -> bool:
    return any(isinstance(cause, _UNANSWERED) for cause in _causes(error))


def _refused(error: BaseException) -> bool:
    """Whether a request certainly did not get through, for a reason that may pass."""
    return not _unanswered(error) and any(
        isinstance(cause, ConnectionError) or getattr(cause, "status_code", None) in _BUSY
        for cause in _causes(error)
    )


def _dead(job: Any) -> bool:
    with suppress(Exception):  # A job whose status is unknown may be alive.
        status = job.status()
        return getattr(status, "name", status) in ("ERROR", "CANCELLED")
    return False
