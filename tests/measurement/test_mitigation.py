"""Mitigated energies against the noiseless ones, and their error bars against their scatter."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pennylane as qml
import pytest
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error
from reference import problem

import pennylane_tmera as tm
from pennylane_tmera._algebra import pauli_matrix, pauli_words
from pennylane_tmera.ansatz.ansatz import parametrisation_of
from pennylane_tmera.cli import main
from pennylane_tmera.measurement.experiment import Options
from pennylane_tmera.measurement.measure import prepare
from pennylane_tmera.problem.placement import energy_observable

ISING = tm.models.ising()
pytestmark = pytest.mark.filterwarnings("ignore:.*no QubitProperties")


def solved(**options):
    ansatz = tm.Ansatz("binary", layers=1, bond_qubits=1, steps=1, gates="xx", **options)
    result = tm.solve(ISING, ansatz, max_iterations=30)
    return (ISING, result.ansatz, result.weights), result.energy_density


@pytest.fixture(scope="module")
def plain():
    return solved()


@pytest.fixture(scope="module")
def symmetric():
    return solved(symmetry="z2")


def chip(gate_error=0.0, qubits=7):
    """A line on which each qubit misreads 0 and 1 at rates of its own."""
    line = GenericBackendV2(
        qubits, ["cz", "rz", "sx", "x"], coupling_map=CouplingMap.from_line(qubits), seed=0
    )
    noise = NoiseModel(["cz", "rz", "sx", "x"])
    noise.add_all_qubit_quantum_error(depolarizing_error(gate_error, 2), ["cz"])
    for qubit in range(qubits):
        up, down = 0.01 + 0.02 * (qubit % 3), 0.12 - 0.03 * (qubit % 4)
        noise.add_readout_error(ReadoutError([[1 - up, up], [down, 1 - down]]), [qubit])
    backend = AerSimulator(target=line.target, noise_model=noise, max_parallel_threads=1)
    return qml.device("tmera.qiskit", backend=backend, seed=0)


class Misreading(qml.devices.DefaultQubit):
    """A fast machine whose only fault is its readout."""

    def execute(self, circuits, execution_config=None):
        def run(tape):
            [exact] = qml.devices.DefaultQubit().execute([tape.copy(shots=None)])
            for axis, wire in enumerate(tape.measurements[0].wires):
                up, down = 0.05 + 0.05 * wire, 0.25
                exact = np.array([[1 - up, down], [up, 1 - down]]) @ exact.reshape(2**axis, 2, -1)
            shots = tape.shots.total_shots
            return self._rng.multinomial(shots, exact.ravel()) / shots if shots else exact.ravel()

        return tuple(map(run, circuits))


def test_readout_is_undone_exactly():
    state = problem("binary", 1, 1, 1, "can")
    measured = tm.measure(*state, Misreading(), shots=None, mitigation="Readout")
    exact = tm.energy_density(*state)
    assert abs(measured.value - exact) < 1e-12 and measured.stderr == 0
    assert abs(measured.raw.value - exact) > 0.01


def test_the_physical_qubits_are_calibrated(plain):
    state, exact = plain
    with qml.Tracker(device := chip()) as tracker:
        measured = tm.measure(*state, device, shots=40_000, mitigation="readout")
    assert (
        abs(measured.value - exact)
        < 3.5 * measured.stderr
        < 0.05
        < (measured.raw.value - exact) / 3
    )
    assert measured.shots == tracker.totals["shots"] == 40_000 > measured.raw.shots
    assert measured.circuits == tracker.totals["executions"]


@pytest.mark.slow
def test_extrapolation_on_a_chip(plain):
    state, exact = plain
    with ThreadPoolExecutor(1) as pool:
        options = {"mitigation": ("zne", "readout"), "reset": True, "executor": pool}
        measured = tm.measure(*state, chip(0.02), shots=100_000, **options)
    scales, values, _ = zip(*measured.scaled)
    assert scales == (1, 3, 5) and measured.mitigation == ("readout", "zne")
    assert measured.value == pytest.approx(np.polyfit(scales, values, 2)[-1])
    assert abs(measured.value - exact) < 3.5 * measured.stderr < 0.1 < values[0] - exact
    assert "raw" in repr(measured)
    curve = tm.plot.extrapolation(measured).lines[0].get_ydata()
    assert (curve[0], curve[-1]) == pytest.approx((measured.value, values[-1]))
    with pytest.raises(ValueError, match="mitigation='zne'"):
        tm.plot.extrapolation(measured.raw)


@pytest.mark.slow
def test_extrapolation_leaves_the_third_order():
    state = problem("modified-binary", 1, 1, 1, "unitary")

    def errors(rate):
        odds = np.full(16, rate / 16) + (1 - rate) * np.eye(16)[0]
        kraus = [np.sqrt(p) * pauli_matrix(word) for p, word in zip(odds, pauli_words(2))]
        pair = qml.BooleanFn(lambda op: len(op.wires) == 2)
        model = qml.NoiseModel({pair: lambda op, **_: qml.QubitChannel(kraus, op.wires)})
        device = qml.add_noise(qml.device("default.mixed", wires=4), model)
        measured = tm.measure(*state, device, shots=None, reset=False, mitigation="zne")
        return np.array([measured.raw.value, measured.value]) - tm.energy_density(*state)

    assert errors(2e-3) / errors(1e-3) == pytest.approx([2, 8], rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("gates", "native"), [("can", "ising"), ("can", "cnot"), ("cnot", "cnot"), ("unitary", "ising")]
)
def test_folding_scales_the_noise_of_the_cone_device(gates, native):
    state = problem("binary", 1, 1, 1, gates)
    noise = tm.Noise(two_qubit=2e-3, readout=0.03, native=native)
    device = qml.device("tmera.cone", noise=noise)
    measured = tm.measure(*state, device, shots=None, reset=True, mitigation=("readout", "zne"))
    assert measured.raw.value == pytest.approx(tm.energy_density(*state, noise=noise), abs=1e-10)
    for scale, value, _ in measured.scaled:
        louder = tm.Noise(two_qubit=1 - (1 - noise.two_qubit) ** scale, native=native)
        assert value == pytest.approx(tm.energy_density(*state, noise=louder), abs=1e-10)


@pytest.mark.parametrize("name", ["tmera.cone", "lightning.qubit"])
def test_other_devices_read_the_qubits_before_they_are_reset(symmetric, name):
    state, exact = symmetric
    measured = tm.measure(*state, name, shots=300, mitigation="symmetry", reset=True)
    assert measured.kept == pytest.approx(1) and abs(measured.value - exact) < 3.5 * measured.stderr


@pytest.mark.slow
@pytest.mark.parametrize("mitigation", ["readout", "readout,zne"])
def test_the_error_bar_holds_over_many_seeds(plain, mitigation):
    state, exact = plain
    device, options = Misreading(seed=0), {"mitigation": mitigation}
    experiment = prepared(state, device, 4000, **options)
    jobs = experiment.jobs(None)
    tapes = experiment.tapes(experiment.parametrisation.arrays(state[2]), jobs)
    odds = experiment.execute([tape.copy(shots=None) for tape in tapes])
    rng = np.random.default_rng(0)
    scores = []
    for _ in range(200):
        results = [rng.multinomial(job.shots, p) / job.shots for job, p in zip(jobs, odds)]
        measured = experiment.estimate(jobs, results)
        scores.append((measured.value - exact) / measured.stderr)
    assert abs(np.mean(scores)) < 3.5 / np.sqrt(200) and abs(np.std(scores) - 1) < 3 / np.sqrt(400)


def prepared(state, device, shots, **options):

    observable, parametrisation = energy_observable(*state[:2]), parametrisation_of(state[1])
    return prepare(
        observable, parametrisation, device, shots, Options(**options), np.random.default_rng(0)
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "symmetry", "options"),
    [
        (ISING, {"symmetry": "z2", "charge": 1, "size": 8, "homogeneous": False}, {"reset": True}),
        (ISING, {"symmetry": "z2"}, {"reset": True, "average": "auxiliary"}),
        (tm.models.heisenberg(), {"symmetry": "u1", "axis": "Y"}, {"reset": False}),
        (
            tm.Model(qml.Y(0) @ qml.Z(1) + qml.X(0)),
            {"symmetry": "z2", "axis": "X"},
            {"reset": True},
        ),
    ],
    ids=["odd", "auxiliary", "u1", "axis"],
)
def test_a_noiseless_machine_keeps_every_shot(model, symmetry, options):
    ansatz = tm.Ansatz("modified-binary", layers=2, bond_qubits=1, steps=1, gates="can", **symmetry)
    state = model, ansatz, ansatz.init(seed=1, scale=0.7)
    backend = AerSimulator(max_parallel_threads=1)
    device = qml.device("tmera.qiskit", backend=backend, seed=0)
    measured = tm.measure(*state, device, shots=3000, mitigation="symmetry", **options)
    assert measured.kept == pytest.approx(1) and measured.value == pytest.approx(measured.raw.value)
    assert abs(measured.value - tm.energy_density(*state)) < 3.5 * measured.stderr < 0.25


@pytest.mark.slow
def test_dropping_shots_gains_on_a_noisy_chip(symmetric):
    state, exact = symmetric
    alone = tm.measure(*state, chip(0.02), shots=20_000, mitigation="symmetry", reset=False)
    assert 0.6 < alone.kept < 0.85 and alone.value - exact < 0.7 * (alone.raw.value - exact)
    both = tm.measure(*state, chip(), shots=20_000, mitigation=("symmetry", "readout"), reset=True)
    assert both.reset and abs(both.value - exact) < 3.5 * both.stderr < 0.07


@pytest.mark.slow
def test_a_solve_follows_the_mitigated_gradient():
    ansatz = tm.Ansatz("binary", 1, 1, 1, real=True, disentanglers=False)
    weights, noise = ansatz.init(scale=1.0), tm.Noise(two_qubit=1e-3, readout=0.05)

    def step(device=None, **options):
        optimizer = tm.RiemannianLBFGSOptimizer()
        return tm.solve(ISING, ansatz, weights, 0, 1, optimizer, device, **options).weights

    device, options = qml.device("tmera.cone", noise=noise), {"average": "enumerate"}
    exact = step("tmera.cone", **options)
    assert abs(step(device, mitigation=("readout", "zne"), **options) - exact).max() < 1e-5
    assert abs(step(device, **options) - exact).max() > 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("mitigation", ["readout,zne", "readout,symmetry"])
def test_a_solve_counts_the_shots_of_mitigation(tmp_path, mitigation):
    (_, ansatz, weights), _ = solved(symmetry="z2", disentanglers=False)
    options = {"shots": 600, "average": "enumerate", "max_iterations": 0}
    options |= {"device": chip(), "checkpoint": tmp_path / "run.npz"}
    with qml.Tracker(options["device"]) as tracker:
        result = tm.solve(ISING, ansatz, weights, mitigation=mitigation, **options)
    assert result.shots == tracker.totals["shots"]
    assert result.circuits == tracker.totals["executions"]
    with pytest.raises(ValueError, match="checkpoint"):
        tm.solve(ISING, ansatz, weights, **options)
    with pytest.raises(ValueError, match="Pass device"):
        tm.scan(tm.models.ising, [1.0], ansatz, mitigation="zne")


@pytest.mark.slow
def test_a_solve_follows_the_gradient_of_the_kept_shots():
    ansatz = tm.Ansatz("binary", 1, 1, 1, gates="xx", symmetry="z2", disentanglers=False)
    weights, noise = ansatz.init(seed=0, scale=1.0), tm.Noise(readout=0.05)

    def step(device, **options):
        descent = qml.GradientDescentOptimizer(0.1)
        return tm.solve(ISING, ansatz, weights, 0, 1, descent, device, **options).weights - weights

    options = {"shots": 20_000, "average": "enumerate", "mitigation": ("symmetry", "readout")}
    actual, exact = step(qml.device("tmera.cone", noise=noise, seed=0), **options), step(None)
    assert np.linalg.norm(actual - exact) < 0.07 * np.linalg.norm(exact)


def test_the_command_line(plain, tmp_path, capsys):
    tm.solve(*plain[0], max_iterations=0).save(path := tmp_path / "state.npz")
    assert main(["measure", str(path), "--mitigation", "zne,readout", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (
        printed["mitigation"] == ["readout", "zne"] and printed["raw"]["shots"] < printed["shots"]
    )
    assert main(["export", str(path), "--dialect", "pytket"]) == 0
    assert capsys.readouterr().out.startswith("OPENQASM 2.0;")


def test_mitigation_refuses_by_name(plain, symmetric):
    for (state, _), options, message in (
        (plain, {"mitigation": "zen"}, "Did you mean 'zne'"),
        (plain, {"mitigation": "symmetry"}, "symmetry='z2'"),
        (symmetric, {"mitigation": "symmetry", "shots": None}, "Pass shots"),
        (plain, {"mitigation": "zne", "shots": 30}, r"at least \d+ shots"),
        (plain, {"mitigation": "readout", "shots": 30}, "shots must be at least 48"),
    ):
        with pytest.raises(ValueError, match=message):
            tm.measure(*state, "default.qubit", **options)
    with pytest.raises(TypeError, match="mitigation must be"):
        tm.measure(*plain[0], "default.qubit", mitigation=True)
