"""Write steps as PennyLane operations, and rewrite the Ising rotations among those with CNOTs."""

from collections.abc import Sequence
from typing import Any

import pennylane as qml

from ..ansatz.steps import Step
from .boundaries import ISING_LETTERS, gates_in, mark_end
from .ising import ising_as_cnots


def as_operation(step: Step, wires: Sequence) -> Any:
    """Return the PennyLane operation that a step names, with ``wires[k]`` for its qubit k."""
    return getattr(qml, step.name)(*step.angles, wires=[wires[qubit] for qubit in step.qubits])


def with_cnots(operations: Sequence) -> list:
    """Return PennyLane operations, with the Ising rotations of each gate replaced by CNOTs."""
    replaced = [[op] for op in operations]
    for gate in gates_in(operations):
        first = operations[gate[0]]
        if first.name not in ISING_LETTERS:
            continue
        angles = {ISING_LETTERS[operations[k].name]: operations[k].data[0] for k in gate}
        parts = [as_operation(step, first.wires) for step in ising_as_cnots(angles)]
        mark_end([part for part in parts if part.name == "CNOT"][-1])
        for k in gate:
            replaced[k] = parts if k == gate[0] else []
    return [op for parts in replaced for op in parts]
