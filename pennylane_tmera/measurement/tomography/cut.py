"""The circuit of the few qubits that carry the entanglement across a cut.

A gate that acts on one side only, after every gate that joins its qubits to the other side, just
changes the basis there. Without all such gates the state keeps its Schmidt values.
"""

import itertools

from ...ansatz.layout import Layout
from ...ansatz.steps import Qubits, Step
from ...circuits.blueprint import Blueprint, Builder
from ...geometry.boundary import boundary
from ...geometry.network import Site
from ...problem.regions import Region


def cut_circuit(layout: Layout, region: Region, reset: bool) -> Blueprint:
    """Return a circuit whose outputs have the spectrum of a region.

    They are the qubits on the side of the cut that has fewer. There are none if nothing crosses it.
    """
    builder = Builder(layout)
    inside = _apply_boundary(builder, region)
    builder.steps, crossing = _crossing(builder.steps, inside)
    sides = sorted(crossing & inside), sorted(crossing - inside)
    return builder.finish(sides[len(sides[1]) < len(sides[0])], reset)


def _apply_boundary(builder: Builder, region: Region) -> set[int]:
    """Apply the tensors that reach both sides, and return the qubits that end in the region."""
    layout = builder.layout
    whole = {site for site, held in region.qubits.items() if len(held) == layout.qubits[0]}
    partly = sorted(region.qubits.keys() - whole)
    network = boundary(layout.stack, whole, partly, region.onward)
    sites: dict[Site, Qubits] = {}
    inside: set[int] = set()
    for layer, group in itertools.groupby(reversed(network.tensors), lambda each: each.layer):
        crossed = list(group)
        sites = builder.apply(layer, [each.tensor for each in crossed], sites)
        for each in crossed:
            for leg, site in zip(each.legs, each.tensor.sites):
                inside.update(sites[site] if leg in network.inside else ())
    inside.update(sites[site][k] for site in partly for k in region.qubits[site])
    return inside


def _crossing(steps: list[Step], inside: set[int]) -> tuple[list[Step], set[int]]:
    """Return the steps that do more than change the basis on one side, and their qubits."""
    kept, crossing = [], set[int]()
    for step in reversed(steps):
        joins_sides = len({qubit in inside for qubit in step.qubits}) == 2
        if joins_sides or not crossing.isdisjoint(step.qubits):
            kept.append(step)
            crossing.update(step.qubits)
    return kept[::-1], crossing
