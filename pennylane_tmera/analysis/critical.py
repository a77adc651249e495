"""The conformal data of a scale-invariant state."""

import math
import warnings
from typing import Any

import numpy as np

from .. import _checks
from .._limits import Limits
from ..ansatz.ansatz import Ansatz, parametrisation_of
from ..ansatz.layout import Layout
from ..contraction.engine import STATES, Task, check_memory
from ..contraction.operators.ascend import Ascent
from ..contraction.schmidt import probabilities
from ..contraction.spectrum import Spectrum
from ..contraction.steady_state import SteadyStates
from ..geometry.cones import Block, closed_stage
from ..geometry.network import grid, shift
from .entanglement import renyi_entropy
from .fusion import coefficients

#: No unitary conformal theory has c between 0 and ½. Good states of the Ising chain give over this.
_LEAST_CHARGE = 0.45
#: A second dimension this close to the identity's means a second steady state.
_LEAST_DIMENSION = 0.02
#: Modular invariance keeps the lowest dimension above 0 below c/6 plus about this.
_MOST_EXCESS = 0.5


def scaling_dimensions(
    ansatz: Ansatz,
    weights: Any,
    count: int = 6,
    *,
    charge: int | None = None,
    max_memory: float = Limits.max_memory,
) -> np.ndarray:
    """Return the lowest scaling dimensions in ascending order, the identity's 0 first.

    The repeated layer multiplies an operator of dimension Δ by scale^(−Δ). This takes the widest
    block of sites that the layer maps onto itself, and the mean of the maps that do so.

    Args:
        ansatz: A family of states with ``scale_invariant=True``.
        weights: The member of the family.
        count: How many dimensions.
        charge: With a ``symmetry``, take only the operators that add this charge to a state. The
            identity is among those of charge 0. The default takes all.
        max_memory: The bytes beyond which the contraction is refused.

    Example:
        >>> ansatz = tm.Ansatz(layers=2, bond_qubits=2, gates="full", scale_invariant=True)
        >>> weights = tm.solve(tm.models.ising(), ansatz, max_iterations=40).weights
        >>> print(f"{tm.scaling_dimensions(ansatz, weights)[1]:.1f}")  # The spin has 1/8.
        0.1
    """
    count = _checks.integer("count", count)
    layout, steady = _repeated_layer(ansatz, weights, Limits(max_memory))
    spectrum = _spectrum(layout, steady)
    sectors = spectrum.sectors
    if charge is not None:
        if ansatz.symmetry is None:
            raise ValueError(
                "charge needs an ansatz with a symmetry. Solve with symmetry='z2' or 'u1'."
            )
        sectors = [_checks.integer("charge", charge, sectors[0], sectors[-1])]
    dimensions = _dimensions(spectrum.leading_moduli(sectors, count), layout)
    _judge(dimensions[int(0 in sectors)], charge is None, layout, steady)
    return dimensions[:count]


def central_charge(ansatz: Ansatz, weights: Any, *, max_memory: float = Limits.max_memory) -> float:
    """Estimate the central charge c of a scale-invariant chain.

    A block of length l has the entropy (c/3)·ln l plus a constant. This compares two sites with
    one site in the steady state of the repeated layer, averaged over the unit cell. Like
    :func:`scaling_dimensions`, it warns of a state that no critical chain could have.

    Example:
        >>> ansatz = tm.Ansatz(layers=2, bond_qubits=2, gates="full", scale_invariant=True)
        >>> weights = tm.solve(tm.models.ising(), ansatz, max_iterations=40).weights
        >>> round(tm.central_charge(ansatz, weights), 1)
        0.5
    """
    layout, steady = _repeated_layer(ansatz, weights, Limits(max_memory))
    if ansatz.dimension != 1:
        raise ValueError("A central charge needs a chain, got a 2D network.")
    return _central_charge(layout, steady)


def ope_coefficients(
    ansatz: Ansatz, weights: Any, count: int = 3, *, max_memory: float = Limits.max_memory
) -> np.ndarray:
    """Estimate the coefficients C[a, b, c] of the operator product expansion of a critical chain.

    The operators are those of :func:`scaling_dimensions`, in its order. Each is Hermitian and has
    ⟨φ(0) φ(r)⟩ = r^(−2Δ), and C follows from three of them side by side, as in Pfeifer, Evenbly
    and Vidal, arXiv:0810.0580. That holds for primary operators without spin; the entries of the
    others mean nothing. The sign of φ_c makes its largest C[a, a, c] positive.

    Args:
        ansatz: A family of states with ``scale_invariant=True``.
        weights: The member of the family.
        count: How many operators, the identity first.
        max_memory: The bytes beyond which the contraction is refused.

    Notes:
        Since the operators are Hermitian, a pair of opposite U(1) charges appears as its real and
        imaginary part.

    Example:
        >>> ansatz = tm.Ansatz("ternary", 3, 2, gates="full", scale_invariant=True, real=True)
        >>> result = tm.solve(tm.models.ising(), ansatz, max_iterations=100)
        >>> float(tm.ope_coefficients(ansatz, result.weights)[1, 1, 2].round(1))
        0.5
    """
    count, limits = _checks.integer("count", count), Limits(max_memory)
    layout, steady = _repeated_layer(ansatz, weights, limits)
    if ansatz.dimension != 1:
        raise ValueError("OPE coefficients need a chain, got a 2D network.")
    spectrum = _spectrum(layout, steady)
    moduli, operators = zip(*spectrum.leading_operators(max(count, 2)))
    dimensions = _dimensions(np.array(moduli), layout)
    _judge(dimensions[1], True, layout, steady)
    ascent = Ascent(parametrisation_of(ansatz), weights, None, limits)
    return coefficients(ascent, spectrum.block.sites, operators[1:count], dimensions[1:count])


def dimensions_by_charge(
    ansatz: Ansatz, weights: Any, count: int, most: int
) -> dict[int, np.ndarray]:
    """Return up to ``count`` dimensions for each charge from −``most`` to ``most``."""
    count = _checks.integer("count", count)
    layout, steady = _repeated_layer(ansatz, weights, Limits())
    spectrum = _spectrum(layout, steady)
    return {
        q: _dimensions(spectrum.leading_moduli([q], min(count, spectrum.most([q]))), layout)[:count]
        for q in spectrum.sectors
        if abs(q) <= most
    }


def _spectrum(layout: Layout, steady: SteadyStates) -> Spectrum:
    return Spectrum(*steady.plan(_bonds(layout)), closed_stage(layout.stack, _bonds(layout)))


def _dimensions(moduli: np.ndarray, layout: Layout) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return abs(np.log(moduli)) / math.log(layout.stack.network.scale)


def _judge(lowest: float, of_all: bool, layout: Layout, steady: SteadyStates) -> None:
    """Warn if the lowest dimension above 0, of all sectors or of one, cannot be right."""
    if lowest < _LEAST_DIMENSION:
        _distrust(f"its second scaling dimension is {lowest:.2g}")
    elif layout.stack.network.dimension == 1:
        central = _central_charge(layout, steady)
        if of_all and central >= _LEAST_CHARGE and lowest > central / 6 + _MOST_EXCESS:
            _distrust(f"no theory with c = {central:.2f} has a lowest dimension of {lowest:.2f}")


def _central_charge(layout: Layout, steady: SteadyStates) -> float:
    pairs, side = steady(_bonds(layout)), 2 ** layout.qubits[-1]
    singles = [np.einsum("ikjk->ij", pair.reshape((side,) * 4)) for pair in pairs]
    two, one = ([renyi_entropy(probabilities(s)) for s in states] for states in (pairs, singles))
    gain = np.mean(two) - np.mean(one)
    if (charge := float(3 * gain / math.log(2))) < _LEAST_CHARGE:
        _distrust(f"its central charge is {charge:.2f}, and that of a critical chain is ½ or more")
    return charge


def _distrust(reason: str) -> None:
    warnings.warn(
        f"The conformal data of this state cannot be trusted: {reason}. The model may have a gap, "
        "or the state may break its symmetry. Solve with more bond_qubits, or with symmetry=.",
        stacklevel=4,
    )


def _bonds(layout: Layout) -> list[Block]:
    network = layout.stack.network
    bond = grid((1,) * (network.dimension - 1) + (2,))
    offsets = grid((network.cell,) * network.dimension)
    return [Block(tuple(shift(site, offset) for site in bond), True) for offset in offsets]


def _repeated_layer(ansatz: Ansatz, weights: Any, limits: Limits) -> tuple[Layout, SteadyStates]:
    _checks.instance("ansatz", ansatz, Ansatz)
    if not ansatz.scale_invariant:
        raise ValueError(
            "Conformal data come from a layer that repeats. Solve with an ansatz that has "
            "scale_invariant=True."
        )
    parametrisation = parametrisation_of(ansatz)
    gates, bonds = (
        parametrisation.matrices(parametrisation.check(weights)),
        _bonds(parametrisation.layout),
    )
    check_memory(Task(parametrisation.layout, tuple(bonds), STATES, complex), limits)
    return parametrisation.layout, SteadyStates(parametrisation.layout, gates, None, limits)
