"""Choose how a device measures an observable, build the tapes, and combine their results."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml

from .. import _checks
from .._algebra import Sentence
from .._limits import LimitError, Limits
from .._parallel import check_executor
from .._report import format_count
from ..ansatz.parametrisation import Parametrisation, Weights
from ..circuits.blueprint import Blueprint
from ..circuits.counts import shifted_circuits
from ..circuits.gates import FinalGate, into_z_basis
from ..circuits.operations import operations
from .averages import AVERAGES, EnsembleMaker, Term
from .estimate import Estimate
from .groups import Group
from .mitigation.methods import read_methods
from .targets import Route, check_exact, route, ways_out

#: The fewest shots, or draws of a path, from which a variance can be estimated.
FEWEST_SHOTS = 2


@dataclass
class Options:
    """How to measure. The attributes are the arguments of ``tm.measure``."""

    average: str = "auto"
    reset: bool | str = "auto"
    limits: Limits = field(default_factory=Limits)
    executor: Executor | None = None
    mitigation: Any = ()

    def __post_init__(self) -> None:
        self.average = _checks.choice("average", self.average, ("auto", *AVERAGES))
        if not isinstance(self.reset, bool | np.bool_) and self.reset != "auto":
            raise ValueError(f"reset must be True, False or 'auto', got {self.reset!r}.")
        check_executor(self.executor)
        self.mitigation = read_methods(self.mitigation)

    @property
    def resets(self) -> tuple[bool, ...]:
        """The values of ``reset`` that are open."""
        return (False, True) if self.reset == "auto" else (bool(self.reset),)


class Job(NamedTuple):
    """One circuit to run.

    Attributes:
        term: The position of the term that it measures.
        circuit: The state that it prepares.
        share: The weight of that state in the term's mean.
        group: The setting that it measures; ``None`` for the whole term, without shots.
        shots: How often it runs.
        scale: The factor by which folding multiplies its noise.
        prepares: If it calibrates the readout, the bit that it prepares. Then ``term`` is a batch.
    """

    term: int
    circuit: Blueprint
    share: float
    group: Group | None = None
    shots: int | None = None
    scale: int = 1
    prepares: int | None = None

    @property
    def spread(self) -> float:
        """Twice a bound on the standard deviation that one of its shots adds."""
        return self.share * np.ptp(self.group.values) if self.group else 0.0


class Experiment:
    """An observable on a device, with a way to average and to reset that the device can run.

    Args:
        parametrisation: The states, and how their weights stand for gates.
        make_ensemble: Gives the circuits of what is to be measured.
        device: Where.
        shots: The shots of one estimate, over all its circuits.
        options: The user's choices.
        preferred: The way to average to try first, if the user leaves that open.
    """

    #: The fewest shots that one setting of one path takes.
    least_shots = FEWEST_SHOTS

    def __init__(
        self,
        parametrisation: Parametrisation,
        make_ensemble: EnsembleMaker,
        device: Any,
        shots: int | None,
        options: Options,
        preferred: str = "enumerate",
    ) -> None:
        self.parametrisation, self.device = parametrisation, device
        self.shots, self.options = shots, options
        self._make_ensemble, self._exact = make_ensemble, False
        layout = parametrisation.layout
        by_paths = make_ensemble(layout, auxiliary=False)
        self._by_setting = bool(shots) or by_paths.by_setting
        averages = [options.average]
        if options.average == "auto":
            many = sum(term.paths for term in by_paths.terms) > options.limits.max_paths
            if getattr(device, "noise", None):  # The auxiliary qubits' gates would add errors.
                preferred = "sample" if many else "enumerate"
            elif many:
                preferred = "sample" if shots and preferred == "enumerate" else "auxiliary"
            others = ("enumerate", "sample", "auxiliary") if shots else ("enumerate", "auxiliary")
            averages = list(dict.fromkeys([preferred, *others]))
        obstacles = []
        for self.average in averages:
            dilated = self.average == "auxiliary"
            try:
                self.ensemble = make_ensemble(layout, auxiliary=True) if dilated else by_paths
            except LimitError as error:
                obstacles.append(str(error))
                continue
            if not (reasons := self._choose_route()):
                return
            obstacles += reasons
        averaged = any(term.paths > 1 for term in by_paths.terms)
        untried = [
            f"average={n!r}; " for n in ("sample", "auxiliary") if averaged and n not in averages
        ]
        raise LimitError(
            f"{device.name} cannot measure this state: {'; '.join(dict.fromkeys(obstacles))}. "
            f"Ways out: {ways_out(device, shots)}{''.join(untried)}more wires; or a smaller ansatz."
        )

    def with_shots(self, shots: int | None, pruned: Parametrisation | None = None) -> "Experiment":
        """Return the same experiment for another number of shots, and for fewer gates."""
        parametrisation = pruned or self.parametrisation
        return type(self)(
            parametrisation, self._make_ensemble, self.device, shots, self.options, self.average
        )

    def jobs(self, rng: np.random.Generator | None) -> list[Job]:
        """Draw the paths, if they are random, and share out the shots."""
        jobs = self._settings(rng, grouped=self._by_setting)
        return share_out(self.shots, jobs, [j.spread for j in jobs], [FEWEST_SHOTS] * len(jobs))

    def tapes(self, data: Sequence, jobs: Sequence[Job]) -> list:
        """Return the tape of each job, for weights from ``parameters``."""
        terms, wires = self.ensemble.terms, self.wires
        with qml.QueuingManager.stop_recording():
            built = self._operations(data, [job.circuit for job in jobs])
            tapes = [_tape(built[job.circuit], terms[job.term], job, wires) for job in jobs]
        for tape in tapes:
            tape.trainable_params = qml.math.get_trainable_indices(tape.get_parameters(False))
        return tapes

    def run(self, weights: Weights, jobs: Sequence[Job]) -> Sequence:
        """Return the result of each job."""
        if not self.shots and not self._exact:
            check_exact(self.device)
            self._exact = True
        return self.execute(self.tapes(self.parametrisation.arrays(weights), jobs))

    def execute(self, tapes: Sequence, diff_method: Any = None) -> Sequence:
        """Return the result of each tape."""
        return qml.execute(tapes, self.device, diff_method, mcm_method=self.mcm_method)

    def shifted_circuits(self, job: Job) -> int:
        """Return the circuits that the gradient of one job takes."""
        words = [job.group.basis] if job.group else self.ensemble.terms[job.term].sentence
        return shifted_circuits(self.parametrisation, job.circuit, words)

    def value(self, jobs: Sequence[Job], results: Sequence) -> Any:
        """Return the estimate, in the framework of the results."""
        return sum((j.share * _mean(j, r) for j, r in zip(jobs, results)), self.ensemble.constant)

    def estimate(self, jobs: Sequence[Job], results: Sequence) -> Estimate:
        """Return the estimate with its error and its cost."""
        return self._summary(jobs, *self._mean_and_error(jobs, results))

    def frequencies(self, jobs: Sequence[Job], results: Sequence) -> list[np.ndarray]:
        """Return how often each outcome occurs, for each setting of each path."""
        return [np.asarray(result, float) for result in results]

    def _summary(self, jobs: Sequence[Job], value: float, stderr: float) -> Estimate:
        shots = sum(job.shots or 0 for job in jobs)
        return Estimate(value, stderr, len(jobs), shots, self.width, self.average, self.reset)

    def _mean_and_error(self, jobs: Sequence[Job], results: Sequence) -> tuple[float, float]:
        moments = []
        for job, result in zip(jobs, results):
            mean, noise = float(_mean(job, result)), 0.0
            if job.group and job.shots:
                noise = result @ (job.group.values - mean) ** 2 / (job.shots - 1)
            moments.append((mean, noise))
        value = sum((j.share * mean for j, (mean, _) in zip(jobs, moments)), self.ensemble.constant)
        return float(value), math.sqrt(self._variance(jobs, moments))

    def _variance(self, jobs: Sequence[Job], moments: Sequence[tuple[float, float]]) -> float:
        """Estimate the variance from shots and from paths, given each job's mean and its variance.

        A few paths can agree by chance, so their part is never taken to be negative.
        """
        by_term: list[dict[tuple[Blueprint, float], np.ndarray]] = [{} for _ in self._draws]
        for job, moment in zip(jobs, moments):
            key = job.circuit, job.share
            by_term[job.term][key] = by_term[job.term].get(key, 0) + np.array(moment)
        total = 0.0
        for circuits, draws in zip(by_term, self._draws):
            shares = np.array([share for _, share in circuits])
            means, noises = np.transpose(list(circuits.values()))
            total += shares**2 @ noises
            if draws:
                # The spread of the means holds shot noise too, which is counted already.
                spread = shares @ (means - shares @ means) ** 2 - (shares * (1 - shares)) @ noises
                total += max(spread, 0.0) / (draws - 1)
        return total

    @property
    def random(self) -> bool:
        """Whether estimates scatter, from shots or from the choice of paths."""
        return bool(self.shots) or self.draws_paths

    @property
    def draws_paths(self) -> bool:
        """Whether the jobs differ from call to call."""
        return any(self._draws)

    @property
    def mcm_method(self) -> str | None:
        """How PennyLane is to simulate the resets."""
        return self._route.mcm_method

    @property
    def wires(self) -> Sequence:
        """The wire of each qubit."""
        return self.device.wires or range(self.width)

    def _settings(self, rng: np.random.Generator | None, grouped: bool) -> list[Job]:
        """Return a job for each path, or for each of its settings, still without shots."""
        return [
            Job(index, circuit, share, group)
            for index, (term, draws) in enumerate(zip(self.ensemble.terms, self._draws))
            for circuit, share in self.ensemble.circuits(term, self.reset, draws, rng).items()
            for group in (term.groups if grouped else [None])
        ]

    def _operations(self, data: Sequence, circuits: Sequence[Blueprint]) -> dict[Blueprint, list]:
        distinct, reset = list(dict.fromkeys(circuits)), self._route.reset
        built = operations(self.parametrisation, data, distinct, self.wires, reset, FinalGate)
        return dict(zip(distinct, built))

    def _choose_route(self) -> list[str]:
        """Settle the draws and the resets for this way to average, or return what prevents it."""
        terms, options = self.ensemble.terms, self.options
        self._draws = [self._draw_count(term) for term in terms]
        if any(draws is not None and draws < FEWEST_SHOTS for draws in self._draws):
            least = FEWEST_SHOTS * sum(term.paths > 1 for term in terms)
            return [f"sampling needs max_paths of at least {least}"]
        settings = [len(term.groups) if self._by_setting else 1 for term in terms]
        circuits = sum(
            min(t.paths, d or t.paths) * n for t, d, n in zip(terms, self._draws, settings)
        )
        if circuits > options.limits.max_circuits:
            return [
                f"average={self.average!r} takes {format_count(circuits)} circuits, and "
                f"max_circuits={options.limits.max_circuits}"
            ]
        if self.shots and self.shots < self.least_shots * circuits:
            return [f"average={self.average!r} needs at least {self.least_shots * circuits} shots"]
        each = self.shots and self.shots / max(circuits, 1)
        routes, obstacles = [], []
        for reset in options.resets:
            widest = self.ensemble.widest(reset)
            way = route(self.device, widest, each, options.limits)
            if isinstance(way, Route):
                routes.append((way.effort, reset, widest.width, way))
            else:
                circuit = "the auxiliary circuit" if self.average == "auxiliary" else "a cone"
                obstacles.append(f"{circuit} {'with' if reset else 'without'} resets {way}")
        if routes:
            _, self.reset, self.width, self._route = min(routes)
        return [] if routes else obstacles

    def _draw_count(self, term: Term) -> int | None:
        """Return how many paths of a term to draw, or ``None`` to take all with their weights."""
        if self.average != "sample" or term.paths == 1:
            return None
        terms = self.ensemble.terms
        cap = self.options.limits.max_paths // sum(other.paths > 1 for other in terms)
        if not self.shots:
            return None if term.paths <= cap else cap
        each = self.least_shots * sum(len(other.groups) for other in terms)
        affordable = max(FEWEST_SHOTS, self.shots // each)
        return affordable if term.paths <= cap else min(cap, affordable)


def share_out(shots: int | None, jobs: list[Job], spreads: list, fewest: list[int]) -> list[Job]:
    """Give each job its fewest shots, and of the rest a share that minimises the variance."""
    if not shots or not jobs:
        return jobs
    bounds = np.cumsum([0, *spreads])
    extra = np.diff(np.round(bounds / bounds[-1] * (shots - sum(fewest))))
    return [job._replace(shots=least + int(more)) for job, least, more in zip(jobs, fewest, extra)]


def expval(sentence: Sentence, wires: Sequence) -> Any:
    """Return the measurement of some Pauli words on the first wires."""
    words = [qml.pauli.PauliWord(dict(zip(wires, word))).operation() for word in sentence]
    return qml.expval(qml.Hamiltonian(list(sentence.values()), words))


def _tape(ops: list, term: Term, job: Job, wires: Sequence) -> Any:
    if job.group is None:
        return qml.tape.QuantumScript(ops, [expval(term.sentence, wires)])
    measured = {wire: letter for wire, letter in zip(wires, job.group.basis) if letter != "I"}
    turns = into_z_basis(measured)
    return qml.tape.QuantumScript(ops + turns, [qml.probs(wires=list(measured))], shots=job.shots)


def _mean(job: Job, result: Any) -> Any:
    if job.group is None:
        return result
    return qml.math.sum(result * qml.math.convert_like(job.group.values, result))
