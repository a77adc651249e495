"""Gates in; reduced states and derivatives out. Work that would not fit is refused first."""

import threading
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._limits import LimitError, Limits
from .._report import format_bytes
from ..ansatz.layout import Layout
from ..ansatz.parametrisation import Gates
from ..geometry.cones import Block, closed_stage
from .choice import contracted_chain, least_entries, plans
from .compiled_plan import CompiledPlan, PerBlock
from .dense.picture import DensePicture
from .descend import Output
from .steady_state import RepeatedLayer

#: Engines up to this size, in bytes, stay allocated between calls.
_KEPT_BYTES = 1e9

#: What an engine is to compute: ``states`` alone, or ``derivatives`` too.
STATES: tuple[Output, ...] = ("states",)
DERIVATIVES: tuple[Output, ...] = (*STATES, "environments")

_threads = threading.local()


class Task(NamedTuple):
    """What to compute, for which blocks of which state, in which numbers, with noise or not."""

    layout: Layout
    blocks: tuple[Block, ...]
    outputs: tuple[Output, ...]
    dtype: type
    noisy: bool = False


class Cost(NamedTuple):
    """The real floating-point operations and the bytes of one evaluation."""

    flops: int
    bytes: int


class Engine:
    """Evaluates one task again and again in the same memory.

    ``states`` starts an evaluation, and ``derivatives`` may follow once.
    """

    def __init__(self, task: Task) -> None:
        plan, repeated = plans(task.layout, task.blocks, task.dtype, task.noisy)
        self.table, self._compiled = plan.picture.table(), CompiledPlan(plan, _outputs(task))
        self._repeated = repeated and RepeatedLayer(repeated, task.outputs, task.dtype)
        self._derivative: np.ndarray = np.empty(plan.picture.entries, plan.picture.dtype)
        self._symmetry, self._negated = task.layout.symmetry, _negated_blocks(task)

    def states(self, gates: Gates) -> PerBlock:
        """Return the density matrix of each block."""
        table = self.table.fill(gates)
        self._compiled.set_table(table)
        if self._repeated:
            self._steady = self._repeated.steady_states(table)
            self._compiled.set_states(self._steady)
        states = self._signed(self._compiled.states())
        return {block: self._symmetry.to_axis(state) for block, state in states.items()}

    def derivatives(self, operators: Mapping[Block, np.ndarray]) -> Gates:
        """Differentiate Σ tr(state · operator) by each gate, giving the paper's d."""
        seen = {
            block: self._symmetry.conserving_part(matrix) for block, matrix in operators.items()
        }
        self._differentiate(self._signed(seen))
        if self._repeated:
            above = self._repeated.accumulated(self._compiled.ascended())
            self._repeated.add_environments(above, self._derivative)
        return self.table.pull_back(self._derivative)

    def norm_derivatives(self, gates: Gates) -> Gates:
        """Differentiate Σ tr(state), in an evaluation of its own.

        For a gate u that gives a multiple of u·ρ, with ρ the mean state of its qubits just before
        it acts. A gate outside all cones gets 0.
        """
        self._differentiate(_identities(self.states(gates)))
        if self._repeated:
            self._repeated.add_environments(_identities(self._steady), self._derivative)
        return self.table.pull_back(self._derivative)

    def _signed(self, matrices: PerBlock) -> PerBlock:
        return matrices | {block: -matrices[block] for block in self._negated}

    def _differentiate(self, operators: Mapping[Block, np.ndarray]) -> None:
        self._derivative.fill(0)
        self._compiled.set_operators(operators)
        self._compiled.add_environments(self._derivative)


@lru_cache(maxsize=16)
def cost(task: Task) -> Cost:
    """Plan a task, without allocating anything for it, and return its cost.

    The iterations that find the steady states of a repeated layer count once.
    """
    plan, repeated = plans(task.layout, task.blocks, task.dtype, task.noisy)
    picture, programs = plan.picture, [plan.program(*_outputs(task))]
    needed = np.dtype(picture.dtype).itemsize * picture.entries + picture.table_bytes()
    if repeated:
        programs += [repeated.program(*outputs) for outputs in RepeatedLayer.programs(task.outputs)]
        needed += np.dtype(task.dtype).itemsize * RepeatedLayer.krylov_entries(repeated)
    needed += sum(program.bytes(picture.dtype) for program in programs)
    flops = sum(program.flops for program in programs)
    return Cost(flops * (4 if picture.dtype is complex else 1), needed)


def check_memory(task: Task, limits: Limits) -> int:
    """Return the bytes that a task needs, or refuse it."""
    # Planning takes a while for wide cones, so first see whether the states alone would fit.
    # Each is held at least twice: as a result, and as an operand or a matrix.
    layout, least = task.layout, 2 * 8 * _state_entries(task.layout, task.blocks, task.noisy)
    _check(layout, least, "more than", limits)
    least = 8 * least_entries(layout, task.blocks, task.dtype, task.noisy)
    _check(layout, least, "more than", limits, task.noisy)
    return _check(layout, cost(task).bytes, "about", limits, task.noisy)


def check_tensors(layout: Layout, limits: Limits) -> None:
    """Refuse an ansatz whose tensors would not fit."""
    needed = DensePicture(layout, complex).table_bytes()
    _check(layout, needed, "more than", limits)


def _check(layout: Layout, needed: int, bound: str, limits: Limits, noisy: bool = False) -> int:
    if needed > limits.max_memory:
        raise LimitError(
            f"Contracting this ansatz needs {bound} {format_bytes(needed)} of memory, and the "
            f"limit is {format_bytes(limits.max_memory)}. {_remedy(layout, noisy)}"
        )
    return needed


def _remedy(layout: Layout, noisy: bool) -> str:
    """Say how to make the contraction smaller."""
    stack, network, changes = layout.stack, layout.stack.network, []
    is_planar = network.dimension == 2
    if is_planar and stack.repeating:
        changes.append("leave out scale_invariant")
    if is_planar and stack.layers > 1:
        changes.append("use fewer layers (on a plane, start from layers=1)")
    # The top sites are in a product state, so their qubits cost nothing.
    bonds = layout.qubits[1:] if stack.repeating else layout.qubits[1:-1]
    if max(bonds, default=1) > 1 or not is_planar:
        changes.append(f"lower bond_qubits (sites now have up to {max(layout.qubits)} qubits)")
    if is_planar and network.period > 3:
        changes.append("use a network with a smaller unit cell")
    elif is_planar and sum(map(len, network.disentanglers)) > network.period**2:
        changes.append("use a network whose disentanglers do not overlap, such as 'square-2x2'")
    remedy = ", ".join([*changes, "use terms of shorter range", "or raise max_memory."])
    steps = " With noise, gates act one by one, so fewer steps help too." * noisy
    return remedy[0].upper() + remedy[1:] + steps


def shared_engine(task: Task, needed: int) -> Engine:
    """Return an engine for a task of ``needed`` bytes. Each thread reuses its small engines."""
    if needed > _KEPT_BYTES:
        return Engine(task)
    if not hasattr(_threads, "engine"):
        _threads.engine = lru_cache(maxsize=2)(Engine)
    return _threads.engine(task)


def _outputs(task: Task) -> tuple[Output, ...]:
    """Add the ascended operators, which a repeated layer needs for its derivatives."""
    if task.layout.stack.repeating and len(task.outputs) > 1:
        return (*DERIVATIVES, "ascended")
    return task.outputs


def _identities(states: PerBlock) -> PerBlock:
    """Return what measures the norm. The state of a block with a string has none."""
    return {block: np.eye(len(state)) * (not block.string) for block, state in states.items()}


def _negated_blocks(task: Task) -> list[Block]:
    """Return the blocks whose string passes an odd number of fresh qubits in |1⟩."""
    chain, negated = contracted_chain(task.layout, task.blocks, task.noisy), []
    for block in (block for block in task.blocks if block.string):
        ones, source = 0, block
        for layer, stage in enumerate(chain):
            step = stage[source][0]
            for tensor in step.passed:
                spec = task.layout.specs[layer, tensor.kind]
                ones += int(spec.ones[spec.copy(tensor)].sum())
            source = step.source
        if ones % 2:
            negated.append(block)
    return negated


@lru_cache(maxsize=16)
def _state_entries(layout: Layout, blocks: tuple[Block, ...], noisy: bool) -> int:
    stages = list(contracted_chain(layout, blocks, noisy)[1:])
    if layout.stack.repeating:
        stages[-1] = closed_stage(layout.stack, stages[-1])
    levels = zip(layout.qubits, stages)
    return max(sum(4 ** (q * len(block.sites)) for block in stage) for q, stage in levels)
