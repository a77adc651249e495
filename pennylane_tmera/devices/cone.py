"""The device ``tmera.cone``."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.devices import default_qubit, preprocess, qubit, qubit_mixed
from pennylane.devices.modifiers import simulator_tracking, single_tape_support
from pennylane.exceptions import DeviceError
from pennylane.measurements import (
    ClassicalShadowMP,
    SampleMeasurement,
    ShadowExpvalMP,
    StateMeasurement,
)

from .. import _checks
from .._limits import Limits
from .._pennylane import apply_as_usual
from ..measurement.gradients import pauli_shift
from ..measurement.locality import WIDEST_MATRIX, relabelled
from ..measurement.workflow import add_noise
from ..noise.rates import Noise, check_noise
from ..templates.states import TMERA
from .contracted import Contraction, State, check_shadows, contract, pull_back
from .errors import read_state, with_errors
from .simulation import DensityCircuit, KrausCache, statevector
from .wires import measured_wires, validate_wires

_SAMPLED = SampleMeasurement | ClassicalShadowMP | ShadowExpvalMP
_JAX = qml.math.Interface.JAX, qml.math.Interface.JAX_JIT


@simulator_tracking
@single_tape_support
class ConeDevice(qml.devices.Device):
    """An exact simulator for wide MERA circuits, and for narrow circuits with resets or noise.

    A circuit that starts with :class:`~pennylane_tmera.TMERA` and measures locally is contracted,
    on any number of wires and with device derivatives. Any other circuit runs as a statevector,
    or as a density matrix if it has resets or channels, with parameter-shift gradients.

    Args:
        wires: The wires; by default, whichever a circuit uses.
        shots: Deprecated by PennyLane. Set the shots on the QNode.
        seed: The seed of the shots.
        max_qubits: The widest statevector. A density matrix may be half as wide.
        max_memory: The bytes beyond which a contraction is refused.
        noise: A :class:`~pennylane_tmera.Noise`, which every gate, reset and measurement suffers.

    Notes:
        With ``noise``, wide gates are decomposed first. On each pair of wires, each of these then
        counts as one gate: Ising rotations about different axes, with nothing between them; up to
        three of ``CNOT``, ``CZ``, ``CY``, ``CH`` and ``ECR``, one operation each, with only
        one-qubit gates between them; and any other two-qubit gate, by its Ising rotations.

        Parameter-shift gradients run the shifted circuits as a machine would. With ``per_angle``,
        or at an angle of exactly 0, those have other errors than the circuit itself, which biases
        the gradient slightly. The gradient of a circuit that starts with ``TMERA`` is exact.

        Postselection is refused, and a mid-circuit measurement whose outcome is used is deferred.
        With a PennyLane noise model, the device refuses to contract; pass ``noise`` instead.

    Example:
        >>> ansatz = tm.Ansatz(layers=3, bond_qubits=1)
        >>> @qml.qnode(qml.device("tmera.cone", noise=tm.Noise(readout=0.05)))
        ... def circuit(weights):
        ...     tm.TMERA(weights, ansatz, wires=range(1024))
        ...     return qml.expval(qml.Z(500))
        >>> print(f"{circuit(ansatz.init(scale=0)):.3f}")
        0.900
    """

    name = "tmera.cone"
    #: Whether a transform of this device needs to see every gate, as one that adds noise does.
    _gate_by_gate = False

    def __init__(
        self,
        wires: Any = None,
        shots: Any = None,
        seed: Any = None,
        max_qubits: int = Limits.max_qubits,
        max_memory: float = Limits.max_memory,
        noise: Noise | None = None,
    ) -> None:
        super().__init__(wires=wires, shots=shots)
        self._rng = _checks.generator(seed)
        self._limits = Limits(max_memory, max_qubits)
        check_noise(noise)
        self.noise = noise

    def supports_derivatives(self, execution_config: Any = None, circuit: Any = None) -> bool:
        """Whether the contraction engine differentiates this circuit."""
        if execution_config is None:
            return True
        if execution_config.gradient_method not in ("best", "device", "adjoint"):
            return False
        if circuit is None:
            return True
        first_order = execution_config.derivative_order == 1
        return (
            first_order
            and not circuit.shots
            and isinstance(self._contraction(circuit), Contraction)
        )

    supports_vjp = supports_derivatives

    def setup_execution_config(self, config: Any = None, circuit: Any = None) -> Any:
        """Use the engine's vector-Jacobian products wherever it differentiates."""
        config = config or qml.devices.ExecutionConfig()
        shifted = config.gradient_method is qml.gradients.param_shift
        plain = config.derivative_order == 1 and not config.gradient_keyword_arguments
        if shifted and plain and circuit is not None and circuit.batch_size:
            return replace(config, gradient_method=pauli_shift)  # It can shift a batch.
        if config.gradient_method not in ("best", "device", "adjoint"):
            return config
        if config.interface in _JAX:  # JAX traces ``execute``, and finds our rules in there.
            return replace(
                config,
                gradient_method="backprop",
                use_device_gradient=True,
                use_device_jacobian_product=False,
            )
        return replace(
            config,
            gradient_method="device",
            use_device_gradient=True,
            use_device_jacobian_product=True,
            grad_on_execution=False,
        )

    def preprocess_transforms(self, execution_config: Any = None) -> Any:
        """Return the transforms that choose a circuit's route and bring it into form for that."""
        pipeline = qml.CompilePipeline()
        pipeline.add_transform(preprocess.device_resolve_dynamic_wires, self.wires)
        pipeline.add_transform(validate_wires, self.wires, name=self.name)
        pipeline.add_transform(
            preprocess.validate_measurements,
            analytic_measurements=lambda m: isinstance(m, StateMeasurement),
            sample_measurements=lambda m: isinstance(m, _SAMPLED),
            name=self.name,
        )
        pipeline.add_transform(qml.transforms.broadcast_expand)
        pipeline.add_transform(qml.transform(self._prepare))
        return pipeline

    def execute(self, circuits: Any, execution_config: Any = None) -> tuple:
        """Run preprocessed circuits."""
        kraus = KrausCache()
        traced = getattr(execution_config, "gradient_method", None) == "backprop"

        def run(tape: Any) -> Any:
            if tape.operations and isinstance(tape.operations[0], State):
                return contract(tape, self._limits)
            if traced:  # It came in one batch with a contraction.
                return qml.execute([tape], self, "parameter-shift")[0]
            return self._simulate(tape, kraus)

        return tuple(map(run, circuits))

    def compute_vjp(self, circuits: Any, cotangents: Any, execution_config: Any = None) -> tuple:
        """Pull cotangents back through contracted circuits."""
        products = []
        for tape, cotangent in zip(circuits, cotangents):
            if not tape.operations or not isinstance(tape.operations[0], State):
                raise DeviceError(
                    "tmera.cone differentiates a batch by contraction only if every circuit in it "
                    "starts with tm.TMERA. Use diff_method='parameter-shift'."
                )
            derivatives = pull_back(tape, tape[0].data, np.asarray(cotangent), self._limits)
            products.append(tuple(derivatives[k] for k in tape.trainable_params))
        return tuple(products)

    def _contraction(self, tape: Any) -> Contraction | DeviceError | None:
        """Return the contraction of a circuit that starts with the state, or why there is none."""
        if not tape.operations or not isinstance(tape[0], TMERA):
            return None
        if self.noise is not None and "coupling" in tape[0].hyperparameters:
            return DeviceError(
                "With a coupling, tm.TMERA has other gates than those whose noise can be "
                "contracted. Leave out the coupling or the noise."
            )
        try:
            later = _decomposed(tape.copy(operations=tape.operations[1:]))
            gates = later.operations
            if self.noise is not None:
                fresh = [wire for wire in later.wires if wire not in tape[0].wires]
                gates = with_errors(gates, fresh, self.noise)
            return Contraction(tape.copy(operations=[tape[0], *gates]), self._limits, self.noise)
        except DeviceError as error:
            return error

    def _prepare(self, tape: Any) -> tuple[list, Callable]:
        contraction = self._contraction(tape)
        if isinstance(contraction, Contraction) and self._gate_by_gate:
            raise DeviceError(
                "tmera.cone contracts tm.TMERA whole, so noise from a transform of the device "
                "would miss its gates. Use qml.device('tmera.cone', noise=tm.Noise(...)), or add "
                "the noise to tm.causal_cones(qnode)."
            )
        if isinstance(contraction, Contraction):
            return contraction.request(self._rng)
        if contraction is not None and len(tape.wires) > self._limits.max_qubits:
            raise DeviceError(
                f"tmera.cone cannot contract this circuit, and its {len(tape.wires)} wires are too "
                f"many for a statevector. {contraction}"
            )
        tape = _decomposed(tape)
        for op in tape.operations:
            if isinstance(op, qml.Projector) or getattr(op, "postselect", None) is not None:
                raise DeviceError("tmera.cone does not support postselection. Use default.qubit.")
        return [tape], lambda results: results[0]

    def _simulate(self, tape: Any, kraus: KrausCache) -> Any:
        read = measured_wires(
            tape.copy(measurements=[m for m in tape.measurements if m.mv is None])
        )
        tape = _as_run(tape, self.noise)
        wires = measured_wires(tape)
        mapping = {wire: k for k, wire in enumerate(wires)}
        measurements = [relabelled(measurement, mapping) for measurement in tape.measurements]
        mixing = qml.ops.MidMeasure | qml.operation.Channel
        pure = self.noise is None and not any(isinstance(op, mixing) for op in tape)
        if pure and len(tape.wires) <= self._limits.max_qubits:
            state = statevector(tape.operations, wires + tape.wires, kraus)
            final = qml.tape.QuantumScript([qml.I(range(state.ndim))], measurements, tape.shots)
            return qubit.measure_final_state(final, state, False, rng=self._rng)
        circuit = DensityCircuit(tape.operations, wires)
        if 2 * circuit.width > (most := self._limits.max_qubits):
            raise DeviceError(
                f"tmera.cone needs a density matrix of {circuit.width} qubits for this circuit, "
                f"and max_qubits={most} allows {most // 2}. Start it with "
                "tm.TMERA and leave diff_method='best', use tm.causal_cones, or raise max_qubits."
            )
        check_shadows(tape, len(wires), self._limits)
        final = qml.tape.QuantumScript([], measurements, tape.shots)
        state = read_state(circuit.run(kraus), self.noise, [mapping[wire] for wire in read])
        return qubit_mixed.measure_final_state(final, state, False, rng=self._rng)


@qml.add_noise.register(ConeDevice)
def _add_noise(device: ConeDevice, *args: Any, **kwargs: Any) -> Any:
    return add_noise(_gate_by_gate(device), *args, **kwargs)


@qml.noise.insert.register(ConeDevice)
def _insert(device: ConeDevice, *args: Any, **kwargs: Any) -> Any:
    return apply_as_usual(qml.noise.insert, _gate_by_gate(device), *args, **kwargs)


def _gate_by_gate(device: ConeDevice) -> ConeDevice:
    device = copy(device)
    device._gate_by_gate = True
    return device


def _as_run(tape: Any, noise: Noise | None) -> Any:
    """Add the errors, and then defer the outcomes that are used, by gates that have none."""
    values = [op.meas_val for op in tape.operations if isinstance(op, qml.ops.Conditional)]
    for used in (m.mv for m in tape.measurements if m.mv is not None):
        values += used if isinstance(used, list | tuple) else [used]
    if noise is not None:
        outcomes = {op.meas_uid for value in values for op in value.measurements}
        tape = tape.copy(operations=with_errors(tape.operations, tape.wires, noise, outcomes))
    if not values:
        return tape
    [tape], _ = qml.defer_measurements(tape, allow_postselect=False)
    return _decomposed(tape)


def _decomposed(tape: Any) -> Any:
    def supported(op: Any) -> bool:
        if isinstance(op, qml.operation.Channel | qml.ops.MidMeasure):
            return True
        narrow = len(op.wires) <= WIDEST_MATRIX or not op.has_decomposition
        return op.has_matrix and narrow and default_qubit.stopping_condition(op)

    [tape], _ = preprocess.decompose(
        tape, supported, skip_initial_state_prep=False, name="tmera.cone"
    )
    return tape
