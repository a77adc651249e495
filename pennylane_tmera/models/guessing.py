"""Guess the lattice of a finite Hamiltonian, which says only which of its wires are coupled."""

import math
from collections.abc import Collection, Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

from ..geometry.lattice import UNSURE_POSITIONS, UNSURE_SITES, Lattice
from ..geometry.network import Site, Sites, grid, moved

#: The numbers of the sites that each term couples.
Couplings = Sequence[tuple[int, ...]]

#: Terms that reach no further than this along an axis are local.
_NEAR = 2
#: Wires (x, y) lie on a plane if they fill at least this share of their box.
_LEAST_FILLING = 0.25


class Grid(NamedTuple):
    """One way to place the sites of a model, along a line or on a plane.

    Attributes:
        shape: The extents.
        sites: Where each site lies within them.
        periodic: Whether terms wrap round each axis.
        reach: How far the longest term reaches along each axis.
        length: How far all terms reach, added up.
        regular: Whether the same sites are coupled everywhere, up to the open ends.
    """

    shape: Site
    sites: Sites
    periodic: tuple[bool, ...]
    reach: Site
    length: int
    regular: bool


def guess_lattice(labels: tuple[Hashable, ...], couplings: Couplings) -> Lattice:
    """Return the lattice that the names of the wires tell, or else the one that suits the terms."""
    if sites := _named_sites(labels):
        plane = place(couplings, sites)
        holes = tuple(sorted(set(grid(plane.shape)).difference(sites)))
        is_numbered = labels == grid(plane.shape)
        return replace(_lattice(plane, () if is_numbered else labels), holes=holes)

    is_numbered = labels == tuple(range(len(labels)))
    line = place(couplings, grid((len(labels),)))
    rows = best_plane(couplings, line)
    chosen = rows if rows and _is_likelier(rows, line, couplings) else line
    lattice = _lattice(chosen, () if is_numbered else labels)
    if _skips_numbers(labels) or not (chosen.regular or max(chosen.reach) <= 1):
        return replace(lattice, unsure=UNSURE_SITES)
    if chosen is rows and not _has_mirror(couplings, chosen):
        return replace(lattice, unsure=UNSURE_POSITIONS)
    return lattice


def best_plane(couplings: Couplings, line: Grid) -> Grid | None:
    """Try every number of sites per row, in the order in which ``qml.spin`` counts them."""
    (count,), (reach,) = line.shape, line.reach
    if reach < _NEAR or (reach == _NEAR and line.regular):
        return None
    widths = (width for width in range(2, count // 2 + 1) if count % width == 0)
    planes = (place(couplings, grid((count // width, width))) for width in widths)
    # Two columns make any short term local, so they count only for a true ladder.
    local = [p for p in planes if max(p.reach) <= _NEAR and (p.regular or p.shape[1] > 2)]
    return min(local, key=lambda plane: (not plane.regular, plane.length), default=None)


def place(couplings: Couplings, sites: Sites) -> Grid:
    """Put the sites at some coordinates, and see how the terms lie then."""
    supports = [tuple(sites[number] for number in coupled) for coupled in couplings]
    shape = tuple(max(axis) + 1 for axis in zip(*sites))
    periodic, spans = [], []
    for axis, extent in enumerate(shape):
        positions = [[site[axis] for site in support] for support in supports] or [[0]]
        straight = [max(xs) - min(xs) for xs in positions]
        wrapped = [ring_reach(xs, extent) for xs in positions]
        periodic.append(max(wrapped) < max(straight) and 3 * max(wrapped) <= extent)
        spans.append(wrapped if periodic[-1] else straight)
    reach, length = tuple(map(max, spans)), sum(map(sum, spans))
    return Grid(shape, sites, tuple(periodic), reach, length, _regular(supports, shape, periodic))


def ring_reach(positions: Collection[int], extent: int) -> int:
    """Return the length of the shortest arc of a ring that holds some positions."""
    ordered = sorted(positions)
    return extent - max(b - a for a, b in zip(ordered, [*ordered[1:], ordered[0] + extent]))


def _is_likelier(plane: Grid, line: Grid, couplings: Couplings) -> bool:
    """Whether a plane is the better guess. A small torus with diagonals repeats as a chain too."""
    if not plane.regular or not line.regular:
        return plane.regular
    all_to_all = len(set(couplings)) >= math.comb(len(line.sites), 2)
    return max(plane.reach) == 1 and plane.shape[1] > 2 and not all_to_all


def _lattice(chosen: Grid, labels: tuple[Hashable, ...]) -> Lattice:
    cell = (1,) * len(chosen.shape)
    return Lattice(cell=cell, shape=chosen.shape, periodic=chosen.periodic, labels=labels)


def _named_sites(labels: tuple[Hashable, ...]) -> Sites:
    """Return the coordinates of wires that are pairs, if they fill their box or a fair share."""
    pairs = [label for label in labels if isinstance(label, tuple) and len(label) == 2]
    if len(pairs) < len(labels):
        return ()
    box = tuple(len(set(axis)) for axis in zip(*pairs))
    if math.prod(box) == len(pairs):
        return grid(box)
    if not all(isinstance(x, int) for pair in pairs for x in pair):
        return ()
    sites = moved(pairs, tuple(-min(axis) for axis in zip(*pairs)))
    area = math.prod(max(axis) + 1 for axis in zip(*sites))
    return sites if len(sites) >= _LEAST_FILLING * area else ()


def _skips_numbers(labels: tuple[Hashable, ...]) -> bool:
    """Whether the wires are integers with gaps, or pairs that lie on no plane."""
    if all(isinstance(label, tuple) for label in labels):
        return True
    integers = [label for label in labels if isinstance(label, int)]
    return len(integers) == len(labels) and max(integers) - min(integers) >= len(integers)


def _regular(supports: list[Sites], shape: Site, periodic: list[bool]) -> bool:
    known = set(map(frozenset, supports))
    for axis, ring in enumerate(periodic):
        for step in (-1, 1):
            offset = tuple(step * (k == axis) for k in range(len(shape)))
            for sites in supports:
                inside = ring or all(0 <= site[axis] + step < shape[axis] for site in sites)
                if inside and frozenset(moved(sites, offset, shape)) not in known:
                    return False
    return True


def _has_mirror(couplings: Couplings, plane: Grid) -> bool:
    """Whether the bonds look the same in a mirror. Those of a sheared lattice do not."""
    supports = {frozenset(plane.sites[number] for number in coupled) for coupled in couplings}
    last = plane.shape[0] - 1
    return supports == {frozenset((last - x, y) for x, y in sites) for sites in supports}
