"""The description of a variational family. It holds no weights."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from .. import _checks
from ..geometry.catalogue import NETWORKS
from . import weights as _weights
from .gate_sets import ANGLE_SETS, GATE_SETS
from .layout import Layout, build_layout
from .weights import Form, Weights

#: Bounds far beyond what can be optimised, which keep a slip from exhausting the machine.
_MOST_LAYERS = _MOST_STEPS = 1000
_MOST_QUBITS = 64


@dataclass(frozen=True)
class Ansatz:
    """A family of MERA states: a network, its size, and the form of its tensors.

    Args:
        network: ``"binary"``, ``"modified-binary"``, ``"ternary"``, ``"square-2x2"`` or
            ``"square-3x3"``.
        layers: The number T of layers.
        bond_qubits: The qubits q per coarse site, for a bond dimension of 2^q. Low layers have
            fewer where the sites below cannot fill q. A sequence gives each layer's directly.
        steps: The number t of Trotter steps per tensor.
        gates: ``"unitary"`` for 4×4 matrices; ``"can"``, ``"cnot"`` or ``"xx"`` for rotation
            angles; ``"full"`` for one unitary per tensor, which ignores ``steps``.
        site_qubits: The qubits per physical site: 1 for spin ½, 2 for spin 1.
        disentanglers: ``False`` leaves them out, which gives a tree tensor network.

    Example:
        >>> ansatz = tm.Ansatz("modified-binary", layers=6, bond_qubits=3, steps=2)
        >>> ansatz.qubits
        (1, 2, 3, 3, 3, 3, 3)
        >>> ansatz.init(seed=0).shape
        (141, 4, 4)
    """

    network: str = "modified-binary"
    layers: int = 6
    bond_qubits: int | tuple[int, ...] = 3
    steps: int = 2
    gates: str = "unitary"
    _: KW_ONLY
    site_qubits: int = 1
    disentanglers: bool = True

    def __post_init__(self) -> None:
        checked = {
            "network": _checks.choice("network", self.network, NETWORKS),
            "layers": _checks.integer("layers", self.layers, most=_MOST_LAYERS),
            "bond_qubits": _bond_qubits(self.bond_qubits),
            "steps": _checks.integer("steps", self.steps, most=_MOST_STEPS),
            "gates": _checks.choice("gates", self.gates, GATE_SETS),
            "site_qubits": _checks.integer("site_qubits", self.site_qubits, most=_MOST_QUBITS),
            "disentanglers": _checks.flag("disentanglers", self.disentanglers),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if isinstance(self.bond_qubits, tuple):
            self._check_profile(self.bond_qubits)

    @property
    def dimension(self) -> int:
        """The dimension of the lattice."""
        return NETWORKS[self.network].dimension

    @property
    def qubits(self) -> tuple[int, ...]:
        """The qubits per site at each level, from the physical sites to the top."""
        if isinstance(self.bond_qubits, tuple):
            return (self.site_qubits, *self.bond_qubits)
        qubits = [self.site_qubits]
        for _ in range(self.layers):
            qubits.append(min(self.bond_qubits, NETWORKS[self.network].branching * qubits[-1]))
        return tuple(qubits)

    @property
    def shape(self) -> tuple[int, ...] | list[tuple[int, ...]]:
        """The shape of the weights; for full tensors, a list with the shape of each."""
        return self._form.shape

    def init(self, seed: Any = 0, scale: float = 0.1) -> Weights:
        """Return random weights.

        Args:
            seed: An integer or a NumPy generator.
            scale: How far the gates are from the identity: 0 is on it, 1 is far from it.
        """
        rng = _checks.generator(seed)
        return _weights.random(self._form, rng, _checks.real("scale", scale, least=0))

    def convert(self, weights: Any, gates: str) -> tuple["Ansatz", Weights]:
        """Return an ansatz with another gate set, and the weights of the same state in it.

        Every Trotterized set converts to ``"unitary"``, ``"can"``, ``"cnot"`` and ``"full"``.
        Each gate is kept up to a phase, with the smallest two-qubit angles.
        """
        other = replace(self, gates=gates)
        if other != self and (other.gates == "xx" or self.gates == "full"):
            raise ValueError(
                f"gates={self.gates!r} cannot be converted to {other.gates!r}, which describes "
                f"fewer states. Optimise an ansatz with gates={other.gates!r} instead."
            )
        checked = _weights.check(self._form, weights)
        if other == self:
            return self, checked
        return other, _weights.convert(self._form, checked, other._form)

    @property
    def _layout(self) -> Layout:
        network = NETWORKS[self.network]
        return build_layout(
            network if self.disentanglers else network.tree(),
            self.qubits,
            None if self.gates == "full" else self.steps,
            universal=self.gates != "xx",
        )

    @property
    def _form(self) -> Form:
        return Form(self._layout, ANGLE_SETS.get(self.gates), full=self.gates == "full")

    def _check_profile(self, profile: tuple[int, ...]) -> None:
        if len(profile) != self.layers:
            raise ValueError(
                f"bond_qubits must have one entry per layer ({self.layers}), got {len(profile)}. "
                f"Pass layers={len(profile)}, or one integer for all layers."
            )
        branching = NETWORKS[self.network].branching
        for layer, (below, above) in enumerate(zip(self.qubits, profile), start=1):
            if above > branching * below:
                raise ValueError(
                    f"bond_qubits of layer {layer} must be at most {branching * below}, the "
                    f"qubits of the {branching} sites below it, got {above}. Lower that entry."
                )


def _bond_qubits(value: Any) -> int | tuple[int, ...]:
    if (isinstance(value, Sequence) and not isinstance(value, str)) or np.ndim(value) == 1:
        return tuple(_checks.integer("bond_qubits", q, most=_MOST_QUBITS) for q in value)
    return _checks.integer("bond_qubits", value, most=_MOST_QUBITS)
