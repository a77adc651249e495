"""Causal cones, and the chain of transition maps that averages over their positions.

Two sets of sites are the same *class* if a symmetry of the state shifts one onto the other. A
class is written as its first member, a sorted tuple of sites.
"""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from .network import Network, Site, Sites, Size, Tensor, grid, shift


@dataclass(frozen=True)
class Transition:
    """The map from the state of some coarse sites to the state of ``sites``.

    Attributes:
        sites: The sites that stay in the cone, in the order of the legs of their state.
        tensors: The tensors of the cone, in an order in which they can be applied.
        inputs: The coarse sites, in the order of the legs of the state of ``source``.
        source: The class of ``inputs``.
    """

    sites: Sites
    tensors: tuple[Tensor, ...]
    inputs: Sites
    source: Sites


#: For each class, the equally likely transitions that end in it.
Stage = dict[Sites, tuple[Transition, ...]]
#: Stage τ belongs to layer τ. Stage 0 has no tensors: it places the sets that were asked for.
Chain = tuple[Stage, ...]


def cone(
    network: Network, sites: Iterable[Site], size: Size = None, before: int | None = None
) -> tuple[Tensor, ...]:
    """Return the tensors of one layer that can influence ``sites``, in the order they act.

    With ``before``, the layer is cut off ahead of that kind of tensor.
    """
    reached = set(sites)
    found: set[Tensor] = set()
    for tensor in reversed(network.tensors[:before]):
        touching = {t for site in reached if (t := network.covering(tensor, site, size))}
        found |= touching
        reached.update(site for t in touching for site in t.sites)
    return tuple(sorted(found))


def classify(sites: Iterable[Site], period: int, size: Size) -> tuple[Sites, Sites]:
    """Return the class of a set under shifts by ``period``, and the set in the class's order."""
    sites = list(sites)
    anchors = [{-(x // period) * period for x in axis} for axis in zip(*sites)]
    if size is None:
        anchors = [{max(axis)} for axis in anchors]
    candidates = (
        tuple(zip(*sorted((shift(site, offset, size), site) for site in sites)))
        for offset in itertools.product(*anchors)
    )
    representative, ordered = min(candidates)
    return representative, ordered


@lru_cache(maxsize=1 << 14)
def transition(network: Network, sites: Sites, period: int, size: Size = None) -> Transition:
    """Return the transition that ends in ``sites``, from classes under shifts by ``period``."""
    tensors = cone(network, sites, size)
    coarse = (t.coarse for t in tensors if t.coarse is not None)
    source, inputs = classify(coarse, period, network.coarsen(size))
    return Transition(sites, tensors, inputs, source)


def transition_chain(
    network: Network, layers: int, supports: Sequence[Sites], average: bool, size: Size = None
) -> Chain:
    """Follow sets of sites to the top of the network.

    Args:
        network: The geometry of each layer.
        layers: The number of layers.
        supports: Ordered sets of physical sites.
        average: Whether to take the mean over all translates of each set. Each class then has
            b placements under the layer above (the paper's Appendix B), and otherwise one.
        size: The physical lattice.
    """

    def period(level: int) -> int:
        return network.cell if average else network.repeat(layers - level)

    def placements(sites: Sites, count: int, spacing: int, size: Size) -> list[Sites]:
        offsets = grid((count if average else 1,) * network.dimension, spacing)
        return [tuple(shift(site, offset, size) for site in sites) for offset in offsets]

    def place(sites: Sites) -> Transition:
        source, inputs = classify(sites, period(0), size)
        return Transition(sites, (), inputs, source)

    stages = [{s: tuple(map(place, placements(s, network.cell, 1, size))) for s in supports}]
    for layer in range(1, layers + 1):
        below = network.coarsen(size, layer - 1)
        classes = sorted({t.source for maps in stages[-1].values() for t in maps})
        stages.append(
            {
                sites: tuple(
                    transition(network, placed, period(layer), below)
                    for placed in placements(sites, network.scale, network.cell, below)
                )
                for sites in classes
            }
        )
    return tuple(stages)
