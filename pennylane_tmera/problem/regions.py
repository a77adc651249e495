"""Read one side of a bipartition, which may be a slice, and find its qubits on the network."""

import numbers
from collections.abc import Sequence
from typing import Any, NamedTuple

from .. import _checks
from ..geometry.network import Site, Sites
from .coordinates import UserLattice


class Region(NamedTuple):
    """Some qubits of the network.

    Attributes:
        qubits: Which qubits it holds of each site that is listed.
        onward: On an infinite chain, the site from which on it holds all further ones.
    """

    qubits: dict[Site, list[int]]
    onward: int | None = None


def region_of(sites: Sites, lattice: UserLattice) -> Region:
    """Return the region of some of the user's sites."""
    qubits: dict[Site, list[int]] = {}
    for site, k in map(lattice.on_network, lattice.qubits(sites)):
        qubits.setdefault(site, []).append(k)
    return Region(qubits)


def half_chain(labels: Any, lattice: UserLattice) -> Region | None:
    """Return the right side of the cut, if ``labels`` is a slice that halves an infinite chain.

    The state is pure, so the left side has the same spectrum.
    """
    if not isinstance(labels, slice) or lattice.size:
        return None
    start, stop, step = _bounds(labels)
    if lattice.dimension != 1:
        raise ValueError(
            f"A slice names sites of a chain or of a finite lattice, got {labels} on an infinite "
            "plane. List the sites."
        )
    if start is not None and stop is not None:
        return None
    cut = stop if start is None else start
    if cut is None or step != 1:
        raise ValueError(
            f"A half of an infinite chain has one end and no step, as in slice(0, None), got "
            f"{labels}."
        )
    if lattice.stack.repeating:
        raise ValueError(
            "Each layer adds to the entropy of a half chain, and this ansatz repeats one for ever. "
            "Choose how often with ansatz, weights = ansatz.unroll(weights, repeats)."
        )
    (block,) = lattice.embedding.block
    onward = -(-cut // block)
    sites = tuple((x,) for x in range(cut, onward * block))
    return region_of(sites, lattice)._replace(onward=onward)


def unsliced(labels: Any, lattice: UserLattice) -> Any:
    """Return the sites of a slice that is no half of an infinite chain; other labels as they are.

    On a finite lattice it cuts the list of all sites, as in Python. Where the wires are integers of
    the user's own, its ends are such wires; a negative one counts from the end, unless a wire is
    negative too.
    """
    if not isinstance(labels, slice):
        return labels
    start, stop, step = _bounds(labels)
    wires = lattice.embedding.labels
    sites: Sequence
    if wires and all(isinstance(wire, numbers.Integral) for wire in wires):
        ordered: list = sorted(wires)
        start, stop = (_as_wire(end, ordered) for end in (start, stop))
        above = [wire for wire in ordered if start is None or wire >= start]
        sites = [wire for wire in above if stop is None or wire < stop][::step]
    elif lattice.size:
        sites = wires[labels] or [
            s for s in lattice.description.sites[labels] if not lattice.vacant([s])
        ]
    else:
        sites = range(start or 0, stop or 0, step)
        if lattice.embedding.vacancies:
            sites = [x for x in sites if not lattice.vacant([(x,)])]
    if not sites:
        raise ValueError(f"sites must be one or more sites of the lattice, and {labels} has none.")
    return sites


def _as_wire(end: int | None, wires: Sequence[int]) -> int | None:
    """Return the wire that an end of a slice stands for, among rising ones."""
    if end is None or end >= 0 or wires[0] < 0:
        return end
    return wires[max(end, -len(wires))]


def _bounds(labels: slice) -> tuple[int | None, int | None, int]:
    if not all(x is None or isinstance(x, numbers.Integral) for x in (labels.start, labels.stop)):
        raise TypeError(f"The ends of a slice of sites must be integers or None, got {labels}.")
    start, stop = (None if x is None else int(x) for x in (labels.start, labels.stop))
    step = 1 if labels.step is None else _checks.integer("The step of a slice", labels.step)
    return start, stop, step
