"""Circuits that are fitted to a state, against statevectors and against Qiskit's count."""

import itertools
from concurrent.futures import ThreadPoolExecutor
from functools import cache, reduce
from pathlib import Path

import numpy as np
import pennylane as qml
import pytest
import scipy.sparse.linalg
from qiskit import qasm2
from qiskit.quantum_info import Statevector
from reference import statevector

import pennylane_tmera as tm
from pennylane_tmera.ansatz.ansatz import parametrisation_of
from pennylane_tmera.solver.objectives.infidelity import Infidelity
from pennylane_tmera.states.gate_list import gate_list
from pennylane_tmera.states.overlap import plan_overlap
from pennylane_tmera.states.reading import read_state

slow = pytest.mark.slow


@cache
def ground_state(name, sites):
    operator = {"ising": qml.spin.transverse_ising, "heisenberg": qml.spin.heisenberg}[name]
    matrix = operator("chain", [sites]).sparse_matrix(wire_order=range(sites)).real
    start = np.random.default_rng(0).normal(size=2**sites)
    return scipy.sparse.linalg.eigsh(matrix, 1, which="SA", v0=start)[1][:, 0]


def random_mps(sites, bond, seed=0):
    rng, bonds = np.random.default_rng(seed), [1, *[bond] * (sites - 1), 1]
    return [rng.normal(size=(a, 2, b, 2)) @ [1, 1j] for a, b in itertools.pairwise(bonds)]


def dense(mps):
    vector = reduce(lambda left, tensor: np.tensordot(left, tensor, 1), mps).ravel()
    return vector / np.linalg.norm(vector)


def assert_exported_as_stated(result, vector, max_cnots):
    circuit = qasm2.loads(
        tm.to_openqasm(result.weights, result.ansatz, coupling=result.coupling, dialect="pytket")
    )
    pairs = [[circuit.find_bit(q).index for q in op.qubits] for op in circuit if op.name == "cx"]
    assert len(pairs) == result.cnots <= max_cnots
    assert circuit.depth(lambda op: op.name == "cx") == result.depth
    assert result.coupling == "all" or all(abs(a - b) == 1 for a, b in pairs)
    prepared = Statevector(circuit).reverse_qargs().data
    assert abs(np.vdot(vector, prepared)) ** 2 == pytest.approx(result.fidelity, abs=1e-10)


@pytest.mark.parametrize(
    "ansatz",
    [
        tm.Ansatz("binary", 2, 1, size=6, periodic=False, homogeneous=False),
        tm.Ansatz("binary", 1, 1, size=6, real=True),
        tm.Ansatz("ternary", 1, 1, 1, "cnot", size=6),
        tm.Ansatz("binary", 2, 2, 1, "full", size=6, periodic=False),
        tm.Ansatz("binary", 2, 1, size=6, symmetry="z2", axis="Y", real=True, periodic=False),
        tm.Ansatz("binary", 2, 2, 1, size=6, symmetry="su2", periodic=False, homogeneous=False),
    ],
    ids=["complex", "real and shared", "angles", "full", "z2", "su2"],
)
def test_the_cost_and_its_gradient(ansatz):
    mps, parametrisation = random_mps(6, 3), parametrisation_of(ansatz)
    target, weights = read_state(mps), ansatz.init(seed=1, scale=1.0)
    cost = Infidelity(ansatz, target, plan_overlap(gate_list(ansatz), target))
    point = parametrisation.arrays(weights)
    sample, manifold = cost(point), parametrisation.manifold(point)
    overlap = np.vdot(dense(mps), statevector(ansatz, weights, 6))
    assert sample.value == pytest.approx(-np.log(abs(overlap) ** 2) / 6, rel=1e-11)
    other = cost(parametrisation.arrays(ansatz.init(seed=2, scale=1.0))).gradient
    step = 1e-6 * other / np.linalg.norm(other)
    ahead, behind = (cost.value(manifold.retract(point, sign * step)) for sign in (1, -1))
    assert ahead - behind == pytest.approx(2 * sample.gradient @ step, rel=1e-5)


@slow
def test_a_start_whose_overlap_is_below_any_float():
    """Each site has an amplitude of 0.01 at the start, so the overlap is 1e-400."""
    state = [np.array([0.01, np.sqrt(1 - 0.01**2)]).reshape(1, 2, 1)] * 200
    ansatz = tm.Ansatz("binary", 1, 1, size=200, periodic=False, homogeneous=False, real=True)
    result = tm.prepare(state, ansatz, ansatz.init(scale=0), max_iterations=60)
    assert result.fidelity > 1 - 1e-8


@slow
@pytest.mark.parametrize(
    ("name", "sites", "max_cnots", "coupling", "least", "symmetry"),
    [
        ("ising", 16, 61, "all", 0.998, "z2"),
        ("heisenberg", 10, 71, "line", 0.99, "su2"),
    ],
)
def test_ground_states(name, sites, max_cnots, coupling, least, symmetry):
    vector = ground_state(name, sites)
    result = tm.prepare(vector, max_cnots=max_cnots, coupling=coupling, max_iterations=60)
    assert result.fidelity > least
    assert result.ansatz.symmetry == symmetry
    assert_exported_as_stated(result, vector, max_cnots)
    assert tm.fidelity(vector, result.ansatz, result.weights) == pytest.approx(result.fidelity)
    cnots, fidelities = zip(*result.stages)
    assert cnots[0] == 0 and all(np.diff(cnots) > 0) and all(np.diff(fidelities) > 0)


@slow
@pytest.mark.parametrize(("sites", "max_cnots"), [(2, 0), (3, 1), (5, 2), (5, 3), (6, 7), (7, 23)])
def test_no_budget_is_exceeded_by_a_complex_state(sites, max_cnots):
    mps = random_mps(sites, 4)
    result = tm.prepare(mps, max_cnots=max_cnots, coupling="line", max_iterations=20)
    assert_exported_as_stated(result, dense(mps), max_cnots)
    assert result.cnots >= max_cnots - 2
    assert result.limited_by == "cnots"


def w_state(sites):
    return np.array([float(k.bit_count() == 1) for k in range(2**sites)])


@slow
@pytest.mark.parametrize(
    ("vector", "best"),
    [
        (w_state(5), (4 / 5) ** 4),
        (np.eye(32)[0] + np.eye(32)[31], 1 / 2),
        (reduce(np.kron, [[1, 1j]] * 4).real, 1 / 2),
    ],
    ids=["W", "GHZ", "real cat of complex products"],
)
def test_no_cnots_give_the_best_product_state(vector, best):
    result = tm.prepare(vector, max_cnots=0)
    assert (result.cnots, result.fidelity) == (0, pytest.approx(best, abs=1e-6))


@slow
def test_a_simple_state_gets_only_the_gates_that_it_needs():
    bell_in_the_middle = reduce(np.kron, [[1, 2j], [1, 0], [0, 1], [1, 0, 0, 1j], [3, 1]])
    for max_cnots in 1, 500:
        result = tm.prepare(bell_in_the_middle, max_cnots=max_cnots)
        assert (result.cnots, result.fidelity, result.limited_by) == (1, pytest.approx(1), None)


@slow
def test_any_mps_of_bond_dimension_2_takes_two_cnots_a_site():
    result = tm.prepare(random_mps(30, 2), max_cnots=57, coupling="line", max_iterations=5)
    assert result.fidelity == pytest.approx(1, abs=1e-9)


@slow
def test_without_a_budget_gates_are_added_up_to_three_nines():
    result = tm.prepare(ground_state("ising", 6), max_iterations=50)
    assert result.fidelity >= 0.999 > result.stages[-2].fidelity


@slow
def test_the_result_is_an_ordinary_state(tmp_path):
    vector = ground_state("heisenberg", 6)
    result = tm.prepare(vector, max_cnots=15, coupling="line", max_iterations=30)
    result.save(tmp_path / "state.npz")
    loaded = tm.load(tmp_path / "state.npz")
    assert (repr(loaded), loaded.ansatz, loaded.stages) == (
        repr(result),
        result.ansatz,
        result.stages,
    )
    ansatz, weights = loaded.ansatz, loaded.weights
    prepared, operator = statevector(ansatz, weights, 6), qml.spin.heisenberg("chain", [6])
    energy = np.vdot(prepared, qml.matrix(operator, range(6)) @ prepared).real / 6
    assert tm.energy_density(operator, ansatz, weights) == pytest.approx(energy)
    assert tm.solve(operator, ansatz, weights, max_iterations=5).energy_density < energy
    assert tm.prepare(vector, ansatz, weights).fidelity >= result.fidelity - 1e-12
    with pytest.raises(ValueError, match="must stay"):
        ansatz.grow(weights, layers=4)


@slow
@pytest.mark.parametrize("stop", [3, 150])
def test_a_checkpoint_goes_on_to_the_same_circuit(tmp_path, stop):
    mps, calls = random_mps(5, 3), itertools.count(1)
    options = {"max_cnots": 9, "max_iterations": 70}
    whole = tm.prepare(mps, **options)
    options["checkpoint"] = tmp_path / "fit.npz"
    first = tm.prepare(mps, callback=lambda _: next(calls) == stop, **options)
    assert first.status == "interrupted"
    assert tm.load(options["checkpoint"]).fidelity == pytest.approx(first.fidelity)
    for _ in range(2):
        resumed = tm.prepare(mps, **options)
        assert resumed.ansatz == whole.ansatz
        np.testing.assert_allclose(resumed.weights, whole.weights, atol=1e-9)
    with pytest.raises(ValueError, match="not a checkpoint of this problem"):
        tm.prepare(random_mps(5, 3, seed=1), **options)


@slow
def test_an_executor_gives_the_same_circuit():
    mps, options = random_mps(5, 3), {"max_cnots": 5, "max_iterations": 10}
    with ThreadPoolExecutor(2) as pool:
        parallel = tm.prepare(mps, executor=pool, **options)
    np.testing.assert_allclose(parallel.weights, tm.prepare(mps, **options).weights, atol=1e-9)
    assert len(parallel.history) <= 10


def test_no_time_gives_a_product_state_and_says_so():
    mps = random_mps(6, 3)
    result = tm.prepare(mps, max_cnots=50, max_seconds=1e-6)
    assert (result.status, result.limited_by, result.cnots) == ("time-budget", "time", 0)
    assert_exported_as_stated(result, dense(mps), 0)


RING = tm.Ansatz("binary", 2, 1, size=4)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"max_cnots": -1}, ValueError, "max_cnots must be"),
        ({"max_cnots": 2.5}, TypeError, "max_cnots must be"),
        ({"coupling": "ring"}, ValueError, "coupling must be"),
        ({"state": [1, np.nan, 0, 0]}, ValueError, "NaN"),
        ({"state": [1, 0]}, ValueError, "at least 2 qubits"),
        ({"weights": RING.init()}, ValueError, "weights need the ansatz"),
        ({"ansatz": tm.Ansatz("binary", 2, 1)}, ValueError, "finite lattice"),
        ({"ansatz": tm.Ansatz("binary", 1, 1, size=6)}, ValueError, "the 6 qubits"),
        ({"ansatz": RING, "max_cnots": 3}, ValueError, "max_cnots must be at least"),
        ({"ansatz": RING, "max_memory": 10}, ValueError, "raise max_memory"),
        ({"max_memory": 10}, ValueError, "max_memory"),
        ({"ansatz": tm.Ansatz("binary", 2, 1, size=4, symmetry="z2")}, ValueError, "orthogonal"),
    ],
)
def test_refusals(arguments, error, message):
    with pytest.raises(error, match=message):
        tm.prepare(**{"state": w_state(4)} | arguments)


def test_a_saved_file_opens():
    loaded = tm.load(Path(__file__).parents[1] / "data" / "format-3-preparation.npz")
    assert_exported_as_stated(loaded, dense([np.array([1, 2, 3j, 4, 0, 1, 0, 2])]), 3)
