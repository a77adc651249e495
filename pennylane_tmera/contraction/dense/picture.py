"""The dense picture: gates are multiplied into tensors, which act on kets and on bras.

Its cost is a high power of the bond dimension, and hardly depends on the number of gates. The axes
of a state are its sites' kets and then their bras. The axes of a tensor are its output sites and
then its inputs. With a symmetry they have a parity, which lets the compiler pack them.

Derivatives are by the kets alone. A symmetry needs no contraction of its own: gates conserve the
charge along Z, which gives them exact zeros, and the engine turns states and operators to the
``axis`` at its entrance. U(1) is packed by its parity. Ascending marks no parity, since an
observable may carry charge.
"""

import itertools
import math
from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np

from ..._tensor_program import timing
from ..._tensor_program.graph import Graph, Labelled, Node, Places
from ..._tensor_program.long_networks import contract_groups, in_a_line
from ..._tensor_program.ordering import contract_network
from ...ansatz.layout import Key, Layout
from ..picture import Legs, OpenMap, Picture, Table
from ..wiring import Wiring
from .tensors import TensorTable, tensor_graph

_KET, _BRA = 0, 1
#: A map with more tensors than this is ordered with each ket and its bra as one. That is several
#: times faster to plan, and the plan is about as good.
MANY_TENSORS = 60


class DensePicture(Picture):
    """A picture in the basis of matrix units, whose table lists the tensors."""

    def __init__(self, layout: Layout, dtype: type) -> None:
        self.layout, self.dtype = layout, dtype
        self._source = tensor_graph(layout)
        self.entries, self.graded = self._source.entries, layout.symmetry.keeps_parity
        self.seconds = timing.seconds(self._source.graph.nodes, dtype)

    def shape(self, level: int, sites: int) -> tuple[int, ...]:
        return (2 ** self.layout.qubits[level],) * (2 * sites)

    def apply(
        self,
        graph: Graph,
        layer: int,
        wiring: Wiring,
        copies: Sequence[Sequence[int]],
        state: Node | None,
    ) -> Labelled:
        """Conjugate a state by the tensors, and trace out the legs that are not kept."""
        tensors = [
            self.tensors(graph, (layer, kind), used_copies)
            for (kind, _), used_copies in zip(wiring.tensors, copies)
        ]
        network, names = _sandwich(graph, wiring, tensors)
        qubits = self.layout.qubits[layer - 1]
        for leg in wiring.string:
            signs = np.diag([(-1.0) ** row.bit_count() for row in range(2**qubits)])
            node = graph.constant(len(copies[0]), signs, parity=0)
            network.append(Labelled(node, _both_sides([leg])))
        if state is not None:
            legs = [names.get(leg, leg) for leg in range(wiring.inputs)]
            network.append(Labelled(state, _both_sides(legs)))
            used = {*wiring.kept, *(leg for _, legs in wiring.tensors for leg in legs)}
            for leg in sorted(set(range(wiring.inputs)) - used):
                identity = graph.constant(state.batch, np.eye(state.shape[0]), parity=0)
                network.append(Labelled(identity, _both_sides([leg])))
        if len(tensors) <= MANY_TENSORS:
            result = contract_network(graph, network)
        else:
            groups = [network[2 * k : 2 * k + 2] for k in range(len(tensors))]
            groups += [[other] for other in network[2 * len(tensors) :]]
            result = contract_groups(graph, in_a_line(groups))
        return result.numbered(_both_sides(list(names.values())))

    def open_map(self, graph: Graph, layer: int, wiring: Wiring, copies: Sequence[int]) -> OpenMap:
        keys = ((layer, kind) for kind, _ in wiring.tensors)
        tensors = [self.tensors(graph, key, [copy]) for key, copy in zip(keys, copies)]
        network, names = _sandwich(graph, wiring, tensors)
        inputs, kept = (
            [_both_sides([x]) for x in xs] for xs in (range(wiring.inputs), names.values())
        )
        return OpenMap([network[k : k + 2] for k in range(0, len(network), 2)], inputs, kept)

    def axes(self, legs: Legs) -> tuple[Hashable, ...]:
        return tuple(leg[side] for side in (_KET, _BRA) for leg in legs)

    def table(self) -> Table:
        return TensorTable(self.layout, self.dtype)

    def table_bytes(self) -> int:
        """Return the memory of a maker of tensors, and of the gates' entries that it copies."""
        copies = 3 * sum(4**qubits for qubits in self.layout.gate_qubits) + self.entries
        return self._source.program.bytes(self.dtype) + np.dtype(self.dtype).itemsize * copies

    def coefficients(self, matrices: np.ndarray) -> np.ndarray:
        """Return the entries. A real state sees only the real part of an operator."""
        return matrices if self.dtype is complex else matrices.real

    def matrices(self, coefficients: np.ndarray, rows: int) -> np.ndarray:
        return coefficients.reshape(-1, rows, rows)

    def norm(self, rows: int) -> int:
        return 1

    def _tensor_shape(self, layer: int, kind: int) -> tuple[int, ...]:
        geometry = self.layout.stack.layer(layer).kinds[kind]
        fine, coarse = (2**q for q in self.layout.qubits[layer - 1 : layer + 1])
        outputs = (fine,) * len(geometry.shape)
        if not geometry.isometry:
            return outputs * 2
        return (*outputs, coarse) if coarse > 1 else outputs

    def tensors(self, graph: Graph, key: Key, copies: Sequence[int]) -> Node:
        """Return some copies of a tensor."""
        shape = self._tensor_shape(*key)
        size, *strides = (math.prod(shape[axis:]) for axis in range(len(shape) + 1))
        starts = tuple(self._source.starts[key] + size * copy for copy in copies)
        parities = set(self.layout.specs[key].ones[list(copies)].sum(axis=1) % 2)
        parity = int(*parities) if self.graded and len(parities) == 1 else None
        return graph.lookup(Places(starts, tuple(strides)), shape, parity)


def ascend_map(
    graph: Graph, wiring: Wiring, tensors: Sequence[Node], factors: Sequence[Node]
) -> Node:
    """Carry a product of operators on the kept legs up to the inputs. All are transposed."""
    network, names = _sandwich(graph, wiring, tensors)
    kept = iter(names.values())
    for factor in factors:
        network.append(
            Labelled(factor, _both_sides(list(itertools.islice(kept, len(factor.shape) // 2))))
        )
    return graph.sum([contract_network(graph, network)], _both_sides(range(wiring.inputs)), 1)


def _sandwich(
    graph: Graph, wiring: Wiring, tensors: Sequence[Node]
) -> tuple[list[Labelled], dict[int, int]]:
    """Return the tensors and their conjugates, joined where legs leave, and the kept legs."""
    names = {leg: ~position for position, leg in enumerate(wiring.kept)}
    ends = Counter(leg for _, legs in wiring.tensors for leg in legs)
    traced = {leg for leg, count in ends.items() if count == 1 and leg >= wiring.inputs} - {
        *names,
        *wiring.string,
    }
    network = []
    for node, (_, legs) in zip(tensors, wiring.tensors):
        for side, half in ((_KET, node), (_BRA, graph.conjugate(node))):
            labels = tuple((names.get(leg, leg), None if leg in traced else side) for leg in legs)
            network.append(Labelled(half, labels))
    return network, names


def _both_sides(legs: Sequence[int]) -> tuple[Hashable, ...]:
    return tuple((leg, side) for side in (_KET, _BRA) for leg in legs)
