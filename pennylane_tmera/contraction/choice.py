"""Plan a task in both pictures, and keep the one that should run faster.

The estimate comes from counts and never from a clock. Cones of more than 100 gates stay dense, and
so do deep circuits with a cheap dense plan. Errors are factors on Pauli words, so a noisy state
always takes the Pauli picture. The largest map is planned first, so that a unit cell which cannot
fit is refused early.
"""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import lru_cache

from ..ansatz.layout import Layout
from ..geometry.cones import Block, Chain, Stage, closed_stage, transition_chain
from .dense.picture import MANY_TENSORS, DensePicture
from .descend import OverBudget, Plan
from .pauli.picture import PauliPicture, qubit_cone
from .wiring import wire_transition

#: Maps with more gates than this in their cones are not tried in the Pauli picture.
_MOST_GATES = 100
#: Nor are deep circuits, if the dense plan takes less than this many seconds.
_QUICK = 0.1


def contracted_chain(layout: Layout, blocks: tuple[Block, ...], noisy: bool) -> Chain:
    """Return the transitions to contract. Errors change the parity, so no string passes those."""
    if noisy or not layout.symmetry.keeps_parity or not any(block.string for block in blocks):
        return transition_chain(layout.stack, blocks)
    return transition_chain(layout.stack, blocks, keeps_parity=True)


@lru_cache(maxsize=16)
def plans(
    layout: Layout, blocks: tuple[Block, ...], dtype: type, noisy: bool
) -> tuple[Plan, Plan | None]:
    """Return the plan of the layers that come once, and that of a layer that repeats.

    The choice rests on counts and never on a clock, so that results repeat exactly.
    """
    stages = dict(enumerate(contracted_chain(layout, blocks, noisy)))
    parts = [stages]
    if layout.stack.repeating:
        layer, last = stages.popitem()
        parts.append({layer: closed_stage(layout.stack, last)})
    decisive = cheaper_plan(layout, parts, dtype, noisy)
    return (Plan(decisive.picture, stages), decisive) if len(parts) > 1 else (decisive, None)


def cheaper_plan(
    layout: Layout, parts: Sequence[Mapping[int, Stage]], dtype: type, noisy: bool
) -> Plan:
    """Plan the last part in a picture that serves all. Noise leaves only the Pauli picture.

    A repeated layer, which comes last, runs many times in each evaluation, so it alone decides.
    """
    if noisy:
        return Plan(PauliPicture(layout, dtype), parts[-1])
    plan = Plan(DensePicture(layout, dtype), parts[-1])
    promising = _shallow(layout) or plan.seconds > _QUICK
    if promising and all(_few_gates(layout, part) for part in parts):
        with suppress(OverBudget):
            plan = Plan(PauliPicture(layout, dtype), parts[-1], budget=plan.seconds)
    return plan


@lru_cache(maxsize=16)
def least_entries(layout: Layout, blocks: tuple[Block, ...], dtype: type, noisy: bool) -> int:
    """Return the entries of the largest array in the map with the most tensors, or 0 if it has few.

    Planning all maps of a large unit cell takes minutes. This one often shows within a second that
    they cannot fit into the memory.
    """
    chain = contracted_chain(layout, blocks, noisy)
    maps = [(k, t) for k, stage in enumerate(chain) for each in stage.values() for t in each]
    layer, largest = max(maps, key=lambda pair: len(pair[1].tensors))
    if len(largest.tensors) <= MANY_TENSORS:
        return 0
    stage: Stage = {Block(largest.sites, 0): (largest,)}
    plan = cheaper_plan(layout, [{layer: stage}], dtype, noisy)
    return max(math.prod(node.shape) for node in plan.graph.nodes)


def _shallow(layout: Layout) -> bool:
    """Whether no tensor has more gates per qubit than a site has qubits, or than 1.5.

    In deeper ones each qubit reaches all others, so few gates drop out of a cone. The Pauli picture
    is then slower on every named network, and planning it would delay the first result.
    """
    most = max(1.5, *layout.qubits)
    return all(len(circuit.gates) <= most * circuit.qubits for circuit in layout.batches)


def _few_gates(layout: Layout, stages: Mapping[int, Stage]) -> bool:
    """Whether all gates act on two qubits, and no cone holds too many."""
    if any(circuit.gate_qubits != 2 for circuit in layout.batches):
        return False
    wirings = {
        (layer, wire_transition(transition, layout.qubits[layer] > 0))
        for layer, stage in stages.items()
        for transitions in stage.values()
        for transition in transitions
    }
    return all(len(qubit_cone(layout, *pair).gates) <= _MOST_GATES for pair in wirings)
