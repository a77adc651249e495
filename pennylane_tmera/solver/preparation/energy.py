"""The lowest energy within a budget of CNOTs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ...ansatz.ansatz import Ansatz, parametrisation_of
from ...ansatz.parametrisation import Weights
from ...models.finite import FiniteModel
from ...problem.fitting import candidates, fit_ansatz
from ...problem.placement import energy_observable
from ..cnots import TooFewCnots
from ..descent import Descent
from ..objectives.energy import scaled
from ..problem import EnergyProblem, Problem
from ..result import Result
from ..schedules.pruning import product_state
from ..schedules.schedule import Schedule
from ..schedules.single import Single
from ..search.kinds import kinds_to_try
from ..search.prices import Prices
from ..search.search import Search
from ..search.space import with_layers
from ..search.spec import SearchSpec
from .goal import Goal
from .products import ProductProblem
from .schedule import CircuitSearch
from .shapes import Circuit

#: Energies that are closer than this many tolerances count as equal.
_RESOLUTION = 4


def search_within_cnots(spec: SearchSpec) -> Schedule:
    """Return the search for the lowest energy within ``max_cnots``.

    A finite lattice of qubits gets circuits that use the budget to the last gate. All else gets
    the usual search among the ansätze that keep to it, or a product state if none does.
    """
    [model], settings = spec.models, spec.settings
    is_plain = settings.noise is None and spec.qubits is None and spec.starts == 1
    if is_plain and isinstance(model, FiniteModel) and model.site_qubits == 1 < model._site_count:
        return CircuitSearch(EnergyGoal(model, spec), spec.max_cnots, settings.coupling, spec.seed)
    try:
        return Search(spec)
    except TooFewCnots as error:
        ansatz, noise = error.ansatz, settings.noise
        if ansatz.symmetry == "su2" or (noise is not None and ansatz.symmetry):
            raise
    if noise is not None:
        return product_state(model, ansatz, noise)
    positions = tuple(range(parametrisation_of(ansatz).layout.gate_count))
    problem = ProductProblem(EnergyProblem(model, ansatz, settings), positions)
    return Single(Descent(problem, None, spec.seed, settings.tolerance), "product state")


class EnergyGoal(Goal):
    """The least energy per site of a model on qubits."""

    allows_staircase = False

    def __init__(self, model: FiniteModel, spec: SearchSpec) -> None:
        self._model, self._settings = model, spec.settings
        self._prices = Prices(model, (), spec.settings)
        bonds = range(model._site_count - 1)
        self.priorities = [min(bond, len(bonds) - 1 - bond) for bond in bonds]
        networks = candidates(model)
        kinds = (gates for _, gates in kinds_to_try(networks, spec))
        self.kinds = sorted(dict.fromkeys(kinds), key=lambda each: not each.has_singlets)
        scale = scaled(energy_observable(model, with_layers(networks[0], 1))).scale
        self.resolution = _RESOLUTION * spec.settings.tolerance * scale

    def fit(self, ansatz: Ansatz) -> Ansatz:
        """Return the ansatz with the model's wires and lattice."""
        return fit_ansatz(self._model, ansatz, pad=False)

    def planning(self, ansatz: Ansatz) -> float:
        """Return the work of planning the contraction of all causal cones."""
        return self._prices.planning(ansatz)

    def exact_value(self, ansatz: Ansatz, weights: Weights, estimate: float) -> float:
        """Return the estimate, since the contraction truncates nothing."""
        return estimate

    def tolerance(self, value: float) -> float:
        """Return the user's tolerance."""
        return self._settings.tolerance

    def summarise(
        self,
        result: Any,
        value: float | None,
        stages: Sequence[tuple[int, float]],
        limit: str | None,
    ) -> Result:
        """Return the result with what limits it."""
        return replace(result, limited_by=limit)

    def _problem(self, circuit: Circuit, value: float, final: bool) -> tuple[Problem, float]:
        problem = EnergyProblem(self._model, circuit.ansatz, self._settings)
        return problem, self._prices.iteration(circuit.ansatz)
