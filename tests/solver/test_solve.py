import itertools

import numpy as np
import pennylane as qml
import pytest
from reference import GATE_SETS, direction, ground_energy, problem, slope

import pennylane_tmera as tm
from pennylane_tmera.contraction.engine import Engine
from pennylane_tmera.solver.objectives.penalty import mean_square_angle

ISING = tm.models.ising(1.25)
SMALL = tm.Ansatz("modified-binary", 2, 1, 1)
#: The least energy of ISING on SMALL, from an independent implementation.
BEST = -1.44489


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("gates", ["unitary", "can", "cnot", "full"])
def test_the_known_optimum_is_found(gates, seed, picture):
    result = tm.solve(ISING, tm.Ansatz("modified-binary", 2, 1, 1, gates), seed=seed)
    assert result.status == "converged"
    assert result.energy_density == pytest.approx(BEST, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [*({"gates": g} for g in GATE_SETS), {"real": True}, {"scale_invariant": True}],
    ids=str,
)
def test_a_result_is_consistent_and_variational(options):
    result = tm.solve(ISING, tm.Ansatz("modified-binary", 3, 2, 2, **options), max_iterations=80)
    energy, gradient = tm.energy_and_gradient(ISING, result.ansatz, result.weights)
    history = result.history
    assert 0 < result.error < (6e-3 if options == {"gates": "xx"} else 4e-3)
    assert (result.status, len(history), len(history.gradient_norm)) == ("max-iterations", 80, 80)
    assert result.energy_density == history.energy_density[-1] == pytest.approx(energy, abs=1e-12)
    assert history.gradient_norm[-1] == pytest.approx(
        np.linalg.norm(np.concatenate(gradient, axis=None))
    )
    assert np.all(np.diff(history.energy_density) < 0) and np.all(np.diff(history.seconds) > 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "bound"),
    [(tm.models.heisenberg(dimension=2), -0.660), (tm.models.ising(3, 2), -3.189)],
    ids=repr,
)
def test_two_dimensions(model, bound):
    result = tm.solve(model, tm.Ansatz("square-2x2", 2, 1, 2), max_iterations=150)
    assert (model.exact_energy_density or -3.2009085362) < result.energy_density <= bound


def test_an_exact_ground_state_is_reached_to_machine_precision():
    assert abs(tm.solve(tm.models.j1j2(0.5), tm.Ansatz("binary", 1, 1)).error) < 1e-13


def test_spin_one_cannot_hide_in_the_unused_level():
    ansatz = tm.Ansatz("modified-binary", 2, 2, 2, site_qubits=2)
    model, hidden = tm.models.bilinear_biquadratic(), ansatz.init(scale=0)
    result = tm.solve(model, ansatz, max_iterations=300)
    assert 0 < result.error < 0.12
    assert result.unused_weight < 1e-2
    # The last three gates of each bottom isometry put both its sites into level 3.
    for gate in (0, 1, 6, 7):
        hidden[gate] = np.eye(4)[::-1]
    stuck = tm.solve(model, ansatz, hidden, max_iterations=0)
    assert stuck.unused_weight == pytest.approx(1)
    assert stuck.energy_density == pytest.approx(np.sqrt(2))
    assert "unused levels" in str(stuck)


@pytest.mark.slow
def test_a_disordered_ring_against_diagonalisation():
    fields = np.random.default_rng(0).uniform(0.5, 1.5, 8)
    ring = qml.sum(*(-qml.X(k) @ qml.X((k + 1) % 8) + g * qml.Z(k) for k, g in enumerate(fields)))
    result = tm.solve(
        ring, tm.Ansatz("binary", 3, 2, 3, size=8, homogeneous=False), max_iterations=400
    )
    assert 0 < result.energy_density - ground_energy(ring, 8) / 8 < 1e-4
    assert result.error is None


@pytest.mark.parametrize(("factor", "offset"), [(1e-23, 0), (1e12, 0), (1, 1e6)])
def test_units_of_energy_do_not_matter(factor, offset):
    model = tm.Model(factor * (-qml.X(0) @ qml.X(1) + 1.25 * qml.Z(0)) + offset * qml.I(0))
    result = tm.solve(model, SMALL)
    assert result.status == "converged"
    assert (result.energy_density - offset) / factor == pytest.approx(BEST, abs=1e-5)


def test_the_preconditioner_saves_iterations():
    ansatz = tm.Ansatz("modified-binary", 4, 2, 2)
    plain = tm.solve(ISING, ansatz, max_iterations=100, optimizer=tm.RiemannianLBFGSOptimizer())
    assert tm.solve(ISING, ansatz, max_iterations=50).energy_density < plain.energy_density


def test_seeds_decide_everything_and_leave_numpy_alone():
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    ansatz = tm.Ansatz("square-3x3", 1, 1, 1, "can")
    for optimizer in (lambda: None, lambda: qml.SPSAOptimizer(5)):
        first, again, other = (
            tm.solve(
                tm.models.ising(3, 2), ansatz, seed=s, max_iterations=5, optimizer=optimizer()
            ).weights
            for s in (1, 1, 2)
        )
        assert np.array_equal(first, again) and not np.allclose(first, other)
    assert np.array_equal(before, np.random.get_state()[1])  # noqa: NPY002


def test_a_stationary_start_is_reported():
    result = tm.solve(tm.Model(qml.Z(0)), SMALL, SMALL.init(scale=0))
    assert (result.status, result.energy_density, len(result.history)) == (
        "stationary-start",
        pytest.approx(1),
        0,
    )
    assert "random weights" in str(result)


@pytest.mark.parametrize("how", ["ctrl-c", "return"])
def test_stopping_keeps_the_best_weights(how):
    def callback(result):
        if len(result.history) == 4 and how == "ctrl-c":
            raise KeyboardInterrupt
        return len(result.history) == 4

    result = tm.solve(ISING, SMALL, callback=callback)
    assert result.status == "interrupted"
    assert np.array_equal(result.weights, tm.solve(ISING, SMALL, max_iterations=4).weights)


@pytest.mark.parametrize(
    ("stepsize", "status"), [(1.0, "stalled"), (1e-12, "stalled"), (1e-3, "converged")]
)
def test_only_a_minimum_is_called_converged(stepsize, status):
    optimizer, start = tm.RiemannianAdamOptimizer(stepsize), None
    if status == "converged":
        optimizer, start = (
            tm.RiemannianAdamOptimizer(stepsize, eps=1),
            tm.solve(ISING, SMALL, max_iterations=25).weights,
        )
    result = tm.solve(ISING, SMALL, start, optimizer=optimizer, max_iterations=3000)
    assert result.status == status
    assert (result.history.gradient_norm[-1] < 1e-2) == (status == "converged")


def test_a_line_search_backs_off_from_a_failed_steady_state(monkeypatch):
    states, calls = Engine.states, itertools.count()

    def failing(engine, gates):
        if next(calls) in failures:
            raise ArithmeticError("no steady state")
        return states(engine, gates)

    monkeypatch.setattr(Engine, "states", failing)
    failures = {2, 3, 5}
    assert tm.solve(ISING, SMALL).energy_density == pytest.approx(BEST, abs=1e-5)
    failures = range(10**9)
    with pytest.raises(ArithmeticError, match="no steady state"):
        tm.solve(ISING, SMALL)


@pytest.mark.slow
def test_the_penalty_has_its_derivative_and_shrinks_angles():
    _, ansatz, weights = problem("binary")
    curve, velocity = direction(ansatz, weights)
    expected = slope(lambda t: np.mean(ansatz.convert(curve(t), "can")[1][:, 6:9] ** 2))
    assert np.vdot(mean_square_angle(weights)[1], velocity).real == pytest.approx(
        expected, abs=1e-8
    )

    for gates in ("unitary", "can"):
        ansatz = tm.Ansatz("modified-binary", 2, 1, 1, gates)
        free, held = (tm.solve(ISING, ansatz, penalty=penalty) for penalty in (0, 0.5))
        angles = [abs(ansatz.convert(r.weights, "can")[1][:, 6:9]).mean() for r in (free, held)]
        assert angles[1] < 0.7 * angles[0]
        assert held.energy_density == pytest.approx(
            tm.energy_density(ISING, ansatz, held.weights), abs=1e-12
        )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shots": 100}, "need a device"),
        ({"shots": 0, "device": "tmera.cone"}, "shots must be an integer of at least 1"),
        ({"device": "nowhere"}, "could not be created"),
        ({"max_iterations": -1}, "max_iterations must be"),
        ({"seed": -1}, "seed must be"),
        ({"optimizer": "adam"}, "must be an instance"),
        ({"optimizer": qml.AdamOptimizer()}, "would not keep matrix gates unitary"),
        ({"max_shots": 10}, "Pass shots"),
        ({"device": "tmera.cone", "shots": 100, "max_shots": 500}, "max_shots must be at least"),
        ({"max_iteration": 5}, "no option 'max_iteration'"),
        ({"executor": 4}, "concurrent.futures.Executor"),
        ({"starts": 10**12}, "Lower starts"),
        ({"callback": 4}, "callback must be"),
        ({"checkpoint": "/no/such/directory/run.npz"}, "Cannot write"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises((TypeError, ValueError, OSError), match=message):
        tm.solve(ISING, SMALL, **options)
