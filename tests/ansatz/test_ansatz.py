import numpy as np
import pennylane as qml
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import GATE_SETS, hard_gates, problem, statevector

import pennylane_tmera as tm

ONE_GATE = tm.Ansatz("binary", 1, 1, disentanglers=False)


def fidelity(a, b):
    return abs(np.vdot(a, b))


@given(hard_gates(), st.sampled_from(["can", "cnot"]))
def test_conversion_round_trips_up_to_a_phase(gate, gates):
    other, angles = ONE_GATE.convert([gate], gates)
    [back] = other.convert(angles, "unitary")[1]
    assert abs(back * np.vdot(back, gate) / 4 - gate).max() < 1e-11


@given(st.tuples(*[st.floats(-7, 7)] * 3))
def test_conversion_picks_the_smallest_two_qubit_angles(angles):
    gate = qml.matrix(
        qml.IsingXX(angles[0], [0, 1])
        @ qml.IsingYY(angles[1], [0, 1])
        @ qml.IsingZZ(angles[2], [0, 1])
    )
    smallest = abs((np.array(angles) + np.pi / 2) % np.pi - np.pi / 2)
    assert np.allclose(
        np.sort(abs(ONE_GATE.convert([gate], "can")[1][0, 6:9])), np.sort(smallest), atol=1e-11
    )


@pytest.mark.parametrize("source", GATE_SETS[:4])
@pytest.mark.parametrize("target", ["unitary", "can", "cnot", "full"])
def test_conversion_keeps_the_state(source, target):
    _, ansatz, weights = problem("modified-binary", 2, 2, 2, source)
    states = statevector(ansatz, weights, 8), statevector(*ansatz.convert(weights, target), 8)
    assert fidelity(*states) == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize(
    ("options", "changes"),
    [
        ({"disentanglers": False}, {"disentanglers": True}),
        ({"gates": "xx"}, {"steps": 3}),
        ({}, {"bond_qubits": 2}),
        ({"gates": "cnot", "bond_qubits": 2, "layers": 3}, {"bond_qubits": 3}),
        ({"gates": "full", "layers": 3}, {"bond_qubits": 3}),
        ({}, {"gates": "full", "bond_qubits": 2}),
        ({"bond_qubits": 2}, {"layers": 3}),
        ({"bond_qubits": 2}, {"pairs": "all-to-all"}),
        ({"bond_qubits": 2, "pairs": "random"}, {"steps": 2}),
        ({"size": 8, "real": True}, {"homogeneous": False, "real": False}),
    ],
)
def test_growth_keeps_the_state(options, changes):
    _, ansatz, weights = problem("binary", **options)
    other, grown = ansatz.grow(weights, **changes)
    assert all(getattr(other, name) == value for name, value in changes.items())
    assert fidelity(statevector(ansatz, weights, 8), statevector(other, grown, 8)) == pytest.approx(
        1, abs=1e-12
    )


@pytest.mark.parametrize("symmetry", [None, "z2"])
@pytest.mark.parametrize("network", ["binary", "modified-binary"])
def test_real_gates_stay_rotations_as_the_bonds_grow(network, symmetry):
    _, ansatz, weights = problem(network, 3, 2, 2, real=True, symmetry=symmetry)
    other, grown = ansatz.grow(weights, bond_qubits=3)
    assert other.real and grown.dtype == float
    states = (tm.density_matrix(range(3), *state) for state in ((ansatz, weights), (other, grown)))
    assert np.allclose(*states, atol=1e-12)


def test_growth_in_two_dimensions_and_with_noise():
    _, ansatz, weights = problem("square-2x2")
    state = statevector(ansatz, weights, 16)
    exact, noisy = (
        statevector(*ansatz.grow(weights, bond_qubits=2, noise=x), 16) for x in (0, 1e-3)
    )
    assert fidelity(state, exact) == pytest.approx(1, abs=1e-12)
    assert 0.99 < fidelity(state, noisy) < 1 - 1e-8


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"layers": 2}, "layers cannot go from 3 to 2"),
        ({"bond_qubits": 1}, "bond_qubits cannot go"),
        ({"bond_qubits": 3, "steps": 2}, "steps must be at least"),
        ({"network": "ternary"}, "cannot hold this one"),
        ({"gates": "xx"}, "cannot be converted"),
    ],
)
def test_growth_refuses_to_lose_the_state(changes, message):
    _, ansatz, weights = problem("binary", 3, 2, 2)
    with pytest.raises((TypeError, ValueError), match=message):
        ansatz.grow(weights, **changes)


def test_what_people_type_gives_the_same_ansatz():
    typed = tm.Ansatz("Modified_Binary", np.int64(3), [2, 3, 3], np.int32(2), "CAN")
    plain = tm.Ansatz("modified-binary", 3, (2, 3, 3), 2, "can")
    assert len({typed, plain}) == 1
    assert typed.qubits == tm.Ansatz(layers=3).qubits == (1, 2, 3, 3)


@pytest.mark.parametrize("gates", GATE_SETS)
def test_init_is_seeded_and_starts_from_the_identity(gates):
    ansatz = tm.Ansatz("binary", 2, 2, gates=gates)
    first, again, other = (np.concatenate(ansatz.init(seed), axis=None) for seed in (3, 3, 4))
    assert np.array_equal(first, again) and not np.allclose(first, other)
    assert abs(statevector(ansatz, ansatz.init(scale=0), 4)[0]) == pytest.approx(1)


def test_pairs_say_which_qubits_couple():
    def pairs(**options):
        ansatz = tm.Ansatz("binary", 2, 2, 1, **options)
        ops = tm.TrotterTensor(ansatz.init(), ansatz, 2, 1, range(4)).decomposition()
        return [tuple(op.wires) for op in ops]

    assert pairs() == [(0, 1), (2, 3), (1, 2)]
    assert sorted(pairs(pairs="all-to-all")) == [(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3)]
    assert pairs(pairs=[(3, 0), (1, 2)]) == [(3, 0), (1, 2)]
    # Saved weights rely on these very pairs.
    assert pairs(pairs="random") == [(3, 2), (1, 0), (3, 1), (0, 2)]
    assert pairs(pairs="random", pairs_seed=1) != pairs(pairs="random")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"network": "trinary"}, "Did you mean"),
        ({"layers": 0}, "layers must be an integer from 1"),
        ({"layers": 10**6}, "layers must be an integer from 1 to 1000"),
        ({"layers": 2.5}, "layers must be an integer"),
        ({"steps": True}, "steps must be an integer"),
        ({"bond_qubits": (2, 3)}, "one entry per layer"),
        ({"layers": 2, "bond_qubits": (3, 3)}, "at most 2"),
        ({"gates": "cz"}, "gates must be one of"),
        ({"disentanglers": "no"}, "True or False"),
        ({"size": (128, 128)}, "a number of sites"),
        ({"homogeneous": False}, "needs a finite lattice"),
        ({"scale_invariant": True, "layers": 2}, "as many qubits"),
        ({"scale_invariant": True, "size": 128}, "Leave out size"),
        ({"real": True, "gates": "can"}, "real=True needs"),
        ({"pairs": [(0, 0)]}, "different qubits"),
        ({"pairs": [(0, 1), (0, 6)]}, "names qubit 6"),
        ({"pairs": [(4, 5)]}, "without a gate"),
    ],
)
def test_a_bad_ansatz_is_refused(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        tm.Ansatz(**options)


def test_weights_too_large_to_hold_are_refused():
    with pytest.raises(ValueError, match="The weights of this ansatz take"):
        tm.Ansatz(bond_qubits=8, gates="full").init()
