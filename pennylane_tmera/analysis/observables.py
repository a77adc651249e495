"""Expectation values, correlators and reduced states."""

import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .. import _checks
from .._limits import Limits
from ..ansatz.ansatz import Ansatz, parametrisation_of
from ..contraction.energy import reduced_states
from ..contraction.operators.ascend import Ascent
from ..contraction.operators.disconnected import disconnected
from ..geometry.cones import Block
from ..geometry.network import Site, Sites, moved
from ..models.terms import check_size
from ..noise.rates import Noise
from ..problem.coordinates import UserLattice, lattice_of
from ..problem.operator_products import OperatorProduct, read_products, sites_of
from ..problem.translates import Translates, translates
from .factoring import is_hermitian, products_of


def expval(
    observable: Any,
    ansatz: Ansatz,
    weights: Any,
    average: bool = False,
    *,
    periodic: Any = None,
    noise: Noise | None = None,
    max_memory: float = Limits.max_memory,
) -> float:
    """Return the exact expectation value of a Hermitian sum of products, on any sites.

    Args:
        observable: A PennyLane operator on qubits or fermions, whose wires are lattice sites. Or a
            dictionary from tuples of sites to a matrix on them, or to one matrix for each.
        ansatz: The family of states.
        weights: The member of the family.
        average: Whether to take the mean over all translates by whole unit cells.
        periodic: Whether a finite lattice has periodic boundaries, or one such flag per axis. On
            an open axis, the mean leaves out the translates that would wrap round. The default is
            that of the model which the ansatz was fitted to. Otherwise it is ``True``, with a
            warning where a heterogeneous state makes that doubtful.
        noise: The machine that prepares and measures the state. The default is a perfect one.
        max_memory: The bytes beyond which the contraction is refused.

    Notes:
        A matrix that lacks some of a site's levels is padded with zeros, with a warning. The ansatz
        of a result knows the ``levels`` of its model.

        A string spans about log₂ of its length in layers, and its mean costs one contraction for
        each of about as many translates as it has sites. Two distant factors ascend separately, so
        any distance is allowed. Their mean takes time linear in the distance up to a few hundred
        sites, and logarithmic beyond, where it needs χ⁸ memory. On a scale-invariant state at q =
        3, expect many seconds for each distance.

    Example:
        >>> ansatz = tm.Ansatz(layers=30)
        >>> round(tm.expval(qml.Z(0) @ qml.Z(10**9), ansatz, ansatz.init(scale=0)), 12)
        1.0
    """
    lattice = lattice_of(ansatz)
    terms = read_products(observable, lattice)
    if not is_hermitian(terms, lattice):
        raise ValueError(
            "observable must be Hermitian, but differs from its adjoint. Add the adjoint, or check "
            "for a missing factor of i. tm.correlator takes operators that are not."
        )
    offsets, stride = translates(sites_of(terms), lattice, average, periodic, terms)
    ascent = Ascent(parametrisation_of(ansatz), weights, noise, Limits(max_memory))
    return float(ascent.value(products_of(terms, offsets, lattice), stride).real)


def correlator(
    operator: Any,
    distances: Iterable[Any],
    ansatz: Ansatz,
    weights: Any,
    average: bool = True,
    *,
    second: Any = None,
    connected: bool = False,
    periodic: Any = None,
    noise: Noise | None = None,
    max_memory: float = Limits.max_memory,
) -> np.ndarray:
    """Return ⟨a₀ b_r⟩ for each distance r: real if a, b and their products are Hermitian.

    Args:
        operator: a, in any form that :func:`expval` takes. It need not be Hermitian.
        distances: How far b is moved: integers on a chain, pairs on a plane. They may be 0 or
            negative, and b may overlap a. On the ``lattice`` of a :class:`FiniteModel` they count
            unit cells.
        ansatz: The family of states.
        weights: The member of the family.
        average: Whether to take the mean over all translates by whole unit cells.
        second: b, before it is moved. The default is a.
        connected: Whether to subtract ⟨a₀⟩⟨b_r⟩, at each place before the mean is taken.
        periodic: Whether a finite lattice has periodic boundaries, as in :func:`expval`.
        noise: The machine that prepares and measures the state.
        max_memory: The bytes beyond which the contraction is refused.

    Notes:
        Fermi operators get their Jordan–Wigner string in the order of the orbitals. On a ring, the
        sign of a pair that wraps round the end therefore depends on the boundary condition.
        ``periodic=False`` leaves such pairs out, which suits every boundary. Unless the ansatz was
        fitted to a whole Hamiltonian, you get a warning until you pass ``periodic``.

    Example:
        >>> ansatz = tm.Ansatz(layers=2, bond_qubits=1)
        >>> vacuum = ansatz.init(scale=0)
        >>> green = tm.correlator(qml.FermiA(0), [0, 1, -5], ansatz, vacuum, second=qml.FermiC(0))
        >>> abs(green).round(9)
        array([1., 0., 0.])
    """
    lattice, connected = lattice_of(ansatz), _checks.flag("connected", connected)
    first = read_products(operator, lattice)
    other = first if second is None else read_products(second, lattice)
    if not isinstance(distances, Iterable):
        raise TypeError(f"distances must be a list, got {distances!r}. Write [{distances!r}].")
    shifts = [_distance(distance, sites_of(other), lattice) for distance in distances]
    ascent = Ascent(parametrisation_of(ansatz), weights, noise, Limits(max_memory))
    real = all(len(_even(x)) == len(x) and is_hermitian(x, lattice) for x in (first, other))
    values = []
    for shift in shifts:
        values.append(two_point(ascent, lattice, first, other, shift, average, connected, periodic))
        real = real and _is_hermitian_product(first, other, shift, lattice)
    return np.real(values) if real else np.array(values, complex)


def two_point(
    ascent: Ascent,
    lattice: UserLattice,
    first: Sequence[OperatorProduct],
    second: Sequence[OperatorProduct],
    shift: Site,
    average: Any,
    connected: bool,
    periodic: Any,
) -> complex:
    """Return one value of a correlator. An odd Fermi operator alone has the value 0."""
    terms = _times(first, second, shift, lattice)
    reach = sites_of(first) + moved(sites_of(second), shift)
    offsets, stride = translates(reach, lattice, average, periodic, terms)
    value = ascent.value(products_of(terms, offsets, lattice), stride)
    sides = _even(first), [term.shifted(shift, lattice) for term in _even(second)]
    for offset in offsets if connected else ():
        a, b = (products_of(side, (offset,), lattice) for side in sides)
        value -= disconnected(ascent, a, b, stride) / len(offsets)
    return value


def density_matrix(
    sites: Any,
    ansatz: Ansatz,
    weights: Any,
    average: bool = False,
    *,
    periodic: Any = None,
    noise: Noise | None = None,
    max_memory: float = Limits.max_memory,
) -> np.ndarray:
    """Return the reduced state of a few sites, with the first the most significant.

    The arguments are as in :func:`expval`. A site of spin 1 has four levels here, the last unused.

    Example:
        >>> ansatz = tm.Ansatz(layers=2, bond_qubits=1)
        >>> tm.density_matrix([3], ansatz, ansatz.init(scale=0)).real.round(9)
        array([[1., 0.],
               [0., 0.]])
    """
    lattice = lattice_of(ansatz)
    sites = lattice.sites(sites)
    lattice.warn_if_strings_cross(sites)
    places = translates(sites, lattice, average, periodic)
    return mean_state(sites, places, ansatz, weights, noise, Limits(max_memory))


def mean_state(
    sites: Sites,
    places: Translates,
    ansatz: Ansatz,
    weights: Any,
    noise: Noise | None,
    limits: Limits,
) -> np.ndarray:
    """Return the reduced state of some of the user's sites, in the mean over some translates."""
    lattice, (offsets, stride) = lattice_of(ansatz), places
    check_size(len(sites), 2**lattice.width)
    held = [lattice.selection(moved(sites, offset, lattice.size)) for offset in offsets]
    check_size(max(len(placed.sites) for placed in held), 2**lattice.network_width)
    blocks = [Block(placed.sites, stride) for placed in held]
    states = reduced_states(
        dict.fromkeys(blocks), parametrisation_of(ansatz), weights, noise, limits
    )
    return np.mean([_keeping(states[b], placed.qubits) for b, placed in zip(blocks, held)], axis=0)


def _keeping(state: np.ndarray, qubits: Sequence[int]) -> np.ndarray:
    """Trace out all but some qubits, and put those in order."""
    count = len(state).bit_length() - 1
    order = [*qubits, *(k for k in range(count) if k not in qubits)]
    turned = state.reshape((2,) * 2 * count).transpose([*order, *(count + k for k in order)])
    return np.einsum("ikjk->ij", turned.reshape((2 ** len(qubits), 2 ** (count - len(qubits))) * 2))


def _distance(distance: Any, sites: Sites, lattice: UserLattice) -> Site:
    """Return a distance in coordinates. On a lattice of ``qml.spin`` the user counts unit cells."""
    description = lattice.description
    shift = (
        tuple(_checks.site(x)[0] for x in distance) if np.ndim(distance) else _checks.site(distance)
    )
    if any(shift):
        lattice.check_certain("A distance")
    if lattice.embedding.shape and description.vectors:
        shift = tuple(x * n for x, n in zip(shift, lattice.cell)) + shift[lattice.dimension :]
    elif lattice.embedding.shape and lattice.embedding.shape[1:] == (2,) and len(shift) == 1:
        rungs, odd = divmod(shift[0], 2)  # A ladder also counts its wires.
        shift = shift if odd else (rungs, 0)
    if len(shift) != lattice.dimension:
        raise ValueError(
            f"distances must be {lattice.dimension}D like the lattice, got {distance!r}."
        )
    if description.vacancies and lattice.vacant(moved(sites, shift)):
        raise ValueError(f"The distance {distance!r} leads to a vacancy of this lattice.")
    return shift


def _is_hermitian_product(
    first: Sequence[OperatorProduct],
    second: Sequence[OperatorProduct],
    shift: Site,
    lattice: UserLattice,
) -> bool:
    """Check a product at a place where it falls on no vacancy."""
    terms = _times(first, second, shift, lattice)
    if lattice.embedding.holes:
        offsets = translates(sites_of(terms), lattice, True, True).offsets
        terms = [term.shifted(offsets[0], lattice) for term in terms]
    return is_hermitian(terms, lattice)


def _times(
    first: Sequence[OperatorProduct],
    second: Sequence[OperatorProduct],
    shift: Site,
    lattice: UserLattice,
) -> list[OperatorProduct]:
    return [a.times(b.shifted(shift, lattice)) for a, b in itertools.product(first, second)]


def _even(terms: Sequence[OperatorProduct]) -> list[OperatorProduct]:
    return [term for term in terms if not term.ladders % 2]
