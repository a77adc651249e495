"""Numbers as people type them: ``-1e-1``, ``1/2``, ``3pi/4``, ``1e4`` or ``0.5,1,1.5``.

They follow the grammar of sums, without operators. Nothing that is typed is run.
"""

import re
from argparse import ArgumentTypeError
from contextlib import suppress

from .sums.grammar import number
from .sums.tokens import Unreadable

#: How a negative number begins, and no option does.
NEGATIVE = re.compile(r"-([\d.(π]|pi|sqrt|cos|sin|inf|nan)", re.IGNORECASE)
_LONGEST = 200


def real(text: str) -> float:
    """Read a finite number, or arithmetic on numbers, ``pi``, ``sqrt``, ``cos`` and ``sin``."""
    with suppress(Unreadable):
        if len(text) <= _LONGEST:
            return number(text)
    raise ArgumentTypeError(
        f"expected a finite number such as -0.5, 1e-3, 1/2 or pi/4, got {text.strip()[:40]!r}"
    )


def probability(text: str) -> float:
    """Read a number from 0 to 1, which may be written as a percentage."""
    text = text.strip()
    value = real(text[:-1]) / 100 if text.endswith("%") else real(text)
    if not 0 <= value <= 1:
        raise ArgumentTypeError(f"expected a probability such as 2e-3 or 0.2%, got {value:g}")
    return value


def reals(text: str) -> list[float]:
    """Read numbers that are joined by commas."""
    return [real(part) for part in parts(text)]


def parts(text: str) -> list[str]:
    """Split a list at its commas. Brackets and a comma at either end are dropped."""
    inner = text.strip("[], ")
    return inner.split(",") if inner else []


def whole(text: str) -> int:
    """Read a whole number, which may be written like ``1e4``, ``2^10`` or ``10,000``."""
    try:
        if re.fullmatch(r"\s*[-+]?(\d+|\d{1,3}(,\d{3})+)\s*", text):
            return int(text.replace(",", ""))  # A float would round a long seed.
        if (value := real(text)).is_integer():
            return int(value)
    except (ArgumentTypeError, ValueError):
        pass
    raise ArgumentTypeError(
        f"invalid int value {text.strip()[:40]!r}: expected a whole number such as 100 or 1e4"
    )


def charge(text: str) -> float:
    """Read a whole number, or a spin such as ``3/2``."""
    value = real(text)
    return int(value) if value.is_integer() else value


def wholes(text: str) -> int | tuple[int, ...]:
    """Read one whole number, or several that are joined by commas or by ``x``."""
    values = tuple(map(whole, parts(text.lower().replace("x", ",").strip("() ")) or [text]))
    return values if len(values) > 1 else values[0]


def boundaries(text: str) -> bool | tuple[bool, ...]:
    """Read whether a lattice is periodic, from ``open``, ``periodic`` or one of them per axis."""
    words = [word.strip() for word in parts(text.lower())]
    if not words or set(words) - {"open", "periodic"}:
        raise ArgumentTypeError(
            f"expected open, periodic or one for each axis, as in open,periodic, got {text[:40]!r}"
        )
    flags = tuple(word == "periodic" for word in words)
    return flags if len(flags) > 1 else flags[0]


def size_in_bytes(text: str) -> float:
    """Read a number of bytes, which may end in a unit such as ``GB``."""
    match = re.fullmatch(r"(.*[^\sa-z])\s*([kmgt])(i?)b?", text.strip().lower())
    if match is None:
        return real(text)
    count, prefix, binary = match.groups()
    return real(count) * (1024 if binary else 1000) ** ("kmgt".index(prefix) + 1)
