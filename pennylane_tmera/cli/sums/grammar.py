"""Work out a formula, as a number or as one of PennyLane's sentences of operators.

```text
sum     = product, each further one after +, − or a line break
product = power, each further one after *, / or nothing
power   = signs, atom, and perhaps ^ power
atom    = number | name | function (sum) | operator | [operators] | (sum)
```

PennyLane is imported at the first operator, so the numbers of options do without it.
"""

import cmath
import math
import operator
from collections.abc import Callable, Mapping
from typing import Any, NoReturn

from .tokens import FUNCTIONS, Factor, Token, Unreadable, plain, tokens_of

#: A complex number, or a sentence: a dictionary from words of operators to their coefficients.
Value = Any

_DEEPEST = 50
#: The most operators that multiplying out may write, which takes a few seconds.
_MOST_WORK = 1_000_000
_ATOMS = ("number", "name", "operator", "(", "[")


def number(text: str) -> float:
    """Return the value of a formula of real numbers, or raise ``Unreadable``."""
    tokens = [*tokens_of(plain(text), 1), Token("end", "", 1)]
    if any(token.kind in ("operator", "[") for token in tokens):
        raise Unreadable(1, text, "is no number")
    value = Formula(tokens, {}).value()
    if value.imag or not cmath.isfinite(value):
        raise Unreadable(1, text, "is no finite real number")
    return value.real + 0.0  # This turns −0 into 0.


class Formula:
    """Reads tokens from left to right, with one method per rule of the grammar.

    Args:
        tokens: They finish with an ``"end"``, and their operators are of one species.
        values: Those of the parameters.
        may_wrap: Whether a line may have been broken within a term, as in a file.

    Attributes:
        lines: The line on which each word first arose, by whether its coefficient was complex.
    """

    def __init__(
        self, tokens: list[Token], values: Mapping[str, float], may_wrap: bool = False
    ) -> None:
        self._tokens, self._values, self._may_wrap = tokens, {"pi": math.pi, **values}, may_wrap
        self._at = self._depth = self._work = 0
        self.lines: dict[tuple[Any, bool], int] = {}

    def value(self) -> Value:
        """Work out the whole formula."""
        total = self._sum()
        self._expect("end")
        return total

    def _sum(self) -> Value:
        starts = [self._at]  # Of the terms on the current line
        terms = [self._product()]
        while self._next.kind in ("+", "-", "break"):
            if self._take("break"):
                self._check_line_break(starts)
                starts = []
            starts.append(self._at)
            terms.append(self._product())
        return self._added(terms)

    def _product(self) -> Value:
        first = self._at
        total, divided = self._power(), False
        imaginary = self._bare_identity(total, first)
        while self._next.kind in ("*", "/", *_ATOMS):
            sign, start = self._take("*", "/"), self._at
            factor, token = self._power(), self._tokens[start]
            if sign is None:
                self._check_neighbours(total, start, divided)
            divided = sign is not None and sign.kind == "/"
            if not divided:
                total = self._times(total, factor, token)
            elif _is_sentence(total):
                total = self._times(total, _apply(operator.truediv, token, 1, factor), token)
            else:
                total = _apply(operator.truediv, token, total, factor)
            imaginary = imaginary or self._bare_identity(factor, start)
        if _is_sentence(total):
            if imaginary:
                _refuse(imaginary, "may be the identity or the imaginary unit. Write I() or 1j")
            for word, coefficient in total.items():
                self.lines.setdefault((word, bool(coefficient.imag)), self._tokens[first].line)
        elif self._depth == 0:
            self.lines.setdefault((None, bool(total.imag)), self._tokens[first].line)
        return total

    def _power(self) -> Value:
        self._depth += 1
        if self._depth > _DEEPEST:
            _refuse(self._next, f"lies within more than {_DEEPEST} brackets or powers. Use fewer")
        negative = False
        while sign := self._take("+", "-"):
            negative ^= sign.kind == "-"
        value = self._atom()
        if sign := self._take("^"):
            value = self._raised(value, sign, self._power())
        self._depth -= 1
        return self._times(-1 + 0j, value, self._next) if negative else value

    def _atom(self) -> Value:
        token = self._expect(*_ATOMS)
        if token.kind == "number":
            return _apply(complex, token, token.value)
        if token.kind == "operator":
            return _sentence(token.value)
        if token.kind != "name":
            return self._bracket(token)
        if token.value in FUNCTIONS:
            return _apply(FUNCTIONS[token.value], token, self._bracket(self._expect("(")))
        if token.value not in self._values:
            _refuse(token, f"has no value. Write a number, or give it with --{token.value}")
        return complex(self._values[token.value])

    def _bracket(self, opening: Token) -> Value:
        if opening.kind == "(":
            inner = self._sum()
        elif self._next.kind in ("operator", "]"):
            inner = 1 + 0j if self._next.kind == "]" else self._product()
        else:
            _refuse(self._next, "is no operator. Square brackets hold a product, as in [X0 X1]")
        if self._next.kind == "end":
            _refuse(opening, "is never closed. Add the closing bracket")
        self._expect(")" if opening.kind == "(" else "]")
        return inner

    def _raised(self, base: Value, sign: Token, exponent: Value) -> Value:
        if not _is_sentence(base):
            return _apply(pow, sign, base, exponent)
        count, total = _apply(complex, sign, exponent), 1 + 0j
        if count not in range(_DEEPEST):
            _refuse(sign, f"can raise an operator only to a whole power below {_DEEPEST}")
        for _ in range(int(count.real)):
            total = self._times(total, base, sign)
        return total

    def _added(self, terms: list[Value]) -> Value:
        """Add in place, since PennyLane's sums copy the sentence each time."""
        sentence = next(filter(_is_sentence, terms), None)
        if sentence is None or len(terms) == 1:
            return sum(terms[1:], terms[0])
        identity = type(next(iter(sentence)))({})
        total: dict[Any, complex] = {}
        for term in terms:
            self._count(len(term) if _is_sentence(term) else 1, self._next)
            for word, coefficient in term.items() if _is_sentence(term) else [(identity, term)]:
                total[word] = total.get(word, 0) + coefficient
        return type(sentence)(total)

    def _times(self, left: Value, right: Value, token: Token) -> Value:
        if not _is_sentence(left):
            left, right = right, left
        if not _is_sentence(left):
            return left * right
        if not _is_sentence(right):
            self._count(len(left), token)
            return type(left)({word: right * c for word, c in left.items()})
        letters = [sum(len(word) + 1 for word in side) for side in (left, right)]
        self._count(letters[0] * len(right) + letters[1] * len(left), token)
        return left @ right if hasattr(left, "pauli_rep") else left * right

    def _count(self, work: int, token: Token) -> None:
        self._work += work
        if self._work > _MOST_WORK:
            reason = f"multiplying out needs more than {_MOST_WORK:,} operators"
            raise Unreadable(token.line, "", f"{reason}. Write fewer or shorter products")

    def _check_neighbours(self, left: Value, start: int, divided: bool) -> None:
        """Refuse factors with no sign between them, where that is probably no product."""
        before, token = self._tokens[start - 1 : start + 1]
        if not _has_operator(self._tokens[start : self._at]):
            if _is_sentence(left) or token.kind == "number":
                where = "Put + or - between terms, and a coefficient before its operators"
                _refuse(token, f"follows {before.text!r} with no sign between them. {where}")
            if divided:
                _refuse(token, "may be above or below the fraction bar. Add brackets")
        if before.kind == token.kind == "operator" and token.value.species == "pauli":
            is_word = _is_sentence(left) and len(left) == 1
            if is_word and token.value.sites[0] in next(iter(left)):
                _refuse(token, "repeats a site of its product. Add the missing +, or write a *")

    def _check_line_break(self, starts: list[int]) -> None:
        """Refuse a line without a sign that may go on with the last term of the line above."""
        token = self._next
        if not self._may_wrap or token.kind in ("+", "-"):
            return
        last_term = self._tokens[starts[-1] : self._at]
        following = self._leading_operators()
        if self._depth > 0:
            doubtful = True
        elif not _has_operator(last_term):
            doubtful = bool(following)
        else:
            # Terms that all have coefficients, and then operators on other sites without one
            weighted = len(starts) > 1 and all(map(self._has_coefficient, starts))
            doubtful = weighted and bool(following) and not _sites(following) & _sites(last_term)
        if doubtful:
            reason = "may begin a term, or go on with that of the line above"
            _refuse(token, f"{reason}. Put a + before it, or join the lines")

    def _leading_operators(self) -> list[Token]:
        """Return the operators of the next term, if it begins with them and not with a number."""
        operators, depth, at = [], 0, self._at
        while (token := self._tokens[at]).kind not in ("break", "end"):
            depth += (token.kind in ("(", "[")) - (token.kind in (")", "]"))
            if token.kind == "operator":
                operators.append(token)
            elif depth <= 0 and (not operators or token.kind in ("+", "-")):
                break
            at += 1
        return operators

    def _has_coefficient(self, start: int) -> bool:
        while self._tokens[start].kind in ("+", "-", "("):
            start += 1
        return self._tokens[start].kind == "number"

    def _bare_identity(self, factor: Value, start: int) -> Token | None:
        """Return the letter I, if it stands without brackets in a factor that is just a number."""
        tokens = [] if _is_sentence(factor) else self._tokens[start : self._at]
        return next((token for token in tokens if token.text.upper() == "I"), None)

    @property
    def _next(self) -> Token:
        return self._tokens[min(self._at, len(self._tokens) - 1)]

    def _take(self, *kinds: str) -> Token | None:
        if (token := self._next).kind not in kinds:
            return None
        self._at += 1
        return token

    def _expect(self, *kinds: str) -> Token:
        if token := self._take(*kinds):
            return token
        if self._next.kind in ("end", "break"):
            _refuse(self._tokens[self._at - 1], "leaves its term unfinished. Add what is missing")
        if self._next.kind in (",", ";"):
            _refuse(self._next, "is out of place. Join terms with +, and write a 2D site X(0, 1)")
        _refuse(self._next, "is out of place. Write terms like -0.5 X0 X1, joined by + or -")


def _sentence(factor: Factor) -> Value:
    if factor.species == "identity":
        return 1 + 0j
    import pennylane as qml

    [site] = factor.sites
    if factor.species == "pauli":
        return qml.pauli.PauliSentence({qml.pauli.PauliWord({site: factor.letter}): 1 + 0j})
    if factor.species == "b":
        return qml.BoseSentence({qml.BoseWord({(0, site): factor.letter}): 1 + 0j})
    return qml.FermiSentence({qml.FermiWord({(0, site): factor.letter}): 1 + 0j})


def _apply(function: Callable[..., complex], token: Token, *arguments: Value) -> complex:
    """Return a function of numbers."""
    if any(map(_is_sentence, arguments)):
        _refuse(token, "puts an operator where only a number can stand")
    try:
        # Adding 0j turns an imaginary −0 into 0, which keeps sqrt(-1) on its usual branch.
        if cmath.isfinite(value := function(*(argument + 0j for argument in arguments))):
            return value
    except (ArithmeticError, ValueError):
        pass
    _refuse(token, "gives no finite number. Check for a division by zero, or a huge exponent")


def _is_sentence(value: Value) -> bool:
    return isinstance(value, dict)


def _has_operator(tokens: list[Token]) -> bool:
    return any(token.kind in ("operator", "[") for token in tokens)


def _sites(tokens: list[Token]) -> set:
    return {site for token in tokens if token.kind == "operator" for site in token.value.sites}


def _refuse(token: Token, reason: str) -> NoReturn:
    raise Unreadable(token.line, token.text, reason)
