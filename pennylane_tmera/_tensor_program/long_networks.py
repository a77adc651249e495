"""Contract a network of thousands of tensors that lie along a line, in time linear in its length.

Tensors come in *groups*, such as a tensor with its conjugate, and the order is found for those.
Small contractions are chosen greedily. What they leave is searched a window at a time: the best
tree of a window says which part to contract now, and the window then moves on.
"""

import math
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from cotengra.pathfinders.path_basic import optimize_greedy

from .graph import Graph, Labelled
from .intervals import Tree, search
from .ordering import WRITE, contract_network

#: Results of up to 2 to this power entries are cheap in any order.
_SMALL_BITS = 14
#: The pieces in a window.
_WINDOW = 64
#: A network with no more groups and tensors than this is searched tensor by tensor.
_FEW_GROUPS, _FEW_TENSORS = 12, 160


class TensorGroup(NamedTuple):
    """Tensors that join a contraction together, and about where they are on the line."""

    place: float
    tensors: list[Labelled]

    @property
    def legs(self) -> dict[Hashable, int]:
        """The length of each axis that no other of its tensors shares."""
        legs: dict[Hashable, int] = {}
        for node, labels, _ in self.tensors:
            for label, length in zip(labels, node.shape):
                if legs.pop(label, None) is None:
                    legs[label] = length
        return legs


def in_a_line(groups: Sequence[list[Labelled]]) -> list[TensorGroup]:
    """Put groups in a line, so that those which share a label lie close together."""
    from scipy.sparse import csr_array  # This is slow to import, and few plans need it.
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    holders: dict[Hashable, list[int]] = {}
    for number, group in enumerate(groups):
        for label in (label for tensor in group for label in tensor.labels):
            holders.setdefault(label, []).append(number)
    adjacent = np.zeros((len(groups), len(groups)), bool)
    for first, *others in holders.values():
        adjacent[first, others] = adjacent[others, first] = True
    order = reverse_cuthill_mckee(csr_array(adjacent), symmetric_mode=True)
    return [TensorGroup(place, groups[number]) for place, number in enumerate(order)]


def contract_groups(
    graph: Graph, groups: Sequence[TensorGroup], small_bits: int = _SMALL_BITS
) -> Labelled:
    """Contract all tensors over every label that two of them share.

    Results of up to 2 to the power ``small_bits`` entries are ordered greedily.
    """

    def contract(tree: Tree) -> TensorGroup:
        return pieces[tree] if isinstance(tree, int) else _joined(graph, *map(contract, tree))

    tensors = [tensor for group in groups for tensor in group.tensors]
    if len(groups) <= _FEW_GROUPS and len(tensors) <= _FEW_TENSORS:
        return contract_network(graph, tensors)
    pieces = sorted(_small_pieces(graph, groups, small_bits), key=lambda group: group.place)
    while len(pieces) > 1:
        legs = [piece.legs for piece in pieces[:_WINDOW]]
        shared = np.array([[_bits(a, a.keys() & b.keys()) for b in legs] for a in legs])
        tree = search(shared - np.diag(shared.diagonal()), shared.diagonal(), WRITE)
        tree = _first_part(tree) if len(pieces) > _WINDOW else tree
        done = set(_members(tree))
        pieces = [contract(tree), *(piece for k, piece in enumerate(pieces) if k not in done)]
    return contract_network(graph, pieces[0].tensors)


def _small_pieces(
    graph: Graph, groups: Sequence[TensorGroup], small_bits: int
) -> list[TensorGroup]:
    """Follow a greedy order for as long as its results are small."""
    numbers: dict[Hashable, int] = {}
    legs = [{numbers.setdefault(x, len(numbers)): n for x, n in g.legs.items()} for g in groups]
    sizes = {name: length for group_legs in legs for name, length in group_legs.items()}
    ends = np.bincount([name for group_legs in legs for name in group_legs], minlength=1)
    output = np.flatnonzero(ends == 1).tolist()
    path = optimize_greedy(list(map(tuple, legs)), output, sizes, 0.3, simplify=False, use_ssa=True)
    pieces = dict(enumerate(groups))
    for number, pair in enumerate(path, start=len(groups)):
        if len(pair) == 2 and all(k in pieces for k in pair):
            first, second = (pieces[k].legs for k in pair)
            if _bits(first | second, first.keys() ^ second.keys()) <= small_bits:
                pieces[number] = _joined(graph, *map(pieces.pop, pair))
    return list(pieces.values())


def _joined(graph: Graph, *groups: TensorGroup) -> TensorGroup:
    tensors = [tensor for group in groups for tensor in group.tensors]
    place = sum(group.place for group in groups) / len(groups)
    return TensorGroup(place, [contract_network(graph, tensors)])


def _first_part(tree: Tree) -> Tree:
    """Return a branch with the first piece and up to half the window. The rest may yet change."""
    while not isinstance(tree, int) and len(list(_members(tree))) > _WINDOW // 2:
        if isinstance(branch := min(tree, key=lambda branch: min(_members(branch))), int):
            break
        tree = branch
    return tree


def _members(tree: Tree) -> Iterator[int]:
    if isinstance(tree, int):
        yield tree
    else:
        for branch in tree:
            yield from _members(branch)


def _bits(lengths: dict[Hashable, int], labels: set[Hashable]) -> float:
    return math.log2(math.prod(lengths[label] for label in labels))
