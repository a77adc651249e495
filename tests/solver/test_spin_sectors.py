"""Solves with SU(2): the lowest state of each total spin, pruning, files and the command line."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pennylane as qml
import pytest
from reference import statevector

import pennylane_tmera as tm
from pennylane_tmera.cli import main

MODEL = tm.models.heisenberg()


def lowest_with_spin(operator, sites, spin):
    """Diagonalise among the states with Sᶻ = S that S⁺ annihilates."""
    ones = np.array([k.bit_count() for k in range(2**sites)])
    inside = np.flatnonzero(sites / 2 - ones == spin)
    raising = qml.sum(*(qml.X(k) + 1j * qml.Y(k) for k in range(sites))).sparse_matrix(range(sites))
    matrix = operator.sparse_matrix(range(sites)) + 100 * raising.conj().T @ raising
    return np.linalg.eigvalsh(matrix[inside][:, inside].toarray())[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sites", "periodic", "coupling", "spin"),
    [
        (6, True, 1, 0),
        (6, True, 1, 2),
        (6, False, 1, 1),
        (7, False, 1, 0.5),
        (5, False, 1, 1.5),
        (6, False, -1, 0),  # A ferromagnet has lower states of every higher spin.
    ],
)
def test_a_solve_finds_the_lowest_state_of_a_total_spin(sites, periodic, coupling, spin):
    bonds = [(k, (k + 1) % sites) for k in range(sites - (not periodic))]
    words = (p(a) @ p(b) for a, b in bonds for p in (qml.X, qml.Y, qml.Z))
    operator = qml.sum(*(coupling / 4 * word for word in words))
    lattice = {"size": sites, "periodic": periodic, "homogeneous": False}
    ansatz = tm.Ansatz("binary", 3, 4, 4, symmetry="su2", charge=spin, **lattice)
    energy = sites * tm.solve(operator, ansatz, max_iterations=200).energy_density
    assert -1e-10 < energy - lowest_with_spin(operator, sites, spin) < 0.01


@pytest.mark.parametrize(
    ("sites", "particles", "spin"), [(6, 2, 1), (5, 1, 1.5), (6, 4, None), (5, 3, None)]
)
def test_a_number_of_ones_is_refused_with_the_spin_that_has_it(sites, particles, spin):
    model = tm.FiniteModel(qml.spin.heisenberg("chain", [sites]), particles=particles)
    ansatz = tm.Ansatz("binary", 3, 2, 1, size=sites, homogeneous=False, symmetry="su2")
    with pytest.raises(ValueError, match=f"Pass charge={spin}," if spin else "Use symmetry='u1'"):
        tm.fit_ansatz(model, ansatz)
    if spin:
        fitted = tm.fit_ansatz(model, replace(ansatz, charge=spin))
        state = statevector(fitted, fitted.init(scale=1.0), sites)
        assert {int(k).bit_count() for k in np.flatnonzero(abs(state) > 1e-12)} == {particles}


@pytest.mark.slow
def test_the_infinite_chain_comes_close_with_few_gates():
    ansatz = tm.Ansatz("binary", 5, 2, 2, symmetry="su2")
    assert 0 < tm.solve(MODEL, ansatz, max_iterations=150).error < 2e-3


@pytest.mark.slow
def test_pruning_keeps_the_symmetry_and_drops_swaps():
    ansatz, noise = tm.Ansatz("binary", 2, 2, 2, symmetry="su2"), tm.Noise(2e-3)
    result = tm.solve(MODEL, ansatz, noise=noise, max_iterations=300)
    assert result.ansatz.symmetry == "su2"
    assert 0 < np.count_nonzero(result.weights) < result.weights.size
    noisy = tm.energy_density(MODEL, result.ansatz, result.weights, noise=noise)
    assert result.energy_density == pytest.approx(noisy, abs=1e-12)
    perfect = tm.solve(MODEL, ansatz, max_iterations=100).weights
    assert noisy < min(-3 / 8, tm.energy_density(MODEL, ansatz, perfect, noise=noise))


@pytest.mark.slow
def test_rotosolve_knows_the_frequencies_of_the_swaps():
    ansatz = tm.Ansatz("binary", 1, 1, size=4, symmetry="su2")
    weights, optimizer = ansatz.init(scale=1), qml.RotosolveOptimizer()
    result = tm.solve(MODEL, ansatz, weights, optimizer=optimizer, max_iterations=1)
    # The first of the two swaps acts on a singlet, so one sweep finds the best state.
    angles = np.linspace(0, np.pi, 61)
    lowest = min(tm.energy_density(MODEL, ansatz, [[0], [angle]]) for angle in angles)
    assert lowest - 0.01 < result.energy_density <= lowest + 1e-9


@pytest.mark.slow
def test_a_checkpoint_and_a_file_keep_a_half_integer_spin(tmp_path):
    ansatz = tm.Ansatz("binary", 3, 2, size=7, symmetry="su2", charge=1.5)
    whole = tm.solve(MODEL, ansatz, max_iterations=8)
    for iterations in (4, 8):
        resumed = tm.solve(MODEL, ansatz, max_iterations=iterations, checkpoint=tmp_path / "c.npz")
    assert resumed.weights == pytest.approx(whole.weights, abs=1e-10)
    whole.save(tmp_path / "state.npz")
    loaded = tm.load(tmp_path / "state.npz")
    assert loaded.ansatz == ansatz
    assert (loaded.weights == whole.weights).all()
    assert "partial swaps" in str(loaded) and "su2, spin 1.5" in str(loaded)


def test_a_saved_state_keeps_its_meaning():
    result = tm.load(Path(__file__).parents[1] / "data" / "format-3-result-singlets.npz")
    assert (result.ansatz.symmetry, result.ansatz.charge) == ("su2", 1.5)
    energy = tm.energy_density(result.model, result.ansatz, result.weights)
    assert energy == pytest.approx(result.energy_density, abs=1e-12)


@pytest.mark.slow
def test_the_search_finds_singlets_and_keeps_to_them_on_request():
    searched = tm.solve(MODEL, qubits=8, max_iterations=600)
    assert searched.ansatz.symmetry == "su2"
    models = [tm.models.j1j2(0.5), tm.models.j1j2(0.45)]
    results = tm.scan(models.__getitem__, [0, 1], qubits=8, symmetry="SU(2)", max_iterations=150)
    assert [result.ansatz.symmetry for result in results] == ["su2", "su2"]
    assert -1e-12 < results[0].error < 1e-3
    with pytest.raises(ValueError, match=r"breaks symmetry='su2' with its term 0.125 Z"):
        tm.solve(tm.models.xxz(0.5), symmetry="su2")


@pytest.mark.slow
def test_the_command_line_chooses_bonds_that_take_singlets(tmp_path):
    path, common = tmp_path / "state.npz", "solve heisenberg --symmetry su2 --max-iterations 3"
    assert main([*common.split(), "--size", "7", "--charge", "3/2", "--save", str(path)]) == 0
    ansatz = tm.load(path).ansatz
    assert (ansatz.symmetry, ansatz.charge, ansatz.bond_qubits) == ("su2", 1.5, 2)
