"""The aligned printout that results share."""

from collections.abc import Mapping


def table(rows: Mapping[str, object]) -> str:
    """Write one line per row, leaving out those whose value is ``None``."""
    shown = {name: value for name, value in rows.items() if value is not None}
    width = max(map(len, shown))
    return "\n".join(f"{name:<{width}}  {value}" for name, value in shown.items())
