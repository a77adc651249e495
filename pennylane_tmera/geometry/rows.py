"""Networks on one open chain that list each of their gates, so that a budget can be met exactly.

  0       1       2        the coarse qubits
 / \\     / \\      |        isometries (2, 2, 1): they have no gate, and only add fresh qubits
0   1   2   3     4
[===]   [===]     |        bonds 0 and 2
|   [===]   [=====]        bonds 1 and 3
"""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from .layers import Layer, ListedLayer, Placement
from .network import Network, grid
from .outline import Outline


class RowLayer(NamedTuple):
    """One layer.

    Attributes:
        isometries: How many qubits each coarse qubit becomes.
        bonds: The gates in the order they act. Bond k joins qubits k and k + 1.
    """

    isometries: tuple[int, ...]
    bonds: tuple[int, ...]


@dataclass(frozen=True, init=False, repr=False)
class RowNetwork(Network):
    """A network with its own rows of gates in each layer.

    It has no unit cell. The fields of one are those of the binary network, which it resembles.

    Args:
        layers: The layers, from the bottom up.
    """

    layers: tuple[RowLayer, ...]

    def __init__(self, layers: Iterable[Sequence[Iterable[int]]]) -> None:
        listed = tuple(RowLayer(tuple(isometries), tuple(bonds)) for isometries, bonds in layers)
        object.__setattr__(self, "layers", listed)
        depths = "-".join(str(_depth(layer.bonds)) for layer in listed)
        super().__init__(f"rows {depths}", 2, isometries=[[0, 1]], disentanglers=[[1, 2]])

    def __repr__(self) -> str:
        return f"<{self.name}>"

    def __hash__(self) -> int:
        """Hash only a summary, since caches call this once for each causal cone."""
        return hash((self.name, len(self.layers[0].bonds)))

    @property
    def size(self) -> int:
        """The number of sites."""
        return sum(self.layers[0].isometries)


@dataclass(frozen=True)
class RowOutline(Outline):
    """The layers of a ``RowNetwork``, which need no cutting."""

    def depth(self) -> int:
        return len(self._layers)

    def layers(self, count: int) -> tuple[Layer, ...]:
        return self._layers[:count]

    @cached_property
    def _layers(self) -> tuple[Layer, ...]:
        assert isinstance(self.network, RowNetwork)
        return tuple(itertools.starmap(_listed_layer, self.network.layers))


def _listed_layer(isometries: tuple[int, ...], bonds: tuple[int, ...]) -> Layer:
    sites, placements = iter(grid((sum(isometries),))), []
    for coarse, count in enumerate(isometries):
        legs = tuple(itertools.islice(sites, count))
        placements.append(Placement(0, legs, grid((count,)), (coarse,), has_gates=False))
    row, busy = 1, set[int]()
    for bond in bonds:
        if not busy.isdisjoint((bond, bond + 1)):
            row, busy = row + 1, set()
        busy.update((bond, bond + 1))
        placements.append(Placement(row, ((bond,), (bond + 1,)), grid((2,))))
    return ListedLayer((sum(isometries),), (len(isometries),), placements, {})


def _depth(bonds: Iterable[int]) -> int:
    """Return the number of rows, if each gate acts as early as it can."""
    reached: dict[int, int] = {}
    for bond in bonds:
        depth = 1 + max(reached.get(bond, 0), reached.get(bond + 1, 0))
        reached[bond] = reached[bond + 1] = depth
    return max(reached.values(), default=0)
