"""The state, its causal cones and their parts, as PennyLane templates."""

import math
from typing import Any

import pennylane as qml

from .. import _checks
from .._limits import Limits
from .._pennylane import CustomRebuild
from ..ansatz.ansatz import Ansatz, parametrisation_of, stack_of
from ..ansatz.layout import Layout
from ..ansatz.steps import RESET
from ..circuits.blueprint import Blueprint
from ..circuits.composite import Composite, InvertedParts
from ..circuits.operations import (
    as_sent,
    circuit_parametrisation,
    dimensions,
    operations,
    parameters,
)
from ..circuits.paths import cone_circuit
from ..circuits.resets import template_reset
from ..circuits.whole import check_coupling, whole_blueprint
from ..circuits.whole_operations import whole_operations
from ..geometry.cones import Block
from ..problem.coordinates import lattice_of
from ..problem.reading import read_sites


class Template(CustomRebuild, Composite):
    """An operation that holds the weights of an ansatz, and decomposes along a blueprint.

    A device that defers measurements takes a new wire for each reset. If the circuit so far would
    then be too wide, the hyperparameter ``deferred_width`` says how wide, and the resets refuse.
    """

    resets = 0

    def __init__(self, weights: Any, ansatz: Ansatz, wires: Any, **options: Any) -> None:
        data = parameters(parametrisation := circuit_parametrisation(ansatz), weights)
        wires = qml.wires.Wires(wires)
        layout = as_sent(parametrisation, data).layout
        self._check_wires(len(wires), layout, ansatz, **options)
        self.hyperparameters.update(ansatz=ansatz, **options)
        if options.get("reset"):
            self.resets = self._pruned_blueprint(len(wires), layout, ansatz, **options).tally(RESET)
            if self.resets and (total := _deferred_width(wires, self.resets)) > Limits.max_qubits:
                self.hyperparameters["deferred_width"] = total
        super().__init__(*data, wires=wires)

    @staticmethod
    def shape(ansatz: Ansatz) -> tuple[int, ...] | list[tuple[int, ...]]:
        """Return the shape of the weights; for full tensors, a list with the shape of each.

        Example:
            >>> tm.TMERA.shape(tm.Ansatz("binary", layers=2, bond_qubits=1, gates="can"))
            (4, 15)
        """
        return circuit_parametrisation(ansatz).shape

    @classmethod
    def compute_decomposition(cls, *data: Any, wires: Any, ansatz: Ansatz, **options: Any) -> list:
        """Return the gates, and the resets if there are any."""
        deferred_width = options.pop("deferred_width", 0)
        parametrisation = as_sent(parametrisation_of(ansatz), data)
        cls._check_wires(len(wires), parametrisation.layout, ansatz, **options)
        blueprint = cls._pruned_blueprint(len(wires), parametrisation.layout, ansatz, **options)
        trainable = any(map(qml.math.requires_grad, data))
        reset = template_reset(
            deferred_width or blueprint.width + blueprint.tally(RESET), trainable
        )
        return operations(parametrisation, data, [blueprint], wires, reset)[0]

    def adjoint(self) -> InvertedParts:
        """Return the inverse, which a template with resets does not have."""
        return InvertedParts(self)

    def label(self, decimals: Any = None, base_label: Any = None, cache: Any = None) -> str:
        """Draw it by its name, without the weights."""
        return base_label or self.name

    @property
    def ndim_params(self) -> tuple[int, ...]:
        """The dimensions of each parameter. One more is a batch."""
        return dimensions(parametrisation_of(self.hyperparameters["ansatz"]))

    @classmethod
    def _blueprint(cls, wires: int, ansatz: Ansatz, *args: Any, **options: Any) -> Blueprint:
        raise NotImplementedError

    @classmethod
    def _pruned_blueprint(
        cls, wires: int, layout: Layout, ansatz: Ansatz, **options: Any
    ) -> Blueprint:
        """Return the blueprint for some weights. By default their zeros move no wire."""
        return cls._blueprint(wires, ansatz, **options)

    @classmethod
    def _check_wires(cls, wires: int, layout: Layout, ansatz: Ansatz, **options: Any) -> None:
        if wires < (needed := cls._pruned_blueprint(wires, layout, ansatz, **options).width):
            remedy = "" if options.get("reset", True) else ", or use reset=True"
            raise ValueError(
                f"{cls.__name__} needs {needed} wires, got {wires}. Add wires{remedy}."
            )

    @classmethod
    def rebuilt(cls, data: Any, wires: Any, hyperparameters: dict[str, Any]) -> "Template":
        """Rebuild it without the checks: a framework may pass placeholders or tangents."""
        op = cls.__new__(cls)
        op.hyperparameters.update(hyperparameters)
        qml.operation.Operation.__init__(op, *data, wires=wires)
        return op


@qml.ops.functions.bind_new_parameters.register
def _bind(op: Template, params: Any) -> Template:
    return op.rebuilt(params, op.wires, op.hyperparameters)


class TMERA(Template):
    """Prepare the whole state of a finite lattice, from |0…0⟩.

    Qubit k of site s is ``wires[s * site_qubits + k]``, with s = x·Ly + y in 2D. An ansatz
    without a ``size`` takes its ring or square torus from the number of wires. Local values
    equal the infinite lattice's once the top level is as wide as a causal cone.

    Sites and wires are those of the model, whatever the ansatz blocks. If it is padded, its idle
    qubits take the wires after the model's own, or new ones if you give just those.

    Args:
        weights: The weights of the ansatz, from NumPy, autograd, JAX or Torch, or a batch of them.
        ansatz: The family of states.
        wires: The wires to act on.
        coupling: ``"all"`` or ``"line"`` gives the circuit that :func:`to_openqasm` writes, with
            the fewest CNOTs. On a line they act on neighbours in ``wires``. Trainable weights and
            batches are routed too, but keep their gates. The default is the gates of the ansatz.

    Example:
        >>> ansatz = tm.Ansatz("binary", layers=2, bond_qubits=1)
        >>> @qml.qnode(qml.device("default.qubit"))
        ... def circuit(weights):
        ...     tm.TMERA(weights, ansatz, wires=range(4))
        ...     return qml.expval(qml.Z(0))
        >>> draw = qml.draw(circuit, range(4), decimals=None, show_matrices=False, level="device")
        >>> print(draw(ansatz.init()))
        0: ───────╭U────╭U─┤  <Z>
        1: ─╭U─╭U─╰U─╭U─│──┤
        2: ─│──│──╭U─╰U─│──┤
        3: ─╰U─╰U─╰U────╰U─┤
    """

    def __init__(
        self, weights: Any, ansatz: Ansatz, wires: Any, coupling: str | None = None
    ) -> None:
        options = {} if coupling is None else {"coupling": check_coupling(coupling)}
        wires, lattice = qml.wires.Wires(wires), lattice_of(ansatz)
        if lattice.size and len(wires) == lattice.qubit_count:
            wires += _idle_wires(wires[0], lattice.network_qubits - len(wires))
        super().__init__(weights, ansatz, wires, **options)

    @classmethod
    def compute_decomposition(cls, *data: Any, wires: Any, ansatz: Ansatz, **options: Any) -> list:
        """Return the gates, or with a ``coupling`` the circuit for that."""
        if "coupling" not in options:
            return super().compute_decomposition(*data, wires=wires, ansatz=ansatz)
        size = lattice_size(ansatz, len(wires))
        return whole_operations(ansatz, size, data, wires, options["coupling"])

    @property
    def added_wires(self) -> qml.wires.Wires:
        """The wires that it has added for idle qubits."""
        return self.wires.shared_wires([self.wires, _idle_wires(self.wires[0], len(self.wires))])

    @classmethod
    def _blueprint(cls, wires: int, ansatz: Ansatz) -> Blueprint:
        return whole_blueprint(ansatz, lattice_size(ansatz, wires))

    @classmethod
    def _check_wires(cls, wires: int, layout: Layout, ansatz: Ansatz, **options: Any) -> None:
        lattice_size(ansatz, wires)


class CausalCone(Template):
    """Prepare the state of a few sites on the first wires, with only the gates that reach them.

    Args:
        weights: The weights of the ansatz.
        ansatz: The family of states.
        sites: Integers on a chain, pairs (x, y) on a square lattice.
        wires: At least ``num_wires_needed`` wires in |0⟩.
        reset: Whether to reset and reuse qubits that leave the cone. Without shots,
            ``default.qubit`` and Lightning take one more wire for each reset.

    Example:
        >>> tm.CausalCone.num_wires_needed(tm.Ansatz(layers=40), sites=[0, 1])
        9
    """

    def __init__(
        self, weights: Any, ansatz: Ansatz, sites: Any, wires: Any, reset: bool = True
    ) -> None:
        super().__init__(weights, ansatz, wires, **_own_options(ansatz, sites, reset))

    @classmethod
    def num_wires_needed(
        cls, ansatz: Ansatz, sites: Any, reset: bool = True, *, weights: Any = None
    ) -> int:
        """Return how many wires the cone of these sites takes; fewer for pruned ``weights``.

        Example:
            >>> ansatz = tm.Ansatz("binary", layers=10, bond_qubits=1)
            >>> tm.CausalCone.num_wires_needed(ansatz, sites=[4, 5])
            4
        """
        options, parametrisation = _own_options(ansatz, sites, reset), parametrisation_of(ansatz)
        if weights is not None:
            parametrisation = as_sent(parametrisation, parameters(parametrisation, weights))
        return cls._pruned_blueprint(0, parametrisation.layout, ansatz, **options).width

    @classmethod
    def _pruned_blueprint(
        cls, wires: int, layout: Layout, ansatz: Ansatz, **options: Any
    ) -> Blueprint:
        sites, qubits = lattice_of(ansatz).selection(options["sites"])
        return cone_circuit(layout, Block(sites, False), options["reset"]).leading(qubits)


def lattice_size(ansatz: Ansatz, wires: int) -> tuple[int, ...]:
    """Return the size of the network that acts on this many wires, or refuse them."""
    stack, lattice = stack_of(ansatz), lattice_of(ansatz)
    if stack.size is not None:
        if wires == lattice.network_qubits:
            return stack.size
        needed = f"{lattice.network_qubits} wires"
        if lattice.qubit_count < lattice.network_qubits:
            needed = (
                f"the model's {lattice.qubit_count} wires, or {lattice.network_qubits} with the "
                "idle ones"
            )
        raise ValueError(
            f"TMERA needs {needed}, got {wires}. Change the wires or the size, or use "
            "tm.CausalCone for a few sites of a large lattice."
        )
    width, dimension = ansatz.site_qubits, ansatz.dimension
    side = wires // width if dimension == 1 else math.isqrt(wires // width)
    sides = stack.network.nearest_extents(side, ansatz.layers)
    if side in sides and side**dimension * width < wires:
        sides.append(side + stack.network.repeat(ansatz.layers))
    counts = [n**dimension * width for n in sides]
    if counts != [wires]:
        raise ValueError(
            f"TMERA needs {' or '.join(map(str, counts))} wires, the nearest that this ansatz "
            f"tiles, got {wires}. Change the wires or the layers, give the state a size with "
            "ansatz.grow, or use tm.CausalCone for a few sites of a large lattice."
        )
    return (side,) * dimension


def cone_options(ansatz: Ansatz, sites: Any, reset: Any, level: int = 0) -> dict[str, Any]:
    circuit_parametrisation(ansatz)
    return {"sites": read_sites(sites, ansatz, level), "reset": _checks.flag("reset", reset)}


def _own_options(ansatz: Ansatz, sites: Any, reset: Any) -> dict[str, Any]:
    circuit_parametrisation(ansatz)
    return {"sites": lattice_of(ansatz).sites(sites), "reset": _checks.flag("reset", reset)}


def _deferred_width(wires: qml.wires.Wires, resets: int) -> int:
    """Return the wires of a new template and of the circuit so far, with one more for each reset.

    It is 0 for the first template with resets, which checks its own width when it is decomposed.
    """
    queued = getattr(qml.QueuingManager.active_context(), "queue", ())
    earlier = [op for op in queued if isinstance(op, qml.operation.Operator)]
    earlier_resets = sum(op.resets for op in earlier if isinstance(op, Template))
    if not earlier_resets:
        return 0
    return len({*wires, *(wire for op in earlier for wire in op.wires)}) + earlier_resets + resets


def _idle_wires(first: Any, count: int) -> qml.wires.Wires:
    """Name them after the first wire, so that two states in one circuit do not share them."""
    return qml.wires.Wires([f"idle {k} of {first}" for k in range(count)])
