"""The ways from the best ansatz so far to one that might be better.

A *warm start* is a larger ansatz that begins at the best state. A *cold start* begins afresh.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice, takewhile
from typing import Any, NamedTuple

import numpy as np

from ...ansatz.ansatz import parametrisation_of, stack_of
from ...ansatz.parametrisation import Weights
from .candidate import Candidate
from .identity_blocks import insert_identity_blocks
from .shapes import Shape, Shapes

#: Up to so many qubits an iteration is mostly overhead, so the search opens with the widest.
OPENING_WIDTH = 8
#: Skip a proposal unless the remaining budget covers this many iterations: for a cold start, for
#: one after the best candidate has converged, and for a warm start.
_COLD_ITERATIONS, _IDLE_ITERATIONS, _WARM_ITERATIONS = 300, 40, 120
#: A plan may take this share of the work that is left.
_PLANNING_SHARE = 0.2
#: Half of the new steps undo the others, so a few would open nothing.
_LEAST_NEW_STEPS = 4
#: New gates can sit at a stationary point. The least and the most that all gates are then moved.
_LEAST_KICK, _MOST_KICK = 1e-5, 1e-2


class Proposal(NamedTuple):
    """An ansatz to try, and the weights to start from, if any."""

    shape: Shape
    start: Weights | None = None


class Moves:
    """Proposes what to try against a best state.

    Args:
        shapes: What fits.
        best: The best candidate.
        tried: The rungs and symmetries that have had a start.
        work: The work that is left.
        seed: The seed of the kick that a warm start gets.

    Attributes:
        unpaid: Whether the last move had a proposal that takes too long.
        too_large: Whether it had one that needs too much memory.
    """

    unpaid = too_large = False

    def __init__(
        self, shapes: Shapes, best: Candidate, tried: list, work: float, seed: int
    ) -> None:
        self._shapes, self._best, self._shape = shapes, best, best.shape
        self._tried, self._work, self._seed = tried, work, seed

    def propose(self, move: str) -> Proposal | None:
        """Return the first proposal of a move that fits the qubits, the memory and the time."""
        self.unpaid = self.too_large = False
        options: Callable[[], Iterator[Proposal]] = getattr(self, f"_{move}")
        return next(filter(self._affordable, options()), None)

    def wider(self) -> Iterator[Shape]:
        """Yield the next rung of each geometry that needs more qubits than the best state."""
        shapes, width = self._shapes, self._shapes.width(self._shape)
        for geometry in range(len(shapes.geometries)):
            ladder = shapes.ladder(geometry, self._shape)
            untried = (shape for shape in ladder if shape.rung not in self._tried)
            yield from islice((shape for shape in untried if shapes.width(shape) > width), 1)

    def _opening(self) -> Iterator[Proposal]:
        shapes = self._shapes
        ladder = shapes.ladder(self._shape.geometry, self._shape)
        narrow = list(takewhile(lambda shape: shapes.width(shape) <= OPENING_WIDTH, ladder))
        return (
            Proposal(s) for s in reversed(narrow) if s.ansatz.qubits != self._shape.ansatz.qubits
        )

    def _layers(self) -> Iterator[Proposal]:
        layers, deepest = (
            self._shape.ansatz.layers,
            self._shapes.geometries[self._shape.geometry].layers,
        )
        for more in range(min(deepest - layers, math.ceil(layers / 3)), 0, -1):
            qubits = self._shape.layered(layers + more).ansatz.bond_qubits
            yield from self._grown(0.1, layers=layers + more, bond_qubits=qubits)

    def _steps(self) -> Iterator[Proposal]:
        if gate_count(self._shape.but(steps=self._shape.ansatz.steps + 1)) > gate_count(
            self._shape
        ):
            yield from self._grown(0.1, deepen=True)

    def _bonds(self) -> Iterator[Proposal]:
        """Widen one level, as low as possible: there it gains the most, at the least cost."""
        ansatz, bond = self._shape.ansatz, self._shape.bond
        qubits, branching = list(ansatz.qubits), stack_of(ansatz).network.branching
        for width in (bond, bond + 1):
            levels = range(1, ansatz.layers)
            room = (k for k in levels if qubits[k] < width <= branching * qubits[k - 1])
            if level := next(room, None):
                wider = (*qubits[1:level], width, *qubits[level + 1 :])
                if self._shapes.fits(self._shape.but(bond_qubits=wider)):
                    yield from self._grown(1, deepen=width > bond, bond_qubits=wider)
                return

    def _complex(self) -> Iterator[Proposal]:
        if self._shape.ansatz.real and self._best.finished:
            yield from self._grown(1, real=False)

    def _qubits(self) -> Iterator[Proposal]:
        fitting = filter(None, map(self._shapes.narrowed, self.wider()))
        return map(Proposal, sorted(filter(self._plannable, fitting), key=self._shapes.price))

    def _network(self) -> Iterator[Proposal]:
        shapes, width = self._shapes, self._shapes.width(self._shape)
        for geometry in range(len(shapes.geometries)):
            ladder = shapes.ladder(geometry, self._shape)
            narrow = list(takewhile(lambda shape: shapes.width(shape) <= width, ladder))
            if geometry != self._shape.geometry and narrow and narrow[-1].rung not in self._tried:
                yield Proposal(narrow[-1])

    def _symmetry(self) -> Iterator[Proposal]:
        ansatz = self._shape.ansatz
        for symmetry in self._shapes.symmetries:
            with suppress(ValueError):  # Its blocks cannot hold the symmetry.
                shape = self._shape.but(**symmetry)
                if (
                    shape.ansatz.symmetry != ansatz.symmetry
                    and symmetry_key(shape) not in self._tried
                ):
                    yield Proposal(shape)

    def _deeper_start(self) -> Iterator[Proposal]:
        """Deep circuits have fewer traps, which steps that are added later do not lead out of."""
        plain = self._shape.plain()
        if gate_count(shape := plain.but(steps=2 * plain.ansatz.steps)) > gate_count(plain):
            yield Proposal(shape)

    def _start(self) -> Iterator[Proposal]:
        yield Proposal(self._shape.plain())

    def _grown(self, kick: float, deepen: bool = False, **changes: Any) -> Iterator[Proposal]:
        """Yield the best state in a larger ansatz, kicked by about what it lately gained."""
        best, rng = self._best, np.random.default_rng(self._seed)
        assert best.result
        try:
            ansatz, weights = best.result.ansatz.grow(best.result.weights, **changes)
        except ValueError:  # The larger ansatz cannot hold this state.
            return
        if deepen:
            steps = ansatz.steps + max(_LEAST_NEW_STEPS, ansatz.steps // 2)
            old, (ansatz, weights) = ansatz, ansatz.grow(weights, steps=steps)
            weights = insert_identity_blocks(old, ansatz, np.asarray(weights), rng)
        kick *= math.sqrt(best.gain(best.done // 2) / self._shapes.scale / 10)
        weights = parametrisation_of(ansatz).perturb(
            weights, rng, min(max(kick, _LEAST_KICK), _MOST_KICK)
        )
        yield Proposal(Shape(self._shape.geometry, ansatz), weights)

    def _plannable(self, shape: Shape) -> bool:
        return self._shapes.planning(shape) <= _PLANNING_SHARE * self._work

    def _least_iterations(self, proposal: Proposal) -> int:
        if proposal.start is not None:
            return _WARM_ITERATIONS
        return _IDLE_ITERATIONS if self._best.finished else _COLD_ITERATIONS

    def _affordable(self, proposal: Proposal) -> bool:
        shape, iterations = proposal.shape, self._least_iterations(proposal)
        if not self._shapes.fits(shape):
            return False
        if self._plannable(shape) and self._shapes.price(shape) == math.inf:
            self.too_large = True
            return False
        paid = self._plannable(shape) and iterations * self._shapes.price(shape) <= self._work
        self.unpaid |= not paid
        return paid


def symmetry_key(shape: Shape) -> list:
    """Return what tells the starts with different symmetries on one rung apart."""
    return [*shape.rung, shape.ansatz.symmetry]


def gate_count(shape: Shape) -> int:
    """Return the gates of a shape. Tensors of two qubits have one, whatever the steps."""
    return parametrisation_of(shape.ansatz).layout.gate_count
