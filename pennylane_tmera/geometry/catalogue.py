"""The five networks of the paper (its Fig. 4). Preparation runs down the page."""

import itertools
from collections.abc import Sequence

from .network import Network, Sites


def _block(*axes: Sequence[int]) -> Sites:
    return tuple(itertools.product(*axes))


#    0       1       2      coarse sites
#   / \     / \     / \     isometries
#  0   1   2   3   4   5
#  |   [===]   [===]   |    disentanglers
BINARY = Network("binary", 2, (_block([0, 1]),), (_block([1, 2]),))

#    0       1       2       3
#   / \     / \     / \     / \     even and odd coarse sites have their own isometry
# -1   0   1   2   3   4   5   6
#  |   [===]   |   |   [===]   |
MODIFIED_BINARY = Network(
    "modified-binary", 2, (_block([-1, 0]), _block([1, 2])), (_block([0, 1]),)
)

#      0           1
#    / | \       / | \
#  0   1   2   3   4   5
#  |   |   [===]   |   |
TERNARY = Network("ternary", 3, (_block([0, 1, 2]),), (_block([2, 3]),))

#  . . | . .     Bars separate the blocks of four isometries.
#  . u | u .     One disentangler u acts where they meet.
#  ----+----
#  . u | u .
#  . . | . .
SQUARE_2X2 = Network("square-2x2", 2, (_block([0, 1], [0, 1]),), (_block([1, 2], [1, 2]),))

#  . . . | . . .     One disentangler u acts where four blocks meet,
#  . . w | w . .     and v and w across the middle of each edge.
#  . v u | u . .
#  ------+------
#  . v u | u . .
#  . . . | . . .
#  . . . | . . .
SQUARE_3X3 = Network(
    "square-3x3",
    3,
    (_block([0, 1, 2], [0, 1, 2]),),
    (_block([2, 3], [2, 3]), _block([2, 3], [1]), _block([1], [2, 3])),
)

NETWORKS = {n.name: n for n in (BINARY, MODIFIED_BINARY, TERNARY, SQUARE_2X2, SQUARE_3X3)}
