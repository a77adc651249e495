r"""
The ground state of an infinite chain
=====================================

A MERA builds a quantum state scale by scale. Each layer doubles the number of sites with
*isometries* and then entangles neighbours with *disentanglers*. In a Trotterized MERA each of these
tensors is a short circuit of two-qubit gates. Here we find the one that best describes the critical
Ising chain,

.. math:: H = -\sum_i X_i X_{i+1} + \sum_i Z_i .
"""

import matplotlib.pyplot as plt

import pennylane_tmera as tm

# %%
# An ``Ansatz`` describes a family of states. In a small one we can see why an infinite chain is no
# harder than a short one: only the coloured tensors, the *causal cone*, affect the two marked
# sites, and the cone does not widen on its way up.

tm.plot.network(tm.Ansatz("modified-binary", layers=3))
plt.show()

# %%
# Now the paper's ansatz: six layers, three qubits per coarse site, two Trotter steps per tensor.
# ``solve`` would stop by itself when progress does. We cut it short, and the status says so.

model = tm.models.ising(g=1.0)
ansatz = tm.Ansatz("modified-binary", layers=6, bond_qubits=3, steps=2)
result = tm.solve(model, ansatz, max_iterations=400)
print(result)

# %%
# Every energy on the way belongs to a real state, so it lies above the exact one.

tm.plot.convergence(result)
plt.show()

# %%
# The weights are the gates, as 4×4 unitaries. Most are close to products of one-qubit gates, which
# is good news for hardware.

print(result.weights.shape)
tm.plot.angles(result)
plt.show()

# %%
# To do better, enlarge the ansatz and keep the state. One more layer reaches twice as far.

larger, weights = ansatz.grow(result.weights, layers=7, noise=0.01)
print(f"error with seven layers: {tm.solve(model, larger, weights, max_iterations=400).error:.1e}")
