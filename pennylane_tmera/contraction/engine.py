"""Run a plan: gates in; reduced states, derivatives and the states at the gates out."""

import math
import threading
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from .._checks import MemoryLimitError, format_bytes, positive
from ..ansatz.layout import Layout
from ..ansatz.tensors import Gates, Tensors
from ..geometry.cones import transition_chain
from ..geometry.network import Sites, Size
from .plan import Phase, Plan, plan
from .program import Machine

#: The default limit on an evaluation's memory, in bytes.
MAX_MEMORY = 4e9
#: Engines up to this size, in bytes, stay allocated between calls.
_KEPT_BYTES = 2.5e8

_threads = threading.local()


class Engine:
    """Evaluates one plan again and again in the same memory.

    ``states`` starts an evaluation; ``derivatives`` and then ``norm_derivatives`` may follow,
    once each.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._machine = Machine(plan.program)
        for dimension, node in plan.identities.items():
            self._machine.ports[node][...] = np.eye(dimension)

    def states(self, gates: Gates) -> list[np.ndarray]:
        """Return the density matrix of each support."""
        ports = self._machine.ports
        self._tensors = Tensors(self._plan.layout, gates)
        for key, node in self._plan.tensors.items():
            if node in ports:
                ports[node][...] = self._tensors.matrices[key].reshape(node.shape)
        self._machine.run(Phase.STATES)
        return [_square(ports[node]).copy() for node in self._plan.states]

    def derivatives(self, operators: Sequence[np.ndarray]) -> Gates:
        """Differentiate Σ tr(state · operator) by each gate: the paper's d."""
        ports = self._machine.ports
        for node, operator in zip(self._plan.operators, operators):
            ports[node][...] = 2 * operator.T.reshape(node.shape)
        self._machine.run(Phase.ENVIRONMENTS)
        environments = {
            key: ports[node].reshape(matrix.shape).conj()
            if (node := self._plan.environments.get(key))
            else np.zeros_like(matrix)
            for key, matrix in self._tensors.matrices.items()
        }
        return self._tensors.pull_back(environments)

    def norm_derivatives(self) -> Gates:
        """Return u·ρ for each gate u, with ρ the mean state of its qubits just before it acts.

        That is the derivative of the squared norm, so the gradient's pass over the gates yields it.
        """
        self._machine.run(Phase.TENSOR_INPUTS)
        weighted = dict(self._tensors.matrices)
        for key, node in self._plan.tensor_inputs.items():
            weighted[key] = weighted[key] @ _square(self._machine.ports[node])
        return self._tensors.pull_back(weighted)


def memory_needed(plan: Plan) -> int:
    """Return the bytes that an evaluation takes: the program's, and the gates' partial products."""
    return plan.program.bytes + _tensor_bytes(plan.layout)


def engine_for(
    layout: Layout,
    supports: Sequence[Sites],
    last: Phase,
    *,
    average: bool = True,
    size: Size = None,
    max_memory: float = MAX_MEMORY,
    shared: bool = True,
) -> Engine:
    """Plan an evaluation and allocate it, unless it would not fit.

    A ``shared`` engine may be one that this thread used before, so the caller must finish each
    evaluation before it lets other code run.
    """
    max_memory = positive("max_memory", max_memory)
    # Planning takes a while for wide cones, so first see whether the states alone would fit.
    needed, bound = _least_bytes(layout, tuple(supports), average, size), "more than"
    if needed <= max_memory:
        planned = plan(layout, tuple(supports), average, size, last)
        needed, bound = memory_needed(planned), "about"
    if needed > max_memory:
        raise MemoryLimitError(
            f"Contracting this ansatz needs {bound} {format_bytes(needed)} of memory, and the "
            f"limit is {format_bytes(max_memory)}. Lower bond_qubits (the largest is now "
            f"{max(layout.qubits)}), use terms of shorter range, or raise max_memory."
        )
    if not shared or needed > _KEPT_BYTES:
        return Engine(planned)
    if not hasattr(_threads, "engine"):
        _threads.engine = lru_cache(maxsize=2)(Engine)
    return _threads.engine(planned)


@lru_cache(maxsize=32)
def _least_bytes(layout: Layout, supports: tuple[Sites, ...], average: bool, size: Size) -> int:
    chain = transition_chain(layout.network, layout.layers, supports, average, size)
    states = (sum(4 ** (q * len(s)) for s in stage) for q, stage in zip(layout.qubits, chain[1:]))
    return 16 * max(states) + _tensor_bytes(layout)


def _tensor_bytes(layout: Layout) -> int:
    # Besides one partial product per gate, a pass holds the tensor, its environment and copies.
    circuits = (slot.circuit for slot in layout.slots.values())
    return sum(16 * (len(c.gates) + 5) * 2 ** (c.qubits + len(c.inputs)) for c in circuits)


def _square(array: np.ndarray) -> np.ndarray:
    return array.reshape(math.isqrt(array.size), -1)
