"""Choose the memory layouts of a contraction, so that it and the later ones need few copies.

A layout lists a tensor's axes from the slowest to the fastest. A matrix product can use one in
which the summed axes come first or last.
"""

import itertools
import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from .graph import Axes

# Costs are in units of the time to copy one entry.
#: The overhead of a call.
_CALL = 700
#: The cost of an entry when the fastest axis stays in place, so that whole rows are copied.
_BY_ROWS = 0.4
#: The cost of an entry of a copy that a later contraction may turn out to need.
_EXPECTED = 0.3


class Operand(NamedTuple):
    """A tensor's shape, the axes to sum over, and its layouts: none if all are free."""

    shape: tuple[int, ...]
    summed: Axes
    layouts: tuple[Axes, ...]


class Choice(NamedTuple):
    """Which operand is on the left, the layout of each operand, and that of the result."""

    left: int
    layouts: tuple[Axes, ...]
    result: Axes


@lru_cache(maxsize=1 << 13)
def choose(operands: tuple[Operand, Operand], demands: tuple[Axes, ...]) -> Choice:
    """Return the cheapest way to contract, given the sets of axes that later products sum over."""
    free = [[a for a in range(len(x.shape)) if a not in x.summed] for x in operands]
    places = [dict(zip(free[s], itertools.count(s * len(free[0])))) for s in (0, 1)]
    size = math.prod(x.shape[a] for x, axes in zip(operands, free) for a in axes)
    wanted = [{a for a in free[s] if demands and places[s][a] in demands[0]} for s in (0, 1)]
    # The orders of the summed axes that either operand has already, as pairs of axes.
    pairs = list(zip(operands[0].summed, operands[1].summed))
    sequences = dict.fromkeys(
        tuple(sorted(pairs, key=lambda pair: layout.index(pair[s])))
        for s in (0, 1)
        for layout in operands[s].layouts
    )

    def choices() -> Iterator[tuple[float, Choice]]:
        for sequence in sequences or [tuple(pairs)]:
            options = [
                [
                    (cost, layout, tuple(places[s][a] for a in layout if a in places[s]))
                    for layout, cost in _options(
                        x, tuple(p[s] for p in sequence), wanted[s]
                    ).items()
                ]
                for s, x in enumerate(operands)
            ]
            for first, second in itertools.product(*options):
                for left, result in enumerate((first[2] + second[2], second[2] + first[2])):
                    later = misses(result, demands) * (_CALL + _EXPECTED * size)
                    yield first[0] + second[0] + later, Choice(left, (first[1], second[1]), result)

    return min(choices())[1]


def misses(layout: Axes, demands: tuple[Axes, ...]) -> int:
    """Count the sets of summed axes, each sorted, for which a layout would have to be copied."""
    return sum(
        bool(summed)
        and summed not in (_sorted(layout[: len(summed)]), _sorted(layout[-len(summed) :]))
        for summed in demands
    )


def _options(operand: Operand, summed: Axes, wanted: set[int]) -> dict[Axes, float]:
    """Return some layouts with the summed axes at an end, and what it costs to get each."""
    source = operand.layouts[0] if operand.layouts else tuple(range(len(operand.shape)))
    kept = [axis for axis in source if axis not in summed]
    early, late = [a for a in kept if a in wanted], [a for a in kept if a not in wanted]
    options = {}
    for axes in (kept, early + late, late + early):
        layout = (*axes, *summed) if source and source[-1] in summed else (*summed, *axes)
        share = _BY_ROWS if any(x[-1:] == layout[-1:] for x in operand.layouts) else 1
        options[layout] = _CALL + share * math.prod(operand.shape) if operand.layouts else 0
    for layout in operand.layouts:
        if summed in (layout[: len(summed)], layout[len(layout) - len(summed) :]):
            options[layout] = 0
    return options


def _sorted(axes: Axes) -> Axes:
    return tuple(sorted(axes))
