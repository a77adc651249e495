"""Who runs next, decided from the energies so far and from counted work.

In a round, the best candidate may be compared with a warm start, which replaces it by doing better
with the same work. Cold starts run beside them for as long as they could overtake it, and faster
if they are ahead of where it was. Once it has settled, one restart after the other looks for a
lower minimum. Any other move that fails waits until the search has run longer.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from .candidate import Candidate
from .moves import Moves, Proposal, symmetry_key
from .shapes import Shapes

_WARM = ("steps", "layers", "bonds", "complex")
_COLD, _RESTARTS = ("qubits", "network", "symmetry"), ("deeper_start", "start")
#: The iterations of a first turn, and those after which cold starts and restarts begin.
_FIRST_TURN, _MATURE, _SETTLED = 30, 300, 1500
#: A round's share of the best candidate's iterations, and the bounds on a warm start's.
_ROUND, _SHORTEST_COMPARISON, _LONGEST_COMPARISON = 0.3, 100, 400
#: A warm start must lead by this share of what the best candidate lately gained.
_MARGIN = 0.3
#: A move that gains less than this share of its best is not worth repeating at once.
_SATURATED = 0.05
#: A cold start's work relative to the others', if it is ahead of where the best was, or not.
_AHEAD, _BEHIND, _MARKS = 2.0, 0.25, 20
#: A move that failed waits until all work has grown by this factor.
_PATIENCE = 2


@dataclass
class Memory:
    """What the strategy has learnt. All of it can be written as JSON.

    Attributes:
        spent: The work so far.
        started: The number of candidates so far.
        out_of_memory: Whether a move has lacked the memory.
        tried: The rungs and symmetries that have had a start.
        waits: The work at which each move is next due.
        failures: The moves that failed against this best state, and how often since it converged.
        gains: The most that a warm start of each move has gained.
        energies: The energy of the best state or its forebears after some numbers of iterations.
    """

    spent: float = 0.0
    started: int = 0
    out_of_memory: bool = False
    tried: list = field(default_factory=list)
    waits: dict[str, float] = field(default_factory=dict)
    failures: dict[str, int] = field(default_factory=dict)
    gains: dict[str, float] = field(default_factory=dict)
    energies: list = field(default_factory=list)


class Strategy:
    """The candidates, and the rules by which they come and go.

    Args:
        shapes: What fits.
        seed: The seed of all starts.
        starts: How many cold starts start on each shape.
        resolution: The least difference of energies that counts.
    """

    _moves = Moves
    #: The iterations on the smallest ansatz, which give a first answer.
    _opening_turn = 10
    #: How often a move may fail against a best state that has converged. Others never repeat.
    _attempts: ClassVar = {"start": 3, "qubits": 2, "deeper_start": 1} | dict.fromkeys(_WARM, 1)

    def __init__(self, shapes: Shapes, seed: int, starts: int, resolution: float) -> None:
        self._shapes, self._seed, self._starts = shapes, seed, starts
        self._resolution = resolution
        self.memory = Memory()
        self.best = self._enter("start", Proposal(shapes.smallest()))
        self.best.goal = self._opening_turn
        self.others: list[Candidate] = []

    @property
    def candidates(self) -> list[Candidate]:
        """The best state, and then the others."""
        return [self.best, *self.others]

    def plan(self, work: float) -> bool:
        """Judge the last round, and allot the next from the work that is left, if there is one."""
        self._judge_warm_start()
        self._judge_cold_starts(work)
        best, memory = self.best, self.memory
        memory.energies.append([best.depth, best.energy])
        if memory.started == 1 and self._propose(["opening"], work, self._starts):
            self._allot_cold_starts(0)
            return True
        restarting = [other.move in _RESTARTS for other in self.others]
        if best.finished or best.depth >= _MATURE:
            self._propose(_COLD if all(restarting) else (), work, self._starts)
            self._propose(_WARM, work, 1)
        if (best.finished or best.depth >= _SETTLED) and not any(restarting):
            self._propose(_RESTARTS, work, self._starts)
        turn = best.price * max(_ROUND * best.depth, _MATURE - best.depth)
        if warm := self._warm_start():
            turn = np.clip(
                turn, _SHORTEST_COMPARISON * warm.price, _LONGEST_COMPARISON * warm.price
            )
            warm.allot(turn := min(turn, work / 4))
        best.allot(turn)
        self._allot_cold_starts(beside := 0 if best.finished else turn * (1 + bool(warm)))
        self._allot_restarts(beside)
        return any(candidate.due for candidate in self.candidates)

    def limit(self, converged: bool) -> str | None:
        """Return what keeps the energy from falling further."""
        memory, best = self.memory, self.best
        if converged and memory.failures.get("qubits"):
            return None
        if converged and memory.out_of_memory:
            return "memory"
        width = self._shapes.width(best.shape)
        widening = any(self._shapes.width(other.shape) > width for other in self.others)
        if {"layers", "steps"} <= memory.failures.keys() and not widening:
            wider = list(Moves(self._shapes, best, memory.tried, 0, 0).wider())
            if wider and not any(map(self._shapes.narrowed, wider)):
                return "qubits"
            if converged and not wider:
                return None
        return "time"

    def _warm_start(self) -> Candidate | None:
        return next((other for other in self.others if other.move in _WARM), None)

    def _allot_cold_starts(self, beside: float) -> None:
        """Credit the cold starts with their share of the work, and run those that have enough."""
        cold_starts = [other for other in self.others if other.move not in (*_WARM, *_RESTARTS)]
        depths, energies = np.transpose(self.memory.energies)
        for cold in cold_starts:
            ahead = cold.energy < np.interp(cold.depth, depths, energies)
            cold.credit += (
                beside * (_AHEAD if ahead or not cold.done else _BEHIND) / len(cold_starts)
            )
            most = cold.price * max(_FIRST_TURN, cold.done)
            if not beside:
                cold.allot(most)
            elif cold.credit >= most / 2:
                cold.allot(turn := min(cold.credit, most))
                cold.credit -= turn

    def _allot_restarts(self, beside: float) -> None:
        """Give them as much as the others: an early course says little about where it ends."""
        restarts = [other for other in self.others if other.move in _RESTARTS]
        for restart in restarts:
            restart.allot(beside / len(restarts) or restart.price * max(_MATURE, restart.done))

    def _propose(self, moves: Sequence[str], work: float, copies: int) -> bool:
        """Enter the proposal of the move that has been due for longest, if any has one."""
        memory = self.memory
        options = self._moves(self._shapes, self.best, memory.tried, work, self._next_seed())
        for move in sorted(moves, key=lambda move: memory.waits.get(move, 0)):
            if self.best.finished:
                if memory.failures.get(move, 0) >= self._attempts.get(move, np.inf):
                    continue
            elif memory.waits.get(move, 0) > memory.spent:
                continue
            if proposal := options.propose(move):
                fresh = proposal.start is None
                self.others += [self._enter(move, proposal) for _ in range(copies if fresh else 1)]
                return True
            memory.waits[move] = _PATIENCE * memory.spent
            memory.out_of_memory |= options.too_large
            if move in _WARM and not options.unpaid:
                memory.failures.setdefault(move, 0)
        return False

    def _enter(self, move: str, proposal: Proposal) -> Candidate:
        (shape, start), memory = proposal, self.memory
        inherited_iterations = 0 if start is None else self.best.depth
        candidate = Candidate(
            shape, move, self._next_seed(), self._shapes.price(shape), inherited_iterations
        )
        candidate.start = start
        memory.started += 1
        memory.spent += self._shapes.planning(shape)
        if memory.started > 1:
            memory.tried += [
                key for key in (shape.rung, symmetry_key(shape)) if key not in memory.tried
            ]
        return candidate

    def _next_seed(self) -> int:
        return int(np.random.default_rng([self._seed, self.memory.started]).integers(2**63))

    def _judge_warm_start(self) -> None:
        """Compare where both are heading, since the warm start's optimiser began with no memory."""
        if not (warm := self._warm_start()):
            return
        self.others.remove(warm)
        best, recent = self.best, warm.done // 3
        pace = 0 if best.finished else best.gain(round(recent * warm.price / best.price))
        own = 0 if warm.finished else warm.gain(recent)
        if warm.energy - own < best.energy - (1 + _MARGIN) * pace - self._resolution:
            self._make_best(warm)
            gain, gains = best.energy - warm.energy + own, self.memory.gains
            if gain < _SATURATED * gains.get(warm.move, 0):
                self._fail(warm, final=True)
            gains[warm.move] = max(gain, gains.get(warm.move, 0))
        else:
            self._fail(warm)

    def _judge_cold_starts(self, work: float) -> None:
        lowest = min(self.others, key=lambda cold: cold.energy, default=None)
        if lowest and lowest.energy < self.best.energy - self._resolution:
            self.best.move = "deposed"
            self.others[self.others.index(lowest)] = self.best
            self._make_best(lowest)
        bar = self.best.energy - self._resolution
        share = work / max(1, len(self.others)) / (1 if self.best.finished else 2)
        for cold in list(self.others):
            # A fresh start may rest on a plateau, and a wider one has only this chance.
            spared = self.best.finished and cold.move == "qubits" and cold.done < _MATURE
            if (
                cold.done and not spared and cold.extrapolated_energy(share) >= bar
            ) or cold.finished:
                self.others.remove(cold)
                self._fail(cold)

    def _make_best(self, candidate: Candidate) -> None:
        if not candidate.inherited_iterations and candidate.result:
            energies = candidate.result.history.energy_density
            marks = np.unique(np.geomspace(1, max(1, len(energies)), _MARKS).astype(int))
            self.memory.energies = [
                [int(k), float(energies[k - 1])] for k in marks[: len(energies)]
            ]
        self.best = candidate
        self.memory.waits[candidate.move] = self.memory.spent
        self.memory.failures.clear()

    def _fail(self, candidate: Candidate, final: bool = False) -> None:
        memory, move = self.memory, candidate.move
        memory.waits[move] = memory.spent * (1 if move == "start" else _PATIENCE)
        memory.failures[move] = memory.failures.get(move, 0) + (final or self.best.finished)
