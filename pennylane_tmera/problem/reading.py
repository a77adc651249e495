"""Read the sites and the observables that a user names, and put them on the network."""

import warnings
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from .. import _checks
from ..ansatz.ansatz import Ansatz, stack_of
from ..geometry.cones import Block
from ..geometry.network import Site, Sites
from ..models.operators import is_matrix, is_operator
from ..models.terms import Terms, check_size, embed, hermitian
from .coordinates import HeldSites, UserLattice, lattice_of, read_lattice_sites
from .operator_products import OperatorProduct, read_products, sites_of
from .placement import Observable, energy_observable, mean_observable
from .translates import translates


def read_sites(labels: Any, ansatz: Ansatz, level: int = 0) -> Sites:
    """Return distinct sites of one level of the network itself as coordinates."""
    return read_lattice_sites(labels, ansatz.dimension, stack_of(ansatz).level(level))


def read_selection(labels: Any, ansatz: Ansatz) -> HeldSites:
    """Return where the network holds some sites of the user's lattice."""
    lattice = lattice_of(ansatz)
    return lattice.selection(lattice.sites(labels))


def dense_terms(products: Sequence[OperatorProduct], lattice: UserLattice) -> Terms:
    """Add up words into Hermitian matrices on sorted sites of the network."""
    terms: Terms = {}
    scale = 0.0
    for product in products:
        sites, matrix = _dense(product, lattice)
        terms[sites], scale = terms.get(sites, 0) + matrix, max(scale, abs(matrix).max())
    return {sites: hermitian(m, "observable", scale) for sites, m in terms.items()}


def local_observable(observable: Any, ansatz: Ansatz, average: Any) -> Observable:
    """Return a user's observable, as one term unless it is the mean over translates."""
    lattice, side = lattice_of(ansatz), 2**ansatz.site_qubits
    if _checks.flag("average", average):
        return placed_observable(observable, lattice, True, lattice.periodic or True)
    terms = dense_terms(read_products(observable, lattice), lattice)
    sites = tuple(sorted({site for support in terms for site in support}))
    check_size(len(sites), side)
    return {
        Block(sites, False): np.sum([embed(m, s, sites, side) for s, m in terms.items()], axis=0)
    }


def placed_observable(
    observable: Any, lattice: UserLattice, average: bool, periodic: Any
) -> Observable:
    """Return a user's observable at its place, or in the mean over its translates."""
    products = read_products(observable, lattice)

    def translate(offset: Site) -> Terms:
        return dense_terms([product.shifted(offset, lattice) for product in products], lattice)

    offsets, stride = translates(sites_of(products), lattice, average, periodic, products)
    return mean_observable(translate, offsets, stride, lattice)


def measured_observable(model: Any, ansatz: Ansatz, translated: Any, periodic: Any) -> Observable:
    """Return the energy per site of a model, or an observable that stands in its place."""
    lattice = lattice_of(ansatz)
    if isinstance(model, Mapping) or is_matrix(model) or is_operator(model):
        if translated is not None:
            return placed_observable(
                model, lattice, _checks.flag("translates", translated), periodic
            )
        if not is_operator(model) or lattice.size is None:
            return placed_observable(model, lattice, True, periodic)
        count = lattice.qubit_count // lattice.width
        if 2 * len(sites_of(read_products(model, lattice))) <= count:
            warnings.warn(
                f"On a finite lattice an operator counts as a Hamiltonian, so its value is divided "
                f"by the {count} sites. For an observable, pass translates=False to measure it at "
                "its place, or translates=True for the mean over all places.",
                stacklevel=3,
            )
    if translated is not None or periodic is not None:
        raise ValueError(
            "translates and periodic say where to measure an observable, but this is a "
            "Hamiltonian. Leave them out, or pass an operator with translates=True or False."
        )
    try:
        return energy_observable(model, ansatz)
    except ValueError as error:
        if is_operator(model):
            error.add_note(
                "On a finite lattice an operator counts as a Hamiltonian. If this one is an "
                "observable, pass translates=False, or translates=True for its mean."
            )
        raise


def _dense(product: OperatorProduct, lattice: UserLattice) -> tuple[Sites, np.ndarray]:
    factors, side = product.on_network(lattice), 2**lattice.network_width
    covered = [site for sites, _ in factors for site in sites]
    if len(factors) > 1:
        check_size(len(covered), side)
    matrix = reduce(np.kron, [matrix for _, matrix in factors])
    return tuple(sorted(covered)), embed(matrix, covered, sorted(covered), side)
