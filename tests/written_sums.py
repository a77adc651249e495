"""What the tests of the reader of sums share."""

import pennylane as qml
import pytest
from hypothesis import settings
from hypothesis import strategies as st

from pennylane_tmera.cli.sums.written import WrittenSum

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=30)
WORDS = st.dictionaries(st.integers(0, 12), st.sampled_from("XYZ"), min_size=1, max_size=4)
SUMS = st.lists(st.tuples(st.floats(-1e6, 1e6), WORDS), min_size=1, max_size=6)


def read(text, **values):
    return WrittenSum(text, "h.txt", is_file=True, most_sites=10).operator(**values)


def operator_of(terms):
    return qml.dot([c for c, _ in terms], [qml.pauli.PauliWord(w).operation() for _, w in terms])


def assert_same(actual, expected, tolerance=1e-12):
    """Compare the coefficients of two operators on qubits, or of two sentences."""
    actual, expected = (getattr(x, "pauli_rep", x) for x in (actual, expected))
    for word in {*actual, *expected}:
        close = pytest.approx(expected.get(word, 0), rel=tolerance, abs=tolerance)
        assert actual.get(word, 0) == close, word
