"""Jobs that outlive the process, and jobs under an executor."""

import subprocess
import sys
from concurrent.futures import Executor, Future

import numpy as np
import pennylane as qml
import pytest
from cloud import TOKEN, Cloud, Crash
from pennylane.exceptions import DeviceError
from qiskit.providers.fake_provider import GenericBackendV2

import pennylane_tmera as tm
from pennylane_tmera.measurement.seeds import seeded

ISING = tm.models.ising()
SMALL = tm.Ansatz("binary", layers=1, bond_qubits=1, steps=1, gates="xx")
DEEP = tm.Ansatz("binary", layers=5, bond_qubits=1, steps=1, gates="xx")


def device(cloud, journal, **options):
    return qml.device("tmera.qiskit", sampler=cloud, journal=journal, **options)


def samples(on, shots=(50, 60, 70), angle=1.0):
    """Run one batch, with a job for each number of shots."""
    ops = [qml.RY(angle, 0), qml.RY(angle, 1)]
    tapes = [qml.tape.QuantumScript(ops, [qml.sample(wires=[0, 1])], shots=n) for n in shots]
    return np.concatenate(qml.execute(tapes, on))


@pytest.mark.parametrize("crash", [1, 2, 3])
def test_after_a_crash_only_what_is_missing_is_sent(tmp_path, crash):
    cloud = Cloud(crash)
    with pytest.raises(Crash):
        samples(device(cloud, tmp_path))
    resumed = device(cloud, tmp_path)
    assert np.array_equal(samples(resumed), samples(device(Cloud(), None)))
    assert (cloud.shots, cloud.fetches) == (180, 4)
    assert resumed.job_ids == ["job-1", "job-2", "job-3"]


def test_a_circuit_that_is_measured_twice_gets_two_sets_of_shots(tmp_path):
    first = device(cloud := Cloud(), tmp_path)
    runs = [samples(first, (50, 50)) for _ in range(2)]
    assert not np.array_equal(*runs) and not np.array_equal(runs[0][:50], runs[0][50:])
    second = device(cloud, tmp_path)
    assert np.array_equal([samples(second, (50, 50)) for _ in range(2)], runs)
    assert cloud.shots == 200
    samples(second, (50, 50))
    samples(device(cloud, tmp_path), (50, 50), angle=1.001)
    assert cloud.shots == 400


def test_a_seeded_simulator_does_not_repeat_the_shots_of_the_journal(tmp_path):
    first = samples(device(None, tmp_path, seed=0), (200,))
    again = device(None, tmp_path, seed=0)
    assert np.array_equal(samples(again, (200,)), first)
    fresh = samples(again, (200,))
    assert not np.array_equal(fresh.sum(axis=0), first.sum(axis=0))


def test_each_evaluation_of_a_solve_has_jobs_of_its_own(tmp_path):
    def evaluate(on, number):
        with seeded(on, 0, number):
            return samples(on, (50,))

    first = device(cloud := Cloud(), tmp_path)
    runs = [evaluate(first, number) for number in (1, 2)]
    assert np.array_equal(evaluate(device(cloud, tmp_path), 2), runs[1]) and cloud.shots == 100


@pytest.mark.parametrize("crash", [None, 2])
def test_a_job_that_failed_is_sent_again(tmp_path, crash):
    cloud = Cloud(crash, failing=2)
    with pytest.raises((DeviceError, Crash)):
        samples(device(cloud, tmp_path))
    samples(device(cloud, tmp_path))
    assert cloud.shots == 180 + 60
    assert not any(TOKEN.encode() in path.read_bytes() for path in tmp_path.iterdir())


def test_a_job_that_the_service_does_not_know_is_not_sent_in_silence(tmp_path):
    with pytest.raises(Crash):
        samples(device(Cloud(crash=1), tmp_path))
    resumed, [entry] = device(other := Cloud(), tmp_path), tmp_path.glob("*.job.json")
    with pytest.raises(DeviceError, match=f"by its id job-1.*delete .*{entry.name}"):
        samples(resumed)
    assert not other.jobs
    entry.unlink()
    samples(resumed)
    assert other.shots == 180


def test_a_provider_that_cannot_fetch_gets_the_job_again_with_a_warning(tmp_path):
    cloud = Cloud(crash=2)
    cloud._service = None
    with pytest.raises(Crash):
        samples(device(cloud, tmp_path))
    with pytest.warns(UserWarning, match="job-2.*sent again"):
        samples(device(cloud, tmp_path))
    assert cloud.shots == 180 + 60


def test_damaged_shots_are_fetched_again_and_a_damaged_id_is_named(tmp_path):
    first = samples(device(cloud := Cloud(), tmp_path))
    for length, path in zip((0, 3, 100), tmp_path.glob("*.npz")):
        path.write_bytes(path.read_bytes()[:length])
    assert np.array_equal(samples(device(cloud, tmp_path)), first) and cloud.shots == 180
    (entry := next(tmp_path.glob("*.job.json"))).write_text("[")
    with pytest.raises(DeviceError, match=f"{entry.name} is damaged"):
        samples(device(cloud, tmp_path))
    assert cloud.shots == 180


def test_a_journal_that_cannot_be_written_is_refused_at_once(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(OSError, match="journal must be a folder"):
        device(Cloud(), tmp_path / "file")
    with pytest.raises(TypeError, match="journal must be the path"):
        device(Cloud(), True)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Qubit . is misread")
def test_a_new_calibration_of_the_chip_does_not_change_the_jobs(tmp_path):
    def measure(cloud, journal, calibration):
        ring = [[k, (k + step) % 8] for k in range(8) for step in (1, -1)]
        backend = GenericBackendV2(8, coupling_map=ring, seed=calibration)
        on = device(cloud, journal, backend=backend)
        return tm.measure(ISING, SMALL, SMALL.init(), on, 2000, mitigation="readout")

    first = measure(cloud := Cloud(), tmp_path, 0)
    assert measure(cloud, tmp_path, 1) == first and cloud.shots == 2000
    measure(elsewhere := Cloud(), None, 1)
    assert elsewhere.sent != cloud.sent


@pytest.mark.slow
def test_another_process_finds_the_results(tmp_path):
    program = f"""
import pennylane as qml, pennylane_tmera as tm
ansatz = tm.Ansatz("binary", layers=1, bond_qubits=1)
device = qml.device("tmera.qiskit", journal={str(tmp_path)!r})
print(tm.measure(tm.models.ising(), ansatz, ansatz.init(), device).value, *device.job_ids)
"""
    value, *ids = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    ansatz, on = tm.Ansatz("binary", layers=1, bond_qubits=1), device(None, tmp_path)
    with qml.Tracker(on) as tracker:
        assert tm.measure(ISING, ansatz, ansatz.init(), on).value == float(value)
    assert on.job_ids == ids and "jobs" not in tracker.totals


class FirstTaskFails(Executor):
    """Leaves every other task waiting."""

    def __init__(self):
        self.futures = []

    def submit(self, *task):
        self.futures.append(Future())
        if len(self.futures) == 1:
            self.futures[0].set_exception(DeviceError("broken"))
        return self.futures[-1]


@pytest.mark.slow
def test_after_a_failure_an_executor_starts_no_further_task():
    pool = FirstTaskFails()
    with pytest.raises(DeviceError, match="broken"):
        tm.measure(ISING, DEEP, DEEP.init(), "tmera.cone", executor=pool)
    assert pool.futures[1:] and all(future.cancelled() for future in pool.futures[1:])


@pytest.mark.slow
def test_with_an_executor_jobs_are_listed_and_paid_for_once():
    on, pool = device(cloud := Cloud(failing=2), None), FirstTaskFails()
    with pytest.raises(DeviceError, match="job-2"):
        tm.measure(ISING, SMALL, SMALL.init(), on, 1001, executor=pool)
    assert len(cloud.jobs) == 2
    tm.measure(ISING, SMALL, SMALL.init(), on, 1001, executor=pool)
    lost = sum(pub.size * pub.shots for pub in cloud.jobs["job-2"].pubs)
    assert cloud.shots == 1001 + lost and on.job_ids == list(cloud.jobs)


@pytest.mark.slow
@pytest.mark.parametrize("checkpoint", [False, True])
def test_a_solve_that_crashed_pays_for_no_shot_twice(tmp_path, checkpoint):
    def solve(cloud, folder):
        ansatz = tm.Ansatz("binary", 1, 1, 1, "xx", symmetry="z2")
        on, file = device(cloud, folder), folder / "state.npz" if checkpoint else None
        options = {"shots": 400, "max_iterations": 2, "checkpoint": file, "progress": False}
        return tm.solve(ISING, ansatz, device=on, **options).energy_density

    undisturbed = solve(reference := Cloud(), tmp_path / "first")
    with pytest.raises(Crash):
        solve(cloud := Cloud(crash=2 * reference.fetches // 3), tmp_path / "second")
    assert solve(cloud, tmp_path / "second") == undisturbed and cloud.shots == reference.shots
