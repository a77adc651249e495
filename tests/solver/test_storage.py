import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pennylane as qml
import pytest
from reference import CUSTOM, distance, random_model

import pennylane_tmera as tm
from pennylane_tmera.solver.saving import files

ISING, ANSATZ = tm.models.ising(), tm.Ansatz("modified-binary", 3, 2)
DATA = Path(__file__).parents[1] / "data"


@pytest.mark.parametrize(
    ("model", "ansatz"),
    [
        (ISING, ANSATZ),
        (
            tm.models.heisenberg(1),
            tm.Ansatz("binary", 2, (2, 2), gates="full", site_qubits=2, real=True),
        ),
        (random_model(2), tm.Ansatz("square-2x2", 1, 1, gates="cnot", size=(2, 4))),
        (random_model(1), tm.Ansatz(CUSTOM, 2, 2, pairs=[(0, 1), (3, 1)], scale_invariant=False)),
        (qml.spin.heisenberg("chain", [8]), tm.Ansatz("binary", 2, 1, size=8, homogeneous=False)),
    ],
)
def test_a_result_comes_back_whole(model, ansatz, tmp_path):
    result = tm.solve(model, ansatz, max_iterations=3)
    result.save(tmp_path / "state")
    loaded = tm.load(tmp_path / "state")
    assert (loaded.ansatz, str(loaded)) == (ansatz, str(result))
    assert distance(loaded.weights, result.weights) == 0
    assert distance(vars(loaded.history).values(), vars(result.history).values()) == 0
    assert tm.energy_density(loaded.model, ansatz, loaded.weights) == pytest.approx(
        result.energy_density, abs=1e-12
    )
    assert [path.name for path in tmp_path.iterdir()] == ["state"]


@pytest.mark.parametrize(
    "path", sorted(DATA.glob("format-*-result-*.npz")), ids=lambda path: path.name
)
def test_files_of_every_format_version_open(path):
    result = tm.load(path)
    energy = tm.energy_density(result.model, result.ansatz, result.weights, noise=result.noise)
    assert energy == pytest.approx(result.energy_density, abs=1e-12)


def test_checkpoints_of_every_format_version_go_on(tmp_path):
    ansatz = tm.Ansatz("binary", 1, 1)
    for kind in ("solve", "scan"):
        (tmp_path / kind).write_bytes((DATA / f"format-1-checkpoint-{kind}.npz").read_bytes())
    saved = tm.load(tmp_path / "solve").history.seconds
    result = tm.solve(ISING, ansatz, max_iterations=6, checkpoint=tmp_path / "solve")
    assert len(result.history) == 6 and np.array_equal(result.history.seconds[:3], saved)
    results = tm.scan(tm.models.ising, [1.0, 2.0], ansatz, checkpoint=tmp_path / "scan")
    for g, result in zip([1.0, 2.0], results, strict=True):
        best = tm.solve(tm.models.ising(g), ansatz).energy_density
        assert result.energy_density == pytest.approx(best, abs=1e-7)
        assert result.status == "converged" and len(result.history) > 3


def test_other_files_are_named_for_what_they_are(tmp_path, monkeypatch):
    result, path = tm.solve(ISING, ANSATZ, max_iterations=1), tmp_path / "file.npz"
    result.save(path)
    whole = path.read_bytes()
    flipped = whole[:3000] + bytes([whole[3000] ^ 1]) + whole[3001:]
    for content, message in [
        *((whole[:n], "truncated or damaged") for n in (0, 2, 100, len(whole) - 9)),
        (flipped, "truncated or damaged"),
        (b"g,energy\n", "not saved by pennylane-tmera"),
    ]:
        path.write_bytes(content)
        with pytest.raises(ValueError, match=message):
            tm.load(path)
    np.savez(path, weights=np.array([None], object))
    with pytest.raises(ValueError, match="not saved by pennylane-tmera"):
        tm.load(path)
    with monkeypatch.context() as patch:
        patch.setattr(files, "FORMAT_VERSION", files.FORMAT_VERSION + 1)
        result.save(path)
    with pytest.raises(ValueError, match="newer"):
        tm.load(path)


def test_saving_keeps_the_permissions_of_a_file(tmp_path):
    result, path = tm.solve(ISING, ANSATZ, max_iterations=1), tmp_path / "file.npz"
    for mode in (0o600, 0o664):
        path.touch()
        path.chmod(mode)
        result.save(path)
        assert path.stat().st_mode & 0o777 == mode


def test_a_checkpoint_that_cannot_be_saved_costs_no_result(tmp_path):
    (folder := tmp_path / "gone").mkdir()

    def callback(result):
        if len(result.history) == 2:
            folder.rename(tmp_path / "elsewhere")

    with pytest.warns(UserWarning, match="checkpoint was not saved"):
        result = tm.solve(
            ISING, ANSATZ, max_iterations=4, callback=callback, checkpoint=folder / "c"
        )
    assert len(result.history) == 4


@pytest.mark.parametrize("workers", [0, 2])
def test_starts_go_on_to_a_higher_limit_as_if_it_had_been_the_first(workers, tmp_path):
    with ThreadPoolExecutor(2) as pool:
        options = {"starts": 2, "executor": pool if workers else None}
        _, resumed = (
            tm.solve(ISING, ANSATZ, max_iterations=n, checkpoint=tmp_path / "c", **options)
            for n in (3, 20)
        )
    assert (
        distance(resumed.weights, tm.solve(ISING, ANSATZ, max_iterations=20, starts=2).weights) == 0
    )


@pytest.mark.slow
def test_a_scan_goes_on_to_a_higher_limit(tmp_path):
    first, again, longer = (
        tm.scan(tm.models.ising, [1.2, 1.0], ANSATZ, max_iterations=n, checkpoint=tmp_path / "c")
        for n in (3, 3, 30)
    )
    assert list(map(str, first)) == list(map(str, again))
    assert np.array_equal(longer[1].history.seconds[:3], first[1].history.seconds)
    for before, after in zip(first, longer, strict=True):
        assert len(after.history) == 30 and after.energy_density < before.energy_density - 1e-4
        assert np.all(np.diff(after.history.energy_density) < 0)


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    result, path = tm.solve(ISING, ANSATZ, max_iterations=1), tmp_path / "file.npz"
    path.write_bytes(b"old")

    def full_disk(file, **_):
        file.write(b"half")
        raise OSError("No space left")

    monkeypatch.setattr(np, "savez", full_disk)
    with pytest.raises(OSError, match="No space"):
        result.save(path)
    assert [entry.read_bytes() for entry in tmp_path.iterdir()] == [b"old"]


@pytest.mark.parametrize(
    "options", [{}, {"optimizer": tm.RiemannianAdamOptimizer()}], ids=["lbfgs", "adam"]
)
@pytest.mark.parametrize("gates", ["unitary", "can", "full"])
def test_a_resumed_solve_equals_an_uninterrupted_one(gates, options, tmp_path):
    ansatz, path = tm.Ansatz("modified-binary", 2, 2, gates=gates), tmp_path / "run.npz"
    with pytest.raises(ZeroDivisionError):
        tm.solve(
            ISING, ansatz, checkpoint=path, callback=lambda r: 1 / (13 - len(r.history)), **options
        )
    seen = []
    resumed = tm.solve(
        ISING, ansatz, max_iterations=30, checkpoint=path, callback=seen.append, **options
    )
    whole = tm.solve(ISING, ansatz, max_iterations=30, **options)
    assert len(seen) == 17
    assert distance(resumed.weights, whole.weights) == 0
    assert np.array_equal(resumed.history.energy_density, whole.history.energy_density)


@pytest.mark.slow
@pytest.mark.parametrize(
    "call",
    [
        "[tm.solve(tm.models.ising(), ansatz, max_iterations=900, tolerance=0, checkpoint=path)]",
        "tm.scan(tm.models.ising, [1.2, 1.0], ansatz, max_iterations=300, checkpoint=path)",
    ],
    ids=["solve", "scan"],
)
def test_a_run_killed_at_a_random_moment_resumes(call, tmp_path):
    path, ansatz = tmp_path / "run.npz", tm.Ansatz("modified-binary", 5, 2)
    script = f"import pennylane_tmera as tm; ansatz = tm.{ansatz!r}; path = {str(path)!r}; {call}"
    with subprocess.Popen(
        [sys.executable, "-c", script + "; input()"], stdin=subprocess.PIPE
    ) as process:
        while not path.exists():
            assert process.poll() is None
            time.sleep(0.01)
        time.sleep(np.random.default_rng(0).uniform(1.1, 1.6))
        process.send_signal(signal.SIGKILL)
    resumed, whole = (eval(call, {"tm": tm, "ansatz": ansatz, "path": p}) for p in (path, None))
    assert distance([r.weights for r in resumed], [r.weights for r in whole]) == 0


def test_a_checkpoint_of_another_problem_is_left_alone(tmp_path):
    path = tmp_path / "run.npz"
    tm.solve(ISING, ANSATZ, max_iterations=2, checkpoint=path)
    content = path.read_bytes()
    for call in (
        lambda: tm.solve(tm.models.ising(1 + 1e-12), ANSATZ, checkpoint=path),
        lambda: tm.solve(ISING, tm.Ansatz("binary", 3, 2), checkpoint=path),
        lambda: tm.solve(ISING, ANSATZ, seed=1, checkpoint=path),
        lambda: tm.solve(ISING, ANSATZ, ANSATZ.init(), checkpoint=path),
        lambda: tm.solve(ISING, ANSATZ, optimizer=tm.RiemannianAdamOptimizer(), checkpoint=path),
        lambda: tm.scan(tm.models.ising, [1.0], ANSATZ, checkpoint=path),
    ):
        with pytest.raises(ValueError, match="not a checkpoint of this"):
            call()
    assert path.read_bytes() == content
