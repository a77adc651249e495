"""One descent: the landscape, the start and the method that the settings stand for."""

import math
import time
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from .. import _checks
from .._limits import Limits
from ..ansatz.ansatz import Ansatz, parametrisation_of
from ..ansatz.parametrisation import Parametrisation
from ..models.model import Model
from ..noise.rates import Noise
from ..optimize.adam import Adam
from ..optimize.lbfgs import LBFGS
from ..optimize.manifold import Point
from ..optimize.status import Status
from ..problem.placement import energy_observable
from .landscapes.landscape import Appetite, ExactLandscape, Landscape
from .pruning.course import Pruning
from .pruning.records import AfterPruning
from .pruning.stages import PRODUCT
from .result import Result, unpack
from .run import Rules, Run
from .saving.checkpoint import Contents, Memo, Store
from .settings import Settings
from .start import default_start

#: The default limits on iterations without and with noise.
_MOST_ITERATIONS, _NOISY_ITERATIONS = 5000, 100
#: The default L-BFGS keeps far more steps than the paper's, and accepts a step more readily.
_MEMORY, _C1 = 100, 1e-4
#: Reading them takes time, so it keeps about so many numbers, but no fewer steps than this.
_REMEMBERED_NUMBERS, _LEAST_MEMORY = 600_000, 16
#: Adam's step size under shot noise, from which it falls to zero along a cosine.
_NOISY_STEPSIZE = 0.05
#: How far the default start is from its product state. Noise hides a gradient that is too small.
_START_SCALE, _NOISY_START_SCALE = 0.03, 0.1

#: The model, the ansatz, the start, the seed and the settings of one descent.
Errand = tuple[Model, Ansatz, Any, int, Settings]


def descend(
    model: Model,
    ansatz: Ansatz,
    weights: Any,
    seed: Any,
    settings: Settings,
    store: Store | None = None,
    callback: Callable[[Result], Any] | None = None,
    progress: bool | None = False,
    executor: Executor | None = None,
) -> Result:
    """Run one solve from checked arguments.

    Raises:
        DeviceFailure: If the device fails before there is a result.
    """
    settings, parametrisation = (
        replace(settings, deadline=settings.until()),
        parametrisation_of(ansatz),
    )
    if settings.noise is not None:
        if settings.device is None:
            return Pruning(model, ansatz, seed, settings, _follow).run(
                weights, store, callback, progress
            )
        start = _before_the_device(model, ansatz, weights, seed, settings, store, progress)
        if start.status == Status.INTERRUPTED and not start.circuits:
            return start
        ansatz, weights, store = start.ansatz, start.weights, store and AfterPruning(store)
        parametrisation = parametrisation_of(ansatz).pruned(weights)
    rngs = _checks.generator(seed), _checks.generator(seed)
    landscape = landscape_of(model, ansatz, settings, rngs[0], executor, parametrisation)
    return _follow(model, ansatz, landscape, weights, rngs, settings, store, callback, progress)


def best_product(model: Model, ansatz: Ansatz, noise: Noise) -> Result:
    """Return the best state that sends no two-qubit operation."""
    return Pruning(model, ansatz, 0, Settings(noise=noise), _follow).run(None, stages=PRODUCT)


def _before_the_device(
    model: Model,
    ansatz: Ansatz,
    weights: Any,
    seed: Any,
    settings: Settings,
    store: Store | None,
    progress: bool | None,
) -> Result:
    """Choose the rotations by contraction, in half the time at most, unless that is saved."""
    if saved := store and AfterPruning(store).load():
        return unpack(*saved)
    contracting = Settings(
        tolerance=settings.tolerance,
        penalty=settings.penalty,
        limits=Limits(settings.limits.max_memory),
        deadline=(time.time() + settings.deadline) / 2,
        noise=settings.noise,
    )
    return Pruning(model, ansatz, seed, contracting, _follow).run(weights, store, None, progress)


def _follow(
    model: Model,
    ansatz: Ansatz,
    landscape: Landscape,
    weights: Any,
    rngs: tuple[np.random.Generator, np.random.Generator],
    settings: Settings,
    store: Store | None,
    callback: Callable[[Result], Any] | None,
    progress: bool | None,
) -> Result:
    """Go down one landscape. The generators are those of the steps and of the default start."""
    rng, start_rng = rngs
    if not (store and store.load()):
        settings.check_budget(landscape.least_shots, "one step and the final measurement")
    if progress is not False:
        landscape.announce()
    iterations = settings.max_iterations
    if iterations is None:
        iterations = landscape.affordable_steps()
    if iterations is None and landscape.scatters:
        iterations = _NOISY_ITERATIONS
    if iterations is None and settings.max_seconds is None:
        iterations = _MOST_ITERATIONS
    if weights is None:
        scale = _NOISY_START_SCALE if landscape.scatters else _START_SCALE
        weights = default_start(landscape.observable, landscape.parametrisation, start_rng, scale)
    start = landscape.parametrisation.arrays(weights)
    method = _method(settings, landscape, start, iterations, rng)
    rules = Rules(iterations, settings.deadline, settings.tolerance, settings.optimizer is None)
    run = Run(model, ansatz, landscape, method, rules, rng)
    return run.run(start, store, callback, progress)


def descend_apart(arguments: Errand, memo: Memo | None) -> tuple[Result, Contents | None]:
    """Run a descent on a worker, and return the state that it ends in too."""
    return descend(*arguments, memo), memo.load() if memo else None


def landscape_of(
    model: Model,
    ansatz: Ansatz,
    settings: Settings,
    rng: np.random.Generator,
    executor: Executor | None = None,
    parametrisation: Parametrisation | None = None,
) -> Landscape:
    """Return what a solve minimises, over the ansatz or a pruned ``parametrisation`` of it."""
    observable, parametrisation = (
        energy_observable(model, ansatz),
        parametrisation or parametrisation_of(ansatz),
    )
    if settings.device is None:
        return ExactLandscape(
            observable, parametrisation, settings.penalty, settings.limits, settings.noise
        )
    from .landscapes.measured import MeasuredLandscape
    from .pennylane_optimizers import appetite_of

    appetite = Appetite()
    if settings.from_pennylane:
        appetite = appetite_of(settings.optimizer, parametrisation, observable)
    return MeasuredLandscape(observable, parametrisation, settings, appetite, rng, executor)


def _method(
    settings: Settings, landscape: Landscape, start: Point, iterations: Any, rng: Any
) -> Any:
    if settings.from_pennylane:
        from .pennylane_optimizers import PennyLaneMethod

        return PennyLaneMethod(settings.optimizer, landscape, rng)
    if settings.optimizer is not None:
        return settings.optimizer.new_method()
    if landscape.scatters:
        # A short run needs longer steps to get as far, and has less time to gather noise.
        size = _NOISY_STEPSIZE * np.clip(math.sqrt(_NOISY_ITERATIONS / max(iterations, 1)), 1, 2)
        return Adam(lambda k: size * math.cos(math.pi / 2 * k / iterations) ** 2, 0.8)
    coordinates = landscape.parametrisation.manifold(start).coordinates()
    memory = max(_LEAST_MEMORY, _REMEMBERED_NUMBERS // (2 * len(coordinates.kept)))
    return LBFGS(min(_MEMORY, memory), _C1, coordinates=coordinates)
