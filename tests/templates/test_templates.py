import numpy as np
import pennylane as qml
import pytest
from reference import (
    GATE_SETS,
    NETWORKS,
    contracted,
    distance,
    gradient_by,
    name,
    problem,
    reduced,
    statevector,
)

import pennylane_tmera as tm


def templates(gates, reset=False):
    _, ansatz, weights = problem("modified-binary", 1, 1, 1, gates)
    _, deep, deep_weights = problem("modified-binary", 2, 2, 1, gates)
    return [
        tm.TMERA(weights, ansatz, ["a", 3, 0, "b"]),
        tm.CausalCone(weights, ansatz, [2, 1], range(4), reset),
        tm.TransitionMap(deep_weights, deep, 1, [2, 1], range(4), reset),
        tm.TrotterTensor(deep_weights, deep, 1, 2, [1, 0]),
    ]


@pytest.mark.slow
@pytest.mark.parametrize("gates", GATE_SETS)
@pytest.mark.parametrize("index", range(4))
def test_templates_are_valid_operations(gates, index):
    op = templates(gates)[index]
    qml.ops.functions.assert_valid(
        op, skip_capture=True, skip_differentiation=gates == "full" and index > 1
    )


@pytest.mark.parametrize("template", [tm.TMERA, tm.CausalCone, tm.TransitionMap, tm.TrotterTensor])
def test_shape_is_that_of_the_weights(template):
    """Layer 1 has two tensors of one gate each, and layer 2 two of two steps of three gates."""
    shapes = {
        "unitary": (14, 4, 4),
        "can": (14, 15),
        "full": [(4, 4), (4, 4), (16, 16), (16, 16)],
    }
    for gates, shape in shapes.items():
        assert template.shape(tm.Ansatz("binary", 2, 2, 2, gates)) == shape


@pytest.mark.parametrize("gates", ["unitary", "can"])
@pytest.mark.parametrize("index", [1, 2])
def test_templates_with_resets_are_valid_operations(gates, index):
    op = templates(gates, reset=True)[index]
    assert any(isinstance(part, qml.ops.MidMeasure) for part in op.decomposition())
    qml.ops.functions.assert_valid(op, skip_capture=True, skip_differentiation=True)


@pytest.mark.parametrize("gates", GATE_SETS)
def test_lightning_with_any_wire_labels_gives_the_same_state(gates):
    _, ansatz, weights = problem("modified-binary", 2, 2, 1, gates)
    wires = ["d", 5, "a", (0, 1), 2, "b", 0, "c"]

    @qml.qnode(qml.device("lightning.qubit", wires=wires))
    def circuit():
        tm.TMERA(weights, ansatz, wires)
        return qml.state()

    assert np.allclose(circuit(), statevector(ansatz, weights, 8), atol=1e-12)


@pytest.mark.parametrize("gates", ["unitary", "can", "cnot"])
def test_adjoint_and_ctrl(gates):
    op = templates(gates)[0]
    matrix, (weights,), ansatz = qml.matrix(op), op.data, op.hyperparameters["ansatz"]
    before = np.kron([1, 1], np.eye(16)[8]) / np.sqrt(2)

    @qml.qnode(qml.device("lightning.qubit", wires=5))
    def circuit(undo):
        qml.Hadamard(0)
        qml.X(1)
        qml.ctrl(tm.TMERA, 0)(weights, ansatz, range(1, 5))
        if undo:
            qml.adjoint(tm.TMERA)(weights, ansatz, range(1, 5))
        return qml.state()

    controlled = np.concatenate([before[:16], matrix @ before[16:]])
    assert np.allclose(circuit(False), controlled, atol=1e-12)
    assert np.allclose(circuit(True), np.kron(np.eye(2), matrix.conj().T) @ controlled, atol=1e-12)


@pytest.mark.parametrize("gates", ["unitary", "can"])
def test_graph_decomposition_reaches_a_small_gate_set(gates):
    op, allowed = templates(gates)[0], {"RX", "RY", "RZ", "CNOT", "GlobalPhase"}
    qml.decomposition.enable_graph()
    try:
        [tape], _ = qml.transforms.decompose(qml.tape.QuantumScript([op]), gate_set=allowed)
    finally:
        qml.decomposition.disable_graph()
    assert {part.name for part in tape} <= allowed
    assert np.allclose(qml.matrix(tape, wire_order=op.wires), qml.matrix(op), atol=1e-12)


def test_drawing():
    import matplotlib.pyplot as plt

    def circuit():
        templates("can", reset=True)
        return qml.expval(qml.Z(0))

    assert all(
        label in qml.draw(circuit)()
        for label in ("TMERA", "CausalCone", "TransitionMap", "TrotterTensor")
    )
    drawn = qml.draw(qml.QNode(circuit, qml.device("default.qubit"), shots=1), level="device")()
    assert "│0⟩" in drawn and "IsingXX" in drawn
    figure, ax = qml.draw_mpl(circuit)()
    assert "TMERA" in [text.get_text() for text in ax.texts]
    plt.close(figure)


@pytest.mark.parametrize("network", NETWORKS, ids=name)
@pytest.mark.parametrize("reset", [True, False])
def test_a_cone_holds_the_engines_state(network, reset):
    _, ansatz, weights = problem(network, 2, 1, 1, "can")
    sites = [5, -1] if ansatz.dimension == 1 else [(3, 2), (2, 2)]
    wires = range(tm.CausalCone.num_wires_needed(ansatz, sites, reset))
    ops = tm.CausalCone(weights, ansatz, sites, wires, reset).decomposition()
    assert {wire for op in ops for wire in op.wires} == set(wires)
    assert np.allclose(
        contracted(ops, [0, 1]), tm.density_matrix(sites, ansatz, weights), atol=1e-12
    )


def test_the_register_does_not_grow_with_the_layers():
    def widths(reset):
        return [
            tm.CausalCone.num_wires_needed(tm.Ansatz(layers=t), [0, 1], reset) for t in (10, 20, 30)
        ]

    assert widths(True) == [9, 9, 9]
    first, second, third = widths(False)
    assert third - second == second - first > 0


def test_gates_outside_the_light_cone_are_left_out():
    # The isometry couples its qubits (0, 1) and then (1, 2). Site 0 meets only the first gate.
    tree = tm.Ansatz("ternary", 1, 1, 1, disentanglers=False)
    cones = [tm.CausalCone(tree.init(), tree, [site], range(3), reset=False) for site in (0, 1)]
    assert [len(cone.decomposition()) for cone in cones] == [1, 2]


@pytest.mark.parametrize("requires_grad", [True, False])
def test_one_qubit_rotations_merge_to_nine_angles_a_gate(requires_grad):
    ansatz = tm.Ansatz("binary", 3, 2, 2, "can")
    ops = tm.TMERA(
        qml.numpy.array(ansatz.init(), requires_grad=requires_grad), ansatz, range(8)
    ).decomposition()
    gates = sum(op.name == "IsingXX" for op in ops)
    assert sum(op.num_params for op in ops) == 9 * gates + 3 * 8


def test_transition_maps_compose_into_a_cone():
    _, ansatz, weights = problem("binary", 3, 2, 1)
    sites = [[5, 6]]
    for layer in (1, 2):
        sites.append(tm.TransitionMap.inputs(ansatz, layer, sites[-1]))
    for reset, wires in ((True, range(8)), (False, range(30))):
        ops = []
        for layer in (3, 2, 1):
            step = tm.TransitionMap(weights, ansatz, layer, sites[layer - 1], wires, reset)
            ops, wires = ops + step.decomposition(), step.next_wires
        assert np.allclose(
            contracted(ops, wires[:2]), tm.density_matrix([5, 6], ansatz, weights), atol=1e-12
        )


def test_tensors_compose_into_the_state():
    _, ansatz, weights = problem("binary", 2, 1, size=4, homogeneous=False)
    assert tm.TrotterTensor.input_positions(ansatz, 1, 0) == [1]
    placed = [
        (2, 0, [1, 3]),
        (2, 1, [3, 1]),
        (1, 0, [0, 1]),
        (1, 1, [2, 3]),
        (1, 2, [1, 2]),
        (1, 3, [3, 0]),
    ]
    tape = qml.tape.QuantumScript([tm.TrotterTensor(weights, ansatz, *where) for where in placed])
    assert np.allclose(qml.matrix(tape, wire_order=range(4))[:, 0], statevector(ansatz, weights, 4))


def test_two_cones_merge_on_a_device():
    _, ansatz, weights = problem("modified-binary", 3, 1, size=16)

    @qml.qnode(qml.device("lightning.qubit"))
    def pair():
        tm.CausalCone(weights, ansatz, [1, 9], range(20), reset=False)
        return qml.expval(qml.X(0) @ qml.Y(1))

    expected = np.trace(
        reduced(statevector(ansatz, weights, 16), [1, 9]) @ qml.matrix(qml.X(0) @ qml.Y(1))
    )
    assert pair() == pytest.approx(expected.real, abs=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("framework", ["autograd", "jax", "jit", "torch"])
@pytest.mark.parametrize(
    ("device", "method"),
    [
        ("default.qubit", "backprop"),
        ("lightning.qubit", "adjoint"),
        ("lightning.qubit", tm.pauli_shift),
    ],
    ids=["backprop", "adjoint", "shift"],
)
def test_gradients_through_a_template(framework, device, method):
    _, ansatz, weights = problem("binary", 1, size=2)
    hamiltonian = qml.X(0) @ qml.Y(1) + 0.3 * qml.Z(1)

    @qml.qnode(qml.device(device), diff_method=method)
    def circuit(weights):
        tm.TMERA(weights, ansatz, range(2))
        return qml.expval(hamiltonian)

    expected = 2 * tm.energy_and_gradient(hamiltonian, ansatz, weights)[1]
    assert distance(gradient_by(framework, circuit, weights), expected) < 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("method", ["adjoint", "parameter-shift"])
def test_gradients_of_a_users_own_gates_and_through_a_control(method):
    _, ansatz, weights = problem("binary", 1)

    def circuit(x, trained):
        qml.RY(x, 2)
        tm.TMERA(weights, ansatz, range(2))
        qml.ctrl(tm.TMERA, 2)(trained, ansatz, range(2))
        qml.RX(x, 0)
        return qml.expval(qml.Y(0) @ qml.X(2))

    args = qml.numpy.array(0.7), qml.numpy.array(ansatz.init(5, 1.0))
    expected = qml.grad(qml.QNode(circuit, qml.device("default.qubit")))(*args)
    actual = qml.grad(qml.QNode(circuit, qml.device("lightning.qubit"), diff_method=method))(*args)
    assert abs(actual[0] - expected[0]) < 1e-9 and abs(actual[1] - expected[1]).max() < 1e-9


def test_pauli_shift_as_a_transform_of_a_qnode():
    _, ansatz, weights = problem("binary", 1, size=2)

    @qml.qnode(qml.device("default.qubit"))
    def circuit(weights):
        tm.TMERA(weights, ansatz, range(2))
        return qml.expval(qml.X(0) @ qml.Y(1))

    weights = qml.numpy.array(weights)
    assert distance(tm.pauli_shift(circuit)(weights), qml.grad(circuit)(weights)) < 1e-9


_, ANSATZ, WEIGHTS = problem("modified-binary")


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: tm.TMERA(WEIGHTS, ANSATZ, range(10)), "needs 8 or 16 wires"),
        (lambda: tm.TMERA(WEIGHTS, ANSATZ, range(3)), "needs 8 wires"),
        (lambda: tm.TMERA(*problem("square-2x2", 1)[:0:-1], range(20)), "needs 16 or 36 wires"),
        (lambda: tm.TMERA(WEIGHTS[1:], ANSATZ, range(8)), "must have shape"),
        (lambda: tm.TMERA(2 * WEIGHTS, ANSATZ, range(8)), "must be unitary"),
        (lambda: tm.TMERA(ANSATZ, WEIGHTS, range(8)), "order of the arguments"),
        (lambda: tm.TMERA(*problem("binary", scale_invariant=True)[:0:-1], range(8)), "unroll"),
        (lambda: tm.CausalCone(WEIGHTS, ANSATZ, [0, 1], range(2)), "needs 3 wires, got 2"),
        (lambda: tm.CausalCone(WEIGHTS, ANSATZ, [0, 0], range(9)), "distinct"),
        (lambda: tm.CausalCone(WEIGHTS, ANSATZ, [(0, 0)], range(9)), "must be integers"),
        (lambda: tm.TransitionMap(WEIGHTS, ANSATZ, 3, [0], range(9)), "layer must be"),
        (lambda: tm.TrotterTensor(WEIGHTS, ANSATZ, 1, 3, range(2)), "tensor must be"),
    ],
)
def test_bad_templates_are_refused(build, message):
    with pytest.raises((TypeError, ValueError), match=message):
        build()
