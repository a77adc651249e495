"""
Two dimensions
==============

Nothing changes on the square lattice but the network, and the sites, which are pairs (x, y).
Below is one layer from above: blue isometries, orange disentanglers, and in colour the cone of one
bond.
"""

import matplotlib.pyplot as plt
import pennylane as qml

import pennylane_tmera as tm

_, axes = plt.subplots(1, 2, figsize=(9, 4.5), layout="constrained")
for network, ax in zip(("square-2x2", "square-3x3"), axes):
    tm.plot.network(tm.Ansatz(network, layers=2, bond_qubits=1), ax=ax)
plt.show()

# %%
# Two layers with one qubit per site come within 1.4% of the Heisenberg antiferromagnet's energy.

model = tm.models.heisenberg(dimension=2)
ansatz = tm.Ansatz("square-2x2", layers=2, bond_qubits=1, steps=2)
result = tm.solve(model, ansatz, max_iterations=200)
print(result)

# %%
# The spins alternate like a chessboard.


def coupling(site):
    return sum(pauli([(0, 0)]) @ pauli([site]) for pauli in (qml.X, qml.Y, qml.Z)) / 4


values = [
    [tm.expval(coupling((x, y)), ansatz, result.weights) for x in range(-3, 4)]
    for y in range(-3, 4)
]
image = plt.imshow(values, "RdBu_r", vmin=-0.5, vmax=0.5, origin="lower", extent=[-3.5, 3.5] * 2)
plt.colorbar(image, label="⟨S(0, 0) · S(x, y)⟩")
plt.show()

# %%
# On a finite lattice, any local PennyLane operator serves as the model. Here the boundaries are
# open, so we give every tensor its own weights.

hamiltonian = qml.spin.transverse_ising("square", [4, 4], coupling=1.0, h=3.0)
patch = tm.Ansatz("square-2x2", layers=2, bond_qubits=1, size=(4, 4), homogeneous=False)
print(tm.solve(hamiltonian, patch, max_iterations=200))

# %%
# Two dimensions are where a quantum computer should help most. With two qubits per site the
# contraction is out of reach, while the register stays below thirty qubits.

print(tm.resources(model, tm.Ansatz("square-2x2", layers=4, bond_qubits=2)))
