"""Jobs within a provider's limits, none of which is paid for twice.

A job is named by the whole batch that it belongs to, by how often that batch has been delivered
before, and by its place in it. So a batch that failed finds its jobs again, and one that is
repeated on purpose gets new shots. A new process counts from 0, and so meets the journal's entries
in the order in which they were made.
"""

import hashlib
import itertools
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from .failures import JobError, refused, transient, unanswered
from .journal import Journal, digest
from .native import NativeCircuit
from .providers import BackendProvider, Pub

#: IBM's limits on one job: circuits times shots, and control instructions on one qubit.
MOST_EXECUTIONS, MOST_INSTRUCTIONS = 10_000_000, 26_800_000
#: The seconds before a second attempt. Each later pause is twice the one before.
PAUSE = 1.0
#: Angles that agree to this many decimals name the same job.
_DECIMALS = 9


class CircuitRequest(NamedTuple):
    """One circuit to run: a template, its angles and its shots."""

    template: NativeCircuit
    values: np.ndarray
    shots: int


class _Job(NamedTuple):
    """A job to run: its name, its circuits, the shots of each, and a simulator's random numbers."""

    name: str
    requests: list[CircuitRequest]
    shots: int
    rng: np.random.Generator


class Dispatcher:
    """Runs jobs one after the other, and keeps those of a batch until all of it has succeeded.

    Attributes:
        ids: The id of every job that the provider has accepted, or that the journal has supplied.
        label: Becomes part of each name. It tells equal batches of different evaluations apart.
    """

    def __init__(self, provider: BackendProvider, retries: int, journal: Journal | None) -> None:
        self._provider, self._retries, self._journal = provider, retries, journal
        self.ids: list[str] = []
        self.label: int | None = None
        self._delivered: Counter[str] = Counter()
        # The jobs of batches that have not been delivered, by name.
        self._accepted: dict[str, str] = {}
        self._running: dict[str, Any] = {}
        self._finished: dict[str, list[np.ndarray]] = {}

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
        batch = digest(self._provider.identity(), self.label, _contents(requests))
        plan = list(self._plan(requests))
        jobs = []
        for number, (shots, indices) in enumerate(plan):
            name = digest(batch, self._delivered[batch], number, shots, indices)
            # A job from the journal draws its seed too, or a later job would repeat its shots.
            job_rng = np.random.default_rng(rng.integers(2**63))
            jobs.append(_Job(name, [requests[k] for k in indices], shots, job_rng))
        for number, job in enumerate(jobs):
            try:
                self._complete(job, paid)
            except Exception as error:
                raise self._failure(error, jobs, number) from error
        rows: list[list[np.ndarray]] = [[] for _ in requests]
        for (_, indices), job in zip(plan, jobs):
            self._accepted.pop(job.name, None)
            for index, samples in zip(indices, self._finished.pop(job.name)):
                rows[index].append(samples)
        self._delivered[batch] += 1
        return [np.concatenate(parts) for parts in rows]

    def _plan(self, requests: Sequence[CircuitRequest]) -> Iterator[tuple[int, list[int]]]:
        """Yield the shots and the requests of each job. IBM wants the same shots for all of one."""
        most = min(self._provider.most_shots() or MOST_EXECUTIONS, MOST_EXECUTIONS)
        runs: dict[int, list[int]] = {}
        for index, request in enumerate(requests):
            for done in range(0, request.shots, most):
                runs.setdefault(min(most, request.shots - done), []).append(index)
        for shots, indices in runs.items():
            affordable = max(1, MOST_EXECUTIONS // self._provider.executed_shots(shots))
            size = min(self._provider.most_circuits(shots) or len(indices), affordable)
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

    def _complete(self, job: _Job, paid: Callable) -> None:
        """Get the result of a job, and submit it only if it is neither finished nor running."""
        if self._journal and job.name not in self._running and job.name not in self._finished:
            self._restore(job.name, self._journal)
        if job.name in self._finished:
            return
        if job.name not in self._running:
            self._submit(job, paid)
        if self._journal:
            self._journal.write_job_id(job.name, self._accepted[job.name])
        result = self._with_retries(self._running[job.name].result, transient)
        try:
            samples = _as_requested(self._provider.samples(result, job.rng), job)
        except Exception as error:
            raise _BadResult(error) from error
        if self._journal:
            self._journal.write_samples(job.name, samples)
        self._finished[job.name] = samples
        del self._running[job.name]

    def _restore(self, name: str, journal: Journal) -> None:
        """Take a job's result from the journal, or ask the provider for the job itself."""
        if (job_id := journal.job_id(name)) is None:
            return
        self._note(name, job_id)
        if (samples := journal.samples(name)) is not None:
            self._finished[name] = samples
            return
        running = self._with_retries(lambda: self._provider.retrieve(job_id), transient)
        if running is None:
            warnings.warn(
                f"The journal has no result of job {job_id}, and {self._provider.backend.name} "
                "cannot fetch a job by its id. It is sent again.",
                stacklevel=2,
            )
        if running is None or _dead(running):
            self._forget(name)
        else:
            self._running[name] = running

    def _submit(self, job: _Job, paid: Callable) -> None:
        pubs = [
            Pub(alike[0].template.circuit, np.array([request.values for request in alike]))
            for alike in _by_template(job.requests)
        ]
        running = self._with_retries(
            lambda: self._provider.submit(pubs, job.shots, job.rng), refused
        )
        self._running[job.name] = running
        self._note(job.name, str(running.job_id()))
        paid(len(job.requests), self._provider.executed_shots(job.shots))

    def _note(self, name: str, job_id: str) -> None:
        if self._accepted.get(name) != job_id:
            self.ids.append(job_id)
        self._accepted[name] = job_id

    def _forget(self, name: str) -> None:
        self._accepted.pop(name, None)
        self._running.pop(name, None)
        if self._journal:
            self._journal.forget(name)

    def _with_retries(self, action: Callable, harmless: Callable[[BaseException], bool]) -> Any:
        for attempt in range(self._retries):
            try:
                return action()
            except Exception as error:
                if not harmless(error):
                    raise
            time.sleep(PAUSE * 2**attempt)
        return action()

    def _failure(self, error: Exception, jobs: Sequence[_Job], number: int) -> JobError:
        """Say what became of the batch, and forget the job if it can never succeed."""
        name, finished = jobs[number].name, [self._accepted[job.name] for job in jobs[:number]]
        failed, running = self._accepted.get(name), self._running.get(name)
        if failed is None and unanswered(error):
            fate = "got no answer, and may be running: look at the provider's list of jobs"
        elif failed is None:
            fate = "could not be submitted"
        elif running is None and self._journal:
            fate = (
                f"could not be fetched by its id {failed}. If it is gone for good, delete "
                f"{self._journal.job_file(name)}"
            )
        elif isinstance(error, _BadResult) or _dead(running):
            fate = f"failed, with id {failed}"
            self._forget(name)
        else:
            fate = f"may still be running, with id {failed}, and will not be submitted again"
        cause = error if isinstance(error, _BadResult) else f"{type(error).__name__}: {error}"
        kept = f"The finished jobs {', '.join(finished)} are kept. " if finished else ""
        return JobError(
            f"Job {number + 1} of {len(jobs)} on {self._provider.backend.name} {fate} ({cause}). "
            f"{kept}To go on, repeat the call with this {'journal' if self._journal else 'device'} "
            "and the same seed.",
            finished,
            failed,
        )


class _BadResult(Exception):
    """A job ended with something else than what was asked for."""


def _as_requested(samples: Sequence[np.ndarray], job: _Job) -> list[np.ndarray]:
    """Check a result, and return the shots that were asked for.

    Twirling rounds the shots up, and lists them twirl by twirl. A random choice keeps all twirls.
    """
    if len(samples) != len(job.requests):
        raise ValueError(f"expected results of {len(job.requests)} circuits, got {len(samples)}")
    chosen = []
    for rows, request in zip(samples, job.requests):
        bits = request.template.circuit.num_clbits
        if rows.shape[1:] != (bits,) or len(rows) < job.shots:
            raise ValueError(
                f"expected {job.shots} shots of {bits} bits, got the shape {rows.shape}"
            )
        chosen.append(rows if len(rows) == job.shots else job.rng.permutation(rows)[: job.shots])
    return chosen


def _by_template(requests: Sequence[CircuitRequest]) -> Iterator[list[CircuitRequest]]:
    for _, alike in itertools.groupby(requests, lambda request: id(request.template)):
        yield list(alike)


def _contents(requests: Sequence[CircuitRequest]) -> str:
    """Return a digest of the gates, the angles and the shots of some circuits."""
    gates: dict[int, bytes] = {}
    total = hashlib.sha256()
    for template, values, shots in requests:
        if id(template) not in gates:
            gates[id(template)] = digest(template.gates).encode()
        angles = np.rint(values * 10**_DECIMALS)
        total.update(gates[id(template)] + np.append(angles, shots).astype("<i8").tobytes())
    return total.hexdigest()


def _dead(job: Any) -> bool:
    with suppress(Exception):  # A job whose status is unknown may be alive.
        status = job.status()
        return getattr(status, "name", status) in ("ERROR", "CANCELLED")
    return False
