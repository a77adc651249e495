"""Reverse-mode differentiation of kernels. Each derivative has the layout of what it belongs to.

Conjugates are held fixed. For a real function this halves the work and loses nothing: the
derivative by a conjugate is the conjugate of the derivative.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

from .graph import Node
from .kernels import Buffer, Kernel, Repacking, Sum, Transposition, View
from .lowering import Lowered
from .program import TableView


class Adjoint(NamedTuple):
    """The name of the port with the seed of an output, or with the derivative by an input."""

    node: Node


class Reversed(NamedTuple):
    """The kernels that differentiate Σ output · seed, over all outputs and entries.

    Attributes:
        kernels: The kernels, in an order in which they can run.
        ports: Where the seed of each output is, and the derivative by each input.
        scatters: The buffers that add up to the derivative by the table.
    """

    kernels: list[Kernel]
    ports: dict[Adjoint, View]
    scatters: list[TableView]


def reverse(forward: Lowered, outputs: Sequence[Node], inputs: Collection[Node]) -> Reversed:
    """Differentiate some outputs by the table and by some inputs."""
    backward = Reversed([], {}, [])
    terms: dict[Buffer, list[Buffer]] = defaultdict(list)
    for node in outputs:
        port = forward.ports[node]
        backward.ports[Adjoint(node)] = port.of(port.buffer.like())
        terms[port.buffer].append(backward.ports[Adjoint(node)].buffer)

    def emit(kernel: Kernel) -> Buffer:
        backward.kernels.append(kernel)
        return kernel.result

    def total(buffer: Buffer, factor: float = 1) -> Buffer:
        parts = tuple(terms.pop(buffer))
        if len(parts) == 1 and factor == 1:
            return parts[0]
        return emit(Sum(buffer.like(), parts, (), factor))

    varying = _varying(forward, inputs)
    for kernel in reversed(forward.kernels):
        if kernel.result in terms and kernel.result in varying:
            derivative = total(kernel.result, kernel.factor if isinstance(kernel, Sum) else 1)
            for side, operand in enumerate(kernel.operands):
                if operand in varying:
                    back = kernel.pull_back(side, derivative)
                    terms[operand].append(derivative if back is None else emit(back))
    for node in inputs:
        backward.ports[Adjoint(node)] = forward.ports[node].of(total(forward.ports[node].buffer))
    scattered: set[Buffer] = set()
    for view, places in forward.lookups:
        for term in terms[view.buffer]:
            if term in scattered:  # Each view of the table needs a buffer of its own.
                term = emit(Sum(term.like(), (term,)))
            scattered.add(term)
            backward.scatters.append(TableView(view.of(term), places))
    return backward


def _varying(forward: Lowered, inputs: Collection[Node]) -> set[Buffer]:
    """Return the buffers that depend on the table or the inputs, other than through a conjugate."""
    varying = {table_view.view.buffer for table_view in forward.lookups}
    varying.update(forward.ports[node].buffer for node in inputs)
    for kernel in forward.kernels:
        fixed = isinstance(kernel, Transposition | Repacking) and kernel.conjugate
        if not fixed and not varying.isdisjoint(kernel.operands):
            varying.add(kernel.result)
    return varying
