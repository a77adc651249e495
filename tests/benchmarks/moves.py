"""What each part of the search is worth: the same searches, with that part switched off.

The budget is counted work and no clock is read, so the figures repeat on any computer.
"""

import logging
import os
import statistics
from contextlib import ExitStack
from unittest.mock import patch

from harness import main, parallel, table
from problems import PROBLEMS

import pennylane_tmera as tm
from pennylane_tmera.problem.fitting import read_model
from pennylane_tmera.solver.budget import Budget
from pennylane_tmera.solver.drive import drive
from pennylane_tmera.solver.search import growth, kinds, strategy
from pennylane_tmera.solver.search.search import Search
from pennylane_tmera.solver.search.spec import SearchSpec
from pennylane_tmera.solver.settings import Settings

SEEDS = range(int(os.environ.get("SEEDS", 3)))
#: The model, its budget in estimated seconds, its qubits and its noise.
CASES = [
    ("Critical Ising", 10, 8, None),
    ("Hubbard, U = 4", 20, None, None),
    ("Critical Potts", 40, None, None),
    ("Heisenberg ladder", 10, None, None),
    ("Open Ising chain of 21", 10, None, None),
    ("Ising torus, 6 × 6, field 3", 30, None, None),
    ("Critical Ising", 15, 9, tm.Noise(two_qubit=2e-4)),
]
#: The part to which each kind of candidate belongs, if that is not a move of the same name.
PARTS = {
    "another ansatz": "races",
    "another seed": "races",
    "one layer": "layers",
    "one step": "steps",
    "first answer": None,
    "opening": None,
}


class Used(logging.Handler):
    """Collects the parts that a search has used."""

    def __init__(self):
        super().__init__()
        self.parts = set()

    def emit(self, record):
        move, bracket, ansatz = record.getMessage().partition(" (")
        if bracket:
            self.parts |= {PARTS.get(move, move), "singlets" if "su2" in ansatz else None} - {None}


def switched_off(part):
    """Return a context in which the search lacks a part."""
    if part == "races":
        return patch.object(strategy.Strategy, "_plan_race", lambda self: False)
    if part == "singlets":
        return patch.object(kinds, "conserves", lambda *_: False)
    changes = growth._changes
    return patch.object(
        growth,
        "_changes",
        lambda move, *rest: [] if PARTS.get(move, move) == part else changes(move, *rest),
    )


def error(name, work, qubits, noise, seed, without=None):
    """Return the error of one search, and the parts that it used."""
    problem, used, logger = PROBLEMS[name](), Used(), logging.getLogger("pennylane_tmera")
    settings = Settings(noise=noise)
    spec = SearchSpec([read_model(problem.model)], qubits, None, seed, 1, settings, work)
    with ExitStack() as stack:
        stack.enter_context(patch.object(logger, "handlers", [used]))
        logger.setLevel(logging.INFO)
        if without:
            stack.enter_context(switched_off(without))
        [result] = drive(Search(spec), Budget()).results.values()
    return problem.error(result), used.parts


def ablation():
    """Print the median error, and the factor by which it grows without each part that was used."""

    def row(case):
        errors, used = zip(*parallel(error, [(*case, seed) for seed in SEEDS]))
        parts, median = sorted(set().union(*used)), statistics.median(errors)
        runs = parallel(error, [(*case, seed, part) for part in parts for seed in SEEDS])
        without = {part: statistics.median(next(runs)[0] for _ in SEEDS) for part in parts}
        factors = ", ".join(f"{part} {other / median:.2f}" for part, other in without.items())
        return case[0] + ", noisy" * bool(case[3]), case[1], f"{median:.2e}", factors

    table(["Model", "Work, s", "Error", "Factor without each part"], map(row, CASES))


if __name__ == "__main__":
    main(ablation)
