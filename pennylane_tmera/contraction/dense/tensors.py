"""Multiply gates into tensors, and carry a derivative by the tensors back to the gates.

A tensor is a matrix from its input qubits to all its qubits. It is contracted from its gates like
any other network, in one batch with all tensors that have the same circuit.
"""

import itertools
from functools import cached_property, lru_cache

import numpy as np

from ..._tensor_program.compiler import compile_graph
from ..._tensor_program.graph import Graph, Labelled, Node, Places
from ..._tensor_program.machine import Machine
from ..._tensor_program.ordering import contract_network
from ..._tensor_program.program import Program
from ..._tensor_program.reverse import Adjoint
from ...ansatz.layout import Key, Layout, TensorLayout
from ...ansatz.parametrisation import Gates
from ..picture import Table

#: The order of contraction is searched for this many gates at a time.
_CHUNK = 40


class TensorGraph:
    """The graph of all tensors of an ansatz.

    Attributes:
        graph: The contractions.
        batches: The tensors with each circuit, with an axis for each output and each input qubit.
        starts: Where the tensors of each kind start, in the list of all their entries.
        entries: The length of that list.
    """

    def __init__(self, layout: Layout) -> None:
        self.graph, self.entries = Graph(), 0
        self.batches: list[Node] = []
        self.starts: dict[Key, int] = {}
        sizes = 4 ** np.array(layout.gate_qubits, object)
        for circuit, (keys, positions) in layout.batches.items():
            self.batches.append(
                self._multiply(circuit, (sizes.cumsum() - sizes)[positions], layout.ones(circuit))
            )
            for key in keys:
                self.starts[key] = self.entries
                self.entries += layout.specs[key].copies * 2 ** len(self.batches[-1].shape)

    @cached_property
    def program(self) -> Program:
        """The tensors in one phase, and the derivative by the gates in a second."""
        return compile_graph(self.graph, self.batches, ["values", "by table"])

    def _multiply(self, circuit: TensorLayout, starts: np.ndarray, ones: np.ndarray) -> Node:
        """Add the tensors whose gates, indexed (gate, tensor), start at these places."""
        graph, batch, lines = self.graph, starts.shape[1], itertools.count()
        now = dict(zip(circuit.inputs, lines))
        inputs, network = list(now.values()), []
        for qubits, offsets in zip(circuit.gates, starts):
            before = list(map(now.get, qubits))
            now.update(zip(qubits, lines))
            # A fresh qubit picks the column of its bit along its axis.
            for k, (qubit, line) in enumerate(zip(qubits[::-1], before[::-1])):
                if line is None:
                    offsets = offsets + 2**k * ones[qubit].astype(object)
            legs = [*map(now.get, qubits), *before][::-1]
            kept = [(2**k, line) for k, line in enumerate(legs) if line is not None][::-1]
            strides, labels = zip(*kept)
            network.append(
                Labelled(graph.lookup(Places(tuple(offsets), strides), (2,) * len(kept)), labels)
            )
        for qubit in sorted(set(range(circuit.qubits)).difference(*circuit.gates)):
            entering = [now[qubit]] if qubit in now else []
            now[qubit] = next(lines)
            idle = (
                graph.constant(batch, np.eye(2))
                if entering
                else graph.stack(np.eye(2)[1 * ones[qubit]])
            )
            network.append(Labelled(idle, (now[qubit], *entering)))

        def unused_line() -> int:
            """Return the line of a qubit that a short site lacks. It stays in |0⟩."""
            network.append(Labelled(graph.constant(batch, np.eye(2)[0]), (line := next(lines),)))
            return line

        outputs = [now[qubit] for qubit in range(circuit.qubits)]
        axes = circuit.padded_outputs(outputs, unused_line)
        axes += circuit.padded_inputs(inputs, unused_line)
        product: list[Labelled] = []
        for start in range(0, len(network), _CHUNK):
            product = [contract_network(graph, product + network[start : start + _CHUNK])]
        return graph.sum(product, axes, batch)


@lru_cache(maxsize=16)
def tensor_graph(layout: Layout) -> TensorGraph:
    """Return the graph of the tensors, which is built once."""
    return TensorGraph(layout)


class TensorTable(Table):
    """The tensors of an ansatz, again and again in the same memory."""

    def __init__(self, layout: Layout, dtype: type) -> None:
        source = tensor_graph(layout)
        self._machine, self._dtype = Machine(source.program, dtype), dtype
        self._machine.set_constants(source.graph.constants)
        self._tensors = [self._machine.ports[node].ravel() for node in source.batches]
        # A tensor of one qubit has no gate, so nothing reads the derivative by it.
        self._seeds = [
            self._machine.ports.get(Adjoint(node), np.empty_like(tensor)).ravel()
            for node, tensor in zip(source.batches, self._tensors)
        ]

    def fill(self, gates: Gates) -> np.ndarray:
        """Return the entries of all tensors."""
        self._gates = gates
        stacks = gates if isinstance(gates, list) else [gates]
        self._entries: np.ndarray = np.concatenate(stacks, axis=None, dtype=self._dtype)
        self._machine.look_up(self._entries)
        self._machine.run(0)
        return np.concatenate(self._tensors)

    def pull_back(self, derivative: np.ndarray) -> Gates:
        """Turn a derivative by the entries, at fixed conjugates, into d for each gate."""
        for seed in self._seeds:
            seed[:], derivative = derivative[: len(seed)], derivative[len(seed) :]
        self._machine.run(1)
        self._machine.scatter_add(by_entry := np.zeros_like(self._entries))
        by_entry = 2 * by_entry.conj()  # The conjugates add as much again.
        if not isinstance(self._gates, list):
            return by_entry.reshape(self._gates.shape)
        pieces = np.split(by_entry, np.cumsum([gate.size for gate in self._gates]))
        return [piece.reshape(gate.shape) for piece, gate in zip(pieces, self._gates)]
