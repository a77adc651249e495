"""Partial swaps on singlets: the Heisenberg chain, its spin gap, the ladder and dimer order."""

from dataclasses import replace

import numpy as np
import pennylane as qml
from harness import each_afresh, main, parallel, table
from scipy.sparse.linalg import eigsh

import pennylane_tmera as tm

CHAIN = tm.models.heisenberg()
PAULIS = (qml.X, qml.Y, qml.Z)
#: Blocks of four sites, with two rounds of disentanglers.
FOURS = tm.Network("fours", 4, [range(4)], [range(2, 6), range(4)])


def exchange(first, second):
    return qml.sum(*(pauli(first) @ pauli(second) for pauli in PAULIS)) / 4


def moment(result):
    """Return the largest |⟨S⟩| among the first eight sites."""
    state = result.ansatz, result.weights
    spins = [[tm.expval(pauli(site), *state) / 2 for pauli in PAULIS] for site in range(8)]
    return np.linalg.norm(spins, axis=1).max()


def chain_row(name, options, starts):
    ansatz = tm.Ansatz("binary", 8, 2, **options)
    result = tm.solve(CHAIN, ansatz, starts=starts, max_seconds=20, progress=False)
    circuits = tm.resources(CHAIN, ansatz).circuits_per_gradient
    return name, starts, f"{result.error:.2e}", f"{moment(result):.0e}", f"{circuits:,}"


def chain():
    cases = [
        ("partial swaps, t = 2", {"steps": 2, "symmetry": "su2"}, 1),
        ("partial swaps, t = 2", {"steps": 2, "symmetry": "su2"}, 6),
        ("partial swaps, t = 4", {"steps": 4, "symmetry": "su2"}, 1),
        ("general, t = 4", {"steps": 4}, 1),
    ]
    table(
        ["Gates", "Starts", "Error", "Largest moment", "Circuits per gradient"],
        each_afresh(chain_row, cases),
    )


def diagonalised(sites, spin):
    """Return the lowest energy of a ring with Sᶻ = S, which for the antiferromagnet has spin S."""
    ring = qml.sum(*(exchange(k, (k + 1) % sites) for k in range(sites)))
    inside = np.array([k.bit_count() for k in range(2**sites)]) == sites // 2 - spin
    matrix = ring.sparse_matrix(range(sites))[inside][:, inside]
    return eigsh(matrix, 1, which="SA", v0=np.cos(np.arange(inside.sum()) ** 2))[0][0]


def gap_row(network, layers):
    ansatz = tm.Ansatz(network, layers, 2, 4, size=16, symmetry="su2")
    singlet = tm.solve(CHAIN, ansatz, max_iterations=400, progress=False)
    triplet = tm.solve(
        CHAIN, replace(ansatz, charge=1), singlet.weights, max_iterations=400, progress=False
    )
    found = 16 * np.array([singlet.energy_density, triplet.energy_density])
    exact = np.array([diagonalised(16, spin) for spin in (0, 1)])
    gap, exact_gap = found[1] - found[0], exact[1] - exact[0]
    errors = (f"{error:.1e}" for error in found - exact)
    name = getattr(network, "name", network)
    return name, *errors, f"{gap:.4f}", f"{exact_gap:.4f}", f"{gap / exact_gap - 1:+.1%}"


def gap():
    table(
        ["Network", "Error, S = 0", "Error, S = 1", "Gap", "Exact", "Off by"],
        parallel(gap_row, [("binary", 4), (FOURS, 2)]),
    )


def ladder_row(qubits, symmetry):
    model = tm.models.heisenberg(lattice="ladder")
    ansatz = tm.Ansatz("modified-binary", 3, qubits, 4, site_qubits=2, symmetry=symmetry)
    result = tm.solve(model, ansatz, max_iterations=300, progress=False)
    return symmetry, qubits, f"{result.error:.1e}"


def ladder():
    cases = [(2, None), (2, "su2"), (4, "su2")]
    table(["Symmetry", "q", "Error"], parallel(ladder_row, cases))


def dimer_order(j2, layers):
    """Return the difference between ⟨S·S⟩ on even and on odd bonds, over one period."""
    ansatz, period = tm.Ansatz("binary", layers, 2, 4, symmetry="su2"), 2**layers
    result = tm.solve(tm.models.j1j2(j2), ansatz, max_iterations=500, progress=False)
    staggered = qml.sum(*((-1) ** k * exchange(k, k + 1) for k in range(period)))
    return abs(tm.expval(staggered, ansatz, result.weights)) * 2 / period


def dimers():
    couplings, depths = (0, 0.2, 0.3, 0.4, 0.5), (4, 6)
    orders = list(parallel(dimer_order, [(j2, layers) for layers in depths for j2 in couplings]))
    rows = zip(depths, np.reshape(orders, (len(depths), -1)))
    table(
        ["J₂", *map(str, couplings)],
        ((f"T = {layers}", *(f"{order:.3f}" for order in row)) for layers, row in rows),
    )


if __name__ == "__main__":
    main(chain, gap, ladder, dimers)
