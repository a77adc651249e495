"""How often each qubit is misread, and the values that make up for it."""

import math
import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pennylane as qml

from .run_options import RunOptions

#: For each physical qubit, how often a 0 is read as 1, and a 1 as 0.
Rates = Mapping[Hashable, np.ndarray]

#: The most qubits of one calibration circuit, so that a simulator can run it too.
_WIDEST = 8
#: A qubit that is misread more often than this, in all, tells too little to be corrected.
_HOPELESS = 0.9


def places_circuits(device: Any) -> bool:
    """Whether a device chooses physical qubits for the wires. It then folds gates itself too."""
    return getattr(device, "read_qubits", None) is not None


def read_qubits(device: Any, tape: Any) -> tuple[Hashable, ...]:
    """Return the physical qubit from which each bit of a circuit's one measurement comes."""
    if places_circuits(device):
        return tuple(device.read_qubits(tape))
    [measurement] = tape.measurements
    if measurement.mv is None:
        return measurement.wires.labels
    return tuple(value.wires[0] for value in measurement.mv)


def batch_count(device: Any, width: int, bits: int) -> int:
    """Return how many batches hold all qubits that can be read, given the total of bits."""
    qubits = (device.num_qubits or bits) if places_circuits(device) else width
    return math.ceil(min(qubits, bits) / _batch_size(device))


def batches(device: Any, qubits: Iterable[Hashable], count: int) -> list[tuple[Hashable, ...]]:
    """Deal the qubits into as few batches as hold them, repeated until there are ``count``."""
    distinct = tuple(dict.fromkeys(qubits))
    needed = math.ceil(len(distinct) / _batch_size(device))
    return [distinct[k % needed :: needed] for k in range(count)]


def _batch_size(device: Any) -> int:
    return min(_WIDEST, len(device.wires or range(_WIDEST)))


def calibration_tape(device: Any, qubits: tuple, bit: int, shots: int | None) -> Any:
    """Return the circuit that reads some physical qubits, all prepared in one state."""
    placed = places_circuits(device)
    wires = list((device.wires or range(_WIDEST))[: len(qubits)] if placed else qubits)
    ops = [RunOptions(qubits=qubits)] * placed + [qml.X(wire) for wire in wires] * bit
    return qml.tape.QuantumScript(ops, [qml.probs(wires=wires)], shots, trainable_params=[])


def calibrate(runs: Iterable[tuple[tuple, int, int | None, Any]]) -> tuple[Rates, Rates]:
    """Return the rates and their variances, from each run's qubits, bit, shots and odds."""
    wrong: dict[Hashable, np.ndarray] = {}
    total: dict[Hashable, np.ndarray] = {}
    exact = False
    for qubits, bit, shots, odds in runs:
        odds, exact = np.reshape(qml.math.unwrap([odds])[0], (2,) * len(qubits)), not shots
        for axis, qubit in enumerate(qubits):
            misread = odds.take(1 - bit, axis).sum()
            wrong.setdefault(qubit, np.zeros(2))[bit] += (shots or 1) * misread
            total.setdefault(qubit, np.zeros(2))[bit] += shots or 1
    rates, variances = {}, {}
    for qubit, count in total.items():
        if (observed := wrong[qubit] / count).sum() > _HOPELESS:
            warnings.warn(
                f"Qubit {qubit!r} is misread {observed.mean():.0%} of the time, too often to "
                "correct. Its bits are taken as they are.",
                stacklevel=2,
            )
            continue
        likely = (wrong[qubit] + 0.5) / (count + 1)  # No error in a few shots is no proof of none.
        rates[qubit], variances[qubit] = observed, (not exact) * likely * (1 - likely) / count
    return rates, variances


def true_frequencies(read: np.ndarray, qubits: Sequence[Hashable], rates: Rates) -> np.ndarray:
    """Return how often each outcome occurred, from how often it was read."""
    return _on_each_bit(read, [_inverse(rates.get(qubit)).T for qubit in qubits])


def corrected(values: np.ndarray, qubits: Sequence[Hashable], rates: Rates) -> np.ndarray:
    """Return a value for each outcome as it is read, with the mean of the true outcomes."""
    return _on_each_bit(values, [_inverse(rates.get(qubit)) for qubit in qubits])


def _inverse(rates: np.ndarray | None) -> np.ndarray:
    """Return the inverse of the matrix of odds with which each true bit (row) is read."""
    up, down = (0, 0) if rates is None else rates
    return np.array([[1 - down, -up], [-down, 1 - up]]) / (1 - up - down)


def _on_each_bit(table: np.ndarray, matrices: Sequence[np.ndarray]) -> np.ndarray:
    for axis, matrix in enumerate(matrices):
        table = (matrix @ table.reshape(2**axis, 2, -1)).ravel()
    return table
