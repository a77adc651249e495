"""
Amplitude estimation
====================

Sampling an energy to a precision ε takes about 1/ε² shots. Amplitude estimation takes about 1/ε
uses of the state preparation, in far deeper circuits. It must run the preparation backwards, so it
cannot reset qubits, and the register grows with the layers.
"""

import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml

import pennylane_tmera as tm

# %%
# First an amplitude that we know: this rotation gives the outcome 1 with probability 1/4.

print(tm.qae.estimate_amplitude(qml.RY(np.pi / 3, 0), 0, "lightning.qubit", precision=1e-3))

# %%
# For an energy density, auxiliary qubits hold all positions in superposition, and one more qubit
# turns by the term's eigenvalue. ``tm.resources`` predicts the cost before anything runs.

model, ansatz = tm.models.ising(), tm.Ansatz("modified-binary", layers=2, bond_qubits=1)
result = tm.solve(model, ansatz)
print(tm.resources(model, ansatz, precision=1e-2))
print(tm.qae.estimate_energy(model, ansatz, result.weights, "lightning.qubit", precision=1e-2))
print(f"exact: {result.energy_density:.6f}")

# %%
# Compare the half-widths of 95% intervals. Sampling falls further behind with every digit.

for method in ("iterative", "maximum-likelihood"):
    estimates = [
        tm.qae.estimate_energy(model, ansatz, result.weights, "lightning.qubit", p, method=method)
        for p in (1e-1, 3e-2, 1e-2, 3e-3, 1e-3)
    ]
    widths = [np.ptp(estimate.interval) / 2 for estimate in estimates]
    plt.loglog([estimate.queries for estimate in estimates], widths, "o-", label=method)
shots = [10**3, 10**4, 10**5, 10**6]
errors = [tm.measure(model, ansatz, result.weights, "lightning.qubit", n).stderr for n in shots]
plt.loglog(shots, 1.96 * np.array(errors), "s-", label="sampling")
plt.gca().set(xlabel="uses of the state preparation", ylabel="half-width")
plt.legend()
plt.show()
