"""Measure which symmetries a state has, so that a circuit can keep to them."""

import cmath

import numpy as np

from .._algebra import pauli_matrix
from ..ansatz.symmetry.group import Symmetry
from .mpo import Word, bond_states, build_mpo, mpo_moments
from .mps import Tensors, apply_to_each, compress, overlap

#: A state counts as real if its overlap with its conjugate is this close to 1 in size.
_REAL_TOLERANCE = 1e-12
#: A charge counts as conserved below this variance. DMRG's truncation breaks symmetries a little.
_VARIANCE_TOLERANCE = 0.02
#: Below this variance, a state has no weight in any other sector.
_SHARP = 1e-12


def as_real(state: Tensors) -> Tensors:
    """Return a state with real tensors if it is real up to a phase, and else as it is."""
    if not any(map(np.iscomplexobj, state)):
        return state
    square = overlap([tensor.conj() for tensor in state], state)
    if abs(square) < 1 - _REAL_TOLERANCE:
        return state
    rephased = [state[0] / cmath.sqrt(square), *state[1:]]
    # The real part of a product of complex matrices is a product of real ones, twice as large.
    doubled = [
        np.concatenate([np.dstack([t.real, t.imag]), np.dstack([-t.imag, t.real])])
        for t in rephased
    ]
    doubled[0], doubled[-1] = doubled[0][:1], doubled[-1][..., :1]
    return compress(doubled, tolerance=_REAL_TOLERANCE**2)[0]


def symmetries(state: Tensors) -> list[Symmetry]:
    """Return the largest symmetry of a state along Z or X, and SU(2) before it if it has that."""
    spins = {axis: _total_spin(state, axis) for axis in "ZX"}
    for axis, (mean, variance) in spins.items():
        if variance < _VARIANCE_TOLERANCE:
            spin = round(2 * mean) / 2
            abelian = Symmetry("u1", axis, _filling_charge(state, spin))
            # In a state of definite Sᶻ, ⟨Sˣ²⟩ = Sᶻ/2 says that S = Sᶻ.
            if axis == "Z" and abs(spins["X"][1] - spin / 2) < _VARIANCE_TOLERANCE:
                return [Symmetry("su2", axis, int(spin) if spin.is_integer() else spin), abelian]
            return [abelian]
    for axis in "ZX":
        parity = _parity(state, axis)
        if 1 - parity**2 < _VARIANCE_TOLERANCE:
            return [Symmetry("z2", axis, int(parity < 0))]
    return []


def check_sector(state: Tensors, symmetry: Symmetry) -> None:
    """Refuse a symmetry whose states are all orthogonal to a state, since its charge differs."""
    if symmetry.group is None:
        return
    if symmetry.group == "z2":
        parity = _parity(state, symmetry.axis)
        is_sharp, charge = 1 - parity**2 < _SHARP, float(parity < 0)
    else:
        spin, variance = _total_spin(state, symmetry.axis)
        is_sharp, charge = variance < _SHARP, round(2 * spin) / 2
        charge = charge if symmetry.group == "su2" else _filling_charge(state, charge)
    expected = symmetry.charge
    if symmetry.group == "su2":  # An odd number of spins has a total spin of at least ½.
        expected = max(expected, len(state) % 2 / 2)
    if is_sharp and charge != expected:
        raise ValueError(
            f"state has charge {charge:g} under {symmetry}, so it is orthogonal to every state of "
            f"an ansatz with charge={expected:g}. Change the charge, or leave out the symmetry."
        )


def _filling_charge(state: Tensors, spin: float) -> int:
    """Return the ``charge`` of U(1) that goes with a total Sᶻ."""
    return round(len(state) / 2 - spin) - len(state) // 2


def _parity(state: Tensors, axis: str) -> float:
    return overlap(state, apply_to_each(np.real_if_close(pauli_matrix(axis)), state)).real


def _total_spin(state: Tensors, axis: str) -> tuple[float, float]:
    """Return the mean and the variance of the total spin along an axis."""
    words: dict[Word, float] = {((wire, axis),): 0.5 for wire in range(len(state))}
    return mpo_moments(build_mpo(words, bond_states(words, len(state))), state)
