"""The search under noise, where a larger ansatz is often worse.

Choosing the rotations to send is a course of many descents, which cannot be judged half way. So
each candidate runs its whole course in one turn, and the ansatz grows by the smallest steps.
"""

from collections.abc import Iterator
from typing import Any, ClassVar

from .moves import Moves, Proposal, gate_count
from .shapes import Shape
from .strategy import Strategy

#: A course must be able to pay for so many iterations, and may take this share of what is left.
_COURSE, _SHARE = 1000, 0.6
#: It gets no more iterations than these, since another ansatz gains more than another round.
_LONGEST_COURSE = 1800


class NoisyMoves(Moves):
    """The moves from a pruned state."""

    def _opening(self) -> Iterator[Proposal]:
        first = next(self._shapes.ladder(self._shape.geometry, self._shape))
        return map(Proposal, filter(None, [self._shapes.narrowed(first)]))

    def _qubits(self) -> Iterator[Proposal]:
        """Try the network that has done best first, since pruning may undo what is not needed."""
        own = self._shape.geometry
        return iter(sorted(super()._qubits(), key=lambda option: option.shape.geometry != own))

    def _steps(self) -> Iterator[Proposal]:
        steps = self._shape.ansatz.steps + 1
        if gate_count(self._shape.but(steps=steps)) > gate_count(self._shape):
            yield from self._grown(0, steps=steps)

    def _retune(self) -> Iterator[Proposal]:
        yield from self._grown(0)

    def _grown(self, kick: float, deepen: bool = False, **changes: Any) -> Iterator[Proposal]:
        """Keep the zeros, since a course kicks the angles itself."""
        assert self._best.result
        ansatz, weights = self._best.result.ansatz.grow(self._best.result.weights, **changes)
        yield Proposal(Shape(self._shape.geometry, ansatz), weights)

    def _least_iterations(self, proposal: Proposal) -> int:
        return _COURSE


class NoisyStrategy(Strategy):
    """Tries one move after the other, and keeps whatever ends lower."""

    _moves = NoisyMoves
    _opening_turn = 150
    _attempts: ClassVar = {
        "qubits": 2,
        "layers": 1,
        "retune": 2,
        "steps": 1,
        "network": 2,
        "start": 3,
    }

    def plan(self, work: float) -> bool:
        """Judge the last courses, and begin the next, if there is one that the work pays for."""
        for other in sorted(self.others, key=lambda other: other.energy):
            if other.energy < self.best.energy - self._resolution:
                self._make_best(other)
            else:
                self._fail(other)
        self.others = []
        if self.memory.started > 1 or not self._propose(["opening"], work, self._starts):
            self._propose(list(self._attempts), work, self._starts)
        for other in self.others:
            other.allot(min(_SHARE * work / len(self.others), _LONGEST_COURSE * other.price))
        return bool(self.others)

    def limit(self, converged: bool) -> str | None:
        """Return ``"noise"`` once a wider ansatz has done no better."""
        return "noise" if self.memory.failures.get("qubits") else super().limit(converged)
