"""The argument ``mitigation``."""

from collections.abc import Iterable
from typing import Any

from ... import _checks

READOUT, SYMMETRY, ZNE = METHODS = ("readout", "symmetry", "zne")


def read_methods(mitigation: Any) -> tuple[str, ...]:
    """Return the methods with these names, in the order in which they apply."""
    if mitigation is None:
        return ()
    if isinstance(mitigation, str):
        mitigation = mitigation.replace("+", ",").split(",")
    names = mitigation if isinstance(mitigation, Iterable) else [mitigation]
    chosen = {_checks.choice("mitigation", name, METHODS) for name in names}
    return tuple(method for method in METHODS if method in chosen)
