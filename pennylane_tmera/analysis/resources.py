"""What a state costs on a quantum computer, and on a classical one."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._limits import LimitError, Limits
from .._report import Tabulated, counted, format_bytes, format_count
from ..ansatz.ansatz import Ansatz, stack_of
from ..ansatz.steps import GATE
from ..circuits.auxiliary import dilation
from ..circuits.counts import entangling_gates, shifted_circuits
from ..circuits.operations import circuit_parametrisation
from ..circuits.paths import extremes, path_circuit, widest
from ..circuits.whole import check_coupling, describe_circuit, whole_circuit
from ..contraction.engine import DERIVATIVES, Task, cost
from ..measurement.averages import Ensemble
from ..problem.placement import energy_observable
from ..qae.energy import forecast
from ..qae.estimation import Request


@dataclass(frozen=True, repr=False)
class Resources(Tabulated):
    """Counts from the real circuits and the real contraction. Those of a cone are the worst cone's.

    Attributes:
        register_qubits: The qubits of one cone, with resets.
        qubits_without_resets: The same without.
        two_qubit_gates: The Trotter gates of one cone; for full tensors, ``entangling_gates``.
        entangling_gates: The CNOTs and Ising rotations that those decompose into.
        depth: The depth of the cone with the most gates, in gates and resets.
        paths: The cones that ``average="enumerate"`` runs.
        auxiliary_qubits: The qubits per layer that choose the path in the auxiliary circuit. If
            the terms span too many sites for that, it is 0, and the next fields count single paths.
        auxiliary_width: All qubits of the auxiliary circuit, with resets.
        auxiliary_width_without_resets: The same without.
        auxiliary_depth: Its depth, with resets.
        circuits_per_gradient: The shifted circuits of ``average="auxiliary"``, with shots.
        flops: The floating-point operations of one exact energy and gradient, as planned.
        bytes: The memory for that.
        qae_queries: The typical queries of amplitude estimation, if a precision was given.
        qae_depth: The most operations in one of its circuits.
        qae_qubits: Its qubits.
        state_qubits: The qubits of the whole state. This and the next two are ``None`` on an
            infinite lattice, and for a circuit that is too long to export.
        state_cnots: The CNOTs that :func:`to_openqasm` writes for it, with those of the routing.
        state_depth: The layers of those CNOTs.
        coupling: Which qubits they may couple.
    """

    register_qubits: int
    qubits_without_resets: int
    two_qubit_gates: int
    entangling_gates: int
    depth: int
    paths: int
    auxiliary_qubits: int
    auxiliary_width: int
    auxiliary_width_without_resets: int
    auxiliary_depth: int
    circuits_per_gradient: int
    flops: int
    bytes: int
    qae_queries: int | None = None
    qae_depth: int | None = None
    qae_qubits: int | None = None
    state_qubits: int | None = field(default=None, kw_only=True)
    state_cnots: int | None = field(default=None, kw_only=True)
    state_depth: int | None = field(default=None, kw_only=True)
    coupling: str = field(default="all", kw_only=True)

    def _rows(self) -> dict[str, Any]:
        count, whole = format_count, None
        if self.state_qubits and self.state_cnots is not None and self.state_depth is not None:
            whole = describe_circuit(
                self.state_qubits, self.state_cnots, self.state_depth, self.coupling
            )
        return {
            "whole state": whole,
            "one cone": f"{self.register_qubits} qubits ({self.qubits_without_resets} without "
            f"resets), depth {self.depth}",
            "its gates": f"{counted(self.two_qubit_gates, 'two-qubit gate')}, made of "
            f"{count(self.entangling_gates)} CNOTs and Ising rotations",
            "paths": count(self.paths),
            "auxiliary circuit": f"{self.auxiliary_width} qubits "
            f"({self.auxiliary_width_without_resets} without resets), "
            f"depth {self.auxiliary_depth}, "
            f"{counted(self.auxiliary_qubits, 'auxiliary qubit')} per layer",
            "measured gradient": f"{count(self.circuits_per_gradient)} circuits",
            "exact gradient": f"{count(self.flops)} flops, {format_bytes(self.bytes)}",
            "amplitude estimation": None
            if self.qae_queries is None
            else f"{self.qae_qubits} qubits, up to {self.qae_depth:,} operations, about "
            f"{self.qae_queries:,} queries",
        }


def resources(
    model: Any,
    ansatz: Ansatz,
    precision: float | None = None,
    confidence: float = 0.95,
    method: str = "iterative",
    *,
    weights: Any = None,
    coupling: str = "all",
) -> Resources:
    """Count what measuring or contracting the energy takes, without doing either.

    On a finite lattice it counts the circuit of the whole state too, whose CNOTs may couple
    ``"all"`` pairs of qubits or only neighbours on a ``"line"``. Cones are never routed.

    With ``weights``, rotations by exactly 0 are left out, as they are from every circuit.
    With a ``precision``, amplitude estimation is predicted too, for these arguments of
    :func:`~pennylane_tmera.qae.estimate_energy`.

    Example:
        >>> tm.resources(tm.models.ising(), tm.Ansatz()).register_qubits
        9
        >>> ring = tm.Ansatz("binary", layers=3, bond_qubits=1, size=8)
        >>> tm.resources(tm.models.ising(), ring).state_cnots
        31
    """
    whole = _whole_state(ansatz, weights, check_coupling(coupling))
    observable, parametrisation = energy_observable(model, ansatz), circuit_parametrisation(ansatz)
    task = Task(
        parametrisation.layout, blocks := tuple(observable), DERIVATIVES, parametrisation.dtype
    )
    if weights is not None:
        parametrisation = parametrisation.pruned(parametrisation.check(weights))
    layout = parametrisation.layout
    longest = path_circuit(layout, extremes(layout, blocks).gates, True)
    averaged = tuple(block for block in blocks if block.average)
    try:
        auxiliary_qubits = dilation(layout, averaged, True).auxiliary_qubits if averaged else 0
    except LimitError:  # The terms span too many sites for one circuit, so each path has its own.
        auxiliary_qubits, averaged = 0, ()
    ensemble = Ensemble(layout, observable, auxiliary=bool(averaged))
    draws = None if averaged else 1
    settings = [
        (circuit, group.basis)
        for term in ensemble.terms
        for circuit in ensemble.circuits(term, True, draws, np.random.default_rng(0))
        for group in term.groups
    ]
    entangling = entangling_gates(parametrisation, longest)
    qae = (
        ()
        if precision is None
        else forecast(observable, ansatz, Request(precision, confidence, method, Limits()))
    )
    return Resources(
        widest(layout, blocks, True).width,
        widest(layout, blocks, False).width,
        longest.tally(GATE) if layout.trotterized else entangling,
        entangling,
        longest.depth(),
        sum(term.paths for term in Ensemble(layout, observable, auxiliary=False).terms),
        auxiliary_qubits,
        ensemble.widest(True).width,
        ensemble.widest(False).width,
        max((circuit.depth() for circuit, _ in settings), default=0),
        sum(shifted_circuits(parametrisation, circuit, [basis]) for circuit, basis in settings),
        *cost(task),
        *qae,
        **whole,
    )


def _whole_state(ansatz: Ansatz, weights: Any, coupling: str) -> dict[str, Any]:
    """Return the fields of ``Resources`` for the whole state, as far as they exist."""
    counts: dict[str, Any] = {"coupling": coupling}
    if stack_of(ansatz).size or coupling != "all":
        with suppress(LimitError):
            _, *numbers = whole_circuit(ansatz, weights, coupling)
            counts |= zip(("state_qubits", "state_cnots", "state_depth"), numbers)
    return counts
