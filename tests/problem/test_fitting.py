"""Finite Hamiltonians of any size, and blocked lattices, keep the user's sites and wires."""

import itertools
from dataclasses import replace

import numpy as np
import pennylane as qml
import pytest
from reference import ground_energy, hermitian, reduced, statevector

import pennylane_tmera as tm
from pennylane_tmera.ansatz.ansatz import stack_of
from pennylane_tmera.problem.fitting import candidates, read_model

C, A = qml.FermiC, qml.FermiA


def scrambled(operator, seed=0):
    """Return random Pauli words with random couplings, on the same wires as an operator's."""
    rng = np.random.default_rng(seed)
    supports = dict.fromkeys(tuple(word) for word in operator.pauli_rep if word)
    words = (dict(zip(wires, rng.choice(list("XYZ"), len(wires)))) for wires in supports)
    return qml.pauli.PauliSentence(
        {qml.pauli.PauliWord(w): rng.normal() for w in words}
    ).operation()


def ising(lattice, cells, periodic=False):
    return qml.spin.transverse_ising(lattice, cells, boundary_condition=periodic)


def on_device(device, ansatz, weights, wires, observable):
    tape = qml.tape.QuantumScript([tm.TMERA(weights, ansatz, wires)], [qml.expval(observable)])
    return qml.execute([tape], device)[0]


CASES = {
    "open": (ising("chain", [5]), tm.Ansatz("binary", 3, 1)),
    "ring": (ising("chain", [7], True), tm.Ansatz("ternary", 2, 1)),
    "blocked ring": (ising("chain", [5], True), tm.Ansatz("binary", 2, 1, 1, site_qubits=2)),
    "homogeneous": (ising("chain", [7], True), tm.Ansatz("binary", 1, 1, size=8)),
    "strip": (ising("square", [3, 3]), tm.Ansatz("modified-binary", 1, 1, 1, site_qubits=3)),
    "torus": (ising("triangle", [3, 3], True), tm.Ansatz("square-2x2", 1, 1, 1)),
    "honeycomb": (ising("honeycomb", [2, 2]), tm.Ansatz("square-2x2", 1, 1, 1)),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_the_engine_and_the_circuits_agree_on_the_users_wires(case):
    operator, count = scrambled(CASES[case][0]), len(CASES[case][0].wires)
    ansatz = tm.fit_ansatz(operator, CASES[case][1])
    weights = ansatz.init(scale=1.0)
    state = statevector(ansatz, weights, np.prod(ansatz.size) * ansatz.site_qubits)
    expected = np.trace(qml.matrix(operator, range(count)) @ reduced(state, range(count))).real
    assert tm.energy_density(operator, ansatz, weights) * count == pytest.approx(expected)
    for device in (qml.device("default.qubit"), qml.device("tmera.cone", wires=count)):
        assert on_device(device, ansatz, weights, range(count), operator) == pytest.approx(expected)

    pair = reduced(state, [4, 1])
    probe = qml.Hermitian(hermitian(4), [4, 1])
    assert tm.expval(probe, ansatz, weights) == pytest.approx(np.trace(hermitian(4) @ pair).real)
    assert np.allclose(tm.density_matrix([4, 1], ansatz, weights), pair)
    wires = range(tm.CausalCone.num_wires_needed(ansatz, [4, 1], reset=False))
    cone = tm.CausalCone(weights, ansatz, [4, 1], wires, reset=False)
    tape = qml.tape.QuantumScript([cone], [qml.density_matrix([0, 1])])
    assert np.allclose(qml.execute([tape], qml.device("default.qubit"))[0], pair)


@pytest.mark.slow
@pytest.mark.parametrize("width", [1, 2])
def test_a_cell_on_a_plane_keeps_the_users_coordinates(width):
    terms = {((1, 0), (2, 0)): hermitian(4, 1), ((0, 1), (1, 0)): hermitian(4, 2)}
    model = tm.Model(terms, cell=(2, 1))
    plain = tm.Ansatz("square-2x2", 1, 1, 1, site_qubits=width, size=(4 // width, 2))
    result = tm.solve(model, plain, plain.init(scale=1.0), max_iterations=0)
    state, total = statevector(result.ansatz, result.weights, 8), 0
    for x, y in [(0, 0), (0, 1), (2, 0), (2, 1)]:
        for sites, matrix in terms.items():
            wires = [(a + x) % 4 * 2 + (b + y) % 2 for a, b in sites]
            total += np.trace(matrix @ reduced(state, wires)).real
    assert result.energy_density == pytest.approx(total / 8)
    actual = tm.expval(qml.Hermitian(hermitian(2), [(2, 1)]), result.ansatz, result.weights)
    assert actual == pytest.approx(np.trace(hermitian(2) @ reduced(state, [5])).real)


@pytest.mark.slow
def test_a_padded_chain_is_solved_saved_and_measured_by_its_own_wire_names(tmp_path):
    names = ["e", "d", 7, ("c", 1), "a"]
    chain = qml.map_wires(ising("chain", [5]), dict(enumerate(names)))
    with pytest.warns(UserWarning, match="no fixed sector"):
        ansatz = tm.fit_ansatz(chain, tm.Ansatz("binary", 3, 2, symmetry="z2", axis="X"))
    tm.solve(chain, ansatz, max_iterations=100).save(tmp_path / "state")
    result = tm.load(tmp_path / "state")
    assert result.ansatz == ansatz
    assert -1e-12 < result.energy_density - ground_energy(ising("chain", [5]), 5) / 5 < 1e-5
    energy = tm.energy_density(chain, ansatz, result.weights)
    assert tm.energy_density(result.model, ansatz, result.weights) == energy
    assert energy == pytest.approx(result.energy_density, abs=1e-14)
    total = on_device(qml.device("tmera.cone"), ansatz, result.weights, names, chain)
    assert total == pytest.approx(5 * result.energy_density)
    assert tm.expval(chain, ansatz, result.weights) == pytest.approx(total)


def test_noise_and_devices_see_the_same_padded_model():
    chain, noise = scrambled(ising("chain", [3])), tm.Noise(two_qubit=0.05)
    ansatz = tm.fit_ansatz(chain, tm.Ansatz("binary", 2, 1, gates="can"))
    weights = ansatz.init(scale=1.0)
    noisy = tm.energy_density(chain, ansatz, weights, noise=noise)
    measured = tm.measure(chain, ansatz, weights, qml.device("tmera.cone", noise=noise), shots=None)
    assert measured.value == pytest.approx(noisy)
    assert abs(noisy - tm.energy_density(chain, ansatz, weights)) > 1e-3


def test_a_translated_model_fits_a_padded_ring():
    ansatz = tm.fit_ansatz(chain := ising("chain", [5], True), tm.Ansatz("binary", 2, 1))
    model = tm.Model(-qml.Z(0) @ qml.Z(1) - qml.X(0))
    weights = ansatz.init(scale=1.0)
    expected = tm.energy_density(chain, ansatz, weights)
    assert tm.energy_density(model, ansatz, weights) == pytest.approx(expected)


@pytest.mark.slow
def test_free_fermions_on_a_small_plane_reach_the_filled_sea():
    hopping = np.zeros((6, 6), complex)
    for i, j, _ in qml.spin.generate_lattice("square", [2, 3]).edges:
        hopping[i, j] = np.exp(1j * i)
    hopping += hopping.conj().T
    words = {C(int(i)) * A(int(j)): hopping[i, j] for i, j in np.argwhere(hopping)}
    operator = qml.FermiSentence(words)
    ansatz = tm.fit_ansatz(operator, tm.Ansatz("binary", 1, 1, gates="full", site_qubits=3))
    sea = np.minimum(np.linalg.eigvalsh(hopping), 0).sum()
    result = tm.solve(operator, ansatz, max_iterations=60)
    assert -1e-12 < result.energy_density - sea / 6 < 1e-6


@pytest.mark.parametrize(
    ("model", "shape", "periodic", "dimension", "width"),
    [
        (ising("chain", [21]), (21,), (False,), 1, 1),
        (ising("chain", [11], True), (11,), (True,), 1, 1),
        (ising("rectangle", [5, 2]), (5, 2), (False, False), 1, 2),
        (ising("square", [5, 6], [False, True]), (5, 6), (False, True), 2, 1),
        (ising("honeycomb", [3, 3]), (18,), (False,), 2, 1),
        (qml.Z([(0, 1)]) @ qml.Z([(1, 0)]) + qml.X([(0, 0)]) + qml.X([(1, 1)]), (2, 2), None, 1, 1),
        (qml.X("only"), (1,), (False,), 1, 1),
    ],
)
def test_the_lattice_of_an_operator_is_found(model, shape, periodic, dimension, width):
    offered = candidates(read_model(model))
    assert {ansatz.embedding.shape for ansatz in offered} == {shape}
    if periodic is not None:
        best = offered[0]
        assert (best.embedding.periodic, best.dimension) == (periodic, dimension)
        assert best.site_qubits == width


@pytest.mark.parametrize("cell", [1, 2, 3, 4, 5, 6])
def test_every_candidate_can_follow_the_cell(cell):
    model = tm.Model(qml.Z(0) @ qml.Z(1) + qml.X(cell - 1), cell=cell)
    for ansatz in candidates(model):
        network = stack_of(ansatz).network
        assert network.repeat(ansatz.layers) * ansatz.site_qubits % cell == 0


PADDED = tm.fit_ansatz(ising("chain", [5]), tm.Ansatz("binary", 3, 1))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: tm.TMERA(PADDED.init(), PADDED, range(6)), "model's 5 wires, or 8"),
        (lambda: tm.expval(qml.Z(5), PADDED, PADDED.init()), "must lie on the lattice"),
        (lambda: tm.energy_density(qml.Z(5), PADDED, PADDED.init()), "wires 0 to 4"),
        (lambda: tm.energy_density(tm.models.ising(), PADDED, PADDED.init()), "has no ends"),
        (lambda: tm.fit_ansatz(ising("chain", [9]), PADDED), "at least"),
        (lambda: tm.fit_ansatz(ising("chain", [9]), tm.Ansatz("square-2x2", 1, 1)), "is a chain"),
        (lambda: tm.fit_ansatz(qml.X(0.5), tm.Ansatz()), "qml.map_wires"),
        (lambda: tm.fit_ansatz(C(10**9) * A(10**9), tm.Ansatz()), "last orbital"),
        (lambda: tm.Model(C(0) * A(12) + C(12) * A(0)), "tm.FiniteModel"),
        (lambda: tm.Ansatz("binary", 1, 1, size=4, embedding=PADDED.embedding), "made for"),
        (lambda: tm.Ansatz(**vars(PADDED) | {"symmetry": "z2", "charge": 1}), "idle sites"),
    ],
)
def test_bad_input_is_refused(build, message):
    with pytest.raises((TypeError, ValueError), match=message):
        build()


def test_a_plane_that_was_found_is_saved(tmp_path):
    model = read_model(ising("square", [3, 4]))
    ansatz = tm.fit_ansatz(model, tm.Ansatz("square-2x2", 1, 1, 1))
    result = tm.solve(model, ansatz, max_iterations=0)
    for saved in (result, replace(result, model=model)):
        saved.save(tmp_path / "state")
        actual = tm.energy_density(tm.load(tmp_path / "state").model, ansatz, result.weights)
        assert actual == pytest.approx(result.energy_density)


@pytest.mark.slow
def test_the_doubled_network_with_equal_tensors_is_the_plain_one():
    model, plain = tm.models.xxz(0.3, lattice="kagome"), tm.Ansatz("square-2x2", 1, 1, 1)
    doubled = replace(candidates(model)[0], layers=1, steps=1)
    weights = plain.init(scale=1.0)
    copies = np.repeat(weights.reshape(2, -1, 4, 4), 4, axis=0).reshape(doubled.shape)
    expected = tm.energy_density(model, plain, weights)
    assert tm.energy_density(model, doubled, copies) == pytest.approx(expected)


def test_the_first_network_of_a_plane_has_the_period_of_its_classical_order():
    models = [tm.models.heisenberg(lattice=name) for name in ("triangle", "square")]
    models += [tm.models.j1j2(0.7, 2), tm.models.ising(3, lattice="triangle")]
    assert [candidates(model)[0].network for model in models] == ["square-3x3", *["square-2x2"] * 3]


def test_a_patch_of_any_form_lies_where_its_wires_say():
    sites = [(1, 5), (2, 5), (2, 6), (3, 5), (3, 6)]
    operator = qml.sum(*(qml.X([a]) @ qml.Y([b]) for a, b in itertools.pairwise(sites)))
    ansatz = tm.fit_ansatz(operator, tm.Ansatz("square-2x2", 1, 1, 1))
    assert ansatz.embedding.places == ((0, 0), (1, 0), (1, 1), (2, 0), (2, 1))
    weights = ansatz.init(scale=1.0)
    total = on_device(qml.device("default.qubit"), ansatz, weights, sites, operator)
    assert 5 * tm.energy_density(operator, ansatz, weights) == pytest.approx(total)


def test_a_large_ring_shares_its_tensors_unless_it_is_disordered():
    bonds = [qml.Z(k) @ qml.Z((k + 1) % 64) for k in range(64)]
    for couplings, shared in ((np.ones(64), True), (np.arange(1.0, 65), False)):
        assert candidates(read_model(qml.dot(couplings, bonds)))[0].homogeneous == shared
