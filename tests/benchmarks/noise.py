"""The best states for noisy machines, and what a noisy gradient costs."""

import time
from functools import partial

from harness import each_afresh, figure, main, side_by_side, table

import pennylane_tmera as tm

ISING, HEISENBERG = tm.models.ising(), tm.models.heisenberg()
SMALL = tm.Ansatz("binary", 6, 1, 1)
CASES = [
    (HEISENBERG, "default", tm.Ansatz(), 2e-4),
    (HEISENBERG, "modified binary, q = 2, t = 1", tm.Ansatz(bond_qubits=2, steps=1), 2e-3),
    (ISING, "default", tm.Ansatz(), 2e-3),
    (ISING, "binary, q = 1, t = 1", SMALL, 2e-3),
    (ISING, "binary, q = 1, t = 1", SMALL, 2e-4),
]


def row(model, label, ansatz, rate):
    solve, start = tm.solve, time.perf_counter()
    result = solve(model, ansatz, noise=tm.Noise(rate), progress=False)
    seconds, angles = time.perf_counter() - start, result.weights[:, 6:9]
    rotations = f"{(angles != 0).sum()} of {angles.size}"
    return model.name, label, f"{rate:.0e}", f"{result.error:.2e}", rotations, f"{seconds:.0f}"


def pruning():
    table(["Model", "Ansatz", "`two_qubit`", "Error", "Rotations", "s"], each_afresh(row, CASES))


def gradient():
    def ratio(gates):
        ansatz = tm.Ansatz(gates=gates)
        call = partial(tm.energy_and_gradient, ISING, ansatz, ansatz.init(scale=1.0))
        clean, noisy = side_by_side(call, partial(call, noise=tm.Noise(2e-3, 1e-3, 1e-4, 1e-3)))
        return gates, f"{1e3 * clean:.1f} ms", f"{1e3 * noisy:.1f} ms", f"{noisy / clean:.2f}"

    table(["Gates", "Without noise", "With noise", "Ratio"], map(ratio, ["unitary", "can"]))


def rates():
    noises = [tm.Noise(rate) for rate in (3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2)]
    pruned = [tm.solve(ISING, SMALL, noise=noise, progress=False) for noise in noises]
    with figure("noise") as ax:
        tm.plot.noise(pruned, tm.solve(ISING, SMALL, progress=False), ax)


if __name__ == "__main__":
    main(pruning, gradient, rates)
