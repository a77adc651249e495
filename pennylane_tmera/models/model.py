"""Hamiltonians that repeat from one unit cell to the next."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from .. import _checks
from ..geometry.lattice import Lattice
from ..geometry.network import Site, Sites, grid
from .fermions import has_hops, qubit_terms, refusal_in_2d
from .operators import is_fermionic, is_operator, read_operator
from .repeats import Parts, warn_of_repeats
from .strings import StringTerms
from .terms import MOST_ROWS, Terms, check_size, dense, hermitian, merge_translates, pad, summands

_MOST_CELL_SITES = 1024


class Model:
    """The sum of all translates of one term, on a chain or a square lattice.

    Args:
        term: An operator of PennyLane, Qiskit or OpenFermion. Its wires, orbitals or modes are
            sites: integers on a chain, ``(x, y)`` on a square lattice. Fermions need a chain. Or
            a dense or sparse matrix on adjacent sites of a chain. Or a dictionary from tuples of
            sites to such matrices, which are added up.
        levels: The states per site of matrices or of Bose operators: 3 for spin 1, or for up to
            two bosons.
        cell: The unit cell: the term is translated by its multiples only. On a square lattice it
            is a pair, such as ``(2, 1)``. Energies stay per site.
        vacancies: The sites of the unit cell that are no part of the lattice, and do not count.
        name: What printouts call the model.
        exact_energy_density: The ground-state energy per site, if you know it.

    Notes:
        A warning points out a bond that is written twice, a staggered field that cancels, and a
        whole Hamiltonian that is given as a term. A field that is split evenly between the two
        sites of a bond is fine.

        On a ring of finite ``size``, a fermionic term is translated as an operator on qubits. The
        fermions are then antiperiodic if their number is even, and :func:`solve` warns. For a
        periodic ring, write the whole Hamiltonian.

    Example:
        >>> model = tm.Model(-qml.X(0) @ qml.X(1) + 0.5 * qml.Z(0))
        >>> model.dimension, list(model.terms)
        (1, [((0,), (1,))])
        >>> dimerised = tm.Model(qml.X(0) @ qml.X(1) + 0.5 * qml.X(1) @ qml.X(2), cell=2)
        >>> list(dimerised.terms)
        [((0,), (1,)), ((1,), (2,))]
    """

    def __init__(
        self,
        term: Any,
        levels: int = 2,
        *,
        cell: Any = 1,
        vacancies: Any = (),
        name: str = "custom",
        exact_energy_density: float | None = None,
    ) -> None:
        self._levels = _checks.integer("levels", levels, least=2)
        self._name = str(name)
        self._exact = exact_energy_density
        if exact_energy_density is not None:
            self._exact = _checks.real("exact_energy_density", exact_energy_density)
        term = read_operator(term, "term", self._levels)
        if is_fermionic(term) and np.size(cell) > 1:
            raise refusal_in_2d(f"cell={cell}")
        parts = _read(term, self._levels)
        if len({len(site) for sites, _ in parts for site in sites}) > 1:
            raise ValueError("term mixes sites of a chain with (x, y) sites. Use one kind.")
        self._cell = _read_cell(cell, len(parts[0][0][0]))
        self._vacancies = _read_vacancies(vacancies, self._cell, parts)
        scale = max(abs(matrix).max() for _, matrix in parts)
        with np.errstate(invalid="ignore"):
            merged = merge_translates(parts, self._levels, self._cell)
        self._terms = {sites: hermitian(m, "term", scale) for sites, m in merged.items()}
        warn_of_repeats(term, parts, self._levels, self._cell)
        self._lattice = Lattice(cell=self._cell, vacancies=self._vacancies)
        self._strings: StringTerms = {}
        self._hops = is_fermionic(term) and has_hops(term)
        #: The parts before they were merged. An open lattice has each wherever it fits.
        self._parts: Parts | None = _written_parts(term, parts)

    @property
    def name(self) -> str:
        """What printouts call the model."""
        return self._name

    @property
    def exact_energy_density(self) -> float | None:
        """The ground-state energy per site of the infinite lattice, or ``None`` if unknown."""
        return self._exact

    @property
    def terms(self) -> Terms:
        """The dense terms, by the coordinates of their sites. With the cell, they rebuild it."""
        return {sites: matrix.copy() for sites, matrix in self._terms.items()}

    @property
    def dimension(self) -> int:
        """The dimension of the lattice."""
        return len(next(iter(self._terms))[0])

    @property
    def cell(self) -> Site:
        """The sites of the unit cell along each axis."""
        return self._cell

    @property
    def vacancies(self) -> Sites:
        """The sites of the unit cell that are no part of the lattice."""
        return self._vacancies

    @property
    def levels(self) -> int:
        """The number of states per site."""
        return self._levels

    @property
    def site_qubits(self) -> int:
        """The number of qubits that hold one site."""
        return (self._levels - 1).bit_length()

    def __repr__(self) -> str:
        cell = f", cell {'×'.join(map(str, self._cell))}" * (max(self._cell) > 1)
        return f"<Model {self._name}: {self.dimension}D, {self._levels} levels per site{cell}>"

    @property
    def _matrices(self) -> list[np.ndarray]:
        """The matrices of all terms on whole qubits, without their strings of Z."""
        return [*self._qubit_terms.values(), *self._strings.values()]

    @cached_property
    def _qubit_terms(self) -> Terms:
        """The terms on whole qubits. A state with an unused level has the term's top energy.

        Replacing an unused level by any other then raises no term, so that energies stay
        upper bounds. Padding with zeros would let an optimiser hide in those levels.
        """
        return {sites: self._on_qubits(sites, matrix) for sites, matrix in self._terms.items()}

    def _on_qubits(self, sites: Sites, matrix: np.ndarray) -> np.ndarray:
        if self._levels == 2**self.site_qubits:
            return matrix
        return pad(matrix, len(sites), self._levels, np.linalg.eigvalsh(matrix)[-1])


def cell_sites(cell: Site, vacancies: Sites) -> Sites:
    """Return the sites of a unit cell that are part of the lattice."""
    return tuple(site for site in grid(cell) if site not in vacancies)


def _read_cell(cell: Any, dimension: int) -> Site:
    extents = tuple(_checks.integer("cell", n) for n in (cell if np.ndim(cell) else [cell]))
    if extents == (1,):
        return (1,) * dimension
    if len(extents) != dimension:
        form = "one integer on a chain" if dimension == 1 else "a pair such as (2, 1) in 2D"
        raise ValueError(f"cell must be {form}, got {cell!r}.")
    if math.prod(extents) > _MOST_CELL_SITES:
        raise ValueError(
            f"cell must have at most {_MOST_CELL_SITES} sites, got {cell!r}. Pass the Hamiltonian "
            "of a finite lattice to tm.solve instead."
        )
    return extents


def _read_vacancies(labels: Any, cell: Site, parts: Parts) -> Sites:
    vacancies = tuple(sorted(set(map(_checks.site, labels if np.iterable(labels) else [labels]))))
    used = {tuple(x % n for x, n in zip(site, cell)) for sites, _ in parts for site in sites}
    if not set(vacancies) <= set(grid(cell)) - used:
        raise ValueError(
            f"vacancies must be sites of the cell {cell} on which the term does not act, got "
            f"{labels!r}."
        )
    return vacancies


def _read(term: Any, levels: int) -> list[tuple[Sites, np.ndarray]]:
    if is_operator(term):
        if levels != 2:
            raise ValueError(
                f"levels must be 2 for an operator that acts on qubits or fermions, got {levels}. "
                "Pass the term as a dense matrix instead."
            )
        first = tuple(_checks.site(wire) for wire in [*term.wires, 0][:1])
        parts: list[tuple[Sites, np.ndarray]] = [(first, np.zeros((2, 2)))]
        for wires, matrix in qubit_terms(term, "term"):
            if wires:
                parts.append((tuple(map(_checks.site, wires)), matrix))
            else:  # A constant goes to the first site.
                parts.append((first, matrix * np.eye(2)))
        return parts
    return [_dense(sites, matrix, levels) for sites, matrix in term.items()]


def _dense(labels: tuple, matrix: np.ndarray, levels: int) -> tuple[Sites, np.ndarray]:
    sites = tuple(map(_checks.site, labels))
    check_matrix(sites, matrix, levels)
    return sites, matrix


def _written_parts(term: Any, parts: Parts) -> Parts:
    """Return the summands of an operator on qubits with no product multiplied out."""
    if not hasattr(term, "pauli_rep"):
        return parts
    import pennylane as qml

    first, written = parts[0][0], []
    for coefficient, wires, part in summands(term, expand=False):
        if not wires or isinstance(part, qml.Identity):
            written.append((first, dense(coefficient, (), "") * np.eye(2)))
        elif 2 ** len(wires) <= MOST_ROWS:
            written.append((tuple(map(_checks.site, wires)), dense(coefficient, wires, part)))
        else:
            return parts
    return written


def check_matrix(sites: Sites, matrix: np.ndarray, levels: int) -> None:
    """Refuse a matrix that does not fit its sites."""
    if not sites or len(set(sites)) < len(sites):
        raise ValueError(f"The sites of a term must be one or more distinct sites, got {sites}.")
    if matrix.shape != (levels ** len(sites),) * 2:
        raise ValueError(
            f"term must be a square matrix with levels**sites rows, such as {levels ** len(sites)} "
            f"for {len(sites)} sites of {levels} levels, got shape {matrix.shape}. "
            "Set levels to the number of states per site."
        )
    check_size(len(sites), levels)
