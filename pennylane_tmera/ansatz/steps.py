"""The one record for an instruction of a circuit, from a gate set to an exported program."""

from typing import Any, NamedTuple

Qubits = tuple[int, ...]

#: A whole gate of the ansatz. Its value is its position in the weights.
GATE = "gate"
#: What a gate that entangles nothing does to one qubit. Its value is the position, and 0 or 1.
HALF = "half"
#: A gate sent as its matrix. Its value is its position in the weights.
MATRIX = "matrix"
#: RX, RY and RZ on one qubit. Its value lists where each such triple starts in the flat weights.
LOCAL = "local"
#: RZ on one qubit. Its value lists the places in the flat weights of the angles that add up in it.
PHASE = "phase"
#: A rotation by one angle. Its value is its PennyLane name and its place in the flat weights.
ANGLE = "angle"
#: A reset to |0⟩.
RESET = "reset"
#: What starts a fresh qubit in |1⟩.
FLIP = "PauliX"


class Step(NamedTuple):
    """One instruction on numbered qubits.

    Attributes:
        name: One of the kinds above, or the name of a PennyLane operation.
        qubits: The qubits it acts on.
        value: What its kind says. For a PennyLane operation, its angle or a tuple of its angles.
        controls: The qubits that control it, each with the value it must have.
        ends_gate: Whether it is the last two-qubit step of a gate.
    """

    name: str
    qubits: Qubits
    value: Any = None
    controls: tuple[tuple[int, int], ...] = ()
    ends_gate: bool = False

    @property
    def touched(self) -> Qubits:
        """Its controls and its qubits."""
        return (*(qubit for qubit, _ in self.controls), *self.qubits)

    @property
    def angles(self) -> tuple:
        """The parameters of a PennyLane operation."""
        if self.value is None:
            return ()
        return self.value if isinstance(self.value, tuple) else (self.value,)

    def moved(self, place: Any) -> "Step":
        """Return the same step with ``place[k]`` for each qubit k."""
        qubits = tuple(place[qubit] for qubit in self.qubits)
        controls = tuple((place[qubit], value) for qubit, value in self.controls)
        return Step(self.name, qubits, self.value, controls, self.ends_gate)
