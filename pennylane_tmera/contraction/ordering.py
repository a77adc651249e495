"""The order in which to contract a network, found by cotengra and remembered."""

from collections.abc import Hashable, Sequence
from functools import lru_cache

import cotengra
from cotengra.pathfinders.path_basic import optimize_optimal, optimize_random_greedy_track_flops

from .graph import Graph, Labelled

#: Writing one element takes about as long as this many multiplications.
_OBJECTIVE = "combo-16"
#: Networks of more tensors than this get a seeded heuristic instead of the exact search.
_EXHAUSTIVE = 11


def contract_network(graph: Graph, tensors: Sequence[Labelled]) -> Labelled:
    """Contract tensors over every label that two of them share."""
    names: dict[Hashable, str] = {}
    inputs = tuple(
        tuple(names.setdefault(label, cotengra.get_symbol(len(names))) for label in tensor.labels)
        for tensor in tensors
    )
    results = list(tensors)
    for first, second in _order(inputs, tuple(tensor.node.shape for tensor in tensors)):
        results.append(graph.contract(results[first], results[second]))
    return results[-1]


@lru_cache(maxsize=1 << 12)
def _order(
    inputs: tuple[tuple[str, ...], ...], shapes: tuple[tuple[int, ...], ...]
) -> Sequence[tuple[int, int]]:
    """Return pairs to contract, where each result takes the next free number."""
    if len(inputs) <= 2:
        return [(0, 1)][: len(inputs) - 1]
    sizes = {name: n for names, shape in zip(inputs, shapes) for name, n in zip(names, shape)}
    output = tuple(name for name in sizes if sum(name in names for names in inputs) == 1)
    if len(inputs) <= _EXHAUSTIVE:
        path = optimize_optimal(
            inputs, output, sizes, minimize=_OBJECTIVE, simplify=False, use_ssa=True
        )
        return path
    path, _ = optimize_random_greedy_track_flops(
        inputs, output, sizes, ntrials=16, seed=0, use_ssa=True
    )
    tree = cotengra.ContractionTree.from_path(inputs, output, sizes, ssa_path=path)
    return tree.subtree_reconfigure(subtree_size=6, minimize=_OBJECTIVE, seed=0).get_ssa_path()
