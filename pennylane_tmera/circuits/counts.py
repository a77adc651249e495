"""What a blueprint costs once its gates are decomposed."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..ansatz.layout import Layout, pruned_layout
from ..ansatz.parametrisation import Parametrisation, Weights
from ..ansatz.steps import ANGLE, GATE, LOCAL, MATRIX, PHASE, Step
from ..geometry.cones import Block
from .blueprint import Blueprint
from .decomposition import decompose
from .paths import extremes, path_circuit


class ConeCost(NamedTuple):
    """The CNOTs of one cone, and how many layers they take if its qubits are reset and reused."""

    cnots: int
    depth: int


def shifted_circuits(
    parametrisation: Parametrisation, circuit: Blueprint, words: Iterable[str]
) -> int:
    """Return the circuits that the gradient of some Pauli words on a circuit's outputs takes.

    That is two per angle or direction, of the gates from which wires lead to a measured qubit.
    """
    reached = {qubit for word in words for qubit, letter in enumerate(word) if letter != "I"}
    count, blocks = 0, 2 if parametrisation.layout.symmetry.keeps_parity else 1
    for step in reversed(decompose(circuit, parametrisation)):
        if not reached.isdisjoint(step.touched):
            reached.update(step.touched)
            # The words that keep the parity are as many as those of two blocks of half the size.
            rows = 2 ** len(step.qubits) // blocks
            real = parametrisation.dtype is float
            directions = blocks * rows * (rows - 1) // 2 if real else blocks * rows**2 - 1
            count += {MATRIX: directions, ANGLE: 1, PHASE: 1, LOCAL: 3}.get(step.name, 0)
    return 2 * count


def entangling_gates(parametrisation: Parametrisation, circuit: Blueprint) -> int:
    """Return the CNOTs and Ising rotations that its gates with weights decompose into."""
    counts = parametrisation.layout.operations or _generic_operations(parametrisation, "ising")
    return sum(counts[step.value] for step in circuit.steps if step.name == GATE)


@lru_cache(maxsize=16)
def _generic_operations(parametrisation: Parametrisation, native: str) -> Sequence[int]:
    """Return the two-qubit operations of each gate, for weights in which no angle is special."""
    if parametrisation.layout.trotterized:
        weights = parametrisation.random(np.random.default_rng(0), 1.0)
        return parametrisation.two_qubit_operations(weights).operations(native).tolist()
    real = parametrisation.dtype is float
    sizes = parametrisation.layout.gate_qubits
    return [2 if real and qubits == 2 else synthesised_gates(qubits) for qubits in sizes]


def worst_cone(
    parametrisation: Parametrisation, blocks: tuple[Block, ...], weights: Weights | None = None
) -> ConeCost:
    """Return the cost of the cone with the most CNOTs. No weights need more than ``None`` does."""
    if weights is None or not parametrisation.layout.trotterized:
        counts = np.array(_generic_operations(parametrisation, "cnot"))
    else:
        counts = parametrisation.two_qubit_operations(weights).operations("cnot")
    gates = _gates_of_worst_cone(parametrisation.layout, blocks, counts)
    layers: dict[int, int] = {}
    for step in gates:
        start = max(layers.get(qubit, 0) for qubit in step.qubits)
        layers.update(dict.fromkeys(step.qubits, start + int(counts[step.value])))
    return ConeCost(int(sum(counts[step.value] for step in gates)), max(layers.values(), default=0))


def most_operations(layout: Layout, blocks: tuple[Block, ...], counts: np.ndarray) -> int:
    """Return the operations of the cone that has the most, given those of each gate."""
    return int(sum(counts[step.value] for step in _gates_of_worst_cone(layout, blocks, counts)))


def _gates_of_worst_cone(
    layout: Layout, blocks: tuple[Block, ...], counts: np.ndarray
) -> list[Step]:
    layout = pruned_layout(layout, tuple(counts.tolist()), split=layout.trotterized)
    steps = path_circuit(layout, extremes(layout, blocks).gates, True).steps
    return [step for step in steps if step.name == GATE]


def synthesised_gates(qubits: int) -> int:
    """Return the entangling gates that ``synthesise`` spends on a general unitary."""
    if qubits <= 2:
        return 3 * (qubits - 1)
    return 4 * synthesised_gates(qubits - 1) + 3 * 2 ** (qubits - 1)
