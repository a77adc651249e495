"""``max_seconds``, on a clock that only evaluations of the energy advance."""

import time

import numpy as np
import pennylane as qml
import pytest

import pennylane_tmera as tm

ISING, SMALL = tm.models.ising(), tm.Ansatz("modified-binary", 3, 2, 1)


@pytest.mark.slow
@pytest.mark.parametrize("starts", [1, 3])
def test_a_solve_keeps_its_time_and_goes_on_later(starts, clock, tmp_path):
    options = {"max_seconds": 90, "starts": starts, "checkpoint": tmp_path / "c"}
    first = tm.solve(ISING, SMALL, **options)
    assert first.status == "time-budget" and 81 <= time.time() <= 99
    assert len(first.history) > 50 / starts
    second = tm.solve(ISING, SMALL, **options)
    assert second.energy_density < first.energy_density and 162 <= time.time() <= 198


def test_a_scan_shares_its_time_among_the_values(clock):
    results = tm.scan(tm.models.ising, [1.2, 1.1, 1.0], SMALL, max_seconds=150)
    assert 135 <= time.time() <= 165
    assert [len(result.history) > 15 for result in results] == [True] * 3


@pytest.mark.parametrize("seconds", [0, -1, float("nan"), "1"])
def test_a_bad_time_is_refused(seconds):
    with pytest.raises((TypeError, ValueError), match="max_seconds"):
        tm.solve(ISING, SMALL, max_seconds=seconds)


@pytest.mark.slow
def test_a_search_on_a_long_chain_uses_its_time_and_leaves_its_smallest_ansatz(clock):
    sites = 64
    result = tm.solve(qml.spin.transverse_ising("chain", [sites]), max_seconds=150)
    exact = -np.linalg.svd(np.eye(sites) + np.eye(sites, k=1), compute_uv=False).mean()
    assert 135 <= time.time() <= 165 and 0 < result.energy_density - exact < 1e-3
