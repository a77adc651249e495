"""The circuits that are tried on a chain: MERAs with one qubit per site and rows of gates.

A layer about doubles the chain with fresh qubits, and then applies a brick wall of some rows. One
layer alone is a plain brick wall. All upper layers have the same number of rows, and the finest
gets the rest of the budget, since it gains most from more.

    general gates     a 0 b 0 c 0       even bonds first
    partial swaps     a b s s c d       a singlet s s between each two pairs; other bonds first
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...ansatz.ansatz import Ansatz, parametrisation_of
from ...circuits.whole import whole_circuit
from ...geometry.rows import RowLayer, RowNetwork
from ...states.gate_list import gate_list
from ..search.kinds import GateKind

#: How the finest layer begins. A staircase from the middle gives any MPS of bond dimension 2.
EVEN, ODD, STAIRCASE = "even", "odd", "staircase"
#: The most rows of a layer. On a short chain, no cost of contraction would bound them.
_MOST_ROWS = 64


class Shape(NamedTuple):
    """A circuit, but for the number of gates in its finest layer.

    Attributes:
        kind: The kind of its gates.
        layers: The number of layers.
        rows: The rows of each layer above the finest.
        first: How the finest layer begins.
    """

    kind: GateKind
    layers: int = 1
    rows: int = 1
    first: str = EVEN


class Circuit(NamedTuple):
    """An ansatz, and the positions of its gates that must stay products of one-qubit gates."""

    ansatz: Ansatz
    products: tuple[int, ...]


class _Level(NamedTuple):
    """A layer, but for its number of rows.

    Attributes:
        isometries: How many qubits each coarse qubit becomes.
        rows: The bonds of its first two rows, which then alternate.
        top: Its isometries if it is the top layer, in which all qubits are fresh.
    """

    isometries: tuple[int, ...]
    rows: tuple[list[int], list[int]]
    top: tuple[int, ...]


class Shapes:
    """Builds the circuits of one chain.

    Args:
        priorities: For each bond, a number that is larger where a gate is needed more.
        coupling: The pairs of qubits that a CNOT may couple.
        fit: Gives an ansatz the user's wires.
    """

    def __init__(
        self, priorities: Sequence[float], coupling: str, fit: Callable[[Ansatz], Ansatz]
    ) -> None:
        self._priorities, self._coupling, self._fit = priorities, coupling, fit
        self.qubits = len(priorities) + 1

    def most_layers(self, kind: GateKind) -> int:
        """Return the number of layers beyond which another would have no gate."""
        return len(self._levels(kind))

    def circuit(self, shape: Shape, gates: int) -> Circuit:
        """Return the circuit with that many entangling gates in its finest layer."""
        *lower, top = self._levels(shape.kind)[: shape.layers]
        finest, *upper = *lower, top._replace(isometries=top.top)
        bonds: list[int] = []
        for row in self._finest_rows(shape):
            most_needed = sorted(row, key=lambda bond: -self._priorities[bond])
            chosen = set(most_needed[: gates - len(bonds)])
            bonds += [bond for bond in row if bond in chosen]
        untouched = []
        if shape.layers == 1 and not shape.kind.has_singlets:
            untouched = _cover_untouched(bonds, self.qubits)
        layers = [RowLayer(finest.isometries, tuple(bonds))]
        for isometries, rows, _ in upper:
            cycle = itertools.islice(itertools.cycle(rows), shape.rows)
            layers.append(RowLayer(isometries, tuple(itertools.chain(*cycle))))
        symmetry, real = shape.kind
        ansatz = Ansatz(
            RowNetwork(layers),
            layers=len(layers),
            bond_qubits=1,
            steps=1,
            size=self.qubits,
            periodic=False,
            homogeneous=False,
            real=real,
            symmetry=symmetry.group,
            axis=symmetry.axis,
            charge=symmetry.charge,
        )
        listed = gate_list(ansatz).gates if untouched else ()
        last = {wire: position for position, wires in listed for wire in wires}
        return Circuit(self._fit(ansatz), tuple(last[wire] for wire in untouched))

    def fill(self, shape: Shape, max_cnots: int) -> int | None:
        """Return the most gates that the finest layer can have, or ``None`` if too few fit.

        It must have about as many rows as the layers above. Only a brick wall of general gates may
        have less than one.
        """
        lengths = [len(row) for row in self._finest_rows(shape)]
        least, price = max(1, sum(lengths[: max(1, shape.rows - 1)])), shape.kind.price
        if self._is_far_too_large(shape, least, max_cnots):
            return None
        try:
            spare = max_cnots - self._cnots(self.circuit(shape, least))
        except ValueError:  # The qubits of its top layer cannot hold the charge.
            return None
        if spare >= 0:
            gates = least + spare // price
            # A gate with a fresh qubit can cost less than that price.
            gates += max(0, max_cnots - self._cnots(self.circuit(shape, gates))) // price
            gates = min(gates, sum(lengths))
        elif shape.layers == 1 and shape.first != STAIRCASE and not shape.kind.has_singlets:
            gates, least = min(max_cnots, least), 0  # A gate on |00⟩ takes one CNOT.
        else:
            return None
        while (excess := self._cnots(self.circuit(shape, gates)) - max_cnots) > 0:
            gates = max(least, gates - math.ceil(excess / price))
        return gates

    def _is_far_too_large(self, shape: Shape, gates: int, max_cnots: int) -> bool:
        """Rule a shape out without writing its circuit, which takes a second on 1000 qubits.

        Only the first gate of a staircase, and gates of the top layer, can take under two CNOTs.
        """
        if shape.layers == 1:
            return shape.first == STAIRCASE and 2 * gates - 1 > max_cnots
        for level in self._levels(shape.kind)[1 : shape.layers - 1]:
            gates += sum(len(level.rows[row % 2]) for row in range(shape.rows))
        return 2 * gates > max_cnots

    def _cnots(self, circuit: Circuit) -> int:
        """Return a number of CNOTs that no weights of a circuit exceed."""
        weights = None
        if circuit.products:
            weights = parametrisation_of(circuit.ansatz).random(np.random.default_rng(0), 1.0)
            weights[np.array(circuit.products)] = np.eye(4)
        return whole_circuit(circuit.ansatz, weights, self._coupling).cnots

    def _finest_rows(self, shape: Shape) -> Iterator[list[int]]:
        rows = self._levels(shape.kind)[0].rows
        if shape.first == STAIRCASE:
            middle = (self.qubits - 2) // 2
            yield [*range(middle, self.qubits - 1), *reversed(range(middle))]
        alternating = itertools.cycle(rows[::-1] if shape.first == ODD else rows)
        yield from itertools.islice(alternating, _MOST_ROWS)

    def _levels(self, kind: GateKind) -> list[_Level]:
        return list((_singlet_levels if kind.has_singlets else _general_levels)(self.qubits))


def _general_levels(qubits: int) -> Iterator[_Level]:
    """Yield the layers from the bottom up. An odd last qubit passes up alone."""
    while qubits > 1:
        isometries = (2,) * (qubits // 2) + (1,) * (qubits % 2)
        rows = list(range(0, qubits - 1, 2)), list(range(1, qubits - 1, 2))
        yield _Level(isometries, rows, isometries)
        qubits = len(isometries)


def _singlet_levels(qubits: int) -> Iterator[_Level]:
    """Yield the layers from the bottom up. The unpaired spin of an odd chain is in the middle."""
    if qubits == 2:  # One singlet has no bond to another, but an ansatz needs a gate.
        yield _Level((2,), ([0], []), (2,))
    blocks = [2] * (qubits // 2)
    if qubits % 2:
        blocks.insert(len(blocks) // 2, 1)
    while len(blocks) > 1:
        kept: list[int] = []
        isometries: list[int] = []
        for block in blocks:
            if block == 2 and isometries[-1:] == [1]:
                isometries[-1] = 3
            else:
                kept.append(block)
                isometries += [1] * block
        ends = list(itertools.accumulate(blocks))
        within = [end - 2 for end, block in zip(ends, blocks) if block == 2]
        yield _Level(tuple(isometries), ([end - 1 for end in ends[:-1]], within), tuple(blocks))
        if kept == blocks:
            return
        blocks = kept


def _cover_untouched(bonds: list[int], qubits: int) -> list[int]:
    """Append a gate for each qubit that has none, or for two at once. Return a qubit of each."""
    touched, untouched = {*bonds, *(bond + 1 for bond in bonds)}, []
    for qubit in range(qubits):
        if qubit not in touched:
            bonds.append(min(qubit, qubits - 2))
            touched.update((bonds[-1], bonds[-1] + 1))
            untouched.append(qubit)
    return untouched
