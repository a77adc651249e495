"""Fill blueprints with weights, giving PennyLane operations."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np
import pennylane as qml

from ..ansatz.ansatz import Ansatz, parametrisation_of
from ..ansatz.parametrisation import Parametrisation, Weights
from ..ansatz.steps import ANGLE, LOCAL, MATRIX, PHASE, RESET, Step
from ..ansatz.symmetry.group import Symmetry
from .blueprint import Blueprint
from .boundaries import mark_end
from .decomposition import decompose
from .gates import MatrixGate, adjoints, concrete
from .partial_swap import PARTIAL_SWAPS, PartialSwapByCNOTs
from .resets import Reset, measure_and_reset
from .rewriting import as_operation
from .rotations import merge


def circuit_parametrisation(ansatz: Ansatz) -> Parametrisation:
    """Return the parametrisation of an ansatz that a circuit can prepare."""
    check_finite_depth(parametrisation := parametrisation_of(ansatz))
    return parametrisation


def check_finite_depth(parametrisation: Parametrisation) -> None:
    """Refuse a layer that repeats for ever."""
    if parametrisation.layout.stack.repeating:
        raise ValueError(
            "A circuit cannot repeat a layer for ever. Choose how often with "
            "ansatz, weights = ansatz.unroll(weights, repeats)."
        )


def parameters(parametrisation: Parametrisation, weights: Any) -> list:
    """Check weights of any framework, or a batch, and return them as an operation's parameters."""
    if parametrisation.is_batch(weights):
        members = [parameters(parametrisation, weights[k]) for k in range(len(weights))]
        return [qml.math.stack(arrays) for arrays in zip(*members)]
    parametrisation.check_shape(weights)
    arrays = [
        qml.math.stack(x) if isinstance(x, list | tuple) else x
        for x in parametrisation.arrays(weights)
    ]
    if any(qml.math.is_abstract(array) for array in arrays):
        return arrays
    checked = parametrisation.check(parametrisation.weights([concrete(x) for x in arrays]))
    return list(map(_with_values, arrays, parametrisation.arrays(checked)))


def _with_values(array: Any, checked: np.ndarray) -> Any:
    """Give an array the values that the check made of it, and leave its derivatives alone."""
    if type(array) is np.ndarray:
        return checked
    change = checked - concrete(array)
    return array + qml.math.convert_like(change, array) if change.any() else array


def dimensions(parametrisation: Parametrisation) -> tuple[int, ...]:
    """Return the number of axes of each parameter, without a batch."""
    return tuple(map(len, parametrisation.arrays(parametrisation.shape)))


def _batch_shape(parametrisation: Parametrisation, data: Sequence) -> tuple[int, ...]:
    return tuple(qml.math.shape(data[0])[: -dimensions(parametrisation)[0]])


def as_sent(parametrisation: Parametrisation, data: Sequence) -> Parametrisation:
    """Leave out the rotations by 0, unless the weights may be differentiated."""
    if not all(map(_fixed, data)):
        return parametrisation
    weights = parametrisation.weights([concrete(array) for array in data])
    if _batch_shape(parametrisation, data):
        return parametrisation.pruned_batch(weights)
    return parametrisation.pruned(weights)


def fixed_weights(parametrisation: Parametrisation, data: Sequence) -> Weights | None:
    """Return the weights as NumPy arrays, unless they are a batch or may be differentiated."""
    if not all(map(_fixed, data)) or _batch_shape(parametrisation, data):
        return None
    return parametrisation.weights([concrete(array) for array in data])


def _fixed(array: Any) -> bool:
    return not (qml.math.is_abstract(array) or qml.math.requires_grad(array))


def operations(
    parametrisation: Parametrisation,
    data: Sequence,
    blueprints: Sequence[Blueprint],
    wires: Sequence,
    reset: Reset = measure_and_reset,
    gate: type = MatrixGate,
) -> list[list]:
    """Return the operations of each blueprint, with ``data`` from ``parameters``."""
    parametrisation = as_sent(parametrisation, data)
    circuits = [decompose(blueprint, parametrisation) for blueprint in blueprints]
    matrices = cache(lambda: _matrices(parametrisation, data, gate))
    rotations = cache(lambda: _rotations(data[0], _batch_shape(parametrisation, data), circuits))
    builders = {MATRIX: matrices, LOCAL: rotations, PHASE: rotations, ANGLE: rotations}

    def build(step: Step) -> Iterator:
        on = [wires[qubit] for qubit in step.qubits]
        if step.name in builders:
            yield from builders[step.name]()(step, on)
        elif step.name == RESET:
            yield reset(on[0])
        else:
            op = as_operation(step, wires)
            yield from _controlled(op, [(wires[qubit], value) for qubit, value in step.controls])

    def marked(step: Step) -> list:
        ops = list(build(step))
        if step.ends_gate and ops:
            mark_end(ops[-1])
        return ops

    return [[op for step in steps for op in marked(step)] for steps in circuits]


def _controlled(op: Any, controls: list[tuple[Any, int]]) -> Iterator:
    """Control an operation. Flipping the controls on 0 keeps it a gate that devices know."""
    if not controls:
        yield op
        return
    qml.QueuingManager.remove(op)
    yield from (qml.X(wire) for wire, value in controls if not value)
    yield qml.ctrl(op, [wire for wire, _ in controls])
    yield from (qml.X(wire) for wire, value in controls if not value)


def _matrices(
    parametrisation: Parametrisation, data: Sequence, gate: type
) -> Callable[[Step, list], list]:
    symmetry, trainable = parametrisation.layout.symmetry, list(map(qml.math.requires_grad, data))
    arrays = [_on_manifold(x, symmetry) if moves else x for x, moves in zip(data, trainable)]
    if _batch_shape(parametrisation, data):
        arrays = [qml.math.moveaxis(array, 0, -3) for array in arrays]
    matrix = cache(parametrisation.weights(arrays).__getitem__)
    even = symmetry.keeps_parity and any(trainable)
    return lambda step, wires: [gate(matrix(step.value), wires, even)]


def _on_manifold(gates: Any, symmetry: Symmetry) -> Any:
    """Leave unitaries as they are, but make every derivative by them the Riemannian one."""
    if not (mask := symmetry.mask(qml.math.shape(gates)[-1])).all():
        gates = gates * qml.math.convert_like(mask, gates)
    return 1.5 * gates - 0.5 * gates @ (adjoints(gates) @ gates)


def _rotations(
    weights: Any, batch: tuple[int, ...], circuits: Sequence[Sequence[Step]]
) -> Callable[[Step, list], list]:
    """Merge the one-qubit rotations of all circuits at once, and return a builder of gates."""
    fixed = _fixed(weights)
    angles = qml.math.T(qml.math.reshape(concrete(weights) if fixed else weights, (*batch, -1)))
    angle = cache(angles.__getitem__)
    zero = ~angles.reshape(len(angles), -1).any(axis=1) if fixed else np.zeros(len(angles), bool)
    runs = dict.fromkeys(step.value for steps in circuits for step in steps if step.name == LOCAL)
    merged = merge(angles, list(runs), not fixed)

    def build(step: Step, wires: list) -> list:
        if step.name == ANGLE:
            name, place = step.value
            rotation = PARTIAL_SWAPS.get(name) or getattr(qml, name)
            # A gate that is written with CNOTs keeps them at any angle.
            unsent = zero[place] and rotation is not PartialSwapByCNOTs
            return [] if unsent else [rotation(angle(place), wires)]
        if step.name == PHASE:
            moving = [angle(place) for place in step.value if not zero[place]]
            return [qml.RZ(sum(moving[1:], moving[0]), wires)] if moving else []
        if all(zero[start : start + 3].all() for start in step.value):
            return []
        return [merged(step.value, wires)]

    return build
