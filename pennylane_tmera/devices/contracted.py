"""Send circuits that start with ``TMERA`` to the contraction engine.

The device itself only maps real parameters to some values and to the real and imaginary parts of
some reduced states, and pulls cotangents back. Later gates, trainable coefficients and each
framework's convention for complex derivatives are left to the framework, in pre- and
post-processing.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.devices import qubit_mixed
from pennylane.measurements import (
    ClassicalShadowMP,
    ExpectationMP,
    ProbabilityMP,
    ShadowExpvalMP,
    VarianceMP,
)
from pennylane.wires import Wires
from scipy import sparse

from .._limits import LimitError, Limits
from .._pennylane import NamedMeasurement
from .._report import format_bytes
from ..ansatz.ansatz import parametrisation_of, stack_of
from ..ansatz.parametrisation import Parametrisation, Weights
from ..circuits.gates import concrete
from ..contraction.engine import DERIVATIVES, STATES, Task, check_memory
from ..contraction.evaluation import Evaluation, check_noisy
from ..geometry.cones import Block, classify
from ..measurement.locality import relabelled
from ..measurement.subsystems import Probe, SplitCircuit
from ..noise.channel import read_out
from ..noise.rates import Noise
from .errors import read_state

#: The most qubits of a subsystem that is measured as a whole.
_MOST_PROBED_QUBITS = 10


class State(qml.operation.Operation):
    """The state of an ansatz, with a last axis for real and imaginary parts on complex weights."""

    def __init__(
        self, *data: Any, wires: Any, ansatz: Any, blocks: tuple[Block, ...], noise: Noise | None
    ) -> None:
        super().__init__(*data, wires=wires)
        self.hyperparameters.update(ansatz=ansatz, blocks=blocks, noise=noise)


class ReducedStates(NamedMeasurement):
    """Linear functions of the density matrices of a ``State``'s blocks, as one real vector."""

    numeric_type = float

    def __init__(self, rows: sparse.csr_array) -> None:
        super().__init__()
        self.rows = rows

    @property
    def hash(self) -> int:
        """Tell PennyLane's cache which functions these are."""
        rows = self.rows
        return hash(tuple(array.tobytes() for array in (rows.data, rows.indices, rows.indptr)))

    def shape(self, shots: Any = None, num_device_wires: int = 0) -> tuple[int]:
        """Return the shape of the vector."""
        return (self.rows.shape[0],)


class Contraction:
    """A wide circuit as a request for reduced states.

    Raises:
        DeviceError: If the engine cannot serve the circuit.
    """

    def __init__(self, tape: Any, limits: Limits, noise: Noise | None) -> None:
        self._noise = noise
        try:
            self._split = split = SplitCircuit(tape, merge=not tape.shots)
        except ValueError as error:
            raise qml.exceptions.DeviceError(str(error)) from error
        for probe in split.probes:
            if len(probe.wires) > _MOST_PROBED_QUBITS:
                raise qml.exceptions.DeviceError(
                    f"A {type(probe.tape.measurements[0]).__name__} depends on {len(probe.wires)} "
                    f"wires, and the contraction engine serves up to {_MOST_PROBED_QUBITS}."
                )
            check_shadows(probe.tape, len(probe.wires), limits)
        parametrisation, stack = parametrisation_of(split.ansatz), stack_of(split.ansatz)
        self._classes = [
            classify(p.sites, stack.period(0, False), stack.size) for p in split.probes
        ]
        blocks = [Block(sites, False) for sites, _ in self._classes]
        self._probed = len(set(blocks))
        blocks += [block for observable in split.observables for block in observable]
        self._blocks = tuple(dict.fromkeys(blocks))
        self._places = _places(self._blocks, split.ansatz.site_qubits)
        noisy = check_noisy(parametrisation, noise)
        try:
            check_memory(
                Task(parametrisation.layout, self._blocks, STATES, parametrisation.dtype, noisy),
                limits,
            )
        except LimitError as error:
            raise qml.exceptions.DeviceError(str(error)) from error

    def request(self, rng: np.random.Generator) -> tuple[list, Callable]:
        """Return the tape for the device, and the function that finishes the measurements."""
        split, rows = self._split, self._rows()
        data = split.data
        if parametrisation_of(split.ansatz).weights_dtype is complex:
            data = [
                qml.math.stack([qml.math.real(x), qml.math.imag(x * (1 + 0j))], -1) for x in data
            ]
        unread = self._noise and replace(self._noise, readout=0)  # Later gates come first.
        with qml.QueuingManager.stop_recording():
            state = State(*data, wires=[], ansatz=split.ansatz, blocks=self._blocks, noise=unread)
            tape = qml.tape.QuantumScript([state], [ReducedStates(rows)])
        tape.trainable_params = qml.math.get_trainable_indices(data)

        def finish(results: Sequence) -> Any:
            [vector] = results
            values = [vector[k] for k in range(-len(split.observables), 0)]
            probed = [self._probe(vector, *pair, rng) for pair in zip(split.probes, self._classes)]
            return split.combine(values, probed)

        return [tape], finish

    def _rows(self) -> sparse.csr_array:
        """Return the map from all states to those that are probed, and then to the observables."""
        ends = [0, *(place.stop for place in self._places.values())]
        rows = (
            [sparse.eye_array(ends[self._probed], ends[-1], format="csr")] if self._probed else []
        )
        for observable in self._split.observables:
            coefficients = np.zeros((1, ends[-1]))
            for block, matrix in observable.items():
                coefficients[0, self._places[block]] = _flat(read_out(matrix, self._noise))
            rows.append(sparse.csr_array(coefficients))
        return sparse.vstack(rows, format="csr")

    def _probe(self, vector: Any, probe: Probe, placement: tuple, rng: np.random.Generator) -> Any:
        """Run a probe's gates and measurements on the state of its sites."""
        sites, ordered = placement
        width = self._split.ansatz.site_qubits
        parts = vector[self._places[Block(sites, False)]]
        count = len(sites) * width
        state = qml.math.reshape(parts[::2] + 1j * parts[1::2], (2**count,) * 2)
        if outside := len(probe.wires) - count:
            zeros = np.diag(np.arange(2**outside) == 0).astype(complex)
            state = qml.math.kron(state, qml.math.convert_like(zeros, state))
        state = qml.math.reshape(state, (2,) * 2 * len(probe.wires))
        places = [ordered.index(site) * width + k for site in probe.sites for k in range(width)]
        mapping = dict(zip(probe.wires, [*places, *range(count, len(probe.wires))]))
        with qml.QueuingManager.stop_recording():
            for gate in probe.tape.operations:
                state = qubit_mixed.apply_operation(gate.map_wires(mapping), state)
        measurements = [relabelled(each, mapping) for each in probe.tape.measurements]
        state = read_state(state, self._noise, Wires.all_wires([m.wires for m in measurements]))
        if probe.tape.shots:
            tape = qml.tape.QuantumScript([], measurements, probe.tape.shots)
            return qubit_mixed.measure_final_state(tape, state, False, rng=rng)
        return _measure(measurements[0], state, len(probe.wires))


def check_shadows(tape: Any, qubits: int, limits: Limits) -> None:
    """Refuse classical shadows that would not fit: each snapshot holds a density matrix."""
    if any(isinstance(m, ClassicalShadowMP | ShadowExpvalMP) for m in tape.measurements):
        needed = 3 * 16 * 4**qubits * max(tape.shots, default=0)
        if needed > limits.max_memory:
            raise qml.exceptions.DeviceError(
                f"These snapshots of {qubits} wires take {format_bytes(needed)}. Use "
                "qml.shadow_expval of local terms, fewer wires or shots, or raise max_memory."
            )


def _measure(measurement: Any, state: Any, count: int) -> Any:
    """Measure a state. PennyLane's way takes roots of probabilities, with no derivative at 0."""
    if not isinstance(measurement, ExpectationMP | VarianceMP | ProbabilityMP):
        return qubit_mixed.measure(measurement, state)
    probabilities = isinstance(measurement, ProbabilityMP)
    for gate in measurement.diagonalizing_gates() if probabilities else ():
        state = qubit_mixed.apply_operation(gate, state)
    state = qml.math.reduce_dm(qml.math.reshape(state, (2**count,) * 2), list(measurement.wires))
    if probabilities:
        return qml.math.real(qml.math.diag(state))
    matrix = qml.math.cast_like(qml.math.convert_like(qml.matrix(measurement.obs), state), state)
    mean = qml.math.real(qml.math.trace(state @ matrix))
    if isinstance(measurement, ExpectationMP):
        return mean
    return qml.math.real(qml.math.trace(state @ matrix @ matrix)) - mean**2


def contract(tape: Any, limits: Limits) -> Any:
    """Return the vector of a tape's ``ReducedStates``. JAX can differentiate through this."""
    data, [measurement] = tape[0].data, tape.measurements
    if qml.math.get_interface(*data) != "jax":
        return _states(tape, data, limits)
    from . import jax_rules

    forward, backward = (partial(rule, tape, limits=limits) for rule in (_states, pull_back))
    return jax_rules.call(forward, backward, data, *measurement.shape())


def _states(tape: Any, data: Sequence, limits: Limits) -> np.ndarray:
    ansatz, blocks, noise = map(tape[0].hyperparameters.get, ("ansatz", "blocks", "noise"))
    parametrisation = parametrisation_of(ansatz)
    states = Evaluation(parametrisation, blocks, STATES, noise, limits).states(
        _weights_of(parametrisation, data)
    )
    return tape.measurements[0].rows @ np.concatenate([_flat(states[block]) for block in blocks])


def pull_back(tape: Any, data: Sequence, cotangent: np.ndarray, limits: Limits) -> list[np.ndarray]:
    """Return the derivative of cotangent · vector by each parameter of a tape's ``State``."""
    ansatz, blocks, noise = map(tape[0].hyperparameters.get, ("ansatz", "blocks", "noise"))
    parametrisation, cotangent = parametrisation_of(ansatz), tape.measurements[0].rows.T @ cotangent
    weights, operators = _weights_of(parametrisation, data), {}
    for block, place in _places(blocks, ansatz.site_qubits).items():
        rows = 2 ** (len(block.sites) * ansatz.site_qubits)
        matrix = np.array(cotangent[place], float).view(complex).reshape(rows, rows)
        operators[block] = (matrix + matrix.conj().T) / 2
    evaluation = Evaluation(parametrisation, blocks, DERIVATIVES, noise, limits)
    evaluation.states(weights)
    gradient = evaluation.gradient(operators)
    split = parametrisation.weights_dtype is complex
    return [
        np.stack([g.real, g.imag], -1) if split else g for g in parametrisation.arrays(gradient)
    ]


def _weights_of(parametrisation: Parametrisation, data: Sequence) -> Weights:
    arrays = [concrete(array) for array in data]
    if parametrisation.weights_dtype is complex:
        arrays = [array[..., 0] + 1j * array[..., 1] for array in arrays]
    return parametrisation.check(parametrisation.weights(arrays))


def _places(blocks: Sequence[Block], site_qubits: int) -> dict[Block, slice]:
    ends = np.cumsum([0] + [2 * 4 ** (len(block.sites) * site_qubits) for block in blocks]).tolist()
    return dict(zip(blocks, map(slice, ends, ends[1:])))


def _flat(matrix: np.ndarray) -> np.ndarray:
    return matrix.astype(complex).ravel().view(float)
