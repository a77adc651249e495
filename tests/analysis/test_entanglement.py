"""Entropies and spectra of blocks of any length."""

import re

import numpy as np
import pennylane as qml
import pytest
from reference import CUSTOM, name, problem, statevector

import pennylane_tmera as tm


def schmidt(state, wires):
    split = np.moveaxis(
        state.reshape((2,) * (len(state).bit_length() - 1)), wires, range(len(wires))
    )
    p = np.linalg.svd(split.reshape(2 ** len(wires), -1), compute_uv=False) ** 2
    return p[p > 1e-20]


def check(state, sites, ansatz, weights, width=1):
    p = schmidt(state, [site * width + k for site in sites for k in range(width)])
    expected = {
        1: -p @ np.log(p),
        2: -np.log(p @ p),
        np.inf: -np.log(p[0]),
        1 + 1e-12: -p @ np.log(p),
    }
    for index, value in expected.items():
        assert tm.entropy(sites, ansatz, weights, renyi=index) == pytest.approx(value, abs=1e-10)
    actual = tm.entanglement_spectrum(sites, ansatz, weights)
    assert actual[actual > 1e-12] == pytest.approx(p[p > 1e-12], abs=1e-13)


@pytest.mark.parametrize(
    ("network", "layers", "size", "options"),
    [
        ("binary", 2, 16, {"disentanglers": False}),
        ("modified-binary", 2, 16, {"bond_qubits": 2, "gates": "full", "real": True}),
        ("ternary", 1, 12, {"homogeneous": False}),
        ("dmera", 2, 12, {}),
        (CUSTOM, 2, 12, {"bond_qubits": 2}),
        ("square-2x2", 2, (4, 4), {}),
        ("binary", 2, 12, {"symmetry": "u1", "axis": "X", "bond_qubits": 2}),
        ("binary", 1, 6, {"site_qubits": 2, "bond_qubits": 2}),
    ],
    ids=name,
)
def test_blocks_have_the_schmidt_values_of_the_statevector(network, layers, size, options):
    _, ansatz, weights = problem(network, layers, size=size, **options)
    count, width = int(np.prod(size)), ansatz.site_qubits
    state = statevector(ansatz, weights, count * width)
    for sites in (range(1, count - 4), [count - 1, 0, 3, 4]):
        check(state, list(sites), ansatz, weights, width)
    assert tm.entropy(range(count), ansatz, weights) == 0


def test_a_block_may_end_within_a_blocked_cell_or_beside_idle_sites():
    dimers = tm.Model(qml.X(0) @ qml.X(1) + 0.5 * qml.Y(1) @ qml.Y(2), cell=2)
    blocked = tm.solve(
        dimers, tm.Ansatz("binary", 1, 2, 1, size=4, site_qubits=2), max_iterations=1
    )
    padded = tm.fit_ansatz(qml.spin.transverse_ising("chain", [7]), tm.Ansatz("binary", 2, 1, 1))
    for ansatz in (blocked.ansatz, padded):
        weights = ansatz.init(seed=1, scale=1.0)
        check(statevector(ansatz, weights, 8), [1, 2, 3, 4, 6], ansatz, weights)


@pytest.mark.parametrize(
    "network", ["binary", "modified-binary", "ternary", "dmera", CUSTOM], ids=name
)
def test_a_range_of_any_length_is_one_that_is_listed(network):
    _, ansatz, weights = problem(network, 2)
    for stop in (7, 19, 35, 120):
        listed = tm.entropy(list(range(-3, stop)), ansatz, weights)
        assert tm.entropy(range(-3, stop), ansatz, weights) == pytest.approx(listed, abs=1e-12)
    far = tm.entropy(range(-3, 120 + 72 * 10**12), ansatz, weights, max_memory=1e6)
    assert far == pytest.approx(listed, abs=1e-12)


@pytest.mark.parametrize("network", ["modified-binary", "ternary"])
def test_a_repeated_layer_is_the_limit_of_many(network):
    _, ansatz, weights = problem(network, 1, scale_invariant=True)
    deep = tm.entropy(range(3, 24), *ansatz.unroll(weights, 50))
    assert tm.entropy(range(3, 24), ansatz, weights) == pytest.approx(deep, abs=1e-9)


@pytest.mark.slow
def test_a_block_that_is_too_long_is_refused_with_one_that_fits():
    _, ansatz, weights = problem("modified-binary", 5, 2)
    with pytest.raises(ValueError, match="qubits cross the boundary") as refusal:
        tm.entropy(range(22), ansatz, weights, max_memory=1e6)
    longest = int(re.search(r"the first (\d+) of", str(refusal.value))[1])
    assert tm.entropy(range(longest), ansatz, weights, max_memory=1e6) > 0
    for length in range(longest + 1, 22):
        with pytest.raises(ValueError, match=f"the first {longest} of"):
            tm.entropy(range(length), ansatz, weights, max_memory=1e6)


def test_noise_counts_and_bad_arguments():
    _, ansatz, weights = problem("binary", gates="can")
    for noise in (tm.Noise(two_qubit=0.1), tm.Noise(readout=0.1)):
        p = np.linalg.eigvalsh(tm.density_matrix([0, 1], ansatz, weights, noise=noise))
        assert tm.entropy([0, 1], ansatz, weights, renyi=2, noise=noise) == pytest.approx(
            -np.log(p @ p)
        )
        with pytest.raises(ValueError, match=r"With noise.* 10 sites"):
            tm.entropy(range(11), ansatz, weights, noise=noise)
    whole = tm.entanglement_spectrum(range(40), ansatz, weights)
    assert tm.entanglement_spectrum(range(40), ansatz, weights, 3) == pytest.approx(whole[:3])
    with pytest.raises(ValueError, match="renyi must be a number above 0"):
        tm.entropy([0], ansatz, weights, renyi=0)
