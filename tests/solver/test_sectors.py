"""Solves within a sector, against exact diagonalisation."""

from dataclasses import replace

import numpy as np
import pennylane as qml
import pytest
from reference import charges, leak, statevector

import pennylane_tmera as tm


def ring(sites, *terms):
    """Return the sum of (coefficient, Pauli, ...) on consecutive sites, over all translates."""
    words = (
        c * qml.prod(*(pauli((k + j) % sites) for j, pauli in enumerate(paulis)))
        for c, *paulis in terms
        for k in range(sites)
    )
    return qml.sum(*words)


def lowest(operator, ansatz, wires):
    sectors, basis = charges(ansatz, wires)
    inside = basis[:, sectors == ansatz.charge]
    return np.linalg.eigvalsh(inside.conj().T @ qml.matrix(operator, range(wires)) @ inside)[0]


X, Y, Z = qml.X, qml.Y, qml.Z
HOPPING = sum(
    qml.FermiC(a) * qml.FermiA(b) + 0.2 * qml.FermiC(a) * qml.FermiA(a) * (1 + a % 2)
    for k in range(8)
    for a, b in [(k, (k + 1) % 8), ((k + 1) % 8, k)]
)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("operator", "options", "sectors"),
    [
        (ring(8, (-1, Z, Z), (1.5, X)), {"symmetry": "z2", "axis": "X"}, [0, 1]),
        (ring(8, (1, X, X), (1, Y, Y), (0.5, Z, Z), (0.2, Z)), {"symmetry": "u1"}, [0, 2]),
        (HOPPING, {"symmetry": "u1", "homogeneous": False}, [-2]),
    ],
    ids=["ising", "xxz", "fermions"],
)
def test_each_sector_is_approached_from_above(operator, options, sectors):
    matrix = qml.jordan_wigner(operator) if operator is HOPPING else operator
    for charge in sectors:
        ansatz = tm.Ansatz("binary", 3, 2, gates="full", size=8, charge=charge, **options)
        result = tm.solve(operator, ansatz, max_iterations=60)
        assert -1e-10 < 8 * result.energy_density - lowest(matrix, ansatz, 8) < 0.1
        assert leak(statevector(ansatz, result.weights, 8), ansatz) < 1e-20


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_the_critical_gap_closes_with_size():
    for layers in (2, 3, 4):
        size = 2**layers
        even = tm.Ansatz("binary", layers, 2, gates="full", size=size, real=True, symmetry="z2")
        low, high = (
            tm.solve(tm.models.ising(), ansatz, max_iterations=60).energy_density
            for ansatz in (even, replace(even, charge=1))
        )
        assert size * (high - low) == pytest.approx(2 * np.tan(np.pi / 4 / size), rel=0.01)


@pytest.mark.parametrize(
    ("gates", "options"),
    [
        ("unitary", {"penalty": 0.1}),
        ("unitary", {"optimizer": tm.RiemannianAdamOptimizer(0.1)}),
        ("unitary", {"optimizer": tm.RiemannianLBFGSOptimizer()}),
        ("unitary", {"device": "lightning.qubit", "shots": 100, "max_iterations": 1}),
        ("cnot", {"optimizer": qml.SPSAOptimizer(3)}),
        ("can", {"optimizer": qml.RotosolveOptimizer(), "max_iterations": 1}),
    ],
    ids=["penalty", "adam", "lbfgs", "shots", "spsa", "rotosolve"],
)
def test_every_optimizer_keeps_the_charge(gates, options):
    ansatz = tm.Ansatz("binary", 1, 1, 1, gates, size=4, symmetry="u1", axis="Y")
    start = ansatz.init(seed=1, scale=1)
    result = tm.solve(tm.Model(Y(0) @ Y(1)), ansatz, start, **{"max_iterations": 3} | options)
    assert abs(result.weights - start).max() > 1e-3
    assert leak(statevector(ansatz, result.weights, 4), ansatz) < 1e-20


@pytest.mark.parametrize("gates", ["unitary", "can", "full"])
@pytest.mark.parametrize("axis", ["X", "Z"])
def test_the_start_follows_the_field(gates, axis):
    ansatz = tm.Ansatz(layers=2, gates=gates, symmetry="z2", axis=axis)
    for sign in (1, -1):
        result = tm.solve(tm.Model(sign * getattr(qml, axis)(0)), ansatz, max_iterations=0)
        assert result.energy_density < -0.8


def test_an_odd_cell_can_take_the_parity_that_the_field_favours():
    model, even = tm.Model(Z(0)), tm.Ansatz("ternary", 2, 2, symmetry="z2")
    with pytest.warns(UserWarning, match="Try the other charge"):
        assert tm.solve(model, even, max_iterations=0).energy_density > -0.8
    assert tm.solve(model, replace(even, charge=1), max_iterations=0).energy_density < -0.8


def test_a_charge_that_cannot_reach_every_site_gives_a_warning():
    ansatz = tm.Ansatz("binary", 2, 1, size=12, symmetry="z2", charge=1)
    with pytest.warns(UserWarning, match="only 10 of its 12 sites"):
        tm.solve(tm.models.ising(), ansatz, max_iterations=0)


def test_a_symmetric_scan_is_saved_and_resumed(tmp_path):
    ansatz = tm.Ansatz("binary", 2, 1, size=4, symmetry="u1", axis="Z", charge=1)
    options = {"max_iterations": 5, "checkpoint": tmp_path / "scan"}
    first, again = (tm.scan(tm.models.xxz, [0.0, 0.5], ansatz, **options) for _ in range(2))
    assert [r.energy_density for r in first] == [r.energy_density for r in again]
    with pytest.raises(ValueError, match="not a checkpoint of this"):
        tm.scan(tm.models.xxz, [0.0, 0.5], replace(ansatz, charge=0), **options)
    first[1].save(tmp_path / "state")
    assert tm.load(tmp_path / "state").ansatz == ansatz


def test_a_unit_cell_keeps_its_symmetry():
    term = sum(j * p(k) @ p(k + 1) for k, j in enumerate([0.25, 0.1]) for p in (X, Y, Z))
    ansatz = tm.Ansatz("binary", 3, 2, size=8, symmetry="u1", axis="X", charge=1)
    weights, model = ansatz.init(scale=1), tm.Model(term, cell=2)
    whole = sum(qml.map_wires(term, {j: (k + j) % 8 for j in range(3)}) for k in range(0, 8, 2))
    state = statevector(ansatz, weights, 8)
    expected = np.vdot(state, qml.matrix(whole, range(8)) @ state).real / 8
    assert tm.energy_density(model, ansatz, weights) == pytest.approx(expected, abs=1e-12)
    with pytest.raises(ValueError, match="breaks"):  # These cancel only with a cell of 1.
        tm.energy_density(tm.Model(term + Z(0) - Z(1), cell=2), ansatz, weights)


def test_idle_sites_leave_the_sector_open():
    chain = qml.spin.transverse_ising("chain", [5])
    with pytest.warns(UserWarning, match="idle sites"):
        ansatz = tm.fit_ansatz(chain, tm.Ansatz("binary", 3, 2, symmetry="z2", axis="X"))
    result = tm.solve(chain, ansatz, max_iterations=30)
    assert 0 < 5 * result.energy_density - np.linalg.eigvalsh(chain.matrix())[0] < 0.05
    with pytest.raises(ValueError, match="idle sites"):
        replace(ansatz, charge=1)
