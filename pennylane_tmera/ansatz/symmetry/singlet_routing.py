"""Where the qubits of a tensor enter a larger one, if its fresh and spare qubits are singlets."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..layout import TensorLayout
from ..routing import CHARGE_MOVES, Enlargement, Placement
from ..trotter import Pair


class SingletEnlargement(Enlargement):
    """An enlargement whose spare qubits enter and leave in singlets, two neighbours of a site each.

    They are numbered on from the old qubits, since one cannot stand in for another. Any singlet can
    stand in for any other, though.
    """

    def spares(self) -> Placement:
        return list(range(self.old.qubits, self.new.qubits))

    def start(self, near: Placement) -> Placement:
        if self.disentangler:
            return self.end()
        spares, used = self.spares(), len(self.old.inputs)
        old_singlets, old_aligned = _fresh_qubits(self.old, self.fresh)
        new_singlets, new_aligned = _fresh_qubits(self.new, self.entering)
        spare_inputs = self.new.inputs[used:]
        if len(old_aligned) != len(new_aligned) or len(spare_inputs) % 2:
            raise ValueError(CHARGE_MOVES)
        on_place = dict(zip(self.new.inputs, self.old.inputs)) | dict(zip(new_aligned, old_aligned))

        singlets = [*old_singlets, *zip(spares[::2], spares[1::2])]
        places = [*new_singlets, *zip(spare_inputs[::2], spare_inputs[1::2])]
        singlets = [(a, b) if near.index(a) < near.index(b) else (b, a) for a, b in singlets]
        wanted = np.reshape(
            [[near.index(qubit) for qubit in pair] for pair in singlets], (-1, 1, 2)
        )
        distances = abs(wanted - np.sort(np.reshape(places, (1, -1, 2)))).sum(axis=2)
        for singlet, place in zip(*linear_sum_assignment(distances)):
            on_place.update(zip(sorted(places[place]), singlets[singlet]))
        return [on_place[place] for place in range(self.new.qubits)]


def _fresh_qubits(circuit: TensorLayout, bits: np.ndarray) -> tuple[list[Pair], list[int]]:
    """Return the pairs that become singlets, and the fresh qubits that stay in |0⟩."""
    singlets = [(a, b) for a, b in circuit.gates[: circuit.pairs] if bits[b]]
    aligned = set(range(circuit.qubits)).difference(circuit.inputs, *singlets)
    return singlets, sorted(aligned)
