"""The search for an ansatz: on infinite chains, on finite lattices, and beside DMRG.

Each run uses its whole budget, in a fresh process. ``SEEDS=1`` in the environment runs one seed in
place of three.
"""

import math
import os
import time

from harness import afresh, each_afresh, main, table
from problems import PROBLEMS

import pennylane_tmera as tm
from pennylane_tmera.solver.result import describe

SEEDS = range(int(os.environ.get("SEEDS", 3)))
#: The relative errors of the plain neural network that VarBench lists, a Boltzmann machine.
VARBENCH = {
    "Ising ring of 32": 5.9e-5,
    "Open Heisenberg chain of 200": 9.9e-3,
    "Heisenberg torus, 10 × 10": 1.1e-2,
    "J₁–J₂ torus, 6 × 6": 3.4e-2,
    "Ising torus, 6 × 6, field 3": 9.2e-6,
}


def searched(name, seconds, options, seed):
    """Return the error, the seconds that the call took, and the ansatz."""
    problem, solve, start = PROBLEMS[name](), tm.solve, time.perf_counter()
    result = solve(problem.model, max_seconds=seconds, seed=seed, progress=False, **options)
    used = time.perf_counter() - start
    assert result.register_qubits <= options.get("qubits", math.inf)
    return problem.error(result), used, describe(result.ansatz)


def report(cases):
    """Print the errors of all seeds, and the seconds and the ansatz of the median one."""
    results = each_afresh(searched, [(*case, seed) for case in cases for seed in SEEDS])

    def row(name, seconds, options):
        runs = sorted(next(results) for _ in SEEDS)
        errors = ", ".join(f"{error:.2e}" for error, _, _ in runs)
        _, used, ansatz = runs[len(runs) // 2]
        name += ", noisy" * ("noise" in options)
        return name, options.get("qubits", "any"), f"{used:.0f} of {seconds}", errors, ansatz

    table(["Model", "Qubits", "s", "Errors", "Ansatz"], (row(*case) for case in cases))


def narrow():
    noise = tm.Noise(two_qubit=2e-4)
    report(
        [
            ("Heisenberg", 60, {"qubits": 8}),
            ("Critical Ising", 60, {"qubits": 9, "noise": noise}),
            ("Critical Ising", 30, {"qubits": 8}),
        ]
    )


def wide():
    report([("Critical Ising", 240, {"qubits": 12})])


def chains():
    names = "Spinless fermions, V = 1", "Hubbard, U = 4", "Critical Potts", "Heisenberg ladder"
    report([*((name, 120, {}) for name in names), ("Dimerised Heisenberg, 1 and ½", 10, {})])


def finite():
    report(
        [
            ("Hubbard ring of 7, six particles", 90, {}),
            ("Open Ising chain of 21", 40, {}),
            ("Open Ising chain of 37", 40, {}),
        ]
    )


def varbench():
    report([(name, 60, {}) for name in VARBENCH])
    table(["Lattice", "Neural network"], VARBENCH.items())


def dmrg():
    import idmrg

    def compare(name, model, bond, sweeps):
        exact, start = PROBLEMS[name]().exact, time.perf_counter()
        error = idmrg.energy_density(model, bond, sweeps) - exact
        seconds = time.perf_counter() - start
        ours, _, _ = afresh(searched, name, seconds, {}, 0)
        return name, bond, f"{seconds:.1f}", f"{error:.1e}", f"{ours:.1e}"

    models = [("Critical Ising", "ising"), ("Heisenberg", "heisenberg")]
    table(
        ["Model", "χ", "s", "Error of iDMRG", "Error of the search"],
        (compare(*model, *size) for model in models for size in ((16, 50), (24, 100))),
    )


if __name__ == "__main__":
    main(narrow, wide, chains, finite, varbench, dmrg)
