"""The tensor network of a transition map, with its place on the lattice forgotten."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from ..geometry.cones import Transition
from ..geometry.network import Sites, Tensor


class Wiring(NamedTuple):
    """Which legs join. Maps with equal wirings can be contracted as one batch.

    Attributes:
        inputs: The number of sites of the incoming state, whose legs are numbered from 0.
        tensors: The kind of each tensor, and its legs: its output sites and then its inputs.
        kept: The legs that stay open.
        string: The legs that are traced out with a Z on each qubit.
    """

    inputs: int
    tensors: tuple[tuple[int, tuple[int, ...]], ...]
    kept: tuple[int, ...]
    string: tuple[int, ...] = ()


def wire(sites: Sites, tensors: Sequence[Tensor], inputs: Sites, string: Sites = ()) -> Wiring:
    """Apply tensors to the state of ``inputs``, and keep ``sites``.

    Without tensors, ``sites`` are among the inputs. Without inputs, the tensors are the top ones.
    """
    numbers = itertools.count()
    coarse = dict(zip(inputs, numbers))
    loose = {} if tensors else coarse
    wired = []
    for tensor in tensors:
        if tensor.coarse is None:
            incoming = [loose[site] for site in tensor.sites]
        else:
            incoming = [coarse[tensor.coarse]] if inputs else []
        loose.update(zip(tensor.sites, numbers))
        wired.append((tensor.kind, (*(loose[site] for site in tensor.sites), *incoming)))
    kept, marked = (tuple(loose[site] for site in group) for group in (sites, string))
    return Wiring(len(inputs), tuple(wired), kept, marked)


def wire_transition(transition: Transition, mixed: bool) -> Wiring:
    """Wire a transition. Inputs that are not ``mixed`` are top sites, and need no legs."""
    inputs = transition.inputs if mixed else ()
    return wire(transition.sites, transition.tensors, inputs, transition.string)
