"""One gate has one price and the same boundaries, wherever it is counted."""

import itertools
import math

import numpy as np
import pennylane as qml
import pytest
from reference import distance, gradient_by

import pennylane_tmera as tm
from pennylane_tmera.circuits.boundaries import gates_in, inverse, mark_end
from pennylane_tmera.circuits.rewriting import with_cnots
from pennylane_tmera.measurement.mitigation.folding import fold
from pennylane_tmera.measurement.mitigation.run_options import RunOptions
from pennylane_tmera.noise.price import GatePrice, SmoothCount

ROTATIONS = {"RX", "RY", "RZ", "GlobalPhase"}
ISING = (qml.IsingXX, qml.IsingYY, qml.IsingZZ)


def matrix(ops, wires):
    return qml.matrix(qml.tape.QuantumScript(ops), wire_order=wires)


def count(ops, name):
    return sum(op.name == name for op in ops)


def test_ising_rotations_take_as_many_cnots_as_their_price():
    for angles in itertools.product([0.0, -0.7, math.pi / 2, -math.pi / 2], repeat=3):
        ops = [gate(angle, ["b", "a"]) for gate, angle in zip(ISING, angles) if angle]
        written = with_cnots([qml.RY(0.3, "a"), *ops])
        assert (
            distance(matrix(written, ["a", "b"]), matrix([qml.RY(0.3, "a"), *ops], ["a", "b"]))
            < 1e-14
        )
        expected = 1 if np.abs(angles).sum() == math.pi / 2 else [0, 2, 2, 3][len(ops)]
        assert count(written, "CNOT") == expected
        assert GatePrice(np.array([angles])).operations("cnot") == expected


def test_the_smooth_price_tends_to_the_exact_one_and_has_its_slope():
    angles = np.array([[0.3, -0.2, 0.5], [0.4, 0, 0], [0, 0, 0], [math.pi / 2, 0, 0], [1, 0, 0]])
    price = GatePrice(angles, np.array([0, 0, 0, 0, 3]), np.arange(5) == 3)
    assert price.in_cnots(SmoothCount(1e-9, 1e-9)).value == pytest.approx([3, 2, 0, 1, 3], abs=1e-6)
    smooth_count, step = SmoothCount(0.3, 0.1), np.zeros((5, 3))
    step[:3] = 1e-6 * np.random.default_rng(0).normal(size=(3, 3))
    up, down = (
        price._replace(angles=angles + s).in_cnots(smooth_count).value for s in (step, -step)
    )
    slope = price.in_cnots(smooth_count).slope
    assert (up - down) / 2 == pytest.approx((slope * step).sum(axis=1), abs=1e-14)
    assert not slope[3:].any()


@pytest.mark.parametrize(
    ("options", "each"),
    [
        ({"gates": "unitary"}, 3),
        ({"gates": "can"}, 3),
        ({"gates": "xx"}, 2),
        ({"real": True}, 2),
        ({"gates": "can", "symmetry": "z2", "real": True}, 2),
        ({"gates": "can", "symmetry": "u1"}, 3),
    ],
    ids=str,
)
@pytest.mark.parametrize("graph", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_decompose_gives_the_fewest_cnots_of_each_gate(options, each, graph):
    ansatz = tm.Ansatz("binary", 1, 1, 1, size=4, **options)
    tape = qml.tape.QuantumScript([tm.TMERA(ansatz.init(seed=1, scale=1.0), ansatz, range(4))])
    if graph:
        qml.decomposition.enable_graph()
    try:
        [decomposed], _ = qml.transforms.decompose(tape, gate_set={"CNOT", *ROTATIONS})
    finally:
        qml.decomposition.disable_graph()
    assert count(decomposed, "CNOT") == 4 * each
    assert distance(matrix(decomposed, range(4)), qml.matrix(tape[0])) < 1e-12


@pytest.mark.parametrize("gates", ["unitary", "can"])
def test_a_gate_set_with_ising_rotations_keeps_them(gates):
    ansatz = tm.Ansatz("binary", 1, 1, 1, gates, size=4)
    tape = qml.tape.QuantumScript([tm.TMERA(ansatz.init(), ansatz, range(4))])
    [decomposed], _ = qml.transforms.decompose(tape, gate_set={*ISING, "CNOT", *ROTATIONS})
    assert [count(decomposed, name) for name in ("IsingYY", "CNOT")] == [4, 0]


@pytest.mark.slow
def test_angles_stay_trainable_between_the_cnots():
    ansatz = tm.Ansatz("binary", 1, 1, 1, "can", size=4)
    weights, term = ansatz.init(seed=1, scale=1.0), qml.X(1) @ qml.Y(2)

    @qml.transforms.decompose(gate_set={"CNOT", *ROTATIONS})
    @qml.qnode(qml.device("default.qubit"))
    def circuit(weights):
        tm.TMERA(weights, ansatz, range(4))
        return qml.expval(term)

    expected = 4 * tm.energy_and_gradient(term, ansatz, weights)[1]
    assert distance(gradient_by("autograd", circuit, weights), expected) < 1e-12


@pytest.mark.slow
def test_a_trainable_matrix_decomposes_on_wires_that_are_tuples():
    ansatz, wires = tm.Ansatz("binary", 1, 1, 1, size=2), [(0, 0), (0, 1)]
    state = tm.TMERA(qml.numpy.array(ansatz.init(scale=1.0)), ansatz, wires)
    tape = qml.tape.QuantumScript([state])
    [decomposed], _ = qml.transforms.decompose(tape, gate_set={"CNOT", *ROTATIONS})
    assert count(decomposed, "CNOT") == 2 * 21
    assert distance(matrix(decomposed, wires), qml.matrix(state)) < 1e-12


def test_gates_are_found_with_and_without_marks():
    ops = [qml.CNOT([0, 1]), qml.RX(1, 0), qml.IsingXX(1, [2, 3]), qml.CZ([1, 0]), qml.RY(1, 1)]
    ops += [qml.IsingZZ(1, [3, 2]), qml.IsingZZ(1, [2, 3]), qml.CNOT([0, 1]), qml.CNOT([0, 1])]
    assert gates_in(ops) == [[0, 1, 3, 4, 7], [2, 5], [6], [8]]
    mark_end(ops[3])
    assert gates_in(ops) == [[0, 1, 3], [2, 5], [6], [7, 8]]
    assert gates_in(inverse(ops)) == [[0, 1], [2], [3, 6], [5, 7, 8]]


def two_gates_on_one_pair():
    ansatz = tm.Ansatz("binary", 1, 1, 1, "cnot", size=2, symmetry="z2", real=True)
    return ansatz, ansatz.init(seed=1, scale=1.0)


def test_two_gates_on_one_pair_each_have_their_errors():
    ansatz, weights = two_gates_on_one_pair()
    rate, (plain, matrices) = 0.2, ansatz.convert(weights, "unitary")
    ops = []
    for gate in tm.TMERA(matrices, plain, range(2)).decomposition():
        ops.append(qml.QubitUnitary(gate.matrix(), gate.wires))
        ops += [qml.DepolarizingChannel(3 * rate / 4, wire) for wire in gate.wires]
    tape = qml.tape.QuantumScript(ops, [qml.expval(qml.Z(0))])
    [expected] = qml.execute([tape], qml.device("default.mixed"))
    device = qml.device("tmera.cone", noise=tm.Noise(one_qubit=rate))
    measured = tm.measure(qml.Z(0), ansatz, weights, device, shots=None, translates=False)
    assert measured.value == pytest.approx(expected, abs=1e-12)


def test_folding_triples_the_gates():
    ansatz, weights = two_gates_on_one_pair()
    ops = tm.TMERA(weights, ansatz, range(2)).decomposition()
    [folded], _ = fold(qml.tape.QuantumScript([RunOptions(scale=3), *ops]))
    sent = [op for op in folded.operations if op.name != "Barrier"]
    assert [count([sent[k] for k in gate], "CNOT") for gate in gates_in(sent)] == [2] * 6
    assert distance(matrix(sent, [0, 1]), matrix(ops, [0, 1])) < 1e-14
