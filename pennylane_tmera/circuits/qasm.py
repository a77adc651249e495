"""Causal cones as OpenQASM programs, in the dialect that each reader understands."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml

from .. import _checks
from ..ansatz.ansatz import Ansatz
from ..geometry.cones import Block
from ..problem.coordinates import lattice_of
from ..problem.reading import read_selection
from .auxiliary import dilation, in_window
from .operations import circuit_parametrisation, operations, parameters
from .paths import cone_circuit

_ISING = ("IsingXX", "IsingYY", "IsingZZ")
_STANDARD = {"RX": "rx", "RY": "ry", "RZ": "rz", "PauliX": "x", "Hadamard": "h", "S": "s"}
_STANDARD |= {"Adjoint(S)": "sdg", "CNOT": "cx", "CSWAP": "cswap"}
_QISKIT = """OPENQASM 3.0;
include "stdgates.inc";
gate ising_zz(t) a, b { cx a, b; rz(t) b; cx a, b; }
gate ising_xx(t) a, b { cx a, b; rx(t) a; cx a, b; }
gate ising_yy(t) a, b { sdg a; sdg b; cx a, b; rx(t) a; cx a, b; s a; s b; }"""
_TURNS = {"X": ["Hadamard"], "Y": ["Adjoint(S)", "Hadamard"], "Z": []}


class _Dialect(NamedTuple):
    """What one reader takes. A gate without a name in ``gates`` is decomposed."""

    header: str
    gates: dict[str, str]
    registers: Callable[[int, int], str] = "qubit[{}] q;\nbit[{}] c;".format
    measure: str = "c[{bit}] = measure {qubit};"
    qubit: str = "q[{}]"


def _one_by_one(qubits: int, bits: int) -> str:
    lines = [f"qubit q{k};" for k in range(qubits)] + [f"output bit c{k};" for k in range(bits)]
    return "\n".join(lines)


_DIALECTS = {
    "qiskit": _Dialect(
        _QISKIT, _STANDARD | {"Rot": "U"} | dict(zip(_ISING, ("ising_xx", "ising_yy", "ising_zz")))
    ),
    # It reads no include files, and cannot reset or measure one qubit of a register.
    "pennylane": _Dialect(
        "OPENQASM 3.0;", _STANDARD | {"Rot": "u3"}, _one_by_one, "c{bit} = measure {qubit};", "q{}"
    ),
    "braket": _Dialect(
        "OPENQASM 3.0;",
        _STANDARD | {"Adjoint(S)": "si", "CNOT": "cnot"} | dict(zip(_ISING, ("xx", "yy", "zz"))),
    ),
    "pytket": _Dialect(
        'OPENQASM 2.0;\ninclude "qelib1.inc";',
        _STANDARD | {"Rot": "u3", "IsingXX": "rxx", "IsingZZ": "rzz"},
        "qreg q[{}];\ncreg c[{}];".format,
        "measure {qubit} -> c[{bit}];",
    ),
}


def to_openqasm(
    weights: Any,
    ansatz: Ansatz,
    sites: Any,
    *,
    basis: str | None = None,
    average: bool = False,
    reset: bool = True,
    dialect: str = "qiskit",
) -> str:
    """Return an OpenQASM program that prepares and measures the causal cone of some sites.

    Bit ``c[k]`` is the outcome on the k-th qubit of the sites. Qiskit prints bit 0 last.

    Args:
        weights: The weights of the ansatz.
        ansatz: The family of states.
        sites: Integers on a chain, pairs (x, y) on a square lattice.
        basis: The Pauli to measure each qubit in, such as ``"XX"``. The default is all Z.
        average: Whether to prepare the mean over all translates, with auxiliary qubits.
        reset: Whether to reset and reuse the qubits that leave the cone.
        dialect: Who is to read it, since no text serves all: ``"qiskit"`` (standard OpenQASM 3),
            ``"pennylane"`` (``qml.from_qasm3``, whose function returns the outcomes),
            ``"braket"`` or ``"pytket"`` (OpenQASM 2).

    Example:
        >>> ansatz = tm.Ansatz()
        >>> print(*tm.to_openqasm(ansatz.init(), ansatz, [0, 1]).splitlines()[5:7])
        qubit[9] q; bit[2] c;
    """
    style = _DIALECTS[_checks.choice("dialect", dialect, tuple(_DIALECTS))]
    parametrisation, width = circuit_parametrisation(ansatz), ansatz.site_qubits
    parametrisation, weights = parametrisation.exported(parametrisation.check(weights))
    parametrisation = parametrisation.pruned(weights)
    (sites, chosen), lattice = read_selection(sites, ansatz), lattice_of(ansatz)
    reset, count = _checks.flag("reset", reset), len(chosen)
    letters = "Z" * count if basis is None else str(basis).upper()
    if len(letters) != count or set(letters) - set(_TURNS):
        raise ValueError(f"basis must be {count} of the letters X, Y and Z, got {basis!r}.")
    offsets, stride = lattice.mean(lattice.cell) or ((), 0)
    if not _checks.flag("average", average):
        circuit = cone_circuit(parametrisation.layout, Block(sites, False), reset)
        outputs = list(circuit.outputs)
    elif len(offsets) == 1:
        circuit, window, _ = dilation(parametrisation.layout, (Block(sites, stride),), reset)
        placed = in_window(sites, parametrisation.layout.stack.size, stride)
        outputs = [window.index(site) * width + k for site in placed for k in range(width)]
    else:
        raise ValueError(
            "average=True needs a homogeneous ansatz, in which the unit cell is one site or a "
            "square of sites. Export each place on its own."
        )

    measured = [outputs[k] for k in chosen]
    wires = [style.qubit.format(k) for k in range(circuit.width)]
    lines = [style.header, style.registers(circuit.width, count)]
    with qml.QueuingManager.stop_recording():
        [ops] = operations(parametrisation, parameters(parametrisation, weights), [circuit], wires)
        lines += [line for op in ops for line in _statements(op, style.gates)]
    for qubit, letter in zip(measured, letters):
        lines += [f"{style.gates[gate]} {wires[qubit]};" for gate in _TURNS[letter]]
    lines += [style.measure.format(bit=k, qubit=wires[qubit]) for k, qubit in enumerate(measured)]
    return "\n".join(lines) + "\n"


def _statements(op: Any, gates: dict[str, str]) -> Iterator[str]:
    qubits = ", ".join(op.wires)
    if isinstance(op, qml.ops.MidMeasure):
        yield f"reset {qubits};"
    elif op.name in gates:
        values = [op.data[k] for k in (1, 2, 0)] if op.name == "Rot" else op.data
        # OpenQASM 2 has no exponent without a decimal point.
        angles = ", ".join(np.format_float_positional(float(v), trim="0") for v in values)
        yield f"{gates[op.name]}({angles}) {qubits};" if angles else f"{gates[op.name]} {qubits};"
    elif op.name == "IsingYY":
        turns = [qml.S(wire) for wire in op.wires]
        for part in (*map(qml.adjoint, turns), qml.IsingXX(*op.data, op.wires), *turns):
            yield from _statements(part, gates)
    elif op.name != "GlobalPhase":
        for part in op.decomposition():
            yield from _statements(part, gates)
