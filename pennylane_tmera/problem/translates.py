"""The translates that a mean runs over. On an open lattice, none may cross an edge."""

import math
import warnings
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from ..geometry.network import Site, Sites, grid, moved
from .coordinates import UserLattice, listed_offsets
from .operator_products import OperatorProduct


class Translates(NamedTuple):
    """Some offsets on the user's lattice, each with the network's mean by a stride, unless 0."""

    offsets: Sites
    stride: int


def translates(
    sites: Iterable[Site],
    lattice: UserLattice,
    average: Any,
    periodic: Any,
    products: Sequence[OperatorProduct] = (),
) -> Translates:
    """Return where to place some sites, which may lie beyond the edge of the lattice.

    If the ``products`` on them hold Fermi operators, one that wraps round a ring has its string on
    the other arc. It is thus no translate of the network's, and each place counts alone.
    """
    average, closed = _checks.flag("average", average), closed_axes(periodic, lattice)
    mean = lattice.mean(lattice.cell) if average else (grid((1,) * len(closed)), 0)
    if lattice.size is None:
        return Translates(*mean or ((), 0))
    sites = tuple(sites)
    if average and len(set(sites)) > 1:
        lattice.check_certain("An average over translates")
    inside = lattice.shifts_inside(sites, lattice.cell)
    wanted = [range(0, n if average else 1, c) for n, c in zip(lattice.size, lattice.cell)]
    crossing = [len(a) < len(b) if average else 0 not in a for a, b in zip(inside, wanted)]
    unknown = any(crossing) and periodic is None and not lattice.periodic
    if unknown and any(product.hops for product in products):
        warnings.warn(
            "This value takes in fermions that wrap round the edge of the lattice, as if they were "
            "periodic. Those of a tm.Model are antiperiodic if their number is even. Pass "
            "periodic=False to leave out what wraps, which suits every boundary, or periodic=True "
            "if they are periodic.",
            stacklevel=3,
        )
    elif unknown and not lattice.stack.homogeneous:
        warnings.warn(
            "This value takes in sites that wrap round the edge of the lattice, as on a ring. Pass "
            "periodic=False if its ends are open, or periodic=True for a ring.",
            stacklevel=3,
        )
    for axis in (k for k, crosses in enumerate(crossing) if crosses and not closed[k]):
        wanted[axis], mean = inside[axis] if average else range(0), None
    if not all(wanted):
        raise ValueError(
            f"These sites reach past the edge of the open lattice of size {lattice.size}. Use "
            "shorter distances, or periodic=True."
        )
    if mean and not any(product.ladders for product in products):
        return Translates(*mean)
    offsets = _without_holes(sites, listed_offsets(wanted), lattice)
    if not offsets:
        raise ValueError("These sites fall on a vacancy of the lattice. Use other distances.")
    return Translates(offsets, 0)


def share_inside(sites: Iterable[Site], lattice: UserLattice, periodic: Any) -> float:
    """Return the share of the translates of some sites that cross no open end."""
    closed, sites = closed_axes(periodic, lattice), tuple(sites)
    axes = list(
        zip(lattice.shifts_inside(sites, lattice.cell), lattice.size or (), lattice.cell, closed)
    )
    if lattice.embedding.holes:
        offsets = listed_offsets([range(n) if ring else inside for inside, n, _, ring in axes])
        return len(_without_holes(sites, offsets, lattice)) / len(lattice.description.sites)
    return math.prod(len(inside) * c / n for inside, n, c, ring in axes if not ring)


def closed_axes(periodic: Any, lattice: UserLattice) -> list[bool]:
    """Return whether each axis is periodic. The default is the model's choice, or else True."""
    given: Any = (lattice.periodic or True) if periodic is None else periodic
    axes = list(given) if np.ndim(given) else [given] * lattice.dimension
    if len(axes) != lattice.dimension:
        raise ValueError(f"periodic must be True, False or one such per axis, got {periodic!r}.")
    return [_checks.flag("periodic", axis) for axis in axes]


def _without_holes(sites: Sites, offsets: Sites, lattice: UserLattice) -> Sites:
    if not lattice.embedding.holes:
        return offsets
    return tuple(offset for offset in offsets if not lattice.vacant(moved(sites, offset)))
