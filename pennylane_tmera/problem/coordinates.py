"""The one translation from the user's sites and wires to the sites and qubits of a network."""

import itertools
import math
import numbers
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._limits import LimitError
from ..ansatz.ansatz import Ansatz, stack_of
from ..geometry.embedding import Embedding
from ..geometry.network import Site, Sites, Size, grid, shift
from ..models.model import cell_sites
from ..models.terms import check_size, embed

#: A site, and the number of a qubit within it.
Qubit = tuple[Site, int]

#: The most sites that a list, or a Jordan–Wigner string, may have.
MOST_SITES = 100_000


class HeldSites(NamedTuple):
    """The network sites that hold some of the user's, and which of all their qubits those are."""

    sites: Sites
    qubits: tuple[int, ...]


class UserLattice:
    """The user's lattice, as an ansatz holds it. Sites are the user's unless said otherwise.

    Attributes:
        stack: The geometry of the network.
        embedding: Where the sites lie in it.
        size: The extents of the lattice, if it is finite.
        dimension: The number of its axes.
        cell: Its unit cell.
        periodic: Whether its ends are joined, along each axis; ``None`` if that is not known.
        width: The qubits per site.
        network_width: The qubits per network site.
    """

    def __init__(self, ansatz: Ansatz) -> None:
        self.stack, ones = stack_of(ansatz), (1,) * ansatz.dimension
        self.embedding = embedding = ansatz.embedding or Embedding(cell=ones, block=ones)
        whole = self.stack.size and tuple(n * b for n, b in zip(self.stack.size, embedding.block))
        self.size: Size = embedding.shape or whole
        self.dimension = len(self.size or ones)
        self.cell = (1,) * self.dimension if embedding.shape else embedding.cell
        self.periodic = embedding.periodic or None
        if not self.periodic and ansatz.periodic is not True and self.stack.outline:
            self.periodic = self.stack.outline.periodic
        self.network_width = ansatz.site_qubits
        self.width = ansatz.site_qubits // math.prod(embedding.block)
        self._numbers = {label: number for number, label in enumerate(embedding.labels)}

    def sites(self, labels: Any) -> Sites:
        """Read the distinct sites that a user names."""
        if isinstance(labels, str | tuple) and self._numbers and labels in self.embedding.labels:
            labels = [labels]
        sites = read_lattice_sites(labels, self.dimension, self.size, self._site)
        for site in sites:
            if self.vacant([site]):
                raise ValueError(f"Site {site} is a vacancy of this lattice. Name one beside it.")
        return sites

    def vacant(self, sites: Iterable[Site]) -> bool:
        """Whether any of some sites is a vacancy."""
        vacancies = self.embedding.vacancies
        return any(shift(site, (0,) * len(site), self.cell) in vacancies for site in sites)

    def qubit(self, wire: Hashable) -> Qubit:
        """Read a wire: a number as in ``tm.TMERA``, or in 2D (x, y) or (x, y, qubit)."""
        label, k = wire, 0
        if isinstance(wire, numbers.Integral) and not self._numbers:
            label, k = divmod(int(wire), self.width)
        elif isinstance(wire, tuple) and len(wire) == 3 and not self._numbers:
            label, k = wire[:2], _checks.integer("A wire's qubit", wire[2], 0, self.width - 1)
        elif self.width > 1:
            raise ValueError(
                f"A site has {self.width} qubits here, so a wire must be the number of a qubit, or "
                f"in 2D (x, y, qubit), got {wire!r}."
            )
        return self.sites([label])[0], k

    def number(self, qubit: Qubit) -> int:
        """Return the position of a qubit among the user's, on a chain or a finite lattice."""
        site, k = qubit
        return self._count(site) * self.width + k

    def numbered(self, number: int) -> Qubit:
        """Undo ``number``."""
        count, k = divmod(number, self.width)
        return (divmod(count, self.size[1]) if self.size and self.dimension == 2 else (count,)), k

    def qubits(self, sites: Iterable[Site]) -> list[Qubit]:
        """Return the qubits of some sites."""
        return [(site, k) for site in sites for k in range(self.width)]

    def on_network(self, qubit: Qubit) -> Qubit:
        """Return the network's site and qubit that stand for one of the user's."""
        site, k = qubit
        place = self.embedding.places[self._count(site)] if self.embedding.shape else site
        index = 0
        for x, extent in zip(place, self.embedding.block):
            index = index * extent + x % extent
        return tuple(x // b for x, b in zip(place, self.embedding.block)), index * self.width + k

    def selection(self, sites: Sites) -> HeldSites:
        """Return where the network holds some sites."""
        qubits = [self.on_network(qubit) for qubit in self.qubits(sites)]
        order = {site: i for i, site in enumerate(dict.fromkeys(site for site, _ in qubits))}
        return HeldSites(tuple(order), tuple(order[s] * self.network_width + k for s, k in qubits))

    def term(self, qubits: Sequence[Qubit], matrix: np.ndarray) -> tuple[Sites, np.ndarray]:
        """Write a matrix on some of the user's qubits on whole, sorted network sites."""
        placed = [self.on_network(qubit) for qubit in qubits]
        sites = tuple(sorted({site for site, _ in placed}))
        whole = list(itertools.product(sites, range(self.network_width)))
        if len(whole) > len(placed):
            check_size(len(sites), 2**self.network_width)
        return sites, embed(matrix, placed, whole, 2)

    def mean(self, cell: Site) -> tuple[Sites, int] | None:
        """Write the mean over translates by a cell as some offsets, and a stride of the network.

        Returns ``None`` if the state has no such symmetry, so that each translate counts alone.
        """
        if self.embedding.shape or not self.stack.homogeneous:
            return None
        pairs = list(zip(cell, self.embedding.block))
        stride = math.lcm(*(n // math.gcd(n, block) for n, block in pairs))
        offsets = itertools.product(*(range(0, stride * block, n) for n, block in pairs))
        return tuple(offsets), self.stack.stride(stride)

    def offsets(self, sites: Sites, cell: Site) -> Sites:
        """Return the shifts by whole cells that keep some sites within the open ends."""
        closed = self.periodic or (True,) * self.dimension
        axes = zip(zip(*sites), self.size or (), cell, closed)
        ranges = (
            range(0, n, c) if ring else range(-(min(xs) // c) * c, n - max(xs), c)
            for xs, n, c, ring in axes
        )
        return tuple(itertools.product(*ranges))

    @property
    def cell_sites(self) -> Sites:
        """The sites of one unit cell."""
        return cell_sites(self.cell, self.embedding.vacancies)

    @property
    def network_qubits(self) -> int:
        """The qubits of the whole state on a finite lattice."""
        lacking = sum(self.network_width - n for n in self.stack.short_sites.values())
        return math.prod(self.stack.size or ()) * self.network_width - lacking

    @property
    def qubit_count(self) -> int:
        """Those among them that have wires of the user's. The others are idle."""
        return len(self.embedding.places) * self.width or self.network_qubits

    @cached_property
    def grid_numbers(self) -> tuple[int, ...]:
        """The number of each wire's qubit in a full grid of network sites. Idle wires come last."""
        width, short = self.network_width, self.stack.short_sites
        starts = {site: k * width for k, site in enumerate(grid(self.stack.size or ()))}
        existing = [starts[site] + k for site in starts for k in range(short.get(site, width))]
        sites = [s for s in grid(self.size or ()) if self.embedding.padded or not self.vacant([s])]
        used = [starts[site] + k for site, k in map(self.on_network, self.qubits(sites))]
        return (*used, *sorted(set(existing).difference(used)))

    @cached_property
    def wire_order(self) -> tuple[int, ...]:
        """The position of each wire's qubit among those of the whole state."""
        return tuple(np.argsort(np.argsort(self.grid_numbers)).tolist())

    def _count(self, site: Site) -> int:
        return site[0] * self.size[1] + site[1] if self.size and len(site) == 2 else site[0]

    def _site(self, label: Any) -> Site:
        if not self._numbers:
            return _checks.site(label)
        if not isinstance(label, Hashable) or label not in self._numbers:
            shown = ", ".join(map(repr, self.embedding.labels[:3]))
            raise ValueError(f"sites must be wires of the model ({shown}, …), got {label!r}.")
        return (self._numbers[label],)


def lattice_of(ansatz: Ansatz) -> UserLattice:
    """Return the user's lattice on an ansatz."""
    _checks.instance("ansatz", ansatz, Ansatz)
    return _lattice(ansatz)


_lattice = lru_cache(maxsize=64)(UserLattice)


def read_lattice_sites(labels: Any, dimension: int, size: Size, read: Any = _checks.site) -> Sites:
    """Return distinct sites of a lattice as coordinates. A finite plane also counts its sites."""
    if isinstance(labels, numbers.Integral) or (
        dimension == 2 and isinstance(labels, tuple) and np.shape(labels) == (2,)
    ):
        labels = [labels]
    if len(listed := list(itertools.islice(labels, MOST_SITES + 1))) > MOST_SITES:
        raise LimitError(f"sites must number at most {MOST_SITES}, got more. Name fewer.")
    sites = tuple(map(read, listed))
    if size is not None and dimension == 2:
        sites = tuple(divmod(site[0], size[1]) if len(site) == 1 else site for site in sites)
    if not sites or len(set(sites)) < len(sites):
        raise ValueError(f"sites must be one or more distinct sites, got {labels!r}.")
    for site in sites:
        if len(site) != dimension:
            form = "integers" if dimension == 1 else "pairs (x, y)"
            raise ValueError(f"sites must be {form} on this network, got {labels!r}.")
        if size is not None and not all(0 <= x < extent for x, extent in zip(site, size)):
            raise ValueError(f"sites must lie on the lattice of size {size}, got {labels!r}.")
    return sites
