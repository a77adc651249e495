"""Operations that PennyLane knows by their decomposition, also when controlled or inverted.

PennyLane decomposes the three Ising rotations of a gate one by one, into 8 CNOTs. So a
``Composite`` looks at the target gate set, and writes the rotations together if that lacks them.
"""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import pennylane as qml
from pennylane.decomposition import add_decomps, register_resources, resource_rep

from .._pennylane import AdjointOperation, CustomControl, target_gate_set
from .boundaries import ISING_LETTERS, inverse
from .rewriting import with_cnots


class Composite(CustomControl, qml.operation.Operation):
    """An operation whose ``compute_decomposition`` also serves as its registered rule.

    Which gates come out depends on whether the parameters are trainable, so the resources are
    counted from the decomposition itself. For a gate set without Ising rotations, those of a gate
    are written together: that takes 3 CNOTs, where PennyLane would take 8 one by one.
    """

    grad_method: str | None = None
    resource_keys = frozenset({"counts", "counts_with_cnots"})

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)

        @register_resources(lambda counts, counts_with_cnots: dict(counts))
        def rule(*data: Any, **keywords: Any) -> None:
            cls.compute_decomposition(*data, **keywords)

        @register_resources(lambda counts, counts_with_cnots: dict(counts_with_cnots))
        def rule_with_cnots(*data: Any, **keywords: Any) -> None:
            with qml.QueuingManager.stop_recording():
                parts = with_cnots(cls.compute_decomposition(*data, **keywords))
            for part in parts if qml.QueuingManager.recording() else ():
                qml.apply(part)

        add_decomps(cls, rule, rule_with_cnots)

    @property
    def resource_params(self) -> dict:
        """How often each kind of operation occurs in the decomposition, and in that with CNOTs."""
        with qml.QueuingManager.stop_recording():
            parts = super().decomposition()
            return {"counts": _counted(parts), "counts_with_cnots": _counted(with_cnots(parts))}

    def decomposition(self) -> list:
        """Return the parts, with CNOTs for the Ising rotations if the caller's gates lack those."""
        parts = super().decomposition()
        rotations = {part.name: part for part in parts if part.name in ISING_LETTERS}
        if not rotations or qml.QueuingManager.recording():
            return parts
        accepts = target_gate_set()
        return (
            parts if accepts is None or all(map(accepts, rotations.values())) else with_cnots(parts)
        )

    def controlled_by(self, wire: Any) -> Any:
        """Return the operation under one control."""
        return ControlledParts(self, wire)


def _counted(operations: Sequence) -> tuple:
    kinds = (resource_rep(type(op), **op.resource_params) for op in operations)
    return tuple(Counter(kinds).items())


class ControlledParts(qml.ops.ControlledOp):
    """A composite under one control, with no ``CRot``: Lightning's adjoint method rejects that."""

    def decomposition(self) -> list:
        """Control each part."""
        with qml.QueuingManager.stop_recording():
            parts = [
                part
                for op in self.base.decomposition()
                for part in (op.decomposition() if isinstance(op, qml.Rot) else [op])
            ]
        return [qml.ctrl(part, self.control_wires) for part in parts]


class InvertedParts(CustomControl, AdjointOperation):
    """An inverse with no ``Adjoint(Rot)``, which Lightning's adjoint method rejects as well."""

    def decomposition(self) -> list:
        """Invert each part, from the last to the first."""
        with qml.QueuingManager.stop_recording():
            parts = self.base.decomposition()
        return inverse(parts)

    def simplify(self) -> "InvertedParts":
        """Return itself."""
        return self

    def controlled_by(self, wire: Any) -> Any:
        """Return the operation under one control."""
        return ControlledParts(self, wire)
