"""Lay the sites of a finite model along a chain or on a plane. A poor choice only costs energy."""

from typing import NamedTuple

import numpy as np

from ..geometry.lattice import Lattice
from ..geometry.network import Site, Sites, grid
from ..models.finite import FiniteModel
from ..models.guessing import Couplings, best_plane, place


class Places(NamedTuple):
    """Where the sites of a model lie for a network of one dimension.

    Attributes:
        shape: The extents.
        sites: The place of each site.
        periodic: Whether each axis has periodic boundaries.
    """

    shape: Site
    sites: Sites
    periodic: tuple[bool, ...]


class Arrangement(NamedTuple):
    """The sites of a model in a line, and on a plane if that suits."""

    line: Places
    plane: Places | None


def arrange(model: FiniteModel, couplings: Couplings | None = None) -> Arrangement:
    """Arrange the sites by the model's lattice, or else by the sites that its terms couple."""
    lattice, couplings = model._lattice, model._couplings if couplings is None else couplings
    line = place(couplings, grid((model._site_count,)))
    is_given = bool(lattice.vectors)
    periodic = lattice.periodic if is_given and lattice.dimension == 1 else line.periodic
    chain = Places(line.shape, line.sites, periodic)
    if lattice.dimension == 2:
        if is_given:
            return Arrangement(chain, _by_positions(lattice))
        periodic = lattice.periodic or place(couplings, lattice.sites).periodic
        return Arrangement(chain, Places(model.size, lattice.sites, periodic))
    plane = None if is_given else best_plane(couplings, line)
    return Arrangement(chain, plane and Places(plane.shape, plane.sites, plane.periodic))


def _by_positions(lattice: Lattice) -> Places:
    """Give each unit cell a small box of places, in which its sites lie as they do in space.

    The kagome lattice gets 2 × 2 places for each cell, of which one stays vacant.
    """
    fractions = np.linalg.solve(np.transpose(lattice.vectors), np.transpose(lattice.basis))
    rows, columns = (np.unique(axis.round(6), return_inverse=True)[1] for axis in fractions)
    positions = len(lattice.basis) // lattice.orbitals
    if columns.max() + 1 == positions:  # One row holds them all.
        rows = 0 * rows
    elif len(set(zip(rows, columns))) < positions:
        rows, columns = 0 * rows, np.arange(len(columns)) // lattice.orbitals
    columns = columns * lattice.orbitals + np.arange(len(columns)) % lattice.orbitals
    height, width, count = int(rows.max()) + 1, int(columns.max()) + 1, lattice.cell[1]
    sites = tuple(
        (x * height + int(rows[y % count]), y // count * width + int(columns[y % count]))
        for x, y in lattice.sites
    )
    return Places(tuple(max(axis) + 1 for axis in zip(*sites)), sites, lattice.periodic)
