"""The PennyLane side of ``tmera.qiskit``."""

import os
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.devices import preprocess
from pennylane.devices.modifiers import single_tape_support
from pennylane.exceptions import DeviceError

from ... import _checks
from ...measurement.mitigation.run_options import RunOptions, split
from . import measurements, shapes
from .jobs import CircuitRequest, Dispatcher
from .journal import Journal
from .native import assemble
from .providers import provider
from .routing import Chip, width

_ACCEPTED = {*shapes.GATES, RunOptions.__name__}


@single_tape_support
class QiskitDevice(qml.devices.Device):
    """Runs circuits on a Qiskit backend, with its native resets.

    Args:
        wires: The wires; by default, any labels, as many as the backend has qubits.
        shots: Deprecated by PennyLane. Set the shots on the QNode.
        backend: A ``BackendV2``. The default is that of the sampler, or Qiskit Aer's simulator.
        seed: The seed of the routing, and of the shots of a simulator.
        sampler: A ``SamplerV2`` through which to send the jobs.
        optimization_level: How many routes are compared, from 0 for one to 3 for 48.
        retries: How often to try again after a submission that certainly did not get through.
        journal: A folder that keeps each job's id and result. After a crash, the same calls on a
            new device with this folder send only what is missing.

    Notes:
        **Routing.** An IBM backend gets a sampler by itself. The optimization levels compare 1, 3,
        12 or 48 routes, and take the one with the fewest entangling gates. A SWAP merges with the
        gate before it. Poor couplers are avoided, and qubits and gates that are out of order are
        never used.

        **Jobs** run one after the other. Each keeps to the backend's limits on circuits and shots,
        and to IBM's on executions (10 million) and on control instructions. Twirling rounds the
        shots up, and you get a random choice of as many as you asked for. ``job_ids`` lists the
        jobs, and ``qml.Tracker`` counts the shots that are paid for.

        **Failures.** A refused connection or a busy service is tried again after 1, 2, 4, …
        seconds. A submission that gets no answer or a server error is not, since the job may be
        running. If a result cannot be fetched, or you press Ctrl-C, the job is kept and never
        submitted again. If a job fails or returns something else than was asked, the device stops
        and keeps the finished jobs. The ``DeviceError`` lists them as ``finished`` and ``failed``.

        **The journal** records each job as soon as it is accepted. A later run reads the finished
        jobs and fetches those that were still running. If the provider cannot fetch a job by its
        id, as a simulator cannot, the job is sent again with a warning. One device that measures
        the same circuits twice gets new shots. The journal also keeps where each circuit was
        placed, so that a recalibration of the chip does not change the jobs.

    Example:
        >>> @qml.qnode(qml.device("tmera.qiskit", seed=0), shots=10)
        ... def flipped():
        ...     qml.X(0)
        ...     return qml.expval(qml.Z(0))
        >>> float(flipped())
        -1.0
    """

    name = "tmera.qiskit"
    #: It keeps the account of its jobs, so an executor must not run copies of it.
    submits_jobs = True

    def __init__(
        self,
        wires: Any = None,
        shots: Any = None,
        backend: Any = None,
        seed: Any = None,
        sampler: Any = None,
        optimization_level: int = 2,
        retries: int = 3,
        journal: str | os.PathLike[str] | None = None,
    ) -> None:
        service = provider(backend, sampler)
        super().__init__(wires=wires, shots=shots)
        self.backend, self._rng = service.backend, _checks.generator(seed)
        level = _checks.integer("optimization_level", optimization_level, 0, 3)
        retries = _checks.integer("retries", retries, 0)
        entries = None if journal is None else Journal(journal)
        self._chip = Chip(self.backend, level, int(self._rng.integers(2**31)), entries)
        self._dispatcher = Dispatcher(service, retries, entries)
        self.num_qubits = self.backend.num_qubits
        # Qiskit's StatevectorSampler draws the outcome of a reset once for all shots.
        pure = type(sampler).__name__ == "StatevectorSampler"
        self.has_reset = "reset" in self._chip.target and not pure
        self._check_width(len(self.wires or ()))

    @property
    def job_ids(self) -> list[str]:
        """The id of every job that the provider has accepted, or that came from the journal."""
        return list(self._dispatcher.ids)

    @contextmanager
    def labelled(self, label: int) -> Iterator[None]:
        """Keep the jobs of one evaluation of a solve apart from equal jobs of the others.

        A solve that resumes from a checkpoint then finds its own jobs in the journal.
        """
        before, self._dispatcher.label = self._dispatcher.label, label
        try:
            yield
        finally:
            self._dispatcher.label = before

    def preprocess_transforms(self, execution_config: Any = None) -> Any:
        """Return the transforms that leave known gates and one measurement basis per circuit."""
        pipeline = qml.CompilePipeline()
        pipeline.add_transform(qml.transform(self._admit))
        if self.wires is not None:
            pipeline.add_transform(preprocess.validate_device_wires, self.wires, name=self.name)
        pipeline.add_transform(preprocess.validate_measurements, name=self.name)
        pipeline.add_transform(_unbatch)
        pipeline.add_transform(measurements.diagonalise)
        pipeline.add_transform(
            preprocess.decompose,
            stopping_condition=lambda op: op.name in _ACCEPTED,
            skip_initial_state_prep=False,
            target_gates=_ACCEPTED,
            name=self.name,
        )
        return pipeline

    def execute(self, circuits: Any, execution_config: Any = None) -> tuple:
        """Run preprocessed circuits."""
        bits = [measurements.columns(tape) for tape in circuits]
        requests = self._requests(circuits, bits)
        rows = self._dispatcher.run(list(requests.values()), self._rng, self._track)
        samples = dict(zip(requests, rows))
        results = [measurements.results(t, bits[k], samples[k]) for k, t in enumerate(circuits)]
        if self.tracker.active:
            self.tracker.update(batches=1)
            for tape, result in zip(circuits, results):
                self.tracker.update(
                    simulations=1, results=result, resources=tape.specs["resources"]
                )
            self.tracker.record()
        return tuple(results)

    def read_qubits(self, tape: Any) -> list[int]:
        """Return the physical qubit from which each bit of a circuit with one measurement comes."""
        [tape], _ = qml.transforms.convert_to_numpy_parameters(tape)
        [tape], _ = self.preprocess_transforms()([tape])
        run_options, operations = split(tape)
        gates, angles = shapes.listing(operations, measurements.columns(tape))
        shape, _ = shapes.separate(gates, np.array([angles], float))
        self._check_width(width(shape))
        read = {
            shape[placed.move].bit: placed.qubits[0]
            for placed in self._chip.route(shape, run_options.qubits)
            if placed.move is not None and shape[placed.move].name == shapes.MEASURE
        }
        return [read[bit] for bit in range(len(read))]

    def _requests(
        self, tapes: Sequence, bits: Sequence[list[Hashable]]
    ) -> dict[int, CircuitRequest]:
        """Return what to run for each circuit, by its position, with like circuits together."""
        alike: dict[tuple, dict[int, list[float]]] = {}
        for index, tape in enumerate(tapes):
            run_options, operations = split(tape)
            for op in (op for op in operations if op.name == "MidMeasureMP"):
                self._check_measurement(op, bits[index])
            gates, angles = shapes.listing(operations, bits[index])
            alike.setdefault((gates, run_options.scale, run_options.qubits), {})[index] = angles
        requests = {}
        for (gates, scale, qubits), rows in alike.items():
            table = np.array(list(rows.values()), float)
            if not np.isfinite(table).all():
                raise DeviceError("A gate has an angle that is not finite, so nothing was sent.")
            shape, values = shapes.separate(gates, table)
            self._check_width(width(shape))
            route = self._chip.route(shape, qubits)
            template, table = assemble(self._chip, shape, values, route, scale, len(rows))
            for index, row in zip(rows, table):
                requests[index] = CircuitRequest(template, row, tapes[index].shots.total_shots)
        return requests

    def _track(self, circuits: int, shots: int) -> None:
        if self.tracker.active:
            self.tracker.update(jobs=1)
            for _ in range(circuits):
                self.tracker.update(executions=1, shots=shots)

    def _check_width(self, wires: int) -> None:
        if self.num_qubits is not None and wires > self.num_qubits:
            raise DeviceError(
                f"{wires} wires do not fit on {self.backend.name}, which has {self.num_qubits} "
                "qubits. Use tm.causal_cones or tm.cone_qnode, with resets."
            )

    def _check_measurement(self, op: Any, bits: Sequence[Hashable]) -> None:
        if op.postselect is not None or not (op.reset or op in bits):
            raise DeviceError(
                "tmera.qiskit runs a mid-circuit measurement only as a reset or for its outcome, "
                "and without postselection."
            )
        if op.reset and not self.has_reset:
            raise DeviceError(f"The backend {self.backend.name} has no reset. Use reset=False.")

    def _admit(self, tape: Any) -> tuple[list, Any]:
        """Refuse what cannot run, and keep folded one-qubit gates from cancelling."""
        if not tape.shots:
            raise DeviceError(
                "tmera.qiskit needs shots. Use qml.set_shots, or tmera.cone for exact values."
            )
        operations = []
        for op in tape.operations:
            if op.name.startswith("Adjoint") and len(op.wires) == 1:
                with qml.QueuingManager.stop_recording():
                    operations += [qml.Barrier(op.wires), op, qml.Barrier(op.wires)]
            elif op.name.startswith("Conditional"):
                raise DeviceError("tmera.qiskit has no gates that depend on a measurement.")
            else:
                operations.append(op)
        return [tape.copy(operations=operations)], preprocess.null_postprocessing


@qml.transform
def _unbatch(tape: Any) -> tuple[Sequence, Any]:
    """Split a batch. Asking each gate for its batch size would take longer than all the rest."""
    values = (value for op in tape.operations for value in op.data)
    if all(isinstance(value, float) or getattr(value, "ndim", None) == 0 for value in values):
        return [tape], preprocess.null_postprocessing
    return qml.transforms.broadcast_expand(tape)
