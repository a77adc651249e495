"""The descents that decide which rotations are worth their noise.

Whether a rotation is sent has no gradient. So a *round* counts rotations smoothly, sharpens the
count step by step, sets the small angles to 0, and retunes the rest. Rounds end in different local
minima, so there are several, from different starts and with different counts.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...ansatz.parametrisation import Parametrisation, Weights
from ...noise.channel import Softness
from ...problem.placement import Observable
from ..start import default_start

#: How far a start is from its product state, and how far the best state is kicked for a new round.
_NEAR, _KICK = 0.03, 0.05
#: Near a product state, an angle above this flips qubits.
_FLIP = 1.0
#: A stage takes about so many iterations times gates, within these bounds on its iterations.
_WORK, _SHORTEST, _LONGEST = 20_000, 120, 400


class Leg(NamedTuple):
    """One descent.

    Attributes:
        start: Where it begins. That is where the last one ended, or a case of ``begin``.
        softness: How it counts rotations. Without one it leaves those that are 0 alone.
        iterations: The most that it takes, and its share of a budget.
        noiseless: Whether it is a plain solve instead, which takes as long as it needs.
    """

    start: str
    softness: Softness | None
    iterations: int
    noiseless: bool = False


def _round(start: str, counts: list[Softness], length: int) -> list[Leg]:
    starts = [start, *["last"] * (len(counts) - 1)]
    return [*(Leg(*pair, length) for pair in zip(starts, counts)), Leg("cut", None, length // 2)]


#: A count with a corner keeps a sparse state sparse. A round one lets a dense state rearrange.
_CORNERED = [Softness(scale, 0.02) for scale in (1, 0.3, 0.1, 0.03)]
_ROUNDED = [Softness(angle / 2, angle) for angle in (1, 0.3, 0.1, 0.03)]
_FINAL = Leg("best", None, 400)
PRODUCT = [Leg(start, None, 50) for start in ("aligned", "tilted", "scattered")]


def plan(gates: int, given: bool, prunes: bool) -> list[Leg]:
    """Return the stages for so many gates, with or without a user's start and errors of gates."""
    noiseless = [] if given else [Leg("none", None, 500, noiseless=True)]
    if not prunes:
        return [*noiseless, _FINAL]
    length = min(_LONGEST, max(_SHORTEST, _WORK // gates))
    first = _round("given" if given else "near", _CORNERED, length)
    second = _round("kicked" if given else "last", _ROUNDED, length)
    return [*PRODUCT, *first, *noiseless, *second, *_round("kicked", _CORNERED, length), _FINAL]


def repeats(stages: Sequence[Leg]) -> int:
    """Return how many stages after the first belong to rounds that only try the best again."""
    return len(stages) - 2 if len(stages) > 1 and stages[1].start == "kicked" else 0


def begin(
    start: str,
    best: Weights,
    observable: Observable,
    parametrisation: Parametrisation,
    rng: np.random.Generator,
) -> Weights:
    """Return a start that is drawn at random: near the best state, or at or near a product."""
    if start in ("kicked", "given"):
        return parametrisation.perturb(best, rng, _KICK if start == "kicked" else _NEAR / 10)
    if start == "scattered":
        return cut(parametrisation, parametrisation.random(rng, 1.0), np.inf)
    if start == "tilted":
        weights = parametrisation.random(rng, _NEAR)
        turns = rng.normal(size=(parametrisation.layout.qubits[0], 2, 2, 2)) @ [1, 1j]
        parametrisation.align(weights, np.linalg.qr(turns)[0])
    else:
        weights = default_start(observable, parametrisation, rng, _NEAR)
    return weights if start == "near" else cut(parametrisation, weights, _FLIP)


def cut(parametrisation: Parametrisation, weights: Weights, least: float) -> Weights:
    """Return angles in which each two-qubit rotation below some size is 0."""
    ising = np.isin(np.arange(parametrisation.shape[1]), parametrisation.ising)
    return np.where(ising & (np.abs(weights) < least), 0.0, weights)
