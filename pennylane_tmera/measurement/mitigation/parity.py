"""Circuits that read every qubit of a symmetric state, and the shots whose parity is right.

The gates keep the parity of the number of 1s. So the bits of all qubits, each read before it is
reset, add up to the number of qubits that started in |1⟩, unless an error flipped one.
"""

import math
from collections.abc import Callable, Hashable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml

from ..._algebra import decompose, pauli_matrix
from ...ansatz.symmetry.group import Symmetry
from ...circuits.blueprint import FLIP, RESET, Blueprint
from ..distributed import WrappedDevice
from ..groups import Group
from .readout import Rates, corrected
from .run_options import split

_SIGNS = np.array([1.0, -1.0])


class ParityCheck(NamedTuple):
    """What the bits of a circuit mean. Those of its outputs come first.

    Attributes:
        values: The observable, for each outcome on the outputs.
        signs: For each such outcome, the parity that the other bits must have, as ±1.
    """

    values: np.ndarray
    signs: np.ndarray

    def weights(
        self, rows: np.ndarray, qubits: Sequence[Hashable], rates: Rates
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return what each row of bits adds to the sum of the kept values, and to their number.

        A shot counts (1 + s)/2, with s the product of all its signs. That is linear in each sign,
        so misread bits are made up for one qubit at a time.
        """
        count = len(self.values).bit_length() - 1
        others = np.ones(len(rows))
        for bits, qubit in zip(rows.T[count:], qubits[count:]):
            others *= corrected(_SIGNS, [qubit], rates)[bits]
        value, signed, sign = (
            corrected(table, qubits[:count], rates)[self.outcomes(rows)]
            for table in (self.values, self.values * self.signs, self.signs)
        )
        return (value + signed * others) / 2, (1 + sign * others) / 2

    def outcomes(self, rows: np.ndarray) -> np.ndarray:
        """Return the outcome on the outputs in each row of bits."""
        count = len(self.values).bit_length() - 1
        return rows[:, :count] @ (1 << np.arange(count)[::-1])


def unturned(circuit: Blueprint, symmetry: Symmetry) -> Blueprint:
    """Leave out the last rotation of each output, so that the parity stays along Z."""
    steps = list(circuit.steps)
    for qubit in circuit.outputs * len(symmetry.turn):
        del steps[max(k for k, step in enumerate(steps) if step.qubits == (qubit,))]
    return circuit._replace(steps=tuple(steps))


def checked_tape(
    ops: list, circuit: Blueprint, group: Group, symmetry: Symmetry, wires: Sequence, shots: Any
) -> tuple[Any, ParityCheck]:
    """Return the tape that reads a group and the parity, after the gates of an unturned circuit."""
    turns, values, counted = _common_basis(group, symmetry, wires)
    flips = circuit.tally(FLIP)
    signs = reduce(np.kron, [_SIGNS if counts else np.ones(2) for counts in counted])

    # Auxiliary qubits are no part of the state, and only they are turned about Y.
    resets, outcomes = (op for op in ops if isinstance(op, qml.ops.MidMeasure)), []
    auxiliary: set[int] = set()
    for step in circuit.steps:
        if step.name == "RY":
            auxiliary.update(step.qubits)
        elif step.name == RESET:
            outcome = qml.ops.MeasurementValue([next(resets)])
            outcomes += [] if step.qubits[0] in auxiliary else [outcome]
            auxiliary.discard(step.qubits[0])
    last = [wires[qubit] for qubit in range(circuit.width) if qubit not in auxiliary]
    # PennyLane has no measurement that joins wires and earlier outcomes.
    ends = [qml.measure(wire) for wire in last] if outcomes else []
    sample = qml.sample([*ends, *outcomes]) if outcomes else qml.sample(wires=last)
    ops = [*ops, *turns, *(end.measurements[0] for end in ends)]
    tape = qml.tape.QuantumScript(ops, [sample], shots)
    tape.trainable_params = qml.math.get_trainable_indices(tape.get_parameters(False))
    return tape, ParityCheck(values, (-1) ** flips * signs)


def _common_basis(
    group: Group, symmetry: Symmetry, wires: Sequence
) -> tuple[list, np.ndarray, list[bool]]:
    """Return gates into a basis of the words and of the parity, their values, and its qubits.

    The words hold an even number of the qubits that are measured across Z. CNOTs onto the last of
    those leave their parity there, and on each other one the product of its X with the last's.
    """
    gates, across = [], []
    for qubit, letter in enumerate(group.basis):
        pauli = decompose(symmetry.from_axis(pauli_matrix(letter)))
        x, y = (round(pauli.get(axis, 0.0)) for axis in "XY")
        if x or y:
            across.append(qubit)
            gates += [qml.RZ(-math.atan2(y, x), wires[qubit])] * (x != 1)
    for qubit in across[:-1]:
        gates += [qml.CNOT([wires[qubit], wires[across[-1]]]), qml.RY(-np.pi / 2, wires[qubit])]
    values = group.values.reshape([1 if letter == "I" else 2 for letter in group.basis])
    if across:  # A word with an odd number of them changes the parity, and has the mean 0.
        values = (values + np.flip(values, tuple(across))).take([0], across[-1]) / 2
    counted = [qubit not in across[:-1] for qubit in range(len(group.basis))]
    return gates, np.broadcast_to(values, (2,) * len(counted)).ravel(), counted


def tally(samples: Any, shots: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct rows of bits, and the share of the shots that each has."""
    rows = np.reshape(samples, (shots, -1)).astype(np.uint8)
    packed = np.ascontiguousarray(np.packbits(rows, axis=1))
    keys = packed.view(f"V{packed.shape[1]}").ravel()
    _, first, counts = np.unique(keys, return_index=True, return_counts=True)
    return rows[first], counts / shots


class SelectingDevice(WrappedDevice):
    """Answers a circuit with the mean of its kept shots, which a gradient can shift.

    No angle changes how often the parity is wrong, so the parameter-shift rule holds for that mean.

    Args:
        device: Runs the circuits.
        samples: What each job really measures.
        mean: From a job's position and its tallied samples to their mean.
    """

    def __init__(self, device: Any, samples: Sequence, mean: Callable[[int, tuple], float]) -> None:
        super().__init__(device)
        self._samples, self._mean = samples, mean

    def preprocess_transforms(self, execution_config: Any = None) -> Any:
        """Ask for the samples, and then preprocess as the wrapped device does."""
        own = qml.CompilePipeline(qml.transform(self._sampling))
        return own + super().preprocess_transforms(execution_config)

    def _sampling(self, tape: Any) -> tuple[list, Callable]:
        job, shots = split(tape)[0].job, tape.shots.total_shots
        tape = tape.copy(operations=tape.operations, measurements=[self._samples[job]])
        return [tape], lambda results: self._mean(job, tally(results[0], shots))
