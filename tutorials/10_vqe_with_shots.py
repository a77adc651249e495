r"""
Training with shots
===================

**Can we optimise a MERA when every number has to be measured?**

In the other demos a laptop finds the weights, and a quantum device at most measures the result.
That works while the causal cones are small. The point of the method, though, is to go on where they
are not, as :doc:`in two dimensions <07_two_dimensions>`. Then the device must supply the energy and
its gradient, and the laptop only decides on the next step [#miao]_. This loop is a *variational
quantum eigensolver*.

Here we run it on a network so small that we can draw its whole energy surface, and watch the
optimizer move through it. We will see what shot noise does to the descent, and what a step costs.

A MERA with two angles
----------------------

Our model is the Ising chain in a field that is a little above its critical value,

.. math:: H = -\sum_i X_i X_{i+1} - 1.25 \sum_i Z_i .

We take a binary :doc:`MERA <01_causal_cone>` with one layer, which has one isometry and one
disentangler. A general two-qubit gate has 15 angles, and each of them would have to be paid for in
shots. But this Hamiltonian is real and conserves the parity :math:`\prod_i Z_i`. If we ask the same
of the gates, and allow one two-qubit rotation in each, a single angle is left:

.. math:: u(\theta) = e^{-i \theta \, X \otimes Y / 2} , \quad \text{up to the sign of } \theta .

It turns :math:`|00\rangle` a little towards :math:`|11\rangle`. An experiment on trapped ions has
used the symmetry in a like way [#ions]_. First we solve the problem exactly, so that we have
something to compare with.
"""

import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml

import pennylane_tmera as tm

model = tm.models.ising(g=-1.25)
ansatz = tm.Ansatz("binary", 1, bond_qubits=1, steps=1, gates="xx", symmetry="z2", real=True)
best = tm.solve(model, ansatz)
print(f"angles {best.weights.ravel().round(3)}, energy density {best.energy_density:.4f}")

# %%
# The energy as a QNode
# ---------------------
#
# ``tm.cone_qnode`` returns an ordinary QNode from the weights to the energy per site of the
# infinite chain. Behind it are the causal cones of the different bonds, each measured once for the
# :math:`XX` term and once for the :math:`Z` term. They share the shots.
#
# Its gradient is measured too. For an angle that appears once in a circuit, the *parameter-shift
# rule* [#mitarai]_ gives the exact derivative from two more energies:
#
# .. math:: \frac{\partial E}{\partial \theta}
#           = \frac{E(\theta + \pi/2) - E(\theta - \pi/2)}{2} .
#
# In a MERA the same gate can appear several times in a cone. Each appearance is then shifted in
# turn, and the results are added. PennyLane's ``Tracker`` tells us what that comes to.

device = qml.device("lightning.qubit", seed=0)
energy = tm.cone_qnode(model, ansatz, device, shots=1000, seed=0)
start = qml.numpy.array([[1.2], [-1.0]])

with qml.Tracker(device) as tracker:
    measured = qml.grad(energy)(start)
print(f"measured gradient: {measured.ravel().round(2)}")
print(f"exact gradient:    {tm.energy_and_gradient(model, ansatz, start)[1].ravel().round(2)}")
print(f"{tracker.totals['executions']} circuits, {tracker.totals['shots']} shots")

# %%
# The measured gradient is close to the exact one. Note that ``shots=1000`` is the price of one
# energy, and that a gradient takes many of those.
#
# The descent
# -----------
#
# From here on the loop is that of any PennyLane demo. We run plain gradient descent from the same
# poor start, with few shots and with many. For the plot we compute the true energy of each step's
# weights, which an experiment could not do.

paths = {}
for shots in (100, 10_000):
    energy = tm.cone_qnode(model, ansatz, qml.device("lightning.qubit", seed=0), shots, seed=0)
    optimizer, path = qml.GradientDescentOptimizer(stepsize=0.2), [start]
    for _ in range(30):
        path.append(optimizer.step(energy, path[-1]))
    paths[shots] = np.array(path)

grid = np.linspace(-1.5, 1.5, 21)
surface = [[tm.energy_density(model, ansatz, [[a], [b]]) for a in grid] for b in grid]

_, (left, right) = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
left.contour(grid, grid, surface, levels=15, colors="lightgrey")
for shots, path in paths.items():
    left.plot(*path[:, :, 0].T, ".-")
    excess = tm.energy_density(model, ansatz, path) - best.energy_density
    right.semilogy(excess, ".-", label=f"{shots:,} shots per energy")
    print(f"{shots:6} shots: {excess[-10:].mean():.0e} above the minimum in the last ten steps")
left.plot(*best.weights, "k*")
left.set(xlabel="angle of the isometry", ylabel="angle of the disentangler", aspect="equal")
right.set(xlabel="step", ylabel="energy above the minimum")
right.legend()
plt.show()

# %%
# Far from the minimum, which is the star, the two runs take nearly the same path. The slope is
# steep there, and a rough estimate of it is good enough. Near the minimum the slope vanishes while
# the noise does not, and each run ends up wandering about on a floor.
#
# We can estimate its height. With :math:`S` shots, each component of the gradient has a variance
# :math:`\sigma^2 / S`. A step size :math:`\eta` turns this into random kicks, which balance the
# pull towards the minimum when
#
# .. math:: E - E_{\min} \;\approx\; \frac{\eta \, \sigma^2}{4 S} \quad \text{per angle} .
#
# A hundred times the shots should lower the floor a hundredfold. We see a factor of about thirty,
# from the few and strongly scattered steps that we have on the floor. The floor is also far below
# the error bar of a single energy, which is over 0.1 for 100 shots. The optimizer never compares
# two energies, and averages the noise over many steps.
#
# Letting solve run the loop
# --------------------------
#
# The formula offers a second way to lower the floor, and it is free: take smaller steps towards the
# end. Given a device and shots, ``tm.solve`` does so, with the Adam optimizer. It also states the
# cost of a step before it spends anything, and keeps to a budget.

result = tm.solve(model, ansatz, device="lightning.qubit", shots=1000, max_shots=500_000)
print(result)
print(f"true energy of these weights: {tm.energy_density(model, ansatz, result.weights):.4f}")
print(f"best of this ansatz:          {best.energy_density:.4f}")

# %%
# The true energy of the final weights is much closer to the minimum than the error bar could tell
# us. That bar belongs to a fresh measurement at the end, with ten times the shots. Reporting the
# lowest energy seen on the way would be cheating, since the lowest of many noisy numbers is too
# low. The line ``error`` compares with the exact ground state, and most of it is due to our tiny
# ansatz.
#
# Gates without angles
# --------------------
#
# Without a symmetry to guide us we need general gates, and by default their weights are 4 × 4
# unitaries. These can be trained on a device as well. The gradient by a gate :math:`u` is measured
# by replacing it with :math:`u \, e^{\pm i \pi P / 4}` for each of the 15 Pauli words :math:`P` on
# two qubits. A *Riemannian* optimizer [#hauru]_ then moves the gate in a way that keeps it unitary.
# The loop looks the same.

general = tm.Ansatz("binary", layers=1, bond_qubits=1)
energy = tm.cone_qnode(model, general, device, shots=1000, seed=0, average="auxiliary")
optimizer = tm.RiemannianAdamOptimizer(stepsize=0.02, beta1=0.7)
weights = qml.numpy.array(general.init(scale=1.0))
print(f"start:  {tm.energy_density(model, general, weights):.4f}")

with qml.Tracker(device) as tracker:
    for step in range(5):
        weights = optimizer.step(energy, weights)
        print(f"step {step + 1}: {tm.energy_density(model, general, weights):.4f}")
print(f"{tracker.totals['executions'] // 5} circuits per step")

# %%
# From a random start the energy falls quickly, but each step now takes 242 circuits, where
# ``solve`` needed 18 for our two angles. So yes, a MERA can be trained from measurements alone, and
# the cost is set by the number of angles. Use every symmetry that you have, and start from the best
# state that your laptop can find: ``tm.solve`` takes it as ``weights``.
#
# References
# ----------
#
# .. [#miao] Q. Miao and T. Barthel, "Quantum-classical eigensolver using multiscale entanglement
#    renormalization", `arXiv:2108.13401 <https://arxiv.org/abs/2108.13401>`__ (2021).
#
# .. [#ions] Q. Miao, T. Wang, K. R. Brown, T. Barthel and M. Cetina, "Probing entanglement scaling
#    across a quantum phase transition on a quantum computer",
#    `arXiv:2412.18602 <https://arxiv.org/abs/2412.18602>`__ (2024).
#
# .. [#mitarai] K. Mitarai, M. Negoro, M. Kitagawa and K. Fujii, "Quantum circuit learning",
#    Phys. Rev. A 98, 032309 (2018).
#
# .. [#hauru] M. Hauru, M. Van Damme and J. Haegeman, "Riemannian optimization of isometric tensor
#    networks", SciPost Phys. 10, 040 (2021).
