"""Starts differ, and a scan does not keep what held at one value where it fails at another."""

import numpy as np
import pennylane as qml
import pytest

import pennylane_tmera as tm

c, a = qml.FermiC, qml.FermiA
BETHE = 0.25 - np.log(2)
SPIN_ONE = tm.Ansatz("binary", 1, 2, 1, site_qubits=2)


def blume_capel(d):
    """The classical chain −Σ SᶻSᶻ + d Σ (Sᶻ)², with the energy min(d − 1, 0)."""
    sz = np.diag([1.0, 0.0, -1.0])
    return tm.Model({(0, 1): -np.kron(sz, sz), (0,): d * sz @ sz}, levels=3)


def in_a_field(h):
    exchange = sum(pauli(0) @ pauli(1) for pauli in (qml.X, qml.Y, qml.Z)) / 4
    return tm.Model(exchange - h / 2 * qml.Z(0))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_starts_leave_the_mean_field(seed):
    options = {"seed": seed, "max_iterations": 100}
    assert tm.solve(blume_capel(1.2), SPIN_ONE, **options).energy_density > 0.19
    assert tm.solve(blume_capel(1.2), SPIN_ONE, starts=8, **options).energy_density < 1e-4


def test_a_scan_crosses_a_first_order_transition():
    def classical(h):
        return tm.Model(-qml.Z(0) @ qml.Z(1) - h * qml.Z(0) - 0.1 * qml.X(0))

    results = tm.scan(classical, [-0.4, -0.1, 0.1, 0.4], tm.Ansatz("binary", 1, 1, 1))
    energies = [result.energy_density for result in results]
    assert energies == pytest.approx(energies[::-1], abs=1e-6) and energies[0] < -1.4


@pytest.mark.slow
def test_a_scan_leaves_a_saturated_state():
    results = tm.scan(in_a_field, [-5.0, 0.0, 5.0], tm.Ansatz("binary", 2, 1, 1))
    assert BETHE < results[1].energy_density < -0.41


@pytest.mark.slow
def test_the_ansatz_of_a_scan_is_found_where_the_state_is_entangled():
    results = tm.scan(in_a_field, [0.0, 2.5, 5.0], max_iterations=400)
    assert 0 < results[0].energy_density - BETHE < 8e-3
    assert results[2].energy_density == pytest.approx(0.25 - 2.5, abs=1e-6)


@pytest.mark.slow
def test_a_higher_limit_lets_the_search_of_a_scan_go_on(tmp_path):
    def energies(**options):
        return [r.energy_density for r in tm.scan(tm.models.ising, [1.0, 1.3], qubits=6, **options)]

    energies(max_iterations=3, checkpoint=tmp_path / "c")
    resumed = energies(max_iterations=60, checkpoint=tmp_path / "c")
    assert resumed == pytest.approx(energies(max_iterations=60), abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("couplings", [[-1.0, 0.0, 1.0], [0.0, 1.0]])
def test_a_scan_through_zero_coupling_keeps_its_ring(couplings):
    def ring(coupling):
        return qml.spin.transverse_ising("chain", [6], coupling, boundary_condition=True)

    ansatz = tm.scan(ring, couplings, max_iterations=5)[0].ansatz
    weights = ansatz.init(seed=1, scale=1.0)
    bonds = [tm.expval(qml.Z(k) @ qml.Z((k + 1) % 6), ansatz, weights) for k in range(6)]
    assert tm.correlator(qml.Z(0), [1], ansatz, weights)[0] == pytest.approx(np.mean(bonds))


@pytest.mark.slow
def test_every_value_of_a_scan_keeps_to_the_qubits():
    def model(far):
        return tm.Model(-1 * (c(0) * a(1) + c(1) * a(0)) + far * (c(0) * a(2) + c(2) * a(0)))

    results = tm.scan(model, [-0.3, 0.0, 0.3], qubits=4, max_iterations=30)
    assert max(result.register_qubits for result in results) == 4


@pytest.mark.slow
def test_a_scan_may_begin_where_wires_have_no_term():
    def patch(kx):
        return qml.spin.kitaev([2, 2], coupling=[kx, 1.0, 1.0])

    for kx, result in zip([0.0, 1.0], tm.scan(patch, [0.0, 1.0], max_iterations=10), strict=True):
        assert 8 * result.energy_density == pytest.approx(
            tm.expval(patch(kx), result.ansatz, result.weights)
        )
