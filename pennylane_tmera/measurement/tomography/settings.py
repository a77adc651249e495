"""One circuit, with each of its first qubits measured in X, Y and Z: 3ⁿ settings."""

import itertools
from collections.abc import Mapping
from typing import Any

from ...ansatz.layout import Layout
from ...circuits.blueprint import Blueprint
from ..averages import Ensemble, Term
from ..groups import group


class AllSettings(Ensemble):
    """The settings in alphabetical order, which get equal shares of the shots.

    Args:
        layout: The ansatz.
        circuits: The circuit with resets and without, by ``reset``.
        qubits: How many of its outputs are measured.
    """

    by_setting = True

    def __init__(self, layout: Layout, circuits: Mapping[bool, Blueprint], qubits: int) -> None:
        super().__init__(layout, {}, auxiliary=False)
        self._circuits = circuits
        unread = "I" * (len(circuits[False].outputs) - qubits)
        words = ["".join(letters) + unread for letters in itertools.product("XYZ", repeat=qubits)]
        groups = [setting for word in words for setting in group({word: 1.0})]
        self.terms = [Term(None, dict.fromkeys(words, 1.0), groups, 1)]

    def widest(self, reset: bool) -> Blueprint:
        """Return the circuit."""
        return self._circuits[reset]

    def circuits(self, term: Term, reset: bool, draws: Any, rng: Any) -> dict[Blueprint, float]:
        """Return the circuit, which has the whole weight."""
        return {self._circuits[reset]: 1.0}
