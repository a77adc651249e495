r"""
Fifty qubits for a quench
=========================

**How few CNOTs put a ground state of 50 spins on a line of qubits, and is it good enough?**

In a *quench*, a system starts in the ground state of one Hamiltonian and then evolves under
another. The evolution is what a quantum computer is good at. But every CNOT that goes into the
initial state is one less for the evolution, so we want that state for as few as possible.

We take the open critical Ising chain,

.. math:: H = -\sum_{j=0}^{48} X_j X_{j+1} + g \sum_{j=0}^{49} Z_j , \qquad g = 1 .

It is a hard case, since its correlations reach from one end to the other. It is also solvable, so
we can check every number.

The target
----------

``tm.prepare`` fits a circuit to a state that you already have. Usually that is a *matrix product
state* (MPS), a list with one small array for each qubit, which programs such as TeNPy and quimb
find by DMRG. To need neither here, we solve with a MERA of more gates than we can afford, and turn
it into an MPS.
"""

import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml
from qiskit import qasm3
from qiskit.quantum_info import Pauli
from qiskit_aer import AerSimulator
from scipy.linalg import expm

import pennylane_tmera as tm

N = 50
bonds = [qml.X(j) @ qml.X(j + 1) for j in range(N - 1)]
hamiltonian = qml.dot([-1] * (N - 1) + [1] * N, bonds + [qml.Z(j) for j in range(N)])

large = tm.Ansatz(
    "modified-binary", 5, 2, 3, size=N, periodic=False, homogeneous=False, real=True, symmetry="z2"
)
accurate = tm.solve(hamiltonian, large, max_iterations=400)
target = tm.to_mps(accurate.ansatz, accurate.weights)

print(f"CNOTs:    {accurate.cnots}")
print(f"variance: {tm.variance(hamiltonian, accurate.ansatz, accurate.weights):.0e} per site")

# %%
# The variance of the energy is 0 for an eigenstate, so it tells how good a state is without knowing
# the exact one.
#
# The circuit
# -----------
#
# Now we set a budget. With ``coupling="line"`` every CNOT acts on neighbours, and the budget counts
# all of them. The *fidelity* is the squared overlap with the target. It is a strict measure: an
# error of 1% on each of 50 qubits would leave 0.6.

result = tm.prepare(target, max_cnots=300, coupling="line", seed=0)
print(result)

tm.plot.fidelity(result)
plt.show()

# %%
# The search tries smaller budgets on its way, and the plot shows the best circuit of each.
#
# At each budget it compares several layouts. A *brick wall* of gates on neighbours is shallow, but
# spreads correlations by only one site per row. A *staircase* of gates reaches the ends of the
# chain, at the price of depth. A :doc:`MERA <01_causal_cone>` first entangles a few qubits, and
# then doubles their number again and again by adding fresh ones in :math:`|0\rangle`. On a line,
# its first qubits must travel to their places. That is cheap, because the wires on their way are
# still in :math:`|0\rangle`: a step takes two CNOTs, where a SWAP takes three. The search also
# notices that the state is real and conserves parity, and a real gate needs only two CNOTs.
#
# The quench
# ----------
#
# We export the circuit to Qiskit. Qubit :math:`j` holds spin :math:`j` at its end, so the evolution
# can follow at once. It doubles the field, in Trotter steps of length :math:`\delta t`. Aer's MPS
# simulator stands in for the chip.

FIELD, DT, STEPS, MIDDLE = 2.0, 0.1, 12, N // 2

circuit = qasm3.loads(tm.to_openqasm(result.weights, result.ansatz, coupling="line"))
print(f"CNOTs in Qiskit: {circuit.count_ops()['cx']}")

for step in range(STEPS + 1):
    circuit.save_expectation_value(Pauli("Z"), [MIDDLE], label=f"step {step}")
    for j in range(N - 1):
        circuit.rxx(-2 * DT, j, j + 1)
    circuit.rz(2 * FIELD * DT, range(N))

simulator = AerSimulator(
    method="matrix_product_state", matrix_product_state_truncation_threshold=1e-8
)
data = simulator.run(circuit, shots=1).result().data()
measured = [data[f"step {step}"] for step in range(STEPS + 1)]

# %%
# For the exact answer we use that the chain is one of free fermions. With two Majorana operators
# :math:`a_{2j}, a_{2j+1}` for each spin, :math:`Z_j = -i a_{2j} a_{2j+1}` and
# :math:`X_j X_{j+1} = -i a_{2j+1} a_{2j+2}`. The state is then known from the matrix
# :math:`\Gamma_{kl} = \langle -i a_k a_l \rangle`, which each gate merely rotates.


def couplings(bond, field):
    """Return the antisymmetric A with H = (−i/2) Σ A_kl a_k a_l."""
    upper = np.diag(np.resize([field, bond], 2 * N - 1), 1)
    return upper - upper.T


left, _, right = np.linalg.svd(couplings(-1, 1))
gamma = -left @ right
rotation = expm(-2 * DT * couplings(0, FIELD)) @ expm(-2 * DT * couplings(-1, 0))

exact = []
for _ in range(STEPS + 1):
    exact.append(gamma[2 * MIDDLE, 2 * MIDDLE + 1])
    gamma = rotation @ gamma @ rotation.T

times = DT * np.arange(STEPS + 1)
plt.plot(times, exact, label="exact ground state")
plt.plot(times, measured, "o", label=f"{result.cnots} CNOTs")
plt.xlabel("time")
plt.ylabel(r"$\langle Z_{25} \rangle$")
plt.legend()
plt.show()

print(f"largest deviation: {np.abs(np.subtract(measured, exact)).max():.0e}")

# %%
# The two agree, and the whole initial state has cost about as many CNOTs as three Trotter steps, of
# 98 each.
#
# In PennyLane, the same circuit is ``tm.TMERA(result.weights, result.ansatz, wires,
# coupling="line")``. :doc:`The manual <../circuits>` lists what each gate costs.
