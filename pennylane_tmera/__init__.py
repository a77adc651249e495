"""Ground states of quantum lattice models with Trotterized MERA, for PennyLane.

The names in ``__all__`` are the public API. The subpackages are private, except where listed.
Each name is imported on first use, so that the command line starts without PennyLane.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import models as models
    from .ansatz.ansatz import Ansatz as Ansatz
    from .circuits.templates import TMERA as TMERA
    from .contraction.energy import energy_and_gradient as energy_and_gradient
    from .contraction.energy import energy_density as energy_density
    from .models.model import Model as Model
    from .optimize.status import Status as Status
    from .solver.result import Result as Result
    from .solver.result import load as load
    from .solver.solve import solve as solve

__version__ = "0.1.0"

_HOMES = {
    "Ansatz": "ansatz.ansatz",
    "Model": "models.model",
    "Result": "solver.result",
    "Status": "optimize.status",
    "TMERA": "circuits.templates",
    "energy_and_gradient": "contraction.energy",
    "energy_density": "contraction.energy",
    "load": "solver.result",
    "models": "models",
    "solve": "solver.solve",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = importlib.import_module(f"{__name__}.{_HOMES[name]}")
    return module if _HOMES[name] == name else getattr(module, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
