"""A program bound to its memory, with each instruction in the form that runs fastest."""

from collections.abc import Callable, Mapping, Sequence
from itertools import starmap
from typing import Final

import numpy as np
from numpy.typing import DTypeLike

from .graph import Node
from .kernels import Index, View
from .native.loading import fuse_if_possible
from .program import ALIGNMENT, Program, TableView, padded

#: ``dot`` starts faster than ``matmul``, but clears its result first. It wins up to this size.
_SMALL = 4096
#: In its default mode, ``take`` writes to a temporary array first.
UNCHECKED: Final = "wrap"


class Machine:
    """Runs a program.

    Attributes:
        ports: The arrays to write inputs to and to read outputs from.
    """

    def __init__(self, program: Program, dtype: DTypeLike = complex) -> None:
        self._program = program
        memory = np.zeros(program.size + ALIGNMENT, dtype)
        self._memory = memory[-memory.ctypes.data // memory.itemsize % ALIGNMENT :]
        self.ports = {name: self._array(view) for name, view in program.ports.items()}
        indices = {index: index.array() for index in program.indices}

        def bind(x: object) -> object:
            if isinstance(x, View):
                return self._array(x)
            return indices[x] if isinstance(x, Index) else x

        self._phases = []
        for phase in program.phases:
            calls = [(function, tuple(map(bind, arguments))) for function, arguments in phase]
            self._phases.append(list(starmap(_call, fuse_if_possible(calls))))
        self._lookups, self._conjugates, self._scatters = map(self._region, program.table_views)

    def set_constants(self, constants: Mapping[Node, np.ndarray]) -> None:
        """Give some inputs their values, if the program needs them."""
        for node in constants.keys() & self.ports.keys():
            self.ports[node][...] = constants[node]

    def look_up(self, table: np.ndarray) -> None:
        """Fill the lookups from a table."""
        memory, places = self._lookups
        table.take(places, None, memory, UNCHECKED)
        memory, places = self._conjugates
        if len(places):
            np.conjugate(table.take(places, None, memory, UNCHECKED), memory)

    def run(self, phase: int) -> None:
        """Run one phase. Each earlier phase must have run just before, and once."""
        for function, arguments in self._phases[phase]:
            function(*arguments)

    def scatter_add(self, table: np.ndarray) -> None:
        """Add the derivatives by the lookups to their places in a table."""
        memory, places = self._scatters
        np.add.at(table, places, memory)

    def _array(self, view: View, memory: np.ndarray | None = None, origin: int = 0) -> np.ndarray:
        buffer, start = view.buffer, self._program.offsets[view.buffer] - origin
        stored = (self._memory if memory is None else memory)[start:]
        shaped = stored[: buffer.batch * buffer.size].reshape(buffer.batch, *view.shape)
        return shaped.transpose(0, *(axis + 1 for axis in view.axes))

    def _region(self, table_views: Sequence[TableView]) -> tuple[np.ndarray, np.ndarray]:
        """Return the memory of some adjacent views, and each entry's place in the table.

        The padding between them holds zeros or is never read, so any place will do for it.
        """
        origin = self._program.offsets[table_views[0].view.buffer] if table_views else 0
        places = np.zeros(
            sum(padded(table_view.view.buffer) for table_view in table_views), np.intp
        )
        for view, (starts, strides) in table_views:
            region = self._array(view, places, origin)
            indices = np.array(starts)
            for length, stride in zip(region.shape[1:], strides):
                indices = indices[..., None] + np.arange(0, length * stride, stride)
            region[...] = indices
        return self._memory[origin : origin + len(places)], places


def _call(function: Callable, arguments: tuple) -> tuple[Callable, tuple]:
    """Return the form of a call with the least overhead, which dominates for small tensors."""
    if function is np.copyto:
        return arguments[0].__setitem__, (..., arguments[1])
    if function is np.take:
        return arguments[0].take, (arguments[1], 2, arguments[2], UNCHECKED)
    if function is np.multiply:
        return function, (arguments[0], np.array(arguments[1], arguments[0].dtype), arguments[2])
    if function is np.matmul and arguments[2].shape[:-2] == (1,):
        left, right, result = (array[0] for array in arguments)
        if result.size <= _SMALL:
            return left.dot, (right, result)
    return function, arguments
