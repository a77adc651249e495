"""Flip chosen physical qubits, using only gates that flip two qubits at once."""

import itertools
from typing import NamedTuple

import networkx as nx
import numpy as np

from ..layout import Layout
from .filling import Level


class Flips(NamedTuple):
    """Gates, each with a pair of its qubits to flip, and whether no wanted flip is left."""

    gates: list[tuple[int, tuple[int, int]]]
    is_complete: bool


def flips(layout: Layout, wanted: np.ndarray) -> Flips:
    """Return the gates that flip the wanted qubits of every site.

    A qubit that is left without a partner passes the task on to an input of its layer.
    """
    gates, is_complete = [], True
    below = Level(layout.stack.pattern(1).size)
    below.bits = dict.fromkeys(layout.stack.pattern(1).sites, wanted)
    for layer in range(1, len(layout.qubits)):
        pattern = layout.stack.pattern(layer)
        above = Level(pattern.size_above)
        # Each qubit below the layer, with whether it is still to be flipped.
        due: dict[tuple, bool] = {}
        inputs: dict[tuple, tuple] = {}
        charged: list[tuple] = []
        graph = nx.Graph()
        for tensor in pattern.tensors:
            spec = layout.specs[layer, tensor.kind]
            qubits = [(site, k) for site, n in zip(tensor.sites, spec.widths) for k in range(n)]
            if tensor.coarse is not None:
                bits = spec.bits[spec.copy(tensor)]
                due |= {(s, k): below.at(s)[k] ^ bit for (s, k), bit in zip(qubits, bits)}
                above.bits[tensor.coarse] = np.zeros(len(spec.circuit.inputs), bool)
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
                    gates.append(graph[parent][child]["flip"])
                    due[parent] ^= True
            if root in inputs:
                above.at(inputs[root][0])[inputs[root][1]] = due[root]
            elif due[root]:
                is_complete = False
        below = above
    # Tensors that share their weights ask for the same flips.
    return Flips(list(dict.fromkeys(gates)), is_complete)
