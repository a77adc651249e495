"""Join the lines of a text into the tokens of one formula, without its comments and headings."""

import re
import warnings
from collections.abc import Iterable
from itertools import dropwhile

from . import tables
from .printouts import as_formulas
from .tokens import SPREADSHEET_ERROR, Token, Unreadable, kinds_in, plain, tokens_of

_ARITHMETIC = {"+", "-", "*", "/", "^"}
_PRODUCT = {"operator", "*", "[", "]"}
_DEPTH = {"(": 1, "[": 1, ")": -1, "]": -1}
_BLANK = " \t\"',;"

_COMMENT_LINE = re.compile(rf"[\s\"',;]*+(?:#(?!{SPREADSHEET_ERROR})|%|//|```)")
_COMMENT = re.compile(rf"(?:#(?!{SPREADSHEET_ERROR})|//(?!\s*+[0-9(])).*")
#: What may stand before the first term: Excel's choice of delimiter, the first line of
#: OpenFermion's files, or the Hamiltonian's name.
_PREFIX = re.compile(
    r"(?i)[\s\"',;]*+(?:sep=.|(?:Qubit|Fermion)Operator:|(?:h|ham|hamiltonian)\s*+=)"
)
#: Signs that a line is a mistyped term, and so must not be skipped as a title.
_LIKE_A_TERM = re.compile(
    r"""(?ix)
    ^[\s"',;]*+ (?: [-+(] | \d*+[.,]\d | \d++\s++\w++\W*$ )  # A coefficient
    | ^\W*+ [^\W\d]++ [\s:=]++ [-+]?[\d.]++ \W*$            # An assignment
    | (?:(?<!\d)x|[yz]) _? (?: \d | [(\[{] \W*+ (?:\d|q\(|wires) | [(\[{]' )  # A Pauli matrix
    | \b[xyz]\ \d | \b[abc]\(\d | [†⁺*^<{] | \[[^a-z] | Operator: | \#[A-Z/0]++[?!]
    """
)
#: A row of a table with an index, aligned by spaces: "3  -0.5  X0" or "3  X0  -0.5".
_NUMBERED = re.compile(r"\s*+(\d++)[.)]?\s(?:\s*+-[\d.]|.*\s-[\d.]\S*+\s*+$)")


def formula(text: str, is_file: bool) -> list[Token]:
    """Return all tokens, with a ``"break"`` where a new line begins a new term.

    A file may also have a title, and be a table.
    """
    written = plain(text).split("\n")
    lines = as_formulas("\n".join(map(_without_comment, written))).split("\n")
    header = _blank_headings(lines, written, is_file)
    numbered: Iterable[tuple[int, str]] = enumerate(lines, start=1)
    if is_file and (delimiter := tables.delimiter_of(lines)):
        numbered = tables.formulas(lines, header, delimiter)
    rows = [(line, row) for number, line in numbered if (row := list(tokens_of(line, number)))]
    if is_file:
        _refuse_columns(rows, header)
    tokens: list[Token] = []
    depth = 0
    for _, row in rows:
        if tokens and tokens[-1].kind == "\\":
            tokens.pop()
        elif tokens and not _continues(tokens[-1], row[0], depth):
            tokens.append(Token("break", "", tokens[-1].line))
        tokens += row
        depth += sum(_DEPTH.get(token.kind, 0) for token in row)
    return [*tokens, Token("end", "", tokens[-1].line if tokens else 1)]


def _continues(last: Token, first: Token, depth: int) -> bool:
    """Whether a line goes on with the term of the line before, as it would in Python."""
    return last.kind in {*_ARITHMETIC, "("} or (depth > 0 and first.kind in {*_ARITHMETIC, ")"})


def _without_comment(line: str) -> str:
    """A comment within a quoted cell ends with that cell."""
    if _COMMENT_LINE.match(line):
        return ""
    pieces = line.split('"')
    for k, piece in enumerate(pieces):
        pieces[k] = _COMMENT.sub("", piece)
        if k % 2 == 0 and pieces[k] != piece:
            return '"'.join(pieces[: k + 1])
    return '"'.join(pieces)


def _blank_headings(lines: list[str], written: list[str], is_file: bool) -> str:
    """Blank what stands before the first term, and return the last such line: perhaps a header."""
    header = ""
    for k, line in enumerate(lines):
        if prefix := _PREFIX.match(line):
            lines[k] = line = '"' * (prefix[0].count('"') % 2) + line[prefix.end() :]
        if line.strip(_BLANK):
            if prefix or not is_file or not _is_heading(line, written[k]):
                break
            header = line
            if re.search(r"\b(?![01]\b)\d", line):
                warnings.warn(
                    f"Line {k + 1}, {line.strip()[:40]!r}, is skipped as a title.", stacklevel=2
                )
        lines[k] = ""
    return header


def _is_heading(line: str, written: str) -> bool:
    """Whether a line is a title or a header, and could not be a term with a slip in it."""
    cells = [cell.strip(_BLANK) for cell in re.split(f"[{tables.DELIMITERS}]", line)]
    cells = [cell for cell in cells if cell]
    formulas = [cell for cell in cells if kinds_in(cell) is not None and cell != "i"]
    if formulas in (["0"], ["0", "1"]):  # As pandas heads unnamed columns, after its index
        if cells == formulas:
            return line[0] in tables.DELIMITERS
        formulas = []
    if formulas or _LIKE_A_TERM.search(written):
        return False
    short_names = all(cell.isalpha() and cell.lower().strip("ixyz") for cell in cells)
    return tables.has_word(line) or (len(cells) > 1 and short_names)


def _refuse_columns(rows: list[tuple[str, list[Token]]], header: str) -> None:
    """Refuse lines that make a formula, but may be columns that are aligned by spaces."""
    counts = [match[1] if (match := _NUMBERED.match(line)) else None for line, _ in rows]
    numbered = len(rows) > 1 and None not in counts and len(set(counts)) == len(rows)
    # pandas prints its index from 0, and leaves the header blank above it.
    from_zero = all(row[0].text == str(k) for k, (_, row) in enumerate(rows))
    if numbered or (rows and from_zero and header.startswith(" ")):
        line, row = rows[0]
        doubt = "may begin with the number of its row"
        raise Unreadable(row[0].line, line, f"{doubt}. Remove that, or save the table as CSV")
    for line, row in rows:
        if reason := _ambiguity_of(row):
            raise Unreadable(row[0].line, line, reason)


def _ambiguity_of(row: list[Token]) -> str | None:
    kinds = [token.kind for token in row]
    if set(kinds) == {"-"}:
        return "may be a rule, or the sign of the next term. Remove it, or move it there"
    if kinds[:2] == ["number", "-"] and len(row) > 2 and not row[1].spaced and row[2].spaced:
        return "may have a minus behind its number. Put it in front, or a space before it"
    rest = list(dropwhile(lambda token: token.kind in _PRODUCT, row))
    if 1 < len(rest) < len(row) and rest[0].kind in ("+", "-"):
        is_number = not any(token.kind in ("operator", "[") for token in rest)
        if is_number and rest[0].spaced and not rest[1].spaced:
            return (
                "ends in a coefficient or in a constant. Put a coefficient first, and a constant "
                "on its own line"
            )
    return None
