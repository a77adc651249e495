r"""
The entanglement of a half chain
================================

**How can eight qubits measure the entanglement between two halves of an infinite chain?**

Cut a chain in two. The entropy :math:`S = -\operatorname{tr} \rho \ln \rho` of one half says how
strongly it is entangled with the other. Away from a phase transition :math:`S` is small, and at
the transition it diverges. To measure it one needs :math:`\rho`, and *tomography* of :math:`n`
qubits takes :math:`3^n` settings: each qubit is measured in :math:`X`, :math:`Y` and :math:`Z`.
For half of a long chain that is hopeless.

A :doc:`MERA <01_causal_cone>` offers a way round, which has been used on trapped ions [#ions]_.
We follow it on simulators, for the Ising chain

.. math:: H = -\sum_i X_i X_{i+1} + g \sum_i Z_i ,

which has its transition at :math:`g = 1`.

The states
----------

We solve the model for some fields, with three layers and one qubit on each bond. A ``slice`` names
the half chain: here, all sites from 0 on.
"""

# sphinx_gallery_thumbnail_number = 1
import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml
from scipy.special import ellipk, entr, expit

import pennylane_tmera as tm

fields, half = [0.8, 1.0, 1.1, 1.5], slice(0, None)
ansatz = tm.Ansatz("binary", layers=3, bond_qubits=1)
results = tm.scan(tm.models.ising, fields, ansatz, max_iterations=150, progress=False)
states = [(result.ansatz, result.weights) for result in results]
contracted = [tm.entropy(half, *state) for state in states]
print(np.round(contracted, 3))

# %%
# Only the cut matters
# --------------------
#
# A gate that acts on one half alone changes the basis there, but not the eigenvalues of
# :math:`\rho`. So we may leave it out, and then the gates before it that act on that half alone,
# and so on. What remains is a few gates in each layer, right above the cut. They act on eight
# qubits, four on each side, and the state of either four has the spectrum of the whole half chain.
#
# ``tm.tomography`` builds that circuit, runs its :math:`3^4 = 81` settings, and fits a density
# matrix to the outcomes.

measured = [
    tm.tomography(half, *state, "lightning.qubit", shots=200_000, seed=seed)
    for seed, state in enumerate(states)
]
print(measured[2])
print("contracted:", tm.entanglement_spectrum(half, *states[2], count=4).round(4))

# %%
# Two eigenvalues carry nearly all the weight. The others are too small for these shots to resolve,
# and the error bar allows for that.
#
# What noise does
# ---------------
#
# A noisy gate leaves the qubits in a mixed state, and tomography cannot tell that entropy from
# entanglement. With ``shots=None`` a simulator shows the effect without any scatter.

machine = qml.device("tmera.cone", noise=tm.Noise(two_qubit=2e-3))
noisy = [tm.tomography(half, *state, machine, shots=None).entropy for state in states]

# %%
# For comparison, the entropy of the true ground state is known. It is that of
# independent fermions with equally spaced levels. For :math:`g < 1` we take one of the two ordered
# states, as the MERA does.


def exact_entropy(g):
    k = min(g, 1 / g)
    spacing = np.pi * ellipk(1 - k**2) / ellipk(k**2)
    levels = spacing * np.arange(1 if g > 1 else 2, 200, 2)
    return np.sum(entr(expit(levels)) + entr(expit(-levels)))


grid = np.linspace(0.605, 1.895, 130)
_, ax = plt.subplots(layout="constrained")
ax.plot(grid, [exact_entropy(g) for g in grid], color="grey", label="true ground state")
ax.plot(fields, contracted, "x", color="black", markersize=9, label="MERA, contracted")
entropies, errors = zip(*[(each.entropy, each.stderr) for each in measured])
ax.errorbar(fields, entropies, errors, fmt="o", capsize=3, label="MERA, 200,000 shots")
ax.plot(fields, noisy, "s", label="MERA, with gate errors of 0.2%")
ax.set(xlabel="field g", ylabel="entropy of the half chain")
ax.legend()
plt.show()

# %%
# The measured points agree with the contracted ones, and the peak is there. It is finite and lies a
# little above :math:`g = 1`: three layers hold only so much entanglement, and near the transition
# the state lowers its energy by ordering too early. More layers raise the peak, at one more
# measured qubit each.
#
# Gate errors of only 0.2% lift the whole curve by more than the entropy of the ordered phase,
# because :math:`-p \ln p` is steep at small :math:`p`. On a real machine, pass
# ``mitigation=("readout", "zne")``, which :doc:`removes most of that <09_road_to_hardware>` at the
# price of a larger error bar.
#
# References
# ----------
#
# .. [#ions] Q. Miao, T. Wang, K. R. Brown, T. Barthel and M. Cetina, "Probing entanglement scaling
#    across a quantum phase transition on a quantum computer",
#    `arXiv:2412.18602 <https://arxiv.org/abs/2412.18602>`__ (2024).
