"""One fixed circuit for the mean over all positions: the Stinespring dilation of Appendix B.

The register holds a *window*, a box of sites. One layer applies the tensors of all its maps to
the window above, closed into a small ring. Auxiliary qubits then hold the offset of the window
below, and controlled SWAPs move that window to the front. No gate with weights is controlled.

Where a unit cell has several coarse sites, it matters at which of them the window starts. That
is the flag of Eq. (B7): the low bit of the offset from the layer above. The flag rotates
the window on its ring, and it sets the odds of each offset. The odds are those of the transition
chain run backwards: the flags are equally likely at the bottom only, since in the modified binary
network three of four bonds descend from an even one.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._limits import LimitError
from ..ansatz.layout import Layout
from ..ansatz.steps import Qubits, Step
from ..geometry.cones import Block, Transition, cone
from ..geometry.network import Network, Site, Sites, Size, grid, moved, shift
from .blueprint import Blueprint, Builder

_WIDEST_WINDOW = 64

_Controls = tuple[tuple[int, int], ...]
#: The values that the qubits of a flag can have, each with the flag that it stands for.
_Flag = list[tuple[_Controls, int]]


class _Axis(NamedTuple):
    """What one layer does along one axis.

    Attributes:
        below: The extent of the window below.
        above: The extent of the window above.
        ring: The coarse sites of the ring.
        first: The position of the window below at offset 0.
        odds: The probability of each flag above and each offset.
        starts: The probability of each position of the window above, up to a period.
    """

    below: int
    above: int
    ring: int
    first: int
    odds: np.ndarray
    starts: np.ndarray

    @property
    def bits(self) -> int:
        return (self.odds.shape[1] - 1).bit_length()


class Dilation(NamedTuple):
    """The circuit, the sites on its outputs, and the most auxiliary qubits of any layer."""

    circuit: Blueprint
    sites: Sites
    auxiliary_qubits: int


def in_window(sites: Sites, size: Size, stride: int = 1) -> Sites:
    """Shift sites by whole strides into the window, which starts at the origin."""
    corner = tuple(min(axis) % stride - min(axis) for axis in zip(*sites))
    return moved(sites, corner, size)


@lru_cache(maxsize=16)
def dilation(layout: Layout, blocks: tuple[Block, ...], reset: bool) -> Dilation:
    """Return the circuit that prepares the mean state of the sites of all these blocks."""
    stack = layout.stack
    sites = tuple(sorted({s for b in blocks for s in in_window(b.sites, stack.size, b.average)}))
    extents = tuple(max(axis) + 1 for axis in zip(*sites))
    if math.prod(extents) > _WIDEST_WINDOW:
        raise LimitError(
            f"the auxiliary circuit holds all {math.prod(extents)} sites that the terms span, and "
            f"serves up to {_WIDEST_WINDOW}"
        )
    starts = [np.eye(int(blocks[0].average))[0]] * len(extents)
    layers = []
    for layer in range(1, stack.layers + 1):
        axes = [
            _axis(stack.network, extents, i, starts[i], stack.level(layer))
            for i in range(len(extents))
        ]
        layers.append(axes)
        extents, starts = tuple(a.above for a in axes), [a.starts for a in axes]

    builder = Builder(layout)
    window: dict[Site, Qubits] = {}
    held: list[_Flag | None] = [None] * len(extents)
    for layer in range(stack.layers, 0, -1):
        window, held = _descend(builder, layer, layers[layer - 1], window, held)
    circuit = builder.finish((qubit for site in sites for qubit in window[site]), reset)
    return Dilation(circuit, sites, max(sum(axis.bits for axis in axes) for axes in layers))


def _axis(network: Network, extents: Site, i: int, chances: np.ndarray, size: Size) -> _Axis:
    """Find where each position of the window along axis i comes from, given their chances."""
    period, span = network.period, max(network.period, len(chances))
    if span % period or span % len(chances):
        raise LimitError("the auxiliary circuit cannot follow this unit cell through this network")
    chances = np.resize(chances, span) * len(chances) / span
    parents: dict[int, set[int]] = {}
    for offset in grid((network.period,) * len(extents)):
        tensors = cone(network, [shift(site, offset) for site in grid(extents)])
        parents.setdefault(offset[i], set()).update(t.coarse[i] for t in tensors if t.coarse)
    above = max(max(sites) - min(sites) + 1 for sites in parents.values())
    ring = network.cell * math.ceil(above / network.cell)
    if size is not None:
        above, ring = min(above, size[i]), min(ring, size[i])
    # Move each position by whole cells until its window above starts in the first one.
    starts = {p - min(c) // network.cell * network.period: min(c) for p, c in parents.items()}
    odds = np.zeros((network.cell, max(starts) - min(starts) + 1))
    for position, parent in starts.items():
        odds[parent % network.cell, position - min(starts)] = chances[
            position % period :: period
        ].sum()
    sources = [min(parents[p % period]) + p // period * network.cell for p in range(span)]
    coarse = span // network.scale
    return _Axis(
        extents[i],
        above,
        ring,
        min(starts),
        odds,
        np.bincount(np.mod(sources, coarse), chances, coarse),
    )


def _descend(
    builder: Builder,
    layer: int,
    axes: Sequence[_Axis],
    window: dict[Site, Qubits],
    flags: Sequence[_Flag | None],
) -> tuple[dict[Site, Qubits], list[_Flag | None]]:
    """Add one layer, and return the window below it with its flags."""
    network, width = builder.layout.stack.network, builder.layout.qubits[layer]
    coarse = {s: window.get(s) or builder.fresh(width) for s in grid(tuple(a.ring for a in axes))}
    for i, (axis, flag) in enumerate(zip(axes, flags)):
        for controls, value in flag or ():
            sources = [(k - value) % axis.ring for k in range(axis.ring)]
            _permute(builder, coarse, i, sources, controls)

    size = tuple(axis.ring * network.scale for axis in axes)
    lengths = tuple(min(n, a.odds.shape[1] - 1 + a.below) for a, n in zip(axes, size))
    sites = tuple(shift(site, tuple(a.first for a in axes), size) for site in grid(lengths))
    tensors = cone(network, sites, size)
    inputs = tuple(t.coarse for t in tensors if t.coarse is not None)
    transition = Transition(sites, tensors, inputs, Block(inputs, True))
    fine = dict(zip(grid(lengths), builder.descend(layer, transition, [coarse[s] for s in inputs])))

    below: list[_Flag | None] = []
    for i, (axis, flag) in enumerate(zip(axes, flags)):
        bits = builder.fresh(axis.bits)
        if flag and network.cell > 1:
            for controls, value in flag:
                builder.steps.extend(_prepare(axis.odds[value], bits, controls))
        else:
            builder.steps.extend(_prepare(axis.odds.sum(axis=0), bits, ()))
        for power, bit in zip(reversed(range(axis.bits)), bits):
            needed = range(min(lengths[i], axis.below + 2**power - 1))
            sources = [s for k in needed if (s := (k + 2**power) % size[i]) < lengths[i]]
            _permute(builder, fine, i, sources, ((bit, 1),))
        below.append(_flag(bits, axis.first, network.cell))
    return {site: fine[site] for site in grid(tuple(a.below for a in axes))}, below


def _flag(bits: Qubits, first: int, cell: int) -> _Flag:
    """Read the flag from an offset: from its low bits alone, if the cell is a power of two."""
    if cell & (cell - 1) == 0:
        bits = bits[len(bits) - (cell - 1).bit_length() :]
    patterns = itertools.product((0, 1), repeat=len(bits))
    return [(tuple(zip(bits, p)), (first + offset) % cell) for offset, p in enumerate(patterns)]


def _prepare(odds: np.ndarray, bits: Qubits, controls: _Controls) -> Iterator[Step]:
    """Yield rotations that give a number these odds, from its most significant bit down."""
    padded = np.zeros(2 ** len(bits))
    padded[: len(odds)] = odds
    for k, bit in enumerate(bits):
        halves = np.sqrt(padded.reshape(2**k, 2, -1).sum(axis=2))
        angles = {
            prefix: 2 * math.atan2(one, zero)
            for prefix, (zero, one) in zip(itertools.product((0, 1), repeat=k), halves)
            if zero or one
        }
        if len(set(angles.values())) == 1:
            angles = {(): angles.popitem()[1]}
        for prefix, angle in angles.items():
            if angle:
                yield Step("RY", (bit,), angle, (*controls, *zip(bits, prefix)))


def _permute(
    builder: Builder, box: dict[Site, Qubits], i: int, sources: Sequence[int], controls: _Controls
) -> None:
    """Under the controls, bring the slice ``sources[k]`` along axis i to place k."""
    order = sorted({site[i] for site in box})
    for place, source in enumerate(sources):
        if (other := order.index(source)) != place:
            order[place], order[other] = source, order[place]
            for site in box:
                if site[i] == place:
                    pairs = zip(box[site], box[(*site[:i], other, *site[i + 1 :])])
                    builder.steps.extend(Step("SWAP", pair, None, controls) for pair in pairs)
