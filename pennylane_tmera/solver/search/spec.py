"""What a search is for, checked."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ... import _checks
from ...ansatz.validation import read_group
from ...models.model import Model
from ..settings import Settings

#: The work of a search without ``max_seconds``: about a minute on a laptop.
DEFAULT_WORK = 60.0
_MOST_STARTS = 64
#: The settings that a search cannot honour, and what to do instead.
_REFUSED = {
    "device": "contracts every candidate. Go on from its result on the device",
    "optimizer": "compares descents by the default optimizer. Go on from its result with yours",
    "penalty": "would hide large angles among more gates. Pass noise=, or go on from its result",
}


@dataclass(frozen=True)
class SearchSpec:
    """The arguments of a search.

    Attributes:
        models: The model to solve, and then any others that the ansatz must suit.
        qubits: The widest causal cone.
        symmetry: The symmetry to keep to, if the search is not to choose.
        seed: The seed of all starts.
        starts: How many seeds each cold start gets.
        settings: The noise, the tolerance and the limit on memory.
        work: The budget if there is no deadline, in estimated seconds.
        max_cnots: The most CNOTs of the whole state, or on an infinite lattice of a causal cone.
    """

    models: Sequence[Model]
    qubits: int | None
    symmetry: str | None
    seed: Any
    starts: int
    settings: Settings
    work: float = DEFAULT_WORK
    max_cnots: int | None = None

    def __post_init__(self) -> None:
        if self.qubits is not None:
            object.__setattr__(self, "qubits", _checks.integer("qubits", self.qubits))
        if self.symmetry is not None:
            object.__setattr__(self, "symmetry", read_group(self.symmetry))
        _checks.integer("starts", self.starts, most=_MOST_STARTS)
        for name, reason in _REFUSED.items():
            if getattr(self.settings, name) not in (None, 0):
                raise ValueError(f"{name} needs an ansatz. The search for one {reason}.")


def check_search(ansatz: Any, weights: Any, qubits: Any, symmetry: Any) -> None:
    """Refuse the arguments that go only with an ansatz, or only without one."""
    if ansatz is None and weights is not None:
        raise ValueError("weights need the ansatz that they belong to. Pass it as well.")
    if ansatz is not None and qubits is not None:
        raise ValueError(
            "qubits bounds the search for an ansatz, but an ansatz is given. Leave out one of the "
            "two; tm.resources counts the qubits of an ansatz."
        )
    if ansatz is not None and symmetry is not None:
        raise TypeError(
            "A solve with an ansatz has no option 'symmetry'. It belongs to the ansatz: pass "
            f"tm.Ansatz(..., symmetry={symmetry!r})."
        )
