"""Rotations by exactly 0 are not sent."""

import itertools

import jax
import numpy as np
import pennylane as qml
import pytest
from reference import CHAINS, contracted, name, problem, pruned_problem

import pennylane_tmera as tm


def cone(ansatz, weights, sites, reset=True):
    width = tm.CausalCone.num_wires_needed(ansatz, sites, reset, weights=weights)
    return tm.CausalCone(weights, ansatz, sites, range(width), reset).decomposition(), width


def two_qubit(ops):
    return sum(len(op.wires) == 2 for op in ops)


@pytest.mark.slow
@pytest.mark.parametrize("network", CHAINS, ids=name)
@pytest.mark.parametrize(("gates", "reset"), [("can", True), ("xx", False)])
def test_a_pruned_cone_is_the_state_with_no_idle_rotation(network, gates, reset):
    _, ansatz, weights = pruned_problem(network, 2, 2, 1, gates)
    ops, _ = cone(ansatz, weights, [3, 4], reset)
    assert contracted(ops, [0, 1]) == pytest.approx(tm.density_matrix([3, 4], ansatz, weights))
    assert all(np.any(op.data) for op in ops if op.data)
    for wire in qml.wires.Wires.all_wires([op.wires for op in ops]):
        names = [op.name for op in ops if wire in op.wires]
        assert ("Rot", "Rot") not in itertools.pairwise(names)


@pytest.mark.slow
def test_a_product_state_needs_one_qubit_a_site():
    ansatz = tm.Ansatz(gates="can")
    weights = ansatz.init(scale=1.0)
    weights[:, 6:9] = 0
    ops, width = cone(ansatz, weights, [0, 1])
    assert ([op.name for op in ops], width) == (["Rot", "Rot"], 2)
    cost = tm.resources(tm.models.ising(), ansatz, weights=weights)
    assert (cost.register_qubits, cost.entangling_gates, cost.two_qubit_gates) == (2, 0, 0)
    assert "qubit[2] q;" in tm.to_openqasm(weights, ansatz, [0, 1])


def test_a_rotation_by_zero_stays_while_it_is_differentiated():
    _, ansatz, weights = pruned_problem("binary", 2, 1, 1, "can")
    ops, _ = cone(ansatz, qml.numpy.array(weights), [1, 2])
    assert two_qubit(ops) == two_qubit(cone(ansatz, ansatz.init(), [1, 2])[0])
    assert two_qubit(ops) > two_qubit(cone(ansatz, weights, [1, 2])[0])


@pytest.mark.slow
@pytest.mark.parametrize("gates", ["can", "unitary"])
@pytest.mark.parametrize("network", ["binary", "modified-binary"])
def test_resources_count_what_the_worst_cone_sends(network, gates):
    model, ansatz, weights = pruned_problem(network, 3, 2, 1, "can")
    ansatz, weights = ansatz.convert(weights, gates)
    cones = [cone(ansatz, weights, [k, k + 1]) for k in range(16)]
    sent = [
        [part for op in ops for part in (op.decomposition() if op.name == "MatrixGate" else [op])]
        for ops, _ in cones
    ]
    cost = tm.resources(model, ansatz, weights=weights)
    assert cost.entangling_gates == max(map(two_qubit, sent))
    assert cost.entangling_gates < tm.resources(model, ansatz).entangling_gates / 2
    assert cost.register_qubits == max(width for _, width in cones)


@pytest.mark.parametrize("average", ["enumerate", "auxiliary"])
def test_a_measured_energy_uses_the_narrower_cones(average):
    model, ansatz, weights = pruned_problem("binary", 2, 1, 1, "can")
    weights[1::2, 6:9] = 0
    noise = tm.Noise(two_qubit=0.02, one_qubit=0.01, reset=0.01)
    device = qml.device("tmera.cone", noise=noise if average == "enumerate" else None)
    measured = tm.measure(model, ansatz, weights, device, None, average=average, reset=False)
    dense = tm.measure(model, ansatz, ansatz.init(), "tmera.cone", None, 0, average, False)
    assert measured.qubits < dense.qubits
    exact = tm.energy_density(model, ansatz, weights, noise=device.noise)
    assert measured.value == pytest.approx(exact, abs=1e-10)


@pytest.mark.slow
def test_cone_qnodes_narrow_only_what_no_member_and_no_gradient_needs():
    model, ansatz, weights = pruned_problem("binary", 2, 1, 1, "can")
    weights[:, 6:9] = 0

    def state(weights):
        tm.TMERA(weights, ansatz, range(16))
        return qml.expval(qml.X(5) @ qml.Y(6))

    def width(qnode, weights):
        return max(len(tape.wires) for tape in qml.workflow.construct_batch(qnode)(weights)[0])

    whole = qml.QNode(state, qml.device("default.qubit"))
    energy = tm.cone_qnode(model, ansatz, "default.qubit")
    for qnode in (tm.causal_cones(whole), energy):
        assert width(qnode, weights) <= 3 < width(qnode, qml.numpy.array(weights))
    batch = np.array([weights, ansatz.init(scale=1.0), weights / 2])
    assert energy(batch) == pytest.approx(tm.energy_density(model, ansatz, batch), abs=1e-12)
    widths = [
        tm.CausalCone.num_wires_needed(ansatz, [5, 6], weights=w)
        for w in (batch[::2], batch, batch[1])
    ]
    assert 2 == widths[0] < widths[1] == widths[2]


@pytest.mark.parametrize("mode", ["autograd", "batch", "jit"])
def test_neighbouring_rotations_are_one_operation_however_the_weights_come(mode):
    ansatz = tm.Ansatz("binary", 1, 1, 1, "can")
    near, far = ansatz.init(), ansatz.init(scale=1.0)
    sent_wires = []

    def record(weights):
        sent_wires.extend(op.wires for op in tm.TMERA(weights, ansatz, range(4)).decomposition())

    if mode == "jit":
        jax.eval_shape(record, near)
    else:
        record(qml.numpy.array([near, far] if mode == "batch" else near))
    assert sent_wires == [op.wires for op in tm.TMERA(far, ansatz, range(4)).decomposition()]


@pytest.mark.slow
def test_rotations_merged_under_jit_have_exact_gradients_at_the_identity():
    _, ansatz, far = problem("binary", 1, 1, 1, "can", size=2)
    observable = qml.X(0) @ qml.Y(1) + qml.X(1)

    @qml.qnode(qml.device("lightning.qubit"))
    def circuit(weights):
        tm.TMERA(weights, ansatz, range(2))
        return qml.expval(observable)

    gradient = jax.jit(jax.grad(circuit))
    for weights in (far, 0 * far):
        exact = 2 * tm.energy_and_gradient(observable, ansatz, weights)[1]
        assert np.allclose(gradient(weights), exact, atol=1e-12)
