"""The Pauli picture: gates act one by one, as real matrices, on the Pauli components of a state.

Gates outside the cone of the kept qubits drop out, and a qubit is traced out right after its last
gate. With few Trotter steps, that keeps every tensor about as small as the states. A state has one
axis per qubit, with the expectation values of I, X, Y and Z.
"""

import itertools
from collections.abc import Hashable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..._algebra import combinations, components
from ..._tensor_program.graph import Graph, Labelled, Node, Places
from ..._tensor_program.long_networks import contract_groups, in_a_line
from ..._tensor_program.ordering import contract_network
from ...ansatz.layout import Layout
from ..picture import Copies, Legs, OpenMap, Picture
from ..wiring import Wiring
from . import transfer

#: What the trace takes from a qubit's components.
_TRACE = np.array([1, 0, 0, 0])
#: What it takes under a string of Z.
_TRACE_WITH_Z = np.array([0, 0, 0, 1])
#: A map with more gates than this is ordered by groups of gates, and not gate by gate.
_MOST_GATES = 160
#: The most gates of a group. All of them belong to one tensor.
_GROUP_GATES = 48
#: The strides in the table of a gate's two outputs and two inputs, and its entries.
_STRIDES, _ENTRIES = (64, 16, 4, 1), 256
#: The time that the table takes to make and to pull back through, and that of each gate.
_TABLE_SECONDS, _GATE_SECONDS = 3e-5, 2e-6


class _Gate(NamedTuple):
    """A gate in a map: of which tensor, at which place in it, and on which lines.

    The lines are its two outputs and then its inputs. ``None`` is a trace or a fresh qubit.
    """

    tensor: int
    place: int
    lines: tuple[int | None, ...]


class QubitCone(NamedTuple):
    """The gates of a map that matter.

    Attributes:
        inputs: The lines of the incoming state.
        blanks: The line of each fresh qubit that no gate touches, with its tensor and its place.
        gates: The gates, in the order they act.
        kept: The lines of the outgoing state.
        string: The lines that end under a string of Z.
    """

    inputs: list[int]
    blanks: dict[int, tuple[int, int]]
    gates: list[_Gate]
    kept: list[int]
    string: list[int]


class PauliPicture(Picture):
    """A picture in the basis of Pauli words, whose table lists the gates' transfer matrices."""

    dtype: type = float

    def __init__(self, layout: Layout, dtype: type) -> None:
        self.layout, self._real = layout, dtype is float
        self.entries = _ENTRIES * layout.gate_count + transfer.FRESH_ENTRIES
        self.seconds = _TABLE_SECONDS + _GATE_SECONDS * layout.gate_count

    def shape(self, level: int, sites: int) -> tuple[int, ...]:
        return (4,) * (self.layout.qubits[level] * sites)

    def apply(
        self,
        graph: Graph,
        layer: int,
        wiring: Wiring,
        copies: Sequence[Sequence[int]],
        state: Node | None,
    ) -> Labelled:
        """Apply the gates in the cone of the kept qubits."""
        cone = qubit_cone(self.layout, layer, wiring)
        batch = state.batch if state else len(copies[0])
        network = [Labelled(state, tuple(cone.inputs))] if state else []
        gates, blanks = self.lookups(graph, layer, wiring, copies)
        used = {*cone.kept, *cone.string, *(line for gate in cone.gates for line in gate.lines)}
        idle = (line for line in cone.inputs if line not in used)
        ends = [Labelled(graph.constant(batch, _TRACE), (line,)) for line in idle]
        ends += [Labelled(graph.constant(batch, _TRACE_WITH_Z), (line,)) for line in cone.string]
        if len(gates) <= _MOST_GATES:
            return contract_network(graph, network + gates + ends + blanks).numbered(cone.kept)
        groups: dict[tuple[int, int], list[Labelled]] = {}
        for gate, labelled in zip(cone.gates, gates):
            groups.setdefault((gate.tensor, gate.place // _GROUP_GATES), []).append(labelled)
        singles = [[tensor] for tensor in network + ends + blanks]
        return contract_groups(graph, in_a_line([*singles, *groups.values()])).numbered(cone.kept)

    def lookups(
        self, graph: Graph, layer: int, wiring: Wiring, copies: Copies
    ) -> tuple[list[Labelled], list[Labelled]]:
        """Return the gates of a map in the order they act, and the fresh qubits that none touch."""
        cone, gates = qubit_cone(self.layout, layer, wiring), []
        for tensor, place, lines in cone.gates:
            spec = self.layout.specs[layer, wiring.tensors[tensor][0]]
            starts = _ENTRIES * spec.positions[copies[tensor], place]
            # Both a trace and a fresh qubit are the first component of their axis.
            strides, labels = zip(*(leg for leg in zip(_STRIDES, lines) if leg[1] is not None))
            node = graph.lookup(Places(tuple(starts.tolist()), strides), (4,) * len(labels))
            gates.append(Labelled(node, labels))
        used = {*cone.kept, *cone.string, *(line for gate in cone.gates for line in gate.lines)}
        blanks = []
        for line, (tensor, qubit) in (item for item in cone.blanks.items() if item[0] in used):
            ones = self.layout.specs[layer, wiring.tensors[tensor][0]].ones[copies[tensor], qubit]
            starts = (self.entries - transfer.FRESH_ENTRIES + 4 * ones).tolist()
            blanks.append(Labelled(graph.lookup(Places(tuple(starts), (1,)), (4,)), (line,)))
        return gates, blanks

    def open_map(self, graph: Graph, layer: int, wiring: Wiring, copies: Sequence[int]) -> OpenMap:
        cone, (fine, coarse) = (
            qubit_cone(self.layout, layer, wiring),
            self.layout.qubits[layer - 1 : layer + 1],
        )
        gates, blanks = self.lookups(graph, layer, wiring, [[copy] for copy in copies])
        tensors: list[list[Labelled]] = [[] for _ in copies]
        for gate, labelled in zip(cone.gates, gates):
            tensors[gate.tensor].append(labelled)
        owners: dict[tuple, int] = {(line,): tensor for line, (tensor, _) in cone.blanks.items()}
        for blank in blanks:
            tensors[owners[blank.labels]].append(blank)
        used = {*cone.kept, *cone.string, *(line for gate in cone.gates for line in gate.lines)}
        inputs = [tuple(cone.inputs[k * coarse : (k + 1) * coarse]) for k in range(wiring.inputs)]
        for group, (_, legs) in zip(tensors, wiring.tensors):
            idle = (
                x for x in (inputs[legs[-1]] if legs[-1] < len(inputs) else ()) if x not in used
            )
            group += [Labelled(graph.constant(1, _TRACE), (line,)) for line in idle]
        kept = [tuple(cone.kept[k : k + fine]) for k in range(0, len(cone.kept), fine)]
        return OpenMap(tensors, inputs, kept)

    def axes(self, legs: Legs) -> tuple[Hashable, ...]:
        return tuple(itertools.chain(*legs))

    def table(self) -> transfer.TransferTable:
        return transfer.TransferTable(self.layout, self._real)

    def table_bytes(self) -> int:
        return transfer.BYTES_PER_GATE * self.layout.gate_count

    def coefficients(self, matrices: np.ndarray) -> np.ndarray:
        return components(matrices)

    def matrices(self, coefficients: np.ndarray, rows: int) -> np.ndarray:
        sums = combinations(coefficients, rows)
        return sums.real if self._real else sums

    def norm(self, rows: int) -> int:
        return rows


@lru_cache(maxsize=256)
def qubit_cone(layout: Layout, layer: int, wiring: Wiring) -> QubitCone:
    """Follow the qubits of a map through its gates, and drop the gates that cannot matter."""
    numbers, fine = itertools.count(), layout.qubits[max(layer - 1, 0)]
    legs = {
        leg: list(itertools.islice(numbers, layout.qubits[layer])) for leg in range(wiring.inputs)
    }
    inputs, gates = [line for wired in legs.values() for line in wired], []
    blanks: dict[int, tuple[int, int]] = {}
    padding: set[int] = set()
    for tensor, (kind, wired) in enumerate(wiring.tensors):
        spec = layout.specs[layer, kind]
        circuit, sites = spec.circuit, len(spec.widths)
        entering = (line for leg in wired[sites:] for line in legs[leg])
        used = (line for k, line in enumerate(entering) if k not in circuit.unused_inputs)
        now = dict(zip(circuit.inputs, used))
        for place, qubits in enumerate(circuit.gates):
            before = tuple(map(now.get, qubits))
            now.update(zip(qubits, numbers))
            gates.append(_Gate(tensor, place, (*map(now.get, qubits), *before)))
        untouched = dict(zip((q for q in range(circuit.qubits) if q not in now), numbers))
        blanks |= {line: (tensor, qubit) for qubit, line in untouched.items()}
        now |= untouched
        lines = [now[qubit] for qubit in range(circuit.qubits)]
        outputs = circuit.padded_outputs(lines, numbers.__next__)
        # Nothing reads the padding, so it may start as any qubit of its tensor does.
        blanks |= {outputs[k]: (tensor, 0) for k in circuit.unused_outputs}
        padding.update(outputs[k] for k in circuit.unused_outputs)
        for site, leg in enumerate(wired[:sites]):
            legs[leg] = outputs[site * fine : (site + 1) * fine]
    kept = [line for leg in wiring.kept for line in legs[leg]]
    string = [line for leg in wiring.string for line in legs[leg] if line not in padding]
    needed, cone = {*kept, *string}, []
    for gate in reversed(gates):
        if not needed.isdisjoint(gate.lines[:2]):
            needed.update(line for line in gate.lines[2:] if line is not None)
            cone.append(gate._replace(lines=tuple(x if x in needed else None for x in gate.lines)))
    return QubitCone(inputs, blanks, cone[::-1], kept, string)
