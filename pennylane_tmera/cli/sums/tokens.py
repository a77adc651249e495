"""Cut a line into numbers, names, operators and signs."""

import cmath
import re
from collections.abc import Hashable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple
from urllib.parse import quote, unquote

#: The names that stand for the value of the option with that name.
PARAMETERS = ("g", "delta", "j2", "theta", "u")
FUNCTIONS = {"sqrt": cmath.sqrt, "cos": cmath.cos, "sin": cmath.sin}
#: What follows the # of a spreadsheet's error.
SPREADSHEET_ERROR = r"(?-i:NAME\?|N/A|(?:REF|VALUE|DIV/0|NUM|NULL)!)"

_SPELLINGS = str.maketrans(
    {
        **dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014\ufe63", "-"),  # Dashes
        **dict.fromkeys("\u00d7\u00b7\u22c5\u2217\u2297@", "*"),  # Crosses, dots and ⊗
        **dict.fromkeys("\u2018\u2019", "'"),
        **dict.fromkeys("\u201c\u201d\u201e", '"'),
        **dict.fromkeys("\ufeff\u200b\u200e\u200f\u2060\x1a", ""),  # What no editor shows
        **dict(zip("₀₁₂₃₄₅₆₇₈₉", "0123456789")),
        **{chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)},  # Full-width forms
        "π": "pi",
    }
)
_NUMPY = re.compile(r"\bnp\.(?:int|float|complex)\d+(?=\()")

_DIGITS = r"[0-9]++(?:_[0-9]++)*+"
_INTEGER = r"[-+]?[0-9]{1,15}"
#: A site's name. Within a quoted cell of a table, its double quotes are doubled.
_NAME = re.compile(r"""'([^'\n]+)'|""?([^"\n]+)""?|[‘’]([^‘’\n]{1,99})’|[“„]([^“”„\n]{1,99})[“”]""")
_NAMED_OPERATOR = re.compile(
    rf"(?i)[ixyz]_?[(\[{{] *+(?:wires *+= *+)?\[?(?: *+(?:{_NAME.pattern}|{_INTEGER}) *+,?)++"
)
_SITE = re.compile(rf"\({_INTEGER}(?:,{_INTEGER}){{1,2}}\)|{_INTEGER}|'[^']+'")
_SITES = re.compile(rf"(?:{_SITE.pattern})(?:,(?:{_SITE.pattern}))*+|")

#: The small x of "2x3 Z0" and "2 x 3 Z0", where the Pauli matrices are capitals.
_TIMES = r"(?:(?<=[0-9])x|(?<=[0-9] )x )[1-9][0-9]*+(?= *+[*XYZ])"
#: Patterns that would be misread as valid tokens, each with the reason and the remedy.
_TRAPS = {
    r"[0-9][0-9.]{0,30},[0-9]+": "has a comma within a number. Write decimals with a point, as in "
    "0.5, and thousands with no separator",
    r"[0-9]++(?:\.[0-9]+){2,}|[0-9]{4}-[0-9]{2}-[0-9]{2}|[0-9]{1,2}/[0-9]{1,2}/[0-9]{2,4}": "looks "
    "like a date, or has separators for thousands. Write a plain number such as 0.5",
    rf"#{SPREADSHEET_ERROR}": "is a spreadsheet's error, in place of a term. Format its cell as "
    "text, and type it again",
    r"(?!pi)[ixyz]{2,}+(?![a-z])": "has no sites, and tools count them from different ends. Give "
    "each letter its site, as in X0 X1",
    rf"x ?10 ?(?:\^|\*\*)|(?-i:x ?10[-+][0-9]|{_TIMES})": (
        "may be a multiplication or a Pauli matrix. Write a number like 2.5e3, or a capital X"
    ),
}
_TOKEN = re.compile(
    "|".join(
        [
            *(f"(?P<trap{k}>{pattern})" for k, pattern in enumerate(_TRAPS)),
            r"(?P<space>[\s\"']+)",
            rf"(?P<number>(?:{_DIGITS}\.?[0-9]*|\.[0-9]+)(?:[ed][-+]?[0-9]+)?(?:j(?![0-9]))?)",
            rf"(?P<name>(?:{'|'.join(['pi', *PARAMETERS, *FUNCTIONS])})(?![a-w0-9_]))",
            r"(?P<pauli>(?:qml\.|qp\.)?(?:pauli)?(?P<letter>[xyz]|i(?:dentity)?)"
            r"(?:_?(?P<index>[0-9]+)|(?<=[xyz]) (?P<apart>[0-9]+)(?![0-9.])"
            r"|_?(?P<list>\((?:[^()]|\((?:[^()]|\([^()]*+\))*+\))*+\)|\[[^][]*+\]|\{[^{}]*+\})"
            r"|(?!\w)))",
            r"(?P<ladder>[abc](?:\^?[†⁺])?_?(?:[0-9]{1,15}+(?![0-9])|[({] *[0-9]{1,15} *[)}])"
            r"(?:\^?[†⁺])?)",
            r"(?P<sign>\*\*|[-+*/^()[\],;]|\\\s*+$)",
            r"(?P<other>\w+|.)",
        ]
    ),
    re.IGNORECASE,
)


class Factor(NamedTuple):
    """An operator on one site, or the identity on any number of them.

    Attributes:
        species: ``"pauli"``, ``"identity"``, or the letter of a ladder operator: ``"a"`` or
            ``"c"`` for fermions, and ``"b"`` for bosons.
        letter: ``"X"``, ``"Y"``, ``"Z"`` or ``"I"``; ``"+"`` to create and ``"-"`` to annihilate.
        sites: Where it acts.
    """

    species: str
    letter: str
    sites: tuple[Hashable, ...]


class Token(NamedTuple):
    """A piece of a line.

    Attributes:
        kind: ``"number"``, ``"name"``, ``"operator"``, ``"break"``, ``"end"``, or the sign itself.
        text: How it was written.
        line: The number of its line.
        value: A number, a name, or a ``Factor``.
        spaced: Whether a space comes before it.
    """

    kind: str
    text: str
    line: int
    value: Any = None
    spaced: bool = False


class Unreadable(ValueError):
    """Text that is no sum, or that could be read in two ways."""

    def __init__(self, line: int, text: str, reason: str) -> None:
        text = unquote(text.strip())
        shown = text if len(text) <= 40 else f"{text[:40]}…"
        super().__init__(f"line {line}: {shown!r} {reason}." if text else f"line {line}: {reason}.")


def plain(text: str) -> str:
    """Replace the signs of word processors by those of a keyboard, and all line ends by \\n.

    The names of sites are percent-encoded, so that no later step takes their signs for its own.
    """

    def encoded(name: re.Match) -> str:
        return f"'{quote(name[name.lastindex or 0], safe='', errors='replace')}'"

    text = "\n".join(text.splitlines())
    text = _NAMED_OPERATOR.sub(lambda operator: _NAME.sub(encoded, operator[0]), text)
    return _NUMPY.sub("", text.translate(_SPELLINGS))


def tokens_of(text: str, line: int) -> Iterator[Token]:
    """Yield the tokens of one ``plain`` line. Quotes count as spaces."""
    spaced = False
    for match in _TOKEN.finditer(text):
        kind, written = str(match.lastgroup), match[0]
        if kind.startswith("trap"):
            raise Unreadable(line, written, list(_TRAPS.values())[int(kind[4:])])
        if kind == "other":
            remedy = "Write terms like -0.5 X0 X1, and begin a comment with #"
            raise Unreadable(line, written, f"is neither a number nor an operator. {remedy}")
        if kind == "sign":
            yield Token(written.replace("**", "^")[0], written, line, None, spaced)
        elif kind == "number":
            yield Token(kind, written, line, complex(written.lower().replace("d", "e")), spaced)
        elif kind == "name":
            yield Token(kind, written, line, written.lower(), spaced)
        elif kind == "pauli":
            yield Token("operator", written, line, _pauli(match, line), spaced)
        elif kind == "ladder":
            yield Token("operator", written, line, _ladder(written), spaced)
        spaced = kind == "space"


@lru_cache(maxsize=4096)
def kinds_in(text: str) -> frozenset[str] | None:
    """Return the kinds of a text's tokens, or ``None`` if it is not made of tokens."""
    try:
        return frozenset(token.kind for token in tokens_of(text, 0))
    except Unreadable:
        return None


def _ladder(text: str) -> Factor:
    creates = "†" in text or "⁺" in text
    return Factor(text[0].lower(), "+" if creates else "-", (int(re.sub("[^0-9]", "", text)),))


def _pauli(match: re.Match, line: int) -> Factor:
    letter = match["letter"][0].upper()
    sites = _sites(match["index"] or match["apart"] or (match["list"] or "")[1:-1])
    if sites is None or (len(sites) != 1 and letter != "I"):
        remedy = f"Write {letter}0 or {letter}(0), and in 2D {letter}(0, 1)"
        raise Unreadable(line, match[0], f"needs one site. {remedy}")
    return Factor("identity" if letter == "I" else "pauli", letter, sites)


def _sites(text: str) -> tuple[Hashable, ...] | None:
    """Read what stands in a Pauli matrix's brackets: a site, or for the identity a list of them."""
    text = re.sub(r"(?i)^\s*+(?:wires\s*=|q(?=\())", "", text)
    text = ",".join(part.strip() for part in text.split(","))
    text = re.sub(rf"\(\s*+({_INTEGER})\s*\)", r"\1", text)
    if text.startswith("[") and text.endswith("]"):
        text = text[1:-1].strip()
    elif re.fullmatch(rf"{_INTEGER}(?:,{_INTEGER})++", text):
        text = f"({text})"
    if not _SITES.fullmatch(text):
        return None
    return tuple(_site(site) for site in _SITE.findall(text))


def _site(text: str) -> Hashable:
    if text[0] == "'":
        return unquote(text[1:-1])
    return tuple(map(int, text[1:-1].split(","))) if text[0] == "(" else int(text)
