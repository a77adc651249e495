"""What is to be minimised over which ansatz, checked and planned once for all its descents."""

import copy
from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from ..ansatz.ansatz import Ansatz, parametrisation_of
from ..ansatz.parametrisation import Parametrisation, Weights
from ..models.model import Model
from ..noise.price import SmoothCount
from ..optimize.status import Status
from ..problem.coordinates import with_levels
from ..problem.placement import energy_observable
from .history import History
from .objectives.costs import DeviceCosts, EvaluationsPerStep
from .objectives.energy import ContractedEnergy, Energy, ScaledObservable, scaled
from .objectives.objective import Objective
from .result import Result
from .settings import Settings


class State(NamedTuple):
    """Weights, with the ansatz that they belong to."""

    ansatz: Ansatz
    weights: Weights


class Estimate(NamedTuple):
    """A reported value, its standard error, and all that a device has run to get there."""

    value: float
    stderr: float = 0.0
    circuits: int = 0
    shots: int = 0


class Problem(ABC):
    """Makes the objectives of descents, and their results. It is pickled to reach a worker.

    Attributes:
        ansatz: The family of states.
        settings: The optimizer and its tolerance, among others.
    """

    ansatz: Ansatz
    settings: Settings

    @abstractmethod
    def objective(self, rng: np.random.Generator, max_shots: int | None) -> Objective:
        """Return an objective for use on the calling thread."""

    @abstractmethod
    def result(self, weights: Weights, estimate: Estimate, status: Status, history: History) -> Any:
        """Return what the user gets for some weights."""

    @property
    def costs(self) -> DeviceCosts | None:
        """What a descent pays, if it runs on a device."""
        return None

    def for_worker(self) -> Self:
        """Return a problem that can be solved beside this one."""
        return self


class EnergyProblem(Problem):
    """A model on an ansatz that it fits, on the machine of the settings.

    Args:
        model: The Hamiltonian.
        ansatz: The family of states.
        settings: The noise, the device and the optimizer.
    """

    def __init__(self, model: Model, ansatz: Ansatz, settings: Settings) -> None:
        if settings.coupling == "line" and ansatz.size is None:
            raise ValueError(
                "coupling='line' needs a finite lattice, whose whole state is one circuit. Pass a "
                "whole Hamiltonian, or an ansatz with a size."
            )
        self.model, self.ansatz, self.settings = model, ansatz, settings
        self._zeros_of: Weights | None = None
        self._smooth_count: SmoothCount | None = None

    @cached_property
    def observable(self) -> ScaledObservable:
        """The energy per site, as matrices on blocks of the network."""
        return scaled(energy_observable(self.model, self.ansatz))

    @property
    def parametrisation(self) -> Parametrisation:
        """The weights that a descent moves."""
        whole = parametrisation_of(self.ansatz)
        return whole if self._zeros_of is None else whole.pruned(self._zeros_of)

    @cached_property
    def costs(self) -> DeviceCosts | None:
        """What a descent pays. A model that the device cannot measure is refused here."""
        if self.settings.device is None:
            return None
        return self._measured(np.random.default_rng(0), None).costs

    def objective(self, rng: Any = None, max_shots: int | None = None) -> Energy:
        """Return the energy, contracted or measured."""
        settings = self.settings
        if settings.device is not None:
            return self._measured(rng, max_shots)
        return ContractedEnergy(
            self.observable,
            self.parametrisation,
            settings.penalty,
            settings.limits,
            settings.noise,
            self._smooth_count,
        )

    def result(
        self, weights: Weights, estimate: Estimate, status: Status, history: History
    ) -> Result:
        """Return some weights with their energy density."""
        value, stderr, circuits, shots = estimate
        model, noise, coupling = self.model, self.settings.noise, self.settings.coupling
        ansatz = with_levels(self.ansatz, model.levels)
        return Result(
            model,
            ansatz,
            weights,
            value,
            status,
            history,
            stderr,
            circuits,
            shots,
            noise=noise,
            coupling=coupling,
        )

    def pruned(self, weights: Weights) -> Self:
        """Return the problem in which the rotations that are 0 in some weights stay 0."""
        variant = self._copy()
        variant._zeros_of = weights
        return variant

    def smoothed(self, count: SmoothCount) -> Self:
        """Return the problem in which a small rotation counts as a fraction of an operation."""
        variant = self._copy()
        variant._smooth_count = count
        return variant

    def for_worker(self) -> Self:
        """Return the problem with a device of its own."""
        if self.settings.device is None:
            return self
        from ..measurement.seeds import separate_copy

        variant = self._copy()
        variant.settings = replace(self.settings, device=separate_copy(self.settings.device))
        return variant

    def _copy(self) -> Self:
        """Return a copy that shares the observable, and counts its costs anew."""
        variant = copy.copy(self)
        variant.observable = self.observable
        vars(variant).pop("costs", None)
        return variant

    def _measured(self, rng: np.random.Generator, max_shots: int | None) -> Any:
        from .objectives.measured import MeasuredEnergy
        from .pennylane_optimizers import evaluations_per_step

        settings, parametrisation, observable = self.settings, self.parametrisation, self.observable
        evaluations = EvaluationsPerStep()
        if settings.from_pennylane:
            evaluations = evaluations_per_step(
                settings.optimizer, parametrisation, observable.terms
            )
        return MeasuredEnergy(observable, parametrisation, settings, evaluations, rng, max_shots)
