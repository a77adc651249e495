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
from ...ansatz.steps import FLIP, RESET
from ...ansatz.symmetry.group import Symmetry
from ...circuits.blueprint import Blueprint
from ..distributed import WrappedDevice
from ..groups import Group
from .readout import Rates, corrected, true_frequencies
from .run_options import split

_SIGNS = np.array([1.0, -1.0])


class ParityCheck(NamedTuple):
    """What the bits of a circuit mean. Those of its outputs come first.

    Attributes:
        basis: The setting that it stands for.
        across: The outputs that this setting measures across the axis of the parity.
        signs: For each outcome on the outputs, the parity that the other bits must have, as ±1.
    """

    basis: str
    across: tuple[int, ...]
    signs: np.ndarray

    def values(self, group: Group) -> np.ndarray:
        """Return the sum of a group's words for each outcome on the outputs."""
        values = group.values.reshape([1 if letter == "I" else 2 for letter in self.basis])
        if self.across:  # A word with an odd number of those changes the parity, and has mean 0.
            values = (values + np.flip(values, self.across)).take([0], self.across[-1]) / 2
        return np.broadcast_to(values, (2,) * len(self.basis)).ravel()

    def weights(
        self, group: Group, rows: np.ndarray, qubits: Sequence[Hashable], rates: Rates
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return what each row of bits adds to the sum of the kept values, and to their number.

        A shot counts (1 + s)/2, with s the product of all its signs. That is linear in each sign,
        so misread bits are made up for one qubit at a time.
        """
        values, others = self.values(group), self._other_signs(rows, qubits, rates)
        value, signed, sign = (
            corrected(table, qubits[: len(self.basis)], rates)[self.outcomes(rows)]
            for table in (values, values * self.signs, self.signs)
        )
        return (value + signed * others) / 2, (1 + sign * others) / 2

    def kept_frequencies(
        self, rows: np.ndarray, shares: np.ndarray, qubits: Sequence[Hashable], rates: Rates
    ) -> np.ndarray:
        """Return the share of all shots that is kept and has each outcome of the setting.

        This is the transpose of ``weights`` and ``values``.
        """
        count, outcomes = len(self.basis), self.outcomes(rows)
        plain, signed = (
            true_frequencies(np.bincount(outcomes, each, 2**count), qubits[:count], rates)
            for each in (shares, shares * self._other_signs(rows, qubits, rates))
        )
        kept = ((plain + self.signs * signed) / 2).reshape((2,) * count)
        if self.across:
            summed = kept.sum(self.across[-1], keepdims=True)
            kept = np.concatenate([summed, np.flip(summed, self.across)], self.across[-1]) / 2
        return kept.sum(tuple(k for k, letter in enumerate(self.basis) if letter == "I")).ravel()

    def outcomes(self, rows: np.ndarray) -> np.ndarray:
        """Return the outcome on the outputs in each row of bits."""
        count = len(self.basis)
        return rows[:, :count] @ (1 << np.arange(count)[::-1])

    def _other_signs(
        self, rows: np.ndarray, qubits: Sequence[Hashable], rates: Rates
    ) -> np.ndarray:
        """Return, for each row, the product of the signs of the bits that are no outputs."""
        product, count = np.ones(len(rows)), len(self.basis)
        for bits, qubit in zip(rows.T[count:], qubits[count:]):
            product *= corrected(_SIGNS, [qubit], rates)[bits]
        return product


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
    turns, across = _common_basis(group, symmetry, wires)
    counted = [qubit not in across[:-1] for qubit in range(len(group.basis))]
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
    return tape, ParityCheck(group.basis, across, (-1) ** flips * signs)


def _common_basis(
    group: Group, symmetry: Symmetry, wires: Sequence
) -> tuple[list, tuple[int, ...]]:
    """Return gates into a basis of the words and of the parity, and the qubits across Z.

    The words hold an even number of the qubits that are measured across Z. CNOTs onto the last of
    those leave their parity there, and on each other one the product of its X with the last's.
    """
    gates, across = [], []
    for qubit, letter in enumerate(group.basis):
        pauli = decompose(symmetry.from_axis(pauli_matrix(letter)))
        x, y = (round(pauli.get(axis, 0.0)) for axis in "XY")
        if x or y:
            across.append(qubit)
            if x != 1:
                gates.append(qml.RZ(-math.atan2(y, x), wires[qubit]))
    for qubit in across[:-1]:
        gates += [qml.CNOT([wires[qubit], wires[across[-1]]]), qml.RY(-np.pi / 2, wires[qubit])]
    return gates, tuple(across)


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
        sampling = qml.CompilePipeline(qml.transform(self._sampling))
        return sampling + super().preprocess_transforms(execution_config)

    def _sampling(self, tape: Any) -> tuple[list, Callable]:
        job, shots = split(tape)[0].job, tape.shots.total_shots
        tape = tape.copy(operations=tape.operations, measurements=[self._samples[job]])
        return [tape], lambda results: self._mean(job, tally(results[0], shots))
