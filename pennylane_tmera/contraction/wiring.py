"""The tensor network of a transition map, with its place on the lattice forgotten.

The axes of a state are its sites' kets and then their bras. The axes of a tensor are its output
sites and then its inputs.
"""

import itertools
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

from ..geometry.network import Sites, Tensor
from .graph import Graph, Labelled, Node
from .ordering import contract_network

_KET, _BRA = 0, 1


class Wiring(NamedTuple):
    """Which legs join. Maps with equal wirings can be contracted as one batch.

    Attributes:
        inputs: The number of sites of the incoming state, whose legs are numbered from 0.
        tensors: The kind of each tensor, and its legs.
        kept: The legs that stay open.
    """

    inputs: int
    tensors: tuple[tuple[int, tuple[int, ...]], ...]
    kept: tuple[int, ...]


def wire(sites: Sites, tensors: Sequence[Tensor], inputs: Sites) -> Wiring:
    """Apply tensors to the state of ``inputs``, and keep ``sites``.

    Without tensors, ``sites`` are among the inputs. Without inputs, the tensors are the top ones.
    """
    numbers = itertools.count()
    coarse = dict(zip(inputs, numbers))
    loose = {} if tensors else coarse
    wired = []
    for tensor in tensors:
        if tensor.coarse is None:
            incoming = [loose[site] for site in tensor.sites]
        else:
            incoming = [coarse[tensor.coarse]] if inputs else []
        loose.update(zip(tensor.sites, numbers))
        wired.append((tensor.kind, (*(loose[site] for site in tensor.sites), *incoming)))
    return Wiring(len(inputs), tuple(wired), tuple(loose[site] for site in sites))


def open_legs(sites: int) -> tuple[Hashable, ...]:
    """Return the labels of the axes of a state from ``apply_map``, in order."""
    return _both_sides([~position for position in range(sites)])


def apply_map(
    graph: Graph,
    wiring: Wiring,
    tensors: Sequence[Node],
    state: Node | None,
    identity: Callable[[int, int], Node],
) -> Labelled:
    """Conjugate a state by the tensors, and trace out the legs that are not kept.

    ``identity`` supplies identity matrices by batch and dimension, for inputs that no tensor uses.
    """
    network, names = _sandwich(graph, wiring, tensors)
    if state is not None:
        network.append(
            Labelled(state, _both_sides([names.get(leg, leg) for leg in range(wiring.inputs)]))
        )
        used = {*wiring.kept, *(leg for _, legs in wiring.tensors for leg in legs)}
        for leg in sorted(set(range(wiring.inputs)) - used):
            network.append(Labelled(identity(state.batch, state.shape[0]), _both_sides([leg])))
    return contract_network(graph, network)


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
    traced = {
        leg for leg, count in ends.items() if count == 1 and leg >= wiring.inputs
    } - names.keys()
    network = []
    for node, (_, legs) in zip(tensors, wiring.tensors):
        for side, half in ((_KET, node), (_BRA, graph.conjugate(node))):
            labels = tuple((names.get(leg, leg), None if leg in traced else side) for leg in legs)
            network.append(Labelled(half, labels))
    return network, names


def _both_sides(legs: Sequence[int]) -> tuple[Hashable, ...]:
    return tuple((leg, side) for side in (_KET, _BRA) for leg in legs)
