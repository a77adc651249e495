"""Where our transforms meet PennyLane's workflow: pickles, batches and noise models."""

from collections.abc import Callable
from copy import copy
from typing import Any

import pennylane as qml

from .._pennylane import Transform, added_noise, apply_as_usual, with_class
from ..circuits.gates import FinalGate
from ..circuits.partial_swap import PartialSwap
from ..circuits.rotations import Turn


class NamedTransform(Transform):
    """A transform that is pickled by its name, as a function is, so that its QNodes can be."""

    def __reduce__(self) -> str:
        return self.__qualname__


def member_by_member(transform: Callable, tape: Any, *args: Any) -> tuple[list, Callable]:
    """Apply a transform to each member of a tape's batch, and stack the results."""
    members, stack = qml.transforms.broadcast_expand(tape)
    tapes, combine = qml.transform(transform)(members, *args)
    return list(tapes), lambda results: stack(combine(results))


class ConeQNode(qml.QNode):
    """A QNode that runs causal cones. ``qml.add_noise`` takes its gates for PennyLane's own."""

    @classmethod
    def of(cls, qnode: Any) -> "ConeQNode":
        """Return a copy of a QNode whose last transform makes cones.

        A noise model on its device moves to the QNode. There it acts before the gates are spelled
        out for a gradient, so it gives the same energy whether or not one is taken.
        """
        if noisy := added_noise(qnode.device):
            device, args, kwargs = noisy
            return add_noise(cls.of(qnode.update(device=device)), *args, **kwargs)
        return with_class(copy(qnode), ConeQNode)

    def __copy__(self) -> "ConeQNode":
        return with_class(super().__copy__(), ConeQNode)

    def update(self, **kwargs: Any) -> "ConeQNode":
        """Return a copy with other settings."""
        return self.of(super().update(**kwargs))


@qml.add_noise.register(ConeQNode)
def add_noise(target: Any, noise_model: Any, *args: Any, **kwargs: Any) -> Any:
    """Add noise to a QNode or a device. Conditions such as ``op_eq`` see PennyLane's own gates.

    A partial swap stays one gate, and is followed by the channels of all its parts.
    """

    def recognising(condition: Callable, noise: Callable) -> tuple[Any, Callable]:
        def channels(op: Any, **metadata: Any) -> None:
            if not isinstance(op, PartialSwap):
                noise(op, **metadata)
                return
            for part in filter(condition, _plain(op)):
                noise(part, **metadata)
                qml.QueuingManager.remove(part)  # The function may have applied it again.

        return qml.BooleanFn(lambda op: any(map(condition, _plain(op)))), channels

    if isinstance(noise_model, qml.NoiseModel):
        gates = dict(recognising(*item) for item in noise_model.model_map.items())
        noise_model = qml.NoiseModel(gates, noise_model.meas_map, **noise_model.metadata)
    return apply_as_usual(qml.add_noise, target, noise_model, *args, **kwargs)


def _plain(op: Any) -> list:
    """Return the gates of PennyLane's that one of ours stands for."""
    with qml.QueuingManager.stop_recording():
        if isinstance(op, PartialSwap):
            return op.decomposition()
        if isinstance(op, Turn):
            return [qml.Rot(*op.data[-3:], op.wires)]
        return [qml.QubitUnitary(*op.data, op.wires) if isinstance(op, FinalGate) else op]
