"""Amplitude estimation on lightning.qubit: coverage, and error against queries."""

import numpy as np
from harness import figure, main, parallel, table

import pennylane_tmera as tm

MODEL, ANSATZ = tm.models.ising(), tm.Ansatz("modified-binary", 1, 1, 1)
WEIGHTS = ANSATZ.init(seed=1, scale=1.0)
EXACT = tm.energy_density(MODEL, ANSATZ, WEIGHTS)


def estimates(method, precision, seeds):
    return [
        tm.qae.estimate_energy(
            MODEL, ANSATZ, WEIGHTS, "lightning.qubit", precision, 0.95, method, seed
        )
        for seed in range(seeds)
    ]


def coverage():
    cases = [("canonical", 0.3, 200), ("iterative", 0.03, 200), ("maximum-likelihood", 0.03, 200)]
    rows = (
        (m, p, sum(e.interval[0] <= EXACT <= e.interval[1] for e in found))
        for (m, p, _), found in zip(cases, parallel(estimates, cases))
    )
    table(["Method", "Precision", "95% intervals of 200 that cover"], rows)


def amplified(method, precision):
    found = estimates(method, precision, 16)
    return np.mean([e.queries for e in found]), np.sqrt(
        np.mean([(e.value - EXACT) ** 2 for e in found])
    )


def sampled(shots):
    found = [
        tm.measure(MODEL, ANSATZ, WEIGHTS, "lightning.qubit", shots, seed, "auxiliary", False)
        for seed in range(32)
    ]
    return shots, np.sqrt(np.mean([(e.value - EXACT) ** 2 for e in found]))


def scaling():
    precisions = np.geomspace(5e-2, 5e-4, 7)
    curves = {
        m: list(parallel(amplified, [(m, p) for p in precisions]))
        for m in ("iterative", "maximum-likelihood")
    }
    curves["sampling"] = list(parallel(sampled, [(int(n),) for n in np.geomspace(1e2, 1e6, 5)]))
    fits = {name: np.polyfit(*np.log(points).T, 1) for name, points in curves.items()}
    with figure("amplitude-estimation") as ax:
        for name, points in curves.items():
            ax.loglog(*np.transpose(points), "o-", label=f"{name}, slope {fits[name][0]:.2f}")
        ax.set(xlabel="uses of the state preparation", ylabel="root-mean-square error")

    def crossing(fit):
        slope, offset = fit - fits["sampling"]
        if not slope:
            return ""
        queries, error = np.exp([-offset / slope, np.polyval(fit, -offset / slope)])
        return f"{queries:.1e} queries, error {error:.1e}"

    table(
        ["Method", "Slope", "Overtakes sampling at"],
        ((n, f"{fit[0]:.2f}", crossing(fit)) for n, fit in fits.items()),
    )


if __name__ == "__main__":
    main(coverage, scaling)
