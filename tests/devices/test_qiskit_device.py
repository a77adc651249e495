"""The road to hardware, on local Qiskit backends."""

import numpy as np
import pennylane as qml
import pytest
from pennylane.exceptions import DeviceError
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap, Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error
from reference import hermitian, problem

import pennylane_tmera as tm

ISING = tm.models.ising()
pytestmark = pytest.mark.filterwarnings("ignore:.*no QubitProperties")


@pytest.fixture(scope="module")
def state():
    return tm.solve(ISING, tm.Ansatz(), max_iterations=15)


def measured(state, backend, shots):
    device = qml.device("tmera.qiskit", wires=9, backend=backend, seed=0)
    return tm.measure(ISING, state.ansatz, state.weights, device, shots, max_paths=3)


@pytest.mark.slow
@pytest.mark.parametrize(
    "backend",
    [AerSimulator(), GenericBackendV2(9, coupling_map=CouplingMap.from_line(9), noise_info=False)],
    ids=["aer", "generic"],
)
def test_the_readme_state_runs_on_nine_qubits(state, backend):
    estimate = measured(state, backend, 800)
    assert (estimate.qubits, estimate.reset) == (9, True)
    assert abs(estimate.value - state.energy_density) < 4 * estimate.stderr < 0.4


@pytest.mark.slow
def test_noise_raises_the_energy(state):
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(0.05, 2), ["cx"])
    estimate = measured(state, AerSimulator(noise_model=noise), 400)
    assert estimate.value - state.energy_density > 4 * estimate.stderr
    estimate = measured(state, GenericBackendV2(9, seed=0), 100)
    assert state.energy_density - 4 * estimate.stderr < estimate.value < 0


def test_measurements_and_wire_order():
    def circuit():
        qml.RY(0.7, "b")
        qml.X("a")
        qml.IsingXY(0.9, ["b", "c"])
        return (
            qml.probs(wires=["c", "a"]),
            qml.expval(qml.Hermitian(hermitian(4), ["c", "b"])),
            qml.var(qml.X("b")),
            qml.expval(qml.Y("c") @ qml.X("b")),
            qml.probs(op=qml.X("b")),
        )

    sampled = qml.QNode(circuit, qml.device("tmera.qiskit", seed=0), shots=40_000)()
    for actual, exact in zip(sampled, qml.QNode(circuit, qml.device("default.qubit"))()):
        assert np.allclose(actual, exact, atol=4 * np.linalg.norm(hermitian(4), 2) / 200)


def test_jobs_keep_to_the_backends_limits():
    jobs = []

    class Limited(GenericBackendV2):
        max_circuits, max_shots = 3, 100

        def run(self, circuits, **options):
            assert all(set(c.count_ops()) <= set(self.operation_names) for c in circuits)
            jobs.append((len(circuits), options["shots"], options["seed_simulator"]))
            return super().run(circuits, **options)

    tapes = [
        qml.tape.QuantumScript([qml.RY(0.3 * k, 0)], [qml.sample(wires=0)], shots=250)
        for k in range(4)
    ]
    samples = qml.execute(
        tapes, qml.device("tmera.qiskit", backend=Limited(2, noise_info=False), seed=0)
    )
    assert [len(s) for s in samples] == [250] * 4 and not samples[0].any() and samples[3].any()
    circuits, shots, seeds = zip(*jobs)
    assert (max(circuits), max(shots), len(set(seeds))) == (3, 100, len(jobs))


def test_the_qiskit_device_refuses_by_name():
    class NoReset(GenericBackendV2):
        target = Target.from_configuration(["cx", "rz", "sx", "measure"], 3)

    _, ansatz, weights = problem("modified-binary")

    def cone(wires=3, reset=True):
        tm.CausalCone(weights, ansatz, [0, 1], range(wires), reset)
        return qml.expval(qml.Z(0))

    device = qml.device("tmera.qiskit", backend=NoReset(3))
    for shots, args, message in (
        (10, (), "has no reset"),
        (None, (), "needs shots"),
        (10, (9, False), "do not fit"),
    ):
        with pytest.raises(DeviceError, match=message):
            qml.QNode(cone, device, shots=shots)(*args)
    with pytest.raises(ValueError, match="resets, which the device lacks"):
        tm.measure(ISING, ansatz, weights, device)
    with pytest.raises(TypeError, match="BackendV2"):
        qml.device("tmera.qiskit", backend="ibm")
