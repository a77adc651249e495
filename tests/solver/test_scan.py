import csv
import itertools
import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from reference import blas_threads, distance
from threadpoolctl import threadpool_limits

import pennylane_tmera as tm
from pennylane_tmera.solver import turns

ANSATZ, VALUES = tm.Ansatz("modified-binary", 3, 2, 1), [1.25, 1.0, 0.75]


@pytest.fixture
def solves(monkeypatch):
    """The descents in the order in which they begin, and the BLAS threads of each."""
    log, begin = [], turns.Stepper.begin

    def recorded(stepper):
        log.append((stepper._descent, blas_threads()))
        begin(stepper)

    monkeypatch.setattr(turns.Stepper, "begin", recorded)
    return log


def test_each_point_starts_from_its_neighbour_and_keeps_its_best(solves, tmp_path):
    options = {"max_iterations": 20, "csv": tmp_path / "t.csv", "save": tmp_path / "out"}
    results = tm.scan(tm.models.ising, VALUES, ANSATZ, **options)
    descents = [descent for descent, _ in solves]
    solved = [descent.result() for descent in descents]
    assert [r.model.name for r in solved] == [f"ising(g={g:g})" for g in VALUES + VALUES[1::-1]]
    for descent, before in zip(descents[1:], solved):
        assert np.array_equal(descent.start, before.weights)
    rows = csv.DictReader((tmp_path / "t.csv").read_text().splitlines())
    for index, (result, row) in enumerate(zip(results, rows, strict=True)):
        assert result.energy_density == min(
            r.energy_density for r in solved if r.model is result.model
        )
        assert (float(row["value"]), float(row["energy_density"])) == (
            VALUES[index],
            result.energy_density,
        )
        assert np.array_equal(tm.load(tmp_path / "out" / f"{index:03}.npz").weights, result.weights)


def test_several_starts_give_the_best_on_one_blas_thread_each(solves):
    with threadpool_limits(2), ThreadPoolExecutor(2) as pool:
        result = tm.solve(
            tm.models.heisenberg(), ANSATZ, max_iterations=10, starts=3, executor=pool
        )
    energies = {descent.value for descent, _ in solves}
    assert len(energies) == 3 and result.energy_density == min(energies)
    assert all(threads == {1} for _, threads in solves)


def fail_at(count, error, monkeypatch):
    """Let a given number of solves succeed, and the next raise an error."""
    begin, calls = turns.Stepper.begin, itertools.count()

    def failing(stepper):
        if next(calls) == count:
            raise error
        begin(stepper)

    monkeypatch.setattr(turns.Stepper, "begin", failing)


@pytest.mark.filterwarnings("ignore:A descent failed")
@pytest.mark.parametrize("error", [KeyboardInterrupt, ArithmeticError])
def test_a_scan_that_is_cut_short_returns_what_it_has(error, monkeypatch, tmp_path):
    fail_at(2, error, monkeypatch)
    with pytest.warns(UserWarning, match="2 of 3 points. The first value it lacks is 0.75"):
        results = tm.scan(tm.models.ising, VALUES, ANSATZ, max_iterations=5, csv=tmp_path / "t")
    assert [result.status for result in results] == ["max-iterations"] * 2
    assert (tmp_path / "t").read_text().count("max-iterations") == 2


def test_a_start_that_fails_on_an_executor_loses_no_other(solves, monkeypatch):
    fail_at(1, MemoryError, monkeypatch)
    with pytest.warns(UserWarning, match="MemoryError"), ThreadPoolExecutor(2) as pool:
        result = tm.solve(tm.models.ising(), ANSATZ, max_iterations=30, starts=2, executor=pool)
    [(finished, _)] = solves
    assert (result.status, result.energy_density) == ("failed", finished.value)


def test_results_that_cannot_be_saved_are_returned(tmp_path):
    (tmp_path / "001.npz").mkdir()
    with pytest.warns(UserWarning, match="not all saved"):
        assert len(tm.scan(tm.models.ising, VALUES, ANSATZ, max_iterations=1, save=tmp_path)) == 3


@pytest.mark.slow
def test_a_dask_scan_survives_the_loss_of_a_worker_and_equals_the_serial_one():
    from dask.distributed import Client, LocalCluster

    options = {"max_iterations": 150, "starts": 2}
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Client(cluster) as client,
    ):
        pids, killed = client.run(os.getpid), []

        def kill_a_busy_worker():
            for _ in range(3000):
                if busy := [worker for worker, tasks in client.processing().items() if tasks]:
                    os.kill(pids[busy[0]], signal.SIGKILL)
                    return killed.append(busy[0])
                time.sleep(0.01)

        killer = threading.Thread(target=kill_a_busy_worker)
        killer.start()
        results = tm.scan(
            tm.models.ising, VALUES, ANSATZ, client.get_executor(pure=False), **options
        )
        killer.join()
    assert killed
    serial = tm.scan(tm.models.ising, VALUES, ANSATZ, **options)
    assert distance([r.weights for r in results], [r.weights for r in serial]) == 0


@pytest.mark.parametrize(
    ("model", "values", "options", "message"),
    [
        (tm.models.ising(), VALUES, {}, "without brackets"),
        (tm.models.ising, [], {}, "at least one value"),
        (tm.models.ising, itertools.count(), {}, "at most 10,000 values"),
        (tm.models.ising, VALUES, {"starts": 10**9}, "Lower starts"),
        (tm.models.ising, [1, np.nan], {}, "must be a finite"),
        (tm.models.ising, VALUES, {"csv": "/no/such/directory/t.csv"}, "Cannot write"),
    ],
)
def test_a_bad_scan_is_refused_before_any_solve(model, values, options, message, solves):
    with pytest.raises((TypeError, ValueError, OSError), match=message):
        tm.scan(model, values, ANSATZ, **options)
    assert not solves
