"""The networks of plaquettes that improve on one of the paper's planar networks."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from ..ansatz.ansatz import Ansatz, stack_of
from ..geometry.catalogue import plaquettes
from ..geometry.network import Network

#: With this many Trotter steps, real gates come within a few per cent of the error of full tensors.
_STEPS = 6


def with_plaquettes(candidates: list[Ansatz], prefer: bool) -> list[Ansatz]:
    """Add networks of plaquettes to some candidates: ahead of the planar ones, or else last."""
    added = list(dict.fromkeys(each for old in candidates for each in plaquette_ansatze(old)))
    planar = (k for k, candidate in enumerate(candidates) if candidate.dimension == 2)
    place = next(planar, 0) if prefer else len(candidates)
    return [*candidates[:place], *added, *candidates[place:]]


def plaquette_ansatze(ansatz: Ansatz) -> list[Ansatz]:
    """Return ansätze of plaquettes for the same lattice, from the cheapest to the most accurate.

    Each has one layer, since a second gains little and seldom fits into the memory. The first can
    hold any state of one layer of the paper's network, through ``grow(network=...)``.
    """
    stack = stack_of(ansatz)
    if stack.network.dimension != 2 or ansatz.site_qubits > 1:  # Wider sites would not fit.
        return []
    networks: list[str | Network]
    if stack.network.scale == 3:
        networks = [plaquettes(3)]
    elif stack.network.cell > 1:  # The model's own cell has asked for a period of 4.
        networks = [plaquettes().doubled(), plaquettes(4)]
    else:
        networks = ["plaquettes", plaquettes(4)]
    sizes: dict[str, Any] = {"layers": 1, "bond_qubits": 1, "steps": _STEPS}
    ansatze = []
    for network in networks:
        with suppress(ValueError):  # Its single layer cannot hold the candidate's charge.
            ansatze.append(replace(ansatz, network=network, **sizes))
    return ansatze
