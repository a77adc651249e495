"""Which pairs of a tensor's qubits its gates couple."""

import itertools
import random
from collections.abc import Iterator
from typing import NamedTuple

from ..geometry.network import Sites

Pair = tuple[int, int]
PATTERNS = ("brick-wall", "all-to-all", "random")


class Trotter(NamedTuple):
    """The rule that turns a tensor into two-qubit gates.

    Attributes:
        steps: The number of Trotter steps.
        pairs: One of ``PATTERNS``, or the pairs of one step.
        seed: The seed of random pairs.
        universal: Whether one gate reaches all of U(4), so that two qubits need no more.
        backwards: Whether each step of a brick wall runs from its last gate to its first.
    """

    steps: int
    pairs: str | tuple[Pair, ...]
    seed: int
    universal: bool
    backwards: bool = False

    def gates(self, sites: Sites, per_site: int) -> tuple[Pair, ...]:
        """Return the qubits of each gate of a tensor. More steps only add gates at the end."""
        qubits = len(sites) * per_site
        if qubits == 2:
            return ((0, 1),) * (1 if self.universal else self.steps)
        if self.pairs == "random":
            return tuple(_random_rows(qubits, 2 * self.steps, self.seed))
        if self.pairs == "all-to-all":
            step = sorted(itertools.combinations(range(qubits), 2), key=lambda p: sum(p) % qubits)
        elif isinstance(self.pairs, str):
            step = list(_brick_wall(sites, per_site))[:: -1 if self.backwards else 1]
        elif not (step := [pair for pair in self.pairs if max(pair) < qubits]):
            raise ValueError(
                f"pairs leaves the tensors of {qubits} qubits without a gate. Add a pair of qubits "
                f"below {qubits}."
            )
        return tuple(step) * self.steps


def _brick_wall(sites: Sites, per_site: int) -> Iterator[Pair]:
    """Yield one step: the odd and then the even bonds, along each axis in turn.

    The qubits of a site lie along the last axis, which comes first. Sites that form no box are
    put in a line.
    """
    axes = [sorted(set(axis)) for axis in zip(*sites)]
    places = [[axis.index(x) for x, axis in zip(site, axes)] for site in sites]
    if len(list(itertools.product(*axes))) > len(sites):
        places = [[i] for i in range(len(sites))]
    points = [(*rest, last * per_site + k) for *rest, last in places for k in range(per_site)]
    index = {point: qubit for qubit, point in enumerate(points)}
    for axis, parity in itertools.product(reversed(range(len(points[0]))), (0, 1)):
        for point, qubit in index.items():
            neighbour = (*point[:axis], point[axis] + 1, *point[axis + 1 :])
            if point[axis] % 2 == parity and neighbour in index:
                yield qubit, index[neighbour]


def _random_rows(qubits: int, rows: int, seed: int) -> Iterator[Pair]:
    """Yield rows of disjoint random pairs.

    Saved weights rely on these, and Python promises the same ``random()`` in every release.
    """
    rng = random.Random(seed)
    for _ in range(rows):
        order = sorted(range(qubits), key=lambda _: rng.random())
        yield from zip(order[::2], order[1::2])
