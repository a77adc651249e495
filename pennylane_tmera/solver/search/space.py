"""The ansätze that a search can start afresh: each network, at each width, with singlets or not."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any

from ...ansatz.ansatz import Ansatz, stack_of
from ...problem.fitting import candidates
from ...problem.placement import energy_observable
from ...problem.planes import with_plaquettes
from ..cnots import TooFewCnots, most_cnots
from ..objectives.energy import scaled
from .kinds import Kind, kinds_to_try
from .prices import Prices
from .spec import SearchSpec
from .style import NOISY, PERFECT

#: No laptop contracts sites of more qubits than this.
_MOST_BOND = 6
#: The planning that the first answer should not exceed, in estimated seconds.
_QUICK = 0.5

#: Tells whether the time suffices to plan an ansatz.
CanPlan = Callable[[Ansatz], bool]


def bond(ansatz: Ansatz) -> int:
    """Return the most qubits of a site between two layers."""
    return max(ansatz.qubits[1:-1], default=1)


def name_of_kind(ansatz: Ansatz) -> str:
    """Return a name for all that more layers or steps leave alone."""
    network = stack_of(ansatz).network.name
    return f"{network} {ansatz.site_qubits} {bond(ansatz)} {ansatz.symmetry} {ansatz.charge}"


def with_layers(ansatz: Ansatz, layers: int) -> Ansatz:
    """Return an ansatz with more or fewer layers, of which new ones are like the last."""
    qubits = ansatz.bond_qubits
    if isinstance(qubits, tuple):
        qubits = (qubits + qubits[-1:] * layers)[:layers]
    return replace(ansatz, layers=layers, bond_qubits=qubits)


class Space:
    """The ansätze on which all the models of a search can be solved.

    Attributes:
        prices: What each costs.
        style: The numbers for a perfect or for a noisy machine.
        scale: Half the width of the terms' spectrum.
    """

    def __init__(self, spec: SearchSpec) -> None:
        model, noise = spec.models[0], spec.settings.noise
        self._qubits, self.style = spec.qubits or math.inf, PERFECT if noise is None else NOISY
        self._max_cnots = math.inf if spec.max_cnots is None else spec.max_cnots
        self._cnots = cache(lambda ansatz: most_cnots(model, ansatz, spec.settings.coupling))
        # A coupling can vanish at some values of a scan, so no one model need have all terms.
        patterns = list(
            {frozenset([*each._terms, *each._strings]): each for each in spec.models}.values()
        )
        fullest = max(patterns, key=lambda each: (each.cell, sum(map(len, each._terms))))
        self.prices = Prices(model, patterns if len(patterns) > 1 else (), spec.settings)
        # On a noisy machine, the fewer gates of the paper's networks are the better guess.
        networks = _distinct(with_plaquettes(candidates(fullest), prefer=noise is None))
        self.scale = scaled(energy_observable(model, with_layers(networks[0], 1))).scale
        self._kinds = kinds_to_try(networks, spec)

    @property
    def has_ordinary_gates(self) -> bool:
        """Whether the search may use gates without a symmetry."""
        return any(kind.gates.symmetry.group is None for kind in self._kinds)

    def fits(self, ansatz: Ansatz) -> bool:
        """Whether the qubits and the CNOTs suffice."""
        is_narrow = self._qubits == math.inf or self.prices.width(ansatz) <= self._qubits
        return is_narrow and self.is_within_cnots(ansatz)

    def is_within_cnots(self, ansatz: Ansatz) -> bool:
        """Whether no weights need more CNOTs than the budget."""
        return self._max_cnots == math.inf or self._cnots(ansatz) <= self._max_cnots

    def most_layers(self, ansatz: Ansatz) -> int:
        """Return the layers beyond which the network of an ansatz gains nothing."""
        same = (network.layers for network, _ in self._kinds if _same_network(network, ansatz))
        return next(same, ansatz.layers)

    def smallest(self) -> Ansatz:
        """Return an ansatz that gives an answer at once.

        Raises:
            ValueError: If none fits into the qubits or the CNOTs, or can hold the symmetry.
            LimitError: If none fits into the memory.
        """
        options, refusals = [], []
        for disentanglers in (True, False):
            for network, gates in self._kinds:
                qubits = 2 if gates.has_singlets else 1  # With one it could not grow.
                tiny: dict[str, Any] = gates.arguments | {
                    "layers": 1,
                    "bond_qubits": qubits,
                    "steps": 1,
                }
                try:
                    options.append(replace(network, disentanglers=disentanglers, **tiny))
                except ValueError as error:
                    refusals.append(error)
        if not options:
            raise refusals[0]
        # Planning is most of the wait, and takes far longer for overlapping plaquettes.
        quick = (each for each in options if self.prices.planning(each) <= _QUICK)
        for ansatz in filter(self.fits, itertools.chain(quick, options)):
            if self.prices.iteration(ansatz) < math.inf:
                return ansatz
        narrow = [each for each in options if self.prices.width(each) <= self._qubits]
        if narrow and not any(map(self.is_within_cnots, narrow)):
            cheapest = min(narrow, key=lambda each: (each.symmetry == "su2", self._cnots(each)))
            raise TooFewCnots(cheapest, min(map(self._cnots, narrow)), self._max_cnots)
        narrowest = min(options, key=lambda each: (not self.fits(each), self.prices.width(each)))
        if self.fits(narrowest):
            self.prices.check_memory(narrowest)
        least = self.prices.width(narrowest)
        raise ValueError(f"qubits must be at least {least} for this model, got {self._qubits}.")

    def openings(self, like: Ansatz, can_plan: CanPlan) -> Iterator[Iterable[Ansatz]]:
        """Yield the choices for the first fresh start of each sector, the best guess first."""
        width = self.style.opening_width
        sectors = dict.fromkeys(kind.sector for kind in self._kinds)
        for number, sector in enumerate(sectors):
            kinds = [kind for kind in self._kinds if kind.sector == sector]
            if number:  # A second guess gets one network.
                kinds = kinds[:1]
            options = filter(None, (self._widest(kind, like, width, can_plan) for kind in kinds))
            # With few qubits, a network with narrow cones has room for wider bonds.
            yield sorted(options, key=bond, reverse=True) if self._qubits < width else options

    def alternatives(self, best: Ansatz, can_plan: CanPlan) -> Iterator[Ansatz]:
        """Yield each kind at about the width of the best ansatz, and then each one size wider."""
        width = max(self.style.opening_width, self.prices.width(best))
        as_wide = (self._widest(kind, best, width, can_plan) for kind in self._near(best))
        yield from filter(None, as_wide)
        yield from filter(None, map(self._narrowed, self.wider(best)))

    def wider(self, best: Ansatz) -> Iterator[Ansatz]:
        """Yield the narrowest ansatz of each kind that needs more qubits than the best one."""
        width = self.prices.width(best)
        for kind in self._near(best):
            ladder = self._ladder(kind, best)
            if wider := next((each for each in ladder if self.prices.width(each) > width), None):
                yield wider

    def _near(self, best: Ansatz) -> list[Kind]:
        """Return the kinds that are worth a plan, which on a large lattice takes seconds.

        The opening has decided on the symmetry and the charge. And of the many ways to wind a chain
        through a plane, or the reverse, only the best guess is tried.
        """
        kinds = [kind for kind in self._kinds if kind.sector == (best.symmetry, best.charge)]
        alike = [kind for kind in kinds if kind.network.dimension == best.dimension]
        return alike + [kind for kind in kinds if kind not in alike][:1]

    def _widest(self, kind: Kind, like: Ansatz, width: float, can_plan: CanPlan) -> Ansatz | None:
        """Return the most bond qubits within a width; the fewest, if even those exceed it."""
        chosen = None
        for ansatz in self._ladder(kind, like):
            if not can_plan(ansatz):  # On a large lattice, even its width takes seconds to find.
                break
            if self.prices.width(ansatz) > width or not self.fits(ansatz):
                return chosen or self._narrowed(ansatz)
            chosen = ansatz
        return chosen

    def _ladder(self, kind: Kind, like: Ansatz) -> Iterator[Ansatz]:
        """Yield a network with ever more bond qubits, as deep as another ansatz or deeper."""
        network, gates = kind
        style, branching = self.style, _branching(network)
        span = max(style.spans[network.dimension - 1], _branching(like) ** like.layers)
        layers = min(network.layers, math.ceil(math.log(span, branching) - 1e-9))
        steps_per_qubit = style.steps_per_qubit
        if _same_network(network, like) and gates.symmetry.group == like.symmetry:
            steps_per_qubit = max(steps_per_qubit, (like.steps - 1) / max(like.qubits))
        least_steps = 1 if style is NOISY else network.steps
        options: dict[str, Any] = {"layers": layers, **gates.arguments}
        options["homogeneous"] = network.homogeneous and like.homogeneous
        for qubits in range(1, _MOST_BOND + 1):
            steps = max(least_steps, math.ceil(steps_per_qubit * max(qubits, network.site_qubits)))
            with suppress(ValueError):  # Its tensors cannot hold the symmetry.
                ansatz = replace(network, bond_qubits=qubits, steps=steps, **options)
                if bond(ansatz) < qubits:
                    return
                yield ansatz

    def _narrowed(self, ansatz: Ansatz) -> Ansatz | None:
        """Return an ansatz with as many of its layers as the qubits allow, if its bonds remain."""
        for layers in range(ansatz.layers, 0, -1):
            with suppress(ValueError):  # Fewer layers cannot hold the charge.
                shallow = with_layers(ansatz, layers)
                if bond(shallow) == bond(ansatz) and self.fits(shallow):
                    return shallow
        return None


def _distinct(networks: Sequence[Ansatz]) -> list[Ansatz]:
    """Leave out those that a shared one becomes when its weights are freed."""
    freed = {
        replace(each, homogeneous=False) for each in networks if each.homogeneous and each.size
    }
    return [each for each in networks if each not in freed]


def _same_network(first: Ansatz, second: Ansatz) -> bool:
    names = ("network", "site_qubits", "size")
    return all(getattr(first, name) == getattr(second, name) for name in names)


def _branching(ansatz: Ansatz) -> int:
    return stack_of(ansatz).network.branching
