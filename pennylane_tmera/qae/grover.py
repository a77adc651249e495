"""The Grover operator of a state preparation."""

import math
from collections.abc import Hashable, Mapping, Sequence
from copy import copy
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pennylane as qml

from .._pennylane import CustomRebuild
from ..circuits.composite import Composite


class Grover(CustomRebuild, Composite):
    """The operator Q = (2|ψ⟩⟨ψ| − 1)·Z, for |ψ⟩ = A|0…0⟩ and Z on the objective wire.

    If the objective wire of |ψ⟩ reads 1 with probability sin²θ, then Q has the eigenvalues
    exp(±2iθ), global phase and all, and after k applications the probability is sin²((2k + 1)θ).

    Args:
        prepare: A: an operation, a list of them, or a quantum function without arguments.
        objective: The wire whose outcome 1 counts.
        control: A wire that controls Q. Only the reflections need it, since A then cancels A†.

    Example:
        >>> @qml.qnode(qml.device("default.qubit"))
        ... def amplified():
        ...     qml.RY(np.pi / 3, wires=0)
        ...     tm.qae.Grover(qml.RY(np.pi / 3, wires=0), objective=0)
        ...     return qml.probs(wires=0)
        >>> amplified().round(6)
        array([0., 1.])
    """

    num_params = 0

    def __init__(self, prepare: Any, objective: Hashable, control: Hashable | None = None) -> None:
        ops = prepare if isinstance(prepare, Preparation) else Preparation(prepare)
        check_objective(objective, ops)
        wires = ops.wires + qml.wires.Wires([objective])
        if control in wires:
            raise ValueError(f"control must be a wire of its own, got {control!r}, which A uses.")
        self.hyperparameters.update(prepare=ops, objective=objective, control=control)
        super().__init__(wires=wires if control is None else wires + qml.wires.Wires([control]))

    @staticmethod
    def compute_decomposition(wires: Any, prepare: Any, objective: Any, control: Any) -> list:
        """Return Z, A†, the reflection about |0…0⟩, and A."""
        with qml.QueuingManager.stop_recording():
            mark, reflection = _reflections(wires, objective, control)
        ops = [mark, *prepare.inverse, *reflection, *prepare]
        return [qml.apply(copy(op)) for op in ops] if qml.QueuingManager.recording() else ops

    def map_wires(self, wire_map: Mapping) -> "Grover":
        """Return the same operator on other wires."""
        prepare, *wires = self.hyperparameters.values()
        with qml.QueuingManager.stop_recording():
            return Grover(
                [op.map_wires(wire_map) for op in prepare], *(wire_map.get(w, w) for w in wires)
            )

    @classmethod
    def rebuilt(cls, data: Any, wires: Any, hyperparameters: dict[str, Any]) -> "Grover":
        """Return the operator with these parts."""
        return cls(**hyperparameters)


def check_objective(objective: Any, prepare: "Preparation") -> None:
    """Refuse several wires. A tuple is one wire only if the preparation has it as a label."""
    several = np.iterable(objective) and not isinstance(objective, str)
    if several and not (isinstance(objective, tuple) and objective in prepare.wires):
        raise TypeError(
            f"objective must be the label of one wire, got {objective!r}. To ask for several at "
            "once, end the preparation with a qml.MultiControlledX onto a new wire."
        )


class Preparation(tuple):
    """The operations of a unitary state preparation, with their inverse made once."""

    def __new__(cls, prepare: Any) -> "Preparation":
        if isinstance(prepare, qml.operation.Operator):
            prepare = [prepare]
        elif callable(prepare):
            prepare = qml.tape.make_qscript(prepare)().operations
        if not isinstance(prepare, Sequence) or not all(
            isinstance(op, qml.operation.Operator) for op in prepare
        ):
            raise TypeError(
                f"prepare must be an operation, a list of them or a function, got {prepare!r}."
            )
        for op in prepare:
            qml.QueuingManager.remove(op)
            if isinstance(op, qml.ops.MidMeasure | qml.operation.Channel) or op.hyperparameters.get(
                "reset"
            ):
                raise ValueError(
                    f"Amplitude estimation must invert the preparation, and {op.name} measures, "
                    "resets or adds noise. Use reset=False."
                )
        return super().__new__(cls, prepare)

    @cached_property
    def wires(self) -> qml.wires.Wires:
        """The wires that it acts on."""
        return qml.wires.Wires.all_wires([op.wires for op in self])

    @cached_property
    def inverse(self) -> list:
        """The operations of A†."""
        with qml.QueuingManager.stop_recording():
            return [qml.adjoint(op, lazy=False) for op in reversed(self)]


@lru_cache(maxsize=64)
def _reflections(wires: Any, objective: Any, control: Any) -> tuple[Any, list]:
    """Return Z on the objective and the gates of 2|0…0⟩⟨0…0| − 1, both under the control."""
    others = [wire for wire in wires if wire != objective]
    values = [wire == control for wire in others]
    flip = qml.MultiControlledX([*others, objective], values) if others else qml.X(objective)
    # Between these rotations X is −Z, which changes the sign of |0⟩ alone.
    about_zero = [qml.RY(-math.pi / 2, objective), flip, qml.RY(math.pi / 2, objective)]
    if control is None:
        return qml.Z(objective), [*about_zero, qml.GlobalPhase(math.pi)]
    return qml.CZ([control, objective]), [*about_zero, qml.Z(control)]
