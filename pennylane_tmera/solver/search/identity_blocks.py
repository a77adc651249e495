"""More Trotter steps that change nothing, and yet open new directions.

Identity gates at the end of a circuit can only turn it as its last gates already do, so a descent
lingers there. Random gates followed by their inverses are as harmless, and turn it in all ways.
"""

from dataclasses import replace

import numpy as np

from ..._algebra import dagger
from ...ansatz.ansatz import Ansatz, parametrisation_of
from ...ansatz.parametrisation import Weights
from ...ansatz.routing import there_and_back

#: How far the random gates are from the identity.
_SCALE = 0.5


def insert_identity_blocks(
    old: Ansatz, new: Ansatz, weights: Weights, rng: np.random.Generator
) -> Weights:
    """Return the same state, for weights that were grown from one ansatz to more steps."""
    parametrisation = parametrisation_of(new)
    gates = np.array(parametrisation.matrices(weights))
    random = np.asarray(parametrisation.matrices(parametrisation.random(rng, _SCALE)))
    for key, spec in parametrisation.layout.specs.items():
        kept = len(parametrisation_of(old).layout.specs[key].circuit.gates)
        places = spec.positions.T[kept:]
        added = replace(spec.circuit, gates=spec.circuit.gates[kept:], pairs=0)
        there, back = there_and_back(added)
        factors = [random[positions] for positions in places[: len(there)]]
        inverses = [*zip(back, map(dagger, factors))][::-1]
        for place, factor in [*zip(there, factors), *inverses]:
            gates[places[place]] = factor @ gates[places[place]]
    return parametrisation.from_matrices(list(gates))
