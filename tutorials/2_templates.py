"""
Templates, and a QNode of 1,024 qubits
======================================

``tm.TMERA`` prepares an optimised state inside your own circuit, like any PennyLane template.
"""

import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml

import pennylane_tmera as tm

ansatz = tm.Ansatz("modified-binary", layers=3, bond_qubits=2, steps=2)
result = tm.solve(tm.models.ising(), ansatz, max_iterations=300)

# %%
# The template makes a ring of its wires. Three layers of this network tile multiples of 16 sites.
# We kick one spin, and look at the bond next to it.


def kicked(weights, angle, sites):
    tm.TMERA(weights, ansatz, wires=range(sites))
    qml.RZ(angle, wires=3)
    return qml.expval(qml.X(3) @ qml.X(4))


small = qml.QNode(kicked, qml.device("lightning.qubit"))
print(qml.draw(small, wire_order=range(16))(result.weights, 0.3, 16))

# %%
# No statevector holds 1,024 qubits. The device ``tmera.cone`` contracts the causal cone of what you
# measure instead, and differentiates it too. The two rings agree, since the cone fits into both.

wide = qml.QNode(kicked, qml.device("tmera.cone"))
angles = np.linspace(0, np.pi, 13)
plt.plot(angles, [small(result.weights, a, 16) for a in angles], label="16 qubits, lightning.qubit")
plt.plot(angles, [wide(result.weights, a, 1024) for a in angles], "o", label="1,024, tmera.cone")
plt.gca().set(xlabel="kick angle", ylabel="⟨X₃X₄⟩")
plt.legend()
plt.show()

print(qml.grad(wide, argnums=1)(result.weights, qml.numpy.array(0.3), 1024))

# %%
# A whole Hamiltonian costs little more than one term, because translates are evaluated once.

bonds = [qml.X(k) @ qml.X((k + 1) % 1024) for k in range(1024)]
hamiltonian = qml.dot([-1.0] * 1024 + [1.0] * 1024, bonds + [qml.Z(k) for k in range(1024)])


def energy(weights):
    tm.TMERA(weights, ansatz, wires=range(1024))
    return qml.expval(hamiltonian)


print(qml.QNode(energy, qml.device("tmera.cone"))(result.weights) / 1024, result.energy_density)

# %%
# For any other device, ``tm.causal_cones`` rewrites the same QNode into small circuits.

cones = tm.causal_cones(qml.QNode(energy, qml.device("lightning.qubit")))
tapes, _ = qml.workflow.construct_batch(cones, level="user")(result.weights)
print(f"{len(tapes)} circuits of up to {max(len(tape.wires) for tape in tapes)} qubits")
print(cones(result.weights) / 1024)
