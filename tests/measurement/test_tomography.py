"""Half chains and tomography, against statevectors."""

import numpy as np
import pennylane as qml
import pytest
from reference import CHAINS, GATE_SETS, name, problem, pruned_problem, reduced, statevector
from scipy.special import entr

import pennylane_tmera as tm

HALF = slice(0, None)
CROSSED = tm.Network("crossed", 2, [[2, 3], [0, 1]], [[1, 2]])


def random_state(*args, **options):
    ansatz = tm.Ansatz(*args, **options)
    return ansatz, ansatz.init(seed=1, scale=1.0)


def same_spectrum(first, second):
    first, second = (np.sort(np.pad(s, (0, 4096 - len(s)))) for s in (first, second))
    return np.allclose(first, second, atol=1e-10)


def exact_tomography(sites, ansatz, weights, device="lightning.qubit", **options):
    return tm.tomography(sites, ansatz, weights, device, shots=None, **options)


@pytest.mark.slow
@pytest.mark.parametrize("network", [*CHAINS, CROSSED], ids=name)
@pytest.mark.parametrize("cut", [-7, 0, 2])
def test_a_long_block_has_the_entropy_of_its_two_cuts(network, cut):
    _, *state = problem(network, layers=2)
    halves = tm.entropy(slice(cut, None), *state) + tm.entropy(slice(None, cut + 101), *state)
    assert halves == pytest.approx(tm.entropy(range(cut, cut + 101), *state), abs=1e-10)


def test_a_half_chain_has_the_spectrum_of_half_a_statevector():
    """On a ring with one layer, two equal cuts that share no tensor square the spectrum."""
    ansatz, weights = random_state("binary", 1, 1)
    ring = np.linalg.eigvalsh(reduced(statevector(ansatz, weights, 8), [0, 1, 2, 3]))
    half = tm.entanglement_spectrum(HALF, ansatz, weights)
    assert same_spectrum(np.outer(half, half).ravel(), ring)


@pytest.mark.slow
def test_a_half_chain_needs_no_list_of_its_sites():
    ansatz, weights = random_state("binary", 40, 1, 1, disentanglers=False)
    assert tm.entropy(slice(2**39, None), ansatz, weights) > 0.01
    assert tm.entropy(slice(2**40, None), ansatz, weights) == 0
    assert tm.tomography(slice(2**40, None), ansatz, weights, "tmera.cone").entropy == 0


@pytest.mark.slow
@pytest.mark.parametrize("cut", [0, 1, 3])
def test_a_cut_may_pass_through_a_blocked_site(cut):
    model = tm.Model({(0, 1): np.diag([1.0, 0, 0, 1]), (1, 2): np.eye(4)}, cell=2)
    ansatz = tm.fit_ansatz(model, tm.Ansatz("binary", 1, 2, 1, site_qubits=2))
    state, half = (ansatz, ansatz.init(seed=1, scale=1.0)), slice(cut, None)
    assert 2 * tm.entropy(half, *state) == pytest.approx(tm.entropy(range(cut, cut + 40), *state))
    assert exact_tomography(half, *state).entropy == pytest.approx(tm.entropy(half, *state))
    sites = [cut + 1, cut]
    assert np.allclose(
        exact_tomography(sites, *state).density_matrix, tm.density_matrix(sites, *state)
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("size", "options"),
    [
        (8, {}),
        (7, {"periodic": False}),
        (11, {"periodic": False, "symmetry": "u1", "charge": 5}),
        (10, {"periodic": False, "symmetry": "su2", "bond_qubits": 2, "layers": 1}),
    ],
)
@pytest.mark.parametrize("sites", [slice(3, None), slice(None, 5), slice(-2, None)], ids=str)
def test_a_slice_of_a_finite_lattice_has_the_spectrum_of_the_statevector(size, options, sites):
    options = {"layers": 2, "bond_qubits": 1, "steps": 1, "homogeneous": False} | options
    state = random_state("binary", size=size, **options)
    exact = np.linalg.eigvalsh(reduced(statevector(*state, size), list(range(size))[sites]))
    assert same_spectrum(tm.entanglement_spectrum(sites, *state), exact)
    assert same_spectrum(exact_tomography(sites, *state).spectrum, exact)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("network", "gates"),
    [*((network, "unitary") for network in CHAINS), *(("binary", gates) for gates in GATE_SETS)],
    ids=name,
)
def test_the_qubits_that_cross_a_cut_have_its_spectrum(network, gates):
    _, *state = problem(network, 1 if network == "dmera" else 2, gates=gates)
    measured = exact_tomography(slice(1, None), *state)
    assert same_spectrum(measured.spectrum, tm.entanglement_spectrum(slice(1, None), *state))


@pytest.mark.slow
@pytest.mark.parametrize("reset", [False, True])
def test_gates_that_are_not_sent_narrow_the_cut(reset):
    _, ansatz, weights = pruned_problem("binary", 3, 1, 1, "can")
    measured = exact_tomography(HALF, ansatz, weights, "tmera.cone", reset=reset)
    assert measured.circuits < 81
    assert same_spectrum(measured.spectrum, tm.entanglement_spectrum(HALF, ansatz, weights))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("network", "sites"), [("ternary", [4, 2]), ("square-2x2", [(1, 0), (0, 0)])]
)
def test_a_list_gives_the_state_of_its_sites_as_the_machine_makes_it(network, sites):
    state, noise = random_state(network, 1, 1, 1), tm.Noise(two_qubit=0.02, readout=0.03)
    measured = exact_tomography(sites, *state, qml.device("tmera.cone", noise=noise))
    assert np.allclose(measured.density_matrix, tm.density_matrix(sites, *state, noise=noise))


@pytest.mark.slow
def test_mitigation_removes_most_of_the_entropy_that_noise_adds():
    ansatz = tm.Ansatz("binary", 1, 1, 1, "xx")
    state = ansatz, ansatz.init(seed=1, scale=0.7)
    device = qml.device("tmera.cone", noise=tm.Noise(two_qubit=0.01, readout=0.02))
    raw, readout, both = (
        exact_tomography(HALF, *state, device, mitigation=methods).entropy
        - tm.entropy(HALF, *state)
        for methods in (None, "readout", "readout,zne")
    )
    assert raw > readout > 0.03 and abs(both) < 0.002


@pytest.mark.slow
@pytest.mark.parametrize("axis", ["z", "x"])
@pytest.mark.parametrize("mitigation", ["symmetry", "readout,symmetry,zne"])
def test_the_parity_check_leaves_a_symmetric_state_as_it_is(axis, mitigation):
    state = random_state("binary", 1, 1, 1, symmetry="z2", axis=axis)
    noise = tm.Noise(readout=0.03) if "readout" in mitigation else None
    device = qml.device("tmera.cone", noise=noise, seed=0)
    measured = tm.tomography([2, 1], *state, device, 200_000, mitigation)
    assert abs(measured.density_matrix - tm.density_matrix([2, 1], *state)).max() < 0.025
    assert abs(measured.entropy - tm.entropy([2, 1], *state)) < 4 * measured.stderr < 0.15


@pytest.mark.slow
def test_the_half_chain_of_the_ising_model_is_measured_without_bias():
    result = tm.solve(tm.models.ising(1.1), tm.Ansatz("binary", 3, 1), max_iterations=200)
    state = result.ansatz, result.weights
    runs = [tm.tomography(HALF, *state, "tmera.cone", 200_000, seed=seed) for seed in range(8)]
    errors = np.array([run.entropy for run in runs]) - tm.entropy(HALF, *state)
    assert abs(errors.mean()) < 0.02 and runs[0].qubits <= 12
    assert 0.4 < np.sqrt(np.mean((errors / [run.stderr for run in runs]) ** 2)) < 1.6
    for run in runs:
        assert np.allclose(run.density_matrix, run.density_matrix.conj().T)
        assert np.allclose(np.linalg.eigvalsh(run.density_matrix)[::-1], run.spectrum)
        assert run.spectrum.sum() == pytest.approx(1) and run.spectrum.min() >= 0
        assert run.entropy == pytest.approx(entr(run.spectrum).sum())


@pytest.mark.slow
def test_the_error_bar_of_a_mitigated_entropy_is_its_scatter():
    state, noise = random_state("binary", 1, 1, 1), tm.Noise(readout=0.05)
    devices = (qml.device("tmera.cone", noise=noise, seed=seed) for seed in range(30))
    runs = [tm.tomography([1], *state, device, 20_000, "readout,zne") for device in devices]
    scores = [(run.entropy - tm.entropy([1], *state)) / run.stderr for run in runs]
    assert abs(np.mean(scores)) < 0.6 and 0.65 < np.std(scores) < 1.4


@pytest.mark.slow
def test_qiskit_gives_the_same_state():
    state = random_state("binary", 1, 1, 1)
    measured = tm.tomography([2, 1], *state, "tmera.qiskit", 18_000, "readout")
    assert abs(measured.density_matrix - tm.density_matrix([2, 1], *state)).max() < 0.04


@pytest.mark.parametrize(
    ("sites", "options", "message"),
    [
        (range(8), {}, "8 qubits of these sites takes 6561 settings.*slice"),
        (HALF, {"max_settings": 27}, "4 qubits that cross this cut takes 81 settings"),
        (HALF, {"shots": 500}, "at least 810"),
        (slice(None), {}, "one end"),
        (slice(0, None, 2), {}, "no step"),
        (slice(5, 2), {}, "has none"),
    ],
)
def test_what_cannot_be_measured_is_refused(sites, options, message):
    with pytest.raises(ValueError, match=message):
        tm.tomography(sites, *random_state("binary", 3, 1, 1), "tmera.cone", **options)


def test_a_half_chain_without_a_finite_entropy_is_refused():
    with pytest.raises(ValueError, match="unroll"):
        tm.entropy(HALF, *random_state("binary", 1, 1, scale_invariant=True))
    with pytest.raises(ValueError, match="infinite plane"):
        tm.entropy(HALF, *random_state("square-2x2", 1, 1))
    with pytest.raises(ValueError, match=r"tm\.tomography"):
        tm.entropy(HALF, *random_state("binary", 1, 1), noise=tm.Noise(readout=0.01))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("wires", "sites", "named"),
    [
        (list("abcdef"), slice(2, None), list("cdef")),
        ([1, 2, 3, 4, 5, 6], slice(2, None), [2, 3, 4, 5, 6]),
        ([0, 10, 20, 30, 40], slice(-2, None), [30, 40]),
        ([-3, -2, -1, 0, 1], slice(None, -1), [-3, -2]),
        ([(x, y) for x in range(3) for y in range(2)], slice(None, 2), [(0, 0), (0, 1)]),
    ],
)
def test_a_slice_follows_the_wires_of_a_hamiltonian(wires, sites, named):
    bonds = zip(wires, wires[2 if isinstance(wires[0], tuple) else 1 :])
    operator = qml.sum(*(qml.X([a]) @ qml.Y([b]) for a, b in bonds), *(qml.Z([w]) for w in wires))
    network = "square-2x2" if isinstance(wires[0], tuple) else "binary"
    ansatz = tm.fit_ansatz(operator, tm.Ansatz(network, 1, 1, 1), pad=False)
    state = ansatz, ansatz.init(seed=1, scale=1.0)
    assert tm.entropy(sites, *state) == pytest.approx(tm.entropy(named, *state))
    assert exact_tomography(sites, *state).entropy == pytest.approx(tm.entropy(named, *state))
