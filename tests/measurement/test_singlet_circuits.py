"""Partial swaps on singlets as circuits: on devices, under noise, in exports, and their shifts."""

import numpy as np
import pennylane as qml
import pytest
from reference import gradient_by, slope, statevector
from scipy.linalg import expm

import pennylane_tmera as tm
from pennylane_tmera.circuits.partial_swap import PartialSwap, PartialSwapByCNOTs

SWAP = qml.SWAP.compute_matrix()
MODEL = tm.models.heisenberg()
FORMS = ["unitary", "cnot"]


def problem(gates="unitary", layers=2, **options):
    ansatz = tm.Ansatz("binary", layers, 2, 1, gates, symmetry="su2", **options)
    return ansatz, ansatz.init(seed=1, scale=1)


def two_qubit_names(operation):
    tape = qml.tape.QuantumScript([operation])
    basic = {"CNOT", "IsingXX", "IsingYY", "IsingZZ", "RX", "RY", "RZ", "S", "PauliX"}
    [tape], _ = qml.transforms.decompose(tape, gate_set=basic)
    return [op.name for op in tape.operations if len(op.wires) == 2]


@pytest.mark.parametrize("gate", [PartialSwap, PartialSwapByCNOTs])
def test_a_partial_swap_is_the_exponential_of_a_swap(gate):
    expected = expm(0.7j * (SWAP - np.eye(4) / 2))
    assert qml.matrix(gate(0.7, [0, 1])) == pytest.approx(expected, abs=1e-14)
    assert expm(0.7j * qml.matrix(gate(0.7, [0, 1]).generator())) == pytest.approx(expected)
    assert qml.matrix(qml.adjoint(gate(0.7, [0, 1]), lazy=False)) == pytest.approx(expected.conj())


@pytest.mark.parametrize(("gates", "names"), [("can", "Ising"), ("cnot", "CNOT")])
@pytest.mark.parametrize("spin", [0, 1])
def test_a_swap_is_three_operations_and_a_singlet_one(gates, names, spin):
    ansatz, weights = problem(gates, layers=3, size=8, homogeneous=False, charge=spin)
    sent = two_qubit_names(tm.TMERA(weights, ansatz, range(8)))
    assert len(sent) == 3 * weights.size + 4 - spin
    assert all(name.startswith(names) for name in sent)


def test_a_swap_by_zero_is_not_sent():
    ansatz, weights = problem(size=4)
    weights[1:] = 0
    assert len(two_qubit_names(tm.TMERA(weights, ansatz, range(4)))) == 2 * 3 + 2


@pytest.mark.slow
@pytest.mark.parametrize("average", ["enumerate", "auxiliary"])
@pytest.mark.parametrize("gates", FORMS)
def test_a_device_measures_the_energy(gates, average):
    ansatz, weights = problem(gates)
    measured = tm.measure(MODEL, ansatz, weights, "tmera.cone", shots=None, average=average)
    assert measured.value == pytest.approx(tm.energy_density(MODEL, ansatz, weights), abs=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("native", ["ising", "cnot"])
@pytest.mark.parametrize("gates", FORMS)
def test_a_noisy_device_agrees_with_the_engine(gates, native):
    ansatz, weights = problem(gates, size=4, charge=1)
    weights[2] = 0
    noise = tm.Noise(0.02, per_angle=0.01, one_qubit=0.01, reset=0.03, native=native)
    device = qml.device("tmera.cone", noise=noise)
    measured = tm.measure(MODEL, ansatz, weights, device, shots=None, average="enumerate")
    expected = tm.energy_density(MODEL, ansatz, weights, noise=noise)
    assert measured.value == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("native", ["ising", "cnot"])
def test_the_gate_that_makes_a_singlet_has_the_error_of_one_operation(native):
    ansatz = tm.Ansatz("binary", 1, 1, size=2, symmetry="su2")
    noise = tm.Noise(0.1, native=native)
    energy = tm.energy_density(MODEL, ansatz, ansatz.init(scale=0), noise=noise)
    assert energy == pytest.approx(-0.75 * 0.9)


@pytest.mark.slow
@pytest.mark.parametrize("gates", FORMS)
@pytest.mark.parametrize(
    ("device", "method", "framework"),
    [
        ("default.qubit", "backprop", "autograd"),
        ("default.qubit", "parameter-shift", "autograd"),
        ("default.qubit", "parameter-shift", "jax"),
        ("lightning.qubit", "adjoint", "autograd"),
        ("tmera.cone", "best", "autograd"),
    ],
)
def test_a_qnode_has_the_gradient_of_the_engine(gates, device, method, framework):
    ansatz, weights = problem(gates, size=4)
    operator = sum((1 + k) * p(k) @ p(k + 1) for k in range(3) for p in (qml.X, qml.Y, qml.Z))

    @qml.qnode(qml.device(device, wires=4), diff_method=method)
    def energy(angles):
        tm.TMERA(angles, ansatz, range(4))
        return qml.expval(operator / 4)

    _, expected = tm.energy_and_gradient(operator, ansatz, weights)
    assert gradient_by(framework, energy, weights) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("gates", FORMS)
def test_a_gradient_takes_two_circuits_for_each_swap(gates):
    ansatz, weights = problem(gates, size=4, homogeneous=False)
    device = qml.device("default.qubit")

    @qml.qnode(device, diff_method="parameter-shift")
    def energy(angles):
        tm.TMERA(angles, ansatz, range(4))
        return qml.expval(qml.Z(0) @ qml.Z(1) @ qml.Z(2) @ qml.Z(3) + qml.Z(0) @ qml.Z(1))

    tapes, _ = qml.gradients.param_shift(
        qml.workflow.construct_tape(energy)(qml.numpy.array(weights))
    )
    assert len(tapes) == 2 * weights.size


@pytest.mark.slow
@pytest.mark.parametrize("method", ["backprop", "parameter-shift"])
def test_a_controlled_and_an_inverted_template_have_their_gradient(method):
    ansatz, weights = problem(layers=1, size=4)

    @qml.qnode(qml.device("default.qubit"), diff_method=method)
    def overlap(angles):
        qml.Hadamard("control")
        qml.ctrl(tm.TMERA(angles, ansatz, range(4)), "control")
        qml.ctrl(qml.adjoint(tm.TMERA(angles / 3, ansatz, range(4))), "control")
        return qml.expval(qml.X("control"))

    def expected(step):
        moved = weights + step
        return np.vdot(statevector(ansatz, moved / 3, 4), statevector(ansatz, moved, 4)).real

    assert gradient_by("autograd", overlap, weights).sum() == pytest.approx(slope(expected))


@pytest.mark.slow
def test_amplitude_estimation_shifts_the_one_angle():
    ansatz, weights = problem(layers=1, size=4)
    _, gradient = tm.energy_and_gradient(MODEL, ansatz, weights)
    [estimate] = tm.qae.estimate_gradient(
        MODEL, ansatz, weights, [(1, 0)], "lightning.qubit", precision=0.02, seed=0
    )
    assert abs(gradient[1, 0]) > 0.1
    assert estimate.value == pytest.approx(gradient[1, 0], abs=0.02)


@pytest.mark.slow
def test_a_measured_step_is_the_exact_one():
    ansatz, weights = problem(size=4)
    options = {"max_iterations": 1, "optimizer": tm.RiemannianAdamOptimizer(0.01)}
    device = qml.device("default.qubit")
    with qml.Tracker(device) as tracker:
        measured = tm.solve(MODEL, ansatz, weights, device=device, average="enumerate", **options)
    exact = tm.solve(MODEL, ansatz, weights, **options)
    assert measured.history.gradient_norm == pytest.approx(exact.history.gradient_norm, abs=1e-8)
    assert measured.circuits == tracker.totals["simulations"]


@pytest.mark.slow
def test_a_noise_model_of_pennylane_sees_the_rotations_of_a_swap():
    ansatz, weights = problem(layers=1, size=2)

    def depolarise(op, **_):
        qml.DepolarizingChannel(0.075, op.wires[0])

    noise = qml.NoiseModel({qml.noise.op_in(["IsingXX", "IsingYY", "IsingZZ"]): depolarise})
    energy = qml.add_noise(tm.cone_qnode(MODEL, ansatz, qml.device("default.mixed")), noise)
    # One rotation makes the singlet, and each of the two swaps has three.
    assert energy(weights) == pytest.approx(-0.75 * 0.9**7)


@pytest.mark.slow
@pytest.mark.parametrize("mitigation", ["symmetry", "zne"])
def test_mitigation_brings_a_noisy_energy_closer(mitigation):
    ansatz = tm.Ansatz("binary", 1, 1, size=2, symmetry="su2")
    weights, device = ansatz.init(), qml.device("tmera.cone", noise=tm.Noise(0.03), seed=0)
    plain, mitigated = (
        tm.measure(MODEL, ansatz, weights, device, shots=400_000, seed=0, **options)
        for options in ({}, {"mitigation": mitigation})
    )
    assert plain.value - mitigated.value > 5 * np.hypot(plain.stderr, mitigated.stderr)
    assert mitigated.value > -0.75 - 5 * mitigated.stderr


@pytest.mark.slow
@pytest.mark.parametrize("gates", FORMS)
def test_qiskit_reads_the_whole_state_and_a_cone(gates):
    qiskit = pytest.importorskip("qiskit")
    ansatz, weights = problem(gates, layers=3, size=8, homogeneous=False, charge=1)
    state = statevector(ansatz, weights, 8)
    whole = qiskit.qasm3.loads(tm.to_openqasm(weights, ansatz))
    exported = qiskit.quantum_info.Statevector(whole.reverse_bits()).data
    assert abs(np.vdot(state, exported)) == pytest.approx(1)
    assert whole.count_ops()["cx"] <= 3 * weights.size + 3

    cone = qiskit.qasm3.loads(tm.to_openqasm(weights, ansatz, [0, 1], reset=False))
    cone.remove_final_measurements()
    odds = qiskit.quantum_info.Statevector(cone).probabilities([1, 0])
    assert odds == pytest.approx((abs(state) ** 2).reshape(4, -1).sum(axis=1))
