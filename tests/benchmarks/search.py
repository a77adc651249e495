"""The search for an ansatz, on infinite chains, on lattices of VarBench, and beside DMRG.

Each run uses its whole budget, in a fresh process. ``SEEDS=3`` in the environment runs three seeds.
"""

import os
import time

import pennylane as qml
from harness import afresh, main, table

import pennylane_tmera as tm
from pennylane_tmera.solver.result import describe

SEEDS = range(int(os.environ.get("SEEDS", 1)))
MODELS = {"ising": tm.models.ising(), "heisenberg": tm.models.heisenberg()}
J1_J2 = {"coupling": [[1.0] * 3, [0.5] * 3], "neighbour_order": 2}
#: From Wu et al., arXiv:2302.04919: the operator, its best energy, and the relative error of a
#: restricted Boltzmann machine.
VARBENCH = {
    "Ising ring of 32": (("transverse_ising", "chain", [32], True, {}), -40.76003249, 5.9e-5),
    "Open Heisenberg chain of 200": (
        ("heisenberg", "chain", [200], False, {}),
        -353.766222,
        9.9e-3,
    ),
    "Heisenberg torus, 10 × 10": (("heisenberg", "square", [10, 10], True, {}), -268.62107, 1.1e-2),
    "J₁–J₂ torus, 6 × 6": (("heisenberg", "square", [6, 6], True, J1_J2), -72.548590, 3.4e-2),
    "Ising torus, 6 × 6, field 3": (
        ("transverse_ising", "square", [6, 6], True, {"h": 3.0}),
        -115.232707,
        9.2e-6,
    ),
}


def searched(model, options, seed):
    solve, start = tm.solve, time.perf_counter()
    result = solve(model, seed=seed, progress=False, **options)
    return result, time.perf_counter() - start


def median_run(model, options):
    """Return the results of all seeds from the best on, the median one, and its seconds."""
    runs = [afresh(searched, model, options, seed) for seed in SEEDS]
    runs.sort(key=lambda run: run[0].energy_density)
    return [result for result, _ in runs], *runs[len(runs) // 2]


def infinite(name, **options):
    results, median, seconds = median_run(MODELS[name], options)
    assert all(result.register_qubits <= options["qubits"] for result in results)
    cells = {
        "Model": name + ", noisy" * ("noise" in options),
        "Qubits": options["qubits"],
        "Budget, s": options["max_seconds"],
        "Used, s": f"{seconds:.0f}",
        "Error": ", ".join(f"{result.error:.2e}" for result in results),
        "Ansatz": describe(median.ansatz),
    }
    table(list(cells), [cells.values()])


def ising():
    infinite("ising", qubits=8, max_seconds=30)


def wide():
    infinite("ising", qubits=12, max_seconds=240)


def heisenberg():
    infinite("heisenberg", qubits=8, max_seconds=60)


def noisy():
    infinite("ising", qubits=9, max_seconds=60, noise=tm.Noise(two_qubit=2e-4))


def varbench():
    def row(name, arguments, best, machine):
        kind, shape, cells, periodic, couplings = arguments
        operator = getattr(qml.spin, kind)(shape, cells, boundary_condition=periodic, **couplings)
        results, median, seconds = median_run(operator, {"max_seconds": 60})
        errors = (1 - result.energy_density * len(operator.wires) / best for result in results)
        ours = ", ".join(f"{error:.1e}" for error in errors)
        return name, ours, f"{machine:.1e}", f"{seconds:.0f}", describe(median.ansatz)

    header = ["Lattice", "Search", "Neural network", "Used, s", "Ansatz"]
    table(header, (row(name, *entry) for name, entry in VARBENCH.items()))


def dmrg():
    import idmrg

    def compare(name, bond, sweeps):
        start = time.perf_counter()
        error = idmrg.energy_density(name, bond, sweeps) - MODELS[name].exact_energy_density
        seconds = time.perf_counter() - start
        ours, _ = afresh(searched, MODELS[name], {"max_seconds": seconds}, 0)
        return name, bond, f"{seconds:.1f}", f"{error:.1e}", f"{ours.error:.1e}"

    table(
        ["Model", "χ", "s", "Error of iDMRG", "Error of the search"],
        (compare(name, bond, sweeps) for name in MODELS for bond, sweeps in ((16, 50), (24, 100))),
    )


if __name__ == "__main__":
    main(ising, heisenberg, noisy, wide, varbench, dmrg)
