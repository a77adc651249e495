"""How results and large numbers are printed."""

import html
import math
import re
from collections.abc import Mapping


class Tabulated:
    """A result that shows its ``_rows`` as aligned text, and in a notebook as a table."""

    def _rows(self) -> Mapping[str, object]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return table(self._rows())

    def _repr_html_(self) -> str:
        left = 'style="text-align: left; padding: 0.15em 1em 0.15em 0.5em"'
        rows = "".join(
            f"<tr><th {left}>{html.escape(name)}</th><td {left}>{html.escape(str(value))}</td></tr>"
            for name, value in self._rows().items()
            if value is not None
        )
        return f"<table><caption {left}>{type(self).__name__}</caption>{rows}</table>"


def table(rows: Mapping[str, object]) -> str:
    """Write one line per row, leaving out those whose value is ``None``."""
    shown = {name: value for name, value in rows.items() if value is not None}
    width = max(map(len, shown))
    return "\n".join(f"{name:<{width}}  {value}" for name, value in shown.items())


def spreadsheet_text(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula. Numbers stay."""
    text = str(cell)
    is_number = re.fullmatch(r"[-+]?([\d.]+(e[-+]?\d+)?|inf)", text)
    if text.lstrip().startswith(("=", "+", "-", "@")) and not is_number:
        return f"'{text}"
    return cell


def format_bytes(count: float) -> str:
    """Write a number of bytes for people, however large it is."""
    for power, unit in enumerate(("bytes", "kB", "MB", "GB", "TB", "PB")):
        if count < 999.5 * 1000**power:
            return f"{count / 1000**power:.3g} {unit}"
    return f"1e{math.log10(count):.0f} bytes"


def counted(count: int, noun: str) -> str:
    """Write a number with its noun, in the plural unless it is 1."""
    return f"{format_count(count)} {noun}{'s' * (count != 1)}"


def format_count(count: int) -> str:
    """Write a whole number for people, however large it is."""
    return f"{count:,}" if count < 10**12 else f"about 1e{math.log10(count):.0f}"
