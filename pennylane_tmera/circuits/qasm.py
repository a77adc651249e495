"""Whole states and causal cones as OpenQASM programs, in the dialect of each reader."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml

from .. import _checks
from ..ansatz.ansatz import Ansatz
from ..ansatz.steps import Step
from ..geometry.cones import Block
from ..problem.coordinates import lattice_of
from ..problem.reading import read_selection
from .auxiliary import dilation, in_window
from .operations import circuit_parametrisation, operations, parameters
from .paths import cone_circuit
from .whole import check_coupling, whole_circuit

_ISING = ("IsingXX", "IsingYY", "IsingZZ")
_STANDARD = {"RX": "rx", "RY": "ry", "RZ": "rz", "PauliX": "x", "Hadamard": "h", "S": "s"}
_STANDARD |= {"Adjoint(S)": "sdg", "CNOT": "cx", "CSWAP": "cswap"}
_ISING_DEFINITIONS = """\
gate ising_zz(t) a, b { cx a, b; rz(t) b; cx a, b; }
gate ising_xx(t) a, b { cx a, b; rx(t) a; cx a, b; }
gate ising_yy(t) a, b { sdg a; sdg b; cx a, b; rx(t) a; cx a, b; s a; s b; }"""
#: The widest classical register that pytket reads.
_PYTKET_BITS = 32
_TURNS = {"X": ["Hadamard"], "Y": ["Adjoint(S)", "Hadamard"], "Z": []}


def _registers(qubits: int, bits: int) -> tuple[list[str], list[str]]:
    lines = [f"qubit[{qubits}] q;", f"bit[{bits}] c;"]
    return lines if bits else lines[:1], [f"c[{k}]" for k in range(bits)]


def _one_by_one(qubits: int, bits: int) -> tuple[list[str], list[str]]:
    lines = [f"qubit q{k};" for k in range(qubits)] + [f"output bit c{k};" for k in range(bits)]
    return lines, [f"c{k}" for k in range(bits)]


def _narrow_registers(qubits: int, bits: int) -> tuple[list[str], list[str]]:
    lines, names = [f"qreg q[{qubits}];"], []
    for number, start in enumerate(range(0, bits, _PYTKET_BITS)):
        # pytket sorts registers by name, so the digits are padded.
        register, width = f"c{number:04}" if number else "c", min(_PYTKET_BITS, bits - start)
        lines.append(f"creg {register}[{width}];")
        names += [f"{register}[{k}]" for k in range(width)]
    return lines, names


class _Dialect(NamedTuple):
    """What one reader takes.

    Attributes:
        header: The first lines of a program.
        gates: The name of each PennyLane operation. Any other is decomposed.
        registers: Gives the lines that declare some qubits and bits, and the names of the bits.
        measure: The form of a measurement.
        qubit: The name of a qubit, from its number.
        definitions: The gates that a cone needs, and that the header lacks.
    """

    header: str
    gates: dict[str, str]
    registers: Callable[[int, int], tuple[list[str], list[str]]] = _registers
    measure: str = "{bit} = measure {qubit};"
    qubit: str = "q[{}]"
    definitions: tuple[str, ...] = ()


_DIALECTS = {
    "qiskit": _Dialect(
        'OPENQASM 3.0;\ninclude "stdgates.inc";',
        _STANDARD | {"Rot": "U"} | dict(zip(_ISING, ("ising_xx", "ising_yy", "ising_zz"))),
        definitions=(_ISING_DEFINITIONS,),
    ),
    # It reads no include files, and cannot reset or measure one qubit of a register.
    "pennylane": _Dialect("OPENQASM 3.0;", _STANDARD | {"Rot": "u3"}, _one_by_one, qubit="q{}"),
    "braket": _Dialect(
        "OPENQASM 3.0;",
        _STANDARD | {"Adjoint(S)": "si", "CNOT": "cnot"} | dict(zip(_ISING, ("xx", "yy", "zz"))),
    ),
    "pytket": _Dialect(
        'OPENQASM 2.0;\ninclude "qelib1.inc";',
        _STANDARD | {"Rot": "u3", "IsingXX": "rxx", "IsingZZ": "rzz"},
        _narrow_registers,
        "measure {qubit} -> {bit};",
    ),
}


def to_openqasm(
    weights: Any,
    ansatz: Ansatz,
    sites: Any = None,
    *,
    coupling: str = "all",
    basis: str | None = None,
    average: bool = False,
    reset: bool = True,
    dialect: str = "qiskit",
) -> str:
    """Return an OpenQASM program for the whole state, or for the causal cone of some sites.

    Without ``sites`` it prepares the whole state of a finite lattice, in one-qubit gates and as
    many CNOTs as :func:`resources` counts. Qubit k is wire k of :class:`TMERA`, and nothing is
    measured.

    With ``sites`` it prepares and measures their cone. Bit ``c[k]`` is the outcome on the k-th
    qubit of the sites. Qiskit prints bit 0 last. For pytket, each register holds 32 of the bits.

    Args:
        weights: The weights of the ansatz.
        ansatz: The family of states.
        sites: Integers on a chain, pairs (x, y) on a square lattice.
        coupling: With ``"line"``, the whole state has CNOTs only between qubits k and k + 1.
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
        >>> ring = tm.Ansatz("binary", layers=3, bond_qubits=1, size=8, real=True)
        >>> tm.to_openqasm(ring.init(), ring).count("cx")
        25
    """
    style = _DIALECTS[_checks.choice("dialect", dialect, tuple(_DIALECTS))]
    reset, average = _checks.flag("reset", reset), _checks.flag("average", average)
    coupling = check_coupling(coupling)
    if sites is None:
        if basis is not None or average:
            raise ValueError(
                "basis and average say how to measure some sites, and the whole state is not "
                "measured. Name the sites, or leave both out."
            )
        lines = _whole_program(weights, ansatz, coupling, style)
    elif coupling == "all":
        lines = _cone_program(weights, ansatz, sites, basis, average, reset, style)
    else:
        raise ValueError(
            f"coupling={coupling!r} routes the whole state, and not the cone of some sites. Leave "
            "out sites=, or let the compiler of your machine route the cone."
        )
    return "\n".join(lines) + "\n"


def _whole_program(weights: Any, ansatz: Ansatz, coupling: str, style: _Dialect) -> list[str]:
    circuit = whole_circuit(ansatz, circuit_parametrisation(ansatz).check(weights), coupling)
    lines = [style.header, *style.registers(circuit.qubits, 0)[0]]
    # Braket leaves out a qubit that has no gate.
    idle = set(range(circuit.qubits)).difference(*(step.qubits for step in circuit.steps))
    with qml.QueuingManager.stop_recording():
        for step in (*circuit.steps, *(Step("RZ", (qubit,), 0.0) for qubit in sorted(idle))):
            wires = [style.qubit.format(qubit) for qubit in step.qubits]
            lines += _statements(getattr(qml, step.name)(*step.angles, wires=wires), style.gates)
    return lines


def _cone_program(
    weights: Any,
    ansatz: Ansatz,
    sites: Any,
    basis: str | None,
    average: bool,
    reset: bool,
    style: _Dialect,
) -> list[str]:
    parametrisation, width = circuit_parametrisation(ansatz), ansatz.site_qubits
    parametrisation, weights = parametrisation.exported(parametrisation.check(weights))
    parametrisation = parametrisation.pruned(weights)
    (sites, chosen), lattice = read_selection(sites, ansatz), lattice_of(ansatz)
    count = len(chosen)
    letters = "Z" * count if basis is None else str(basis).upper()
    if len(letters) != count or set(letters) - set(_TURNS):
        raise ValueError(f"basis must be {count} of the letters X, Y and Z, got {basis!r}.")
    offsets, stride = lattice.mean(lattice.cell) or ((), 0)
    if not average:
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
    declarations, bits = style.registers(circuit.width, count)
    lines = [style.header, *style.definitions, *declarations]
    with qml.QueuingManager.stop_recording():
        [ops] = operations(parametrisation, parameters(parametrisation, weights), [circuit], wires)
        lines += [line for op in ops for line in _statements(op, style.gates)]
    for qubit, letter in zip(measured, letters):
        lines += [f"{style.gates[gate]} {wires[qubit]};" for gate in _TURNS[letter]]
    return lines + [style.measure.format(bit=b, qubit=wires[q]) for b, q in zip(bits, measured)]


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
