"""A compiled plan with its memory: matrices in, matrices out."""

import math
from collections.abc import Mapping

import numpy as np

from .._tensor_program.graph import Node
from .._tensor_program.machine import Machine
from .._tensor_program.reverse import Adjoint
from ..geometry.cones import Block
from .descend import Output, Plan

#: A density matrix or an operator for each block.
PerBlock = dict[Block, np.ndarray]


class CompiledPlan:
    """Computes some outputs of a plan, again and again in the same memory.

    Set the inputs, then ask for the outputs in the order they were named, once each.
    """

    def __init__(self, plan: Plan, outputs: tuple[Output, ...]) -> None:
        self._plan, self._picture, self._outputs = plan, plan.picture, outputs
        self._machine = Machine(plan.program(*outputs), plan.picture.dtype)
        self._machine.set_constants(plan.graph.constants)

    def set_table(self, table: np.ndarray) -> None:
        """Set the table, as the plan's picture makes it."""
        self._machine.look_up(table)

    def set_states(self, states: Mapping[Block, np.ndarray]) -> None:
        """Set the states that enter from above."""
        for block, node in self._plan.above.items():
            self._write(node, self._picture.coefficients(states[block][None]))

    def set_operators(self, operators: Mapping[Block, np.ndarray]) -> None:
        """Set the operator that is measured on each block below."""
        for group, node in zip(self._plan.groups, self._plan.states):
            coefficients = self._picture.coefficients(np.array([operators[b] for b in group]))
            self._write(Adjoint(node), coefficients.conj() / self._picture.norm(_rows(node)))

    def states(self) -> PerBlock:
        """Return the states below."""
        self._run("states")
        states: PerBlock = {}
        for group, node in zip(self._plan.groups, self._plan.states):
            coefficients = self._machine.ports[node] / self._picture.norm(_rows(node))
            states.update(zip(group, self._picture.matrices(coefficients, _rows(node))))
        return states

    def add_environments(self, derivative: np.ndarray) -> None:
        """Add the derivative of Σ tr(state · operator) by the table to an array."""
        self._run("environments")
        self._machine.scatter_add(derivative)

    def ascended(self) -> PerBlock:
        """Return the operators above that have the same expectation value as those below."""
        self._run("ascended")
        ports = self._machine.ports
        return {
            block: self._picture.matrices(np.conjugate(ports[Adjoint(node)]), _rows(node))[0]
            for block, node in self._plan.above.items()
        }

    def _run(self, output: Output) -> None:
        self._machine.run(self._outputs.index(output))

    def _write(self, name: Node | Adjoint, values: np.ndarray) -> None:
        if (port := self._machine.ports.get(name)) is not None:
            port[...] = values.reshape(port.shape)


def _rows(node: Node) -> int:
    return math.isqrt(math.prod(node.shape))
