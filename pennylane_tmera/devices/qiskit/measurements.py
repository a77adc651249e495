"""PennyLane's measurements, from bits that are read in the computational basis."""

import copy
from collections.abc import Hashable
from itertools import chain
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.devices.preprocess import null_postprocessing
from pennylane.exceptions import DeviceError

from ...circuits.gates import into_z_basis
from ...measurement.groups import group
from ..wires import measured_wires

#: The most wires of a sum whose words commute qubit by qubit, and of any other.
_WIDEST_DIAGONAL, _WIDEST_DENSE = 22, 8


class _WholeSum(qml.operation.Operator):
    """A sum that is measured in one basis, since only its mean can be had term by term."""

    def __init__(self, observable: Any) -> None:
        wires, sentence = observable.wires, observable.pauli_rep
        commuting = bool(sentence) and all(
            len({word[wire] for word in sentence} - {"I"}) <= 1 for wire in wires
        )
        if len(wires) > (most := _WIDEST_DIAGONAL if commuting else _WIDEST_DENSE):
            raise DeviceError(
                f"tmera.qiskit samples such a sum on up to {most} wires, got {len(wires)}. "
                "Take its expectation value, or sample its terms."
            )
        if commuting:
            words = {"".join(w[wire] for wire in wires): np.real(c) for w, c in sentence.items()}
            [(basis, values)] = group(words)
            letters = {wire: letter for wire, letter in zip(wires, basis) if letter != "I"}
            self._gates, wires = into_z_basis(letters), list(letters)
        else:
            values, vectors = np.linalg.eigh(qml.matrix(observable, wires))
            self._gates = [qml.QubitUnitary(vectors.conj().T, wires)]
        super().__init__(values, wires=wires)
        self.hyperparameters["sum"] = observable

    def eigvals(self) -> np.ndarray:
        return self.data[0]

    def diagonalizing_gates(self) -> list:
        return self._gates


@qml.transform
def diagonalise(tape: Any) -> tuple[list, Any]:
    """Split a circuit into one for each basis, and append the gates that lead into that."""
    if all(measurement.obs is None for measurement in tape.measurements):
        return [tape], null_postprocessing
    with qml.QueuingManager.stop_recording():
        tape = _measuring(tape, list(map(_kept_whole, tape.measurements)))
        tapes, combine = qml.transforms.split_non_commuting(tape, grouping_strategy="qwc")
        return list(map(_rotated, tapes)), combine


def _measuring(tape: Any, measurements: list) -> Any:
    """Replace the measurements. Unless it is given the operations, a tape copies each of them."""
    return tape.copy(operations=tape.operations, measurements=measurements)


def _kept_whole(measurement: Any) -> Any:
    """Hide the sum in a variance, in samples or in counts from the splitting into terms."""
    observable = measurement.obs
    if observable is None or isinstance(measurement, qml.measurements.ExpectationMP):
        return measurement
    single = len(observable.pauli_rep or "I") == 1
    if single and not isinstance(observable.simplify(), qml.ops.Sum):
        return measurement
    measurement = copy.copy(measurement)
    measurement.obs = _WholeSum(observable)
    return measurement


def _rotated(tape: Any) -> Any:
    """Append the gates after which every observable is diagonal, once for each wire."""
    turns: dict[Any, list] = {}
    for observable in (m.obs for m in tape.measurements if m.obs is not None):
        if observable.pauli_rep is not None and len(observable.pauli_rep) == 1:
            [word] = observable.pauli_rep
            turns |= {w: getattr(qml, p)(w).diagonalizing_gates() for w, p in word.items()}
        else:
            turns[observable.wires] = observable.diagonalizing_gates()
    return tape.copy(operations=[*tape.operations, *chain(*turns.values())])


def columns(tape: Any) -> list[Hashable]:
    """Return what each bit holds: a wire at the end, or a mid-circuit measurement."""
    final = [m for m in tape.measurements if m.mv is None]
    wires = measured_wires(_measuring(tape, final)) if final else []
    outcomes = (op for m in tape.measurements for value in _values(m) for op in value.measurements)
    return [*wires, *dict.fromkeys(outcomes)]


def results(tape: Any, bits: list[Hashable], samples: np.ndarray) -> Any:
    """Return a circuit's results from a row of bits per shot."""
    wires = qml.wires.Wires(bits)
    measurements = [m if m.mv is None else _on_separate_columns(m) for m in tape.measurements]
    final = sum(not isinstance(bit, qml.ops.MidMeasure) for bit in bits)

    def one(start: int, stop: int) -> Any:
        rows = samples[start:stop].astype(np.int64)
        values = tuple(
            m.process_samples(*((rows, wires) if m.wires else (rows[:, :final], wires[:final])))
            for m in measurements
        )
        return values if len(values) > 1 else values[0]

    by_bin = tuple(one(*bounds) for bounds in tape.shots.bins())
    return by_bin if tape.shots.has_partitioned_shots else by_bin[0]


def _values(measurement: Any) -> list:
    value = measurement.mv
    return [] if value is None else list(value) if isinstance(value, list | tuple) else [value]


def _on_separate_columns(measurement: Any) -> Any:
    """Let each mid-circuit measurement be its own wire, since a real one may be read many times."""

    def relabelled(value: Any) -> Any:
        ops = [qml.ops.MidMeasure([op], meas_uid=op.meas_uid) for op in value.measurements]
        return qml.ops.MeasurementValue(ops, value.processing_fn if value.has_processing else None)

    with qml.QueuingManager.stop_recording():
        values = list(map(relabelled, _values(measurement)))
    measurement = copy.copy(measurement)
    measurement.mv = values if isinstance(measurement.mv, list | tuple) else values[0]
    return measurement
