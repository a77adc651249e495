"""The contractions that a transition chain stands for.

The axes of a state are its sites' kets and then their bras. The axes of a tensor are its output
sites and then its inputs.
"""

from collections.abc import Hashable, Sequence
from enum import IntEnum
from functools import lru_cache

from ..ansatz.layout import Layout
from ..geometry.cones import Stage, Transition, cone, transition_chain
from ..geometry.network import Site, Sites, Size, Tensor
from .graph import Graph, Labelled, Node
from .lowering import lower
from .ordering import contract_network

_KET, _BRA = 0, 1


class Phase(IntEnum):
    """The sweeps of an evaluation, in the order they run."""

    STATES = 0
    ENVIRONMENTS = 1
    TENSOR_INPUTS = 2


class Plan:
    """How to compute the states of some sets of sites, and what follows from them.

    Attributes:
        tensors: The input node of each tensor, by layer and kind.
        states: The state of each support.
        operators: An input per support: the transpose of the operator measured on it.
        environments: The derivative of Σ tr(state · operator) by each tensor, at fixed conjugate.
        tensor_inputs: The mean state that enters each tensor below the top isometries.
        identities: Input nodes that must hold the identity matrix.
        program: The compiled graph, with one phase per ``Phase`` up to the last one asked for.
    """

    def __init__(
        self, layout: Layout, supports: tuple[Sites, ...], average: bool, size: Size, last: Phase
    ) -> None:
        self.layout = layout
        self._size = size
        self._graph = graph = Graph()
        self.identities: dict[int, Node] = {}
        self.tensors = {key: graph.input(self._shape(*key)) for key in layout.slots}

        chain = transition_chain(layout.network, layout.layers, supports, average, size)
        above: dict[int, dict[Sites, Node]] = {layout.layers: {}}
        for layer in reversed(range(len(chain))):
            above[layer - 1] = {
                sites: self._descend(layer, transitions, above[layer])
                for sites, transitions in chain[layer].items()
            }
        self.states = [above[-1][support] for support in supports]

        self.operators: list[Node] = []
        self.environments: dict[tuple[int, int], Node] = {}
        self.tensor_inputs: dict[tuple[int, int], Node] = {}
        if last >= Phase.ENVIRONMENTS:
            self.operators = [graph.input(state.shape) for state in self.states]
            found = graph.derivatives(list(zip(self.states, self.operators)), self.tensors.values())
            self.environments = {key: found[n] for key, n in self.tensors.items() if n in found}
        if last >= Phase.TENSOR_INPUTS:
            for layer in range(1, len(chain)):
                self._add_tensor_inputs(layer, chain[layer], above[layer])
        phases = [self.states, list(self.environments.values()), list(self.tensor_inputs.values())]
        self.program = lower(graph, phases[: last + 1])

    def _shape(self, layer: int, kind: int) -> tuple[int, ...]:
        tensor = self.layout.network.tensors[kind]
        fine, coarse = (2**q for q in self.layout.qubits[layer - 1 : layer + 1])
        outputs = (fine,) * len(tensor.sites)
        if tensor.coarse is None:
            return outputs * 2
        return outputs if layer == self.layout.layers else (*outputs, coarse)

    def _descend(
        self, layer: int, transitions: Sequence[Transition], above: dict[Sites, Node]
    ) -> Node:
        """Return the mean of the transition maps, each applied to the state of its source."""
        terms = [
            self._reduced_state(layer, t.sites, t.tensors, t.inputs, above.get(t.source))
            for t in transitions
        ]
        return self._graph.sum(terms, _open_legs(transitions[0].sites), 1 / len(terms))

    def _add_tensor_inputs(self, layer: int, stage: Stage, above: dict[Sites, Node]) -> None:
        """Cut the narrowest cone that holds each kind of tensor just ahead of that tensor."""
        network = self.layout.network
        transitions = sorted((t for ts in stage.values() for t in ts), key=lambda t: len(t.inputs))
        for transition in transitions:
            state = above.get(transition.source)
            for tensor in transition.tensors:
                if (layer, tensor.kind) in self.tensor_inputs:
                    continue
                if tensor.coarse is None:
                    size = network.coarsen(self._size, layer - 1)
                    sites, earlier = tensor.sites, cone(network, tensor.sites, size, tensor.kind)
                elif state is not None:
                    sites, earlier = (tensor.coarse,), ()
                else:
                    continue
                reduced = self._reduced_state(layer, sites, earlier, transition.inputs, state)
                node = self._graph.sum([reduced], _open_legs(sites))
                self.tensor_inputs[layer, tensor.kind] = node

    def _reduced_state(
        self,
        layer: int,
        sites: Sites,
        tensors: Sequence[Tensor],
        inputs: Sites,
        state: Node | None,
    ) -> Labelled:
        """Apply tensors to the state of ``inputs``, and trace out all but ``sites``.

        Without tensors, ``sites`` are among the inputs. Without a state, the inputs are top sites.
        """
        graph = self._graph
        # A leg is named by the tensor it leaves and its site.
        coarse: dict[Site, Hashable] = {site: (None, site) for site in inputs}
        loose = {} if tensors else coarse
        legs = []
        for tensor in tensors:
            if tensor.coarse is None:
                incoming = [loose[site] for site in tensor.sites]
            else:
                incoming = [] if state is None else [coarse[tensor.coarse]]
            loose.update({site: (tensor, site) for site in tensor.sites})
            legs.append([*(loose[site] for site in tensor.sites), *incoming])
        kept = {loose[site]: position for position, site in enumerate(sites)}
        traced = set(loose.values()) - set(kept) if tensors else set()

        def labels(names: Sequence[Hashable], side: int) -> tuple[Hashable, ...]:
            return tuple((kept.get(n, n), None if n in traced else side) for n in names)

        network = []
        for tensor, names in zip(tensors, legs):
            node = self.tensors[layer, tensor.kind]
            network.append(Labelled(node, labels(names, _KET)))
            network.append(Labelled(graph.conjugate(node), labels(names, _BRA)))
        if state is not None:
            names = list(coarse.values())
            network.append(Labelled(state, labels(names, _KET) + labels(names, _BRA)))
            used = set(kept).union(*legs)
            for name in names:
                if name not in used:
                    ends = labels([name], _KET) + labels([name], _BRA)
                    network.append(Labelled(self._identity(state.shape[0]), ends))
        return contract_network(graph, network)

    def _identity(self, dimension: int) -> Node:
        if dimension not in self.identities:
            self.identities[dimension] = self._graph.input((dimension, dimension))
        return self.identities[dimension]


def _open_legs(sites: Sites) -> list[Hashable]:
    return [(position, side) for side in (_KET, _BRA) for position in range(len(sites))]


plan = lru_cache(maxsize=32)(Plan)
