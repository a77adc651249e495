"""What ``_pennylane`` assumes of PennyLane. A failure here names what a new version has changed."""

import copy
import re
from pathlib import Path

import jax
import numpy as np
import pennylane as qml
import pytest

from pennylane_tmera import _pennylane

SIMULATORS = ["default.qubit", "default.mixed", "lightning.qubit"]
COIN = qml.tape.QuantumScript([qml.Hadamard(0)], [qml.sample(wires=0)], shots=100)


def toss(device):
    return qml.execute([COIN], device)[0].ravel().tolist()


def test_no_other_module_uses_the_private_names():
    private = re.compile(
        r"\._(hyperparameters|flatten|shortname|prng_\w+|statevector)\b|def _(unflatten|flatten)\b"
        r"|def _controlled\(self|[\"']_(rng|device|prng_\w+|statevector)[\"']|currentframe"
        r"|generic_apply_transform|original_device|\.__class__ =|op_math|transforms\.core"
    )
    home = Path(_pennylane.__file__)
    users = [p for p in home.parent.rglob("*.py") if private.search(p.read_text(encoding="utf-8"))]
    assert users == [home]


@pytest.mark.parametrize("gate", [qml.QubitUnitary, qml.ResetError, qml.ops.MidMeasure])
def test_an_operator_of_ours_can_also_inherit_from_a_gate(gate):
    """``FinalGate`` and the resets do so, which takes a common base and a common metaclass."""
    assert issubclass(gate, qml.operation.Operator)
    assert type(gate) is type(qml.operation.Operation)


def test_a_controlled_operation_decomposes_by_its_own_rule():
    class Gate(_pennylane.CustomControl, qml.operation.Operation):
        def controlled_by(self, wire):
            return qml.CZ([*qml.wires.Wires(wire), *self.wires])

    assert qml.ctrl(Gate(wires=0), 1).decomposition() == [qml.CZ([1, 0])]
    assert type(qml.adjoint(Gate(wires=0))) is _pennylane.AdjointOperation


def test_pytrees_rebuild_an_operation_from_its_wires_and_hyperparameters():
    class Gate(_pennylane.CustomRebuild, qml.operation.Operation):
        @classmethod
        def rebuilt(cls, data, wires, hyperparameters):
            return tuple(data), wires.labels, hyperparameters

    gate = Gate(0.5, wires="a")
    gate.hyperparameters["axis"] = "X"
    assert qml.pytrees.unflatten(*qml.pytrees.flatten(gate)) == ((0.5,), ("a",), {"axis": "X"})


def test_a_measurement_prints_its_name():
    class Probe(_pennylane.NamedMeasurement):
        pass

    assert repr(Probe(wires=qml.wires.Wires([0]))).startswith("Probe(")


def test_a_decomposition_can_see_the_target_gate_set():
    class Gate(qml.operation.Operation):
        def decomposition(self):
            accepts = _pennylane.target_gate_set()
            return [op for op in (qml.X(0), qml.Z(0)) if accepts(op)]

    [tape], _ = qml.transforms.decompose(
        qml.tape.QuantumScript([Gate(wires=0)]), gate_set={"PauliZ"}
    )
    assert tape.operations == [qml.Z(0)] and _pennylane.target_gate_set() is None


@pytest.mark.parametrize("name", SIMULATORS)
def test_a_simulator_draws_its_shots_from_its_generator(name):
    device = qml.device(name, wires=1, seed=0)
    bits = _pennylane.shot_generator(device).bit_generator
    state, first = bits.state, toss(device)
    assert toss(device) != first
    bits.state = state
    assert toss(device) == first


@pytest.mark.slow
def test_a_jax_key_can_be_read_and_set_aside():
    device = qml.device("default.qubit", seed=jax.random.PRNGKey(3))
    assert np.array_equal(_pennylane.jax_key(device), jax.random.PRNGKey(3))
    with _pennylane.without_jax_key(device):
        assert toss(device) != toss(device)
    assert toss(device) == toss(device)


@pytest.mark.parametrize("name", SIMULATORS)
def test_copies_of_a_simulator_draw_the_shots_of_their_own_seeds(name):
    def shots(seed):
        twin = _pennylane.independent_copy(device, seed)
        return twin.execute([COIN], _pennylane.config_for_copy(config, twin))[0].ravel().tolist()

    toss(device := qml.device(name, wires=1, seed=0))
    config = device.setup_execution_config(qml.devices.ExecutionConfig(), COIN)
    assert shots(1) == shots(1) != shots(2)


def test_a_copy_of_a_legacy_device_has_its_own_inner_device():
    device = qml.device("default.gaussian", wires=1)
    assert _pennylane.independent_copy(device, 0).target_device is not device.target_device


def test_a_noisy_device_tells_its_original_and_its_noise_model():
    device, model = qml.device("default.mixed"), qml.NoiseModel({})
    assert _pennylane.added_noise(device) is None
    for noisy in (
        qml.add_noise(device, model),
        _pennylane.apply_as_usual(qml.add_noise, device, model),
    ):
        assert _pennylane.added_noise(noisy) == (device, (model,), {})
    assert isinstance(qml.add_noise, _pennylane.Transform)


def test_a_qnode_can_change_its_class():
    class Special(qml.QNode):
        pass

    qnode = qml.QNode(lambda: qml.expval(qml.Z(0)), qml.device("default.qubit"))
    special = _pennylane.with_class(qnode, Special)
    assert isinstance(special, Special) and special() == 1
    assert type(copy.copy(special)) is qml.QNode
