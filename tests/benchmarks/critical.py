"""The conformal data of the critical Ising chain, from scale-invariant states."""

import numpy as np
import pennylane as qml
from harness import main, parallel, table

import pennylane_tmera as tm

#: Pfeuty's closed form for ⟨X₀X₈⟩.
CORRELATOR = (2 / np.pi) ** 8 * np.prod([(1 - 1 / (4 * k * k)) ** (k - 8) for k in range(1, 8)])


def solved(name, options, iterations):
    ansatz = tm.Ansatz(layers=3, scale_invariant=True, **options)
    result = tm.solve(tm.models.ising(), ansatz, max_iterations=iterations, progress=False)
    _, spin, energy = tm.scaling_dimensions(ansatz, result.weights, 3)
    correlator = tm.expval(qml.X(0) @ qml.X(8), ansatz, result.weights, average=True)
    charge = tm.central_charge(ansatz, result.weights)
    return (
        name,
        iterations,
        f"{result.error:.1e}",
        f"{spin:.4f}",
        f"{energy:.4f}",
        f"{charge:.3f}",
        f"{correlator / CORRELATOR - 1:+.2%}",
    )


def conformal():
    cases = [
        ("t = 2", {}, 500),
        ("t = 4", {"steps": 4}, 500),
        ("full", {"gates": "full"}, 300),
        ("full, real", {"gates": "full", "real": True}, 600),
    ]
    table(
        ["Tensors", "Iterations", "Energy error", "Δσ = 1/8", "Δε = 1", "c = 1/2", "⟨X₀X₈⟩ off by"],
        parallel(solved, cases),
    )


if __name__ == "__main__":
    main(conformal)
