"""Carry a state over to another parametrisation, or to a larger ansatz."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from ..geometry.network import Tensor
from .layout import Layout, TensorLayout, TensorSpec
from .parametrisation import Parametrisation, Weights
from .routing import CHARGE_MOVES, Enlargement
from .symmetry.filling import Level
from .symmetry.singlet_routing import SingletEnlargement

#: The arguments that make an ansatz larger as they rise (1), or as they fall (−1).
_ORDERED = {"layers": 1, "steps": 1, "disentanglers": 1, "homogeneous": -1, "real": -1}
_CHANGEABLE = (
    *_ORDERED,
    "bond_qubits",
    "gates",
    "pairs",
    "pairs_seed",
    "size",
    "periodic",
    "network",
)


def convert(old: Parametrisation, weights: Weights, new: Parametrisation) -> Weights:
    """Return the same tensors in other weights. For full tensors, the gates are multiplied out."""
    new.check_size()
    gates = np.asarray(old.matrices(weights))
    converted: list[np.ndarray] = []
    for key, spec in old.layout.specs.items():
        if spec.circuit == new.layout.specs[key].circuit:
            converted.extend(gates[spec.start : spec.stop])
        else:
            converted.extend(multiply(spec.circuit, gates[spec.positions.T]))
    return new.from_matrices(converted)


def check_changeable(names: Iterable[str]) -> None:
    """Refuse to change arguments of an ansatz that growth must keep."""
    for name in names:
        if name not in _CHANGEABLE:
            raise TypeError(f"grow can change {', '.join(_CHANGEABLE)}, but not {name}.")


def check_larger(old: Mapping[str, Any], new: Mapping[str, Any], fewer_qubits: bool) -> None:
    """Refuse new arguments that cannot hold every state of the old ones."""
    shrunk = [name for name, sign in _ORDERED.items() if sign * new[name] < sign * old[name]]
    if shrunk or fewer_qubits:
        name = shrunk[0] if shrunk else "bond_qubits"
        raise ValueError(
            f"grow keeps the state, so {name} cannot go from {old[name]} to {new[name]}."
        )


def carry(old: Parametrisation, weights: Weights, new: Parametrisation) -> Weights | None:
    """Put each old tensor into its larger counterpart, or return ``None`` if one does not fit."""
    identity, grown = (new.random(np.random.default_rng(0), 0.0) for _ in range(2))
    written: dict[int, np.ndarray] = {}
    for change, before, after in _enlargements(old.layout, new.layout):
        gates, end = old.take(weights, before), change.end()
        in_place = _extends(change.old, change.new) and change.start(end) == end
        if not in_place:
            if (enlarged := new.enlarged(gates, change)) is None:
                return None
            gates = enlarged
        for k, row in enumerate(np.searchsorted(new.layout.trained, after)):
            gate = gates[k] if k < len(gates) else identity[row]
            # Tensors that come to share their weights must agree on them.
            if row in written and not np.allclose(written[row], gate, rtol=0, atol=1e-12):
                raise ValueError(CHARGE_MOVES)
            grown[row][...] = written[row] = gate
    return grown


def transplant(old: Parametrisation, weights: Weights, new: Parametrisation) -> Weights:
    """Copy a homogeneous state onto another lattice. Tensors that are cut become the identity."""
    moved = new.random(np.random.default_rng(0), 0.0)
    for (layer, kind), after in new.layout.specs.items():
        origin = new.layout.stack.layer(layer).kinds[kind].origin
        before = old.layout.specs.get((layer, origin))
        if before is None or before.widths != after.widths:
            continue
        if before.circuit.trained == after.circuit.trained:
            gates = old.take(weights, before.trained[0])
            for rows in np.searchsorted(new.layout.trained, after.trained):
                for row, gate in zip(rows, gates):
                    moved[row][...] = gate
    return moved


def _enlargements(old: Layout, new: Layout) -> Iterator[tuple[Enlargement, np.ndarray, np.ndarray]]:
    """Yield what each tensor becomes, with the positions of its old and its new gates.

    The qubits that the old state does not use are spare. Layer by layer from the bottom, they get
    the bits with which each isometry conserves the number of 1s.
    """
    stack, below = new.stack, Level(new.stack.pattern(1).size)
    enlargement = SingletEnlargement if new.symmetry.group == "su2" else Enlargement
    for layer in range(1, len(new.qubits)):
        pattern = stack.pattern(layer)
        above = Level(pattern.size_above)
        for tensor in pattern.tensors:
            before, old_copy = _counterpart(old, layer, tensor, pattern.kinds[tensor.kind].origin)
            after, disentangler = new.specs[layer, tensor.kind], tensor.coarse is None
            if disentangler and not before.circuit.qubits:
                continue
            fresh, leaving = before.ones[old_copy], below.under(tensor)
            entering = after.bits[after.copy(tensor)].copy()
            if tensor.coarse is not None and enlargement is Enlargement:
                used = len(before.circuit.inputs)
                entering[list(after.circuit.inputs[:used])] = False
                spare = list(after.circuit.inputs[used:])
                _balance(entering, spare, fresh.sum() + leaving.sum())
                above.bits[tensor.coarse] = entering[spare]
            shapes = before.circuit, after.circuit, before.widths, after.widths, disentangler
            change = enlargement(*shapes, fresh, entering, leaving)
            if tensor.coarse is not None and isinstance(change, SingletEnlargement):
                above.bits[tensor.coarse] = change.aligned_inputs()
            yield change, before.trained[old_copy], after.trained[after.copy(tensor)]
        below = above


def _counterpart(old: Layout, layer: int, tensor: Tensor, origin: int) -> tuple[TensorSpec, int]:
    """Return the kind and the copy of the old tensor at a new one's place. It may have no qubit."""
    layer = min(layer, old.stack.layers) if old.stack.repeating else layer
    if layer <= old.stack.layers and (placed := old.stack.layer(layer).counterpart(tensor, origin)):
        spec = old.specs[layer, placed.kind]
        return spec, spec.copy(placed)
    no_qubits = (0,) * len(tensor.sites)
    return TensorSpec(TensorLayout(0, (), ()), 0, np.zeros((1, 0), bool), no_qubits), 0


def _balance(bits: np.ndarray, free: list[int], ones: int) -> None:
    """Flip some of the free bits, until the number of 1s in ``bits`` is ``ones``."""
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


def multiply(circuit: TensorLayout, gates: np.ndarray) -> np.ndarray:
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
