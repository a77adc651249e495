"""The engine, the noisy device, folding and Qiskit count the same operations in a gate."""

import numpy as np
import pennylane as qml
import pytest
from cloud import Cloud
from qiskit.providers.fake_provider import GenericBackendV2

import pennylane_tmera as tm
from pennylane_tmera.ansatz.ansatz import parametrisation_of

GATE_OPTIONS = [
    {"gates": "unitary"},
    {"gates": "unitary", "real": True},
    {"gates": "can"},
    {"gates": "cnot"},
    {"gates": "cnot", "symmetry": "z2", "real": True},
    {"gates": "xx", "symmetry": "z2"},
    {"gates": "can", "symmetry": "u1"},
    {"gates": "can", "symmetry": "su2", "bond_qubits": 2},
]
OBSERVABLE = qml.Z(0) + 0.7 * qml.X(0) @ qml.X(1) + 0.3 * qml.Y(0) @ qml.Y(1)


@pytest.fixture(params=GATE_OPTIONS, ids=lambda options: "-".join(map(str, options.values())))
def ansatz(request):
    """A ring on which each gate follows another on the same pair, and each is used once."""
    options = {"bond_qubits": 1, "steps": 2, "size": 4, "homogeneous": False} | request.param
    return tm.Ansatz("binary", 1, **options)


@pytest.mark.slow
@pytest.mark.parametrize("native", ["ising", "cnot"])
def test_the_device_has_the_engines_noise_and_folding_triples_it(ansatz, native):
    weights, noise = ansatz.init(seed=1, scale=1.0), tm.Noise(two_qubit=0.03, native=native)
    device = qml.device("tmera.cone", noise=noise)
    options = {"shots": None, "translates": False, "mitigation": "zne"}
    for scale, value, _ in tm.measure(OBSERVABLE, ansatz, weights, device, **options).scaled:
        scaled = tm.Noise(two_qubit=1 - 0.97**scale, native=native)
        assert value == pytest.approx(tm.expval(OBSERVABLE, ansatz, weights, noise=scaled))


@pytest.mark.parametrize("scale", [0.0, 1.0])
@pytest.mark.parametrize("native", ["ising", "cnot"])
def test_qiskit_gets_the_operations_that_are_priced(ansatz, native, scale):
    weights, cloud = ansatz.init(seed=1, scale=scale), Cloud()
    gates = ["cz", "rz", "sx", "x"] + ["rzz"] * (native == "ising")
    backend = GenericBackendV2(4, gates, noise_info=False)
    tape = qml.tape.QuantumScript([tm.TMERA(weights, ansatz, range(4))], [qml.probs(range(4))], 2)
    qml.execute([tape], qml.device("tmera.qiskit", backend=backend, sampler=cloud))
    sent = cloud.jobs["job-1"].pubs[0].circuit.count_ops()
    price = parametrisation_of(ansatz).two_qubit_operations(weights).operations(native)
    assert sent.get("cz", 0) + sent.get("rzz", 0) == price.sum()


@pytest.mark.filterwarnings("ignore:Qiskit backend")
@pytest.mark.parametrize("angle", [np.pi / 2, -np.pi / 2])
@pytest.mark.parametrize("rotation", [qml.IsingXX, qml.IsingYY, qml.IsingZZ])
def test_a_quarter_turn_in_one_cz_is_the_same_gate(rotation, angle):
    before = [qml.Rot(0.3, 0.9, 0.5, 0), qml.Rot(1.1, 0.4, 2.0, 1)]
    ops = [*before, rotation(angle, [0, 1]), rotation(0.2, [0, 1])]
    ops += [rotation(-0.2 - angle, [0, 1]), *map(qml.adjoint, before)]
    backend = GenericBackendV2(2, ["cz", "rz", "sx", "x"], noise_info=False)
    tape = qml.tape.QuantumScript(ops, [qml.probs([0, 1])], 500)
    assert qml.execute([tape], qml.device("tmera.qiskit", backend=backend, seed=0))[0][0] == 1
