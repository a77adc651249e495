"""The compiler alone, on random networks, against einsum."""

import itertools
import math

import numpy as np
import opt_einsum
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pennylane_tmera._tensor_program.compiler import compile_graph
from pennylane_tmera._tensor_program.graph import Graph, Labelled, Places
from pennylane_tmera._tensor_program.machine import Machine
from pennylane_tmera._tensor_program.ordering import contract_network
from pennylane_tmera._tensor_program.reverse import Adjoint

BATCH = "b"


def draw(rng, shape):
    return rng.normal(size=(*shape, 2)) @ [1, 1j]


def random_network(rng, count):
    """Return the labels of each tensor of a connected network, the open ones, and their sizes."""
    names, labels, output = itertools.count(), [[] for _ in range(count)], []
    bonds = [(k, rng.integers(k)) for k in range(1, count)]
    for pair in [*bonds, *(rng.choice(count, 2, replace=False) for _ in range(count // 2))]:
        name = next(names)
        for tensor in pair:
            labels[tensor].append(name)
    for tensor in rng.integers(count, size=3):
        output.append(next(names))
        labels[tensor].append(output[-1])
    sizes = rng.integers(1, 4, next(names)).tolist()
    return [tuple(rng.permutation(legs).tolist()) for legs in labels], output, sizes


def einsum(arrays, labels, output):
    operands = [x for array, legs in zip(arrays, labels) for x in (array, [BATCH, *map(str, legs)])]
    return opt_einsum.contract(*operands, [BATCH, *map(str, output)])


@pytest.mark.slow
@settings(max_examples=30)
@given(st.integers(0, 2**32), st.integers(2, 14), st.integers(1, 3))
def test_a_network_and_its_derivatives(seed, count, batch):
    rng, graph = np.random.default_rng(seed), Graph()
    labels, output, sizes = random_network(rng, count)
    nodes = [graph.input(batch, [sizes[name] for name in legs]) for legs in labels]
    product = contract_network(graph, list(map(Labelled, nodes, labels)))
    result = graph.sum([product], output, batch, factor=0.5)
    machine, arrays = (
        Machine(compile_graph(graph, [result], ["values", "by inputs"], nodes)),
        [draw(rng, (batch, *n.shape)) for n in nodes],
    )
    for node, array in zip(nodes, arrays):
        machine.ports[node][...] = array
    machine.run(0)
    assert machine.ports[result] == pytest.approx(einsum(arrays, labels, output) / 2, rel=1e-9)

    machine.ports[Adjoint(result)][...] = weights = draw(rng, (batch, *result.shape))
    machine.run(1)
    for k, node in enumerate(nodes):
        others = [weights, *arrays[:k], *arrays[k + 1 :]], [output, *labels[:k], *labels[k + 1 :]]
        assert machine.ports[Adjoint(node)] == pytest.approx(einsum(*others, labels[k]) / 2, 1e-9)


def test_lookups_conjugates_and_sums_across_a_batch():
    rng, graph, shape = np.random.default_rng(0), Graph(), (2, 3)
    table = draw(rng, (3 * math.prod(shape),))
    stored = graph.lookup(Places((12, 0, 6), (1, 2)), shape)
    square = graph.contract(Labelled(stored, "ik"), Labelled(graph.conjugate(stored), "jk"))
    pairing = ((0, 0), (0, 2), (1, 1), (1, 2))
    result = graph.sum([Labelled(square.node, square.labels, pairing)], "ji", batch=2)
    machine = Machine(compile_graph(graph, [result], ["values", "by table"]))
    machine.look_up(table)
    machine.run(0)
    tensors, mixing = table.reshape(3, 3, 2)[[2, 0, 1]], np.array([[1, 0, 1], [0, 1, 1]])
    expected = np.einsum("cb,bki,bkj->cji", mixing, tensors, tensors.conj())
    assert machine.ports[result] == pytest.approx(expected)

    machine.ports[Adjoint(result)][...] = weights = draw(rng, (2, 2, 2))
    machine.run(1)
    machine.scatter_add(derivative := np.zeros_like(table))
    expected = np.einsum("cji,cb,bkj->bki", weights, mixing, tensors.conj())
    assert derivative == pytest.approx(expected[[1, 2, 0]].ravel())
