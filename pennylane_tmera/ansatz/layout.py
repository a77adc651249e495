"""Where each gate of the weights sits: in which layer, which tensor and on which qubits.

The weights list the gates layer by layer from the bottom, within a layer by the kind of tensor,
then by its copy if they have their own weights, and within a tensor in the order they act. A tensor
numbers its qubits site by site; qubit 0 is the most significant, as in PennyLane.

Near an open end a site can have fewer qubits than the others of its level. Contractions pad it with
qubits in |0⟩, which no gate touches and no circuit has.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from ..geometry.cones import Stack
from ..geometry.layers import Kind
from ..geometry.network import Sites, Tensor, grid
from .symmetry.filling import Filling, Legs, count_legs, fillings
from .symmetry.group import Symmetry
from .symmetry.singlets import singlet_fillings
from .trotter import Trotter

#: A layer, and a kind of tensor in it.
Key = tuple[int, int]


@dataclass(frozen=True)
class TensorLayout:
    """The circuit of one tensor.

    Attributes:
        qubits: The number of qubits it acts on.
        inputs: The qubits that carry its input. The others are fresh.
        gates: The qubits of each gate, in the order the gates act.
        pairs: How many of the first gates are fixed. Each makes a singlet of two fresh qubits, or
            is the identity where those start in |00⟩.
        unused_outputs: The positions of the padding among the qubits of its output sites.
        unused_inputs: Those among the qubits of its input sites.
    """

    qubits: int
    inputs: tuple[int, ...]
    gates: tuple[tuple[int, ...], ...]
    pairs: int = 0
    unused_outputs: tuple[int, ...] = ()
    unused_inputs: tuple[int, ...] = ()

    @property
    def gate_qubits(self) -> int:
        """The qubits of each of its gates. A tensor of one qubit has no gate."""
        return len(self.gates[0]) if self.gates else 2

    def padded_outputs(self, values: Sequence[int], unused: Callable[[], int]) -> list[int]:
        """Complete a value for each of its qubits with new ones for the unused qubits."""
        return _padded(values, self.unused_outputs, unused)

    def padded_inputs(self, values: Sequence[int], unused: Callable[[], int]) -> list[int]:
        """Complete a value for each of its inputs likewise."""
        return _padded(values, self.unused_inputs, unused)

    @property
    def trained(self) -> tuple[tuple[int, ...], ...]:
        """The qubits of the gates that have weights."""
        return self.gates[self.pairs :]


@dataclass(frozen=True, eq=False)
class TensorSpec:
    """One kind of tensor in one layer, and where its gates are in the weights.

    Attributes:
        circuit: Its circuit.
        start: The position of its first gate.
        bits: What each qubit of each copy holds while all gates are the identity. A fresh qubit
            starts with that bit, which is 0 unless a symmetry asks for 1.
        widths: The qubits of each of its sites.
        copy_of: The copy of each tensor, if some but not all of them share their weights.
    """

    circuit: TensorLayout
    start: int
    bits: np.ndarray
    widths: tuple[int, ...]
    copy_of: tuple[int, ...] = ()

    @property
    def copies(self) -> int:
        """The number of tensors with weights of their own; 1 if all share them."""
        return len(self.bits)

    @cached_property
    def ones(self) -> np.ndarray:
        """Whether each qubit of each copy is fresh and starts in |1⟩."""
        return self.bits & ~np.isin(np.arange(self.circuit.qubits), self.circuit.inputs)

    @property
    def stop(self) -> int:
        """The position after its last gate."""
        return self.start + self.copies * len(self.circuit.gates)

    @cached_property
    def positions(self) -> np.ndarray:
        """The position of each gate, by copy."""
        return np.arange(self.start, self.stop).reshape(self.copies, len(self.circuit.gates))

    @property
    def trained(self) -> np.ndarray:
        """The position of each gate that has weights, by copy."""
        return self.positions[:, self.circuit.pairs :]

    def copy(self, tensor: Tensor) -> int:
        """Return which copy a placed tensor uses."""
        return self.copy_of[tensor.cell] if self.copy_of else tensor.cell % self.copies


@dataclass(frozen=True, eq=False)
class Layout:
    """Everything about an ansatz that does not depend on how its gates are parametrised.

    Attributes:
        stack: The geometry.
        qubits: The qubits per site at each level, from the physical one up. Top sites are
            fresh and carry none, unless the last layer repeats for ever.
        specs: The tensors, by layer and kind.
        trotterized: Whether tensors are circuits of two-qubit gates, and not one gate each.
        symmetry: What the gates conserve.
        operations: The two-qubit operations that each gate sends, once that depends on the weights.
        separable: The gates that are sent as one rotation of each qubit.
    """

    stack: Stack
    qubits: tuple[int, ...]
    specs: dict[Key, TensorSpec]
    trotterized: bool
    symmetry: Symmetry
    operations: tuple[int, ...] | None = None
    separable: frozenset[int] = frozenset()

    @property
    def gate_count(self) -> int:
        """The number of gates."""
        return next(reversed(self.specs.values())).stop

    def per_gate(self, value: Callable[[Key, TensorSpec], float]) -> np.ndarray:
        """Repeat a value of each kind of tensor for each of its gates."""
        counts = [spec.stop - spec.start for spec in self.specs.values()]
        return np.repeat([value(*item) for item in self.specs.items()], counts)

    @cached_property
    def gate_qubits(self) -> list[int]:
        """The number of qubits of each gate."""
        return self.per_gate(lambda _, spec: spec.circuit.gate_qubits).tolist()

    @cached_property
    def trained(self) -> np.ndarray:
        """The positions of the gates that have weights, in the order of those."""
        return np.concatenate([spec.trained for spec in self.specs.values()], axis=None)

    @cached_property
    def singlet_gates(self) -> np.ndarray:
        """Whether each gate is a fixed one that makes a singlet."""
        singlets = np.zeros(self.gate_count, bool)
        for spec in self.specs.values():
            for k, (_, second) in enumerate(spec.circuit.gates[: spec.circuit.pairs]):
                singlets[spec.positions[:, k]] = spec.bits[:, second]
        return singlets

    @cached_property
    def batches(self) -> dict[TensorLayout, tuple[list[Key], np.ndarray]]:
        """The kinds with each circuit, and the positions of their gates as (gate, tensor)."""
        groups: dict[TensorLayout, list[Key]] = {}
        for key, spec in self.specs.items():
            groups.setdefault(spec.circuit, []).append(key)
        return {
            circuit: (keys, np.concatenate([self.specs[key].positions for key in keys]).T)
            for circuit, keys in groups.items()
        }

    @cached_property
    def coverage(self) -> np.ndarray:
        """For each gate, the share of its layer's unit cells in which it acts."""
        shares = []
        for (layer, _), spec in self.specs.items():
            pattern = self.stack.pattern(layer)
            isometries = (
                len(t) for t, kind in zip(pattern.by_kind, pattern.kinds) if kind.isometry
            )
            cells = sum(isometries) / len(self.stack.network.isometries)
            uses = np.bincount(spec.copy_of) if spec.copy_of else np.ones(spec.copies)
            shares.append(np.repeat(uses / cells, len(spec.circuit.gates)))
        return np.concatenate(shares)

    def final(self, kind: int) -> dict[int, int]:
        """Return the qubits of a tensor of layer 1 that no later one acts on.

        Each comes with its position within its site.
        """
        legs = zip(self.specs[1, kind].widths, self.stack.layer(1).kinds[kind].final)
        qubits = [(k, final) for width, final in legs for k in range(width)]
        return {qubit: k for qubit, (k, final) in enumerate(qubits) if final}

    def start(self, sites: Sites) -> int:
        """Return the basis state in which coarse sites enter a repeating layer that is cut off."""
        network, bits = self.stack.network, []
        kinds = {t.coarse: t.kind for t in network.tensors}
        for site in sites:
            spec = self.specs[self.stack.layers, kinds[tuple(x % network.cell for x in site)]]
            bits += spec.bits[0, list(spec.circuit.inputs)].tolist()
        return sum(bit << k for k, bit in enumerate(reversed(bits)))

    def ones(self, circuit: TensorLayout) -> np.ndarray:
        """Return which qubits start in |1⟩ in the batch of a circuit, as (qubit, tensor)."""
        return np.concatenate([self.specs[key].ones for key in self.batches[circuit][0]]).T


@lru_cache(maxsize=64)
def build_layout(
    stack: Stack, qubits: tuple[int, ...], trotter: Trotter | None, symmetry: Symmetry
) -> Layout:
    """Lay out the gates of an ansatz.

    Args:
        stack: The geometry.
        qubits: The qubits per site, from the physical level to the top.
        trotter: How tensors are built from two-qubit gates. ``None`` makes each one gate.
        symmetry: What the gates conserve.
    """
    specs, start = {}, 0
    legs = count_legs(stack, qubits, symmetry)
    for_disentanglers = trotter
    if symmetry.group == "su2":
        # Starting with the gate between the sites halves the error of shallow partial swaps.
        for_disentanglers = trotter and trotter._replace(backwards=True)
        layers = singlet_fillings(stack, legs, symmetry.charge)
    else:
        layers = fillings(stack, legs, symmetry)
    for layer in range(1, len(qubits)):
        fine, coarse = qubits[layer - 1 : layer + 1]
        kinds = zip(stack.pattern(layer).kinds, legs[layer - 1], layers[layer - 1])
        for number, (kind, leg_qubits, filling) in enumerate(kinds):
            above = coarse if kind.isometry else None
            rule = trotter if kind.isometry else for_disentanglers
            circuit = _tensor_layout(kind, leg_qubits, filling, fine, above, rule)
            bits, copy_of = _distinct_rows(filling.bits) if stack.shared else (filling.bits, ())
            specs[layer, number] = TensorSpec(circuit, start, bits, leg_qubits.widths, copy_of)
            start = specs[layer, number].stop
    return Layout(stack, qubits, specs, trotter is not None, symmetry)


@lru_cache(maxsize=16)
def pruned_layout(layout: Layout, operations: tuple[int, ...], split: bool) -> Layout:
    """Return a layout with the ``operations`` of each gate. Gates with none may be ``split``."""
    separable = frozenset(k for k, count in enumerate(operations) if split and not count)
    return replace(layout, operations=operations, separable=separable)


def _tensor_layout(
    kind: Kind,
    legs: Legs,
    filling: Filling,
    fine: int,
    coarse: int | None,
    trotter: Trotter | None,
) -> TensorLayout:
    """Lay out an isometry, or a disentangler if ``coarse`` is None."""
    trained = _gates(kind.shape, legs.widths, trotter) if kind.has_gates else ()
    gates = (*filling.pairs, *trained)
    unused = tuple(i * fine + k for i, n in enumerate(legs.widths) for k in range(n, fine))
    unused_inputs = unused if coarse is None else tuple(range(legs.inputs, coarse))
    qubits, pairs = sum(legs.widths), len(filling.pairs)
    return TensorLayout(qubits, filling.inputs, gates, pairs, unused, unused_inputs)


@lru_cache(maxsize=256)
def _gates(shape: Sites, widths: tuple[int, ...], trotter: Trotter | None) -> tuple:
    if (qubits := sum(widths)) == 1:
        return ()
    if trotter is None:
        return (tuple(range(qubits)),)
    if len(set(widths)) > 1:  # Sites of unequal widths form no box, so their qubits lie in a line.
        return trotter.gates(grid((qubits,)), 1)
    return trotter.gates(shape, widths[0])


def _distinct_rows(bits: np.ndarray) -> tuple[np.ndarray, tuple[int, ...]]:
    """Return the distinct rows, and which of them each row is. Only equal ones share weights."""
    rows, which = np.unique(bits, axis=0, return_inverse=True)
    return rows, tuple(which.ravel().tolist())


def _padded(values: Sequence[int], places: tuple[int, ...], unused: Callable[[], int]) -> list[int]:
    padded = list(values)
    for place in places:
        padded.insert(place, unused())
    return padded
