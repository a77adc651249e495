"""
An infinite system on nine qubits
=================================

On its way down, a causal cone keeps dropping qubits and taking fresh ones. If the dropped ones are
reset and reused, the register stays small however many layers there are.
"""

import matplotlib.pyplot as plt
import pennylane as qml
from qiskit.providers.fake_provider import GenericBackendV2

import pennylane_tmera as tm

# %%
# This is the cone of one bond in a toy network, on three wires.

toy = tm.Ansatz("modified-binary", layers=3, bond_qubits=1)
cone = tm.CausalCone(toy.init(), toy, sites=[1, 2], wires=range(3))
qml.drawer.tape_mpl(qml.tape.QuantumScript(cone.decomposition()), wire_order=range(3))
plt.show()

# %%
# The paper's ansatz has three qubits per site, and so needs nine.

model, ansatz = tm.models.ising(), tm.Ansatz("modified-binary", layers=6, bond_qubits=3, steps=2)
result = tm.solve(model, ansatz, max_iterations=100)
print(tm.resources(model, ansatz))

# %%
# Each bond has its own path through the layers, and the energy density is the mean over all 128.
# ``tmera.cone`` treats resets exactly, so without shots it reproduces the solver's number.

exact = tm.measure(model, ansatz, result.weights, qml.device("tmera.cone"), shots=None)
print(exact, result.energy_density, sep="\n")

# %%
# Hardware would rather choose a transition map at random in each layer. That is unbiased, and the
# standard error includes the scatter between paths. Only the device changes from here on. The last
# one is a simulated nine-qubit chip with native resets, gate errors and readout errors.

devices = {
    "tmera.cone": qml.device("tmera.cone", seed=0),
    "lightning.qubit": qml.device("lightning.qubit", wires=9, seed=0),
    "Qiskit Aer": qml.device("tmera.qiskit", wires=9, seed=0),
    "noisy backend": qml.device("tmera.qiskit", backend=GenericBackendV2(9, seed=0), seed=0),
}
for name, device in devices.items():
    estimate = tm.measure(
        model, ansatz, result.weights, device, 1200, average="sample", max_paths=8
    )
    plt.errorbar(name, estimate.value, estimate.stderr, fmt="o", color="C0")
plt.axhline(result.energy_density, color="grey")
plt.ylabel("energy density")
plt.show()

# %%
# For a machine that PennyLane does not reach, export a cone with its resets as OpenQASM 3.

program = tm.to_openqasm(result.weights, ansatz, sites=[0, 1], basis="XX")
print(*program.splitlines()[5:15], "…", sep="\n")
