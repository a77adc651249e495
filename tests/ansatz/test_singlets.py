"""States of partial swaps on singlets: their spin, their gradient, growth and conversion."""

from functools import partial

import numpy as np
import pennylane as qml
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import CUSTOM, lattice_energy, reduced, slope, statevector

import pennylane_tmera as tm

singlets = partial(tm.Ansatz, symmetry="su2")


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def total_spin(state):
    """Return ⟨S²⟩ and ⟨Sᶻ⟩, and how far the state is from an eigenstate of S²."""
    count = len(state).bit_length() - 1
    tensor = state.reshape((2,) * count)
    squared = count * (4 - count) / 4 * tensor
    for first in range(count):
        for second in range(first):
            squared = squared + tensor.swapaxes(first, second)
    mean = np.vdot(tensor, squared).real
    along_z = abs(state) ** 2 @ [count / 2 - k.bit_count() for k in range(len(state))]
    return mean, along_z, np.linalg.norm(squared - mean * tensor)


def invariant_model(ansatz):
    """Return unequal bonds, and on a chain a chiral term, which is complex."""
    swap = qml.SWAP.compute_matrix()
    if ansatz.dimension == 2:
        return tm.Model({((0, 0), (0, 1)): swap, ((0, 0), (1, 0)): 0.6 * swap})
    left, right = np.kron(swap, np.eye(2)), np.kron(np.eye(2), swap)
    return tm.Model({(0, 1): swap, (0, 1, 2): 0.4j * (left @ right - right @ left)})


def spins(ansatz):
    return int(np.prod(ansatz.size)) * ansatz.site_qubits


def state_of(ansatz, weights):
    return statevector(ansatz, weights, spins(ansatz))


FINITE = [
    (singlets("binary", 3, 2, size=8), 0),
    (singlets("binary", 1, 1, size=6), 0),
    (singlets("binary", 3, 2, size=8, charge=1), 1),
    (singlets("binary", 2, 2, gates="cnot", size=8, homogeneous=False, charge=1), 1),
    (singlets("binary", 3, 2, size=8, homogeneous=False, charge=3), 3),
    (singlets("modified-binary", 2, 2, size=8, charge=2), 2),
    (singlets("ternary", 2, 1, size=9), 0.5),
    (singlets("ternary", 2, 3, size=9, charge=1.5), 1.5),
    (singlets("dmera", 2, 2, 1, size=8), 0),
    (singlets("square-3x3", 1, 1, size=(3, 3)), 0.5),
    slow(singlets(CUSTOM, 2, 2, size=12, pairs="random"), 0),
    slow(singlets("binary", 4, 4, 1, size=16, homogeneous=False), 0),
    slow(singlets("square-2x2", 2, 2, 1, size=(4, 4), charge=1), 1),
]


@pytest.mark.parametrize(("ansatz", "spin"), FINITE)
def test_any_weights_give_the_total_spin_and_the_energy_of_the_circuit(ansatz, spin):
    weights, model = ansatz.init(seed=1, scale=1.0), invariant_model(ansatz)
    state = state_of(ansatz, weights)
    assert total_spin(state) == pytest.approx((spin * (spin + 1), spin, 0), abs=1e-10)
    expected = lattice_energy(model, np.atleast_1d(ansatz.size), partial(reduced, state))
    assert tm.energy_density(model, ansatz, weights) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    "ansatz",
    [
        singlets("binary", 3, 2, 1),
        singlets("binary", 2, 2, 1, size=8, homogeneous=False, charge=1),
        slow(singlets("ternary", 1, 1, scale_invariant=True)),
        slow(singlets("modified-binary", 2, 2, 6)),
    ],
)
@pytest.mark.parametrize("noise", [None, slow(tm.Noise(0.01, per_angle=0.02, reset=0.03))])
def test_the_gradient_is_that_of_finite_differences(ansatz, noise):
    model, weights = invariant_model(ansatz), ansatz.init(seed=1, scale=1.0)
    velocity = np.random.default_rng(2).normal(size=weights.shape)

    def energy(step):
        return tm.energy_density(model, ansatz, weights + step * velocity, noise=noise)

    _, gradient = tm.energy_and_gradient(model, ansatz, weights, noise=noise)
    assert np.vdot(gradient, velocity) == pytest.approx(slope(energy, 1e-4), abs=1e-8)


def test_no_site_of_an_infinite_chain_has_a_moment():
    ansatz = singlets("binary", 5, 2)
    weights = ansatz.init(seed=0, scale=1.0)
    for site in (0, 5):
        assert tm.density_matrix([site], ansatz, weights) == pytest.approx(np.eye(2) / 2, abs=1e-13)


@pytest.mark.parametrize(
    ("ansatz", "changes"),
    [
        (singlets("binary", 3, 2, 1, size=8, charge=1), {"steps": 3, "homogeneous": False}),
        (singlets("binary", 1, 2, 1, size=8), {"layers": 3}),
        (singlets("binary", 2, 2, 1, size=6), {"gates": "cnot"}),
        (singlets("binary", 3, 2, 1, "cnot", size=8, charge=1), {"gates": "can", "steps": 2}),
        (singlets("binary", 2, 2, 2, size=8, disentanglers=False), {"disentanglers": True}),
        (singlets("binary", 3, 2, 2, size=8, charge=1), {"bond_qubits": 4}),
        (singlets("binary", 2, 2, 1, size=8), {"layers": 3, "bond_qubits": 4, "pairs": "random"}),
        (singlets("ternary", 2, 1, 1, size=9), {"bond_qubits": 3}),
        (singlets("binary", 2, 2, 1, size=8, homogeneous=False, charge=3), {"layers": 3}),
        (singlets("binary", 1, 2, 1, size=7, periodic=False), {"layers": 3}),
        slow(singlets("modified-binary", 2, 2, 2, size=16), {"layers": 3, "bond_qubits": 4}),
        slow(singlets("square-2x2", 1, 2, 1, size=(4, 4)), {"layers": 2}),
    ],
)
def test_growth_keeps_the_state_and_the_symmetry(ansatz, changes):
    weights = ansatz.init(seed=1, scale=1.0)
    larger, grown = ansatz.grow(weights, **changes)
    assert (larger.symmetry, grown.shape) == ("su2", larger.shape)
    assert larger.gates == changes.get("gates", ansatz.gates)
    assert abs(np.vdot(state_of(ansatz, weights), state_of(larger, grown))) == pytest.approx(1)


@pytest.mark.slow
@settings(max_examples=25)
@given(
    st.sampled_from([("binary", n) for n in range(2, 12)] + [("dmera", 7), ("square-2x2", (3, 3))]),
    st.booleans(),
    st.booleans(),
    st.integers(1, 3),
    st.integers(0, 1),
)
def test_any_size_has_its_spin_and_grows_and_converts(lattice, periodic, shared, layers, extra):
    network, size = lattice
    spin = np.prod(size) % 2 / 2 + extra
    options = {"size": size, "periodic": periodic, "homogeneous": shared and not extra}
    ansatz = singlets(network, layers, 2, 1, charge=spin, **options)
    weights = ansatz.init(seed=1, scale=1.0)
    state = state_of(ansatz, weights)
    assert total_spin(state) == pytest.approx((spin * (spin + 1), spin, 0), abs=1e-10)
    changes = {"bond_qubits": 4, "homogeneous": False, "layers": layers + 1}
    for other in (ansatz.grow(weights, **changes), ansatz.convert(weights, "unitary")):
        assert abs(np.vdot(state, state_of(*other))) == pytest.approx(1)


@pytest.mark.parametrize("lattice", [{}, {"size": 6}])
def test_growth_refuses_gates_that_would_lose_the_symmetry(lattice):
    ansatz = singlets("binary", 2, 2)
    with pytest.raises(ValueError, match=r"got gates='full'.*use ansatz\.convert"):
        ansatz.grow(ansatz.init(), gates="full", **lattice)


def test_growth_refuses_a_spin_that_shared_tensors_cannot_pass_down():
    ansatz = singlets("binary", 1, 2, size=7, charge=1.5)
    with pytest.raises(ValueError, match="spreads its charge in another way"):
        ansatz.grow(ansatz.init(), layers=2)


@pytest.mark.parametrize("gates", ["unitary", "can", "cnot", "full"])
@pytest.mark.parametrize(
    "ansatz",
    [singlets("binary", 3, 2, size=8, charge=1), slow(singlets("ternary", 2, 1, size=9))],
)
def test_conversion_gives_ordinary_gates_with_the_same_state(ansatz, gates):
    weights = ansatz.init(seed=1, scale=1.0)
    other, converted = ansatz.convert(weights, gates)
    assert (other.symmetry, other.gates) == (None, gates)
    assert abs(np.vdot(state_of(ansatz, weights), state_of(other, converted))) == pytest.approx(1)


@pytest.mark.slow
def test_an_unrolled_state_tends_to_the_scale_invariant_one():
    ansatz = singlets("binary", 2, 2, 1, scale_invariant=True)
    model, weights = invariant_model(ansatz), ansatz.init(seed=1, scale=1.0)
    unrolled = tm.energy_density(model, *ansatz.unroll(weights, 40))
    assert unrolled == pytest.approx(tm.energy_density(model, ansatz, weights), abs=1e-9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bond_qubits": 3}, "turns 3 qubits into 4. Use an even bond_qubits, such as 2"),
        ({"network": "ternary", "bond_qubits": 1}, "Use the network 'binary' with bond_qubits=2"),
        ({"network": "square-3x3", "layers": 1}, "'square-2x2' with bond_qubits=2"),
        ({"charge": 1}, "needs a finite lattice"),
        ({"size": 8, "charge": 0.5}, "an even number of spins can have, such as 0 or 1"),
        ({"size": 8, "charge": 0.3}, "must be a total spin"),
        ({"size": 8, "charge": -1}, "at least 0"),
        ({"size": 8, "charge": 5}, "at most 4"),
        ({"size": 16, "charge": 1}, "homogeneous=False"),
        ({"gates": "full"}, "partial swaps"),
        ({"real": True}, "Leave out real"),
        ({"axis": "X"}, "Leave out axis"),
    ],
)
def test_what_cannot_be_a_spin_state_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        singlets(**{"network": "binary", "layers": 3, "bond_qubits": 2} | arguments)


def bond(*couplings):
    return sum(j * p(0) @ p(1) for j, p in zip(couplings, (qml.X, qml.Y, qml.Z)))


@pytest.mark.parametrize(
    ("terms", "named"),
    [
        (bond(1, 1, 0.5), r"0.5 Z\(0\) Z\(1\)\. Use symmetry='u1', axis='Z'"),
        (bond(1.5, 1, 1), r"1.5 X\(0\) X\(1\)\. Use symmetry='u1', axis='X'"),
        (bond(1, 1, 1) + 1e-6 * qml.Y(0), r"1e-06 Y\(0\)"),
        (qml.X(0) @ qml.X(1) + qml.Y(0) @ qml.Y(1), r"1 (X\(0\) X|Y\(0\) Y)\(1\)"),
    ],
)
def test_a_model_that_breaks_the_symmetry_is_refused_by_its_term(terms, named):
    ansatz = singlets("binary", 2, 2, symmetry="SU(2)")
    with pytest.raises(ValueError, match=f"breaks symmetry='su2' with its term {named}"):
        tm.energy_density(tm.Model(terms), ansatz, ansatz.init())
