"""Circuits for DMRG's states of open chains of 50, within budgets of CNOTs.

``STATES=folder`` keeps those states for the next run. ``PEER_PYTHON`` names the interpreter for
``preparation_peers.py``, without which the part ``peers`` is skipped.
"""

import json
import os
import resource
import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pennylane as qml
from harness import afresh, main, side_by_side, table
from threadpoolctl import threadpool_limits

import pennylane_tmera as tm
from pennylane_tmera.ansatz.symmetry.group import Symmetry
from pennylane_tmera.solver.objectives.infidelity import Infidelity
from pennylane_tmera.solver.preparation.shapes import Shape, Shapes
from pennylane_tmera.solver.search.kinds import GateKind
from pennylane_tmera.states.gate_list import gate_list
from pennylane_tmera.states.mps import compress
from pennylane_tmera.states.overlap import plan_overlap
from pennylane_tmera.states.reading import read_state

SITES, SECONDS, BYTES = 50, 120, 2e9
FOLDER = Path(os.environ.get("STATES") or tempfile.gettempdir())
#: The couplings of spin operators, DMRG's bond dimension and its sweeps. With more sweeps, the XXZ
#: chain would tunnel into the sum of both Néel states.
CHAINS = {
    "ising": ({"Jx": 0, "Jy": 0, "Jz": -4, "hx": 2, "conserve": None}, 64, 10),
    "heisenberg": ({"Jz": 1, "conserve": "Sz"}, 64, 10),
    "xxz": ({"Jz": 2.5, "conserve": "Sz"}, 32, 3),
}
CASES = [
    ("ising", "all", 200),
    ("ising", "all", 300),
    ("ising", "line", 650),
    ("heisenberg", "all", 600),
    ("heisenberg", "line", 760),
    ("xxz", "line", 441),
]
REAL, SWAPS = GateKind(Symmetry(), True), GateKind(Symmetry("su2"), False)


def state_file(name):
    path = FOLDER / f"tmera-{name}-{SITES}.npz"
    if not path.exists():
        from tenpy import MPS, SpinChain
        from tenpy.algorithms import dmrg

        couplings, bond, sweeps = CHAINS[name]
        model = SpinChain({"L": SITES, "S": 0.5, "bc_MPS": "finite"} | couplings)
        start = ["up", "up" if name == "ising" else "down"] * (SITES // 2)
        state = MPS.from_product_state(model.lat.mps_sites(), start, unit_cell_width=SITES)
        truncation = {"chi_max": bond, "svd_min": 1e-7}
        options = {"trunc_params": truncation, "min_sweeps": 1, "max_sweeps": sweeps}
        dmrg.run(state, model, options | {"mixer": False})
        np.savez(path, *read_state(state))
    return path


def state(name):
    return list(np.load(state_file(name)).values())


def measured(name, find):
    """Return the cells of a row. The fidelity comes from an MPS, which the fit does not use."""
    start = time.perf_counter()
    result = find()
    seconds = time.perf_counter() - start
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    fidelity, ansatz = tm.fidelity(state(name), result.ansatz, result.weights), result.ansatz
    kind = ", ".join(filter(None, [ansatz.network.name, ansatz.symmetry]))
    return result.cnots, result.depth, f"{fidelity:.5f}", kind, f"{seconds:.0f}", f"{megabytes:.0f}"


def found(name, coupling, max_cnots, by_solve):
    options = {"max_cnots": max_cnots, "coupling": coupling, "progress": False}
    options |= {"max_seconds": SECONDS, "max_memory": BYTES}
    if by_solve:
        return measured(
            name, partial(tm.solve, qml.spin.transverse_ising("chain", [SITES]), **options)
        )
    return measured(name, partial(tm.prepare, state(name), **options))


def brick_wall(name, max_cnots):
    shapes = chain_shapes(SITES)
    shape = Shape(SWAPS if name == "heisenberg" else REAL)
    ansatz = shapes.circuit(shape, shapes.fill(shape, max_cnots)).ansatz
    compressed = compress(state(name), 16 if name == "heisenberg" else 8)[0]
    return measured(name, partial(tm.prepare, compressed, ansatz, max_seconds=SECONDS / 8))


def chain_shapes(sites):
    """Return the circuits of a chain, with a last row that is cut short at both ends."""
    return Shapes([min(bond, sites - 2 - bond) for bond in range(sites - 1)], "all", lambda a: a)


COLUMNS = ["CNOTs", "Depth", "Fidelity", "Circuit", "s", "MB"]


def circuits():
    rows = ((*case, *afresh(found, *case, False)) for case in CASES)
    table(["State", "Coupling", "Budget", *COLUMNS], rows)


def from_hamiltonian():
    table(COLUMNS, [afresh(found, "ising", "all", 300, True)])


def brick_walls():
    rows = ((name, cnots, *brick_wall(name, cnots)) for name, _, cnots in CASES)
    table(["State", "Budget", *COLUMNS], rows)


def peers():
    if not (python := os.environ.get("PEER_PYTHON")):
        return

    def row(method, name, max_cnots):
        script = Path(__file__).with_name("preparation_peers.py")
        command = map(str, [python, script, method, state_file(name), max_cnots, SECONDS])
        output = subprocess.run(list(command), check=True, stdout=subprocess.PIPE).stdout
        cnots, fidelity, seconds = json.loads(output)[:3]
        return method, name, max_cnots, cnots, f"{fidelity:.5f}", f"{seconds:.0f}"

    rows = (row(method, name, n) for method in ("sequential", "aqc") for name, _, n in CASES)
    table(["Method", "State", "Budget", "CNOTs", "Fidelity", "s"], rows)


def length():
    """Time a cost with its gradient, and an iteration, on chains of 50 and 500."""

    def calls(sites, layers):
        target, shapes = compress(state("ising"), 8)[0] * (sites // SITES), chain_shapes(sites)
        layers = layers or shapes.most_layers(REAL)
        ansatz = shapes.circuit(Shape(REAL, layers, rows=2), 2 * (sites - 1)).ansatz
        cost = Infidelity(ansatz, target, plan_overlap(gate_list(ansatz), target))
        seconds = tm.prepare(target, ansatz, max_iterations=200).history.seconds
        return partial(cost, [ansatz.init()]), (seconds[-1] - seconds[0]) / (len(seconds) - 1)

    def row(layers):
        costs, iterations = zip(calls(SITES, layers), calls(10 * SITES, layers))
        cells = [layers or "all: 6 and 9"]
        for short, long in side_by_side(*costs, turns=3), iterations:
            cells += [f"{1e3 * short:.2f}", f"{1e3 * long:.1f}", f"{long / short:.1f}"]
        return cells

    header = ["Layers", "Gradient, 50", "500", "Ratio", "Iteration, 50", "500", "Ratio"]
    with threadpool_limits(1):
        table(header, map(row, (5, None)))


if __name__ == "__main__":
    main(circuits, from_hamiltonian, brick_walls, length, peers)
