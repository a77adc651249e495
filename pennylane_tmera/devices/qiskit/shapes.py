"""Circuits as a shape, which decides the routing, and values, which do not.

One-qubit gates are multiplied together, and belong to the values. Entangling gates are never
merged or cancelled, so folded ones survive. The exception is a run of IsingXX, IsingYY and IsingZZ
on one pair, each at most once, which is one gate.
"""

from collections.abc import Hashable, Iterator, Sequence
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml

from ..._algebra import PAULIS
from ...ansatz.steps import RESET, Step
from ...circuits.boundaries import BARRIER, ISING_LETTERS, MEASURE, gates_in_steps
from ...circuits.synthesis import synthesise_as_priced

ISING, CZ = "ising", "CZ"
HADAMARD = np.array([[1, 1], [1, -1]]) / np.sqrt(2)

#: The axes of the rotations that a gate's angles stand for, first to last.
_AXES = {"RX": "X", "RY": "Y", "RZ": "Z", "PhaseShift": "Z", "Rot": "ZYZ"}
_FIXED = {"PauliX", "PauliY", "PauliZ", "Hadamard", "S", "T", "SX"}
_PLAIN = {*_AXES, *_FIXED, *ISING_LETTERS, "CNOT", CZ}
#: Gates that recur in the thousands of circuits of a gradient, and are decomposed only once.
_COMPOUND = {"CRY", "CSWAP", "Toffoli"}
GATES = {*_PLAIN, *_COMPOUND, BARRIER, "QubitUnitary", "GlobalPhase", "Identity", "MidMeasureMP"}

#: The name and the qubits of each operation. A measurement's last "qubit" is its bit.
Listing = tuple[tuple[str, tuple[int, ...]], ...]


class Move(NamedTuple):
    """A part of a shape: an entangling gate, a measurement, a reset or a barrier.

    Attributes:
        name: Which of these.
        qubits: Where it acts.
        letters: The Paulis of the rotations in an ``ISING`` gate.
        bit: Where a measurement writes.
    """

    name: str
    qubits: tuple[int, ...]
    letters: str = ""
    bit: int = 0


class Values(NamedTuple):
    """What circuits of one shape have at one move. Arrays have a row per circuit, or are shared.

    Attributes:
        before: The matrix that precedes the move on each of its qubits.
        angles: The angle of each Ising rotation, by its letter.
    """

    before: list[np.ndarray]
    angles: dict[str, Any]


def listing(operations: Sequence, columns: Sequence[Hashable]) -> tuple[Listing, list[float]]:
    """Return a circuit's gates on qubits numbered by first use, and all their angles.

    Args:
        operations: Those of ``GATES``.
        columns: For each bit, the wire that is read at the end, or the mid-circuit measurement.
    """
    number: dict[Hashable, int] = {}
    bits = {column: bit for bit, column in enumerate(columns)}
    gates: list[tuple[str, tuple[int, ...]]] = []
    angles: list[float] = []
    for op in operations:
        if (name := op.name) in ("GlobalPhase", "Identity"):
            continue
        qubits = tuple([number.setdefault(wire, len(number)) for wire in op.wires.labels])
        if name == BARRIER:
            gates += [(name, qubits or tuple(number.values()))] if number else []
        elif name in _PLAIN:
            gates.append((name, qubits))
            angles += op.data
        elif isinstance(op, qml.ops.MidMeasure):
            gates += [(MEASURE, (*qubits, bits.pop(op)))] if op in bits else []
            gates += [(RESET, qubits)] * op.reset
        else:
            for part in _parts(op):
                gates.append((part.name, tuple([qubits[k] for k in part.qubits])))
                angles += part.angles
    gates += [(MEASURE, (number.setdefault(w, len(number)), bit)) for w, bit in bits.items()]
    return tuple(gates), angles


def _parts(op: Any) -> Sequence[Step]:
    if op.name == "QubitUnitary":
        matrix = np.asarray(op.data[0])
        return synthesise_as_priced(matrix.astype(np.result_type(matrix, float)))[:-1]
    return _decomposed(op.name, len(op.wires), *map(float, op.data))


@lru_cache(maxsize=1 << 10)
def _decomposed(name: str, width: int, *angles: float) -> list[Step]:
    def flat(op: Any) -> Iterator[Step]:
        if op.name in _PLAIN:
            yield Step(op.name, op.wires.labels, tuple(map(float, op.data)))
        else:
            yield from (step for part in op.decomposition() for step in flat(part))

    with qml.QueuingManager.stop_recording():
        return list(flat(getattr(qml, name)(*angles, wires=range(width))))


def separate(gates: Listing, angles: np.ndarray) -> tuple[tuple[Move, ...], list[Values]]:
    """Return the shape of some circuits, which differ in their row of angles, and its values."""
    shared = (angles == angles[0]).all(axis=0)
    columns = (column[0] if same else column for column, same in zip(angles.T, shared))
    moves: list[Move] = []
    values: list[Values] = []
    pending: dict[int, np.ndarray] = {}
    # A measurement's bit is no qubit.
    steps = [Step(name, qubits[:1] if name == MEASURE else qubits) for name, qubits in gates]
    first_of_gate = {index: gate[0] for gate in gates_in_steps(steps) for index in gate}
    ising_moves: dict[int, int] = {}

    def turn(qubit: int, matrix: np.ndarray) -> None:
        pending[qubit] = matrix @ pending[qubit] if qubit in pending else matrix

    def add(move: Move) -> None:
        moves.append(move)
        values.append(Values([pending.pop(qubit, PAULIS[0]) for qubit in move.qubits], {}))

    for index, (name, qubits) in enumerate(gates):
        if name in _AXES:
            for axis in _AXES[name]:
                turn(qubits[0], rotation(axis, next(columns)))
        elif name in _FIXED:
            turn(qubits[0], _matrix(name))
        elif name == "CNOT":
            turn(qubits[1], HADAMARD)
            add(Move(CZ, qubits))
            turn(qubits[1], HADAMARD)
        elif letter := ISING_LETTERS.get(name):
            k = ising_moves.setdefault(first_of_gate[index], len(moves))
            if k == len(moves):
                add(Move(ISING, qubits))
            moves[k] = moves[k]._replace(letters=moves[k].letters + letter)
            values[k].angles[letter] = next(columns)
        else:
            add(Move(name, qubits[:1], bit=qubits[1]) if name == MEASURE else Move(name, qubits))
    return tuple(moves), values


def rotation(axis: str, angle: Any) -> np.ndarray:
    """Return exp(−iθσ/2) for one angle, or a stack for several."""
    half = np.asarray(angle)[..., None, None] / 2
    return np.cos(half) * PAULIS[0] - 1j * np.sin(half) * PAULIS["IXYZ".index(axis)]


@cache
def _matrix(name: str) -> np.ndarray:
    return getattr(qml, name).compute_matrix()
