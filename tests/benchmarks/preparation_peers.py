"""Qiskit's two tools for preparing an MPS, within a budget of CNOTs on a line.

    python preparation_peers.py METHOD STATE.npz CNOTS SECONDS

This prints the CNOTs, the fidelity and the seconds. Those include JAX's compilation for AQC-Tensor,
which gets SECONDS after that. It needs ``mps-to-circuit`` and
``qiskit-addon-aqc-tensor[quimb-jax]``, which want another quimb than PennyLane allows, so it
imports nothing of this project and can run in an environment of its own.
"""

import itertools
import json
import sys
import time
from functools import partial

import numpy as np
import quimb.tensor as qtn
from qiskit import QuantumCircuit, transpile
from qiskit_quimb import quimb_gates


def as_quimb(tensors):
    return qtn.MatrixProductState([tensors[0][0], *tensors[1:-1], tensors[-1][..., 0]], shape="lpr")


def in_cnots(circuit):
    return transpile(circuit, basis_gates=["u", "cx"], optimization_level=3, seed_transpiler=0)


def fidelity(tensors, circuit):
    simulator = qtn.CircuitMPS(circuit.num_qubits, max_bond=128)
    simulator.apply_gates(quimb_gates(in_cnots(circuit)))
    return abs(as_quimb(tensors).H @ simulator.psi) ** 2


def sequential(tensors, max_cnots, seconds):
    """Return mps-to-circuit's circuit with the most layers that the budget allows."""
    from mps_to_circuit import mps_to_circuit

    arrays = [tensors[0][0], *tensors[1:-1], tensors[-1][..., 0]]
    history = {"circuits": []}
    most = max_cnots // (2 * (len(tensors) - 1))
    # Its defaults cut off 1e-3 at each gate, and yet let the bonds grow without a bound.
    options = {"cutoff": 1e-8, "compress": True, "chi_max": 64, "history": history}
    mps_to_circuit(arrays, method="approximate", shape="lpr", num_layers=most, **options)
    counted = [(in_cnots(circuit).count_ops()["cx"], circuit) for circuit in history["circuits"]]
    return [(cnots, circuit) for cnots, circuit in counted if cnots <= max_cnots][-1]


def aqc(tensors, max_cnots, seconds):
    """Return AQC-Tensor's brick wall, fitted from the best product of pairs by L-BFGS.

    A gate of the first row acts on |00⟩, and counts as the one CNOT that it needs.
    """
    from qiskit_addon_aqc_tensor import generate_ansatz_from_circuit
    from qiskit_addon_aqc_tensor.objective import MaximizeStateFidelity
    from qiskit_addon_aqc_tensor.simulation.quimb import QuimbSimulator
    from scipy.optimize import minimize

    qubits = len(tensors)
    start, cnots, rng = QuantumCircuit(qubits), qubits // 2, np.random.default_rng(0)
    for left, gate in enumerate(_pair_gates(tensors)):
        start.unitary(gate, [2 * left + 1, 2 * left])
    for row in itertools.count(1):
        bonds = sorted(range(row % 2, qubits - 1, 2), key=lambda bond: abs(2 * bond - qubits))
        if not (bonds := bonds[: (max_cnots - cnots) // 3]):
            break
        for bond in bonds:
            start.rxx(0.05 * rng.normal(), bond, bond + 1)
        cnots += 3 * len(bonds)
    ansatz, angles = generate_ansatz_from_circuit(start, qubits_initially_zero=True)
    compressed = as_quimb(tensors)
    compressed.compress(max_bond=16)
    compressed.normalize()
    settings = QuimbSimulator(partial(qtn.CircuitMPS, cutoff=1e-8), autodiff_backend="jax")
    objective = MaximizeStateFidelity(qtn.CircuitMPS(psi0=compressed), ansatz, settings)

    def stop_when_late(intermediate_result):
        if time.perf_counter() > deadline:
            raise StopIteration

    angles = np.array(angles) + 0.01 * rng.normal(size=len(angles))
    began = time.perf_counter()
    first, _ = objective.loss_function(angles)  # JAX compiles here, which is not counted.
    print(f"compiled in {time.perf_counter() - began:.0f} s at {1 - first:.3g}", file=sys.stderr)
    deadline = time.perf_counter() + seconds
    options = {"maxiter": 10**6, "maxcor": 50, "ftol": 0, "gtol": 0}
    best = minimize(
        objective.loss_function,
        angles,
        jac=True,
        method="L-BFGS-B",
        options=options,
        callback=stop_when_late,
    )
    print(f"{best.nit} iterations", file=sys.stderr)
    return cnots, ansatz.assign_parameters(best.x)


def _pair_gates(tensors):
    """Yield the gate that makes the most probable state of each pair, given those before it."""
    carried = np.ones(1)
    for first, second in zip(tensors[::2], tensors[1::2]):
        block = np.einsum("a,aib,bjc->ijc", carried, first, second).reshape(4, -1)
        gate = np.linalg.svd(block)[0]
        carried = gate[:, 0].conj() @ block
        yield gate


if __name__ == "__main__":
    method, path, max_cnots, seconds = sys.argv[1:]
    state = list(np.load(path).values())
    began = time.perf_counter()
    count, best_circuit = {"sequential": sequential, "aqc": aqc}[method](
        state, int(max_cnots), float(seconds)
    )
    used = time.perf_counter() - began
    depth = in_cnots(best_circuit).depth(lambda step: step.name == "cx")
    print(f"depth {depth}", file=sys.stderr)
    print(json.dumps([count, fidelity(state, best_circuit), used]))
