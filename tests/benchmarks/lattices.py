"""Finite lattices: against exact diagonalisation, against their size, and beside quimb."""

import time
from functools import partial

import numpy as np
import pennylane as qml
from harness import main, parallel, peak_bytes, side_by_side, table
from scipy.sparse.linalg import eigsh

import pennylane_tmera as tm


def random_ring(sites):
    fields = np.random.default_rng(0).uniform(0.5, 1.5, sites)
    bonds = [qml.X(k) @ qml.X((k + 1) % sites) for k in range(sites)]
    return qml.dot([*[-1.0] * sites, *fields], [*bonds, *map(qml.Z, range(sites))])


def against_exact(name, operator, ansatz, target):
    exact = (
        eigsh(operator.sparse_matrix(range(16)), 1, which="SA", v0=np.cos(np.arange(2**16) ** 2))[
            0
        ][0]
        / 16
    )
    result = tm.solve(operator, ansatz, max_iterations=1000, progress=False)
    return name, f"{exact:.7f}", f"{result.energy_density - exact:.1e}", target


def exact():
    torus = qml.spin.heisenberg("square", [4, 4], coupling=[[0.25] * 3], boundary_condition=True)
    cases = [
        (
            "Ising ring, random fields",
            random_ring(16),
            tm.Ansatz("binary", 4, 2, 3, size=16, homogeneous=False),
            1e-4,
        ),
        ("Heisenberg torus", torus, tm.Ansatz("square-2x2", 2, 1, 2, size=(4, 4)), 4e-2),
        (
            "The same, heterogeneous",
            torus,
            tm.Ansatz("square-2x2", 2, 1, 2, size=(4, 4), homogeneous=False),
            4e-2,
        ),
    ]
    table(["16 sites", "Exact per site", "Error", "Target"], parallel(against_exact, cases))


def open_chain(sites):
    """Return the critical Ising chain, and its energy per site from free fermions."""
    bonds = [qml.Z(k) @ qml.Z(k + 1) for k in range(sites - 1)]
    operator = qml.dot([-1.0] * (2 * sites - 1), [*bonds, *map(qml.X, range(sites))])
    return operator, -np.linalg.svd(np.eye(sites) + np.eye(sites, k=1))[1].mean()


def hubbard_ring(sites, particles):
    """Return the ring with U = 4, and its energy per orbital by diagonalisation in its sector."""
    operator = qml.spin.fermi_hubbard("chain", [sites], coulomb=4.0, boundary_condition=True)
    sector = [k for k in range(4**sites) if k.bit_count() == particles]
    matrix = operator.sparse_matrix(range(2 * sites))[sector][:, sector]
    [energy] = eigsh(matrix, 1, which="SA", v0=np.cos(np.arange(len(sector)) ** 2))[0]
    return tm.FiniteModel(operator, particles=particles), energy / (2 * sites)


def searched(name, model, exact, budget, target):
    result = tm.solve(model, max_seconds=budget, progress=False)
    ansatz = result.ansatz
    found = (
        f"{ansatz.network}, T = {ansatz.layers}, q = {max(ansatz.qubits[1:])}, t = {ansatz.steps}"
    )
    qubits = tm.resources(model, ansatz).state_qubits
    return name, qubits, budget, f"{result.energy_density - exact:.1e}", target, found


def unpadded():
    cases = [
        ("Open critical Ising chain of 21", *open_chain(21), 40, 5e-6),
        ("Open critical Ising chain of 37", *open_chain(37), 40, 5e-6),
        ("Hubbard ring of 7, six particles", *hubbard_ring(7, 6), 90, 3e-2),
    ]
    table(["Model", "Qubits", "s", "Error", "Target", "Ansatz"], (searched(*x) for x in cases))


def linear():
    def row(model, ansatz, elapsed):
        memory = peak_bytes(lambda: tm.solve(model, ansatz, max_iterations=0, progress=False))
        return (
            ansatz.size,
            f"{elapsed:.4f}",
            f"{elapsed / ansatz.size * 1e3:.3f}",
            f"{memory / ansatz.size / 1e6:.2f}",
        )

    models = [tm.FiniteModel(open_chain(sites)[0]) for sites in (200, 2000)]
    ansatzes = [tm.fit_ansatz(model, tm.Ansatz("binary", 7, 2), pad=False) for model in models]
    calls = [partial(tm.energy_and_gradient, m, a, a.init()) for m, a in zip(models, ansatzes)]
    table(
        ["Sites", "Energy and gradient, s", "ms per site", "MB per site"],
        map(row, models, ansatzes, side_by_side(*calls, turns=3)),
    )


def peer(budget=240):
    """Needs quimb and Torch. quimb runs for the budget, and we run until we match its energy."""
    import quimb
    import quimb.tensor as qtn

    term = quimb.ham_heis(2).real.astype("float32")

    def bond(mera, terms, sites):
        cone = mera.select([mera.site_tag(site) for site in sites], "any")
        return (cone.gate(terms[sites], sites) & cone.H).contract(all, optimize="auto-hq")

    terms = {(k, (k + 1) % 64): term for k in range(64)}
    optimizer = qtn.TNOptimizer(
        qtn.MERA.rand(64, max_bond=8, dtype="float32"),
        loss_fn=[partial(bond, sites=sites) for sites in terms],
        norm_fn=lambda mera: mera.isometrize(method="cayley"),
        loss_constants={"terms": terms},
        autodiff_backend="torch",
        progbar=False,
    )
    optimizer.optimize(1)  # Finding the contraction orders is not counted.
    start, before = time.perf_counter(), optimizer.nevals

    def watch(_):
        if time.perf_counter() - start > budget:
            raise KeyboardInterrupt  # which quimb takes as the signal to stop

    optimizer.callback = watch
    optimizer.optimize(999)
    theirs, energy = time.perf_counter() - start, min(optimizer.losses) / 64

    def row(name, **options):
        ansatz, start = tm.Ansatz("binary", 6, 3, size=64, **options), time.perf_counter()
        result = tm.solve(
            tm.models.heisenberg(),
            ansatz,
            callback=lambda r: bool(
                r.energy_density <= energy or r.history.seconds[-1] > theirs / 3
            ),
            progress=False,
        )
        ours = time.perf_counter() - start
        ratio = f"{theirs / ours:.0f}×" if result.energy_density <= energy else "not reached"
        return name, f"{result.energy_density:.5f}", len(result.history), f"{ours:.1f}", ratio

    rows = [
        ("quimb", f"{energy:.5f}", optimizer.nevals - before, f"{theirs:.0f}", "1×"),
        row("Homogeneous", gates="full", real=True),
        row("Heterogeneous", gates="full", real=True, homogeneous=False),
    ]
    table(["Ring of 64, χ = 8", "Energy per site", "Iterations", "s", "Speed-up"], rows)


if __name__ == "__main__":
    main(exact, unpadded, linear, peer)
