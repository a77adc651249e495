"""The reset of a qubit, in the forms that devices take.

A device that defers measurements does so before it decomposes a template, and never sees the
resets in there. So a template's reset decomposes further: into a channel, which ``default.mixed``
takes, and that into a swap with a new wire, which is what deferring would have made of it.
"""

import uuid
from collections.abc import Callable
from typing import Any

import pennylane as qml
from pennylane.decomposition import add_decomps, register_resources

from .._limits import Limits

Reset = Callable[[Any], Any]


def measure_and_reset(wire: Any) -> Any:
    """Reset a wire the way hardware does."""
    if qml.compiler.active():
        raise qml.exceptions.DeviceError(
            "qml.qjit would follow one random outcome of each reset in a cone. Use reset=False, "
            "or leave out qjit."
        )
    return qml.measure(wire, reset=True).measurements[0]


def reset_channel(wire: Any) -> Any:
    """Reset a wire by a channel, for simulators of density matrices that defer measurements."""
    return qml.ResetError(1.0, 0.0, wire)


def template_reset(width: int, trainable: bool) -> Reset:
    """Return the reset for a template that takes ``width`` wires if each reset adds one."""
    if qml.compiler.active():
        return measure_and_reset
    # A gradient decomposes the template early, and the device would then defer without a check.
    kind = UndeferredReset if trainable and width > Limits.max_qubits else MeasuredReset
    return lambda wire: kind.of(wire, width)


class TemplateReset(qml.operation.Operator):
    """A reset that knows how wide its template is without resets."""

    num_wires = 1
    width = 0

    @classmethod
    def of(cls, wire: Any, width: int) -> "TemplateReset":
        """Return the reset of a wire."""
        op = cls(wires=[wire], **cls._arguments())
        op.width = width
        return op

    @staticmethod
    def _arguments() -> dict[str, Any]:
        return {}


class UndeferredReset(TemplateReset):
    """A reset that ``qml.defer_measurements`` does not see."""

    def decomposition(self) -> list:
        """Return the measurement."""
        return [MeasuredReset.of(self.wires[0], self.width)]


class MeasuredReset(TemplateReset, qml.ops.MidMeasure):
    """A mid-circuit measurement with a reset, whose outcome nobody reads."""

    @staticmethod
    def _arguments() -> dict[str, Any]:
        return {"reset": True, "meas_uid": str(uuid.uuid4())}

    def decomposition(self) -> list:
        """Return the channel."""
        return [ChannelReset.of(self.wires[0], self.width)]


class ChannelReset(TemplateReset, qml.ResetError):
    """The channel that leaves |0⟩."""

    name = "ResetError"

    @staticmethod
    def _arguments() -> dict[str, Any]:
        return {"p0": 1.0, "p1": 0.0}

    @property
    def has_decomposition(self) -> bool:
        """Whether a statevector has room for the new wires."""
        return self.width <= Limits.max_qubits

    def decomposition(self) -> list:
        """Swap the qubit for a new one."""
        if not self.has_decomposition:
            raise qml.exceptions.DecompositionUndefinedError(repr(self))
        take = qml.allocation.Allocate.from_num_wires(1)
        return [take, qml.SWAP(self.wires + take.wires), qml.allocation.Deallocate(take.wires)]

    def __repr__(self) -> str:
        """Name the remedy, since a device that refuses the channel prints this and no more."""
        if self.has_decomposition:
            return super().__repr__()
        return (
            f"ResetError on wire {self.wires[0]!r} (deferring the resets takes at least "
            f"{self.width} wires; use the device tmera.cone, or shots)"
        )


@register_resources({qml.ops.MidMeasure: 1})
def _as_measurement(wires: Any, **_: Any) -> None:
    measure_and_reset(wires[0])


add_decomps(MeasuredReset, _as_measurement)
add_decomps(UndeferredReset, _as_measurement)
