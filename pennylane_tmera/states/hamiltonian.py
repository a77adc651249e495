"""A model on a finite lattice, as Pauli words on the wires of the whole state."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from .._algebra import Sentence, decompose
from ..ansatz.ansatz import Ansatz
from ..geometry.network import Sites, moved
from ..models.finite import FiniteModel
from ..models.model import Model
from ..problem.coordinates import UserLattice, lattice_of
from ..problem.matching import as_model, with_unit_cell
from ..problem.placement import energy_observable, with_open_ends
from .mpo import Word


def pauli_words(model: Any, ansatz: Ansatz) -> tuple[dict[Word, float], int]:
    """Return the Hamiltonian without its constant, and the number of its sites."""
    model = as_model(model, ansatz)
    energy_observable(model, ansatz)  # This refuses a model that does not fit the lattice.
    lattice = lattice_of(with_unit_cell(model, ansatz, quiet=True))
    words: dict[Word, float] = defaultdict(float)
    for sites, sentence in _placed_terms(model, lattice):
        wires = [lattice.number(qubit) for qubit in lattice.qubits(sites)]
        for letters, coefficient in sentence.items():
            if word := sorted(factor for factor in zip(wires, letters) if factor[1] != "I"):
                words[tuple(word)] += coefficient
    if isinstance(model, FiniteModel):
        return words, lattice.qubit_count // lattice.width
    return words, len(lattice.description.sites)


def _placed_terms(model: Model, lattice: UserLattice) -> Iterator[tuple[Sites, Sentence]]:
    if not isinstance(model, FiniteModel) and not all(lattice.periodic or ()):
        model = with_open_ends(model, lattice)
    origin = (0,) * lattice.dimension
    offsets = [origin] if isinstance(model, FiniteModel) else lattice.offsets((origin,), model.cell)
    for sites, matrix in model._qubit_terms.items():
        sentence = decompose(matrix)
        for offset in offsets:
            yield moved(sites, offset, lattice.size), sentence
    for (sites, string), matrix in model._strings.items():
        letters = "Z" * len(string) * lattice.width
        yield sites + string, {word + letters: x for word, x in decompose(matrix).items()}
