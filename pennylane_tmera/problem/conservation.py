"""Find the symmetries of a model, and refuse an ansatz with one that the model breaks."""

import warnings
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from .._algebra import decompose
from ..ansatz.ansatz import Ansatz
from ..ansatz.symmetry.group import Symmetry
from ..geometry.network import Site, shift
from ..models.finite import FiniteModel
from ..models.model import Model
from ..models.strings import StringTerms

#: A Pauli word: the site, the qubit within it and the letter of each factor.
_Word = tuple[tuple[Site, int, str], ...]

#: A share of the largest entry that counts as rounding.
_TOLERANCE = 1e-12


def conserved(model: Model) -> list[Symmetry]:
    """Return the symmetries of a model: U(1) before Z₂, and the axis Z before X and Y."""
    options = (Symmetry(group, axis) for group in ("u1", "z2") for axis in "ZXY")
    return [symmetry for symmetry in options if conserves(model, symmetry)]


def conserves(model: Model, symmetry: Symmetry) -> bool:
    """Whether a model has a symmetry that an ansatz can use."""
    if model._strings and (symmetry.axis != "Z" or symmetry.group == "su2"):
        return False  # A string of Z passes only gates that conserve a charge along Z.
    return not _breaking_words(model, symmetry)


def check_conserved(model: Model, symmetry: Symmetry) -> None:
    """Refuse a model that changes the charge, and name its largest term that does."""
    if symmetry.group is None or not (breaking := _breaking_words(model, symmetry)):
        return
    # U(1) is broken by XX − YY, of which the model may hold only one.
    coefficients = _words(model, _all_terms(model))
    word = max(breaking, key=lambda word: abs(coefficients[word]))
    if symmetry.group == "su2":  # In XX + YY + Δ·ZZ it is ZZ that stands out, even if it is small.
        least = _TOLERANCE * abs(coefficients[word])
        present = (other for other in breaking if abs(coefficients[other]) > least)
        word = max(present, key=lambda other: abs(breaking[other]), default=word)
    alternatives = sorted(conserved(model), key=lambda other: other.group != symmetry.group)
    remedy = "No axis serves: leave out symmetry"
    if alternatives:
        remedy = f"Use {alternatives[0]}, which it conserves"
    if symmetry.group == "u1" and isinstance(model, FiniteModel) and model.particles is not None:
        remedy = "That changes the number of particles, counted as 1s. Leave out particles"
    if symmetry.group == "su2" and model.site_qubits > 1:
        remedy = f"It takes each qubit for a spin ½, so it cannot serve larger spins. {remedy}"
    term = _describe(coefficients[word], word, model)
    raise ValueError(f"model breaks {symmetry} with its term {term}. {remedy}.")


def warn_if_complex(models: Iterable[Model], ansatz: Ansatz, stacklevel: int) -> None:
    """Warn of the largest term that is imaginary in the basis of a real ansatz's gates."""
    if not ansatz.real:
        return
    symmetry = Symmetry(ansatz.symmetry, ansatz.axis)
    for model in models:
        terms = _all_terms(model)
        least = _TOLERANCE * max(abs(matrix).max() for matrix in terms.values())
        parts = {sites: 1j * symmetry.from_axis(matrix).imag for sites, matrix in terms.items()}
        parts = {s: symmetry.to_axis(part) for s, part in parts.items() if abs(part).max() > least}
        words = _words(model, parts)
        word = max(words, key=lambda word: abs(words[word]), default=())
        if abs(words[word]) > least:
            term = _describe(words[word], word, model)
            warnings.warn(
                f"The model's term {term} is 0 in every state of this real "
                "ansatz, so the energy may be far too high. Leave out real=True.",
                stacklevel=stacklevel + 1,
            )
            return


def _breaking_words(model: Model, symmetry: Symmetry) -> dict[_Word, float]:
    """Return the words that break a symmetry. Those of different terms may cancel."""
    terms = _all_terms(model)
    least = _TOLERANCE * max(abs(matrix).max() for matrix in terms.values())
    parts = {sites: symmetry.breaking_part(matrix) for sites, matrix in terms.items()}
    words = _words(model, {s: part for s, part in parts.items() if abs(part).max() > least})
    return {word: coefficient for word, coefficient in words.items() if abs(coefficient) > least}


def _all_terms(model: Model) -> StringTerms:
    return {(sites, ()): matrix for sites, matrix in model._qubit_terms.items()} | model._strings


def _words(model: Model, terms: StringTerms) -> dict[_Word, float]:
    """Return the coefficient of each Pauli word. On an infinite lattice, translates add up."""
    translated = not isinstance(model, FiniteModel)
    coefficients: dict[_Word, float] = defaultdict(float)
    for (sites, string), matrix in terms.items():
        along = [(site, k, "Z") for site in string for k in range(model.site_qubits)]
        for letters, coefficient in decompose(matrix).items():
            grouped = np.reshape(list(letters), (len(sites), -1))
            word = [(sites[i], k, str(p)) for (i, k), p in np.ndenumerate(grouped) if p != "I"]
            word = sorted(word + along) if along else word
            if word and translated:  # Move its first site into the first unit cell.
                back = tuple(x % n - x for x, n in zip(word[0][0], model.cell))
                word = [(shift(site, back), k, p) for site, k, p in word]
            coefficients[tuple(word)] += coefficient
    return coefficients


def _describe(coefficient: float, word: _Word, model: Model) -> str:
    """Write a term as in ``0.5 X(0) X(1)``."""
    factors = []
    for site, qubit, letter in word:
        place = ", ".join(map(str, site))
        if model.site_qubits > 1:
            place = f"qubit {qubit} of site {place}"
        factors.append(f"{letter}({place})")
    return f"{coefficient:.6g} {' '.join(factors)}"
