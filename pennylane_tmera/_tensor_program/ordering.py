"""The order in which to contract a network, found once for each structure.

Up to 8 tensors, the order is cotengra's exact one. Beyond that ``intervals`` finds it, since
planning is part of a short solve and must be fast. On the maps of the named networks with up to 11
tensors, its orders cost no more than the exact ones. That search is cubic in the tensors, so beyond
60 of them, or 160 gates, ``long_networks`` orders them in groups.
"""

import math
from collections.abc import Hashable, Sequence
from functools import lru_cache

import numpy as np
from cotengra.pathfinders.path_basic import optimize_optimal

from .graph import Graph, Labelled
from .intervals import Tree, search

#: Writing one element takes about as long as this many multiplications.
WRITE = 32
#: Networks of more tensors than this get a seeded heuristic instead of cotengra's exact search.
_EXHAUSTIVE = 8


def contract_network(graph: Graph, tensors: Sequence[Labelled]) -> Labelled:
    """Contract tensors over every label that two of them share."""

    def contract(tree: Tree) -> Labelled:
        return tensors[tree] if isinstance(tree, int) else graph.contract(*map(contract, tree))

    names: dict[Hashable, int] = {}
    inputs = tuple(tuple(names.setdefault(x, len(names)) for x in t.labels) for t in tensors)
    return contract(_order(inputs, tuple(tensor.node.shape for tensor in tensors)))


@lru_cache(maxsize=1 << 12)
def _order(inputs: tuple[tuple[int, ...], ...], shapes: tuple[tuple[int, ...], ...]) -> Tree:
    if len(inputs) <= 2:
        return (0, 1) if len(inputs) == 2 else 0
    sizes = {name: n for names, shape in zip(inputs, shapes) for name, n in zip(names, shape)}
    holds = np.array([[name in names for name in sizes] for names in inputs])
    if len(inputs) > _EXHAUSTIVE:
        shared = holds * [math.log2(n) for n in sizes.values()] @ holds.T
        return search(shared - np.diag(shared.diagonal()), shared.diagonal(), WRITE)
    output = tuple(name for name, count in zip(sizes, holds.sum(axis=0)) if count == 1)
    trees: list[Tree] = list(range(len(inputs)))
    for first, second in optimize_optimal(
        inputs, output, sizes, minimize=f"combo-{WRITE}", simplify=False, use_ssa=True
    ):
        trees.append((trees[first], trees[second]))
    return trees[-1]
