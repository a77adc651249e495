"""The first operation of a circuit that is not to be run as it stands."""

from typing import Any

import pennylane as qml


class RunOptions(qml.operation.Operator):
    """Says how to run its circuit. Being an operation, it is copied into every shifted circuit.

    Args:
        scale: The odd factor by which folding is to multiply the gates, and so their noise.
        qubits: The physical qubit of each wire, in the order of first use, if it is not free.
        job: The position of the circuit that it was before any shift.
    """

    def __init__(
        self, scale: int = 1, qubits: tuple | None = None, job: int = 0, wires: Any = ()
    ) -> None:
        super().__init__(wires=wires)
        self.scale, self.qubits, self.job = scale, qubits, job
        self.hyperparameters.update(scale=scale, qubits=qubits, job=job)


def split(tape: Any) -> tuple[RunOptions, list]:
    """Return the run options of a circuit, or the default ones, and its other operations."""
    if tape.operations and isinstance(tape.operations[0], RunOptions):
        return tape.operations[0], tape.operations[1:]
    return _PLAIN, tape.operations


with qml.QueuingManager.stop_recording():
    _PLAIN = RunOptions()
