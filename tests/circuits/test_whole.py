"""The circuit of the whole state: its state, its CNOTs, and its routing on a line."""

import heapq
import itertools

import numpy as np
import pennylane as qml
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import qasm3
from qiskit.quantum_info import Statevector
from reference import distance, gradient_by, hard_gates, pruned_problem, statevector
from scipy.stats import special_ortho_group, unitary_group

import pennylane_tmera as tm
from pennylane_tmera.ansatz.steps import Step
from pennylane_tmera.circuits.fewest import UNITARY, fewest_cnots, split_products
from pennylane_tmera.circuits.line import on_line, positions
from pennylane_tmera.circuits.whole import whole_circuit

RING = tm.Ansatz("binary", 3, 1, 1, size=8)
ANSATZE = {
    "ring": RING,
    "can": tm.Ansatz("modified-binary", 2, 2, 2, "can", size=8, homogeneous=False),
    "real": tm.Ansatz("ternary", 2, 2, 1, size=9, real=True),
    "full": tm.Ansatz("binary", 2, 2, 1, "full", size=4),
    "u1": tm.Ansatz("binary", 3, 1, 2, "xx", size=8, symmetry="u1", axis="Y"),
    "su2": tm.Ansatz("binary", 2, 2, 1, size=8, symmetry="su2"),
    "open": tm.Ansatz("binary", 3, 2, 1, size=7, periodic=False, homogeneous=False),
    "odd": tm.Ansatz("modified-binary", 2, 1, 1, size=5, symmetry="z2"),
    "pairs": tm.Ansatz("binary", 2, 2, 1, "cnot", size=8, pairs="all-to-all"),
}


def state_of(steps, width):
    ops = [
        qml.QubitUnitary(step.value, step.qubits)
        if step.name == UNITARY
        else getattr(qml, step.name)(*step.angles, wires=step.qubits)
        for step in steps
    ]
    tape = qml.tape.QuantumScript([qml.I(range(width)), *ops], [qml.state()])
    return qml.execute([tape], qml.device("default.qubit", wires=width))[0]


def cnots(steps):
    return [step.qubits for step in steps if step.name == "CNOT"]


def on_neighbours(pairs):
    return all(abs(control - target) == 1 for control, target in pairs)


def random_gates(pairs, real=False):
    group, rng = special_ortho_group if real else unitary_group, np.random.default_rng(0)
    return [Step(UNITARY, tuple(pair), group.rvs(4, random_state=rng)) for pair in pairs]


def open_mera(width, rows):
    """Return the pairs of an open chain, given the rows of each layer from the finest."""
    pairs = []
    for layer, count in reversed(list(enumerate(rows))):
        qubits = range(0, width, 2**layer)
        for row in range(count):
            pairs += zip(qubits[row % 2 :: 2], qubits[row % 2 + 1 :: 2])
    return pairs


@pytest.mark.parametrize("coupling", ["all", "line"])
@pytest.mark.parametrize("scale", [pytest.param(1e-6, marks=pytest.mark.slow), 1])
@pytest.mark.parametrize("form", ANSATZE)
def test_the_circuit_prepares_the_state_with_its_phase(form, scale, coupling):
    ansatz = ANSATZE[form]
    weights = ansatz.init(seed=1, scale=scale)
    circuit = whole_circuit(ansatz, weights, coupling)
    expected = statevector(ansatz, weights, ansatz.size)
    assert distance(state_of(circuit.steps, ansatz.size), expected) < 1e-11
    assert circuit.cnots == len(cnots(circuit.steps)) <= whole_circuit(ansatz, None, coupling).cnots
    assert coupling == "all" or on_neighbours(cnots(circuit.steps))


@pytest.mark.parametrize(
    ("pairs", "real", "expected"),
    [
        ([(0, 1)], False, 1),
        ([(0, 1), (1, 0), (0, 1)], False, 1),
        ([(0, 1), (2, 1)], False, 1 + 2),
        ([(0, 1), (2, 3), (1, 2)], False, 1 + 1 + 3),
        ([(0, 1), (2, 3), (1, 2), (2, 1)], False, 1 + 1 + 3),
        ([(0, 1), (2, 3), (1, 2), (2, 1)], True, 1 + 1 + 2),
    ],
)
def test_the_price_of_each_kind_of_gate(pairs, real, expected):
    steps = random_gates(pairs, real)
    assert len(cnots(written := fewest_cnots(steps))) == expected
    assert distance(state_of(written, 4), state_of(steps, 4)) < 1e-13


@pytest.mark.slow
@given(hard_gates(), st.sampled_from([(1, 2), (2, 1)]))
def test_a_gate_on_one_fresh_qubit_takes_two_cnots_however_special(gate, pair):
    steps = [*random_gates([(0, 1)]), Step(UNITARY, pair, gate)]
    written = fewest_cnots(split_products(steps))
    assert len(cnots(written)) <= 1 + 2
    assert distance(state_of(written, 3), state_of(steps, 3)) < 1e-11


@pytest.mark.slow
@settings(max_examples=40)
@given(st.lists(st.permutations(range(7)).map(lambda order: order[:2]), max_size=12))
def test_any_circuit_fits_a_line_and_ends_in_place(pairs):
    steps = random_gates(pairs)
    written = fewest_cnots(on_line(steps, 7))
    assert on_neighbours(cnots(written))
    assert distance(state_of(written, 7), state_of(steps, 7)) < 1e-12


def test_a_long_circuit_is_routed_in_parts(monkeypatch):
    monkeypatch.setattr(positions, "_MOST_ROWS", 2)
    steps = random_gates([(0, 8), *open_mera(9, [2, 3, 2])])
    written = fewest_cnots(on_line(steps, 9))
    assert on_neighbours(cnots(written))
    assert distance(state_of(written, 9), state_of(steps, 9)) < 1e-12


def test_a_brick_wall_needs_no_routing():
    steps = random_gates(open_mera(10, [4]), real=True)
    assert len(cnots(fewest_cnots(on_line(steps, 10)))) == 5 + 2 * (4 + 5 + 4)


def fewest_moves(pairs, width):
    """Search every order of gates and moves, from the end of the circuit to its start."""
    queue, seen = [(0, tuple(range(len(pairs))), tuple(range(width)))], set()
    while True:
        moves, remaining, wires = heapq.heappop(queue)
        if not remaining:
            return moves
        live = {qubit for k in remaining for qubit in pairs[k]}
        wires = tuple(wire if qubit in live else -1 for qubit, wire in enumerate(wires))
        if (remaining, wires) in seen:
            continue
        seen.add((remaining, wires))
        for qubit, step in itertools.product(live, (-1, 1)):
            if (wire := wires[qubit] + step) in range(width) and wire not in wires:
                moved = (*wires[:qubit], wire, *wires[qubit + 1 :])
                heapq.heappush(queue, (moves + 1, remaining, moved))
        for k in remaining:
            (a, b), rest = pairs[k], tuple(j for j in remaining if j != k)
            if abs(wires[a] - wires[b]) > 1 or any({a, b} & set(pairs[j]) for j in rest if j > k):
                continue
            heapq.heappush(queue, (moves, rest, wires))
            if not {a, b} <= {qubit for j in rest for qubit in pairs[j]}:  # Either wire will do.
                swapped = list(wires)
                swapped[a], swapped[b] = wires[b], wires[a]
                heapq.heappush(queue, (moves, rest, tuple(swapped)))


@pytest.mark.slow
@pytest.mark.parametrize(("width", "rows"), [(8, [2, 2, 1]), (9, [1, 3, 2]), (10, [2, 2, 2])])
def test_an_open_chain_takes_the_fewest_moves(width, rows):
    steps = random_gates(pairs := open_mera(width, rows), real=True)
    routing = len(cnots(fewest_cnots(on_line(steps, width)))) - len(cnots(fewest_cnots(steps)))
    assert routing == 2 * fewest_moves(pairs, width) > 0


@pytest.mark.parametrize("coupling", ["all", "line"])
def test_pruned_gates_cost_less_and_a_product_state_nothing(coupling):
    _, ansatz, weights = pruned_problem("binary", 3, 2, 1, "can", size=8, homogeneous=False)
    circuit = whole_circuit(ansatz, weights, coupling)
    assert distance(state_of(circuit.steps, 8), statevector(ansatz, weights, 8)) < 1e-12
    assert circuit.cnots < 0.9 * whole_circuit(ansatz, None, coupling).cnots
    weights[:, 6:9] = 0
    ansatz, weights = ansatz.convert(weights, "unitary")
    circuit = whole_circuit(ansatz, weights, coupling)
    assert (circuit.cnots, circuit.depth) == (0, 0)
    assert distance(state_of(circuit.steps, 8), statevector(ansatz, weights, 8)) < 1e-12


@pytest.mark.slow
@pytest.mark.parametrize("coupling", ["all", "line"])
@pytest.mark.parametrize(
    "ansatz",
    [tm.Ansatz("binary", 4, 1, 1, size=16), tm.Ansatz("square-2x2", 1, 1, 1, size=(4, 2))],
    ids=["ring", "torus"],
)
def test_qiskit_reads_the_stated_cnots_and_the_state(ansatz, coupling):
    weights, model = ansatz.init(seed=1, scale=1.0), tm.models.ising(dimension=ansatz.dimension)
    circuit = qasm3.loads(tm.to_openqasm(weights, ansatz, coupling=coupling))
    cost = tm.resources(model, ansatz, weights=weights, coupling=coupling)
    assert set(circuit.count_ops()) == {"u", "cx"} and not circuit.num_clbits
    depth = circuit.depth(lambda step: step.name == "cx")
    counts = circuit.num_qubits, circuit.count_ops()["cx"], depth
    assert counts == (cost.state_qubits, cost.state_cnots, cost.state_depth)
    assert f"{cost.state_cnots:,} CNOTs in {depth} layers" in str(cost)
    pairs = [[circuit.find_bit(q).index for q in s.qubits] for s in circuit if s.name == "cx"]
    assert on_neighbours(pairs) == (coupling == "line")
    state = Statevector(circuit).reverse_qargs().data
    assert abs(np.vdot(state, statevector(ansatz, weights, counts[0]))) == pytest.approx(
        1, abs=1e-12
    )


@pytest.mark.slow
def test_the_other_readers_take_the_whole_state():
    from braket.default_simulator import StateVectorSimulator
    from braket.ir.openqasm import Program
    from pytket.qasm import circuit_from_qasm_str

    weights = RING.init(seed=1, scale=1.0)
    pytket, braket, pennylane = (
        tm.to_openqasm(weights, RING, coupling="line", dialect=dialect)
        for dialect in ("pytket", "braket", "pennylane")
    )
    program = Program(source=braket + "#pragma braket result state_vector")
    tape = qml.tape.make_qscript(qml.from_qasm3(pennylane, {f"q{k}": k for k in range(8)}))()
    states = [
        circuit_from_qasm_str(pytket).get_statevector(),
        StateVectorSimulator().run(program, shots=0).resultTypes[0].value,
        qml.matrix(tape, wire_order=range(8))[:, 0],
    ]
    overlaps = np.abs(np.conj(states) @ statevector(RING, weights, 8))
    assert overlaps == pytest.approx([1, 1, 1], abs=1e-10)


@pytest.mark.slow
def test_pytket_reads_more_than_32_bits_in_their_order():
    from pytket.qasm import circuit_from_qasm_str

    ansatz = tm.Ansatz("binary", 1, 1, 1)
    circuit = circuit_from_qasm_str(
        tm.to_openqasm(ansatz.init(), ansatz, range(70), dialect="pytket")
    )
    assert [circuit.qubit_to_bit_map[qubit] for qubit in circuit.qubits[:70]] == circuit.bits


@pytest.mark.parametrize("coupling", ["all", "line"])
def test_the_template_decomposes_into_that_circuit(coupling):
    infinite, wires = tm.Ansatz("binary", 3, 1, 1), ["a", 3, "c", 0, 7, "f", 1, 2]
    weights = infinite.init(seed=1, scale=1.0)
    ops = tm.TMERA(weights, infinite, wires, coupling=coupling).decomposition()
    pairs = [[wires.index(wire) for wire in op.wires] for op in ops if len(op.wires) == 2]
    assert len(pairs) == tm.to_openqasm(weights, RING, coupling=coupling).count("cx")
    assert on_neighbours(pairs) == (coupling == "line")
    tape = qml.tape.QuantumScript(ops, [qml.state()])
    [state] = qml.execute([tape], qml.device("default.qubit", wires=wires))
    assert distance(state, statevector(RING, weights, 8)) < 1e-12


@pytest.mark.slow
@pytest.mark.parametrize(
    ("gates", "device", "framework"),
    [("can", "lightning.qubit", "autograd"), ("unitary", "default.qubit", "jit")],
)
def test_trainable_weights_are_routed_and_keep_their_gradient(gates, device, framework):
    ansatz = tm.Ansatz("binary", 2, 1, 1, gates, size=4, homogeneous=False)
    weights, term = ansatz.init(seed=1, scale=1.0), qml.X(0) @ qml.Y(3)
    ops = tm.TMERA(qml.numpy.array(weights), ansatz, range(4), coupling="line").decomposition()
    assert on_neighbours(op.wires for op in ops if len(op.wires) == 2)

    @qml.qnode(qml.device(device))
    def circuit(weights):
        tm.TMERA(weights, ansatz, range(4), coupling="line")
        return qml.expval(term)

    expected = 4 * tm.energy_and_gradient(term, ansatz, weights)[1]
    assert distance(gradient_by(framework, circuit, weights), expected) < 1e-10


def test_the_noisy_device_counts_the_cnots_of_the_routing():
    def circuit(wires):
        tm.TMERA(ansatz.init(scale=1.0), ansatz, range(wires), coupling="line")
        return qml.expval(qml.Z(0))

    ansatz = tm.Ansatz("binary", 1, 1, 1)
    device = qml.device("tmera.cone", noise=tm.Noise(two_qubit=0.05))
    [tape], _ = qml.transforms.decompose(qml.tape.make_qscript(circuit)(4), max_expansion=1)
    assert qml.QNode(circuit, device)(4) == pytest.approx(qml.execute([tape], device)[0])
    with pytest.raises(qml.exceptions.DeviceError, match="With a coupling"):
        qml.QNode(circuit, device)(64)


def test_every_qubit_is_in_the_program_even_without_a_gate():
    text = tm.to_openqasm(RING.init(scale=0), RING, dialect="braket")
    assert all(f"q[{k}];" in text for k in range(8)) and "cnot" not in text


def test_what_has_no_whole_circuit_is_refused():
    weights, infinite = RING.init(), tm.Ansatz("binary", 3, 1, 1)
    with pytest.raises(ValueError, match="size=None"):
        tm.to_openqasm(weights, infinite)
    with pytest.raises(ValueError, match="coupling need a finite lattice"):
        tm.resources(tm.models.ising(), infinite, coupling="line")
    with pytest.raises(ValueError, match="routes the whole state"):
        tm.to_openqasm(weights, RING, [0, 1], coupling="line")
    with pytest.raises(ValueError, match="basis and average"):
        tm.to_openqasm(weights, RING, basis="X" * 8)
    with pytest.raises(ValueError, match="coupling must be one of 'all', 'line'"):
        tm.to_openqasm(weights, RING, coupling="ring")
    wide = tm.Ansatz("binary", 6, 4, 1, "full", size=64)
    with pytest.raises(ValueError, match="limit is 300,000"):
        tm.to_openqasm(wide.init(), wide)
