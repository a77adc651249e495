"""A circuit of fixed matrices that starts from |0…0⟩, written with the fewest CNOTs for each gate.

Successive gates on one pair are multiplied first. A gate then takes what ``GatePrice`` says, but
at most 2 CNOTs if one of its qubits is still in |0⟩, and at most 1 if both are.
"""

import math
from collections.abc import Iterable, Sequence
from functools import reduce

import numpy as np

from .._algebra import PAULIS, SWAP, dagger, pauli_rotation
from ..ansatz.kak import ISING, canonical, canonical_angles, split_product, zyz_angles
from ..ansatz.steps import Step
from ..noise.price import GatePrice
from .ising import ising_as_cnots
from .pairs import MOVE, PairGate, pair_gates

#: A step whose value is its matrix.
UNITARY = "QubitUnitary"
#: Angles and Schmidt coefficients below this are rounding errors, and get no CNOT.
_ROUNDING = 1e-12

_FIXED = {"PauliX": PAULIS[1], "CNOT": np.eye(4)[[0, 1, 3, 2]], "SWAP": SWAP, MOVE: SWAP}
_GENERATORS = dict(zip(("RX", "RY", "RZ"), PAULIS[1:]))
_GENERATORS |= dict(zip(("IsingXX", "IsingYY", "IsingZZ"), ISING))
#: The sign of Z on the first qubit of a pair and on the second, in each basis state.
_Z_SIGNS = np.array([[1, 1, -1, -1], [1, -1, 1, -1]])


def split_products(steps: Sequence[Step]) -> Sequence[Step]:
    """Replace each gate that entangles nothing by one-qubit steps. Without any, return steps."""
    gates, last = pair_gates(steps)
    matrices = _matrices(gates)
    products = abs(canonical_angles(matrices)).max(axis=1) < _ROUNDING
    if not products.any():
        return steps
    remaining: list[Step] = []
    for gate, matrix, is_product in zip(gates, matrices, products):
        if is_product:
            [[first, second]] = split_product(matrix)
            first = first * np.vdot(_kron(first, second), matrix) / 4
            remaining += [Step(UNITARY, (q,), m) for q, m in zip(gate.qubits, (first, second))]
        else:
            remaining += gate.steps
    # The gates before and after a product may now be on one pair in a row.
    return split_products(remaining + last)


def fewest_cnots(steps: Iterable[Step]) -> list[Step]:
    """Return ``Rot`` and ``CNOT`` steps that give the same state, and last its ``GlobalPhase``."""
    gates, last = pair_gates(steps)
    fresh = _fresh_qubits(gates)
    computed = [k for k, gate in enumerate(gates) if gate.steps[-1].name != MOVE]
    circuits = dict(zip(computed, _circuits([gates[k] for k in computed], fresh[computed])))
    writer = _Writer()
    for k, gate in enumerate(gates):
        if k in circuits:
            writer.add(circuits[k], gate.qubits)
        else:
            for move in gate.steps:
                writer.move(*move.qubits)
    for step in last:
        writer.add([step._replace(qubits=(0,))], step.qubits)
    return writer.finish()


def _fresh_qubits(gates: Sequence[PairGate]) -> np.ndarray:
    """Return whether each qubit of each gate is in |0⟩ before it."""
    fresh = []
    occupied: set[int] = set()
    for gate in gates:
        fresh.append([qubit not in occupied for qubit in gate.qubits])
        occupied.update(gate.qubits)
        if gate.steps[-1].name == MOVE:
            occupied.remove(gate.steps[-1].qubits[0])
    return np.array(fresh, bool).reshape(-1, 2)


def _circuits(gates: Sequence[PairGate], fresh: np.ndarray) -> list[list[Step]]:
    """Return the steps of each gate on qubits 0 and 1."""
    matrices = _matrices(gates)
    costly = GatePrice(_rounded(canonical_angles(matrices))).operations("cnot") == 3
    isometries = np.flatnonzero(costly & (fresh.sum(axis=1) == 1))
    matrices[isometries] = _with_two_cnots(matrices[isometries], fresh[isometries].argmin(axis=1))
    before, angles, after = canonical(matrices)
    angles[isometries, abs(angles[isometries]).argmin(axis=1)] = 0
    return [
        _two_qubit_state(matrices[k, :, 0])
        if fresh[k].all()
        else _canonical_gate(matrices[k], before[k], row, after[k])
        for k, row in enumerate(_rounded(angles))
    ]


def _with_two_cnots(gates: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """Return gates with a canonical angle of 0 that act alike if only qubit ``inputs`` is not |0⟩.

    There ZZ is Z on the input, so exp(iφ(ZZ − Z)) may go before a gate u. An angle of u is 0 if
    tr(u·YY·uᵀ·YY) is real (Shende, Markov and Bullock, Phys. Rev. A 69, 062321). That trace is
    expanded in the canonical angles here, which keeps φ accurate when they are small.
    """
    before, angles, _ = canonical(gates)
    turned_z = before @ PAULIS[3] @ dagger(before)
    overlaps = np.einsum("gqij,pji->gqp", turned_z, PAULIS[1:]).real.prod(axis=1) / 4
    sin, cos = np.sin(angles), np.cos(angles)
    other_sines = np.roll(sin, 1, axis=1) * np.roll(sin, 2, axis=1)
    phi = np.arctan2(sin.prod(axis=1), (overlaps * cos * other_sines).sum(axis=1)) / 2
    return gates * np.exp(1j * phi[:, None] * (_Z_SIGNS.prod(axis=0) - _Z_SIGNS[inputs]))[:, None]


def _two_qubit_state(state: np.ndarray) -> list[Step]:
    """Prepare a state from |00⟩ by its Schmidt decomposition."""
    left, (large, small), right = np.linalg.svd(state.reshape(2, 2))
    entangling = [Step("RY", (0,), 2 * math.atan2(small, large)), Step("CNOT", (0, 1))]
    local = [Step(UNITARY, (0,), left), Step(UNITARY, (1,), right.T)]
    return local if small < _ROUNDING else entangling + local


def _canonical_gate(
    matrix: np.ndarray, before: np.ndarray, angles: np.ndarray, after: np.ndarray
) -> list[Step]:
    sent = {letter: angle for letter, angle in zip("XYZ", angles.tolist()) if angle}
    rotations = [_matrix(Step(f"Ising{p}{p}", (0, 1), angle)) for p, angle in sent.items()]
    built = reduce(np.matmul, [_kron(*after), *rotations, _kron(*before)])
    return [
        *(Step(UNITARY, (qubit,), local) for qubit, local in enumerate(before)),
        *ising_as_cnots(sent),
        *(Step(UNITARY, (qubit,), local) for qubit, local in enumerate(after)),
        Step("GlobalPhase", (), float(np.angle(np.vdot(matrix, built)))),
    ]


class _Writer:
    """Collects CNOTs, and multiplies the one-qubit steps between them."""

    def __init__(self) -> None:
        self._steps: list[Step] = []
        self._waiting: dict[int, np.ndarray] = {}
        self._phase = 0.0

    def add(self, steps: Iterable[Step], wires: Sequence[int]) -> None:
        """Add steps whose qubit k is ``wires[k]``."""
        for step in steps:
            if step.name == "GlobalPhase":
                self._phase += step.value
            elif step.name == "CNOT":
                self._flush(wires)
                self._steps.append(step.moved(wires))
            else:
                wire = wires[step.qubits[0]]
                self._waiting[wire] = _matrix(step) @ self._waiting.get(wire, PAULIS[0])

    def move(self, source: int, target: int) -> None:
        """Move a qubit to a wire in |0⟩. Its one-qubit steps can wait until it is there."""
        self._steps += [Step("CNOT", (source, target)), Step("CNOT", (target, source))]
        if source in self._waiting:
            self._waiting[target] = self._waiting.pop(source)

    def finish(self) -> list[Step]:
        """Return the steps, with a ``Rot`` for each matrix that is more than a phase."""
        self._flush(sorted(self._waiting))
        matrices = np.array([s.value for s in self._steps if s.name == UNITARY]).reshape(-1, 2, 2)
        angles = zyz_angles(matrices)
        phi, theta, omega = angles.T
        # The first column of RZ(ω)·RY(θ)·RZ(φ) tells the phase by which a matrix differs from it.
        column = np.exp(0.5j * np.array([-omega - phi, omega - phi]))
        column *= [np.cos(theta / 2), np.sin(theta / 2)]
        phases = np.angle(np.sum(column.T * matrices[:, :, 0].conj(), axis=1))
        trivial = abs(matrices - matrices[:, :1, :1] * PAULIS[0]).max(axis=(1, 2)) < 1e-15
        phases[trivial] = -np.angle(matrices[trivial, 0, 0])

        steps, rotations = [], zip(angles.tolist(), trivial)
        for step in self._steps:
            if step.name == UNITARY:
                values, skipped = next(rotations)
                steps += [] if skipped else [Step("Rot", step.qubits, tuple(values))]
            else:
                steps.append(step)
        phase = math.remainder(self._phase + phases.sum(), 2 * math.pi)
        return [*steps, Step("GlobalPhase", (), phase)]

    def _flush(self, wires: Iterable[int]) -> None:
        for wire in wires:
            if wire in self._waiting:
                self._steps.append(Step(UNITARY, (wire,), self._waiting.pop(wire)))


def _matrices(gates: Sequence[PairGate]) -> np.ndarray:
    """Return the product of the steps of each gate."""
    products = np.tile(np.eye(4, dtype=complex), (len(gates), 1, 1))
    for product, (pair, steps) in zip(products, gates):
        for step in steps:
            matrix = _matrix(step)
            if len(step.qubits) == 1:
                matrix = _kron(*(matrix if q in step.qubits else PAULIS[0] for q in pair))
            elif step.qubits != pair:
                matrix = SWAP @ matrix @ SWAP
            product[:] = matrix @ product
    return products


def _matrix(step: Step) -> np.ndarray:
    if step.name == UNITARY:
        return step.value
    if step.name in _FIXED:
        return _FIXED[step.name]
    if step.name == "Rot":
        parts = (Step(name, step.qubits, a) for name, a in zip(("RZ", "RY", "RZ"), step.value))
        return reduce(lambda product, part: _matrix(part) @ product, parts, PAULIS[0])
    return pauli_rotation(_GENERATORS[step.name], step.value)


def _kron(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return ``np.kron`` of two 2×2 matrices, in a tenth of its time."""
    return (first[:, None, :, None] * second[None, :, None, :]).reshape(4, 4)


def _rounded(angles: np.ndarray) -> np.ndarray:
    return np.where(abs(angles) < _ROUNDING, 0, angles)
