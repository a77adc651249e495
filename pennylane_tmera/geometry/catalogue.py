"""The five networks of the paper (its Fig. 4), DMERA, and networks of overlapping plaquettes.

In the drawings of chains, preparation runs down the page.
"""

import re
from itertools import product
from typing import Any

from .._checks import choice, integer
from .network import Network, Site, grid, moved

#: The most sites along a side of the unit cell of ``plaquettes``, far more than can be contracted.
_LONGEST_SIDE = 12

#    0       1       2      coarse sites
#   / \     / \     / \     isometries
#  0   1   2   3   4   5
#  |   [===]   [===]   |    disentanglers
BINARY = Network("binary", 2, isometries=[[0, 1]], disentanglers=[[1, 2]])

#    0       1       2       3
#   / \     / \     / \     / \     even and odd coarse sites have their own isometry
# -1   0   1   2   3   4   5   6
#  |   [===]   |   |   [===]   |
MODIFIED_BINARY = Network(
    "modified-binary", 2, isometries=[[-1, 0], [1, 2]], disentanglers=[[0, 1]]
)

#      0           1
#    / | \       / | \
#  0   1   2   3   4   5
#  |   |   [===]   |   |
TERNARY = Network("ternary", 3, isometries=[[0, 1, 2]], disentanglers=[[2, 3]])

#  . . | . .     Bars separate the blocks of four isometries.
#  . u | u .     One disentangler u acts where they meet.
#  ----+----
#  . u | u .
#  . . | . .
SQUARE_2X2 = Network(
    "square-2x2", 2, isometries=[product([0, 1], [0, 1])], disentanglers=[product([1, 2], [1, 2])]
)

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
    isometries=[product([0, 1, 2], [0, 1, 2])],
    disentanglers=[product([2, 3], [2, 3]), product([2, 3], [1]), product([1], [2, 3])],
)


#    0       1       2
#   / \     / \     / \
#  0   1   2   3   4   5
#  |   [===]   [===]   |
#  [===]   [===]   [===]    and so on, to the given depth
def dmera(depth: int = 3) -> Network:
    """The deep MERA of Kim and Swingle: a brick wall of ``depth`` rows in each layer.

    With ``bond_qubits=1`` each tensor is one two-qubit gate, as in their work. The first row
    brings in the fresh qubits. Causal cones are 2·depth − 1 sites wide.

    Example:
        >>> tm.Ansatz(tm.dmera(depth=4), layers=3, bond_qubits=1).shape
        (12, 4, 4)
    """
    rows = range(1, integer("depth", depth, most=100))
    return Network("dmera", 2, [[0, 1]], [[row % 2, row % 2 + 1] for row in rows])


#  o───o   o───o     Lines join the sites of each isometry. Every other 2 × 2 plaquette has a
#  │   │ 1 │   │     disentangler, and the numbers give their order for scale=2, cell=1.
#  o───o   o───o
#    2   3   2
#  o───o   o───o
#  │   │ 1 │   │
#  o───o   o───o
def plaquettes(scale: int = 2, cell: int = 1) -> Network:
    """A network for planes, with a disentangler on each 2 × 2 plaquette that no isometry holds.

    The paper's two planar networks leave most bonds between blocks without a disentangler. Here
    every bond has one, so a single layer reaches a lower energy than several of theirs. The
    disentanglers overlap. They act from the middle of the unit cell outwards, and those across
    its border last, which keeps the causal cones narrow.

    Args:
        scale: The side of an isometry's block of sites. 3 suits the 120° order of the triangle.
        cell: The blocks along each side of the unit cell. All tensors in it have their own weights.

    Example:
        >>> [len(tm.plaquettes(*sizes).disentanglers) for sizes in [(2, 1), (3, 1), (2, 2)]]
        [3, 5, 12]
        >>> tm.Ansatz(tm.plaquettes(scale=3), layers=1, bond_qubits=1, steps=2).shape
        (64, 4, 4)
    """
    scale = integer("scale", scale, least=2, most=_LONGEST_SIDE)
    cell = integer("cell", cell, most=_LONGEST_SIDE // scale)
    last = scale * cell - 1

    def order(corner: Site) -> tuple[int, int]:
        borders = corner.count(last)
        squared_distance = sum((2 * x + 1 - last) ** 2 for x in corner)
        return borders, squared_distance

    blocks = [moved(grid((scale, scale)), corner) for corner in grid((cell, cell), scale)]
    corners = [c for c in grid((last + 1, last + 1)) if any((x + 1) % scale == 0 for x in c)]
    disentanglers = [moved(grid((2, 2)), corner) for corner in sorted(corners, key=order)]
    name = "plaquettes" if (scale, cell) == (2, 1) else f"plaquettes({scale}, {cell})"
    return Network(name, scale, blocks, disentanglers)


NETWORKS = {
    network.name: network
    for network in (BINARY, MODIFIED_BINARY, TERNARY, SQUARE_2X2, SQUARE_3X3, dmera(), plaquettes())
}


def read_network(name: str, value: Any) -> str | Network:
    """Return a key of ``NETWORKS``, or a network that is given itself or as printouts call it."""
    if isinstance(value, Network):
        return value
    spelled = value.strip().lower() if isinstance(value, str) else ""
    if sizes := re.fullmatch(r"plaquettes\( *(\d{1,9}) *(?:, *(\d{1,9}) *)?\)", spelled):
        try:
            network = plaquettes(*map(int, sizes.groups("1")))
        except ValueError as error:
            raise ValueError(f"In {name} {value!r}, {error}") from None
        return network.name if network.name in NETWORKS else network
    if once := re.fullmatch(r"doubled[ _-](?!doubled)(.+)", spelled):
        return network_of(read_network(name, once[1])).doubled()
    return choice(name, value, NETWORKS)


def network_of(network: str | Network) -> Network:
    """Return the network that a result of ``read_network`` stands for."""
    return NETWORKS[network] if isinstance(network, str) else network
