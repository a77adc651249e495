"""Split the cone of a product under one layer into parts that share no tensor."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...geometry.layers import Layer
from ...geometry.network import Site, Tensor
from .products import Factor


class Cluster(NamedTuple):
    """Some factors, and the tensors that take them up."""

    tensors: list[Tensor]
    factors: list[Factor]


def clusters(
    layer: Layer, factors: Sequence[Factor], conserved: np.ndarray | None
) -> tuple[list[Cluster], list[Tensor]]:
    """Return the clusters, and the isometries that only pass a conserved factor on.

    A tensor commutes with the ``conserved`` factor if that is on all its sites. So the inside of
    such a string stays a product, and only its ends cost anything.
    """
    by_number = {k: Cluster([], [factor]) for k, factor in enumerate(factors)}
    owners: dict[Site, int] = {site: k for k, f in enumerate(factors) for site in f.sites}
    passing = {f.sites[0] for f in factors if f.operator is conserved}
    parents, passed = list(range(len(factors))), []

    def root(k: int) -> int:
        while parents[k] != k:
            k = parents[k]
        return k

    for tensor in reversed(layer.cone(owners)):
        if passing.issuperset(tensor.sites):
            passed += [tensor] * (tensor.coarse is not None)
        elif met := {root(owners[site]) for site in tensor.sites if site in owners}:
            largest = max(sorted(met), key=lambda k: len(by_number[k].factors))
            for k in met - {largest}:
                parents[k], other = largest, by_number.pop(k)
                by_number[largest].tensors.extend(other.tensors)
                by_number[largest].factors.extend(other.factors)
            by_number[largest].tensors.append(tensor)
            owners.update(dict.fromkeys(tensor.sites, largest))
            passing.difference_update(tensor.sites)
    ordered = (
        Cluster(sorted(t), sorted(f, key=lambda f: min(f.sites))) for t, f in by_number.values()
    )
    return [cluster for cluster in ordered if cluster.tensors], passed
