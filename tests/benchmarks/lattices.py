"""Finite lattices: against exact diagonalisation, against their size, and beside quimb."""

import time
from functools import partial

import numpy as np
import pennylane as qml
from harness import afresh, main, parallel, peak_bytes, side_by_side, table
from problems import open_ising
from scipy.sparse.linalg import eigsh

import pennylane_tmera as tm


def random_ring(sites):
    fields = np.random.default_rng(0).uniform(0.5, 1.5, sites)
    bonds = [qml.X(k) @ qml.X((k + 1) % sites) for k in range(sites)]
    return qml.dot([*[-1.0] * sites, *fields], [*bonds, *map(qml.Z, range(sites))])


def against_exact(name, operator, ansatz):
    start = np.cos(np.arange(2**16) ** 2)
    [lowest], _ = eigsh(operator.sparse_matrix(range(16)), 1, which="SA", v0=start)
    result = tm.solve(operator, ansatz, max_iterations=1000, progress=False)
    return name, f"{lowest / 16:.7f}", f"{result.energy_density - lowest / 16:.1e}"


def exact():
    torus = qml.spin.heisenberg("square", [4, 4], coupling=[[0.25] * 3], boundary_condition=True)
    ring = tm.Ansatz("binary", 4, 2, 3, size=16, homogeneous=False)
    cases = [
        ("Ising ring, random fields", random_ring(16), ring),
        ("Heisenberg torus", torus, tm.Ansatz("square-2x2", 2, 1, 2, size=(4, 4))),
    ]
    table(["16 sites", "Exact per site", "Error"], parallel(against_exact, cases))


def memory_of(model, ansatz):
    return peak_bytes(partial(tm.energy_and_gradient, model, ansatz, ansatz.init()))


def linear():
    def row(model, ansatz, elapsed):
        memory = afresh(memory_of, model, ansatz)
        return (
            ansatz.size,
            f"{elapsed:.4f}",
            f"{elapsed / ansatz.size * 1e3:.3f}",
            f"{memory / ansatz.size / 1e6:.2f}",
        )

    models = [tm.FiniteModel(open_ising(sites).model) for sites in (200, 2000)]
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
    main(exact, linear, peer)
