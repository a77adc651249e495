"""The arguments that say how to solve."""

import warnings
from concurrent.futures import Executor
from dataclasses import dataclass, field
from inspect import signature
from typing import Any

from .. import _checks
from .._limits import Limits
from .._parallel import check_executor
from ..ansatz.ansatz import Ansatz
from ..ansatz.parametrisation import Parametrisation
from ..circuits.whole import check_coupling
from ..contraction.evaluation import check_noisy
from ..noise.rates import Noise, check_noise
from .budget import Budget, read_budget

#: The default stopping rule.
TOLERANCE = 1e-9
#: The settings that are derived from the arguments, and cannot be passed themselves.
_DERIVED = {"limits", "device_seed", "executor"}
_BUDGETS = ("max_iterations", "max_shots", "max_seconds")
_LIMITS = ("max_memory", "max_paths", "max_circuits", "max_qubits")


@dataclass(frozen=True)
class Settings:
    """The arguments of ``solve`` that say how to evaluate and how to step, checked.

    Attributes:
        device_seed: Stands for the seed of the user's device. It is drawn once per call, so the
            shots of a solve do not depend on what ran before it or beside it.
        executor: Runs the circuits of a measured gradient.
    """

    optimizer: Any = None
    device: Any = None
    shots: int | None = None
    tolerance: float = TOLERANCE
    penalty: float = 0.0
    average: str = "auto"
    reset: bool | str = "auto"
    limits: Limits = field(default_factory=Limits)
    device_seed: int = 0
    noise: Noise | None = None
    mitigation: Any = ()
    executor: Executor | None = None
    coupling: str = "all"

    def __post_init__(self) -> None:
        object.__setattr__(self, "coupling", check_coupling(self.coupling))
        if self.shots is not None:
            object.__setattr__(self, "shots", _checks.integer("shots", self.shots))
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

    def contracting(self) -> "Settings":
        """Return the settings for the same machine, by contraction and the default optimizer."""
        limits = Limits(self.limits.max_memory)
        return Settings(
            tolerance=self.tolerance,
            penalty=self.penalty,
            limits=limits,
            noise=self.noise,
            coupling=self.coupling,
        )

    def check_against(self, parametrisation: Parametrisation) -> None:
        """Refuse settings that do not suit an ansatz."""
        check_noisy(parametrisation, self.noise)
        if self.penalty and not parametrisation.layout.trotterized:
            raise ValueError("penalty needs two-qubit gates, and gates='full' has none.")
        if self.from_pennylane:
            from .pennylane_optimizers import check_optimizer

            check_optimizer(self, parametrisation)

    def measuring(self) -> Any:
        """Return the ``Options`` of the experiments on the device."""
        from ..measurement.experiment import Options

        return Options(self.average, self.reset, self.limits, self.executor, self.mitigation)


def read_options(**options: Any) -> tuple[Settings, Budget]:
    """Check the options of a solve, and start its clock."""
    budget = read_budget(**{name: options.pop(name) for name in _BUDGETS if name in options})
    limits = Limits(**{name: options.pop(name) for name in _LIMITS if name in options})
    for name in options.keys() - (Settings.__annotations__.keys() - _DERIVED):
        hint = " It belongs to the ansatz." if name in signature(Ansatz).parameters else ""
        raise TypeError(f"A solve has no option {name!r}.{hint}")
    if budget.shots and options.get("shots") is None:
        raise ValueError("max_shots is a budget for a solve with shots. Pass shots= as well.")
    if options.get("device") is not None:
        from ..measurement.seeds import draw_seed

        options["device_seed"] = draw_seed(options["device"])
    settings = Settings(**options, limits=limits)
    device = settings.device
    is_ours = getattr(device, "name", device) == "tmera.cone"
    if settings.noise and is_ours and getattr(device, "noise", None) is None:
        warnings.warn(
            "This device has no errors, so the energy that it measures is the noiseless one. To "
            'simulate the noise, pass device=qml.device("tmera.cone", noise=noise).',
            stacklevel=3,
        )
    return settings, budget


def usable_executor(executor: Any, settings: Settings) -> Executor | None:
    """Check an executor. A device that submits jobs takes none: its copies would lose track."""
    check_executor(executor)
    if executor is None or settings.device is None:
        return executor
    from ..measurement.distributed import submits_jobs

    return None if submits_jobs(settings.device) else executor
