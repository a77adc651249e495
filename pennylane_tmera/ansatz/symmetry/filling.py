"""The bit that each qubit of each tensor holds while all gates are the identity.

Fresh qubits start with that bit. For U(1) the bits follow from the bottom up: the lattice is in the
Néel state, and an isometry takes as its inputs some qubits that are about half 1s. The rest are
fresh. So the filling is exactly one half, and a further layer changes nothing below it.

    level 2      0 . . 1      the inputs; the dots are fresh, here in |1⟩ and |0⟩
    level 1      0 1 0 1

A charge then flips some qubits of the top isometries.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...geometry.cones import Stack
from ...geometry.network import Site, Tensor
from .group import Symmetry


class Filling(NamedTuple):
    """One kind of tensor in one layer.

    Attributes:
        inputs: The qubits of its input.
        bits: The bits of each copy.
        pairs: The fresh qubits that enter in pairs, which only SU(2) has.
    """

    inputs: tuple[int, ...]
    bits: np.ndarray
    pairs: tuple[tuple[int, int], ...] = ()


class Level:
    """The bits of each site of a periodic box, which tiles a level of the lattice."""

    def __init__(self, extents: tuple[int, ...], qubits: int) -> None:
        self.bits = np.zeros((*extents, qubits), bool)

    def at(self, site: Site) -> np.ndarray:
        """Return the bits of a site, to read or to write."""
        return self.bits[tuple(x % n for x, n in zip(site, self.bits.shape))]

    def under(self, tensor: Tensor) -> np.ndarray:
        """Return the bits of a tensor's sites."""
        return np.concatenate([self.at(site) for site in tensor.sites])


def box(stack: Stack, layer: int) -> tuple[int, ...]:
    """Return the sites below a layer after which its weights repeat."""
    network = stack.network
    whole = None if stack.homogeneous else stack.level(layer - 1)
    return whole or (network.period,) * network.dimension


def level_above(stack: Stack, layer: int, qubits: int) -> Level:
    """Return the coarse sites of that box, with all bits 0."""
    return Level(stack.network.coarsen(box(stack, layer)) or (), qubits)


def fillings(stack: Stack, qubits: tuple[int, ...], symmetry: Symmetry) -> list[list[Filling]]:
    """Return the filling of each layer and kind of tensor, or refuse a charge that cannot be."""
    found = list((_half_filled if symmetry.group == "u1" else _empty)(stack, qubits))
    if symmetry.charge:
        _add_charge(found[-1][: len(stack.network.isometries)], stack, qubits[0], symmetry)
    return found


def reach(stack: Stack) -> int:
    """Return how many sites of a finite lattice a charge can spread to from one top isometry."""
    sites = {stack.network.tensors[0].coarse}
    for layer in reversed(range(stack.layers)):
        above, sites = sites, set()
        for tensor in stack.network.layer(stack.level(layer) or ()):
            if tensor.coarse in above or (tensor.coarse is None and sites & set(tensor.sites)):
                sites.update(tensor.sites)
    return len(sites)


def _empty(stack: Stack, qubits: tuple[int, ...]) -> Iterator[list[Filling]]:
    """Start all fresh qubits in |0⟩, and spread the inputs evenly among them."""
    network = stack.network
    for layer in range(1, len(qubits)):
        copies, own = math.prod(n // network.period for n in box(stack, layer)), []
        for tensor in network.tensors:
            width = qubits[layer - 1] * len(tensor.sites)
            count = width if tensor.coarse is None else qubits[layer]
            inputs = tuple((2 * i + 1) * width // (2 * count) for i in range(count))
            own.append(Filling(inputs, np.zeros((copies, width), bool)))
        yield own


def _half_filled(stack: Stack, qubits: tuple[int, ...]) -> Iterator[list[Filling]]:
    network, below = stack.network, Level(box(stack, 1), qubits[0])
    *sites, place = np.indices(below.bits.shape)
    below.bits[...] = (sum(sites) * qubits[0] + place) % 2
    if below.bits.size % 2:
        raise ValueError(
            f"symmetry='u1' needs blocks that can be half filled, but those of {network.name} have "
            "an odd number of qubits. Use another network, or homogeneous=False with an even size."
        )
    for layer in range(1, len(qubits)):
        above, own = level_above(stack, layer, qubits[layer]), []
        placed = list(network.layer(box(stack, layer)))
        for kind in range(len(network.tensors)):
            copies = [tensor for tensor in placed if tensor.kind == kind]
            bits = np.array([below.under(tensor) for tensor in copies])
            inputs = tuple(range(bits.shape[1]))
            if (first := copies[0].coarse) is not None:
                same = qubits[layer] == qubits[layer - 1]
                wanted = (
                    below.at(first)
                    if same
                    else (np.arange(qubits[layer]) + kind * qubits[layer]) % 2
                )
                inputs = _pick(bits[0], wanted)
                for tensor, row in zip(copies, bits):
                    above.at(tensor.coarse or ())[:] = row[list(inputs)]
            own.append(Filling(inputs, bits))
        if stack.repeating and layer == stack.layers:
            _check_repeats(below, above)
        yield own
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
    if any((above.at(s) != below.at(s)).any() for s in np.ndindex(below.bits.shape[:-1])):
        raise ValueError(
            "With symmetry='u1', a layer that repeats needs the same filling above as below. "
            "Add a layer, or raise bond_qubits."
        )


def _add_charge(isometries: list[Filling], stack: Stack, width: int, symmetry: Symmetry) -> None:
    """Flip qubits near the middle of the top isometries, evenly along the lattice."""
    charge, network = int(symmetry.charge), stack.network
    rows = [row for cell in zip(*(filling.bits for filling in isometries)) for row in cell]
    if stack.size is None:
        # Over an odd number of physical qubits, |0…0⟩ and |1…1⟩ differ in their parity.
        odd = symmetry.group == "z2" and network.repeat(stack.layers) * width % 2
        if not odd or stack.repeating:
            raise ValueError(f"charge={charge} needs a finite lattice. Pass size= as well.")
    sharing = math.prod(
        n // m for n, m in zip(stack.level(stack.layers - 1) or (), box(stack, stack.layers))
    )
    if (sharing % 2 == 0) if symmetry.group == "z2" else charge % sharing:
        raise ValueError(
            f"charge={charge} cannot be shared by {sharing} equal cells of the top layer. Pass "
            "homogeneous=False, or more layers."
        )
    count = 1 if symmetry.group == "z2" else abs(charge) // sharing
    free = [np.flatnonzero(row == (charge < 0)).tolist() for row in rows]
    if count > (most := sum(map(len, free))):
        raise ValueError(
            f"charge must be at most {most * sharing} in size with this sign, which flips every "
            f"qubit that the top layer can, got {charge}. Use fewer layers or more bond_qubits."
        )
    for k in range(count):
        start = k * len(rows) // count
        index = next(i % len(rows) for i in range(start, start + len(rows)) if free[i % len(rows)])
        rows[index][free[index].pop(len(free[index]) // 2)] ^= True
