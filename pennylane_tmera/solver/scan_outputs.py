"""What a scan writes: a file for each result, and a table of all."""

import csv as _csv
import io
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from .._report import spreadsheet_text
from .result import Result
from .saving.files import PathLike, check_writable, write_text

_COLUMNS = ("value", "energy_density", "error", "stderr", "iterations", "status")


def check_outputs(csv: PathLike | None, save: PathLike | None) -> None:
    """Refuse a table or a directory that could not be written."""
    if save is not None:
        Path(save).expanduser().mkdir(parents=True, exist_ok=True)
        check_writable(Path(save, "000.npz"))
    if csv is not None:
        check_writable(csv)


def write_outputs(
    values: Sequence, results: Mapping[int, Result], csv: PathLike | None, save: PathLike | None
) -> None:
    """Write the results and the table of a scan. A file that fails does not cost the others."""
    writes: list[Callable[[], Any]] = []
    if save is not None:
        writes += [partial(r.save, Path(save, f"{index:03}.npz")) for index, r in results.items()]
    if csv is not None:
        writes.append(partial(write_text, csv, as_csv(values, results)))
    errors = []
    for write in writes:
        try:
            write()
        except OSError as error:
            errors.append(error)
    if errors:
        raise errors[0]


def as_csv(
    values: Sequence,
    results: Mapping[int, Result],
    more_columns: Mapping[int, Mapping[str, Any]] | None = None,
) -> str:
    """Return a table with a header and one row per result.

    Args:
        values: The values of the scan.
        results: The results, by the position of their values.
        more_columns: Further cells for each result, by the names of their columns.
    """
    more_columns = more_columns or {}
    names = next(iter(more_columns.values()), {})
    text = io.StringIO()
    writer = _csv.writer(text, lineterminator="\n")
    writer.writerow([*_COLUMNS, *map(spreadsheet_text, names)])
    for index, result in results.items():
        row = [spreadsheet_text(values[index]), result.energy_density, result.error, result.stderr]
        row += [len(result.history), result.status, *more_columns.get(index, {}).values()]
        writer.writerow(row)
    return text.getvalue()
