"""Packed tensors of a known parity, on random networks, against einsum."""

from functools import reduce
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from test_compiler import draw, einsum, random_network

from pennylane_tmera._tensor_program import graph as graphs
from pennylane_tmera._tensor_program.compiler import compile_graph
from pennylane_tmera._tensor_program.graph import Graph, Labelled
from pennylane_tmera._tensor_program.machine import Machine
from pennylane_tmera._tensor_program.ordering import contract_network
from pennylane_tmera._tensor_program.reverse import Adjoint


def allowed(node):
    """Return which entries of a tensor may differ from 0."""
    ones = reduce(np.add.outer, [[k.bit_count() for k in range(n)] for n in node.shape], 0)
    return True if node.parity is None else ones % 2 == node.parity


@settings(max_examples=30)
@given(st.integers(0, 2**32), st.integers(2, 6), st.integers(1, 3))
def test_a_packed_network_and_its_derivatives(seed, count, batch):
    rng, graph = np.random.default_rng(seed), Graph()
    labels, output, sizes = random_network(rng, count)
    parities = rng.choice([0, 1, None], count, p=[0.45, 0.45, 0.1])
    nodes = [
        graph.input(batch, [2 ** sizes[name] for name in legs], parity)
        for legs, parity in zip(labels, parities)
    ]
    # Most products are then packed, and meet thin ones that are not.
    with patch.multiple(graphs, _LEAST_WORK=1, _LEAST_INTENSITY=1):
        product = contract_network(graph, list(map(Labelled, nodes, labels)))
        result = graph.sum([product], output, batch, factor=0.5)
        machine = Machine(compile_graph(graph, [result], ["values", "by inputs"], nodes))
    arrays = [draw(rng, (batch, *node.shape)) * allowed(node) for node in nodes]
    for node, array in zip(nodes, arrays):
        machine.ports[node][...] = array
    machine.run(0)
    assert np.allclose(machine.ports[result], einsum(arrays, labels, output) / 2, 1e-11, 1e-11)

    machine.ports[Adjoint(result)][...] = weights = draw(rng, (batch, *result.shape))
    machine.run(1)
    for k, node in enumerate(nodes):
        others = [weights, *arrays[:k], *arrays[k + 1 :]], [output, *labels[:k], *labels[k + 1 :]]
        actual, expected = machine.ports[Adjoint(node)], einsum(*others, labels[k]) / 2
        assert np.allclose(actual * allowed(node), expected * allowed(node), 1e-11, 1e-11)


@pytest.mark.parametrize(("side", "parity", "share"), [(128, 1, 4), (128, None, 1), (8, 1, 1)])
def test_packing_leaves_a_quarter_of_the_work_of_a_large_product(side, parity, share):
    graph = Graph()
    a, b = graph.input(1, (side, side), 0), graph.input(1, (side, side), parity)
    product = graph.contract(Labelled(a, "ij"), Labelled(b, "jk")).node
    assert compile_graph(graph, [product], ["values"]).flops == 2 * side**3 // share
