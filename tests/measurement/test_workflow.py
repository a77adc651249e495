"""Cone QNodes among PennyLane's noise models, batches, compilers and tools."""

import copy
import pickle

import jax
import numpy as np
import pennylane as qml
import pytest
from reference import problem

import pennylane_tmera as tm

MODEL, ANSATZ, WEIGHTS = problem("binary", 1, 1, 1, "can")
DEPOLARISE = qml.noise.partial_wires(qml.DepolarizingChannel, 0.05)


def state(wires, after=lambda: None, measure=lambda: qml.expval(qml.Z(3))):
    def circuit(weights):
        tm.TMERA(weights, ANSATZ, range(wires))
        after()
        return measure()

    return circuit


@pytest.mark.slow
@pytest.mark.parametrize("on_device", [False, True])
@pytest.mark.parametrize(("gates", "name"), [("can", "Rot"), ("unitary", "QubitUnitary")])
def test_a_noise_model_does_not_depend_on_requires_grad(gates, name, on_device):
    model, ansatz, _ = problem("binary", 1, 1, 1, gates)
    weights = ansatz.init(scale=0.3)

    def depolarise(op, **_):
        qml.DepolarizingChannel(0.05, op.wires[0])

    noise = qml.NoiseModel({qml.noise.op_eq(name): depolarise})
    device = qml.device("tmera.cone")
    energy = tm.cone_qnode(model, ansatz, qml.add_noise(device, noise) if on_device else device)
    energy = energy if on_device else qml.add_noise(energy, noise)
    assert energy(qml.numpy.array(weights)) == pytest.approx(energy(weights), abs=1e-12)
    assert abs(energy(weights) - tm.energy_density(model, ansatz, weights)) > 1e-3


def test_a_noise_model_that_would_miss_the_template_is_refused():
    noise = qml.NoiseModel({qml.noise.op_eq(qml.Rot): DEPOLARISE})
    device = qml.device("tmera.cone")
    for noisy in (qml.add_noise(device, noise), qml.noise.insert(device, qml.BitFlip, 0.1)):
        with pytest.raises(qml.exceptions.DeviceError, match=r"noise=tm\.Noise"):
            qml.QNode(state(8), noisy)(WEIGHTS)


def test_cones_keep_the_batch_of_a_gate_that_does_not_reach_them():
    def measure():
        return qml.expval(qml.Z(0)), qml.expval(qml.Z(5))

    circuit = state(8, lambda: qml.RX(np.array([0.1, 0.2, 0.3]), 0), measure)
    whole = qml.QNode(circuit, qml.device("default.qubit"))
    assert np.array(tm.causal_cones(whole)(WEIGHTS)) == pytest.approx(np.array(whole(WEIGHTS)))


@pytest.mark.parametrize(
    "after",
    [
        lambda n: qml.Barrier(range(n)),
        lambda n: qml.AngleEmbedding(0.1 * np.arange(n), range(n)),
        lambda n: qml.ApproxTimeEvolution(
            qml.sum(*(qml.X(k) @ qml.X(k + 1) for k in range(n - 1))), 0.3, 1
        ),
    ],
)
def test_a_wide_but_shallow_operation_is_split(after):
    expected = qml.QNode(state(8, lambda: after(8)), qml.device("default.qubit"))(WEIGHTS)
    wide = state(64, lambda: after(64))
    cones = tm.causal_cones(qml.QNode(wide, qml.device("lightning.qubit")))
    assert cones(WEIGHTS) == pytest.approx(expected, abs=1e-12)
    assert qml.QNode(wide, qml.device("tmera.cone"))(WEIGHTS) == pytest.approx(expected, abs=1e-12)


@pytest.mark.slow
def test_classical_shadows_of_a_wide_state():
    observables = [qml.Z(5), qml.X(40) @ qml.Y(41)]
    circuit = state(64, measure=lambda: qml.shadow_expval(observables, seed=1))
    actual = qml.QNode(circuit, qml.device("tmera.cone", seed=0), shots=20_000)(WEIGHTS)
    exact = [tm.expval(observable, ANSATZ, WEIGHTS) for observable in observables]
    assert actual == pytest.approx(exact, abs=4 * 3 / np.sqrt(20_000))


def test_jit_is_refused_where_it_would_freeze_the_paths():
    model, ansatz, weights = problem("binary", 4, 1, 1, "can")
    energy = tm.cone_qnode(model, ansatz, "default.qubit", average="sample", max_paths=4)
    with pytest.raises(ValueError, match="leave out jit"):
        jax.jit(energy)(weights)


def test_a_device_that_samples_without_shots_is_not_called_exact():
    class Sampling(qml.devices.DefaultQubit):
        name = "sampling"

        def execute(self, circuits, execution_config=None):
            return super().execute([tape.copy(shots=1024) for tape in circuits], execution_config)

    with pytest.raises(ValueError, match="Pass a number of shots"):
        tm.measure(MODEL, ANSATZ, WEIGHTS, Sampling(seed=0), shots=None)


@pytest.mark.slow
def test_optax_lowers_the_energy():
    optax = pytest.importorskip("optax")
    model = tm.Model(qml.X(0) + 0.5 * qml.Z(0))
    _, ansatz, weights = problem("binary", 1, 1, 1, "can", disentanglers=False)
    energy, optimizer = tm.cone_qnode(model, ansatz, "lightning.qubit"), optax.sgd(0.1)
    gradient = jax.jit(jax.grad(energy))(weights)
    moved = optax.apply_updates(weights, optimizer.update(gradient, optimizer.init(weights))[0])
    before, exact = tm.energy_and_gradient(model, ansatz, weights)
    assert np.allclose(moved, weights - 0.1 * exact, atol=1e-10)
    assert tm.energy_density(model, ansatz, moved) < before


def test_a_torch_layer_gets_the_exact_gradient():
    torch = pytest.importorskip("torch")
    energy = tm.cone_qnode(MODEL, ANSATZ, "default.qubit")
    layer = qml.qnn.TorchLayer(energy, {"weights": ANSATZ.shape})
    layer(torch.empty(0)).backward()
    _, exact = tm.energy_and_gradient(MODEL, ANSATZ, layer.weights)
    assert np.allclose(layer.weights.grad, exact, atol=1e-5)


def test_copies_and_pickles_give_the_same_energy():
    result, optimizer = tm.solve(MODEL, ANSATZ, max_iterations=1), tm.RiemannianAdamOptimizer()
    things = MODEL, result, optimizer, tm.cone_qnode(MODEL, ANSATZ, "tmera.cone")
    for clone in (copy.deepcopy(things), pickle.loads(pickle.dumps(things))):
        model, cloned, _, energy = clone
        assert energy(cloned.weights) == pytest.approx(result.energy_density)
        again = tm.energy_density(model, cloned.ansatz, cloned.weights)
        assert again == pytest.approx(result.energy_density)


def test_specs_and_drawings_show_real_circuits():
    energy = tm.cone_qnode(MODEL, ANSATZ, "default.qubit")
    assert "CausalCone" in str(qml.specs(energy, level="top")(WEIGHTS))
    assert "IsingXX" in qml.draw(energy)(WEIGHTS)
