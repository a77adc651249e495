"""The transform that turns a wide circuit into causal cones."""

from collections.abc import Callable, Sequence
from typing import Any

import pennylane as qml

from .._limits import LimitError, Limits
from .._report import format_count
from ..ansatz.ansatz import parametrisation_of
from ..circuits.blueprint import Blueprint
from ..circuits.gates import FinalGate
from ..circuits.operations import as_sent, operations
from ..circuits.paths import cone_circuit
from ..geometry.cones import Block
from .averages import Ensemble
from .experiment import Options, expval
from .locality import relabelled
from .subsystems import SplitCircuit
from .targets import Route, route, ways_out
from .workflow import ConeQNode, NamedTransform, member_by_member


@NamedTransform
def causal_cones(
    tape: Any,
    reset: bool | str = "auto",
    max_circuits: int = Limits.max_circuits,
    max_qubits: int = Limits.max_qubits,
    device: Any = None,
) -> tuple[list, Callable]:
    """Replace a circuit that starts with :class:`TMERA` by the small circuits of its causal cones.

    A shallow circuit may follow the template. Expectation values are split term by term, and
    translates with the same cone run once. Any other measurement gets the cone of its wires.
    Each circuit has the QNode's shots, and gradients pass through as usual.

    Args:
        tape: A QNode or a tape.
        reset: Whether to reset and reuse qubits. ``"auto"`` does where the device needs it.
        max_circuits: The circuits beyond which the transform refuses.
        max_qubits: The statevector width beyond which a simulation is refused.
        device: The device to fit the cones to. A QNode supplies its own.

    Example:
        >>> ansatz = tm.Ansatz("binary", layers=3, bond_qubits=1)
        >>> @tm.causal_cones
        ... @qml.qnode(qml.device("lightning.qubit"))
        ... def magnetisation(weights):
        ...     tm.TMERA(weights, ansatz, wires=range(1024))
        ...     return qml.expval(qml.Z(500))
        >>> round(float(magnetisation(ansatz.init(scale=0))), 6)
        1.0
    """
    options = Options(reset=reset, limits=Limits(max_circuits=max_circuits, max_qubits=max_qubits))
    return member_by_member(_cut, tape, options, device)


def _cut(tape: Any, options: Options, device: Any) -> tuple[list, Callable]:
    split = SplitCircuit(tape, merge=True)
    parametrisation = as_sent(parametrisation_of(split.ansatz), split.data)
    ensembles = [
        Ensemble(parametrisation.layout, observable, False) for observable in split.observables
    ]
    count = len(split.probes) + sum(term.paths for e in ensembles for term in e.terms)
    if count > options.limits.max_circuits:
        raise LimitError(
            f"These cones take {format_count(count)} circuits, and max_circuits="
            f"{options.limits.max_circuits}. Raise it, or use tm.cone_qnode, which can sample them."
        )

    def probe_circuits(reset: bool) -> list[Blueprint]:
        cones = (
            cone_circuit(parametrisation.layout, Block(p.sites, False), reset) for p in split.probes
        )
        return [
            c._replace(width=c.width + len(p.wires) - len(c.outputs))
            for c, p in zip(cones, split.probes)
        ]

    def widest(reset: bool) -> Blueprint:
        circuits = [*probe_circuits(reset), *(ensemble.widest(reset) for ensemble in ensembles)]
        return max(circuits, key=lambda circuit: circuit.width)

    reset, chosen = _choose(widest, options, device, tape.shots.total_shots)
    wires = getattr(device, "wires", None) or range(widest(reset).width)
    terms = [
        (index, term, circuit, share)
        for index, ensemble in enumerate(ensembles)
        for term in ensemble.terms
        for circuit, share in ensemble.circuits(term, reset, None, None).items()
    ]
    circuits = [*probe_circuits(reset), *(circuit for _, _, circuit, _ in terms)]
    with qml.QueuingManager.stop_recording():
        prepared = operations(parametrisation, split.data, circuits, wires, chosen.reset, FinalGate)
        tapes = [_after(*job, wires) for job in zip(prepared, split.probes, circuits)]
        tapes += [
            qml.tape.QuantumScript(ops, [expval(term.sentence, wires)], shots=tape.shots)
            for ops, (_, term, _, _) in zip(prepared[len(tapes) :], terms)
        ]
    for cone in tapes:
        cone.trainable_params = qml.math.get_trainable_indices(cone.get_parameters(False))

    def combine(results: Sequence) -> Any:
        values: list = [ensemble.constant for ensemble in ensembles]
        for (index, _, _, share), result in zip(terms, results[len(split.probes) :]):
            several = tape.shots.has_partitioned_shots
            values[index] = values[index] + share * (qml.math.stack(result) if several else result)
        return split.combine(values, results)

    return tapes, combine


@causal_cones.custom_qnode_transform
def _on_qnode(transform: Any, qnode: Any, args: tuple, kwargs: dict) -> Any:
    kwargs = {"device": qnode.device, **kwargs}
    return ConeQNode.of(transform.default_qnode_transform(qnode, args, kwargs))


def _choose(
    widest: Callable[[bool], Blueprint], options: Options, device: Any, shots: int | None
) -> tuple[bool, Route]:
    """Return whether to reset, and how. A transform cannot change the QNode's ``mcm_method``."""
    if device is None:
        return options.reset != "auto" and bool(options.reset), Route(0)
    routes = {r: route(device, widest(r), shots, options.limits) for r in options.resets}
    usable = [
        (routed.effort, reset, routed)
        for reset, routed in routes.items()
        if isinstance(routed, Route) and (routed.mcm_method != "tree-traversal" or len(routes) == 1)
    ]
    if not usable:
        reasons = (
            f"a cone {'with' if r else 'without'} resets {why}"
            for r, why in routes.items()
            if isinstance(why, str)
        )
        raise LimitError(
            f"{device.name} cannot run these cones: {'; '.join(reasons)}. "
            f"Ways out: {ways_out(device, shots)}more wires; or a smaller ansatz."
        )
    return min(usable)[1:]


def _after(ops: list, probe: Any, circuit: Blueprint, wires: Sequence) -> Any:
    """Append a probe's gates and measurements. Its wires outside the lattice come last."""
    outside = len(probe.wires) - len(circuit.outputs)
    places = [*circuit.outputs, *range(circuit.width - outside, circuit.width)]
    mapping = {wire: wires[place] for wire, place in zip(probe.wires, places)}
    gates = [gate.map_wires(mapping) for gate in probe.tape.operations]
    measurements = [relabelled(measurement, mapping) for measurement in probe.tape.measurements]
    return qml.tape.QuantumScript(ops + gates, measurements, shots=probe.tape.shots)
