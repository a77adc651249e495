import subprocess
import sys

import numpy as np
import pennylane as qml
import pytest
from pennylane.exceptions import DeviceError
from reference import GATE_SETS, distance, gradient_by, hermitian, problem

import pennylane_tmera as tm

_, ANSATZ, WEIGHTS = problem("modified-binary", 2, 2)


def flat(results):
    return [np.ravel(result) for result in results]


def wide(weights, x):
    tm.TMERA(weights, ANSATZ, range(8))
    qml.RX(x, 3)
    qml.CNOT([3, 4])
    qml.CRY(0.4, [4, "extra"])
    energy = qml.X(3) @ qml.Y(4) + qml.s_prod(x, qml.Z(0)) + qml.Y(7) @ qml.Z(0) + 2 * qml.I(0)
    return (
        qml.expval(energy),
        qml.expval(qml.Hermitian(hermitian(4), [2, 0])),
        qml.var(qml.Z("extra") @ qml.X(2)),
        qml.probs(wires=[7, 4]),
        qml.density_matrix([3, 2]),
    )


def routes():
    return {
        "device": lambda f, **k: qml.QNode(f, qml.device("tmera.cone", seed=0, max_qubits=2), **k),
        "transform": lambda f, **k: tm.causal_cones(
            qml.QNode(f, qml.device("default.qubit", seed=0), **k)
        ),
        "resets": lambda f, **k: tm.causal_cones(
            qml.QNode(f, qml.device("tmera.cone", seed=0), **k), reset=True
        ),
    }


@pytest.fixture(scope="module")
def thousand():
    """A Hamiltonian on 1,024 sites, with the README's ansatz."""
    ansatz = tm.Ansatz()
    hamiltonian = qml.spin.transverse_ising(
        "chain", [1024], coupling=1.0, h=0.7, boundary_condition=True
    )
    return hamiltonian, tm.Model(-qml.Z(0) @ qml.Z(1) - 0.7 * qml.X(0)), ansatz, ansatz.init(1, 1.0)


@pytest.mark.slow
@pytest.mark.parametrize("framework", ["autograd", "jax", "jit", "torch"])
def test_a_thousand_wires_equal_the_engine(thousand, framework):
    hamiltonian, model, ansatz, weights = thousand

    @qml.qnode(qml.device("tmera.cone"))
    def circuit(weights):
        tm.TMERA(weights, ansatz, range(1024))
        return qml.expval(hamiltonian)

    energy, gradient = tm.energy_and_gradient(model, ansatz, weights)
    assert circuit(weights) / 1024 == pytest.approx(energy, abs=1e-10)
    assert distance(gradient_by(framework, circuit, weights) / 1024, gradient) < 1e-10


def test_translates_are_evaluated_once(thousand):
    hamiltonian, model, _, _ = thousand
    _, ansatz, weights = problem("binary", 3)
    tape = qml.tape.QuantumScript(
        [tm.TMERA(weights, ansatz, range(1024))], [qml.expval(hamiltonian)]
    )
    [request], _ = qml.device("tmera.cone").preprocess_transforms()([tape])
    assert len(request.operations[0].hyperparameters["blocks"]) == 1
    cones, combine = tm.causal_cones(tape)
    assert len(cones) == 8
    energy = combine(qml.execute(cones, qml.device("lightning.qubit")))
    assert energy / 1024 == pytest.approx(tm.energy_density(model, ansatz, weights), abs=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "lattice"),
    [
        *(
            (
                {"network": "modified-binary", "layers": 3, "bond_qubits": 2, "gates": g},
                ("chain", [16]),
            )
            for g in GATE_SETS
        ),
        ({"network": "binary", "size": 16, "homogeneous": False, "real": True}, ("chain", [16])),
        ({"network": "binary", "site_qubits": 2}, ("chain", [16])),
        ({"network": "square-2x2"}, ("square", [4, 4])),
    ],
    ids=str,
)
def test_sixteen_wires_equal_lightning(options, lattice):
    _, ansatz, weights = problem(**options)
    hamiltonian = qml.spin.heisenberg(*lattice, coupling=[[0.3, -1.0, 0.6]])

    def circuit(weights):
        tm.TMERA(weights, ansatz, range(16))
        return qml.expval(hamiltonian)

    ours = qml.QNode(circuit, qml.device("tmera.cone", max_qubits=2), diff_method="device")
    theirs = qml.QNode(circuit, qml.device("lightning.qubit"))
    assert ours(weights) == pytest.approx(theirs(weights), abs=1e-10)
    if ansatz.gates != "full":
        assert distance(*(gradient_by("autograd", q, weights) for q in (ours, theirs))) < 1e-10


@pytest.mark.parametrize("route", routes())
def test_local_gates_and_every_measurement(route):
    reference, actual = qml.QNode(wide, qml.device("default.qubit")), routes()[route](wide)
    assert distance(flat(actual(WEIGHTS, 0.3)), flat(reference(WEIGHTS, 0.3))) < 1e-12


@pytest.mark.slow
@pytest.mark.parametrize(
    ("route", "framework"),
    [("device", f) for f in ("autograd", "jit", "torch")] + [("transform", "autograd")],
)
def test_gradients_by_weights_later_gates_and_coefficients(route, framework):
    def total(qnode):
        return lambda args: (lambda r: r[0] + r[1] + r[2] + r[3][1])(qnode(*args))

    arguments = [WEIGHTS, np.array(0.3)]
    expected = gradient_by(
        "autograd", total(qml.QNode(wide, qml.device("default.qubit"))), arguments
    )
    assert (
        distance(gradient_by(framework, total(routes()[route](wide)), arguments), expected) < 1e-10
    )


@pytest.mark.parametrize("route", routes())
def test_samples_of_one_circuit_belong_together(route):
    def circuit():
        tm.TMERA(WEIGHTS, ANSATZ, range(8))
        qml.CNOT([5, "copy"])
        return (
            qml.sample(qml.Z(5)),
            qml.sample(qml.Z("copy")),
            qml.expval(qml.X(1) @ qml.Z(2) + qml.Y(0)),
        )

    z, energy = tm.expval(qml.Z(5), *ring()), tm.expval(qml.X(1) @ qml.Z(2) + qml.Y(0), *ring())
    for spins, copies, mean in routes()[route](circuit, shots=[4000, 4000])():
        assert np.array_equal(spins, copies)
        assert abs(spins.mean() - z) < 4 / np.sqrt(4000)
        assert 0 < abs(mean - energy) < 4 * 2 / np.sqrt(4000)


def ring():
    return tm.Ansatz("modified-binary", 2, 2, 1, size=8), WEIGHTS


@pytest.mark.parametrize(
    "name",
    [
        "tmera.cone",
        "default.qubit",
        "lightning.qubit",
        "default.mixed",
        "tmera.qiskit",
        "cirq.simulator",
    ],
)
def test_one_function_on_every_device(name):
    _, ansatz, weights = problem("binary", 2, 2, size=4)
    observable = qml.X(0) @ qml.Y(1) - 0.5 * qml.Z(3)

    def circuit(weights):
        tm.TMERA(weights, ansatz, range(4))
        return qml.expval(observable)

    expected = tm.expval(observable, ansatz, weights)
    if name == "tmera.qiskit":
        actual = qml.QNode(circuit, qml.device(name, wires=4, seed=0), shots=100_000)(weights)
        assert abs(actual - expected) < 4 * 1.5 / np.sqrt(100_000) < abs(expected)
    else:
        actual = qml.QNode(circuit, qml.device(name, wires=4))(weights)
        assert actual == pytest.approx(expected, abs=1e-6 if "cirq" in name else 1e-10)


def narrow(reset):
    rng = np.random.default_rng(0)
    for layer in range(4):
        for wire in range(4):
            qml.Rot(*rng.normal(size=3), wire)
        qml.CSWAP([layer % 4, (layer + 2) % 4, (layer + 1) % 4])
        qml.IsingXY(rng.normal(), [3, layer % 3])
        qml.AmplitudeDamping(0.2, layer)
        reset((layer + 1) % 4)
    return qml.expval(qml.X(2) @ qml.Y(3)), qml.probs(wires=[3, 0]), qml.purity([1, 2]), qml.state()


def test_resets_and_noise_equal_default_mixed():
    noise = qml.NoiseModel(
        {qml.noise.op_eq(qml.IsingXY): qml.noise.partial_wires(qml.DepolarizingChannel, 0.1)}
    )
    ours = qml.add_noise(qml.QNode(narrow, qml.device("tmera.cone", wires=4)), noise)
    theirs = qml.add_noise(qml.QNode(narrow, qml.device("default.mixed", wires=4)), noise)
    actual = ours(lambda wire: qml.measure(wire, reset=True))
    assert distance(flat(actual), flat(theirs(lambda wire: qml.ResetError(1.0, 0.0, wire)))) < 1e-11


def test_mid_circuit_outcomes_that_are_used_or_dropped():
    def circuit():
        qml.RY(0.8, 0)
        qml.CNOT([0, 2])
        qml.measure(2)
        qml.cond(qml.measure(0, reset=True), qml.RX)(1.1, 1)
        return qml.expval(qml.Z(1)), qml.expval(qml.X(2)), qml.expval(qml.Z(0))

    assert np.allclose(
        *(qml.QNode(circuit, qml.device(name))() for name in ("tmera.cone", "default.qubit"))
    )


def test_a_deep_cone_template_is_exact():
    _, ansatz, weights = problem("modified-binary", 30, 2, 2)

    @qml.qnode(qml.device("tmera.cone", wires=6))
    def circuit():
        tm.CausalCone(weights, ansatz, [77, 78], range(6))
        return qml.density_matrix([0, 1])

    assert np.allclose(circuit(), tm.density_matrix([77, 78], ansatz, weights), atol=1e-11)


@pytest.mark.parametrize(
    ("after", "measurement", "message"),
    [
        (lambda: None, qml.state, "of all wires"),
        (lambda: None, lambda: qml.probs(wires=range(20)), "ProbabilityMP depends on 20 wires"),
        (lambda: qml.measure(0), lambda: qml.expval(qml.Z(0)), "MidMeasure"),
        (
            lambda: [qml.CNOT([k, k + 1]) for k in range(40)],
            lambda: qml.expval(qml.Z(40)),
            "depends on 41 wires",
        ),
    ],
)
def test_the_cone_device_refuses_by_name(after, measurement, message):
    @qml.qnode(qml.device("tmera.cone"))
    def circuit():
        tm.TMERA(WEIGHTS, ANSATZ, range(64))
        after()
        return measurement()

    with pytest.raises(DeviceError, match=message):
        circuit()


def test_other_refusals():
    def postselected():
        qml.measure(0, postselect=1)
        return qml.expval(qml.Z(0))

    def noisy():
        qml.BitFlip(0.1, 0)
        return qml.probs(wires=range(13))

    for circuit, message in (
        (postselected, "postselection"),
        (noisy, "density matrix of 13 qubits"),
    ):
        with pytest.raises(DeviceError, match=message):
            qml.QNode(circuit, qml.device("tmera.cone"))()
    with pytest.raises(DeviceError, match="does not start with"):
        tm.causal_cones(qml.QNode(noisy, qml.device("default.mixed")))()


@pytest.mark.slow
@pytest.mark.parametrize("shots", ["None", "20000"])
def test_pennylanes_device_test_suite(shots, tmp_path):
    script = "from pennylane.devices.tests import cli; cli()"
    options = ["--device=tmera.cone", f"--shots={shots}", "--device-kwargs", "seed=1", "-q", "-x"]
    run = subprocess.run(
        [sys.executable, "-c", script, *options], capture_output=True, text=True, cwd=tmp_path
    )
    summary = run.stdout.strip().splitlines()[-1]
    assert " passed" in summary and " failed" not in summary and "error" not in summary, run.stdout[
        -4000:
    ]
