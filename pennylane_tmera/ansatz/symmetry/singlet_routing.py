"""Where the qubits of a tensor enter a larger one, if its fresh and spare qubits are singlets."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..layout import TensorLayout
from ..routing import CHARGE_MOVES, Enlargement, Placement
from ..trotter import Pair


class SingletEnlargement(Enlargement):
    """An enlargement whose spare qubits are in singlets, two neighbours of a site each.

    The exception are the *aligned* ones, which are in |0⟩ and carry the total spin down to where
    the old state needs it. ``leaving`` marks those. Spare qubits are numbered on from the old ones,
    since half of a singlet cannot stand in for another qubit.
    """

    def spares(self) -> Placement:
        return list(range(self.old.qubits, self.new.qubits))

    def aligned_inputs(self) -> np.ndarray:
        """Return which of an isometry's spare inputs must be aligned."""
        needed = len(_aligned(self.old, self.fresh)) + self.leaving.sum()
        count = needed - len(_aligned(self.new, self.entering))
        spare_inputs = len(self.new.inputs) - len(self.old.inputs)
        if not 0 <= count <= spare_inputs:
            raise ValueError(CHARGE_MOVES)
        return np.arange(spare_inputs) < count

    def start(self, near: Placement) -> Placement:
        if self.disentangler:
            return self.end()
        aligned, singlets = _with_spares(self.old, self.fresh, self.spares(), self.leaving)
        spare_inputs = self.new.inputs[len(self.old.inputs) :]
        single_places, pair_places = _with_spares(
            self.new, self.entering, spare_inputs, self.aligned_inputs()
        )
        on_place = dict(zip(self.new.inputs, self.old.inputs)) | dict(zip(single_places, aligned))

        # Any singlet can stand in for any other, so each takes the places nearest to its aim.
        aims = np.reshape([near.index(qubit) for pair in singlets for qubit in pair], (-1, 1, 2))
        distances = abs(np.sort(aims) - np.sort(np.reshape(pair_places, (1, -1, 2)))).sum(axis=2)
        for singlet, place in zip(*linear_sum_assignment(distances)):
            qubits = sorted(singlets[singlet], key=near.index)
            on_place.update(zip(sorted(pair_places[place]), qubits))
        return [on_place[place] for place in range(self.new.qubits)]


def _singlets(circuit: TensorLayout, bits: np.ndarray) -> list[Pair]:
    """Return the fresh pairs that become singlets."""
    return [(first, second) for first, second in circuit.gates[: circuit.pairs] if bits[second]]


def _aligned(circuit: TensorLayout, bits: np.ndarray) -> list[int]:
    """Return the fresh qubits that stay in |0⟩."""
    return sorted(set(range(circuit.qubits)).difference(circuit.inputs, *_singlets(circuit, bits)))


def _with_spares(
    circuit: TensorLayout, bits: np.ndarray, spares: Sequence[int], is_aligned: np.ndarray
) -> tuple[list[int], list[Pair]]:
    """Return the aligned qubits and the singlets among a circuit's fresh qubits and spares."""
    aligned = [qubit for qubit, flag in zip(spares, is_aligned) if flag]
    paired = [qubit for qubit in spares if qubit not in aligned]
    singlets = list(zip(paired[::2], paired[1::2]))
    return _aligned(circuit, bits) + aligned, _singlets(circuit, bits) + singlets
