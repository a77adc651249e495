"""Every kind of solve behaves alike, since one loop runs them all."""

import errno
import itertools
import logging
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest
from reference import blas_threads
from threadpoolctl import threadpool_limits

import pennylane_tmera as tm
from pennylane_tmera._parallel import one_blas_thread, workers
from pennylane_tmera.contraction.engine import Engine
from pennylane_tmera.solver import turns
from pennylane_tmera.solver.objectives import energy
from pennylane_tmera.solver.stepper import Stepper

ISING, SMALL, NOISE = tm.models.ising(), tm.Ansatz("binary", 2, 1, 1), tm.Noise(two_qubit=2e-3)
FIELDS = [1.2, 1.0]

KINDS = {
    "descent": lambda **options: [tm.solve(ISING, SMALL, max_iterations=30, **options)],
    "starts": lambda **options: [tm.solve(ISING, SMALL, max_iterations=9, starts=3, **options)],
    "pruning": lambda **options: [
        tm.solve(ISING, SMALL, max_iterations=30, noise=NOISE, **options)
    ],
    "search": lambda **options: [tm.solve(ISING, qubits=4, max_iterations=30, **options)],
    "scan": lambda **options: tm.scan(tm.models.ising, FIELDS, SMALL, max_iterations=8, **options),
    "scan of a search under noise": lambda **options: tm.scan(
        tm.models.ising, FIELDS, qubits=3, max_iterations=9, noise=NOISE, **options
    ),
}
every_kind = pytest.mark.parametrize("run", KINDS.values(), ids=KINDS)
pytestmark = pytest.mark.filterwarnings("ignore:The scan stopped")


def energies(results):
    return [result.energy_density for result in results]


def at_call(count, action):
    calls = itertools.count(1)
    return lambda _: next(calls) == count and action()


def press_ctrl_c():
    raise KeyboardInterrupt


@every_kind
@pytest.mark.parametrize("stop", [lambda: True, press_ctrl_c], ids=["True", "Ctrl-C"])
def test_it_stops_saves_one_file_that_loads_and_goes_on_exactly(run, stop, tmp_path):
    path = tmp_path / "run.npz"
    for _ in range(2):
        part = run(checkpoint=path, callback=at_call(7, stop))
        assert "interrupted" in [result.status for result in part] or len(part) > 1
        assert energies(np.atleast_1d(tm.load(path))) == energies(part)
    resumed, whole = run(checkpoint=path), run()
    assert os.listdir(tmp_path) == ["run.npz"]
    for result, expected in zip(resumed, whole, strict=True):
        assert np.array_equal(result.weights, expected.weights)
        assert (result.status, len(result.history)) == (expected.status, len(expected.history))


@every_kind
def test_the_error_of_a_callback_reaches_the_caller_after_a_save(run, tmp_path):
    with pytest.raises(ZeroDivisionError):
        run(checkpoint=tmp_path / "c", callback=at_call(5, lambda: 1 / 0))
    assert len(np.atleast_1d(tm.load(tmp_path / "c"))[0].history) == 5


@every_kind
def test_an_error_in_a_descent_keeps_what_was_found(run, monkeypatch):
    seen, step = [], Stepper.step

    def failing(stepper):
        if len(seen) == 5:
            raise MemoryError
        return step(stepper)

    monkeypatch.setattr(Stepper, "step", failing)
    with pytest.warns(UserWarning, match="MemoryError"):
        [result] = run(callback=seen.append)
    assert (result.status, result.energy_density) == ("failed", seen[-1].energy_density)


@every_kind
def test_an_executor_changes_nothing_even_if_workers_report_after_each_step(run, monkeypatch):
    monkeypatch.setattr(turns, "_REPORT_SECONDS", 0)
    here, apart = [], []
    with ThreadPoolExecutor(2) as pool:
        results = run(executor=pool, callback=apart.append)
    assert energies(results) == energies(run(callback=here.append))
    assert len(apart) == len(here)


@every_kind
def test_the_log_says_what_was_tried_and_why_it_stopped(run, caplog, capsys):
    with caplog.at_level(logging.INFO, logger="pennylane_tmera"):
        run(progress=True)
    *descents, last = caplog.messages
    assert descents and all("iterations (" in message for message in descents)
    assert last.startswith("Stopped: ") and "max-iterations" in last
    assert "%|" in capsys.readouterr().err


def test_a_problem_is_set_up_once_for_all_starts_and_values(monkeypatch):
    built, build = [], Engine.__init__
    monkeypatch.setattr(Engine, "__init__", lambda *args: (built.append(1), build(*args))[1])
    ansatz = tm.Ansatz("ternary", 1, 1, 3)
    tm.scan(tm.models.ising, [1.3, 1.2, 1.1], ansatz, starts=3, max_iterations=1)
    assert len(built) == 1


def test_no_start_is_set_up_once_the_time_is_over(clock):
    assert tm.solve(ISING, SMALL, starts=200, max_seconds=20).status == "time-budget"
    assert 20 <= time.time() <= 23


@pytest.mark.parametrize("noise", [None, NOISE])
def test_late_values_of_a_scan_cost_one_energy_each(noise, clock):
    fields = np.linspace(1.5, 0.5, 30)
    results = tm.scan(tm.models.ising, fields, SMALL, starts=2, max_seconds=5, noise=noise)
    assert len(results) == 30 and time.time() <= 5 + 30 + 2


def test_a_checkpoint_is_written_by_the_clock_and_not_for_each_solve(tmp_path, monkeypatch):
    saves, replace = [], os.replace
    monkeypatch.setattr(os, "replace", lambda *paths: (saves.append(paths), replace(*paths)))
    monkeypatch.setattr(time, "monotonic", lambda: 0.0)
    fields = np.linspace(1.5, 0.5, 12)
    tm.scan(tm.models.ising, fields, SMALL, max_iterations=2, checkpoint=tmp_path / "c")
    assert len(saves) == 2


def test_a_scan_goes_on_from_its_first_save_if_the_disk_was_full_later(tmp_path, monkeypatch):
    run, replace = KINDS["scan of a search under noise"], os.replace

    def full_after_one_save(source, target):
        if os.path.exists(target):
            raise OSError(errno.ENOSPC, "No space left on device")
        replace(source, target)

    with monkeypatch.context() as patch, pytest.warns(UserWarning, match="not saved"):
        patch.setattr(os, "replace", full_after_one_save)
        first = run(checkpoint=tmp_path / "c")
    assert energies(run(checkpoint=tmp_path / "c")) == energies(first)


def test_a_file_that_another_problem_writes_meanwhile_is_left_alone(tmp_path):
    path, other = tmp_path / "c", tm.solve(tm.models.ising(2), SMALL, max_iterations=1)
    with pytest.warns(UserWarning, match="another call has written"):
        result = tm.solve(
            ISING, SMALL, max_iterations=4, checkpoint=path, callback=lambda _: other.save(path)
        )
    assert len(result.history) == 4 and tm.load(path).model.name == other.model.name


@pytest.mark.slow
def test_the_scratch_file_of_a_killed_save_is_removed(tmp_path):
    script = (
        "import os, sys, pennylane_tmera as tm; os.fsync = lambda _: os._exit(9);"
        "tm.solve(tm.models.ising(), tm.Ansatz('binary', 2, 1, 1), checkpoint=sys.argv[1])"
    )
    assert subprocess.run([sys.executable, "-c", script, tmp_path / "c"]).returncode == 9
    assert [name.endswith(".tmp") for name in os.listdir(tmp_path)] == [True]
    tm.solve(ISING, SMALL, max_iterations=1, checkpoint=tmp_path / "c")
    assert os.listdir(tmp_path) == ["c"]


@pytest.mark.parametrize(("least_flops", "threads"), [(1e30, 1), (0, 2)])
def test_blas_gets_its_threads_only_for_large_products(least_flops, threads, monkeypatch):
    monkeypatch.setattr(energy, "_THREADED_FLOPS", least_flops)
    seen = set()
    with threadpool_limits(2):
        before = blas_threads()
        tm.solve(ISING, SMALL, max_iterations=1, callback=lambda _: seen.update(blas_threads()))
        assert blas_threads() == before
    assert max(seen) == min(threads, max(before))


def test_overlapping_solves_give_blas_its_threads_back():
    with threadpool_limits(2):
        before, first, second = blas_threads(), one_blas_thread(), one_blas_thread()
        first.__enter__()
        second.__enter__()
        assert blas_threads() == {1}
        first.__exit__(None, None, None)
        second.__exit__(None, None, None)
        assert blas_threads() == before


def test_ctrl_c_ends_the_wait_for_a_worker_and_keeps_the_finished_starts():
    release = threading.Event()

    class SecondHangs(ThreadPoolExecutor):
        submitted = 0

        def submit(self, function, /, *args):
            self.submitted += 1
            if self.submitted == 1:
                return super().submit(function, *args)
            threading.Timer(0.05, signal.raise_signal, [signal.SIGINT]).start()
            return super().submit(release.wait)

    with SecondHangs(1) as pool:
        try:
            result = tm.solve(ISING, SMALL, starts=2, max_iterations=3, executor=pool)
        finally:
            release.set()

    assert (result.status, len(result.history)) == ("interrupted", 3)


@contextmanager
def dask_executor(threads):
    from dask.distributed import Client, LocalCluster

    options = {"processes": False, "protocol": "tcp://", "host": "127.0.0.1"}
    options |= {"n_workers": 1, "threads_per_worker": threads, "dashboard_address": None}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        yield client.get_executor(pure=False)


def out_of_memory():
    raise MemoryError


def slowly(function, *args):
    time.sleep(0.5)
    return function(*args)


@pytest.mark.slow
def test_dask_tells_its_workers_and_a_running_start_outlives_a_failed_one():
    class FailingFirst(Executor):
        submitted = 0

        def submit(self, function, /, *args):
            self.submitted += 1
            if self.submitted == 1:
                return dask.submit(out_of_memory)
            return dask.submit(slowly, function, *args)

    with dask_executor(threads=2) as dask, pytest.warns(UserWarning, match="MemoryError"):
        assert workers(dask) == 2
        result = tm.solve(ISING, SMALL, starts=2, max_iterations=3, executor=FailingFirst())
    assert (result.status, len(result.history)) == ("failed", 3)


def test_starts_that_wait_for_a_worker_share_the_time(clock):
    with ThreadPoolExecutor(1) as pool:
        options = {"starts": 4, "max_seconds": 80, "tolerance": 0, "executor": pool}
        result = tm.solve(tm.models.heisenberg(), tm.Ansatz("binary", 2, 2), **options)
    assert 12 <= result.history.seconds[-1] <= 26 and time.time() <= 84


def test_a_checkpoint_may_be_an_empty_file_but_no_saved_result(tmp_path):
    (path := tmp_path / "c").touch()
    tm.solve(ISING, SMALL, max_iterations=1, checkpoint=path).save(path)
    with pytest.raises(ValueError, match="a saved result"):
        tm.solve(ISING, SMALL, checkpoint=path)
    with pytest.raises(TypeError, match="checkpoint must be the name of a file"):
        tm.solve(ISING, SMALL, checkpoint=True)


def test_a_perfect_simulator_does_not_pass_for_the_noisy_machine():
    options = {"device": "tmera.cone", "max_iterations": 0, "max_seconds": 0.01}
    with pytest.warns(UserWarning, match="This device has no errors"):
        tm.solve(ISING, tm.Ansatz("binary", 1, 1, 1), noise=NOISE, progress=False, **options)
