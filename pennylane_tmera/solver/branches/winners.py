"""The best solve for each model, with an energy that the choice has not biased.

The lowest of several noisy values is too low on average. So the value that is reported never
takes part in the choice: the winner is measured afresh, or else it is chosen by other values.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from ...ansatz.ansatz import parametrisation_of
from ...optimize.manifold import Sample
from ..descent import landscape_of
from ..landscapes.penalty import mean_square_angle
from ..result import Result
from .ledger import Ledger, Verdict
from .routes import Key, Problem

#: Without a fresh measurement, noisy solves are ranked by the mean of so many last iterations.
_RECENT = 5


def measure_winners(problem: Problem, ledger: Ledger, cost: int) -> None:
    """Measure each winner of a noisy contest afresh, at ``cost`` shots, while the budget lasts."""
    settings, known = replace(problem.settings, max_shots=None), _verdicts(ledger)
    spent = sum(r.shots for r in ledger.results.values()) + sum(v.shots for v in ledger.verdicts)
    for point, rivals in _contests(problem, ledger).items():
        key = _lowest(problem, rivals)
        if not _noisy(rivals) or key in known:
            continue
        if (spent := spent + cost) > (problem.settings.max_shots or np.inf):
            return
        iterations = len(rivals[key].history)
        rng = np.random.default_rng([problem.seeds[key], iterations, len(ledger.verdicts) + 1])
        landscape = landscape_of(problem.models[point], problem.ansatz, settings, rng)
        found = landscape.final(
            Sample(landscape.parametrisation.arrays(rivals[key].weights), np.nan, np.zeros(0))
        )
        ledger.verdicts.append(
            Verdict(*key, iterations, *found, landscape.circuits, landscape.shots)
        )
        ledger.write(now=False)


def winners(problem: Problem, ledger: Ledger) -> dict[int, Result]:
    """Return the result for each model that was reached, with all that was spent on that model."""
    best, known, paid = {}, _verdicts(ledger), defaultdict(list)
    for verdict in ledger.verdicts:
        paid[problem.point((verdict.branch, verdict.step))].append(verdict)
    for point, rivals in _contests(problem, ledger).items():
        result = rivals[key := _lowest(problem, rivals)]
        if key in known:
            result = replace(
                result, energy_density=known[key].energy_density, stderr=known[key].stderr
            )
        elif _noisy(rivals):
            result = min(rivals.values(), key=lambda rival: _recent_cost(problem, rival))
        if problem.settings.device is not None:
            bills: list[Result | Verdict] = [*rivals.values(), *paid[point]]
            circuits, shots = sum(b.circuits for b in bills), sum(b.shots for b in bills)
            result = replace(result, circuits=circuits, shots=shots)
        best[point] = result
    return best


def _contests(problem: Problem, ledger: Ledger) -> dict[int, dict[Key, Result]]:
    """Return the solves of each model, in order."""
    contests: dict[int, dict[Key, Result]] = defaultdict(dict)
    for key in sorted(ledger.results, key=lambda key: (problem.point(key), key)):
        contests[problem.point(key)][key] = ledger.results[key]
    return contests


def _verdicts(ledger: Ledger) -> dict[Key, Verdict]:
    """Return the measurements of solves that have not moved on since."""
    return {
        (v.branch, v.step): v
        for v in ledger.verdicts
        if v.iterations == len(ledger.results[v.branch, v.step].history)
    }


def _noisy(rivals: dict[Key, Result]) -> bool:
    return len(rivals) > 1 and any(rival.stderr != 0 for rival in rivals.values())


def _lowest(problem: Problem, rivals: dict[Key, Result]) -> Key:
    return min(rivals, key=lambda key: _rank(problem, rivals[key], rivals[key].energy_density))


def _recent_cost(problem: Problem, result: Result) -> tuple[bool, float]:
    recent = result.history.energy_density[-_RECENT:]
    return _rank(problem, result, recent.mean() if len(recent) else np.inf)


def _rank(problem: Problem, result: Result, energy: float) -> tuple[bool, float]:
    """Order by what was minimised, with results that lack an energy or its error last."""
    if problem.settings.penalty:
        gates = np.asarray(parametrisation_of(problem.ansatz).matrices(result.weights))
        energy += problem.settings.penalty * mean_square_angle(gates)[0]
    return bool(np.isnan(energy + result.stderr)), energy
