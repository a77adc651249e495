"""Give an ansatz the sites that a model needs: blocked, and padded to a size that tiles."""

import math
import numbers
import warnings
from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import Any

from .. import _checks
from ..ansatz.ansatz import Ansatz, stack_of
from ..geometry.catalogue import NETWORKS
from ..geometry.cones import Stack
from ..geometry.embedding import Embedding
from ..geometry.network import Network, Site, grid
from ..models.fermions import ladder_words
from ..models.lattice import LatticeModel, split_uniform
from ..models.model import Model
from ..models.operators import is_fermionic, is_operator, read_operator
from .arrangement import Arrangement, Grid, arrange
from .choices import WIDEST_BLOCK, chain_choices, plane_choices
from .coordinates import MOST_SITES, lattice_of
from .placement import as_model, check_dimension, with_unit_cell

#: Beyond so many layers, an infinite chain and an infinite plane gain nothing that can be seen.
_DEEPEST = {1: 14, 2: 3}
#: A ring that is padded by more than this share is also offered with fewer layers.
_SNUG = 1.25
#: Beyond so many uniform sites, shared tensors pay: with joined ends, and with open ones.
_LARGE = {True: 32, False: 256}


def fit_ansatz(model: Any, ansatz: Ansatz) -> Ansatz:
    """Return an ansatz like this one, on which a model fits and keeps its own sites and wires.

    :func:`solve` does this itself when it chooses the ansatz.

    Args:
        model: A :class:`Model`, or a whole Hamiltonian on any number of wires. The latter gets a
            heterogeneous ansatz of the next size that the layers tile, with idle sites to fill it.
        ansatz: The network, its depth and its gates. With more ``site_qubits`` than the model
            needs, several sites of a chain are blocked into one. A ``size`` is kept.

    Example:
        >>> chain = qml.spin.transverse_ising("chain", [21])
        >>> ansatz = tm.fit_ansatz(chain, tm.Ansatz("binary", layers=3, bond_qubits=2))
        >>> ansatz.size, ansatz.embedding
        (24, <21 sites>)
    """
    model, stack = read_model(model), stack_of(ansatz)
    if not isinstance(model, LatticeModel):
        check_dimension(model, ansatz)
    count, rest = divmod(ansatz.site_qubits, model.site_qubits)
    if rest or count == 1:
        count = _least_block(model, stack) if ansatz.dimension == 1 else 1
    fitted = _fitted(model, ansatz, count)
    as_model(model, fitted)
    if fitted.symmetry and fitted.embedding and fitted.embedding.leaves_idle(stack_of(fitted).size):
        warnings.warn(
            "The idle sites of this ansatz share its charge, so the model's own sites are in no "
            "fixed sector. To fix one, use a lattice that the layers tile as it is.",
            stacklevel=2,
        )
    return fitted


def read_model(model: Any) -> Model:
    """Return a model as it is, and a whole Hamiltonian as a model with one site per wire."""
    if not is_operator(model):
        _checks.instance("model", model, Model)
        return model
    model = read_operator(model, "model")
    labels = _labels(model)
    number = {label: k for k, label in enumerate(labels)}.__getitem__
    size: Site = (len(labels),)
    if all(isinstance(label, tuple) and len(label) == 2 for label in labels):
        box = tuple(len(set(axis)) for axis in zip(*labels))
        size = box if math.prod(box) == len(labels) else size
    counted = labels == (grid(size) if len(size) == 2 else tuple(range(len(labels))))
    return LatticeModel.from_operator(model, number, size, 1, () if counted else labels)


def candidates(model: Model) -> list[Ansatz]:
    """Return the networks, blocks and paddings that suit a model, the best guess first.

    Each has the most layers that make sense, and fits the model with any fewer too.
    """
    if isinstance(model, LatticeModel):
        return list(dict.fromkeys(_finite_candidates(model)))
    if model.dimension == 2:
        # A doubled cell spans as much with one layer fewer.
        plain = [_plain(n, _DEEPEST[2] - (n.cell > 1)) for n in plane_choices(model)]
        return [_fitted(model, ansatz, 1) for ansatz in plain]
    supports = [[x for (x,) in sites] for sites in model._terms]
    return [
        _fitted(model, _plain(network, _DEEPEST[1]), count)
        for network, count in chain_choices(supports, model.site_qubits, model.cell[0], None)
    ]


def _least_block(model: Model, stack: Stack) -> int:
    """Return the block with which a cell fits the layers; all of it, if terms skip sites."""
    cell, skipping = model.cell[-1], any(s[-1][-1] - s[0][-1] > 1 for s in model._terms)
    if skipping and cell * model.site_qubits <= WIDEST_BLOCK:
        return cell
    return cell // stack.stride(cell)


def _finite_candidates(model: LatticeModel) -> Iterator[Ansatz]:
    found = arrange(model)
    line, numbers_ = found.line, {site: n for n, site in enumerate(grid(model.size))}
    supports = [[numbers_[site] for site in sites] for sites in model._terms]
    # An open chain is a ring so long that no term is shorter the other way round.
    ring = line.shape[0] * (1 if line.periodic[0] else 2 * WIDEST_BLOCK)
    chains = chain_choices(supports, model.site_qubits, 1, ring)
    choices = [(network, count) for network, count in chains if network.scale == 2]
    if found.plane:
        planes = [(NETWORKS[name], 1) for name in ("square-2x2", "square-3x3")]
        narrow = min(found.plane.shape) * model.site_qubits <= WIDEST_BLOCK >= found.plane.shape[1]
        choices = choices + planes if narrow else planes + choices
    for network, count in choices:
        used = _used(found, network.dimension)
        extents = (*used.shape[:-1], -(-used.shape[-1] // count))
        depths = range(1, _DEEPEST[network.dimension] + 1)
        deep = next((t for t in depths if network.repeat(t) >= max(extents)), depths[-1])
        snug = [
            t
            for t in range(1, deep + 1)
            if all(_padded(n, network, t) <= _SNUG * n for n in extents)
        ]
        for layers in [deep, *(snug[-1:] if any(used.periodic) else ())]:
            ansatz = _fitted(model, _plain(network, layers), count, found)
            if _shares_tensors(model, used, ansatz):
                yield replace(ansatz, homogeneous=True)
            yield ansatz


def _shares_tensors(model: LatticeModel, used: Grid, ansatz: Ansatz) -> bool:
    """Whether a lattice is large and nearly uniform, with no idle sites between its own."""
    places = lattice_of(ansatz).embedding.places
    if len(places) <= _LARGE[all(used.periodic)] or places != grid(used.shape):
        return False
    _, rest = split_uniform(model.reshaped(used.shape)._terms, used.shape, model.levels)
    return 4 * len(rest) < len(model._terms)


def _fitted(model: Model, ansatz: Ansatz, count: int, found: Arrangement | None = None) -> Ansatz:
    """Return the ansatz with so many of the model's sites in each of its own."""
    ones, width = (1,) * ansatz.dimension, count * model.site_qubits
    block = (*ones[1:], count)
    if not isinstance(model, LatticeModel):
        if math.prod(model.cell) == count:
            block = model.cell
        embedding = Embedding(cell=ones, block=block) if count > 1 else None
        return with_unit_cell(
            model, replace(ansatz, site_qubits=width, embedding=embedding), quiet=True
        )
    found, stack = found or arrange(model), stack_of(ansatz)
    used = _used(found, ansatz.dimension)
    needed = tuple(-(-n // b) for n, b in zip(used.shape, block))
    size: Any = stack.size or tuple(_padded(n, stack.network, ansatz.layers) for n in needed)
    if any(n > extent for n, extent in zip(needed, size)):
        raise ValueError(
            f"model needs a size of at least {needed}, got {ansatz.size}. Leave it out."
        )
    # The idle sites follow an open end. On a ring they are spread out, which keeps bonds short.
    axes = list(zip(block, needed, size, used.periodic))
    places = tuple(
        tuple(x // b * m // n * b + x % b if ring else x for x, (b, n, m, ring) in zip(site, axes))
        for site in used.sites
    )
    embedding = Embedding(
        cell=ones,
        block=block,
        shape=found.own.shape,
        places=places,
        periodic=found.own.periodic,
        labels=model.labels,
    )
    shared = ansatz.homogeneous and stack.size is not None
    return replace(ansatz, site_qubits=width, size=size, homogeneous=shared, embedding=embedding)


def _used(found: Arrangement, dimension: int) -> Grid:
    """Return the arrangement that a network of this dimension holds."""
    if dimension == 1:
        return found.line
    if found.plane is None:
        raise ValueError(
            "model is a chain, or its wires do not count a 2D lattice row by row, but the network "
            "is 2D. Use a network such as 'binary', or label the wires (x, y)."
        )
    return found.plane


def _labels(operator: Any) -> tuple[Hashable, ...]:
    """Return the wires in order: numbers and pairs sorted, and names as they first appear."""
    if is_fermionic(operator):
        last = max((j for _, word in ladder_words(operator) for j, _ in word), default=0)
        return tuple(range(_checks.integer("The last orbital", last, 0, MOST_SITES) + 1))
    labels = tuple(map(_plain_label, operator.wires))
    if not labels:
        raise ValueError(f"model must act on at least one wire, got {operator}.")
    try:
        return labels if any(isinstance(x, str) for x in labels) else tuple(sorted(labels))
    except TypeError:
        return labels


def _plain_label(wire: Any) -> Any:
    """Return a wire in a form that a file can hold."""
    if isinstance(wire, tuple):
        return tuple(map(_plain_label, wire))
    if not isinstance(wire, str | numbers.Integral):
        raise TypeError(
            f"model must have integers, strings or tuples of them as wires, got {wire!r}. Rename "
            "them with qml.map_wires."
        )
    return wire if isinstance(wire, str) else int(wire)


def _plain(network: Network, layers: int) -> Ansatz:
    named = network.name if network.name in NETWORKS else network
    return Ansatz(named, layers, bond_qubits=2 if network.branching < 4 else 1)


def _padded(extent: int, network: Network, layers: int) -> int:
    return network.nearest_extents(extent, layers)[-1]
