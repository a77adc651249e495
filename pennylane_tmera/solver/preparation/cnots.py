"""The arguments ``max_cnots`` and ``coupling``, checked."""

from typing import Any

from ... import _checks
from ...ansatz.ansatz import Ansatz
from ...circuits.whole import whole_circuit


def read_max_cnots(max_cnots: Any) -> int | None:
    """Return the budget, if there is one."""
    return None if max_cnots is None else _checks.integer("max_cnots", max_cnots, least=0)


def check_within_budget(ansatz: Ansatz, max_cnots: int | None, coupling: str) -> None:
    """Refuse a given finite ansatz whose circuit can exceed the budget."""
    if (
        max_cnots is not None
        and (needed := whole_circuit(ansatz, None, coupling).cnots) > max_cnots
    ):
        raise ValueError(
            f"max_cnots must be at least {needed} for this ansatz with coupling={coupling!r}, got "
            f"{max_cnots}. Leave out the ansatz, and one is chosen that keeps to the budget."
        )
