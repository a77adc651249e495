"""Contract a closed network from one end of a line to the other, in an order that is cheap to find.

One boundary tensor absorbs all others. Those that come next are first contracted with each other
where that pays, since a small piece spares the large boundary several passes through memory.
"""

import math
from collections.abc import Hashable, Sequence
from functools import reduce

from .graph import Graph, Labelled
from .long_networks import TensorGroup

Legs = dict[Hashable, int]

#: How far along the line to look for a tensor that does not enlarge the boundary.
_LOOK_AHEAD = 40
#: The most tensors in a piece.
_LONGEST_PIECE = 12
#: What an entry of an operand or a result costs, and what a call costs, in multiplications.
_ENTRY, _CALL = 4, 600


def contract_sweep(graph: Graph, groups: Sequence[TensorGroup]) -> Labelled:
    """Contract all tensors over every label that two of them share."""
    ordered = _absorption_order(groups)
    pieces = []
    for piece in _cheapest_pieces([group.legs for group in ordered]):
        tensors = [tensor for group in ordered[piece] for tensor in group.tensors]
        pieces.append(reduce(graph.contract, reversed(tensors)))
    return reduce(graph.contract, pieces)


def _absorption_order(groups: Sequence[TensorGroup]) -> list[TensorGroup]:
    """Go along the line, but first take whatever leaves the boundary no larger."""
    waiting = [(group, group.legs) for group in sorted(groups, key=lambda group: group.place)]
    boundary: Legs = {}
    ordered = []
    while waiting:
        growths = [_growth(boundary, legs) for _, legs in waiting[:_LOOK_AHEAD]]
        group, legs = waiting.pop(growths.index(min(growths)) if min(growths) <= 1 else 0)
        boundary = _contracted(boundary, legs)
        ordered.append(group)
    return ordered


def _cheapest_pieces(tensors: Sequence[Legs]) -> list[slice]:
    """Cut a row of tensors into the pieces that cost least in all, by dynamic programming."""
    boundaries: list[Legs] = [{}]
    costs, starts = [0], [0]
    for stop in range(1, len(tensors) + 1):
        boundaries.append(_contracted(boundaries[-1], tensors[stop - 1]))
        piece: Legs = {}
        piece_cost, options = 0, []
        for start in reversed(range(max(0, stop - _LONGEST_PIECE), stop)):
            piece_cost += _cost(piece, tensors[start])
            piece = _contracted(piece, tensors[start])
            options.append((costs[start] + piece_cost + _cost(boundaries[start], piece), start))
        cost, start = min(options)
        costs.append(cost)
        starts.append(start)
    pieces, stop = [], len(tensors)
    while stop:
        pieces.append(slice(starts[stop], stop))
        stop = starts[stop]
    return pieces[::-1]


def _growth(boundary: Legs, legs: Legs) -> float:
    """Return the factor by which the boundary grows when it absorbs a tensor."""
    closed = math.prod(length for label, length in legs.items() if label in boundary)
    return _size(legs) / closed**2


def _contracted(first: Legs, second: Legs) -> Legs:
    both = first | second
    return {label: n for label, n in both.items() if (label in first) != (label in second)}


def _cost(first: Legs, second: Legs) -> int:
    sizes = _size(first), _size(second), _size(_contracted(first, second))
    return math.isqrt(math.prod(sizes)) + _ENTRY * sum(sizes) + _CALL


def _size(legs: Legs) -> int:
    return math.prod(legs.values())
