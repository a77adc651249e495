"""Operators from Qiskit, OpenFermion, qml.bose and SciPy, against those libraries' own matrices."""

import subprocess
import sys
from dataclasses import replace
from functools import reduce

import numpy as np
import openfermion
import pennylane as qml
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator, Pauli, PauliList, SparseObservable, SparsePauliOp
from scipy import sparse

import pennylane_tmera as tm

RING = tm.Ansatz("binary", 1, 1, size=4)
WEIGHTS = RING.init(seed=3, scale=1.0)
WORDS = st.dictionaries(st.integers(0, 3), st.sampled_from("XYZ"), max_size=4)
SUMS = st.lists(st.tuples(st.floats(0.1, 2), WORDS), min_size=1, max_size=4)
c, a = qml.FermiC, qml.FermiA


def statevector(ansatz, weights):
    @qml.qnode(qml.device("default.qubit"))
    def circuit():
        tm.TMERA(weights, ansatz, wires=range(ansatz.size * ansatz.site_qubits))
        return qml.state()

    return circuit()


@pytest.fixture(scope="module")
def state():
    return statevector(RING, WEIGHTS)


def assert_has_matrix(operator, matrix, state):
    """Check an operator both as an observable and as a whole Hamiltonian."""
    expected = (state.conj() @ matrix @ state).real
    assert tm.expval(operator, RING, WEIGHTS) == pytest.approx(expected, abs=1e-12)
    assert 4 * tm.energy_density(operator, RING, WEIGHTS) == pytest.approx(expected, abs=1e-12)


@pytest.mark.slow
@settings(max_examples=10)
@given(SUMS)
def test_qubit_k_is_site_k(state, terms):
    listed = [("".join(word.values()), list(word), x) for x, word in terms]
    qiskit = SparsePauliOp.from_sparse_list(listed, 4)
    matrix = Operator(qiskit).reverse_qargs().data
    summed = sum(openfermion.QubitOperator(tuple(word.items()), x) for x, word in terms)
    sentence = reduce(lambda p, q: p + q, (x * qml.pauli.PauliWord(word) for x, word in terms))
    for operator in qiskit, SparseObservable(qiskit), summed, sentence:
        assert_has_matrix(operator, matrix, state)


def test_a_term_that_differs_from_its_mirror_image():
    qiskit = SparsePauliOp.from_sparse_list([("XY", [0, 1], 1), ("YX", [0, 1], -0.3)], 40)
    expected = qml.matrix(qml.X(0) @ qml.Y(1) - 0.3 * qml.Y(0) @ qml.X(1))
    [(sites, matrix)] = tm.Model(qiskit).terms.items()
    assert sites == ((0,), (1,)) and np.allclose(matrix, expected)


@pytest.mark.parametrize("label", ["0+rZ", "1-lI"])
def test_the_projectors_of_a_sparse_observable(label, state):
    observable = SparseObservable(label) + SparseObservable("IIXY")
    matrix = Operator(SparsePauliOp.from_sparse_observable(observable)).reverse_qargs().data
    assert_has_matrix(observable, matrix, state)


@pytest.mark.slow
def test_long_and_far_products_are_not_expanded():
    ansatz = tm.Ansatz("binary", 2, 1)
    vacuum = ansatz.init(scale=0)
    assert tm.expval(SparseObservable("+" + "0" * 39), ansatz, vacuum) == pytest.approx(0.5)
    far = openfermion.QubitOperator("Z0 Z1000000000")
    assert tm.expval(far, ansatz, vacuum) == pytest.approx(1)


@pytest.mark.parametrize(
    ("operator", "count"),
    [(SparsePauliOp("IIZIXI"), 6), (openfermion.QubitOperator("X1 Z3"), 4)],
    ids=["qiskit", "openfermion"],
)
def test_idle_qubits_are_sites(operator, count):
    ansatz = tm.fit_ansatz(operator, tm.Ansatz("binary", 1, 1))
    weights = ansatz.init(seed=1, scale=1.0)
    expected = tm.expval(qml.X(1) @ qml.Z(3), ansatz, weights)
    assert count * tm.energy_density(operator, ansatz, weights) == pytest.approx(expected)


def test_openfermion_fermions_keep_their_signs_and_their_unit(state):
    half = openfermion.FermionOperator("3^ 0", 0.4 + 1j) + openfermion.FermionOperator("1 2", 0.7j)
    half += openfermion.FermionOperator("2^ 0^ 1 0", -0.3) + openfermion.FermionOperator("", 0.2)
    operator = half + openfermion.hermitian_conjugated(half)
    assert_has_matrix(operator, openfermion.get_sparse_operator(operator).toarray(), state)
    in_joules = tm.expval(1e-23 * operator, RING, WEIGHTS)
    assert 1e23 * in_joules == pytest.approx(tm.expval(operator, RING, WEIGHTS))


def bose(*factors):
    return qml.BoseWord({(k, mode): kind for k, (mode, kind) in enumerate(factors)})


def test_bose_operators_are_products_of_truncated_ladders():
    hop = (0.3 + 0.2j) * bose((1, "+"), (0, "-"), (0, "-"))
    term = hop + hop.adjoint() + 0.7 * bose((0, "-"), (0, "+")) + 2
    b, one = np.diag(np.sqrt([1, 2]), 1), np.eye(3)
    forward = (0.3 + 0.2j) * np.kron(b @ b, b.T)
    expected = forward + forward.conj().T + np.kron(0.7 * b @ b.T + 2 * one, one)
    [matrix] = tm.Model(term, levels=3).terms.values()
    np.testing.assert_allclose(matrix, expected, atol=1e-14)


def test_a_bose_observable_has_the_value_of_its_binary_mapping():
    ansatz = tm.Ansatz("binary", 1, 1, site_qubits=2, size=4)
    weights = ansatz.init(seed=2, scale=1.0)
    hop = 1j * bose((0, "+"), (1, "-"))
    observable = hop + hop.adjoint() + bose((1, "+"), (1, "-"))
    # PennyLane's mapping puts the least significant bit of a mode first.
    mapped = qml.binary_mapping(observable, 4, ps=True).to_mat([1, 0, 3, 2, 4, 5, 6, 7])
    state = statevector(ansatz, weights)
    assert tm.expval(observable, ansatz, weights) == pytest.approx(state.conj() @ mapped @ state)


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("levels", [3, 4])
def test_an_observable_with_too_few_levels_is_not_padded_in_silence(levels, tmp_path):
    model = tm.Model(-np.diag(np.arange(levels)), levels)  # The top level is the ground state.
    ansatz = tm.Ansatz("binary", 1, 2, site_qubits=2)
    result = tm.solve(model, ansatz, max_iterations=100, starts=2)
    result.save(tmp_path / "state.npz")
    loaded, three = tm.load(tmp_path / "state.npz"), {(0,): np.diag(np.arange(3))}
    for solved in result.ansatz, loaded.ansatz, tm.fit_ansatz(model, ansatz):
        assert solved == ansatz
        state = solved, result.weights
        assert tm.expval(np.diag(np.arange(levels)), *state) == pytest.approx(levels - 1, abs=1e-3)
        # b b† vanishes on the top level, wherever the ladder is cut off.
        assert tm.expval(bose((0, "-"), (0, "+")), *state) == pytest.approx(0, abs=1e-3)
        if levels == 4:
            with pytest.warns(UserWarning, match="matrices for 3 levels, but a site .* has 4"):
                tm.expval(three, *state)
    with pytest.warns(UserWarning, match="give the ansatz levels=3"):
        tm.expval(three, ansatz, result.weights)
    tm.expval(three, replace(ansatz, levels=3), result.weights)


def test_bosons_without_enough_levels_are_not_cut_off_in_silence():
    pairs = bose((0, "+"), (0, "+"), (0, "-"), (0, "-"))
    with pytest.warns(UserWarning, match="levels=3"):
        tm.Model(pairs)
    with pytest.raises(ValueError, match="Bose operator, which needs a number of levels"):
        tm.solve(pairs)


@pytest.mark.parametrize(
    "form", [np.asarray, np.ndarray.tolist, sparse.csr_array, sparse.coo_matrix]
)
def test_matrices_serve_as_terms_and_as_observables(form, state):
    z, y = qml.matrix(qml.Z(0)), qml.matrix(qml.Y(0))
    matrix = np.kron(z, y)
    expected = state.conj() @ np.kron(matrix, np.eye(4)) @ state
    for observable in form(matrix), {(0, 1): form(matrix)}, {(1, 0): [form(y), form(z)]}:
        assert tm.expval(observable, RING, WEIGHTS) == pytest.approx(expected)
    for term in form(matrix), {(0, 1): form(matrix)}:
        np.testing.assert_array_equal(tm.Model(term).terms[(0,), (1,)], matrix)


@pytest.mark.parametrize(
    "value",
    [
        Pauli("XZ"),
        PauliList(["X", "Z"]),
        Operator(Pauli("XZ")),
        openfermion.BosonOperator("0^ 0"),
        openfermion.MajoranaOperator((0, 1)),
        "X0 X1",
        [[1, 0], [0]],
        None,
    ],
    ids=lambda value: type(value).__name__,
)
def test_anything_else_is_refused_by_its_type(value):
    for call in tm.Model, lambda x: tm.expval(x, RING, WEIGHTS):
        for given_as in value, {(0, 1): value}:
            with pytest.raises(TypeError, match=f"got {type(value).__name__}"):
                call(given_as)


def test_bare_matrices_are_no_model_until_they_are_wrapped():
    for matrices in np.eye(4), {(0, 1): sparse.eye_array(4)}:
        for ansatz in None, RING:
            with pytest.raises(TypeError, match=r"whole Hamiltonian in tm\.FiniteModel"):
                tm.solve(matrices, ansatz)


def test_what_has_no_small_matrix_is_refused():
    with pytest.raises(TypeError, match="got SparsePauliOp"):
        tm.Model({(0, 1): SparsePauliOp("XZ")})
    with pytest.raises(ValueError, match="at most 1024 rows"):
        tm.Model(sparse.eye_array(2**20))
    for symbolic in (
        SparsePauliOp("X", np.array([Parameter("g")], object)),
        openfermion.QubitOperator("X0", sympy.Symbol("g")),
        openfermion.FermionOperator("0^ 0", sympy.Symbol("g")),
    ):
        with pytest.raises(TypeError, match="numbers as coefficients"):
            tm.Model(symbolic)


def test_the_float_wires_of_the_bravyi_kitaev_mapping(state):
    dimer = qml.spin.fermi_hubbard("chain", [2], coulomb=2.0, mapping="bravyi_kitaev")
    assert_has_matrix(dimer, qml.matrix(dimer, range(4)), state)
    assert tm.fit_ansatz(dimer, tm.Ansatz("binary", 1, 1)).size == 4


@pytest.mark.filterwarnings("error")
def test_a_chemical_potential_may_cancel_the_fields_within_an_interaction():
    on_qubits = [(qml.I(k) - qml.Z(k)) / 2 for k in (0, 1)]
    tm.Model(1.5 * on_qubits[0] @ on_qubits[1] - 1.5 * on_qubits[0])
    first, second = c(0) * a(0), c(1) * a(1)
    tm.Model(1.5 * first * second - 1.5 * first)
    with pytest.warns(UserWarning, match="cancel"):
        tm.Model(1.5 * first * second + first - second)


@pytest.mark.slow
def test_a_matrix_imports_no_other_library():
    script = (
        "import sys, pennylane_tmera as tm; tm.Model([[1, 0], [0, -1]]);"
        "print({'qiskit', 'openfermion', 'pennylane'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
