"""One layer of a network on one lattice: which tensors it has, and where they are."""

from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

from .network import Network, Site, Sites, Size, Tensor


class Kind(NamedTuple):
    """What the tensors of one kind have in common. They have the same circuit.

    Attributes:
        origin: The position in ``Network.tensors`` of the tensor that they stand for.
        shape: Where their legs lie relative to each other.
        isometry: Whether they are isometries.
        final: For each leg, whether no later tensor of the layer acts on it.
        has_gates: ``False`` for an isometry that only brings in fresh qubits.
    """

    origin: int
    shape: Sites
    isometry: bool
    final: tuple[bool, ...]
    has_gates: bool = True


class Layer(ABC):
    """The tensors between two levels of a lattice.

    Attributes:
        size: The extents of the level below, or ``None`` if it is infinite.
        size_above: Those of the level above.
        kinds: The kinds of tensors, in an order in which they can be applied.
        tensors: All tensors of a finite layer, in that order.
    """

    size: Size
    size_above: Size
    kinds: tuple[Kind, ...]
    tensors: tuple[Tensor, ...]

    @abstractmethod
    def cone(self, sites: Iterable[Site]) -> tuple[Tensor, ...]:
        """Return the tensors that can influence some sites, in the order they act."""

    @abstractmethod
    def counterpart(self, tensor: Tensor, origin: int) -> Tensor | None:
        """Return the tensor at the place of one from a layer with the same isometries, if any."""

    @cached_property
    def sites(self) -> Sites:
        """The sites of the level below a finite layer, in grid order."""
        isometries = (tensor for tensor in self.tensors if tensor.coarse is not None)
        return tuple(sorted(site for tensor in isometries for site in tensor.sites))

    @cached_property
    def by_kind(self) -> list[list[Tensor]]:
        """The tensors of each kind in a finite layer, ordered by their ``cell``."""
        groups: list[list[Tensor]] = [[] for _ in self.kinds]
        for tensor in self.tensors:
            groups[tensor.kind].append(tensor)
        return groups


class TiledLayer(Layer):
    """The unit cell of a network, repeated over the infinite lattice or over a torus."""

    def __init__(self, network: Network, size: Size) -> None:
        self.network, self.size, self.size_above = network, size, network.coarsen(size)
        self.kinds = tuple(map(self._kind, network.tensors))

    @cached_property
    def tensors(self) -> tuple[Tensor, ...]:  # type: ignore[override]
        return tuple(self.network.layer(self.size or ()))

    def cone(self, sites: Iterable[Site]) -> tuple[Tensor, ...]:
        reached = set(sites)
        cone: set[Tensor] = set()
        for tensor in reversed(self.network.tensors):
            covering = (self.network.covering(tensor, site, self.size) for site in reached)
            touching = set(filter(None, covering))
            cone |= touching
            reached.update(site for placed in touching for site in placed.sites)
        return tuple(sorted(cone))

    def counterpart(self, tensor: Tensor, origin: int) -> Tensor | None:
        return tensor if origin < len(self.kinds) else None

    def _kind(self, tensor: Tensor) -> Kind:
        later = self.network.tensors[tensor.kind + 1 :]
        final = tuple(
            not any(self.network.covering(other, site, None) for other in later)
            for site in tensor.sites
        )
        return Kind(tensor.kind, tensor.sites, tensor.coarse is not None, final)


tiled_layer = lru_cache(maxsize=256)(TiledLayer)


@dataclass
class Placement:
    """A tensor of a listed layer, before it has a kind.

    Attributes:
        origin: When it acts. Isometries come first, and tensors of one origin share no site.
        sites: The sites of its legs.
        shape: Where they lie relative to each other.
        coarse: The site that an isometry expands.
        has_gates: As in ``Kind``.
        essential: Whether it is a disentangler that a tree keeps. It shares no weights with others.
    """

    origin: int
    sites: Sites
    shape: Sites
    coarse: Site | None = None
    has_gates: bool = True
    essential: bool = False


class ListedLayer(Layer):
    """A finite layer that lists its tensors, so that each can have other legs.

    Tensors are of one kind if they have the same origin and shape, the same tensors act on their
    legs afterwards, and equal trees of isometries hang below those legs. So the tensors at an open
    end never share their weights with those of the bulk.

    Args:
        size: The extents of the level below.
        size_above: Those of the level above.
        placements: The tensors.
        subtrees: That attribute of the layer below. It may leave out the commonest sites.

    Attributes:
        subtrees: For each site above, a number that tells apart the trees of isometries below it.
    """

    def __init__(
        self,
        size: Site,
        size_above: Site,
        placements: Iterable[Placement],
        subtrees: Mapping[Site, int],
    ) -> None:
        self.size, self.size_above = size, size_above
        ordered = sorted(placements, key=lambda placement: placement.origin)
        self.kinds, self.tensors = _sort_into_kinds(ordered, subtrees)

        numbers: dict[Hashable, int] = {}
        self.subtrees: dict[Site, int] = {}
        for placement in ordered:
            if placement.coarse is not None:
                tree = tuple(subtrees.get(site) for site in placement.sites)
                self.subtrees[placement.coarse] = numbers.setdefault(tree, len(numbers))

        self._last: dict[Site, Tensor] = {}
        self._earlier: dict[Tensor, set[Tensor]] = {}
        for tensor in self.tensors:
            self._earlier[tensor] = {self._last[s] for s in tensor.sites if s in self._last}
            self._last.update(dict.fromkeys(tensor.sites, tensor))
        self._by_place = {(self.kinds[t.kind].origin, t.sites): t for t in self.tensors}

    def cone(self, sites: Iterable[Site]) -> tuple[Tensor, ...]:
        cone: set[Tensor] = set()
        pending = [self._last[site] for site in sites]
        while pending:
            if (tensor := pending.pop()) not in cone:
                cone.add(tensor)
                pending += self._earlier[tensor]
        return tuple(sorted(cone))

    def counterpart(self, tensor: Tensor, origin: int) -> Tensor | None:
        return self._by_place.get((origin, tensor.sites))


def _sort_into_kinds(
    placements: list[Placement], subtrees: Mapping[Site, int]
) -> tuple[tuple[Kind, ...], tuple[Tensor, ...]]:
    """Return the kinds in the order they first appear, and the tensors sorted by kind."""
    origins_at: dict[Site, list[tuple[int, bool]]] = defaultdict(list)
    for placement in placements:
        for site in placement.sites:
            origins_at[site].append((placement.origin, placement.essential))

    numbers: dict[Hashable, int] = {}
    kinds: list[Kind] = []
    tensors, counts = [], Counter[int]()
    for placement in placements:
        origin, sites = placement.origin, placement.sites
        later = tuple(tuple(k for k in origins_at[site] if k[0] > origin) for site in sites)
        below = tuple(map(subtrees.get, sites))
        signature = origin, placement.essential, placement.shape, later, below
        if signature not in numbers:
            numbers[signature] = len(kinds)
            final = tuple(not origins for origins in later)
            isometry = placement.coarse is not None
            kinds.append(Kind(origin, placement.shape, isometry, final, placement.has_gates))
        kind = numbers[signature]
        tensors.append(Tensor(kind, sites, placement.coarse, counts[kind]))
        counts[kind] += 1
    return tuple(kinds), tuple(sorted(tensors, key=lambda tensor: (tensor.kind, tensor.cell)))
