"""Recognise a finite model in a checkpoint of format 2, whose digest a new call cannot repeat.

That release guessed other lattices for some operators, and held each string of Z in a matrix.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...ansatz.ansatz import Ansatz
from ...models.finite import FiniteModel
from ...models.model import Model
from ...problem.matching import as_model
from .identity import Part, digest
from .storage import pack_problem, unpack_problem


def is_same_solve(
    saved: dict[str, Any], model: Model, ansatz: Ansatz, settings: Sequence[Part]
) -> bool:
    """Whether a file holds the same terms on the same qubits, and has the same other parts."""
    if "model" not in saved or "problem" not in saved or not isinstance(model, FiniteModel):
        return False
    old_model, old_ansatz = unpack_problem(saved)
    return (
        _placement(old_ansatz) == _placement(ansatz)
        and has_same_terms(model, old_model, old_ansatz)
        and digest([pack_problem(old_model, old_ansatz), *settings]) == saved["problem"]
    )


def has_same_terms(model: Model, saved: Model, ansatz: Ansatz) -> bool:
    """Whether a model is the one that was saved with an ansatz."""
    try:
        ours, theirs = as_model(model, ansatz), as_model(saved, ansatz)
        terms, saved_terms = ours.terms, theirs.terms
    except ValueError:
        return False
    if (type(ours), ours.cell, terms.keys()) != (type(theirs), theirs.cell, saved_terms.keys()):
        return False
    return all(np.array_equal(terms[sites], saved_terms[sites]) for sites in terms)


def _placement(ansatz: Ansatz) -> tuple:
    """Return what gives the weights their meaning."""
    embedding = ansatz.embedding
    where = embedding and (embedding.block, embedding.places, embedding.padded)
    return replace(ansatz, embedding=None), where
