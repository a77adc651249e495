"""Which circuits to try at a budget, with the most promising first."""

import itertools
from collections.abc import Iterator
from typing import Literal, NamedTuple

from ..search.kinds import GateKind
from .goal import Goal
from .shapes import ODD, STAIRCASE, Shape, Shapes

#: The new starts that the best shape gets each time that a budget is tried again.
_RESTARTS = 3
#: The most rows of the upper layers at first. Each more makes an iteration several times slower.
_USUAL_ROWS = 3


class Proposal(NamedTuple):
    """A circuit, and its start: from the best guess, far from that, or from the best state."""

    shape: Shape
    gates: int
    start: Literal["cold", "far", "warm"] = "cold"


def proposals(
    goal: Goal, shapes: Shapes, max_cnots: int, best: Shape | None, is_repeat: bool
) -> Iterator[Proposal]:
    """Yield circuits that use up a budget.

    Args:
        goal: What they are for.
        shapes: Builds them.
        max_cnots: The budget.
        best: The best shape so far.
        is_repeat: Whether this budget has been tried already.
    """
    # The gates of the best shape come first.
    kinds = sorted(goal.kinds, key=lambda kind: not best or kind != best.kind)
    if 2 * max_cnots <= shapes.qubits:  # Here complex gates cost no more than real ones.
        general = [kind for kind in kinds if not kind.symmetry.group]
        kinds += [kind._replace(real=False) for kind in general if kind.real]
    standard = (_standard(goal, shapes, kind, max_cnots) for kind in kinds)
    in_turn = itertools.chain.from_iterable(itertools.zip_longest(*standard))
    if not is_repeat:
        yield from filter(None, itertools.islice(in_turn, 2 * len(kinds)))
    if best and (gates := shapes.fill(best, max_cnots)) is not None:
        if is_repeat:
            yield from _filled(shapes, _neighbours(best, shapes), max_cnots)
            yield from [Proposal(best, gates, "far")] * _RESTARTS
        elif not shapes.circuit(best, gates).products:
            yield Proposal(best, gates, "warm")
    yield from filter(None, in_turn)


def _standard(goal: Goal, shapes: Shapes, kind: GateKind, max_cnots: int) -> Iterator[Proposal]:
    """Yield the deepest MERAs with about equal rows in all layers, and the shapes of one layer."""
    # A row in every layer makes about one gate for each qubit.
    equal_rows = max(1, max_cnots // (kind.price * shapes.qubits))
    rows = min(equal_rows, _USUAL_ROWS)
    yield from _deepest(shapes, kind, rows, max_cnots)
    yield from _filled(shapes, [Shape(kind)], max_cnots)
    if goal.allows_staircase and not kind.has_singlets:
        yield from _filled(shapes, [Shape(kind, first=STAIRCASE)], max_cnots)
    if rows != 2:
        yield from _deepest(shapes, kind, 2, max_cnots)
    if max_cnots == 0 and not kind.symmetry.group:  # The best guess is often a saddle point.
        yield from [Proposal(Shape(kind), 0, "far")] * _RESTARTS
    elif 0 < max_cnots <= 2 * shapes.qubits and not kind.has_singlets:
        yield from _filled(shapes, [Shape(kind, first=ODD)], max_cnots)


def _deepest(shapes: Shapes, kind: GateKind, rows: int, max_cnots: int) -> Iterator[Proposal]:
    """Yield the MERA with the most layers that the budget allows, if it allows two."""
    options = [Shape(kind, layers, rows) for layers in range(shapes.most_layers(kind), 1, -1)]
    return itertools.islice(_filled(shapes, options, max_cnots), 1)


def _neighbours(shape: Shape, shapes: Shapes) -> list[Shape]:
    """Return the shapes with a layer or a row more or less."""
    kind, layers, rows, _ = shape
    if layers == 1:
        steps = [(2, 2), (2, 3)]
    else:
        steps = [(layers - 1, rows), (layers, rows + 1), (layers, rows - 1), (layers + 1, rows)]
        steps += [(layers - 1, rows + 1)]
    most = shapes.most_layers(kind)
    return [Shape(kind, count, each) for count, each in steps if 1 < count <= most and each]


def _filled(shapes: Shapes, options: list[Shape], max_cnots: int) -> Iterator[Proposal]:
    for shape in options:
        if (gates := shapes.fill(shape, max_cnots)) is not None:
            yield Proposal(shape, gates)
