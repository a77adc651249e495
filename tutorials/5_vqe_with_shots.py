"""
A variational loop with shots
=============================

On a quantum computer the energy and its gradient are measured. ``tm.cone_qnode`` is an ordinary
QNode from weights to the energy density, so the loop looks like any other in PennyLane.
"""

import matplotlib.pyplot as plt
import pennylane as qml

import pennylane_tmera as tm

model = tm.models.ising(g=1.25)
ansatz = tm.Ansatz("modified-binary", layers=1, bond_qubits=1)
best = tm.solve(model, ansatz).energy_density

# %%
# The weights are unitary matrices. The Riemannian optimizers move along the unitary group, so the
# gates need no angles. L-BFGS wants exact values; Adam tolerates noise. The gradient by each gate
# takes 30 shifted circuits.

runs = {
    "L-BFGS, exact": (tm.RiemannianLBFGSOptimizer(), None),
    "Adam, 10,000 shots": (tm.RiemannianAdamOptimizer(stepsize=0.05, beta1=0.7), 10_000),
}
for name, (optimizer, shots) in runs.items():
    device = qml.device("lightning.qubit", seed=0)
    energy = tm.cone_qnode(model, ansatz, device, shots, seed=0, average="auxiliary")
    weights, errors = qml.numpy.array(ansatz.init(scale=1.0)), []
    for _ in range(40):
        weights = optimizer.step(energy, weights)
        errors.append(tm.energy_density(model, ansatz, weights) - best)
    plt.semilogy(errors, label=name)
plt.gca().set(xlabel="step", ylabel="energy above the best of this ansatz", ylim=(1e-6, 2))
plt.legend()
plt.show()

# %%
# ``solve`` runs the whole loop for you. It states the cost of a step first, lowers the step size as
# it goes, keeps to a budget, and measures the final energy afresh.

result = tm.solve(model, ansatz, device="lightning.qubit", shots=10_000, max_shots=30_000_000)
print(result)
print(f"exact energy of these weights: {tm.energy_density(model, ansatz, result.weights):.4f}")
print(f"best of this ansatz:           {best:.4f}")
