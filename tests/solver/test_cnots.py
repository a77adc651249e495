"""A solve within a budget of CNOTs, against exact diagonalisation and closed forms."""

import itertools

import numpy as np
import pennylane as qml
import pytest
from reference import statevector

import pennylane_tmera as tm

slow = pytest.mark.slow


def exported_pairs(result):
    text = tm.to_openqasm(result.weights, result.ansatz, coupling=result.coupling)
    lines = [line for line in text.splitlines() if line.startswith("cx ")]
    return [[int(part.partition("]")[0]) for part in line.split("[")[1:]] for line in lines]


def energies(operator, result, wires):
    """Return the energy of a result's statevector and the lowest of all, per site."""
    matrix, vector = (
        qml.matrix(operator, range(wires)),
        statevector(result.ansatz, result.weights, wires),
    )
    return np.vdot(vector, matrix @ vector).real / wires, np.linalg.eigvalsh(matrix)[0] / wires


TWISTED = qml.sum(
    *(
        qml.X(k) @ qml.Y(k + 1) + 0.6 * qml.Z(k) @ qml.Z(k + 1) + 0.2 * k * qml.Y(k)
        for k in range(4)
    )
)


@slow
@pytest.mark.parametrize(
    ("operator", "wires", "options", "error"),
    [
        (qml.spin.transverse_ising("chain", [7]), 7, {"max_cnots": 21}, 1e-3),
        (TWISTED, 5, {"max_cnots": 16, "coupling": "line"}, 1e-2),
        (qml.spin.heisenberg("chain", [5]), 5, {"max_cnots": 20, "symmetry": "su2"}, 1e-2),
        # Three singlets have an error of 0.59.
        (qml.spin.heisenberg("square", [2, 3]), 6, {"max_cnots": 18, "coupling": "line"}, 0.3),
    ],
    ids=["ising", "complex", "odd su2", "plane"],
)
def test_a_finite_lattice(operator, wires, options, error):
    result = tm.solve(operator, max_iterations=60, **options)
    energy, lowest = energies(operator, result, wires)
    assert result.energy_density == pytest.approx(energy, abs=1e-10)
    assert lowest - 1e-10 < energy < lowest + error
    pairs = exported_pairs(result)
    assert len(pairs) == result.cnots <= options["max_cnots"]
    assert result.coupling == options.get("coupling", "all")
    assert result.coupling == "all" or all(abs(a - b) == 1 for a, b in pairs)
    assert result.ansatz.symmetry == options.get("symmetry", result.ansatz.symmetry)


@slow
@pytest.mark.parametrize("symmetry", [None, "su2"])
def test_two_spins_make_a_singlet_with_one_cnot(symmetry):
    result = tm.solve(qml.spin.heisenberg("chain", [2]), max_cnots=5, symmetry=symmetry)
    assert result.energy_density == pytest.approx(-3 / 2)
    assert len(exported_pairs(result)) == 1


@slow
def test_the_number_of_particles_is_kept():
    model = tm.FiniteModel(qml.spin.heisenberg("chain", [5]), particles=1)
    for max_cnots in 0, 9:
        result = tm.solve(model, max_cnots=max_cnots, max_iterations=20)
        weights = abs(statevector(result.ansatz, result.weights, 5)) ** 2
        assert weights[[1, 2, 4, 8, 16]].sum() == pytest.approx(1)
        assert result.cnots <= max_cnots


@slow
@pytest.mark.parametrize(
    "model", [tm.models.ising(), qml.spin.transverse_ising("chain", [5], boundary_condition=True)]
)
def test_no_cnots_give_the_mean_field(model):
    result = tm.solve(model, max_cnots=0)
    assert (result.cnots, result.energy_density) == (0, pytest.approx(-5 / 4))


@slow
def test_an_infinite_lattice_bounds_its_worst_cone():
    result = tm.solve(tm.models.ising(), max_cnots=20, max_iterations=300)
    assert 0 < result.cnots <= 20
    assert result.error < 1e-2


@slow
def test_noise_keeps_to_the_budget():
    operator, noise = qml.spin.transverse_ising("chain", [4]), tm.Noise(two_qubit=1e-3)
    result = tm.solve(operator, max_cnots=8, noise=noise, max_iterations=100)
    assert len(exported_pairs(result)) == result.cnots <= 8


@slow
def test_a_checkpoint_goes_on_and_keeps_the_coupling(tmp_path):
    operator, calls = qml.spin.transverse_ising("chain", [4]), itertools.count()
    options = {"max_cnots": 5, "coupling": "line", "max_iterations": 20}
    whole = tm.solve(operator, **options)
    options["checkpoint"] = tmp_path / "run.npz"
    assert (
        tm.solve(operator, callback=lambda _: next(calls) == 30, **options).status == "interrupted"
    )
    resumed, loaded = tm.solve(operator, **options), tm.load(options["checkpoint"])
    assert resumed.energy_density == pytest.approx(whole.energy_density, abs=1e-12)
    assert (loaded.coupling, loaded.cnots, loaded.ansatz) == ("line", whole.cnots, whole.ansatz)
    with pytest.raises(ValueError, match="not a checkpoint of this problem"):
        tm.solve(operator, **options | {"max_cnots": 6})


@slow
def test_a_scan_keeps_to_the_budget():
    def chain(field):
        return qml.spin.transverse_ising("chain", [4], h=field)

    results = tm.scan(chain, [1, 2], max_cnots=8, coupling="line", max_iterations=60)
    assert [0 < len(exported_pairs(result)) <= 8 for result in results] == [True, True]
    with pytest.raises(ValueError, match="max_cnots must be at least"):
        tm.scan(chain, [1, 2], results[0].ansatz, max_cnots=0)


def test_no_cnots_on_a_noisy_machine_give_the_best_product_state(tmp_path):
    options = {"noise": tm.Noise(two_qubit=1e-3), "checkpoint": tmp_path / "run.npz"}
    for _ in range(2):
        result = tm.solve(tm.models.ising(), max_cnots=0, **options)
        assert result.cnots == 0 and result.noise == options["noise"]
        assert result.energy_density == pytest.approx(-1.25, abs=1e-6)  # Mean-field theory


def test_a_given_ansatz_is_counted_for_the_coupling():
    ansatz = tm.Ansatz("binary", 2, 1, size=4)
    result = tm.solve(tm.models.ising(), ansatz, coupling="line", max_cnots=100, max_iterations=1)
    assert len(exported_pairs(result)) == result.cnots
    with pytest.raises(ValueError, match=f"max_cnots must be at least {result.cnots} for this"):
        tm.solve(tm.models.ising(), ansatz, coupling="line", max_cnots=result.cnots - 1)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (tm.models.ising(), {"coupling": "line"}, "needs a finite lattice"),
        (tm.models.ising(), {"max_cnots": -1}, "max_cnots must be"),
        (
            tm.models.ising(),
            {"max_cnots": 1, "noise": tm.Noise(1e-3), "symmetry": "z2"},
            "at least",
        ),
        (qml.spin.heisenberg("chain", [4]), {"max_cnots": 1, "symmetry": "su2"}, "too few"),
    ],
)
def test_refusals(model, options, message):
    with pytest.raises(ValueError, match=message):
        tm.solve(model, **options)
