"""Circuits on numbered qubits, with the position of each gate in the weights for its values."""

import heapq
import itertools
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ..ansatz.layout import Layout
from ..ansatz.steps import FLIP, GATE, HALF, RESET, Qubits, Step
from ..geometry.cones import Transition
from ..geometry.network import Site, Tensor
from ..geometry.register import schedule


class Blueprint(NamedTuple):
    """A circuit on qubits 0 to ``width`` − 1 that leaves its result on ``outputs``."""

    steps: tuple[Step, ...]
    width: int
    outputs: Qubits

    def tally(self, name: str) -> int:
        """Return the number of steps with that name."""
        return sum(step.name == name for step in self.steps)

    def leading(self, qubits: Sequence[int]) -> "Blueprint":
        """Return the same circuit, renumbered so that these qubits come first as its outputs."""
        others = sorted(set(range(self.width)).difference(qubits))
        place = {qubit: i for i, qubit in enumerate([*qubits, *others])}
        if all(qubit == i for qubit, i in place.items()):
            return self._replace(outputs=tuple(qubits))
        steps = tuple(step.moved(place) for step in self.steps)
        return Blueprint(steps, self.width, tuple(range(len(qubits))))

    def depth(self) -> int:
        """Return the length of the longest chain of steps that share a qubit, halves aside."""
        reached: dict[int, int] = defaultdict(int)
        for step in (step for step in self.steps if step.name != HALF):
            reached.update(dict.fromkeys(step.touched, 1 + max(reached[q] for q in step.touched)))
        return max(reached.values(), default=0)


class Builder:
    """Collects steps on as many fresh qubits as it likes, and fits them into a register last."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.steps: list[Step] = []
        self._numbers = itertools.count()

    def fresh(self, count: int) -> Qubits:
        """Return new qubits in |0⟩."""
        return tuple(itertools.islice(self._numbers, count))

    def apply(
        self, layer: int, tensors: Iterable[Tensor], coarse: Mapping[Site, Qubits]
    ) -> dict[Site, Qubits]:
        """Apply tensors of a layer to coarse sites, and return the qubits of the sites below."""
        fine: dict[Site, Qubits] = {}
        width = self.layout.qubits[layer - 1]
        # Halves and flips wait for the next gate on their qubit, which needs no place until then.
        waiting: dict[int, list[Step]] = defaultdict(list)
        for tensor in tensors:
            spec = self.layout.specs[layer, tensor.kind]
            if tensor.coarse is not None:
                incoming = dict(zip(spec.circuit.inputs, coarse.get(tensor.coarse, ())))
                new = [incoming.get(k, q) for k, q in enumerate(self.fresh(spec.circuit.qubits))]
                padded = spec.circuit.padded_outputs(new, self._numbers.__next__)
                for k, site in enumerate(tensor.sites):
                    fine[site] = tuple(padded[k * width : (k + 1) * width])
                for qubit in itertools.compress(new, spec.ones[spec.copy(tensor)]):
                    waiting[qubit].append(Step(FLIP, (qubit,)))
            qubits = [q for site, n in zip(tensor.sites, spec.widths) for q in fine[site][:n]]
            for position, gate in zip(
                spec.positions[spec.copy(tensor)].tolist(), spec.circuit.gates
            ):
                on = tuple(qubits[k] for k in gate)
                if position in self.layout.separable:
                    for side, qubit in enumerate(on):
                        waiting[qubit].append(Step(HALF, (qubit,), (position, side)))
                else:
                    self.steps += [half for qubit in on for half in waiting.pop(qubit, ())]
                    self.steps.append(Step(GATE, on, position))
        self.steps += itertools.chain(*waiting.values())
        return fine

    def descend(self, layer: int, transition: Transition, inputs: Sequence[Qubits]) -> list[Qubits]:
        """Apply a transition map in the order that needs the fewest qubits."""
        sites = dict(zip(transition.inputs, inputs))
        if transition.tensors:
            widths = self.layout.qubits[layer], self.layout.qubits[layer - 1]
            sites = self.apply(layer, schedule(transition, *widths), sites)
        return [sites[site] for site in transition.sites]

    def turn(self, qubits: Iterable[int]) -> None:
        """Turn physical qubits to the axis of the symmetry, once their last gate has acted."""
        for qubit, (name, angle) in itertools.product(qubits, self.layout.symmetry.turn):
            self.steps.append(Step(name, (qubit,), angle))

    def finish(self, outputs: Iterable[int], reset: bool) -> Blueprint:
        """Return the circuit of some physical qubits, which it leaves on its first qubits."""
        self.turn(outputs := tuple(outputs))
        blueprint = allocate(light_cone(self.steps, outputs)[0], outputs, reset)
        return blueprint.leading(blueprint.outputs)


def light_cone(steps: Sequence[Step], outputs: Iterable[int]) -> tuple[list[Step], set[int]]:
    """Return the steps that can influence the outputs, and the qubits that can.

    A step whose targets are discarded could only dephase its controls. Controls here are
    auxiliary qubits that never leave the computational basis again, so it is dropped too.
    """
    live, kept = set(outputs), []
    for step in reversed(steps):
        if not live.isdisjoint(step.qubits):
            live.update(step.touched)
            kept.append(step)
    return kept[::-1], live


def allocate(steps: Sequence[Step], outputs: Qubits, reset: bool, inputs: Qubits = ()) -> Blueprint:
    """Give each qubit a place from its first step to its last. With resets, places are reused."""
    last = {qubit: time for time, step in enumerate(steps) for qubit in step.touched}
    last.update(dict.fromkeys(outputs, len(steps)))
    place = {qubit: i for i, qubit in enumerate(inputs)}
    width, free, placed = len(inputs), [place[q] for q in inputs if reset and q not in last], []
    for time, step in enumerate([*steps, Step("", outputs)]):
        for qubit in step.touched:
            if qubit not in place and free:
                place[qubit] = heapq.heappop(free)
                placed.append(Step(RESET, (place[qubit],)))
            elif qubit not in place:
                place[qubit], width = width, width + 1
        placed.append(step.moved(place))
        for qubit in step.touched if reset else ():
            if last[qubit] == time:
                heapq.heappush(free, place[qubit])
    return Blueprint(tuple(placed[:-1]), width, placed[-1].qubits)
