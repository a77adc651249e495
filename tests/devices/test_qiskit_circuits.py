"""What tmera.qiskit sends: the right state, in few native gates, from one template per shape."""

import numpy as np
import pennylane as qml
import pytest
from pennylane.exceptions import DeviceError
from qiskit import QuantumCircuit
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, SamplerPubResult
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import DensityMatrix
from qiskit.transpiler import CouplingMap, InstructionProperties, Target
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeTorino
from qiskit_ibm_runtime.utils.validations import validate_isa_circuits, validate_rzz_pubs
from reference import hermitian
from scipy.stats import unitary_group

import pennylane_tmera as tm
from pennylane_tmera.measurement.mitigation.run_options import RunOptions

ISING = tm.models.ising()
pytestmark = pytest.mark.filterwarnings("ignore:.*no QubitProperties")


class Recorder:
    """A sampler that keeps what it is sent, and answers with zeros."""

    def __init__(self):
        self.pubs = []

    def run(self, pubs, *, shots):
        self._last = [SamplerPub.coerce(pub, shots) for pub in pubs]
        self.pubs += self._last
        return self

    def job_id(self):
        return str(len(self.pubs))

    def result(self):
        def zeros(pub):
            bits = np.zeros((*pub.shape, pub.shots, pub.circuit.num_clbits), bool)
            return SamplerPubResult(DataBin(c=BitArray.from_bool_array(bits), shape=pub.shape))

        return PrimitiveResult(map(zeros, self._last))

    @property
    def circuits(self):
        return [c for pub in self.pubs for c in pub.parameter_values.bind_all(pub.circuit)]


def chip(gates, both_ways=True):
    class Chip(GenericBackendV2):
        target = Target.from_configuration(
            [*gates, "measure", "reset"], 5, CouplingMap.from_line(5, both_ways)
        )

    return Chip(5, noise_info=False)


def sent(backend, ops, wires=(0, 1), **options):
    recorder = Recorder()
    device = qml.device("tmera.qiskit", backend=backend, sampler=recorder, seed=0, **options)
    qml.execute([qml.tape.QuantumScript(o, [qml.probs(wires=wires)], shots=1) for o in ops], device)
    return recorder


def distribution(circuit):
    used = sorted({circuit.find_bit(q).index for step in circuit for q in step.qubits})
    small, read = QuantumCircuit(len(used)), {}
    for step in circuit:
        qubits = [used.index(circuit.find_bit(q).index) for q in step.qubits]
        if step.name == "measure":
            read[circuit.find_bit(step.clbits[0]).index] = qubits[0]
        else:
            small.append(step.operation, qubits)
    return DensityMatrix(small).probabilities([read[bit] for bit in sorted(read, reverse=True)])


def tangle(seed, scale):
    """Gates of every kind, on pairs that no line can hold without SWAPs."""
    angles = iter(np.random.default_rng(seed).normal(scale=scale, size=40))
    return [
        *(qml.Rot(0.3 * k, 1 + k, next(angles), k) for k in range(4)),
        *(gate(next(angles), [0, 3]) for gate in (qml.IsingXX, qml.IsingYY, qml.IsingZZ)),
        qml.CNOT([1, 3]),
        *(gate(next(angles), [2, 3]) for gate in (qml.IsingYY, qml.IsingXX)),
        qml.IsingZZ(next(angles), [0, 1]),
        qml.T(1),
        qml.IsingYY(next(angles), [1, 2]),
        qml.CZ([2, 0]),
        qml.ops.MidMeasure(3, reset=True),
        qml.CRY(next(angles), [0, 3]),
        qml.QubitUnitary(unitary_group.rvs(4, random_state=seed), [3, 1]),
        qml.CSWAP([2, 0, 1]),
    ]


@pytest.mark.slow
@pytest.mark.parametrize("scale", [1, 3])
@pytest.mark.parametrize(
    "backend",
    [
        chip(["cz", "rz", "sx", "x"]),
        chip(["ecr", "rz", "sx", "x"], both_ways=False),
        chip(["cx", "u"], both_ways=False),
        chip(["cz", "rzz", "rz", "sx", "x"]),
        chip(["rxx", "rx", "ry", "rz"]),
        chip(["rxx", "r", "rz"]),
        chip(["cz", "r"]),
        AerSimulator(),
    ],
    ids=["cz", "ecr", "cx", "rzz", "ions", "phased", "no rz", "aer"],
)
def test_the_native_circuit_prepares_the_state(backend, scale):
    batch = [tangle(0, 0.0), tangle(1, 1e-9), tangle(2, 4.0)]
    recorder = sent(backend, [[RunOptions(scale), *ops] for ops in batch], [3, 0, 1])
    [pub] = recorder.pubs
    validate_isa_circuits([pub.circuit], backend.target)
    validate_rzz_pubs([pub])
    for ops, circuit in zip(batch, recorder.circuits, strict=True):
        tape = qml.tape.QuantumScript(ops, [qml.probs(wires=[3, 0, 1])])
        [exact] = qml.execute([tape], qml.device("default.qubit"))
        assert np.allclose(distribution(circuit), exact, atol=1e-12, rtol=0)


def test_folding_multiplies_every_pulse_of_the_routed_circuit():
    ops = tangle(0, 1.0)
    once, five = sent(chip(["cz", "rz", "sx"]), [ops, [RunOptions(5), *ops]]).circuits
    assert all(five.count_ops()[name] == 5 * once.count_ops()[name] for name in ("cz", "sx"))
    assert five.count_ops()["reset"] == 1


def test_gates_that_undo_each_other_are_all_sent():
    backend = chip(["cz", "rz", "sx"])
    ops = [qml.CNOT([0, 1]), *(gate(0.3, [0, 1]) for gate in (qml.IsingXX, qml.IsingYY))]
    [folded], _ = qml.noise.fold_global(qml.tape.QuantumScript(ops), 3)
    [turns], _ = qml.noise.fold_global(qml.tape.QuantumScript([qml.RX(0.3, 0)]), 3)
    fenced = [qml.X(0), qml.CNOT([0, 1]), qml.Barrier(), qml.CNOT([0, 1])]
    circuits = sent(backend, [ops, folded.operations, fenced, turns.operations]).circuits
    assert [c.count_ops().get("cz", 0) for c in circuits] == [3, 9, 2, 0]
    assert circuits[2].count_ops()["barrier"] == 1 and circuits[3].count_ops()["sx"] == 6


def test_an_ising_rotation_is_one_gate_where_rzz_is_native():
    [circuit] = sent(chip(["cz", "rzz", "rz", "sx"]), [[qml.IsingXX(-2.0, [0, 1])]]).circuits
    assert circuit.count_ops()["rzz"] == 1 and "cz" not in circuit.count_ops()


@pytest.mark.slow
def test_routing_on_a_heavy_hexagon_adds_few_gates():
    ansatz, recorder = tm.Ansatz(layers=2, bond_qubits=1, gates="can"), Recorder()
    backend = FakeTorino()
    device = qml.device("tmera.qiskit", backend=backend, sampler=recorder, seed=0)
    tm.measure(ISING, ansatz, ansatz.init(scale=1.0), device, shots=100)
    validate_isa_circuits(recorder.circuits, backend.target)
    assert max(c.count_ops()["cz"] for c in recorder.circuits) <= 21  # 18 before routing


def test_the_best_qubits_are_chosen():
    backend = GenericBackendV2(6, ["cz", "rz", "sx", "x"], coupling_map=CouplingMap.from_line(6))
    for pair in backend.target["cz"]:
        error = 1e-3 if set(pair) in ({0, 1}, {3, 4}) else 2e-2
        backend.target.update_instruction_properties("cz", pair, InstructionProperties(error=error))
    for qubit, error in enumerate([0.1, 0.1, 0.01, 0.1, 0.01, 0.01]):
        properties = InstructionProperties(error=error)
        backend.target.update_instruction_properties("measure", (qubit,), properties)
    tape = qml.tape.QuantumScript([qml.CNOT(["a", "b"])], [qml.probs(wires="b")], shots=1)
    assert qml.device("tmera.qiskit", backend=backend).read_qubits(tape) == [4]
    alone = qml.tape.QuantumScript(tape.operations, [qml.probs(wires=["b", "c", "d"])], shots=1)
    assert qml.device("tmera.qiskit", backend=backend).read_qubits(alone) == [4, 2, 5]


def test_a_product_state_is_read_on_the_best_qubits():
    backend = FakeTorino()
    errors = [backend.target["measure"][qubit,].error for qubit in range(backend.num_qubits)]
    tape = qml.tape.QuantumScript([qml.RY(0.3, 0)], [qml.probs(wires=[0, 1])], shots=1)
    read = qml.device("tmera.qiskit", backend=backend).read_qubits(tape)
    assert [errors[qubit] for qubit in read] == sorted(errors)[:2]


def test_a_gradient_binds_one_template_per_shape():
    ansatz, recorder = tm.Ansatz(layers=1, bond_qubits=1, steps=1), Recorder()
    device = qml.device("tmera.qiskit", backend=chip(["cz", "rz", "sx"]), sampler=recorder)

    @qml.qnode(device, shots=1, diff_method=tm.pauli_shift)
    def circuit(weights):
        tm.CausalCone(weights, ansatz, [1, 2], range(4), False)
        return qml.expval(qml.X(0) @ qml.X(1))

    qml.grad(circuit)(qml.numpy.array(ansatz.init(scale=1.0)))
    assert [pub.size for pub in recorder.pubs] == [1, 90]


@pytest.mark.parametrize(
    "observable",
    [
        qml.Z(0) + qml.Z(1),
        qml.X(0) @ qml.Y(1) - 0.5 * qml.Y(1) + 2 * qml.I(2),
        qml.X(0) + 0.7 * qml.Z(0) @ qml.Y(1),
        qml.Hamiltonian([1.0, 0.3], [qml.Hermitian(hermitian(2), 1), qml.X(0)]),
    ],
    ids=["diagonal", "commuting", "not commuting", "matrix"],
)
def test_variances_and_samples_of_sums(observable):
    ops = [qml.RY(1.1, 0), qml.RX(0.8, 1), qml.IsingXY(0.6, [0, 1])]
    asked = [qml.var(observable), qml.expval(observable), qml.sample(observable)]
    tape = qml.tape.QuantumScript(ops, [*asked, qml.counts(observable)], shots=2000)
    [(variance, mean, samples, counts)] = qml.execute([tape], qml.device("tmera.qiskit", seed=0))
    state = qml.matrix(qml.prod(*ops[::-1]), range(3))[:, 0]
    values, vectors = np.linalg.eigh(qml.matrix(observable, range(3)))
    odds = abs(vectors.conj().T @ state) ** 2
    second, fourth = (odds @ (values - odds @ values) ** power for power in (2, 4))
    assert abs(variance - second) < 4 * np.sqrt(fourth / 2000)
    assert abs(samples.mean() - odds @ values) < 4 * np.sqrt(second / 2000)
    assert abs(mean - odds @ values) < 0.15 and sum(counts.values()) == 2000
    assert abs(np.subtract.outer([*samples, *counts], values)).min(axis=1).max() < 1e-12


def test_outcomes_from_before_a_reset():
    @qml.qnode(qml.device("tmera.qiskit", backend=chip(["cz", "rz", "sx"]), seed=0), shots=50)
    def circuit():
        qml.Hadamard(0), qml.CNOT([0, 1]), qml.X(1)
        first = qml.measure(0, reset=True)
        return qml.sample([qml.measure(1), first, qml.measure(0)])

    assert {tuple(row) for row in circuit()} == {(1, 0, 0), (0, 1, 0)}


def test_circuits_that_cannot_run_are_not_sent():
    backend = GenericBackendV2(4, coupling_map=[[0, 1], [1, 0], [2, 3], [3, 2]])
    for ops, message in (
        ([qml.RX(np.nan, 0)], "not finite"),
        ([qml.ops.MidMeasure(0, postselect=1)], "postselection"),
        ([qml.CNOT([0, 1]), qml.CNOT([1, 2])], "3 connected qubits"),
    ):
        with pytest.raises(DeviceError, match=message):
            sent(backend, [ops])
