"""The best solve for each model, with an energy that the choice has not biased.

The lowest of several noisy values is too low on average. So the value that is reported never
takes part in the choice: the winner is measured afresh, or else it is chosen by other values.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...ansatz.ansatz import parametrisation_of
from ..budget import Budget
from ..descent import Descent
from ..objectives.penalty import mean_square_angle
from ..problem import Estimate
from ..result import Result
from .schedule import Jobs, Solve, Turn

#: Without a fresh measurement, noisy solves are ranked by the mean of this many last iterations.
_RECENT = 5

#: The solves of one model, by their branch and step.
Contest = Mapping[Any, Solve]


class Remeasurement(NamedTuple):
    """A fresh measurement of the weights that a solve had after some iterations."""

    branch: int
    step: int
    iterations: int
    value: float
    stderr: float
    circuits: int
    shots: int


class Winners:
    """Picks the winners, and holds their fresh measurements.

    Args:
        penalty: The penalty on angles, which is part of what the solves minimised.
    """

    def __init__(self, penalty: float) -> None:
        self._penalty = penalty
        self._remeasurements: dict[tuple[int, int], list[Remeasurement]] = {}

    @property
    def shots(self) -> int:
        """The shots of all fresh measurements."""
        return sum(each.shots for each in self._all())

    def remeasure(
        self, contests: Sequence[Contest], seed_of: Callable[[Any], int], max_shots: int | None
    ) -> Jobs:
        """Yield a measurement of each winner of a noisy contest, while the shots last."""
        all_results = list(map(_results, contests))
        spent = self.shots + sum(r.shots for results in all_results for r in results.values())
        for contest, results in zip(contests, all_results):
            if not _is_noisy(results):
                continue
            key = self._lowest(results)
            winner = contest[key].descent
            if self._fresh(key, results[key]) or not (winner and winner.problem.costs):
                continue
            spent += winner.problem.costs.final
            if spent > (max_shots or math.inf):
                return
            rng = np.random.default_rng([seed_of(key), winner.iterations, len(self._all()) + 1])
            fresh = _unmeasured(winner, int(rng.integers(2**63)))
            yield [Turn(fresh, Budget(iterations=0), "fresh measurement of a winner")]
            assert fresh.progress
            estimate = fresh.progress.estimate._asdict()
            self._add(Remeasurement(key.branch, key.step, winner.iterations, **estimate))

    def best(self, contest: Contest) -> Result | None:
        """Return the winner so far, with all the circuits and shots that its model has cost."""
        if not (results := _results(contest)):
            return None
        key = self._lowest(results)
        best = results[key]
        if fresh := self._fresh(key, best):
            best = replace(best, energy_density=fresh.value, stderr=fresh.stderr)
        elif _is_noisy(results):
            best = min(results.values(), key=self._recent_rank)
        paid: list[Any] = list(results.values())
        for key in results:
            paid += self._remeasurements.get(key[:2], [])
        circuits, shots = sum(each.circuits for each in paid), sum(each.shots for each in paid)
        return replace(best, circuits=circuits, shots=shots)

    def saved(self) -> list[dict[str, Any]]:
        """Return the fresh measurements."""
        return [each._asdict() for each in self._all()]

    def restore(self, saved: list[dict[str, Any]]) -> None:
        """Undo ``saved``."""
        for entry in saved:
            self._add(Remeasurement(**entry))

    def _all(self) -> list[Remeasurement]:
        return [each for of_one_solve in self._remeasurements.values() for each in of_one_solve]

    def _add(self, new: Remeasurement) -> None:
        self._remeasurements.setdefault((new.branch, new.step), []).append(new)

    def _fresh(self, key: Any, result: Result) -> Remeasurement | None:
        """Return the measurement of a solve, unless the solve has moved on since."""
        known = self._remeasurements.get(key[:2], [])
        return next((each for each in known if each.iterations == len(result.history)), None)

    def _lowest(self, results: Mapping[Any, Result]) -> Any:
        return min(results, key=lambda key: self._rank(results[key], results[key].energy_density))

    def _recent_rank(self, result: Result) -> tuple[bool, float]:
        recent = result.history.energy_density[-_RECENT:]
        return self._rank(result, recent.mean() if len(recent) else np.inf)

    def _rank(self, result: Result, energy: float) -> tuple[bool, float]:
        """Order by what was minimised, with results that lack an energy or its error last."""
        if self._penalty:
            gates = np.asarray(parametrisation_of(result.ansatz).matrices(result.weights))
            energy += self._penalty * mean_square_angle(gates)[0]
        return bool(np.isnan(energy + result.stderr)), energy


def _results(contest: Contest) -> dict[Any, Result]:
    """Return the results in the order of their keys. Measured ones rule out predicted ones."""
    results = {key: result for key in sorted(contest) if (result := contest[key].result())}
    measured = {key: result for key, result in results.items() if result.circuits}
    return measured or results


def _is_noisy(results: Mapping[Any, Result]) -> bool:
    return len(results) > 1 and any(result.stderr != 0 for result in results.values())


def _unmeasured(descent: Descent, seed: int) -> Descent:
    """Return a descent at the same weights that has paid nothing, and awaits its measurement."""
    assert descent.progress
    estimate, rows = Estimate(descent.value, np.nan), descent.progress.rows[:0]
    progress = descent.progress._replace(estimate=estimate, rows=rows, memory=None)
    return Descent(descent.problem, None, seed, descent.tolerance, progress=progress)
