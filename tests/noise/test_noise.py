import pickle

import pytest
from qiskit.circuit import Measure, Parameter, Reset
from qiskit.circuit.library import CZGate, RZGate, RZZGate, SXGate
from qiskit.transpiler import InstructionProperties, Target
from qiskit_aer import AerSimulator

import pennylane_tmera as tm


def test_rates_are_checked_and_printed():
    noise = tm.Noise(2e-3, readout=1, native="CNOT")
    assert eval(f"tm.{noise}") == noise == pickle.loads(pickle.dumps(noise))
    for bad in ({"two_qubit": 1.1}, {"reset": -1e-9}, {"readout": float("nan")}, {"native": "cz"}):
        with pytest.raises(ValueError, match=next(iter(bad))):
            tm.Noise(**bad)


def target(*extra):
    backend_target = Target(num_qubits=5)
    pairs = [(k, k + 1) for k in range(4)]
    for gate, errors in [
        (CZGate(), dict(zip(pairs, [3e-3, 6e-3, 9e-3, 1.0]))),
        (SXGate(), {(0,): 1e-4, (1,): 2e-4, (2,): 9e-4}),
        (RZGate(Parameter("a")), {(k,): 0.0 for k in range(5)}),
        (Measure(), {(0,): 0.01, (1,): 0.03, (2,): 0.2}),
        (Reset(), {(0,): None}),
        *extra,
    ]:
        backend_target.add_instruction(
            gate, {q: InstructionProperties(error=e) for q, e in errors.items()}
        )
    return backend_target


def test_a_calibration_gives_its_medians_as_probabilities_of_depolarising():
    noise = tm.Noise.from_backend(target())
    assert (noise.two_qubit, noise.readout, noise.reset) == pytest.approx((8e-3, 0.03, 0))
    assert noise.one_qubit == pytest.approx(4 * 4e-4, rel=1e-3) and noise.native == "cnot"
    noise = tm.Noise.from_backend(target((RZZGate(Parameter("b")), {(0, 1): 1.5e-3})))
    assert noise.two_qubit == pytest.approx(2e-3) and noise.native == "ising"


def test_a_backend_without_a_calibration_is_refused():
    with pytest.raises(ValueError, match="reports no errors"):
        tm.Noise.from_backend(AerSimulator())
    with pytest.raises(TypeError, match="BackendV2"):
        tm.Noise.from_backend("torino")
