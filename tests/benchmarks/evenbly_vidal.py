"""Evenbly–Vidal updates of a real modified binary MERA, in plain NumPy with optimal einsums."""

import itertools
from functools import cache

import numpy as np
import opt_einsum

# Each map joins: the state above (abAB), the term below (xyXY), and its tensors on the ket side.
# The bra side has the same letters in capitals, except for the traced legs t and s.
MAPS = {  # (bond below, bond above): tensors, with w and v the even and odd isometries
    "left": ("odd", "even", {"w": "xma", "v": "ntb", "u": "ysmn"}),
    "centre": ("even", "even", {"w": "sma", "v": "ntb", "u": "xymn"}),
    "right": ("odd", "even", {"w": "sma", "v": "nyb", "u": "txmn"}),
    "between": ("even", "odd", {"v": "sxa", "w": "ytb"}),
}


@cache
def expression(equation, shapes):
    return opt_einsum.contract_expression(equation, *shapes, optimize="dp")


def contract(legs, layer, state, term, omit):
    """Contract a map with one part left out, which gives that part's environment."""
    parts = {"state": ("abAB", state), "term": ("xyXY", term)}
    for name, letters in legs.items():
        parts[name] = letters, layer[name]
        parts[name + "*"] = "".join(c if c in "ts" else c.upper() for c in letters), layer[name]
    output, _ = parts.pop(omit)
    letters, arrays = zip(*parts.values())
    return expression(",".join(letters) + "->" + output, tuple(a.shape for a in arrays))(*arrays)


def polar(tensor, inputs):
    u, _, v = np.linalg.svd(tensor.reshape(-1, np.prod(tensor.shape[-inputs:])), False)
    return (u @ v).reshape(tensor.shape)


def energies(term, dimensions, seed):
    """Yield the energy density after each sweep. ``dimensions`` runs from the sites to the top."""
    rng, shift = np.random.default_rng(seed), np.linalg.eigvalsh(term)[-1]
    negative = (term - shift * np.eye(4)).reshape(2, 2, 2, 2) / 2
    layers = [
        {
            "w": polar(rng.random((d, d, up)), 1),
            "v": polar(rng.random((d, d, up)), 1),
            "u": np.eye(d * d).reshape(d, d, d, d),
        }
        for d, up in itertools.pairwise(dimensions)
    ]
    while True:
        states = [dict.fromkeys(("even", "odd"), np.ones((1, 1, 1, 1)))]
        for layer in reversed(layers):
            below = {"even": 0, "odd": 0}
            for bond, source, legs in MAPS.values():
                below[bond] = (
                    below[bond] + contract(legs, layer, states[0][source], None, "term") / 2
                )
            states.insert(0, below)
        yield shift + sum(np.vdot(negative, state) for state in states[0].values())
        terms = dict.fromkeys(("even", "odd"), negative)
        for layer, above in zip(layers, states[1:]):
            for name in "uwv":
                parts = (
                    contract(legs, layer, above[s], terms[b], name)
                    for b, s, legs in MAPS.values()
                    if name in legs
                )
                layer[name] = -polar(sum(parts), 2 if name == "u" else 1)
            ascended = {"even": 0, "odd": 0}
            for bond, source, legs in MAPS.values():
                ascended[source] = (
                    ascended[source] + contract(legs, layer, None, terms[bond], "state") / 2
                )
            terms = ascended
