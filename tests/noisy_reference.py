"""Noisy circuits with every channel written out, as Kraus operators."""

import itertools
from functools import reduce

import numpy as np
import pennylane as qml
from reference import _expression

import pennylane_tmera as tm

PAULIS = [np.eye(2), *(op.compute_matrix() for op in (qml.X, qml.Y, qml.Z))]
ALL_RATES = {
    "two_qubit": 0.02,
    "per_angle": 0.03,
    "one_qubit": 0.01,
    "reset": 0.04,
    "readout": 0.05,
}


def channel(kraus):
    return sum(np.kron(k, k.conj()) for k in kraus)


def depolarising(p, *qubits):
    """Return the channel on a pair that depolarises those of its qubits that are true."""
    words = list(itertools.product(*(PAULIS if part else PAULIS[:1] for part in qubits)))
    return (1 - p) * np.eye(16) + p * channel(np.kron(*word) for word in words) / len(words)


def gate_channel(matrix, angles, noise, cnots=0):
    angles = [angle for angle in angles if angle != 0]
    if cnots or noise.native == "cnot":
        angles = [np.pi / 2] * (cnots or (0, 2, 2, 3)[len(angles)])
    errors = [depolarising(noise.two_qubit + noise.per_angle * abs(a), 1, 1) for a in angles]
    if angles:
        errors += [depolarising(noise.one_qubit, 1, 0), depolarising(noise.one_qubit, 0, 1)]
    return reduce(np.matmul, errors, np.eye(16)) @ channel([matrix])


def template_channels(ansatz, weights, noise, wires):
    """Return the channel and the wires of each gate of the template."""
    plain, gates = ansatz.convert(weights, "unitary")
    rows = ansatz.convert(weights, "can")[1] if ansatz.gates == "unitary" else weights
    cnots = 3 * (ansatz.gates == "cnot")
    channels = [gate_channel(u, row[6:-6], noise, cnots) for u, row in zip(gates, rows)]
    return [
        (channels[abs(gates - op.matrix()).sum(axis=(1, 2)).argmin()], list(op.wires))
        for op in tm.TMERA(gates, plain, range(wires)).decomposition()
    ]


def noisy_state(channels, noise, wires):
    """Return the state of some wires, as a faulty readout in any Pauli basis sees it."""
    flips = [(1 - 1.5 * noise.readout) ** 0.5, *[(noise.readout / 2) ** 0.5] * 3]
    readout = channel(a * pauli for a, pauli in zip(flips, PAULIS))
    labels, arrays, indices = itertools.count(), [], []
    legs = {wire: (next(labels), next(labels)) for wire in wires}
    output = [legs[wire][side] for side in (0, 1) for wire in wires]
    for matrix, part in reversed([*channels, *((readout, [wire]) for wire in wires)]):
        if any(wire in legs for wire in part):
            after = [legs.get(wire) or (next(labels),) * 2 for wire in part]
            legs.update({wire: (next(labels), next(labels)) for wire in part})
            arrays.append(matrix.reshape((2,) * 4 * len(part)))
            ends = after, [legs[wire] for wire in part]
            indices.append([pair[side] for end in ends for side in (0, 1) for pair in end])
    for pair in legs.values():
        arrays.append(np.diag([1 - noise.reset, noise.reset]))
        indices.append(pair)
    words = ["".join(chr(0x100 + label) for label in part) for part in (*indices, output)]
    state = _expression(",".join(words[:-1]) + "->" + words[-1])(*arrays)
    return state.reshape(2 ** len(wires), -1)
