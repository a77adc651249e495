"""Planes: the search, and where the Ising order sets in.

``BUDGET=60`` in the environment gives each search that many seconds in place of 240.
"""

import os
import resource
import time

import numpy as np
import pennylane as qml
from harness import each_afresh, main, parallel, table

import pennylane_tmera as tm

HEISENBERG = {
    lattice: tm.models.heisenberg(lattice=lattice)
    for lattice in ("square", "honeycomb", "triangle", "kagome")
}
MODELS = HEISENBERG | {"j1j2": tm.models.j1j2(0.5, 2), "ising": tm.models.ising(3.044, 2)}

NETWORKS = {
    "square-2x2": "square-2x2",
    "square-3x3": "square-3x3",
    "plaquettes(2)": tm.plaquettes(2),
    "plaquettes(3)": tm.plaquettes(3),
}


def figure_of(name, result):
    """Return the error, or the energy if there is no reference."""
    if name not in HEISENBERG:
        return f"{result.energy_density:.5f}"
    error = result.energy_density - MODELS[name].exact_energy_density
    assert error > 0, f"{name} lies below its reference"
    return f"{error:.2e}"


def one_layer(network):
    return tm.Ansatz(NETWORKS[network], layers=1, bond_qubits=1, steps=6, real=True)


def searched(name, budget):
    start = time.perf_counter()
    result = tm.solve(MODELS[name], max_seconds=budget, progress=False)
    seconds = time.perf_counter() - start
    ansatz = str(result).splitlines()[1].removeprefix("ansatz").strip()
    figure = figure_of(name, result)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    return name, figure, f"{seconds:.0f}", f"{megabytes:.0f}", result.register_qubits, ansatz


def search():
    budget = float(os.environ.get("BUDGET", 240))
    table(
        ["Model", "Error or energy", "s", "MB", "Qubits", "Ansatz"],
        each_afresh(searched, [(name, budget) for name in MODELS]),
    )


def critical_field(network):
    """Raise the field from the ordered side, and extrapolate m² from the last two ordered points.

    A state of finitely many layers has the exponent of mean-field theory, so m² is linear there.
    """
    ansatz, weights, ordered = one_layer(network), None, []
    for field in np.arange(3.0, 3.4, 0.04):
        model = tm.models.ising(field, 2)
        weights = tm.solve(model, ansatz, weights, max_iterations=200, progress=False).weights
        moment = abs(tm.expval(qml.X([(0, 0)]), ansatz, weights, average=True))
        if moment < 0.1:
            break
        ordered.append((moment**2, field))
    _, at_zero = np.polyfit(*np.transpose(ordered[-2:]), 1)
    return network, f"{at_zero:.2f}"


def order():
    cases = [(network,) for network in NETWORKS]
    table(["Network", "The Ising order ends at g"], parallel(critical_field, cases))


if __name__ == "__main__":
    main(search, order)
