"""The static structure factor: the Fourier transform of a connected correlator."""

import itertools
import math
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .. import _checks
from .._limits import Limits
from ..ansatz.ansatz import Ansatz, parametrisation_of
from ..contraction.operators.ascend import Ascent
from ..geometry.network import Site, moved
from ..noise.rates import Noise
from ..problem.coordinates import UserLattice, lattice_of
from ..problem.operator_products import OperatorProduct, read_products, sites_of
from ..problem.translates import closed_axes, share_inside
from .observables import two_point

#: The default cutoff goes no further than this, by the dimension of the lattice.
_FURTHEST = {1: 32, 2: 4, 3: 4}
#: A tail below this share of the largest term is not worth a warning.
_NEGLIGIBLE = 1e-6


class StructureFactor(np.ndarray):
    """An array with a value for each momentum, which knows where its sum was cut off.

    Attributes:
        cutoff: The largest distance along an axis that the sum took in.
        tail: The size of the terms at the last two distances; 0 if no term was left out.
    """

    cutoff: int | None = None
    tail: float | None = None

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        """Let what is computed from it be a plain array or number."""
        return np.asarray(array)[()]

    def __repr__(self) -> str:
        if self.cutoff is None:
            return repr(np.asarray(self))
        return f"StructureFactor({self}, cutoff={self.cutoff}, tail={self.tail:.2g})"


def structure_factor(
    operator: Any,
    momenta: Any,
    ansatz: Ansatz,
    weights: Any,
    *,
    cutoff: int | None = None,
    connected: bool = True,
    periodic: Any = None,
    noise: Noise | None = None,
    max_memory: float = Limits.max_memory,
) -> StructureFactor:
    """Return S(k) = Σ_r exp(−ik·r) ⟨O₀† O_r⟩, in the mean over all sites as the origin.

    Args:
        operator: O, as in :func:`correlator`. ``qml.FermiA(0)`` gives the occupation n(k).
        momenta: Numbers on a chain, pairs on a plane, in radians per unit of length. A
            named lattice has bonds of length 1, and one of ``qml.spin`` has its own positions.
        ansatz: The family of states.
        weights: The member of the family.
        cutoff: The largest distance along an axis to take in. The default goes on until the
            lattice or the correlations end, but no further than 32 on a chain and 4 on a plane.
            It warns if that is too early.
        connected: Whether to subtract ⟨O₀†⟩⟨O_r⟩. Without that, order gives peaks that grow with
            the cutoff.
        periodic: Whether a finite lattice has periodic boundaries, as in :func:`expval`.
        noise: The machine that prepares and measures the state.
        max_memory: The bytes beyond which the contraction is refused.

    Returns:
        An array, with the attributes ``cutoff`` and ``tail``.

    Notes:
        Both sites of a pair run over all sublattices, and the phase uses their positions in space,
        not those of their unit cells. So S(k) is per site, and need not repeat with the first
        Brillouin zone. The x axis of a named lattice's grid points along the first component of k.
        On a lattice of ``qml.spin``, an operator on one site keeps its orbital, and an operator on
        several sites moves by whole unit cells.

        Each distance costs one correlator, and further momenta cost nothing.

    Example:
        >>> ansatz = tm.Ansatz("binary", layers=1, bond_qubits=1)
        >>> tm.structure_factor(qml.X(0), [0, np.pi], ansatz, ansatz.init(scale=0))
        StructureFactor([1. 1.], cutoff=3, tail=0)
    """
    lattice, connected = lattice_of(ansatz), _checks.flag("connected", connected)
    summands, momenta = read_products(operator, lattice), _momenta(momenta, lattice.dimension)
    lattice.check_certain("A momentum", positions=True)
    closed = closed_axes(periodic, lattice)
    ends = _last_distances(summands, lattice, closed, connected)
    most = _FURTHEST[lattice.dimension] if cutoff is None else _checks.integer("cutoff", cutoff, 0)
    # On a lattice of qml.spin the cutoff counts unit cells, as distances do.
    units = lattice.cell if lattice.embedding.shape else (1,) * lattice.dimension
    reach = [int(min(end, (most + 1) * unit - 1)) for end, unit in zip(ends, units)]
    ascent = Ascent(parametrisation_of(ansatz), weights, noise, Limits(max_memory))

    sites, steps = sites_of(summands), _steps(summands, lattice)
    position, has_vacancies = lattice.description.position, bool(lattice.embedding.vacancies)
    origins = [
        origin
        for origin in itertools.product(*map(range, (0,) * len(steps), lattice.cell, steps))
        if not lattice.vacant(moved(sites, origin))
    ]
    total = np.zeros(momenta.shape[:-1])
    terms: dict[Site, complex] = {}
    for (distance, weight), origin in itertools.product(
        _half_space(reach, steps, lattice, closed), origins
    ):
        near = moved(sites, origin)
        far = moved(near, distance)
        share = share_inside(near + far, lattice, periodic) * weight / len(origins)
        if not share or (has_vacancies and lattice.vacant(far)):
            continue
        shifted = [summand.shifted(origin, lattice) for summand in summands]
        adjoint = [summand.adjoint() for summand in shifted]
        value = two_point(ascent, lattice, adjoint, shifted, distance, True, connected, periodic)
        terms[distance] = terms.get(distance, 0) + share * value
        phases = np.exp(-1j * momenta @ (position(far[0]) - position(near[0])))
        total = total + (phases * share * value).real

    def length(distance: Sequence[float]) -> float:
        return max(abs(x) // unit for x, unit in zip(distance, units))

    values = np.asarray(total).view(StructureFactor)
    last = (abs(value) for distance, value in terms.items() if length(distance) >= most - 1)
    is_cut = any(end > furthest for end, furthest in zip(ends, reach))
    values.cutoff, values.tail = int(length(reach)), float(sum(last)) * is_cut
    if cutoff is None and values.tail > _NEGLIGIBLE * max(map(abs, terms.values())):
        warnings.warn(
            f"The structure factor is cut off at distance {most}, where its last terms still add "
            f"up to {values.tail:.1e}. Raise cutoff, or pass cutoff={most} to accept that.",
            stacklevel=2,
        )
    return values


def _steps(summands: Sequence[OperatorProduct], lattice: UserLattice) -> Site:
    """Return the shifts along each axis that take an operator to the next place of its kind.

    On a lattice of ``qml.spin`` that is the next site, or the next cell if it spans several sites.
    """
    ones, orbitals = (1,) * lattice.dimension, lattice.description.orbitals
    if not lattice.embedding.shape:
        return ones
    positions = {(*site[:-1], site[-1] // orbitals) for site in sites_of(summands)}
    return (*ones[1:], orbitals) if len(positions) == 1 else lattice.cell


def _momenta(given: Any, dimension: int) -> np.ndarray:
    """Return the momenta with a last axis for their components."""
    momenta = np.asarray(given)
    momenta = momenta[..., None] if dimension == 1 else momenta
    numbers = momenta.dtype.kind in "iuf" and np.isfinite(momenta).all()
    if not numbers or momenta.shape[-1:] != (dimension,):
        form = "real numbers on a chain" if dimension == 1 else "pairs (kx, ky) on a plane"
        form = "triples (kx, ky, kz) on this lattice" if dimension == 3 else form
        raise ValueError(f"momenta must be {form}, got {given!r}.")
    return momenta


def _last_distances(
    summands: Sequence[OperatorProduct],
    lattice: UserLattice,
    closed: Sequence[bool],
    connected: bool,
) -> list[float]:
    """Return the distance along each axis beyond which no term is left."""
    ends: list[float] = [math.inf] * lattice.dimension
    if lattice.size:
        ends = [n // 2 if ring else n - 1 for n, ring in zip(lattice.size, closed)]
    odd = any(summand.ladders % 2 for summand in summands)
    stack = lattice.stack
    if not connected or odd or stack.repeating or stack.outline or lattice.embedding.shape:
        return ends
    # Operators that share no tensor are not correlated. Tensors join even the ends that are open.
    axes = zip(zip(*sites_of(summands)), lattice.embedding.block, closed)
    for axis, (xs, block, ring) in enumerate(axes):
        if ring or not lattice.size:
            ends[axis] = min(ends[axis], block * lattice.stack.reach - 1 + max(xs) - min(xs))
    return ends


def _half_space(
    reach: Sequence[int], steps: Site, lattice: UserLattice, closed: Sequence[bool]
) -> Iterator[tuple[Site, float]]:
    """Yield each distance for itself and its opposite, whose term is the conjugate."""
    for distance in itertools.product(
        *(range(-(n // s) * s, n + 1, s) for n, s in zip(reach, steps))
    ):
        if distance >= (0,) * len(reach):
            # Half way round a ring, both directions lead to the same site.
            axes = zip(distance, lattice.size or (), closed)
            halves = sum(ring and 2 * abs(x) == n for x, n, ring in axes)
            yield distance, (1 + any(distance)) / 2**halves
