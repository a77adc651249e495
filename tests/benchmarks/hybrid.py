"""Solving on a device, and the penalty on two-qubit angles."""

import numpy as np
import pennylane as qml
from harness import main, parallel, table

import pennylane_tmera as tm

MODEL, BEST = tm.models.ising(1.25), -1.444892


def noisy(device, reset, shots, seed):
    ansatz = tm.Ansatz(layers=2, bond_qubits=1, steps=1)
    result = tm.solve(
        MODEL,
        ansatz,
        seed=seed,
        device=device,
        shots=shots,
        reset=reset,
        progress=False,
    )
    exact = tm.energy_density(MODEL, ansatz, result.weights)
    return (
        device,
        reset,
        shots,
        seed,
        f"{result.energy_density:.4f} ± {result.stderr:.4f}",
        f"{1 - exact / BEST:.2%}",
    )


def shots():
    cases = [
        ("lightning.qubit", True, 10_000, 0),
        ("tmera.cone", "auto", 1000, 0),
        *(("tmera.cone", "auto", 10_000, seed) for seed in range(3)),
    ]
    table(
        ["Device", "reset", "Shots per energy", "Seed", "Measured", "Above the best"],
        parallel(noisy, cases),
    )


BUDGETS = (1000, 3000, 10_000)


def by_circuits(name, gates, spsa):
    def spent(result):
        return result.circuits >= BUDGETS[-1]

    optimizer = qml.SPSAOptimizer(BUDGETS[-1] // 3) if spsa else tm.RiemannianLBFGSOptimizer()
    ansatz = tm.Ansatz(layers=2, bond_qubits=1, steps=1, gates=gates)
    history = tm.solve(
        MODEL,
        ansatz,
        optimizer=optimizer,
        device="tmera.cone",
        callback=spent,
        tolerance=0,
        progress=False,
    ).history
    return name, *(
        f"{history.energy_density[history.circuits <= n].min() - BEST:.1e}" for n in BUDGETS
    )


def circuits():
    cases = [
        ("Riemannian L-BFGS", "unitary", False),
        ("CAN L-BFGS", "can", False),
        ("CNOT L-BFGS", "cnot", False),
        ("CAN SPSA", "can", True),
    ]
    table(
        ["Above the best after", *(f"{n:,} circuits" for n in BUDGETS)],
        parallel(by_circuits, cases),
    )


def penalised(penalty):
    ansatz = tm.Ansatz()
    result = tm.solve(
        tm.models.ising(), ansatz, max_iterations=700, penalty=penalty, progress=False
    )
    return (
        penalty,
        f"{np.abs(ansatz.convert(result.weights, 'can')[1][:, 6:9]).mean():.3f}",
        f"{result.error:.1e}",
    )


def penalty():
    table(
        ["Penalty", "Mean two-qubit angle", "Error"],
        parallel(penalised, [(x,) for x in (0, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2)]),
    )


if __name__ == "__main__":
    main(shots, circuits, penalty)
