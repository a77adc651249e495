"""Observables and correlators in place of the model."""

import numpy as np
import pennylane as qml
import pytest
from reference import hermitian, problem

import pennylane_tmera as tm

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
HOP = 1j * qml.FermiC(1) * qml.FermiA(4) - 1j * qml.FermiC(4) * qml.FermiA(1)


@pytest.mark.parametrize("options", [{}, {"size": 8}, {"symmetry": "u1", "axis": "X"}], ids=str)
@pytest.mark.parametrize(
    "observable", [qml.X(1) @ qml.Y(6) + 2, HOP, {(2, 0): hermitian(4)}], ids=type
)
def test_a_device_gives_the_value_of_the_engine(observable, options):
    _, ansatz, weights = problem("binary", **options)
    for translates in (False, True):
        measured = tm.measure(
            observable,
            ansatz,
            weights,
            "lightning.qubit",
            None,
            translates=translates,
            periodic=True,
        )
        assert measured.value == pytest.approx(
            tm.expval(observable, ansatz, weights, translates, periodic=True), abs=1e-10
        )


@pytest.mark.parametrize("average", ["enumerate", "sample", "auxiliary"])
def test_a_correlator_from_shots(average):
    _, ansatz, weights = problem("binary")
    measured = tm.measure(
        qml.Z(0) @ qml.Z(3), ansatz, weights, "tmera.cone", 40_000, average=average
    )
    [exact] = tm.correlator(qml.Z(0), [3], ansatz, weights)
    assert abs(measured.value - exact) < 4 * measured.stderr < abs(exact)


@pytest.mark.slow
def test_mitigation_serves_observables():
    ansatz = tm.Ansatz("binary", 1, 1, 1, "can", symmetry="z2")
    weights, observable = ansatz.init(seed=1, scale=0.3), qml.Z(0) @ qml.Z(5) + qml.X(0)
    device = qml.device("tmera.cone", noise=tm.Noise(two_qubit=4e-3, readout=0.04), seed=1)
    methods = ("readout", "symmetry", "zne")
    measured = tm.measure(observable, ansatz, weights, device, 300_000, mitigation=methods)
    exact = tm.expval(observable, ansatz, weights, True)
    assert abs(measured.value - exact) < 4 * measured.stderr < abs(measured.raw.value - exact)


def test_an_operator_on_a_finite_lattice_stays_a_hamiltonian():
    model, ansatz, weights = problem("binary", size=8, homogeneous=False)
    with pytest.warns(UserWarning, match="divided by the 8 sites.*translates=False"):
        measured = tm.measure(qml.Z(2), ansatz, weights, "lightning.qubit", None)
    assert measured.value == pytest.approx(tm.expval(qml.Z(2), ansatz, weights) / 8)
    pair = qml.X(0) @ qml.X(5)
    qnode = tm.cone_qnode(pair, ansatz, "lightning.qubit", translates=True, periodic=False)
    assert np.isclose(qnode(weights), tm.expval(pair, ansatz, weights, True, periodic=False))
    with pytest.raises(ValueError, match="this is a Hamiltonian"):
        tm.measure(model, ansatz, weights, "lightning.qubit", translates=False)


def test_a_fermi_operator_on_a_finite_lattice_is_a_hamiltonian_too():
    hops = HOP + 0.5 * qml.FermiC(0) * qml.FermiA(0)
    ansatz = tm.fit_ansatz(hops, tm.Ansatz("binary", 1, 1))
    weights = ansatz.init(seed=1, scale=1)
    expected = tm.expval(qml.jordan_wigner(hops), ansatz, weights) / 5
    assert tm.measure(hops, ansatz, weights, "tmera.cone", None).value == pytest.approx(expected)
    assert tm.cone_qnode(hops, ansatz, "tmera.cone")(weights) == pytest.approx(expected)
