"""The graph of contractions that some stages of a transition chain stand for."""

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Literal, NamedTuple

from ..geometry.cones import Block, Stage, Transition, sources
from .graph import Graph, Labelled, Node
from .lowering import Lowered, lower
from .picture import Picture
from .program import Program, Tap, Taps
from .reverse import reverse
from .steps import View
from .wiring import wire_transition

#: What a plan can compute.
Output = Literal["states", "environments", "ascended"]

#: A state as the mean of some members of batches.
_Mean = list[tuple[Labelled, int]]
#: Collecting a batch and handing it out again pays from this many members on.
_LEAST_BATCH = 6
#: The time of a real multiplication; and in that unit a call, a member of a batch, and an entry.
_SECONDS, _CALL, _MEMBER, _ENTRY = 4.5e-11, 12_000, 4_000, 8


class OverBudget(Exception):
    """A plan would take longer to run than it may."""


class Operator(NamedTuple):
    """The name of the port that holds the operator on a state."""

    state: Node


class Plan:
    """How to descend through consecutive layers, and what follows from that.

    Args:
        picture: The ansatz, and how to write it as networks.
        stages: The transitions of each layer.
        budget: The ``seconds`` beyond which to give up, with ``OverBudget``.

    Attributes:
        graph: The contractions.
        seconds: A rough estimate of one run with its derivatives.
        above: The input node of each class that enters the highest layer. None enters the top.
        groups: The blocks of the lowest stage, in the batches in which their states come.
        states: The states of each group.
    """

    def __init__(
        self, picture: Picture, stages: Mapping[int, Stage], budget: float = math.inf
    ) -> None:
        self.seconds, self._budget = picture.seconds, budget
        self.picture, self.graph = picture, Graph()
        self._programs: dict[tuple[Output, ...], Program] = {}
        top, bottom = max(stages), min(stages)
        self.above = {
            block: self.graph.input(1, picture.shape(top, len(block.sites)))
            for block in (sources(stages[top]) if picture.layout.qubits[top] else ())
        }
        states = {block: [(Labelled(node, node.natural), 0)] for block, node in self.above.items()}
        for layer in range(top, bottom - 1, -1):
            states = self._descend(layer, stages[layer], states)
        self.groups = list(_batches(states, ((len(b.sites), b.average) for b in states)))
        self.states = [self._gather([states[block] for block in group]) for group in self.groups]

    def program(self, *outputs: Output) -> Program:
        """Compile the plan, with one phase for each output.

        Its ports are the constants and the states, and for each state an ``Operator``. The
        *environments* are the derivative of Σ state · operator below by the table, and the
        *ascended* operators are that by the states above.
        """
        if outputs not in self._programs:
            forward = self._forward
            steps, ports = forward.steps, dict[Hashable, View](forward.ports.items())
            goals = {"states": [forward.ports[node] for node in self.states]}
            deposits: list[Tap] = []
            if outputs != ("states",):
                backward = reverse(forward, self.states, self.above.values())
                steps = steps + backward.steps
                ports.update({Operator(node): view for node, view in backward.ports.items()})
                goals["ascended"] = [backward.ports[node] for node in self.above.values()]
                deposits = backward.deposits if "environments" in outputs else []
                goals["environments"] = [tap.view for tap in deposits]
            buffers = [[view.buffer for view in goals[output]] for output in outputs]
            taps = Taps(forward.lookups, forward.conjugates, deposits)
            self._programs[outputs] = Program(steps, buffers, ports, taps)
        return self._programs[outputs]

    @cached_property
    def _forward(self) -> Lowered:
        return lower(self.graph, self.states)

    def _descend(
        self, layer: int, stage: Stage, above: Mapping[Block, _Mean]
    ) -> dict[Block, _Mean]:
        """Apply every transition of a layer to the state of its source, in batches."""
        layout = self.picture.layout
        maps = [transition for transitions in stage.values() for transition in transitions]
        wirings = {t: wire_transition(t, layout.qubits[layer] > 0) for t in maps}
        results: dict[Transition, tuple[Labelled, int]] = {}
        for batch in _batches(wirings, ((w, t.source.average) for t, w in wirings.items())):
            wiring = wirings[batch[0]]
            state = self._gather([above[t.source] for t in batch]) if wiring.inputs else None
            copies = [
                [layout.slots[layer, tensor.kind].copy(tensor) for tensor in tensors]
                for tensors in zip(*(t.tensors for t in batch))
            ]
            known = len(self.graph.nodes)
            result = self.picture.apply(self.graph, layer, wiring, copies, state)
            self.seconds += sum(_seconds(x, self.picture.dtype) for x in self.graph.nodes[known:])
            if self.seconds > self._budget:
                raise OverBudget
            results.update({t: (result, member) for member, t in enumerate(batch)})
        return {block: [results[t] for t in transitions] for block, transitions in stage.items()}

    def _gather(self, means: Sequence[_Mean]) -> Node:
        """Return the batch of some states, each the mean of equally many results."""
        routes: dict[Labelled, list[tuple[int, int]]] = {}
        for target, mean in enumerate(means):
            for result, member in mean:
                routes.setdefault(result, []).append((target, member))
        terms = [result._replace(route=tuple(route)) for result, route in routes.items()]
        axes = range(len(terms[0].labels))
        return self.graph.sum(terms, axes, len(means), 1 / max(map(len, means)))


def _seconds(node: Node, dtype: type) -> float:
    """Estimate the time of a contraction, with its derivatives and its likely copies."""
    if node.operation != "contract":
        return 0.0
    sizes = [math.prod(x.shape) for x in (node, *node.operands)]
    parts = 2 if dtype is complex else 1
    # Whole numbers, since sizes can be beyond the range of a float.
    multiplications = math.isqrt(math.prod(sizes)) * parts**2 + _ENTRY * parts * sum(sizes)
    products = 3 - sum(x.operation == "conjugate" for x in node.operands)
    return products * _SECONDS * min(_CALL + node.batch * (_MEMBER + multiplications), 2**512)


def _batches(items: Iterable, keys: Iterable[Hashable]) -> Iterator[list]:
    """Yield the items with equal keys together if they are many, else one by one."""
    groups: dict[Hashable, list] = {}
    for item, key in zip(items, keys):
        groups.setdefault(key, []).append(item)
    for group in groups.values():
        yield from [group] if len(group) >= _LEAST_BATCH else ([item] for item in group)
