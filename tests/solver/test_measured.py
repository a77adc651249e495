"""Solving with every number measured on a device."""

from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pennylane as qml
import pytest
from reference import problem

import pennylane_tmera as tm

ISING = tm.models.ising(1.25)
TINY = tm.Ansatz("binary", 1, 1, 1)


@pytest.mark.slow
@pytest.mark.parametrize("gates", ["unitary", "can"])
def test_measured_gradients_follow_the_engines_iterates(gates):
    model, ansatz, start = problem("modified-binary", gates=gates)
    exact, measured = (
        tm.solve(
            model,
            ansatz,
            start,
            max_iterations=5,
            optimizer=tm.RiemannianLBFGSOptimizer(),
            device=device,
        )
        for device in (None, "lightning.qubit")
    )
    assert np.allclose(
        measured.history.energy_density, exact.history.energy_density, atol=1e-9, rtol=0
    )
    assert np.allclose(measured.weights, exact.weights, atol=1e-8, rtol=0)


@pytest.mark.slow
def test_with_shots_a_cold_start_ends_within_two_percent():
    ansatz = tm.Ansatz("modified-binary", 2, 1, 1, real=True)  # The benchmark has complex gates.
    result = tm.solve(ISING, ansatz, device="tmera.cone", shots=10_000, max_iterations=40)
    energy = tm.energy_density(ISING, ansatz, result.weights)
    assert energy < 0.98 * -1.44489
    assert abs(result.energy_density - energy) < 4 * result.stderr < 0.03
    assert result.energy_density != result.history.energy_density[-1]


@pytest.mark.slow
def test_the_announced_cost_is_what_the_device_sees_and_the_budget_holds(capsys):
    device = qml.device("default.qubit", seed=0)
    with device.tracker as tracker:
        result = tm.solve(ISING, TINY, device=device, shots=100, max_shots=50_000)
    circuits, shots = (int(x[1] - x[0]) for x in (result.history.circuits, result.history.shots))
    assert f"{circuits:,} circuits and {shots:,} shots" in capsys.readouterr().err
    assert (result.circuits, result.shots) == (
        tracker.totals["executions"],
        tracker.totals["shots"],
    )
    assert 50_000 - shots < result.shots <= 50_000

    longer = tm.solve(ISING, TINY, device=device, shots=100, max_shots=50_000, max_iterations=99)
    assert longer.status == "shot-budget" and longer.shots <= 50_000


@pytest.mark.slow
def test_a_device_error_loses_no_finished_step(monkeypatch):
    device = qml.device("lightning.qubit")

    def fail(*_, **__):
        raise RuntimeError("out of ions")

    def callback(result):
        if len(result.history) == 2:
            monkeypatch.setattr(device, "execute", fail)

    with pytest.warns(UserWarning, match="out of ions"):
        result = tm.solve(ISING, TINY, device=device, callback=callback)
    assert (result.status, len(result.history)) == ("device-error", 2)
    assert np.array_equal(
        result.weights, tm.solve(ISING, TINY, device="lightning.qubit", max_iterations=2).weights
    )
    with pytest.raises(RuntimeError, match="out of ions"):
        tm.solve(ISING, TINY, device=device)


def test_spsa_measures_three_energies_a_step():
    ansatz = tm.Ansatz("binary", 1, 1, 1, "can")
    result = tm.solve(
        ISING,
        ansatz,
        device="tmera.cone",
        shots=100,
        optimizer=qml.SPSAOptimizer(4),
        max_iterations=4,
    )
    assert np.diff(result.history.shots).tolist() == [300] * 3


@pytest.mark.slow
def test_circuits_on_an_executor_do_not_depend_on_its_workers():
    def solved(executor, shots):
        with executor:
            return tm.solve(
                ISING,
                TINY,
                device="lightning.qubit",
                shots=shots,
                max_iterations=2,
                executor=executor,
            ).weights

    assert np.array_equal(
        solved(ThreadPoolExecutor(3), 200),
        solved(ProcessPoolExecutor(1, get_context("spawn")), 200),
    )
    serial = tm.solve(ISING, TINY, device="lightning.qubit", max_iterations=2).weights
    assert np.allclose(solved(ThreadPoolExecutor(2), None), serial, atol=1e-12)


@pytest.mark.parametrize(
    "name", ["default.qubit", "lightning.qubit", "default.mixed", "tmera.cone"]
)
def test_copies_of_a_device_draw_their_own_shots(name):
    model, ansatz, weights = problem("binary", 1)
    device = qml.device(name, seed=0)
    with ThreadPoolExecutor(2) as pool:
        values = {
            tm.measure(model, ansatz, weights, device, 1000, seed, executor=pool).value
            for seed in range(3)
        }
    assert len(values) == 3
