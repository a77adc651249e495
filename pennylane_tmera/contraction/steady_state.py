"""A layer that repeats for ever: its steady states, and their derivatives."""

import warnings
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from .._limits import Limits, check_bytes
from ..ansatz.layout import Layout
from ..ansatz.parametrisation import Gates
from ..geometry.cones import Block, closed_stage
from ..noise.channel import Damping
from .choice import cheaper_plan
from .compiled_plan import CompiledPlan, PerBlock
from .descend import Output, Plan

_Linear = Callable[[np.ndarray], np.ndarray]

#: The Krylov vectors that a solve keeps, and how often it may start them afresh.
_KRYLOV, _RESTARTS = 80, 20
#: The residual at which a solve stops, and that which it must reach, beside the size of its terms.
_AIM, _BOUND = 2e-15, 1e-11
#: How far a steady state may be from a density matrix, or depend on rounding, without a word.
_STATE_ERROR = 1e-9
_FAILED = (
    "The repeated layer has no well-defined steady state for these weights, as happens when it "
    "keeps a broken symmetry exactly. Use scale_invariant=False, or ansatz.unroll."
)


class RepeatedLayer:
    """The descending channel D of the last layer, Eq. (B3a), on a closed set of classes.

    The steady states solve (1 − D)ρ = 0. An operator h on them acts on every repetition of the
    layer, so the derivatives are those of one layer under Σₖ (D†)ᵏh, which solves the adjoint
    system. Both are solved by GMRES on the traceless part, where 1 − D is invertible. Rounding
    leaves that part, and GMRES would amplify what does, so each step is projected back.
    """

    def __init__(self, plan: Plan, outputs: tuple[Output, ...], dtype: type) -> None:
        self._compiled = {names: CompiledPlan(plan, names) for names in self.programs(outputs)}
        self._complete, self._dtype = self._compiled[outputs], dtype
        self._rows = _rows(plan)
        # Where several states are steady, starting here picks the one that fresh qubits lead to.
        start = plan.picture.layout.start
        self._top = self._join(
            {b: np.diag(np.arange(n) == start(b.sites)) for b, n in self._rows.items()}
        )

    @staticmethod
    def programs(outputs: tuple[Output, ...]) -> list[tuple[Output, ...]]:
        """Return the outputs of each program that the layer runs."""
        return [("states",), ("ascended",), outputs] if len(outputs) > 1 else [outputs]

    @staticmethod
    def krylov_entries(plan: Plan) -> int:
        """Return how many numbers the iterations hold."""
        return (_KRYLOV + 8) * sum(n * n for n in _rows(plan).values())

    def steady_states(self, table: np.ndarray) -> PerBlock:
        """Take the table of the gates, and return the states that the layer leaves as they are."""
        for compiled in self._compiled.values():
            compiled.set_table(table)
        compiled = self._compiled["states",]

        def descend(states: np.ndarray) -> np.ndarray:
            compiled.set_states(self._split(states))
            return self._join(compiled.states())

        def from_start(start: np.ndarray) -> np.ndarray:
            source = self._traceless(descend(start) - start)
            return start + self._traceless(_solve(descend, source, self._traceless, 1.0))

        steady = from_start(self._top)
        self._steady = self._split(steady)
        for state in self._steady.values():
            _check_state(state)
        # A mean over translates meets fresh qubits in every layer. One place may hardly ever, and
        # then the last digits of the gates decide its state. A second start shows that.
        if not all(block.average for block in self._rows):
            _check_stable(abs(from_start(descend(self._top)) - steady).max())
        return self._steady

    def accumulated(self, operators: Mapping[Block, np.ndarray]) -> PerBlock:
        """Return the sum of some operators over all numbers of ascents through the layer."""
        compiled = self._compiled["ascended",]

        def ascend(vector: np.ndarray) -> np.ndarray:
            compiled.set_operators(self._split(vector))
            return self._join(compiled.ascended())

        def project(vector: np.ndarray) -> np.ndarray:
            return self._fluctuation(self._split(vector))

        size = float(np.linalg.norm(self._join(operators)))
        return self._split(_solve(ascend, self._fluctuation(operators), project, size))

    def add_environments(
        self, operators: Mapping[Block, np.ndarray], derivative: np.ndarray
    ) -> None:
        """Add the derivative of Σ tr(steady state · operator) by one repetition to an array."""
        self._complete.set_states(self._steady)
        self._complete.states()
        self._complete.set_operators(operators)
        self._complete.add_environments(derivative)

    def _fluctuation(self, operators: Mapping[Block, np.ndarray]) -> np.ndarray:
        """Subtract from each operator its steady value, which no unitary layer can change."""
        return self._join(
            {b: h - np.vdot(self._steady[b], h) * np.eye(len(h)) for b, h in operators.items()}
        )

    def _traceless(self, vector: np.ndarray) -> np.ndarray:
        """Take each block's trace out of its first entry, which is r − tr(r)·|0…0⟩⟨0…0|."""
        vector = vector.copy()
        for matrix in self._split(vector).values():
            matrix[0, 0] -= np.trace(matrix)
        return vector

    def _join(self, matrices: Mapping[Block, np.ndarray]) -> np.ndarray:
        pieces = [matrices.get(b, np.zeros(n * n)).ravel() for b, n in self._rows.items()]
        return np.concatenate(pieces, dtype=self._dtype)

    def _split(self, vector: np.ndarray) -> PerBlock:
        pieces = np.split(vector, np.cumsum([n * n for n in self._rows.values()]))
        return {block: x.reshape(n, n) for (block, n), x in zip(self._rows.items(), pieces)}


class SteadyStates:
    """The steady states of any classes under the repeated layer of one state, each found once."""

    def __init__(
        self, layout: Layout, gates: Gates, damping: Damping | None, limits: Limits
    ) -> None:
        self._layout, self._gates, self._damping, self._limits = layout, gates, damping, limits
        self._known: PerBlock = {}

    def __call__(self, blocks: Sequence[Block]) -> list[np.ndarray]:
        """Return the state of each class."""
        if missing := sorted(set(blocks) - self._known.keys()):
            plan, table = self.plan(missing)
            self._known |= RepeatedLayer(plan, ("states",), complex).steady_states(table)
        return [self._known[block] for block in blocks]

    def plan(self, blocks: Sequence[Block]) -> tuple[Plan, np.ndarray]:
        """Return the plan of the layer on these classes and those above them, and its table."""
        layout, work = self._layout, "The steady state of these sites"
        stage = closed_stage(layout.stack, blocks)
        entries = (_KRYLOV + 8) * sum(4 ** (layout.qubits[-1] * len(b.sites)) for b in stage)
        check_bytes(work, 16 * entries, self._limits)
        plan = cheaper_plan(layout, [{layout.stack.layers: stage}], complex, bool(self._damping))
        needed = plan.program("states").bytes(plan.picture.dtype) + plan.picture.table_bytes()
        check_bytes(work, 16 * entries + needed, self._limits)
        table = plan.picture.table()
        table.damping = self._damping
        return plan, table.fill(self._gates)


def _rows(plan: Plan) -> dict[Block, int]:
    side = 2 ** plan.picture.layout.qubits[-1]
    return {block: side ** len(block.sites) for group in plan.groups for block in group}


def _solve(channel: _Linear, source: np.ndarray, project: _Linear, size: float) -> np.ndarray:
    """Return x with x − channel(x) = source, within a projection, for terms of some size."""
    shape = (len(source),) * 2
    operator = LinearOperator(shape, lambda x: project(x - channel(x)), dtype=source.dtype)
    solution, _ = gmres(
        operator, source, rtol=10 * _AIM, atol=_AIM * size, restart=_KRYLOV, maxiter=_RESTARTS
    )
    residual = np.linalg.norm(operator @ solution - source)
    if not residual <= _BOUND * size:
        raise ArithmeticError(_FAILED)
    return solution


def _check_state(state: np.ndarray) -> None:
    """Raise unless it is Hermitian and positive, with trace 1."""
    try:
        np.linalg.cholesky(state + _STATE_ERROR * np.eye(len(state)))
    except np.linalg.LinAlgError:
        raise ArithmeticError(_FAILED) from None
    if not max(abs(np.trace(state) - 1), abs(state - state.conj().T).max()) <= _STATE_ERROR:
        raise ArithmeticError(_FAILED)


def _check_stable(difference: float) -> None:
    if difference > _STATE_ERROR:
        warnings.warn(
            f"The steady state at this place is uncertain by about {difference:.0e}, since the "
            "repeated layer hardly changes it. Use average=True, or ansatz.unroll.",
            stacklevel=2,
        )
