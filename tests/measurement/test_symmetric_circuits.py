"""Symmetric states as circuits: on devices, in templates, in exports, and their gradients."""

from dataclasses import replace

import pennylane as qml
import pytest
from reference import conserving_model, distance, gradient_by, reduced, statevector

import pennylane_tmera as tm

FORMS = [
    ("z2", "X", "unitary", False),
    ("u1", "Y", "unitary", True),
    ("z2", "Y", "can", True),
    ("u1", "X", "can", False),
    ("u1", "Z", "cnot", False),
    ("z2", "Z", "xx", False),
]


def problem(symmetry, axis, gates, real, layers=1, **options):
    ansatz = tm.Ansatz(
        "binary", layers, 1, 1, gates, real=real, symmetry=symmetry, axis=axis, **options
    )
    return conserving_model(ansatz), ansatz, ansatz.init(seed=1, scale=1)


@pytest.mark.parametrize("average", ["enumerate", "auxiliary"])
@pytest.mark.parametrize("form", FORMS[:4], ids=str)
def test_a_device_measures_the_energy(form, average):
    model, ansatz, weights = problem(*form, layers=2)
    measured = tm.measure(model, ansatz, weights, "tmera.cone", shots=None, average=average)
    assert measured.value == pytest.approx(tm.energy_density(model, ansatz, weights), abs=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS, ids=str)
def test_a_measured_step_is_the_exact_one_and_takes_fewer_circuits(form):
    _, ansatz, weights = problem(*form, size=2)
    pauli = getattr(qml, ansatz.axis)
    model = tm.Model(pauli(0) @ pauli(1) + 0.3 * pauli(0))
    options = {"max_iterations": 1, "optimizer": tm.RiemannianAdamOptimizer(0.01)}
    device = qml.device("default.qubit")
    with qml.Tracker(device) as tracker:
        measured = tm.solve(model, ansatz, weights, device=device, average="enumerate", **options)
    exact = tm.solve(model, ansatz, weights, **options)
    assert measured.history.gradient_norm == pytest.approx(exact.history.gradient_norm, abs=1e-8)
    assert measured.circuits == tracker.totals["simulations"]
    plain = replace(ansatz, symmetry=None, axis="Z", real=ansatz.real and form[2] == "unitary")
    few, many = (tm.resources(model, a).circuits_per_gradient for a in (ansatz, plain))
    assert few < 0.7 * many


@pytest.mark.parametrize("form", FORMS[:4], ids=str)
@pytest.mark.parametrize("device", ["default.qubit", "tmera.cone"])
def test_a_qnode_has_the_gradient_of_the_engine(form, device):
    _, ansatz, weights = problem(*form, layers=2, size=4, charge=1)
    pauli = getattr(qml, ansatz.axis)
    conserving, charged = pauli(0) @ pauli(3), qml.X(1) + qml.Y(1) + qml.Z(1) - pauli(1)

    @qml.qnode(qml.device(device))
    def circuit(weights):
        tm.TMERA(weights, ansatz, range(4))
        return qml.expval(conserving + charged)

    expected = tm.energy_and_gradient(conserving, ansatz, weights)[1]
    assert distance(gradient_by("autograd", circuit, weights) / 4, expected) < 1e-12


@pytest.mark.parametrize(
    ("symmetry", "gates", "real", "count"),
    [
        ("z2", "can", False, 3),
        ("z2", "can", True, 2),
        ("u1", "cnot", True, 2),
        ("z2", "xx", True, 1),
    ],
)
def test_gates_send_no_more_entangling_operations_than_they_need(symmetry, gates, real, count):
    model, ansatz, weights = problem(symmetry, "Z", gates, real)
    ops = tm.TrotterTensor(weights, ansatz, 1, 1, range(2)).decomposition()
    assert sum(len(op.wires) == 2 for op in ops) == count
    cost = tm.resources(model, ansatz)
    assert cost.entangling_gates == count * cost.two_qubit_gates


@pytest.mark.parametrize("form", FORMS[:2], ids=str)
def test_the_parts_of_a_cone_prepare_the_state(form):
    _, ansatz, weights = problem(*form, layers=2, size=4, charge=1)
    state, wires = statevector(ansatz, weights, 4), range(8)

    def prepared(ops, on):
        tape = qml.tape.QuantumScript(ops, [qml.density_matrix(on)])
        return qml.execute([tape], qml.device("default.qubit"))[0]

    above = tm.TransitionMap.inputs(ansatz, 1, [1, 2])
    top = tm.TransitionMap(weights, ansatz, 2, above, range(2), reset=False)
    bottom = tm.TransitionMap(weights, ansatz, 1, [1, 2], [*top.next_wires, *wires[2:]], False)
    assert distance(prepared([top, bottom], bottom.next_wires[:2]), reduced(state, [1, 2])) < 1e-12

    # Tensor by tensor, the state is that along Z.
    along_z = replace(ansatz, axis="Z")
    [k] = tm.TrotterTensor.input_positions(along_z, 1, 0)
    places = [(2, 0, [k, k + 2]), (2, 1, [k + 2, k]), (1, 0, [0, 1]), (1, 0, [2, 3])]
    places += [(1, 1, [1, 2]), (1, 1, [3, 0])]
    ops = [tm.TrotterTensor(weights, along_z, *place) for place in places]
    expected = reduced(statevector(along_z, weights, 4), range(4))
    assert distance(prepared(ops, range(4)), expected) < 1e-12


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS[1:3], ids=str)
def test_exported_circuits_prepare_the_state(form):
    qiskit = pytest.importorskip("qiskit")
    _, ansatz, weights = problem(*form, layers=2, size=4, charge=1)
    circuit = qiskit.qasm3.loads(tm.to_openqasm(weights, ansatz, [0, 1], reset=False))
    state = qiskit.quantum_info.Statevector(circuit.remove_final_measurements(False))
    actual = reduced(state.reverse_qargs().data, [0, 1])
    assert distance(actual, reduced(statevector(ansatz, weights, 4), [0, 1])) < 1e-10


@pytest.mark.parametrize("symmetry", ["z2", "u1"])
@pytest.mark.parametrize("real", [False, True])
def test_pruned_gates_keep_the_state(symmetry, real):
    ansatz = tm.Ansatz("binary", 2, 2, 1, "can", real=real, symmetry=symmetry)
    model, weights = conserving_model(ansatz), ansatz.init(seed=1, scale=1)
    weights[::2, slice(None) if real else slice(1 + (symmetry == "z2"), -2)] = 0
    measured = tm.measure(model, ansatz, weights, "tmera.cone", shots=None)
    assert measured.value == pytest.approx(tm.energy_density(model, ansatz, weights), abs=1e-12)
    few, many = (tm.resources(model, ansatz, weights=w).entangling_gates for w in (weights, None))
    assert few < 0.7 * many
