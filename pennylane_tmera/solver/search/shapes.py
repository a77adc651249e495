"""The ansätze that suit some models and fit into the qubits, and what an iteration on each costs.

Costs are *work*: seconds on a typical core, estimated from counts. No clock enters them.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from ..._limits import LimitError
from ...ansatz.ansatz import Ansatz, parametrisation_of, stack_of
from ...ansatz.symmetry.group import Symmetry
from ...circuits.paths import widest
from ...contraction.choice import plans
from ...contraction.engine import DERIVATIVES, Task, check_memory
from ...contraction.evaluation import check_noisy
from ...geometry.cones import Block, transition_chain
from ...models.model import Model
from ...problem.conservation import check_conserved, conserved
from ...problem.fitting import candidates
from ...problem.placement import energy_observable
from ..objectives.energy import scaled
from .spec import SearchSpec

#: The work of an iteration, beside its overhead: for each gate, and per second of the plan.
_PER_GATE, _PER_PLAN = 5e-6, 1.2
#: The work of planning, for each tensor in each map, and for each gate of such a tensor.
_PLANNING, _PLANNING_PER_GATE = 3e-3, 1e-4


class _Style(NamedTuple):
    """What suits a perfect machine, or a noisy one.

    Attributes:
        spans: The sites that the layers of a fresh start span, in 1D and in 2D.
        density: Its Trotter steps for each qubit of a site.
        overhead: The work of the smallest iteration.
        special: Whether to try real and symmetric gates.
    """

    spans: tuple[int, int]
    density: float
    overhead: float
    special: bool


_PERFECT, _NOISY = _Style((100, 9), 2, 5e-4, True), _Style((16, 4), 0.5, 2e-3, False)


class Shape(NamedTuple):
    """An ansatz, and which of the geometries that suit the model it has."""

    geometry: int
    ansatz: Ansatz

    def but(self, **changes: Any) -> "Shape":
        """Return the shape with other arguments."""
        return Shape(self.geometry, replace(self.ansatz, **changes))

    def layered(self, layers: int) -> "Shape":
        """Return the shape with more or fewer layers, of which new ones are like the last."""
        qubits = self.ansatz.bond_qubits
        if isinstance(qubits, tuple):
            qubits = (qubits + qubits[-1:] * layers)[:layers]
        return self.but(layers=layers, bond_qubits=qubits)

    def plain(self) -> "Shape":
        """Return the shape without the wider bonds that only some of its levels have gained."""
        qubits = self.ansatz.bond_qubits
        return self.but(bond_qubits=qubits[-1]) if isinstance(qubits, tuple) else self

    @property
    def bond(self) -> int:
        """The most qubits of a site between two layers."""
        return max(self.ansatz.qubits[1:-1], default=1)

    @property
    def rung(self) -> list:
        """The geometry and the bond qubits, which growth by layers or steps leaves alone."""
        return [self.geometry, self.bond]


class Shapes:
    """The ansätze on which all of some models can be solved.

    Attributes:
        geometries: The networks, blocks and paddings, each with the most layers that make sense.
        symmetries: Each ``symmetry`` and ``axis`` to try.
        scale: Half the width of the terms' spectrum.
    """

    def __init__(self, spec: SearchSpec) -> None:
        models, settings = spec.models, spec.settings
        self._model, self.qubits, self._limits = models[0], spec.qubits or math.inf, settings.limits
        self._noise, self._style = settings.noise, _NOISY if settings.noise else _PERFECT
        # A coupling can vanish at some values of a scan, so no one model need have all terms.
        self._patterns = list({frozenset(model._terms): model for model in models}.values())
        fullest = max(self._patterns, key=lambda model: (model.cell, _sites_in_terms(model)))
        terms = [matrix for model in models for matrix in model._qubit_terms.values()]
        real = self._style.special and not any(np.imag(matrix).any() for matrix in terms)
        self.geometries = [replace(ansatz, real=real) for ansatz in candidates(fullest)]
        self.symmetries = []
        if spec.symmetry:
            self.geometries = _with_symmetry(self.geometries, spec.symmetry, models)
        elif len(models) == 1 and self._style.special:
            # In a scan, a symmetry that wins for one model may be broken in the phase of the next.
            charges = [Symmetry(None, "Z"), *conserved(self._model)]
            self.symmetries = [{"symmetry": each.group, "axis": each.axis} for each in charges]
        observable = energy_observable(self._model, replace(self.geometries[0], layers=1))
        self.scale = scaled(observable).scale
        self._blocks, self.width = cache(self._find_blocks), cache(self._find_width)
        self.price = cache(self._find_price)

    def smallest(self) -> Shape:
        """Return a shape that gives an answer at once.

        Raises:
            ValueError: If none fits into the qubits.
            LimitError: If none fits into the memory.
        """
        options = [
            Shape(index, geometry).but(layers=1, bond_qubits=1, **changes)
            for changes in ({"steps": 1}, {"steps": 1, "disentanglers": False})
            for index, geometry in enumerate(self.geometries)
        ]
        for shape in filter(self.fits, options):
            if self.price(shape) < math.inf:
                return shape
        narrowest = min(options, key=self.width)
        if self.fits(narrowest):
            check_memory(self._task(narrowest), self._limits)
        raise ValueError(
            f"qubits must be at least {self.width(narrowest)} for this model, got {self.qubits}."
        )

    def ladder(self, geometry: int, like: Shape) -> Iterator[Shape]:
        """Yield a geometry with ever more bond qubits, as deep as another shape or deeper."""
        own, other = self.geometries[geometry], like.ansatz
        span = max(self._style.spans[own.dimension - 1], _branching(other) ** other.layers)
        layers = min(own.layers, math.ceil(math.log(span, _branching(own)) - 1e-9))
        density = max(self._style.density, (other.steps - 1) / max(other.qubits))
        flavour = {name: getattr(other, name) for name in ("real", "symmetry", "axis")}
        for qubits in count(1):
            steps = math.ceil(density * max(qubits, own.site_qubits))
            shape = Shape(geometry, own).but(layers=layers, bond_qubits=qubits, steps=steps)
            if shape.bond < qubits:
                return
            with suppress(ValueError):  # Its blocks cannot hold the symmetry.
                shape = shape.but(**flavour)
            yield shape

    def narrowed(self, shape: Shape) -> Shape | None:
        """Return a shape with as many of its layers as the qubits allow, if its bonds remain."""
        options = map(shape.layered, range(shape.ansatz.layers, 0, -1))
        return next((own for own in options if own.bond == shape.bond and self.fits(own)), None)

    def fits(self, shape: Shape) -> bool:
        """Whether the qubits suffice."""
        return self.qubits == math.inf or self.width(shape) <= self.qubits

    def planning(self, shape: Shape) -> float:
        """Return the work of finding the price, and of the plan that comes with it."""
        layout, work = parametrisation_of(shape.ansatz).layout, 0.0
        for layer, stage in enumerate(transition_chain(layout.stack, self._blocks(shape))):
            for tensor in (t for maps in stage.values() for own in maps for t in own.tensors):
                gates = len(layout.specs[layer, tensor.kind].circuit.gates)
                work += _PLANNING + _PLANNING_PER_GATE * gates
        return work

    def _find_blocks(self, shape: Shape) -> tuple[Block, ...]:
        return tuple(energy_observable(self._model, shape.ansatz))

    def _find_width(self, shape: Shape) -> int:
        """Return the qubits on which hardware with resets measures the energy of every model."""
        layout = parametrisation_of(shape.ansatz).layout
        blocks = {tuple(energy_observable(model, shape.ansatz)) for model in self._patterns}
        return max(widest(layout, of_one_model, reset=True).width for of_one_model in blocks)

    def _find_price(self, shape: Shape) -> float:
        """Return the work of one iteration; infinity if it needs too much memory."""
        task = self._task(shape)
        try:
            check_memory(task, self._limits)
        except LimitError:
            return math.inf
        plan, _ = plans(task.layout, task.blocks, task.dtype, task.noisy)
        return self._style.overhead + _PER_GATE * task.layout.gate_count + _PER_PLAN * plan.seconds

    def _task(self, shape: Shape) -> Task:
        parametrisation = parametrisation_of(shape.ansatz)
        noisy = check_noisy(parametrisation, self._noise)
        return Task(
            parametrisation.layout, self._blocks(shape), DERIVATIVES, parametrisation.dtype, noisy
        )


def _sites_in_terms(model: Model) -> int:
    return sum(map(len, model._terms))


def _with_symmetry(geometries: list[Ansatz], group: str, models: Sequence[Model]) -> list[Ansatz]:
    """Return the geometries that can hold a symmetry, along an axis that all models conserve."""
    options = [Symmetry(group, axis) for axis in "ZXY"]
    common = [each for each in options if all(each in conserved(model) for model in models)]
    for model in () if common else models:
        check_conserved(model, options[0])
    symmetric, refusals = [], []
    for geometry in geometries:
        try:
            symmetric.append(replace(geometry, symmetry=group, axis=common[0].axis))
        except ValueError as error:
            refusals.append(error)
    if not symmetric:
        raise refusals[0]
    # Real gates are real along the axis, where a term may be imaginary.
    turned = (common[0].from_axis(m) for model in models for m in model._qubit_terms.values())
    is_real = all(np.allclose(np.imag(matrix), 0) for matrix in turned)
    return [replace(ansatz, real=ansatz.real and is_real) for ansatz in symmetric]


def _branching(ansatz: Ansatz) -> int:
    return stack_of(ansatz).network.branching
