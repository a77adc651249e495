"""The graph of contractions that some stages of a transition chain stand for."""

import threading
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Literal, NamedTuple

from ..ansatz.layout import Key, Layout
from ..geometry.cones import Block, Stage, cone, sources
from ..geometry.network import Tensor
from .graph import Graph, Labelled, Node
from .lowering import lower
from .program import Program
from .wiring import Wiring, apply_map, open_legs, wire

#: What a plan can compute: the names of its properties.
Output = Literal["states", "environments", "ascended", "tensor_inputs"]

#: A state as the mean of some members of batches.
_Mean = list[tuple[Labelled, int]]


class _Map(NamedTuple):
    """A map to apply: its network, the tensors in it, and the class that it starts from."""

    wiring: Wiring
    tensors: tuple[Tensor, ...]
    source: Block


class Plan:
    """How to descend through consecutive layers, and what follows from that.

    Args:
        layout: The ansatz.
        stages: The transitions of each layer.

    Attributes:
        tensors: The input node of each slot.
        above: The input node of each class that enters the highest layer. None enters the top.
        identities: Input nodes that must hold identity matrices.
        groups: The blocks of the lowest stage, in the batches in which their states come.
        states: The states of each group.
    """

    def __init__(self, layout: Layout, stages: Mapping[int, Stage]) -> None:
        self.layout = layout
        self._stages = stages
        self._graph = graph = Graph()
        self._lock = threading.Lock()
        self._programs: dict[tuple[Output, ...], Program] = {}
        self.identities: dict[tuple[int, int], Node] = {}
        self.tensors = {
            key: graph.input(slot.copies, self._shape(*key))
            for key, slot in layout.slots.items()
            if key[0] in stages
        }
        top, bottom = max(stages), min(stages)
        self.above = {
            block: graph.input(1, (2 ** layout.qubits[top],) * (2 * len(block.sites)))
            for block in (sources(stages[top]) if layout.qubits[top] else ())
        }
        self._levels: dict[int, dict[Block, _Mean]] = {
            top: {
                block: [(Labelled(node, tuple(open_legs(len(block.sites)))), 0)]
                for block, node in self.above.items()
            }
        }
        for layer in range(top, bottom - 1, -1):
            self._levels[layer - 1] = self._descend(layer)
        below = self._levels[bottom - 1]
        self.groups = _grouped(below, ((len(b.sites), b.average) for b in below))
        self.states = [self._gather([below[block] for block in group]) for group in self.groups]

    def program(self, *outputs: Output) -> Program:
        """Compile the plan, with one phase for each output."""
        with self._lock:  # Threads share plans, and asking for an output extends the graph.
            if outputs not in self._programs:
                found = [getattr(self, name) for name in outputs]
                phases = [list(x.values() if isinstance(x, dict) else x) for x in found]
                self._programs[outputs] = lower(self._graph, phases)
            return self._programs[outputs]

    @cached_property
    def operators(self) -> list[Node]:
        """An input per group: the transposes of the operators measured on its states."""
        return [self._graph.input(state.batch, state.shape) for state in self.states]

    @cached_property
    def environments(self) -> dict[Key, Node]:
        """The derivative of Σ tr(state · operator) by each slot, at fixed conjugate."""
        found = self._derivatives
        return {key: found[node] for key, node in self.tensors.items() if node in found}

    @cached_property
    def ascended(self) -> dict[Block, Node]:
        """The derivative of the same by each incoming state: the ascended operator, transposed."""
        return {block: self._derivatives[node] for block, node in self.above.items()}

    @cached_property
    def tensor_inputs(self) -> dict[Key, Node]:
        """The state that enters each tensor below the top isometries; zero if no cone holds it."""
        found = {}
        for layer in self._stages:
            maps = self._cut_maps(layer)
            results = dict(zip(maps, self._apply(layer, list(maps.values()))))
            for key, slot in self.layout.slots.items():
                places = [(*key, copy) for copy in range(slot.copies)] if key[0] == layer else []
                if any(place in results for place in places):
                    found[key] = self._gather(
                        [[results[p]] if p in results else [] for p in places]
                    )
        return found

    @cached_property
    def _derivatives(self) -> dict[Node, Node]:
        inputs = [*self.tensors.values(), *self.above.values()]
        return self._graph.derivatives(list(zip(self.states, self.operators)), inputs)

    def _shape(self, layer: int, kind: int) -> tuple[int, ...]:
        tensor = self.layout.stack.network.tensors[kind]
        fine, coarse = (2**q for q in self.layout.qubits[layer - 1 : layer + 1])
        outputs = (fine,) * len(tensor.sites)
        if tensor.coarse is None:
            return outputs * 2
        return (*outputs, coarse) if coarse > 1 else outputs

    def _descend(self, layer: int) -> dict[Block, _Mean]:
        """Apply every transition of a layer to the state of its source."""
        stage, mixed = self._stages[layer], self.layout.qubits[layer] > 0
        maps = [
            _Map(wire(t.sites, t.tensors, t.inputs if mixed else ()), t.tensors, t.source)
            for transitions in stage.values()
            for t in transitions
        ]
        results = iter(self._apply(layer, maps))
        return {block: [next(results) for _ in maps] for block, maps in stage.items()}

    def _cut_maps(self, layer: int) -> dict[tuple[int, int, int], _Map]:
        """Cut the narrowest cone that holds each tensor just ahead of that tensor."""
        stack, mixed = self.layout.stack, self.layout.qubits[layer] > 0
        transitions = [t for transitions in self._stages[layer].values() for t in transitions]
        maps = {}
        for transition in sorted(transitions, key=lambda t: len(t.inputs)):
            for tensor in transition.tensors:
                place = layer, tensor.kind, self.layout.slots[layer, tensor.kind].copy(tensor)
                if place in maps or (tensor.coarse is not None and not mixed):
                    continue
                if tensor.coarse is None:
                    sites = tensor.sites
                    earlier = cone(stack.network, sites, stack.level(layer - 1), tensor.kind)
                else:
                    sites, earlier = (tensor.coarse,), ()
                wiring = wire(sites, earlier, transition.inputs if mixed else ())
                maps[place] = _Map(wiring, earlier, transition.source)
        return maps

    def _apply(self, layer: int, maps: Sequence[_Map]) -> _Mean:
        """Contract maps in batches, and return where each result is."""
        results = {}
        for batch in _grouped(range(len(maps)), ((m.wiring, m.source.average) for m in maps)):
            wiring, state = maps[batch[0]].wiring, None
            if wiring.inputs:
                state = self._gather([self._levels[layer][maps[i].source] for i in batch])
            tensors = [self._take(layer, ts) for ts in zip(*(maps[i].tensors for i in batch))]
            result = apply_map(self._graph, wiring, tensors, state, self._identity)
            results.update({i: (result, member) for member, i in enumerate(batch)})
        return [results[i] for i in range(len(maps))]

    def _take(self, layer: int, tensors: Sequence[Tensor]) -> Node:
        """Return the batch of some placed tensors of one kind."""
        key = layer, tensors[0].kind
        node, slot = self.tensors[key], self.layout.slots[key]
        axes, route = tuple(range(len(node.shape))), tuple(enumerate(map(slot.copy, tensors)))
        return self._graph.sum([Labelled(node, axes, route)], axes, len(tensors))

    def _gather(self, means: Sequence[_Mean]) -> Node:
        """Return the batch of some states, each the mean of equally many results."""
        routes: dict[Labelled, list[tuple[int, int]]] = {}
        for target, mean in enumerate(means):
            for result, member in mean:
                routes.setdefault(result, []).append((target, member))
        terms = [result._replace(route=tuple(route)) for result, route in routes.items()]
        legs = open_legs(len(terms[0].labels) // 2)
        return self._graph.sum(terms, legs, len(means), 1 / max(map(len, means)))

    def _identity(self, batch: int, dimension: int) -> Node:
        if (batch, dimension) not in self.identities:
            self.identities[batch, dimension] = self._graph.input(batch, (dimension, dimension))
        return self.identities[batch, dimension]


def _grouped(items: Iterable, keys: Iterable[Hashable]) -> list[list]:
    groups: dict[Hashable, list] = {}
    for item, key in zip(items, keys):
        groups.setdefault(key, []).append(item)
    return list(groups.values())
