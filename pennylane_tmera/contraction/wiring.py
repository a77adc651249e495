"""The tensor network of a transition map, with its place on the lattice forgotten.

The axes of a state are its sites' kets and then their bras. The axes of a tensor are its output
sites and then its inputs.
"""

import itertools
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


def open_legs(sites: int) -> list[Hashable]:
    """Return the labels of the axes of a state from ``apply_map``, in order."""
    return [(~position, side) for side in (_KET, _BRA) for position in range(sites)]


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
    names = {leg: ~position for position, leg in enumerate(wiring.kept)}
    ends = [*range(wiring.inputs), *(leg for _, legs in wiring.tensors for leg in legs)]
    traced = {leg for leg in ends if ends.count(leg) == 1 and leg not in names}

    def labels(legs: Sequence[int], side: int) -> tuple[Hashable, ...]:
        shared = {leg for leg in traced if leg >= wiring.inputs}
        return tuple((names.get(leg, leg), None if leg in shared else side) for leg in legs)

    network = []
    for node, (_, legs) in zip(tensors, wiring.tensors):
        network.append(Labelled(node, labels(legs, _KET)))
        network.append(Labelled(graph.conjugate(node), labels(legs, _BRA)))
    if state is not None:
        inputs = range(wiring.inputs)
        network.append(Labelled(state, labels(inputs, _KET) + labels(inputs, _BRA)))
        for leg in sorted(traced.intersection(inputs)):
            unit = identity(state.batch, state.shape[0])
            network.append(Labelled(unit, ((leg, _KET), (leg, _BRA))))
    return contract_network(graph, network)
