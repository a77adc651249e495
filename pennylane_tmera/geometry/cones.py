"""Causal cones, and the chain of transition maps that averages over their positions.

Two sets of sites are the same *class* if a symmetry of the state shifts one onto the other. A
class is written as its first member, with the sites sorted.
"""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from .layers import Layer, tiled_layer
from .network import Network, Site, Sites, Size, Tensor, grid, moved, shift
from .outline import Outline


class Block(NamedTuple):
    """Some sites of one level, in the order of the legs of their state.

    With ``average``, the state is the mean over the translates by multiples of that stride, so
    ``True`` takes them all. The stride counts sites for a block that is asked for, and unit cells
    of the layer below for a class.

    With a ``string``, the other sites are not just traced out: each qubit of the string's sites is
    first multiplied by Z. A term on the block then stands for that term times the string.
    """

    sites: Sites
    average: int
    string: Sites = ()

    def measured(self) -> "Block":
        """Return the block that a circuit must prepare, which ends with the string's sites."""
        return Block(self.sites + self.string, self.average)


class Stack(NamedTuple):
    """The layers of a state, and their lattice.

    Attributes:
        network: The unit cell of each layer.
        layers: Their number.
        size: The extents of the lattice, or ``None`` if it is infinite.
        homogeneous: Whether the state repeats under translations. That takes shared weights, and
            layers that tile the lattice.
        repeating: Whether the last layer repeats for ever.
        outline: The lattice that the layers are cut to, unless they tile it.
        shared: Whether the tensors of one kind share their weights in such layers.
    """

    network: Network
    layers: int
    size: Size = None
    homogeneous: bool = True
    repeating: bool = False
    outline: Outline | None = None
    shared: bool = False

    @property
    def reach(self) -> int:
        """A bound on the extent of the sites that a tensor can influence, if no layer repeats."""
        layers = (self.network.scale**level for level in range(self.layers))
        return 1 + (spread(self.network) - 1) * sum(layers)

    @property
    def short_sites(self) -> dict[Site, int]:
        """The qubits of the physical sites that have fewer than the others. A vacancy has none."""
        return dict(self.outline.short_sites) if self.outline else {}

    def level(self, level: int) -> Size:
        """Return the size of the lattice above that many layers."""
        if self.outline and level:
            return self.layer(level).size_above
        return self.network.coarsen(self.size, level)

    def layer(self, number: int) -> Layer:
        """Return a layer, counted from 1 at the bottom."""
        if self.outline:
            return self.outline.layers(number)[-1]
        return tiled_layer(self.network, self.level(number - 1))

    def pattern(self, number: int) -> Layer:
        """Return the part of a layer that repeats: a unit cell if it is homogeneous, else all."""
        if self.homogeneous:
            return tiled_layer(self.network, (self.network.period,) * self.network.dimension)
        return self.layer(number)

    def repeats(self, number: int) -> int:
        """Return how often a layer of a finite lattice holds its ``pattern``."""
        extents = zip(self.level(number - 1) or (), self.pattern(number).size or ())
        return math.prod(whole // part for whole, part in extents)

    def stride(self, stride: int) -> int:
        """Return the least stride whose translates give a homogeneous state the same mean."""
        return math.gcd(stride, self.network.repeat(stride if self.repeating else self.layers))

    def period(self, level: int, average: int) -> int | None:
        """Return the shift that leaves the states of a level's blocks as they are, if one does."""
        if average:
            return self.network.cell * average
        if self.homogeneous and not self.repeating:
            return self.network.repeat(self.layers - level)
        return None


@dataclass(frozen=True)
class Transition:
    """The map from the state of some coarse sites to the state of ``sites``.

    Attributes:
        sites: The sites that stay in the cone, in the order of the legs of their state.
        tensors: The tensors of the cone, in an order in which they can be applied.
        inputs: The coarse sites, in the order of the legs of the state of ``source``.
        source: The class of ``inputs``.
        string: The sites that leave the cone with a Z on each qubit.
        passed: The isometries that only pass a string up, and are not contracted.
    """

    sites: Sites
    tensors: tuple[Tensor, ...]
    inputs: Sites
    source: Block
    string: Sites = ()
    passed: tuple[Tensor, ...] = ()


#: For each class, the equally likely transitions that end in it.
Stage = dict[Block, tuple[Transition, ...]]
#: Stage τ belongs to layer τ. Stage 0 has no tensors: it places the sets that were asked for.
Chain = tuple[Stage, ...]


def cone(network: Network, sites: Iterable[Site], size: Size = None) -> tuple[Tensor, ...]:
    """Return the tensors that can influence ``sites`` in a layer that tiles its lattice."""
    return tiled_layer(network, size).cone(sites)


def classify(sites: Iterable[Site], period: int | None, size: Size) -> tuple[Sites, Sites]:
    """Return the class of a set under shifts by ``period``, and the set in the class's order."""
    sites = list(sites)
    anchors = [{-(x // period) * period if period else 0 for x in axis} for axis in zip(*sites)]
    if size is None:
        anchors = [{max(axis)} for axis in anchors]
    candidates = (
        tuple(zip(*sorted((shift(site, offset, size), site) for site in sites)))
        for offset in itertools.product(*anchors)
    )
    representative, ordered = min(candidates)
    return representative, ordered


@lru_cache(maxsize=1 << 14)
def transition(layer: Layer, block: Block, period: int | None) -> Transition:
    """Return the transition that ends in a block, from classes under shifts by ``period``.

    The block's ``average`` is that of its source.
    """
    tensors = layer.cone(block.sites)
    coarse = (t.coarse for t in tensors if t.coarse is not None)
    source, inputs = classify(coarse, period, layer.size_above)
    return Transition(block.sites, tensors, inputs, Block(source, block.average))


def string_transition(layer: Layer, block: Block, keeps_parity: bool) -> Transition:
    """Return the transition that ends in a block with a string.

    A tensor that keeps the parity commutes with a string on all its sites. So only the ends of the
    string need a cone, and its inside passes up to the coarse sites.
    """
    passing = set(block.string) if keeps_parity else set()
    reached = {*block.sites, *block.string}
    tensors, passed = [], []
    for tensor in reversed(layer.cone(reached)):
        if passing.issuperset(tensor.sites):
            passed.append(tensor)
        elif not reached.isdisjoint(tensor.sites):
            tensors.append(tensor)
            reached.update(tensor.sites)
            passing.difference_update(tensor.sites)
    isometries = tuple(tensor for tensor in passed if tensor.coarse is not None)
    inputs = tuple(sorted(tensor.coarse for tensor in tensors if tensor.coarse is not None))
    source = Block(inputs, 0, tuple(sorted(tensor.coarse or () for tensor in isometries)))
    ends = tuple(site for site in block.string if site not in passing)
    return Transition(block.sites, tuple(tensors[::-1]), inputs, source, ends, isometries)


def next_stage(
    stack: Stack, layer: int, classes: Iterable[Block], keeps_parity: bool = False
) -> Stage:
    """Return the transitions of a layer that end in these classes.

    A mean over all translates has b placements under the layer (the paper's Appendix B).
    """
    geometry = stack.layer(layer)

    def transitions(block: Block) -> tuple[Transition, ...]:
        if block.string:
            return (string_transition(geometry, block, keeps_parity),)
        offsets, above = placements(stack.network, layer, block.average)
        period = stack.period(layer, above)
        placed = (Block(moved(block.sites, offset, geometry.size), above) for offset in offsets)
        return tuple(transition(geometry, moved_block, period) for moved_block in placed)

    return {block: transitions(block) for block in classes}


@lru_cache(maxsize=256)
def placements(network: Network, layer: int, average: int) -> tuple[Sites, int]:
    """Split a mean over translates into offsets under a layer, and the ``average`` above it.

    Layer 0 has no tensors: it splits the mean that is asked for into means by whole unit cells.
    """
    if not average:
        return grid((1,) * network.dimension), 0
    factor, unit = (network.scale, network.cell) if layer else (network.cell, 1)
    common = math.gcd(average, factor)
    return grid((factor // common,) * network.dimension, average * unit), average // common


@lru_cache(maxsize=64)
def lasting_width(network: Network) -> int:
    """Return the most sites that the cone of a block can keep, however many layers it passes."""
    side, stack = 2 * spread(network), Stack(network, 1)
    blocks = [Block(grid((side,) * network.dimension), 1)]
    for _ in range(side.bit_length() + 2):
        blocks = sources(next_stage(stack, 1, blocks))
    return max(len(block.sites) for block in blocks)


def spread(network: Network) -> int:
    """Return the extent of the sites that a coarse site can influence through one layer."""
    outputs = [
        x - network.scale * c
        for tensor in network.tensors
        for site in tensor.sites
        for x, c in zip(site, tensor.coarse or ())
    ]
    widths = (max(max(xs) - min(xs) for xs in zip(*sites)) for sites in network.disentanglers)
    return max(outputs) - min(outputs) + 1 + 2 * sum(widths)


def sources(stage: Stage) -> list[Block]:
    """Return the classes from which a stage starts."""
    return sorted({t.source for transitions in stage.values() for t in transitions})


def closed_stage(stack: Stack, classes: Iterable[Block]) -> Stage:
    """Return the last layer's transitions into these classes, and into all that they come from."""
    stage: Stage = {}
    while classes:
        stage |= next_stage(stack, stack.layers, classes)
        classes = [block for block in sources(stage) if block not in stage]
    return stage


@lru_cache(maxsize=32)
def transition_chain(stack: Stack, blocks: tuple[Block, ...], keeps_parity: bool = False) -> Chain:
    """Follow blocks of physical sites to the top. Strings pass tensors that keep the parity."""

    def place(block: Block) -> Iterator[Transition]:
        if block.string:
            yield Transition(block.sites, (), block.sites, block)
            return
        offsets, above = placements(stack.network, 0, block.average)
        for sites in (moved(block.sites, offset, stack.size) for offset in offsets):
            source, inputs = classify(sites, stack.period(0, above), stack.size)
            yield Transition(sites, (), inputs, Block(source, above))

    stages = [{block: tuple(place(block)) for block in blocks}]
    for layer in range(1, stack.layers + 1):
        stages.append(next_stage(stack, layer, sources(stages[-1]), keeps_parity))
    return tuple(stages)
