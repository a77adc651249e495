"""What a descent on a device pays."""

from typing import NamedTuple


class EvaluationsPerStep(NamedTuple):
    """What one step of an optimiser evaluates."""

    gradients: int = 1
    energies: int = 0


class DeviceCosts(NamedTuple):
    """The shots of a descent, known before it begins.

    Attributes:
        step: Those of one step.
        fixed: Those of the first sample and of the final measurement.
        final: Those of the final measurement.
        least: The smallest budget with which it can begin.
        is_stochastic: Whether its values scatter.
        summary: A sentence that tells the user.
    """

    step: int
    fixed: int
    final: int
    least: int
    is_stochastic: bool
    summary: str

    def affordable_steps(self, shots: int) -> int:
        """Return how many steps a budget of shots pays for."""
        return max(0, (shots - self.fixed) // self.step)
