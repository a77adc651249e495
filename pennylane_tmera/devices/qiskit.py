"""The device ``tmera.qiskit``."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.devices import preprocess
from pennylane.devices.modifiers import simulator_tracking, single_tape_support
from pennylane.exceptions import DeviceError

from .. import _checks
from .wires import measured_wires

#: PennyLane's gates that are a method of Qiskit's ``QuantumCircuit``, with the same angles.
_METHODS = {
    "Identity": "id", "PauliX": "x", "PauliY": "y", "PauliZ": "z", "Hadamard": "h",
    "S": "s", "T": "t", "SX": "sx", "Adjoint(S)": "sdg", "Adjoint(T)": "tdg", "PhaseShift": "p",
    "RX": "rx", "RY": "ry", "RZ": "rz", "CRX": "crx", "CRY": "cry", "CRZ": "crz",
    "CNOT": "cx", "CZ": "cz", "SWAP": "swap", "CSWAP": "cswap", "Toffoli": "ccx",
    "IsingXX": "rxx", "IsingYY": "ryy", "IsingZZ": "rzz",
}  # fmt: skip
_GATES = {*_METHODS, "GlobalPhase", "MidMeasureMP"}


@simulator_tracking
@single_tape_support
class QiskitDevice(qml.devices.Device):
    """Runs circuits on a Qiskit backend, with its native resets.

    Args:
        wires: The wires; by default, any labels, as many as the backend has qubits.
        shots: Deprecated by PennyLane. Set the shots on the QNode.
        backend: A ``BackendV2``. The default is Qiskit Aer's simulator.
        seed: The seed of the transpiler, and of the shots of a simulator.
        sampler: A ``SamplerV2`` on that backend, for providers that take jobs only through one.
        optimization_level: How hard Qiskit's transpiler tries, from 0 to 3.
    """

    name = "tmera.qiskit"

    def __init__(
        self,
        wires: Any = None,
        shots: Any = None,
        backend: Any = None,
        seed: Any = None,
        sampler: Any = None,
        optimization_level: int = 1,
    ) -> None:
        providers = _checks.require("qiskit.providers", "qiskit")
        if backend is None:
            backend = _checks.require("qiskit_aer", "qiskit").AerSimulator()
        if not isinstance(backend, providers.BackendV2):
            raise TypeError(f"backend must be a Qiskit BackendV2, got {type(backend).__name__}.")
        super().__init__(wires=wires, shots=shots)
        self.backend, self._sampler, self._rng = backend, sampler, _checks.generator(seed)
        self._level = _checks.integer("optimization_level", optimization_level, 0, 3)
        self.num_qubits = backend.num_qubits
        self.has_reset = "reset" in backend.target.operation_names
        self._check_width(len(self.wires or ()))

    def preprocess_transforms(self, execution_config: Any = None) -> Any:
        """Return the transforms that leave known gates and one measurement basis per circuit."""
        pipeline = qml.CompilePipeline()
        pipeline.add_transform(qml.transform(_refuse_unsupported))
        pipeline.add_transform(preprocess.validate_device_wires, self.wires, name=self.name)
        pipeline.add_transform(preprocess.validate_measurements, name=self.name)
        pipeline.add_transform(qml.transforms.broadcast_expand)
        pipeline.add_transform(qml.transforms.split_non_commuting, grouping_strategy="qwc")
        pipeline.add_transform(qml.transform(_rotate_into_eigenbasis))
        pipeline.add_transform(
            preprocess.decompose,
            stopping_condition=lambda op: op.name in _GATES,
            skip_initial_state_prep=False,
            target_gates=_GATES,
            name=self.name,
        )
        return pipeline

    def execute(self, circuits: Any, execution_config: Any = None) -> tuple:
        """Transpile and run preprocessed circuits."""
        from qiskit import transpile

        measured = [measured_wires(tape) for tape in circuits]
        built = [self._convert(tape, wires) for tape, wires in zip(circuits, measured)]
        seed = int(self._rng.integers(2**31))
        built = transpile(built, self.backend, optimization_level=self._level, seed_transpiler=seed)
        samples = self._sample(built, [tape.shots.total_shots for tape in circuits])
        return tuple(map(_results, circuits, measured, samples))

    def _convert(self, tape: Any, measured: Any) -> Any:
        from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister

        self._check_width(len(tape.wires))
        circuit = QuantumCircuit(
            QuantumRegister(len(tape.wires)), ClassicalRegister(len(measured), "c")
        )
        for op in tape.operations:
            qubits = tape.wires.indices(op.wires)
            if isinstance(op, qml.ops.MidMeasure):
                self._check_reset(op)
                circuit.reset(qubits)
            elif op.name not in ("GlobalPhase", "Identity"):
                getattr(circuit, _METHODS[op.name])(*map(float, qml.math.unwrap(op.data)), *qubits)
        circuit.measure(tape.wires.indices(measured), range(len(measured)))
        return circuit

    def _sample(self, circuits: Sequence, shots: Sequence[int]) -> list[np.ndarray]:
        """Return a row of bits per shot for each circuit, from jobs within the backend's limits."""
        from qiskit.primitives import BackendSamplerV2

        most = _most_shots(self.backend) or max(shots, default=1)
        runs: dict[int, list[int]] = {}
        for index, total in enumerate(shots):
            for done in range(0, total, most):
                runs.setdefault(min(most, total - done), []).append(index)
        rows: list[list[np.ndarray]] = [[] for _ in circuits]
        for count, indices in runs.items():
            size = self.backend.max_circuits or len(indices)
            for batch in (indices[k : k + size] for k in range(0, len(indices), size)):
                # A simulator that used one seed twice would repeat its noise.
                options = {"seed_simulator": int(self._rng.integers(2**31))}
                sampler = self._sampler or BackendSamplerV2(backend=self.backend, options=options)
                results = sampler.run([circuits[i] for i in batch], shots=count).result()
                for index, result in zip(batch, results):
                    rows[index].append(result.data.c.to_bool_array(order="little"))
        return [np.concatenate(parts).astype(np.int64) for parts in rows]

    def _check_width(self, wires: int) -> None:
        if self.num_qubits is not None and wires > self.num_qubits:
            raise DeviceError(
                f"{wires} wires do not fit on {self.backend.name}, which has {self.num_qubits} "
                "qubits. Use tm.causal_cones or tm.cone_qnode, with resets."
            )

    def _check_reset(self, op: Any) -> None:
        if not op.reset or op.postselect is not None:
            raise DeviceError(
                "tmera.qiskit runs a mid-circuit measurement only as a plain reset, "
                "qml.measure(wire, reset=True)."
            )
        if not self.has_reset:
            raise DeviceError(f"The backend {self.backend.name} has no reset. Use reset=False.")


def _refuse_unsupported(tape: Any) -> tuple[list, Any]:
    if not tape.shots:
        raise DeviceError(
            "tmera.qiskit needs shots. Use qml.set_shots, or tmera.cone for exact values."
        )
    conditional = any(isinstance(op, qml.ops.Conditional) for op in tape.operations)
    if conditional or any(m.mv is not None for m in tape.measurements):
        raise DeviceError("tmera.qiskit does not use the outcomes of mid-circuit measurements.")
    return [tape], preprocess.null_postprocessing


def _rotate_into_eigenbasis(tape: Any) -> tuple[list, Any]:
    """Append the gates after which every observable is diagonal, once for each wire."""
    with qml.QueuingManager.stop_recording():
        turns: dict[Any, list] = {}
        for observable in (m.obs for m in tape.measurements if m.obs is not None):
            if observable.pauli_rep is not None and len(observable.pauli_rep) == 1:
                [word] = observable.pauli_rep
                turns |= {w: getattr(qml, p)(w).diagonalizing_gates() for w, p in word.items()}
            else:
                turns[observable.wires] = observable.diagonalizing_gates()
    return [
        tape.copy(operations=[*tape.operations, *chain(*turns.values())])
    ], preprocess.null_postprocessing


def _most_shots(backend: Any) -> int | None:
    configuration = backend.configuration() if hasattr(backend, "configuration") else backend
    bounds = backend.options.validator.get("shots")
    return bounds[1] if isinstance(bounds, tuple) else getattr(configuration, "max_shots", None)


def _results(tape: Any, wires: Any, samples: np.ndarray) -> Any:
    def one(start: int, stop: int) -> Any:
        found = tuple(m.process_samples(samples[start:stop], wires) for m in tape.measurements)
        return found if len(found) > 1 else found[0]

    results = tuple(one(*bounds) for bounds in tape.shots.bins())
    return results if tape.shots.has_partitioned_shots else results[0]
