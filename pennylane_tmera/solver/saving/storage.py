"""A model, an ansatz and weights as the header and the arrays of a file."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from ...ansatz.ansatz import Ansatz
from ...ansatz.parametrisation import Weights
from ...geometry.embedding import as_tuples
from ...geometry.lattice import Lattice
from ...geometry.network import Network
from ...geometry.rows import RowNetwork
from ...models.finite import FiniteModel
from ...models.model import Model
from ...models.terms import Terms
from ...problem.coordinates import lattice_of, with_levels
from .files import Arrays

#: Fields that format 1 lacks. They are left out at their defaults, so its checkpoints resume.
_LATER_FIELDS = ("symmetry", "axis", "charge", "embedding", "periodic")


def pack_problem(model: Model, ansatz: Ansatz) -> tuple[dict[str, Any], Arrays]:
    """Return the part that describes the model and the ansatz."""
    terms = _parts(model) if ansatz.periodic is not True else model._terms
    description = {
        "name": model.name,
        "levels": model.levels,
        "exact_energy_density": model.exact_energy_density,
        "translated": not isinstance(model, FiniteModel),
        "supports": list(terms),
    }
    if max(model.cell) > 1:
        description |= {"cell": model.cell, "vacancies": model.vacancies}
    if model._strings:
        description["strings"] = list(model._strings)
    if isinstance(model, FiniteModel) and model.particles is not None:
        description["particles"] = model.particles
    arrays = {"terms": join([*terms.values(), *model._strings.values()])}
    return {"model": description, "ansatz": pack_ansatz(ansatz)}, arrays


def _parts(model: Model) -> Terms:
    """Return terms that give the same model with open ends, where fields and bonds differ."""
    if isinstance(model, FiniteModel) or model._parts is None:
        return model._terms
    terms: Terms = {}
    for sites, matrix in model._parts:
        terms[sites] = terms.get(sites, 0) + matrix
    return terms


def pack_ansatz(ansatz: Ansatz) -> dict[str, Any]:
    """Return the arguments of an ansatz."""
    options = {
        name: value
        for name, value in asdict(ansatz).items()
        if name not in _LATER_FIELDS or value != getattr(Ansatz, name)
    }
    del options["levels"]  # A result takes them from its model.
    if ansatz.embedding:
        options["embedding"] = ansatz.embedding.to_dict()
    if isinstance(ansatz.network, RowNetwork):
        options["network"] = {"layers": ansatz.network.layers}
    return options


def unpack_ansatz(saved: Mapping[str, Any]) -> Ansatz:
    """Undo ``pack_ansatz``."""
    options = dict(saved)
    if not isinstance(options["network"], str):
        kind = RowNetwork if "layers" in options["network"] else Network
        options["network"] = kind(**options["network"])
    return Ansatz(**options)


def unpack_problem(contents: Mapping[str, Any]) -> tuple[Model, Ansatz]:
    """Undo ``pack_problem``, given its header and its arrays as one dictionary."""
    saved = contents["model"]
    ansatz = with_levels(unpack_ansatz(contents["ansatz"]), saved["levels"])
    supports, strings = as_tuples(saved["supports"]), as_tuples(saved.get("strings", ()))
    dense = [*supports, *(sites for sites, _ in strings)]
    matrices = split(contents["terms"], [(saved["levels"] ** len(sites),) * 2 for sites in dense])
    terms, lattice = dict(zip(supports, matrices)), lattice_of(ansatz)
    if saved["translated"]:
        names = ("cell", "vacancies", "name", "exact_energy_density")
        with warnings.catch_warnings():  # The model has warned of its terms when it was made.
            warnings.simplefilter("ignore")
            model = Model(terms, saved["levels"], **{n: saved[n] for n in names if n in saved})
        if ansatz.periodic is True:
            model._parts = None
        if lattice.embedding.vectors and lattice.embedding.cell == model.cell:
            model._lattice = lattice.embedding.plain()
        return model, ansatz

    string_terms = dict(zip(strings, matrices[len(supports) :]))
    source = lattice.description
    if source.dimension != len(supports[0][0]):
        source = Lattice(cell=(1,), shape=(math.prod(lattice.size or ()),))
    finite = FiniteModel.from_terms(
        terms, string_terms, saved["levels"], source, saved["name"], saved.get("particles")
    )
    return finite._on(lattice.description), ansatz


def join(arrays: Weights) -> np.ndarray:
    """Return an array as it is, and a list of them flattened end to end."""
    return np.concatenate([x.ravel() for x in arrays]) if isinstance(arrays, list) else arrays


def split(array: np.ndarray, shape: Any) -> Weights:
    """Undo ``join``, given one shape or a list of them."""
    if not isinstance(shape, list):
        return array
    pieces = np.split(array, np.cumsum([np.prod(entry) for entry in shape])[:-1])
    return [piece.reshape(entry) for piece, entry in zip(pieces, shape)]
