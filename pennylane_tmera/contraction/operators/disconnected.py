"""What a connected correlator subtracts: the mean over translates of ⟨A⟩⟨B⟩.

A state that is not uniform has another ⟨A⟩ at each place, so this is not the product of the two
means. It is the mean of A ⊗ B on two copies of the state, and ascends as such: A and B move
together, but never merge.
"""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...geometry.cones import placements
from ...geometry.network import Sites
from .ascend import Ascent
from .products import Factor, Product, bound

#: A product on each copy.
_Pair = tuple[Product, Product]

#: The pairs double with each layer. A class with more than this is compressed to its rank.
_MOST_PAIRS = 128
_TOLERANCE = 1e-13
#: A repeating layer is applied until this many repeats in a row leave the value unchanged.
_STILL = 4
_MOST_REPEATS = 2000


def disconnected(
    ascent: Ascent, first: Sequence[Product], second: Sequence[Product], stride: int
) -> complex:
    """Return the mean of ⟨first⟩⟨second⟩ over the translates by a stride, for two sums."""
    stack = ascent.stack
    if not stride:
        return ascent.value(first, 0) * ascent.value(second, 0)
    offsets, stride = placements(stack.network, 0, stride)
    tolerance = _TOLERANCE * bound(first) * bound(second)
    read = itertools.product(map(ascent.read_out, first), map(ascent.read_out, second))
    pairs = _moved(ascent, list(read), offsets, 0)
    values: list[complex] = []
    seen: set[tuple[Sites, Sites, int]] = set()
    for level in range(stack.layers + _MOST_REPEATS * stack.repeating):
        pairs = list(_collected(ascent, pairs, level, stride, tolerance))
        if level >= stack.layers:
            classes = {(a.support, b.support, stride) for a, b in pairs}
            # This would be the value if the places of the two copies were independent from here.
            each = ascent.on_steady([product for pair in pairs for product in pair], level, stride)
            values = [*(values if classes <= seen else ()), complex(np.dot(each[::2], each[1::2]))]
            seen |= classes
            if len(values) > _STILL and abs(np.diff(values[-_STILL - 1 :])).max() <= tolerance:
                return values[-1]
        offsets, stride = placements(stack.network, level + 1, stride)
        pairs = [
            (ascent.ascend(level, a), ascent.ascend(level, b))
            for a, b in _moved(ascent, pairs, offsets, level)
        ]
    if stack.repeating:
        raise ArithmeticError(
            "The connected correlator does not settle under the repeated layer for these weights. "
            "Choose a depth with ansatz.unroll."
        )
    return sum(math.prod(p.number(0) or 0 for p in pair) for pair in pairs)


def _moved(ascent: Ascent, pairs: Sequence[_Pair], offsets: Sites, level: int) -> list[_Pair]:
    size, share = ascent.stack.level(level), 1 / len(offsets)
    return [
        (a.shifted(offset, size, share), b.shifted(offset, size))
        for (a, b), offset in itertools.product(pairs, offsets)
    ]


def _collected(
    ascent: Ascent, pairs: Sequence[_Pair], level: int, stride: int, tolerance: float
) -> Iterator[_Pair]:
    """Move each pair onto its class, and write many as few by a singular value decomposition."""
    classes: dict[tuple[Sites, Sites], list[_Pair]] = {}
    for a, b in pairs:
        _, both = ascent.classed(Product(1, a.factors + b.factors), level, stride)
        a, b = Product(a.weight, both[: len(a.factors)]), Product(b.weight, both[len(a.factors) :])
        classes.setdefault((a.support, b.support), []).append((a, b))
    for supports, members in classes.items():
        if len(members) <= _MOST_PAIRS and level < ascent.stack.layers:
            yield from members
            continue
        sides = ([ascent.dense(p, level).ravel() for p in side] for side in zip(*members))
        (p, r), (q, s) = (np.linalg.qr(np.transpose(side)) for side in sides)
        u, weights, v = np.linalg.svd(r @ s.T, full_matrices=False)
        kept = weights > tolerance
        for weight, x, y in zip(weights[kept], (p @ u[:, kept]).T, v[kept] @ q.T):
            yield _product(weight, supports[0], x), _product(1, supports[1], y)


def _product(weight: float, sites: Sites, entries: np.ndarray) -> Product:
    return Product(weight, (Factor(sites, entries.reshape(math.isqrt(len(entries)), -1)),))
