"""Cut the layers of a network to a lattice that they do not tile.

At an open end or a vacancy, a tensor loses the legs that have no site. A disentangler needs two
legs, and an isometry with one leg passes its site up alone.

      0       1       2     3
     / \\     / \\     / \\    |      an open chain of 7 under the binary network
    0   1   2   3   4   5   6
    |   [===]   [===]   [===]

A ring is first given a length that the unit cell tiles. Sites are left out of the network where no
disentangler misses them, or else some isometries get one more. Either way the disentanglers still
join the neighbouring isometries, and the causal cones stay as narrow as in the bulk.

      0       1         2
     / \\     / \\      / | \\        a ring of 7
    0   1   2   3   4   5   6
  ==]   [===]   [===]   |   [==

On a ring, a site that passed up alone would lie between two disentanglers, and widen the cones. A
coarse site near an end may have fewer qubits than its level. Contractions pad it with |0⟩, so all
states keep their shapes. All code takes a layer's tensors from ``stack.layer(k)``, cut or not.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from .layers import Layer, ListedLayer, Placement, tiled_layer
from .network import Network, Site, Tensor, grid, moved, shift


@dataclass(frozen=True)
class Outline:
    """A finite lattice, to which the layers of a network are cut.

    Attributes:
        network: The network, with its disentanglers.
        size: The extents of the lattice.
        periodic: Whether each axis has periodic boundaries.
        short_sites: The sites with fewer qubits than the others, each with their number. A
            vacancy has none.
        disentanglers: ``False`` leaves them out, and keeps the isometries as they are.
    """

    network: Network
    size: Site
    periodic: tuple[bool, ...]
    short_sites: frozenset[tuple[Site, int]] = frozenset()
    disentanglers: bool = True

    def layers(self, count: int) -> tuple[Layer, ...]:
        """Return the lowest layers, from the bottom up."""
        layers = _known_layers(self)
        while len(layers) < count:
            layers.append(self._layer_above(layers[-1] if layers else None))
        return tuple(layers[:count])

    def tiles(self, size: Site) -> bool:
        """Whether the unit cell tiles a level of this size, given that it tiles those below."""
        whole_cells = not any(extent % self.network.period for extent in size)
        return whole_cells and all(self.periodic) and not self.short_sites

    def depth(self) -> int:
        """Return the number of layers beyond which another would merge no sites."""
        count = 1
        while any(k.isometry and len(k.shape) > 1 for k in self.layers(count + 1)[-1].kinds):
            count += 1
        return count

    def _layer_above(self, below: Layer | None) -> Layer:
        network, size = self.network, self.size if below is None else below.size_above or ()
        if isinstance(below, ListedLayer):
            subtrees = below.subtrees
            vacancies = frozenset(grid(size)).difference(subtrees)
        elif self.tiles(size):
            return tiled_layer(network if self.disentanglers else network.tree(), size)
        else:
            subtrees = dict(self.short_sites)
            vacancies = frozenset(site for site, qubits in self.short_sites if not qubits)

        axes = [
            _ring(network, axis, extent) if periodic else _open_axis(network, extent)
            for axis, (extent, periodic) in enumerate(zip(size, self.periodic))
        ]
        placements = [p for t in network.tensors for p in _translates(network, t, axes, vacancies)]
        placements = _merge_frozen_sites(placements)
        if below is None:
            _mark_essential(placements)
        if not self.disentanglers:
            placements = [p for p in placements if p.coarse is not None or p.essential]
        size_above = _place_coarse_sites(placements, network, axes)
        return ListedLayer(size, size_above, placements, subtrees)


@lru_cache(maxsize=64)
def _known_layers(outline: Outline) -> list[Layer]:
    """Return the layers that have been built so far, in a list that the caller extends."""
    return []


class _Axis(NamedTuple):
    """How the sites along one axis lie on the network's.

    Network coordinates are doubled here, so that an added site has an odd one.

    Attributes:
        cells: The unit cells that may reach the lattice.
        length: The network's sites round a ring; ``None`` on an open axis.
        coordinates: The lattice's coordinate for each doubled one of the network that has a site.
    """

    cells: range
    length: int | None
    coordinates: dict[int, int]

    def coordinate(self, doubled: int) -> int | None:
        return self.coordinates.get(doubled % (2 * self.length) if self.length else doubled)


def _open_axis(network: Network, extent: int) -> _Axis:
    legs = [x for tensor in network.tensors for site in tensor.sites for x in site]
    cells = range(-(max(legs) // network.period), (extent - 1 - min(legs)) // network.period + 1)
    return _Axis(cells, None, {2 * x: x for x in range(extent)})


def _ring(network: Network, axis: int, extent: int) -> _Axis:
    """Leave out the last sites that can be spared, or else add sites to the last isometries."""
    period = network.period
    longer, shorter = math.ceil(extent / period) * period, extent // period * period
    joined = _joined_to_next(network, axis)
    entangled = {site[axis] % period for sites in network.disentanglers for site in sites}
    inner = {x for x in joined if (x - 1) % period in joined}
    spare = [x for x in range(longer) if x % period in inner or x % period not in entangled]
    gaps = [x for x in range(shorter) if x % period in joined]

    length, missing, added = longer, list(range(extent, longer)), []
    if len(spare) >= len(missing):
        missing = spare[len(spare) - len(missing) :]
    elif len(gaps) >= extent - shorter:
        length, missing, added = shorter, [], gaps[shorter - extent :]
    doubled = {2 * x for x in range(length) if x not in missing} | {2 * x + 1 for x in added}
    return _Axis(range(length // period), length, {x: k for k, x in enumerate(sorted(doubled))})


def _joined_to_next(network: Network, axis: int) -> set[int]:
    """Return the coordinates in the cell at which every site shares its isometry with the next."""
    parted = {
        site[axis] % network.period
        for sites in network.isometries
        for site in sites
        if _step(site, axis, 1) not in sites
    }
    return set(range(network.period)) - parted


def _step(site: Site, axis: int, length: int) -> Site:
    return (*site[:axis], site[axis] + length, *site[axis + 1 :])


def _translates(
    network: Network, tensor: Tensor, axes: list[_Axis], vacancies: frozenset[Site]
) -> Iterator[Placement]:
    """Yield a tensor of the unit cell at each place where it keeps enough legs."""
    doubled = [tuple(2 * x for x in site) for site in tensor.sites]
    for cells in itertools.product(*(axis.cells for axis in axes)):
        offset = tuple(2 * network.period * k for k in cells)
        legs = list(doubled)
        for number, axis in enumerate(axes):
            between = [_step(leg, number, 1) for leg in legs if _step(leg, number, 2) in legs]
            added = [x for x in between if axis.coordinate(x[number] + offset[number]) is not None]
            legs = sorted(legs + added) if added else legs

        sites: dict[Site, Site] = {}
        for leg, shifted in zip(legs, moved(legs, offset)):
            site = tuple(x for x in map(_Axis.coordinate, axes, shifted) if x is not None)
            if len(site) == len(axes) and site not in vacancies:
                sites[leg] = site
        if tensor.coarse is not None and sites:
            coarse = shift(tensor.coarse, tuple(network.cell * k for k in cells))
            yield Placement(tensor.kind, tuple(sites.values()), tuple(sites), coarse)
        elif len(sites) > 1:
            yield Placement(tensor.kind, tuple(sites.values()), tuple(sites))


def _merge_frozen_sites(placements: list[Placement]) -> list[Placement]:
    """Give each site that no tensor would join with another to the nearest isometry."""
    entangled = {site for p in placements if p.coarse is None for site in p.sites}
    isometries = {site: p for p in placements if p.coarse is not None for site in p.sites}
    for site in sorted(isometries.keys() - entangled):
        if len(isometries[site].sites) == 1 and len(isometries) > 1:
            nearest = min(isometries.keys() - {site}, key=lambda s: (math.dist(s, site), s))
            isometries[site].sites = ()
            isometries[site] = host = isometries[nearest]
            host.sites = host.shape = tuple(sorted((*host.sites, site)))
    return [placement for placement in placements if placement.sites]


def _mark_essential(placements: list[Placement]) -> None:
    """Mark the disentanglers without which a physical site might have no gate at all."""
    alone = {placement.sites[0] for placement in placements if len(placement.sites) == 1}
    for placement in placements:
        placement.essential = placement.coarse is None and not alone.isdisjoint(placement.sites)


def _place_coarse_sites(placements: list[Placement], network: Network, axes: list[_Axis]) -> Site:
    """Shift the coarse sites to coordinates from 0 on, and return the extents that hold them."""
    isometries = [(p, p.coarse) for p in placements if p.coarse is not None]
    columns = list(zip(*(coarse for _, coarse in isometries)))
    offset = tuple(max(0, -min(column)) for column in columns)
    for placement, coarse in isometries:
        placement.coarse = shift(coarse, offset)
    return tuple(
        axis.length // network.scale if axis.length else max(column) + step + 1
        for axis, column, step in zip(axes, columns, offset)
    )
