"""Unit cells, fermions and lattices, against Hamiltonians that PennyLane or the test builds."""

import itertools
import warnings
from dataclasses import replace

import networkx as nx
import numpy as np
import pennylane as qml
import pytest
from qiskit.qasm3 import loads
from qiskit.quantum_info import Statevector
from reference import hermitian, reduced, statevector
from scipy import sparse
from scipy.sparse.linalg import eigsh

import pennylane_tmera as tm

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
C, A = qml.FermiC, qml.FermiA


def number(j):
    return C(j) * A(j)


def hop(i, j, t=1.0):
    return t * C(i) * A(j) + np.conj(t) * C(j) * A(i)


def value(state, matrix, wires):
    return np.trace(matrix @ reduced(state, wires)).real


def lowest(matrix):
    return eigsh(matrix, 1, which="SA", v0=np.cos(np.arange(matrix.shape[0]) ** 2), tol=1e-9)[0][0]


def chain_matrix(model, sites):
    """Return a model on an open chain of a given length, from its terms on adjacent sites."""
    total, levels = 0, model.levels
    for support, matrix in model.terms.items():
        for start in range(support[0][0], sites - len(support) + 1, model.cell[0]):
            before, after = (sparse.eye(levels**n) for n in (start, sites - start - len(support)))
            total = total + sparse.kron(sparse.kron(before, matrix), after, "csr")
    return total


@pytest.mark.parametrize(
    ("cell", "network", "layers", "options"),
    [
        (2, "binary", 2, {}),
        (4, "binary", 2, {}),
        (3, "binary", 2, {}),
        (2, "modified-binary", 1, {}),
        (4, "modified-binary", 1, {}),
        (6, "ternary", 1, {}),
        (2, "binary", 2, {"homogeneous": False}),
        (2, "binary", 1, {"site_qubits": 2}),
        (3, "binary", 1, {"site_qubits": 3, "homogeneous": False}),
    ],
)
def test_the_energy_with_a_cell_is_that_of_the_statevector(cell, network, layers, options):
    terms = {(k + 1, k): hermitian(4, k) for k in range(cell)} | {(2, 0): hermitian(4, 9)}
    size = 12 // options.get("site_qubits", 1)
    ansatz = tm.Ansatz(network, layers, 2, 1, size=size, **options)
    state = statevector(ansatz, weights := ansatz.init(scale=1.0), 12)
    total = sum(
        value(state, matrix, [(site + start) % 12 for site in sites])
        for (sites, matrix), start in itertools.product(terms.items(), range(0, 12, cell))
    )
    actual = tm.energy_density(tm.Model(terms, cell=cell), ansatz, weights)
    assert actual == pytest.approx(total / 12, abs=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(("network", "cell"), [("binary", 8), ("modified-binary", 2)])
def test_a_cell_on_a_repeating_layer_is_the_limit_of_many(network, cell):
    model = tm.Model({(0, 1): hermitian(4), (1,): hermitian(2)}, cell=cell)
    ansatz = tm.Ansatz(network, 1, 1, scale_invariant=True)
    weights = ansatz.init(scale=1.0)
    deep = tm.energy_density(model, *ansatz.unroll(weights, 60))
    assert tm.energy_density(model, ansatz, weights) == pytest.approx(deep, abs=1e-8)


@pytest.mark.parametrize(
    ("network", "cell", "width"),
    [("binary", 2, 1), ("binary", 4, 1), ("modified-binary", 4, 1), ("modified-binary", 2, 2)],
)
def test_every_way_to_average_on_a_device_keeps_the_cell(network, cell, width):
    model = tm.Model(0.7 * qml.X(1) @ qml.Y(2) + qml.Z(0), cell=cell)
    ansatz = tm.Ansatz(network, 3 - width, 1, 1, site_qubits=width)
    weights = ansatz.init(scale=1.0)
    for average in ("enumerate", "auxiliary")[: 3 - width]:
        estimate = tm.measure(model, ansatz, weights, "tmera.cone", shots=None, average=average)
        assert estimate.value == pytest.approx(tm.energy_density(model, ansatz, weights), abs=1e-10)


def test_a_dimerised_chain_is_solved_and_saved_with_its_cell(tmp_path):
    bond = tm.models.heisenberg().terms[(0,), (1,)]
    model = tm.Model({(0, 1): bond, (1, 2): bond / 2}, cell=2)
    ansatz = tm.Ansatz("modified-binary", 1, 2, 2, site_qubits=2)
    tm.solve(model, ansatz, max_iterations=60).save(tmp_path / "state")
    result = tm.load(tmp_path / "state")
    assert -0.388466 < result.energy_density < -0.38
    assert result.model.cell == (2,) and "cell 2, blocks of 2" in repr(result)
    strong, weak = (
        tm.expval({(k, k + 1): bond}, result.ansatz, result.weights, average=True) for k in (0, 1)
    )
    assert (strong + weak / 2) / 2 == pytest.approx(result.energy_density, abs=1e-12)


def test_a_network_that_cannot_follow_the_cell_warns_and_a_fitted_one_does_not():
    model, ansatz = tm.Model(qml.Z(0) - qml.Z(1), cell=3), tm.Ansatz("binary", 1, 1)
    with pytest.warns(UserWarning, match="fit_ansatz"):
        assert tm.solve(model, ansatz).energy_density == pytest.approx(0, abs=1e-12)
    result = tm.solve(model, tm.fit_ansatz(model, ansatz), max_iterations=40)
    assert result.energy_density == pytest.approx(-2 / 3, abs=1e-6)


@pytest.mark.slow
def test_an_exported_cone_measures_the_users_site_in_the_mean_over_cells():

    model = tm.Model(qml.X(1), cell=2)
    for width, average in ((1, True), (2, False)):
        ansatz = tm.fit_ansatz(model, tm.Ansatz("binary", 2, 1, 1, site_qubits=width))
        weights = ansatz.init(scale=1.0)
        circuit = loads(
            tm.to_openqasm(weights, ansatz, [1], basis="X", average=average, reset=False)
        )
        qubit = circuit.find_bit(circuit.data[-1].qubits[0]).index
        odds = Statevector(circuit.remove_final_measurements(False)).probabilities([qubit])
        pinned = tm.expval(qml.X(1), ansatz, weights)
        expected = 2 * tm.energy_density(model, ansatz, weights) if average else pinned
        assert odds[0] - odds[1] == pytest.approx(expected)


def test_symmetry_is_judged_by_the_cell():
    term = qml.Z(0) @ qml.Z(1) + qml.X(0) - qml.X(1)
    ansatz = tm.Ansatz("binary", 1, 1, symmetry="z2")
    with pytest.raises(ValueError, match="breaks"):
        tm.energy_density(tm.Model(term, cell=2), ansatz, ansatz.init())


# Fermions


@pytest.mark.parametrize(("cell", "width"), [(1, 1), (2, 1), (2, 2)])
def test_fermions_are_those_of_pennylane(cell, width):
    def term(j):
        pairing = (0.3 - 0.2j) * C(j) * C(j + 2) + (0.3 + 0.2j) * A(j + 2) * A(j)
        assisted = 0.4j * C(j + 3) * number(j + 1) * A(j) - 0.4j * C(j) * number(j + 1) * A(j + 3)
        density = (number(j) - 0.5) * (number(j + 1) - 0.5) - 0.2 * number(j)
        return hop(j, j + 1, 0.5 + 0.8j) + pairing + assisted + density

    ansatz = tm.Ansatz("binary", 1, 1, 1, site_qubits=width, size=8 // width)
    state = statevector(ansatz, weights := ansatz.init(scale=1.0), 8)
    matrix = qml.matrix(qml.jordan_wigner(term(0)), wire_order=range(4))
    total = sum(value(state, matrix, np.arange(j, j + 4) % 8) for j in range(0, 8, cell))
    actual = tm.energy_density(tm.Model(term(10**9), cell=cell), ansatz, weights)
    assert actual == pytest.approx(total / 8, abs=1e-12)

    observable = term(1) + hop(7, 0, 1j)
    whole = qml.matrix(qml.jordan_wigner(observable), wire_order=range(8))
    expected = np.vdot(state, whole @ state).real
    assert tm.expval(observable, ansatz, weights) == pytest.approx(expected, abs=1e-12)
    per_site = tm.energy_density(observable, ansatz, weights)
    assert per_site * ansatz.size == pytest.approx(expected, abs=1e-12)


def test_spinless_fermions_are_the_xxz_chain():
    model = tm.Model(-1 * hop(0, 1) + (number(0) - 0.5) * (number(1) - 0.5))
    rings = [
        sum(
            qml.math.expand_matrix(m.terms[(0,), (1,)], [j, (j + 1) % 6], range(6))
            for j in range(6)
        )
        for m in (model, tm.models.xxz(0.5))
    ]
    assert np.allclose(np.linalg.eigvalsh(rings[0]), 2 * np.linalg.eigvalsh(rings[1]))


@pytest.mark.slow
def test_hubbard_is_pennylanes_at_half_filling():
    theirs = qml.spin.fermi_hubbard("chain", [3], hopping=1.0, coulomb=3.0)
    potential = qml.jordan_wigner(sum((number(j) for j in range(1, 6)), number(0)) - 3)
    expected = (theirs - 1.5 * potential).sparse_matrix(range(6))
    model = tm.models.hubbard(3.0)
    # The model's one term holds the interaction of its first site, so the last site's is missing.
    last = sparse.kron(sparse.eye(16), np.diag([1.5, 0, 0, 1.5]))
    assert abs(chain_matrix(model, 3) + last - expected).max() < 1e-12


def test_exact_energies_of_hubbard_and_potts():
    def energy(u):
        return tm.models.hubbard(u).exact_energy_density

    assert energy(4) == pytest.approx(-0.5737293679, abs=1e-10)
    assert energy(0) == pytest.approx(-4 / np.pi, abs=1e-14)
    assert energy(0.01) == pytest.approx(energy(0.01 - 1e-13), abs=1e-11)
    assert energy(-4) == pytest.approx(energy(4) - 2, abs=1e-14)
    assert energy(1e4) == pytest.approx(-4 * np.log(2) / 1e4, rel=1e-6)

    z, x = np.diag(np.exp(2j * np.pi * np.arange(3) / 3)), np.roll(np.eye(3), 1, axis=0)

    def on(matrix, site, count):
        return sparse.kron(
            sparse.kron(sparse.eye(3**site), matrix), sparse.eye(3 ** (count - 1 - site))
        )

    half = np.kron(z, z.conj()) + 0.7 * np.kron(x, np.eye(3))
    assert np.allclose(tm.models.potts(0.7).terms[(0,), (1,)], -half - half.conj().T)
    rings = []
    for n in (6, 8):
        half = sum(on(z, j, n) @ on(z.conj(), (j + 1) % n, n) + on(x, j, n) for j in range(n))
        rings.append(lowest((-half - half.conj().T).real) / n)
    extrapolated = (64 * rings[1] - 36 * rings[0]) / 28  # A critical ring converges as 1/n².
    assert extrapolated == pytest.approx(tm.models.potts().exact_energy_density, abs=5e-4)


# Lattices


def bond_graph(model, size):
    graph = nx.Graph()
    starts = itertools.product(*(range(0, n, c) for n, c in zip(size, model.cell)))
    for start, sites in itertools.product(starts, model.terms):
        graph.add_edge(*(tuple(np.add(site, start) % size) for site in sites))
    return graph


@pytest.mark.parametrize(
    ("lattice", "size", "theirs", "cells"),
    [
        ("ladder", (16,), "rectangle", [8, 2]),
        ("square", (6, 6), "square", [6, 6]),
        ("triangle", (8, 8), "triangle", [8, 8]),
        ("honeycomb", (12, 12), "honeycomb", [8, 8]),
        ("kagome", (12, 12), "kagome", [6, 6]),
    ],
)
def test_a_lattice_looks_like_pennylanes_from_each_site(lattice, size, theirs, cells):
    periodic = [True, lattice != "ladder"]
    actual = qml.spin.generate_lattice(theirs, cells, periodic, neighbour_order=2)
    for model, order in (
        (tm.models.heisenberg(lattice=lattice), 0),
        (tm.models.j1j2(lattice=lattice), 1),
    ):
        expected = nx.Graph([edge[:2] for edge in actual.edges if edge[2] <= order])
        graph, radius = bond_graph(model, size), 2 - order
        for site in list(graph)[:: len(graph) // 4]:
            near = nx.ego_graph(graph, site, radius), nx.ego_graph(expected, 0, radius)
            assert nx.vf2pp_is_isomorphic(*near)


@pytest.mark.slow
def test_the_ladder_has_its_energy():
    bonds = bond_graph(tm.models.heisenberg(lattice="ladder"), (12,)).edges
    words = [p(int(a)) @ p(int(b)) for (a,), (b,) in bonds for p in (qml.X, qml.Y, qml.Z)]
    energy = lowest(qml.sum(*words).sparse_matrix(range(12)).real / 4) / 12
    exact = tm.models.heisenberg(lattice="ladder").exact_energy_density
    assert exact - 7e-3 < energy < exact  # A short ring lies a little lower.


@pytest.mark.parametrize("lattice", ["triangle", "honeycomb", "kagome"])
def test_the_energy_of_a_lattice_is_per_site_of_it(lattice):
    model = tm.models.ising(0.6, lattice=lattice)
    ansatz = tm.Ansatz("square-2x2", 1, 1, 1, size=(4, 4))
    state = statevector(ansatz, weights := ansatz.init(scale=1.0), 16)
    graph = bond_graph(tm.models.heisenberg(lattice=lattice), (4, 4))
    x, z = qml.X.compute_matrix(), qml.Z.compute_matrix()
    total = sum(value(state, 0.6 * z, [4 * a + b]) for a, b in graph)
    total -= sum(value(state, np.kron(x, x), [4 * a + b for a, b in edge]) for edge in graph.edges)
    assert tm.energy_density(model, ansatz, weights) == pytest.approx(total / len(graph))


# What is warned of, and what is refused

X, Z = qml.X, qml.Z
PLAQUETTE = [((0, 0), (0, 1)), ((1, 0), (1, 1)), ((0, 0), (1, 0)), ((0, 1), (1, 1))]


@pytest.mark.parametrize(
    ("term", "cell"),
    [
        (X(0) @ X(1) + 0.5 * X(1) @ X(2), 1),
        (X(0) @ X(1) + qml.Y(1) @ qml.Y(2), 1),
        (X(0) @ X(1) + 0.3 * Z(0) - 0.3 * Z(1), 1),
        (X(0) @ X(1) + 0.3 * Z(0) + 0.1 * Z(1), 1),
        (qml.spin.transverse_ising("chain", [8]), 1),
        (qml.spin.transverse_ising("chain", [8], boundary_condition=True), 1),
        (qml.spin.transverse_ising("chain", [8]), 2),
        (qml.matrix(X(0) @ X(1) + Z(0) - Z(1) + X(0) + X(1)), 1),
        ({(0, 1): hermitian(4), (1, 2): 2 * hermitian(4)}, 1),
        (hop(0, 1) + hop(1, 2, 0.5), 1),
        (hop(0, 1) + number(0) - number(1), 1),
    ],
)
def test_parts_that_are_added_up_warn(term, cell):
    with pytest.warns(UserWarning, match=f"cell={2 * cell}"):
        tm.Model(term, cell=cell)


@pytest.mark.parametrize(
    "term",
    [
        X(0) @ X(1) + 0.5 * Z(0) + 0.5 * Z(1),
        X(0) @ X(1) + Z(1) + 3 * qml.I(0),
        0.5 * (X(0) @ X(1) + X(1) @ X(2)) + 0.3 * X(0) @ X(2) + Z(0) + Z(1) + Z(2),
        Z(0) @ X(1) @ Z(2) + X(0) @ X(1) + X(1) @ X(2) + Z(0) + 2 * Z(1) + Z(2),
        (qml.I(0) - Z(0)) @ (qml.I(1) - Z(1)) + X(0) + 0.3 * Z(0),
        qml.sum(*(X([a]) @ X([b]) for a, b in PLAQUETTE)),
        qml.sum(*(X([a]) @ X([b]) + Z([a]) + Z([b]) for a, b in PLAQUETTE[::2])),
        hop(0, 1) + number(0) * number(1) - 0.3 * number(0),
        hop(0, 1) + (number(0) - 0.5) * (number(1) - 0.5) - 0.3 * number(0),
        hermitian(8),
    ],
)
def test_an_even_split_does_not_warn(term):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        tm.Model(term)
    assert not caught


def test_the_warning_leaves_the_sum_as_it_was():
    with pytest.warns(UserWarning):
        model = tm.Model(X(0) @ X(1) + 0.5 * X(1) @ X(2))
    assert np.allclose(model.terms[(0,), (1,)], qml.matrix(1.5 * X(0) @ X(1)))


SMALL, PLANE = tm.Ansatz("binary", 1, 1), tm.Ansatz("square-2x2", 1, 1)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: tm.Model(C(0) + A(0)), "must be even"),
        (lambda: tm.Model(C(0) * A(1)), "must be Hermitian"),
        (lambda: tm.Model(hop(0, 10**9)), "Jordan–Wigner string"),
        (lambda: tm.Model(hop(0, 1), cell=(2, 1)), "no end"),
        (lambda: tm.Model(qml.FermiWord({(0, (0, 0)): "+", (1, (0, 0)): "-"})), "no end"),
        (lambda: tm.expval(number(0), PLANE, PLANE.init()), "no end"),
        (lambda: tm.expval(C(0) + A(0), SMALL, SMALL.init()), "must be even"),
        (lambda: tm.expval(hop(0, 10**9), SMALL, SMALL.init()), "shorter distance"),
        (lambda: tm.density_matrix(range(10**12), SMALL, SMALL.init()), "at most"),
        (lambda: tm.Model(X(0), cell=0), "cell must be"),
        (lambda: tm.Model(X(0), cell=10**9), "at most 1024"),
        (lambda: tm.Model(X(0), cell=(2, 1)), "one integer"),
        (lambda: tm.Model(X([(0, 0)]), cell=2), "a pair"),
        (lambda: tm.Model(X(0), cell=2, vacancies=[0]), "does not act"),
        (lambda: tm.models.ising(lattice="kagomee"), "Did you mean 'kagome'"),
        (lambda: tm.models.ising(dimension=2, lattice="ladder"), "does not have dimension"),
        (lambda: tm.solve(tm.Model(X(0), cell=2), replace(SMALL, site_qubits=3)), "or 2 to block"),
        (lambda: tm.solve(tm.Model(X(0), cell=4), replace(SMALL, size=6)), "whole unit cells"),
        (lambda: tm.Ansatz(embedding="ladder"), "fill it in"),
    ],
)
@pytest.mark.filterwarnings("ignore:The layers")
def test_bad_input_is_refused(build, message):
    with pytest.raises((TypeError, ValueError), match=message):
        build()
