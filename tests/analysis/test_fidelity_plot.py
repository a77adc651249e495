"""The plot of fidelity against CNOTs."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from reference import statevector

import pennylane_tmera as tm


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.mark.slow
def test_a_preparation_is_drawn_with_its_smaller_budgets():
    result = tm.prepare(np.random.default_rng(0).normal(size=64), max_cnots=20, max_iterations=30)
    cnots, fidelities = tm.plot.fidelity(result).lines[0].get_data()
    assert len(cnots) > 1 and np.all(np.diff(cnots) > 0)
    assert (cnots[-1], fidelities[-1]) == (result.cnots, result.fidelity)


@pytest.mark.slow
def test_solves_are_compared_with_a_given_state():
    ansatze = [tm.Ansatz("binary", layers, 1, 1, size=4) for layers in (2, 1)]
    results = [tm.solve(tm.models.ising(), ansatz, max_iterations=5) for ansatz in ansatze]
    states = [statevector(result.ansatz, result.weights, 4) for result in results]
    cnots, fidelities = tm.plot.fidelity(results, states[0]).lines[0].get_data()
    assert list(cnots) == [1 + 1 + 3 + 3, 1 + 2 + 2 + 3 + 3]
    assert fidelities == pytest.approx([abs(np.vdot(*states)) ** 2, 1])
    with pytest.raises(ValueError, match="Pass the state"):
        tm.plot.fidelity(results)
    with pytest.raises(TypeError, match="results must"):
        tm.plot.fidelity([])
