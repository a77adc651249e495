"""The ansatz that a command line asks for, and the weights that it starts from."""

from argparse import Namespace
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ..ansatz.ansatz import Ansatz
from ..ansatz.parametrisation import Weights
from ..ansatz.validation import read_group
from ..geometry.catalogue import read_network
from ..models.finite import FiniteModel
from ..models.model import Model
from ..problem.coordinates import lattice_of
from ..problem.matching import with_unit_cell
from ..problem.placement import with_open_ends
from ..solver.default_ansatz import SYMMETRY_ARGUMENTS, default_ansatz, size_in_blocks
from ..solver.result import Result
from .options import flag, given, refuse

#: The options with which a saved state can grow, and those that it has to keep.
_GROWING = (
    *("layers", "bond_qubits", "steps", "gates", "pairs"),
    *("disentanglers", "homogeneous", "real"),
)
_FIXED = ("network", "size", "periodic", "scale_invariant", *SYMMETRY_ARGUMENTS)

#: The options that ask for a search, and those that rule one out although they describe no ansatz.
_SEARCHING = ("qubits", "max_seconds", "noise", "max_cnots")
_NEEDING_ANSATZ = ("start", "device", "penalty")


def state_of(
    model: Model, args: Namespace, start: Result | None
) -> tuple[Ansatz | None, Weights | None]:
    """Return the ansatz unless the solver is to find it, and the weights to start from if any."""
    fixing: tuple[str, ...] = (*_NEEDING_ANSATZ, *_GROWING, *_FIXED)
    if given(args, "qubits", "max_cnots"):  # Such a search can keep to a symmetry.
        fixing = tuple(name for name in fixing if name != "symmetry")
    if given(args, "qubits"):
        refuse(args, fixing, "needs a fixed ansatz, and --qubits lets the solver choose one")
    if start is not None:
        return _grown(start, args)
    searching = given(args, *_SEARCHING) and not given(args, *fixing)
    return None if searching else _ansatz(model, args), None


def on_its_lattice(model: Model, args: Namespace) -> FiniteModel | None:
    """Return the whole Hamiltonian on ``--size``, if ``--cnots`` is to choose the circuit."""
    fixing = {*_NEEDING_ANSATZ, *_GROWING, *_FIXED} - {"size", "periodic", "symmetry"}
    is_search = given(args, "max_cnots") and not given(args, *fixing)
    if not is_search or args.size is None or isinstance(model, FiniteModel):
        return None
    ansatz = default_ansatz(model, None, args.size, **given(args, "periodic"))
    return with_open_ends(model, lattice_of(with_unit_cell(model, ansatz)))


def unrolled(result: Result, repeats: int | None) -> tuple[Ansatz, Weights]:
    """Return a saved state in a form that circuits can prepare."""
    if repeats is not None:
        return result.ansatz.unroll(result.weights, repeats)
    if result.ansatz.scale_invariant:
        raise ValueError("A circuit cannot repeat a layer for ever. Say how often with --repeats.")
    return result.ansatz, result.weights


def _ansatz(model: Model, args: Namespace) -> Ansatz:
    """Return the ansatz, with defaults that suit the model where none are given."""
    if isinstance(model, FiniteModel):
        lattice = ("size", "periodic", "scale_invariant")
        refuse(args, lattice, "does not go with a finite Hamiltonian's sites")
        if model.particles is not None and read_group(args.symmetry) not in (None, "u1"):
            refuse(args, ("symmetry",), "does not go with --particles, which implies u1")
    network = args.network and read_network("--network", args.network)
    options = given(args, *_GROWING, "periodic", "scale_invariant", *SYMMETRY_ARGUMENTS)
    return default_ansatz(model, network, args.size, **options)


def _grown(start: Result, args: Namespace) -> tuple[Ansatz, Weights]:
    """Return a saved state, grown to the ansatz that the options describe."""
    ansatz, asked = start.ansatz, given(args, *_GROWING, *_FIXED)
    if args.size is not None:
        asked["size"] = size_in_blocks(args.size, ansatz.site_qubits // lattice_of(ansatz).width)
    changes = {name: value for name, value in asked.items() if not _has(ansatz, name, value)}
    for name in changes.keys() - {"network", *_GROWING}:
        raise ValueError(
            f"{flag(name)} cannot change the state of --start, which has {name}="
            f"{getattr(ansatz, name)!r}. Leave one of them out."
        )
    if isinstance(args.bond_qubits, tuple):
        changes.setdefault("layers", len(args.bond_qubits))
    if not changes:
        return ansatz, start.weights
    # New qubits sit at a stationary point, which an optimiser leaves only after a push.
    push = 0.01 if "bond_qubits" in changes else 0.0
    try:
        return ansatz.grow(start.weights, noise=push, seed=getattr(args, "seed", 0), **changes)
    except ValueError as error:
        raise ValueError(f"--start with {' and '.join(map(flag, changes))}: {error}") from error


def _has(ansatz: Ansatz, name: str, value: Any) -> bool:
    """Whether an option says what the ansatz has already, in whatever spelling."""
    with suppress(TypeError, ValueError):
        return replace(ansatz, **{name: value}) == ansatz
    return False
