"""The MPS of an ansatz, its fidelity and its variance, against statevectors."""

from functools import reduce

import numpy as np
import pennylane as qml
import pytest
from reference import CUSTOM, hermitian, statevector

import pennylane_tmera as tm

ANSATZE = {
    "binary": (tm.Ansatz("binary", 3, 2, 1, size=8, homogeneous=False), 8),
    "modified": (tm.Ansatz("modified-binary", 2, 2, 1, "can", size=8), 8),
    "ternary": (tm.Ansatz("ternary", 2, 1, 1, "full", size=9), 9),
    "custom": (tm.Ansatz(CUSTOM, 1, 1, 1, "xx", size=12), 12),
    "z2 along Y": (tm.Ansatz("dmera", 2, 1, size=8, symmetry="z2", axis="Y"), 8),
    "u1": (tm.Ansatz("binary", 3, 2, 1, size=8, symmetry="u1", axis="X", charge=1, real=True), 8),
    "su2": (tm.Ansatz("binary", 3, 2, 1, size=8, symmetry="su2"), 8),
    "wide sites": (tm.Ansatz("binary", 2, 2, 1, size=4, site_qubits=2), 8),
    "plane": (tm.Ansatz("square-2x2", 1, 1, 1, size=(2, 4)), 8),
}


@pytest.fixture(params=ANSATZE.values(), ids=ANSATZE)
def case(request):
    ansatz, wires = request.param
    weights = ansatz.init(seed=2, scale=1.0)
    return ansatz, weights, statevector(ansatz, weights, wires)


def dense(mps):
    return reduce(lambda left, tensor: np.tensordot(left, tensor, 1), mps).ravel()


def random_vector(length, seed=0):
    return np.random.default_rng(seed).normal(size=(length, 2)) @ [1, 1j]


def test_the_mps_is_the_state_of_the_circuit(case):
    ansatz, weights, vector = case
    mps = tm.to_mps(ansatz, weights)
    assert abs(np.vdot(dense(mps), vector)) == pytest.approx(1, abs=1e-12)
    assert mps.discarded < 1e-24


def test_fidelity_is_the_squared_overlap(case):
    ansatz, weights, vector = case
    other = 3 * vector + random_vector(len(vector)) / np.sqrt(len(vector))
    expected = abs(np.vdot(other, vector)) ** 2 / np.vdot(other, other).real
    assert tm.fidelity(other, ansatz, weights) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("scale", [0, 1])
def test_mps_prep_prepares_the_mps(scale):

    ansatz = tm.Ansatz("binary", 2, 1, size=4, symmetry="u1", charge=1, homogeneous=False)
    weights = ansatz.init(scale=scale)
    prepare = qml.MPSPrep(tm.to_mps(ansatz, weights), wires=range(4), work_wires=[4, 5])
    tape = qml.tape.QuantumScript([prepare], [qml.state()])
    prepared = qml.execute([tape], qml.device("default.qubit", wires=6))[0][::4]
    assert abs(np.vdot(prepared, statevector(ansatz, weights, 4))) == pytest.approx(1, abs=1e-12)


def test_what_is_truncated_is_reported():
    ansatz = tm.Ansatz("binary", 3, 2, 2, size=8)
    weights = ansatz.init(scale=0.1)
    vector, mps = statevector(ansatz, weights, 8), tm.to_mps(ansatz, weights, max_bond=7)
    assert max(tensor.shape[-1] for tensor in mps) == 4
    assert np.linalg.norm(dense(mps)) == pytest.approx(1)
    lost = 1 - abs(np.vdot(dense(mps), vector)) ** 2
    assert lost / 3 < mps.discarded < 3 * lost
    with pytest.warns(UserWarning, match="max_bond=4, a weight of"):
        tm.fidelity(vector, ansatz, weights, max_bond=4)


def moments(matrix, vector):
    moved = matrix @ vector
    return np.vdot(moved, moved).real - np.vdot(vector, moved).real ** 2


def test_variance_of_complex_terms_of_any_range():
    ansatz = tm.Ansatz("binary", 3, 2, 1, size=8, homogeneous=False)
    weights = ansatz.init(scale=1.0)
    supports = [(0, 1), (6, 2), (7, 0), (3,), (1, 4, 5), (1, 4)]
    terms = [qml.Hermitian(hermitian(2 ** len(w), k), wires=w) for k, w in enumerate(supports)]
    operator = qml.sum(*terms, 1e4 * qml.I(0))
    expected = moments(qml.matrix(qml.sum(*terms), range(8)), statevector(ansatz, weights, 8)) / 8
    assert tm.variance(operator, ansatz, weights) == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("width", [1, 2])
def test_variance_of_a_model_on_a_ring(width):
    sites, term = 8 // width, hermitian(4**width)
    ansatz = tm.Ansatz("binary", 2, 2, 1, size=sites, site_qubits=width)
    weights = ansatz.init(scale=1.0)
    supports = [[(width * site + k) % 8 for k in range(2 * width)] for site in range(sites)]
    matrix = sum(qml.math.expand_matrix(term, wires, range(8)) for wires in supports)
    expected = moments(matrix, statevector(ansatz, weights, 8)) / sites
    model = tm.Model(term, levels=2**width)
    assert tm.variance(model, ansatz, weights) == pytest.approx(expected, rel=1e-11)


@pytest.mark.slow
def test_a_long_eigenstate_has_no_variance():
    """⟨H⟩² is 4e4 here, which must not leave its rounding errors in the difference."""
    ansatz = tm.Ansatz("binary", 1, 1, size=200, symmetry="u1", charge=100)
    assert tm.variance(tm.Model(qml.Z(0)), ansatz, ansatz.init(scale=1.0)) < 1e-14


def test_idle_qubits_are_traced_out():
    chain = qml.spin.transverse_ising("chain", [6])
    ansatz = tm.fit_ansatz(chain, tm.Ansatz("binary", 3, 1))
    weights, other = ansatz.init(scale=1.0), random_vector(64)
    amplitudes = other.conj() @ statevector(ansatz, weights, 8).reshape(64, 4)
    expected = np.linalg.norm(amplitudes) ** 2 / np.linalg.norm(other) ** 2
    assert tm.fidelity(other, ansatz, weights) == pytest.approx(expected, abs=1e-12)


def test_refusals():
    ring, infinite = tm.Ansatz("binary", 2, 1, size=4), tm.Ansatz("binary", 2, 1)
    with pytest.raises(ValueError, match="finite lattice"):
        tm.to_mps(infinite, infinite.init())
    with pytest.raises(ValueError, match="finite lattice"):
        tm.variance(tm.models.ising(), infinite, infinite.init())
    with pytest.raises(ValueError, match="the 4 qubits of the ansatz, got 3"):
        tm.fidelity(np.ones(8), ring, ring.init())
    with pytest.raises(ValueError, match="max_bond must be"):
        tm.to_mps(ring, ring.init(), max_bond=0)
    with pytest.raises(ValueError, match="raise max_memory"):
        tm.to_mps(ring, ring.init(), max_memory=100)
