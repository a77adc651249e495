"""The wires on which qubits in a fixed order meet, with the fewest moves through |0⟩.

The gates are put into rows, and each qubit that is not fresh has a position x in each row. The
qubits keep their order, x′ − x ≥ 1, those of a gate touch, x′ − x = 1, and the moves are Σ|Δx|
from row to row. That is a linear program in differences alone, so its optimum is in whole numbers.

A gate with one fresh qubit takes the other on either of its wires at no cost. A move onto the
right one is still listed, and later becomes part of the gate.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from ...ansatz.steps import Step
from ..pairs import MOVE

#: What a move costs more for each doubling of its length. Of equally many moves this prefers
#: those that two qubits share, which run side by side and so lower the depth.
_LONG_MOVE = 1e-4
#: The rows of one program. A chain has fewer; a plane has many, and is solved from its end back.
_MOST_ROWS = 128


def with_moves(steps: Sequence[Step], width: int) -> list[Step]:
    """Put steps that reach only across fresh qubits on neighbouring wires, and add the moves."""
    rows = _rows(steps, width)
    # The wire of each qubit that is not fresh: in each row, and at the end.
    wires = [{qubit: qubit for qubit in _qubits(rows)}]
    for stop in range(len(rows), 0, -_MOST_ROWS):
        start = max(0, stop - _MOST_ROWS)
        program = _Program(width, _qubits(rows[:start]))
        for row in rows[start:stop]:
            program.add_row(row)
        wires = program.solve(wires[0]) + wires

    routed: list[Step] = []
    for row, (now, following) in zip(rows, itertools.pairwise(wires)):
        routed += [step.moved(now) for step in row]
        routed += _moves([(now[qubit], following[qubit]) for qubit in sorted(now)])
    return routed


def _qubits(rows: Sequence[Sequence[Step]]) -> set[int]:
    return {qubit for row in rows for step in row for qubit in step.qubits}


def _rows(steps: Sequence[Step], width: int) -> list[list[Step]]:
    """Put each step as late as it can be, but before the first gate of any qubit that it spans."""
    rows: list[list[Step]] = []
    depth = [0] * width
    for step in reversed(steps):
        low, high = sorted(step.qubits)
        row = max(depth[low : high + 1])
        if row == len(rows):
            rows.append([])
        rows[row].append(step)
        depth[low] = depth[high] = row + 1
    return [sorted(row, key=lambda step: min(step.qubits)) for row in reversed(rows)]


def _moves(trips: Sequence[tuple[int, int]]) -> Iterator[Step]:
    """Yield the moves for each qubit's first and last wire, which are listed from left to right."""
    for start, stop in trips:
        yield from (Step(MOVE, (wire, wire - 1)) for wire in range(start, stop, -1))
    for start, stop in reversed(trips):
        yield from (Step(MOVE, (wire, wire + 1)) for wire in range(start, stop))


class _Program:
    """The linear program for some rows, before which some qubits are ``occupied`` already.

    Its variables are positions, and are known by their numbers.
    """

    def __init__(self, width: int, occupied: set[int]) -> None:
        self._width, self._count = width, 0
        #: The variable of each qubit: before the rows, and in each of them.
        self._variables = [{qubit: self._variable() for qubit in sorted(occupied)}]
        #: The most that x[i] − x[j] may be, by i and j.
        self._limits: dict[tuple[int, int], int] = {}
        #: Each (i, j, free, weight) costs weight · max(0, x[i] − x[j] − free).
        self._costs: list[tuple[int, int, int, float]] = []

    def add_row(self, row: Sequence[Step]) -> None:
        """Add a row of steps. Idle qubits stay where they are, unless fresh ones may need room."""
        before, active = self._variables[-1], _qubits([row])
        moving = active if active.issubset(before) else active.union(before)
        now = {**before, **{qubit: self._variable() for qubit in sorted(moving)}}
        for left, right in itertools.pairwise(sorted(now)):
            self._limits[now[left], now[right]] = -1
        # How far to the left and to the right of its wire a gate takes each qubit at no cost.
        reach = dict.fromkeys(moving, (0, 0))
        for step in row:
            left, right = sorted(step.qubits)
            self._limits[now[right], now[left]] = 1
            reach[left], reach[right] = (0, int(right not in before)), (int(left not in before), 0)
        for qubit in sorted(moving.intersection(before)):
            self._add_trip(before[qubit], now[qubit], reach[qubit], self._width // len(before))
        self._variables.append(now)

    def solve(self, final_wires: Mapping[int, int]) -> list[dict[int, int]]:
        """Return the wire of each qubit in each row, given its wire after the last."""
        ends = {qubit: self._variable() for qubit in self._variables[-1]}
        bounds = np.tile([0.0, self._width - 1], (self._count, 1))
        for qubit, end in ends.items():
            self._add_trip(self._variables[-1][qubit], end, (0, 0), 0)
            bounds[end] = final_wires[qubit]

        # Each cost is a limit too, which a slack variable may exceed at that price.
        limits = [(i, j, most) for (i, j), most in self._limits.items()]
        first, second, most = np.array([cost[:3] for cost in self._costs] + limits).T
        positions = sparse.identity(self._count, format="csr")
        slacks = sparse.eye(len(most), len(self._costs))
        solution = linprog(
            np.concatenate([np.zeros(self._count), [cost[3] for cost in self._costs]]),
            sparse.hstack([positions[first] - positions[second], -slacks]),
            most,
            bounds=np.concatenate([bounds, np.tile([0, np.inf], (len(self._costs), 1))]),
            method="highs-ds",
        )
        if not solution.success:
            raise RuntimeError(f"The routing on a line failed: {solution.message}")
        wires = np.rint(solution.x).astype(int).tolist()
        return [{qubit: wires[k] for qubit, k in row.items()} for row in self._variables[1:]]

    def _variable(self) -> int:
        self._count += 1
        return self._count - 1

    def _add_trip(self, start: int, stop: int, reach: tuple[int, int], spacing: int) -> None:
        """Add the cost of one qubit's moves, among qubits about ``spacing`` wires apart."""
        lengths = [2**k for k in range(spacing.bit_length())] if spacing > 1 else []
        for i, j, free in ((stop, start, reach[0]), (start, stop, reach[1])):
            self._costs.append((i, j, free, 1.0))
            self._costs += [(i, j, free + length, _LONG_MOVE) for length in lengths]
