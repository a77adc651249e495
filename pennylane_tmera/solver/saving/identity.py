"""What a checkpoint must share with the call that goes on from it."""

import hashlib
import json
import re
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

import numpy as np

from ... import _checks
from ...geometry.embedding import DESCRIPTIVE
from ..settings import Settings
from .files import Arrays
from .storage import join

#: A part of a problem: what JSON can hold, and arrays.
Part = tuple[dict[str, Any], Arrays]

#: Where devices keep their errors: ours, and any that a transform has wrapped.
_DEVICE_ERRORS = ("noise", "targs", "tkwargs")


def digest(parts: Iterable[Part]) -> str:
    """Return the SHA-256 of the parts of a problem."""
    sha = hashlib.sha256()
    for header, arrays in parts:
        sha.update(json.dumps(_identifying(header), sort_keys=True).encode())
        for array in arrays.values():
            # Adding zero makes −0.0 and 0.0 the same bytes.
            sha.update((np.asarray(array) + 0j).tobytes())
    return sha.hexdigest()


def _identifying(header: dict[str, Any]) -> dict[str, Any]:
    """Leave out what an ansatz knows of its lattice only for the sake of observables."""
    ansatz = header.get("ansatz")
    if not isinstance(ansatz, dict) or "embedding" not in ansatz:
        return header
    ansatz = dict(ansatz)
    embedding = {k: value for k, value in ansatz.pop("embedding").items() if k not in DESCRIPTIVE}
    if embedding["shape"] and max(embedding["cell"]) == 1:  # Format 2 has the network's axes here.
        embedding["cell"] = [1] * len(embedding["block"])
    if embedding["shape"] or max(*embedding["cell"], *embedding["block"]) > 1:
        ansatz["embedding"] = embedding
    return header | {"ansatz": ansatz}


def settings_part(settings: Settings, seed: Any, weights: Any) -> Part:
    """Return the start and the settings that matter.

    Saved files hold a digest of this, so a new setting may enter only when it is set.
    """
    if settings.from_pennylane:
        raise ValueError(
            f"checkpoint cannot save the memory of {type(settings.optimizer).__name__}. Use one of "
            "tm's optimizers, or save from a callback."
        )
    if isinstance(seed, np.random.Generator):
        raise TypeError("seed must be an integer with a checkpoint, got a generator.")
    optimizer = getattr(settings.optimizer, "__dict__", {})
    header = {
        "seed": None if seed is None else _checks.integer("seed", seed, least=0),
        "optimizer": {name: x for name, x in optimizer.items() if type(x) in (int, float)},
        "device": getattr(settings.device, "name", settings.device),
        "settings": [settings.shots, settings.penalty, settings.tolerance],
    }
    if settings.mitigation:
        header["mitigation"] = settings.mitigation
    if settings.coupling != "all":
        header["coupling"] = settings.coupling
    if settings.noise:
        header["noise"] = asdict(settings.noise)
    return header, {} if weights is None else {"weights": join(weights)}


def measured_with(settings: Settings) -> dict[str, Any]:
    """Return how a device measures. It stays outside the digest, since old files lack parts."""
    if settings.device is None:
        return {}
    options = settings.measuring()
    return {
        "average": options.average,
        "reset": options.reset if options.reset == "auto" else bool(options.reset),
        "max_paths": settings.limits.max_paths,
        "device": _machine(settings.device),
    }


def _machine(device: Any) -> str:
    """Describe what tells devices of one name apart: their errors, and their backends."""
    parts = [str(errors) for name in _DEVICE_ERRORS if (errors := getattr(device, name, None))]
    if (backend := getattr(device, "backend", None)) is not None:
        parts.append(str(getattr(backend, "name", backend)))
        if model := getattr(getattr(backend, "options", None), "noise_model", None):
            rates = [error["probabilities"] for error in model.to_dict(serializable=True)["errors"]]
            parts.append(f"noise model {digest([({'rates': rates}, {})])[:8]}")
    # An address in memory differs from one process to the next.
    return re.sub(r" at 0x[0-9a-fA-F]+", "", "; ".join(parts)) or "no errors"
