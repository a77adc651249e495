"""The arguments of the ``tmera`` command. It imports nothing heavy."""

import argparse
from typing import Any, NoReturn

from .. import __version__

#: The parameters of the named models.
MODEL_PARAMETERS = {
    "g": "the transverse field of ising (default 1)",
    "delta": "the anisotropy of xxz (default 0.5)",
    "spin": "the spin of heisenberg (default 0.5)",
    "j2": "the next-nearest coupling of j1j2 (default 0.3)",
    "theta": "the angle of bilinear-biquadratic (default π/4)",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"tmera: error: {message}. See '{self.prog} --help'.\n")


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of all commands."""
    parser = _Parser(
        prog="tmera", description="Ground states of lattice models with Trotterized MERA."
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, *groups: Any) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary.capitalize() + ".")
        for add in groups:
            add(sub)
        sub.add_argument("--traceback", action="store_true", help="show where an error arose")
        return sub

    sub = command("solve", "find a ground state", _problem, _solving, _device, _json)
    sub.add_argument("--save", metavar="FILE", help="save the result as an .npz file")

    sub = command("scan", "solve along a line of parameters", _problem, _solving, _device, _json)
    values = sub.add_mutually_exclusive_group(required=True)
    values.add_argument("--values", type=float, nargs="+", help="the values, in order")
    values.add_argument(
        "--range",
        type=float,
        nargs=3,
        metavar=("FIRST", "LAST", "COUNT"),
        help="evenly spaced values",
    )
    sub.add_argument("--csv", metavar="FILE", help="write the table to a file as well")
    sub.add_argument("--save", metavar="DIRECTORY", help="save each result there")

    sub = command(
        "measure", "measure the energy of a saved result on a device", _saved, _device, _json
    )
    sub.add_argument("--seed", type=int, default=0, help="the seed of paths and shots (default 0)")
    sub.add_argument("--exact", action="store_true", help="simulate without shots")
    sub.add_argument("--qae", action="store_true", help="use amplitude estimation")
    _precision(sub)

    sub = command("resources", "count qubits, gates, circuits and flops", _problem, _json)
    _precision(sub)

    sub = command("export", "write a causal cone of a saved result as OpenQASM 3", _saved)
    sub.add_argument(
        "--sites",
        type=_integers,
        nargs="+",
        help="such as 0 1, or 0,0 0,1 in 2D (default: one bond)",
    )
    sub.add_argument("--basis", help="the Pauli to measure each qubit in, such as XX (default: Z)")
    sub.add_argument("--average", action="store_true", help="prepare the mean over all translates")
    sub.add_argument("--no-reset", dest="reset", action="store_false", help="reuse no qubits")
    sub.add_argument("-o", "--output", metavar="FILE", help="write there, not to standard output")
    return parser


def _problem(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("model").add_argument
    add("model", metavar="MODEL", help="ising, xxz, heisenberg, j1j2 or bilinear-biquadratic")
    for name, summary in MODEL_PARAMETERS.items():
        add(f"--{name}", type=float, help=summary)
    add("--dimension", type=int, help="1 or 2, for ising, heisenberg and j1j2")

    add = parser.add_argument_group("ansatz", "The defaults suit the model.").add_argument
    add("--network", help="binary, modified-binary, ternary, dmera, square-2x2 or square-3x3")
    add("-T", "--layers", type=int, help="the number of layers")
    add(
        "-q",
        "--bond-qubits",
        type=_integers,
        help="the qubits per coarse site, or a list like 2,3,3",
    )
    add("-t", "--steps", type=int, help="the Trotter steps per tensor")
    add("--gates", help="unitary, can, cnot, xx or full")
    add("--pairs", help="brick-wall, all-to-all or random")
    add("--size", type=_integers, help="a periodic lattice of N or Lx,Ly sites (default: infinite)")
    add("--tree", dest="disentanglers", action="store_false", help="leave out the disentanglers")
    add("--heterogeneous", dest="homogeneous", action="store_false", help="share no weights")
    add("--scale-invariant", action="store_true", help="repeat the last layer for ever")
    add("--real", action="store_true", help="keep the gates real")


def _solving(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("solving").add_argument
    add("--seed", type=int, default=0, help="the seed of the start (default 0)")
    add("--max-iterations", type=int, help="the most iterations")
    add("--tolerance", type=float, help="the gain per iteration below which to stop")
    add("--penalty", type=float, help="the energy per unit of the mean square two-qubit angle")
    add("--starts", type=int, help="the number of independent starts")
    add("--checkpoint", metavar="FILE", help="save the state there, and go on from it")
    add(
        "--max-memory", type=float, metavar="BYTES", help="the limit on a contraction (default 4e9)"
    )
    add("--max-shots", type=int, help="a budget for all shots")
    add("--no-progress", dest="progress", action="store_false", help="show no progress bar")
    cluster = parser.add_mutually_exclusive_group()
    cluster.add_argument("--workers", type=int, metavar="N", help="use a local Dask cluster")
    cluster.add_argument("--scheduler", metavar="ADDRESS", help="use this Dask cluster")


def _device(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("device").add_argument
    add("--device", metavar="NAME", help="a PennyLane device, such as lightning.qubit")
    add("--shots", type=int, help="the shots of one energy, over all its circuits")
    add("--average", help="enumerate, sample or auxiliary (default: what the device can run)")
    add("--reset", action=argparse.BooleanOptionalAction, help="whether to reset and reuse qubits")
    add("--max-paths", type=int, help="the most distinct paths in a sample (default 256)")
    add("--max-circuits", type=int, help="the limit on circuits per call (default 100000)")
    add("--max-qubits", type=int, help="the limit on a simulated statevector (default 24)")


def _saved(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a result from solve --save")
    parser.add_argument("--repeats", type=int, help="how often to apply a scale-invariant layer")


def _precision(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("amplitude estimation").add_argument
    add("--precision", type=float, help="the half-width of the interval")
    add("--confidence", type=float, help="the probability that it holds the energy (default 0.95)")
    add("--method", help="iterative (the default), maximum-likelihood or canonical")


def _json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")


def _integers(text: str) -> int | tuple[int, ...]:
    try:
        values = tuple(int(part) for part in text.lower().replace("x", ",").split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"expected integers joined by commas, got {text!r}"
        ) from None
    return values if len(values) > 1 else values[0]
