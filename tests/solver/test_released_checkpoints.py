"""A checkpoint of each kind from the release with format 2 opens, and its call goes on."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import pennylane_tmera as tm

ISING, SMALL, NOISE = tm.models.ising(), tm.Ansatz("binary", 1, 1), tm.Noise(2e-3)
DATA = Path(__file__).parents[1] / "data"


@pytest.fixture
def released(tmp_path):
    def copy(kind):
        for path in DATA.glob(f"format-2-checkpoint-{kind}.npz*"):
            shutil.copy(path, tmp_path)
        return tmp_path / f"format-2-checkpoint-{kind}.npz"

    return copy


def begins_with(result, saved):
    return np.array_equal(result.history.seconds[: len(saved.history)], saved.history.seconds)


@pytest.mark.parametrize("path", sorted(DATA.glob("format-*-checkpoint-*")), ids=lambda p: p.name)
def test_each_opens_with_the_energies_of_its_states(path):
    loaded = tm.load(path)
    assert isinstance(loaded, list) == path.name.endswith("scan.npz")
    for result in loaded if isinstance(loaded, list) else [loaded]:
        # The device that tuned a state was perfect.
        noise = None if result.circuits else result.noise
        energy = tm.energy_density(result.model, result.ansatz, result.weights, noise=noise)
        assert energy == pytest.approx(result.energy_density, abs=1e-10 + 4 * result.stderr)


def test_a_descent_goes_on_with_the_memory_of_its_optimiser(released):
    path = released("solve")
    saved, result = tm.load(path), tm.solve(ISING, SMALL, max_iterations=6, checkpoint=path)
    assert len(saved.history) == 3 and begins_with(result, saved)
    whole = tm.solve(ISING, SMALL, max_iterations=6)
    assert result.energy_density == pytest.approx(whole.energy_density, abs=1e-12)


def test_starts_finish_the_one_that_was_interrupted(released):
    seen, options = [], {"starts": 2, "max_iterations": 6}
    tm.solve(ISING, SMALL, checkpoint=released("starts"), callback=seen.append, **options)
    assert [len(result.history) for result in seen] == [4, 5, 6]


def test_a_scan_goes_on(released):
    path = released("scan")
    saved = tm.load(path)
    results = tm.scan(tm.models.ising, [1.0, 2.0], SMALL, max_iterations=5, checkpoint=path)
    assert [r.model.name for r in saved] == [r.model.name for r in results]
    assert all(begins_with(new, old) and len(new.history) == 5 for new, old in zip(results, saved))


def test_a_search_goes_on_from_its_states_and_its_history(released):
    path = released("search")
    saved = tm.load(path)
    for model, options in [(tm.models.ising(1.1), {}), (ISING, {"noise": NOISE})]:
        with pytest.raises(ValueError, match="not a checkpoint"):
            tm.solve(model, qubits=4, checkpoint=path, **options)
    result = tm.solve(ISING, qubits=4, max_iterations=30, checkpoint=path)
    assert (len(saved.history), len(result.history)) == (14, 30) and begins_with(result, saved)
    assert result.energy_density < saved.energy_density
    assert tm.load(path).energy_density == result.energy_density


@pytest.mark.parametrize("has_scanned", [True, False])
def test_a_scan_takes_over_the_second_file_of_its_search(has_scanned, released):
    path = released("searched-scan")
    search, saved = tm.load(f"{path}.search"), tm.load(path)
    if not has_scanned:
        path.unlink()
    options = {"qubits": 4, "max_iterations": 6, "checkpoint": path}
    seen = []
    results = tm.scan(tm.models.ising, [1.0, 2.0], callback=seen.append, **options)
    assert results[1].energy_density < search.energy_density
    if has_scanned:
        assert len(seen[0].history) == len(saved[0].history) + 1
        assert results[0].ansatz == search.ansatz
    Path(f"{path}.search").unlink()
    again = tm.scan(tm.models.ising, [1.0, 2.0], **options)
    assert [r.energy_density for r in again] == [r.energy_density for r in results]


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("noisy-search", {"qubits": 4, "max_iterations": 50}),
        ("noisy-starts", {"ansatz": SMALL, "starts": 2, "max_iterations": 40}),
    ],
)
def test_prunings_within_a_search_and_within_starts_go_on(kind, options, released):
    path, seen = released(kind), []
    saved = tm.load(path)
    result = tm.solve(ISING, noise=NOISE, checkpoint=path, callback=seen.append, **options)
    assert result.energy_density <= saved.energy_density
    assert len(seen[0].history) == (31 if kind == "noisy-search" else 11)


def test_the_tuning_on_a_device_goes_on(released):
    path, ansatz = released("tuning"), tm.Ansatz("binary", 1, 1, 1, "can", disentanglers=False)
    options = {"noise": NOISE, "device": "tmera.cone", "shots": 50, "progress": False}
    saved = tm.load(path)
    result = tm.solve(ISING, ansatz, max_iterations=2, checkpoint=path, **options)
    assert len(result.history) == 2 and begins_with(result, saved)
    assert np.array_equal(result.weights == 0, saved.weights == 0)
