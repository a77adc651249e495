"""Hamiltonians of finite lattices."""

import copy
import math
import numbers
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from .. import _checks
from .._limits import LimitError
from .._report import format_bytes
from ..geometry.lattice import Lattice
from ..geometry.network import Site, Sites
from .fermions import orbitals_of
from .guessing import Couplings, guess_lattice
from .model import Model, check_matrix
from .operators import is_fermionic, read_operator
from .strings import StringTerms, coupled_positions, on_whole_sites, operator_parts, with_string
from .terms import Terms, embed, hermitian

#: The most sites that a list, or a Jordan–Wigner string, may have.
MOST_SITES = 100_000
#: The most memory that the matrices of one Hamiltonian may take. A solve holds several copies.
_MOST_BYTES = 1e8


class FiniteModel(Model):
    """A whole Hamiltonian on a finite lattice. Unlike a :class:`Model`'s, its terms do not repeat.

    :func:`solve` makes one of a bare operator. Make it yourself to tell the lattice, or to fix the
    number of particles. Each wire counts as a site, so energies are per wire.

    Args:
        operator: An operator on qubits, fermions or bosons, or a dictionary from tuples of wires
            to matrices.
        lattice: The ``qml.spin.Lattice`` that the operator is built on. It gives the unit cell, the
            boundaries and the positions for means, distances and momenta. With m wires for each
            of its sites, as in a Hubbard model, site j has the wires from m·j on. Without it the
            lattice is guessed, and whatever rests on an uncertain guess is refused.
        particles: The number of fermions, or for spins the number of 1s.
        levels: The states per wire of matrices or of Bose operators.
        name: What printouts call the model.

    Example:
        >>> kagome = qml.spin.generate_lattice("kagome", [2, 3], boundary_condition=True)
        >>> spins = qml.spin.heisenberg("kagome", [2, 3], boundary_condition=True)
        >>> tm.FiniteModel(spins, lattice=kagome, particles=9)
        <FiniteModel operator on 18 sites: 2×9 sites, cell 1×3, 9 particles>
    """

    def __init__(
        self,
        operator: Any,
        lattice: Any = None,
        particles: int | None = None,
        *,
        levels: int = 2,
        name: str | None = None,
    ) -> None:
        levels = _checks.integer("levels", levels, least=2)
        if isinstance(operator, Model):
            raise TypeError(
                f"operator must be a whole Hamiltonian, got {operator!r}. To put a tm.Model on a "
                "finite lattice, give its ansatz a size."
            )
        operator = read_operator(operator, "operator", levels)
        if levels != 2 and not _is_matrices(operator):
            raise ValueError(f"levels must be 2 for qubits and fermions, got {levels}.")
        labels = ordered_wires(operator)
        given = None if lattice is None else _read_lattice(lattice, labels)
        if given is not None:
            labels = given.labels or tuple(range(len(given.sites)))
        number = {label: k for k, label in enumerate(labels)}.__getitem__

        line = Lattice(cell=(1,), shape=(len(labels),))
        terms, strings = read_terms(operator, lambda wire: number(_plain_label(wire)), line, levels)
        self._fill(terms, strings, levels, name, line, None)
        known = given or guess_lattice(labels, self._couplings)
        self._move_to(replace(known, fermions=known.fermions or is_fermionic(operator)))
        self._particles = _read_particles(particles, len(labels), levels)

    @classmethod
    def from_terms(
        cls,
        terms: Terms,
        strings: StringTerms,
        levels: int,
        lattice: Lattice,
        name: str | None = None,
        particles: int | None = None,
    ) -> "FiniteModel":
        """Build one from matrices on the coordinates of its sites.

        :meta private:
        """
        model = cls.__new__(cls)
        model._fill(terms, strings, levels, name, lattice, particles)
        return model

    @property
    def size(self) -> Site:
        """The extents of the lattice. The sites of a unit cell lie along the last axis."""
        return self._lattice.shape or ()

    @property
    def labels(self) -> tuple[Hashable, ...]:
        """The wire of each site, unless those are 0, 1, 2 and so on."""
        return self._lattice.labels

    @property
    def particles(self) -> int | None:
        """The number of particles, if it is fixed."""
        return self._particles

    @property
    def terms(self) -> Terms:
        """The dense terms, by the coordinates of their sites."""
        return {sites: matrix.copy() for sites, matrix in self._without_strings()._terms.items()}

    def __repr__(self) -> str:
        particles = "" if self._particles is None else f", {self._particles} particles"
        return f"<FiniteModel {self._name}: {self._lattice}{particles}>"

    @property
    def _site_count(self) -> int:
        return math.prod(self.size) - len(self._lattice.holes)

    @cached_property
    def _couplings(self) -> Couplings:
        """The numbers of the sites that each term couples, without those of its string."""
        supports = [sites for (sites, _), matrix in self._strings.items() if matrix.any()]
        for sites, matrix in self._terms.items():
            if matrix.any() and len(sites) > 2 and self._levels == 2:
                supports.append(tuple(sites[k] for k in coupled_positions(matrix, len(sites))))
            elif matrix.any():
                supports.append(sites)
        number = self._lattice.number
        return [tuple(map(number, sites)) for sites in supports if len(sites) > 1]

    def _on(self, lattice: Lattice) -> "FiniteModel":
        """Return the same model on another lattice, whose sites are counted in the same order."""
        if lattice == self._lattice:
            return self
        model = copy.copy(self)
        model._move_to(lattice)
        return model

    def _without_strings(self) -> "FiniteModel":
        """Return the same model with each string multiplied out, or refuse one that is too long."""
        if not self._strings:
            return self
        expanded = (with_string(*key, m, self.site_qubits) for key, m in self._strings.items())
        terms = _added_up([*self._terms.items(), *expanded])
        return self.from_terms(terms, {}, self._levels, self._lattice, self._name, self._particles)

    def _fill(
        self,
        terms: Terms,
        strings: StringTerms,
        levels: int,
        name: str | None,
        lattice: Lattice,
        particles: int | None,
    ) -> None:
        self._levels, self._lattice, self._particles = levels, lattice, particles
        self._name = f"operator on {self._site_count} sites" if name is None else str(name)
        self._exact, self._cell, self._vacancies = None, (1,) * lattice.dimension, ()
        scale = max(abs(matrix).max() for matrix in (*terms.values(), *strings.values()))
        self._terms = {sites: hermitian(m, "model", scale) for sites, m in terms.items()}
        self._strings = {key: hermitian(m, "model", scale) for key, m in strings.items()}

    def _move_to(self, lattice: Lattice) -> None:
        renamed = dict(zip(self._lattice.sites, lattice.sites, strict=True))

        def rename(sites: Sites) -> Sites:
            return tuple(renamed[site] for site in sites)

        self._terms = {rename(sites): matrix for sites, matrix in self._terms.items()}
        self._strings = {(rename(a), rename(b)): m for (a, b), m in self._strings.items()}
        self._lattice, self._cell = lattice, (1,) * lattice.dimension
        vars(self).pop("_qubit_terms", None)


def read_terms(
    operator: Any, number: Callable[[Hashable], int], lattice: Lattice, levels: int
) -> tuple[Terms, StringTerms]:
    """Add up the parts of an operator on sorted sites. Constants go to the first site.

    Args:
        operator: What ``read_operator`` returns.
        number: The number of each wire. Wires count the qubits of a site, or for a dictionary of
            matrices the sites themselves.
        lattice: The sites.
        levels: The states per site.
    """
    first = lattice.site(0)
    zero = ((first,), ()), np.zeros((levels, levels), complex)
    terms = _added_up(_placed_parts(operator, number, lattice, levels), dict([zero]))
    dense = {sites: matrix for (sites, string), matrix in terms.items() if not string}
    return dense, {key: matrix for key, matrix in terms.items() if key[1]}


def _placed_parts(
    operator: Any, number: Callable[[Hashable], int], lattice: Lattice, levels: int
) -> Iterator[tuple[tuple[Sites, Sites], np.ndarray]]:
    if _is_matrices(operator):
        for wires, matrix in operator.items():
            sites = tuple(lattice.site(number(wire)) for wire in wires)
            check_matrix(sites, matrix, levels)
            yield (tuple(sorted(sites)), ()), embed(matrix, sites, sorted(sites), levels)
        return
    width = levels.bit_length() - 1

    def qubits(numbers_: Iterable[int]) -> list[tuple[Site, int]]:
        return [(lattice.site(k // width), k % width) for k in numbers_]

    for part in operator_parts(operator, "model", number):
        if not part.qubits:
            yield ((lattice.site(0),), ()), part.matrix * np.eye(levels)
            continue
        sites, string, matrix = on_whole_sites(
            qubits(part.qubits), part.matrix, qubits(part.string), width
        )
        yield (sites, string), matrix


def _is_matrices(operator: Any) -> bool:
    return isinstance(operator, Mapping) and not is_fermionic(operator)


def _added_up(parts: Iterable[tuple[Any, np.ndarray]], start: dict | None = None) -> dict:
    """Add up the matrices with equal keys, and refuse them before they fill the memory."""
    terms, size = start or {}, 0
    for key, matrix in parts:
        size += 0 if key in terms else 16 * matrix.size
        if size > _MOST_BYTES:
            raise LimitError(
                f"The terms of this model take more than {format_bytes(_MOST_BYTES)} as matrices, "
                f"and one has {len(matrix)} rows. A MERA serves terms on a few sites each, with or "
                "without a string of Z between them."
            )
        terms[key] = terms.get(key, 0) + matrix
    return terms


def ordered_wires(operator: Any) -> tuple[Hashable, ...]:
    """Return the wires in order: numbers and pairs sorted, and names as they first appear."""
    if is_fermionic(operator):
        orbitals = orbitals_of(operator) or [0]
        last = _checks.integer("The last orbital", max(orbitals), 0, MOST_SITES)
        return tuple(range(min(orbitals), last + 1))
    wires = [w for key in operator for w in key] if _is_matrices(operator) else operator.wires
    labels = tuple(dict.fromkeys(map(_plain_label, wires)))
    if not labels:
        raise ValueError(f"model must act on at least one wire, got {operator}.")
    try:
        return labels if any(isinstance(x, str) for x in labels) else tuple(sorted(labels))
    except TypeError:
        return labels


def _plain_label(wire: Any) -> Any:
    """Return a wire in a form that a file can hold."""
    if isinstance(wire, tuple):
        return tuple(map(_plain_label, wire))
    if not isinstance(wire, str | numbers.Integral):
        raise TypeError(
            f"model must have integers, strings or tuples of them as wires, got {wire!r}. Rename "
            "them with qml.map_wires."
        )
    return wire if isinstance(wire, str) else int(wire)


def _read_lattice(given: Any, wires: tuple[Any, ...]) -> Lattice:
    """Read a lattice of ``qml.spin``, whose sites may each hold several of the wires."""
    if not all(
        hasattr(given, x) for x in ("n_cells", "vectors", "positions", "boundary_condition")
    ):
        raise TypeError(
            f"lattice must be a qml.spin.Lattice, got {given!r}. Make one with "
            "qml.spin.generate_lattice('kagome', [2, 3]), or with qml.spin.Lattice."
        )
    cells, positions = tuple(map(int, given.n_cells)), np.asarray(given.positions, float)
    sites = math.prod(cells) * len(positions)
    is_numbered = all(isinstance(wire, int) and wire >= 0 for wire in wires)
    if is_numbered and len(wires) % sites == 0 and max(wires) >= len(wires):
        is_numbered = False  # Wires with gaps that fill the lattice exactly are labels.
    count = max(wires) + 1 if is_numbered else len(wires)
    orbitals = math.ceil(count / sites)
    # An operator lacks the wires on which all couplings vanish, but hardly a whole unit cell.
    if sites * orbitals - count >= (len(positions) if is_numbered else 1):
        raise ValueError(
            f"lattice has {sites} sites, but the operator has {count} wires. Pass the lattice that "
            "it was built on, with the same number of wires for each site."
        )
    cell = (*(1,) * (len(cells) - 1), len(positions) * orbitals)
    return Lattice(
        cell=cell,
        shape=tuple(n * c for n, c in zip(cells, cell)),
        periodic=tuple(map(bool, given.boundary_condition)),
        labels=() if is_numbered else wires,
        vectors=tuple(map(tuple, np.asarray(given.vectors, float).tolist())),
        basis=tuple(map(tuple, np.repeat(positions, orbitals, axis=0).tolist())),
        orbitals=orbitals,
        fermions=orbitals > 1,
    )


def _read_particles(particles: Any, wires: int, levels: int) -> int | None:
    if particles is None:
        return None
    if levels != 2:
        raise ValueError(
            f"particles needs fermions or spins ½, got {levels} levels per site. Add a chemical "
            "potential to the operator instead."
        )
    return _checks.integer("particles", particles, 0, wires)
