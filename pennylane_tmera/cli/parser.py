"""The commands of ``tmera``, and which options each takes. It imports nothing heavy."""

import argparse
import re
import sys
from typing import Any, NoReturn

from .. import __version__
from . import options
from .quantities import NEGATIVE, parts, real, reals, whole

#: The options whose value is a formula, which may begin with a minus.
_FORMULAS = ("--term", "--observe")
_MODELS = ("model", "term", "term_file", "hamiltonian_file", "start")


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)

    def parse_args(self, args: Any = None, namespace: Any = None) -> Any:
        words: list[str] = []
        for word in sys.argv[1:] if args is None else args:
            words += parts(word) if "--range" in words[-3:] and "," in word else [word]
        # Only a leading space keeps argparse from taking -1e-1 or -pi/4 for an option.
        for k, word in enumerate(words):
            formula = k and words[k - 1] in _FORMULAS and re.match("-[^-]", word)
            words[k] = f" {word}" if formula or NEGATIVE.match(word) else word
        parsed = super().parse_args(words, namespace)
        if all(getattr(parsed, name, "") is None for name in _MODELS):
            self.prog += f" {parsed.command}"
            self.error("give a MODEL such as ising, --term, --term-file or --hamiltonian-file")
        return parsed

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"tmera: error: {message}. See '{self.prog} --help'.\n")


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of all commands."""
    parser = _Parser(
        prog="tmera", description="Ground states of lattice models with Trotterized MERA."
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, subject: str, *groups: Any) -> argparse.ArgumentParser:
        sub = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            usage=f"tmera {name} {subject} [options]",
        )
        for add in groups:
            add(sub)
        sub.add_argument("--traceback", action="store_true", help="show where an error arose")
        return sub

    model = "(MODEL | --term SUM | --term-file FILE | --hamiltonian-file FILE)"
    problem = options.model, options.ansatz
    solving = *problem, options.solving, options.device, options.observe, options.json

    sub = command("solve", "find a ground state", model, *solving, options.cnots, options.coupling)
    sub.add_argument("--save", metavar="FILE", help="save the result as an .npz file")

    line = f"{model}\n{' ' * 18}(--values VALUES | --range FIRST LAST COUNT)"
    sub = command("scan", "solve along a line of parameters", line, *solving)
    values = sub.add_mutually_exclusive_group(required=True)
    values.add_argument(
        "--values", type=reals, nargs="+", help="the values in order, such as 0.5 1 or 0.5,1"
    )
    values.add_argument(
        "--range",
        type=real,
        nargs=3,
        metavar=("FIRST", "LAST", "COUNT"),
        help="evenly spaced values",
    )
    sub.add_argument("--csv", metavar="FILE", help="write the table to a file as well")
    sub.add_argument("--save", metavar="DIRECTORY", help="save each result there")

    summary = "measure the energy of a saved result on a device"
    sub = command("measure", summary, "FILE", options.saved, options.device, options.json)
    sub.add_argument(
        "--seed", type=whole, default=0, help="the seed of paths and shots (default 0)"
    )
    sub.add_argument("--exact", action="store_true", help="simulate without shots")
    sub.add_argument("--qae", action="store_true", help="use amplitude estimation")
    options.precision(sub)

    summary = "count qubits, gates, circuits and flops"
    command(
        "resources", summary, model, *problem, options.precision, options.coupling, options.json
    )

    summary = "write a saved state, or a causal cone of it, as OpenQASM"
    sub = command("export", summary, "FILE", options.saved, options.coupling)
    sub.add_argument(
        "--sites",
        nargs="+",
        help="the sites of a cone, such as 0 1, or 0,0 0,1 in 2D, or names (default: the whole "
        "state; one bond on an infinite lattice, or with --basis, --average or --no-reset)",
    )
    sub.add_argument("--basis", help="the Pauli to measure each qubit in, such as XX (default: Z)")
    sub.add_argument("--average", action="store_true", help="prepare the mean over all translates")
    sub.add_argument("--no-reset", dest="reset", action="store_false", help="reuse no qubits")
    sub.add_argument("--dialect", help="its reader: qiskit (default), pennylane, braket or pytket")
    sub.add_argument("-o", "--output", metavar="FILE", help="write there, not to standard output")
    return parser
