"""A user's own Hamiltonian, start and observables on the command line."""

import csv
from pathlib import Path

import numpy as np
import pennylane as qml
import pytest
from pennylane import X, Y, Z

import pennylane_tmera as tm

SMALL = "-T 2 -q 1 -t 1 --max-iterations 8"


def test_a_term_is_the_model_that_it_spells(tmera):
    Path("term.csv").write_text("coefficient;term\r\n1.25;Z0\r\n-1;X0 X1\r\n", "utf-8-sig")
    named = tmera(f"solve --g 1.25 ising {SMALL} --json")["energy_density"]
    for term in (
        "--term '1.25 Z0 - X0 X1'",
        "--term -X0X1 --term gZ0 --g 5/4",
        "--term-file term.csv",
    ):
        assert tmera(f"solve {term} {SMALL} --json")["energy_density"] == pytest.approx(named)


def test_a_cell_keeps_translates_apart(tmera):
    dimers = "solve --term 'X0 X1 + Y0 Y1 + Z0 Z1' --cell 2 -T 1 -q 1 --json"
    printed = tmera(f"{dimers} --observe 'Z0 Z1' --observe 'Z1 Z2'")
    assert printed["energy_density"] == pytest.approx(-3 / 2)  # A singlet on every other bond.
    assert printed["observables"] == pytest.approx({"Z0 Z1": -1, "Z1 Z2": 0}, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("sites", [[0, 1, 2], [4, 5, 9], ["a", "b", "c"]])
def test_a_whole_hamiltonian_has_its_exact_energy_and_its_own_sites(tmera, sites):
    a, b, c = sites
    whole = X(a) @ Y(b) + 0.7 * Z(b) @ X(c) - 0.4 * Z(a) + 0.3 * Y(c) + 0.2 * X(b) + 2 * qml.I(a)
    Path("h.txt").write_text(repr(whole))
    energies, states = np.linalg.eigh(qml.matrix(whole, sites))
    printed = tmera(
        f'solve --hamiltonian-file h.txt --gates full --observe "{Y(c)}" --save s --json'
    )
    assert printed["total_energy"] == pytest.approx(energies[0]) == 3 * printed["energy_density"]
    expected = states[:, 0].conj() @ qml.matrix(Y(c), sites) @ states[:, 0]
    assert printed["observables"][str(Y(c))] == pytest.approx(expected, abs=1e-4)
    assert "OPENQASM" in tmera("export s")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "model"),
    [
        ("hubbard --u 2", tm.models.hubbard(2)),
        ("potts --g 0.5", tm.models.potts(0.5)),
        ("heisenberg --lattice Ladder --size 8", tm.models.heisenberg(lattice="ladder")),
        ("ising --lattice kagome -T 1", tm.models.ising(lattice="kagome")),
        ("--term 'X0 Y3 + Z0'", tm.Model(X(0) @ Y(3) + Z(0))),
    ],
)
def test_each_kind_of_model_gets_an_ansatz(tmera, line, model):
    printed = tmera(f"solve {line} -t 1 --max-iterations 0 --save s.npz --json")
    saved = tm.load("s.npz")
    expected = tm.energy_density(model, saved.ansatz, saved.weights)
    assert printed["energy_density"] == pytest.approx(expected)
    assert "--size" not in line or saved.ansatz.size * saved.ansatz.site_qubits == 8


@pytest.mark.slow
def test_a_file_of_fermions_has_its_exact_energy_and_occupation(tmera):
    Path("h.txt").write_text("FermionOperator:\n1j [0^ 1] +\n-1j [1^ 0] +\n1.5 [1^ 1]")
    printed = tmera("solve --hamiltonian-file h.txt --gates full --observe 'a†(1) a(1)' --json")
    energies, orbitals = np.linalg.eigh([[0, 1j], [-1j, 1.5]])
    assert printed["total_energy"] == pytest.approx(energies[0])
    assert printed["observables"]["a†(1) a(1)"] == pytest.approx(abs(orbitals[1, 0]) ** 2, abs=1e-4)


@pytest.mark.slow
def test_a_start_is_continued_moved_to_another_model_or_grown(tmera):
    first = tmera(f"solve ising {SMALL} --save s.npz --json")["energy_density"]
    saved, line = tm.load("s.npz"), "solve --start s.npz --max-iterations 0 --json"
    assert tmera(f"{line} --network Modified_Binary")["energy_density"] == pytest.approx(first)
    moved = tm.energy_density(tm.models.ising(0.9), saved.ansatz, saved.weights)
    assert tmera(f"{line} ising --g 0.9")["energy_density"] == pytest.approx(moved)
    assert tmera(f"scan{line[5:]} ising --values 0.9")[0]["energy_density"] == pytest.approx(moved)
    deeper = tmera(f"{line} -T 3 --gates can")
    assert (deeper["ansatz"]["layers"], deeper["energy_density"]) == (3, pytest.approx(first))
    assert tmera(f"{line} -q 2 --max-iterations 40")["energy_density"] < first - 1e-3
    assert tmera("resources --start s.npz --json")["register_qubits"] == saved.register_qubits
    for options, message in {
        "--network binary": "--start with --network: grow keeps the state",
        "-T 1": "--start with --layers",
        "--g 2": "--g cannot change the model",
        "--qubits 4": "--start needs a fixed ansatz",
        "hubbard": "site_qubits",
    }.items():
        assert message in tmera(f"{line} {options}", 1)


def test_a_scan_varies_a_parameter_of_a_sum_and_tabulates_observables(tmera):
    observe = "--observe Z0 --observe '-X(0) X(1)'"
    printed = tmera(f"scan --term 'g Z0 - X0 X1' --values 2 1.5 {SMALL} {observe} --csv t.csv")
    assert Path("t.csv").read_text() == printed
    for g, row in zip([2, 1.5], csv.DictReader(printed.splitlines()), strict=True):
        energy = g * float(row["Z0"]) + float(row["'-X(0) X(1)"])
        assert float(row["energy_density"]) == pytest.approx(energy)


@pytest.mark.slow
def test_observables_of_a_search_are_printed_below_the_result(tmera):
    printed = tmera("solve ising --g 1e3 --qubits 3 --max-iterations 20 --observe Z0")
    name, value = printed.splitlines()[-1].split()
    assert (name, float(value)) == ("<Z0>", pytest.approx(-1, abs=1e-3))


@pytest.mark.filterwarnings("default")
def test_an_observable_that_does_not_fit_costs_no_result(tmera, monkeypatch):
    def exhausted(*_, **__):
        raise MemoryError

    monkeypatch.setattr(tm, "expval", exhausted)
    printed = tmera(f"solve ising {SMALL} --observe Z0 --save s.npz --json")
    assert printed["observables"] == {"Z0": None}
    assert printed["energy_density"] == tm.load("s.npz").energy_density


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("solve", 2, "give a MODEL"),
        ("solve ising --term Z0", 2, "not allowed with"),
        ("solve h.txt", 1, "a file after --term-file"),
        ("solve --term Z0 --term '0,5 X0'", 1, "--term, line 2: '0,5'"),
        ("solve --term-file missing.txt", 1, "No such file"),
        ("solve --term Z0 --g 1", 1, "--g is not used by --term"),
        ("solve --term Z0 --lattice kagome", 1, "--lattice goes with a named model"),
        ("solve --term Z0 --cell 2,1", 1, "one integer on a chain"),
        ("solve --term 'Z(0,0)' --network binary", 1, "model is 2D"),
        ("solve ising --cell 2", 1, "--cell goes with --term"),
        ("solve hubbard --lattice ladder", 1, "hubbard takes --u"),
        ("solve xxz --lattice ladder --size 7", 1, "--size must be a multiple of 2"),
        ("solve --hamiltonian-file h.txt --size 8", 1, "--size does not go with"),
        ("solve --hamiltonian-file h.txt --observe Z5", 1, "--observe 'Z5'"),
        ("solve ising --observe 'Z(0,1)'", 1, "--observe 'Z(0,1)'"),
        ("solve ising --observe 'g Z0'", 1, "numbers as coefficients"),
        ("solve ising --heterogeneous", 1, "On the command line: --heterogeneous, --size."),
        ("solve ising --symmetry z2 --charge 1", 1, "On the command line: --charge, --size."),
        ("solve ising --shots 10", 1, "On the command line: --device."),
        ("scan --term Z0 --values 1", 1, "got none"),
        ("scan --term 'g Z0 + u X0' --values 1", 1, "got g and u"),
        ("scan potts --g 1 --values 1", 1, "--g is what the scan varies"),
    ],
)
def test_options_that_do_not_go_together_are_refused_by_name(tmera, line, status, message):
    Path("h.txt").write_text("X0 X1\nZ0")
    assert message in tmera(line, status)
