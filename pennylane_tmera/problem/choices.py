"""Which networks suit a model, judged from its cell and from the reach of its terms."""

import itertools
import math

import numpy as np

from .._algebra import components, dagger
from ..geometry.catalogue import NETWORKS
from ..geometry.network import Network, grid
from ..models.guessing import ring_reach
from ..models.model import Model, cell_sites
from ..models.terms import MOST_ROWS

#: The most qubits of a network site that blocking makes unasked.
WIDEST_BLOCK = 4
#: The most sites of an isometry that is made to measure for a unit cell.
_WIDEST_SCALE = 11


def chain_choices(
    supports: list[list[int]], width: int, cell: int, ring: int | None
) -> list[tuple[Network, int]]:
    """Return the networks and blocks whose causal cones hold the terms most narrowly."""
    shortest, choices = math.inf, []
    for count in range(1, max(WIDEST_BLOCK // width, 1) + 1):
        offsets = range(0, 1 if ring else math.lcm(cell, count), cell)
        blocked = [{(x + d) // count for x in xs} for xs in supports for d in offsets]
        reach = max(1, *(_reach(xs, ring and math.ceil(ring / count)) for xs in blocked))
        # Cones are three sites wide in a binary network, and two in the others.
        names = ["binary"] if reach == 2 else ["binary", "modified-binary"]
        if reach != 2 and count == 1:
            names.append("ternary")
        left = cell // math.gcd(cell, count)
        networks = [NETWORKS[name] for name in names if _tiles(NETWORKS[name], left)]
        fits = 2 ** (max(map(len, blocked)) * count * width) <= MOST_ROWS
        if networks and fits and (reach < shortest or count * width == cell == 2):
            shortest = reach
            rank = reach > 2, count * width > 2, reach, count
            choices += [(rank, network) for network in networks]
    choices.sort(key=lambda choice: choice[0])
    local = [choice for choice in choices if not choice[0][0]] or choices
    return [(network, rank[3]) for rank, network in local] or [(_whole_cells(cell), 1)]


def _reach(positions: set[int], ring: int | None) -> int:
    return ring_reach(positions, ring) if ring else max(positions) - min(positions)


def _whole_cells(cell: int) -> Network:
    """Return a network whose layers repeat with a cell such as 5, if its tensors stay small."""
    tiling = (Network(f"{n}-ary", n, [range(n)], [[n - 1, n]]) for n in range(5, _WIDEST_SCALE + 1))
    options = itertools.chain([NETWORKS["binary"]], tiling)
    return next((network for network in options if _tiles(network, cell)), NETWORKS["binary"])


def plane_choices(model: Model) -> list[Network]:
    """Return the networks that repeat with a cell, first those that can hold its order."""
    networks = [NETWORKS["square-2x2"], NETWORKS["square-3x3"]]
    fitting = [n for n in networks if _tiles(n, math.lcm(*model.cell))] or networks
    fitting.sort(key=lambda network: _classical_energy(model, network.period))
    if (count := len(cell_sites(model.cell, model.vacancies))) > 1:
        # Where a cell has an odd number of sites, they can only pair up across several cells.
        fitting.insert(1 - count % 2, fitting[0].doubled())
    return fitting


def _classical_energy(model: Model, period: int) -> float:
    """Return how low the bonds can go in a classical order that repeats with a period.

    That is the least eigenvalue of their Fourier transform, after Luttinger and Tisza.
    """
    momenta, side = 2 * np.pi / period * np.array(grid((period,) * 2)), 4**model.site_qubits
    waves = np.zeros((len(momenta), side - 1, side - 1), complex)
    for sites, matrix in model._qubit_terms.items():
        if len(sites) == 2:
            couplings = components(matrix[None]).reshape(side, side)[1:, 1:]
            waves += np.exp(1j * momenta @ np.subtract(*sites))[:, None, None] * couplings
    # Single precision makes orders that differ by rounding alone a tie.
    return float(np.float32(np.linalg.eigvalsh(waves + dagger(waves)).min()))


def _tiles(network: Network, cell: int) -> bool:
    """Whether the layers of a network repeat after whole unit cells."""
    return network.repeat(cell.bit_length()) % cell == 0
