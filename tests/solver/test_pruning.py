"""Solves under noise."""

import shutil
from pathlib import Path

import numpy as np
import pennylane as qml
import pytest
from reference import random_model

import pennylane_tmera as tm
from pennylane_tmera.solver.schedules.stages import plan

ISING, SMALL = tm.models.ising(), tm.Ansatz("binary", layers=2, bond_qubits=1, steps=1)
NOISE = tm.Noise(two_qubit=2e-3)


def true_energy(result):
    return tm.energy_density(result.model, result.ansatz, result.weights, noise=result.noise)


def sent(result):
    return result.weights[:, 6:-6] != 0


@pytest.fixture(scope="module")
def pruned():
    return tm.solve(ISING, SMALL, noise=NOISE, max_iterations=400)


@pytest.mark.slow
def test_pruning_beats_the_noiseless_optimum_and_the_product_state(pruned):
    clean = tm.solve(ISING, SMALL)
    assert pruned.energy_density == pytest.approx(true_energy(pruned), abs=1e-12)
    assert (
        pruned.energy_density < tm.energy_density(ISING, SMALL, clean.weights, noise=NOISE) - 2e-3
    )
    assert pruned.energy_density < -1.25 - 5e-3 and 0 < sent(pruned).sum() < sent(pruned).size / 2
    assert np.all(np.diff(pruned.history.energy_density) <= 0) and len(pruned.history) <= 400
    assert pruned.status == "max-iterations" and pruned.ansatz.gates == "can"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "options", "product"),
    [
        (ISING, {"gates": "cnot"}, -1.25),
        (ISING, {"real": True}, -1.25),
        (tm.models.heisenberg(), {"gates": "xx"}, -0.25),
    ],
)
def test_a_bad_machine_gets_the_best_product_state(model, options, product):
    ansatz = tm.Ansatz("binary", 2, 1, 1, **options)
    result = tm.solve(model, ansatz, noise=tm.Noise(0.7), max_iterations=1200)
    assert result.energy_density == pytest.approx(product, abs=1e-6) and not sent(result).any()


@pytest.mark.slow
def test_a_nearly_perfect_machine_gets_no_less_than_the_noiseless_optimum():
    model, ansatz, noise = random_model(1), tm.Ansatz("binary", 1, 1, 1), tm.Noise(1e-9)
    clean, result = (tm.solve(model, ansatz, noise=each) for each in (None, noise))
    assert result.status == "converged"
    assert (
        result.energy_density
        <= tm.energy_density(model, ansatz, clean.weights, noise=noise) + 1e-12
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "noise"),
    [
        ({"scale_invariant": True}, tm.Noise(1e-3, 1e-3, 1e-3, 1e-3, 1e-3)),
        ({"size": 4, "homogeneous": False}, tm.Noise(1e-2, native="cnot")),
        ({"symmetry": "z2"}, NOISE),
        ({}, tm.Noise(readout=0.1)),
    ],
    ids=str,
)
def test_other_states_and_machines(options, noise):
    result = tm.solve(
        ISING, tm.Ansatz("binary", 1, 1, 1, **options), noise=noise, max_iterations=40
    )
    assert -1.307 < result.energy_density < -0.85
    assert result.energy_density == pytest.approx(true_energy(result), abs=1e-10)


def test_the_result_explains_itself_and_is_saved_with_its_noise(pruned, tmp_path):
    clean = tm.energy_density(ISING, pruned.ansatz, pruned.weights)
    count = tm.resources(ISING, pruned.ansatz, weights=pruned.weights).entangling_gates
    assert pruned.noiseless_energy_density == clean < pruned.energy_density
    assert f"{clean:.10g}" in str(pruned) and f" {count} two-qubit rotations" in str(pruned)
    pruned.save(tmp_path / "state.npz")
    loaded = tm.load(tmp_path / "state.npz")
    assert loaded.noise == NOISE and str(loaded) == str(pruned)


@pytest.mark.slow
def test_an_interrupted_solve_is_true_and_goes_on_exactly(pruned, tmp_path):
    options = {"noise": NOISE, "max_iterations": 400, "checkpoint": tmp_path / "run.npz"}
    first = tm.solve(ISING, SMALL, callback=lambda r: len(r.history) == 33, **options)
    assert first.status == "interrupted" and len(first.history) == 33
    assert tm.load(options["checkpoint"]).energy_density == pytest.approx(true_energy(first))
    assert np.array_equal(tm.solve(ISING, SMALL, **options).weights, pruned.weights)
    longer = tm.solve(ISING, SMALL, **options | {"max_iterations": 450})
    assert len(longer.history) > 400 and longer.energy_density <= pruned.energy_density
    with pytest.raises(ValueError, match=r"not a checkpoint of this .* noise"):
        tm.solve(ISING, SMALL, **options | {"noise": tm.Noise(1e-3)})


@pytest.mark.slow
def test_a_scan_under_noise():
    results = tm.scan(tm.models.ising, [2.0, 1.5], SMALL, noise=NOISE, max_iterations=60)
    for result in results:
        assert result.noise == NOISE and result.energy_density == pytest.approx(true_energy(result))
        assert 0 < result.error < 0.03


@pytest.mark.slow
@pytest.mark.parametrize("optimizer", [None, qml.SPSAOptimizer(2), qml.RotosolveOptimizer()])
def test_a_device_tunes_only_the_rotations_that_are_on(optimizer, monkeypatch):
    monkeypatch.setattr("pennylane_tmera.solver.schedules.pruning.plan", short_plan)
    ansatz = tm.Ansatz("binary", 1, 1, 1, "can", disentanglers=False)
    planned = tm.solve(ISING, ansatz, noise=NOISE)
    machine = tm.Noise(two_qubit=0.05, reset=0.1)
    device = qml.device("tmera.cone", noise=machine)
    tuned = tm.solve(
        ISING, ansatz, noise=NOISE, device=device, max_iterations=1, optimizer=optimizer
    )
    assert sent(planned).sum() == 1 and np.array_equal(sent(tuned), sent(planned))
    assert tuned.circuits > 0
    expected = tm.energy_density(ISING, ansatz, tuned.weights, noise=machine)
    assert tuned.energy_density == pytest.approx(expected, abs=1e-10) and tuned.noise == NOISE


def short_plan(*_):
    return [stage._replace(iterations=20) for stage in plan(1, False, True)[3:8]]


def test_the_plot_has_three_lines(pruned):
    clean = tm.solve(ISING, SMALL)
    lines = {line.get_label(): line.get_ydata()[0] for line in tm.plot.noise([pruned], clean).lines}
    assert lines["product state"] == pytest.approx(4 / np.pi - 1.25, abs=1e-7)
    assert lines["pruned"] == pruned.error < lines["unpruned"]
    with pytest.raises(ValueError, match="noise="):
        tm.plot.noise([clean], clean)


def test_pruned_weights_with_the_given_ansatz_point_to_that_of_the_result(pruned):
    with pytest.raises(ValueError, match=r"with result\.ansatz"):
        tm.energy_density(ISING, SMALL, pruned.weights)


def test_what_cannot_be_pruned_is_refused():
    with pytest.raises(ValueError, match="gates='can'"):
        tm.solve(ISING, tm.Ansatz(gates="full"), noise=NOISE)
    with pytest.raises(ValueError, match="device="):
        tm.solve(ISING, tm.Ansatz(gates="can"), noise=NOISE, optimizer=qml.AdamOptimizer())
    with pytest.raises(TypeError, match=r"tm\.Noise"):
        tm.solve(ISING, SMALL, noise=2e-3)


def test_files_of_format_2_open_and_resume(tmp_path):
    data = Path(__file__).parents[1] / "data"
    saved = tm.load(data / "format-2-result-noise.npz")
    assert saved.noise == NOISE and saved.energy_density == pytest.approx(true_energy(saved))
    path = shutil.copy(data / "format-2-checkpoint-noise.npz", tmp_path)
    result = tm.solve(ISING, SMALL, noise=NOISE, max_iterations=60, checkpoint=path)
    assert result.history.seconds[0] == saved.history.seconds[0] and len(result.history) == 60


@pytest.mark.parametrize("iterations", [20, 50])
def test_a_short_solve_ends_no_higher_than_the_best_product_state(iterations):
    result = tm.solve(ISING, SMALL, noise=tm.Noise(two_qubit=5e-2), max_iterations=iterations)
    assert result.energy_density < -1.25 + 1e-5


@pytest.mark.slow
@pytest.mark.parametrize("gates", ["unitary", "cnot"])
def test_the_winner_of_starts_is_measured_as_the_pruned_state_that_is_returned(gates):
    noise, ansatz = (
        tm.Noise(two_qubit=0.3),
        tm.Ansatz("binary", 1, 1, 1, gates, disentanglers=False),
    )
    options = {"device": qml.device("tmera.cone", noise=noise, seed=1), "shots": 2000}
    result = tm.solve(ISING, ansatz, noise=noise, max_iterations=0, starts=2, **options)
    assert result.status == "max-iterations" and not sent(result).any()
    assert result.energy_density == pytest.approx(-1.25, abs=4 * result.stderr)


def test_the_product_state_of_the_plot_is_not_entangled_under_a_symmetry():
    ansatz = tm.Ansatz("binary", 1, 1, 1, symmetry="z2")
    noisy, clean = (tm.solve(ISING, ansatz, noise=n, max_iterations=20) for n in (NOISE, None))
    lines = {line.get_label(): line.get_ydata()[0] for line in tm.plot.noise([noisy], clean).lines}
    assert lines["product state"] == pytest.approx(4 / np.pi - 1.25, abs=1e-6)


def test_the_unused_weight_is_that_of_the_noisy_state():
    model = tm.Model({(0,): np.diag([0.0, 1.0, 1.0])}, levels=3)
    ansatz = tm.Ansatz("binary", 1, 2, 1, "can", site_qubits=2)
    options = {"noise": tm.Noise(reset=0.2), "max_iterations": 0}
    result = tm.solve(model, ansatz, ansatz.init(scale=0), **options)
    assert result.unused_weight == pytest.approx(0.2**2)


def test_too_few_shots_for_the_tuning_are_refused():
    options = {"device": "tmera.cone", "shots": 100, "max_shots": 500, "max_seconds": 0.1}
    with pytest.raises(ValueError, match="max_shots must be at least"):
        tm.solve(ISING, tm.Ansatz("binary", 1, 1, 1), noise=NOISE, **options)
