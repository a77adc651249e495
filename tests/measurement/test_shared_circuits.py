"""A list of observables, measured with shared circuits."""

import numpy as np
import pennylane as qml
import pytest
from reference import NETWORKS, hermitian, name, problem

import pennylane_tmera as tm

X, Y, Z = qml.X, qml.Y, qml.Z
ANSATZ = tm.Ansatz("binary", layers=2, bond_qubits=1, steps=1)
STATE = ANSATZ, ANSATZ.init(seed=1, scale=1.0)
LISTED = [
    X(0) @ Y(1) + 2 * qml.I(0),
    1e-6 * Z(0),
    Y(0) @ Z(2),
    3 * qml.I(0),
    {(4, 3): hermitian(4)},
]


@pytest.mark.slow
@pytest.mark.parametrize("network", NETWORKS[:-1], ids=name)
def test_each_estimate_is_that_of_its_observable(network):
    model, ansatz, weights = problem(network, layers=1)
    site = Y(0) if ansatz.dimension == 1 else Y([(0, 0)])
    energy, spin = tm.measure([model, site], ansatz, weights, "tmera.cone", shots=None)
    assert energy.value == pytest.approx(tm.energy_density(model, ansatz, weights), abs=1e-10)
    assert spin.value == pytest.approx(tm.expval(site, ansatz, weights, average=True), abs=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("translates", "average"), [(False, "auto"), (True, "enumerate"), (True, "auxiliary")]
)
def test_observables_on_different_sites_keep_their_constants_and_units(translates, average):
    measured = tm.measure(LISTED, *STATE, "tmera.cone", None, 0, average, translates=translates)
    exact = [tm.expval(each, *STATE, average=translates) for each in LISTED]
    assert [each.value for each in measured] == pytest.approx(exact, rel=1e-9)


def test_words_that_commute_take_one_circuit_and_get_all_the_shots():
    listed, device = [Z(1), Z(2), Z(1) @ Z(2)], qml.device("lightning.qubit", seed=0)
    with qml.Tracker(device) as tracker:
        measured = tm.measure(listed, *STATE, device, 10_000, translates=False)
    assert (tracker.totals["executions"], tracker.totals["shots"]) == (1, 10_000)
    for observable, estimate in zip(listed, measured):
        exact = tm.expval(observable, *STATE)
        assert estimate.stderr == pytest.approx(np.sqrt((1 - exact**2) / 10_000), rel=0.05)
        assert abs(estimate.value - exact) < 4 * estimate.stderr


def test_neighbouring_sites_share_a_cone_and_distant_ones_do_not():
    def circuits(*sites):
        return tm.measure([*map(Z, sites)], *STATE, "tmera.cone", translates=False)[0].circuits

    assert (circuits(1, 2), circuits(1, 3)) == (1, 2)


@pytest.mark.slow
def test_each_estimate_is_mitigated():
    ansatz = tm.Ansatz("binary", 1, 1, 1, "xx", symmetry="z2")
    state, listed = (ansatz, ansatz.init(scale=0.5)), [Z(0) + qml.I(0), X(0) @ X(1), Z(0) @ Z(1)]
    device = qml.device("tmera.cone", noise=tm.Noise(two_qubit=4e-3, readout=0.04), seed=0)
    measured = tm.measure(listed, *state, device, 400_000, mitigation="readout,symmetry,zne")
    for observable, estimate in zip(listed, measured):
        exact = tm.expval(observable, *state, average=True)
        noisy = tm.expval(observable, *state, average=True, noise=device.noise)
        assert abs(estimate.value - exact) < 4 * estimate.stderr < 0.06
        assert abs(estimate.raw.value - noisy) < 4 * estimate.raw.stderr + 0.01


def test_an_empty_list_is_refused_and_constants_need_no_circuit():
    with pytest.raises(ValueError, match="empty"):
        tm.measure([], *STATE, "tmera.cone")
    [constant] = tm.measure([2 * qml.I(0)], *STATE, "tmera.cone")
    assert (constant.value, constant.circuits) == (2, 0)


def test_an_observable_that_is_taken_for_a_hamiltonian_is_told_of_translates():
    ansatz = tm.Ansatz("binary", 1, 1, 1, size=4, symmetry="u1")
    with pytest.raises(ValueError, match="translates=False"):
        tm.measure([X(0) @ Y(1) @ Z(2)], ansatz, ansatz.init(), "tmera.cone")
