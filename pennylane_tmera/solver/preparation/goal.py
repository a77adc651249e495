"""What a circuit for a whole state is to achieve."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from ...ansatz.ansatz import Ansatz
from ...ansatz.parametrisation import Weights
from ..problem import Problem
from ..search.kinds import GateKind
from .products import ProductProblem
from .shapes import Circuit


class Goal(ABC):
    """A value per qubit to minimise.

    Costs are given as *work*: the seconds on a typical core, estimated from counts of operations.

    Attributes:
        kinds: The kinds of gates to try, the most promising first.
        priorities: For each bond, a number that is larger where a gate is needed more.
        resolution: Values that are closer than this count as equal.
        allows_staircase: Whether the value of a circuit as deep as the chain is long is cheap.
    """

    kinds: Sequence[GateKind]
    priorities: Sequence[float]
    resolution: float
    allows_staircase: bool

    def fit(self, ansatz: Ansatz) -> Ansatz:
        """Return an ansatz for a plain chain with the wires that the goal has."""
        return ansatz

    @abstractmethod
    def planning(self, ansatz: Ansatz) -> float:
        """Return the work of building a circuit and planning its problem."""

    def problem(self, circuit: Circuit, value: float, final: bool) -> tuple[Problem, float]:
        """Return a problem, and the work of an iteration; infinity if it exceeds a limit.

        Args:
            circuit: What to optimise.
            value: The best value so far, which tells how accurate the problem has to be.
            final: Whether this is the last descent.
        """
        problem, work = self._problem(circuit, value, final)
        return ProductProblem(problem, circuit.products) if circuit.products else problem, work

    @abstractmethod
    def exact_value(self, ansatz: Ansatz, weights: Weights, estimate: float) -> float:
        """Return the value of some weights, given that of their problem."""

    @abstractmethod
    def tolerance(self, value: float) -> float:
        """Return the gain in cost per iteration at which a descent has converged."""

    @abstractmethod
    def summarise(
        self,
        result: Any,
        value: float | None,
        stages: Sequence[tuple[int, float]],
        limit: str | None,
    ) -> Any:
        """Add what the search knows to a problem's result.

        Args:
            result: The result.
            value: Its exact value, if that is known.
            stages: The CNOTs and the value of the best circuit at each budget.
            limit: What keeps the search from a better circuit.
        """

    def is_reached(self, value: float) -> bool:
        """Whether a value is so low that more gates are not worth trying."""
        return False

    @abstractmethod
    def _problem(self, circuit: Circuit, value: float, final: bool) -> tuple[Problem, float]:
        """Do the work of ``problem``, but leave all gates free."""
