"""Group a circuit of one- and two-qubit steps by the pairs that they act on."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from ..ansatz.steps import Qubits, Step

#: Takes the state of its first qubit to its second, which is in |0⟩, and leaves |0⟩ behind.
MOVE = "move"


class PairGate(NamedTuple):
    """Successive steps on one pair of qubits, which together are one two-qubit gate."""

    qubits: Qubits
    steps: list[Step]


def pair_gates(steps: Iterable[Step]) -> tuple[list[PairGate], list[Step]]:
    """Return the gates of a circuit, and the one-qubit steps that follow them all.

    Any other one-qubit step belongs to the next gate on its qubit. So a qubit is in |0⟩ until its
    first gate.
    """
    gates: list[PairGate] = []
    waiting: dict[int, list[Step]] = defaultdict(list)
    latest: dict[int, PairGate] = {}
    for step in steps:
        if len(step.qubits) == 1:
            waiting[step.qubits[0]].append(step)
            continue
        first, second = step.qubits
        gate = latest.get(first)
        if gate is None or gate is not latest.get(second):
            gate = latest[first] = latest[second] = PairGate(step.qubits, [])
            gates.append(gate)
        gate.steps.extend([*waiting.pop(first, ()), *waiting.pop(second, ()), step])
    return gates, [step for queue in waiting.values() for step in queue]
