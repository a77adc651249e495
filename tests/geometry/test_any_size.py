"""Networks on lattices that they do not tile, against the whole statevector."""

import itertools
import math

import numpy as np
import pennylane as qml
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import (
    CHAINS,
    direction,
    hermitian,
    reduced,
    slope,
    statevector,
    wires_of,
)

import pennylane_tmera as tm
from pennylane_tmera.ansatz.ansatz import stack_of

PLANES = ["square-2x2", "square-3x3", "plaquettes"]


@st.composite
def ansaetze(draw, most=12, **fixed):
    """A network on any lattice of a few qubits."""
    network = draw(st.sampled_from(CHAINS + PLANES))
    if network in PLANES:
        size = draw(st.sampled_from([s for s in np.ndindex(6, 6) if 2 <= math.prod(s) <= most]))
        periodic = draw(st.tuples(st.booleans(), st.booleans()))
    else:
        size, periodic = draw(st.integers(2, most)), draw(st.booleans())
    options = {
        "layers": draw(st.integers(1, 4)),
        "bond_qubits": draw(st.integers(1, 1 if network == "dmera" else 2)),
        "steps": 1,
        "homogeneous": draw(st.booleans()),
    }
    return tm.Ansatz(network, size=size, periodic=periodic, **options | fixed)


def shape_of(ansatz):
    return tuple(np.atleast_1d(ansatz.size).tolist())


def bonds(ansatz):
    """Return the wires of neighbouring sites, across the boundaries too."""
    shape = shape_of(ansatz)
    pairs = {
        tuple(sorted(wires_of([site, np.add(site, step)], shape)))
        for site, step in itertools.product(np.ndindex(shape), np.eye(len(shape), dtype=int))
    }
    return sorted(pair for pair in pairs if pair[0] != pair[1])


def random_hamiltonian(ansatz):
    terms = (qml.Hermitian(hermitian(4, k), pair) for k, pair in enumerate(bonds(ansatz)))
    return qml.sum(*terms, 0.3 * qml.Y(0))


def state_of(ansatz, weights):
    return statevector(ansatz, weights, math.prod(shape_of(ansatz)) * ansatz.site_qubits)


def energy_of(state, hamiltonian):
    terms = (qml.matrix(term) @ reduced(state, list(term.wires)) for term in hamiltonian.operands)
    return sum(map(np.trace, terms)).real / math.log2(len(state))


@pytest.mark.slow
@settings(max_examples=40)
@given(ansaetze(most=16))
def test_the_energy_and_its_gradient_are_those_of_the_statevector(ansatz):
    hamiltonian, weights = random_hamiltonian(ansatz), ansatz.init(seed=1, scale=1.0)
    energy, gradient = tm.energy_and_gradient(hamiltonian, ansatz, weights)
    assert energy == pytest.approx(energy_of(state_of(ansatz, weights), hamiltonian), abs=1e-12)
    curve, velocity = direction(ansatz, weights)
    expected = slope(lambda t: tm.energy_density(hamiltonian, ansatz, curve(t)))
    assert np.vdot(gradient, velocity).real == pytest.approx(expected, abs=1e-9)


@pytest.mark.slow
@settings(max_examples=25)
@given(ansaetze(most=9), st.sampled_from(["unitary", "can", "full"]))
def test_observables_and_cones_are_those_of_the_statevector(ansatz, gates):
    ansatz, weights = ansatz.convert(ansatz.init(seed=2, scale=1.0), gates)
    state, last = state_of(ansatz, weights), math.prod(shape_of(ansatz)) - 1
    ends = reduced(state, [0, last])
    assert np.allclose(tm.density_matrix([0, last], ansatz, weights), ends)
    product = qml.X(0) @ qml.Y(last)
    expected = np.trace(qml.matrix(product) @ ends).real
    assert tm.expval(product, ansatz, weights) == pytest.approx(expected, abs=1e-12)

    half = list(range((last + 1) // 2))
    spectrum = np.linalg.eigvalsh(reduced(state, half))
    entropy = -sum(p * np.log(p) for p in spectrum if p > 1e-15)
    assert tm.entropy(half, ansatz, weights) == pytest.approx(entropy, abs=1e-9)

    wires = tm.CausalCone.num_wires_needed(ansatz, [0, last], reset=False)
    cone = tm.CausalCone(weights, ansatz, [0, last], range(wires), reset=False)
    tape = qml.tape.QuantumScript([cone], [qml.density_matrix([0, 1])])
    assert wires <= last + 1
    assert np.allclose(qml.execute([tape], qml.device("default.qubit"))[0], ends)


@pytest.mark.parametrize("network", CHAINS, ids=str)
def test_no_tensor_reaches_across_an_open_end(network):
    """On a long chain, the two ends then share no cone, and are in a product state."""
    for size in range(57, 61):
        stack = stack_of(tm.Ansatz(network, 2, 1, size=size, periodic=False))
        for layer in (1, 2):
            spans = [np.ptp(tensor.sites) for tensor in stack.layer(layer).tensors]
            assert max(spans) <= 3
    ansatz = tm.Ansatz(network, 2, 1, 1, size=59, periodic=False, homogeneous=False)
    ends = tm.density_matrix([0, 58], ansatz, ansatz.init(scale=1.0)).reshape((2,) * 4)
    assert np.allclose(ends, np.einsum("aibi,jcjd->acbd", ends, ends))


@pytest.mark.parametrize("network", ["binary", "ternary", "dmera"])
@pytest.mark.parametrize("size", [7, 11, 13])
def test_every_bond_of_a_ring_lies_in_a_tensor(network, size):
    layer = stack_of(tm.Ansatz(network, 1, 1, size=size)).layer(1)
    for k in range(size):
        assert any({(k,), ((k + 1) % size,)} <= set(tensor.sites) for tensor in layer.tensors)


@pytest.mark.slow
@settings(max_examples=30)
@given(ansaetze(most=10, homogeneous=False), st.sampled_from(["z2", "u1"]), st.data())
def test_a_symmetric_state_lies_in_any_sector(plain, symmetry, data):
    count = math.prod(shape_of(plain))
    ones = data.draw(st.integers(0, count))
    charge = ones % 2 if symmetry == "z2" else ones - count // 2
    ansatz = tm.Ansatz(**vars(plain) | {"symmetry": symmetry, "charge": charge})
    state = state_of(ansatz, ansatz.init(seed=3, scale=1.0))
    counts = np.array([k.bit_count() for k in range(2**count)])
    inside = counts % 2 == ones % 2 if symmetry == "z2" else counts == ones
    assert np.linalg.norm(state[inside]) == pytest.approx(1)


@pytest.mark.parametrize("size", [5, 6, 7, 10])
@pytest.mark.parametrize("periodic", [False, True])
def test_singlets_fill_any_chain(size, periodic):
    ansatz = tm.Ansatz("binary", 4, 2, size=size, periodic=periodic, symmetry="su2")
    state = state_of(ansatz, ansatz.init(scale=1.0)).reshape((2,) * size)
    swaps = sum(np.vdot(state, state.swapaxes(*p)) for p in itertools.combinations(range(size), 2))
    assert swaps + size * (4 - size) / 4 == pytest.approx(0.75 * (size % 2))


CHANGES = [
    {"layers": 4},
    {"bond_qubits": 3},
    {"steps": 3},
    {"homogeneous": False},
    {"disentanglers": True},
    {"gates": "full", "layers": 3, "bond_qubits": 3},
]


@pytest.mark.slow
@pytest.mark.parametrize("changes", CHANGES, ids=str)
@pytest.mark.parametrize("symmetry", [None, "z2", "u1"])
def test_growth_keeps_the_state(changes, symmetry):
    lattices = [("binary", 7, False), ("binary", 10, True), ("modified-binary", 9, False)]
    for network, size, periodic in [*lattices, ("ternary", 8, True)]:
        options = {"size": size, "periodic": periodic, "symmetry": symmetry}
        ansatz = tm.Ansatz(
            network, 2, 2, 1, disentanglers="disentanglers" not in changes, **options
        )
        weights = ansatz.init(seed=4, scale=1.0)
        overlap = np.vdot(state_of(ansatz, weights), state_of(*ansatz.grow(weights, **changes)))
        assert abs(overlap) == pytest.approx(1)


@pytest.mark.parametrize("network", ["binary", "modified-binary", "ternary"])
@pytest.mark.parametrize("periodic", [False, True])
def test_a_state_of_the_infinite_chain_keeps_its_bulk_on_a_finite_one(network, periodic):
    infinite = tm.Ansatz(network, 2, 2, 1)
    weights = infinite.init(seed=5, scale=1.0)
    finite, moved = infinite.grow(weights, size=61, periodic=periodic, homogeneous=False)
    assert (finite.size, finite.periodic, finite.homogeneous) == (61, periodic, False)
    bulk = tm.density_matrix([26, 27], infinite, weights)
    assert np.allclose(tm.density_matrix([26, 27], finite, moved), bulk)


@pytest.mark.slow
@pytest.mark.parametrize("size, periodic", [(5, False), (7, True), (9, False)])
def test_noise_is_that_of_the_noisy_circuit(size, periodic):
    ansatz = tm.Ansatz("binary", 3, 2, 1, "can", size=size, periodic=periodic, homogeneous=False)
    hamiltonian, weights = random_hamiltonian(ansatz), ansatz.init(seed=6, scale=1.0)
    faint = tm.energy_density(hamiltonian, ansatz, weights, noise=tm.Noise(two_qubit=1e-13))
    assert faint == pytest.approx(energy_of(state_of(ansatz, weights), hamiltonian), abs=1e-10)
    noise = tm.Noise(two_qubit=0.02, one_qubit=0.003, readout=0.01)
    device = qml.device("tmera.cone", noise=noise)
    measured = tm.measure(hamiltonian, ansatz, weights, device, shots=None).value
    assert tm.energy_density(hamiltonian, ansatz, weights, noise=noise) == pytest.approx(measured)


def test_shared_weights_do_not_grow_with_the_chain():
    short, long = (tm.Ansatz("binary", 2, 2, size=n, periodic=False) for n in (41, 401))
    assert short.shape == long.shape


@pytest.mark.parametrize(
    "options, message",
    [
        ({"periodic": False}, "needs a finite lattice"),
        ({"size": 5, "periodic": (True, False)}, "one such for each"),
        ({"size": 1}, "two qubits"),
        ({"size": 2**20 + 1}, "at most 65536 sites"),
        ({"size": 5, "periodic": False, "symmetry": "u1", "charge": 4}, "from -2 to 3"),
    ],
)
def test_impossible_lattices_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        tm.Ansatz("binary", **options)
