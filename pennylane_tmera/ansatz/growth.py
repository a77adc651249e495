"""Carry a state over to another parametrisation, or to a larger ansatz."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from .layout import Layout, TensorLayout, TensorSpec
from .parametrisation import Parametrisation, Weights
from .routing import CHARGE_MOVES, Enlargement
from .symmetry.filling import Level, box, level_above
from .symmetry.singlet_routing import SingletEnlargement

_ORDERED = {"layers": 1, "steps": 1, "disentanglers": 1, "homogeneous": -1, "real": -1}
_CHANGEABLE = (*_ORDERED, "bond_qubits", "gates", "pairs", "pairs_seed")
#: The old counterpart of a tensor that is new.
_ABSENT = TensorSpec(TensorLayout(0, (), ()), 0, np.zeros((1, 0), bool))


def convert(old: Parametrisation, weights: Weights, new: Parametrisation) -> Weights:
    """Write the same tensors with gates that are the same, or one per tensor."""
    new.check_size()
    gates = np.asarray(old.matrices(weights))
    converted: list[np.ndarray] = []
    for key, spec in old.layout.specs.items():
        if spec.circuit == new.layout.specs[key].circuit:
            converted.extend(gates[spec.start : spec.stop])
        else:
            converted.extend(_multiply(spec.circuit, gates[spec.positions.T]))
    return new.from_matrices(converted)


def check_changeable(names: Iterable[str]) -> None:
    """Refuse to change arguments of an ansatz that growth must keep."""
    for name in set(names) - set(_CHANGEABLE):
        raise TypeError(f"grow can change {', '.join(_CHANGEABLE)}, but not {name}.")


def check_larger(old: Mapping[str, Any], new: Mapping[str, Any], fewer_qubits: bool) -> None:
    """Refuse new arguments that cannot hold every state of the old ones."""
    shrunk = [name for name, sign in _ORDERED.items() if sign * new[name] < sign * old[name]]
    for name in shrunk + ["bond_qubits"] * fewer_qubits:
        raise ValueError(
            f"grow keeps the state, so {name} cannot go from {old[name]} to {new[name]}."
        )


def carry(old: Parametrisation, weights: Weights, new: Parametrisation) -> Weights | None:
    """Write each old tensor over the identity in its counterpart; ``None`` if one does not fit."""
    grown = new.random(np.random.default_rng(0), 0.0)
    for change, before, after in _enlargements(old.layout, new.layout):
        gates, end = old.take(weights, before), change.end()
        in_place = _extends(change.old, change.new) and change.start(end) == end
        if (gates := gates if in_place else new.enlarged(gates, change)) is None:
            return None
        for row, gate in zip(np.searchsorted(new.layout.trained, after), gates):
            grown[row][...] = gate
    return grown


def _enlargements(old: Layout, new: Layout) -> Iterator[tuple[Enlargement, np.ndarray, np.ndarray]]:
    """Yield what each tensor becomes, with the positions of its old and its new gates.

    The qubits that the old state does not use are spare. Layer by layer from the bottom, they get
    the bits with which each isometry conserves the number of 1s.
    """
    stack, below = new.stack, Level(box(new.stack, 1), 0)
    kind = SingletEnlargement if new.symmetry.group == "su2" else Enlargement
    for layer in range(1, len(new.qubits)):
        same = min(layer, old.stack.layers) if stack.repeating else layer
        used = old.qubits[min(layer, old.stack.layers)]
        above = level_above(stack, layer, new.qubits[layer] - used)
        for tensor in stack.network.layer(box(stack, layer)):
            before, after = (
                old.specs.get((same, tensor.kind), _ABSENT),
                new.specs[layer, tensor.kind],
            )
            fresh, leaving = before.ones[before.copy(tensor)], below.under(tensor)
            entering = after.bits[after.copy(tensor)].copy()
            if tensor.coarse is None and before is _ABSENT:
                continue
            if tensor.coarse is not None and kind is Enlargement:
                entering[list(after.circuit.inputs[:used])] = False
                spare = list(after.circuit.inputs[used:])
                _balance(entering, spare, fresh.sum() + leaving.sum())
                above.at(tensor.coarse)[:] = entering[spare]
            shape = before.circuit, after.circuit, len(tensor.sites), tensor.coarse is None
            positions = (spec.trained[spec.copy(tensor)] for spec in (before, after))
            yield kind(*shape, fresh, entering, leaving), next(positions), next(positions)
        below = above


def _balance(bits: np.ndarray, free: list[int], ones: int) -> None:
    """Flip some of the free bits, so that there are so many 1s."""
    missing = ones - bits.sum()
    flippable = [place for place in free if bits[place] == (missing < 0)]
    if abs(missing) > len(flippable):
        raise ValueError(CHARGE_MOVES)
    bits[flippable[: abs(missing)]] ^= True


def _extends(old: TensorLayout, new: TensorLayout) -> bool:
    """Whether the new circuit is the old one with more gates, or more inputs, at the end."""
    same_start = old.trained == new.trained[: len(old.trained)]
    return (
        old.qubits in (0, new.qubits) and same_start and old.inputs == new.inputs[: len(old.inputs)]
    )


def _multiply(circuit: TensorLayout, gates: np.ndarray) -> np.ndarray:
    """Return the unitaries of a batch of circuits, whose gates are indexed (gate, circuit)."""
    _, batch, rows, _ = gates.shape
    size = 2**circuit.qubits
    product = np.tile(np.eye(size), (batch, 1, 1)).reshape(batch, *(2,) * circuit.qubits, size)
    for gate, qubits in zip(gates, circuit.gates):
        axes, front = [1 + qubit for qubit in qubits], range(1, 1 + len(qubits))
        moved = np.moveaxis(product, axes, front)
        product = np.moveaxis(
            (gate @ moved.reshape(batch, rows, -1)).reshape(moved.shape), front, axes
        )
    return product.reshape(batch, size, size)
