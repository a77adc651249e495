"""The arguments that say how to solve, and which of them a checkpoint is bound to."""

import math
import time
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, replace
from inspect import signature
from typing import Any

import numpy as np

from .. import _checks
from .._limits import Limits
from ..ansatz.ansatz import Ansatz
from ..ansatz.parametrisation import Parametrisation
from ..contraction.evaluation import check_noisy
from ..noise.rates import Noise, check_noise
from .saving.checkpoint import Checkpoint, Contents
from .saving.files import PathLike
from .saving.storage import join

#: The default stopping rule.
TOLERANCE = 1e-9
#: The settings that follow from a user's options.
_DERIVED = {"limits", "device_seed", "deadline"}


@dataclass(frozen=True)
class Settings:
    """The arguments of ``solve`` that say how to solve, checked.

    Attributes:
        device_seed: Stands for the seed of the user's device. It is drawn once per call, so the
            shots of a solve do not depend on what ran before it or beside it.
        max_seconds: The time of one descent, from when it begins.
        deadline: When the whole call ends, by ``time.time``, which workers share.
    """

    max_iterations: int | None = None
    optimizer: Any = None
    device: Any = None
    shots: int | None = None
    tolerance: float = TOLERANCE
    penalty: float = 0.0
    max_shots: int | None = None
    average: str = "auto"
    reset: bool | str = "auto"
    limits: Limits = field(default_factory=Limits)
    device_seed: int = 0
    max_seconds: float | None = None
    deadline: float = math.inf
    noise: Noise | None = None
    mitigation: Any = ()

    def __post_init__(self) -> None:
        for name, least in (("max_iterations", 0), ("shots", 1), ("max_shots", 1)):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, _checks.integer(name, getattr(self, name), least))
        for name in ("tolerance", "penalty"):
            object.__setattr__(self, name, _checks.real(name, getattr(self, name), least=0))
        measuring = self.shots or self.limits != Limits(self.limits.max_memory)
        measuring = measuring or (self.average, self.reset) != ("auto", "auto")
        if self.device is None and measuring:
            raise ValueError("shots, average, reset and their limits need a device. Pass device=.")
        if self.mitigation is None or self.mitigation == ():
            object.__setattr__(self, "mitigation", ())
        elif self.device is None:
            raise ValueError("mitigation corrects what a device measures. Pass device= and shots=.")
        else:
            object.__setattr__(self, "mitigation", self.measuring().mitigation)
        if self.max_shots and not self.shots:
            raise ValueError("max_shots is a budget for a solve with shots. Pass shots= as well.")
        if self.optimizer is not None and (
            isinstance(self.optimizer, type) or not hasattr(self.optimizer, "step")
        ):
            raise TypeError(
                "optimizer must be an instance such as tm.RiemannianLBFGSOptimizer() or "
                f"qml.AdamOptimizer(), got {self.optimizer!r}."
            )

        check_noise(self.noise)
        if self.noise is not None and self.device is None and self.from_pennylane:
            raise ValueError(
                f"{type(self.optimizer).__name__} cannot choose the rotations that are worth their "
                "noise. Leave out optimizer=, or pass device= too, on which it then tunes them."
            )

    @property
    def from_pennylane(self) -> bool:
        """Whether the optimizer is one of PennyLane's own."""
        return self.optimizer is not None and not hasattr(self.optimizer, "new_method")

    def until(self) -> float:
        """Return when a descent that begins now must end."""
        return min(self.deadline, time.time() + (self.max_seconds or math.inf))

    def sharing_time(self, solves: float) -> "Settings":
        """Return the settings of the first of some descents that share the time that is left."""
        if self.max_seconds is None:
            return self
        return replace(self, max_seconds=max(1e-9, self.deadline - time.time()) / solves)

    def check_against(self, parametrisation: Parametrisation) -> None:
        """Refuse settings that do not suit an ansatz."""
        check_noisy(parametrisation, self.noise)
        if self.penalty and not parametrisation.layout.trotterized:
            raise ValueError("penalty needs two-qubit gates, and gates='full' has none.")
        if self.from_pennylane:
            from .pennylane_optimizers import check_optimizer

            check_optimizer(self, parametrisation)

    def check_budget(self, least: int, purpose: str) -> None:
        """Refuse a ``max_shots`` that does not cover the least that some purpose takes."""
        if self.max_shots is not None and self.max_shots < least:
            raise ValueError(
                f"max_shots must be at least {least}, for {purpose}, got {self.max_shots}. Raise "
                "it or lower shots."
            )

    def measuring(self, executor: Any = None) -> Any:
        """Return the ``Options`` of the experiments on the device."""
        from ..measurement.experiment import Options

        return Options(self.average, self.reset, self.limits, executor, self.mitigation)

    def checkpoint(
        self,
        path: PathLike,
        problems: Iterable[Contents],
        seed: Any,
        weights: Any,
        *more: Contents,
    ) -> Checkpoint:
        """Open the checkpoint of some problems under these settings."""
        measured_with = {}
        if self.device is not None:
            options = self.measuring()
            measured_with = {
                "average": options.average,
                "reset": options.reset if options.reset == "auto" else bool(options.reset),
                "max_paths": self.limits.max_paths,
            }
        return Checkpoint(path, [*problems, self._identity(seed, weights), *more], measured_with)

    def _identity(self, seed: Any, weights: Any) -> Contents:
        """Return what, beside the problem, a checkpoint must share with the run that reads it.

        Saved files hold a digest of this, so a new setting may enter only when it is set.
        """
        if self.from_pennylane:
            raise ValueError(
                f"checkpoint cannot save the memory of {type(self.optimizer).__name__}. Use one of "
                "tm's optimizers, or save from a callback."
            )
        if isinstance(seed, np.random.Generator):
            raise TypeError("seed must be an integer with a checkpoint, got a generator.")
        optimizer = getattr(self.optimizer, "__dict__", {})
        header = {
            "seed": None if seed is None else _checks.integer("seed", seed, least=0),
            "optimizer": {k: v for k, v in optimizer.items() if type(v) in (int, float)},
            "device": getattr(self.device, "name", self.device),
            "settings": [self.shots, self.penalty, self.tolerance],
        }
        header |= {"mitigation": self.mitigation} if self.mitigation else {}
        header |= {"noise": asdict(self.noise)} if self.noise else {}
        return header, {} if weights is None else {"weights": join(weights)}


def read_settings(**options: Any) -> Settings:
    """Check the options of a solve."""
    names = ("max_memory", "max_paths", "max_circuits", "max_qubits")
    limits = Limits(**{name: options.pop(name) for name in names if name in options})
    if "callback" in options:
        raise TypeError("A scan takes no callback. Call solve for each value, with weights=.")
    for name in options.keys() - (Settings.__annotations__.keys() - _DERIVED):
        hint = " It belongs to the ansatz." if name in signature(Ansatz).parameters else ""
        raise TypeError(f"A solve has no option {name!r}.{hint}")
    if options.get("max_seconds") is not None:
        options["max_seconds"] = _checks.positive("max_seconds", options["max_seconds"])
        options["deadline"] = time.time() + options["max_seconds"]
    if options.get("device") is not None:
        from ..measurement.seeds import draw_seed

        options["device_seed"] = draw_seed(options["device"])
    return Settings(**options, limits=limits)
