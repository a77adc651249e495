"""Gates in; reduced states and derivatives out. Work that would not fit is refused first."""

import threading
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._checks import LimitError, format_bytes, positive
from ..ansatz.layout import Layout
from ..ansatz.tensors import Gates, PerTensor, Tensors
from ..ansatz.weights import Form
from ..geometry.cones import Block, closed_stage, transition_chain
from .fixed_point import RepeatedLayer
from .plan import Output, Plan
from .sweep import PerBlock, Sweep

#: The default limit on an evaluation's memory, in bytes.
MAX_MEMORY = 4e9
#: Engines up to this size, in bytes, stay allocated between calls.
_KEPT_BYTES = 1e9

#: What an engine is to compute: ``states`` alone, ``derivatives`` too, or ``norm_derivatives`` too.
STATES: tuple[Output, ...] = ("states",)
DERIVATIVES: tuple[Output, ...] = (*STATES, "environments")
METRIC: tuple[Output, ...] = (*DERIVATIVES, "tensor_inputs")

_threads = threading.local()


class Task(NamedTuple):
    """What to compute, for which blocks of which state, in which type of number."""

    layout: Layout
    blocks: tuple[Block, ...]
    outputs: tuple[Output, ...]
    dtype: type


class Cost(NamedTuple):
    """The real floating-point operations and the bytes of one evaluation."""

    flops: int
    bytes: int


class Engine:
    """Evaluates one task again and again in the same memory.

    ``states`` starts an evaluation. ``derivatives`` and then ``norm_derivatives`` may follow,
    once each.
    """

    def __init__(self, task: Task) -> None:
        self._layout, self._dtype = task.layout, task.dtype
        plan, repeated = _plans(task.layout, task.blocks)
        self._sweep = Sweep(plan, _outputs(task), task.dtype)
        self._repeated = repeated and RepeatedLayer(repeated, task.outputs, task.dtype)

    def states(self, gates: Gates) -> PerBlock:
        """Return the density matrix of each block."""
        self._tensors = Tensors(self._layout, gates, self._dtype)
        self._sweep.set_tensors(self._tensors.matrices)
        if self._repeated:
            self._sweep.set_states(self._repeated.steady_states(self._tensors.matrices))
        return self._sweep.states()

    def derivatives(self, operators: Mapping[Block, np.ndarray]) -> Gates:
        """Differentiate Σ tr(state · operator) by each gate, giving the paper's d."""
        self._sweep.set_operators(operators)
        environments = self._sweep.environments()
        if self._repeated:
            environments |= self._repeated.environments(self._sweep.ascended())
        return self._pull_back(environments)

    def norm_derivatives(self) -> Gates:
        """Return u·ρ for each gate u, with ρ the mean state of its qubits just before it acts.

        That is the derivative of the squared norm, so the gradient's pass over the gates yields it.
        """
        tensors, inputs = self._tensors.matrices, self._sweep.tensor_inputs()
        if self._repeated:
            inputs |= self._repeated.tensor_inputs()
        return self._pull_back(tensors | {key: tensors[key] @ rho for key, rho in inputs.items()})

    def _pull_back(self, environments: PerTensor) -> Gates:
        return self._tensors.pull_back(
            {
                key: environments[key].reshape(m.shape) if key in environments else np.zeros_like(m)
                for key, m in self._tensors.matrices.items()
            }
        )


def cost(task: Task) -> Cost:
    """Plan a task, without allocating anything for it, and return its cost.

    The iterations that find the steady states of a repeated layer count once.
    """
    plan, repeated = _plans(task.layout, task.blocks)
    programs, entries = [plan.program(*_outputs(task))], _tensor_entries(task.layout)
    if repeated:
        programs += [repeated.program(*outputs) for outputs in RepeatedLayer.programs(task.outputs)]
        entries += RepeatedLayer.krylov_entries(repeated)
    entries += sum(program.size for program in programs)
    flops = sum(program.flops for program in programs)
    real = np.dtype(task.dtype).kind == "f"
    return Cost(flops // 4 if real else flops, entries * np.dtype(task.dtype).itemsize)


def check_memory(task: Task, max_memory: float) -> int:
    """Return the bytes that a task needs, or refuse it."""
    # Planning takes a while for wide cones, so first see whether the states alone would fit.
    itemsize, layout = np.dtype(task.dtype).itemsize, task.layout
    check_tensors(layout, max_memory, itemsize)
    _check(layout, itemsize * _state_entries(layout, task.blocks), "more than", max_memory)
    return _check(layout, cost(task).bytes, "about", max_memory)


def check_tensors(layout: Layout, max_memory: float, itemsize: int = 16) -> None:
    """Refuse an ansatz whose tensors alone would not fit."""
    _check(
        layout, itemsize * _tensor_entries(layout), "more than", positive("max_memory", max_memory)
    )


def _check(layout: Layout, needed: int, bound: str, max_memory: float) -> int:
    if needed > max_memory:
        raise LimitError(
            f"Contracting this ansatz needs {bound} {format_bytes(needed)} of memory, and the "
            f"limit is {format_bytes(max_memory)}. Lower bond_qubits (sites now have up to "
            f"{max(layout.qubits)} qubits), use terms of shorter range, or raise max_memory."
        )
    return needed


def shared_engine(
    form: Form, blocks: Iterable[Block], outputs: tuple[Output, ...], max_memory: float
) -> Engine:
    """Return an engine that this thread may have used before, unless the task would not fit.

    The caller must finish each evaluation before it lets other code run.
    """
    task = Task(form.layout, tuple(blocks), outputs, form.dtype)
    if check_memory(task, max_memory) > _KEPT_BYTES:
        return Engine(task)
    if not hasattr(_threads, "engine"):
        _threads.engine = lru_cache(maxsize=2)(Engine)
    return _threads.engine(task)


def _outputs(task: Task) -> tuple[Output, ...]:
    """Add the ascended operators, which a repeated layer needs for its derivatives."""
    if task.layout.stack.repeating and len(task.outputs) > 1:
        return (*DERIVATIVES, "ascended", *task.outputs[len(DERIVATIVES) :])
    return task.outputs


@lru_cache(maxsize=16)
def _plans(layout: Layout, blocks: tuple[Block, ...]) -> tuple[Plan, Plan | None]:
    """Return the plan of the layers that come once, and that of a layer that repeats."""
    stages = dict(enumerate(transition_chain(layout.stack, blocks)))
    if not layout.stack.repeating:
        return Plan(layout, stages), None
    layer, last = stages.popitem()
    return Plan(layout, stages), Plan(layout, {layer: closed_stage(layout.stack, last)})


@lru_cache(maxsize=16)
def _state_entries(layout: Layout, blocks: tuple[Block, ...]) -> int:
    levels = zip(layout.qubits, transition_chain(layout.stack, blocks)[1:])
    return max(sum(4 ** (q * len(block.sites)) for block in stage) for q, stage in levels)


@lru_cache(maxsize=16)
def _tensor_entries(layout: Layout) -> int:
    # Besides one partial product per gate, a pass holds the tensor, its environment and copies.
    return sum(
        slot.copies * (len(c.gates) + 5) * 2 ** (c.qubits + len(c.inputs))
        for slot in layout.slots.values()
        for c in [slot.circuit]
    )
