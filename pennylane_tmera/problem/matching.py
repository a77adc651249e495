"""Match a model with an ansatz, or refuse the pair."""

import math
import warnings
from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any

from .. import _checks
from ..ansatz.ansatz import Ansatz, stack_of
from ..ansatz.symmetry.group import Symmetry
from ..geometry.catalogue import NETWORKS
from ..geometry.embedding import Embedding
from ..geometry.network import grid
from ..models.finite import FiniteModel, read_terms
from ..models.model import Model
from ..models.operators import is_matrix, is_operator, read_operator
from .conservation import check_conserved
from .coordinates import UserLattice, lattice_of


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
    has_geometry = sites > 1 or model._lattice.vectors
    if embedding.shape or not (has_geometry or embedding.vacancies or embedding.vectors):
        return ansatz

    cell = [n // math.gcd(n, b) for n, b in zip(model.cell, block)]
    if not quiet and ansatz.homogeneous and any(lattice.stack.stride(n) < n for n in cell):
        warnings.warn(
            f"The layers of this ansatz do not repeat with the model's cell {model.cell}, so its "
            "states cannot follow that pattern. Use tm.fit_ansatz, or more layers of a network "
            "whose scale divides the cell.",
            stacklevel=3,
        )
    if not has_geometry and max(block) == 1:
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
    embedding = Embedding.of(model._lattice, block=block, places=places, padded=embedding.padded)
    return replace(ansatz, embedding=embedding)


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
