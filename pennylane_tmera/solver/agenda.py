"""Which turns of a schedule are ready to run."""

from collections import deque
from dataclasses import dataclass

from .schedules.schedule import Jobs, Turn


@dataclass(eq=False)
class _Node:
    """A job, the generator that yielded it, and how many of its own jobs have yet to end."""

    job: Turn | Jobs
    parent: "_Node | None"
    waiting: int = 0


class Agenda:
    """Unfolds nested jobs depth first, and only as far as there are workers to run them.

    A generator starts when its first turn can, so that it sees the time that is left by then.
    """

    def __init__(self, jobs: Jobs) -> None:
        self._ready = deque([_Node(jobs, None)])
        self._running: dict[int, _Node] = {}

    def next_turn(self) -> Turn | None:
        """Return a turn that waits for no other, if there is one."""
        while self._ready:
            node = self._ready.popleft()
            if isinstance(node.job, Turn):
                self._running[id(node.job)] = node
                return node.job
            batch = next(node.job, None)
            if batch is None:
                self._end(node)
            elif batch:
                node.waiting = len(batch)
                self._ready.extendleft(_Node(job, node) for job in reversed(batch))
            else:
                self._ready.appendleft(node)
        return None

    def end(self, turn: Turn) -> None:
        """Note that a turn has ended."""
        self._end(self._running.pop(id(turn)))

    def _end(self, node: _Node) -> None:
        if parent := node.parent:
            parent.waiting -= 1
            if not parent.waiting:
                self._ready.appendleft(parent)
