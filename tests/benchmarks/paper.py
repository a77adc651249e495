"""The paper's numerical results. Plots and data go to docs/figures."""

import csv
import itertools

import numpy as np
import pennylane as qml
from harness import FIGURES, figure, main, parallel, table

import pennylane_tmera as tm

FIELDS = [1.25, 1.15, 1.05, 1.0, 0.95, 0.85, 0.75]


def save(name, header, rows):
    with open(FIGURES / f"{name}.csv", "w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerows(
            [header, *([f"{x:.6g}" if isinstance(x, float) else x for x in row] for row in rows)]
        )


def product_state(ansatz):
    """Return the paper's start: exp(−iπZ/8)·exp(−iπY/8)|0⟩ on every site of a tree."""
    weights, turn = ansatz.init(scale=0), qml.matrix(qml.RZ(np.pi / 4, 0) @ qml.RY(np.pi / 4, 0))
    weights[:2] = np.kron(turn, turn)
    return weights


def descent(tree_first):
    model, tree = tm.models.ising(1.25), tm.Ansatz(disentanglers=False)
    if not tree_first:
        return tm.solve(
            model, tm.Ansatz(), max_iterations=1000, progress=False
        ).history.energy_density
    first = tm.solve(model, tree, product_state(tree), max_iterations=200, progress=False)
    mera, weights = tree.grow(first.weights, disentanglers=True, noise=0.01)
    second = tm.solve(
        model, mera, weights, max_iterations=1000 - len(first.history), progress=False
    )
    return np.concatenate([first.history.energy_density, second.history.energy_density])


def convergence():
    names, exact = (
        ["tree first, from the paper's product state", "default solve"],
        tm.models.ising(1.25).exact_energy_density,
    )
    errors = dict(zip(names, (e - exact for e in parallel(descent, [(True,), (False,)]))))
    save(
        "convergence",
        ["start", "iteration", "error"],
        [(n, k + 1, e[k]) for n, e in errors.items() for k in range(9, len(e), 10)],
    )
    with figure("convergence") as ax:
        for name, error in errors.items():
            ax.semilogy(np.arange(1, len(error) + 1), error, label=name)
        ax.set(xlabel="iteration", ylabel="error of the energy density")
    table(
        ["Start", "Iterations", "Error"], ((n, len(e), f"{e[-1]:.1e}") for n, e in errors.items())
    )


def scanned(options, iterations):
    return tm.scan(
        tm.models.ising, FIELDS, tm.Ansatz(**options), max_iterations=iterations, progress=False
    )


def scans():
    cases = {
        "t = 2": ({}, 1000),
        "full tensors": ({"gates": "full"}, 200),
        "XX, 6 steps": ({"gates": "xx", "steps": 6}, 250),
        "Riemannian": ({}, 250),
        "CAN": ({"gates": "can"}, 250),
        "CNOT": ({"gates": "cnot"}, 250),
        "XX, 2 steps": ({"gates": "xx"}, 250),
    }
    results = dict(zip(cases, parallel(scanned, cases.values())))
    save(
        "scans",
        ["ansatz", *FIELDS],
        [(name, *(r.error for r in found)) for name, found in results.items()],
    )
    for title, names in (("accuracy", list(cases)[:2]), ("gate-sets", list(cases)[2:])):
        with figure(title) as ax:
            for name in names:
                tm.plot.scan(FIELDS, results[name], ax, label=name).set_xlabel("g")
    table(
        ["Ansatz", "Iterations per solve", *(f"g = {g}" for g in FIELDS)],
        ((n, cases[n][1], *(f"{r.error:.1e}" for r in found)) for n, found in results.items()),
    )

    chosen = {g: results["t = 2"][FIELDS.index(g)] for g in (1.25, 1.0, 0.75)}
    angles = {g: r.ansatz.convert(r.weights, "can")[1] for g, r in chosen.items()}
    save(
        "angles",
        ["g", "xx", "yy", "zz"],
        [(g, *row[6:9]) for g, rows in angles.items() for row in rows],
    )
    with figure("angles") as ax:
        for g, result in chosen.items():
            tm.plot.angles(result, ax, histtype="step", label=f"g = {g}")
    sizes = {g: (abs(a[:, 6:9]), abs(np.delete(a, [6, 7, 8], 1))) for g, a in angles.items()}
    rows = (
        (g, f"{np.median(two):.2f}", f"{np.mean(two < np.pi / 8):.0%}", f"{np.median(one):.2f}")
        for g, (two, one) in sizes.items()
    )
    table(["g", "Median two-qubit angle", "Below π/8", "Median one-qubit angle"], rows)


def family(qubits, steps):
    """Return (q, t, error) along a family. Full tensors grow from one q to the next."""
    model, rows = tm.models.bilinear_biquadratic(), []
    if steps is None:
        ansatz, weights = tm.Ansatz(bond_qubits=1, gates="full", real=True, site_qubits=2), None
        for q in qubits:
            if weights is not None:
                ansatz, weights = ansatz.grow(weights, bond_qubits=q, noise=0.01)
            result = tm.solve(
                model, ansatz, weights, max_iterations=120 if q == 4 else 400, progress=False
            )
            weights = result.weights
            rows.append((q, 0, result.error))
    for q, t in itertools.product(qubits, steps or ()):
        ansatz = tm.Ansatz(bond_qubits=q, steps=t, site_qubits=2)
        rows.append((q, t, tm.solve(model, ansatz, max_iterations=400, progress=False).error))
    return rows


def cost():
    cases = {
        "fMERA": ([1, 2, 3, 4], None),
        "TMERA, q = 3": ([3], [1, 2, 4, 8]),
        "TMERA, q = 2": ([2], [1, 2, 4, 8]),
    }
    curves = {}
    for name, rows in zip(cases, parallel(family, cases.values())):
        # The paper's costs per iteration: χ⁷ classically, and t²q·log(1/ε)/ε on a device.
        curves[name] = [
            (q, t, 2.0 ** (7 * q) if name == "fMERA" else t * t * q * np.log(1 / e) / e, e)
            for q, t, e in rows
        ]
    save(
        "cost",
        ["ansatz", "q", "t", "cost", "error"],
        [(name, *row) for name, rows in curves.items() for row in rows],
    )
    slopes = {
        name: np.polyfit(*np.log(np.transpose(rows)[2:]), 1)[0] for name, rows in curves.items()
    }
    with figure("cost") as ax:
        for name, rows in curves.items():
            ax.loglog(*np.transpose(rows)[2:], "o-", label=name)
        ax.set(xlabel="cost per iteration", ylabel="error of the energy density")
    table(
        ["Family", "Errors", "Cost grows as"],
        (
            (n, ", ".join(f"{r[3]:.1e}" for r in rows), f"ε^{1 / slopes[n]:.1f}")
            for n, rows in curves.items()
        ),
    )


def resources():
    def row(network, register, auxiliary, power):
        model = tm.models.heisenberg(dimension=1 + ("square" in network))
        first = tm.resources(model, tm.Ansatz(network, 6, 2))
        # Many steps fill the tensors, which is the case that the paper counts.
        low, high = (tm.resources(model, tm.Ansatz(network, 6, q, 12)).flops for q in (6, 7))
        exponent = np.log2(high / low)
        return (
            network,
            f"{first.register_qubits} ({2 * register})",
            f"{first.auxiliary_qubits} ({auxiliary})",
            first.auxiliary_width,
            f"{exponent:.1f} ({power})",
        )

    paper = [
        ("binary", 4, 1, 9),
        ("modified-binary", 3, 2, 7),
        ("ternary", 4, 2, 8),
        ("square-2x2", 14, 2, 28),
        ("square-3x3", 15, 4, 16),
    ]
    table(
        [
            "Network",
            "Register",
            "Auxiliary per layer",
            "Auxiliary circuit",
            "Power of χ in the flops",
        ],
        (row(*entry) for entry in paper),
    )


if __name__ == "__main__":
    main(convergence, scans, cost, resources)
