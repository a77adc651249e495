"""Put a model on the lattice of an ansatz, or refuse the pair."""

import math
import warnings
from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from functools import cache, lru_cache
from typing import Any

import numpy as np

from .. import _checks
from ..ansatz.ansatz import Ansatz, stack_of
from ..ansatz.symmetry.group import Symmetry
from ..geometry.catalogue import NETWORKS
from ..geometry.cones import Block, Stack, classify
from ..geometry.network import Site, Sites, grid, moved
from ..models.lattice import LatticeModel, absorb, split_uniform
from ..models.model import Model, cell_sites
from ..models.operators import is_operator, read_operator
from ..models.terms import Terms, embed, merge_translates
from .conservation import check_conserved
from .coordinates import UserLattice, lattice_of

#: An observable per site: Σ tr(state of the block · matrix), on whole qubits.
Observable = dict[Block, np.ndarray]


def as_model(model: Any, ansatz: Ansatz) -> Model:
    """Return a model that fits the ansatz. On a finite lattice, an operator serves as one."""
    lattice = lattice_of(ansatz)
    if is_operator(model):
        model = _from_operator(read_operator(model, "model"), lattice)
    _checks.instance("model", model, Model)
    if isinstance(model, LatticeModel):
        model = _on_lattice(model, ansatz)
    else:
        check_dimension(model, ansatz)
    with_unit_cell(model, ansatz, quiet=True)
    check_conserved(model, Symmetry(ansatz.symmetry, ansatz.axis))
    return model


def check_dimension(model: Model, ansatz: Ansatz) -> None:
    """Refuse a network for a lattice of another dimension."""
    if model.dimension != (dimension := lattice_of(ansatz).dimension):
        fitting = [repr(n.name) for n in NETWORKS.values() if n.dimension == model.dimension]
        raise ValueError(
            f"model is {model.dimension}D, but network {stack_of(ansatz).network.name!r} is "
            f"{dimension}D. Use the network {' or '.join(fitting)}."
        )


def with_unit_cell(model: Model, ansatz: Ansatz, quiet: bool = False) -> Ansatz:
    """Return the same family of states, with the model's unit cell for its coordinates.

    Its sites are those of the model, or whole cells if it has the qubits for them.
    """
    lattice, sites = lattice_of(ansatz), math.prod(model.cell)
    embedding = lattice.embedding
    if lattice.width == sites * model.site_qubits and max(embedding.block) == 1 < sites:
        embedding = replace(embedding, block=model.cell)
    elif lattice.width != model.site_qubits:
        blocked = f", or {sites * model.site_qubits} to block each cell" * (sites > 1)
        raise ValueError(
            f"model has {model.levels} levels per site, but the ansatz has site_qubits="
            f"{ansatz.site_qubits}. Build it with site_qubits={model.site_qubits}{blocked}."
        )
    if sites == 1:
        return ansatz
    if embedding.shape:
        raise ValueError(
            "A model with a unit cell cannot go on the lattice of another, finite Hamiltonian. "
            "Pass all its terms as one operator, or use an ansatz without an embedding."
        )
    cell = [n // math.gcd(n, block) for n, block in zip(model.cell, embedding.block)]
    if not quiet and ansatz.homogeneous and any(lattice.stack.stride(n) < n for n in cell):
        warnings.warn(
            f"The layers of this ansatz do not repeat with the model's cell {model.cell}, so its "
            "states cannot follow that pattern. Use tm.fit_ansatz, or more layers of a network "
            "whose scale divides the cell.",
            stacklevel=3,
        )
    return replace(ansatz, embedding=replace(embedding, cell=model.cell, vacancies=model.vacancies))


def energy_observable(model: Any, ansatz: Ansatz) -> Observable:
    """Return the energy per site of the user's lattice."""
    if isinstance(model, Model) and isinstance(ansatz, Ansatz):
        return dict(_remembered(model, ansatz))
    return _energy(model, ansatz)


def _energy(model: Any, ansatz: Ansatz) -> Observable:
    model = as_model(model, ansatz)
    lattice = lattice_of(with_unit_cell(model, ansatz, quiet=True))
    if isinstance(model, LatticeModel):
        share = math.prod(lattice.stack.size or ()) / math.prod(model.size)
        terms = _on_network(((s, share * m) for s, m in model._qubit_terms.items()), lattice)
        return lattice_observable(terms, lattice.stack, lattice.network_width)
    for sites in model._terms if lattice.size else ():
        if len(set(moved(sites, (0,) * len(sites[0]), lattice.size))) < len(sites):
            raise ValueError(
                f"The term on sites {sites} meets itself on a lattice of size {lattice.size}. "
                "Use a larger size."
            )
        if len(sites) > 1 and not all(lattice.periodic or ()):
            raise ValueError(
                "A tm.Model has no ends, but this ansatz was fitted to an open lattice. Pass the "
                "whole Hamiltonian as one operator."
            )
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


def _from_operator(operator: Any, lattice: UserLattice) -> LatticeModel:
    if lattice.size is None:
        raise TypeError(
            "model must be a tm.Model on an infinite lattice, got a bare operator. Wrap one "
            "term in tm.Model(...). For a whole Hamiltonian, give the ansatz a size, or use "
            "tm.fit_ansatz."
        )
    count, labels = math.prod(lattice.size) * lattice.width, lattice.embedding.labels

    @cache
    def number(wire: Hashable) -> int:
        try:
            return lattice.number(lattice.qubit(wire))
        except ValueError:
            first, last = (labels[0], labels[-1]) if labels else (0, count - 1)
            raise ValueError(
                f"model acts on wire {wire!r}, but this ansatz has wires {first!r} to {last!r}. "
                "Give the ansatz the size of the model's lattice, or use tm.fit_ansatz."
            ) from None

    for wire in operator.wires:
        number(wire)
    return LatticeModel.from_operator(operator, number, lattice.size, lattice.width, labels)


def _on_lattice(model: LatticeModel, ansatz: Ansatz) -> LatticeModel:
    lattice = lattice_of(ansatz)
    if (shape := lattice.embedding.shape) and math.prod(shape) == math.prod(model.size):
        model = model if shape == model.size else model.reshaped(shape)
    if model.size != lattice.size:
        raise ValueError(
            f"model is for size {model.size}, but the ansatz is for "
            f"{lattice.size or 'the infinite lattice'}. A state serves one lattice only, so solve "
            "each on its own, without an ansatz or with one from tm.fit_ansatz."
        )
    if model.labels != lattice.embedding.labels:
        raise ValueError("model has other wires than the ansatz. Use tm.fit_ansatz.")
    return model


def _on_network(terms: Iterable[tuple[Sites, np.ndarray]], lattice: UserLattice) -> Terms:
    placed: Terms = {}
    for own, matrix in terms:
        sites, whole = lattice.term(lattice.qubits(own), matrix)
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
