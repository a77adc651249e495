"""Error rates from the calibration of a Qiskit backend.

Qiskit reports a gate's mean infidelity, which on d levels is (d − 1)/d of the probability of
depolarising. At IBM a faulty qubit has no entries, and a gate that is out of order has the error 1.
"""

import statistics
import warnings
from collections.abc import Collection, Iterable
from typing import Any

import networkx as nx

from .. import _checks

#: Qiskit's names for the Ising rotations, and for the one-qubit gates that take no pulse.
_ISING = ("rxx", "ryy", "rzz", "rzx")
_FREE = ("rz", "p", "u1", "id", "delay", "barrier")
#: The one-qubit gates from which a circuit's rotations are made.
_ROTATIONS = ("sx", "u", "r", "rx", "ry")
#: A gate rotates each of its qubits twice, and a rotation takes two pulses.
_PULSES = 4
#: How often a small circuit uses each of its couplers: a general gate takes three CZs.
_GATES_PER_COUPLER = 3
#: No machine in use depolarises a pair more often than this.
_IMPLAUSIBLE = 0.1


def reported_error(target: Any, name: str, qubits: tuple[int, ...]) -> float:
    """Return the error of a gate on some qubits; 0 if the target gives none."""
    entries = target.get(name) or {}
    return getattr(entries.get(qubits) or entries.get(None), "error", None) or 0.0


def working_qubits(target: Any) -> list[int]:
    """Return the qubits that can be rotated and read."""
    needed = [next((name for name in _ROTATIONS if name in target), "measure"), "measure"]

    def works(name: str, qubit: int) -> bool:
        listed = name not in target or target.instruction_supported(name, (qubit,))
        return listed and reported_error(target, name, (qubit,)) < 1

    return [q for q in range(target.num_qubits or 0) if all(works(name, q) for name in needed)]


def typical_rates(backend: Any, qubits: Any = None) -> dict[str, Any]:
    """Return the arguments of ``Noise``: medians over the chip, or means over some qubits."""
    target = getattr(backend, "target", backend)
    if not hasattr(target, "operation_names"):
        raise TypeError(f"backend must be a Qiskit BackendV2, got {type(backend).__name__}.")
    name = getattr(backend, "name", "")
    used = read = list(range(target.num_qubits or 0))
    gates = {n for n in target.operation_names if not n.startswith(("measure", "reset"))}
    gates -= set(_FREE)
    if not _errors(target, gates, 2, used):
        raise ValueError(
            f"backend {name!r} reports no errors of two-qubit gates. Give the rates yourself, as "
            "in tm.Noise(two_qubit=2e-3)."
        )
    ising = bool(_errors(target, _ISING, 2, used))
    entanglers = _ISING if ising else gates
    if isinstance(qubits, Iterable) and not isinstance(qubits, str):
        used = read = _named_qubits(qubits, working_qubits(target))
    elif qubits is not None:
        used = _best_qubits(target, entanglers, _checks.integer("qubits", qubits, 2))
        read = used[:2]
    if not _errors(target, entanglers, 2, used):
        raise ValueError(
            f"No working coupler joins the qubits {used}. Name neighbours, or a count."
        )

    def typical(names: Iterable[str], width: int, among: list[int] = used) -> float:
        errors = [error for _, error in _errors(target, names, width, among)] or [0.0]
        return statistics.median(errors) if qubits is None else statistics.fmean(errors)

    two_qubit = min(1.0, 4 / 3 * typical(entanglers, 2))
    if two_qubit >= _IMPLAUSIBLE:
        reported = sorted(gate for gate in entanglers if _errors(target, [gate], 2, used))
        warnings.warn(
            f"The errors of {', '.join(reported)} on backend {name!r} give two_qubit="
            f"{two_qubit:.2g}, far above any machine's. A generic backend makes its errors up. "
            "Give the rates yourself, as in tm.Noise(two_qubit=2e-3).",
            stacklevel=3,
        )
    return {
        "two_qubit": two_qubit,
        "one_qubit": 1 - max(0.0, 1 - 2 * typical(gates, 1)) ** _PULSES,
        "reset": typical(["reset"], 1),
        "readout": typical(["measure"], 1, read),
        "native": "ising" if ising else "cnot",
    }


def _errors(
    target: Any, names: Iterable[str], width: int, used: Collection[int]
) -> list[tuple[tuple[int, ...], float]]:
    """Return the qubits and the error of each working gate of this width within ``used``."""
    allowed = set(used)
    return [
        (qubits, entry.error)
        for name in sorted(set(names) & set(target.operation_names))
        for qubits, entry in target[name].items()
        if len(qubits or ()) == width and allowed.issuperset(qubits)
        if entry and entry.error is not None and entry.error < 1
    ]


def _named_qubits(qubits: Iterable, working: Collection[int]) -> list[int]:
    named = [_checks.integer("Each of qubits", qubit, 0) for qubit in qubits]
    if missing := [qubit for qubit in named if qubit not in working]:
        raise ValueError(
            f"qubits must be working qubits of the backend, and {missing} are not. Name others, or "
            "give their number."
        )
    return named


def _best_qubits(target: Any, entanglers: Iterable[str], count: int) -> list[int]:
    """Return connected qubits with low errors, such as routing would choose.

    The first two are those that a local term reads, so only their readout counts. From each such
    pair a region grows along its best couplers, and the region with the least errors wins.
    """
    chip, couplers = nx.Graph(), _errors(target, entanglers, 2, working_qubits(target))
    chip.add_weighted_edges_from((*pair, error) for pair, error in couplers)

    def grown(pair: tuple[int, int]) -> tuple[float, list[int]]:
        region, gate_errors = list(pair), chip.edges[pair]["weight"]
        while len(region) < count:
            edges = chip.edges(region, "weight")
            error, qubit = min((error, end) for _, end, error in edges if end not in region)
            region.append(qubit)
            gate_errors += error
        readout = sum(reported_error(target, "measure", (qubit,)) for qubit in pair)
        return _GATES_PER_COUPLER * gate_errors + readout, region

    parts = list(nx.connected_components(chip))
    if count > (largest := max(map(len, parts), default=1)):
        raise ValueError(
            f"qubits must be at most {largest}, the most that the backend's working couplers join, "
            f"got {count}."
        )
    return min(grown(pair) for part in parts if len(part) >= count for pair in chip.edges(part))[1]
