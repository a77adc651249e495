"""Correlators of any two operators, strings and fermions, against statevectors."""

import math
from dataclasses import replace
from functools import reduce

import numpy as np
import pennylane as qml
import pytest
from noisy_reference import ALL_RATES, noisy_state, template_channels
from reference import CUSTOM, hermitian, name, problem, statevector

import pennylane_tmera as tm
from pennylane_tmera.problem.matching import with_unit_cell

pytestmark = pytest.mark.filterwarnings("error")
UP, DOWN, Z = np.eye(2, k=1), np.eye(2, k=-1), np.diag([1.0, -1.0])


def value(state, factors, levels=2):
    """Return the expectation value of a product of (site, matrix), the last of which acts first."""
    ket = state
    for site, matrix in reversed(factors):
        ket = matrix @ ket.reshape(levels**site, levels, -1)
    return np.vdot(state, ket)


def ladder(orbital, matrix):
    return [*((k, Z) for k in range(orbital)), (orbital, matrix)]


def reflections(sites, levels=2):
    """Return unlike Hermitian factors whose product does not vanish with their number."""
    bases = [np.linalg.eigh(hermitian(levels, site))[1] for site in sites]
    return [
        (s, u * np.linspace(1.3, -0.2, levels) @ u.conj().T * 1.6) for s, u in zip(sites, bases)
    ]


def as_term(factors):
    sites, matrices = zip(*factors)
    return {sites: matrices}


@pytest.mark.slow
def test_a_heterogeneous_ring_of_twenty():
    _, ansatz, weights = problem("binary", 2, 2, 2, size=20, homogeneous=False)
    tape = qml.tape.QuantumScript([tm.TMERA(weights, ansatz, range(20))], [qml.state()])
    [state] = qml.execute([tape], qml.device("lightning.qubit", wires=20))
    up, down = (qml.X(3) + 1j * qml.Y(3)) / 2, (qml.X(3) - 1j * qml.Y(3)) / 2
    actual = tm.correlator(up, [0, 1, 7, -2], ansatz, weights, False, second=down)
    expected = [value(state, [(3, UP), (3 + r, DOWN)]) for r in (0, 1, 7, -2)]
    assert actual == pytest.approx(expected, abs=1e-12)
    letters = dict(zip(range(2, 19), "XYZZXZYYXZXZZYXZY"))
    string = qml.pauli.PauliWord(letters).operation()
    expected = value(state, [(k, getattr(qml, p).compute_matrix()) for k, p in letters.items()])
    assert abs(expected) > 1e-5
    assert tm.expval(string, ansatz, weights) == pytest.approx(expected.real, abs=1e-13)
    p = (
        np.linalg.svd(
            state.reshape(2**4, 2**11, -1).swapaxes(0, 1).reshape(2**11, -1), False, False
        )
        ** 2
    )
    assert tm.entropy(range(4, 15), ansatz, weights) == pytest.approx(-p @ np.log(p), abs=1e-10)


@pytest.mark.parametrize(
    ("network", "layers", "size", "options"),
    [
        ("modified-binary", 2, 16, {"bond_qubits": 2, "gates": "full", "real": True}),
        ("ternary", 1, 12, {"bond_qubits": 2}),
        ("dmera", 2, 12, {}),
        (CUSTOM, 2, 12, {"homogeneous": False}),
        ("square-2x2", 1, (4, 4), {}),
        ("binary", 2, 12, {"symmetry": "z2", "axis": "X"}),
    ],
    ids=name,
)
def test_strings_on_every_network(network, layers, size, options):
    _, ansatz, weights = problem(network, layers, size=size, **options)
    count = int(np.prod(size))
    state, factors = statevector(ansatz, weights, count), reflections([0, 1, *range(3, count)])
    string = 0.5 * qml.prod(*(qml.Hermitian(matrix, site) for site, matrix in factors))
    assert tm.expval(string, ansatz, weights) == pytest.approx(
        value(state, factors).real / 2, 1e-10
    )


def test_a_string_of_spins_one_and_a_projector():
    _, ansatz, weights = problem("binary", 2, 2, size=8, site_qubits=2)
    state, factors = statevector(ansatz, weights, 16), reflections(range(1, 8), 3)
    padded = [(site, np.pad(matrix, (0, 1))) for site, matrix in factors]
    assert tm.expval(as_term(factors), replace(ansatz, levels=3), weights) == pytest.approx(
        value(state, padded, 4).real
    )
    empty = qml.Projector([0] * 13 + [1], range(14))
    assert tm.expval(empty, ansatz, weights) == pytest.approx(np.sum(abs(state[4:8]) ** 2))


def test_the_mean_of_a_string_and_its_limit_under_a_repeated_layer():
    _, ansatz, weights = problem("ternary", 1, scale_invariant=True)
    factors = reflections(range(12))
    two = ansatz.unroll(weights, 2)
    each = [tm.expval(as_term([(s + x, m) for s, m in factors]), *two) for x in range(9)]
    assert tm.expval(as_term(factors), *two, True) == pytest.approx(np.mean(each), 1e-10)
    deep = tm.expval(as_term(factors), *ansatz.unroll(weights, 45))
    assert tm.expval(as_term(factors), ansatz, weights) == pytest.approx(deep, 1e-9)


def test_a_string_of_hundreds_of_sites_is_a_power_of_a_transfer_matrix():
    _, ansatz, weights = problem("binary", 1)
    [(_, matrix)], (w, u) = reflections([0]), weights
    pair = w[:, 0].reshape(2, 2)

    def link(a, b):
        doubled = (u.conj().T @ np.kron(a, b) @ u).reshape((2,) * 4)
        return np.einsum("ia,jc,abcd->ijbd", pair.conj(), pair, doubled).reshape(4, 4)

    inner, outer = link(matrix, matrix), np.linalg.matrix_power(link(np.eye(2), np.eye(2)), 2)
    expected = np.trace(np.linalg.matrix_power(inner, 150) @ outer).real
    scale = abs(np.linalg.eigvals(inner)).max() ** -0.5
    actual = tm.expval({tuple(range(1, 301)): [scale * matrix] * 300}, ansatz, weights)
    assert actual == pytest.approx(expected * scale**300, 1e-9) and abs(actual) > 1e-3


@pytest.mark.parametrize("options", [{}, {"symmetry": "z2"}], ids=str)
def test_strings_and_ladders_with_noise(options):
    _, ansatz, weights = problem("binary", 2, 2, 1, "can", size=8, **options)
    noise = tm.Noise(**ALL_RATES)
    if options:  # The parity does not pass noisy gates. Descending knows nothing of strings.
        rho = tm.density_matrix(range(7), ansatz, weights, noise=noise)
    else:
        rho = noisy_state(template_channels(ansatz, weights, noise, 8), noise, range(7))
    factors = reflections(range(7))
    expected = np.trace(rho @ reduce(np.kron, [matrix for _, matrix in factors])).real
    assert tm.expval(as_term(factors), ansatz, weights, noise=noise) == pytest.approx(
        expected, 1e-10
    )
    hop = qml.jordan_wigner(qml.FermiC(0) * qml.FermiA(6))
    actual = tm.correlator(
        qml.FermiC(0), [6], ansatz, weights, False, second=qml.FermiA(0), noise=noise
    )
    assert actual == pytest.approx([np.trace(rho @ hop.matrix(range(7)))], 1e-10)


@pytest.mark.parametrize(
    ("network", "options"),
    [
        ("binary", {}),
        ("binary", {"symmetry": "z2", "charge": 1, "homogeneous": False}),
        ("modified-binary", {"symmetry": "u1", "bond_qubits": 2, "layers": 1}),
        ("dmera", {"symmetry": "u1"}),
    ],
    ids=str,
)
def test_greens_functions_have_their_strings(network, options):
    _, ansatz, weights = problem(network, size=12, steps=2, **options)
    state, distances = statevector(ansatz, weights, 12), [0, 1, -3, 9]
    hops = {
        r: [value(state, ladder(x, DOWN) + ladder((x + r) % 12, UP)) for x in range(12)]
        for r in distances
    }
    inside = {r: hops[r][max(-r, 0) : 12 - max(r, 0)] for r in distances}
    for periodic, expected in ((True, hops), (False, inside)):
        actual = tm.correlator(
            qml.FermiC(0),
            distances,
            ansatz,
            weights,
            second=qml.FermiA(0),
            periodic=periodic,
            connected=True,
        )
        assert actual == pytest.approx([np.mean(expected[r]) for r in distances], abs=1e-12)
    with pytest.raises(ValueError, match="must be even"):
        tm.correlator(qml.FermiC(0), [1], ansatz, weights, False, second=qml.Z(0))


@pytest.mark.slow
def test_a_conserved_string_needs_no_memory_at_any_length():
    _, ansatz, weights = problem("modified-binary", 6, 2, symmetry="z2", axis="Y")
    short, long = (
        qml.pauli.PauliWord(dict.fromkeys(range(5, n), "Y")).operation() for n in (30, 2000)
    )
    plain = ansatz.convert(weights, "unitary")
    nudged = {tuple(range(5, 30)): [qml.Y.compute_matrix() + 1e-13 * np.eye(2)] * 25}
    assert tm.expval(short, *plain, max_memory=2e6) == pytest.approx(
        tm.expval(nudged, *plain), 1e-7
    )
    assert 0 < abs(tm.expval(long, ansatz, weights, max_memory=2e6)) < 1
    with pytest.raises(ValueError, match=r"This product needs .* symmetry="):
        tm.expval(qml.prod(*map(qml.X, range(64))), ansatz, weights, max_memory=2e6)


@pytest.mark.slow
def test_overlapping_and_connected_correlators_of_any_two_operators():
    _, ansatz, weights = problem("binary", size=8)
    rng, state = np.random.default_rng(0), statevector(ansatz, weights, 8)
    a, b, c, d = rng.normal(size=(4, 2, 2, 2)) @ [1, 1j]
    first, second = {(0, 4): np.kron(a, b)}, {(0, 1): np.kron(c, d)}

    def connected(x, r):
        left, right = (
            [((x + s) % 8, m) for s, m in factors]
            for factors in ([(0, a), (4, b)], [(r, c), (r + 1, d)])
        )
        return value(state, left + right) - value(state, left) * value(state, right)

    actual = tm.correlator(first, [0, -1, 2], ansatz, weights, second=second, connected=True)
    assert actual == pytest.approx(
        [np.mean([connected(x, r) for x in range(8)]) for r in (0, -1, 2)]
    )


def test_a_correlator_is_real_if_it_is_hermitian():
    _, ansatz, weights = problem("binary")
    assert tm.correlator(qml.X(0), [0, 3], ansatz, weights).dtype == float
    assert tm.correlator(qml.X(0), [3], ansatz, weights, second=qml.Y(0)).dtype == float
    assert tm.correlator(qml.X(0), [0], ansatz, weights, second=qml.Y(0)) == pytest.approx(
        [1j * tm.expval(qml.Z(0), ansatz, weights, True)]
    )
    with pytest.raises(ValueError, match="must be Hermitian"):
        tm.expval(qml.Z(0) + 1j * qml.prod(*map(qml.X, range(90))), ansatz, weights)


@pytest.mark.parametrize(("network", "blocked"), [("binary", 1), ("binary", 2), ("ternary", 1)])
def test_means_run_over_whole_unit_cells(network, blocked):
    dimers = tm.Model(qml.X(0) @ qml.X(1) + 0.5 * qml.Y(1) @ qml.Y(2), cell=2)
    size = {"binary": 8, "ternary": 6}[network] // blocked
    plain = tm.Ansatz(network, 1, 2, 1, size=size, site_qubits=blocked)
    ansatz = with_unit_cell(dimers, plain, quiet=True)
    weights, count = ansatz.init(seed=2, scale=1.0), size * blocked
    state, cells = statevector(ansatz, weights, count), range(1, count, 2)
    for r in (1, 2):
        joint = [value(state, [(x, UP), ((x + r) % count, Z)]) for x in cells]
        apart = [value(state, [(x, UP)]) * value(state, [((x + r) % count, Z)]) for x in cells]
        actual = tm.correlator({1: UP}, [r], ansatz, weights, second=qml.Z(1), connected=True)
        assert actual == pytest.approx([np.mean(joint) - np.mean(apart)], abs=1e-12)
        rho = tm.density_matrix([1, 1 + r], ansatz, weights, True)
        assert np.trace(rho @ np.kron(UP, Z)) == pytest.approx(np.mean(joint), abs=1e-12)


@pytest.mark.parametrize(
    ("network", "size", "periodic"),
    [("binary", (8,), True), ("ternary", (6,), False), ("square-2x2", (2, 4), (False, True))],
)
def test_a_structure_factor_is_the_norm_of_a_wave_of_operators(network, size, periodic):
    _, ansatz, weights = problem(network, 1, size=size, homogeneous=False)
    count, places = math.prod(size), np.array(list(np.ndindex(size)))
    state, local = statevector(ansatz, weights, count), UP + 0.3j * Z
    momenta = (
        np.where(periodic, np.pi / 2, 0.7) * np.array([[1, 2], [-1, 1], [2, 3]])[:, : len(size)]
    )
    kets = np.array([(local @ state.reshape(2**x, 2, -1)).ravel() for x in range(count)])
    waves = np.exp(-1j * momenta @ places.T) @ kets
    for connected in (True, False):
        expected = np.sum(abs(waves) ** 2, axis=1) - connected * abs(waves @ state.conj()) ** 2
        actual = tm.structure_factor(
            {((0,) * len(size),): local},
            momenta.squeeze(),
            ansatz,
            weights,
            connected=connected,
            periodic=periodic,
        )
        assert actual == pytest.approx(expected / count, abs=1e-12) and actual.tail == 0


def test_a_structure_factor_says_where_it_is_cut_off():
    _, ansatz, weights = problem("binary", 1)
    ring = tm.Ansatz("binary", 1, 1, 1, size=16)
    actual = tm.structure_factor(qml.X(0), [0.4], ansatz, weights)
    assert actual == pytest.approx(
        tm.structure_factor(qml.X(0), [0.4], ring, weights, connected=True)
    )
    assert (actual.cutoff, actual.tail, type(actual.max())) == (3, 0, np.float64)
    short = tm.structure_factor(qml.X(0), 0.4, ansatz, weights, cutoff=1)
    c = tm.correlator(qml.X(0), [0, 1], ansatz, weights, connected=True)
    assert short == pytest.approx(c[0] + 2 * np.cos(0.4) * c[1]) and short.tail > 0
    with pytest.warns(UserWarning, match="cut off at distance 32"):
        tm.structure_factor(qml.X(0), [0], ansatz, weights, connected=False)
    with pytest.raises(ValueError, match="momenta must be real numbers"):
        tm.structure_factor(qml.X(0), ["pi"], ansatz, weights)


def test_the_occupation_of_momenta():
    _, ansatz, weights = problem("binary", 2, steps=2, size=8, symmetry="u1")
    state = statevector(ansatz, weights, 8)
    wave = sum(complex(np.exp(-0.9j * x)) * qml.FermiA(x) for x in range(8))
    expected = np.linalg.norm(qml.jordan_wigner(wave).matrix(range(8)) @ state) ** 2 / 8
    actual = tm.structure_factor(qml.FermiA(0), [0.9], ansatz, weights, periodic=False)
    assert actual == pytest.approx([expected])


def test_hops_round_a_ring_warn_of_their_boundary_condition():
    c, a = qml.FermiC, qml.FermiA
    hop = -1 * (c(0) * a(1) + c(1) * a(0))
    ring = tm.Ansatz("binary", 2, 2, gates="full", size=4, symmetry="u1")
    with pytest.warns(UserWarning, match="antiperiodic"):
        sea = tm.solve(tm.Model(hop), ring)
    state, momenta = (sea.ansatz, sea.weights), np.pi / 4 * np.array([1, 3, 5, 7])
    with pytest.warns(UserWarning, match="antiperiodic.*periodic=False"):
        tm.structure_factor(a(0), momenta, *state)
    filled = tm.structure_factor(a(0), momenta, *state, periodic=False)
    assert np.asarray(filled) == pytest.approx([1, 0, 0, 1], abs=1e-4)
    assert tm.expval(hop, *state, True, periodic=False) == pytest.approx(-(0.5**0.5), abs=1e-4)
    assert tm.correlator(c(0) * a(0), [1], *state) == pytest.approx([1 / 8], abs=1e-4)
