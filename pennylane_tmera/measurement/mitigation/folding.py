"""Zero-noise extrapolation: a gate G sent as G·G†·G does the same, with three times the noise.

``qml.noise.fold_global`` inverts a whole circuit, which a reset forbids. So each gate is folded on
its own.
"""

from collections.abc import Iterator, Sequence
from copy import copy
from functools import cache
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.devices.preprocess import null_postprocessing

from ...circuits.boundaries import gates_in, inverse, mark_end
from ..distributed import WrappedDevice
from .run_options import split

#: A parabola through these leaves a bias of third order in the noise.
SCALES = (1, 3, 5)


@cache
def extrapolation() -> dict[int, float]:
    """Return the weight of each scale's value in the value at scale 0."""
    scales, units = np.array(SCALES, float), np.eye(len(SCALES))
    return {s: float(qml.noise.richardson_extrapolate(scales, y)) for s, y in zip(SCALES, units)}


class FoldingDevice(WrappedDevice):
    """Folds circuits for a device that cannot, after a gradient has shifted them."""

    def preprocess_transforms(self, execution_config: Any = None) -> Any:
        """Fold, and then preprocess as the wrapped device does."""
        return qml.CompilePipeline(fold) + super().preprocess_transforms(execution_config)


@qml.transform
def fold(tape: Any) -> tuple[list, Any]:
    """Fold the gates of a circuit as its run options say. Barriers keep them from cancelling."""
    run_options, operations = split(tape)
    folded = []
    with qml.QueuingManager.stop_recording():
        for gate in _runs(operations):
            folded += gate
            if run_options.scale > 1 and _reversible(gate[0]):
                fence = qml.Barrier(qml.wires.Wires.all_wires([op.wires for op in gate]))
                folded += [fence, *inverse(gate), fence, *gate] * (run_options.scale // 2)
    return [tape.copy(operations=folded)], null_postprocessing


def _runs(operations: Sequence) -> Iterator[list]:
    """Yield runs of operations on one pair, each with at most one gate and that one whole."""
    run: list = []
    wires: set = set()
    entangled = False
    for part, is_gate in _parts(operations):
        touched = {wire for op in part for wire in op.wires}
        full = len(wires | touched) > 2 or (entangled and is_gate)
        if run and (full or not all(map(_reversible, (*part, run[0])))):
            yield run
            run, wires, entangled = [], set(), False
        run += part
        wires |= touched
        entangled |= is_gate
    yield from [run] if run else []


def _parts(operations: Sequence) -> Iterator[tuple[list, bool]]:
    """Yield the operations of each gate together and any other alone, with whether it is a gate."""
    gates = {gate[-1]: gate for gate in gates_in(operations)}
    inside = {index for gate in gates.values() for index in gate}
    for index, op in enumerate(operations):
        if index in gates:
            part = [*(operations[k] for k in gates[index][:-1]), copy(op)]
            mark_end(part[-1])  # Its inverse follows it, and is a gate of its own.
            yield from (
                [(part, True)] if all(map(_reversible, part)) else (([x], False) for x in part)
            )
        elif index not in inside:
            yield [op], False


def _reversible(op: Any) -> bool:
    return not isinstance(op, qml.ops.MidMeasure | qml.operation.Channel)
