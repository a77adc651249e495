"""Put a model on the lattice of an ansatz, or refuse the pair."""

import math
import warnings
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import replace
from functools import cache, lru_cache
from typing import Any

import numpy as np

from .. import _checks
from ..ansatz.ansatz import Ansatz, stack_of
from ..ansatz.symmetry.group import Symmetry
from ..geometry.catalogue import NETWORKS
from ..geometry.cones import Block, Stack, classify
from ..geometry.embedding import Embedding
from ..geometry.network import Site, Sites, grid, moved
from ..models.finite import FiniteModel, read_terms
from ..models.model import Model, cell_sites
from ..models.operators import is_matrix, is_operator, read_operator
from ..models.strings import on_whole_sites
from ..models.terms import Terms, embed, merge_translates
from .conservation import check_conserved
from .coordinates import UserLattice, lattice_of
from .uniform import absorb, split_uniform

#: An observable per site: Σ tr(state of the block · matrix), on whole qubits.
Observable = dict[Block, np.ndarray]


def as_model(model: Any, ansatz: Ansatz) -> Model:
    """Return a model that fits the ansatz. On a finite lattice, an operator serves as one."""
    lattice = lattice_of(ansatz)
    if is_operator(model):
        model = _from_operator(read_operator(model, "model"), lattice)
    check_model(model)
    if isinstance(model, FiniteModel):
        model = _on_lattice(model, ansatz)
        _check_particles(model, ansatz)
        if ansatz.axis != "Z" or ansatz.symmetry == "su2":
            model = model._without_strings()
    else:
        check_dimension(model, ansatz)
    with_unit_cell(model, ansatz, quiet=True)
    check_conserved(model, Symmetry(ansatz.symmetry, ansatz.axis))
    return model


def check_model(model: Any) -> None:
    """Refuse anything but a model. Matrices do not say whether they are to be translated."""
    if isinstance(model, Mapping) or is_matrix(model):
        raise TypeError(
            f"model must be a tm.Model, got {type(model).__name__}. Wrap a term that repeats in "
            "tm.Model(...), and a whole Hamiltonian in tm.FiniteModel(...)."
        )
    _checks.instance("model", model, Model)


def check_dimension(model: Model, ansatz: Ansatz) -> None:
    """Refuse a network for a lattice of another dimension."""
    if model.dimension != (dimension := lattice_of(ansatz).dimension):
        fitting = [repr(n.name) for n in NETWORKS.values() if n.dimension == model.dimension]
        raise ValueError(
            f"model is {model.dimension}D, but network {stack_of(ansatz).network.name!r} is "
            f"{dimension}D. Use the network {' or '.join(fitting)}."
        )


def with_unit_cell(model: Model, ansatz: Ansatz, quiet: bool = False) -> Ansatz:
    """Return the same family of states, with the model's lattice for its coordinates.

    Its sites are those of the model, or whole cells if it has the qubits for them.
    """
    if isinstance(model, FiniteModel):
        return _with_finite_lattice(model, ansatz)
    lattice, sites = lattice_of(ansatz), math.prod(model.cell)
    embedding, block = lattice.embedding, lattice.embedding.block
    if lattice.width == sites * model.site_qubits and max(block) == 1 < sites:
        block = model.cell
    elif lattice.width != model.site_qubits:
        blocked = f", or {sites * model.site_qubits} to block each cell" * (sites > 1)
        raise _wrong_site_qubits(model, ansatz, blocked)
    if not quiet:
        _warn_if_antiperiodic(model, ansatz)
    if embedding.shape and sites > 1:
        raise ValueError(
            "A model with a unit cell cannot go on the lattice of another, finite Hamiltonian. "
            "Pass all its terms as one operator, or use an ansatz without an embedding."
        )
    if not embedding.padded and embedding.vacancies != model.vacancies:
        raise ValueError(
            f"The ansatz has no qubits on the vacancies {embedding.vacancies}, but the model has "
            f"the vacancies {model.vacancies}. Build another with tm.fit_ansatz."
        )
    has_own_sites = sites > 1 or model._lattice.vectors
    if embedding.shape or not (has_own_sites or embedding.vacancies or embedding.vectors):
        return ansatz

    cell = [n // math.gcd(n, b) for n, b in zip(model.cell, block)]
    if not quiet and ansatz.homogeneous and any(lattice.stack.stride(n) < n for n in cell):
        warnings.warn(
            f"The layers of this ansatz do not repeat with the model's cell {model.cell}, so its "
            "states cannot follow that pattern. Use tm.fit_ansatz, or more layers of a network "
            "whose scale divides the cell.",
            stacklevel=3,
        )
    if not has_own_sites and max(block) == 1:
        return replace(ansatz, embedding=None)
    return replace(
        ansatz, embedding=Embedding.of(model._lattice, block=block, padded=embedding.padded)
    )


def _with_finite_lattice(model: FiniteModel, ansatz: Ansatz) -> Ansatz:
    """Tell an ansatz the lattice of a model, unless it knows as much."""
    lattice = lattice_of(ansatz)
    embedding, places = lattice.embedding, lattice.embedding.places
    if model._lattice == lattice.description:
        if lattice.width != model.site_qubits:
            raise _wrong_site_qubits(model, ansatz)
        return ansatz
    block = embedding.block
    if not places:
        block = (*block[:-1], ansatz.site_qubits // model.site_qubits)
        places = grid(tuple(n * b for n, b in zip(lattice.stack.size or (), block)))
    told = Embedding.of(model._lattice, block=block, places=places, padded=embedding.padded)
    return replace(ansatz, embedding=told)


def _wrong_site_qubits(model: Model, ansatz: Ansatz, alternative: str = "") -> ValueError:
    return ValueError(
        f"model has {model.levels} levels per site, but the ansatz has site_qubits="
        f"{ansatz.site_qubits}. Build it with site_qubits={model.site_qubits}{alternative}."
    )


def _warn_if_antiperiodic(model: Model, ansatz: Ansatz) -> None:
    """A hop that closes a ring lacks its string, which is −1 for an even number of particles."""
    lattice = lattice_of(ansatz)
    if not model._hops or lattice.size is None or not all(lattice.periodic or ()):
        return
    ones = ansatz.charge + (lattice.network_qubits // 2 if ansatz.symmetry == "u1" else 0)
    if ansatz.symmetry not in ("z2", "u1") or ansatz.axis != "Z" or ones % 2 == 0:
        warnings.warn(
            "On a ring, the fermions of a tm.Model have antiperiodic boundaries if their number is "
            "even, so the energy can lie below the exact periodic one. For periodic fermions, pass "
            "the whole Hamiltonian with its closing hop to tm.solve or tm.FiniteModel.",
            stacklevel=4,
        )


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


def _from_operator(operator: Any, lattice: UserLattice) -> FiniteModel:
    if lattice.size is None:
        raise TypeError(
            "model must be a tm.Model on an infinite lattice, got a bare operator. Wrap one "
            "term in tm.Model(...). For a whole Hamiltonian, give the ansatz a size, or use "
            "tm.fit_ansatz."
        )
    count, labels = lattice.qubit_count, lattice.embedding.labels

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
    levels = 2**lattice.width
    terms, strings = read_terms(operator, number, lattice.description, levels)
    return FiniteModel.from_terms(terms, strings, levels, lattice.description)


def _on_lattice(model: FiniteModel, ansatz: Ansatz) -> FiniteModel:
    """Return a model on the lattice of an ansatz; or as it is, if it knows its lattice better."""
    lattice = lattice_of(ansatz)
    description, is_fitted = lattice.description, bool(lattice.embedding.shape)
    if model._lattice == description:
        return model
    qubits = model._site_count * model.site_qubits
    if lattice.size is None or lattice.qubit_count != qubits:
        raise ValueError(
            f"model is for size {model.size}, but the ansatz is for "
            f"{lattice.size or 'the infinite lattice'}. A state serves one lattice only, so solve "
            "each on its own, without an ansatz or with one from tm.fit_ansatz."
        )
    if ansatz.site_qubits % model.site_qubits or (is_fitted and lattice.width != model.site_qubits):
        raise _wrong_site_qubits(model, ansatz)
    if is_fitted and model.labels != description.labels:
        raise ValueError("model has other wires than the ansatz. Use tm.fit_ansatz.")
    return model._on(description) if is_fitted and not model._lattice.vectors else model


def _check_particles(model: FiniteModel, ansatz: Ansatz) -> None:
    if model.particles is None:
        return
    count, lattice = model._site_count, lattice_of(ansatz)
    ones = {"u1": count // 2 + ansatz.charge, "su2": int(count / 2 - ansatz.charge)}
    is_padded = lattice.network_qubits > lattice.qubit_count
    if ansatz.symmetry == "su2" and ones["su2"] != model.particles:
        spin = count / 2 - model.particles
        remedy = f"Pass charge={spin:g}, or use" if spin >= 0 else "Use"
        raise ValueError(
            f"particles={model.particles} means Sᶻ = {spin:g}, but symmetry='su2' with charge="
            f"{ansatz.charge} has Sᶻ = {count / 2 - ones['su2']:g}. {remedy} symmetry='u1'."
        )
    if ones.get(ansatz.symmetry or "") != model.particles or ansatz.axis != "Z" or is_padded:
        raise ValueError(
            f"particles={model.particles} needs an ansatz with symmetry='u1', charge="
            f"{model.particles - count // 2} and no idle qubits, got symmetry={ansatz.symmetry!r} "
            f"and charge={ansatz.charge}. Use tm.fit_ansatz(model, ansatz), or no ansatz."
        )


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
