"""The qubits of each tensor, and the bit that each holds while all gates are the identity.

Fresh qubits start with that bit. For U(1) the bits follow from the bottom up: the lattice is in the
Néel state, and an isometry takes as its inputs some qubits that are about half 1s. The rest are
fresh. So the filling is one half, and a further layer changes nothing below it.

    level 2      0 . . 1      the inputs; the dots are fresh, here in |1⟩ and |0⟩
    level 1      0 1 0 1

A charge then flips some qubits of the top isometries, from where it can spread over the lattice.
If it is too large for them, the lattice itself starts with its 1s evenly spaced.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...geometry.cones import Stack
from ...geometry.layers import TiledLayer
from ...geometry.network import Site, Size, Tensor, shift
from .group import Symmetry


class Legs(NamedTuple):
    """One kind of tensor in one layer: the qubits on each output leg, and its input qubits."""

    widths: tuple[int, ...]
    inputs: int


class Filling(NamedTuple):
    """One kind of tensor in one layer.

    Attributes:
        inputs: The qubits of its input.
        bits: The bits of each tensor of that kind in the layer's pattern.
        pairs: The fresh qubits that enter in pairs, which only SU(2) has.
    """

    inputs: tuple[int, ...]
    bits: np.ndarray
    pairs: tuple[tuple[int, int], ...] = ()


class Level:
    """The bits of each site in a periodic box, which tiles a level of the lattice."""

    def __init__(self, size: Size) -> None:
        self._size = size
        self.bits: dict[Site, np.ndarray] = {}

    def at(self, site: Site) -> np.ndarray:
        """Return the bits of a site. It has none until they are set."""
        return self.bits.get(shift(site, (0,) * len(site), self._size), np.zeros(0, bool))

    def under(self, tensor: Tensor) -> np.ndarray:
        """Return the bits of a tensor's sites."""
        return np.concatenate([self.at(site) for site in tensor.sites])


def count_legs(stack: Stack, qubits: tuple[int, ...], symmetry: Symmetry) -> list[list[Legs]]:
    """Return the legs of each layer and kind of tensor.

    A site has the qubits of its level, unless the isometry below it is cut too short for those.
    """
    layers = []
    short = stack.short_sites
    for layer in range(1, len(qubits)):
        fine, coarse = qubits[layer - 1 : layer + 1]
        kinds, short_above = [], dict[Site, int]()
        for tensors in stack.pattern(layer).by_kind:
            widths = tuple(short.get(site, fine) for site in tensors[0].sites)
            inputs = outputs = sum(widths)
            if tensors[0].coarse is not None:
                whole = outputs == stack.network.branching * fine
                inputs = coarse if whole else _input_count(outputs, coarse, symmetry)
                short_above |= {t.coarse or (): inputs for t in tensors if inputs < coarse}
            kinds.append(Legs(widths, inputs))
        layers.append(kinds)
        short = short_above
    return layers


def _input_count(outputs: int, wanted: int, symmetry: Symmetry) -> int:
    """Return the input qubits of an isometry that was cut. Singlets need fresh qubits in pairs."""
    count = min(outputs, wanted)
    if symmetry.group == "su2" and count > 1:
        count -= (outputs - count) % 2
    return count


def fillings(stack: Stack, legs: list[list[Legs]], symmetry: Symmetry) -> list[list[Filling]]:
    """Return the filling of each layer and kind of tensor, or refuse a charge that cannot be."""
    charge = int(symmetry.charge)
    if symmetry.group != "u1":
        layers = list(_empty(stack, legs))
        if charge:
            _add_charge(layers[-1], stack, legs, "z2", charge)
        return layers

    physical = _neel_state(stack, legs[0])
    bits = np.concatenate(list(physical.bits.values()))
    if len(bits) % 2 and stack.homogeneous:
        raise ValueError(
            "symmetry='u1' needs blocks that can be half filled, but those of "
            f"{stack.network.name} have an odd number of qubits. Use another network, or a size "
            "with homogeneous=False."
        )
    ones = len(bits) // 2 + charge
    if not stack.homogeneous and not 0 <= ones <= len(bits):
        raise ValueError(
            f"charge must be from {-(len(bits) // 2)} to {len(bits) - len(bits) // 2} on "
            f"{len(bits)} qubits, got {charge}."
        )
    layers, missing = list(_from_below(stack, legs, physical)), ones - int(bits.sum())
    if missing and _top_holds(layers[-1], stack, missing):
        _add_charge(layers[-1], stack, legs, "u1", missing)
    elif missing:
        layers = list(_from_below(stack, legs, _evenly_spaced(physical, ones)))
    return layers


def reach(stack: Stack) -> int:
    """Return how many sites of a finite lattice a charge can spread to from one top isometry."""
    sites = {stack.layer(stack.layers).tensors[0].coarse}
    for layer in range(stack.layers, 0, -1):
        above, sites = sites, set()
        for tensor in stack.layer(layer).tensors:
            if tensor.coarse in above or (tensor.coarse is None and sites & set(tensor.sites)):
                sites.update(tensor.sites)
    return len(sites)


def _empty(stack: Stack, legs: list[list[Legs]]) -> Iterator[list[Filling]]:
    """Start all fresh qubits in |0⟩, and spread the inputs evenly among them."""
    for layer, kinds in enumerate(legs, start=1):
        filled = []
        for (widths, count), tensors in zip(kinds, stack.pattern(layer).by_kind):
            inputs = tuple((2 * i + 1) * sum(widths) // (2 * count) for i in range(count))
            filled.append(Filling(inputs, np.zeros((len(tensors), sum(widths)), bool)))
        yield filled


def _neel_state(stack: Stack, lowest: list[Legs]) -> Level:
    pattern = stack.pattern(1)
    widths = {s: n for t in pattern.tensors for s, n in zip(t.sites, lowest[t.kind].widths)}
    level, full = Level(pattern.size), max(widths.values())
    level.bits = {s: (sum(s) * full + np.arange(widths[s])) % 2 == 1 for s in pattern.sites}
    return level


def _evenly_spaced(level: Level, ones: int) -> Level:
    """Overwrite the bits of a level with this many 1s, at equal distances in the order of sites."""
    ends = np.cumsum([len(bits) for bits in level.bits.values()])
    counts = (2 * ones * np.arange(ends[-1] + 1) + ends[-1]) // (2 * ends[-1])
    level.bits = dict(zip(level.bits, np.split(np.diff(counts) == 1, ends[:-1])))
    return level


def _from_below(stack: Stack, legs: list[list[Legs]], below: Level) -> Iterator[list[Filling]]:
    """Give each tensor the bits of its outputs, and pass those of its inputs up."""
    for layer, kinds in enumerate(legs, start=1):
        pattern = stack.pattern(layer)
        above, filled = Level(pattern.size_above), []
        for kind, (widths, count), tensors in zip(pattern.kinds, kinds, pattern.by_kind):
            bits = np.array([below.under(tensor) for tensor in tensors])
            inputs = tuple(range(bits.shape[1]))
            if (first := tensors[0].coarse) is not None:
                wanted = (np.arange(count) + kind.origin * count) % 2
                if count == widths[0] and isinstance(pattern, TiledLayer):
                    wanted = below.at(first)  # A layer that repeats needs that.
                inputs = _pick(bits[0], wanted)
                above.bits |= {t.coarse or (): row[list(inputs)] for t, row in zip(tensors, bits)}
            filled.append(Filling(inputs, bits))
        if stack.repeating and layer == stack.layers:
            _check_repeats(below, above)
        yield filled
        below = above


def _pick(bits: np.ndarray, wanted: np.ndarray) -> tuple[int, ...]:
    """Return ascending places that hold as many of the wanted bits as can be, evenly spread."""
    places, costs = np.arange(len(bits)), []
    earlier = np.zeros(len(bits))
    for i, bit in enumerate(wanted):
        offsets = (2 * places + 1) * len(wanted) - (2 * i + 1) * len(bits)
        costs.append(earlier + offsets**2 + (bits != bit) * (2.0 * len(bits) * len(wanted)) ** 3)
        earlier = np.concatenate([[np.inf], np.minimum.accumulate(costs[-1])[:-1]])
    picked = [len(bits)]
    for cost in reversed(costs):
        picked.append(int(cost[: picked[-1]].argmin()))
    return tuple(picked[:0:-1])


def _check_repeats(below: Level, above: Level) -> None:
    if any((above.at(site) != bits).any() for site, bits in below.bits.items()):
        raise ValueError(
            "With symmetry='u1', a layer that repeats needs the same filling above as below. "
            "Add a layer, or raise bond_qubits."
        )


def _top_rows(top: list[Filling], stack: Stack) -> list[np.ndarray]:
    """Return the bits of each top isometry, along the lattice."""
    isometries = (t for t in stack.pattern(stack.layers).tensors if t.coarse is not None)
    order = sorted(isometries, key=lambda t: t.coarse or () if stack.outline else (t.cell, t.kind))
    return [top[tensor.kind].bits[tensor.cell] for tensor in order]


def _top_holds(top: list[Filling], stack: Stack, charge: int) -> bool:
    """Whether a charge is to enter at the top. In a homogeneous state it has no other way."""
    flippable = sum(int(np.sum(row == (charge < 0))) for row in _top_rows(top, stack))
    # A top that is full or empty cannot entangle. Only layers that tile the lattice go that far.
    return stack.homogeneous or abs(charge) <= (flippable // 2 if stack.outline else flippable)


def _add_charge(
    top: list[Filling], stack: Stack, legs: list[list[Legs]], group: str, charge: int
) -> None:
    """Flip qubits near the middle of the top isometries, evenly along the lattice."""
    rows = _top_rows(top, stack)
    if stack.size is None:
        # Over an odd number of physical qubits, |0…0⟩ and |1…1⟩ differ in their parity.
        odd = group == "z2" and stack.network.repeat(stack.layers) * legs[0][0].widths[0] % 2
        if not odd or stack.repeating:
            raise ValueError(f"charge={charge} needs a finite lattice. Pass size= as well.")
    sharing = stack.repeats(stack.layers)
    if (sharing % 2 == 0) if group == "z2" else charge % sharing:
        raise ValueError(
            f"charge={charge} cannot be shared by {sharing} equal cells of the top layer. Pass "
            "homogeneous=False, or more layers."
        )
    count = 1 if group == "z2" else abs(charge) // sharing
    free = [np.flatnonzero(row == (charge < 0)).tolist() for row in rows]
    if count > (most := sum(map(len, free))):
        raise ValueError(
            f"charge must be at most {most * sharing} in size with this sign, which flips every "
            f"qubit that the top layer can, got {charge}. Pass homogeneous=False, fewer layers or "
            "more bond_qubits."
        )
    for k in range(count):
        start = k * len(rows) // count
        index = next(i % len(rows) for i in range(start, start + len(rows)) if free[i % len(rows)])
        rows[index][free[index].pop(len(free[index]) // 2)] ^= True
