"""The partial swap as one PennyLane operation, so that a gradient shifts its one angle."""

from typing import Any

import pennylane as qml

from .composite import Composite
from .ising import ising_as_cnots
from .rewriting import as_operation


class PartialSwap(Composite):
    """exp(iθ(XX + YY + ZZ)/2), which is e^(iθ·SWAP) up to a phase, as three Ising rotations."""

    num_wires = 2
    num_params = 1
    ndim_params = (0,)
    grad_method = "A"

    def __init__(self, angle: Any, wires: Any) -> None:
        super().__init__(angle, wires=wires)

    @property
    def parameter_frequencies(self) -> list[tuple[int]]:
        """SWAP has the eigenvalues ±1, so two shifts by ±π/4 give the derivative."""
        return [(2,)]

    def generator(self) -> Any:
        """Return (XX + YY + ZZ)/2."""
        first, second = self.wires
        with qml.QueuingManager.stop_recording():
            words = [pauli(first) @ pauli(second) for pauli in (qml.X, qml.Y, qml.Z)]
        return qml.Hamiltonian([0.5] * 3, words)

    def label(self, decimals: Any = None, base_label: Any = None, cache: Any = None) -> str:
        """Draw it as a swap with an angle."""
        return super().label(decimals, base_label or "Swap", cache)

    def adjoint(self) -> "PartialSwap":
        """Return the inverse gate."""
        return type(self)(-self.data[0], self.wires)

    @staticmethod
    def compute_decomposition(angle: Any, wires: Any) -> list:
        """Return IsingXX, IsingYY and IsingZZ."""
        return [rotation(-angle, wires) for rotation in (qml.IsingXX, qml.IsingYY, qml.IsingZZ)]


class PartialSwapByCNOTs(PartialSwap):
    """The same gate, as three CNOTs."""

    @staticmethod
    def compute_decomposition(angle: Any, wires: Any) -> list:
        """Return the CNOTs, and the rotations between them."""
        return [as_operation(step, wires) for step in ising_as_cnots(dict.fromkeys("XYZ", -angle))]


#: The operations that a parametrisation can name beside PennyLane's own.
PARTIAL_SWAPS = {gate.__name__: gate for gate in (PartialSwap, PartialSwapByCNOTs)}
