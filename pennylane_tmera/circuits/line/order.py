"""The order of the qubits on a line, and the SWAPs that change it.

The order is known at the end of the circuit, so the gates are taken from the last to the first.
Every gate whose qubits are next to each other goes before any SWAP. That leaves most qubits fresh
by the time that a gate has to close a ring, and fresh qubits need no SWAP.
"""

from bisect import bisect_left
from collections.abc import Sequence

from ...ansatz.steps import GATE, Qubits, Step

#: The weight of each qubit's next gates in choosing where two qubits meet.
_LOOKAHEAD = (1.0, 0.5, 0.25)


def with_swaps(pairs: Sequence[Qubits], width: int) -> list[Step]:
    """Return the gates, by index, and SWAPs. Only fresh qubits lie between those of any step."""
    line = _Line(pairs, width)
    ready = {index for index in range(len(pairs)) if line.is_ready(index)}
    while ready:
        adjacent = sorted(index for index in ready if line.distance(index) == 1)
        if not adjacent:
            line.bring_together(min(ready, key=lambda index: (line.distance(index), -index)))
        for index in adjacent:
            ready.remove(index)
            ready.update(line.take(index))
    return line.steps[::-1]


class _Line:
    """The qubits that are not fresh, in their order, as gates are taken off the circuit's end.

    Attributes:
        steps: What has been taken off so far.
    """

    def __init__(self, pairs: Sequence[Qubits], width: int) -> None:
        self.steps: list[Step] = []
        self._pairs = pairs
        self._remaining: list[list[int]] = [[] for _ in range(width)]
        for index, pair in enumerate(pairs):
            for qubit in pair:
                self._remaining[qubit].append(index)
        self._wire, self._qubit = list(range(width)), list(range(width))
        self._occupied = [qubit for qubit in range(width) if self._remaining[qubit]]

    def is_ready(self, index: int) -> bool:
        """Return whether a gate is the last that remains on both of its qubits."""
        return all(self._remaining[qubit][-1] == index for qubit in self._pairs[index])

    def distance(self, index: int) -> int:
        """Return how far apart the qubits of a gate are, not counting fresh ones."""
        first, second = self._pairs[index]
        return abs(self._rank(first) - self._rank(second))

    def take(self, index: int) -> list[int]:
        """Take off a gate, and return those that become ready."""
        pair = self._pairs[index]
        self.steps.append(Step(GATE, tuple(self._wire[qubit] for qubit in pair), index))
        following = []
        for qubit in pair:
            self._remaining[qubit].pop()
            if self._remaining[qubit]:
                following.append(self._remaining[qubit][-1])
            else:
                del self._occupied[self._rank(qubit)]
        return list(filter(self.is_ready, following))

    def bring_together(self, index: int) -> None:
        """Swap the qubits of a gate towards each other, to where the next gates are shortest."""
        start, stop = sorted(map(self._rank, self._pairs[index]))
        left, *between, right = (self._qubit[wire] for wire in self._occupied[start : stop + 1])

        def later_distances(passed: int) -> float:
            order = [*between[:passed], left, right, *between[passed:]]
            ranks = {qubit: start + k for k, qubit in enumerate(order)}
            total = 0.0
            for qubit in order:
                for weight, later in zip(_LOOKAHEAD, reversed(self._remaining[qubit])):
                    a, b = (ranks[q] if q in ranks else self._rank(q) for q in self._pairs[later])
                    total += weight * abs(a - b)
            return total

        passed = min(range(len(between) + 1), key=later_distances)
        for rank in (*range(start, start + passed), *range(stop - 1, start + passed, -1)):
            self._swap(*self._occupied[rank : rank + 2])

    def _rank(self, qubit: int) -> int:
        return bisect_left(self._occupied, self._wire[qubit])

    def _swap(self, first: int, second: int) -> None:
        self.steps.append(Step("SWAP", (first, second)))
        self._qubit[first], self._qubit[second] = self._qubit[second], self._qubit[first]
        for wire in (first, second):
            self._wire[self._qubit[wire]] = wire
