"""The descents that decide which rotations are worth their noise.

Whether a rotation is sent has no gradient. So a *round* counts rotations smoothly, sharpens the
count step by step, sets the small angles to 0, and retunes the rest. Rounds end in different local
minima, so there are several, from different starts and with different counts.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...ansatz.parametrisation import Parametrisation, Weights
from ...noise.price import SmoothCount
from ...problem.placement import Observable
from ..start import aligned_start, tilted_start

#: How far a start is from its product state, and how far the best state is kicked for a new round.
_NEAR, _KICK = 0.03, 0.05
#: Near a product state, an angle above this flips qubits.
_FLIP = 1.0
#: A stage takes about this many iterations times gates, within these bounds on its iterations.
_WORK, _SHORTEST, _LONGEST = 20_000, 120, 400
#: The tolerance of the stages that only lead to another.
_ROUGH = 1e-7


class PruningStage(NamedTuple):
    """One descent.

    Attributes:
        start: Where it begins: at the ``"best"`` state, at the ``"last"`` one, at that one
            ``"cut"``, or at a case of ``draw_start``.
        smooth_count: How it counts rotations. Without one, it leaves those that are 0 alone.
        iterations: Its weight when a budget is shared, and its limit unless it is open-ended.
        open_ended: Whether it runs until it converges, if the budget allows.
        noiseless: Whether it is a plain solve on a perfect machine.
        tolerance: The least tolerance that it uses.
        window: The iterations over which it judges progress, if not the usual number.
    """

    start: str
    smooth_count: SmoothCount | None
    iterations: int
    open_ended: bool = False
    noiseless: bool = False
    tolerance: float = 0.0
    window: int | None = None

    @property
    def has_true_noise(self) -> bool:
        """Whether it minimises the noisy energy itself, and not a smoothed or noiseless one."""
        return self.smooth_count is None and not self.noiseless


#: A count with a cusp at the angle 0 keeps a sparse state sparse. One that is rounded there lets a
#: dense state rearrange.
_CORNERED = [SmoothCount(scale, 0.02) for scale in (1, 0.3, 0.1, 0.03)]
_ROUNDED = [SmoothCount(angle / 2, angle) for angle in (1, 0.3, 0.1, 0.03)]
_NOISELESS = PruningStage("none", None, 500, open_ended=True, noiseless=True)
_FINAL = PruningStage("best", None, 400, open_ended=True)
#: Product states have few angles and no plateaus, so a short window tells that they are done.
PRODUCT = [
    PruningStage(start, None, 50, tolerance=10 * _ROUGH, window=3)
    for start in ("aligned", "tilted", "scattered")
]


def plan(gates: int, given: bool, prunes: bool) -> list[PruningStage]:
    """Return the stages of a pruning.

    Args:
        gates: The number of gates of the ansatz.
        given: Whether it starts from a user's weights, which stand in for the noiseless optimum.
        prunes: Whether the state is prepared with errors, so that pruning can pay.
    """
    noiseless = [] if given else [_NOISELESS]
    if not prunes:
        return [*noiseless, _FINAL]
    length = min(_LONGEST, max(_SHORTEST, _WORK // gates))
    first = _round("given" if given else "near", _CORNERED, length)
    second = _round("kicked" if given else "last", _ROUNDED, length)
    return [*PRODUCT, *first, *noiseless, *second, *_round("kicked", _CORNERED, length), _FINAL]


def _round(start: str, counts: list[SmoothCount], length: int) -> list[PruningStage]:
    smooth = [
        PruningStage("last" if k else start, count, length, tolerance=_ROUGH)
        for k, count in enumerate(counts)
    ]
    return [*smooth, PruningStage("cut", None, length // 2)]


def repeats(stages: Sequence[PruningStage]) -> int:
    """Return how many stages after the first belong to rounds that only try the best again."""
    return len(stages) - 2 if len(stages) > 1 and stages[1].start == "kicked" else 0


def draw_start(
    start: str,
    near: Weights,
    observable: Observable,
    parametrisation: Parametrisation,
    rng: np.random.Generator,
) -> Weights:
    """Return a start that is drawn at random: near some weights, or at or near a product state."""
    if start in ("kicked", "given"):
        return parametrisation.perturb(near, rng, _KICK if start == "kicked" else _NEAR / 10)
    if start == "scattered":
        return cut(parametrisation, parametrisation.random(rng, 1.0), np.inf)
    if start == "tilted":
        weights = tilted_start(parametrisation, rng, _NEAR)
    else:
        weights = aligned_start(observable, parametrisation, rng, _NEAR)
    return weights if start == "near" else cut(parametrisation, weights, _FLIP)


def cut(parametrisation: Parametrisation, weights: Weights, least: float) -> Weights:
    """Return angles in which each two-qubit rotation below some size is 0."""
    ising = np.isin(np.arange(parametrisation.shape[1]), parametrisation.ising)
    return np.where(ising & (np.abs(weights) < least), 0.0, weights)
