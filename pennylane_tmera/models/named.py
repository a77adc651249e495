"""The named models.

A spin model takes a ``lattice``: ``"chain"``, ``"ladder"``, ``"square"``, ``"triangle"``,
``"honeycomb"`` or ``"kagome"``. ``dimension=2`` alone means the square.
"""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np

from .. import _checks
from . import exact
from .fermions import PARITY
from .model import Model
from .neighbours import LATTICES

#: What people also call the lattices.
_SYNONYMS = {"triangular": "triangle", "hexagonal": "honeycomb", "kagomé": "kagome"}


def ising(g: float = 1.0, dimension: int | None = None, *, lattice: str | None = None) -> Model:
    """The transverse-field Ising model −Σ XX + g Σ Z, in Pauli matrices: Eq. (4).

    The chain is critical at g = 1, the square lattice at g ≈ 3.044.

    Example:
        >>> round(tm.models.ising(g=1).exact_energy_density, 6)
        -1.27324
    """
    g, lattice = _checks.real("g", g), _lattice(lattice, dimension)
    x, _, z = 2 * _spin_operators(0.5)
    ordered = -_bonds_per_site(lattice) if g == 0 else None
    energy = exact.ising_chain(g) if lattice == "chain" else ordered
    return _model("ising", {"g": g}, lattice, energy, [-np.kron(x, x)], g * z)


def xxz(delta: float = 0.5, *, lattice: str | None = None) -> Model:
    """The spin-½ model Σ (SˣSˣ + SʸSʸ + Δ SᶻSᶻ).

    Example:
        >>> round(tm.models.xxz(delta=0.5).exact_energy_density, 6)
        -0.375
    """
    delta, lattice = _checks.real("delta", delta), _lattice(lattice)
    energy = exact.HEISENBERG[0.5, lattice] if delta == 1 else None
    if lattice == "chain":
        energy = exact.xxz_chain(delta)
    return _model("xxz", {"delta": delta}, lattice, energy, [_exchange(0.5, delta)])


def heisenberg(
    spin: float = 0.5, dimension: int | None = None, *, lattice: str | None = None
) -> Model:
    """The Heisenberg antiferromagnet Σ S·S. Spins 1 and 3/2 need ``site_qubits=2``.

    Example:
        >>> tm.models.heisenberg(lattice="kagome")
        <Model heisenberg(spin=0.5, lattice=kagome): 2D, 2 levels per site, cell 2×2>
    """
    spin, lattice = _checks.real("spin", spin), _lattice(lattice, dimension)
    if 2 * spin not in range(1, 16):
        raise ValueError(f"spin must be a multiple of 0.5 from 0.5 to 7.5, got {spin:g}.")
    energy = exact.HEISENBERG.get((spin, lattice))
    return _model("heisenberg", {"spin": spin}, lattice, energy, [_exchange(spin)])


def j1j2(j2: float = 0.3, dimension: int | None = None, *, lattice: str | None = None) -> Model:
    """The spin-½ Heisenberg model with a coupling ``j2`` between next-nearest neighbours.

    Example:
        >>> tm.models.j1j2(j2=0.5).exact_energy_density
        -0.375
    """
    j2, lattice = _checks.real("j2", j2), _lattice(lattice, dimension)
    # At j2 = ½ the ground state of the chain is Majumdar and Ghosh's product of singlets.
    solved = {(0.0, lattice): exact.HEISENBERG[0.5, lattice], (0.5, "chain"): -3 / 8}
    bonds = [_exchange(0.5), j2 * _exchange(0.5)]
    return _model("j1j2", {"j2": j2}, lattice, solved.get((j2, lattice)), bonds)


def bilinear_biquadratic(theta: float = math.pi / 4, *, lattice: str | None = None) -> Model:
    """The spin-1 model Σ [cos ϑ (S·S) + sin ϑ (S·S)²], Eq. (A2). It needs ``site_qubits=2``.

    Example:
        >>> tm.models.bilinear_biquadratic(theta=0).levels
        3
    """
    theta, lattice, exchange = _checks.real("theta", theta), _lattice(lattice), _exchange(1)
    bond = math.cos(theta) * exchange + math.sin(theta) * exchange @ exchange
    energy = exact.bilinear_biquadratic_chain(theta) if lattice == "chain" else None
    return _model("bilinear_biquadratic", {"theta": theta}, lattice, energy, [bond])


def potts(g: float = 1.0, *, lattice: str | None = None) -> Model:
    """The three-state Potts model −Σ (Z Z† + g X + h.c.). It needs ``site_qubits=2``.

    Z is diag(1, ω, ω²) with ω³ = 1, and X moves each level to the next. The chain is critical at
    g = 1.

    Example:
        >>> round(tm.models.potts(g=1).exact_energy_density, 6)
        -2.435991
    """
    g, lattice = _checks.real("g", g), _lattice(lattice)
    equal, shifts = np.diag(np.eye(3).ravel()), 1 - np.eye(3)
    solved = {(0.0, lattice): -2 * _bonds_per_site(lattice), (1.0, "chain"): exact.CRITICAL_POTTS}
    bond = np.eye(9) - 3 * equal  # Z Z† + h.c. is 2 for equal levels, and else −1.
    return _model("potts", {"g": g}, lattice, solved.get((g, lattice)), [bond], -g * shifts)


def hubbard(u: float = 4.0) -> Model:
    """The Hubbard chain −Σ (c†c + h.c.) + u Σ [(n↑ − ½)(n↓ − ½) + ¼]. It needs ``site_qubits=2``.

    Its ground state is half filled, and there the interaction is u Σ n↑n↓. Site j holds the
    orbitals 2j for ↑ and 2j + 1 for ↓, and the energy is per site.

    Example:
        >>> round(tm.models.hubbard(u=4).exact_energy_density, 6)
        -0.573729
    """
    u = _checks.real("u", u)
    hop = reduce(np.kron, [np.eye(2, k=-1), PARITY, np.eye(2, k=1)])
    both = np.kron(hop, np.eye(2)) + np.kron(np.eye(2), hop)
    interaction = u * (np.kron(PARITY, PARITY) + np.eye(4)) / 4
    energy = exact.hubbard_chain(u)
    model = _model("hubbard", {"u": u}, "chain", energy, [-both - both.T], interaction)
    model._hops = True
    return model


def _model(
    name: str,
    parameters: dict[str, float],
    lattice: str,
    energy: float | None,
    bonds: Sequence[np.ndarray],
    field: np.ndarray | None = None,
) -> Model:
    """Put a term on each site, and one on the bonds to first and then to second neighbours."""
    named = LATTICES[lattice]
    terms = {pair: m for order, m in enumerate(bonds, start=1) for pair in named.bonds(order)}
    terms |= {(site,): field for site in named.sites if field is not None}
    shown = [f"{key}={value:g}" for key, value in parameters.items()]
    shown += {"chain": [], "square": ["dimension=2"]}.get(lattice, [f"lattice={lattice}"])
    model = Model(
        terms,
        levels=math.isqrt(len(bonds[0])),
        cell=named.cell,
        vacancies=named.vacancies,
        name=f"{name}({', '.join(shown)})",
        exact_energy_density=energy,
    )
    model._lattice = LATTICES[lattice].lattice()
    return model


def _lattice(name: str | None, dimension: int | None = None) -> str:
    if dimension is not None:
        dimension = _checks.integer("dimension", dimension, most=2)
    if name is None:
        return "square" if dimension == 2 else "chain"
    name = _checks.choice("lattice", _SYNONYMS.get(str(name).strip().lower(), name), LATTICES)
    if dimension not in (None, len(LATTICES[name].cell)):
        raise ValueError(f"lattice={name!r} does not have dimension={dimension}. Leave that out.")
    return name


def _bonds_per_site(lattice: str) -> float:
    return len(LATTICES[lattice].bonds()) / len(LATTICES[lattice].sites)


def _spin_operators(spin: float) -> np.ndarray:
    """Return Sˣ, Sʸ and Sᶻ, with level 0 the state of highest Sᶻ."""
    m = np.arange(spin, -spin - 1, -1)
    raising = np.diag(np.sqrt(spin * (spin + 1) - m[1:] * (m[1:] + 1)), k=1)
    return np.array([(raising + raising.T) / 2, (raising - raising.T) / 2j, np.diag(m)])


def _exchange(spin: float, delta: float = 1.0) -> np.ndarray:
    x, y, z = _spin_operators(spin)
    return np.kron(x, x) + np.kron(y, y) + delta * np.kron(z, z)
