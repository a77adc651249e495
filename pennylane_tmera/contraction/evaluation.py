"""Weights in; states and gradients out, on a perfect or on a noisy machine."""

from collections.abc import Iterable, Mapping

import numpy as np

from .._limits import Limits
from ..ansatz.parametrisation import Gates, Parametrisation, Weights
from ..geometry.cones import Block
from ..noise.channel import GateErrors, read_out
from ..noise.price import SmoothCount
from ..noise.rates import Noise, check_noise
from .compiled_plan import PerBlock
from .descend import Output
from .engine import Engine, Task, check_memory, shared_engine


class Evaluation:
    """The states of some blocks as a function of the weights.

    Args:
        parametrisation: The states, and how their weights stand for gates.
        blocks: The blocks.
        outputs: ``STATES``, or ``DERIVATIVES`` for gradients too.
        noise: The machine.
        limits: What the contraction may take.
        shared: Whether to use this thread's engine, which is faster for a single evaluation.
            The caller must then finish before it lets other code run.

    Attributes:
        parametrisation: It may be replaced by a pruned copy.
        smooth_count: How to count rotations, if not as sent or unsent.
    """

    smooth_count: SmoothCount | None = None

    def __init__(
        self,
        parametrisation: Parametrisation,
        blocks: Iterable[Block],
        outputs: tuple[Output, ...],
        noise: Noise | None,
        limits: Limits,
        shared: bool = True,
    ) -> None:
        self.parametrisation, self._noise = parametrisation, noise
        task = Task(
            parametrisation.layout,
            tuple(blocks),
            outputs,
            parametrisation.dtype,
            check_noisy(parametrisation, noise),
        )
        needed = check_memory(task, limits)
        self._engine = shared_engine(task, needed) if shared else Engine(task)

    def states(self, weights: Weights) -> PerBlock:
        """Return the density matrix of each block, as the machine's readout sees it."""
        states = self._engine.states(self._prepare(weights))
        return {block: self._read_out(block, state) for block, state in states.items()}

    def euclidean_gradient(self, operators: Mapping[Block, np.ndarray]) -> Weights:
        """Differentiate Σ tr(state · operator) by the weights. Call it once after ``states``.

        The result may have a part normal to the manifold, which an optimiser projects away.
        """
        return self._with_errors(
            self.parametrisation.euclidean_gradient(self._weights, self._derivatives(operators))
        )

    def gradient(self, operators: Mapping[Block, np.ndarray]) -> Weights:
        """Like ``euclidean_gradient``, but return the gradient that users get."""
        return self._with_errors(
            self.parametrisation.gradient(self._weights, self._derivatives(operators))
        )

    def norm_derivatives(self, weights: Weights) -> Gates:
        """Return what ``Engine.norm_derivatives`` does."""
        return self._engine.norm_derivatives(self._prepare(weights))

    def _prepare(self, weights: Weights) -> Gates:
        self._weights = weights
        self._errors = gate_errors(self.parametrisation, weights, self._noise, self.smooth_count)
        if self._errors:
            self._engine.table.damping = self._errors.damping()
        return self.parametrisation.matrices(weights)

    def _read_out(self, block: Block, matrix: np.ndarray) -> np.ndarray:
        """A faulty readout also damps each Z of a string."""
        matrix = read_out(matrix, self._noise)
        if self._noise is None or not block.string:
            return matrix
        qubits = len(block.string) * self.parametrisation.layout.qubits[0]
        return (1 - 2 * self._noise.readout) ** qubits * matrix

    def _derivatives(self, operators: Mapping[Block, np.ndarray]) -> Gates:
        return self._engine.derivatives({b: self._read_out(b, m) for b, m in operators.items()})

    def _with_errors(self, gradient: Weights) -> Weights:
        """Add what the angles do by changing the errors."""
        if not self._errors:
            return gradient
        slopes = self._errors.slopes(self._engine.table.by_damping)
        return np.add(gradient, self.parametrisation.angle_gradient(self._weights, slopes))


def check_noisy(parametrisation: Parametrisation, noise: Noise | None) -> bool:
    """Return whether the state is prepared with errors, or refuse the pair."""
    check_noise(noise)
    if noise is not None and not parametrisation.layout.trotterized:
        raise ValueError(
            "noise needs two-qubit gates, and gates='full' has none. Use a Trotterized ansatz, "
            "such as gates='can'."
        )
    return noise is not None and _prepares_badly(noise)


def gate_errors(
    parametrisation: Parametrisation,
    weights: Weights,
    noise: Noise | None,
    smooth_count: SmoothCount | None = None,
) -> GateErrors | None:
    """Return the channels of the gates, unless the state is prepared without errors."""
    if noise is None or not _prepares_badly(noise):
        return None
    return GateErrors(noise, parametrisation.two_qubit_operations(weights), smooth_count)


def _prepares_badly(noise: Noise) -> bool:
    return any((noise.two_qubit, noise.per_angle, noise.one_qubit, noise.reset))
