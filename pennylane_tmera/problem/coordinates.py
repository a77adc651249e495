"""The one translation from the user's sites and wires to the sites and qubits of a network."""

import itertools
import math
import numbers
import warnings
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._limits import LimitError
from ..ansatz.ansatz import Ansatz, stack_of
from ..geometry.embedding import Embedding
from ..geometry.lattice import UNSURE_SITES, Lattice
from ..geometry.network import Site, Sites, Size, grid, moved
from ..models.finite import MOST_SITES
from ..models.model import cell_sites
from ..models.strings import Qubit
from ..models.terms import check_size, embed


class HeldSites(NamedTuple):
    """The network sites that hold some of the user's, and which of all their qubits those are."""

    sites: Sites
    qubits: tuple[int, ...]


class UserLattice:
    """The user's lattice, as an ansatz holds it. Sites are the user's unless said otherwise.

    Attributes:
        stack: The geometry of the network.
        embedding: Where the sites lie in it.
        description: The lattice itself, with the size and the boundaries of the ansatz.
        size: The extents of the lattice, if it is finite.
        dimension: The number of its axes.
        cell: Its unit cell.
        periodic: Whether each axis has periodic boundaries; ``None`` if that is not known.
        width: The qubits per site.
        network_width: The qubits per network site.
        levels: The states per site that are in use, as far as the ansatz knows.
    """

    def __init__(self, ansatz: Ansatz, levels: int | None = None) -> None:
        self.stack, ones = stack_of(ansatz), (1,) * ansatz.dimension
        self.embedding = embedding = ansatz.embedding or Embedding(cell=ones, block=ones)
        whole = self.stack.size and tuple(n * b for n, b in zip(self.stack.size, embedding.block))
        self.size: Size = embedding.shape or whole
        self.dimension = len(self.size or ones)
        self.cell = (
            embedding.cell if len(embedding.cell) == self.dimension else (1,) * self.dimension
        )
        self.periodic = embedding.periodic or None
        if not self.periodic and ansatz.periodic is not True and self.stack.outline:
            self.periodic = self.stack.outline.periodic
        self.description: Lattice = replace(
            embedding.plain(), cell=self.cell, shape=self.size, periodic=self.periodic or ()
        )
        if embedding.vacancies and not embedding.padded:  # They have no wires either.
            holes = tuple(filter(self.description.is_vacant, grid(self.size or ())))
            self.description = replace(self.description, holes=holes)
        self.network_width = ansatz.site_qubits
        self.width = ansatz.site_qubits // math.prod(embedding.block)
        self.levels = 2**self.width
        if levels is not None and self.levels // 2 < levels < self.levels:
            self.levels = levels
        self._numbers = {label: number for number, label in enumerate(embedding.labels)}

    def sites(self, labels: Any) -> Sites:
        """Read the distinct sites that a user names."""
        if isinstance(labels, str | tuple) and self._numbers and labels in self.embedding.labels:
            labels = [labels]
        counted = self.description.site if self.size else None
        sites = read_lattice_sites(labels, self.dimension, self.size, self._site, counted)
        for site in sites:
            if self.vacant([site]):
                raise ValueError(f"Site {site} is a vacancy of this lattice. Name one beside it.")
        return sites

    def vacant(self, sites: Iterable[Site]) -> bool:
        """Whether any of some sites is a vacancy."""
        return any(map(self.description.is_vacant, sites))

    def check_certain(self, what: str, positions: bool = False) -> None:
        """Refuse a result that rests on translations, or on ``positions``, that were guessed."""
        unsure = self.description.unsure
        if unsure == UNSURE_SITES or (unsure and positions):
            raise ValueError(
                f"{what} needs the lattice of the model, which its operator does not tell for "
                "certain. Solve tm.FiniteModel(operator, lattice=qml.spin.generate_lattice(...)), "
                "or name the wires (x, y). To keep these weights, give tm.fit_ansatz that model. "
                "Or write out each term with its wires, without an average or a distance."
            )

    def warn_if_strings_cross(self, sites: Sites) -> None:
        """Warn where the reduced state of some qubits is not that of their fermions."""
        if not self.description.fermions or not sites:
            return
        orbitals = sorted(map(self.description.number, sites))
        if orbitals[-1] - orbitals[0] >= len(orbitals):
            warnings.warn(
                "These orbitals are not consecutive, so their qubits lack the Jordan–Wigner "
                "strings between them. The result is that of the qubits, and may differ from that "
                "of the fermions. Use consecutive orbitals, or tm.correlator with Fermi operators.",
                stacklevel=4,
            )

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
        return self.description.number(site) * self.width + k

    def numbered(self, number: int) -> Qubit:
        """Undo ``number``."""
        count, k = divmod(number, self.width)
        return self.description.site(count), k

    def qubits(self, sites: Iterable[Site]) -> list[Qubit]:
        """Return the qubits of some sites."""
        return [(site, k) for site in sites for k in range(self.width)]

    def on_network(self, qubit: Qubit) -> Qubit:
        """Return the network's site and qubit that stand for one of the user's."""
        site, k = qubit
        places = self.embedding.places
        place = places[self.description.number(site)] if places else site
        index = 0
        for x, extent in zip(place, self.embedding.block):
            index = index * extent + x % extent
        return tuple(x // b for x, b in zip(place, self.embedding.block)), index * self.width + k

    def selection(self, sites: Sites) -> HeldSites:
        """Return where the network holds some sites."""
        qubits = [self.on_network(qubit) for qubit in self.qubits(sites)]
        order = {site: i for i, site in enumerate(dict.fromkeys(site for site, _ in qubits))}
        return HeldSites(tuple(order), tuple(order[s] * self.network_width + k for s, k in qubits))

    def held_by(self, network_sites: Sequence[Site]) -> tuple[list[Hashable], tuple[int, ...]]:
        """Return the user's names for the sites within some network sites, and their qubits."""
        block = self.embedding.block
        corners = [tuple(x * b for x, b in zip(site, block)) for site in network_sites]
        sites = [place for corner in corners for place in moved(grid(block), corner)]
        if self.embedding.places:
            at = dict(zip(self.embedding.places, self.description.sites))
            sites = [at[place] for place in sites if place in at]
        sites = [site for site in sites if not self.vacant([site])] or [self.first_site]
        starts = {site: k * self.network_width for k, site in enumerate(network_sites)}
        qubits = map(self.on_network, self.qubits(sites))
        names: list[Any] = sites
        if self.embedding.shape:
            names = [self.description.number(site) for site in sites]
            names = [self.embedding.labels[k] for k in names] if self._numbers else names
        return names, tuple(starts.get(site, 0) + k for site, k in qubits)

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
        axes = zip(self.shifts_inside(sites, cell), self.size or (), cell, closed)
        return listed_offsets([range(0, n, c) if ring else inside for inside, n, c, ring in axes])

    def shifts_inside(self, sites: Iterable[Site], cell: Site) -> list[range]:
        """Return, for each axis, the shifts by whole cells that take no site past an edge."""
        axes = zip(zip(*sites), self.size or (), cell)
        return [range(-(min(xs) // c) * c, n - max(xs), c) for xs, n, c in axes]

    @property
    def first_site(self) -> Site:
        """The site that comes first in the lattice or in its unit cell."""
        holes = self.description.holes
        return (
            self.description.sites if holes else cell_sites(self.cell, self.embedding.vacancies)
        )[0]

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
        sites = [s for s in grid(self.size or ()) if self._has_wires(s)]
        used = [starts[site] + k for site, k in map(self.on_network, self.qubits(sites))]
        return (*used, *sorted(set(existing).difference(used)))

    @cached_property
    def wire_order(self) -> tuple[int, ...]:
        """The position of each wire's qubit among those of the whole state."""
        return tuple(np.argsort(np.argsort(self.grid_numbers)).tolist())

    def _has_wires(self, site: Site) -> bool:
        """The vacancies of a unit cell have wires too, as long as they are idle qubits."""
        return (self.embedding.padded and not self.embedding.shape) or not self.vacant([site])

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
    return _lattice(ansatz, ansatz.levels)  # Ansätze that differ only in their levels are equal.


def with_levels(ansatz: Ansatz, levels: int) -> Ansatz:
    """Return an equal ansatz that knows a model's levels, if they do not fill its qubits."""
    known = levels if levels.bit_count() > 1 else None
    return ansatz if ansatz.levels == known else replace(ansatz, levels=known)


_lattice = lru_cache(maxsize=64)(UserLattice)


def listed_offsets(ranges: Sequence[range]) -> Sites:
    """Return the points of a box of translates, or refuse more than can be evaluated one by one."""
    if (count := math.prod(map(len, ranges))) > MOST_SITES:
        raise LimitError(
            f"This mean runs over {count} translates one by one, and the limit is {MOST_SITES}. "
            "Use a smaller size, or the infinite lattice."
        )
    return tuple(itertools.product(*ranges))


def read_lattice_sites(
    labels: Any,
    dimension: int,
    size: Size,
    read: Callable[[Any], Site] = _checks.site,
    counted: Callable[[int], Site] | None = None,
) -> Sites:
    """Return distinct sites of a lattice as coordinates. A finite lattice also counts its sites."""
    if isinstance(labels, numbers.Integral) or (
        dimension == 2 and isinstance(labels, tuple) and np.shape(labels) == (2,)
    ):
        labels = [labels]
    if len(listed := list(itertools.islice(labels, MOST_SITES + 1))) > MOST_SITES:
        raise LimitError(f"sites must number at most {MOST_SITES}, got more. Name fewer.")
    sites = tuple(map(read, listed))
    if size is not None and dimension > 1:
        try:
            site_of = counted or Lattice(cell=(1,) * dimension, shape=size).site
            sites = tuple(site_of(s[0]) if len(s) == 1 and s[0] >= 0 else s for s in sites)
        except IndexError:
            raise ValueError(f"sites must lie on the lattice, got {labels!r}.") from None
    if not sites or len(set(sites)) < len(sites):
        raise ValueError(f"sites must be one or more distinct sites, got {labels!r}.")
    for site in sites:
        if len(site) != dimension:
            form = "integers" if dimension == 1 else "pairs (x, y)"
            raise ValueError(f"sites must be {form} on this network, got {labels!r}.")
        if size is not None and not all(0 <= x < extent for x, extent in zip(site, size)):
            raise ValueError(f"sites must lie on the lattice of size {size}, got {labels!r}.")
    return sites
