"""Paths through a transition chain, and the circuit of each."""

import itertools
import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..ansatz.layout import Layout
from ..ansatz.steps import GATE, Qubits
from ..geometry.cones import Block, Chain, Transition, transition_chain
from .blueprint import Blueprint, Builder, allocate, light_cone

#: One transition per stage, from the physical sites up.
Path = tuple[Transition, ...]


def path_count(chain: Chain, block: Block) -> int:
    """Return the number of paths from a block to the top. All are equally likely."""
    count = 1
    for stage in chain:
        count, block = count * len(stage[block]), stage[block][0].source
    return count


def paths(
    chain: Chain, block: Block, draws: int | None = None, rng: np.random.Generator | None = None
) -> list[tuple[Path, float]]:
    """Return every path with its probability, or those of some random draws with their shares."""
    listed: list[tuple[Path, float]] = [((), draws or 1)]
    for stage in chain:
        longer = []
        for path, share in listed:
            options = stage[path[-1].source if path else block]
            odds = np.full(len(options), 1 / len(options))
            shares = rng.multinomial(int(share), odds) if rng and draws else share * odds
            longer += [((*path, t), float(s)) for t, s in zip(options, shares) if s]
        listed = longer
    return [(path, share / (draws or 1)) for path, share in listed]


@lru_cache(maxsize=1 << 10)
def path_circuit(layout: Layout, path: Path, reset: bool) -> Blueprint:
    """Return the circuit that prepares the sites at the bottom of a path, Eq. (B2)."""
    builder = Builder(layout)
    sites: list[Qubits] = []
    for layer in reversed(range(len(path))):
        sites = builder.descend(layer, path[layer], sites)
    return builder.finish(itertools.chain(*sites), reset)


def cone_circuit(layout: Layout, block: Block, reset: bool) -> Blueprint:
    """Return the circuit of a block at a given place, which has one path."""
    [(path, _)] = paths(transition_chain(layout.stack, (block,)), block)
    return path_circuit(layout, path, reset)


@lru_cache(maxsize=16)
def state_circuit(layout: Layout, size: tuple[int, ...]) -> Blueprint:
    """Return the circuit that prepares the whole state of a finite lattice, in grid order."""
    builder, stack = Builder(layout), layout.stack._replace(size=size)
    sites: dict = {}
    for layer in range(stack.layers, 0, -1):
        sites = builder.apply(layer, stack.layer(layer).tensors, sites)
    short = stack.short_sites
    qubits = (qubit for site in sorted(sites) for qubit in sites[site][: short.get(site)])
    return builder.finish(qubits, reset=False)


class Extremes(NamedTuple):
    """The paths whose circuits have the most qubits with resets, without them, and most gates."""

    register: Path
    qubits: Path
    gates: Path


@lru_cache(maxsize=16)
def extremes(layout: Layout, blocks: tuple[Block, ...]) -> Extremes:
    """Find the most demanding paths without listing them all.

    What a path adds in one layer depends only on its transition there, and on which qubits below
    still matter. So it is enough to keep the worst path to each class and set of such qubits.
    """
    blocks = tuple(block.measured() for block in blocks)
    chain = transition_chain(layout.stack, blocks)

    def worst(measure: int, combine: Callable[[int, int], int]) -> Path:
        best: dict[tuple[Block, Qubits], tuple[int, Path]] = {
            (block, tuple(range(len(block.sites) * layout.qubits[0]))): (0, ()) for block in blocks
        }
        for layer, stage in enumerate(chain):
            previous, best = best, {}
            for (block, live), (score, path) in previous.items():
                for transition in stage[block]:
                    needed, costs = _segment(layout, layer, transition, live)
                    total = combine(score, costs[measure])
                    if total > best.get((transition.source, needed), (-math.inf,))[0]:
                        best[transition.source, needed] = total, (*path, transition)
        return max(best.values(), key=lambda entry: entry[0])[1]

    return Extremes(worst(0, max), worst(1, int.__add__), worst(2, int.__add__))


def widest(layout: Layout, blocks: tuple[Block, ...], reset: bool) -> Blueprint:
    """Return the circuit with the most qubits among all paths from these blocks."""
    worst = extremes(layout, blocks)
    return path_circuit(layout, worst.register if reset else worst.qubits, reset)


@lru_cache(maxsize=1 << 14)
def _segment(
    layout: Layout, layer: int, transition: Transition, live: Qubits
) -> tuple[Qubits, tuple[int, int, int]]:
    """Return the input qubits that one map needs, and its width, new qubits and gates."""
    builder = Builder(layout)
    inputs = [builder.fresh(layout.qubits[layer]) for _ in transition.inputs]
    below = list(itertools.chain(*builder.descend(layer, transition, inputs)))
    outputs = tuple(below[k] for k in live)
    steps, used = light_cone(builder.steps, outputs)
    needed = tuple(qubit for qubit in itertools.chain(*inputs) if qubit in used)
    width = allocate(steps, outputs, True, needed).width
    gates = [step.value for step in steps if step.name == GATE]
    work = sum(layout.operations[gate] for gate in gates) if layout.operations else len(gates)
    return needed, (width, len(used) - len(needed), work)
