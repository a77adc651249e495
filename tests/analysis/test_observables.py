import sys

import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml
import pytest
from matplotlib.colors import to_rgba
from reference import CUSTOM, NETWORKS, hermitian, name, problem, reduced, statevector, wires_of

import pennylane_tmera as tm


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*wrap round")
@pytest.mark.parametrize("homogeneous", [True, False])
@pytest.mark.parametrize(
    ("network", "layers", "size"),
    [
        ("binary", 3, 16),
        ("modified-binary", 3, 16),
        ("ternary", 2, 9),
        ("dmera", 2, 12),
        (CUSTOM, 2, 12),
        ("square-2x2", 2, (4, 4)),
        ("square-3x3", 1, (3, 6)),
    ],
    ids=name,
)
def test_correlators_states_and_entropies_equal_a_statevectors(network, layers, size, homogeneous):
    _, ansatz, weights = problem(
        network, layers, 1 if network == "dmera" else 2, size=size, homogeneous=homogeneous
    )
    size = tuple(np.ravel(size))
    state = statevector(ansatz, weights, np.prod(size))
    for sites in (
        ([(7,), (1,)], [(2,), (8,), (3,)])
        if len(size) == 1
        else ([(2, 3), (0, 0)], [(1, 1), (1, 2)])
    ):
        matrix, rho = hermitian(2 ** len(sites)), reduced(state, wires_of(sites, size))
        mean = np.mean(
            [reduced(state, wires_of(np.add(sites, d), size)) for d in np.ndindex(size)], axis=0
        )
        for average, expected in ((False, rho), (True, mean)):
            assert tm.expval({tuple(sites): matrix}, ansatz, weights, average) == pytest.approx(
                np.trace(matrix @ expected).real, abs=1e-10
            )
            if len(sites) == 2:
                assert np.allclose(
                    tm.density_matrix(sites, ansatz, weights, average), expected, atol=1e-10
                )
        p = np.linalg.eigvalsh(rho)
        assert tm.entropy(sites, ansatz, weights) == pytest.approx(-p @ np.log(p), abs=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("scale_invariant", [False, True])
@pytest.mark.parametrize("average", [False, True])
@pytest.mark.parametrize("distance", [1, 8, 1000, 10**9])
def test_ascending_equals_descending_at_any_distance(distance, average, scale_invariant):
    _, ansatz, weights = problem(
        "modified-binary", 2 if scale_invariant else 31, scale_invariant=scale_invariant
    )
    operator = qml.X(-3) @ qml.Y(distance - 3)
    rho = tm.density_matrix([-3, distance - 3], ansatz, weights, average)
    assert tm.expval(operator, ansatz, weights, average) == pytest.approx(
        np.trace(operator.matrix() @ rho).real, abs=1e-10
    )


@pytest.mark.slow
def test_a_distant_correlator_needs_little_memory_at_three_bond_qubits():
    _, ansatz, weights = problem("modified-binary", 4, 3, 2)
    values = [
        tm.expval(qml.Z(k) @ qml.Z(k + 9), ansatz, weights, max_memory=1e8) for k in range(32)
    ]
    assert tm.correlator(qml.Z(0), [9], ansatz, weights, max_memory=1e8) == pytest.approx(
        [np.mean(values)], abs=1e-12
    )
    # Sites with no tensor in common are uncorrelated.
    assert tm.correlator(qml.Z(0), [200], ansatz, weights, False, connected=True) == pytest.approx(
        [0], abs=1e-12
    )


def test_observables_of_spin_one():
    _, ansatz, weights = problem("binary", 2, 2, size=8, site_qubits=2)
    sz, padded = np.diag([1, 0, -1]), np.diag([1, 0, -1, 0])
    expected = np.trace(
        np.kron(padded, padded) @ reduced(statevector(ansatz, weights, 16), [2, 3, 10, 11])
    )
    assert tm.expval({(1, 5): np.kron(sz, sz)}, ansatz, weights) == pytest.approx(
        expected.real, abs=1e-10
    )


def test_bad_observables_are_refused():
    _, ansatz, weights = problem("binary")
    for call, message in [
        (lambda: tm.expval(1j * qml.X(0), ansatz, weights), "must be Hermitian"),
        (lambda: tm.expval("Z0", ansatz, weights), "observable must be"),
        (lambda: tm.expval({(0, 1): np.eye(3)}, ansatz, weights), "levels"),
        (lambda: tm.expval(qml.X([(0, 0)]), ansatz, weights), "must be integers"),
        (lambda: tm.correlator(qml.X(0), 3, ansatz, weights), r"Write \[3\]"),
        (lambda: tm.expval(np.nan * qml.X(0), ansatz, weights), "must be finite"),
        (lambda: tm.density_matrix(range(30), ansatz, weights), "at most 10 sites"),
        (lambda: tm.scaling_dimensions(ansatz, weights), "scale_invariant=True"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            call()


@pytest.mark.parametrize("network", NETWORKS, ids=name)
def test_the_network_plot_colours_a_cone(network):
    ax = tm.plot.network(tm.Ansatz(network, 2, 1))
    assert len({tuple(patch.get_facecolor()) for patch in [*ax.patches]}) >= 2
    named = {line.get_label(): to_rgba(line.get_mfc()) for line in ax.get_legend().get_lines()}
    drawn = {tuple(patch.get_facecolor()) for patch in ax.patches}
    assert {named["isometry"], named["outside the cone"]} <= drawn
    assert tm.plot.network(tm.Ansatz(network, 1, 1), legend=False).get_legend() is None
    plt.close("all")


def test_plots_draw_the_data_on_the_axes_they_get():
    results = tm.scan(
        tm.models.ising, [1.0, 1.5], tm.Ansatz(layers=2, bond_qubits=1), max_iterations=9
    )
    _, (a, b, c, d) = plt.subplots(4)
    assert tm.plot.convergence(results[0], a).lines[0].get_ydata()[-1] == results[0].error
    assert list(tm.plot.scan([1.0, 1.5], results, b).lines[0].get_ydata()) == [
        r.error for r in results
    ]
    assert sum(bar.get_height() for bar in tm.plot.angles(results[0], c).patches) == 18
    assert tm.plot.correlator([1, 2], [-0.5, 0.25], d) is d and list(d.lines[0].get_ydata()) == [
        0.5,
        0.25,
    ]
    plt.close("all")


def test_plots_of_entropies_and_structure_factors():
    lengths = np.arange(1, 20)
    entropies = 0.7 + np.log(20 / np.pi * np.sin(np.pi * lengths / 20)) / 3
    assert tm.plot.entropy(lengths, entropies, ring=20).lines[1].get_label() == "c = 1.000"
    with pytest.raises(ValueError, match="two or more different"):
        tm.plot.entropy([4], [1.0])
    values = tm.structure_factor(qml.X(0), [0, 1], *problem("binary", 1)[1:], cutoff=2)
    ax = tm.plot.structure_factor([0, 1], values)
    assert list(ax.lines[0].get_ydata()) == list(values) and "distance 2" in ax.get_ylabel()
    [points] = tm.plot.structure_factor([(0, 0), (np.pi, 0)], [1.0, 2.0]).collections
    assert points.get_offsets().tolist() == [[0, 0], [1, 0]] and list(points.get_array()) == [1, 2]
    plt.close("all")


def test_a_missing_extra_gives_its_command(monkeypatch):
    for module in ("matplotlib.pyplot", "qiskit.providers"):
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=r'pip install ".\[plot\]"'):
        tm.plot.correlator([1], [1])
    with pytest.raises(ImportError, match=r'pip install ".\[qiskit\]"'):
        qml.device("tmera.qiskit")
