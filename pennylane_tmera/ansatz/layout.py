"""Where each gate of the weights sits: in which layer, which tensor and on which qubits.

The weights list the gates layer by layer from the bottom, within a layer in the order of
``Network.tensors``, then by unit cell if each has its own, and within a tensor in the order they
act. A tensor numbers its qubits site by site; qubit 0 is the most significant, as in PennyLane.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from ..geometry.cones import Stack
from ..geometry.network import Sites, Tensor
from .symmetry.filling import fillings
from .symmetry.group import Symmetry
from .symmetry.singlets import singlet_fillings
from .trotter import Pair, Trotter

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
    """

    qubits: int
    inputs: tuple[int, ...]
    gates: tuple[tuple[int, ...], ...]
    pairs: int = 0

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
    """

    circuit: TensorLayout
    start: int
    bits: np.ndarray

    @property
    def copies(self) -> int:
        """The number of unit cells with weights of their own; 1 if they share them."""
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
        return tensor.cell % self.copies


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
        """Repeat a value of each slot for every gate in it."""
        counts = [spec.stop - spec.start for spec in self.specs.values()]
        return np.repeat([value(*item) for item in self.specs.items()], counts)

    @cached_property
    def gate_qubits(self) -> list[int]:
        """The number of qubits of each gate."""
        return self.per_gate(lambda _, spec: len(spec.circuit.gates[0])).tolist()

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
        """The slots with each circuit, and the positions of their gates as (gate, tensor)."""
        groups: dict[TensorLayout, list[Key]] = {}
        for key, spec in self.specs.items():
            groups.setdefault(spec.circuit, []).append(key)
        return {
            circuit: (keys, np.concatenate([self.specs[key].positions for key in keys]).T)
            for circuit, keys in groups.items()
        }

    def final(self, kind: int) -> list[int]:
        """Return the qubits of a tensor of layer 1 on which no later tensor acts."""
        network, width = self.stack.network, self.qubits[0]
        return [
            index * width + k
            for index, site in enumerate(network.tensors[kind].sites)
            for k in range(width)
            if not any(network.covering(later, site, None) for later in network.tensors[kind + 1 :])
        ]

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
    if symmetry.group == "su2":
        layers = singlet_fillings(stack, qubits, symmetry.charge)
    else:
        layers = fillings(stack, qubits, symmetry)
    for layer, kinds in enumerate(layers, start=1):
        for tensor, (inputs, bits, pairs) in zip(stack.network.tensors, kinds):
            circuit = _tensor_layout(tensor, inputs, pairs, qubits[layer - 1], trotter)
            specs[layer, tensor.kind] = spec = TensorSpec(circuit, start, bits)
            start = spec.stop
    return Layout(stack, qubits, specs, trotter is not None, symmetry)


@lru_cache(maxsize=16)
def pruned_layout(layout: Layout, operations: tuple[int, ...], split: bool) -> Layout:
    """Return a layout whose gates send so many operations. Those with none may be ``split``."""
    separable = frozenset(k for k, count in enumerate(operations) if split and not count)
    return replace(layout, operations=operations, separable=separable)


@lru_cache(maxsize=256)
def _tensor_layout(
    tensor: Tensor,
    inputs: tuple[int, ...],
    pairs: tuple[Pair, ...],
    fine: int,
    trotter: Trotter | None,
) -> TensorLayout:
    qubits = fine * len(tensor.sites)
    gates = trotter.gates(tensor.sites, fine) if trotter else (tuple(range(qubits)),)
    return TensorLayout(qubits, inputs, (*pairs, *gates), len(pairs))
