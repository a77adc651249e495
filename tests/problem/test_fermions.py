"""Hops of any range, and fixed numbers of particles, against exact diagonalisation."""

import operator
import warnings
from functools import reduce

import numpy as np
import pennylane as qml
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import direction, slope, statevector

import pennylane_tmera as tm

c, a = qml.FermiC, qml.FermiA


def total(terms):
    return reduce(operator.add, terms)


def hop(i, j, amplitude=-1.0):
    return amplitude * c(i) * a(j) + np.conj(amplitude) * c(j) * a(i)


def ring(count):
    """Return complex hops round a ring, one across it, and an interaction."""
    pairs = [*((k, (k + 1) % count) for k in range(count)), (1, count - 2)]
    hops = (hop(i, j, complex(0.3 + 0.1 * i, 0.7)) for i, j in pairs)
    return total(hops) + 0.4 * c(0) * a(0) * c(count - 1) * a(count - 1)


def sparse(fermions, count):
    return qml.jordan_wigner(fermions, ps=True).to_mat(range(count), format="csr")


def exact_energy(fermions, ansatz, weights, count):
    state = statevector(ansatz, weights, count)
    return np.vdot(state, sparse(fermions, count) @ state).real / count


@pytest.mark.slow
@settings(max_examples=14)
@given(
    st.integers(10, 14),
    st.sampled_from(["binary", "modified-binary", "ternary"]),
    st.sampled_from([None, "z2", "u1"]),
    st.integers(1, 3),
    st.integers(1, 2),
    st.booleans(),
    st.data(),
)
def test_long_hops_have_the_energy_of_the_statevector(
    count, network, symmetry, layers, block, periodic, data
):
    particles = data.draw(st.integers(1, count - 1)) if symmetry == "u1" else None
    model = tm.FiniteModel(ring(count), particles=particles)
    sector = {"symmetry": "z2", "charge": count % 2} if symmetry == "z2" else {}
    options = {"size": count, "homogeneous": False, "periodic": periodic, "site_qubits": block}
    shape = tm.Ansatz(network, layers, 2 if symmetry else 1, 1, **options, **sector)
    ansatz = tm.fit_ansatz(model, shape, pad=False)
    weights = ansatz.init(seed=1, scale=1.0)
    energy, gradient = tm.energy_and_gradient(model, ansatz, weights)
    assert energy == pytest.approx(exact_energy(ring(count), ansatz, weights, count), abs=1e-12)
    curve, velocity = direction(ansatz, weights)
    expected = slope(lambda t: tm.energy_density(model, ansatz, curve(t)))
    assert np.vdot(gradient, velocity).real == pytest.approx(expected, abs=1e-9)


@pytest.mark.slow
def test_strings_pass_in_both_pictures(picture):
    model = tm.FiniteModel(ring(13), particles=5)
    ansatz = tm.fit_ansatz(model, tm.Ansatz("modified-binary", 3, 2, 1))
    weights = ansatz.init(seed=2, scale=1.0)
    expected = exact_energy(ring(13), ansatz, weights, 13)
    assert tm.energy_density(model, ansatz, weights) == pytest.approx(expected, abs=1e-12)


@pytest.mark.slow
def test_hops_cross_a_plane():
    lattice = qml.spin.generate_lattice("rectangle", [2, 8])
    fermions = total(hop(i, j, 0.5 + 0.2j * i) for i, j in lattice.edges_indices)
    model = tm.FiniteModel(fermions, lattice=lattice, particles=7)
    for network in ("modified-binary", "square-2x2"):
        ansatz = tm.fit_ansatz(model, tm.Ansatz(network, 2, 1, 1))
        weights = ansatz.init(seed=3, scale=1.0)
        expected = exact_energy(fermions, ansatz, weights, 16)
        assert tm.energy_density(model, ansatz, weights) == pytest.approx(expected, abs=1e-12)


@pytest.mark.slow
def test_circuits_and_noise_see_the_whole_string():
    model = tm.FiniteModel(ring(9), particles=4)
    ansatz = tm.fit_ansatz(model, tm.Ansatz("binary", 2, 1, 1, "can"))
    weights = ansatz.init(seed=4, scale=1.0)
    exact = tm.measure(model, ansatz, weights, "default.qubit", shots=None, reset=False)
    assert exact.value == pytest.approx(exact_energy(ring(9), ansatz, weights, 9))
    assert tm.resources(model, ansatz).register_qubits == 9
    noise = tm.Noise(two_qubit=0.02, reset=0.01, readout=0.03)
    noisy = tm.measure(model, ansatz, weights, qml.device("tmera.cone", noise=noise), shots=None)
    assert tm.energy_density(model, ansatz, weights, noise=noise) == pytest.approx(noisy.value)


@pytest.mark.slow
def test_a_long_ring_costs_no_more_than_its_bonds():
    """The hop that closes it equals the one without a string, times the total parity."""
    count = 101
    model = tm.FiniteModel(total(hop(k, (k + 1) % count) for k in range(count)), particles=50)
    ansatz = tm.fit_ansatz(model, tm.Ansatz("binary", 6, 1, 1))
    weights = ansatz.init(seed=5, scale=1.0)
    pairs = [(k, (k + 1) % count, -0.5 if k < count - 1 else 0.5) for k in range(count)]
    spins = qml.sum(*(x * (qml.X(i) @ qml.X(j) + qml.Y(i) @ qml.Y(j)) for i, j, x in pairs))
    expected = tm.energy_density(spins, ansatz, weights)
    assert tm.energy_density(model, ansatz, weights, max_memory=2e7) == pytest.approx(expected)


@pytest.mark.slow
def test_a_solve_keeps_its_particles(tmp_path):
    particles = 2
    fermions = total(hop(k, (k + 1) % 8) for k in range(8))
    model = tm.FiniteModel(fermions, particles=particles)
    ansatz = tm.fit_ansatz(model, tm.Ansatz("binary", 3, 4, gates="full"))
    tm.solve(model, ansatz, max_iterations=150).save(tmp_path / "ring.npz")
    result = tm.load(tmp_path / "ring.npz")
    exact = np.sort(-2 * np.cos(2 * np.pi * np.arange(8) / 8))[:particles].sum() / 8
    assert exact - 1e-12 < result.energy_density < exact + 1e-3
    assert result.model.particles == particles
    energy = tm.energy_density(result.model, result.ansatz, result.weights)
    assert energy == pytest.approx(result.energy_density)


def test_a_solve_reports_the_energy_of_a_string_with_a_mean():
    """A term under a string has no constant that could be split off."""
    word = qml.prod(*map(qml.Z, range(1, 9))) @ qml.X(9)
    hamiltonian = sum(x @ word for x in (qml.X(0), qml.Y(0), qml.Z(0))) + qml.prod(
        *map(qml.Z, range(10))
    )
    ansatz = tm.Ansatz("binary", 1, 1, size=10, homogeneous=False)
    result = tm.solve(hamiltonian, ansatz, ansatz.init(scale=1.0), max_iterations=2)
    state = statevector(ansatz, result.weights, 10)
    expected = np.vdot(state, hamiltonian.sparse_matrix(range(10)) @ state).real / 10
    assert result.energy_density == pytest.approx(expected)


def test_particles_need_an_ansatz_and_a_model_that_keep_them():
    plain = tm.Ansatz("binary", 2, 2, size=4, homogeneous=False)
    with pytest.raises(ValueError, match="symmetry='u1', charge=-1"):
        tm.solve(tm.FiniteModel(ring(4), particles=1), plain)
    with pytest.raises(ValueError, match="breaks symmetry='u1'"):
        tm.solve(tm.FiniteModel(qml.spin.transverse_ising("chain", [4]), particles=1))
    with pytest.raises(ValueError, match="particles"):
        tm.FiniteModel(ring(4), particles=5)


def test_orbitals_may_be_counted_from_one():
    chain = total(hop(k, k + 1) for k in range(1, 4))
    assert tm.FiniteModel(chain).labels == (1, 2, 3, 4)


def test_a_model_on_a_ring_warns_that_it_is_antiperiodic():
    ansatz = tm.Ansatz("binary", 2, 2, size=4, homogeneous=False)
    with pytest.warns(UserWarning, match="antiperiodic.*FiniteModel"):
        tm.solve(tm.Model(hop(0, 1)), ansatz, max_iterations=0)


def test_the_entropy_of_orbitals_apart_warns_of_their_strings():
    ansatz = tm.fit_ansatz(ring(4), tm.Ansatz("binary", 1, 1))
    with pytest.warns(UserWarning, match="Jordan–Wigner"):
        tm.entropy([0, 2], ansatz, ansatz.init())


def test_a_scan_over_the_number_of_particles_is_refused():
    with pytest.raises(ValueError, match="same particles, got 1 and 2"):
        tm.scan(lambda count: tm.FiniteModel(ring(5), particles=count), [1, 2])


def test_particles_that_a_model_does_not_conserve_are_named():
    pairing = hop(0, 1) + c(0) * c(1) + a(1) * a(0)
    with pytest.raises(ValueError, match=r"changes the number of particles.*Leave out particles"):
        tm.solve(tm.FiniteModel(pairing, particles=1))


@pytest.mark.slow
def test_noise_that_leads_below_the_sector_is_warned_of():
    def filled(potential):
        energy = total(potential * c(k) * a(k) for k in range(3))
        return tm.FiniteModel(hop(0, 1) + hop(1, 2) + energy, particles=3)

    ansatz = tm.fit_ansatz(filled(2), tm.Ansatz("binary", 1, 1))
    options = {"noise": tm.Noise(readout=0.01), "max_iterations": 2}
    with pytest.warns(UserWarning, match="lowers the energy from 2 to 1.98"):
        tm.solve(filled(2), ansatz, **options)
    with pytest.warns(UserWarning, match="no bound for this sector"):
        tm.scan(filled, [2], ansatz, **options)
    with warnings.catch_warnings(action="error"):
        assert tm.solve(filled(-2), ansatz, **options).energy_density == pytest.approx(-1.98)
