"""A repeated layer keeps its identities at, near and far from the identity."""

import numpy as np
import pennylane as qml
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from reference import CHAINS, direction, name, random_model, slope

import pennylane_tmera as tm
from pennylane_tmera.contraction import steady_state

SCALES = st.sampled_from([0, *10.0 ** np.arange(-9, 1)]) | st.floats(0, 1)


@pytest.mark.slow
@pytest.mark.parametrize("network", [*CHAINS, "square-3x3"], ids=name)
@settings(max_examples=4)
@example(scale=1e-6, real=False, disentanglers=True, seed=0)
@example(scale=1e-3, real=True, disentanglers=False, seed=0)
@given(scale=SCALES, real=st.booleans(), disentanglers=st.booleans(), seed=st.integers(0, 9))
def test_the_identities_of_a_repeated_layer(network, scale, real, disentanglers, seed):
    ansatz = tm.Ansatz(
        network, 1, 1, 1, scale_invariant=True, real=real, disentanglers=disentanglers
    )
    weights, model = ansatz.init(seed, scale), random_model(ansatz.dimension)
    sites, matrix = next(iter(model.terms.items()))
    rho = tm.density_matrix(list(sites), ansatz, weights, average=True)
    assert np.trace(rho) == pytest.approx(1, abs=1e-11)
    assert np.linalg.eigvalsh(rho)[0] > -1e-11
    ascended = tm.expval({sites: matrix}, ansatz, weights, average=True)
    assert ascended == pytest.approx(np.trace(rho @ matrix).real, abs=1e-10)
    if ansatz.dimension == 1:
        deep = tm.density_matrix(list(sites), *ansatz.unroll(weights, 50), average=True)
        assert abs(rho - deep).max() < 1e-9


@pytest.mark.parametrize("scale", [0, 1e-6, 1e-3])
@pytest.mark.parametrize("network", ["binary", "modified-binary", "ternary"])
def test_the_gradient_near_the_identity(network, scale):
    ansatz, model = tm.Ansatz(network, 2, 1, scale_invariant=True), random_model(1)
    weights = ansatz.init(0, scale)
    curve, velocity = direction(ansatz, weights)
    predicted = np.vdot(tm.energy_and_gradient(model, ansatz, weights)[1], velocity).real
    assert predicted == pytest.approx(
        slope(lambda t: tm.energy_density(model, ansatz, curve(t))), abs=1e-8
    )


@pytest.mark.slow
def test_a_solve_stays_above_the_exact_energy():
    ansatz = tm.Ansatz("ternary", layers=1, bond_qubits=1, scale_invariant=True)
    result = tm.solve(tm.models.j1j2(0.5), ansatz, seed=1, max_iterations=40)
    assert -0.375 - 1e-9 <= result.energy_density < -0.3


@pytest.mark.slow
def test_the_averaged_correlator_of_a_tree_ends():
    ansatz = tm.Ansatz("binary", 1, 1, scale_invariant=True, disentanglers=False)
    weights = ansatz.init(0, 1e-3)
    expected = tm.correlator(qml.Z(0), [1, 6], *ansatz.unroll(weights, 50))
    assert tm.correlator(qml.Z(0), [1, 6], ansatz, weights) == pytest.approx(expected, abs=1e-10)


def test_an_iteration_that_fails_raises(monkeypatch):
    monkeypatch.setattr(steady_state, "_KRYLOV", 1)
    monkeypatch.setattr(steady_state, "_RESTARTS", 1)
    ansatz = tm.Ansatz("binary", 1, 1, scale_invariant=True)
    with pytest.raises(ArithmeticError, match="steady state"):
        tm.energy_density(random_model(1), ansatz, ansatz.init(0, 1.0))
