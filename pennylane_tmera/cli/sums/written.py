"""A sum in text, as a PennyLane operator."""

import cmath
import math
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from typing import Any

from ...models.operators import pauli_sum
from .decoding import MOST_BYTES
from .grammar import Formula
from .lines import formula
from .tokens import PARAMETERS, Token, Unreadable

#: The share of the largest coefficient up to which an imaginary part counts as rounding.
_ROUNDING = 1e-10


class WrittenSum:
    """A sum of Pauli, Fermi or Bose operators in text, which may hold parameters such as ``g``.

    Args:
        text: The sum.
        source: What messages call it: a file, or an option.
        is_file: Whether it may have a title, be a table, or have lines broken within a term.
        most_sites: The most sites of one Pauli product.

    Attributes:
        parameters: The names that need a value.
        on_bosons: Whether its operators are Bose operators.
    """

    def __init__(
        self, text: str, source: str, is_file: bool = False, most_sites: float = math.inf
    ) -> None:
        self.source, self._is_file, self._most_sites = source, is_file, most_sites
        if len(text) > MOST_BYTES:
            raise ValueError(f"{source} must have at most {MOST_BYTES:,} characters, but has more.")
        with self._naming_source():
            self._tokens = formula(text, is_file)
            operators = [token for token in self._tokens if token.kind == "operator"]
            self._species, self._sites = _species(operators), _sites(operators)
        if not self._sites:
            raise ValueError(f"{source} holds no Pauli matrix. Write terms like -0.5 X0 X1.")
        names = {token.value for token in self._tokens if token.kind == "name"}
        self.parameters = [name for name in PARAMETERS if name in names]
        self.on_bosons = self._species == "b"

    def operator(self, **values: float) -> Any:
        """Return the operator. On qubits, its wires are all sites, in the order of the text."""
        with self._naming_source():
            worked_out = Formula(self._tokens, values, may_wrap=self._is_file)
            total = worked_out.value()
            terms = total if isinstance(total, dict) else {None: total}
            self._check(terms, worked_out.lines)
        if self._species != "pauli" and terms is total:
            return total
        words = ((c.real, word.items() if word else ()) for word, c in terms.items())
        return pauli_sum(words, self._sites)

    def _check(self, terms: dict[Any, complex], lines: dict[tuple[Any, bool], int]) -> None:
        """Refuse a term that no Hamiltonian has, with the line on which it arose."""
        scale = max(max(abs(c.real), abs(c.imag)) for c in terms.values())
        for word, c in terms.items():
            if not cmath.isfinite(c):
                reason = "has a coefficient beyond 1e308. Use a larger unit"
            elif word and self._species != "pauli":
                if self.on_bosons or len(word) % 2 == 0:
                    continue
                reason = "has an odd number of Fermi operators. Check for a missing one"
            elif abs(c.imag) > _ROUNDING * scale and self._species == "pauli":
                reason = f"has the complex coefficient {c:g}, so the sum is not Hermitian"
                reason += ". Make it real, or add its conjugate"
            elif word and len(word) > self._most_sites:
                reason = f"acts on {len(word)} sites, but a term may act on {self._most_sites}"
                reason += ". Check for a missing + or -"
            else:
                continue
            keys = [(word, True), (word or None, True), (word, False), (None, False)]
            line = next((lines[key] for key in keys if key in lines), 1)
            raise Unreadable(line, self._shown(word), reason)

    def _shown(self, word: Any) -> str:
        if not word:
            return "I"
        if self._species != "pauli":
            return str(word)
        return " ".join(f"{letter}{site}" for site, letter in word.items())

    @contextmanager
    def _naming_source(self) -> Iterator[None]:
        try:
            yield
        except Unreadable as error:
            raise ValueError(f"{self.source}, {error}") from None


def _species(operators: list[Token]) -> str:
    """Return the one species of some operators. In c(0) a(1), c might create or annihilate."""
    acting = [token for token in operators if token.value.species != "identity"]
    for token in acting:
        if token.value.species != acting[0].value.species:
            reason = f"is of another kind than {acting[0].text[:20]!r}"
            remedy = "Use Pauli matrices alone, or one letter for fermions, as in a†(0) a(1)"
            raise Unreadable(token.line, token.text, f"{reason}. {remedy}")
    return acting[0].value.species if acting else "pauli"


def _sites(operators: list[Token]) -> list[Hashable]:
    """Return the sites in the order of the text. Pairs do not mix with other labels."""
    sites: dict[Hashable, None] = {}
    for token in operators:
        for site in token.value.sites:
            if isinstance(site, tuple) != isinstance(next(iter(sites), site), tuple):
                reason = "mixes sites of a chain with (x, y) sites. Use one kind"
                raise Unreadable(token.line, token.text, reason)
            sites[site] = None
    return list(sites)
