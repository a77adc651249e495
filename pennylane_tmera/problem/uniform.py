"""Find the part of a finite Hamiltonian that repeats, and merge terms that share their sites."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ..geometry.network import Site, shift
from ..models.terms import Terms, check_size, embed


def site_terms(
    parts: Iterable[tuple[Sequence[int], np.ndarray]], size: Sequence[int], site_qubits: int
) -> Terms:
    """Add up matrices on numbered qubits into terms on sorted sites. Constants go to site 0."""
    terms: Terms = {((0,) * len(size),): np.zeros((2**site_qubits,) * 2, complex)}
    for qubits, matrix in parts:
        sites, whole = whole_sites(qubits, size, site_qubits)
        check_size(len(sites), 2**site_qubits)
        terms[sites] = terms.get(sites, 0) + embed(matrix, qubits, whole, 2)
    return terms


def whole_sites(
    qubits: Iterable[int], size: Sequence[int], site_qubits: int
) -> tuple[tuple[Site, ...], list[int]]:
    """Return the sorted sites that hold some qubits, and all the qubits of those sites."""
    numbers = sorted({qubit // site_qubits for qubit in qubits}) or [0]
    sites = tuple((n,) if len(size) == 1 else divmod(n, size[1]) for n in numbers)
    return sites, [n * site_qubits + k for n in numbers for k in range(site_qubits)]


def translates(sites: Sequence[Site], size: Sequence[int]) -> list[tuple[Site, ...]]:
    """Return every translate of some sites on a periodic lattice."""
    return [
        tuple(shift(site, offset, tuple(size)) for site in sites) for offset in np.ndindex(*size)
    ]


def split_uniform(terms: Terms, size: Sequence[int], levels: int) -> tuple[Terms, Terms]:
    """Write terms as all translates of a few, plus corrections at single places.

    A term counts as translated if most places have exactly that term. A Hamiltonian with open
    boundaries becomes the periodic one, minus the bonds that close it.
    """
    shapes: dict[tuple[Site, ...], dict[tuple[Site, ...], np.ndarray]] = {}
    for sites, matrix in terms.items():
        shape, ordered = min(_relative_to(anchor, sites, size) for anchor in sites)
        shapes.setdefault(shape, {})[ordered] = embed(matrix, sites, ordered, levels)
    uniform: Terms = {}
    rest: Terms = {}
    for shape, placed in shapes.items():
        data, count = Counter(m.tobytes() for m in placed.values()).most_common(1)[0]
        if 2 * count > math.prod(size):
            uniform[shape] = common = next(m for m in placed.values() if m.tobytes() == data)
            placed = {sites: placed.get(sites, 0) - common for sites in translates(shape, size)}
        rest |= {sites: matrix for sites, matrix in placed.items() if matrix.any()}
    return uniform, rest


def _relative_to(
    anchor: Site, sites: Sequence[Site], size: Sequence[int]
) -> tuple[tuple[Site, ...], tuple[Site, ...]]:
    """Return the sorted offsets of some sites from an anchor, and the sites in that order."""
    back = tuple(-x for x in anchor)
    offsets, ordered = zip(*sorted((shift(site, back, tuple(size)), site) for site in sites))
    return offsets, ordered


def absorb(terms: Mapping[tuple[Site, ...], np.ndarray], levels: int) -> Terms:
    """Add each term to a larger one that covers its sites, where there is one."""
    merged: Terms = {}
    holders: dict[Site, list[tuple[Site, ...]]] = {}
    for sites in sorted(terms, key=len, reverse=True):
        home = next((s for s in holders.get(sites[0], ()) if set(sites) <= set(s)), sites)
        if home not in merged:
            for site in home:
                holders.setdefault(site, []).append(home)
        merged[home] = merged.get(home, 0) + embed(terms[sites], sites, home, levels)
    return merged
