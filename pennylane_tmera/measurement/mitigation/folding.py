"""Zero-noise extrapolation: a gate G sent as G·G†·G does the same, with three times the noise.

``qml.noise.fold_global`` inverts a whole circuit, which a reset forbids. So each gate is folded on
its own.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.devices.preprocess import null_postprocessing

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
    """Fold the gates of a circuit as its directive says. Barriers keep them from cancelling."""
    run_options, operations = split(tape)
    folded = []
    with qml.QueuingManager.stop_recording():
        for gate in _gates(operations):
            folded += gate
            if run_options.scale > 1 and _reversible(gate[0]):
                fence = qml.Barrier(qml.wires.Wires.all_wires([op.wires for op in gate]))
                inverse = [qml.adjoint(op, lazy=False) for op in reversed(gate)]
                folded += [fence, *inverse, fence, *gate] * (run_options.scale // 2)
    return [tape.copy(operations=folded)], null_postprocessing


def _gates(operations: Sequence) -> Iterator[list]:
    """Yield runs of operations on one pair. A machine may run each as one gate, with one error."""
    run: list = []
    wires: set = set()
    for op in operations:
        if run and (len(wires | set(op.wires)) > 2 or not all(map(_reversible, (op, run[0])))):
            yield run
            run, wires = [], set()
        run.append(op)
        wires.update(op.wires)
    yield from [run] if run else []


def _reversible(op: Any) -> bool:
    return not isinstance(op, qml.ops.MidMeasure | qml.operation.Channel)
