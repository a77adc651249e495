from functools import partial

import numpy as np
import pennylane as qml
import pytest
from noisy_reference import ALL_RATES, noisy_state, template_channels
from reference import (
    CUSTOM,
    direction,
    hermitian,
    lattice_energy,
    name,
    problem,
    pruned_problem,
    slope,
    wires_of,
)

import pennylane_tmera as tm

NOISE = tm.Noise(**ALL_RATES)


def states_of(ansatz, weights, noise, size):
    wires = np.prod(size) * ansatz.site_qubits
    return partial(noisy_state, template_channels(ansatz, weights, noise, wires), noise)


def check(model, ansatz, weights, noise, size, period=None):
    """Compare the energy with the written-out channels, and the gradient with differences."""
    energy, gradient = tm.energy_and_gradient(model, ansatz, weights, noise=noise)
    expected = lattice_energy(model, size, states_of(ansatz, weights, noise, size), period)
    assert energy == pytest.approx(expected, abs=1e-10)
    assert abs(energy - tm.energy_density(model, ansatz, weights)) > 1e-5
    check_gradient(model, ansatz, weights, noise, gradient)


def check_gradient(model, ansatz, weights, noise, gradient):
    curve, velocity = direction(ansatz, weights)
    if weights.ndim == 2:  # What is not sent stays so.
        velocity[:, 6:-6] *= weights[:, 6:-6] != 0
    expected = slope(lambda t: tm.energy_density(model, ansatz, curve(t), noise=noise), 2e-4)
    assert np.vdot(gradient, velocity).real == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("native", ["ising", "cnot"])
@pytest.mark.parametrize("rate", ALL_RATES)
def test_each_rate(rate, native):
    model, ansatz, weights = pruned_problem("binary", 2, 1, 2, "can")
    check(model, ansatz, weights, tm.Noise(**{rate: 0.07}, native=native), (12,), (4,))


@pytest.mark.parametrize("native", ["ising", "cnot"])
@pytest.mark.parametrize(
    "options", [{"gates": "unitary"}, {"gates": "xx"}, {"gates": "cnot"}, {"real": True}], ids=str
)
def test_each_gate_set(options, native):
    noise = tm.Noise(**ALL_RATES, native=native)
    check(*problem("binary", 2, 1, 1, **options), noise, (12,), (4,))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("network", "options", "size", "period"),
    [
        ("modified-binary", {"bond_qubits": 2}, (16,), (8,)),
        ("ternary", {}, (18,), (9,)),
        ("dmera", {}, (20,), (4,)),
        (CUSTOM, {"layers": 1}, (18,), (6,)),
        ("binary", {"size": 8, "homogeneous": False}, (8,), None),
        ("binary", {"size": 4, "disentanglers": False, "bond_qubits": 2}, (4,), None),
        ("square-2x2", {"layers": 1}, (6, 6), (2, 2)),
        ("square-3x3", {"layers": 1, "size": (3, 6)}, (3, 6), (3, 3)),
    ],
    ids=name,
)
def test_each_network(network, options, size, period):
    check(*problem(network, gates="can", **options), NOISE, size, period)


def test_sites_of_two_qubits():
    _, ansatz, weights = problem("binary", 1, 2, gates="can", site_qubits=2)
    check(tm.Model(hermitian(16), levels=4), ansatz, weights, NOISE, (6,), (2,))


@pytest.mark.slow
def test_a_repeated_layer_is_the_limit_of_many():
    model, ansatz, weights = problem("binary", 2, gates="can", scale_invariant=True)
    energy, gradient = tm.energy_and_gradient(model, ansatz, weights, noise=NOISE)
    deep = ansatz.unroll(weights, 30)
    assert energy == pytest.approx(tm.energy_density(model, *deep, noise=NOISE), abs=1e-10)
    check_gradient(model, ansatz, weights, NOISE, gradient)
    for average in (False, True):
        actual, expected = (
            tm.correlator(qml.Y(0), [5], *state, average, connected=True, noise=NOISE)
            for state in ((ansatz, weights), deep)
        )
        assert actual == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize(
    ("network", "layers", "size", "sites"),
    [("modified-binary", 2, (16,), [(9,), (3,)]), ("square-2x2", 1, (8, 8), [(4, 1), (1, 2)])],
)
def test_observables(network, layers, size, sites):
    _, ansatz, weights = pruned_problem(network, layers, 2, 1, "can")
    rho, matrix = states_of(ansatz, weights, NOISE, size)(wires_of(sites, size)), hermitian(4)
    assert np.allclose(tm.density_matrix(sites, ansatz, weights, noise=NOISE), rho, 0, 1e-10)
    actual = tm.expval({tuple(sites): matrix}, ansatz, weights, noise=NOISE)
    assert actual == pytest.approx(np.trace(matrix @ rho).real, abs=1e-10)
    p = np.linalg.eigvalsh(rho)
    assert tm.entropy(sites, ansatz, weights, noise=NOISE) == pytest.approx(-p @ np.log(p))


def test_a_perfect_machine_and_noiseless_calls_in_between_change_nothing():
    model, ansatz, weights = problem("binary", gates="can")
    clean, noisy = (tm.energy_density(model, ansatz, weights, noise=n) for n in (None, NOISE))
    assert tm.energy_density(model, ansatz, weights, noise=tm.Noise()) == clean
    assert tm.energy_density(model, ansatz, weights, noise=NOISE) == noisy


@pytest.mark.slow
def test_what_cannot_be_noisy_is_refused():
    model, ansatz, weights = problem("binary", gates="full")
    with pytest.raises(ValueError, match="gates='can'"):
        tm.energy_density(model, ansatz, weights, noise=NOISE)
    with pytest.raises(TypeError, match=r"tm\.Noise\(two_qubit"):
        tm.energy_density(*problem("binary"), noise=2e-3)
    with pytest.raises(ValueError, match="fewer steps"):
        tm.energy_density(*problem("binary", 2, 2, 4), noise=NOISE, max_memory=1e6)
