"""The conformal data of the critical Ising chain, from scale-invariant states."""

from collections import defaultdict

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


def by_sector(layers, real, iterations, seed):
    """Return the energy's error, and the dimensions of σ, ε and the two derivatives of σ."""
    ansatz = tm.Ansatz(layers=layers, gates="full", scale_invariant=True, real=real, symmetry="z2")
    result = tm.solve(
        tm.models.ising(), ansatz, seed=seed, max_iterations=iterations, progress=False
    )
    even, odd = (tm.scaling_dimensions(ansatz, result.weights, 3, charge=q) for q in (0, 1))
    return result.error, odd[0], even[1], odd[1], odd[2]


def spread(iterations=600):
    """Print the range of each dimension over seeds, and its largest error."""
    # A complex iteration at T = 4 costs three real ones at T = 3, so those solves go first.
    cases = [(4, False, iterations // 2, seed) for seed in range(3)]
    cases += [(3, True, iterations, seed) for seed in range(6)]
    groups = defaultdict(list)
    for case, found in zip(cases, parallel(by_sector, cases)):
        groups[case[:-1]].append(found)

    def row(layers, real, iterations, runs):
        errors, *dimensions = np.transpose(runs)
        ranges = (
            f"{found.min():.4f} to {found.max():.4f} ({abs(found - exact).max():.1e})"
            for found, exact in zip(dimensions, (1 / 8, 1, 9 / 8, 9 / 8))
        )
        name = f"{'real' if real else 'complex'}, T = {layers}"
        return name, len(runs), iterations, f"{errors.min():.1e} to {errors.max():.1e}", *ranges

    header = ["Tensors", "Seeds", "Iterations", "Energy error"]
    header += ["Odd: 1/8 (largest error)", "Even: 1", "Odd: 9/8", "Odd: the second 9/8"]
    table(header, (row(*options, runs) for options, runs in groups.items()))


if __name__ == "__main__":
    main(conformal, spread)
