"""Noise on the command line, alone and with devices and saved results."""

import pytest
from pennylane import Z

import pennylane_tmera as tm
from pennylane_tmera.cli import main

NOISE = tm.Noise(two_qubit=0.001)


@pytest.fixture
def saved(tmera):
    options = "--network binary -T 1 -q 1 -t 1 --max-iterations 100 --noise 0.1%"
    printed = tmera(f"solve ising {options} --observe Z0 --save s.npz --json")
    result = tm.load("s.npz")
    assert result.noise == NOISE == tm.Noise(**printed["noise"])
    state = result.ansatz, result.weights
    assert printed["observables"]["Z0"] == pytest.approx(tm.expval(Z(0), *state, True, noise=NOISE))
    assert printed["noiseless_energy_density"] < printed["energy_density"] - 1e-3
    return result


@pytest.mark.slow
def test_a_saved_noise_is_used_unless_another_is_given(tmera, saved):
    for options, rate in {"": 0.001, "--noise 0.05": 0.05, "--noise 0": 0}.items():
        noise = tm.Noise(two_qubit=rate)
        expected = tm.energy_density(saved.model, saved.ansatz, saved.weights, noise=noise)
        assert tmera(f"measure s.npz --exact {options} --json")["value"] == pytest.approx(expected)
    sampled = tmera("measure s.npz --device tmera.cone --shots 100")
    assert str(NOISE) in sampled and tmera("measure s.npz --shots 100") == sampled
    [row] = tmera("scan ising --values 1 --start s.npz --max-iterations 0 --json")
    assert row["energy_density"] == pytest.approx(saved.energy_density, abs=1e-3)
    assert tm.Noise(**row["noise"]) == NOISE
    assert tmera("solve --start s.npz --noise 0 --max-iterations 0 --json")["noise"] is None


@pytest.mark.slow
@pytest.mark.filterwarnings("default")
def test_only_tmera_cone_simulates_a_noise(tmera, saved, capsys):
    assert "--device default.qubit" in tmera("measure s.npz --noise 0.1 --device default.qubit", 1)
    assert "--qae" in tmera("measure s.npz --noise 0.1 --qae", 1)
    assert main(["measure", "s.npz", "--device", "default.qubit", "--exact"]) == 0
    assert "is not simulated with --device default.qubit" in capsys.readouterr().err
    tuned = tmera("solve --start s.npz --device tmera.cone --max-iterations 0 --save t.npz --json")
    exact = tm.energy_density(saved.model, saved.ansatz, tm.load("t.npz").weights, noise=NOISE)
    assert tuned["circuits"] and tuned["energy_density"] == pytest.approx(exact)


def test_a_noise_alone_asks_for_a_search(tmera):
    printed = tmera("solve ising --noise 2e-3 --max-iterations 5 --json")
    assert printed["limited_by"] and printed["noise"]["two_qubit"] == 2e-3
    assert "expected a probability" in tmera("solve ising --noise 2", 2)
