"""Exported programs, run by other tools."""

import re
from itertools import product

import numpy as np
import pennylane as qml
import pytest
from qiskit import qasm3, transpile
from qiskit.quantum_info import DensityMatrix
from qiskit_aer import AerSimulator
from reference import GATE_SETS, problem

import pennylane_tmera as tm

ISING = tm.models.ising()
pytestmark = pytest.mark.filterwarnings("ignore:You are running a noise-free")


@pytest.fixture(scope="module")
def state():
    return tm.solve(ISING, tm.Ansatz(), max_iterations=15)


def parity(text, shots):
    simulator = AerSimulator(seed_simulator=0)
    counts = (
        simulator.run(transpile(qasm3.loads(text), simulator), shots=shots).result().get_counts()
    )
    return sum((-1) ** bits.count("1") * n for bits, n in counts.items()) / shots


@pytest.mark.slow
def test_exported_qasm_of_the_readme_state(state):
    text = tm.to_openqasm(state.weights, state.ansatz, [3, 4], basis="XX")
    assert "qubit[9] q;" in text and "reset" in text
    exact = tm.expval(qml.X(3) @ qml.X(4), state.ansatz, state.weights)
    assert abs(parity(text, 1000) - exact) < 4 * np.sqrt((1 - exact**2) / 1000)


def from_qiskit(text):
    circuit = qasm3.loads(text)
    read = [circuit.find_bit(step.qubits[0]).index for step in circuit if step.name == "measure"]
    return DensityMatrix(circuit.remove_final_measurements(False)).probabilities(read[::-1])


def from_pennylane(text):
    with qml.queuing.AnnotatedQueue() as queue:
        outcomes = [value.measurements[0] for value in qml.from_qasm3(text)()]
    gates = [op for op in queue.queue if op not in outcomes]
    return exactly(gates, [op.wires[0] for op in outcomes])


def from_braket(text):
    from braket.default_simulator import DensityMatrixSimulator
    from braket.ir.openqasm import Program

    read = ", ".join(re.findall(r"measure (.*);", text))
    source = re.sub(r".* measure .*\n", "", text) + f"#pragma braket result probability {read}"
    return DensityMatrixSimulator().run(Program(source=source), shots=0).resultTypes[0].value


def from_pytket(text):
    from pytket import OpType
    from pytket.qasm import circuit_from_qasm_str

    gates, read = [], {}
    for command in circuit_from_qasm_str(text):
        wires = [qubit.index[0] for qubit in command.qubits]
        if command.op.type == OpType.Measure:
            read[command.bits[0].index[0]] = wires[0]
        elif command.op.type == OpType.Reset:
            gates.append(qml.ops.MidMeasure(wires, reset=True))
        else:
            gates.append(qml.QubitUnitary(command.op.get_unitary(), wires))
    return exactly(gates, [read[bit] for bit in sorted(read)])


def exactly(gates, wires):
    return qml.device("tmera.cone").execute(qml.tape.QuantumScript(gates, [qml.probs(wires=wires)]))


READERS = {
    "qiskit": from_qiskit,
    "pennylane": from_pennylane,
    "braket": from_braket,
    "pytket": from_pytket,
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dialect", "gates", "average"),
    [
        *product(["qiskit"], GATE_SETS, [False, True]),
        *product(list(READERS)[1:], ["can"], [True]),
        *product(list(READERS)[1:], ["unitary"], [False]),
    ],
)
def test_exported_qasm_is_the_state(dialect, gates, average):
    _, ansatz, weights = problem("modified-binary", 2, 1, 1, gates)
    text = tm.to_openqasm(weights, ansatz, [2, 1], basis="YX", average=average, dialect=dialect)
    turn = qml.matrix(qml.RX(np.pi / 2, 0) @ qml.RY(-np.pi / 2, 1))
    expected = np.diag(turn @ tm.density_matrix([2, 1], ansatz, weights, average) @ turn.conj().T)
    assert np.allclose(READERS[dialect](text), expected, atol=1e-10, rtol=0)


@pytest.mark.slow
def test_the_outcomes_come_in_the_order_of_the_sites():
    from braket.default_simulator import StateVectorSimulator
    from braket.ir.openqasm import Program

    ansatz = tm.Ansatz("modified-binary", layers=1, bond_qubits=1, steps=1, gates="can")
    weights = np.pi * np.random.default_rng(1).integers(2, size=ansatz.init().shape)
    bits = [round((1 - tm.expval(qml.Z(site), ansatz, weights)) / 2) for site in (3, 2, 1)]
    assert bits != bits[::-1]
    braket, pennylane = (
        tm.to_openqasm(weights, ansatz, [3, 2, 1], dialect=name) for name in ("Braket", "pennylane")
    )
    result = StateVectorSimulator().run(Program(source=braket), shots=1)
    assert list(map(int, result.measurements[0])) == bits
    circuit = qml.QNode(lambda: qml.sample(qml.from_qasm3(pennylane)()), qml.device("tmera.cone"))
    assert list(qml.set_shots(circuit, 1)()[0]) == bits
    with pytest.raises(ValueError, match=r"dialect.*pytket"):
        tm.to_openqasm(weights, ansatz, [0], dialect="cirq")
