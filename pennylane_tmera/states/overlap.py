"""The overlap of a circuit with an MPS, and its derivative by every gate.

The gates and the tensors of the MPS form one closed network along the chain. It is contracted
exactly, so the cost of each site is exponential in the gates that cross one bond.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from .._algebra import dagger
from .._tensor_program import timing
from .._tensor_program.compiler import Phase, compile_graph
from .._tensor_program.graph import Graph, Labelled, Places
from .._tensor_program.long_networks import TensorGroup, contract_groups
from .._tensor_program.machine import Machine
from .._tensor_program.program import Program
from .._tensor_program.reverse import Adjoint
from .._tensor_program.sweep_order import contract_sweep
from .gate_list import GateList
from .mps import apply_to_each

#: An overlap beyond 2 to plus or minus this power is evaluated again, with rescaled tensors.
_SAFE_EXPONENT = 500
#: A search for a better order pays once an evaluation takes this many seconds per gate.
_SEARCH_SECONDS = 1e-4
#: That search orders greedily up to 2 to this power entries. With 14, plans were 8 times slower.
_SMALL_BITS = 6

_Contraction = Callable[[Graph, Sequence[TensorGroup]], Labelled]


class OverlapPlan:
    """The order of contraction for one circuit and the bonds of one MPS. It holds no numbers.

    Args:
        circuit: The circuit.
        bonds: The length of the bond to the left of each wire, and then 1.
        contract: What orders the network.

    Attributes:
        sites: The input for each tensor of the MPS, without its axes of length 1.
        idle_wires: The wires without a gate. Their tensors have no physical axis.
    """

    def __init__(self, circuit: GateList, bonds: Sequence[int], contract: _Contraction) -> None:
        self.circuit, self.graph = circuit, Graph()
        groups, outputs = _gate_network(self.graph, circuit, first_label=len(bonds))
        self.sites = []
        for wire in range(len(circuit.bits)):
            axes = [(wire, bonds[wire]), (outputs.get(wire), 2), (wire + 1, bonds[wire + 1])]
            kept = {label: length for label, length in axes if label is not None and length > 1}
            self.sites.append(self.graph.input(1, list(kept.values())))
            groups.append(TensorGroup(wire, [Labelled(self.sites[-1], tuple(kept))]))
        self.idle_wires = set(range(len(circuit.bits))) - set(outputs)
        self.result = contract(self.graph, groups).node
        self._programs: dict[bool, Program] = {}

    def program(self, derivatives: bool) -> Program:
        """Compile the value, and the derivatives as a second phase if they are wanted."""
        if derivatives not in self._programs:
            phases: list[Phase] = ["values", "by table"] if derivatives else ["values"]
            self._programs[derivatives] = compile_graph(self.graph, [self.result], phases)
        return self._programs[derivatives]

    def seconds(self, dtype: type) -> float:
        """Estimate the time of one evaluation with its derivatives, from counts alone."""
        return timing.seconds(self.graph.nodes, dtype)

    def bytes(self, dtype: type, derivatives: bool = True) -> int:
        """Estimate the memory. Derivatives keep every intermediate, and a value only a few."""
        sizes = [math.prod(node.shape) for node in self.graph.nodes]
        inputs = sum(math.prod(node.shape) for node in self.sites)
        entries = 2 * sum(sizes) if derivatives else 2 * inputs + 6 * max(sizes)
        return entries * np.dtype(dtype).itemsize


def plan_overlap(circuit: GateList, target: Sequence[np.ndarray]) -> OverlapPlan:
    """Plan a sweep. If that would be slow to run, search for a tree too, and return the faster."""
    bonds = [*(len(tensor) for tensor in target), 1]
    sweep = OverlapPlan(circuit, bonds, contract_sweep)
    if sweep.seconds(complex) < _SEARCH_SECONDS * len(circuit.gates):
        return sweep
    tree = OverlapPlan(circuit, bonds, partial(contract_groups, small_bits=_SMALL_BITS))
    return min(sweep, tree, key=lambda plan: plan.seconds(complex))


def _gate_network(
    graph: Graph, circuit: GateList, first_label: int
) -> tuple[list[TensorGroup], dict[int, int]]:
    """Return a tensor for each gate, and the label with which each wire leaves its last gate."""
    sizes = dict(sorted((position, 4 ** len(wires)) for position, wires in circuit.gates))
    starts = dict(zip(sizes, itertools.accumulate(sizes.values(), initial=0)))
    labels, groups = itertools.count(first_label), []
    latest: dict[int, int] = {}
    for position, wires in circuit.gates:
        start, inputs = starts[position], []
        for k, wire in enumerate(wires):
            stride = 2 ** (len(wires) - 1 - k)
            if wire in latest:
                inputs.append((stride, latest[wire]))
            else:  # A fresh qubit picks the columns of its bit.
                start += stride * circuit.bits[wire]
        latest.update(zip(wires, labels))
        outputs = [(2 ** (2 * len(wires) - 1 - k), latest[wire]) for k, wire in enumerate(wires)]
        strides, legs = zip(*outputs, *inputs)
        node = graph.lookup(Places((start,), strides), (2,) * len(legs))
        groups.append(TensorGroup(sum(wires) / len(wires), [Labelled(node, legs)]))
    return groups, latest


class Overlap:
    """Evaluates log ⟨target|circuit⟩ again and again in the same memory.

    An overlap falls exponentially with the length, and may be too small for a float. So the
    target is scaled by a power of two, which changes no digit, and follows the overlap's size.
    """

    def __init__(
        self, plan: OverlapPlan, target: Sequence[np.ndarray], dtype: type, derivatives: bool = True
    ) -> None:
        self._plan, self._dtype = plan, dtype
        self._machine = Machine(plan.program(derivatives), dtype)
        self._bras = [tensor.conj() for tensor in apply_to_each(dagger(plan.circuit.turn), target)]
        for wire in plan.idle_wires:
            self._bras[wire] = self._bras[wire][:, plan.circuit.bits[wire]]
        self._rescale(0)

    def logarithm(self, entries: np.ndarray) -> float:
        """Return log |overlap|, given the entries of all gates in a row; −∞ if it vanishes."""
        self._machine.look_up(entries.astype(self._dtype, copy=False))
        self._size = len(entries)
        if not self._contract() and not self._find_scale():
            return -math.inf
        return math.log(abs(self._value)) - self._exponent * math.log(2)

    def derivative(self) -> np.ndarray:
        """Return the derivative of log overlap by each entry, once after a finite ``logarithm``."""
        self._machine.ports[Adjoint(self._plan.result)][...] = 1 / self._value
        self._machine.run(1)
        derivative: np.ndarray = np.zeros(self._size, self._dtype)
        self._machine.scatter_add(derivative)
        return derivative

    def _contract(self) -> bool:
        """Contract the network, and return whether the result is safely within a float's range."""
        with np.errstate(over="ignore", invalid="ignore"):
            self._machine.run(0)
        self._value = self._machine.ports[self._plan.result].item()
        return 2.0**-_SAFE_EXPONENT < abs(self._value) < 2.0**_SAFE_EXPONENT

    def _find_scale(self) -> bool:
        """Try scales from 1 up, as far as a factor of 16 for each site."""
        previous = self._exponent
        for exponent in range(0, 4 * len(self._bras) + _SAFE_EXPONENT, _SAFE_EXPONENT):
            self._rescale(exponent)
            if self._contract():
                return True
        self._rescale(previous)
        return False

    def _rescale(self, exponent: int) -> None:
        """Spread the factor 2^exponent evenly over the tensors of the target."""
        self._exponent = exponent
        shares = np.diff(np.arange(len(self._bras) + 1) * exponent // len(self._bras))
        for node, bra, share in zip(self._plan.sites, self._bras, shares):
            port = self._machine.ports[node]
            port[...] = bra.reshape(port.shape) * 2.0**share
