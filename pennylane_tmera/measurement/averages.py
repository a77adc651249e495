"""The circuits whose weighted sum is an observable, for each way to average over positions."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._algebra import Sentence, decompose
from ..ansatz.layout import Layout
from ..circuits.auxiliary import dilation, in_window
from ..circuits.blueprint import Blueprint
from ..circuits.paths import path_circuit, path_count, paths, widest
from ..geometry.cones import Block, transition_chain
from ..geometry.network import Site
from ..problem.placement import Observable
from .groups import Group, group

AVERAGES = ("enumerate", "sample", "auxiliary")


class Term(NamedTuple):
    """A part of the observable that is measured on the outputs of one family of circuits.

    Attributes:
        block: Its sites; ``None`` for all that the auxiliary circuit prepares.
        sentence: Its Pauli words, without the constant.
        groups: The same, by measurement setting.
        paths: The number of circuits in the family.
    """

    block: Block | None
    sentence: Sentence
    groups: list[Group]
    paths: int


class Ensemble:
    """An observable, split into terms that circuits can measure.

    Args:
        layout: The ansatz.
        observable: What to measure.
        auxiliary: Whether the averaged blocks share the auxiliary circuit.

    Attributes:
        constant: The part that needs no circuit.
        terms: The rest.
    """

    #: Whether even an exact simulation measures setting by setting, and not each term whole.
    by_setting = False

    def __init__(self, layout: Layout, observable: Observable, auxiliary: bool) -> None:
        self.layout = layout
        self.constant, sentences = in_words(observable, layout)
        self._cover(sentences, auxiliary)

    def _cover(self, sentences: dict[Block, Sentence], auxiliary: bool) -> None:
        """Set up the terms that measure these words."""
        self._sentences = sentences
        self._dilated = tuple(block for block in sentences if auxiliary and block.average)
        self._blocks = tuple(block for block in sentences if block not in self._dilated)
        self._chain = transition_chain(self.layout.stack, self._blocks)
        self.terms = [
            Term(block, words, group(words), path_count(self._chain, block) if block else 1)
            for block, words in zip([*self._blocks, None], self._by_term(sentences))
        ]

    def _by_term(self, sentences: dict[Block, Sentence]) -> list[Sentence]:
        """Return the words that each term takes from those of some blocks."""
        separate = [sentences.get(block, {}) for block in self._blocks]
        dilated = {block: sentences.get(block, {}) for block in self._dilated}
        return [*separate, self._in_window(dilated)] if dilated else separate

    @property
    def example(self) -> tuple[list[Site], Sentence]:
        """The sites and the words of one term at one place."""
        stack = self.layout.stack
        nothing = Block(((0,) * stack.network.dimension,), False), {"I": 1.0}
        block, sentence = next(iter(self._sentences.items()), nothing)
        sites = np.mod(block.sites, stack.size) if stack.size else np.array(block.sites)
        return list(map(tuple, sites.tolist())), sentence

    def widest(self, reset: bool) -> Blueprint:
        """Return the circuit with the most qubits."""
        circuits = [Blueprint((), 0, ())]
        if self._blocks:
            circuits.append(widest(self.layout, self._blocks, reset))
        if self._dilated:
            circuits.append(dilation(self.layout, self._dilated, reset).circuit)
        return max(circuits, key=lambda circuit: circuit.width)

    def circuits(
        self, term: Term, reset: bool, draws: int | None, rng: np.random.Generator | None
    ) -> dict[Blueprint, float]:
        """Return the distinct circuits of all paths, or of some draws, with their shares."""
        if term.block is None:
            return {dilation(self.layout, self._dilated, reset).circuit: 1.0}
        shares: dict[Blueprint, float] = {}
        for path, share in paths(self._chain, term.block, draws, rng):
            circuit = path_circuit(self.layout, path, reset)
            shares[circuit] = shares.get(circuit, 0) + share
        return shares

    def _in_window(self, sentences: dict[Block, Sentence]) -> Sentence:
        """Write the words of several blocks on the outputs of the auxiliary circuit."""
        window = dilation(self.layout, self._dilated, True).sites
        merged: Sentence = {}
        for block, sentence in sentences.items():
            sites = in_window(block.sites, self.layout.stack.size, block.average)
            for word, coefficient in sentence.items():
                placed = on_sites(word, sites, window)
                merged[placed] = merged.get(placed, 0) + coefficient
        return merged


#: Builds an ensemble for a layout, with the auxiliary circuit or without.
EnsembleMaker = Callable[..., Ensemble]


def in_words(observable: Observable, layout: Layout) -> tuple[float, dict[Block, Sentence]]:
    """Return the constant of an observable, and the other Pauli words of each block."""
    constant, sentences = 0.0, dict[Block, Sentence]()
    for block, matrix in observable.items():
        sentence = decompose(matrix)
        if not block.string:
            constant += sentence.pop("I" * len(block.sites) * layout.qubits[0], 0.0)
        string = "Z" * len(block.string) * layout.qubits[0]
        for word, coefficient in sentence.items():
            words = sentences.setdefault(block.measured(), {})
            words[word + string] = words.get(word + string, 0.0) + coefficient
    return constant, sentences


def on_sites(word: str, sites: Sequence[Site], others: Sequence[Site]) -> str:
    """Write a word on some sites as one on ``others``, which include them."""
    width = len(word) // len(sites)
    letters = {site: word[k * width : (k + 1) * width] for k, site in enumerate(sites)}
    return "".join(letters.get(site, "I" * width) for site in others)
