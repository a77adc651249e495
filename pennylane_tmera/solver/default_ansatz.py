"""The ansatz for a model when only some of its arguments are given, and no search is asked for."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..ansatz.ansatz import Ansatz, parametrisation_of, stack_of
from ..ansatz.validation import read_group
from ..circuits.paths import widest
from ..geometry.network import Network
from ..models.finite import FiniteModel
from ..models.model import Model
from ..models.named import ising
from ..problem.fitting import candidates, fit_ansatz
from ..problem.matching import check_dimension
from ..problem.placement import energy_observable

#: With causal cones of this many qubits, a chain and a plane solve within about a minute.
_CHAIN_WIDTH, _PLANE_WIDTH = 9, 16
#: The layers of a chain span this many sites.
_SPAN = 64
SYMMETRY_ARGUMENTS = ("symmetry", "axis", "charge")


def default_ansatz(
    model: Model, network: str | Network | None = None, size: Any = None, **given: Any
) -> Ansatz:
    """Return an ansatz that suits a model.

    Args:
        model: The Hamiltonian.
        network: The network or its name, if it is not to be chosen.
        size: The size of the lattice in the model's sites, for a model that has none itself.
        **given: Other arguments of ``Ansatz``, which are kept.
    """
    is_finite = isinstance(model, FiniteModel)
    singlets = read_group(given.get("symmetry")) == "su2"
    if singlets and network is None and model.dimension == 1:
        network = "binary"  # Its tensors take fresh qubits in pairs at any size.
    geometry = _geometry(model, network)
    chosen, width = stack_of(geometry).network, geometry.site_qubits
    block = width // model.site_qubits
    (layers, qubits), steps = _layers_and_qubits(chosen), 2
    if width > 1:  # Such sites need more gates to mix, and wider cones cost more.
        layers, steps = (4, 4) if geometry.dimension == 1 else (1, 2)
    if is_finite:
        layers = geometry.layers
    elif model.dimension == 1 and _reach(model) > block:
        qubits = min(qubits, 2)
    if singlets:  # Fresh qubits come in pairs, and a gate with one angle needs more steps.
        qubits = 1 if chosen.branching * width % 2 else 2
        steps = 4
    if isinstance(given.get("bond_qubits"), tuple):
        layers = len(given["bond_qubits"])
    elif given.get("scale_invariant"):
        layers = min(layers, 3)
    size = size_in_blocks(size, block)
    if size:
        layers = _layers_on(size, given.get("periodic", True), chosen, layers)
    symmetry = {name: given.pop(name) for name in SYMMETRY_ARGUMENTS if name in given}
    if geometry.symmetry and not symmetry:
        symmetry = {name: getattr(geometry, name) for name in SYMMETRY_ARGUMENTS}
    options: dict[str, Any] = {"layers": layers, "bond_qubits": qubits, "steps": steps} | given
    if is_finite:  # Its size is still to be found, and then it is heterogeneous anyway.
        options.pop("homogeneous", None)
    ansatz = Ansatz(geometry.network, site_qubits=width, size=size, **options)
    if is_finite or block > 1 or max(model.cell) > 1:
        ansatz = fit_ansatz(model, ansatz, pad=not is_finite)
    return replace(ansatz, **symmetry)


def size_in_blocks(size: Any, block: int) -> Any:
    """Return the size of the network, for one in the model's sites."""
    if size is None or block == 1:
        return size
    if not isinstance(size, int) or size % block:
        raise ValueError(f"--size must be a multiple of {block} for this model, got {size}.")
    return size // block


def _layers_on(size: Any, periodic: Any, network: Network, most: int) -> int:
    """Return the most layers that tile a ring or a torus, or else those that reach the top."""
    outline = stack_of(Ansatz(network, 1, 1, size=size, periodic=periodic)).outline
    tiling = [t for t in range(1, most + 1) if not np.any(np.mod(size, network.repeat(t)))]
    if tiling and np.all(periodic):
        return tiling[-1]
    return most if outline is None else min(most, outline.depth())


def _layers_and_qubits(network: Network) -> tuple[int, int]:
    """Return as many layers and bond qubits as the causal cones of a network allow."""
    if network.dimension == 2:
        layers = 2 if _cone_width(network, 2) <= _PLANE_WIDTH else 1
        return layers, 1
    layers = math.ceil(math.log(_SPAN, network.scale) - 1e-9)
    return layers, max(1, _CHAIN_WIDTH // _cone_width(network, layers))


def _cone_width(network: Network, layers: int) -> int:
    """Return the qubits that measure a bond, with one qubit for each site."""
    ansatz = Ansatz(network, layers, bond_qubits=1, steps=2)
    bonds = tuple(energy_observable(ising(dimension=network.dimension), ansatz))
    return widest(parametrisation_of(ansatz).layout, bonds, reset=True).width


def _geometry(model: Model, network: str | Network | None) -> Ansatz:
    """Return an ansatz with the network and the qubits per site to use."""
    usual = "modified-binary" if model.dimension == 1 else "square-2x2"
    plain = Ansatz(network or usual, 2, 1, site_qubits=model.site_qubits)
    if not isinstance(model, FiniteModel):
        check_dimension(model, plain)
        if math.prod(model.cell) == 1 and (model.dimension == 2 or _reach(model) <= 2):
            return plain
    suited = (each for each in candidates(model) if not network or each.network == network)
    return next(suited, plain)


def _reach(model: Model) -> int:
    return max(sites[-1][0] - sites[0][0] for sites in model._terms)
