"""What Qiskit, OpenFermion and PennyLane print is read back as the operator that it was."""

import numpy as np
import openfermion
import pennylane as qml
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import Operator, SparseObservable, SparsePauliOp
from written_sums import SEEDED, SUMS, assert_same, operator_of, read

LADDERS = st.tuples(st.integers(0, 11), st.sampled_from("+-"))
EVEN_WORDS = st.lists(st.tuples(LADDERS, LADDERS), min_size=1, max_size=2).map(lambda x: sum(x, ()))
COEFFICIENTS = st.complex_numbers(min_magnitude=1e-3, max_magnitude=1e6)
LADDER_SUMS = st.dictionaries(EVEN_WORDS, COEFFICIENTS, min_size=1, max_size=4)


def sentence_of(terms, word_type, sentence_type):
    words = (word_type({(k, j): kind for k, (j, kind) in enumerate(word)}) for word in terms)
    return sentence_type(dict(zip(words, terms.values()))) + 0.5


@pytest.mark.slow
@SEEDED
@given(SUMS)
def test_what_qiskit_prints(terms):
    listed = [("".join(word.values()), list(word), c) for c, word in terms]
    operator, expected = SparsePauliOp.from_sparse_list(listed, 14), operator_of(terms)
    observable = SparseObservable(operator)
    for printed in operator.to_sparse_list(), observable.to_sparse_list(), listed, observable:
        assert_same(read(str(printed)), expected)
    assert_same(read(f"A title\nH = {operator}"), expected, tolerance=1e-7)  # It prints 8 digits.
    assert (
        read(str(operator)).wires.tolist() == read(str(observable)).wires.tolist() == [*range(14)]
    )


def test_the_projectors_of_qiskit():
    observable = 0.3 * SparseObservable("0+r") + SparseObservable("1-l") + SparseObservable("IXZ")
    expected = Operator(SparsePauliOp.from_sparse_observable(observable)).reverse_qargs().data
    for printed in observable, observable.to_sparse_list():
        np.testing.assert_allclose(qml.matrix(read(str(printed)), range(3)), expected, atol=1e-14)


@pytest.mark.slow
@SEEDED
@given(SUMS)
def test_what_openfermion_prints_of_qubits(terms):
    terms = [(c, word) for c, word in terms if abs(c) > 1e-3] + [(1.0, {13: "Z"})]
    operator = sum(openfermion.QubitOperator(tuple(word.items()), c) for c, word in terms)
    assert_same(read(f"QubitOperator:\n{operator}"), operator_of(terms), tolerance=1e-8)


@pytest.mark.slow
@SEEDED
@given(LADDER_SUMS)
def test_what_is_printed_of_fermions_and_bosons(terms):
    fermions = sentence_of(terms, qml.FermiWord, qml.FermiSentence)
    theirs = openfermion.FermionOperator("", 0.5)
    for word, c in terms.items():
        theirs += openfermion.FermionOperator([(j, int(kind == "+")) for j, kind in word], c)
    for text in str(fermions), repr(fermions), str(theirs), f"FermionOperator:\n{theirs}":
        assert type(read(text)) is qml.FermiSentence
        assert_same(read(text), fermions)
    bosons = sentence_of(terms, qml.BoseWord, qml.BoseSentence)
    for text in str(bosons), repr(bosons):
        assert type(read(text)) is qml.BoseSentence
        assert_same(read(text), bosons)


@pytest.mark.parametrize(
    "text",
    [
        "-2 (c†0 c1 + c_1^† c_0)",
        "-2 * (qml.FermiC(0) * qml.FermiA(1) + FermiC(1) * FermiA(0))",
        "coefficient,term\n-2,[0^ 1]\n-2,a⁺(1) a(0)",
    ],
)
def test_fermions_by_hand(text):
    assert_same(read(text), -2 * (qml.FermiC(0) * qml.FermiA(1) + qml.FermiC(1) * qml.FermiA(0)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (str(SparsePauliOp(["XI"] * 1001)), "cut short"),
        ("SparsePauliOp(['XI', 'Z'], coeffs=[1, 2])", "cut short or damaged"),
        ("SparsePauliOp(['XI', 'ZZ'], coeffs=[1])", "cut short or damaged"),
        ("[('XX', [0], 1.0)]", "cut short or damaged"),
        ("<SparseObservable with 2 terms on 1 qubit: (1+0j)(X_0)>", "cut short or damaged"),
        (str(SparsePauliOp("XZ").to_list()), "different ends"),
        ("BosonOperator:\n1.0 [0^ 0]", "'BosonOperator' is neither"),
        ("c(0) * a(1) + c(1) * a(0)", "of another kind"),
        ("a⁺(0) a(0) + a(1)", "odd number"),
    ],
    ids=lambda text: text[:20],
)
def test_a_printout_that_is_not_whole_or_not_certain_is_refused(text, message):
    with pytest.raises(ValueError, match=f"line 2: .*{message}"):
        read(f"\n{text}")
