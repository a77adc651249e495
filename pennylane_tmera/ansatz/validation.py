"""The checks on the arguments of an ansatz."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _checks
from ..geometry.catalogue import read_network
from ..geometry.cones import Stack
from ..geometry.embedding import read_embedding
from ..geometry.network import Network, Size
from ..geometry.rows import RowNetwork
from .gate_sets import ANGLE_SETS, GATE_SETS
from .layout import Layout
from .symmetry.group import AXES, GROUPS
from .trotter import PATTERNS

#: Bounds far beyond what can be optimised, which keep a slip from exhausting the machine.
_MOST_LAYERS = MOST_STEPS = 1000
_MOST_QUBITS = 32
_MOST_HETEROGENEOUS_SITES = 2**16


def normalise(given: Mapping[str, Any]) -> dict[str, Any]:
    """Check each argument alone, and return it in its plain, hashable form."""
    network = read_network("network", given["network"])
    size, levels = given["size"], given["levels"]
    if size is not None:
        size = _integers("size", size, None)
    flags = ("disentanglers", "homogeneous", "scale_invariant", "real")
    return {
        "network": network,
        "layers": _checks.integer("layers", given["layers"], most=_MOST_LAYERS),
        "bond_qubits": _integers("bond_qubits", given["bond_qubits"], _MOST_QUBITS),
        "steps": _checks.integer("steps", given["steps"], most=MOST_STEPS),
        "gates": _checks.choice("gates", given["gates"], GATE_SETS),
        "levels": levels if levels is None else _checks.integer("levels", levels, least=2),
        "site_qubits": _checks.integer("site_qubits", given["site_qubits"], most=_MOST_QUBITS),
        "size": size[0] if isinstance(size, tuple) and len(size) == 1 else size,
        "periodic": _periodic(given["periodic"]),
        "pairs": _pairs(given["pairs"]),
        "pairs_seed": _checks.integer("pairs_seed", given["pairs_seed"], least=0),
        "embedding": read_embedding(given["embedding"]),
        **_symmetry(given["symmetry"], given["axis"], given["charge"]),
        **{name: _checks.flag(name, given[name]) for name in flags},
    }


def check_lattice(given: Mapping[str, Any], network: Network, size: Size) -> None:
    """Refuse a size, boundaries or an embedding that the network cannot have."""
    periodic, embedding = given["periodic"], given["embedding"]
    if size is None and periodic is not True:
        raise ValueError(f"periodic={periodic} needs a finite lattice. Pass size= as well.")
    if size is not None and len(size) != network.dimension:
        form = "a number of sites" if network.dimension == 1 else "a pair (Lx, Ly)"
        raise ValueError(
            f"size must be {form} for the network {network.name}, got {given['size']}."
        )
    if isinstance(periodic, tuple) and len(periodic) != network.dimension:
        raise ValueError(
            f"periodic must be True, False or one such for each of the {network.dimension} axes of "
            f"the network {network.name}, got {periodic}."
        )
    if isinstance(network, RowNetwork):
        _check_rows(given, network)
    if embedding is None:
        return
    embedding.check(network.dimension, given["site_qubits"], size)
    if given["charge"] and embedding.leaves_idle(size):
        raise ValueError(
            f"charge={given['charge']} cannot be fixed on a lattice with idle sites, which would "
            "take their share of it. Use tm.fit_ansatz with pad=False."
        )


def _check_rows(given: Mapping[str, Any], network: RowNetwork) -> None:
    """Refuse to change what a network fixes by listing its gates."""
    fixed = {
        "size": network.size,
        "layers": len(network.layers),
        "bond_qubits": 1,
        "site_qubits": 1,
    }
    fixed |= {"periodic": False, "homogeneous": False, "disentanglers": True}
    for name, value in fixed.items():
        if given[name] != value:
            raise ValueError(
                f"{name} must stay {value} for a circuit that was fitted to a budget, got "
                f"{given[name]}. For a larger circuit, fit again with a larger max_cnots."
            )


def check_together(given: Mapping[str, Any], stack: Stack, qubits: tuple[int, ...]) -> None:
    """Refuse arguments that are fine alone but do not fit each other."""
    _check_profile(stack, qubits)
    if stack.size is not None:
        _check_size(stack, stack.size, given)
    elif not stack.homogeneous:
        raise ValueError("homogeneous=False needs a finite lattice. Pass size= as well.")
    if given["symmetry"] == "su2":
        _check_partial_swaps(given["gates"], given["real"], given["axis"])
    if given["real"] and given["gates"] in ANGLE_SETS and not given["symmetry"]:
        raise ValueError(
            f"real=True needs gates='unitary' or 'full', or a symmetry, got {given['gates']!r}."
        )
    if stack.repeating and stack.size is not None:
        raise ValueError("scale_invariant=True describes an infinite lattice. Leave out size.")
    if stack.repeating and qubits[-2] != qubits[-1]:
        raise ValueError(
            "A layer that repeats needs as many qubits per site above as below, but the levels "
            f"have {qubits}. Add layers, or lower bond_qubits."
        )


def read_group(group: Any) -> str | None:
    """Return the name of a symmetry, which people also write as U(1), Z_2 or SU(2)."""
    if group is None:
        return None
    spelled = re.sub(r"[\W_]", "", group).lower() if isinstance(group, str) else None
    return _checks.choice("symmetry", spelled if spelled in GROUPS else group, GROUPS)


def check_pairs(pairs: tuple[tuple[int, int], ...], layout: Layout) -> None:
    """Refuse a pair that no tensor has."""
    widest = max(spec.circuit.qubits for spec in layout.specs.values())
    if (highest := max(map(max, pairs))) >= widest:
        raise ValueError(
            f"pairs names qubit {highest}, but the widest tensor has qubits 0 to {widest - 1}."
        )


def _integers(name: str, value: Any, most: int | None) -> int | tuple[int, ...]:
    if isinstance(value, tuple | list) or np.ndim(value) == 1:
        return tuple(_checks.integer(name, entry, most=most) for entry in value)
    return _checks.integer(name, value, most=most)


def _periodic(value: Any) -> bool | tuple[bool, ...]:
    """Return one flag if the axes of a chain or a plane agree."""
    if not np.ndim(value):
        return _checks.flag("periodic", value)
    flags = tuple(_checks.flag("periodic", entry) for entry in value)
    return flags[0] if len(flags) <= 2 and len(set(flags)) == 1 else flags


def _pairs(value: Any) -> str | tuple[tuple[int, ...], ...]:
    if isinstance(value, str):
        return _checks.choice("pairs", value, PATTERNS)
    try:
        pairs = tuple(tuple(_checks.integer("pairs", q, least=0) for q in pair) for pair in value)
    except TypeError:
        pairs = ()
    if not pairs or any(len(pair) != 2 or pair[0] == pair[1] for pair in pairs):
        raise ValueError(
            f"pairs must be one of {', '.join(map(repr, PATTERNS))} or a list of pairs of "
            f"different qubits, like [(0, 1), (1, 3)], got {value!r}."
        )
    return pairs


def _symmetry(group: Any, axis: Any, charge: Any) -> dict[str, Any]:
    group = read_group(group)
    if not isinstance(axis, str) or axis.strip().upper() not in AXES:
        raise ValueError(f"axis must be 'X', 'Y' or 'Z', got {axis!r}.")
    axis, most = axis.strip().upper(), _MOST_QUBITS * _MOST_HETEROGENEOUS_SITES
    if group == "su2":
        charge = _spin(charge)
    else:
        charge = _checks.integer("charge", charge, *((0, 1) if group == "z2" else (-most, most)))
    if group is None and (axis, charge) != ("Z", 0):
        raise ValueError("axis and charge need a symmetry. Pass symmetry='z2' or 'u1' as well.")
    return {"symmetry": group, "axis": axis, "charge": charge}


def _spin(charge: Any) -> float:
    """Return a total spin, as an integer if it is one."""
    spin = _checks.real("charge", charge, least=0)
    if spin % 0.5:
        raise ValueError(f"charge must be a total spin: 0, 0.5, 1, 1.5 and so on, got {charge}.")
    return spin if spin % 1 else int(spin)


def _check_partial_swaps(gates: str, real: bool, axis: str) -> None:
    if gates in ("xx", "full"):
        raise ValueError(
            f"symmetry='su2' has partial swaps for its gates, got gates={gates!r}. Leave out "
            "gates, or pass 'cnot' to send them as CNOTs. For the same state in ordinary gates, "
            "use ansatz.convert."
        )
    if real:
        raise ValueError(
            "symmetry='su2' has complex gates, the partial swaps. Leave out real=True."
        )
    if axis != "Z":
        raise ValueError(f"symmetry='su2' holds along every axis. Leave out axis={axis!r}.")


def _check_profile(stack: Stack, qubits: tuple[int, ...]) -> None:
    profile, branching = qubits[1:], stack.network.branching
    if len(profile) != stack.layers:
        raise ValueError(
            f"bond_qubits must have one entry per layer ({stack.layers}), got {len(profile)}. "
            f"Pass layers={len(profile)}, or one integer for all layers."
        )
    for layer, (below, above) in enumerate(zip(qubits, profile), start=1):
        if above > branching * below:
            raise ValueError(
                f"bond_qubits of layer {layer} must be at most {branching * below}, the qubits of "
                f"the {branching} sites below it, got {above}. Lower that entry."
            )


def _check_size(stack: Stack, extents: tuple[int, ...], given: Mapping[str, Any]) -> None:
    sites = math.prod(extents)
    if sites * given["site_qubits"] < 2:
        raise ValueError(f"size must hold the two qubits of a gate or more, got {given['size']}.")
    if not stack.homogeneous and sites > _MOST_HETEROGENEOUS_SITES:
        raise ValueError(
            f"size must be at most {_MOST_HETEROGENEOUS_SITES} sites, got {given['size']}. A "
            "larger lattice must be homogeneous and periodic, with a multiple of "
            f"{stack.network.repeat(stack.layers)} sites along each axis."
        )
