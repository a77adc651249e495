"""Put the errors of a noisy machine into a circuit, as a channel after each gate."""

from collections.abc import Collection, Hashable, Iterable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.exceptions import DeviceError

from .._algebra import pauli_matrix, pauli_words
from ..ansatz.kak import canonical_angles
from ..circuits.boundaries import CNOTS, ISING_LETTERS, entangles, gates_in
from ..circuits.gates import MatrixGate, concrete
from ..noise.channel import GateErrors
from ..noise.price import GatePrice
from ..noise.rates import Noise

_WORDS = np.array([pauli_matrix(word) for word in pauli_words(2)])
#: 1 where two words commute, and −1 where they do not.
_SIGNS = np.einsum("aij,bjk,akl,bli->ab", *[_WORDS] * 4, optimize=True).real / 4


class PairErrors(qml.operation.Channel):
    """The channel after a gate that has these Ising ``angles``, or this number of ``cnots``."""

    num_params = 0

    def __init__(self, wires: Any, noise: Noise, angles: tuple[float, ...], cnots: int) -> None:
        super().__init__(wires=wires)
        self.hyperparameters.update(noise=noise, angles=angles, cnots=cnots)

    @staticmethod
    @lru_cache(maxsize=4096)
    def compute_kraus_matrices(noise: Noise, angles: tuple[float, ...], cnots: int) -> list:
        """Return each Pauli word, times the root of its probability."""
        [survivals] = GateErrors(noise, GatePrice(np.array([angles]), cnots)).damping().words
        return list(np.sqrt(np.maximum(_SIGNS @ survivals / 16, 0))[:, None, None] * _WORDS)


def with_errors(
    operations: Iterable, fresh: Iterable[Hashable], noise: Noise, read: Collection[str] = ()
) -> list:
    """Return operations with their channels.

    Args:
        operations: Gates, channels and measurements in the middle of the circuit.
        fresh: The wires that start in |0⟩.
        noise: The machine.
        read: The ids of those measurements whose outcomes are used.
    """
    with qml.QueuingManager.stop_recording():
        ops = list(_on_pairs(operations))
        noisy = [_measured(op, noise, read) if _measures(op) else [op] for op in ops]
        for gate in gates_in(ops):
            noisy[gate[-1]] += _channels([ops[k] for k in gate if entangles(ops[k])], noise)
        flips = [qml.BitFlip(noise.reset, wire) for wire in fresh if noise.reset]
    return flips + [op for place in noisy for op in place]


def read_state(state: Any, noise: Noise | None, wires: Iterable[int]) -> Any:
    """Return what ``read_out`` does, for a state of any framework with one axis for each index."""
    if noise is None or not noise.readout:
        return state
    with qml.QueuingManager.stop_recording():
        for wire in wires:
            mixed = qml.devices.qubit_mixed.apply_operation(
                qml.DepolarizingChannel(0.75, wire), state
            )
            state = state + 2 * noise.readout * (mixed - state)
    return state


def _measures(op: Any) -> bool:
    return isinstance(op, qml.ops.MidMeasure)


def _on_pairs(operations: Iterable) -> Iterator:
    """Yield the operations, split until no gate has more than two wires."""
    for op in operations:
        if entangles(op) and isinstance(op, qml.ops.Conditional):
            raise DeviceError(
                f"A noisy tmera.cone cannot run {op.name} on several wires. Apply "
                "qml.defer_measurements to the circuit."
            )
        if not entangles(op) or (len(op.wires) == 2 and op.has_matrix):
            yield op
        elif op.has_decomposition and not isinstance(op, MatrixGate):
            yield from _on_pairs(op.decomposition())
        else:
            raise DeviceError(
                f"noise needs two-qubit gates, and {op.name} acts on {len(op.wires)} wires. Use a "
                "Trotterized ansatz, such as gates='can', or decompose it."
            )


def _measured(op: Any, noise: Noise, read: Collection[str]) -> list:
    """Flip the outcome but not the qubit, by flipping that twice on the same coin."""
    steps = [op]
    if noise.readout and op.meas_uid in read:
        coin = f"readout error {op.meas_uid}"
        flip = [] if op.reset else [qml.CNOT([coin, *op.wires])]
        steps = [qml.BitFlip(noise.readout, op.wires if op.reset else [coin]), *flip, op, *flip]
    return [*steps, qml.BitFlip(noise.reset, op.wires)] if op.reset and noise.reset else steps


def _channels(operations: list, noise: Noise) -> list:
    first, angles, cnots = operations[0], np.zeros(3), 0
    if first.name in CNOTS:
        cnots = len(operations)
    elif first.name in ISING_LETTERS:
        angles[: len(operations)] = [_angle(op, noise) for op in operations]
    elif any(map(qml.math.is_abstract, first.data)):
        raise DeviceError(
            f"The noise of {first.name} depends on its parameters, which jit hides. Leave out jit, "
            "or write it with Ising rotations or CNOTs."
        )
    else:
        _check_fixed(first, noise)
        angles = _canonical_angles(concrete(first.matrix()).astype(complex).tobytes())
    if not (cnots or angles.any()):
        return []
    return [PairErrors(first.wires, noise, tuple(angles.tolist()), cnots)]


def _angle(op: Any, noise: Noise) -> float:
    """Return the angle of a rotation. One that jit hides counts as sent."""
    _check_fixed(op, noise)
    return 1.0 if qml.math.is_abstract(op.data[0]) else float(concrete(op.data[0]))


def _check_fixed(op: Any, noise: Noise) -> None:
    moving = any(qml.math.is_abstract(x) or qml.math.requires_grad(x) for x in op.data)
    if moving and noise.per_angle and noise.native == "ising":
        raise DeviceError(
            f"With per_angle, the noise of a trainable {op.name} after tm.TMERA has no derivative "
            "by contraction. Use tm.causal_cones on the circuit, or per_angle=0."
        )


@lru_cache(maxsize=4096)
def _canonical_angles(matrix: bytes) -> np.ndarray:
    return canonical_angles(np.frombuffer(matrix, complex).reshape(1, 4, 4))[0]
