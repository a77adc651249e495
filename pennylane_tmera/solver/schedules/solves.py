"""The schedule of one solve, which depends on the noise and the device."""

from typing import Any

from ..descent import Descent
from ..problem import EnergyProblem, State
from .pruning import Pruning
from .schedule import Solve
from .single import Single
from .tuning import Tuning


def new_solve(
    problem: EnergyProblem,
    start: State | None,
    seed: Any,
    optimizer: Any,
    label: str,
    far: bool = False,
) -> Solve:
    """Return the schedule that solves a problem once.

    Args:
        problem: The model, the ansatz and the settings.
        start: Where to start, if not from random weights.
        seed: The seed of all that is random.
        optimizer: The user's optimizer, or a copy of it for this solve alone.
        label: What to call it in logs.
        far: Whether random weights lie far from the model's mean field.
    """
    settings = problem.settings
    if settings.noise is None:
        weights = None if start is None else start.weights
        descent = Descent(problem, weights, seed, settings.tolerance, far, optimizer=optimizer)
        return Single(descent, label)
    if settings.device is None:
        return Pruning(problem, start, seed, optimizer, label, far)
    contracted = EnergyProblem(problem.model, problem.ansatz, settings.contracting())
    return Tuning(
        Pruning(contracted, start, seed, None, label, far), settings, seed, optimizer, label
    )
