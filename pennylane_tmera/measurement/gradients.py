"""The Pauli-basis shifts of Eq. (C13), as a PennyLane gradient transform for matrix gates."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pennylane as qml

from ..circuits.composite import Composite
from ..circuits.gates import (
    FinalGate,
    MatrixGate,
    concrete,
    tangent_angles,
    tangent_basis,
)
from .workflow import NamedTransform, member_by_member


class ShiftedGate(qml.operation.Operation):
    """The gate u₀·Π exp(−iθσ/2), with u₀ as its last parameter and a θ for each Pauli word σ.

    The parameter-shift rule moves one θ at a time. A device gets the product as one gate.
    """

    grad_method = "A"

    def __init__(self, *data: Any, wires: Any, even: bool = False) -> None:
        super().__init__(*data, wires=wires)
        self.hyperparameters["even"] = even

    @property
    def parameter_frequencies(self) -> list[tuple[int]]:
        """Each angle is that of a Pauli rotation."""
        return [(1,)] * len(self.data)

    def label(self, decimals: Any = None, base_label: Any = None, cache: Any = None) -> str:
        """Draw it as the matrix gate that it is."""
        return base_label or "U"

    @staticmethod
    def compute_decomposition(*data: Any, wires: Any, even: bool = False) -> list:
        """Multiply the rotations into the gate."""
        matrix = concrete(data[-1])
        _, paulis = tangent_basis(len(wires), not np.iscomplexobj(matrix), even)
        for angle, pauli in zip(qml.math.unwrap(data[:-1]), paulis):
            if angle:
                turned = matrix @ (
                    np.cos(angle / 2) * np.eye(len(pauli)) - 1j * np.sin(angle / 2) * pauli
                )
                matrix = turned if np.iscomplexobj(matrix) else turned.real
        return [FinalGate(matrix, wires)]


def _shiftable(op: Any) -> Iterator:
    if not any(qml.math.requires_grad(array) for array in op.data):
        yield op
    elif isinstance(op, MatrixGate | qml.QubitUnitary):
        matrix = op.data[0] if isinstance(op, MatrixGate) else op.matrix() * (1 + 0j)
        even = op.hyperparameters.get("even", False)
        fixed, _, angles, _ = tangent_angles(matrix, even)
        yield ShiftedGate(*angles, fixed, wires=op.wires, even=even)
    elif isinstance(op, Composite) and op.grad_method is None:
        for part in op.decomposition():
            yield from _shiftable(part)
    else:
        yield op


def _expand(tape: Any, argnum: Any = None) -> tuple[list, Callable]:
    if tape.batch_size is not None:  # PennyLane cannot shift a batch of parameters.
        return member_by_member(_expand, tape)
    with qml.QueuingManager.stop_recording():
        ops = [part for op in tape.operations for part in _shiftable(op)]
    # A second pass, on the values alone, must keep the marks of the first.
    if list(map(id, ops)) != list(map(id, tape.operations)):
        tape = tape.copy(operations=ops)
        tape.trainable_params = qml.math.get_trainable_indices(tape.get_parameters(False))
    return qml.gradients.param_shift.expand_transform(tape)


@partial(
    NamedTransform,
    expand_transform=_expand,
    classical_cotransform=qml.gradients.param_shift.classical_cotransform,
    final_transform=True,
)
def pauli_shift(tape: Any, argnum: Any = None) -> tuple[list, Callable]:
    """Differentiate a circuit with matrix gates by measuring it, on any device.

    Each occurrence of a gate u is replaced by u·R(±π/2) for every Pauli word, 30 circuits for two
    qubits, which gives its Riemannian gradient (the paper's Appendix C.2). This covers the
    templates of this package and ``qml.QubitUnitary``. Other gates get the parameter-shift rule.
    It gives first derivatives only.

    Example:
        >>> @qml.qnode(qml.device("lightning.qubit"), diff_method=tm.pauli_shift)
        ... def circuit(u):
        ...     qml.QubitUnitary(u, wires=0)
        ...     return qml.expval(qml.X(0))
        >>> print(qml.grad(circuit)(qml.numpy.eye(2, dtype=complex)).real.round(6))
        [[ 0. -1.]
         [ 1.  0.]]
    """
    if argnum is None:  # Under jit even the fixed matrices look trainable.
        parameters = map(tape.get_operation, range(len(tape.trainable_params)))
        fixed = [isinstance(op, ShiftedGate) and k == len(op.data) - 1 for op, _, k in parameters]
        argnum = [i for i, skip in enumerate(fixed) if not skip] if any(fixed) else None
    tapes, combine = qml.gradients.param_shift.tape_transform(tape, argnum)
    if any(qml.math.is_abstract(array) for op in tape.operations for array in op.data):
        return tapes, combine
    # The shifted circuits share all other gates, so those are multiplied out once.
    with qml.QueuingManager.stop_recording():
        shared = {id(op): _fused(op) for op in tape.operations}
        circuits = [[shared.get(id(op)) or _fused(op) for op in t.operations] for t in tapes]
    return [t.copy(operations=ops) for t, ops in zip(tapes, circuits)], combine


def _fused(op: Any) -> Any:
    if isinstance(op, ShiftedGate):
        return op.decomposition()[0]
    if any(qml.math.requires_grad(array) for array in op.data):
        return qml.ops.functions.bind_new_parameters(op, qml.math.unwrap(op.data))
    return op
