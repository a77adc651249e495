"""Fit a circuit that starts from |0…0⟩ to a line of wires, with qubit k on wire k at its end.

A qubit is *fresh* until its first gate, and needs no wire of its own until then. Passing a wire
that is still in |0⟩ takes 2 CNOTs, and passing another qubit takes a SWAP of 3. So ``order`` first
adds the SWAPs that bring the qubits of each gate next to each other, not counting fresh ones. The
layers of an open chain need none. ``positions`` then finds the wires with the fewest moves.

The SWAPs of rings and planes are chosen by a heuristic, and the moves by a linear program.
"""

from collections.abc import Iterable
from functools import lru_cache

from ...ansatz.steps import GATE, Qubits, Step
from ..pairs import pair_gates
from .order import with_swaps
from .positions import with_moves


def on_line(steps: Iterable[Step], width: int) -> list[Step]:
    """Return steps on one or two qubits as steps on neighbouring wires, with SWAPs and moves."""
    gates, last = pair_gates(steps)
    routed: list[Step] = []
    for placed in _route(tuple(gate.qubits for gate in gates), width):
        if placed.name == GATE:
            gate = gates[placed.value]
            wires = dict(zip(gate.qubits, placed.qubits))
            routed += [step.moved(wires) for step in gate.steps]
        else:
            routed.append(placed)
    return routed + last


@lru_cache(maxsize=32)
def _route(pairs: tuple[Qubits, ...], width: int) -> list[Step]:
    """Route gates on these pairs. The value of each ``GATE`` is its index among them."""
    if all(abs(first - second) == 1 for first, second in pairs):
        return [Step(GATE, pair, index) for index, pair in enumerate(pairs)]
    return with_moves(with_swaps(pairs, width), width)
