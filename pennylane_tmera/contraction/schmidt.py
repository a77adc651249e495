"""The spectrum of a block's reduced state, from the few legs that cross its boundary.

A least cut splits the network of the boundary into ψ = LR. The Schmidt values of ψ follow from the
Gram matrices of L and R, whose size is that of the cut, however many sites the block has.
"""

import math
from collections.abc import Collection, Hashable, Iterator, Mapping
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.linalg import get_lapack_funcs

from .._limits import Limits
from .._tensor_program.compiler import compile_graph
from .._tensor_program.graph import Graph, Labelled, Node
from .._tensor_program.long_networks import TensorGroup, contract_groups
from .._tensor_program.machine import Machine
from .._tensor_program.program import Program
from ..ansatz.layout import Layout
from ..ansatz.parametrisation import Gates
from ..geometry.boundary import boundary
from ..geometry.cones import Block
from ..geometry.network import Site
from .dense.picture import DensePicture
from .steady_state import SteadyStates

_INSIDE, _OUTSIDE = -1, -2
#: The matrices of the size of the cut that the linear algebra holds at once.
_MATRICES = 4
#: Eigenvalues below this are rounding errors.
_ROUNDING = 1e-15


class _Cut(NamedTuple):
    """A connected part of the network: its tensors on each side, and the legs between those."""

    sides: tuple[list[int], list[int]]
    legs: list[Hashable]


class Bipartition:
    """A block and the rest of a pure state. It allocates nothing until it gets the gates.

    Args:
        layout: The ansatz.
        qubits: Which qubits of each of its sites the block holds.
        onward: On an infinite chain, the site from which on it holds all others.
    """

    def __init__(
        self, layout: Layout, qubits: Mapping[Site, Collection[int]], onward: int | None = None
    ) -> None:
        self._picture, self._graph = DensePicture(layout, complex), Graph()
        whole = {site for site, chosen in qubits.items() if len(chosen) == layout.qubits[0]}
        border = boundary(layout.stack, whole, sorted(qubits.keys() - whole), onward)
        self._inside: set[Hashable] = set(border.inside)
        self._tensors: list[Labelled] = []
        for site, leg in border.split.items():
            self._tensors.append(self._splitter(leg, qubits[site]))
        for layer, tensor, legs in border.tensors:
            copy = layout.specs[layer, tensor.kind].copy(tensor)
            node = self._picture.tensors(self._graph, (layer, tensor.kind), [copy])
            self._tensors.append(Labelled(node, legs))
        self._top, self._root = Block(border.top, False), None
        if border.top:  # The root of the steady state, with one more leg that lies outside.
            shape = (2 ** layout.qubits[-1],) * len(border.top)
            self._root = self._graph.input(1, (*shape, math.prod(shape)))
            self._tensors.append(Labelled(self._root, (*border.entering, "rest")))
        self._lengths = {x: n for t in self._tensors for x, n in zip(t.labels, t.node.shape)}
        self._cuts = list(self._least_cuts())
        self._programs: dict[tuple[int, int], tuple[Program, Node]] = {}

    @property
    def crossing_qubits(self) -> int:
        """The qubits of the widest cut."""
        return max((self._rows(cut).bit_length() - 1 for cut in self._cuts), default=0)

    def bytes(self, limits: Limits) -> int:
        """Return the memory that it needs; just a part of it, if that is already too much."""
        matrix = 16 * 4**self.crossing_qubits
        if _MATRICES * matrix > limits.max_memory:
            return _MATRICES * matrix
        grams = (self._gram(k, side) for k in range(len(self._cuts)) for side in (0, 1))
        return max([_MATRICES * matrix, *(16 * program.size + 2 * matrix for program, _ in grams)])

    def spectra(self, gates: Gates, limits: Limits) -> list[np.ndarray]:
        """Return the eigenvalues of independent states, whose product is that of the block."""
        layout, values = self._picture.layout, {}
        table = self._picture.table().fill(gates)
        if self._root is not None:
            [state] = SteadyStates(layout, gates, None, limits)([self._top])
            weights, vectors = np.linalg.eigh(state if table.imag.any() else state.real)
            values[self._root] = (vectors * weights.clip(0) ** 0.5).reshape(self._root.shape)
        table = table if table.imag.any() else table.real.copy()

        def root(number: int, side: int) -> np.ndarray:
            program, result = self._gram(number, side)
            machine = Machine(program, table.dtype)
            machine.set_constants(self._graph.constants | values)
            machine.look_up(table)
            machine.run(0)
            return _root(machine.ports[result].reshape(self._rows(self._cuts[number]), -1))

        return [_squared_values(root(k, 0).T @ root(k, 1)) for k in range(len(self._cuts))]

    def _splitter(self, leg: int, chosen: Collection[int]) -> Labelled:
        """Return the identity from a site to its qubits. Turning to an axis changes no entropy."""
        width = self._picture.layout.qubits[0]
        self._inside.update((leg, k) for k in chosen)
        node = self._graph.constant(1, np.eye(2**width).reshape(*(2,) * width, -1))
        return Labelled(node, (*((leg, k) for k in range(width)), leg))

    def _least_cuts(self) -> Iterator[_Cut]:
        ends: dict[Hashable, list[int]] = {}
        for k, tensor in enumerate(self._tensors):
            for leg in tensor.labels:
                ends.setdefault(leg, []).append(k)
        network = nx.Graph([(_INSIDE, _OUTSIDE, {"capacity": 0})])
        for leg, pair in ends.items():
            pair += [_INSIDE if leg in self._inside else _OUTSIDE] * (len(pair) == 1)
            earlier = network.get_edge_data(*pair, {"capacity": 0})["capacity"]
            network.add_edge(*pair, capacity=earlier + self._lengths[leg].bit_length() - 1)
        _, (left, _) = nx.minimum_cut(network, _INSIDE, _OUTSIDE)
        for part in nx.connected_components(network.subgraph(range(len(self._tensors)))):
            part_legs = dict.fromkeys(leg for k in sorted(part) for leg in self._tensors[k].labels)
            legs = [leg for leg in part_legs if len(left.intersection(ends[leg])) == 1]
            yield _Cut((sorted(part & left), sorted(part - left)), legs)

    def _rows(self, cut: _Cut) -> int:
        return math.prod(self._lengths[leg] for leg in cut.legs)

    def _gram(self, number: int, side: int) -> tuple[Program, Node]:
        """Compile one side of a cut times its conjugate, summed over its open legs."""
        if (number, side) not in self._programs:
            graph, (sides, legs) = self._graph, self._cuts[number]
            tensors = [self._tensors[k] for k in sides[side]]
            traced = TensorGroup(0, tensors).legs.keys() - set(legs)
            groups = [TensorGroup(k, _doubled(graph, t, traced)) for k, t in enumerate(tensors)]
            for leg in (leg for leg in legs if not any(leg in t.labels for t in tensors)):
                identity = graph.constant(1, np.eye(self._lengths[leg]))
                groups.append(TensorGroup(len(tensors), [Labelled(identity, ((leg, 0), (leg, 1)))]))
            order = [(leg, half) for half in (0, 1) for leg in legs]
            result = graph.sum([contract_groups(graph, groups)], order, 1)
            self._programs[number, side] = compile_graph(graph, [result], ["values"]), result
        return self._programs[number, side]


def _doubled(graph: Graph, tensor: Labelled, traced: Collection[Hashable]) -> list[Labelled]:
    return [
        Labelled(node, tuple((leg, None if leg in traced else half) for leg in tensor.labels))
        for half, node in enumerate([tensor.node, graph.conjugate(tensor.node)])
    ]


def _root(gram: np.ndarray) -> np.ndarray:
    """Return X with XX† = gram and as few columns as its rank, by Cholesky's rule with pivots."""
    least = 0.1 * _ROUNDING * gram.diagonal().real.max()
    factor, pivots, rank, _ = get_lapack_funcs("pstrf", (gram,))(gram, tol=least, lower=True)
    factor = factor[:, :rank]
    for column in range(1, rank):
        factor[:column, column] = 0
    return factor[np.argsort(pivots)]


def _squared_values(matrix: np.ndarray) -> np.ndarray:
    matrix = matrix if len(matrix) <= matrix.shape[1] else matrix.T
    return probabilities(matrix @ matrix.conj().T)


def probabilities(state: np.ndarray) -> np.ndarray:
    """Return the eigenvalues of a state that rise above rounding, from the largest."""
    values = np.linalg.eigvalsh(state)[::-1]
    return values[values > _ROUNDING]
