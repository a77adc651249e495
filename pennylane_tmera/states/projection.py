"""Gates to start a fit from, read off the target.

The circuit is undone from its end. A gate that brings in a fresh qubit is chosen to turn the most
probable states of its wires into those in which that qubit has its starting bit. The qubit is then
projected onto that bit and dropped, which is one step of a real-space renormalisation. Each step
keeps a finite share of what the earlier ones left, so without a symmetry the overlap cannot vanish.
"""

from collections.abc import Collection, Sequence
from contextlib import suppress
from functools import reduce

import numpy as np

from .._algebra import dagger
from ..ansatz.symmetry.group import Symmetry
from .gate_list import GateList
from .mps import apply_to_each, compress
from .simulation import Chain

#: A start needs no more of the target than this bond dimension holds.
_MAX_BOND = 16


def projected_gates(
    circuit: GateList,
    target: Sequence[np.ndarray],
    symmetry: Symmetry,
    real: bool,
    products: Collection[int] = (),
) -> dict[int, np.ndarray]:
    """Return the gates that bring in fresh qubits, by position. All others count as the identity.

    Args:
        circuit: The circuit. No two of its gates may share their weights.
        target: The state to come close to.
        symmetry: What the gates must conserve.
        real: Whether they must be real rotations.
        products: The positions of the gates that must not entangle their qubits.
    """
    tensors = apply_to_each(dagger(circuit.turn), compress(target, _MAX_BOND)[0])
    chain, gates = Chain(2 * _MAX_BOND, tensors), {}
    first_gate = {wire: position for position, wires in circuit.gates[::-1] for wire in wires}

    def undo(wires: Sequence[int], position: int) -> np.ndarray:
        fresh = {k: circuit.bits[w] for k, w in enumerate(wires) if first_gate[w] == position}
        if not fresh:
            return np.eye(2 ** len(wires))
        state = chain.density_matrix(wires)
        gate = _best_gate(state.real if real else state, fresh, symmetry)
        chain.apply(dagger(gate), wires)
        for k, bit in fresh.items():
            chain.remove(wires[k], bit)
        return gate

    # With a symmetry, the target may have no weight in the sector of a gate's fresh bits.
    with suppress(ZeroDivisionError):
        for position, wires in reversed(circuit.gates):
            if any(first_gate[wire] == position for wire in wires):
                parts = [(wire,) for wire in wires] if position in products else [wires]
                gates[position] = reduce(np.kron, [undo(part, position) for part in parts])
    return gates


def _best_gate(state: np.ndarray, fresh: dict[int, int], symmetry: Symmetry) -> np.ndarray:
    """Return eigenvectors of a state, with the most probable in the columns that are used."""
    qubits = len(state).bit_length() - 1
    bits = np.indices((2,) * qubits).reshape(qubits, -1)
    unused = np.any([bits[k] != bit for k, bit in fresh.items()], axis=0)
    charges, gate = symmetry.reduced(bits.sum(axis=0)), np.zeros_like(state)
    for charge in np.unique(charges):
        sector = np.flatnonzero(charges == charge)
        block = np.ix_(sector, sector)
        vectors = np.linalg.eigh(state[block])[1][:, ::-1]
        gate[np.ix_(sector, sector[np.argsort(unused[sector], kind="stable")])] = vectors
        if np.isrealobj(gate) and np.linalg.det(gate[block]) < 0:
            gate[:, sector[-1]] *= -1
    return gate
