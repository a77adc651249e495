"""Unit cells, fermions, lattices and odd sizes, each solved with no ansatz given.

A row stops at its target, unless --full is given. Name some rows to run those alone. A number among
them replaces each row's seconds.
"""

import sys
import time

import numpy as np
import pennylane as qml
from harness import table

import pennylane_tmera as tm


def dimerised():
    bond = tm.models.heisenberg().terms[(0,), (1,)]
    return tm.Model({(0, 1): bond, (1, 2): bond / 2}, cell=2), -0.388466


def spinless():
    c, a = qml.FermiC, qml.FermiA
    density = (c(0) * a(0) - 0.5) * (c(1) * a(1) - 0.5)
    return tm.Model(density - c(0) * a(1) - c(1) * a(0)), -0.75


def named(model):
    return model, model.exact_energy_density


def open_ising(sites):
    """The energies of its free fermions are the singular values of a bidiagonal matrix."""
    modes = np.linalg.svd(np.eye(sites) + np.eye(sites, k=1), compute_uv=False)
    return qml.spin.transverse_ising("chain", [sites]), -modes.mean()


#: The model with its exact energy, the target, and the seconds.
ROWS = {
    "dimerised": (dimerised(), 5e-4, 120),
    "spinless": (spinless(), 3e-3, 120),
    "hubbard": (named(tm.models.hubbard(4.0)), 2e-2, 120),
    "potts": (named(tm.models.potts()), 5e-3, 120),
    "ladder": (named(tm.models.heisenberg(lattice="ladder")), 8e-3, 120),
    "open-21": (open_ising(21), 1e-4, 60),
    "open-30": (open_ising(30), 1e-4, 60),
}


def row(name, seconds, full):
    (model, exact), target, allowed = ROWS[name]
    start = time.perf_counter()
    stop = None if full else lambda result: bool(result.energy_density - exact <= target)
    result = tm.solve(model, max_seconds=seconds or allowed, callback=stop, progress=False)
    elapsed, error, ansatz = (
        time.perf_counter() - start,
        result.energy_density - exact,
        result.ansatz,
    )
    if error < 0:
        sys.exit(f"{name} lies {-error:.1e} below the exact energy.")
    network = getattr(ansatz.network, "name", ansatz.network)
    chosen = f"{network}, T = {ansatz.layers}, q = {max(ansatz.qubits)}, t = {ansatz.steps}"
    return name, f"{error:.2e}", f"{target:.0e}", f"{elapsed:.0f}", chosen


if __name__ == "__main__":
    names = [word for word in sys.argv[1:] if not word.isdigit() and word != "--full"]
    budget = next((int(word) for word in sys.argv[1:] if word.isdigit()), None)
    if unknown := set(names) - set(ROWS):
        sys.exit(f"No row {', '.join(unknown)}. Choose from {', '.join(ROWS)}.")
    rows = (row(name, budget, "--full" in sys.argv) for name in names or ROWS)
    table(["Model", "Error", "Target", "s", "Ansatz"], rows)
