"""What IBM's own client raises and returns, and chips with parts that are out of order."""

import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pennylane as qml
import pytest
from cloud import Cloud
from pennylane.exceptions import DeviceError
from qiskit.circuit import Measure, Parameter
from qiskit.circuit.library import CZGate, RZGate, RZZGate, SXGate, XGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import InstructionProperties, Target
from qiskit_ibm_runtime import SamplerV2
from qiskit_ibm_runtime.api.exceptions import RequestsApiError
from qiskit_ibm_runtime.api.session import RetrySession
from qiskit_ibm_runtime.exceptions import IBMRuntimeError
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import pennylane_tmera as tm
from pennylane_tmera.devices.qiskit import jobs


class Answering(BaseHTTPRequestHandler):
    """Answers with the status that the path names, or hangs up if that is 0."""

    def do_POST(self):
        if status := int(self.path[1:]):
            self.send_response(status)
            self.end_headers()

    def log_message(self, *args):
        pass


@pytest.fixture(scope="module")
def client_error():
    """Return the error of IBM's HTTP session against a local server, as its service wraps it."""
    with HTTPServer(("127.0.0.1", 0), Answering) as server, socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()

        def error(status):
            port = closed.getsockname()[1] if status is None else server.server_port
            session = RetrySession(f"http://127.0.0.1:{port}", 1, 1, backoff_factor=0)
            session.trust_env = False
            with pytest.raises(RequestsApiError) as raised:
                session.post(f"/{status}")
            wrapped = IBMRuntimeError(f"Failed to run program: {raised.value}")
            wrapped.__context__ = raised.value
            return wrapped

        yield error
        server.shutdown()


def run(sampler, operations=(), shots=4, **options):
    device = qml.device("tmera.qiskit", sampler=sampler, seed=0, **options)
    wires = qml.wires.Wires.all_wires([op.wires for op in operations]) or [0]
    tape = qml.tape.QuantumScript(operations, [qml.sample(wires=wires)], shots=shots)
    return qml.execute([tape], device)[0]


def failing_once(owner, method, error):
    errors, original = [error], getattr(owner, method)

    def attempt(*args, **kwargs):
        if errors:
            raise errors.pop()
        return original(*args, **kwargs)

    setattr(owner, method, attempt)
    return owner


@pytest.mark.parametrize("status", [None, 429, 503])
def test_a_submission_that_was_turned_away_is_repeated(client_error, status, monkeypatch):
    monkeypatch.setattr(jobs, "PAUSE", 0)
    run(cloud := failing_once(Cloud(), "run", client_error(status)))
    assert len(cloud.jobs) == 1


@pytest.mark.parametrize("status", [0, 400, 500, 504])
def test_one_that_may_have_arrived_or_is_wrong_is_not(client_error, status):
    with pytest.raises(
        DeviceError, match="not be submitted" if status == 400 else "may be running"
    ):
        run(cloud := failing_once(Cloud(), "run", client_error(status)))
    assert not cloud.jobs


@pytest.mark.parametrize("status", [None, 0, 503, 504])
def test_a_result_is_asked_for_again(client_error, status, monkeypatch):
    class Unsteady(Cloud):
        def run(self, pubs, *, shots):
            return failing_once(super().run(pubs, shots=shots), "result", client_error(status))

    monkeypatch.setattr(jobs, "PAUSE", 0)
    run(cloud := Unsteady())
    assert len(cloud.jobs) == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("twirling", "executed"),
    [
        ({"enable_gates": True}, 128),
        ({"enable_measure": True, "num_randomizations": 3}, 102),
        ({"enable_gates": True, "shots_per_randomization": 7}, 105),
        ({"enable_measure": True, "num_randomizations": 3, "shots_per_randomization": 20}, 120),
    ],
)
def test_twirled_shots_are_used_and_counted(twirling, executed):
    sampler = SamplerV2(mode=FakeManilaV2(), options={"twirling": twirling})
    device = qml.device("tmera.qiskit", sampler=sampler, seed=0)
    ops = [qml.X(0), qml.CNOT([0, 1])]
    with qml.Tracker(device) as tracker:
        [bits] = qml.execute([qml.tape.QuantumScript(ops, [qml.sample()], shots=100)], device)
    assert bits.shape == (100, 2) and bits.mean() > 0.8
    assert tracker.totals["shots"] == executed


def line(**changes):
    """Return five qubits in a row, the first the best. A change of ``None`` removes an entry."""
    target, qubits = Target(num_qubits=5), [(q,) for q in range(5)]
    pairs = [(q, q + 1) for q in range(4)]
    gates = [(RZGate(Parameter("a")), qubits, 0), (SXGate(), qubits, 2e-4), (XGate(), qubits, 2e-4)]
    gates += [(Measure(), qubits, 0.01), (CZGate(), pairs, 2e-3)]
    gates += [(RZZGate(Parameter("b")), pairs, 2e-3)] * ("rzz" in changes)
    for gate, places, error in gates:
        errors = {on: error * (1 + on[0] / 2) for on in places} | changes.get(gate.name, {})
        errors |= {on[::-1]: value for on, value in errors.items()}
        entries = {on: InstructionProperties(error=e) for on, e in errors.items() if e is not None}
        target.add_instruction(gate, entries)
    return type("Line", (GenericBackendV2,), {"target": target})(5, noise_info=False)


PAIR = [qml.RY(0.3, 0), qml.IsingZZ(0.4, [0, 1]), qml.RY(0.2, 1), qml.CZ([0, 1])]


@pytest.mark.parametrize("operations", [PAIR, PAIR[:1], [*PAIR, qml.RY(0.1, 2)]])
@pytest.mark.parametrize(
    "changes",
    [{"measure": {(0,): None}}, {"measure": {(0,): 1}}, {"sx": {(0,): None}}, {"sx": {(0,): 1}}],
)
def test_a_faulty_qubit_is_never_used(changes, operations):
    run(cloud := Cloud(), operations, backend=line(**changes))
    assert cloud.sent and all(0 not in qubits for _, qubits in cloud.sent)


@pytest.mark.parametrize("fault", [1, None])
@pytest.mark.parametrize("gate", ["cz", "rzz"])
def test_a_faulty_gate_is_replaced_by_the_other_one_on_its_coupler(gate, fault):
    chain = [op.map_wires({0: k, 1: k + 1}) for k in range(4) for op in PAIR]
    run(cloud := Cloud(), chain, backend=line(**{"rzz": {}, gate: {(1, 2): fault}}))
    between = {name for name, qubits in cloud.sent if set(qubits) == {1, 2}}
    assert between == {"cz", "rzz"} - {gate}


def test_a_circuit_that_needs_a_faulty_part_is_refused():
    chain = [qml.CZ([k, k + 1]) for k in range(3)]
    with pytest.raises(DeviceError, match="needs 4 connected qubits"):
        run(Cloud(), chain, backend=line(cz={(1, 2): 1}))


def test_the_rates_of_a_few_qubits_are_those_of_the_ones_that_are_used():
    backend = line(cz={(0, 1): 0.05})
    run(cloud := Cloud(), PAIR, backend=backend)
    assert {qubits for name, qubits in cloud.sent if name == "measure"} == {(1,), (2,)}
    noise = tm.Noise.from_backend(backend, qubits=2)
    assert np.allclose([noise.two_qubit, noise.readout], [4 / 3 * 3e-3, 0.0175])
    assert noise == tm.Noise.from_backend(backend, qubits=[2, 1])
    assert tm.Noise.from_backend(backend).readout == pytest.approx(0.02)


@pytest.mark.parametrize(
    ("qubits", "message"),
    [
        (1, "at least 2"),
        (5, "at most 4"),
        ([0, 1], r"\[0\] are not"),
        ([1, 3], "No working coupler"),
    ],
)
def test_qubits_that_the_chip_lacks_are_refused(qubits, message):
    with pytest.raises(ValueError, match=message):
        tm.Noise.from_backend(line(sx={(0,): 1}), qubits=qubits)


def test_made_up_errors_are_warned_of():
    with pytest.warns(UserWarning, match="errors of rzz"):
        tm.Noise.from_backend(line(rzz={(q, q + 1): 0.6 for q in range(4)}))
