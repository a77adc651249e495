"""Symmetric states: gaps, accuracy, and the speed of packing."""

from dataclasses import replace
from functools import partial

import numpy as np
import pennylane as qml
from harness import figure, main, parallel, side_by_side, table
from scipy.sparse.linalg import eigsh

import pennylane_tmera as tm


def ising_ring(sites, g):
    bonds = [-qml.X(k) @ qml.X((k + 1) % sites) for k in range(sites)]
    return qml.sum(*bonds, *(g * qml.Z(k) for k in range(sites)))


def dimerised_ring(sites, weak):
    pairs = [(k, pauli) for k in range(sites) for pauli in (qml.X, qml.Y, qml.Z)]
    return qml.sum(*((1, weak)[k % 2] / 4 * p(k) @ p((k + 1) % sites) for k, p in pairs))


def diagonalised(operator, ansatz):
    ones = np.array([k.bit_count() for k in range(2**ansatz.size)])
    inside = (ones % 2 if ansatz.symmetry == "z2" else ones - ansatz.size // 2) == ansatz.charge
    matrix = operator.sparse_matrix(range(ansatz.size))[inside][:, inside]
    return eigsh(matrix, 1, which="SA", v0=np.cos(np.arange(inside.sum()) ** 2))[0][0]


def lowest(model, ansatz, iterations):
    result = tm.solve(model, ansatz, max_iterations=iterations, progress=False)
    return result.energy_density * ansatz.size


def gap_row(name, operator, symmetry):
    ansatz = tm.Ansatz("binary", 4, 2, 4, size=16, homogeneous=False, symmetry=symmetry)
    sectors = [replace(ansatz, charge=charge) for charge in (0, 1)]
    found = np.array([lowest(operator, sector, 500) for sector in sectors])
    exact = np.array([diagonalised(operator, sector) for sector in sectors])
    gap, exact_gap = found[1] - found[0], exact[1] - exact[0]
    errors = (f"{error:.1e}" for error in found - exact)
    return name, *errors, f"{gap:.4f}", f"{exact_gap:.4f}", f"{gap / exact_gap - 1:+.1%}"


def gaps():
    cases = [
        ("Ising, g = 1.5", ising_ring(16, 1.5), "z2"),
        ("Heisenberg, couplings 1 and 0.4", dimerised_ring(16, 0.4), "u1"),
    ]
    table(
        ["Ring of 16", "Error, charge 0", "Error, charge 1", "Gap", "Exact", "Off by"],
        parallel(gap_row, cases),
    )


def critical_gap(layers):
    ansatz = tm.Ansatz("binary", layers, 2, gates="full", size=2**layers, real=True, symmetry="z2")
    even, odd = (lowest(tm.models.ising(), replace(ansatz, charge=q), 400) for q in (0, 1))
    return odd - even


def closing():
    depths = range(2, 7)
    sizes, found = 2 ** np.array(depths), list(parallel(critical_gap, zip(depths)))
    exact = 2 * np.tan(np.pi / (4 * sizes))
    rows = zip(sizes, found, exact)
    table(
        ["Sites", "Gap", "Exact", "Off by"],
        ((n, f"{a:.5f}", f"{b:.5f}", f"{a / b - 1:+.1e}") for n, a, b in rows),
    )
    with figure("gap") as ax:
        ax.loglog(sizes, exact, label="2 tan(π/4N)")
        ax.loglog(sizes, found, "o", label="odd sector less even sector")
        ax.set(xlabel="sites N", ylabel="gap")
        ax.minorticks_off()
        ax.set_xticks(sizes, labels=sizes)
        ax.set_yticks(ticks := [0.025, 0.05, 0.1, 0.2, 0.4], labels=ticks)


def heisenberg_row(symmetry, seed, iterations):
    model, ansatz = tm.models.heisenberg(), tm.Ansatz(symmetry=symmetry)
    result = tm.solve(model, ansatz, seed=seed, max_iterations=iterations, progress=False)
    signs = [(-1) ** k / 256 for k in range(128)]  # The state repeats after 128 sites.
    staggered = (qml.dot(signs, [*map(pauli, range(128))]) for pauli in (qml.X, qml.Y, qml.Z))
    spins = [tm.expval(operator, ansatz, result.weights) for operator in staggered]
    return symmetry, seed, iterations, f"{result.error:.2e}", f"{np.linalg.norm(spins):.3f}"


def heisenberg():
    cases = [(None, 0, 1000), ("u1", 0, 1000), *(("u1", seed, 5000) for seed in range(3))]
    table(
        ["Symmetry", "Seed", "Iterations, at most", "Error", "Staggered order"],
        parallel(heisenberg_row, cases),
    )


def speed():
    def row(qubits, real):
        model, dense = tm.models.ising(), tm.Ansatz(bond_qubits=qubits, gates="full", real=real)
        both = dense, replace(dense, symmetry="z2")
        runs = [partial(tm.energy_and_gradient, model, a, a.init()) for a in both]
        slow, fast = side_by_side(*runs, turns=3)
        many, few = (tm.resources(model, a).flops for a in both)
        times = (f"{1e3 * t:.3g}" for t in (slow, fast))
        return qubits, real, f"{few / many:.2f}", *times, f"{slow / fast:.2f}×"

    cases = [(2, True), (3, True), (4, True), (4, False)]
    table(
        ["q", "Real", "Share of flops", "Dense, ms", "Z₂, ms", "Speed-up"],
        (row(*case) for case in cases),
    )


if __name__ == "__main__":
    main(gaps, closing, heisenberg, speed)
