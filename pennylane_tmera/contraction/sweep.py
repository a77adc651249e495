"""A compiled plan with its memory: matrices in, matrices out."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import DTypeLike

from ..ansatz.tensors import PerTensor
from ..geometry.cones import Block
from .graph import Node
from .plan import Output, Plan
from .program import Machine

#: A density matrix or an operator for each block.
PerBlock = dict[Block, np.ndarray]


class Sweep:
    """Computes some outputs of a plan, again and again in the same memory.

    Set the inputs, then ask for the outputs in the order they were named, once each.
    """

    def __init__(self, plan: Plan, outputs: tuple[Output, ...], dtype: DTypeLike) -> None:
        self._plan, self._outputs = plan, outputs
        self._machine = Machine(plan.program(*outputs), dtype)
        for (_, dimension), node in plan.identities.items():
            self._write(node, np.broadcast_to(np.eye(dimension), (node.batch, *node.shape)))

    def set_tensors(self, tensors: PerTensor) -> None:
        """Set the tensors."""
        for key, node in self._plan.tensors.items():
            self._write(node, tensors[key])

    def set_states(self, states: Mapping[Block, np.ndarray]) -> None:
        """Set the states that enter from above."""
        for block, node in self._plan.above.items():
            self._write(node, states[block])

    def set_operators(self, operators: Mapping[Block, np.ndarray]) -> None:
        """Set the operator that is measured on each block below."""
        for group, node in zip(self._plan.groups, self._plan.operators):
            self._write(node, np.array([operators[block].T for block in group]))

    def states(self) -> PerBlock:
        """Return the states below."""
        self._run("states")
        batches = zip(self._plan.groups, map(self._read, self._plan.states))
        return {block: state for group, batch in batches for block, state in zip(group, batch)}

    def environments(self) -> PerTensor:
        """Return d for each tensor u, such that Σ tr(state · operator) changes by Re tr(d† du)."""
        self._run("environments")
        ports = self._machine.ports
        return {key: 2 * ports[node].conj() for key, node in self._plan.environments.items()}

    def ascended(self) -> PerBlock:
        """Return the operators above that have the same expectation value as those below."""
        self._run("ascended")
        return {block: self._read(node)[0].T for block, node in self._plan.ascended.items()}

    def tensor_inputs(self) -> PerTensor:
        """Return the state that enters each tensor."""
        self._run("tensor_inputs")
        return {key: self._read(node) for key, node in self._plan.tensor_inputs.items()}

    def _run(self, output: Output) -> None:
        self._machine.run(self._outputs.index(output))

    def _write(self, node: Node, values: np.ndarray) -> None:
        if (port := self._machine.ports.get(node)) is not None:
            # A real state sees only the real part of an operator.
            port[...] = (values if np.iscomplexobj(port) else values.real).reshape(port.shape)

    def _read(self, node: Node) -> np.ndarray:
        rows = math.isqrt(math.prod(node.shape))
        return self._machine.ports[node].reshape(-1, rows, rows).copy()
