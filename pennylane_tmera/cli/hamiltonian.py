"""The model that a command line names, or spells out."""

import inspect
import textwrap
import warnings
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from .. import _checks, models
from ..geometry.catalogue import network_of, read_network
from ..models.finite import FiniteModel
from ..models.model import Model
from ..models.terms import MOST_ROWS
from ..solver.result import Result
from .options import MODEL_PARAMETERS, flag, given, refuse
from .sums.decoding import read_text
from .sums.written import WrittenSum

_PARAMETERS = (*MODEL_PARAMETERS, "dimension", "lattice")
_SOURCES = ("model", "term", "term_file", "hamiltonian_file")
_MOST_SITES = MOST_ROWS.bit_length() - 1


class _ModelBuilder(NamedTuple):
    """A function that builds a model, and its ``free`` parameters, of which a scan varies one."""

    build: Callable[..., Model]
    free: list[str]


def model_of(args: Namespace, start: Result | None) -> Model:
    """Return the model of the options, or else that of the result to start from."""
    if start is None or given(args, *_SOURCES):
        return _builder(args).build()
    changes = (*_PARAMETERS, "cell", "levels", "particles")
    refuse(args, changes, "cannot change the model of --start. Give the model too")
    return start.model


def models_along(args: Namespace) -> Callable[[float], Model]:
    """Return the function from a value of a scan to its model."""
    if not given(args, *_SOURCES):
        raise ValueError("A scan needs a MODEL or a sum to vary. --start gives only the state.")
    build, free = _builder(args)
    if len(free) != 1:
        raise ValueError(
            "A scan needs a sum with one parameter that has no value, as in 'g Z0 - X0 X1', got "
            f"{' and '.join(free) or 'none'}."
        )
    refuse(args, (free[0],), "is what the scan varies. Give it by --values or --range alone")
    return lambda value: build(**{free[0]: value})


def _builder(args: Namespace) -> _ModelBuilder:
    if args.term is None and args.term_file is None:
        refuse(args, ("cell",), "goes with --term or --term-file. Other models have their own")
    if args.hamiltonian_file is None:
        reason = "goes with --hamiltonian-file. With --size, use --symmetry u1 and --charge"
        refuse(args, ("particles",), reason)
    if args.model is None:
        return _written(args)
    refuse(args, ("levels",), "goes with a sum of Bose operators. A named model has its own")
    return _named(args)


def _named(args: Namespace) -> _ModelBuilder:
    if Path(args.model).suffix or any(sign in args.model.strip() for sign in "+*(["):
        raise ValueError(
            f"MODEL must be a name such as ising, got {args.model[:40]!r}. A sum goes after "
            "--term, and a file after --term-file, --hamiltonian-file or --start."
        )
    name = _checks.choice("MODEL", args.model, [n.replace("_", "-") for n in models.__all__])
    function = getattr(models, name.replace("-", "_"))
    accepted, options = inspect.signature(function).parameters, given(args, *_PARAMETERS)
    if args.network and args.lattice is None and "dimension" in accepted:
        network = network_of(read_network("--network", args.network))
        options.setdefault("dimension", network.dimension)
    for option in options.keys() - accepted.keys():
        raise ValueError(f"{name} takes {' and '.join(map(flag, accepted))}, not --{option}.")
    return _ModelBuilder(partial(function, **options), [next(iter(accepted))])


def _written(args: Namespace) -> _ModelBuilder:
    refuse(args, ("lattice", "dimension"), "goes with a named model. A sum has its own sites")
    if args.term is None:
        path = args.hamiltonian_file if args.term_file is None else args.term_file
        name = "standard input" if path == "-" else path
        written = WrittenSum(read_text(path), name, is_file=True, most_sites=_MOST_SITES)
    else:
        name = textwrap.shorten(" + ".join(args.term), 60, placeholder=" ...")
        written = WrittenSum("\n".join(args.term), "--term", most_sites=_MOST_SITES)
    unused = tuple(name for name in MODEL_PARAMETERS if name not in written.parameters)
    refuse(args, unused, f"is not used by {written.source}. Leave it out")
    if not written.on_bosons:
        refuse(args, ("levels",), f"goes with Bose operators, and {written.source} has none")
    elif args.levels is None:
        raise ValueError(
            f"{written.source} has Bose operators. Give the states per site, as in --levels 3."
        )
    fixed, said = given(args, *written.parameters), set[str]()

    def build(**varied: float) -> Model:
        operator = written.operator(**fixed, **varied)
        if args.hamiltonian_file is not None:
            return FiniteModel(operator, **given(args, "particles", "levels"))
        shown = "".join(f", {key}={value:g}" for key, value in (fixed | varied).items())
        with warnings.catch_warnings(record=True) as caught:
            model = Model(operator, name=name + shown, **given(args, "cell", "levels"))
        for message in {str(warning.message) for warning in caught} - said:
            said.add(message)
            warnings.warn(f"{message} Here, use --cell or --hamiltonian-file.", stacklevel=2)
        return model

    return _ModelBuilder(build, [name for name in written.parameters if name not in fixed])
