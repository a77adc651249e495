"""One descent, run to its end."""

from dataclasses import replace
from typing import Any

from ...optimize.status import Status
from ..budget import Budget
from ..descent import Descent
from ..methods import STOCHASTIC_ITERATIONS
from ..objectives.costs import DeviceCosts
from .schedule import Jobs, Solve, Turn

#: The default limit on iterations, without shots and without a deadline.
_MOST_ITERATIONS = 5000


class Single(Solve):
    """Gives a descent the whole budget.

    Args:
        descent: The descent.
        label: What to call it in logs.
    """

    descent: Descent

    def __init__(self, descent: Descent, label: str) -> None:
        self.descent, self._label = descent, label
        self._limit: int | None = None

    def jobs(self, budget: Budget) -> Jobs:
        """Yield the one turn."""
        costs = self.descent.problem.costs
        if costs and self.descent.progress is None:
            budget.check_shots(costs.least, "one step and the final measurement")
        budget = with_default_iterations(budget, costs)
        self._limit = budget.iterations
        yield [Turn(self.descent, budget, self._label)]

    def result(self) -> Any:
        """Return the descent's result."""
        return self.descent.result()

    def saved(self) -> dict[str, Any]:
        """Return the descent's progress."""
        return {"descent": self.descent.saved()}

    def restore(self, saved: dict[str, Any]) -> None:
        """Undo ``saved``."""
        self.descent.restore(saved["descent"])

    def completed(self) -> tuple[int, int | None]:
        """Return the iterations, and their limit."""
        return self.descent.iterations, self._limit


def with_default_iterations(budget: Budget, costs: DeviceCosts | None = None) -> Budget:
    """Return the budget of one descent, with the default limit on iterations if it has none."""
    if budget.iterations is not None:
        return budget
    if costs and costs.step and budget.shots is not None:
        steps = costs.affordable_steps(budget.shots)
        return replace(budget, iterations=steps, at_limit=Status.SHOT_BUDGET)
    if costs and costs.is_stochastic:
        return replace(budget, iterations=STOCHASTIC_ITERATIONS)
    return budget if budget.is_timed else replace(budget, iterations=_MOST_ITERATIONS)
