"""Give an ansatz the sites that a model needs: blocked, and cut or padded to its size."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from .. import _checks
from ..ansatz.ansatz import Ansatz, stack_of
from ..ansatz.symmetry.group import Symmetry
from ..geometry.catalogue import NETWORKS
from ..geometry.cones import Stack
from ..geometry.embedding import Embedding
from ..geometry.network import Network, Site
from ..geometry.outline import Outline
from ..models.finite import FiniteModel
from ..models.model import Model
from ..models.operators import is_operator, read_operator
from ..models.terms import MOST_ROWS
from .arrangement import Arrangement, Places, arrange
from .choices import WIDEST_BLOCK, chain_choices, plane_choices
from .conservation import conserves
from .coordinates import with_levels
from .matching import as_model, check_dimension, check_model, with_unit_cell
from .uniform import split_uniform

#: Beyond this many layers, an infinite chain and an infinite plane gain nothing that can be seen.
_DEEPEST = {1: 14, 2: 3}
#: On more sites than this, a solve starts with shared weights if the couplings repeat.
_LARGE = 32


def fit_ansatz(model: Any, ansatz: Ansatz, pad: bool | None = None) -> Ansatz:
    """Return an ansatz like this one, on which a model fits and keeps its own sites and wires.

    :func:`solve` does this itself when it chooses the ansatz, and never pads.

    Args:
        model: A :class:`Model`, a :class:`FiniteModel` or a whole Hamiltonian. A finite one gets
            an ansatz of its size, which is heterogeneous unless yours has a ``size``.
        ansatz: The network, its depth and its gates. With more ``site_qubits`` than the model
            needs, several sites of a chain are blocked into one.
        pad: ``False`` gives the model's own qubits and boundaries. ``True`` adds idle qubits, up
            to a ring or torus that the layers tile, or up to the ``size`` of your ansatz. The
            default pads unless that is impossible, as with a fixed charge.

    Notes:
        The network may entangle idle sites with yours. An operator that serves as a model for an
        ansatz that was not fitted acts on the wires of that ansatz, and its energy is per site of
        the ansatz.

    Example:
        >>> chain = qml.spin.transverse_ising("chain", [21])
        >>> ansatz = tm.fit_ansatz(chain, tm.Ansatz("binary", layers=3, bond_qubits=2), pad=False)
        >>> ansatz.size, ansatz.periodic
        (21, False)
    """
    model, stack = read_model(model), stack_of(ansatz)
    pad = pad if pad is None else _checks.flag("pad", pad)
    count, rest = divmod(ansatz.site_qubits, model.site_qubits)
    if rest or count == 1:
        count = _least_block(model, stack) if ansatz.dimension == 1 else 1
    if not isinstance(model, FiniteModel):
        check_dimension(model, ansatz)
        fitted = _blocked(model, ansatz, count, pad is not False)
    elif pad or (pad is None and _can_pad(model, ansatz, count)):
        fitted = _padded(model, ansatz, count)
    else:
        fitted = _exact(model, ansatz, count, arrange(model))
    as_model(model, fitted)
    if fitted.symmetry and fitted.embedding and fitted.embedding.leaves_idle(stack_of(fitted).size):
        warnings.warn(
            "The idle sites of this ansatz share its charge, so the model's own sites are in no "
            "fixed sector. To fix one, give the ansatz a size and pass pad=False.",
            stacklevel=2,
        )
    return with_levels(fitted, model.levels)


def read_model(model: Any) -> Model:
    """Return a model as it is, and a whole Hamiltonian as a model with one site per wire."""
    if is_operator(model):
        return FiniteModel(read_operator(model, "model"))  # This refuses bosons without levels.
    check_model(model)
    return model


def candidates(model: Model) -> list[Ansatz]:
    """Return the networks and blocks that suit a model, the best guess first.

    Each has the most layers that make sense, and fits the model with any fewer too. One with
    shared weights comes right before the same with free ones. One that has a symmetry needs it.
    """
    if isinstance(model, FiniteModel):
        return list(dict.fromkeys(_finite_candidates(model)))
    if model.dimension == 2:
        # A doubled cell spans as much with one layer fewer.
        plain = [_plain(n, _DEEPEST[2] - (n.cell > 1)) for n in plane_choices(model)]
        return [_blocked(model, ansatz, 1) for ansatz in plain]
    supports = [[x for (x,) in sites] for sites in model._terms]
    return [
        _blocked(model, _plain(network, _DEEPEST[1]), count)
        for network, count in chain_choices(supports, model.site_qubits, model.cell[0], None)
    ]


def _least_block(model: Model, stack: Stack) -> int:
    """Return the block with which a cell fits the layers; all of it, if terms skip sites."""
    cell, skipping = model.cell[-1], any(s[-1][-1] - s[0][-1] > 1 for s in model._terms)
    if skipping and cell * model.site_qubits <= WIDEST_BLOCK:
        return cell
    return cell // stack.stride(cell)


def _finite_candidates(model: FiniteModel) -> Iterator[Ansatz]:
    arrangement = arrange(model)
    line, plane = arrangement
    supports = [list(map(model._lattice.number, sites)) for sites in model._terms]
    supports += [list(map(model._lattice.number, sites)) for sites, _ in model._strings]
    # An open chain is a ring so long that no term is shorter the other way round.
    ring = line.shape[0] * (1 if line.periodic[0] else 2 * WIDEST_BLOCK)
    chains = chain_choices(supports, model.site_qubits, 1, ring)
    choices = [(network, count) for network, count in chains if network.scale == 2]
    if plane:
        count = model._lattice.orbitals
        planes = [(NETWORKS[name], count) for name in ("square-2x2", "square-3x3")]
        narrow = (
            min(plane.shape) * model.site_qubits <= WIDEST_BLOCK and plane.shape[1] <= WIDEST_BLOCK
        )
        # A string of Z passes a chain's tensors, but cuts through a whole row of a plane's.
        choices = choices + planes if narrow or model._strings else planes + choices

    for network, count in choices:
        shallow = _exact(model, _plain(network, 1), count, arrangement)
        for sector in _sectors(model):
            ansatz = replace(shallow, layers=_depth(shallow), **sector)
            if _repeats(model):
                yield replace(ansatz, homogeneous=True)
            yield ansatz


def _sectors(model: FiniteModel) -> list[dict[str, Any]]:
    """Return the symmetries to try. Long strings need one, and then either parity may be lower."""
    if model._strings and model.particles is None and conserves(model, Symmetry("z2")):
        return [{"symmetry": "z2", "charge": parity} for parity in (0, 1)]
    return [{}]


def _depth(ansatz: Ansatz) -> int:
    """Return the layers that reach the top of a finite lattice, or as many as gain anything."""
    stack = stack_of(ansatz)
    outline = stack.outline or Outline(stack.network, stack.size or (), (True,) * ansatz.dimension)
    return min(outline.depth(), _DEEPEST[ansatz.dimension])


def _repeats(model: FiniteModel) -> bool:
    """Whether a lattice is large, and nearly all its terms are translates of a few."""
    if model._site_count <= _LARGE:
        return False
    _, rest = split_uniform(model._terms, model.size, model.levels)
    present = [sites for sites in rest if sites in model._terms]
    return 4 * len(present) < len(model._terms)


def _blocked(model: Model, ansatz: Ansatz, count: int, padded: bool = True) -> Ansatz:
    """Return the ansatz with ``count`` sites of an infinite model in each of its own."""
    ones, width = (1,) * ansatz.dimension, count * model.site_qubits
    block = model.cell if math.prod(model.cell) == count else (*ones[1:], count)
    embedding = Embedding(cell=ones, block=block) if count > 1 else None
    ansatz = with_unit_cell(
        model, replace(ansatz, site_qubits=width, embedding=embedding), quiet=True
    )
    if ansatz.embedding and model.vacancies and not padded:
        if ansatz.size is None or count > 1:
            raise ValueError(
                "pad=False can leave out the vacancies only on a finite lattice without blocks. "
                "Give the ansatz a size, or leave out pad."
            )
        return replace(ansatz, embedding=replace(ansatz.embedding, padded=False))
    return ansatz


def _exact(model: FiniteModel, ansatz: Ansatz, count: int, arrangement: Arrangement) -> Ansatz:
    """Return the ansatz on just the model's qubits, with ``count`` sites in each of its own."""
    places = _for_dimension(arrangement, ansatz.dimension)
    if model._site_count * model.site_qubits == 1:  # A gate needs a second qubit.
        return _padded(model, ansatz, count)
    block, size = _in_blocks(places, count)
    has_gaps = len(places.sites) < math.prod(size) * count
    if count > 1 and not _fills_blocks_in_order(places, count):
        raise ValueError(
            f"Blocks of {count} sites do not fit between the vacancies of this lattice. Use "
            f"site_qubits={model.site_qubits}."
        )
    embedding = Embedding.of(model._lattice, block=block, places=places.sites, padded=not has_gaps)
    periodic = places.periodic if ansatz.periodic is True else ansatz.periodic
    return _fitted(model, ansatz, size, periodic, embedding)


def _fills_blocks_in_order(places: Places, count: int) -> bool:
    """Whether each block that is not full lacks only its last places."""
    present = set(places.sites)
    return all(y % count == 0 or (*rest, y - 1) in present for *rest, y in places.sites)


def _can_pad(model: FiniteModel, ansatz: Ansatz, count: int) -> bool:
    """Whether idle qubits are possible. They share the charge, and need a periodic network."""
    stack = stack_of(ansatz)
    if model.particles is not None or ansatz.symmetry == "su2" or stack.outline:
        return False
    if any(model.levels ** len(sites + string) > MOST_ROWS for sites, string in model._strings):
        return False
    places = _for_dimension(arrange(model), ansatz.dimension)
    size = _padded_size(_in_blocks(places, count)[1], ansatz)
    return not ansatz.charge or math.prod(size) * count == model._site_count


def _padded(model: FiniteModel, ansatz: Ansatz, count: int) -> Ansatz:
    """Return the ansatz on a ring or torus that its layers tile, with idle sites to fill that."""
    # Strings count as couplings here, so that saved weights find their sites at the same places.
    number = model._lattice.number
    supports = [sites for sites, matrix in model._terms.items() if matrix.any()]
    supports += [sites + string for sites, string in model._strings]
    couplings = [tuple(map(number, sites)) for sites in supports if len(sites) > 1]
    places = _for_dimension(arrange(model, couplings), ansatz.dimension)
    block, needed = _in_blocks(places, count)
    size = _padded_size(needed, ansatz)
    if any(n > extent for n, extent in zip(needed, size)):
        raise ValueError(
            f"model needs a size of at least {needed}, got {ansatz.size}. Leave it out."
        )
    # The idle sites follow an open end. On a ring they are spread out, which keeps bonds short.
    axes = list(zip(block, needed, size, places.periodic))
    spread = tuple(
        tuple(x // b * m // n * b + x % b if ring else x for x, (b, n, m, ring) in zip(site, axes))
        for site in places.sites
    )
    embedding = Embedding.of(model._lattice, block=block, places=spread)
    return _fitted(model, ansatz, size, ansatz.periodic, embedding)


def _padded_size(needed: Site, ansatz: Ansatz) -> Site:
    stack = stack_of(ansatz)
    return stack.size or tuple(stack.network.nearest_extents(n, ansatz.layers)[-1] for n in needed)


def _fitted(
    model: FiniteModel, ansatz: Ansatz, size: Any, periodic: Any, embedding: Embedding
) -> Ansatz:
    sector: dict[str, Any] = {}
    if model.particles is not None and ansatz.symmetry != "su2":
        charge = model.particles - model._site_count // 2
        sector = {"symmetry": "u1", "axis": "Z", "charge": charge}
    return replace(
        ansatz,
        site_qubits=math.prod(embedding.block) * model.site_qubits,
        size=size,
        periodic=periodic,
        homogeneous=ansatz.homogeneous and ansatz.size is not None,
        embedding=embedding,
        **sector,
    )


def _in_blocks(places: Places, count: int) -> tuple[Site, Site]:
    """Return a block of ``count`` places along the last axis, and how many such blocks it takes."""
    block = (*(1,) * (len(places.shape) - 1), count)
    return block, tuple(math.ceil(n / b) for n, b in zip(places.shape, block))


def _for_dimension(arrangement: Arrangement, dimension: int) -> Places:
    if dimension == 1:
        return arrangement.line
    if arrangement.plane is None:
        raise ValueError(
            "model is a chain, or its wires do not count a 2D lattice row by row, but the network "
            "is 2D. Use a network such as 'binary', pass tm.FiniteModel its lattice=, or label the "
            "wires (x, y)."
        )
    return arrangement.plane


def _plain(network: Network, layers: int) -> Ansatz:
    named = network.name if network.name in NETWORKS else network
    return Ansatz(named, layers, bond_qubits=2 if network.branching < 4 else 1)
