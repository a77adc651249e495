"""Which candidates run next. The search alternates between two kinds of round.

*Growth.* The best state goes on. Beside it, a copy in a larger ansatz gets the same work, and
replaces it by doing better. That move then waits until the search has run twice as long.

*A race.* A few other ansätze start from random weights. Each round doubles their iterations and
drops the worse half. The last one goes on until it overtakes the best state, or cannot any more.
Once every ansatz has raced, the best one starts again from other seeds.

The search has converged when the best state has, and every move and every race has failed.

A larger ansatz has more steps, more layers, one wider bond, complex gates, or weights of its own
for each tensor. A race has up to three ansätze, and races get a quarter of the work while the best
state still improves. Other seeds are worth trying because the errors of local minima differ
severalfold. If the model conserves the total spin, a circuit of partial swaps starts beside the
first guess. Under noise, each turn is one whole pruning, and the ansatz grows by single steps.

The search keeps to Trotterized ansätze. Full tensors converge in fewer iterations, but would first
have to be compiled into gates.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from ...ansatz.ansatz import Ansatz
from ...ansatz.parametrisation import Weights
from ..result import describe
from .candidate import Candidate
from .growth import grown_states, steps_add_gates
from .space import Space, bond, name_of_kind
from .style import NOISY

#: The best state has this many iterations before it is challenged, so that a short search puts
#: them all into its best guess. A fresh start may begin on a plateau, so it gets as many before
#: the search decides on a symmetry, or says that it has converged.
_MATURE = 300
#: A state with this many times ``_MATURE`` iterations gains more from qubits than from time.
_SETTLED = 10
#: A round of growth adds this share to the best state's iterations, so rounds stay few.
_ROUND = 0.3
#: A grown state's optimiser begins with no memory, so it is judged by where it is heading. It must
#: get further than the best state would with this multiple of the work.
_MARGIN = 1.3
#: The share of all work that races get while the best state still improves.
_RACE_SHARE = 0.25
#: No plan, and no turn, takes more than this share of the work that is left.
_MOST_SHARE = 0.3
#: The races of other seeds that must fail before the search has converged.
_RESTARTS = 1


@dataclass
class Memory:
    """What the strategy has learnt.

    Attributes:
        spent: The work so far.
        raced: The part of it that went into races.
        started: The number of candidates so far.
        tried: The kinds of ansatz that have had a fresh start.
        waits: For each move, the work after which it is due again.
        restarts: The races of other seeds since the best state last changed.
        planned: The ansätze whose plans have been paid for.
        is_racing: Whether the last round was one of a race.
    """

    spent: float = 0.0
    raced: float = 0.0
    started: int = 0
    tried: list[str] = field(default_factory=list)
    waits: dict[str, float] = field(default_factory=dict)
    restarts: int = 0
    planned: list[str] = field(default_factory=list)
    is_racing: bool = False


class Strategy:
    """The candidates, and the rules by which they come and go.

    Args:
        space: The ansätze.
        seed: The seed of all starts.
        starts: How many seeds each fresh ansatz gets.
        resolution: The least difference of energies that counts.
        work_left: Returns what the budget has left. Planning takes from it too.

    Attributes:
        best: The candidate with the lowest energy.
        grown: The larger copy of it that is being tried, if any.
        race: The fresh starts that are left in the race.
    """

    def __init__(
        self,
        space: Space,
        seed: int,
        starts: int,
        resolution: float,
        work_left: Callable[[], float],
    ) -> None:
        self._space, self._style, self._prices = space, space.style, space.prices
        self._seed, self._starts, self._resolution = seed, starts, resolution
        self._work_left = work_left
        self.memory = Memory()
        self.best = self._enter(space.smallest(), "first answer")
        self.best.goal = self._style.first_answer
        self.grown: Candidate | None = None
        self.race: list[Candidate] = []
        #: What kept an ansatz out of the last round: "time" or "memory".
        self._lacking: set[str] = set()

    @property
    def candidates(self) -> list[Candidate]:
        """The best one, and then all others."""
        return [self.best, *filter(None, [self.grown]), *self.race]

    def plan(self) -> bool:
        """Judge the last round and plan the next, if there is one."""
        self._judge_growth()
        self._judge_race()
        self._lacking.clear()
        if self.memory.started == 1 and self._open():
            return True
        is_mature = self.best.finished or self.best.age >= _MATURE
        is_due = self.memory.raced < _RACE_SHARE * self.memory.spent and not self._must_widen()
        if is_mature and is_due and not self.best.finished and self._plan_race():
            return True
        return self._plan_growth(is_mature) or self._plan_race()

    def limit(self, converged: bool) -> str | None:
        """Return what keeps the energy from falling further."""
        memory, width = self.memory, self._prices.width(self.best.ansatz)
        is_young = not self.best.finished and self.best.age < _SETTLED * _MATURE
        is_growing = is_young or any(move not in memory.waits for move in self._style.moves)
        is_widening = any(self._prices.width(each.ansatz) > width for each in self.race)
        if not converged and (is_growing or is_widening):
            return "time"
        wider = list(self._space.wider(self.best.ansatz))
        if wider and not any(map(self._space.fits, wider)):
            return "qubits" if any(map(self._space.is_within_cnots, wider)) else "cnots"
        if self._style is NOISY and any(name_of_kind(each) in memory.tried for each in wider):
            return "noise"
        if not converged or "time" in self._lacking:
            return "time"
        return "memory" if self._lacking else None

    def _open(self) -> bool:
        """Start the best guess. Where the model allows singlets, they start beside it."""
        for options in self._space.openings(self.best.ansatz, self._can_plan):
            self._add_to_race(options, "opening", count=1)
        return self._double_race()

    def _must_widen(self) -> bool:
        """Whether the best state is a chain with one qubit per bond that has not tried two.

        Races wait for that try. Otherwise a network that cannot widen may overtake the chain, and
        then end at a far higher energy than the wider chain would.
        """
        ansatz = self.best.ansatz
        is_untried = "bonds" in self._style.moves and "bonds" not in self.memory.waits
        return is_untried and ansatz.dimension == 1 and bond(ansatz) == 1

    def _plan_growth(self, is_mature: bool) -> bool:
        best = self.best
        turn = best.price * max(_ROUND * best.age, _MATURE - best.age)
        self.grown = self._grow() if is_mature else None
        if self.grown:
            least, most = (self.grown.price * iterations for iterations in self._style.turn)
            turn = self._capped(min(max(turn, least), most), self.grown)
            self.grown.allot(turn)
        best.allot(turn)
        return best.due or self.grown is not None

    def _grow(self) -> Candidate | None:
        """Return the state of the move that has been due for longest, if any has one."""
        waits = self.memory.waits
        for move in sorted(self._style.moves, key=lambda move: waits.get(move, 0)):
            if waits.get(move, 0) > self.memory.spent and not self._is_last_chance(move):
                continue
            state = None
            for state in grown_states(move, self.best, self._space, self._next_seed()):
                if self._is_affordable(state.ansatz):
                    return self._enter(state.ansatz, move, state.weights)
            self._postpone(move, has_failed=state is None)
        return None

    def _judge_growth(self) -> None:
        grown, self.grown = self.grown, None
        if grown is None:
            return
        last_third = grown.price * grown.done / 3
        heading = grown.energy - grown.recent_gain(last_third)
        bar = self.best.energy - _MARGIN * self.best.recent_gain(last_third) - self._resolution
        if heading < bar:
            self._make_best(grown)
        self._postpone(grown.move, has_failed=self.best is not grown)

    def _postpone(self, move: str, has_failed: bool) -> None:
        """Let a move wait; for ever, if it has failed on a state that has converged."""
        is_final = has_failed and self.best.finished
        self.memory.waits[move] = math.inf if is_final else 2 * self.memory.spent

    def _is_last_chance(self, move: str) -> bool:
        return self.best.finished and self.memory.waits[move] < math.inf

    def _plan_race(self) -> bool:
        """Go on with the race, or start one: of untried ansätze, or else of other seeds."""
        memory, best, size = self.memory, self.best.ansatz, self._style.race_size
        if not self.race:
            before = memory.spent
            others = self._space.alternatives(best, self._can_plan)
            self._add_to_race(others, "another ansatz", size)
            memory.raced += memory.spent - before
        # While an ansatz could not be paid for, the search has not converged, and uses its time.
        wants_seeds = memory.restarts < _RESTARTS or "time" in self._lacking
        could_catch_up = self.best.price * self.best.age < _RACE_SHARE * self._work_left()
        if not self.race and (wants_seeds if self.best.finished else could_catch_up):
            memory.restarts += self.best.finished
            for ansatz in _restarts(self.best)[:size]:
                if self._is_affordable(ansatz):
                    self.race += [self._enter(ansatz, "another seed") for _ in range(self._starts)]
        return self._double_race()

    def _add_to_race(self, options: Iterable[Ansatz], move: str, count: int) -> None:
        # Beside a best state that still improves, a fresh start has only a share of the work.
        share = 1 if self.best.finished or move == "opening" else _RACE_SHARE
        for ansatz in options:
            if self._work_left() <= 0:
                return
            if name_of_kind(ansatz) not in self.memory.tried and self._is_affordable(ansatz, share):
                self.memory.tried.append(name_of_kind(ansatz))
                self.race += [self._enter(ansatz, move) for _ in range(self._starts)]
                if not (count := count - 1):
                    return

    def _double_race(self) -> bool:
        for each in self.race:
            turn = each.price * min(max(self._style.turn[0], each.done), self._style.turn[1])
            turn = self._capped(turn, each)
            each.allot(turn)
            self.memory.raced += turn * (each.move != "opening")
        self.memory.is_racing = bool(self.race)
        return bool(self.race)

    def _judge_race(self) -> None:
        race = sorted(self.race, key=lambda each: each.energy)
        if race and race[0].energy < self.best.energy - self._resolution:
            overtaken = self.best
            self._make_best(race.pop(0))
            if overtaken.move != "first answer":  # It may yet catch up.
                race.insert(0, overtaken)

        work = self._work_left()

        def can_overtake(candidate: Candidate) -> bool:
            may_be_on_plateau = candidate.age < _MATURE and not candidate.finished
            if may_be_on_plateau and (candidate.move == "opening" or self.best.finished):
                return True
            return candidate.extrapolated_energy(work / 2) < self.best.energy - self._resolution

        self.race = list(filter(can_overtake, race))
        if self.memory.is_racing:
            del self.race[math.ceil(len(self.race) / 2) :]
        self.memory.is_racing = False

    def _make_best(self, candidate: Candidate) -> None:
        self.best, memory = candidate, self.memory
        memory.restarts = 0
        memory.waits = {move: wait for move, wait in memory.waits.items() if wait < math.inf}

    def _is_affordable(self, ansatz: Ansatz, share: float = 1) -> bool:
        """Whether the memory and a share of the work suffice. The plan that tells is charged."""
        work = share * self._work_left()
        if not self._can_plan(ansatz, share):
            return False
        if (name := describe(ansatz)) not in self.memory.planned:
            self.memory.planned.append(name)
            self.memory.spent += self._prices.planning(ansatz)
        price = self._prices.iteration(ansatz)
        if price * self._style.least_iterations > work:
            self._lacking.add("memory" if price == math.inf else "time")
            return False
        return True

    def _can_plan(self, ansatz: Ansatz, share: float = 1) -> bool:
        """Whether its plan exists, or a share of the work suffices to make it."""
        if describe(ansatz) in self.memory.planned:
            return True
        if self._prices.planning(ansatz) > _MOST_SHARE * share * self._work_left():
            self._lacking.add("time")
            return False
        return True

    def _capped(self, turn: float, candidate: Candidate) -> float:
        """Keep a turn to a share of the work that is left, unless it would then say nothing."""
        least = candidate.price * self._style.least_iterations / 2
        return min(turn, max(_MOST_SHARE * self._work_left(), least))

    def _enter(self, ansatz: Ansatz, move: str, start: Weights | None = None) -> Candidate:
        inherited = 0 if start is None else self.best.age
        price = self._prices.iteration(ansatz)
        candidate = Candidate(ansatz, move, self._next_seed(), price, inherited, start=start)
        self.memory.started += 1
        return candidate

    def _next_seed(self) -> int:
        return int(np.random.default_rng([self._seed, self.memory.started]).integers(2**63))


def _restarts(best: Candidate) -> list[Ansatz]:
    """Return the best ansatz twice, and with twice the steps, which has fewer local minima."""
    ansatz = best.ansatz
    if isinstance(ansatz.bond_qubits, tuple):  # Only a grown state pays for its wider levels.
        ansatz = replace(ansatz, bond_qubits=ansatz.bond_qubits[-1])
    deeper = replace(ansatz, steps=2 * ansatz.steps) if steps_add_gates(ansatz) else ansatz
    return [ansatz, deeper, ansatz]
