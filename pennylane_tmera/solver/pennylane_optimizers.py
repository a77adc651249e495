"""Let one of PennyLane's own optimizers take the steps of a solve, or say why it cannot."""

import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pennylane as qml
from autograd.extend import defvjp, primitive

from ..ansatz.parametrisation import Parametrisation
from ..geometry.cones import transition_chain
from ..optimize.manifold import Manifold, Sample
from ..optimize.status import Status, Stop
from ..problem.placement import Observable
from .objectives.costs import EvaluationsPerStep
from .objectives.energy import Energy

_METRIC = "needs the metric of one circuit, and a cone's energy is a mean over many"
_NATURAL = "the default of tm.solve, whose preconditioner is such a metric, or qml.AdamOptimizer()"
_REBUILDS = "changes the gates of a circuit, which the ansatz fixes"
#: The optimizers that need more than a cost function: why, and what serves in their place.
_REFUSED = {
    qml.QNGOptimizer: (_METRIC, _NATURAL),
    qml.QNGOptimizerQJIT: (_METRIC, _NATURAL),
    qml.QNSPSAOptimizer: (_METRIC, "qml.SPSAOptimizer(maxiter)"),
    qml.ShotAdaptiveOptimizer: (
        "shares out the shots of one circuit, and a cone's energy is a mean over many",
        "the default of tm.solve with shots= and max_shots=",
    ),
    qml.RotoselectOptimizer: (_REBUILDS, "qml.RotosolveOptimizer()"),
    qml.AdaptiveOptimizer: (_REBUILDS, "the default of tm.solve, and ansatz.grow to add gates"),
    qml.RiemannianGradientOptimizer: (_REBUILDS, "tm.RiemannianLBFGSOptimizer()"),
}
#: A sweep of Rotosolve moves every angle to its best, so a few of them show whether it is done.
_SWEEPS = 10
_GLOBAL_GENERATOR = threading.RLock()


def check_optimizer(settings: Any, parametrisation: Parametrisation) -> None:
    """Refuse an optimizer that cannot serve for an ansatz, and name one that can."""

    def refuse(reason: str, remedy: str) -> None:
        name = type(settings.optimizer).__name__
        raise ValueError(f"{name} cannot serve in tm.solve: it {reason}. Use {remedy}.")

    for kind, refusal in _REFUSED.items():
        if isinstance(settings.optimizer, kind):
            refuse(*refusal)
    if any(parametrisation.manifold([np.zeros(0)]).unitary):
        refuse(
            "would not keep matrix gates unitary", "gates='can', or tm.RiemannianAdamOptimizer()"
        )
    if isinstance(settings.optimizer, qml.RotosolveOptimizer):
        obstacles = {
            "a scale-invariant layer": parametrisation.layout.stack.repeating,
            "a penalty": settings.penalty,
        }
        for obstacle, present in obstacles.items():
            if present:
                refuse(
                    f"needs a finite Fourier series in each angle, which {obstacle} rules out",
                    "qml.SPSAOptimizer(maxiter), or the default optimizer",
                )


def evaluations_per_step(
    optimizer: Any, parametrisation: Parametrisation, observable: Observable
) -> EvaluationsPerStep:
    """Return what one step evaluates, the point that it arrives at included."""
    if isinstance(optimizer, qml.RotosolveOptimizer):
        return EvaluationsPerStep(0, int(np.sum(2 * frequencies(parametrisation, observable) + 1)))
    if isinstance(optimizer, qml.SPSAOptimizer):
        return EvaluationsPerStep(0, 3)
    return EvaluationsPerStep(2 if isinstance(optimizer, qml.NesterovMomentumOptimizer) else 1)


def frequencies(parametrisation: Parametrisation, observable: Observable) -> np.ndarray:
    """Return a bound on the highest frequency of the energy in each angle that is not pruned.

    A rotation has frequency 1, and a cone that holds its tensor R times has 1 to R.
    """
    layout = parametrisation.layout
    uses = np.ones(layout.gate_count, int)
    for layer, stage in enumerate(transition_chain(layout.stack, tuple(observable))):
        for transition in (t for transitions in stage.values() for t in transitions):
            copies = ((t.kind, layout.specs[layer, t.kind].copy(t)) for t in transition.tensors)
            for (kind, copy), count in Counter(copies).items():
                gates = layout.specs[layer, kind].positions[copy]
                uses[gates] = np.maximum(uses[gates], count)
    per_use = np.full(parametrisation.shape, parametrisation.frequency * parametrisation.shares)
    return np.delete(uses[layout.trained, None] * per_use, list(parametrisation.unsent))


class PennyLaneMethod:
    """Presents an objective to a PennyLane optimizer as a differentiable energy of the angles."""

    def __init__(self, optimizer: Any, objective: Energy, rng: np.random.Generator) -> None:
        self._optimizer, self._rng = optimizer, rng
        self.needs_gradient = isinstance(optimizer, qml.GradientDescentOptimizer)
        self._options = {}
        if isinstance(optimizer, qml.RotosolveOptimizer):
            highest = frequencies(objective.parametrisation, objective.observable)
            self._options["nums_frequency"] = {
                "angles": dict(np.ndenumerate(highest.astype(object)))
            }
            self.window = _SWEEPS

    def step(self, _: Manifold, objective: Energy, here: Sample, __: object = None) -> Sample:
        """Return the next sample. Its gradient is NaN if the optimizer uses none."""
        objective.check_step()
        latest, unused = here, [here]
        free = np.delete(np.arange(here.point[0].size), list(objective.parametrisation.unsent))

        def whole(angles: np.ndarray) -> list[np.ndarray]:
            """Return the point with the angles that the optimizer sees, which are not pruned."""
            weights = np.zeros(here.point[0].shape)
            weights.flat[free] = angles
            return [weights]

        def at(angles: np.ndarray) -> Sample:
            nonlocal latest
            if not (np.array_equal(whole(angles), latest.point) and self.needs_gradient):
                latest = objective(whole(angles))
            return latest

        @primitive
        def cost(angles: np.ndarray) -> Any:
            with outside():
                if self.needs_gradient:
                    value = at(angles).value
                elif unused and np.array_equal(whole(angles), here.point):
                    value = unused.pop().value
                else:
                    value = objective.value(whole(angles))
            return np.float64(objective.offset + objective.scale * value)

        def energy(angles: np.ndarray) -> Any:  # Rotosolve reads the name of the argument.
            return cost(angles)

        defvjp(cost, lambda _, x: lambda dy: dy * objective.scale * at(x).gradient[free])
        start = qml.numpy.array(here.point[0].flat[free])
        with _global_seed(int(self._rng.integers(2**32))) as outside:
            moved = self._optimizer.step(energy, start, **self._options)
        point = whole(moved)
        if not np.isfinite(point[0]).all():
            raise Stop(Status.NOT_FINITE)
        if self.needs_gradient:
            return objective(point)
        return Sample(point, objective.value(point), np.full(point[0].size, np.nan))


@contextmanager
def _global_seed(seed: int) -> Iterator[Callable]:
    """Seed NumPy's global generator, from which SPSA draws, and put it back afterwards.

    A lock keeps other threads out. The context that this yields releases the lock and restores the
    generator, for as long as an energy is evaluated.
    """
    other: Any = np.random.RandomState(seed).get_state()

    def swap() -> None:
        nonlocal other
        current = np.random.get_state()  # noqa: NPY002
        np.random.set_state(other)  # noqa: NPY002
        other = current

    @contextmanager
    def outside() -> Iterator[None]:
        swap()
        _GLOBAL_GENERATOR.release()
        try:
            yield
        finally:
            _GLOBAL_GENERATOR.acquire()
            swap()

    with _GLOBAL_GENERATOR:
        swap()
        try:
            yield outside
        finally:
            swap()
