"""A gate given by its matrix, which every device can run and differentiate.

PennyLane cannot shift a matrix, so a trainable gate carries zero angles that move with it.
Lightning's adjoint method miscounts parameters behind a matrix gate that is not a ``QubitUnitary``,
and rejects a controlled or inverted ``Rot``.
"""

from collections.abc import Sequence
from functools import cache, partial
from typing import Any

import autoray
import numpy as np
import pennylane as qml

from .._algebra import pauli_matrix, pauli_words
from ..ansatz.steps import Step
from .composite import Composite
from .synthesis import synthesise, synthesise_as_priced

#: Gates on more qubits have too many directions to differentiate one by one.
_MOST_SHIFTED_QUBITS = 5
_NATIVE = {"X": "RX", "Y": "RY", "Z": "RZ", "XX": "IsingXX", "YY": "IsingYY", "ZZ": "IsingZZ"}


class MatrixGate(Composite):
    """A unitary matrix on some wires, with a decomposition that is accurate and differentiable.

    It is no ``QubitUnitary``, because ``qml.ctrl`` would hand that to PennyLane's decomposition.
    An ``even`` gate keeps the parity of the number of 1s, and so has fewer directions to move in.
    """

    num_params = 1
    ndim_params = (2,)

    def __init__(self, matrix: Any, wires: Any, even: bool = False) -> None:
        super().__init__(matrix, wires=wires)
        if even:
            self.hyperparameters["even"] = True

    def label(self, decimals: Any = None, base_label: Any = None, cache: Any = None) -> str:
        """Draw it as U."""
        return super().label(decimals, base_label or "U", cache if decimals is not None else None)

    def adjoint(self) -> "MatrixGate":
        """Return the inverse gate."""
        return type(self)(adjoints(self.data[0]), self.wires, **self.hyperparameters)

    @staticmethod
    def compute_matrix(matrix: Any, even: bool = False) -> Any:
        """Return the matrix, as complex numbers."""
        return matrix * (1 + 0j)

    @staticmethod
    def compute_decomposition(matrix: Any, wires: Any, even: bool = False) -> list:
        """Return rotations and CNOTs.

        A trainable u becomes u₀·Π R(θ) with u₀ its fixed value and each θ = 0 moving with it. The
        derivatives by the θ are those of the paper's Riemannian gradient, in the Pauli basis.
        """
        if qml.compiler.active() and qml.math.is_abstract(matrix):
            return [FinalGate(matrix, wires)]  # Catalyst cannot call the synthesis.
        if not qml.math.requires_grad(matrix):
            return _synthesised(matrix, wires)
        fixed, words, angles, phase = tangent_angles(matrix, even)
        # The phase matters under a control, where PennyLane cannot shift a GlobalPhase.
        ops = (
            []
            if phase is None
            else [qml.PhaseShift(-2 * phase, wires[:1]), qml.RZ(2 * phase, wires[:1])]
        )
        for word, angle in zip(words, angles):
            ops += _rotation(angle, {w: p for w, p in zip(wires, word) if p != "I"})
        # Lightning's adjoint method miscounts parameters behind a matrix, and rejects a CRot.
        return ops + _synthesised(fixed, wires, split=True)


class FinalGate(MatrixGate, qml.QubitUnitary):
    """A matrix gate in a finished circuit. A device that takes ``QubitUnitary`` takes it whole."""

    def __init__(self, matrix: Any, wires: Any, even: bool = False) -> None:
        super().__init__(matrix, wires, even)
        self.name = "QubitUnitary"

    def decomposition(self) -> list:
        """Return rotations and CNOTs, unless Catalyst hides the matrix."""
        if qml.compiler.active() and qml.math.is_abstract(self.data[0]):
            raise qml.exceptions.DeviceError(
                "qml.qjit can neither differentiate nor decompose matrix gates. Convert to "
                "gates='can', or use jax.jit."
            )
        return super().decomposition()


@cache
def tangent_basis(qubits: int, real: bool, even: bool = False) -> tuple[list[str], np.ndarray]:
    """Return the words along which a gate can move, Eq. (C9), and their matrices.

    Only words with an odd number of Ys keep a gate real. Only those that flip an even number of
    qubits keep it even.
    """
    words = [word for word in pauli_words(qubits)[1:] if not real or word.count("Y") % 2]
    words = [word for word in words if not even or (word.count("X") + word.count("Y")) % 2 == 0]
    return words, np.array([pauli_matrix(word) for word in words])


def tangent_angles(matrix: Any, even: bool = False) -> tuple[Any, list[str], list, Any]:
    """Return u₀, Pauli words σ, angles θ and a phase φ with u ≈ e^(−iφ)·u₀·Π exp(−iθσ/2).

    The angles are zero, but carry the derivative by u. A real matrix has no phase.
    """
    rows = qml.math.shape(matrix)[-1]
    if rows > 2**_MOST_SHIFTED_QUBITS:
        raise qml.exceptions.DeviceError(
            f"A gate on {rows.bit_length() - 1} qubits has {rows**2 - 1} directions, too many to "
            "differentiate one by one. Use backprop on default.qubit, or Trotterized gates."
        )
    real = "complex" not in qml.math.get_dtype_name(matrix)
    words, paulis = tangent_basis(rows.bit_length() - 1, real, even)
    fixed = qml.math.detach(matrix) if qml.math.is_abstract(matrix) else concrete(matrix)
    like = fixed if qml.math.is_abstract(matrix) else qml.math.convert_like(fixed, matrix)
    local = qml.math.reshape(adjoints(like) @ (matrix - like), (*fixed.shape[:-2], -1)) * (1 + 0j)
    basis = np.concatenate([paulis.conj(), np.eye(rows)[None] / 2]).reshape(-1, rows**2).T
    basis = qml.math.cast_like(qml.math.convert_like(basis, local), local)
    angles = qml.math.T(-2 / rows * qml.math.imag(local @ basis))
    return fixed, words, [angles[k] for k in range(len(words))], None if real else angles[-1]


def adjoints(matrices: Any) -> Any:
    """Return the adjoint of each matrix, in any framework."""
    return qml.math.conj(qml.math.swapaxes(matrices, -1, -2))


def concrete(values: Any) -> np.ndarray:
    """Return the values of an array of any framework that is not being compiled."""
    if autoray.infer_backend(values) == "jax" and qml.math.requires_grad(values):
        values = qml.math.detach(values)
    return np.asarray(autoray.to_numpy(values))


def _rotation(angle: Any, letters: dict[Any, str]) -> list:
    """Return exp(−iθσ/2) without ``PauliRot``, which PennyLane cannot shift under a control."""
    wires = list(letters)
    if native := _NATIVE.get("".join(letters.values())):
        return [getattr(qml, native)(angle, wires)]
    ops = into_z_basis(letters) + [qml.CNOT([wire, wires[-1]]) for wire in wires[:-1]]
    ops.append(qml.RZ(angle, wires[-1:]))
    return ops + [qml.CNOT([wire, wires[-1]]) for wire in wires[:-1]] + into_z_basis(letters, -1)


def into_z_basis(letters: dict[Any, str], sign: int = 1) -> list:
    """Return the rotations that turn a Pauli on each wire into Z; with sign −1, their inverses."""
    return [
        qml.RY(-sign * np.pi / 2, [wire]) if letter == "X" else qml.RX(sign * np.pi / 2, [wire])
        for wire, letter in letters.items()
        if letter != "Z"
    ]


def _synthesised(matrix: Any, wires: Sequence, split: bool = False) -> list:
    """Return the gates of a fixed matrix; with ``split``, RZ, RY and RZ in place of each Rot."""
    if qml.math.is_abstract(matrix) or qml.math.ndim(matrix) > 2:
        steps = list(synthesise(np.eye(matrix.shape[-1], dtype=_synthesis_type(matrix))))
        angles = iter(_angles(matrix, sum(len(step.angles) for step in steps)))
    else:
        steps = [s for s in synthesise_as_priced(concrete(matrix)) if not s.angles or any(s.angles)]
        angles = (angle for step in steps for angle in step.angles)
    if split:
        steps = [part for step in steps for part in _split(step)]
    return [
        getattr(qml, step.name)(
            *(next(angles) for _ in step.angles), wires=[wires[qubit] for qubit in step.qubits]
        )
        for step in steps
    ]


def _split(step: Step) -> list[Step]:
    """Return a step as steps with at most one angle each."""
    if step.name != "Rot":
        return [step]
    return [Step(name, step.qubits, angle) for name, angle in zip(("RZ", "RY", "RZ"), step.angles)]


def _synthesis_type(matrices: Any) -> type:
    """Return the type that gives all of these the same gates. A reflection has other ones."""
    if "complex" in qml.math.get_dtype_name(matrices):
        return complex
    reflects = not qml.math.is_abstract(matrices) and np.linalg.det(concrete(matrices)).min() < 0
    return complex if reflects else float


def _angles(matrices: Any, count: int) -> Any:
    """Synthesise a batch, or values that exist only when a function compiled by JAX runs."""
    kind, batch = _synthesis_type(matrices), matrices.shape[:-2]

    def angles(values: Any, dtype: Any = float) -> np.ndarray:
        members: np.ndarray = np.array(values, kind).reshape(-1, *values.shape[-2:])
        rows = [[a for step in synthesise(member) for a in step.angles] for member in members]
        return np.array(rows, dtype).T.reshape(count, *batch)

    if not qml.math.is_abstract(matrices):
        return angles(concrete(matrices))
    import jax

    result = jax.ShapeDtypeStruct((count, *batch), matrices.real.dtype)
    callback = partial(angles, dtype=result.dtype)
    return jax.pure_callback(callback, result, matrices, vmap_method="sequential")
