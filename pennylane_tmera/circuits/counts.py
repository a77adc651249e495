"""What a blueprint costs once its gates are spelled out."""

from ..ansatz.weights import Form
from .blueprint import GATE, Blueprint
from .rotations import ANGLE, MERGED, expand


def shifted_circuits(form: Form, circuit: Blueprint) -> int:
    """Return the circuits that measuring its gradient takes: two per angle or Pauli word."""
    if form.angle_set:
        angles = {ANGLE: 1, MERGED: 3}
        return 2 * sum(angles.get(step.name, 0) for step in expand(circuit, form.angle_set))
    rows = [2 ** len(step.qubits) for step in circuit.steps if step.name == GATE]
    return 2 * sum(n * (n - 1) // 2 if form.real else n * n - 1 for n in rows)


def entangling_gates(form: Form, circuit: Blueprint) -> int:
    """Return the CNOTs and Ising rotations that its gates with weights decompose into."""
    widths = [len(step.qubits) for step in circuit.steps if step.name == GATE]
    if form.angle_set:
        return len(widths) * sum(len(step.qubits) == 2 for step in form.angle_set.core)
    return sum(2 if form.real and width == 2 else synthesised_gates(width) for width in widths)


def synthesised_gates(qubits: int) -> int:
    """Return the entangling gates that ``synthesise`` spends on a general unitary."""
    return (
        3 * (qubits - 1)
        if qubits <= 2
        else 4 * synthesised_gates(qubits - 1) + 3 * 2 ** (qubits - 1)
    )
