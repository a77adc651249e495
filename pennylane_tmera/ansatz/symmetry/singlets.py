"""Where the singlets of an SU(2)-symmetric state enter.

An isometry takes its fresh qubits in pairs, which are spread evenly among its inputs. A pair starts
in |01⟩, and a fixed gate turns that into a singlet. On ``binary`` with two qubits per site:

    level 2      a . . b      the inputs, with one fresh pair between them
    level 1      a 0 1 b

Partial swaps conserve the total spin, so that is set by the fresh qubits that stay in |0⟩. Each
adds ½ to both S and Sᶻ. They are the one qubit without a partner in an odd lattice, and a pair for
each further unit of spin, taken from the top down.

The gates that make singlets are part of the layout but have no weights, so ``layout.trained`` says
which gate each row of the weights is for.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from ...geometry.cones import Stack
from ...geometry.layers import Kind
from ...geometry.network import Sites
from ..trotter import Pair
from .filling import Filling, Legs


def singlet_fillings(stack: Stack, legs: list[list[Legs]], spin: float) -> list[list[Filling]]:
    """Return the filling of each layer and kind of tensor, or refuse an ansatz that has none."""
    layers = []
    for layer, kinds in enumerate(legs, start=1):
        pattern = stack.pattern(layer)
        copies = map(len, pattern.by_kind)
        layers.append(list(map(_filling, pattern.kinds, kinds, copies)))
    unpaired = _count_unpaired(stack, layers)
    _add_spin(stack, layers, spin, unpaired)
    return layers


def _filling(kind: Kind, legs: Legs, copies: int) -> Filling:
    """Return the filling of one kind of tensor."""
    fine, coarse = legs.widths[0], legs.inputs
    path = _snake(kind.shape, fine) if len(set(legs.widths)) == 1 else list(range(sum(legs.widths)))
    if not kind.isometry:
        inputs, pairs = path, list[Pair]()
    elif coarse:
        inputs, pairs = _interleave(path, coarse)
    else:
        # A top tensor is like those below it, with the places of their inputs paired up too.
        places, pairs = _interleave(path, fine if (len(path) - fine) % 2 == 0 else 0)
        inputs, pairs = [], pairs + list(zip(places[::2], places[1::2]))
    bits = np.zeros((copies, len(path)), bool)
    bits[:, inputs[1::2]] = True
    bits[:, [second for _, second in pairs]] = True
    return Filling(tuple(sorted(inputs)), bits, tuple(pairs))


def _snake(sites: Sites, per_site: int) -> list[int]:
    """Return the qubits of a tensor along a path of neighbours: every other row is reversed."""
    path: list[int] = []
    rows = itertools.groupby(range(len(sites) * per_site), lambda k: sites[k // per_site][:-1])
    for number, (_, row) in enumerate(rows):
        path += list(row)[:: -1 if number % 2 else 1]
    return path


def _interleave(path: Sequence[int], count: int) -> tuple[list[int], list[Pair]]:
    """Spread ``count`` inputs and the fresh pairs along a path. An odd last qubit is left over."""
    pair_count = (len(path) - count) // 2
    # Each is a position between 0 and 1, and the number of qubits that it takes.
    items = [((2 * k + 1) / (2 * count), 1) for k in range(count)]
    items += [((2 * k + 1) / (2 * pair_count), 2) for k in range(pair_count)]
    inputs, pairs, qubits = [], [], iter(path)
    for _, width in sorted(items):
        if width == 1:
            inputs.append(next(qubits))
        else:
            pairs.append((next(qubits), next(qubits)))
    return inputs, pairs


def _count_unpaired(stack: Stack, layers: list[list[Filling]]) -> int:
    """Return how many fresh qubits have no partner. More than one, or one per cell, is refused."""
    count = 0
    for layer, fillings in enumerate(layers, start=1):
        for inputs, bits, _ in fillings:
            copies, width = bits.shape
            if (width - len(inputs)) % 2 == 0:
                continue
            count += copies * stack.repeats(layer)
            if count > 1 or stack.size is None:
                raise ValueError(
                    f"symmetry='su2' needs fresh qubits in pairs, but an isometry in layer {layer} "
                    f"of {stack.network.name} turns {len(inputs)} qubits into {width}. "
                    f"{_remedy(stack, len(inputs))}"
                )
    return count


def _remedy(stack: Stack, inputs: int) -> str:
    """Say which arguments serve, where an isometry with that many inputs has an odd fresh qubit."""
    network = stack.network
    if inputs % 2 and network.branching % 2 == 0:
        return "Use an even bond_qubits, such as 2."
    name = "binary" if network.dimension == 1 else "square-2x2"
    remedy = f"Use the network {name!r} with bond_qubits=2, which takes any size."
    if network.branching % 2:
        remedy += (
            " This one needs bond_qubits and site_qubits both even, or else both odd with "
            "scale_invariant=True or a single top tensor."
        )
    return remedy


def _add_spin(stack: Stack, layers: list[list[Filling]], spin: float, unpaired: int) -> None:
    """Leave one pair in |00⟩ for each unit of spin, as high up as can be and evenly spread."""
    if not spin:
        return
    if stack.size is None:
        raise ValueError(f"charge={spin} needs a finite lattice. Pass size= as well.")
    missing, half = divmod(round(2 * spin) - unpaired, 2)
    if half:
        kind = "an odd" if unpaired else "an even"
        raise ValueError(
            f"charge must be a total spin that {kind} number of spins can have, such as "
            f"{spin - 0.5:g} or {spin + 0.5:g}, got {spin}."
        )
    most = unpaired / 2
    for layer in range(len(layers), 0, -1):
        fillings, sharing = layers[layer - 1], stack.repeats(layer)
        singlets = [
            (bits[copy], second)
            for copy in range(max(len(filling.bits) for filling in fillings))
            for _, bits, pairs in fillings
            if copy < len(bits)
            for _, second in pairs
        ]
        count = min(missing // sharing, len(singlets))
        for k in range(count):
            bits, second = singlets[k * len(singlets) // count]
            bits[second] = False
        missing -= count * sharing
        most += len(singlets) * sharing
    if spin > most:
        raise ValueError(f"charge must be at most {most:g}, with all spins aligned, got {spin}.")
    if missing:
        raise ValueError(
            f"charge={spin} cannot be shared among the equal cells of this ansatz. Pass "
            "homogeneous=False."
        )
