"""Jobs on a provider that fails: nothing is lost, and nothing is paid for twice."""

from unittest.mock import create_autospec

import numpy as np
import pennylane as qml
import pytest
import qiskit_ibm_runtime
from pennylane.exceptions import DeviceError
from qiskit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2, StatevectorSampler
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.api.exceptions import RequestsApiError
from qiskit_ibm_runtime.exceptions import IBMRuntimeError
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

from pennylane_tmera.devices.qiskit import jobs


class Service:
    """A sampler whose n-th submission, or n-th request for a result, does as it is told."""

    def __init__(self, submissions=None, results=None, status="RUNNING", change=lambda *job: job):
        self.submissions, self.results = submissions or {}, results or {}
        self.status, self.change = status, change
        self.accepted, self.attempts, self.fetches = [], 0, 0

    def run(self, pubs, *, shots):
        self.attempts += 1
        if self.attempts in self.submissions:
            raise self.submissions[self.attempts]
        self.accepted.append((sum(SamplerPub.coerce(pub).size for pub in pubs), shots))
        pubs, shots = self.change(pubs, shots)
        result = BackendSamplerV2(backend=AerSimulator()).run(pubs, shots=shots).result()
        return Ticket(self, f"job-{len(self.accepted)}", result)


class Ticket:
    def __init__(self, service, name, result):
        self._service, self._result = service, result
        self.job_id, self.status = lambda: name, lambda: service.status

    def result(self):
        self._service.fetches += 1
        if self._service.fetches in self._service.results:
            raise self._service.results[self._service.fetches]
        return self._result


@pytest.fixture(autouse=True)
def no_pause(monkeypatch):
    monkeypatch.setattr(jobs, "PAUSE", 0)


def run(device, shots=(10, 20, 30)):
    """Run a circuit for each number of shots, and check that each gets its own result."""
    tapes = [
        qml.tape.QuantumScript([qml.RX(k * np.pi, 0)], [qml.sample(wires=0)], shots=count)
        for k, count in enumerate(shots)
    ]
    for k, samples in enumerate(qml.execute(tapes, device)):
        assert samples.shape == (shots[k], 1) and (samples == k % 2).all()


def through(service, **options):
    return qml.device("tmera.qiskit", sampler=service, **options)


def wider():
    circuit = QuantumCircuit(2, 2)
    circuit.measure([0, 1], [0, 1])
    return circuit


def wrapped(cause):
    """An error as IBM's client raises it."""
    error = IBMRuntimeError("Failed to run program")
    error.__context__ = cause
    return error


@pytest.mark.parametrize(
    "error",
    [ConnectionError(), wrapped(ConnectionRefusedError()), wrapped(RequestsApiError("busy", 429))],
)
def test_a_refused_submission_is_tried_a_few_times(error):
    service = Service({1: error, 2: error})
    run(through(service))
    assert (service.attempts, len(service.accepted)) == (5, 3)
    service = Service(dict.fromkeys(range(9), error))
    with pytest.raises(DeviceError, match="could not be submitted"):
        run(through(service, retries=2))
    assert service.attempts == 3


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (TimeoutError(), "may be running"),
        (wrapped(ConnectionResetError()), "may be running"),
        (ValueError("too deep"), "could not be submitted .ValueError: too deep"),
    ],
)
def test_any_other_submission_is_not(error, message):
    service = Service({1: error})
    with pytest.raises(DeviceError, match=message):
        run(through(service))
    assert service.attempts == 1


def test_finished_jobs_outlive_a_failure():
    device = through(service := Service(results={3: RuntimeError("hardware")}, status="ERROR"))
    with qml.Tracker(device) as tracker:
        with pytest.raises(DeviceError, match=r"3 of 3 .* id job-3 .* job-1, job-2 are kept") as e:
            run(device)
        assert (e.value.finished, e.value.failed) == (["job-1", "job-2"], "job-3")
        run(device, (5,))
        run(device)
    assert [shots for _, shots in service.accepted] == [10, 20, 30, 5, 30]
    assert tracker.totals["shots"] == 95 and len(device.job_ids) == tracker.totals["jobs"] == 5
    run(device)  # What has been delivered once is measured afresh.
    assert len(service.accepted) == 8


@pytest.mark.parametrize("error", [RuntimeError("lost"), KeyboardInterrupt()])
def test_a_job_that_may_be_running_is_awaited_and_not_sent_again(error):
    device = through(service := Service(results={1: TimeoutError(), 3: error}))
    with pytest.raises((DeviceError, KeyboardInterrupt)):
        run(device)
    run(device)
    assert len(service.accepted) == 3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda pubs, shots: (pubs, 3), "expected 10 shots"),
        (lambda pubs, shots: (2 * pubs, shots), "1 circuits, got 2"),
        (lambda pubs, shots: ([wider()], shots), "of 1 bits, got the shape .10, 2"),
    ],
)
def test_a_wrong_result_is_noticed(change, message):
    with pytest.raises(DeviceError, match=f"job-1.*{message}"):
        run(through(Service(change=change)))


def test_jobs_keep_to_the_limits_on_executions_and_instructions(monkeypatch):
    assert jobs.MOST_EXECUTIONS == 10**7
    monkeypatch.setattr(jobs, "MOST_EXECUTIONS", 100)
    device = through(service := Service())
    with qml.Tracker(device) as tracker:
        run(device, (40, 40, 40, 250))
    assert sorted(service.accepted) == [(1, 40), (1, 50), (1, 100), (1, 100), (2, 40)]
    assert tracker.totals["shots"] == 370
    monkeypatch.setattr(jobs, "MOST_INSTRUCTIONS", 150)
    run(through(service := Service()), (1,) * 5)
    assert service.accepted == [(2, 1), (2, 1), (1, 1)]


@pytest.mark.slow
def test_a_sampler_gives_its_own_target():
    backend = GenericBackendV2(2, noise_info=False)
    assert through(BackendSamplerV2(backend=backend)).backend is backend
    assert not through(StatevectorSampler()).has_reset
    with pytest.raises(TypeError, match="SamplerV2"):
        through(backend)

    device = through(qiskit_ibm_runtime.SamplerV2(mode=FakeManilaV2()))
    tapes = [
        qml.tape.QuantumScript(ops, [qml.probs(wires=[0, 1])], shots=100)
        for ops in ([], [qml.X(0), qml.CNOT([0, 1])])
    ]
    zeros, ones = qml.execute(tapes, device)
    assert device.num_qubits == 5 and min(zeros[0], ones[3]) > 0.7


def test_an_ibm_backend_gets_a_sampler(monkeypatch):
    backend, local = create_autospec(qiskit_ibm_runtime.IBMBackend, instance=True), AerSimulator()
    backend.configure_mock(target=local.target, num_qubits=5, max_circuits=None)
    backend.configure_mock(options=local.options, configuration=local.configuration)
    service = Service()
    monkeypatch.setattr(qiskit_ibm_runtime, "SamplerV2", lambda mode: service)
    run(qml.device("tmera.qiskit", backend=backend))
    assert len(service.accepted) == 3 and not backend.run.called


def test_simulated_circuits_do_not_share_their_noise():
    ops = [qml.Hadamard(0), qml.CNOT([0, 1]), qml.ops.MidMeasure(0, reset=True), qml.CZ([0, 1])]
    tape = qml.tape.QuantumScript(ops, [qml.probs(wires=1)], shots=2200)
    device = qml.device("tmera.qiskit", seed=0)
    qml.execute([tape, tape], device)
    assert len(device.job_ids) == 2
