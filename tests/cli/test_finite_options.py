"""Particles, bosons, open ends, singlets and plaquettes on the command line."""

from pathlib import Path

import numpy as np
import pennylane as qml
import pytest

import pennylane_tmera as tm


@pytest.mark.slow
@pytest.mark.parametrize("option", ["", "--symmetry 'U(1)'"])
def test_a_ring_of_fermions_fills_its_lowest_orbitals(tmera, option):
    hops = [f"-1 [{j}^ {(j + 1) % 4}] + -1 [{(j + 1) % 4}^ {j}]" for j in range(4)]
    Path("ring.txt").write_text("\n".join([*hops, "0.7 [0^ 0]"]))
    matrix = np.diag([0.7, 0, 0, 0]) - np.roll(np.eye(4), 1, 0) - np.roll(np.eye(4), 1, 1)
    line = "solve --hamiltonian-file ring.txt --particles 3 --gates full --starts 3 --json"
    energy = tmera(f"{line} {option}")["total_energy"]
    assert energy == pytest.approx(np.linalg.eigvalsh(matrix)[:3].sum())


@pytest.mark.slow
def test_two_sites_of_bosons(tmera):
    Path("bosons.txt").write_text("-(b†0 b1 + b†1 b0) + 0.3 b†0 b0")
    b, one = np.diag(np.sqrt([1, 2]), 1), np.eye(3)
    matrix = -np.kron(b.T, b) - np.kron(b, b.T) + 0.3 * np.kron(b.T @ b, one)
    energies, states = np.linalg.eigh(matrix)
    line = "solve --hamiltonian-file bosons.txt --levels 3 --gates full --starts 3"
    printed = tmera(f"{line} --observe 'b†0 b0' --json")
    assert printed["total_energy"] == pytest.approx(energies[0])
    occupation = states[:, 0] @ np.kron(b.T @ b, one) @ states[:, 0]
    assert printed["observables"]["b†0 b0"] == pytest.approx(occupation, abs=1e-4)


@pytest.mark.slow
def test_an_open_chain_of_odd_length_has_its_exact_energy(tmera):
    line = "solve ising --size 5 --boundary Open --gates full --heterogeneous --starts 2"
    printed = tmera(f"{line} --observe 'X0 X1' --observe Z0 --json")
    chain = qml.sum(*(qml.Z(j) for j in range(5)), *(-qml.X(j) @ qml.X(j + 1) for j in range(4)))
    exact = np.linalg.eigvalsh(qml.matrix(chain))[0]
    assert 5 * printed["energy_density"] == pytest.approx(exact, abs=1e-5)
    means = printed["observables"]
    assert 5 * means["Z0"] - 4 * means["X0 X1"] == pytest.approx(exact, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("ising --size 50 --boundary open -q 1", {"size": 50, "periodic": False, "layers": 5}),
        ("ising --size 51 -q 1", {"size": 51, "periodic": True, "layers": 5}),
        ("ising --dimension 2 --size 3,4 --boundary open,periodic", {"periodic": (False, True)}),
        ("heisenberg --symmetry su2", {"symmetry": "su2", "size": None}),
        ("heisenberg --symmetry su2 --size 10 --charge 1 --heterogeneous", {"charge": 1}),
        ("heisenberg --symmetry su2 --qubits 8", {"symmetry": "su2"}),
        ("heisenberg --network plaquettes -t 1", {"network": "plaquettes", "layers": 1}),
    ],
)
def test_the_defaults_suit_each_kind_of_ansatz(tmera, line, expected):
    tmera(f"solve {line} --max-iterations 1 --save s.npz")
    ansatz = tm.load("s.npz").ansatz
    assert {name: getattr(ansatz, name) for name in expected} == expected


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("ising --boundary open", 1, "On the command line: --boundary, --size."),
        ("ising --size 8 --boundary closed", 2, "expected open, periodic"),
        ("--hamiltonian-file h.txt --boundary open", 1, "--boundary does not go with"),
        ("--hamiltonian-file h.txt --particles 1 --symmetry z2", 1, "--symmetry does not go with"),
        ("--hamiltonian-file h.txt --levels 3", 1, "--levels goes with Bose operators"),
        ("xxz --particles 3", 1, "--particles goes with --hamiltonian-file"),
        ("--term 'b†0 b0'", 1, "as in --levels 3"),
    ],
)
def test_options_of_another_kind_of_model_are_refused(tmera, line, status, message):
    Path("h.txt").write_text("X0 X1 + Y0 Y1")
    assert message in tmera(f"solve {line}", status)
