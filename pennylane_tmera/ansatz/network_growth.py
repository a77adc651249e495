"""Carry a state into a network that has more disentanglers, or a larger unit cell.

Each old tensor, the *guest*, gets a *host*: a tensor of the new network that acts on all of its
sites. Where two guests overlap, their hosts must act in the same order. All other gates are the
identity.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from ..geometry.layers import Layer, tiled_layer
from ..geometry.network import Site, Tensor
from .growth import multiply
from .layout import Layout, TensorLayout, TensorSpec
from .parametrisation import Parametrisation, Weights

#: The position of an old gate, and the qubits of its host on which it acts.
_Placed = tuple[int, tuple[int, ...]]
_NO_HOST = "it has other isometries, lacks one of the disentanglers, or has them in another order"


def rehost(old: Parametrisation, weights: Weights, new: Parametrisation) -> Weights:
    """Return the same state in another network. All else about the two ansätze must be equal."""
    grown = new.random(np.random.default_rng(0), 0.0)
    for (layer, kind, copy), gates in _contents(old.layout, new.layout).items():
        spec = new.layout.specs[layer, kind]
        rows = np.searchsorted(new.layout.trained, spec.trained[copy])
        free = zip(rows, spec.circuit.trained)
        for position, qubits in gates:
            [gate] = old.take(weights, np.array([position]))
            if new.layout.trotterized:
                row = next((row for row, pair in free if pair == qubits), None)
                if row is None:
                    raise _refusal(old.layout, new.layout, "its tensors couple other pairs")
                grown[row][...] = gate
            else:
                circuit = TensorLayout(spec.circuit.qubits, (), (qubits,))
                grown[rows[0]][...] = multiply(circuit, gate[None, None])[0]
    return grown


def _contents(old: Layout, new: Layout) -> dict[tuple[int, int, int], list[_Placed]]:
    """Return the old gates that each new tensor holds, by its layer, its kind and its copy."""
    if old.stack.network.dimension != new.stack.network.dimension:
        raise _refusal(old, new, _NO_HOST)
    contents: dict[tuple[int, int, int], list[_Placed]] = {}
    for layer in range(1, new.stack.layers + 1):
        before, after = _comparable_layers(old, new, layer)
        guests = {host: guest for guest, host in _hosts(before, after)}
        if len(guests) < len(before.tensors):
            raise _refusal(old, new, _NO_HOST)
        for host in after.tensors:
            spec, gates = new.specs[layer, host.kind], []
            if guest := guests.get(host):
                source = old.specs[layer, guest.kind]
                if host.coarse is not None and not _start_alike(source, guest, spec, host):
                    raise _refusal(old, new, "its isometries start from other states")
                gates = _placed(source, guest, spec, host)
            if contents.setdefault((layer, host.kind, spec.copy(host)), gates) != gates:
                raise _refusal(old, new, "tensors that now differ would share their weights")
    return contents


def _comparable_layers(old: Layout, new: Layout, layer: int) -> tuple[Layer, Layer]:
    """Return a layer of each network on the same finite lattice."""
    if new.stack.size is not None:
        return old.stack.layer(layer), new.stack.layer(layer)
    networks = old.stack.network, new.stack.network
    # On a torus of one unit cell, different tensors can have the same sites.
    size = (2 * math.lcm(*(network.period for network in networks)),) * networks[0].dimension
    return tiled_layer(networks[0], size), tiled_layer(networks[1], size)


def _hosts(before: Layer, after: Layer) -> Iterator[tuple[Tensor, Tensor]]:
    """Yield each old tensor with its host, and stop at one that has none."""
    # The tensors on each site that act after the hosts so far.
    remaining: dict[Site, list[Tensor]] = defaultdict(list)
    for tensor in after.tensors:
        for site in tensor.sites:
            remaining[site].append(tensor)

    for guest in before.tensors:
        options = [
            host
            for host in remaining[guest.sites[0]]
            if host.coarse == guest.coarse and all(host in remaining[s] for s in guest.sites)
        ]
        exact = [host for host in options if host.sites == guest.sites]
        if exact or guest.coarse is not None:  # Only a disentangler may enter a larger tensor.
            options = exact
        if not options:
            return
        host = options[0]
        for site in guest.sites:
            del remaining[site][: remaining[site].index(host)]
        for site in host.sites:
            remaining[site] = [tensor for tensor in remaining[site] if tensor != host]
        yield guest, host


def _start_alike(old: TensorSpec, guest: Tensor, new: TensorSpec, host: Tensor) -> bool:
    """Whether two isometries have the same inputs, and fresh qubits in the same states."""
    same_bits = np.array_equal(old.ones[old.copy(guest)], new.ones[new.copy(host)])
    return old.circuit == new.circuit and same_bits


def _placed(old: TensorSpec, guest: Tensor, new: TensorSpec, host: Tensor) -> list[_Placed]:
    """Return the gates of an old tensor, on the qubits of its host."""
    qubits = [q for site in guest.sites for q in _qubits_of(new.widths, host.sites.index(site))]
    gates = zip(old.trained[old.copy(guest)].tolist(), old.circuit.trained)
    return [(position, tuple(qubits[q] for q in gate)) for position, gate in gates]


def _qubits_of(widths: Sequence[int], leg: int) -> range:
    return range(sum(widths[:leg]), sum(widths[: leg + 1]))


def _refusal(old: Layout, new: Layout, reason: str) -> ValueError:
    return ValueError(
        f"grow keeps the state, but network {new.stack.network.name!r} cannot hold this one of "
        f"{old.stack.network.name!r}: {reason}. Solve with that network from its own start."
    )
