"""The moves from the best state to a larger ansatz that holds the same state."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...ansatz.ansatz import Ansatz, parametrisation_of, stack_of
from ...problem.planes import plaquette_ansatze
from ..problem import State
from .candidate import Candidate
from .identity_blocks import insert_identity_blocks
from .space import Space, bond, with_layers

#: Half of the new steps undo the others, so fewer than these would open no new direction.
_LEAST_NEW_STEPS = 4
#: New gates can sit at a stationary point. The least and the most that all gates are then moved.
_LEAST_KICK, _MOST_KICK = 1e-5, 1e-2
#: A kick of size k costs about this times k², which should not exceed what the state lately gained.
_KICK_COST = 1000


def grown_states(move: str, best: Candidate, space: Space, seed: int) -> Iterator[State]:
    """Yield what a move makes of the best state, the largest first, if it fits into the qubits."""
    assert best.result
    state, rng = State(best.result.ansatz, best.result.weights), np.random.default_rng(seed)
    options = (
        (source, changes)
        for source in _sources(move, state, space)
        for changes in _changes(move, source.ansatz, space, best.finished)
    )
    for source, changes in options:
        deepen = changes.pop("deepen", False)
        try:
            grown = State(*source.ansatz.grow(source.weights, **changes))
        except ValueError:  # The larger ansatz cannot hold this state.
            continue
        if not space.fits(grown.ansatz):
            continue
        if deepen:
            grown = _deepened(grown, rng)
        if best.result.noise is None:  # A pruning keeps the zeros, and kicks the angles itself.
            kick = math.sqrt(best.gain(best.done // 2) / space.scale / _KICK_COST)
            kick = min(max(kick, _LEAST_KICK), _MOST_KICK)
            weights = parametrisation_of(grown.ansatz).perturb(grown.weights, rng, kick)
            grown = State(grown.ansatz, weights)
        yield grown


def _sources(move: str, state: State, space: Space) -> Iterator[State]:
    """Yield the forms of a state from which a move may start.

    Singlets widen a bond by two qubits, which is seldom affordable. Ordinary gates widen it by one.
    """
    yield state
    if move == "bonds" and state.ansatz.symmetry == "su2" and space.has_ordinary_gates:
        yield State(*state.ansatz.convert(state.weights, "unitary"))


def _changes(move: str, ansatz: Ansatz, space: Space, converged: bool) -> list[dict[str, Any]]:
    """Return the arguments of ``Ansatz.grow`` for a move, and whether to add steps after it."""
    room = space.most_layers(ansatz) - ansatz.layers
    match move:
        case "free" if ansatz.size and ansatz.homogeneous:
            return [{"homogeneous": False}]
        case "layers":
            most = min(room, math.ceil(ansatz.layers / 3))
            return [_more_layers(ansatz, more) for more in range(most, 0, -1)]
        case "one layer" if room > 0:
            return [_more_layers(ansatz, 1)]
        case "steps" if steps_add_gates(ansatz):
            return [{"deepen": True}]
        case "one step" if steps_add_gates(ansatz):
            return [{"steps": ansatz.steps + 1}]
        case "bonds":
            return _one_wider_level(ansatz)
        case "complex" if ansatz.real and converged:
            return [{"real": False}]
        case "plaquettes" if ansatz.layers == 1:
            cheapest = plaquette_ansatze(ansatz)[:1]
            return [{"network": to.network} for to in cheapest if to.network != ansatz.network]
        case "retune":
            return [{}]
    return []


def steps_add_gates(ansatz: Ansatz) -> bool:
    """Whether any tensor has more than two qubits. One of two is a single gate."""
    deeper = replace(ansatz, steps=ansatz.steps + 1)
    return (
        parametrisation_of(deeper).layout.gate_count > parametrisation_of(ansatz).layout.gate_count
    )


def _more_layers(ansatz: Ansatz, more: int) -> dict[str, Any]:
    layers = ansatz.layers + more
    try:
        return {"layers": layers, "bond_qubits": with_layers(ansatz, layers).bond_qubits}
    except ValueError:  # Growing will refuse it too.
        return {"layers": layers}


def _one_wider_level(ansatz: Ansatz) -> list[dict[str, Any]]:
    """Widen one level, as low as possible: there it gains the most, at the least cost."""
    qubits, branching = ansatz.qubits, stack_of(ansatz).network.branching
    more = 2 if ansatz.symmetry == "su2" else 1  # Singlets come in pairs.
    for width in (bond(ansatz), bond(ansatz) + more):
        for level in range(1, ansatz.layers):
            if qubits[level] < width <= branching * qubits[level - 1]:
                wider = (*qubits[1:level], width, *qubits[level + 1 :])
                return [{"bond_qubits": wider, "deepen": width > bond(ansatz)}]
    return []


def _deepened(state: State, rng: np.random.Generator) -> State:
    """Return the same state with half as many steps again."""
    old = state.ansatz
    steps = old.steps + max(_LEAST_NEW_STEPS, old.steps // 2)
    new, weights = old.grow(state.weights, steps=steps)
    return State(new, insert_identity_blocks(old, new, weights, rng))
