"""Results as text, CSV and JSON."""

import json
import math
from dataclasses import asdict
from typing import Any

from .._report import table
from ..models.finite import FiniteModel
from ..solver.result import Result
from .observing import Observed


def result_text(result: Result, observed: Observed) -> str:
    """Return a result's printout, with the rows that only the command line has."""
    rows = result._rows()
    more = {"total energy": _total(result)} | {f"<{text}>": x for text, x in observed.items()}
    return table(rows | {name: f"{x:.10g}" for name, x in more.items() if x is not None})


def summary(result: Result, observed: Observed) -> dict[str, Any]:
    """Return what JSON says about a result."""
    seconds, counted = result.history.seconds, result._is_quick_to_count()
    return {
        "model": result.model.name,
        "ansatz": asdict(result.ansatz),
        "energy_density": result.energy_density,
        "total_energy": _total(result),
        "noise": result.noise and asdict(result.noise),
        "noiseless_energy_density": result.noise and result.noiseless_energy_density,
        "stderr": result.stderr if math.isfinite(result.stderr) else None,
        "exact_energy_density": None if result.error is None else result.model.exact_energy_density,
        "error": result.error,
        "unused_weight": result.unused_weight,
        "status": result.status,
        "message": result._message(),
        "limited_by": result.limited_by,
        "iterations": len(seconds),
        "seconds": seconds[-1] if len(seconds) else 0.0,
        "register_qubits": result.register_qubits,
        "coupling": result.coupling,
        "cnots": result.cnots if counted else None,
        "depth": result.depth if counted else None,
        "circuits": result.circuits,
        "shots": result.shots,
        "observables": observed,
    }


def json_text(value: Any) -> str:
    """Return indented JSON."""
    return json.dumps(value, indent=2)


def _total(result: Result) -> float | None:
    """Return the energy of a whole Hamiltonian."""
    if isinstance(result.model, FiniteModel):
        return result.energy_density * result.model._site_count
    return None
