import jax
import numpy as np
import pennylane as qml
import pytest
from noisy_reference import ALL_RATES, gate_channel, noisy_state, template_channels
from reference import distance, gradient_by, problem, pruned_problem

import pennylane_tmera as tm

NOISE = tm.Noise(**ALL_RATES)


def machine(noise=NOISE, **options):
    return qml.device("tmera.cone", noise=noise, **options)


@pytest.mark.parametrize("native", ["ising", "cnot"])
@pytest.mark.parametrize(
    ("case", "reset"),
    [
        (pruned_problem("binary", 2, 2, 1, "can"), True),
        (pruned_problem("binary", 2, 1, 2, "xx"), True),
        (problem("ternary", 1, gates="cnot"), False),
        (problem("modified-binary", 2, real=True), True),
        (problem("binary", 1), False),
    ],
    ids=["can", "xx", "cnot", "real", "unitary"],
)
def test_cones_on_the_device_equal_the_engine(case, reset, native):
    noise = tm.Noise(**ALL_RATES, native=native)
    measured = tm.measure(*case, machine(noise), shots=None, reset=reset).value
    assert measured == pytest.approx(tm.energy_density(*case, noise=noise), abs=1e-10)


def test_shots_scatter_around_the_noisy_energy():
    _, ansatz, weights = problem("binary", 2, gates="can")
    model = tm.models.ising(2.0)
    estimate = tm.measure(model, ansatz, weights, machine(seed=0), shots=400_000)
    noisy, clean = (tm.energy_density(model, ansatz, weights, noise=n) for n in (NOISE, None))
    assert abs(estimate.value - noisy) < 4 * estimate.stderr < abs(noisy - clean) / 2


@pytest.mark.parametrize("wrap", [lambda qnode: qnode, tm.causal_cones], ids=["engine", "cones"])
def test_later_gates_get_the_noise(wrap):
    _, ansatz, weights = problem("binary", 2, gates="can")

    @qml.qnode(machine())
    def circuit():
        tm.TMERA(weights, ansatz, range(1024))
        qml.RY(0.3, 4)
        qml.IsingXX(0.4, [4, 5])
        qml.IsingZZ(-0.2, [4, 5])
        qml.CNOT([5, "extra"])
        qml.CRX(0.6, [4, "extra"])
        return qml.expval(qml.Y(4) @ qml.Z("extra") + qml.X(9)), qml.probs([5, "extra"])

    pair = qml.IsingZZ(-0.2, [0, 1]) @ qml.IsingXX(0.4, [0, 1]) @ qml.RY(0.3, 0)
    channels = [
        *template_channels(ansatz, weights, NOISE, 16),
        (gate_channel(qml.matrix(pair, [0, 1]), [0.4, -0.2], NOISE), [4, 5]),
        (gate_channel(qml.CNOT.compute_matrix(), [], NOISE, 1), [5, "extra"]),
        (gate_channel(qml.CRX.compute_matrix(0.6), [0.3], NOISE), [4, "extra"]),
    ]
    value, probabilities = wrap(circuit)()
    terms = [(qml.Y(4) @ qml.Z("extra")), qml.X(9)]
    expected = sum(np.trace(h.matrix() @ noisy_state(channels, NOISE, h.wires)) for h in terms)
    assert value == pytest.approx(expected.real, abs=1e-10)
    expected = np.diag(noisy_state(channels, NOISE, [5, "extra"])).real
    assert probabilities == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("framework", ["autograd", "jit"])
def test_gradients_through_the_template(framework):
    _, ansatz, weights = problem("binary", 2, gates="can", size=8)
    hamiltonian = qml.X(1) @ qml.Y(2) + 0.5 * qml.Z(7)

    @qml.qnode(machine())
    def energy(weights):
        tm.TMERA(weights, ansatz, range(8))
        return qml.expval(hamiltonian)

    expected = 8 * tm.energy_and_gradient(hamiltonian, ansatz, weights, noise=NOISE)[1]
    assert distance(gradient_by(framework, energy, weights), expected) < 1e-10


@pytest.mark.parametrize("reset", [False, True])
def test_outcomes_in_the_middle_are_misread_and_the_qubit_is_not_flipped(reset):
    @qml.qnode(machine(tm.Noise(readout=0.1, reset=0.2, two_qubit=0.5)))
    def circuit():
        qml.X(0)
        outcome = qml.measure(0, reset=reset)
        return qml.expval(outcome), qml.expval(qml.Z(0))

    assert circuit() == pytest.approx((0.8 * 0.9 + 0.2 * 0.1, 0.8 * (0.6 if reset else -0.6)))


@pytest.mark.slow
def test_what_has_no_noise_model_is_refused():
    def circuit(ansatz, weights, angle=0.1, gate=qml.IsingXX):
        tm.TMERA(weights, ansatz, range(64))
        gate(angle, [0, 1])
        return qml.expval(qml.Z(0))

    circuit, (_, *state) = qml.QNode(circuit, machine()), problem("binary")
    with pytest.raises(ValueError, match="two-qubit gates"):
        circuit(*problem("binary", gates="full")[1:])
    with pytest.raises(qml.exceptions.DeviceError, match="per_angle"):
        qml.grad(lambda x: circuit(*state, x))(qml.numpy.array(0.1))
    hidden = jax.jit(lambda x: circuit(*state, x, qml.CRX))(0.1)
    assert hidden == pytest.approx(circuit(*state, 0.1, qml.CRX), abs=1e-10)
    with pytest.raises(TypeError, match=r"tm\.Noise"):
        machine(0.01)
