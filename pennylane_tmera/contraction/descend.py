"""Descending: the mean state of each class from the states one layer up.

That is Eq. (3), and Eqs. (B3), (B4) and (B6) for the other networks. The reverse of the same graph
ascends the term, and gives the environments that make the derivative d of Eq. (C8).

The graph batches maps with the same wiring. Top sites have no legs, which makes the top layer
cheap.
"""

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

from .._tensor_program import timing
from .._tensor_program.compiler import Phase, compile_graph
from .._tensor_program.graph import Graph, Labelled, Node
from .._tensor_program.program import Program
from ..geometry.cones import Block, Stage, Transition, sources
from .picture import Picture
from .wiring import wire_transition

#: What a plan can compute.
Output = Literal["states", "environments", "ascended"]
_PHASES: dict[Output, Phase] = {
    "states": "values",
    "environments": "by table",
    "ascended": "by inputs",
}

#: Collecting a batch and handing it out again pays from this many members on.
_LEAST_BATCH = 6
#: A mean's division is put off, to save a call, until the divisor has grown beyond this.
_LARGEST_DIVISOR = 2**32


class OverBudget(Exception):
    """A plan would take longer to run than it may."""


class _Mean(NamedTuple):
    """A state, as the sum of some members of batches over a divisor."""

    members: list[tuple[Labelled, int]]
    divisor: int


class Plan:
    """How to descend through consecutive layers, and what follows from that.

    Args:
        picture: The ansatz, and how to write it as networks.
        stages: The transitions of each layer.
        budget: The ``seconds`` beyond which to give up, with ``OverBudget``.
        parity: That of all that will enter from above, with a symmetry. A state has 0.

    Attributes:
        graph: The contractions.
        seconds: A rough estimate of one run with its derivatives.
        above: The input node of each class that enters the highest layer. None enters the top.
        groups: The blocks of the lowest stage, in the batches in which their states come.
        states: The states of each group.
    """

    def __init__(
        self,
        picture: Picture,
        stages: Mapping[int, Stage],
        budget: float = math.inf,
        parity: int = 0,
    ) -> None:
        self.seconds, self._budget = picture.seconds, budget
        self.picture, self.graph = picture, Graph()
        self._programs: dict[tuple[Output, ...], Program] = {}
        top, bottom = max(stages), min(stages)
        known = parity if picture.graded else None
        self.above = {
            block: self.graph.input(1, picture.shape(top, len(block.sites)), known)
            for block in (sources(stages[top]) if picture.layout.qubits[top] else ())
        }
        states = {
            block: _Mean([(Labelled(node, node.natural), 0)], 1)
            for block, node in self.above.items()
        }
        for layer in range(top, bottom - 1, -1):
            states = self._descend(layer, stages[layer], states)
        self.groups = list(_batches(states, ((len(b.sites), b.average) for b in states)))
        self.states = [
            self._gather([states[block] for block in group], 1)[0] for group in self.groups
        ]

    def program(self, *outputs: Output) -> Program:
        """Compile the plan, with one phase for each output.

        Its ports are the constants and the states, each with its operator as its ``Adjoint``.
        The *environments* are the derivative of Σ state · operator below by the table, and the
        *ascended* operators are that by the states above.
        """
        if outputs not in self._programs:
            phases = [_PHASES[output] for output in outputs]
            self._programs[outputs] = compile_graph(
                self.graph, self.states, phases, self.above.values()
            )
        return self._programs[outputs]

    def _descend(
        self, layer: int, stage: Stage, above: Mapping[Block, _Mean]
    ) -> dict[Block, _Mean]:
        """Apply every transition of a layer to the state of its source, in batches."""
        layout = self.picture.layout
        maps = [transition for transitions in stage.values() for transition in transitions]
        wirings = {t: wire_transition(t, layout.qubits[layer] > 0) for t in maps}
        results: dict[Transition, _Mean] = {}
        for batch in _batches(wirings, ((w, t.source.average) for t, w in wirings.items())):
            wiring, state, divisor = wirings[batch[0]], None, 1
            if wiring.inputs:
                state, divisor = self._gather([above[t.source] for t in batch], _LARGEST_DIVISOR)
            copies = [
                [layout.specs[layer, tensor.kind].copy(tensor) for tensor in tensors]
                for tensors in zip(*(t.tensors for t in batch))
            ]
            known = len(self.graph.nodes)
            result = self.picture.apply(self.graph, layer, wiring, copies, state)
            self.seconds += timing.seconds(self.graph.nodes[known:], self.picture.dtype)
            if self.seconds > self._budget:
                raise OverBudget
            results.update({t: _Mean([(result, k)], divisor) for k, t in enumerate(batch)})
        return {
            block: _Mean(
                [results[t].members[0] for t in incoming],
                len(incoming) * results[incoming[0]].divisor,
            )
            for block, incoming in stage.items()
        }

    def _gather(self, means: Sequence[_Mean], largest: int) -> tuple[Node, int]:
        """Return a batch of states with equal divisors, and what it must still be divided by."""
        pairings: dict[Labelled, list[tuple[int, int]]] = {}
        for target, mean in enumerate(means):
            for result, member in mean.members:
                pairings.setdefault(result, []).append((target, member))
        terms = [result._replace(pairing=tuple(pairing)) for result, pairing in pairings.items()]
        axes, divisor = range(len(terms[0].labels)), means[0].divisor
        left = divisor if divisor <= largest else 1
        return self.graph.sum(terms, axes, len(means), left / divisor), left


def _batches(items: Iterable, keys: Iterable[Hashable]) -> Iterator[list]:
    """Yield the items with equal keys together if they are many, else one by one."""
    groups: dict[Hashable, list] = {}
    for item, key in zip(items, keys):
        groups.setdefault(key, []).append(item)
    for group in groups.values():
        yield from [group] if len(group) >= _LEAST_BATCH else ([item] for item in group)
