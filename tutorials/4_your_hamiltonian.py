r"""
Your own Hamiltonian, and its phase transition
==============================================

A ``Model`` is the sum of all translates of one term. We take the anisotropic XY chain,

.. math:: H = -\sum_i \left(\tfrac34 X_i X_{i+1} + \tfrac14 Y_i Y_{i+1}\right) + h \sum_i Z_i ,

which orders along X for h < 1.
"""

import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml

import pennylane_tmera as tm


def xy_chain(h):
    return tm.Model(-0.75 * qml.X(0) @ qml.X(1) - 0.25 * qml.Y(0) @ qml.Y(1) + h * qml.Z(0))


# %%
# A scan starts each point from its neighbour's solution, goes there and back, and keeps the best.

fields = np.linspace(1.4, 0.6, 9)
ansatz = tm.Ansatz("modified-binary", layers=6, bond_qubits=2, steps=2)
results = tm.scan(xy_chain, fields, ansatz, max_iterations=300)

# %%
# The order parameter rises at the transition. Its sign is the optimiser's choice. A state of finite
# depth orders a little early, because breaking the symmetry is a cheap way to correlate far sites.

order = [abs(tm.expval(qml.X(0), ansatz, r.weights, average=True)) for r in results]
_, (left, right) = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
tm.plot.scan(fields, results, left).set_xlabel("h")
right.plot(fields, order, "o-")
right.set(xlabel="h", ylabel="|⟨X⟩|")
plt.show()

# %%
# Correlations die out in the paramagnet, decay slowly near the transition, and level off in the
# ordered phase.

distances, (_, ax) = [1, 2, 4, 8, 16, 32], plt.subplots()
for k in (1, 4, 7):
    values = tm.correlator(qml.X(0), distances, ansatz, results[k].weights)
    tm.plot.correlator(distances, values, ax, label=f"h = {fields[k]:.1f}")
ax.legend()
plt.show()

# %%
# At the critical point, let the last layer repeat for ever. Its spectrum gives the scaling
# dimensions, which for this universality class are 0, 1/8, 1 and 9/8, with central charge 1/2.

critical = tm.Ansatz(layers=3, bond_qubits=3, gates="full", scale_invariant=True, real=True)
weights = tm.solve(xy_chain(1.0), critical, max_iterations=300).weights
print(tm.scaling_dimensions(critical, weights, count=4).round(3))
print(f"c = {tm.central_charge(critical, weights):.3f}")
