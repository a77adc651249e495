"""Split a circuit that starts with ``TMERA`` into what small subsystems can tell."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml
from pennylane.measurements import CountsMP, ExpectationMP, SampleMP, ShadowExpvalMP

from ..ansatz.ansatz import stack_of
from ..geometry.network import Sites
from ..models.terms import dense, summands
from ..problem.coordinates import lattice_of
from ..problem.placement import Observable, lattice_observable
from ..problem.uniform import site_terms, whole_sites
from ..templates.states import TMERA, lattice_size
from .locality import narrowed, reaching, shadow_observables

#: A summand of a result: its coefficient (or ``None``), its probe, and its position in the probe.
Part = tuple[Any, int, int]


class Probe(NamedTuple):
    """Measurements on a subsystem, after the gates that reach it.

    Attributes:
        sites: The lattice sites that it needs.
        wires: The wires of those sites, in order, and then any that start in |0⟩.
        tape: The gates and the measurements.
    """

    sites: Sites
    wires: list
    tape: Any


class SplitCircuit:
    """A tape whose results follow from some observables of the state and some probes.

    Args:
        tape: A tape that starts with ``TMERA``.
        merge: Whether to add up the fixed terms of each expectation value that no later gate
            touches, so that translates count once. Otherwise each term is a probe.

    Attributes:
        ansatz: The ansatz, with the size of its lattice.
        data: Its weights.
        observables: For each measurement, the merged terms.
        probes: Everything else.

    Raises:
        DeviceError: If the tape is not of this kind.
    """

    def __init__(self, tape: Any, merge: bool) -> None:
        with qml.QueuingManager.stop_recording():
            self._gates = list(narrowed(tape.operations[1:]))
        if (obstacle := _obstacle(tape, self._gates)) is not None:
            raise qml.exceptions.DeviceError(f"Causal cones cannot serve a circuit {obstacle}.")
        state = tape.operations[0]
        ansatz = state.hyperparameters["ansatz"]
        self._size = lattice_size(ansatz, len(state.wires))
        self.ansatz, self.data = replace(ansatz, size=self._size), state.data
        self._qubits = dict(zip(state.wires, lattice_of(self.ansatz).grid_numbers))
        self._wires = {number: wire for wire, number in self._qubits.items()}
        self._shots = tape.shots
        self._touched = {wire for gate in self._gates for wire in gate.wires}
        self.observables: list[Observable] = []
        self.probes: list[Probe] = []
        #: For each measurement, the parts of each of its entries.
        self._parts: list[list[list[Part]]] = []

        # Samples of one circuit belong to the same shots, so they come from one probe.
        sampled = [m for m in tape.measurements if isinstance(m, SampleMP | CountsMP)]
        if sampled:
            self._add_probe(sampled)
        positions = iter(range(len(sampled)))
        with qml.QueuingManager.stop_recording():
            for measurement in tape.measurements:
                self.observables.append({})
                if isinstance(measurement, ExpectationMP) and measurement.obs is not None:
                    self._parts.append([self._add_terms(measurement.obs, merge, qml.expval)])
                elif isinstance(measurement, ShadowExpvalMP):
                    self._parts.append(self._add_shadows(measurement))
                elif isinstance(measurement, SampleMP | CountsMP):
                    self._parts.append([[(None, 0, next(positions))]])
                else:
                    self._parts.append([[(None, self._add_probe([measurement]), 0)]])

    def combine(self, values: Sequence, results: Sequence) -> Any:
        """Return the tape's results from the value of each observable and each probe's results.

        With a shot vector, a value is one number for each of its entries.
        """
        if not self._shots.has_partitioned_shots:
            return self._combine(values, results)
        return tuple(
            self._combine([v[k] if np.ndim(v) else v for v in values], [r[k] for r in results])
            for k in range(self._shots.num_copies)
        )

    def _combine(self, values: Sequence, results: Sequence) -> Any:
        def entry(total: Any, parts: list[Part]) -> Any:
            for coefficient, probe, position in parts:
                several = len(self.probes[probe].tape.measurements) > 1
                result = results[probe][position] if several else results[probe]
                total = result if coefficient is None else total + coefficient * result
            return total

        entries = ([entry(value, p) for p in parts] for value, parts in zip(values, self._parts))
        combined = [qml.math.stack(batch) if len(batch) > 1 else batch[0] for batch in entries]
        return tuple(combined) if len(combined) > 1 else combined[0]

    def _add_shadows(self, measurement: Any) -> list[list[Part]]:
        """Give each term snapshots of its own, of the few wires that it reads."""
        shadow = partial(qml.shadow_expval, k=measurement.k, seed=measurement.seed)
        return [self._add_terms(h, False, shadow) for h in shadow_observables(measurement)]

    def _add_terms(self, operator: Any, merge: bool, mean: Callable) -> list[Part]:
        plain, parts = [], []
        for coefficient, wires, part in summands(operator):
            arrays = (coefficient, *getattr(part, "data", ()))
            fixed = merge and not any(map(qml.math.requires_grad, arrays))
            if fixed and all(w in self._qubits and w not in self._touched for w in wires):
                plain.append(([self._qubits[w] for w in wires], dense(coefficient, wires, part)))
                continue
            if isinstance(part, str):
                part = qml.pauli.PauliWord(dict(zip(wires, part))).operation(
                    [self._wires[min(self._wires)]]
                )
            parts.append((qml.math.real(coefficient), self._add_probe([mean(part)]), 0))
        if plain:
            width, count = self.ansatz.site_qubits, math.prod(self._size)
            terms = {
                s: count * (m + m.conj().T) / 2
                for s, m in site_terms(plain, self._size, width).items()
            }
            self.observables[-1] = lattice_observable(terms, stack_of(self.ansatz), width)
        return parts

    def _add_probe(self, measurements: list) -> int:
        read = [wire for measurement in measurements for wire in measurement.wires]
        gates, reached = reaching(() if self._touched.isdisjoint(read) else self._gates, read)
        inside = (self._qubits[wire] for wire in reached if wire in self._qubits)
        sites, qubits = whole_sites(inside, self._size, self.ansatz.site_qubits)
        wires = [self._wires.get(qubit, f"unused {qubit}") for qubit in qubits]
        wires += [wire for wire in reached if wire not in self._qubits]
        tape = qml.tape.QuantumScript(gates, measurements, shots=self._shots)
        self.probes.append(Probe(sites, wires, tape))
        return len(self.probes) - 1


def _obstacle(tape: Any, gates: Sequence) -> str | None:
    if not tape.operations or not isinstance(tape.operations[0], TMERA):
        return "that does not start with tm.TMERA. Put it first, or simulate the whole circuit"
    for op in gates:
        if isinstance(op, qml.ops.MidMeasure | qml.ops.Conditional | qml.Projector):
            return f"with {op.name} after tm.TMERA. Use tm.CausalCone for the sites it needs"
    for measurement in tape.measurements:
        if not measurement.wires and measurement.obs is None:
            return f"that returns {measurement} of all wires; name a few"
    return None
