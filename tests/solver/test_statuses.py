"""A status is true, and names the one argument that would let the solve go on."""

import pennylane as qml
import pytest

import pennylane_tmera as tm

ISING = tm.models.ising()
#: Its gradients take few circuits.
TINY = tm.Ansatz("binary", 1, 1, 1, "can", disentanglers=False, symmetry="z2", real=True)
MEASURED = {"device": "lightning.qubit", "shots": 100, "progress": False}


@pytest.mark.parametrize("optimizer", [None, tm.RiemannianLBFGSOptimizer()])
def test_a_flat_sector_at_the_energy_0_is_no_failed_line_search(optimizer):
    ansatz = tm.Ansatz("binary", 2, 2, size=4, symmetry="z2", charge=1)
    result = tm.solve(tm.Model(-qml.Z(0) @ qml.Z(1)), ansatz, optimizer=optimizer)
    assert result.energy_density == pytest.approx(0, abs=1e-12)
    assert result.status in ("converged", "stationary-start")


@pytest.mark.slow
def test_a_noisy_solve_says_converged_only_once_it_gains_no_more():
    ansatz, noise = tm.Ansatz("binary", 2, 2, 1, "can"), tm.Noise(readout=1e-6)
    first = tm.solve(ISING, ansatz, ansatz.init(scale=1.0), noise=noise)
    again = tm.solve(ISING, first.ansatz, first.weights, noise=noise, max_iterations=200)
    assert first.status == "converged" and len(first.history) > 400
    assert first.energy_density - again.energy_density < 1e-6


@pytest.mark.slow
def test_a_search_that_memory_stops_asks_for_memory():
    result = tm.solve(ISING, max_memory=1e5, max_seconds=86_400, tolerance=1e-6)
    assert (result.status, result.limited_by) == ("converged", "memory")
    assert "raise max_memory" in str(result)


@pytest.mark.slow
def test_a_search_names_one_remedy():
    for iterations in (50, 400, 600):
        printout = str(tm.solve(ISING, qubits=3, max_iterations=iterations))
        assert ("raise qubits" in printout) != ("raise max_iterations" in printout)


@pytest.mark.parametrize("starts", [1, 2])
def test_shots_that_set_the_number_of_steps_are_named(starts):
    result = tm.solve(ISING, TINY, max_shots=6000 * starts, starts=starts, **MEASURED)
    assert result.status == "shot-budget" and result.stderr > 0


@pytest.mark.slow
def test_a_stop_costs_no_step_of_the_shots_and_changes_no_bit(tmp_path):
    options = MEASURED | {"max_shots": 12_000}
    whole = tm.solve(ISING, TINY, **options)
    options["checkpoint"] = tmp_path / "c"
    assert tm.solve(ISING, TINY, callback=lambda _: True, **options).status == "interrupted"
    resumed = tm.solve(ISING, TINY, **options)
    assert len(resumed.history) == len(whole.history) > 1
    assert (resumed.energy_density, resumed.shots) == (whole.energy_density, whole.shots)
