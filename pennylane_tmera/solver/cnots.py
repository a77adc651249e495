"""The argument ``max_cnots``, and the count that it bounds."""

from dataclasses import replace
from typing import Any

from .. import _checks
from ..ansatz.ansatz import Ansatz, parametrisation_of
from ..circuits.counts import worst_cone
from ..circuits.whole import whole_circuit
from ..models.model import Model
from ..problem.placement import energy_observable
from .settings import Settings


class TooFewCnots(ValueError):
    """Even the smallest ansatz of a search can exceed the budget."""

    def __init__(self, ansatz: Ansatz, needed: int, max_cnots: float) -> None:
        super().__init__(
            f"max_cnots must be at least {needed} for this model with its noise and symmetry, got "
            f"{max_cnots}."
        )
        self.ansatz = ansatz


def read_max_cnots(max_cnots: Any) -> int | None:
    """Return the budget, if there is one."""
    return None if max_cnots is None else _checks.integer("max_cnots", max_cnots, least=0)


def most_cnots(model: Model | None, ansatz: Ansatz, coupling: str) -> int:
    """Return what no weights exceed: for the whole state, or on an infinite lattice for a cone."""
    if ansatz.size or model is None:
        return whole_circuit(ansatz, None, coupling).cnots
    if ansatz.scale_invariant:
        raise ValueError(
            "max_cnots cannot bound a scale-invariant ansatz, whose cones have no end. Leave out "
            "one of the two."
        )
    return worst_cone(parametrisation_of(ansatz), tuple(energy_observable(model, ansatz))).cnots


def check_within_budget(
    model: Model | None, ansatz: Ansatz, max_cnots: int | None, settings: Settings
) -> None:
    """Refuse a given ansatz whose circuit can exceed the budget."""
    if max_cnots is None:
        return
    if settings.noise is not None:  # Pruning makes real gates complex, which takes a third CNOT.
        ansatz = replace(ansatz, real=False)
    coupling = settings.coupling
    if (needed := most_cnots(model, ansatz, coupling)) > max_cnots:
        raise ValueError(
            f"max_cnots must be at least {needed} for this ansatz with coupling={coupling!r}, got "
            f"{max_cnots}. Leave out the ansatz, and one is chosen that keeps to the budget."
        )
