"""Circuits of one budget that descend side by side. After each round the best third goes on."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from ...ansatz.ansatz import Ansatz, parametrisation_of
from ...ansatz.parametrisation import Weights
from ...ansatz.symmetry.group import Symmetry
from ...states.gate_list import gate_list
from ..budget import Budget
from ..descent import Descent
from ..problem import State
from ..result import describe
from ..schedules.schedule import Jobs, Turn
from ..search.kinds import GateKind
from ..start import swap_start
from .goal import Goal
from .shapes import Shape, Shapes

#: The iterations that each circuit has had by the end of each round.
ROUNDS = (50, 150, 450)
#: The iterations over which a descent is judged to have converged.
_WINDOW = 50
#: How far the new gates of a warm start are from the identity, where the gradient may vanish.
_NEW_GATE_SCALE = 0.05
#: The plain fields of a candidate, in their order.
_SAVED = ("gates", "seed", "far", "value_before", "final", "counted")


@dataclass(eq=False)
class Candidate:
    """One start of one circuit.

    Attributes:
        shape: The kind of circuit.
        gates: The gates of its finest layer.
        seed: The seed of its start.
        far: Whether that start is far from the best guess.
        value_before: The best value when it was set up, which sets the accuracy of its problem.
        final: Whether it is the last descent.
        counted: The iterations whose work has been counted.
        descent: Its descent, once ``set_up`` has run.
        work: The work of one iteration.
    """

    shape: Shape
    gates: int
    seed: int
    far: bool
    value_before: float
    final: bool = False
    counted: int = 0
    descent: Descent = field(init=False)
    work: float = field(init=False)

    def set_up(self, goal: Goal, shapes: Shapes) -> "Candidate":
        """Build and plan its problem."""
        circuit = shapes.circuit(self.shape, self.gates)
        problem, self.work = goal.problem(circuit, self.value_before, self.final)
        tolerance, window = goal.tolerance(self.value_before), None if self.final else _WINDOW
        self.descent = Descent(problem, None, self.seed, tolerance, self.far, window)
        if self.shape.kind.has_singlets:
            rng = np.random.default_rng(self.seed)
            self.descent.start = swap_start(parametrisation_of(problem.ansatz), rng, self.far)
        return self

    @property
    def state(self) -> State:
        """Its best weights so far."""
        return State(self.descent.problem.ansatz, self.descent.weights)

    def saved(self) -> dict[str, Any]:
        """Return what a checkpoint holds of it."""
        saved = {name: getattr(self, name) for name in _SAVED} | {"shape": pack_shape(self.shape)}
        return saved | {"start": self.descent.start, "descent": self.descent.saved()}


def restore_candidate(saved: dict[str, Any], goal: Goal, shapes: Shapes) -> Candidate:
    """Undo ``Candidate.saved``."""
    candidate = Candidate(unpack_shape(saved["shape"]), *(saved[name] for name in _SAVED))
    candidate.set_up(goal, shapes).descent.start = saved["start"]
    candidate.descent.restore(saved["descent"])
    return candidate


def pack_shape(shape: Shape) -> dict[str, Any]:
    """Return a shape as plain values."""
    symmetry, real = shape.kind
    return shape._asdict() | {"kind": {"symmetry": asdict(symmetry), "real": real}}


def unpack_shape(saved: dict[str, Any]) -> Shape:
    """Undo ``pack_shape``."""
    kind = GateKind(Symmetry(**saved["kind"]["symmetry"]), saved["kind"]["real"])
    return Shape(kind, saved["layers"], saved["rows"], saved["first"])


@dataclass
class Race:
    """The circuits that are still being compared.

    Attributes:
        max_cnots: Their budget.
        candidates: Those that are left.
        work: The work that the race may still take.
        iterations: What each is to have had by the end of this round; ``None`` for no limit.
    """

    max_cnots: int
    candidates: list[Candidate]
    work: float
    iterations: int | None = ROUNDS[0]

    def leader(self, resolution: float) -> Candidate | None:
        """Return the lowest candidate, with a symmetry if one of those is equally low."""
        begun = [candidate for candidate in self.candidates if candidate.descent.progress]
        lowest = min((candidate.descent.value for candidate in begun), default=math.inf)
        equal = [c for c in begun if c.descent.value <= lowest + resolution]
        return min(equal, key=lambda c: not c.shape.kind.symmetry.group, default=None)

    def turns(self, budget: Budget, must_begin: bool) -> list[Jobs]:
        """Return the jobs of this round. With ``must_begin``, the first runs even if it is late."""
        limits = [limit for limit in (self.iterations, budget.iterations) if limit is not None]
        budget = replace(budget, iterations=min(limits, default=None))
        return [
            self._turn(candidate, budget, must_begin and number == 0)
            for number, candidate in enumerate(self.candidates)
        ]

    def count_work(self) -> float:
        """Return the work of the iterations since the last call."""
        work = 0.0
        for candidate in self.candidates:
            work += candidate.work * (candidate.descent.iterations - candidate.counted)
            candidate.counted = candidate.descent.iterations
        self.work -= work
        return work

    def next_round(self) -> bool:
        """Drop the worse candidates, and return whether the others get more iterations."""
        done = self.iterations or math.inf
        values = sorted(candidate.descent.value for candidate in self.candidates)
        kept = min(len(values), max(2, math.ceil(len(values) / 3)))
        worst = values[kept - 1]
        self.candidates = [c for c in self.candidates if c.descent.value <= worst]
        affordable = done + self.work / sum(candidate.work for candidate in self.candidates)
        following = next((count for count in ROUNDS if count > done), 0)
        self.iterations = int(min(following, affordable))
        return self.iterations >= 1.2 * done

    def _turn(self, candidate: Candidate, budget: Budget, must_begin: bool) -> Iterator[list[Turn]]:
        descent = candidate.descent
        if must_begin or not budget.is_over():
            label = f"{self.max_cnots} CNOTs ({describe(descent.problem.ansatz)})"
            yield [Turn(descent, budget, label)]
        if descent.iterations == self.iterations and not candidate.final:
            descent.forget()  # All the optimisers of a race would fill a checkpoint.


def warm_start(old: State, ansatz: Ansatz, seed: int) -> Weights:
    """Return weights with the gates of another circuit, and the new ones near the identity."""
    source, target = parametrisation_of(old.ansatz), parametrisation_of(ansatz)
    gates = list(target.matrices(target.random(np.random.default_rng(seed), _NEW_GATE_SCALE)))
    known, positions = source.matrices(old.weights), _positions(old.ansatz)
    for place, position in _positions(ansatz).items():
        if place in positions:
            gates[position] = known[positions[place]]
    return target.from_matrices(gates)


def _positions(ansatz: Ansatz) -> dict[tuple, int]:
    """Name each gate by its layer, its wires, and how many gates were there before it."""
    layers = parametrisation_of(ansatz).layout.per_gate(lambda key, _: key[0])
    positions, counts = {}, Counter[tuple]()
    for position, wires in gate_list(ansatz).gates:
        place = layers[position], wires
        positions[*place, counts[place]] = position
        counts[place] += 1
    return positions
