r"""
Two dimensions, and a frustrated magnet
=======================================

**What do spins do when they cannot all oppose their neighbours?**

In an antiferromagnet every spin would like to point against those next to it. On a square lattice
that is easy to arrange, like the colours of a chessboard. On a triangle it is impossible: once two
spins oppose each other, the third cannot oppose both. Such a magnet is called *frustrated*.

Frustrated magnets in two dimensions are among the hardest problems of many-body physics. Quantum
Monte Carlo, which solves the square lattice to many digits [#sandvik]_, fails on them, because its
weights take both signs. A :doc:`MERA <01_causal_cone>` does not mind. In this demo we solve both
lattices with small networks, look at the patterns that they find, and see why larger networks call
for a quantum computer.

The Hamiltonian is the Heisenberg model, a sum over all pairs of neighbours,

.. math:: H = \sum_{\langle i, j \rangle} \mathbf{S}_i \cdot \mathbf{S}_j , \qquad
          \mathbf{S} = \tfrac12 (X, Y, Z) .

A MERA on a plane
-----------------

The recipe is that of a chain. In each layer an *isometry* expands every coarse site into a block of
finer ones, now of 2 × 2 or 3 × 3 sites. Then *disentanglers* act across the borders of these blocks
[#evenbly]_. Sites are pairs :math:`(x, y)`. Here is one layer of each network, seen from above.
"""

# sphinx_gallery_thumbnail_number = 2
import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml

import pennylane_tmera as tm

two, three = (tm.Ansatz(name, layers=1, bond_qubits=1) for name in ("square-2x2", "square-3x3"))

_, axes = plt.subplots(1, 2, figsize=(9, 6), layout="constrained")
for ansatz, ax in zip((two, three), axes):
    tm.plot.network(ansatz, ax=ax)
plt.show()

# %%
# The large blue tiles are isometries, and the smaller orange ones are disentanglers. The strong
# colours mark the *causal cone* of the two black sites: the only tensors that can affect a
# measurement there. As on a chain, the cone does not widen from layer to layer, so we can work on
# the infinite plane.
#
# The square lattice
# ------------------
#
# If spins were classical arrows of length 1/2, each bond would contribute :math:`-1/4`. With two
# bonds per site, the energy per site would be :math:`-1/2`. Quantum spins do better, since two of
# them can form a singlet, which has :math:`\mathbf{S}_i \cdot \mathbf{S}_j = -3/4`. A spin cannot
# be in a singlet with four neighbours at once, so the ground state is a compromise. We see how much
# of it a single layer captures.

square = tm.solve(tm.models.heisenberg(lattice="square"), two, max_iterations=100)
print(square)

# %%
# The energy is :math:`-0.659`, within 2% of the Monte Carlo value of :math:`-0.6694` [#sandvik]_.
# The smallest network has found over nine tenths of what quantum mechanics gains over the arrows.
#
# The triangular lattice
# ----------------------
#
# A triangular lattice is a square one with one more bond, along a diagonal of each square. So the
# same networks serve. For the three spins of one triangle we can complete the square,
#
# .. math:: \mathbf{S}_1 \cdot \mathbf{S}_2 + \mathbf{S}_2 \cdot \mathbf{S}_3
#           + \mathbf{S}_3 \cdot \mathbf{S}_1
#           = \tfrac12 (\mathbf{S}_1 + \mathbf{S}_2 + \mathbf{S}_3)^2 + \text{const} .
#
# Classical arrows should therefore add up to zero, which they do if they lie in a plane at 120° to
# each other. Each bond then gives :math:`-1/8`, and a site, with its three bonds, :math:`-3/8`.
# Will quantum spins do the same? We do not tell the solver about this pattern, and try both
# networks.

model = tm.models.heisenberg(lattice="triangle")
on_two = tm.solve(model, two, max_iterations=100)
triangle = tm.solve(model, three, max_iterations=100)

print(f"2 × 2 blocks: {on_two.energy_density:.4f}")
print(f"3 × 3 blocks: {triangle.energy_density:.4f}")
print(f"reference:    {model.exact_energy_density:.4f}")

# %%
# Both are far below the classical :math:`-0.375`, and the 3 × 3 network is the better one. It is
# still about 8% above the reference, which is a numerical estimate from the literature. Frustration
# has made the problem harder.
#
# Looking at the spins
# --------------------
#
# An energy does not show what a state looks like. So we compute the mean direction of each spin,
# :math:`\langle \mathbf{S} \rangle = \operatorname{tr}(\rho \, \mathbf{S})`, from its density
# matrix :math:`\rho`. The Hamiltonian does not care about a common rotation of all spins, so the
# solver has picked some orientation at random. For the picture, we turn the plane that fits the
# spins best into that of the page.

spin = [qml.matrix(pauli(0)) / 2 for pauli in (qml.X, qml.Y, qml.Z)]
sites = [(x, y) for x in range(6) for y in range(6)]


def moments(result):
    states = [tm.density_matrix([site], result.ansatz, result.weights) for site in sites]
    vectors = np.einsum("sij,aji->sa", states, spin).real
    return vectors @ np.linalg.svd(vectors)[2].T


_, axes = plt.subplots(1, 2, figsize=(9, 3.8), width_ratios=[2, 3], layout="constrained")
lattices = {"square": (square, [0, 1]), "triangle": (triangle, [0.5, 0.75**0.5])}
for ax, (name, (result, second_axis)) in zip(axes, lattices.items()):
    places, (u, v, w) = sites @ np.array([[1, 0], second_axis]), moments(result).T
    colours = 0.85 * plt.cm.hsv((np.arctan2(v, u) / (2 * np.pi) + 0.08) % 1)[:, :3]
    ax.quiver(*places.T, u, v, color=colours, pivot="middle", scale=0.55, scale_units="x")
    ax.set(title=name, aspect="equal", xticks=[], yticks=[], xmargin=0.1, ymargin=0.1)
    print(f"{name}: mean length {np.hypot(u, v).mean():.2f}, out of the plane {abs(w).max():.2f}")
plt.show()

# %%
# The colours mark the directions. On the square lattice the spins alternate like a chessboard. On
# the triangular one they lie in a plane and take three directions, about 120° apart, such that each
# triangle has one of each. The solver has found the classical compromise by itself.
#
# This explains why the choice of network mattered. The 120° pattern repeats every three sites. A
# layer of 3 × 3 blocks can hold it, while one of 2 × 2 blocks forces the state to repeat every two
# sites. When you choose a network, you also choose which patterns are possible, so try more than
# one.
#
# The arrows are shorter than the 1/2 of a classical spin, because each spin is entangled with its
# neighbours. They are still too long: on the square lattice the true length is 0.31 [#sandvik]_.
# One layer holds only the fluctuations of short wavelength, and so overrates the order. As usual in
# a variational method, the energy is more accurate than other quantities.
#
# Why a quantum computer?
# -----------------------
#
# More disentanglers, as in the :doc:`networks of plaquettes </planes>`, roughly halve these errors.
# To go further we need more layers, and above all more qubits :math:`q` per coarse site. On a plane
# that is brutally expensive. With :math:`\chi = 2^q`, the classical cost of the 2 × 2 network grows
# like :math:`\chi^{28}`, and that of the 3 × 3 network like :math:`\chi^{16}` [#miao]_. A quantum
# computer needs only to hold the cone, whose qubits grow in proportion to :math:`q`.
# ``tm.resources`` counts both costs, without paying either.

print(tm.resources(tm.models.heisenberg(lattice="square"), tm.Ansatz("square-2x2", 4, 2)))

# %%
# With just two qubits per site and four layers, one exact gradient would take petabytes of memory.
# The same state fits on 28 qubits with :doc:`resets <08_nine_qubits>`. The count of gates and
# circuits shows that this is no easy experiment either, but it grows only like a power of
# :math:`q`. This gap is the case for running a MERA on quantum hardware.
#
# The honeycomb and kagome lattices work in the same way, and so do finite patches with open edges.
# See the page on :doc:`models </models>`.
#
# References
# ----------
#
# .. [#sandvik] A. W. Sandvik, "High-precision ground state parameters of the two-dimensional
#    spin-1/2 Heisenberg model on the square lattice",
#    `arXiv:2601.20189 <https://arxiv.org/abs/2601.20189>`__ (2026).
#
# .. [#evenbly] G. Evenbly and G. Vidal, "Entanglement renormalization in two spatial dimensions",
#    Phys. Rev. Lett. 102, 180406 (2009).
#
# .. [#miao] Q. Miao and T. Barthel, "Quantum-classical eigensolver using multiscale entanglement
#    renormalization", `arXiv:2108.13401 <https://arxiv.org/abs/2108.13401>`__ (2021).
