"""The geometry of one layer of a MERA."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

Site = tuple[int, ...]
Sites = tuple[Site, ...]
#: The extent of a periodic lattice along each axis. ``None`` is the infinite lattice.
Size = tuple[int, ...] | None


def shift(site: Site, offset: Site, size: Size = None) -> Site:
    """Translate a site, wrapping it onto the lattice if that is finite."""
    if size is None:
        return tuple(x + d for x, d in zip(site, offset))
    return tuple((x + d) % extent for x, d, extent in zip(site, offset, size))


def grid(extents: tuple[int, ...], spacing: int = 1) -> Sites:
    """Return the points of a box, with the last axis running fastest."""
    return tuple(itertools.product(*(range(0, n * spacing, spacing) for n in extents)))


@dataclass(frozen=True, order=True)
class Tensor:
    """An isometry or a disentangler, at one place in its layer.

    Attributes:
        kind: Its position in ``Network.tensors``. Tensors of one kind share their weights.
        sites: The sites it acts on, in the order of its legs.
        coarse: The site one layer up that an isometry expands; ``None`` for a disentangler.
    """

    kind: int
    sites: Sites
    coarse: Site | None = None


@dataclass(frozen=True)
class Network:
    """One unit cell of a layer. Translations by ``period`` sites give the rest.

    Attributes:
        name: What users call it.
        scale: The factor by which a layer stretches each axis.
        isometries: The sites that each coarse site of the cell expands to, in ``grid`` order.
        disentanglers: The sites of each disentangler of the cell, in the order they are applied.
    """

    name: str
    scale: int
    isometries: tuple[Sites, ...]
    disentanglers: tuple[Sites, ...]

    @property
    def dimension(self) -> int:
        """The number of lattice axes."""
        return len(self.isometries[0][0])

    @property
    def branching(self) -> int:
        """The paper's b: the number of sites per coarse site."""
        return self.scale**self.dimension

    @cached_property
    def cell(self) -> int:
        """The number of coarse sites along each axis of the unit cell."""
        return round(len(self.isometries) ** (1 / self.dimension))

    @property
    def period(self) -> int:
        """The number of sites along each axis of the unit cell."""
        return self.cell * self.scale

    @cached_property
    def tensors(self) -> tuple[Tensor, ...]:
        """The tensors of the unit cell, in the order they are applied."""
        parents = grid((self.cell,) * self.dimension)
        specs = [*zip(self.isometries, parents), *((sites, None) for sites in self.disentanglers)]
        return tuple(Tensor(kind, sites, coarse) for kind, (sites, coarse) in enumerate(specs))

    def tree(self) -> "Network":
        """Return the same network without its disentanglers."""
        return replace(self, disentanglers=())

    def coarsen(self, size: Size, layers: int = 1) -> Size:
        """Return the size of the lattice that many layers further up."""
        return None if size is None else tuple(n // self.scale**layers for n in size)

    def repeat(self, layers: int) -> int:
        """Return the least translation that maps a stack of layers onto itself."""
        return self.cell * self.scale**layers

    def covering(self, tensor: Tensor, site: Site, size: Size) -> Tensor | None:
        """Return the translate of a unit cell's tensor that acts on ``site``, if one does."""
        for leg in tensor.sites:
            if all((x - y) % self.period == 0 for x, y in zip(site, leg)):
                cells = tuple((x - y) // self.period for x, y in zip(site, leg))
                return self._translate(tensor, cells, size)
        return None

    def layer(self, size: tuple[int, ...]) -> Iterator[Tensor]:
        """Yield every tensor of a layer on a periodic lattice, in the order they are applied."""
        for tensor in self.tensors:
            for cells in grid(tuple(n // self.period for n in size)):
                yield self._translate(tensor, cells, size)

    def lattice(self, sites: int, layers: int) -> tuple[int, ...] | None:
        """Return the ring or square torus of so many sites, if the layers tile it."""
        side = sites if self.dimension == 1 else math.isqrt(sites)
        tiled = side > 0 and side**self.dimension == sites and side % self.repeat(layers) == 0
        return (side,) * self.dimension if tiled else None

    def nearest_lattices(self, sites: int, layers: int) -> list[int]:
        """Return the site counts next below and above ``sites`` that the layers tile."""
        side = sites if self.dimension == 1 else math.isqrt(sites)
        below = side // self.repeat(layers)
        return [(k * self.repeat(layers)) ** self.dimension for k in (below, below + 1) if k]

    def _translate(self, tensor: Tensor, cells: Site, size: Size) -> Tensor:
        sites = tuple(shift(s, tuple(k * self.period for k in cells), size) for s in tensor.sites)
        if tensor.coarse is None:
            return Tensor(tensor.kind, sites)
        coarse = shift(tensor.coarse, tuple(k * self.cell for k in cells), self.coarsen(size))
        return Tensor(tensor.kind, sites, coarse)
