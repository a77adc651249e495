"""The parts of a causal cone, as templates to compose."""

import itertools
from dataclasses import replace
from typing import Any

import pennylane as qml

from .. import _checks
from ..ansatz.ansatz import Ansatz, parametrisation_of, stack_of
from ..ansatz.layout import TensorSpec
from ..ansatz.steps import FLIP, GATE, RESET, Step
from ..circuits.blueprint import Blueprint, Builder, allocate, light_cone
from ..circuits.operations import circuit_parametrisation
from ..geometry.cones import Block, Transition, transition
from ..geometry.network import Sites
from .states import Template, cone_options


class TransitionMap(Template):
    """Apply one layer of a causal cone: from ``inputs`` one level up, to ``sites``.

    The input sites are on the first wires, and the other wires in |0⟩. Afterwards ``next_wires``
    has the same form, so it can be given to the map of the layer below.

    Args:
        weights: The weights of the whole ansatz.
        ansatz: The family of states.
        layer: The layer, from 1 at the bottom. The top one starts from |0…0⟩.
        sites: The sites to keep, in the coordinates of the level below the layer.
        wires: At least ``num_wires_needed`` wires.
        reset: Whether to reset the qubits that leave the cone.

    Example:
        >>> tm.TransitionMap.inputs(tm.Ansatz("binary"), layer=1, sites=[4, 5])
        [1, 2, 3]
    """

    def __init__(
        self, weights: Any, ansatz: Ansatz, layer: int, sites: Any, wires: Any, reset: bool = True
    ) -> None:
        super().__init__(weights, ansatz, wires, **_map_options(ansatz, layer, sites, reset))

    @staticmethod
    def inputs(ansatz: Ansatz, layer: int, sites: Any) -> list:
        """Return the sites one level up from which the map starts.

        Example:
            >>> tm.TransitionMap.inputs(tm.Ansatz("binary"), layer=1, sites=[3, 4])
            [1, 2]
        """
        options = _map_options(ansatz, layer, sites, True)
        coarse = _transition(ansatz, options["layer"], options["sites"]).inputs
        return [site if len(site) > 1 else site[0] for site in coarse]

    @classmethod
    def num_wires_needed(cls, ansatz: Ansatz, layer: int, sites: Any, reset: bool = True) -> int:
        """Return how many wires the map takes.

        Example:
            >>> ansatz = tm.Ansatz("binary", bond_qubits=1)
            >>> tm.TransitionMap.num_wires_needed(ansatz, layer=1, sites=[4, 5], reset=False)
            6
        """
        return cls._blueprint(0, ansatz, **_map_options(ansatz, layer, sites, reset)).width

    @property
    def next_wires(self) -> qml.wires.Wires:
        """The wires that hold ``sites`` afterwards, followed by those that are in |0⟩."""
        options = (self.hyperparameters[name] for name in ("ansatz", "layer", "sites", "reset"))
        blueprint = self._blueprint(0, *options)
        start = 0 if self.hyperparameters["reset"] else blueprint.width
        clean = [k for k in range(start, len(self.wires)) if k not in blueprint.outputs]
        return self.wires.subset([*blueprint.outputs, *clean])

    @classmethod
    def _blueprint(
        cls, wires: int, ansatz: Ansatz, layer: int, sites: Sites, reset: bool
    ) -> Blueprint:
        layout, step = parametrisation_of(ansatz).layout, _transition(ansatz, layer, sites)
        builder = Builder(layout)
        inputs = [builder.fresh(layout.qubits[layer]) for _ in step.inputs]
        outputs = tuple(itertools.chain(*builder.descend(layer, step, inputs)))
        if layer == 1:
            builder.turn(outputs)
        steps, _ = light_cone(builder.steps, outputs)
        circuit = allocate(steps, outputs, reset, tuple(itertools.chain(*inputs)))
        left = (k for k in range(circuit.width) if reset and k not in circuit.outputs)
        return circuit._replace(steps=(*circuit.steps, *(Step(RESET, (k,)) for k in left)))


class TrotterTensor(Template):
    """Apply one isometry or disentangler, with its sites one after the other on the wires.

    With a symmetry it flips the fresh qubits that start in |1⟩, and does not turn to the axis.

    Args:
        weights: The weights of the whole ansatz.
        ansatz: The family of states.
        layer: The layer, from 1 at the bottom.
        tensor: Which tensor of the layer. Isometries come first; in a heterogeneous ansatz, the
            tensors of one kind are counted along the lattice before the next kind.
        wires: At least ``num_wires_needed`` wires. An isometry takes its input on those at
            ``input_positions``, and |0⟩ on the others.

    Example:
        >>> ansatz = tm.Ansatz("binary")
        >>> tm.TrotterTensor.input_positions(ansatz, layer=3, tensor=0)
        [1, 3, 5]
    """

    def __init__(self, weights: Any, ansatz: Ansatz, layer: int, tensor: int, wires: Any) -> None:
        _spec(ansatz, layer, tensor)
        super().__init__(weights, ansatz, wires, layer=int(layer), tensor=int(tensor))

    @staticmethod
    def num_wires_needed(ansatz: Ansatz, layer: int, tensor: int) -> int:
        """Return how many wires the tensor takes.

        Example:
            >>> tm.TrotterTensor.num_wires_needed(tm.Ansatz("binary"), layer=3, tensor=0)
            6
        """
        return _spec(ansatz, layer, tensor)[0].circuit.qubits

    @staticmethod
    def input_positions(ansatz: Ansatz, layer: int, tensor: int) -> list[int]:
        """Return which of its wires carry its input.

        Example:
            >>> tm.TrotterTensor.input_positions(tm.Ansatz("binary"), layer=1, tensor=1)
            [0, 1]
        """
        return list(_spec(ansatz, layer, tensor)[0].circuit.inputs)

    @classmethod
    def _blueprint(cls, wires: int, ansatz: Ansatz, layer: int, tensor: int) -> Blueprint:
        spec, copy = _spec(ansatz, layer, tensor)
        gates = zip(spec.circuit.gates, spec.positions[copy].tolist())
        flips = (Step(FLIP, (k,)) for k, one in enumerate(spec.ones[copy]) if one)
        steps = (*flips, *(Step(GATE, qubits, position) for qubits, position in gates))
        return Blueprint(steps, spec.circuit.qubits, tuple(range(spec.circuit.qubits)))


def _map_options(ansatz: Ansatz, layer: Any, sites: Any, reset: Any) -> dict[str, Any]:
    layer = _checks.integer(
        "layer", layer, most=circuit_parametrisation(ansatz).layout.stack.layers
    )
    return {"layer": layer, **cone_options(ansatz, sites, reset, layer - 1)}


def _transition(ansatz: Ansatz, layer: int, sites: Sites) -> Transition:
    stack = stack_of(ansatz)
    if stack.outline and not set(sites) <= set(stack.layer(layer).sites):
        raise ValueError(f"sites must lie below layer {layer}, but {sites} include a vacancy.")
    step = transition(stack.layer(layer), Block(sites, False), 1)
    return replace(step, inputs=tuple(sorted(step.inputs)))


def _spec(ansatz: Ansatz, layer: Any, tensor: Any) -> tuple[TensorSpec, int]:
    """Return the kind of a tensor that the user counts, and which copy of it that is."""
    layout = circuit_parametrisation(ansatz).layout
    layer = _checks.integer("layer", layer, most=ansatz.layers)
    tensors = layout.stack.pattern(layer).tensors
    placed = tensors[_checks.integer("tensor", tensor, 0, len(tensors) - 1)]
    spec = layout.specs[layer, placed.kind]
    return spec, spec.copy(placed)
