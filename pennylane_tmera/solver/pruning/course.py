"""Run the stages, within the budgets, and keep the best state that any of them ends in."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from tqdm import tqdm

from ... import _checks
from ...ansatz.ansatz import Ansatz, parametrisation_of
from ...ansatz.parametrisation import Weights
from ...contraction.evaluation import check_noisy
from ...models.model import Model
from ...optimize.status import Status
from ...problem.placement import energy_observable
from ..landscapes.landscape import ExactLandscape
from ..result import History, Result, unpack
from ..run import says_stop
from ..saving.checkpoint import Contents, Store
from ..settings import Settings
from .records import StageStore, Standing, read_standing
from .stages import Leg, begin, cut, plan, repeats

#: A smooth count leaves small angles in place of zeros. The best of these limits cuts them off.
_CUTS = (0.04, 0.02, 0.005, 0.001)
#: A round that ends this close to the best state has found it again, and is not repeated.
_SAME = 3e-6
#: The tolerance of the stages that only lead to another.
_ROUGH = 1e-7


class Pruning:
    """One solve under noise. Every energy that it reports is a true one, never a smoothed one.

    Args:
        model: The Hamiltonian.
        ansatz: The user's ansatz. The result has its gates as angles.
        seed: The seed of the starts.
        settings: The budgets and the noise.
        follow: Goes down one landscape.
    """

    def __init__(
        self,
        model: Model,
        ansatz: Ansatz,
        seed: Any,
        settings: Settings,
        follow: Callable[..., Result],
    ) -> None:
        self._model, self._ansatz, self._seed = model, ansatz, seed
        self._settings, self._follow = settings, follow
        self._prunes = check_noisy(parametrisation_of(ansatz), settings.noise)
        self._gates = "xx" if ansatz.gates == "xx" else "can"
        self._angles, _ = ansatz.convert(ansatz.init(), self._gates)
        self._parametrisation, self._observable = (
            parametrisation_of(self._angles),
            energy_observable(model, ansatz),
        )
        self._landscape = ExactLandscape(
            self._observable,
            self._parametrisation,
            settings.penalty,
            settings.limits,
            settings.noise,
        )
        self._entropy = int(_checks.generator(seed).integers(2**63))

    def run(
        self,
        weights: Any,
        store: Store | None = None,
        callback: Callable[[Result], Any] | None = None,
        progress: bool | None = False,
        stages: Sequence[Leg] | None = None,
    ) -> Result:
        """Prune from some weights or from the default starts, or from where the store left off."""
        saved = store.load() if store else None
        if saved and (earlier := unpack(*saved)).status == Status.CONVERGED:
            return earlier
        standing = self._standing = read_standing(*saved) if saved else self._first(weights)
        self._began = time.perf_counter() - np.max(standing.best.history.seconds, initial=0)
        stages = stages or plan(
            self._parametrisation.layout.gate_count, standing.given, self._prunes
        )
        if standing.stage == len(stages):  # A budget was raised.
            self._standing = Standing(standing.best, standing.best.weights, given=True)
            stages = plan(self._parametrisation.layout.gate_count, True, self._prunes)
        self._shown, status = self._standing.best, Status.RUNNING
        disable = None if progress is None else not progress
        try:
            with tqdm(
                total=len(stages), initial=self._standing.stage, disable=disable, leave=False
            ) as bar:
                while self._standing.stage < len(stages) and status == Status.RUNNING:
                    status = self._advance(stages[self._standing.stage :], store, callback)
                    bar.set_postfix_str(f"energy density {self._shown.energy_density:.9g}", False)
                    bar.update(self._standing.stage - bar.n)
            status = self._verdict() if status == Status.RUNNING else status
        except KeyboardInterrupt:
            status = Status.INTERRUPTED
        finally:
            result = replace(self._shown, status=status)
            if store:
                store.offer(lambda: self._standing.contents(result), now=True)
        return result

    def _first(self, weights: Any) -> Standing:
        if given := weights is not None:
            _, weights = self._ansatz.convert(weights, self._gates)
        else:
            weights = self._drawn("aligned", None, 0)
        empty = History(*np.zeros((3, 0)), *np.zeros((2, 0), int))
        best = Result(
            self._model,
            self._angles,
            weights,
            self._energy(weights),
            Status.RUNNING,
            empty,
            noise=self._settings.noise,
        )
        return Standing(best, weights, given=given)

    def _advance(self, stages: Sequence[Leg], store: Store | None, callback: Any) -> Status:
        """Run the first of the stages that are left, with its share of the budgets."""
        leg, standing = stages[0], self._standing
        settings = self._share(leg, sum(other.iterations for other in stages))
        if settings.max_iterations == 0 or time.time() >= settings.deadline:
            self._standing = standing._replace(stage=standing.stage + 1, short=True, running=None)
            return Status.RUNNING

        def watch(running: Result) -> bool:
            self._shown = self._merged(leg, running)
            return bool(callback) and says_stop(callback(self._shown))

        def offer(running: Callable[[], Contents]) -> None:
            assert store is not None
            store.offer(lambda: standing._replace(running=running()).contents(self._shown))

        own = StageStore(standing.running, offer) if store else None
        try:
            ended = self._descend(leg, settings, own, watch)
        finally:
            self._standing = standing._replace(running=own.saved if own else None)
        _, last = ended.ansatz.convert(ended.weights, self._gates)
        self._shown = best = self._merged(leg, ended)
        if leg.softness or leg.noiseless:
            found = last if leg.noiseless else self._cut(last)
            if (energy := self._energy(found)) < best.energy_density:
                self._shown = best = replace(best, weights=found, energy_density=energy)
        if ended.status == Status.INTERRUPTED:
            return ended.status
        capped = leg.noiseless or len(ended.history) < leg.iterations
        short = ended.status == Status.TIME_BUDGET or (
            ended.status == Status.MAX_ITERATIONS and capped
        )
        gain = abs(ended.energy_density - standing.best.energy_density) / self._landscape.scale
        skipped = repeats(stages) if leg.start == "cut" and gain < _SAME else 0
        self._standing = Standing(
            best, last, standing.stage + 1 + skipped, standing.given, standing.short or short
        )
        return Status.RUNNING

    def _share(self, leg: Leg, left: int) -> Settings:
        """Return the settings of a stage, given the iterations of all that are left."""
        settings, share = self._settings, leg.iterations / left
        iterations = None if leg.noiseless else leg.iterations
        if settings.max_iterations is not None:
            budget = max(0, settings.max_iterations - len(self._standing.best.history))
            iterations = min(int(budget * share + 0.5), iterations or budget)
        deadline = time.time() + share * (settings.deadline - time.time())
        tolerance = max(settings.tolerance, _ROUGH if leg.softness else 0)
        return replace(
            settings,
            max_iterations=iterations,
            max_seconds=None,
            deadline=deadline,
            tolerance=tolerance,
        )

    def _descend(self, leg: Leg, settings: Settings, store: Store | None, watch: Any) -> Result:
        ansatz, landscape, weights = self._angles, self._landscape, None
        rngs = _checks.generator(self._seed), _checks.generator(self._seed)
        if leg.noiseless:
            ansatz, parametrisation = self._ansatz, parametrisation_of(self._ansatz)
            landscape = ExactLandscape(
                self._observable, parametrisation, settings.penalty, settings.limits
            )
        else:
            weights = self._start(leg.start)
            parametrisation = (
                self._parametrisation if leg.softness else self._parametrisation.pruned(weights)
            )
            landscape.count_rotations(parametrisation, leg.softness)
        return self._follow(
            self._model, ansatz, landscape, weights, rngs, settings, store, watch, False
        )

    def _start(self, start: str) -> Weights:
        best, last = self._standing.best.weights, self._standing.last
        if start in ("best", "last", "cut"):
            return best if start == "best" else last if start == "last" else self._cut(last)
        return self._drawn(start, last if start == "given" else best, self._standing.stage)

    def _drawn(self, start: str, near: Any, stage: int) -> Weights:
        rng = np.random.default_rng([self._entropy, stage])
        return begin(start, near, self._observable, self._parametrisation, rng)

    def _cut(self, weights: Weights) -> Weights:
        return min(
            (cut(self._parametrisation, weights, least) for least in _CUTS), key=self._energy
        )

    def _energy(self, weights: Weights) -> float:
        self._landscape.count_rotations(self._parametrisation, None)
        return self._landscape.energy_at(weights)

    def _merged(self, leg: Leg, running: Result) -> Result:
        """Return the best state so far, with the iterations of a stage added to its history."""
        best, own = self._standing.best, running.history
        true = not (leg.softness or leg.noiseless)
        energies = np.minimum(own.energy_density if true else math.inf, best.energy_density)
        late = time.perf_counter() - self._began - np.max(own.seconds, initial=0)
        own = replace(own, energy_density=energies * np.ones(len(own)), seconds=own.seconds + late)
        history = History(*map(np.append, vars(best.history).values(), vars(own).values()))
        if true and running.energy_density < best.energy_density:
            best = replace(best, weights=running.weights, energy_density=running.energy_density)
        return replace(best, history=history, status=Status.RUNNING)

    def _verdict(self) -> Status:
        if not self._standing.short:
            return Status.CONVERGED
        most = self._settings.max_iterations
        counted = most is not None and len(self._shown.history) >= most
        timed = self._settings.deadline < math.inf
        return Status.TIME_BUDGET if timed and not counted else Status.MAX_ITERATIONS
