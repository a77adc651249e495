"""``solve`` and ``scan`` without an ansatz."""

import itertools
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pennylane as qml
import pytest
from reference import blas_threads, problem, random_model
from threadpoolctl import threadpool_limits

import pennylane_tmera as tm
from pennylane_tmera.solver import stepper
from pennylane_tmera.solver.budget import Budget
from pennylane_tmera.solver.drive import drive
from pennylane_tmera.solver.search import space, strategy
from pennylane_tmera.solver.search.candidate import Candidate
from pennylane_tmera.solver.search.growth import grown_states
from pennylane_tmera.solver.search.identity_blocks import insert_identity_blocks
from pennylane_tmera.solver.search.search import Search
from pennylane_tmera.solver.search.spec import SearchSpec
from pennylane_tmera.solver.settings import Settings

ISING = tm.models.ising()


@pytest.fixture(autouse=True)
def short_turns(monkeypatch):
    """Let a search of a few hundred iterations make many moves."""
    monkeypatch.setattr(stepper, "_WINDOW", 15)
    monkeypatch.setattr(strategy, "_MATURE", 30)
    monkeypatch.setattr(space, "PERFECT", space.PERFECT._replace(turn=(20, 400)))


def search(model=ISING, **options):
    return tm.solve(model, **{"qubits": 4, "max_iterations": 160} | options)


def check(result, qubits):
    energy = tm.energy_density(result.model, result.ansatz, result.weights)
    assert energy == pytest.approx(result.energy_density, abs=1e-12)
    assert result.register_qubits <= qubits and result.ansatz.gates != "full"
    assert (np.diff(result.history.energy_density) <= 0).all()
    assert (np.diff(result.history.seconds) >= 0).all()


@pytest.mark.slow
def test_it_grows_until_the_qubits_limit_it():
    result = search(max_iterations=None)
    check(result, 4)
    by_hand = tm.solve(ISING, tm.Ansatz("binary", 6, 1, 1))
    assert 0 < result.error <= by_hand.error * 1.01
    assert (result.status, result.limited_by) == ("converged", "qubits")
    assert "raise qubits" in str(result)


@pytest.mark.slow
def test_more_qubits_are_used():
    result = search(qubits=6, max_iterations=500)
    check(result, 6)
    assert 0 < result.error < 2e-4 and result.ansatz.bond_qubits == 2 and result.ansatz.real
    assert (result.status, result.limited_by) == ("max-iterations", "time")
    assert len(result.history) == 500


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "qubits", "bound"),
    [
        (tm.models.heisenberg(spin=1), 8, -1.3),
        (tm.models.ising(3, dimension=2), 8, -3.1),
    ],
    ids=["spin 1", "2D"],
)
def test_other_lattices(model, qubits, bound):
    result = search(model, qubits=qubits, max_iterations=70)
    check(result, qubits)
    assert result.energy_density < bound


@pytest.mark.parametrize("network", ["binary", "square-2x2"])
def test_identity_blocks_keep_the_state(network):
    model, old, weights = problem(network, 2, 2 if network == "binary" else 1, 1)
    new, grown = old.grow(weights, steps=5)
    deeper = insert_identity_blocks(old, new, grown, np.random.default_rng(0))
    assert abs(deeper - grown).max() > 0.1
    energy = tm.energy_density(model, old, weights)
    assert tm.energy_density(model, new, deeper) == pytest.approx(energy, abs=1e-12)


def test_a_complex_model_gets_complex_gates():
    result = search(random_model(1), max_iterations=40)
    check(result, 4)
    assert not result.ansatz.real


def test_a_finite_operator_against_diagonalisation():
    chain = qml.spin.transverse_ising("chain", [7])
    result, exact = (
        search(chain, qubits=8, max_iterations=90),
        np.linalg.eigvalsh(qml.matrix(chain))[0],
    )
    check(result, 8)
    assert -1e-12 < result.energy_density - exact / 7 < 1e-3


@pytest.mark.slow
def test_under_noise_it_grows_and_reports_the_noisy_energy_of_a_pruned_state():
    noise = tm.Noise(two_qubit=2e-3)
    result = search(noise=noise, max_iterations=450)
    energy = tm.energy_density(ISING, result.ansatz, result.weights, noise=noise)
    assert energy == pytest.approx(result.energy_density, abs=1e-12)
    assert 0 < result.error < 1.3e-2 and result.noise == noise
    assert (result.weights[:, 6:9] == 0).any()


@pytest.mark.parametrize("noise", [None, tm.Noise(two_qubit=0.01)])
def test_the_qubits_are_not_blamed_before_layers_and_steps_were_tried(noise):
    assert search(noise=noise, max_iterations=40).limited_by == "time"


@pytest.mark.parametrize("iterations", [300, 400], ids=["behind", "ahead"])
def test_the_qubits_are_not_blamed_while_a_wider_cold_start_runs(monkeypatch, iterations):
    monkeypatch.undo()  # With full turns, the narrow ansatz converges before the wide one.
    assert search(qubits=6, max_iterations=iterations).limited_by == "time"


def test_a_wider_cold_start_is_given_the_time_to_leave_a_plateau(monkeypatch):
    """With this seed it rests far above the converged narrow state after its first turn."""
    monkeypatch.undo()
    x, y, z = qml.X, qml.Y, qml.Z
    model = tm.Model(-x(0) @ x(1) + 0.3 * x(0) @ y(1) + 0.9 * z(0) + 0.1 * y(0) @ z(1))
    result = search(model, qubits=6, seed=1, max_iterations=900)
    assert result.register_qubits == 6 and result.energy_density < -1.245


@pytest.mark.slow
def test_without_a_clock_the_work_is_counted_and_a_seed_repeats():
    def attempt(seed):
        spec = SearchSpec([ISING], 6, None, seed, 1, Settings(), work=0.7)
        return drive(Search(spec), Budget()).results[0]

    first, again, other = map(attempt, (1, 1, 2))
    assert first.limited_by == "time" and np.array_equal(first.weights, again.weights)
    assert first.energy_density != other.energy_density


def test_max_seconds_is_kept(clock, monkeypatch):
    monkeypatch.setattr(stepper, "_WINDOW", 200)
    assert search(qubits=6, max_seconds=150, max_iterations=None).status == "time-budget"
    assert 135 <= time.time() <= 165


@pytest.mark.parametrize("how", ["True", "Ctrl-C"])
def test_a_callback_sees_a_whole_answer_each_time_and_stops_the_search(how, capsys):
    seen = []

    def callback(result):
        seen.append(result)
        if len(seen) == 60 and how == "Ctrl-C":
            raise KeyboardInterrupt
        return len(seen) == 60

    result = search(callback=callback, progress=True)
    assert [len(r.history) for r in seen] == list(range(1, 61))
    assert (result.status, result.energy_density) == ("interrupted", seen[-1].energy_density)
    for each in seen[::10]:
        check(each, 4)
    assert "%|" in capsys.readouterr().err


def test_an_error_loses_no_answer(monkeypatch):
    def plan(*_):
        raise MemoryError

    monkeypatch.setattr(strategy.Strategy, "plan", plan)
    with pytest.warns(UserWarning, match="MemoryError"):
        result = search()
    assert result.status == "failed"
    check(result, 4)


@pytest.mark.slow
def test_a_checkpoint_goes_on_as_if_nothing_had_happened(tmp_path):
    path, whole, count = tmp_path / "search.npz", search(), itertools.count(1)
    for _ in range(3):
        part = search(checkpoint=path, callback=lambda _: next(count) % 45 == 0)
        assert tm.load(path).energy_density == part.energy_density
    result = search(checkpoint=path)
    assert np.array_equal(result.weights, whole.weights)
    assert np.array_equal(result.history.energy_density, whole.history.energy_density)
    assert tm.load(path).limited_by == whole.limited_by is not None
    with pytest.raises(ValueError, match="not a checkpoint"):
        search(checkpoint=path, qubits=5)


@pytest.mark.slow
def test_an_executor_changes_nothing_but_the_time():
    options = {"starts": 2, "max_iterations": None, "tolerance": 1e-3, "qubits": 3}
    with ThreadPoolExecutor(2) as pool:
        assert np.array_equal(search(executor=pool, **options).weights, search(**options).weights)


@pytest.mark.slow
@pytest.mark.parametrize("iterations", [75, 101, 160])
def test_an_executor_spends_the_last_iterations_alike(iterations):
    options = {"starts": 2, "max_iterations": iterations}
    with ThreadPoolExecutor(2) as pool:
        apart, alone = search(executor=pool, **options), search(**options)
    assert len(apart.history) == iterations
    assert apart.history.gradient_norm == pytest.approx(alone.history.gradient_norm, rel=1e-6)


def test_workers_have_one_blas_thread_and_the_caller_gets_its_own_back(monkeypatch):
    def recorded(*arguments):
        seen.update(blas_threads())
        return step(*arguments)

    seen, step = set(), stepper.Stepper.step
    monkeypatch.setattr(stepper.Stepper, "step", recorded)
    with threadpool_limits(2), ThreadPoolExecutor(2) as pool:
        before = blas_threads()
        search(executor=pool, starts=2, max_iterations=50)
        assert (seen, blas_threads()) == ({1}, before)


@pytest.mark.slow
def test_ctrl_c_while_a_round_is_planned_leaves_a_whole_checkpoint(tmp_path, monkeypatch):
    path, whole, enter = tmp_path / "search.npz", search(), strategy.Strategy._enter

    def enter_and_press(self, ansatz, move, start=None):
        candidate = enter(self, ansatz, move, start)
        if move == "opening":
            signal.raise_signal(signal.SIGINT)
        return candidate

    with monkeypatch.context() as patch:
        patch.setattr(strategy.Strategy, "_enter", enter_and_press)
        assert search(checkpoint=path).status == "interrupted"
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert np.array_equal(search(checkpoint=path).weights, whole.weights)


@pytest.mark.slow
def test_a_scan_finds_one_ansatz_and_keeps_it_in_its_checkpoint(clock, tmp_path):
    def scan():
        options = {"qubits": 4, "max_seconds": 400, "checkpoint": tmp_path / "c"}
        return tm.scan(tm.models.ising, [1.5, 1.25, 1.1], **options)

    first = scan()
    assert time.time() <= 440
    for result, again in zip(first, scan()):
        assert result.ansatz == again.ansatz == first[0].ansatz and result.register_qubits <= 4
        assert 0 < again.error <= result.error < 1e-3


def test_the_search_of_a_scan_takes_a_quarter_of_its_iterations():
    lengths = []
    options = {"max_iterations": 3, "callback": lambda result: lengths.append(len(result.history))}
    tm.scan(tm.models.ising, [1.5, 1.25, 1.1], **options)
    assert lengths[:8] == [1, 2, 3, 4, 5, 1, 2, 3]


def test_an_argument_of_the_ansatz_is_sent_there():
    with pytest.raises(TypeError, match=r"'real'\. It belongs to the ansatz"):
        search(real=True)
    with pytest.raises(TypeError, match=r"'symmetry'\. It belongs to the ansatz"):
        tm.solve(ISING, tm.Ansatz(), symmetry="z2")


@pytest.mark.filterwarnings("error")  # It must not warn of a charge that it chose itself.
@pytest.mark.parametrize(
    ("model", "symmetry"),
    [(ISING, "Z2"), (tm.models.xxz(0.5), "u1"), (tm.models.heisenberg(), "su2")],
)
def test_a_search_keeps_to_a_symmetry(model, symmetry):
    result = search(model, qubits=6, symmetry=symmetry, max_iterations=60)
    check(result, 6)
    assert result.ansatz.symmetry == symmetry.lower() and 0 < result.error < 3e-2


@pytest.mark.slow
@pytest.mark.parametrize(("field", "charge"), [(1.5, 0), (-1.5, 1)])
def test_a_finite_search_finds_the_parity_of_the_ground_state(field, charge):
    chain = qml.spin.transverse_ising("chain", [5], h=field)
    exact = np.linalg.eigvalsh(qml.matrix(chain))[0] / 5
    result = search(chain, qubits=None, symmetry="z2")
    assert result.ansatz.charge == charge
    assert -1e-12 < result.energy_density - exact < 1e-2


@pytest.mark.slow
def test_prunings_that_lack_iterations_have_not_converged():
    chain = qml.spin.heisenberg("chain", [9])
    result = tm.solve(chain, symmetry="su2", noise=tm.Noise(1e-3), max_iterations=20)
    assert (result.status, result.limited_by) == ("max-iterations", "time")


@pytest.mark.parametrize("symmetry", [None, "su2"])
def test_singlets_widen_as_ordinary_gates_unless_the_symmetry_was_asked_for(symmetry):
    chain, singlets = tm.models.heisenberg(), tm.Ansatz("binary", 3, 2, 2, symmetry="su2")
    result = tm.solve(chain, singlets, max_iterations=5)
    best = Candidate(singlets, "opening", 0, 1.0, result=result)
    choices = space.Space(SearchSpec([chain], None, symmetry, 0, 1, Settings()))
    grown = list(grown_states("bonds", best, choices, 0))
    expected = [("su2", 4)] if symmetry else [("su2", 4), (None, 3)]
    assert [(state.ansatz.symmetry, max(state.ansatz.qubits)) for state in grown] == expected
    if not symmetry:  # The gates have been kicked a little.
        energy = tm.energy_density(chain, grown[-1].ansatz, grown[-1].weights)
        assert energy == pytest.approx(result.energy_density, abs=best.gain(2))


@pytest.mark.slow
def test_a_chain_with_the_narrowest_bonds_widens_before_it_races(caplog, monkeypatch):
    monkeypatch.setattr(space, "PERFECT", space.PERFECT._replace(opening_width=4))
    with caplog.at_level("INFO", "pennylane_tmera"):
        search(qubits=8, max_iterations=500)
    moves = [message.partition(" (")[0] for message in caplog.messages]
    assert "q=1" in caplog.messages[moves.index("opening")]
    assert "another ansatz" not in moves[: moves.index("bonds")]


def test_every_row_of_a_scan_says_what_limited_its_search():
    results = tm.scan(tm.models.ising, [0.5, 1.0, 1.5], qubits=4, max_iterations=5)
    assert [result.limited_by for result in results] == ["time"] * 3


def test_an_ansatz_that_cannot_be_planned_in_time_is_not_measured_for_its_width():
    torus = tm.FiniteModel(qml.spin.transverse_ising("square", [4, 4], boundary_condition=True))
    choices = space.Space(SearchSpec([torus], None, None, 0, 1, Settings()))
    smallest = choices.smallest()
    [options] = choices.openings(smallest, can_plan=lambda ansatz: False)
    assert not list(options) and choices.prices.width.cache_info().currsize == 0


def test_a_symmetry_that_the_model_breaks_is_refused():
    with pytest.raises(ValueError, match="model breaks"):
        search(symmetry="u1")


def test_a_scan_refuses_lattices_of_several_sizes():
    with pytest.raises(ValueError, match=r"size \(3,\), but the ansatz is for \(5,\).*on its own"):
        tm.scan(lambda n: qml.spin.transverse_ising("chain", [n]), [3, 5], max_iterations=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"qubits": 1}, "qubits must be at least 3"),
        ({"qubits": 4.5}, "qubits must be"),
        ({"ansatz": tm.Ansatz()}, "an ansatz is given"),
        ({"weights": np.eye(4)[None]}, "weights need the ansatz"),
        ({"device": "default.qubit"}, "device needs an ansatz"),
        ({"penalty": 0.1}, "penalty needs an ansatz"),
        ({"max_memory": 10}, "max_memory"),
    ],
)
def test_what_cannot_be_searched_is_refused(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        search(**options)
