"""The circuit of a whole state, as no more than its wires and gates."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._algebra import pauli_matrix, pauli_rotation
from ..ansatz.ansatz import Ansatz, parametrisation_of, stack_of
from ..ansatz.steps import FLIP, GATE
from ..circuits.whole import whole_blueprint


class GateList(NamedTuple):
    """A circuit that starts from a basis state.

    Attributes:
        bits: The bit in which each wire starts.
        gates: For each gate in turn, its place among the matrices, and its wires.
        turn: The 2×2 matrix that acts on every wire at the end.
    """

    bits: tuple[int, ...]
    gates: tuple[tuple[int, tuple[int, ...]], ...]
    turn: np.ndarray


@lru_cache(maxsize=16)
def gate_list(ansatz: Ansatz) -> GateList:
    """Return the circuit of a finite lattice, on the wires of ``tm.TMERA``."""
    if stack_of(ansatz).size is None:
        raise ValueError(
            "ansatz must be for a finite lattice, since an infinite one has no whole state. Give "
            "it a size."
        )
    blueprint, layout = whole_blueprint(ansatz), parametrisation_of(ansatz).layout
    flipped = {step.qubits[0] for step in blueprint.steps if step.name == FLIP}
    gates = tuple((step.value, step.qubits) for step in blueprint.steps if step.name == GATE)
    turn = np.eye(2)
    for name, angle in layout.symmetry.turn:
        turn = pauli_rotation(pauli_matrix(name[1]), angle) @ turn
    bits = tuple(int(wire in flipped) for wire in range(blueprint.width))
    return GateList(bits, gates, np.real_if_close(turn))
