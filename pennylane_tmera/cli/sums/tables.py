"""Turn the rows of a table into formulas: a coefficient times a product.

Cells are told apart by what they hold, so their order is free. A header only helps to find the
columns that are no part of the sum: an index, and notes.
"""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple, NoReturn

from .tokens import Unreadable, kinds_in, tokens_of

#: In the order of preference, since a table with semicolons or tabs may have decimal commas.
DELIMITERS = ";\t,"

#: The headers of the columns that make the sum, and of those that do not.
_SUM_HEADER = re.compile(
    r"(?:coef\w*|weights?|couplings?|values?|terms?|operators?|ops?|pauli.*|words?|strings?"
    r"|products?)[ _]?\d*(?: *[(\[].*)?"
)
_NOTES_HEADER = re.compile(
    r"(?:note|comment|remark|description|source|reference|label|name|type|kind)s?"
    r"|index|idx|id|no\.?|nr\.?|row|line|unnamed: \d+"
)
#: Notes that would change their term, if they differ from row to row.
_QUALIFIER = re.compile(r"plus|minus|true|false|yes|no|on|off|[mkµu]?ev|[kmgt]?hz|hartree|kelvin|")
_CONJUGATE = re.compile(r"(?i)\b[hc]\. ?c\b")
#: A point or a comma that may separate either decimals or thousands.
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
#: A number with decimals, whose thousands are set apart by another sign.
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., '])\d{3}(?:\1\d{3})*(?!\1)[.,]\d+")
#: A tab beside a sign, which only spaces out a formula.
_SPACING_TAB = re.compile(r"[-+*/^] *+\t|\t *+(?:[*/^]|[-+]\s)")
#: Under a header, tabs separate cells unless a sign stands alone between them.
_LONE_SIGN = re.compile(r"(?:^|\t) *+[-+*/^] *+\t(?=\s*+\S)")
_MOST_COLUMNS = 100
_COMMA = (
    "has a comma within a number, or between two. Write decimals with a point, and head an index "
    "column 'index'"
)
_PRODUCT = {"operator", "*", "(", ")", "[", "]"}


class _Row(NamedTuple):
    line: int
    text: str
    cells: list[str]

    def refuse(self, reason: str) -> NoReturn:
        raise Unreadable(self.line, self.text, reason)


def delimiter_of(lines: list[str]) -> str | None:
    """Return the delimiter that most lines have outside brackets and quotes, if any has one."""
    bare = [_outside_brackets(re.sub(r'"[^"]*+"', "x", line)) for line in lines]

    def lines_with(delimiter: str) -> tuple[int, int]:
        between_cells = sum(delimiter in line.strip(DELIMITERS + " ") for line in bare)
        return between_cells, sum(delimiter in line for line in bare)

    best = max(DELIMITERS, key=lines_with)
    return best if any(lines_with(best)) else None


def formulas(lines: list[str], header: str, delimiter: str) -> Iterator[tuple[int, str]]:
    """Yield each row's line number and formula. The lines of the header and title are blank."""
    names = [name.lower() for row in _rows([header], delimiter) for name in row.cells]
    is_headed = len(names) > 1 and any(map(_SUM_HEADER.fullmatch, names))
    rows = list(_rows(lines, delimiter, is_headed))
    width = max((len(row.cells) for row in rows), default=0)
    if is_headed:
        for row in rows:
            if any(row.cells[len(names) :]):
                row.refuse("has more cells than its header. Write decimals with a point")
    elif len(names) != width:  # It is a title.
        names = []
    skipped = _skipped_columns(rows, names, delimiter)
    kept = [[cell for k, cell in enumerate(row.cells) if cell and k not in skipped] for row in rows]
    kept = _with_decimal_points(rows, kept)
    _refuse_gaps(rows, kept, bool(skipped), delimiter)
    for row, cells in zip(rows, kept):
        yield row.line, _formula(row, cells, delimiter)


def _rows(lines: list[str], delimiter: str, is_headed: bool = False) -> Iterator[_Row]:
    """Yield the rows that are not blank. A site such as ``X(0, 1)`` needs no quotes."""
    spacing = _LONE_SIGN if is_headed and delimiter == "\t" else _SPACING_TAB
    spaced = (line.replace("\t", " ") if spacing.search(line) else line for line in lines)
    reader = csv.reader(
        (f"{line}\n" for line in spaced), delimiter=delimiter, skipinitialspace=True
    )
    first = 1
    try:
        for pieces in reader:
            row = _Row(first, lines[first - 1], _rejoined(pieces, delimiter))
            for line in lines[first : reader.line_num]:
                quoted = line.partition('"')[0]
                if any(map(_is_product, quoted.split(delimiter))):
                    row.refuse("has a quote that takes in the next terms. Close it")
            if any(row.cells[_MOST_COLUMNS:]):
                row.refuse(
                    f"has more than {_MOST_COLUMNS} cells. Put each term in a row of its own"
                )
            if any(row.cells):
                yield row
            first = reader.line_num + 1
    except csv.Error:
        reason = f"has a cell of more than {csv.field_size_limit():,} characters. Split it"
        raise Unreadable(first, lines[first - 1], reason) from None


def _rejoined(pieces: list[str], delimiter: str) -> list[str]:
    """Undo the cuts within brackets."""
    cells: list[list[str]] = []
    depth = 0
    for piece in pieces:
        if depth > 0 and delimiter != ";":
            cells[-1].append(piece)
        else:
            cells.append([piece])
        depth += sum(map(piece.count, "([")) - sum(map(piece.count, ")]"))
    texts = (" ".join(delimiter.join(cell).split()).strip(",;' ") for cell in cells)
    return [_ungrouped(text) for text in texts]


def _ungrouped(cell: str) -> str:
    """Drop the separators of thousands from 1,234.5 or 1 234,5, which have only one reading."""
    grouped = _GROUPED.fullmatch(cell)
    return cell.replace(grouped[1], "") if grouped else cell


def _outside_brackets(line: str) -> str:
    outside, depth = [], 0
    for piece in re.split(r"([][()])", line):
        depth += (piece in ("(", "[")) - (piece in (")", "]"))
        if depth <= 0:
            outside.append(piece)
    return "".join(outside)


def _skipped_columns(rows: list[_Row], names: list[str], delimiter: str) -> set[int]:
    """Return the positions of the index and of the notes."""
    columns: dict[int, list[str]] = {}
    for row in rows:
        for k, cell in enumerate(row.cells):
            if cell:
                columns.setdefault(k, []).append(cell)
    with_numbers = {k for k, cells in columns.items() if all(map(_is_number, cells))}
    with_products = {k for k, cells in columns.items() if any(map(_is_product, cells))}
    skipped = set()
    for position, (k, cells) in enumerate(sorted(columns.items())):
        name = names[k] if k < len(names) else None
        if name and _SUM_HEADER.fullmatch(name):
            continue
        if name and _NOTES_HEADER.fullmatch(name):
            skip = bool(with_products - {k})
        elif all(cell.isascii() and cell.isdigit() for cell in cells):
            following = columns.get(k + 1, []) if delimiter == "," else []
            may_be_coefficients = name is None and with_numbers == {k}
            skip = not may_be_coefficients and _is_index(name, position == 0, cells, following)
        else:
            skip = bool(with_numbers) and _is_prose(name, cells)
        if skip:
            _refuse_qualifiers(rows, k, cells)
            skipped.add(k)
    return skipped


def _is_index(name: str | None, is_first: bool, cells: list[str], following: list[str]) -> bool:
    """Whether whole numbers count the rows, and are neither factors nor the 0 of 0,5."""
    counting = [str(n) for n in range(len(cells) + 1)]
    counts = len(cells) > 1 and cells in (counting[:-1], counting[1:])
    if name is not None:
        return name in ("", "i") and (is_first or counts)
    decimals = bool(following) and all(cell[0].isdigit() and "." not in cell for cell in following)
    return is_first and counts and not decimals


def _is_prose(name: str | None, cells: list[str]) -> bool:
    """Whether cells are notes, and no mistyped terms. Without a header, that takes a real word."""
    if not all(cell[0].isalpha() and kinds_in(cell) is None for cell in cells):
        return False
    return name is not None or any(map(has_word, cells))


def has_word(text: str) -> bool:
    """Whether text has a word of three letters or more that no formula or Pauli string has."""
    words = re.findall(r"[^\W\d_]{3,}", text.lower())
    return any(word.strip("ixyz") and kinds_in(word) is None for word in words)


def _refuse_qualifiers(rows: list[_Row], column: int, cells: list[str]) -> None:
    notes = {cell.lower() for cell in cells}
    varied = len(notes) > 1 and all(map(_QUALIFIER.fullmatch, notes))
    for row in rows:
        note = row.cells[column] if column < len(row.cells) else ""
        if note and (varied or _CONJUGATE.search(note)):
            row.refuse(f"has the note {note[:20]!r}, which may change its term. Work it in")


def _with_decimal_points(rows: list[_Row], kept: list[list[str]]) -> list[list[str]]:
    """Replace decimal commas. 1,250 and 1.250 are read only if the other numbers agree."""
    numbers = [(row, cell) for row, cells in zip(rows, kept) for cell in cells if _is_number(cell)]
    certain = {
        mark
        for _, cell in numbers
        for mark in ".,"
        if mark in cell and not _THOUSANDS.fullmatch(cell)
    }
    any_comma = any("," in cell for _, cell in numbers)
    for row, cell in numbers:
        if any_comma and _THOUSANDS.fullmatch(cell) and certain != {cell[-4]}:
            reason = f"has {cell}, which may be decimals or thousands"
            row.refuse(
                f"{reason}. Write all decimals with a point, and thousands with no separator"
            )
    return [[_pointed(cell) if _is_number(cell) else cell for cell in cells] for cells in kept]


def _refuse_gaps(rows: list[_Row], kept: list[list[str]], skipped: bool, delimiter: str) -> None:
    """Refuse a row with only half a term, whose empty cell might mean 1, 0 or a loss."""
    gaps = [
        row
        for row, cells in zip(rows, kept)
        if len(row.cells) > 1 and len(cells) <= 1 and all(map(_is_half, cells))
    ]
    indented = delimiter == "\t" and any(row.cells[-1] for row in gaps)
    whole_column = len(gaps) == len(rows) and not indented
    if gaps and (skipped or whole_column or any(len(cells) > 1 for cells in kept)):
        gaps[0].refuse("has an empty cell. Give each row a coefficient and a product, such as I")


def _formula(row: _Row, cells: list[str], delimiter: str) -> str:
    tokens = [list(tokens_of(cell, row.line)) for cell in cells]  # This refuses a mistyped cell.
    numbers = [cell for cell in cells if _is_number(cell)]
    products = [cell for cell in cells if not _is_number(cell)]
    if len(cells) == 1 or (delimiter == "\t" and not numbers):
        return " ".join(cells)
    unfinished = any(cell[-1].kind in ("+", "-", "*", "/", "^") for cell in tokens if cell)
    if len(numbers) != 1 or unfinished or not all(map(_is_half, products)):
        if delimiter == "," and (comma := re.search(r"(?<![\w.])\d++,\d++", row.text)):
            raise Unreadable(row.line, comma[0], _COMMA)
        row.refuse(
            "has several cells, which must be one coefficient and one product, as in -0.5,X0 X1. "
            "Head other columns 'index' or 'note', and join terms with +"
        )
    if re.fullmatch(r"\([\d. ]+\)", numbers[0]):
        row.refuse("has a number in brackets, as spreadsheets write a negative one. Use a sign")
    return f"({numbers[0]}) * {' '.join(products)}"


def _pointed(cell: str) -> str:
    return re.sub(r"(?<=\d),(?=\d)", ".", cell)


def _is_number(cell: str) -> bool:
    """Whether a cell is a formula without operators, perhaps with decimal commas."""
    return bool(kinds_in(_pointed(cell))) and not _is_product(cell)


def _is_product(cell: str) -> bool:
    """Whether a cell is a formula with operators."""
    return not {"operator", "["}.isdisjoint(kinds_in(cell) or kinds_in(_pointed(cell)) or ())


def _is_half(cell: str) -> bool:
    """Whether a cell is a bare number or a bare product."""
    kinds = kinds_in(cell) or frozenset()
    return kinds <= _PRODUCT if _is_product(cell) else kinds - {"-"} == {"number"}
