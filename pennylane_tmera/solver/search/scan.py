"""A scan without an ansatz. It finds one for all its models, so that they can be compared."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...ansatz.ansatz import Ansatz
from ...optimize.status import Status
from ...problem.placement import energy_observable
from ..budget import Budget
from ..descent import Descent
from ..objectives.energy import scaled
from ..problem import EnergyProblem, State
from ..result import Result, unpack
from ..schedules.branches import Branches, scan_problems
from ..schedules.schedule import Jobs, Schedule, Turn
from .search import Search
from .space import Space, with_layers
from .spec import DEFAULT_WORK, SearchSpec

#: The search takes this share of the budget, and the solves of the scan the rest.
_SHARE = 0.25
#: Without a user's budget, each solve gets at least this many iterations.
_LEAST_ITERATIONS = 100
#: The values that are probed for how hard they are, the iterations of a probe, and the share of
#: the time that all probes may take.
_PROBES, _PROBE_ITERATIONS, _PROBE_SHARE = 5, 30, 0.05
#: The search leaves the middle value for one that is harder by this factor.
_HARDER = 2


class SearchedScan(Schedule):
    """Searches at the hardest value, and then scans all values on the ansatz that it finds.

    Args:
        spec: The search, with the models in the order of the scan.
        starts: The number of branches.
        resumable: Whether a later call may go on.
    """

    is_scan = True

    def __init__(self, spec: SearchSpec, starts: int, resumable: bool) -> None:
        self._spec, self._starts, self._resumable = spec, starts, resumable
        self._index = len(spec.models) // 2
        self._search: Search | None = None
        #: The result of the search once it has ended, and the iterations and seconds that it had.
        self._searched: Result | None = None
        self._granted = [0.0, 0.0]
        self._branches: Branches | None = None
        self._is_searching = True

    def jobs(self, budget: Budget) -> Jobs:
        """Yield the probes, the search and the scan."""
        if self._search is None:
            yield from self._choose_hardest(budget.share_of_time(_PROBE_SHARE))
            self._search = self._new_search()
        for_search = self._budget_of_search(budget)
        granted = [for_search.iterations_left(0), budget.seconds]
        if self._searched is None or self._could_find_more(self._searched, granted):
            yield from self._search.jobs(for_search)
            searched, before = self._search.result(), self._searched
            assert searched
            self._searched, self._granted = searched, granted
            if before is None or searched.ansatz != before.ansatz:
                self._branches = self._new_branches(searched)
        assert self._branches and self._searched
        self._is_searching = False
        yield from self._branches.jobs(self._budget_of_solves(budget, self._searched))

    def results(self) -> dict[int, Result]:
        """Return the best result for each model; the search's own, where that is lower."""
        results = self._branches.results() if self._branches else {}
        if searched := self._searched or self.result():
            scanned = results.get(self._index)
            if scanned is None or searched.energy_density < scanned.energy_density - self._margin:
                results[self._index] = searched
        limit = searched.limited_by if searched else None  # All values share the ansatz.
        return {index: replace(results[index], limited_by=limit) for index in sorted(results)}

    def result(self) -> Result | None:
        """Return the result of the search."""
        return self._search.result() if self._search else None

    def latest(self, descent: Descent) -> Result | None:
        """Return the result so far of the search, and later that of the current value."""
        if self._is_searching or self._branches is None:
            return self.result()
        return self._branches.latest(descent)

    def saved(self) -> dict[str, Any]:
        """Return the states of the search and of the scan."""
        assert self._search
        state: dict[str, Any] = {"index": self._index}
        state["searched"] = self._searched and self._searched._saved()
        state |= {"granted": self._granted, "scan": self._branches and self._branches.saved()}
        return state | self._search.saved()

    def restore(self, saved: dict[str, Any]) -> None:
        """Undo ``saved``. A file of format 2 holds the search or the scan, and never both."""
        if "search" in saved:
            self._index = saved.get("index", self._index)
            self._search = self._new_search()
            self._search.restore(saved)
        if saved.get("searched"):
            self._searched, self._granted = unpack(saved["searched"]), saved["granted"]
            self._branches = self._new_branches(self._searched)
        if self._branches and (scan := saved if "solves" in saved else saved.get("scan")):
            self._branches.restore(scan)

    def completed(self) -> tuple[int, int | None]:
        """Return the progress of the search, and later that of the scan."""
        current = self._search if self._is_searching else self._branches
        return current.completed() if current else (0, 100)

    @property
    def _margin(self) -> float:
        return self._spec.settings.tolerance * (self._search.space.scale if self._search else 1)

    def _could_find_more(self, searched: Result, granted: list[float]) -> bool:
        """Whether the search ended at a limit, and this call has a higher one."""
        is_raised = any(new > old for new, old in zip(granted, self._granted))
        return searched.status != Status.CONVERGED and is_raised

    def _choose_hardest(self, budget: Budget) -> Jobs:
        """Choose the value at which a second layer gains the most, as a sign of entanglement.

        An ansatz that was found where the state is nearly a product would be too small elsewhere.
        """
        spec, middle = self._spec, self._index
        space = Space(spec)
        shallow = space.smallest()
        if len(spec.models) == 1 or space.most_layers(shallow) == 1:
            return
        spread = np.linspace(0, len(spec.models) - 1, _PROBES).round().astype(int).tolist()
        budget = replace(budget, iterations=_PROBE_ITERATIONS)
        gains = {}
        for index in dict.fromkeys([middle, *spread]):
            if budget.is_over():
                break
            one, two = self._probe(index, shallow), self._probe(index, with_layers(shallow, 2))
            yield [Turn(descent, budget, f"probe of value {index + 1}") for descent in (one, two)]
            gain = (one.value - two.value) / self._scale(index, shallow)
            gains[index] = max(gain, 0.0) * (_HARDER if index == middle else 1)
        self._index = max(gains, key=gains.__getitem__, default=middle)

    def _probe(self, index: int, ansatz: Ansatz) -> Descent:
        settings = replace(self._spec.settings, noise=None)
        problem = EnergyProblem(self._spec.models[index], ansatz, settings)
        return Descent(problem, None, self._spec.seed, settings.tolerance)

    def _scale(self, index: int, ansatz: Ansatz) -> float:
        return scaled(energy_observable(self._spec.models[index], ansatz)).scale

    def _new_search(self) -> Search:
        models = [self._spec.models[self._index], *self._spec.models]
        return Search(replace(self._spec, models=models, work=_SHARE * DEFAULT_WORK))

    def _new_branches(self, searched: Result) -> Branches:
        spec = self._spec
        problems = scan_problems(spec.models, searched.ansatz, spec.settings)
        start = State(problems[0].ansatz, searched.weights)
        return Branches(problems, start, spec.seed, self._starts, True, self._resumable)

    def _budget_of_search(self, budget: Budget) -> Budget:
        if (each := budget.iterations) is not None:
            of_scan = each * (2 * len(self._spec.models) - 1)
            budget = replace(budget, iterations=max(each, round(of_scan * _SHARE / (1 - _SHARE))))
        return budget.share_of_time(_SHARE)

    def _budget_of_solves(self, budget: Budget, searched: Result) -> Budget:
        """Without a user's budget, let the solves share the rest of the default work."""
        if budget.is_timed or budget.iterations is not None or self._search is None:
            return budget
        solves = self._starts * 2 * len(self._spec.models)
        price = self._search.space.prices.iteration(searched.ansatz)
        iterations = math.ceil((1 - _SHARE) * DEFAULT_WORK / solves / price)
        return replace(budget, iterations=max(_LEAST_ITERATIONS, iterations))
