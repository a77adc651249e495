"""The circuit that prepares the whole state of a finite lattice, and what it costs."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._limits import LimitError
from .._report import counted
from ..ansatz.ansatz import Ansatz, parametrisation_of, stack_of
from ..ansatz.parametrisation import Parametrisation, Weights
from ..ansatz.steps import GATE, Step
from ..problem.coordinates import lattice_of
from .blueprint import Blueprint
from .counts import entangling_gates
from .fewest import UNITARY, fewest_cnots, split_products
from .line import on_line
from .paths import state_circuit
from .synthesis import synthesise

COUPLINGS = ("all", "line")
#: The most two-qubit operations of a whole circuit, before it is routed.
MOST_OPERATIONS = 300_000
#: A printout counts the CNOTs only up to this many operations, which takes a few seconds.
_MOST_PRINTED_OPERATIONS = 30_000


class WholeCircuit(NamedTuple):
    """A circuit from |0…0⟩ to the state, with qubit k on the k-th wire of ``tm.TMERA``.

    Attributes:
        steps: ``Rot`` and ``CNOT`` steps, and last a ``GlobalPhase``.
        qubits: The number of qubits.
        cnots: The number of CNOTs, with those that routing takes.
        depth: The number of layers of CNOTs.
    """

    steps: tuple[Step, ...]
    qubits: int
    cnots: int
    depth: int


def describe_circuit(qubits: int, cnots: int, depth: int, coupling: str) -> str:
    """Return what a whole circuit costs, for a printout."""
    where = " on a line" if coupling == "line" else ""
    return (
        f"{counted(qubits, 'qubit')}{where}, {counted(cnots, 'CNOT')} in {counted(depth, 'layer')}"
    )


def check_coupling(coupling: Any) -> str:
    """Return which pairs of qubits a CNOT may couple: ``"all"``, or neighbours on a ``"line"``."""
    return "all" if coupling is None else _checks.choice("coupling", coupling, COUPLINGS)


def whole_circuit(
    ansatz: Ansatz, weights: Weights | None = None, coupling: str = "all"
) -> WholeCircuit:
    """Return the circuit of a finite ansatz in one-qubit gates and CNOTs.

    Without ``weights`` it is that of generic ones. No weights of a Trotterized ansatz need more
    CNOTs than that, so it tells whether the ansatz keeps to a budget.
    """
    coupling = check_coupling(coupling)
    if weights is None:
        return _generic_circuit(ansatz, coupling)
    parametrisation = parametrisation_of(ansatz)
    return fixed_circuit(
        parametrisation, whole_blueprint(ansatz), parametrisation.check(weights), coupling
    )


def is_quick(ansatz: Ansatz) -> bool:
    """Return whether the whole circuit of a finite ansatz is short enough to count unasked."""
    count = entangling_gates(parametrisation_of(ansatz), whole_blueprint(ansatz))
    return count <= _MOST_PRINTED_OPERATIONS


@lru_cache(maxsize=16)
def whole_blueprint(ansatz: Ansatz, size: Any = None) -> Blueprint:
    """Return the gates, with qubit k on the k-th wire of ``tm.TMERA``.

    An ansatz of the infinite lattice needs the ``size`` of a ring or a torus that it tiles.
    """
    size = stack_of(ansatz).size or size
    if size is None:
        raise ValueError(
            "The whole state and its coupling need a finite lattice, and this ansatz has "
            "size=None. Give it a size, or take the causal cone of some sites."
        )
    circuit = state_circuit(parametrisation_of(ansatz).layout, size)
    finite = ansatz if ansatz.size else replace(ansatz, size=size)
    return circuit.leading(lattice_of(finite).wire_order)


@lru_cache(maxsize=128)
def _generic_circuit(ansatz: Ansatz, coupling: str) -> WholeCircuit:
    parametrisation, blueprint = parametrisation_of(ansatz), whole_blueprint(ansatz)
    weights = parametrisation.random(np.random.default_rng(0), 1.0)
    steps, phase = _matrix_steps(parametrisation, blueprint, weights)
    return _compiled(steps, blueprint.width, coupling, phase)


def fixed_circuit(
    parametrisation: Parametrisation, blueprint: Blueprint, weights: Weights, coupling: str
) -> WholeCircuit:
    """Return a blueprint with fixed weights, in one-qubit gates and CNOTs."""
    steps, phase = _matrix_steps(parametrisation, blueprint, weights)
    fewer = split_products(steps)
    circuit = _compiled(fewer, blueprint.width, coupling, phase)
    # The choice of SWAPs is a heuristic, which can do worse with fewer gates.
    if fewer is not steps and coupling == "line" and circuit.cnots:
        unsplit = _compiled(steps, blueprint.width, coupling, phase)
        return unsplit if unsplit.cnots < circuit.cnots else circuit
    return circuit


def _matrix_steps(
    parametrisation: Parametrisation, blueprint: Blueprint, weights: Weights
) -> tuple[list[Step], float]:
    """Return the circuit as fixed steps on one or two qubits, and its global phase."""
    if (count := entangling_gates(parametrisation, blueprint)) > MOST_OPERATIONS:
        raise LimitError(
            f"The whole circuit has about {count:,} two-qubit operations, and the limit is "
            f"{MOST_OPERATIONS:,}. Use fewer sites, steps or bond_qubits"
            + ("." if parametrisation.layout.trotterized else ", or gates='unitary'.")
        )
    matrices, steps, phase = parametrisation.matrices(weights), [], 0.0
    for step in blueprint.steps:
        if step.name != GATE:
            steps.append(step)
        elif len(step.qubits) <= 2:
            steps.append(Step(UNITARY, step.qubits, matrices[step.value]))
        else:
            *parts, last = synthesise(matrices[step.value])
            steps += [part.moved(step.qubits) for part in parts]
            phase += last.value
    return steps, phase


def _compiled(steps: Sequence[Step], width: int, coupling: str, phase: float) -> WholeCircuit:
    *gates, last = fewest_cnots(on_line(steps, width) if coupling == "line" else steps)
    last = last._replace(value=math.remainder(last.value + phase, 2 * math.pi))
    cnots, layers = [step.qubits for step in gates if step.name == "CNOT"], [0] * width
    for control, target in cnots:
        layers[control] = layers[target] = 1 + max(layers[control], layers[target])
    return WholeCircuit((*gates, last), width, len(cnots), max(layers))
