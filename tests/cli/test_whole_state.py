"""The whole state of a finite lattice, in printouts and on the command line."""

import re
from dataclasses import replace
from pathlib import Path

import pytest

import pennylane_tmera as tm

RING = tm.Ansatz("binary", 3, 1, 1, size=8)


@pytest.fixture(scope="module")
def result():
    return tm.solve(tm.models.ising(), RING, max_iterations=2)


def test_a_result_says_what_its_whole_state_costs(result):
    # The top two gates make one state. Of the others, six take in a fresh qubit and six do not.
    assert result.cnots == 1 + 6 * 2 + 6 * 3
    assert f"8 qubits, 31 CNOTs in {result.depth} layers" in str(result)
    routed = replace(result, coupling="line")
    assert routed.cnots == tm.to_openqasm(result.weights, RING, coupling="line").count("cx") > 31
    assert f"8 qubits on a line, {routed.cnots} CNOTs" in str(routed)


def test_on_an_infinite_lattice_it_counts_the_worst_cone():
    ansatz = tm.Ansatz("binary", 2, 1, 1, "cnot")
    result = tm.solve(tm.models.ising(), ansatz, max_iterations=2)
    texts = [tm.to_openqasm(result.weights, ansatz, [k, k + 1]) for k in range(4)]
    assert result.cnots == max(text.count("cx q") for text in texts)
    assert result.depth % 3 == 0 < result.depth < result.cnots
    assert "whole state" not in str(result)


def test_export_writes_the_whole_state_with_the_saved_coupling(tmera, result):
    replace(result, coupling="line").save("state.npz")
    state = result.weights, RING
    assert tmera("export state.npz") == tm.to_openqasm(*state, coupling="line")
    assert tmera("export state.npz --coupling all") == tm.to_openqasm(*state)
    assert tmera("export state.npz --basis XX") == tm.to_openqasm(*state, [0, 1], basis="XX")
    assert "routes the whole state" in tmera("export state.npz --sites 0 --coupling line", 1)
    counts = tmera("resources --start state.npz --json")
    assert (counts["coupling"], counts["state_cnots"]) == ("line", tm.load("state.npz").cnots)


def test_a_prepared_state_is_exported_and_has_no_energy_to_measure(tmera):
    prepared = tm.prepare([1, 0, 0, 0, 0, 0, 0, 1j], max_cnots=4, coupling="line")
    prepared.save("ghz.npz")
    assert tmera("export ghz.npz").count("cx") == prepared.cnots > 0
    assert "has no model" in tmera("measure ghz.npz", 1)
    assert "has no model" in tmera("resources --start ghz.npz", 1)


@pytest.mark.slow
def test_solve_keeps_to_a_budget_on_a_line(tmera):
    terms = [f"- X{k} X{k + 1}" for k in range(5)] + [f"+ Z{k}" for k in range(6)]
    Path("chain.txt").write_text("\n".join(terms))
    options = "--cnots 15 --coupling line --max-iterations 30 --save state.npz --json"
    summary = tmera(f"solve --hamiltonian-file chain.txt {options}")
    pairs = re.findall(r"cx q\[(\d)\], q\[(\d)\]", tmera("export state.npz"))
    assert 0 < len(pairs) == summary["cnots"] <= 15 and summary["coupling"] == "line"
    assert all(abs(int(control) - int(target)) == 1 for control, target in pairs)
    assert "finite" in tmera("solve ising -T 1 -q 1 --coupling line", 1)


@pytest.mark.slow
@pytest.mark.parametrize(("boundary", "energy"), [("open", -0.75 - 0.75**0.5), ("periodic", -2)])
def test_a_budget_chooses_the_circuit_for_a_named_model(tmera, boundary, energy):
    options = "--cnots 12 --coupling line --symmetry su2 --max-iterations 30 --json"
    summary = tmera(f"solve heisenberg --size 4 --boundary {boundary} {options}")
    assert summary["cnots"] <= 12
    assert 4 * summary["energy_density"] == pytest.approx(energy, abs=1e-6)
