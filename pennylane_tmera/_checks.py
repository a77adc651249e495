"""Checks of scalar arguments, shared by every entrance to the package."""

import difflib
import importlib
import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np


def integer(name: str, value: Any, least: int = 1, most: int | None = None) -> int:
    """Return ``value`` as an ``int``, if it is a whole number in range."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    expected = f"of at least {least}" if most is None else f"from {least} to {most}"
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer {expected}, got {value!r}.")
    if int(value) < least or (most is not None and int(value) > most):
        raise ValueError(f"{name} must be an integer {expected}, got {value}.")
    return int(value)


def real(name: str, value: Any, least: float = -math.inf) -> float:
    """Return ``value`` as a ``float``, if it is a finite real number of at least ``least``."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, got {value!r}.")
    if not math.isfinite(value) or float(value) < least:
        bound = "" if least == -math.inf else f" of at least {least:g}"
        raise ValueError(f"{name} must be a finite number{bound}, got {value}.")
    return float(value)


def positive(name: str, value: Any) -> float:
    """Return ``value`` as a ``float``, if it is finite and above zero."""
    if real(name, value) <= 0:
        raise ValueError(f"{name} must be a number above 0, got {value}.")
    return float(value)


def flag(name: str, value: Any) -> bool:
    """Return ``value`` as a ``bool``, if it is one."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {value!r}.")
    return bool(value)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    """Return the option that ``value`` spells, in any letter case and with ``_`` for ``-``."""
    expected = f"{name} must be one of {', '.join(map(repr, options))}, got {value!r}."
    if not isinstance(value, str):
        raise TypeError(expected)
    spelled = value.strip().lower().replace("_", "-").replace(" ", "-")
    if spelled not in options:
        close = difflib.get_close_matches(spelled, options, n=1)
        raise ValueError(expected + (f" Did you mean {close[0]!r}?" if close else ""))
    return spelled


def site(label: Any) -> tuple[int, ...]:
    """Read an integer or a pair of integers as a lattice site."""
    coordinates = tuple(label) if isinstance(label, tuple | list) or np.ndim(label) else (label,)
    if len(coordinates) > 2 or {isinstance(x, numbers.Integral) for x in coordinates} != {True}:
        raise ValueError(
            f"A site must be an integer on a chain or a pair (x, y) on a square lattice, got "
            f"{label!r}. In an operator, write qml.X(0) or qml.X([(0, 1)])."
        )
    return tuple(map(int, coordinates))


def instance(name: str, value: Any, kind: type) -> None:
    """Refuse a ``value`` that is not one of the package's ``kind``."""
    if not isinstance(value, kind):
        remedy = f"Build one with tm.{kind.__name__}(...), and check the order of the arguments."
        if isinstance(getattr(value, name, None), kind):
            remedy = f"Pass its .{name}."
        elif name == "ansatz" and (isinstance(value, list) or hasattr(value, "shape")):
            remedy = (
                "These look like weights, so check the order of the arguments: templates and "
                "to_openqasm take (weights, ansatz), and other functions (ansatz, weights)."
            )
        raise TypeError(
            f"{name} must be a tm.{kind.__name__}, got {type(value).__name__}. {remedy}"
        )


def generator(seed: Any) -> np.random.Generator:
    """Return a private random generator for an integer, a generator or ``None``."""
    if seed is None or isinstance(seed, np.random.Generator):
        return np.random.default_rng(seed)
    return np.random.default_rng(integer("seed", seed, least=0))


def require(module: str, extra: str) -> Any:
    """Import a module of an optional extra, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module}, from the extra {extra!r}. In the pennylane-tmera checkout, run: "
            f'pip install ".[{extra}]"'
        ) from error
