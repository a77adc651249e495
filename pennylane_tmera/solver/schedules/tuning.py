"""A solve on a noisy device: prune by contraction, then tune the remaining rotations there."""

from typing import Any

from ...ansatz.parametrisation import Weights
from ..budget import Budget
from ..descent import Descent
from ..problem import EnergyProblem
from ..settings import Settings
from .pruning import Pruning
from .schedule import Abort, Jobs, Solve
from .single import Single


class Tuning(Solve):
    """The pruning takes at most half the time, and none of the iterations or shots.

    Args:
        pruning: Chooses the rotations.
        settings: The device, and how to measure on it.
        seed: The seed of the shots.
        optimizer: The user's optimizer.
        label: What to call it in logs.
    """

    def __init__(
        self, pruning: Pruning, settings: Settings, seed: Any, optimizer: Any, label: str
    ) -> None:
        self._pruning, self._settings, self._seed = pruning, settings, seed
        self._optimizer, self._label = optimizer, label
        self._on_device: Single | None = None

    def jobs(self, budget: Budget) -> Jobs:
        """Yield the turns of the pruning, and then the one on the device."""
        if self._on_device is None:
            yield from self._pruning.jobs(Budget(deadline=budget.share_of_time(0.5).deadline))
            pruned = self._pruning.result()
            assert pruned
            self._on_device = self._tune(pruned.weights)
        try:
            yield from self._on_device.jobs(budget)
        except (TypeError, ValueError) as error:  # The device or the budget is refused.
            raise Abort(error) from error

    def result(self) -> Any:
        """Return the measured result, and the pruned one until there is that."""
        return self._current.result()

    def latest(self, descent: Descent) -> Any:
        """Show a callback the iterations on the device alone."""
        return self._on_device and self._on_device.result()

    def saved(self) -> dict[str, Any]:
        """Return the state of the pruning, or of the descent that has taken over."""
        return self._current.saved()

    def restore(self, saved: dict[str, Any]) -> None:
        """Undo ``saved``."""
        if "pruning" in saved:
            self._pruning.restore(saved)
        else:
            self._on_device = self._tune(saved["descent"]["weights"])
            self._on_device.restore(saved)

    def completed(self) -> tuple[int, int | None]:
        """Return the stages of the pruning, and later the iterations on the device."""
        return (self._on_device or self._pruning).completed()

    @property
    def _current(self) -> Solve:
        if self._on_device and self._on_device.descent.progress:
            return self._on_device
        return self._pruning

    def _tune(self, weights: Weights) -> Single:
        angles, settings = self._pruning.angles, self._settings
        problem = EnergyProblem(angles.model, angles.ansatz, settings).pruned(weights)
        self.descent = Descent(
            problem, weights, self._seed, settings.tolerance, optimizer=self._optimizer
        )
        return Single(self.descent, f"{self._label}, tuning on the device")
