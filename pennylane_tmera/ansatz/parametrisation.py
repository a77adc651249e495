"""How weights give gates. Callers use this interface, whether they are angles or matrices."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from .._limits import LimitError
from .._report import format_bytes
from ..noise.price import GatePrice
from ..optimize.manifold import Manifold, Point
from . import arrays
from .layout import Layout
from .routing import Enlargement
from .steps import Step

#: Matrices or rows of angles, one per gate.
Weights = np.ndarray | list[np.ndarray]
#: One matrix per gate: an array if they are equally large, else a list.
Gates = np.ndarray | list[np.ndarray]

_MOST_BYTES = 1e9


class Parametrisation(ABC):
    """An ansatz as inner code sees it: its layout, and how weights give its gates.

    By default the weights are one array, with a row for each gate.
    """

    #: The type of the entries of the gates, and that of the weights.
    dtype: type
    weights_dtype: type
    #: Whose rule differentiates a measured circuit: "parameter-shift" or "pauli-shift".
    shift_rule: str
    #: How many rotations take each weight of a gate. That multiplies its frequencies.
    shares: int | np.ndarray = 1
    #: The frequency of an expectation value in the angle of one rotation.
    frequency = 1
    #: The least distance from the identity at which a descent starts.
    least_start_scale = 0.0
    #: Which of a gate's weights are the angles of Ising rotations.
    ising: Sequence[int] = ()
    #: The places in the flat weights of the rotations that are pruned, and stay 0.
    unsent: frozenset[int] = frozenset()

    def __init__(self, layout: Layout) -> None:
        self.layout = layout

    @property
    @abstractmethod
    def shape(self) -> Any:
        """The shape of the array, or of each array in a list."""

    def arrays(self, weights: Any) -> list:
        """Return weights as a list of arrays: a point, or the parameters of an operation."""
        return [weights]

    def weights(self, arrays: Sequence) -> Any:
        """Undo ``arrays``."""
        return arrays[0]

    def collect(self, rows: Sequence[np.ndarray]) -> Weights:
        """Return the weights that hold these, one for each gate."""
        return np.array(rows)

    def take(self, weights: Any, positions: np.ndarray) -> Any:
        """Return the weights of some gates. They are only indexed, so they may be traced."""
        return (np.array(weights) if isinstance(weights, list) else weights)[positions]

    def check_shape(self, weights: Any) -> None:
        """Refuse weights of the wrong shape, without reading their values."""
        arrays.check_shape("weights", weights, self.shape)

    def is_batch(self, weights: Any) -> bool:
        """Whether these are several sets of weights, along a leading axis or in a list."""
        try:
            self.check_shape(weights[0])
        except (LookupError, TypeError, ValueError):
            return False
        return True

    @abstractmethod
    def check(self, weights: Any) -> Weights:
        """Return a NumPy copy of a user's weights, or refuse them."""

    def check_size(self) -> None:
        """Refuse weights that would be too large to hold."""
        specs = self.layout.specs.values()
        needed = 16 * sum((spec.stop - spec.start) * 4**spec.circuit.gate_qubits for spec in specs)
        if needed > _MOST_BYTES:
            raise LimitError(
                f"The weights of this ansatz take {format_bytes(needed)}, and the limit is "
                f"{format_bytes(_MOST_BYTES)}. Lower bond_qubits, layers or steps"
                + ("." if self.layout.trotterized else ", or use gates='unitary'.")
            )

    @abstractmethod
    def random(self, rng: np.random.Generator, scale: float) -> Weights:
        """Draw gates at a distance of about ``scale`` from the identity."""

    @abstractmethod
    def perturb(self, weights: Weights, rng: np.random.Generator, scale: float) -> Weights:
        """Move every gate a random distance of about ``scale``."""

    @abstractmethod
    def turned(self, gate: np.ndarray, turns: np.ndarray) -> np.ndarray:
        """Return the weights of one gate followed by a 2×2 unitary on each of its qubits."""

    def align(self, weights: Weights, turns: np.ndarray) -> None:
        """Change weights near the identity, so that qubit k of each site ends with ``turns[k]``."""
        for kind in range(len(self.layout.stack.layer(1).kinds)):
            spec = self.layout.specs[1, kind]
            final = {qubit: turns[k] for qubit, k in self.layout.final(kind).items()}
            for qubits, positions in zip(spec.circuit.gates[::-1], spec.positions.T[::-1]):
                local = np.array([final.pop(qubit, np.eye(2)) for qubit in qubits])
                for position in positions:
                    weights[position][...] = self.turned(weights[position], local)

    @abstractmethod
    def matrices(self, weights: Weights) -> Gates:
        """Return the matrix of each gate."""

    @abstractmethod
    def from_matrices(self, gates: Sequence[np.ndarray]) -> Weights:
        """Undo ``matrices``, up to a phase."""

    @abstractmethod
    def enlarged(self, gates: Weights, change: Enlargement) -> Weights | None:
        """Return the weights of a tensor within a larger one, or ``None`` if they do not fit."""

    @abstractmethod
    def gradient(self, weights: Weights, derivatives: Gates) -> Weights:
        """Turn the derivatives d by the gates, Eq. (C8), into the gradient by the weights."""

    def euclidean_gradient(self, weights: Weights, derivatives: Gates) -> Weights:
        """Return anything with the gradient's tangent part, which is all that a manifold reads."""
        return self.gradient(weights, derivatives)

    @abstractmethod
    def manifold(self, point: Point) -> Manifold:
        """Return the space that the ``arrays`` of the weights lie in."""

    @abstractmethod
    def inverse_metric(
        self, weights: Weights, states: Gates, share: np.ndarray, floor: np.ndarray
    ) -> Callable[[np.ndarray], np.ndarray]:
        """Invert share·tr(ρK†K) + floor·|K|² for a step u·exp(K), given these for each gate."""

    @abstractmethod
    def decompose(self, position: int, qubits: int) -> Iterator[Step]:
        """Yield what a circuit sends for a gate, on its qubits 0, 1 and so on."""

    @abstractmethod
    def two_qubit_operations(self, weights: Weights) -> GatePrice:
        """Return the Ising rotations or the CNOTs of each gate."""

    @abstractmethod
    def angle_gradient(self, weights: Weights, slopes: np.ndarray) -> Weights:
        """Turn the derivatives by the angles of those rotations into a gradient."""

    @abstractmethod
    def pruned(self, weights: Weights) -> "Parametrisation":
        """Return a parametrisation whose circuits omit the Ising rotations that are 0 here."""

    def pruned_batch(self, batch: Weights) -> "Parametrisation":
        """Return one that omits only the rotations that are 0 in every member of a batch."""
        return self

    def exported(self, weights: Weights) -> tuple["Parametrisation", Weights]:
        """Return the same gates, up to phases, in the form whose circuits are shortest."""
        return self, weights

    @abstractmethod
    def shifted(self, gate: np.ndarray, direction: Any, sign: int) -> np.ndarray:
        """Return the weights of a gate turned along a user's direction by ±π/(2·frequency)."""
