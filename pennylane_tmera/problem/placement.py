"""Turn a model's terms into one matrix for each block of the network's sites."""

import math
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any

import numpy as np

from ..ansatz.ansatz import Ansatz
from ..geometry.cones import Block, Stack, classify
from ..geometry.network import Site, Sites, grid, moved
from ..models.finite import FiniteModel
from ..models.model import Model, cell_sites
from ..models.strings import on_whole_sites
from ..models.terms import Terms, embed, merge_translates
from .coordinates import UserLattice, lattice_of
from .matching import as_model, with_unit_cell
from .uniform import absorb, split_uniform

#: An observable per site: Σ tr(state of the block · matrix), on whole qubits.
Observable = dict[Block, np.ndarray]


def energy_observable(model: Any, ansatz: Ansatz) -> Observable:
    """Return the energy per site of the user's lattice."""
    if isinstance(model, Model) and isinstance(ansatz, Ansatz):
        return dict(_remembered(model, ansatz))
    return _energy(model, ansatz)


def _energy(model: Any, ansatz: Ansatz) -> Observable:
    model = as_model(model, ansatz)
    lattice = lattice_of(with_unit_cell(model, ansatz, quiet=True))
    if isinstance(model, FiniteModel):
        return _finite_energy(model, lattice, model._site_count)
    if not all(lattice.periodic or ()):
        return _finite_energy(
            with_open_ends(model, lattice), lattice, len(lattice.description.sites)
        )
    for sites in model._terms if lattice.size else ():
        _check_distinct(sites, moved(sites, (0,) * len(sites[0]), lattice.size), lattice)
    count = len(cell_sites(model.cell, model.vacancies))
    # The network wraps its own sites, but not the user's.
    ring = lattice.size if max(lattice.embedding.block) > 1 or lattice.embedding.shape else None

    def translate(offset: Site) -> Terms:
        terms = ((moved(s, offset, ring), m / count) for s, m in model._qubit_terms.items())
        return _on_network(terms, lattice)

    origin = grid((1,) * lattice.dimension)
    offsets, stride = lattice.mean(model.cell) or (lattice.offsets(origin, model.cell), 0)
    return mean_observable(translate, offsets, stride, lattice)


_remembered = lru_cache(maxsize=8)(_energy)


def _finite_energy(model: FiniteModel, lattice: UserLattice, count: int) -> Observable:
    """Return the sum of the terms, divided by the number of sites."""
    network_sites = math.prod(lattice.stack.size or ())
    terms = [(sites, network_sites / count * m) for sites, m in model._qubit_terms.items()]
    observable = lattice_observable(
        _on_network(terms, lattice), lattice.stack, lattice.network_width
    )
    for supports, matrix in model._strings.items():
        qubits, string = ([*map(lattice.on_network, lattice.qubits(x))] for x in supports)
        sites, covered, placed = on_whole_sites(qubits, matrix, string, lattice.network_width)
        block = Block(sites, False, covered)
        observable[block] = observable.get(block, 0) + placed / count
    return observable


def with_open_ends(model: Model, lattice: UserLattice) -> FiniteModel:
    """Put each part of a model's term wherever it crosses no open end."""
    if lattice.embedding.shape and max(map(len, model._terms)) > 1:
        raise ValueError(
            "A tm.Model has no ends, but this ansatz was fitted to an open lattice. Pass the "
            "whole Hamiltonian as one operator."
        )
    if model._parts is None:
        raise ValueError(
            "A model from a file has its fields merged into its bonds, so it cannot have open "
            "ends. Build the model again, and pass that."
        )
    terms: Terms = {(lattice.first_site,): np.zeros((model.levels,) * 2, complex)}
    for sites, matrix in model._parts:
        for offset in lattice.offsets(sites, model.cell):
            placed = moved(sites, offset, lattice.size)
            _check_distinct(sites, placed, lattice)
            support = tuple(sorted(placed))
            terms[support] = terms.get(support, 0) + embed(matrix, placed, support, model.levels)
    return FiniteModel.from_terms(terms, {}, model.levels, lattice.description)


def _check_distinct(sites: Sites, wrapped: Sites, lattice: UserLattice) -> None:
    if len(set(wrapped)) < len(sites):
        raise ValueError(
            f"The term on sites {sites} meets itself on a lattice of size {lattice.size}. "
            "Use a larger size."
        )


def mean_observable(
    translate: Callable[[Site], Terms], offsets: Sites, stride: int, lattice: UserLattice
) -> Observable:
    """Return the mean over some offsets, and over the network's translates by a stride above 0.

    ``translate`` gives the operator on the network, shifted by an offset.
    """
    stack, levels = lattice.stack, 2**lattice.network_width
    terms = [(s, m / len(offsets)) for offset in offsets for s, m in translate(offset).items()]
    if stride:
        merged = merge_translates(terms, levels, (stride,) * stack.network.dimension)
        return {Block(sites, stride): matrix for sites, matrix in merged.items()}
    count, origin = math.prod(stack.size or ()), (0,) * stack.network.dimension
    return _pinned([(moved(s, origin, stack.size), count * m) for s, m in terms], stack, levels)


def _on_network(terms: Iterable[tuple[Sites, np.ndarray]], lattice: UserLattice) -> Terms:
    placed: Terms = {}
    for support, matrix in terms:
        sites, whole = lattice.term(lattice.qubits(support), matrix)
        placed[sites] = placed.get(sites, 0) + whole
    return placed


def lattice_observable(terms: Terms, stack: Stack, site_qubits: int) -> Observable:
    """Return the sum of terms on a finite lattice, per site. Translates are evaluated once."""
    uniform: Terms = {}
    levels, rest = 2**site_qubits, terms
    if stack.homogeneous:
        uniform, rest = split_uniform(terms, stack.size or (), levels)
    observable = {Block(sites, True): matrix for sites, matrix in absorb(uniform, levels).items()}
    observable |= _pinned(list(absorb(rest, levels).items()), stack, levels)
    return observable or _pinned(list(terms.items())[:1], stack, levels)


def _pinned(terms: list[tuple[tuple, np.ndarray]], stack: Stack, levels: int) -> Observable:
    """Add up the terms of each class, per site."""
    observable: Observable = {}
    for sites, matrix in terms:
        representative, ordered = classify(sites, stack.period(0, False), stack.size)
        block = Block(representative, False)
        share = embed(matrix, sites, ordered, levels) / math.prod(stack.size or ())
        observable[block] = observable.get(block, 0) + share
    return observable
