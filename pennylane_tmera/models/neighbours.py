"""The named lattices, as points in space on the sites of a chain or a square grid.

A lattice says where each site really lies. Its bonds follow from the distances.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from ..geometry.lattice import Lattice
from ..geometry.network import Site, Sites, grid, shift
from .model import cell_sites

_HEIGHT = math.sqrt(3) / 2
#: No first or second neighbour is further along an axis of the grid.
_REACH = 4


class NamedLattice(NamedTuple):
    """A lattice on a grid.

    Attributes:
        cell: The shifts of the grid that map the lattice onto itself, along each axis.
        position: Where a site lies in space.
        vacancies: The sites of the cell that it leaves empty.
    """

    cell: Site
    position: Callable[..., tuple[float, ...]]
    vacancies: Sites = ()

    @property
    def sites(self) -> Sites:
        """The sites of one cell."""
        return cell_sites(self.cell, self.vacancies)

    def lattice(self) -> Lattice:
        """Return it with its positions, where those are not the coordinates of a plane or chain."""
        plain = Lattice(cell=self.cell, vacancies=self.vacancies)
        if len(self.cell) == 1 or self.position(1, 1) == (1, 1):
            return plain
        corners = [self.position(self.cell[0], 0), self.position(0, self.cell[1])]
        basis = tuple(tuple(map(float, self.position(*site))) for site in grid(self.cell))
        return replace(plain, vectors=tuple(tuple(map(float, x)) for x in corners), basis=basis)

    def bonds(self, order: int = 1) -> list[Sites]:
        """Return one cell's pairs of nearest neighbours, or with ``order=2`` of next-nearest."""
        lengths = {}
        # The order of the bonds is a part of the identity of a checkpoint.
        signed = sorted(range(-_REACH, _REACH + 1), key=lambda step: (abs(step), -step))
        steps = itertools.product(signed, repeat=len(self.cell))
        for offset, site in itertools.product(steps, self.sites):
            other = shift(site, offset)
            if other > site and shift(site, offset, self.cell) not in self.vacancies:
                length = math.dist(self.position(*site), self.position(*other))
                lengths[site, other] = round(length, 9)
        wanted = sorted(set(lengths.values()))[order - 1]
        return [pair for pair, length in lengths.items() if length == wanted]


def _triangular(x: int, y: int) -> tuple[float, float]:
    return x + y / 2, y * _HEIGHT


# In the drawings, x runs down the page and y to the right.
LATTICES = {
    "chain": NamedLattice((1,), lambda x: (x,)),
    #  0───2───4     Site 2r + l is on rung r and leg l.
    #  │   │   │
    #  1───3───5
    "ladder": NamedLattice((2,), lambda site: divmod(site, 2)),
    "square": NamedLattice((1, 1), lambda x, y: (x, y)),
    #  o───o───o     The square lattice, and the diagonals from (x, y + 1) to (x + 1, y).
    #  │ ╱ │ ╱ │
    #  o───o───o
    "triangle": NamedLattice((1, 1), _triangular),
    #  o───o───o     A brick wall: all bonds along y, and those along x where x + y is even.
    #  │       │
    #  o───o───o
    #      │
    "honeycomb": NamedLattice((2, 2), lambda x, y: (1.5 * x - (x + y) % 2 / 2, y * _HEIGHT)),
    #  o───o───o     The triangular lattice without the sites where x and y are both odd.
    #  │ ╱     │
    #  o   ·   o
    #  │     ╱ │
    #  o───o───o
    "kagome": NamedLattice((2, 2), _triangular, vacancies=((1, 1),)),
}
