"""Where the sites of the user's lattice lie among those of a network.

A model has a ``Lattice``. Observables and circuits take no model, so ``ansatz.embedding`` repeats
that lattice, with its places on the network. For a unit cell that is not blocked, a block's mean
over translates has a *stride*, which each layer divides by its scale.
"""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from .lattice import Lattice, format_box
from .network import Site, Sites, Size, grid

#: The fields that every file holds. The others are left out while they have their defaults.
_ALWAYS_SAVED = ("cell", "block", "vacancies", "shape", "places", "periodic", "labels")
#: The fields that only observables read. They are no part of a checkpoint's identity.
DESCRIPTIVE = ("vectors", "basis", "orbitals", "fermions", "unsure")


@dataclass(frozen=True, kw_only=True, repr=False)
class Embedding(Lattice):
    """The user's lattice on a grid of *places*, of which each network site holds a block.

    The sites of an infinite lattice are the places themselves. A finite one lists the place of
    each site.

    Attributes:
        block: The places per network site along each axis. They fill its qubits in grid order.
        places: The place of each site of a finite lattice.
        padded: Whether the places that hold no site are idle qubits, which the network uses as it
            likes. Otherwise they have no qubits.
    """

    block: Site
    places: Sites = ()
    padded: bool = True

    @classmethod
    def of(cls, lattice: Lattice, **placement: Any) -> "Embedding":
        """Return the embedding of a lattice, given its ``block`` and other fields of this class."""
        return cls(**{f.name: getattr(lattice, f.name) for f in fields(Lattice)}, **placement)

    def __repr__(self) -> str:
        return f"<{self}>"

    def __str__(self) -> str:
        parts = [super().__str__(), max(self.block) > 1 and f"blocks of {format_box(self.block)}"]
        return ", ".join(part for part in parts if part) or "plain"

    @property
    def keeps_coordinates(self) -> bool:
        """Whether the user's sites have the same coordinates as the network's that hold them."""
        return max(self.block) == 1 and (not self.places or self.places == self.sites)

    def leaves_idle(self, size: Size) -> bool:
        """Whether a network of this size has qubits that belong to no site of the model."""
        places = math.prod(size or ()) * math.prod(self.block)
        return self.padded and (bool(self.vacancies) or 0 < len(self.places) < places)

    def short_sites(self, size: Site, site_qubits: int) -> dict[Site, int]:
        """Return the network's sites that have fewer qubits than the others, with their number."""
        if self.padded:
            return {}
        extents = tuple(n * b for n, b in zip(size, self.block))
        places = self.places or [place for place in grid(extents) if not self.is_vacant(place)]
        counts = Counter(tuple(x // b for x, b in zip(place, self.block)) for place in places)
        full = math.prod(self.block)
        return {s: counts[s] * site_qubits // full for s in grid(size) if counts[s] < full}

    def check(self, dimension: int, site_qubits: int, size: Size) -> None:
        """Refuse a network that does not have these places."""
        extents = tuple(n * b for n, b in zip(size or (), self.block))
        outside = any(max(xs) >= n for xs, n in zip(zip(*self.places), extents))
        if len(self.block) != dimension:
            lack = f"a {len(self.block)}D network"
        elif site_qubits % math.prod(self.block):
            lack = f"a multiple of {math.prod(self.block)} for site_qubits"
        elif self.shape and (not size or outside):
            lack = "the size that it was made for"
        elif not self.shape and any(n % c for n, c in zip(extents, self.cell)):
            lack = "a size that holds whole unit cells"
        else:
            return
        raise ValueError(
            f"A lattice with {self} needs {lack}. Change that, or let tm.fit_ansatz build the "
            "ansatz for your model."
        )

    def to_dict(self) -> dict[str, Any]:
        """Return what a file holds."""
        return {
            field.name: getattr(self, field.name)
            for field in fields(self)
            if field.name in _ALWAYS_SAVED or getattr(self, field.name) != field.default
        }


def read_embedding(value: Any) -> Embedding | None:
    """Return an embedding, which a file holds as a dictionary of lists."""
    names = {field.name for field in fields(Embedding)}
    if isinstance(value, Mapping) and set(_ALWAYS_SAVED) <= set(value) <= names:
        return Embedding(**{name: as_tuples(entry) for name, entry in value.items()})
    if value is not None and not isinstance(value, Embedding):
        raise TypeError(
            f"embedding must be that of another ansatz, got {value!r}. tm.solve and tm.fit_ansatz "
            "fill it in from the model."
        )
    return value


def as_tuples(value: Any) -> Any:
    """Turn the nested lists of a file into tuples."""
    return tuple(map(as_tuples, value)) if isinstance(value, list | tuple) else value
