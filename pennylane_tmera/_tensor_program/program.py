"""A fixed list of NumPy calls on one block of memory, which is reused as results expire."""

import bisect
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .graph import Places
from .kernels import Buffer, Call, Index, Kernel, MatrixProduct, View

#: Buffers start at multiples of this many entries, and so on cache lines.
ALIGNMENT = 16
#: About what the arrays and the arguments of one call take, beside their numbers.
_CALL_BYTES = 600


class TableView(NamedTuple):
    """A buffer whose entries belong to places in a table."""

    view: View
    places: Places


class TableViews(NamedTuple):
    """The buffers that are filled from the table, from its conjugate, and added to its derivative.

    Each kind lies in one row in memory, so that a single call serves all its buffers.
    """

    lookups: list[TableView]
    conjugates: list[TableView]
    scatters: list[TableView]


class Program:
    """Calls in phases, with a place in memory for every buffer. It allocates nothing.

    Args:
        kernels: Kernels in an order in which they can run. Those that nothing needs are left out.
        goals: The buffers that each phase must compute. It may reuse the work of earlier ones.
        ports: The named views that are written or read from outside.
        table_views: What is read from the table, and added to its derivative.

    Attributes:
        flops: The floating-point operations of the matrix products of all phases, if real.
        size: The numbers that it holds at once.
    """

    def __init__(
        self,
        kernels: Sequence[Kernel],
        goals: Sequence[Iterable[Buffer]],
        ports: Mapping[Any, View],
        table_views: TableViews,
    ) -> None:
        self.phases: list[list[Call]] = []
        self.flops, needed = 0, set[Buffer]()
        for goal in goals:
            new, work = set(goal) - needed, []
            for kernel in reversed(kernels):
                if kernel.result in new:
                    new.update(operand for operand in kernel.operands if operand not in needed)
                    work.append(kernel)
            needed |= new
            self.phases.append([call for kernel in reversed(work) for call in kernel.calls()])
            self.flops += sum(kernel.flops for kernel in work if isinstance(kernel, MatrixProduct))
        self.ports = {name: view for name, view in ports.items() if view.buffer in needed}
        kept = ([each for each in kind if each.view.buffer in needed] for kind in table_views)
        self.table_views = TableViews(*kept)
        calls = [call for phase in self.phases for call in phase]
        self.indices = {x for _, arguments in calls for x in arguments if isinstance(x, Index)}
        table_buffers = [table_view.view.buffer for kind in self.table_views for table_view in kind]
        self._places = sum(map(padded, table_buffers)) + sum(index.length for index in self.indices)
        permanent = [*table_buffers, *(view.buffer for view in self.ports.values())]
        self.offsets, self.size = _place(calls, permanent)

    def bytes(self, dtype: type) -> int:
        """Return the memory of a machine that runs it."""
        calls = sum(map(len, self.phases))
        return np.dtype(dtype).itemsize * self.size + 8 * self._places + _CALL_BYTES * calls


def padded(buffer: Buffer) -> int:
    """Return the entries from the start of a buffer to where the next may start."""
    return -(-buffer.batch * buffer.size // ALIGNMENT) * ALIGNMENT


def _place(calls: Sequence[Call], permanent: Sequence[Buffer]) -> tuple[dict[Buffer, int], int]:
    """Give each buffer the first gap that is free from its first use to its last."""
    uses = [
        list(dict.fromkeys(x.buffer for x in arguments if isinstance(x, View)))
        for _, arguments in calls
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
                offsets[buffer], end = _claim(gaps, end, padded(buffer))
        for buffer in buffers:
            if last.get(buffer) == time:
                _release(gaps, offsets[buffer], offsets[buffer] + padded(buffer))
    return offsets, end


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
