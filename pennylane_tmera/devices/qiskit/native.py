"""A routed shape in the chip's own gates, with a parameter for every angle.

Qiskit cannot merge gates that have parameters. So they are merged here, as numbers and for all
circuits of a shape at once, and Qiskit only binds the results.
"""

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..._algebra import PAULIS, dagger
from ...noise.price import GatePrice
from .routing import Chip, Placed
from .shapes import BARRIER, CZ, HADAMARD, ISING, MEASURE, Move, Values, rotation

_I, _X = PAULIS[:2]
_S = rotation("Z", np.pi / 2)
#: The gates before and after each entangler, on its two qubits, that make it a CZ.
_INTO_CZ = {
    "cz": ((_I, _I), (_I, _I)),
    "cx": ((_I, HADAMARD), (_I, HADAMARD)),
    "ecr": ((_I, HADAMARD), (dagger(_S) @ _X, dagger(_S) @ HADAMARD)),
}
_ROTATIONS = {"X": "rxx", "Y": "ryy", "Z": "rzz"}
#: The gate that turns Z into a Pauli, or X and Z into two, up to signs.
_FROM_Z = {"X": HADAMARD, "Y": rotation("X", np.pi / 2), "Z": _I}
_FROM_XZ = {"XZ": _I, "XY": rotation("X", np.pi / 2), "YZ": _S}
#: What IBM counts for an instruction, against the memory of a qubit's controller. Else it is 5.
_INSTRUCTIONS = {"rz": 1, "sx": 2, "measure": 10, "reset": 17, "barrier": 0}
_INITIALISATION = 50
_ROUNDING = 1e-13

#: Each gate's name in Qiskit, its qubits, and its number of angles or its bit.
Gates = tuple[tuple[str, tuple[int, ...], int], ...]


class NativeCircuit(NamedTuple):
    """A circuit that the backend runs as it is.

    Attributes:
        gates: What identifies it.
        circuit: The ``QuantumCircuit``, with parameters.
        load: The control instructions of its busiest qubit.
    """

    gates: Gates
    circuit: Any
    load: int


def assemble(
    chip: Chip,
    shape: Sequence[Move],
    values: Sequence[Values],
    route: Sequence[Placed],
    scale: int,
    count: int,
) -> tuple[NativeCircuit, np.ndarray]:
    """Return the template of ``count`` circuits with each gate folded, and a row of angles each."""
    writer = _Assembler(chip, scale // 2)
    for index, qubits, swapped in route:
        if index is None:
            writer.ising(qubits, {}, swapped)
            continue
        move, (before, angles) = shape[index], values[index]
        writer.turn(qubits, *before)
        if move.name == ISING:
            writer.ising(qubits, angles, swapped)
        elif move.name == CZ and swapped:
            writer.turn(qubits, _S, _S)
            writer.ising(qubits, {"X": np.pi / 2, "Y": np.pi / 2})
        elif move.name == CZ:
            writer.cz(qubits)
        else:
            writer.other(move, qubits)
    table = np.empty((count, len(writer.angles)))
    for k, column in enumerate(writer.angles):
        table[:, k] = column
    return _template(chip, tuple(writer.gates)), table


class _Assembler:
    """Collects native gates. Each one that has noise is followed ``folds`` times by G† and G."""

    def __init__(self, chip: Chip, folds: int) -> None:
        self.gates: list[tuple[str, tuple[int, ...], int]] = []
        self.angles: list = []
        self._chip, self._folds = chip, folds
        self._pending: dict[int, np.ndarray] = {}

    def turn(self, qubits: Sequence[int], *matrices: np.ndarray) -> None:
        for qubit, matrix in zip(qubits, matrices):
            self._pending[qubit] = matrix @ self._pending.get(qubit, _I)

    def other(self, move: Move, qubits: tuple[int, ...]) -> None:
        if move.name in (MEASURE, BARRIER):
            self._flush(qubits)
        self._pending.pop(qubits[0], None)
        self.gates.append((move.name.lower(), qubits, move.bit))

    def ising(self, pair: tuple[int, ...], angles: dict[str, Any], swapped: bool = False) -> None:
        """Add exp(−i(aXX + bYY + cZZ)/2). A SWAP is the same with all angles π/2."""
        if swapped:
            angles = {letter: angles.get(letter, 0) + np.pi / 2 for letter in "XYZ"}
        if on := self._ising_pair(pair):
            for letter, angle in angles.items():
                offered = (a for a in (letter, "Z", "X") if self._chip.offers(_ROTATIONS[a], on))
                basis = _FROM_Z[letter] @ dagger(_FROM_Z[axis := next(offered)])
                self.turn(pair, dagger(basis), dagger(basis))
                self._rotation(on, axis, angle)
                self.turn(pair, basis, basis)
        elif _is_one_cnot(angles):
            # A ZZ rotation by ±π/2 is a CZ, and the same rotation of each qubit about Z.
            [(letter, angle)] = angles.items()
            basis = _FROM_Z[letter]
            self.turn(pair, dagger(basis), dagger(basis))
            self.cz(pair)
            self.turn(pair, *[basis @ rotation("Z", angle)] * 2)
        elif len(angles) == 3:
            # A CNOT turns XX, YY and ZZ into X₀, −X₀Z₁ and Z₁, and a CZ turns X₀Z₁ into X₀.
            self.turn(pair, _I, HADAMARD @ dagger(_S))
            self.cz(pair)
            self.turn(pair, rotation("X", -angles["Y"]) @ _S, _S @ HADAMARD)
            self.cz(pair)
            self.turn(pair, rotation("X", angles["X"]), HADAMARD @ rotation("Z", angles["Z"]))
            self.cz(pair)
            self.turn(pair, _I, HADAMARD)
        else:
            letters = next(both for both in _FROM_XZ if set(angles) <= set(both))
            basis = _FROM_XZ[letters]
            self.turn(pair, dagger(basis), HADAMARD @ dagger(basis))
            self.cz(pair)
            self.turn(pair, *(rotation("X", angles.get(letter, 0)) for letter in letters))
            self.cz(pair)
            self.turn(pair, basis, basis @ HADAMARD)

    def cz(self, pair: tuple[int, ...]) -> None:
        name = self._chip.entangler
        if not self._chip.oriented(name, pair) and self._ising_pair(pair):
            self.ising(pair, {"Z": np.pi / 2})
            self.turn(pair, dagger(_S), dagger(_S))
            return
        pair = self._chip.oriented(name, pair) or pair
        before, after = _INTO_CZ[name]
        self.turn(pair, *before)
        self._flush(pair)
        self._add(name, pair)
        for _ in range(2 * self._folds):  # All three entanglers are their own inverses.
            self._add("barrier", pair)
            self._add(name, pair)
        self.turn(pair, *after)

    def _ising_pair(self, pair: tuple[int, ...]) -> tuple[int, ...] | None:
        return self._chip.oriented("rzz", pair) or self._chip.oriented("rxx", pair)

    def _rotation(self, pair: tuple[int, ...], axis: str, angle: Any) -> None:
        """Add an Ising rotation by an angle in [0, π/2], as hardware wants it, between Paulis."""
        turns = np.round(angle / np.pi)
        angle = angle - np.pi * turns
        opposite = "Z" if axis == "X" else "X"  # It reverses the rotation.
        flip, phase = rotation(opposite, np.pi * (angle < 0)), rotation(axis, np.pi * turns)
        self.turn(pair, flip, _I)
        self._flush(pair)
        self._add(_ROTATIONS[axis], pair, size := np.minimum(abs(angle), np.pi / 2))
        for _ in range(2 * self._folds):
            self._add("barrier", pair)
            self._add(*(("rz", pair[:1], np.pi) if axis == "X" else ("x", pair[:1])))
            self._add(_ROTATIONS[axis], pair, size)
        self.turn(pair, phase @ flip, phase)

    def _flush(self, qubits: Sequence[int]) -> None:
        """Add the one-qubit gates that wait, with as few pulses as all the circuits allow."""
        for qubit in qubits:
            on, (phi, theta, lam) = (qubit,), _euler(self._pending.pop(qubit, _I))
            if np.all(theta < _ROUNDING):
                if np.any(abs(np.sin((phi + lam) / 2)) > _ROUNDING):
                    self._add("rz", on, phi + lam)
            elif self._chip.offers("sx", on) and not self._chip.offers("u", on):
                if np.all(abs(theta - np.pi / 2) < _ROUNDING):
                    self._pulses(on, lam - np.pi / 2, phi + np.pi / 2)
                else:
                    self._pulses(on, lam, theta + np.pi, phi + np.pi)
            else:
                for fold in range(2 * self._folds + 1):
                    self._rotate(on, *((-lam, -theta, -phi) if fold % 2 else (phi, theta, lam)))

    def _rotate(self, on: tuple[int], phi: Any, theta: Any, lam: Any) -> None:
        """Add RZ(φ)·RY(θ)·RZ(λ) on a qubit that can turn by any angle."""
        if self._chip.offers("u", on):
            self._add("u", on, theta, phi, lam)
        elif self._chip.offers("r", on):
            self._add("r", on, theta, np.pi / 2 - lam)
            self._add("rz", on, phi + lam)
        else:
            name, shift = ("rx", np.pi / 2) if self._chip.offers("rx", on) else ("ry", 0)
            self._add("rz", on, lam - shift)
            self._add(name, on, theta)
            self._add("rz", on, phi + shift)

    def _pulses(self, on: tuple[int], first: Any, *others: Any) -> None:
        """Add RZs with an SX between each two. The inverse of SX is Z·SX·Z."""
        self._add("rz", on, first)
        for angle in others:
            for turn in [np.pi] * 2 * self._folds + [angle]:
                self._add("sx", on)
                self._add("rz", on, turn)

    def _add(self, name: str, qubits: tuple[int, ...], *angles: Any) -> None:
        self.gates.append((name, qubits, len(angles)))
        self.angles += angles


def _is_one_cnot(angles: dict[str, Any]) -> bool:
    """Whether all circuits have the same Ising angles here, and those are priced at one CNOT."""
    if len(angles) != 1 or any(map(np.ndim, angles.values())):
        return False
    return GatePrice(np.array([list(angles.values())])).operations("cnot")[0] == 1


def _euler(matrix: np.ndarray) -> tuple[Any, Any, Any]:
    """Return φ, θ and λ with the matrix proportional to RZ(φ)·RY(θ)·RZ(λ)."""
    a, b, c, d = (matrix[..., row, column] for row in (0, 1) for column in (0, 1))
    phase = np.angle(a * d - b * c) / 2
    total, difference = np.angle(d) - phase, np.angle(c) - phase
    return total + difference, 2 * np.arctan2(abs(c), abs(d)), total - difference


@lru_cache(maxsize=256)
def _template(chip: Chip, gates: Gates) -> NativeCircuit:
    from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, transpile
    from qiskit.circuit import ParameterVector

    width = 1 + max(qubit for _, qubits, _ in gates for qubit in qubits)
    bits = sum(name == MEASURE for name, _, _ in gates)
    circuit = QuantumCircuit(QuantumRegister(width, "q"), ClassicalRegister(bits, "c"))
    angles = iter(ParameterVector("p", sum(n for name, _, n in gates if name != MEASURE)))
    load: Counter[int] = Counter()
    for name, qubits, number in gates:
        if name == MEASURE:
            circuit.measure(*qubits, number)
        else:
            getattr(circuit, name)(*[next(angles) for _ in range(number)], *qubits)
        for qubit in qubits:
            load[qubit] += _INSTRUCTIONS.get(name, 5)
    if not all(name == "barrier" or chip.offers(name, qubits) for name, qubits, _ in set(gates)):
        # At level 0 Qiskit translates each gate, and neither moves nor cancels any.
        circuit = transpile(
            circuit, target=chip.target, initial_layout=list(range(width)), optimization_level=0
        )
    return NativeCircuit(gates, circuit, _INITIALISATION + max(load.values()))
