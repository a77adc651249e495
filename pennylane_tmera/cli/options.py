"""The groups of options that several commands share. It imports nothing heavy."""

import argparse
import re
from functools import partial
from typing import Any

from .quantities import boundaries, charge, probability, real, size_in_bytes, whole, wholes

#: The parameters of the named models.
MODEL_PARAMETERS = {
    "g": "the transverse field of ising and potts (default 1)",
    "delta": "the anisotropy of xxz (default 0.5)",
    "spin": "the spin of heisenberg (default 0.5)",
    "j2": "the next-nearest coupling of j1j2 (default 0.3)",
    "theta": "the angle of bilinear-biquadratic (default pi/4)",
    "u": "the interaction of hubbard (default 4)",
}


def given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Return those of the options that were set."""
    return {name: value for name in names if (value := getattr(args, name, None)) is not None}


def refuse(args: argparse.Namespace, names: tuple[str, ...], reason: str) -> None:
    """Refuse the first of some options that was set."""
    for name in given(args, *names):
        raise ValueError(f"{flag(name)} {reason}.")


def flag(name: str) -> str:
    """Return how an option is typed."""
    renamed = {"disentanglers": "tree", "homogeneous": "heterogeneous", "periodic": "boundary"}
    return f"--{renamed.get(name, name).replace('_', '-')}"


def with_flags(message: str, args: argparse.Namespace) -> str:
    """Add the options that stand for the Python arguments which a message names."""
    names = dict.fromkeys(re.findall(r"\b(\w+)=", message))
    flags = [flag(name) for name in names if name in args and flag(name) not in message]
    return f"{message} On the command line: {', '.join(flags)}." if flags else message


def model(parser: argparse.ArgumentParser) -> None:
    """Add the ways to state a Hamiltonian."""
    group = parser.add_argument_group(
        "model",
        "A named model, or a sum of operators such as 'g Z0 - X0 X1'. A sum may use g, delta, "
        "j2, theta and u. A scan varies a named model's first parameter, or the one of a sum that "
        "has no value.",
    )
    add = group.add_mutually_exclusive_group().add_argument
    add(
        "model",
        nargs="?",
        metavar="MODEL",
        help="ising, xxz, heisenberg, j1j2, bilinear-biquadratic, potts or hubbard",
    )
    add("--term", action="append", metavar="SUM", help="a sum whose translates make the model")
    add("--term-file", metavar="FILE", help="the same from a file, or - for standard input")
    add("--hamiltonian-file", metavar="FILE", help="the whole sum of a finite lattice")
    add = group.add_argument
    add("--cell", type=wholes, help="a term's unit cell, such as 2, or 2,1 in 2D (default 1)")
    add("--particles", type=whole, help="the fermions, or the 1s, of a --hamiltonian-file")
    add("--levels", type=whole, help="the states per site of a sum of Bose operators")
    add("--lattice", help="chain (the default), ladder, square, triangle, honeycomb or kagome")
    add("--dimension", type=whole, help="2 for the square lattice, in ising, heisenberg and j1j2")
    for name, summary in MODEL_PARAMETERS.items():
        add(f"--{name}", type=real, help=summary)


def observe(parser: argparse.ArgumentParser) -> None:
    """Add the observables to print."""
    parser.add_argument(
        "--observe",
        action="append",
        metavar="SUM",
        help="print the mean of a sum such as 'X0 X8' over its translates, or with "
        "--hamiltonian-file its value in place; may be repeated",
    )


def ansatz(parser: argparse.ArgumentParser) -> None:
    """Add the options of the state."""
    add = parser.add_argument_group("ansatz", "The defaults suit the model.").add_argument
    add(
        "--start",
        metavar="FILE",
        help="go on from a saved result, with its model unless you give one; the options below "
        "grow its ansatz",
    )
    add(
        "--network",
        help="binary, modified-binary, ternary, dmera, square-2x2, square-3x3, plaquettes, or "
        "with a scale and a cell as in 'plaquettes(4, 1)'",
    )
    add("-T", "--layers", type=whole, help="the number of layers")
    add(
        "-q",
        "--bond-qubits",
        type=wholes,
        help="the qubits per coarse site, or a list like 2,3,3",
    )
    add("-t", "--steps", type=whole, help="the Trotter steps per tensor")
    add("--gates", help="unitary, can, cnot, xx or full")
    add("--pairs", help="brick-wall, all-to-all or random")
    add("--size", type=wholes, help="a lattice of N or Lx,Ly sites (default: infinite)")
    add(
        "--boundary",
        dest="periodic",
        type=boundaries,
        metavar="KIND",
        help="the ends of that lattice: periodic (the default), open, or in 2D open,periodic",
    )
    on, off = (partial(add, action="store_const", const=value) for value in (True, False))
    off("--tree", dest="disentanglers", help="leave out the disentanglers")
    off("--heterogeneous", dest="homogeneous", help="share no weights")
    on("--scale-invariant", help="repeat the last layer for ever")
    on("--real", help="keep the gates real")
    add(
        "--symmetry",
        help="z2 conserves the parity of the number of 1s, u1 that number, su2 the spin",
    )
    add("--axis", help="the Pauli along which the symmetry counts 1s: X, Y or Z (default: Z)")
    add("--charge", type=charge, help="the sector of a finite lattice; for su2 its total spin")


def solving(parser: argparse.ArgumentParser) -> None:
    """Add the options of the optimisation."""
    group = parser.add_argument_group("solving")
    add = group.add_argument
    add("--qubits", type=whole, help="find the best ansatz that fits into this many qubits")
    add(
        "--seconds",
        "--max-seconds",
        dest="max_seconds",
        type=real,
        help="the time to take; without options for an ansatz, it is spent on finding one",
    )
    add("--seed", type=whole, default=0, help="the seed of the start (default 0)")
    add("--max-iterations", type=whole, help="the most iterations")
    add("--tolerance", type=real, help="the gain per iteration below which to stop")
    add("--penalty", type=real, help="the energy per unit of the mean square two-qubit angle")
    add("--starts", type=whole, help="the number of independent starts")
    add("--checkpoint", metavar="FILE", help="save the state there, and go on from it")
    add(
        "--max-memory",
        type=size_in_bytes,
        metavar="BYTES",
        help="the limit on a contraction (default 4GB)",
    )
    add("--max-shots", type=whole, help="a budget for all shots of the command")
    add(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="whether to show a progress bar (default: in a terminal)",
    )
    cluster = group.add_mutually_exclusive_group()
    cluster.add_argument("--workers", type=whole, metavar="N", help="use a local Dask cluster")
    cluster.add_argument("--scheduler", metavar="ADDRESS", help="use this Dask cluster")


def cnots(parser: argparse.ArgumentParser) -> None:
    """Add the budget of gates."""
    parser.add_argument(
        "--cnots",
        "--max-cnots",
        dest="max_cnots",
        type=whole,
        help="the most CNOTs of the whole state, or on an infinite lattice of one cone",
    )


def coupling(parser: argparse.ArgumentParser) -> None:
    """Add the pairs of qubits that a CNOT may couple."""
    parser.add_argument(
        "--coupling",
        help="all, or line for CNOTs between neighbours only, in the whole state of a finite "
        "lattice (default: that of a saved result, or all)",
    )


def device(parser: argparse.ArgumentParser) -> None:
    """Add the options of a measurement."""
    add = parser.add_argument_group("device").add_argument
    add("--device", metavar="NAME", help="a PennyLane device, such as lightning.qubit")
    add(
        "--noise",
        type=probability,
        metavar="P",
        help="the error rate of a two-qubit gate, which a solve optimises for and tmera.cone "
        "simulates (default: that of a saved result, or 0)",
    )
    add("--shots", type=whole, help="the shots of one energy, over all its circuits")
    add("--average", help="enumerate, sample or auxiliary (default: what the device can run)")
    add("--reset", action=argparse.BooleanOptionalAction, help="whether to reset and reuse qubits")
    add("--mitigation", metavar="LIST", help="readout, symmetry, zne, or several: readout,zne")
    add("--max-paths", type=whole, help="the most distinct paths in a sample (default 256)")
    add("--max-circuits", type=whole, help="the limit on circuits per call (default 100000)")
    add("--max-qubits", type=whole, help="the limit on a simulated statevector (default 24)")


def saved(parser: argparse.ArgumentParser) -> None:
    """Add the file of a result."""
    parser.add_argument("file", metavar="FILE", help="a result from solve --save")
    parser.add_argument("--repeats", type=whole, help="how often to apply a scale-invariant layer")


def precision(parser: argparse.ArgumentParser) -> None:
    """Add the options of amplitude estimation."""
    add = parser.add_argument_group("amplitude estimation").add_argument
    add("--precision", type=real, help="the half-width of the interval")
    add("--confidence", type=real, help="the probability that it holds the energy (default 0.95)")
    add("--method", help="iterative (the default), maximum-likelihood or canonical")


def json(parser: argparse.ArgumentParser) -> None:
    """Add the choice of output."""
    parser.add_argument("--json", action="store_true", help="print JSON")
