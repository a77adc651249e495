"""A fixed list of NumPy calls on one block of memory, which is reused as results expire."""

import bisect
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from .graph import Node, Route

#: Buffers start at multiples of this many entries, and so on cache lines.
_ALIGNMENT = 16
#: ``dot`` starts faster than ``matmul``, but clears its result first. It wins up to this size.
_SMALL = 1024


@dataclass(frozen=True, eq=False)
class Buffer:
    """Room for a batch of tensors with ``size`` entries each."""

    batch: int
    size: int


class View(NamedTuple):
    """A buffer with each tensor reshaped and then transposed. The batch stays the first axis."""

    buffer: Buffer
    shape: tuple[int, ...]
    axes: tuple[int, ...]

    def transposed(self) -> "View":
        """Return the view with its axes reversed."""
        return self._replace(axes=self.axes[::-1])


class Instruction(NamedTuple):
    """A NumPy call that writes its result into one of its arguments."""

    function: Callable[..., object]
    arguments: tuple[object, ...]


class Program:
    """Instructions in phases, with a place in memory for every buffer. It allocates nothing.

    Attributes:
        flops: The real floating-point operations of the matrix products of all phases.
        size: The numbers that it holds at once.
    """

    def __init__(
        self, phases: Sequence[Sequence[Instruction]], ports: Mapping[Node, View], flops: int
    ) -> None:
        self.phases = phases
        self.ports = ports
        self.flops = flops
        instructions = [instruction for phase in phases for instruction in phase]
        self.offsets, self.size = _place(instructions, [view.buffer for view in ports.values()])


class Machine:
    """A program with its memory.

    Attributes:
        ports: The arrays to write inputs to and to read outputs from.
    """

    def __init__(self, program: Program, dtype: DTypeLike = complex) -> None:
        memory = np.zeros(program.size + _ALIGNMENT, dtype)
        memory = memory[-memory.ctypes.data // memory.itemsize % _ALIGNMENT :]

        def array(view: View) -> np.ndarray:
            buffer, start = view.buffer, program.offsets[view.buffer]
            stored = memory[start : start + buffer.batch * buffer.size].reshape(-1, *view.shape)
            return stored.transpose(0, *(axis + 1 for axis in view.axes))

        self.ports = {node: array(view) for node, view in program.ports.items()}
        self._phases = [
            [_call(f, [array(x) if isinstance(x, View) else x for x in args]) for f, args in phase]
            for phase in program.phases
        ]

    def run(self, phase: int) -> None:
        """Run one phase. Each earlier phase must have run just before, and once."""
        for function, arguments in self._phases[phase]:
            function(*arguments)


def _call(function: Callable, arguments: list) -> tuple[Callable, tuple]:
    """Return the form of a call with the least overhead, which dominates for small tensors."""
    if function is np.copyto:
        return arguments[0].__setitem__, (..., arguments[1])
    if function is np.matmul and len(arguments[2]) == 1:
        left, right, result = (array[0] for array in arguments)
        if result.ndim == 2 and result.size <= _SMALL:
            return left.dot, (right, result)
    return function, tuple(arguments)


def rounds(route: Route) -> list:
    """Split a route into pairs of index arrays that name no target twice."""
    if route is None:
        return [(slice(None), slice(None))]
    seen: Counter[int] = Counter()
    split = defaultdict(list)
    for pair in route:
        split[seen[pair[0]]].append(pair)
        seen[pair[0]] += 1
    return [tuple(np.transpose(pairs)) for pairs in split.values()]


def add_routed(result: np.ndarray, term: np.ndarray, rounds: list) -> None:
    """Add members of one batch to members of another."""
    for targets, members in rounds:
        result[targets] += term[members]


def _place(
    instructions: Sequence[Instruction], permanent: Sequence[Buffer]
) -> tuple[dict[Buffer, int], int]:
    """Give each buffer the first gap that is free from its first use to its last."""
    uses = [
        list(dict.fromkeys(x.buffer for x in arguments if isinstance(x, View)))
        for _, arguments in instructions
    ]
    last = {buffer: time for time, buffers in enumerate(uses) for buffer in buffers}
    for buffer in permanent:
        last.pop(buffer, None)
    offsets: dict[Buffer, int] = {}
    gaps: list[tuple[int, int]] = []
    end = 0
    for time, buffers in enumerate([permanent, *uses], start=-1):
        for buffer in buffers:
            if buffer not in offsets:
                offsets[buffer], end = _claim(gaps, end, _padded(buffer))
        for buffer in buffers:
            if last.get(buffer) == time:
                _release(gaps, offsets[buffer], offsets[buffer] + _padded(buffer))
    return offsets, end


def _padded(buffer: Buffer) -> int:
    return -(-buffer.batch * buffer.size // _ALIGNMENT) * _ALIGNMENT


def _claim(gaps: list[tuple[int, int]], end: int, size: int) -> tuple[int, int]:
    """Take ``size`` entries from a gap or the end; return their start and the new end."""
    for i, (start, stop) in enumerate(gaps):
        if stop - start >= size or stop == end:
            gaps[i : i + 1] = [(start + size, stop)] if stop - start > size else []
            return start, max(end, start + size)
    return end, end + size


def _release(gaps: list[tuple[int, int]], start: int, stop: int) -> None:
    i = bisect.bisect(gaps, (start, stop))
    if i < len(gaps) and gaps[i][0] == stop:
        stop = gaps.pop(i)[1]
    if i and gaps[i - 1][1] == start:
        i -= 1
        start = gaps.pop(i)[0]
    gaps.insert(i, (start, stop))
