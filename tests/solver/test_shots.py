"""What is paid for in shots: budgets, seeds, failures and checkpoints of measured solves."""

import itertools
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import jax
import numpy as np
import pennylane as qml
import pytest

import pennylane_tmera as tm

ISING, DATA = tm.models.ising(), Path(__file__).parents[1] / "data"
#: Its gradients take few circuits.
TINY = tm.Ansatz("binary", 1, 1, 1, disentanglers=False, real=True)
QUIET = {"shots": 50, "progress": False}


def lightning(seed=0):
    return qml.device("lightning.qubit", seed=seed)


def starts(**options):
    return [tm.solve(ISING, TINY, starts=3, **QUIET | options)]


def scan(**options):
    return tm.scan(tm.models.ising, [1.2, 1.0], TINY, **QUIET | options)


def failing(calls):
    """Return a device that fails after a given number of batches."""
    device, count = lightning(), itertools.count()
    execute = device.execute

    def flaky(*args, **kwargs):
        if next(count) >= calls:
            raise ConnectionError("out of ions")
        return execute(*args, **kwargs)

    device.execute = flaky
    return device


@pytest.mark.slow
@pytest.mark.parametrize("run", [starts, scan])
def test_one_budget_covers_all_solves_and_all_calls(run, tmp_path):
    device, seen = lightning(), []
    with device.tracker as tracker:
        for budget, iterations in [(12_000, None), (12_000, 99), (12_000, 99), (24_000, 99)]:
            results = run(
                device=device,
                max_shots=budget,
                max_iterations=iterations,
                checkpoint=tmp_path / "c",
            )
            assert 0.7 * budget < tracker.totals["shots"] <= budget
            assert sum(result.shots for result in results) == tracker.totals["shots"]
            seen.append([(r.energy_density, r.stderr, r.shots) for r in results])
    assert seen[0] == seen[1] == seen[2] != seen[3]


@pytest.mark.parametrize("run", [starts, scan])
def test_the_least_budget_is_named_before_any_shot(run):
    with pytest.raises(ValueError, match=r"max_shots must be at least .* 3 solves") as refusal:
        run(device=failing(0), max_shots=3000)
    least = int(str(refusal.value).split()[5].strip(","))
    assert sum(r.shots for r in run(device=lightning(), max_shots=least)) <= least


def test_a_spent_budget_is_not_exceeded_by_calling_again(tmp_path):
    options = {"max_shots": 4000, "max_iterations": 99, "checkpoint": tmp_path / "c", **QUIET}
    first = tm.solve(ISING, TINY, device=lightning(), **options)
    assert first.status == "shot-budget"
    assert str(tm.solve(ISING, TINY, device=failing(0), **options)) == str(first)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The device failed")
@pytest.mark.parametrize("calls", [10**6, 16], ids=["measured afresh", "device gone"])
def test_the_best_of_noisy_starts_is_not_biased_low(calls):
    """The starts are equally good, so the lowest of their eight values would be 1.4σ too low."""
    constant = tm.Model(qml.X(0) @ qml.Y(1))  # It vanishes in every real state.
    results = [
        tm.solve(
            constant, TINY, seed=seed, starts=8, max_iterations=0, device=failing(calls), **QUIET
        )
        for seed in range(12)
    ]
    sigmas = [result.energy_density / result.stderr for result in results]
    assert abs(np.mean(sigmas)) < 3 / np.sqrt(len(sigmas))
    assert {result.shots for result in results} == {8 * 550 + 500 * (calls > 16)}


def test_a_device_that_fails_between_points_loses_none():
    with pytest.warns(UserWarning, match="out of ions"), pytest.warns(match="1 of 2 points"):
        [result] = scan(device=failing(2), max_iterations=0)
    assert result.status == "max-iterations" and result.stderr > 0
    with pytest.raises(ConnectionError, match="out of ions"):
        scan(device=failing(0))


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [
        lightning,
        lambda seed: qml.device("default.qubit", seed=seed),
        lambda seed: qml.device("default.qubit", seed=jax.random.PRNGKey(seed)),
    ],
    ids=["lightning", "default", "jax"],
)
def test_the_seed_of_a_device_decides_its_shots_with_and_without_an_executor(make):
    with ThreadPoolExecutor(3) as pool:
        serial, threaded, other = (
            starts(device=make(seed), max_iterations=1, executor=executor)[0].energy_density
            for seed, executor in [(1, None), (1, pool), (2, pool)]
        )
        first, again, different = (
            tm.measure(ISING, TINY, TINY.init(scale=1.0), make(seed), executor=pool).value
            for seed in (1, 1, 2)
        )
    assert serial == threaded != other and first == again != different


@pytest.mark.slow
@pytest.mark.parametrize("make", [lambda: "lightning.qubit", lightning], ids=["name", "instance"])
def test_a_resumed_solve_draws_the_shots_of_an_uninterrupted_one(make, tmp_path):
    options = {"max_iterations": 4, "average": "sample", **QUIET}
    whole = tm.solve(ISING, TINY, device=make(), **options)
    for callback in (lambda result: len(result.history) == 2, None):
        resumed = tm.solve(
            ISING, TINY, device=make(), callback=callback, checkpoint=tmp_path / "c", **options
        )
    assert np.array_equal(resumed.history.energy_density, whole.history.energy_density)
    assert resumed.energy_density == whole.energy_density


@pytest.mark.parametrize("change", [{"average": "sample"}, {"reset": True}, {"max_paths": 2}])
def test_a_checkpoint_knows_how_it_was_measured(change, tmp_path):
    options = {"device": "lightning.qubit", "checkpoint": tmp_path / "c", **QUIET}
    tm.solve(ISING, TINY, max_iterations=0, **options)
    with pytest.raises(ValueError, match=f"checkpoint with {next(iter(change))}="):
        tm.solve(ISING, TINY, **options | change)
    assert len(tm.solve(ISING, TINY, max_iterations=1, average="AUTO", **options).history) == 1


@pytest.mark.parametrize("count", [1, 2])
def test_measured_checkpoints_of_the_first_format_go_on(count, tmp_path):
    name = "format-1-checkpoint-measured" + ("-starts" if count > 1 else "")
    path = shutil.copy(DATA / f"{name}.npz", tmp_path)
    with np.load(path) as saved:
        earlier = [tuple(saved[key]) for key in saved if key.endswith("history_seconds")]
    options = {"device": "lightning.qubit", "average": "enumerate", "starts": count, **QUIET}
    result = tm.solve(ISING, TINY, max_iterations=4, checkpoint=path, **options)
    assert len(result.history) == 4 and tuple(result.history.seconds[:2]) in earlier
    exact = tm.energy_density(ISING, TINY, result.weights)
    assert abs(result.energy_density - exact) < 4 * result.stderr


def aer(rate):
    from qiskit_aer import AerSimulator, noise

    model = noise.NoiseModel()
    model.add_all_qubit_quantum_error(noise.depolarizing_error(rate, 2), "cx")
    return qml.device("tmera.qiskit", backend=AerSimulator(noise_model=model))


@pytest.mark.parametrize(
    "make",
    [
        lambda rate: qml.device("tmera.cone", noise=tm.Noise(two_qubit=rate)),
        lambda rate: qml.noise.insert(qml.device("default.mixed"), qml.BitFlip, rate, "end"),
        pytest.param(aer, marks=pytest.mark.slow),
    ],
    ids=["tmera.cone", "default.mixed", "Aer"],
)
def test_a_checkpoint_of_one_machine_does_not_answer_for_another(make, tmp_path):
    options = {"max_iterations": 0, "average": "enumerate", "checkpoint": tmp_path / "c", **QUIET}
    first, again = (tm.solve(ISING, TINY, device=make(0.01), **options) for _ in range(2))
    assert first.energy_density == again.energy_density
    with pytest.raises(ValueError, match="checkpoint with device="):
        tm.solve(ISING, TINY, device=make(0.2), **options)
