"""What an ansatz costs: in qubits, to plan, and for each iteration.

Time is counted as *work*: seconds on a typical core, estimated from the size of the contraction.
No clock enters it, so the same seed gives the same search on any computer.
"""

import math
from collections.abc import Sequence
from functools import cache

from ..._limits import LimitError
from ...ansatz.ansatz import Ansatz, parametrisation_of
from ...circuits.paths import widest
from ...contraction.choice import plans
from ...contraction.engine import DERIVATIVES, Task, check_memory
from ...contraction.evaluation import check_noisy
from ...contraction.wiring import wire_transition
from ...geometry.cones import Block, transition_chain
from ...models.model import Model
from ...problem.placement import energy_observable
from ..settings import Settings

#: The work of an iteration, fitted to timings: its overhead without and with noise, and its work
#: for each gate, for each block of the energy and for each estimated second of the plan.
_OVERHEAD, _NOISY_OVERHEAD = 5e-4, 2e-3
_PER_GATE, _PER_BLOCK, _PER_PLAN = 5e-6, 2e-5, 1.2
#: The work of planning: for each tensor of each map, and for each pair of tensors in a map of a
#: new form, whose order of contraction must be found.
_PLANNING_PER_TENSOR, _PLANNING_PER_PAIR = 1e-4, 3e-4


class Prices:
    """Prices ansätze for one model, and remembers the answers.

    Args:
        model: The model to solve.
        others: Models whose energies must fit into the qubits too.
        settings: The noise and the limit on memory.
    """

    def __init__(self, model: Model, others: Sequence[Model], settings: Settings) -> None:
        self._model, self._others, self._settings = model, others, settings
        self._blocks = cache(self._find_blocks)
        self.width, self.iteration = cache(self._width), cache(self._iteration)
        self.planning = cache(self._planning)

    def check_memory(self, ansatz: Ansatz) -> None:
        """Refuse an ansatz whose contraction would not fit."""
        check_memory(self._task(ansatz), self._settings.limits)

    def _width(self, ansatz: Ansatz) -> int:
        """Return the qubits on which hardware with resets measures the energy of every model."""
        layout = parametrisation_of(ansatz).layout
        blocks = {self._blocks(ansatz)}
        blocks |= {tuple(energy_observable(model, ansatz)) for model in self._others}
        return max(widest(layout, of_one_model, reset=True).width for of_one_model in blocks)

    def _planning(self, ansatz: Ansatz) -> float:
        """Return the work of planning the contraction, which pricing an iteration needs."""
        layout, work = parametrisation_of(ansatz).layout, 0.0
        for layer, stage in enumerate(transition_chain(layout.stack, self._blocks(ansatz))):
            maps = [transition for transitions in stage.values() for transition in transitions]
            forms = {wire_transition(each, layout.qubits[layer] > 0) for each in maps}
            work += _PLANNING_PER_TENSOR * sum(len(each.tensors) for each in maps)
            work += _PLANNING_PER_PAIR * sum(len(each.tensors) ** 2 for each in forms)
        return work

    def _iteration(self, ansatz: Ansatz) -> float:
        """Return the work of one iteration; infinity if it needs too much memory."""
        try:
            self.check_memory(ansatz)
        except LimitError:
            return math.inf
        task = self._task(ansatz)
        plan, _ = plans(task.layout, task.blocks, task.dtype, task.noisy)
        overhead = _OVERHEAD if self._settings.noise is None else _NOISY_OVERHEAD
        in_python = _PER_GATE * task.layout.gate_count + _PER_BLOCK * len(task.blocks)
        return overhead + in_python + _PER_PLAN * plan.seconds

    def _find_blocks(self, ansatz: Ansatz) -> tuple[Block, ...]:
        return tuple(energy_observable(self._model, ansatz))

    def _task(self, ansatz: Ansatz) -> Task:
        parametrisation = parametrisation_of(ansatz)
        noisy = check_noisy(parametrisation, self._settings.noise)
        layout, dtype = parametrisation.layout, parametrisation.dtype
        return Task(layout, self._blocks(ansatz), DERIVATIVES, dtype, noisy)
