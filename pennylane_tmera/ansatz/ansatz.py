"""The description of a variational family. It holds no weights."""

from dataclasses import KW_ONLY, dataclass, field, fields, replace
from functools import lru_cache
from typing import Any

import numpy as np

from .. import _checks
from ..geometry.catalogue import network_of
from ..geometry.cones import Stack
from ..geometry.embedding import Embedding
from ..geometry.network import Network
from ..geometry.outline import Outline
from ..geometry.rows import RowNetwork, RowOutline
from . import growth, validation
from .angles import AngleGates
from .gate_sets import ANGLE_SETS, GATE_SETS
from .layout import build_layout
from .matrices import FullTensors, MatrixGates, RealGates, RealTensors
from .network_growth import rehost
from .parametrisation import Parametrisation, Weights
from .symmetry.group import Symmetry
from .symmetry.parametrisations import (
    BlockGates,
    BlockTensors,
    RealBlockGates,
    RealBlockTensors,
    SymmetricAngles,
)
from .symmetry.swaps import PartialSwaps
from .trotter import Trotter

#: The parametrisations by matrices, by ``gates`` and ``real``: without a symmetry, and with one.
_MATRICES: dict[tuple[str, bool], tuple[type[MatrixGates], type[MatrixGates]]] = {
    ("unitary", False): (MatrixGates, BlockGates),
    ("unitary", True): (RealGates, RealBlockGates),
    ("full", False): (FullTensors, BlockTensors),
    ("full", True): (RealTensors, RealBlockTensors),
}
_MOST_EXTRA_STEPS = 100
_LATTICE_ARGUMENTS = ("size", "periodic", "homogeneous")


@dataclass(frozen=True, repr=False)
class Ansatz:
    """A family of MERA states: a network, its size, and the form of its tensors.

    Args:
        network: ``"binary"``, ``"modified-binary"``, ``"ternary"``, ``"square-2x2"``,
            ``"square-3x3"``, ``"plaquettes"``, ``"dmera"``, or your own :class:`Network`. The
            names in printouts, such as ``"plaquettes(3, 1)"`` and ``"doubled binary"``, serve too.
        layers: The number T of layers.
        bond_qubits: The qubits q per coarse site, for a bond dimension of 2^q. Low layers have
            fewer where the sites below cannot fill q. A sequence gives each layer's directly.
        steps: The number t of Trotter steps per tensor.
        gates: ``"unitary"`` for 4×4 matrices; ``"can"``, ``"cnot"`` or ``"xx"`` for rotation
            angles; ``"full"`` for one unitary per tensor, which ignores ``steps``.
        site_qubits: The qubits per physical site: 1 for spin ½, 2 for spin 1.
        disentanglers: ``False`` leaves them out, which gives a tree tensor network.
        size: ``None`` for the infinite lattice; any N or (Lx, Ly) for a finite one.
        periodic: ``False`` gives a finite lattice open ends, which no tensor reaches across. A
            plane takes one flag for each axis too.
        homogeneous: ``False`` gives every tensor of a finite lattice its own weights. Otherwise
            only those at an open end have their own, and those where the layers do not tile.
        scale_invariant: ``True`` repeats the last layer for ever.
        real: ``True`` keeps matrix gates real. They need two CNOTs each, and deep or full
            tensors contract about twice as fast, but they have fewer parameters. With a
            ``symmetry``, angle sets can be real too.
        pairs: Which qubits of a tensor a Trotter step couples: ``"brick-wall"``,
            ``"all-to-all"``, ``"random"``, or a list of pairs. A tensor skips the pairs that
            name a qubit it does not have.
        pairs_seed: The seed of ``pairs="random"``.
        symmetry: ``"z2"`` conserves the parity of the number of 1s, and ``"u1"`` that number.
            ``"su2"`` conserves the total spin. Its gates are partial swaps with one angle each.
        axis: The Pauli whose eigenvalue −1 counts as a 1: ``"X"`` suits −ZZ − gX.
        charge: The sector of a finite lattice. For ``"z2"`` it is that parity, and for ``"u1"``
            the number of 1s less half the qubits, rounded down. For ``"su2"`` it is the total spin
            S = Sᶻ, and the default stands for ½ if the number of spins is odd.
        embedding: Where the model's own sites lie, if they have a unit cell or are blocked or
            padded. :func:`solve` and :func:`fit_ansatz` fill it in.
        levels: The states per site, if its qubits hold more: 3 for spin 1. It says what size the
            matrices of observables have, and does not change the state. It is filled in likewise.

    Notes:
        A heterogeneous ansatz takes any ``"u1"`` charge, and starts a large one spread over the
        lattice. On a ternary chain with an odd number of qubits per site, a field may favour the
        odd parity of each top cell. :func:`solve` then warns, and ``charge=1`` serves although the
        lattice is infinite. With ``"z2"``, ``"unitary"`` gates flip a pair of qubits without an
        Ising rotation, so they can be less noisy than their ``"can"`` form.

    Example:
        >>> ansatz = tm.Ansatz("modified-binary", layers=6, bond_qubits=3, steps=2)
        >>> ansatz.qubits
        (1, 2, 3, 3, 3, 3, 3)
        >>> ansatz.init(seed=0).shape
        (141, 4, 4)
    """

    network: str | Network = "modified-binary"
    layers: int = 6
    bond_qubits: int | tuple[int, ...] = 3
    steps: int = 2
    gates: str = "unitary"
    _: KW_ONLY
    site_qubits: int = 1
    disentanglers: bool = True
    size: int | tuple[int, int] | None = None
    periodic: bool | tuple[bool, ...] = True
    homogeneous: bool = True
    scale_invariant: bool = False
    real: bool = False
    pairs: str | tuple[tuple[int, int], ...] = "brick-wall"
    pairs_seed: int = 0
    symmetry: str | None = None
    axis: str = "Z"
    charge: float = 0
    embedding: Embedding | None = None
    levels: int | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        for name, value in validation.normalise(vars(self)).items():
            object.__setattr__(self, name, value)
        validation.check_together(vars(self), stack_of(self), self.qubits)
        if not isinstance(self.pairs, str):
            validation.check_pairs(self.pairs, parametrisation_of(self).layout)
        if self.symmetry:  # The layout refuses a charge that its qubits cannot hold.
            parametrisation_of(self)

    def __repr__(self) -> str:
        shown = (f for f in fields(self) if not f.kw_only or getattr(self, f.name) != f.default)
        return f"Ansatz({', '.join(f'{f.name}={getattr(self, f.name)!r}' for f in shown)})"

    @property
    def dimension(self) -> int:
        """The dimension of the lattice."""
        return stack_of(self).network.dimension

    @property
    def qubits(self) -> tuple[int, ...]:
        """The qubits per site at each level, from the physical sites to the top."""
        if isinstance(self.bond_qubits, tuple):
            return (self.site_qubits, *self.bond_qubits)
        qubits, branching = [self.site_qubits], stack_of(self).network.branching
        for _ in range(self.layers):
            qubits.append(min(self.bond_qubits, branching * qubits[-1]))
        return tuple(qubits)

    @property
    def shape(self) -> tuple[int, ...] | list[tuple[int, ...]]:
        """The shape of the weights; for full tensors, a list with the shape of each."""
        return parametrisation_of(self).shape

    def init(self, seed: Any = 0, scale: float = 0.1) -> Weights:
        """Return random weights.

        Args:
            seed: An integer or a NumPy generator.
            scale: How far the gates are from the identity: 0 is on it, 1 is far from it.

        Example:
            >>> weights = tm.Ansatz("binary", layers=1, bond_qubits=1).init(scale=0)
            >>> weights.shape, np.allclose(weights, np.eye(4))
            ((2, 4, 4), True)
        """
        rng = _checks.generator(seed)
        return parametrisation_of(self).random(rng, _checks.real("scale", scale, least=0))

    def convert(self, weights: Any, gates: str) -> tuple["Ansatz", Weights]:
        """Return an ansatz with another gate set, and the weights of the same state in it.

        Every Trotterized set converts to ``"unitary"``, ``"can"``, ``"cnot"`` and ``"full"``.
        Each gate is kept up to a phase, with the smallest two-qubit angles that the set allows.
        Partial swaps become ordinary gates without a symmetry, in a few more ``steps``.

        Example:
            >>> ansatz = tm.Ansatz("binary", layers=1, bond_qubits=1)
            >>> other, angles = ansatz.convert(ansatz.init(), "can")
            >>> other.gates, angles.shape
            ('can', (2, 15))
        """
        gates = _checks.choice("gates", gates, GATE_SETS)
        if isinstance(swaps := parametrisation_of(self), PartialSwaps):
            ordinary = replace(self, gates="unitary", symmetry=None, charge=0)
            ordinary, matrices = _carried(*swaps.as_matrices(swaps.check(weights)), ordinary)
            return ordinary.convert(matrices, gates)
        other = replace(
            self, gates=gates, real=self.real and bool(self.symmetry or gates not in ANGLE_SETS)
        )
        if other != self and (other.gates == "xx" or self.gates == "full"):
            raise ValueError(
                f"gates={self.gates!r} cannot be converted to {other.gates!r}, which describes "
                f"fewer states. Optimise an ansatz with gates={other.gates!r} instead."
            )
        old, new = parametrisation_of(self), parametrisation_of(other)
        checked = old.check(weights)
        return (self, checked) if other == self else (other, growth.convert(old, checked, new))

    def grow(
        self, weights: Any, *, noise: float = 0.0, seed: Any = 0, **changes: Any
    ) -> tuple["Ansatz", Weights]:
        """Return a larger ansatz, and the weights of the same state in it.

        Args:
            weights: The state.
            noise: How far to move every gate at random afterwards. New qubits sit at a stationary
                point, which an optimiser leaves only with some noise, such as 0.01.
            seed: The seed of the noise.
            **changes: Any of ``disentanglers=True``, more ``steps``, more ``bond_qubits``, more
                ``layers``, other ``gates`` or ``pairs``, ``homogeneous=False`` and ``real=False``.
                Making room for more qubits takes SWAPs, so ``steps`` rises too if you leave it out.
                A ``size``, with ``periodic`` if you like, carries a homogeneous state to another
                lattice. That keeps the tensors of the bulk, and so gives a start for a solve.
                Another ``network`` must have the same isometries and room for each disentangler,
                as ``"plaquettes"`` has for ``"square-2x2"``.

        Notes:
            A change that would move a charge other than 0 to other tensors is refused. So is
            growing the bond qubits of XX gates, which cannot make a SWAP. Real gates can only move
            a qubit past one in |0⟩, and growth that needs more is refused too.

        Example:
            >>> tree = tm.Ansatz("binary", layers=2, bond_qubits=2, steps=1, disentanglers=False)
            >>> mera, weights = tree.grow(tree.init(), disentanglers=True, layers=3)
        """
        noise, rng = _checks.real("noise", noise, least=0), _checks.generator(seed)
        growth.check_changeable(changes)
        if "network" in changes:
            network = changes.pop("network")
            old, weights = self.grow(weights, **changes)
            new = replace(old, network=network)
            target = parametrisation_of(new)
            grown = rehost(parametrisation_of(old), weights, target)
            return new, target.perturb(grown, rng, noise) if noise else grown
        lattice = changes.get("size", self.size), changes.get("periodic", self.periodic)
        if lattice != (self.size, self.periodic):
            other, moved = _moved(self, weights, changes)
            return other, parametrisation_of(other).perturb(moved, rng, noise) if noise else moved
        if "gates" in changes and self.symmetry != "su2":
            old, weights = self.convert(weights, changes.pop("gates"))
        else:  # Partial swaps have the same angles, whichever gates they are sent as.
            old, weights = self, parametrisation_of(self).check(weights)
        source, new = parametrisation_of(old), replace(old, **changes)
        fewer_qubits = any(a < b for a, b in zip(new.qubits, source.layout.qubits))
        growth.check_larger(vars(old), vars(new), fewer_qubits)
        if old.real != new.real and old.gates in ANGLE_SETS:  # Complex gates have more angles.
            real, source = source, parametrisation_of(replace(old, real=False))
            weights = growth.convert(real, weights, source)
        other, grown = _carried(source, weights, new)
        if "steps" in changes and other.steps > new.steps:
            raise ValueError(
                f"steps must be at least {other.steps} to hold this state, got {new.steps}."
            )
        return other, parametrisation_of(other).perturb(grown, rng, noise) if noise else grown

    def unroll(self, weights: Any, repeats: int) -> tuple["Ansatz", Weights]:
        """Return a scale-invariant state with its last layer ``repeats`` times, as circuits need.

        The weights are only indexed, so autograd, JAX and Torch differentiate through this.

        Example:
            >>> ansatz = tm.Ansatz("binary", layers=2, bond_qubits=1, scale_invariant=True)
            >>> finite, weights = ansatz.unroll(ansatz.init(), repeats=4)
            >>> finite.layers
            5
        """
        if not self.scale_invariant:
            raise ValueError("Only an ansatz with scale_invariant=True has a layer to repeat.")
        extra = _checks.integer("repeats", repeats) - 1
        parametrisation, qubits = parametrisation_of(self), self.bond_qubits
        parametrisation.check_shape(weights)
        other = replace(
            self,
            layers=self.layers + extra,
            bond_qubits=qubits if isinstance(qubits, int) else qubits + qubits[-1:] * extra,
            scale_invariant=False,
        )
        layout = parametrisation.layout
        start, stop = layout.specs[self.layers, 0].start, layout.gate_count
        order = np.array([*range(stop), *[*range(start, stop)] * extra])
        return other, parametrisation.take(weights, order)


def _carried(source: Parametrisation, weights: Weights, new: Ansatz) -> tuple[Ansatz, Weights]:
    """Return the same state in another ansatz, with as many more steps as that takes."""
    for steps in range(new.steps, min(new.steps + _MOST_EXTRA_STEPS, validation.MOST_STEPS) + 1):
        other = replace(new, steps=steps)
        if (grown := growth.carry(source, weights, parametrisation_of(other))) is not None:
            return other, grown
    raise ValueError(
        f"The state does not fit into {steps} steps of these pairs. Check that they connect "
        "all the qubits of each tensor, or use gates='full'."
    )


def _moved(source: Ansatz, weights: Any, changes: dict[str, Any]) -> tuple[Ansatz, Weights]:
    """Grow a state on the infinite lattice, and then copy its tensors onto another."""
    if not stack_of(source).homogeneous:
        raise ValueError(
            "grow can change size or periodic only for a state that repeats along its lattice, "
            "such as one of the infinite lattice. Solve that first, or start afresh."
        )
    lattice: dict[str, Any] = {"size": source.size}
    lattice |= {name: changes.pop(name) for name in _LATTICE_ARGUMENTS if name in changes}
    layers = _checks.integer("layers", changes.pop("layers", source.layers))
    old = replace(source, size=None, charge=0, embedding=None)
    if old.scale_invariant:
        old, weights = old.unroll(weights, max(1, layers - old.layers + 1))
    old, weights = old.grow(weights, layers=max(layers, old.layers), **changes)

    qubits = old.bond_qubits if isinstance(old.bond_qubits, int) else old.bond_qubits[:layers]
    new = replace(old, **lattice, layers=layers, bond_qubits=qubits)
    if source.embedding and not source.embedding.shape:
        new = replace(new, embedding=source.embedding)
    if source.charge and source.size:
        new = replace(new, charge=source.charge)
    return new, growth.transplant(parametrisation_of(old), weights, parametrisation_of(new))


def stack_of(ansatz: Ansatz) -> Stack:
    """Return the geometry of a user's ansatz."""
    _checks.instance("ansatz", ansatz, Ansatz)
    return _stack(ansatz)


def parametrisation_of(ansatz: Ansatz) -> Parametrisation:
    """Return the object that answers for the weights of a user's ansatz, and holds its layout."""
    _checks.instance("ansatz", ansatz, Ansatz)
    return _parametrisation(ansatz)


@lru_cache(maxsize=64)
def _stack(ansatz: Ansatz) -> Stack:
    network = network_of(ansatz.network)
    size = (ansatz.size,) if isinstance(ansatz.size, int) else ansatz.size
    validation.check_lattice(vars(ansatz), network, size)
    tiling = network if ansatz.disentanglers else network.tree()
    stack = Stack(tiling, ansatz.layers, size, ansatz.homogeneous, ansatz.scale_invariant)
    if size is None:
        return stack
    periodic = ansatz.periodic
    periodic = periodic if isinstance(periodic, tuple) else (periodic,) * len(size)
    short = ansatz.embedding.short_sites(size, ansatz.site_qubits) if ansatz.embedding else {}
    if all(periodic) and not short and not any(n % network.repeat(ansatz.layers) for n in size):
        return stack
    kind = RowOutline if isinstance(network, RowNetwork) else Outline
    outline = kind(network, size, periodic, frozenset(short.items()), ansatz.disentanglers)
    return stack._replace(homogeneous=False, outline=outline, shared=ansatz.homogeneous)


# Layouts are compared by identity, so an ansatz must not carry its own into another process.
@lru_cache(maxsize=64)
def _parametrisation(ansatz: Ansatz) -> Parametrisation:
    trotter = Trotter(ansatz.steps, ansatz.pairs, ansatz.pairs_seed, universal=ansatz.gates != "xx")
    qubits = ansatz.qubits if ansatz.scale_invariant else (*ansatz.qubits[:-1], 0)
    symmetry = Symmetry(ansatz.symmetry, ansatz.axis, ansatz.charge)
    layout = build_layout(
        _stack(ansatz), qubits, None if ansatz.gates == "full" else trotter, symmetry
    )
    if ansatz.symmetry == "su2":
        return PartialSwaps(layout, cnots=ansatz.gates == "cnot")
    if ansatz.gates not in ANGLE_SETS:
        return _MATRICES[ansatz.gates, ansatz.real][bool(ansatz.symmetry)](layout)
    if ansatz.symmetry:
        return SymmetricAngles(layout, ansatz.gates, ansatz.real)
    return AngleGates(layout, ANGLE_SETS[ansatz.gates])
