"""The two ways in which Qiskit takes a job: through a sampler, and through a backend's ``run``."""

import math
import sys
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ... import _checks

#: Aer seeds shot k of circuit n with seed + 2113 n + k, so longer runs would share their noise.
_AER_STRIDE = 2113


class Pub(NamedTuple):
    """A circuit with parameters, and a row of values for each time that it is to be run."""

    circuit: Any
    values: np.ndarray


class BackendProvider:
    """Binds the values, and hands the circuits to the backend."""

    def __init__(self, backend: Any) -> None:
        self.backend = backend

    def identity(self) -> tuple:
        """Return what, beside its circuits, makes a job another experiment."""
        return (str(getattr(self.backend, "name", "")),)

    def executed_shots(self, shots: int) -> int:
        """Return how many shots are run and paid for when a circuit asks for ``shots``."""
        return shots

    def most_shots(self) -> int | None:
        """Return the shots that one circuit of a job may have."""
        backend = self.backend
        configuration = backend.configuration() if hasattr(backend, "configuration") else backend
        bounds = backend.options.validator.get("shots")
        return bounds[1] if isinstance(bounds, tuple) else getattr(configuration, "max_shots", None)

    def most_circuits(self, shots: int) -> int | None:
        """Return the circuits that a job may have, given the shots of each."""
        return 1 if self._simulated and shots > _AER_STRIDE else self.backend.max_circuits

    def submit(self, pubs: Sequence[Pub], shots: int, rng: np.random.Generator) -> Any:
        """Start a job, and return it."""
        circuits = [pub.circuit.assign_parameters(row) for pub in pubs for row in pub.values]
        # A simulator that used one seed twice would repeat its noise.
        seed = {"seed_simulator": int(rng.integers(2**31))} if self._simulated else {}
        return self.backend.run(circuits, shots=shots, **seed)

    def retrieve(self, job_id: str) -> Any:
        """Return a job that another process has started; ``None`` if the provider has no way."""
        return _retrieve([self.backend, getattr(self.backend, "provider", None)], job_id)

    def samples(self, result: Any, rng: np.random.Generator) -> list[np.ndarray]:
        """Return, for each circuit of a result, a row of bits per shot."""
        samples = []
        for counts in map(result.get_counts, range(len(result.results))):
            outcomes = np.array([list(map(int, reversed(key))) for key in sorted(counts)], np.uint8)
            order = np.repeat(np.arange(len(counts)), [counts[key] for key in sorted(counts)])
            samples.append(outcomes[rng.permutation(order)])
        return samples

    @property
    def _simulated(self) -> bool:
        return hasattr(self.backend.options, "seed_simulator")


class SamplerProvider(BackendProvider):
    """Hands each circuit to a sampler once, with all its values."""

    def __init__(self, backend: Any, sampler: Any) -> None:
        super().__init__(backend)
        self._sampler = sampler

    def identity(self) -> tuple:
        """Return the backend's name, and how IBM's sampler is told to suppress errors."""
        decoupling = getattr(self._options, "dynamical_decoupling", None)
        sequence = getattr(decoupling, "enable", None) is True and getattr(
            decoupling, "sequence_type", None
        )
        return *super().identity(), self._twirled, str(sequence)

    def executed_shots(self, shots: int) -> int:
        """Round up to a whole number of twirls with equal shots, by IBM's rule."""
        if not any(self._twirled):
            return shots
        twirls, each = self._twirl_counts
        each = each or (math.ceil(shots / twirls) if twirls else max(64, math.ceil(shots / 32)))
        return each * (twirls or math.ceil(shots / each))

    def most_shots(self) -> int | None:
        """Return the shots that one circuit of a job may have. Twirling may fix their number."""
        if any(self._twirled) and all(self._twirl_counts):
            return math.prod(self._twirl_counts)
        return super().most_shots()

    def most_circuits(self, shots: int) -> int | None:
        """Return the circuits that a job may have."""
        return self.backend.max_circuits

    def submit(self, pubs: Sequence[Pub], shots: int, rng: np.random.Generator) -> Any:
        """Start a job, and return it."""
        # Values without columns would lose their rows, so such circuits are listed one by one.
        lists = ([tuple(p)] if p.values.size else [(p.circuit,)] * len(p.values) for p in pubs)
        return self._sampler.run([pub for listed in lists for pub in listed], shots=shots)

    def retrieve(self, job_id: str) -> Any:
        """Return a job that another process has started; ``None`` if the provider has no way."""
        job = _retrieve([self._sampler], job_id)
        return super().retrieve(job_id) if job is None else job

    def samples(self, result: Any, rng: np.random.Generator) -> list[np.ndarray]:
        """Return, for each circuit of a result, a row of bits per shot."""
        arrays = (pub.data.c.to_bool_array(order="little") for pub in result)
        return [rows for bits in arrays for rows in bits.reshape(-1, *bits.shape[-2:])]

    @property
    def _options(self) -> Any:
        return getattr(self._sampler, "options", None)

    @property
    def _twirled(self) -> list[bool]:
        """Whether the gates are twirled, and whether the measurements are."""
        twirling = getattr(self._options, "twirling", None)
        return [
            getattr(twirling, name, None) is True for name in ("enable_gates", "enable_measure")
        ]

    @property
    def _twirl_counts(self) -> list[int]:
        """The number of twirls and the shots of each, with 0 for one that is left to IBM."""
        names = "num_randomizations", "shots_per_randomization"
        counts = (getattr(self._options.twirling, name, None) for name in names)
        return [count if isinstance(count, int) else 0 for count in counts]


def _retrieve(owners: Sequence[Any], job_id: str) -> Any:
    """Fetch a job with ``service.job``, as IBM has it, or ``retrieve_job``, as others do."""
    for owner in owners:
        service = getattr(owner, "service", None) or getattr(owner, "_service", None)
        if fetch := getattr(service, "job", None) or getattr(owner, "retrieve_job", None):
            return fetch(job_id)
    return None


def provider(backend: Any, sampler: Any) -> BackendProvider:
    """Return the way to the user's backend or sampler, either of which may be ``None``."""
    backend_type = _checks.require("qiskit.providers", "qiskit").BackendV2
    if sampler is not None and (isinstance(sampler, backend_type) or not hasattr(sampler, "run")):
        raise TypeError(f"sampler must be a Qiskit SamplerV2, got {type(sampler).__name__}.")
    if backend is None:
        # Qiskit's sampler has a property, IBM's a method, and Aer's only a private attribute.
        backend = getattr(sampler, "backend", None) or getattr(sampler, "_backend", None)
        if callable(backend) and not isinstance(backend, backend_type):
            backend = backend()
    if backend is None:
        backend = _checks.require("qiskit_aer", "qiskit").AerSimulator()
    if not isinstance(backend, backend_type):
        raise TypeError(f"backend must be a Qiskit BackendV2, got {type(backend).__name__}.")
    runtime = sys.modules.get("qiskit_ibm_runtime")
    if sampler is None and runtime and isinstance(backend, runtime.IBMBackend):
        sampler = runtime.SamplerV2(mode=backend)  # Its own `run` only raises an error.
    return BackendProvider(backend) if sampler is None else SamplerProvider(backend, sampler)
