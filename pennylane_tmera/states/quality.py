"""The whole state of an ansatz as an MPS, and how good it is."""

import warnings
from typing import Any

import numpy as np

from .. import _checks
from .._limits import LimitError, Limits
from .._report import format_bytes
from ..ansatz.ansatz import Ansatz, parametrisation_of
from ..problem.coordinates import lattice_of
from .gate_list import gate_list
from .hamiltonian import pauli_words
from .mpo import bond_states, build_mpo, mpo_moments
from .mps import Tensors, squared_overlap, with_binary_bonds
from .reading import read_state
from .simulation import largest_bonds, simulate

MAX_BOND = 256
#: A discarded weight above this is warned of.
_NOTABLE_WEIGHT = 1e-8


class MPS(list):
    """A list with the tensor of each wire.

    Attributes:
        discarded: The share of the squared norm that was cut off.
    """

    discarded = 0.0


def to_mps(
    ansatz: Ansatz, weights: Any, max_bond: int = MAX_BOND, *, max_memory: float = Limits.max_memory
) -> MPS:
    """Return the whole state of a finite lattice as a matrix product state.

    It is a list with an array for each wire of :class:`TMERA`, with the axes (left, physical,
    right). The form is that of ``qml.MPSPrep``: the state is normalised and right-canonical, each
    bond is a power of two, and the two ends have no outer axis.

    Args:
        ansatz: The family of states.
        weights: The state.
        max_bond: The largest bond dimension. It is rounded down to a power of two.
        max_memory: The most bytes that the tensors may take.

    Returns:
        The list. Its attribute ``discarded`` is the share of the squared norm that was cut off.

    Example:
        >>> ansatz = tm.Ansatz("binary", layers=2, bond_qubits=1, size=4)
        >>> mps = tm.to_mps(ansatz, ansatz.init())
        >>> [tensor.shape for tensor in mps], mps.discarded
        ([(2, 2), (2, 2, 4), (4, 2, 2), (2, 2)], 0.0)
    """
    max_bond = 1 << (_checks.integer("max_bond", max_bond).bit_length() - 1)
    tensors, discarded = state_tensors(ansatz, weights, max_bond, Limits(max_memory))
    mps = MPS(with_binary_bonds(tensors))
    mps[0] = mps[0][0]
    mps[-1] = mps[-1][..., 0]
    mps.discarded = discarded
    return mps


def fidelity(
    state: Any,
    ansatz: Ansatz,
    weights: Any,
    *,
    max_bond: int = MAX_BOND,
    max_memory: float = Limits.max_memory,
) -> float:
    """Return the fidelity F = ⟨state|Ψ⟩⟨Ψ|state⟩ of a given state with that of an ansatz.

    Args:
        state: A list of arrays with the axes (left, physical, right), a statevector, or an MPS of
            TeNPy or quimb. It need not be normalised. The idle qubits of a padded ansatz are
            traced out if it leaves them out.
        ansatz: The family of states, on a finite lattice.
        weights: Its weights.
        max_bond: The largest bond dimension for Ψ. A warning says if that cuts off more than 1e-8.
        max_memory: The most bytes that its tensors may take.

    Example:
        >>> ansatz = tm.Ansatz("binary", layers=2, bond_qubits=1, size=4)
        >>> round(tm.fidelity(np.ones(16), ansatz, ansatz.init(scale=0)), 6)
        0.0625
    """
    target = read_target(state, ansatz)
    tensors = _checked_state(ansatz, weights, max_bond, Limits(max_memory))
    return min(1.0, squared_overlap(target, tensors))


def variance(
    model: Any,
    ansatz: Ansatz,
    weights: Any,
    *,
    max_bond: int = MAX_BOND,
    max_memory: float = Limits.max_memory,
) -> float:
    """Return ⟨H²⟩ − ⟨H⟩² per site. It vanishes for an eigenstate, and needs no reference state.

    Args:
        model: The Hamiltonian, as :func:`energy_density` takes it.
        ansatz: The family of states, on a finite lattice.
        weights: Its weights.
        max_bond: The largest bond dimension for the state. A warning says if that cuts off more
            than 1e-8.
        max_memory: The most bytes that the contraction may take.

    Example:
        >>> ansatz = tm.Ansatz("binary", layers=2, bond_qubits=1, size=4)
        >>> field = qml.sum(*(0.5 * qml.X(k) for k in range(4)))
        >>> round(tm.variance(field, ansatz, ansatz.init(scale=0)), 6)
        0.25
    """
    limits, wires = Limits(max_memory), len(gate_list(ansatz).bits)
    words, sites = pauli_words(model, ansatz)
    states = bond_states(words, wires)
    bonds = largest_bonds(gate_list(ansatz), _checks.integer("max_bond", max_bond))
    environment = max((len(state) * bond) ** 2 for state, bond in zip(states, bonds))
    operator = sum(4 * len(state) ** 2 for state in states)
    _check_entries("The variance", 6 * environment + operator, limits)
    tensors = _checked_state(ansatz, weights, max_bond, limits)
    return mpo_moments(build_mpo(words, states), tensors)[1] / sites


def read_target(state: Any, ansatz: Ansatz) -> Tensors:
    """Read a state that is to be compared with those of an ansatz."""
    wires, lattice = len(gate_list(ansatz).bits), lattice_of(ansatz)
    target = read_state(state, lattice.width)
    if len(target) not in (wires, lattice.qubit_count):
        raise ValueError(
            f"state must have the {lattice.qubit_count} qubits of the ansatz, got {len(target)}."
        )
    return target


def state_tensors(
    ansatz: Ansatz, weights: Any, max_bond: int, limits: Limits
) -> tuple[Tensors, float]:
    """Return the state of a user's weights as right isometries, and the discarded weight."""
    parametrisation, circuit = parametrisation_of(ansatz), gate_list(ansatz)
    matrices = parametrisation.matrices(parametrisation.check(weights))
    bonds = np.array(largest_bonds(circuit, max_bond), float)
    _check_entries("The MPS of this ansatz", 2 * bonds[:-1] @ bonds[1:], limits)
    return simulate(circuit, list(matrices), max_bond)


def _checked_state(ansatz: Ansatz, weights: Any, max_bond: Any, limits: Limits) -> Tensors:
    max_bond = _checks.integer("max_bond", max_bond)
    tensors, discarded = state_tensors(ansatz, weights, max_bond, limits)
    if discarded > _NOTABLE_WEIGHT:
        warnings.warn(
            f"With max_bond={max_bond}, a weight of {discarded:.1e} was cut off the state, so the "
            "result is approximate. Raise max_bond.",
            stacklevel=3,
        )
    return tensors


def _check_entries(work: str, entries: float, limits: Limits) -> None:
    if (needed := round(16 * entries)) > limits.max_memory:
        raise LimitError(
            f"{work} may need {format_bytes(needed)} of memory, and the limit is "
            f"{format_bytes(limits.max_memory)}. Lower max_bond, or raise max_memory."
        )
