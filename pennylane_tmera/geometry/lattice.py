"""The user's lattice: its sites, their positions, its unit cell, its boundaries and its wires."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from .network import Site, Sites, Size, grid, shift

Vector = tuple[float, ...]

#: What a guess can leave uncertain: which sites are translates of each other, or only where in
#: space they lie.
UNSURE_SITES, UNSURE_POSITIONS = "sites", "positions"


@dataclass(frozen=True, kw_only=True)
class Lattice:
    """Sites with integer coordinates. A finite lattice numbers its wires in their grid order.

    A lattice with several sites or orbitals in its unit cell lists them along the last axis. So a
    kagome lattice of 2 × 3 cells has the shape (2, 9) and the cell (1, 3).

    Attributes:
        cell: The translations that map it onto itself, along each axis.
        vacancies: The points of the unit cell that are no sites.
        shape: Its extents; ``None`` if it is infinite, or takes its size from an ansatz.
        periodic: Whether each axis of a finite lattice has periodic boundaries.
        labels: The wire of each site, unless those are 0, 1, 2 and so on.
        holes: The points within ``shape`` that are no sites.
        vectors: The displacement in space by one unit cell along each axis. Without them, the
            positions are the coordinates.
        basis: The position of each point of the first unit cell.
        orbitals: How many consecutive sites lie at one position, as spin up and spin down do.
        fermions: Whether the sites are orbitals, with Jordan–Wigner strings in their order.
        unsure: What was guessed without certainty, if anything.
    """

    cell: Site
    vacancies: Sites = ()
    shape: Size = None
    periodic: tuple[bool, ...] = ()
    labels: tuple[Hashable, ...] = ()
    holes: Sites = ()
    vectors: tuple[Vector, ...] = ()
    basis: tuple[Vector, ...] = ()
    orbitals: int = 1
    fermions: bool = False
    unsure: str = ""

    @property
    def dimension(self) -> int:
        """The number of its axes."""
        return len(self.shape or self.cell)

    @cached_property
    def sites(self) -> Sites:
        """The sites of a finite lattice in the order of their wires, or else those of one cell."""
        return tuple(site for site in grid(self.shape or self.cell) if not self.is_vacant(site))

    @cached_property
    def numbers(self) -> dict[Site, int]:
        """The position of each site in ``sites``."""
        return {site: number for number, site in enumerate(self.sites)}

    def site(self, number: int) -> Site:
        """Return the site of a finite lattice that has a number. Only holes need a list of all."""
        if self.holes:
            return self.sites[number]
        site: Site = ()
        for extent in (self.shape or ())[:0:-1]:
            number, x = divmod(number, extent)
            site = (x, *site)
        return (number, *site)

    def number(self, site: Site) -> int:
        """Undo ``site``."""
        if self.holes:
            return self.numbers[site]
        number = site[0]
        for x, extent in zip(site[1:], (self.shape or ())[1:]):
            number = number * extent + x
        return number

    def is_vacant(self, point: Site) -> bool:
        """Whether a point is no site. On a finite lattice it is first wrapped into the shape."""
        origin = (0,) * len(point)
        if self.holes:
            return shift(point, origin, self.shape) in self._holes
        return bool(self.vacancies) and shift(point, origin, self.cell) in self.vacancies

    def position(self, site: Site) -> np.ndarray:
        """Return where a site lies in space. It may be beyond the boundaries."""
        if not self.vectors:
            return np.array(site, float)
        cells, within = np.divmod(site, self.cell)
        return cells @ np.array(self.vectors) + self.basis[np.ravel_multi_index(within, self.cell)]

    def plain(self) -> "Lattice":
        """Return the lattice alone, without the fields of a subclass."""
        return Lattice(**{field.name: getattr(self, field.name) for field in fields(Lattice)})

    def __str__(self) -> str:
        parts = []
        if self.holes:
            parts.append(f"{math.prod(self.shape or ()) - len(self.holes)} sites")
        elif self.shape:
            parts.append(f"{format_box(self.shape)} sites")
        if max(self.cell) > 1:
            parts.append(f"cell {format_box(self.cell)}")
        return ", ".join(parts)

    @cached_property
    def _holes(self) -> frozenset[Site]:
        return frozenset(self.holes)


def format_box(extents: Site) -> str:
    """Write extents as 4×6."""
    return "×".join(map(str, extents))
