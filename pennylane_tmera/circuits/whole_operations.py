"""The circuit of a whole state, as PennyLane operations."""

from collections.abc import Sequence

from ..ansatz.ansatz import Ansatz, parametrisation_of
from ..ansatz.steps import Step
from ..geometry.network import Size
from .blueprint import Blueprint
from .line import on_line
from .operations import fixed_weights, operations
from .pairs import MOVE
from .rewriting import as_operation
from .whole import fixed_circuit, whole_blueprint


def whole_operations(
    ansatz: Ansatz, size: Size, data: Sequence, wires: Sequence, coupling: str
) -> list:
    """Return the circuit as PennyLane operations, with ``data`` from ``parameters``."""
    parametrisation, blueprint = parametrisation_of(ansatz), whole_blueprint(ansatz, size)
    if (weights := fixed_weights(parametrisation, data)) is not None:
        return [
            as_operation(step, wires)
            for step in fixed_circuit(parametrisation, blueprint, weights, coupling).steps
        ]
    if coupling == "line":
        blueprint = _routed_blueprint(blueprint)
    return operations(parametrisation, data, [blueprint], wires)[0]


def _routed_blueprint(blueprint: Blueprint) -> Blueprint:
    """Return the same gates on a line, for weights whose values may not be used."""
    if any(len(step.qubits) > 2 for step in blueprint.steps):
        raise ValueError(
            "coupling='line' needs fixed weights for gates='full', and these are trainable or a "
            "batch. Pass one set of NumPy arrays, or use a Trotterized ansatz."
        )
    steps: list[Step] = []
    for step in on_line(blueprint.steps, blueprint.width):
        if step.name == MOVE:
            steps += [Step("CNOT", step.qubits), Step("CNOT", step.qubits[::-1], ends_gate=True)]
        else:
            steps.append(step)
    return blueprint._replace(steps=tuple(steps))
