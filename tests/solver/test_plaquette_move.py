"""The search's move from one of the paper's planar networks into plaquettes."""

import math

import pytest

import pennylane_tmera as tm
from pennylane_tmera.ansatz.ansatz import stack_of
from pennylane_tmera.solver.search.space import Space
from pennylane_tmera.solver.search.spec import SearchSpec
from pennylane_tmera.solver.search.strategy import Strategy
from pennylane_tmera.solver.settings import Settings

pytestmark = pytest.mark.slow
MODEL = tm.models.heisenberg(dimension=2)


def next_round(network, qubits):
    """Return a converged state of a network, and the larger copy that the search tries first."""
    result = tm.solve(MODEL, tm.Ansatz(network, 1, 1, 2, real=True), tolerance=1e-5)
    space = Space(SearchSpec([MODEL], qubits, None, 0, 1, Settings()))
    strategy = Strategy(space, 0, 1, 1e-8, work_left=lambda: math.inf)
    strategy.best.ansatz, strategy.best.result = result.ansatz, result
    strategy.memory.started = 2  # The opening is over.
    assert strategy.plan()
    return result, strategy.grown


@pytest.mark.parametrize(
    ("old", "new"), [("square-2x2", tm.plaquettes(2)), ("square-3x3", tm.plaquettes(3))]
)
def test_the_state_is_kept_and_the_new_disentanglers_lower_its_energy(old, new):
    result, grown = next_round(old, qubits=None)
    assert grown.move == "plaquettes" and stack_of(grown.ansatz).network == new
    start = tm.energy_density(MODEL, grown.ansatz, grown.start)
    assert start == pytest.approx(result.energy_density, abs=1e-4)
    # The start is near a saddle, which takes some 20 iterations to leave.
    after = tm.solve(MODEL, grown.ansatz, grown.start, max_iterations=60).energy_density
    assert MODEL.exact_energy_density < after < result.energy_density - 5e-4


def test_the_move_keeps_within_the_qubits():
    _, grown = next_round("square-2x2", qubits=10)
    assert grown.ansatz.network == "square-2x2"
