"""The tensors that entangle a block with the rest of the lattice.

A tensor whose outputs all lie on one side only changes the basis there, and drops out. Its inputs
then lie on that side. What is left stands above the boundary, a few tensors in each layer.

    level 1     x       i       i       x          i: inside      x: reaches both sides
    level 0   .   i   i   i   i   i   i   .        .: outside
"""

import itertools
import math
from collections.abc import Iterable
from typing import NamedTuple

from .cones import Stack, lasting_width, spread
from .network import Site, Sites, Tensor


class Crossed(NamedTuple):
    """A tensor that reaches both sides, with the numbers of its legs: its outputs, then inputs."""

    layer: int
    tensor: Tensor
    legs: tuple[int, ...]


class Boundary(NamedTuple):
    """A network with the Schmidt values of the whole state.

    Attributes:
        tensors: Its tensors, from the bottom up.
        inside: The open legs on the side of the block. All others are outside.
        split: The leg of each physical site that belongs to both sides.
        top: The sites on which the steady state of a repeated layer enters.
        entering: Their legs.
    """

    tensors: list[Crossed]
    inside: set[int]
    split: dict[Site, int]
    top: Sites
    entering: tuple[int, ...]


def boundary(
    stack: Stack, whole: Iterable[Site], partly: Iterable[Site], onward: int | None = None
) -> Boundary:
    """Return the boundary of a block.

    Args:
        stack: The geometry.
        whole: The sites that the block holds.
        partly: Those of which it holds some qubits.
        onward: On an infinite chain whose layers end, the site from which on it holds all others.
    """
    numbers, within = itertools.count(), set(whole)
    split = dict(zip(partly, numbers))
    both, tensors, inside = dict(split), [], set[int]()
    for level in itertools.count():
        if level >= stack.layers and (not stack.repeating or _settled(stack, within, both)):
            break
        layer = min(level + 1, stack.layers)
        last = layer == stack.layers and not stack.repeating
        within_above, both_above = set[Site](), dict[Site, int]()
        far: float = math.inf
        if onward is not None:
            # No tensor that reaches both sides acts this far in. The sites somewhat beyond are
            # listed too, so that every coarse site before the next ``onward`` is visited.
            margin = 2 * spread(stack.network)
            far = middle = onward + margin
            within.update((x,) for x in range(onward, middle + margin))
            cone = stack.layer(layer).cone([(middle,)])
            onward = min(tensor.coarse[0] for tensor in cone if tensor.coarse)
        for tensor in reversed(stack.layer(level + 1).cone({*within, *both})):
            if all(site in within or site[0] >= far for site in tensor.sites):
                within_above |= {tensor.coarse} if tensor.coarse else set()
                continue
            legs = [both.pop(site) if site in both else next(numbers) for site in tensor.sites]
            inside.update(leg for leg, site in zip(legs, tensor.sites) if site in within)
            within.difference_update(tensor.sites)
            if tensor.coarse is None:
                both.update(zip(tensor.sites, numbers))
                legs += [both[site] for site in tensor.sites]
            elif not last:
                legs.append(both_above.setdefault(tensor.coarse, next(numbers)))
            tensors.append(Crossed(layer, tensor, tuple(legs)))
        within, both = within_above, both_above
    top = tuple(sorted(both))
    return Boundary(tensors, inside, split, top, tuple(both[site] for site in top))


def _settled(stack: Stack, within: set[Site], both: dict[Site, int]) -> bool:
    return not within and len(both) <= lasting_width(stack.network)
