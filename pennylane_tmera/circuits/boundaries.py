"""Where each two-qubit gate begins and ends in a list of operations.

Noise, folding, routing and the count of CNOTs all go by whole gates. Our own circuits mark the last
two-qubit operation of each. Without a mark, a *gate* is the longest of these on one pair of wires:
Ising rotations about different axes with nothing between them, up to three CNOTs with only
one-qubit gates between them, or any other single operation.
"""

from collections.abc import Hashable, Sequence
from typing import Any

import pennylane as qml

from ..ansatz.steps import RESET, Step

#: The Pauli of each Ising rotation.
ISING_LETTERS = {"IsingXX": "X", "IsingYY": "Y", "IsingZZ": "Z"}
#: The gates that are one CNOT between one-qubit gates.
CNOTS = ("CNOT", "CZ", "CY", "CH", "ECR")
#: Steps that are no gate, and that no gate reaches across.
MEASURE, BARRIER = "measure", "Barrier"
_STOPS = (MEASURE, BARRIER, RESET)
_MARK = "_ends_tmera_gate"


def mark_end(op: Any) -> None:
    """Say that an operation is the last two-qubit one of its gate. It stays PennyLane's own."""
    setattr(op, _MARK, True)


def is_marked(op: Any) -> bool:
    """Return whether an operation is known to end a gate."""
    return getattr(op, _MARK, False)


def entangles(op: Any) -> bool:
    """Return whether an operation is a unitary that may entangle its wires."""
    passive = qml.operation.Channel | qml.I | qml.GlobalPhase | qml.Barrier
    return len(op.wires) > 1 and not isinstance(op, passive)


def gates_in(operations: Sequence) -> list[list[int]]:
    """Return the indices of the operations of each gate, from its first entangler to its last."""
    steps = []
    for op in operations:
        stops = isinstance(op, qml.ops.MidMeasure) or (len(op.wires) > 1 and not entangles(op))
        steps.append(Step(BARRIER if stops else op.name, op.wires.labels, ends_gate=is_marked(op)))
    return gates_in_steps(steps)


def gates_in_steps(steps: Sequence[Step]) -> list[list[int]]:
    """Return what ``gates_in`` does, for steps with the names of PennyLane's operations."""
    gates: list[list[int]] = []
    unfinished: dict[Hashable, list[int]] = {}
    for index, step in enumerate(steps):
        gate, *others = [unfinished.pop(qubit, None) for qubit in step.qubits] or [None]
        if step.name in _STOPS or not step.qubits:
            continue
        earlier = [steps[k].name for k in gate or () if len(steps[k].qubits) > 1]
        if gate and all(other is gate for other in others) and _continues(earlier, step):
            gate.append(index)
        elif others:
            gates.append(gate := [index])
        else:
            continue
        if not step.ends_gate:
            unfinished.update(dict.fromkeys(step.qubits, gate))
    for gate in gates:
        while len(steps[gate[-1]].qubits) == 1:
            gate.pop()
    return gates


def inverse(operations: Sequence) -> list:
    """Return the inverse of some operations, in which the same ones make up a gate."""
    inverses = [qml.adjoint(op, lazy=False) for op in reversed(operations)]
    for gate in gates_in(operations):
        mark_end(inverses[-1 - gate[0]])
    return inverses


def _continues(earlier: list[str], step: Step) -> bool:
    """Return whether a step belongs to a gate that has these entangling operations so far."""
    if earlier[0] in ISING_LETTERS:
        return step.name in ISING_LETTERS and step.name not in earlier
    return (
        earlier[0] in CNOTS and len(earlier) < 3 and (len(step.qubits) == 1 or step.name in CNOTS)
    )
