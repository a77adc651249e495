"""The gates that a search tries on each network: their symmetry, its sector, real or complex."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

from ...ansatz.ansatz import Ansatz
from ...ansatz.symmetry.group import Symmetry
from ...models.finite import FiniteModel
from ...models.model import Model
from ...problem.conservation import check_conserved, conserves
from .spec import SearchSpec


class GateKind(NamedTuple):
    """A kind of gate: what it conserves, and whether it is real."""

    symmetry: Symmetry
    real: bool

    @property
    def has_singlets(self) -> bool:
        """Whether its gates are partial swaps, which act on singlets."""
        return self.symmetry.group == "su2"

    @property
    def price(self) -> int:
        """The CNOTs of a gate."""
        return 2 if self.real else 3

    @property
    def arguments(self) -> dict[str, Any]:
        """The arguments of ``Ansatz`` that choose such gates."""
        group, axis, charge = self.symmetry.group, self.symmetry.axis, self.symmetry.charge
        return {"symmetry": group, "axis": axis, "charge": charge, "real": self.real}


class Kind(NamedTuple):
    """A network with the most layers that make sense, and the kind of its gates."""

    network: Ansatz
    gates: GateKind

    @property
    def sector(self) -> tuple[str | None, float]:
        """The symmetry and the charge."""
        return self.gates.symmetry.group, self.gates.symmetry.charge


def kinds_to_try(networks: Sequence[Ansatz], spec: SearchSpec) -> list[Kind]:
    """Return each network with each kind of gates."""

    @cache  # It reads all terms of all models.
    def gates_for(needed: Symmetry) -> list[GateKind]:
        return [GateKind(each, _may_be_real(each, spec)) for each in _symmetries(needed, spec)]

    return [
        Kind(network, gates)
        for network in networks
        for gates in gates_for(Symmetry(network.symmetry, network.axis, network.charge))
    ]


def _symmetries(needed: Symmetry, spec: SearchSpec) -> list[Symmetry]:
    """Return the one that the model needs or the user asks for; or else none, and SU(2).

    Z₂ and U(1) are used only on request. They reach no lower energy than ordinary gates.
    """
    models, asked = spec.models, spec.symmetry
    if needed.group:  # The model fixes a charge.
        if asked not in (None, needed.group):
            raise ValueError(
                f"This model needs symmetry={needed.group!r}, got {asked!r}. Leave it out."
            )
        return [needed]
    if asked:
        symmetry = _conserved_by_all(asked, models)
        has_two_sectors = asked == "z2" and isinstance(models[0], FiniteModel)
        return [symmetry, replace(symmetry, charge=1)] if has_two_sectors else [symmetry]
    # In a scan, a symmetry that wins for one model may be broken in the phase of the next.
    if len(models) == 1 and conserves(models[0], Symmetry("su2")):
        return [Symmetry(), Symmetry("su2")]
    return [Symmetry()]


def _conserved_by_all(group: str, models: Sequence[Model]) -> Symmetry:
    """Return a symmetry along an axis that all models conserve, or name a term that breaks it."""
    refusals = []
    for axis in "Z" if group == "su2" else "ZXY":
        try:
            for model in models:
                check_conserved(model, Symmetry(group, axis))
            return Symmetry(group, axis)
        except ValueError as error:
            refusals.append(error)
    raise refusals[0]


def _may_be_real(symmetry: Symmetry, spec: SearchSpec) -> bool:
    """Whether real gates serve. They are twice as fast, but pruning needs all angles.

    Real gates that conserve a charge only move free fermions, so they miss an interaction.
    """
    has_fermions = symmetry.group == "z2" and any(model._strings for model in spec.models)
    if spec.settings.noise is not None or symmetry.group in ("u1", "su2") or has_fermions:
        return False
    terms = (matrix for model in spec.models for matrix in model._matrices)
    return all(abs(symmetry.from_axis(m).imag).max() <= 1e-14 * abs(m).max() for m in terms)
