"""A solve that runs in turns, and what its history so far promises."""

import math
from dataclasses import dataclass, field

import numpy as np

from ...ansatz.ansatz import Ansatz
from ...ansatz.parametrisation import Weights
from ...optimize.status import Status
from ..result import Result
from ..schedules.schedule import Solve

#: Errors fall as a power of the iterations, so each doubling gains a fixed share of what the last
#: one did. That share is about 0.3, and this optimistic one spares a candidate in case of doubt.
_DECAY = 0.6


@dataclass(eq=False)
class Candidate:
    """One solve of the search.

    Attributes:
        ansatz: Its ansatz.
        move: How it came about, for the log.
        seed: The seed of its start, which also tells it from all others.
        price: The work of one iteration.
        inherited_iterations: The iterations that went into the weights that it starts from.
        goal: The iterations after which its turn ends.
        recorded: Its iterations that the history of the search holds.
        start: The weights to start from, or ``None`` for random ones.
        result: Where it stood when the search last took note.
        solve: Its descent, or under noise its pruning, once it has had a turn.
    """

    ansatz: Ansatz
    move: str
    seed: int
    price: float
    inherited_iterations: int = 0
    goal: int = 0
    recorded: int = 0
    start: Weights | None = field(default=None, repr=False)
    result: Result | None = field(default=None, repr=False)
    solve: Solve | None = field(default=None, repr=False)

    @property
    def done(self) -> int:
        """Its iterations."""
        return len(self.result.history) if self.result else 0

    @property
    def age(self) -> int:
        """All iterations that went into its weights."""
        return self.inherited_iterations + self.done

    @property
    def energy(self) -> float:
        """Its energy density; infinity while it has none."""
        energy = self.result.energy_density if self.result else math.nan
        return energy if math.isfinite(energy) else math.inf

    @property
    def finished(self) -> bool:
        """Whether more iterations would gain nothing."""
        if self.result is None or self.result.status == Status.RUNNING:
            return False
        # A pruning fits itself into its budget, and has then ended.
        return self.result.noise is not None or self.result.status.is_final

    @property
    def due(self) -> bool:
        """Whether its turn has yet to end."""
        return not self.finished and self.done < self.goal

    def allot(self, work: float) -> None:
        """Give it a turn of some work."""
        self.goal = self.done + max(1, round(work / self.price))

    def gain(self, iterations: int) -> float:
        """Return how far the energy fell in its last iterations."""
        energies = self.result.history.energy_density if self.result else np.zeros(0)
        return float(np.ptp(energies[-iterations - 1 :])) if len(energies) else 0.0

    def recent_gain(self, work: float) -> float:
        """Return what the last iterations gained for some work; 0 once it has finished."""
        return 0.0 if self.finished else self.gain(round(work / self.price))

    def extrapolated_energy(self, work: float) -> float:
        """Return the lowest energy that some more work can be expected to reach."""
        if self.finished or not self.done:
            return self.energy
        doublings = math.log2(1 + max(work, 0) / (self.price * self.done))
        geometric_sum = _DECAY * (1 - _DECAY**doublings) / (1 - _DECAY)
        return self.energy - geometric_sum * self.gain(self.done // 2)
