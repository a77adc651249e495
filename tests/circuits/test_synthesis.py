import pennylane as qml
import pytest
from hypothesis import given
from reference import hard_gates, hermitian
from scipy.linalg import expm

from pennylane_tmera.circuits.counts import synthesised_gates
from pennylane_tmera.circuits.gates import MatrixGate


def synthesised(matrix):
    wires = range(len(matrix).bit_length() - 1)
    ops = MatrixGate(matrix, wires).decomposition()
    return qml.matrix(qml.tape.QuantumScript(ops), wire_order=wires), sum(
        len(op.wires) == 2 for op in ops
    )


@pytest.mark.slow
@given(hard_gates())
def test_synthesis_keeps_a_gate_and_its_phase(gate):
    assert abs(synthesised(gate)[0] - gate).max() < 1e-11


@pytest.mark.parametrize("qubits", [1, 3, 4])
@pytest.mark.parametrize("scale", [0, 1e-7, 1])
def test_synthesis_of_other_sizes(qubits, scale):
    gate = expm(1j * scale * hermitian(2**qubits))
    matrix, entangling = synthesised(gate)
    assert abs(matrix - gate).max() < 1e-11
    # The identity's Ising rotations are by 0 and left out, so only its CNOTs remain.
    assert entangling == (synthesised_gates(qubits) if scale else {1: 0, 3: 12, 4: 72}[qubits])


def test_a_real_gate_takes_two_cnots():
    gate = expm(hermitian(4).imag)
    matrix, entangling = synthesised(gate)
    assert abs(matrix - gate).max() < 1e-12
    assert entangling == 2
