"""Flip chosen physical qubits, using only gates that flip two qubits at once."""

import itertools
import warnings
from collections.abc import Iterator

import networkx as nx
import numpy as np

from ..layout import Layout
from .filling import Level, box, level_above


def flips(layout: Layout, wanted: np.ndarray) -> Iterator[tuple[int, tuple[int, int]]]:
    """Yield the gates, each with a pair of its qubits, that flip the wanted qubits of every site.

    A qubit that is left without a partner passes the task on to an input of its layer.
    """
    below = Level(box(layout.stack, 1), layout.qubits[0])
    below.bits[...] = wanted
    for layer in range(1, len(layout.qubits)):
        above = level_above(layout.stack, layer, layout.qubits[layer])
        # Each qubit below the layer, with whether it is still to be flipped.
        due: dict[tuple, bool] = {}
        inputs: dict[tuple, tuple] = {}
        charged: list[tuple] = []
        graph = nx.Graph()
        for tensor in layout.stack.network.layer(box(layout.stack, layer)):
            spec = layout.specs[layer, tensor.kind]
            qubits = list(itertools.product(tensor.sites, range(layout.qubits[layer - 1])))
            if tensor.coarse is not None:
                bits = spec.bits[spec.copy(tensor)]
                due.update(zip(qubits, below.under(tensor) ^ bits))
                charged += itertools.compress(qubits, bits)
                inputs |= {qubits[q]: (tensor.coarse, k) for k, q in enumerate(spec.circuit.inputs)}
            graph.add_nodes_from(qubits)
            for position, gate in zip(spec.positions[spec.copy(tensor)], spec.circuit.gates):
                for a, b in itertools.pairwise(range(len(gate))):
                    edge = qubits[gate[a]], qubits[gate[b]]
                    if not graph.has_edge(*edge):
                        graph.add_edge(*edge, flip=(position, (a, b)), weight=tensor.coarse is None)
        forest = nx.minimum_spanning_tree(graph)
        seen: set[tuple] = set()
        for root in (root for root in (*inputs, *charged, *due) if root not in seen):
            edges = list(nx.bfs_edges(forest, root))
            seen.update([root], *edges)
            for parent, child in reversed(edges):
                if due[child]:
                    yield graph[parent][child]["flip"]
                    due[parent] ^= True
            if root in inputs:
                above.at(inputs[root][0])[inputs[root][1]] = due[root]
            elif due[root] and layout.stack.size is None:
                warnings.warn(
                    "The field favours a state whose parity the top cells of this ansatz do not "
                    "have, which leaves a defect in each. Try the other charge, 0 or 1.",
                    stacklevel=2,
                )
        below = above
