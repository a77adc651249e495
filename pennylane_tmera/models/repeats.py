"""Warn where a term holds translates of its own parts, which the user may have meant to keep apart.

A model adds up all translates of its term. So two bonds of different strength in one term make a
uniform chain, a staggered field vanishes, and a whole Hamiltonian counts each bond many times.
What is fine is a part that is split evenly within a larger one, as a field is between the two
sites of a bond.
"""

import itertools
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from .. import _checks
from ..geometry.network import Site, Sites, grid, moved
from .terms import MOST_ROWS, Terms, dense, embed, in_first_cell, summands, translates_within

#: Matrices on sites, in any order.
Parts = Sequence[tuple[Sites, np.ndarray]]

_TOLERANCE = 1e-9
#: Up to this many sites in a row, a term's gaps count as a part of it: J₂ hosts the bonds of J₁.
_SHORT = 3


def warn_of_repeats(term: Any, parts: Parts, levels: int, cell: Site) -> None:
    """Warn if the parts of a term cancel, or if they repeat unevenly however it is read."""
    written = _as_written(term) or parts
    repeated, effect = _cancelling(written, levels, cell), "cancel"
    if not repeated:
        repeated, effect = _uneven(_by_support(parts, levels), cell), "are added up into one"
        # A product such as (n₀ − ½)(n₁ − ½) has fields in one reading and none in another.
        readings = (_with_fields_apart(parts, levels), written) if repeated else ()
        if not all(_uneven(_by_support(reading, levels), cell) for reading in readings):
            return
    if repeated:
        shown = [str([s if len(s) > 1 else s[0] for s in sites]) for sites in repeated[:3]]
        shown += ["…"] if len(repeated) > 3 else []
        example = tuple(2 * n for n in cell) if len(cell) > 1 else 2 * cell[0]
        warnings.warn(
            f"The parts of this term on the sites {', '.join(shown)} are "
            f"translates of each other, and {effect}, because a Model is the sum of all translates "
            f"of its term. To keep them apart, give the unit cell, such as cell={example}. For a "
            "uniform model, write each part once. A whole finite Hamiltonian goes to tm.solve as "
            "it is, without tm.Model.",
            stacklevel=3,
        )


def _as_written(term: Any) -> Parts:
    """Return the summands of an operator on qubits, with no product multiplied out.

    There are none for any other term, or if one of them is too large for a dense matrix.
    """
    if not hasattr(term, "pauli_rep"):
        return []
    import pennylane as qml

    written = [summand for summand in summands(term, expand=False) if summand[1]]
    written = [summand for summand in written if not isinstance(summand[2], qml.Identity)]
    if any(2 ** len(wires) > MOST_ROWS for _, wires, _ in written):
        return []
    return [(tuple(map(_checks.site, summand[1])), dense(*summand)) for summand in written]


def _with_fields_apart(parts: Parts, levels: int) -> Parts:
    """Return the parts, with the fields within each bond as parts of their own."""
    split: list[tuple[Sites, np.ndarray]] = []
    for sites, matrix in parts:
        split += _pieces(sites, matrix, levels) if len(sites) < 3 else [(sites, matrix)]
    return split


def _by_support(parts: Iterable[tuple[Sites, np.ndarray]], levels: int) -> Terms:
    """Add up the parts on the same sites, without their constants."""
    terms: Terms = {}
    for sites, matrix in parts:
        support = tuple(sorted(sites))
        traceless = matrix - np.trace(matrix) / len(matrix) * np.eye(len(matrix))
        terms[support] = terms.get(support, 0) + embed(traceless, sites, support, levels)
    least = _TOLERANCE * max(abs(matrix).max() for matrix in terms.values())
    return {sites: terms[sites] for sites in sorted(terms) if abs(terms[sites]).max() > least}


def _repeated(terms: Terms, cell: Site) -> Iterator[list[Sites]]:
    """Yield the supports that are translates of each other."""
    shapes: dict[Sites, list[Sites]] = {}
    for sites in terms:
        shapes.setdefault(in_first_cell(sites, cell), []).append(sites)
    return (placed for placed in shapes.values() if len(placed) > 1)


def _uneven(terms: Terms, cell: Site) -> list[Sites]:
    """Return the translates of one shape that are no sum of even splits within larger parts."""
    hosts = {*terms, *(box for sites in terms if len(box := _box(sites)) <= _SHORT)}
    if terms and len(cell) == 2:  # The bonds of a plaquette need no term on all of it.
        hosts.add(moved(grid((2, 2)), tuple(map(min, zip(*itertools.chain(*terms))))))
    for placed in _repeated(terms, cell):
        larger = (host for host in hosts if len(host) > len(placed[0]))
        splits = [set(translates_within(placed[0], host, cell)) for host in larger]
        rows = sorted(set(placed).union(*splits))
        given = np.array([np.ravel(terms.get(row, 0 * terms[placed[0]])) for row in rows])
        shares = np.array([[row in split for split in (*splits, ())] for row in rows], float)
        rest = given - shares @ np.linalg.lstsq(shares, given, rcond=None)[0]
        if abs(rest).max() > _TOLERANCE * abs(given).max():
            return placed
    return []


def _cancelling(parts: Parts, levels: int, cell: Site) -> list[Sites]:
    """Return the places of a field or a bond with a component that its translates cancel.

    Only parts on equally many sites are compared. In n₀n₁ − n₀, the chemical potential is meant to
    cancel the fields within the interaction.
    """
    least = _TOLERANCE * max(abs(matrix).max() for _, matrix in parts)
    for count in sorted({len(sites) for sites, _ in parts}):
        pieces = [p for part in parts if len(part[0]) == count for p in _pieces(*part, levels)]
        terms = _by_support(pieces, levels)
        for placed in _repeated(terms, cell):
            entries = np.array([[terms[sites].real, terms[sites].imag] for sites in placed])
            vanishes = abs(entries.sum(axis=0)) <= least
            if (vanishes & (abs(entries).max(axis=0) > 1e3 * least)).any():
                return placed
    return []


def _pieces(sites: Sites, matrix: np.ndarray, levels: int) -> Iterator[tuple[Sites, np.ndarray]]:
    """Yield the fields and the bonds within a matrix: what acts on just one site, or just two."""
    count, tensor = len(sites), matrix.reshape((levels,) * 2 * len(sites))

    def mean_over_others(*kept: int) -> np.ndarray:
        bras = [count + k if k in kept else k for k in range(count)]
        part = np.einsum(tensor, [*range(count), *bras], [*kept, *(count + k for k in kept)])
        return part.reshape(levels ** len(kept), -1) / levels ** (count - len(kept))

    fields, one = [mean_over_others(k) for k in range(count)], np.eye(levels)
    yield from (((site,), field) for site, field in zip(sites, fields))
    for i, j in itertools.combinations(range(count), 2):
        bond = mean_over_others(i, j) - np.kron(fields[i], one) - np.kron(one, fields[j])
        yield (sites[i], sites[j]), bond


def _box(sites: Sites) -> Sites:
    """Return the box around some sites, cut off where it is too long to matter."""
    axes = (range(min(xs), min(max(xs), min(xs) + _SHORT) + 1) for xs in zip(*sites))
    return tuple(itertools.product(*axes))
