"""Which of the gates after a state reach a measurement, and the measurement on other wires."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import pennylane as qml
from pennylane.measurements import ShadowExpvalMP

#: Gates on more wires are decomposed if they can be.
WIDEST_MATRIX = 6


def narrowed(gates: Iterable) -> Iterator:
    """Yield the gates, with barriers, templates and wide products split into their parts."""
    for gate in gates:
        if gate.has_decomposition and (not gate.has_matrix or len(gate.wires) > WIDEST_MATRIX):
            yield from narrowed(gate.decomposition())
        else:
            yield gate


def reaching(gates: Sequence, wires: Iterable[Hashable]) -> tuple[list, list]:
    """Return the gates that can change the state of some wires, and all wires that then matter.

    A gate that commutes with all later ones that matter could as well come last. So the cone of a
    layer of commuting rotations is narrow, in whatever order they are listed.
    """
    # For each wire, the Pauli that everything later on it commutes with, if there is one.
    later: dict[Hashable, str | None] = dict.fromkeys(wires)
    kept = []
    for gate in reversed(gates):
        if not any(wire in later for wire in gate.wires):
            continue
        axes = _axes(gate)
        clashes = [w for w in gate.wires if w in later and (not axes[w] or axes[w] != later[w])]
        if clashes:
            later |= axes | dict.fromkeys(clashes)
            kept.append(gate)
    return kept[::-1], list(later)


def _axes(gate: Any) -> dict[Hashable, str | None]:
    """Return the letter on each wire of a rotation about one Pauli word; else ``None`` for each."""
    words = (gate.generator().pauli_rep if gate.has_generator else None) or ()
    letters = dict(next(iter(words))) if len(words) == 1 else {}
    return {wire: letters.get(wire) for wire in gate.wires}


def relabelled(measurement: Any, mapping: Mapping) -> Any:
    """Return a measurement on other wires. PennyLane leaves a shadow's observables behind."""
    if not isinstance(measurement, ShadowExpvalMP):
        return measurement.map_wires(mapping)
    with qml.QueuingManager.stop_recording():
        moved = [operator.map_wires(mapping) for operator in shadow_observables(measurement)]
        single = isinstance(measurement.H, qml.operation.Operator)
        return qml.shadow_expval(moved[0] if single else moved, measurement.k, measurement.seed)


def shadow_observables(measurement: Any) -> list:
    """Return the observables of ``qml.shadow_expval``, which takes one or several."""
    observables = measurement.H
    return [observables] if isinstance(observables, qml.operation.Operator) else list(observables)
