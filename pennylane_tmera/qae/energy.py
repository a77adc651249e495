"""Energies, other expectation values and gradients of a state, as amplitudes (Appendix A.4)."""

from collections.abc import Iterator, Sequence
from typing import Any

import pennylane as qml

from .. import _checks
from .._algebra import Sentence
from .._limits import Limits
from ..ansatz.ansatz import Ansatz
from ..ansatz.parametrisation import Weights
from ..ansatz.steps import GATE
from ..circuits.blueprint import Blueprint
from ..circuits.counts import entangling_gates
from ..circuits.gates import FinalGate
from ..circuits.operations import circuit_parametrisation, operations
from ..measurement.averages import Ensemble
from ..measurement.targets import open_device
from ..problem.placement import Observable, energy_observable
from ..problem.reading import local_observable
from .encoding import cheapest
from .estimation import AmplitudeEstimate, Forecast, Request, Summand
from .grover import Preparation


def estimate_energy(
    model: Any,
    ansatz: Ansatz,
    weights: Any,
    device: Any,
    precision: float = 1e-2,
    confidence: float = 0.95,
    method: str = "iterative",
    seed: Any = 0,
    *,
    max_depth: int = Limits.max_depth,
    max_qubits: int = Limits.max_qubits,
) -> AmplitudeEstimate:
    """Estimate the energy density from one amplitude of the reset-free auxiliary circuit.

    The terms of a lattice that is not translation invariant take one amplitude each. ``precision``
    is in energy density; for the other arguments see :func:`estimate_amplitude`.

    Example:
        >>> model, ansatz = tm.models.ising(), tm.Ansatz("binary", layers=1, bond_qubits=1)
        >>> weights = ansatz.init(scale=1.0)
        >>> low, high = tm.qae.estimate_energy(model, ansatz, weights, "lightning.qubit").interval
        >>> low < tm.energy_density(model, ansatz, weights) < high
        True
    """
    request = Request(
        precision, confidence, method, Limits(max_depth=max_depth, max_qubits=max_qubits)
    )
    state = _Amplitudes(energy_observable(model, ansatz), ansatz, weights, device, seed)
    return state.estimate(request, [(state.summands(), state.constant)])[0]


def estimate_expval(
    observable: Any,
    ansatz: Ansatz,
    weights: Any,
    device: Any,
    precision: float = 1e-2,
    confidence: float = 0.95,
    method: str = "iterative",
    seed: Any = 0,
    *,
    average: bool = False,
    max_depth: int = Limits.max_depth,
    max_qubits: int = Limits.max_qubits,
) -> AmplitudeEstimate:
    """Estimate what ``tm.expval`` computes. The other arguments are :func:`estimate_energy`'s.

    Example:
        >>> ansatz = tm.Ansatz("binary", layers=1, bond_qubits=1)
        >>> weights = ansatz.init(scale=1.0)
        >>> estimate = tm.qae.estimate_expval(qml.Z(0), ansatz, weights, "lightning.qubit", 0.1)
        >>> abs(estimate.value - tm.expval(qml.Z(0), ansatz, weights)) < 0.1
        True
    """
    request = Request(
        precision, confidence, method, Limits(max_depth=max_depth, max_qubits=max_qubits)
    )
    state = _Amplitudes(
        local_observable(observable, ansatz, average), ansatz, weights, device, seed
    )
    return state.estimate(request, [(state.summands(), state.constant)])[0]


def estimate_gradient(
    model: Any,
    ansatz: Ansatz,
    weights: Any,
    components: Sequence[tuple[int, int | str]],
    device: Any,
    precision: float = 1e-2,
    confidence: float = 0.95,
    method: str = "iterative",
    seed: Any = 0,
    *,
    max_depth: int = Limits.max_depth,
    max_qubits: int = Limits.max_qubits,
) -> list[AmplitudeEstimate]:
    """Estimate derivatives of the energy density, from two shifted energies per use of a gate.

    A component is ``(gate, angle)`` for an angle set. For matrix gates it is ``(gate, word)``, such
    as ``(3, "XY")``: the derivative at θ = 0 when that gate u becomes u·exp(−iθσ/2). The other
    arguments are those of :func:`estimate_energy`, and hold for each component.

    Example:
        >>> model, ansatz = tm.models.ising(), tm.Ansatz("binary", 1, 1, gates="can")
        >>> weights, device = ansatz.init(scale=1.0), "lightning.qubit"
        >>> [estimate] = tm.qae.estimate_gradient(model, ansatz, weights, [(0, 6)], device, 0.3)
        >>> _, exact = tm.energy_and_gradient(model, ansatz, weights)
        >>> bool(abs(estimate.value - exact[0, 6]) < 0.3)
        True
    """
    request = Request(
        precision, confidence, method, Limits(max_depth=max_depth, max_qubits=max_qubits)
    )
    state = _Amplitudes(energy_observable(model, ansatz), ansatz, weights, device, seed)
    sums = [(list(state.shifted_summands(component)), 0.0) for component in components]
    return state.estimate(request, sums)


def forecast(observable: Observable, ansatz: Ansatz, request: Request) -> Forecast:
    """Predict what estimating an observable takes, which does not depend on the weights."""
    return request.forecast(_Amplitudes(observable, ansatz, ansatz.init(), None, 0).summands())


class _Amplitudes:
    """The circuits of an observable on a state, on the wires of a device."""

    def __init__(
        self, observable: Observable, ansatz: Ansatz, weights: Any, device: Any, seed: Any
    ) -> None:
        self._parametrisation = parametrisation = circuit_parametrisation(ansatz)
        self._weights = parametrisation.check(weights)
        self._device = device and open_device(device, _checks.generator(seed))
        ensemble = Ensemble(parametrisation.layout, observable, auxiliary=True)
        self.constant = ensemble.constant
        self._circuits = [
            (circuit, term.sentence, entangling_gates(parametrisation, circuit))
            for term in ensemble.terms
            for circuit in ensemble.circuits(term, False, None, None)
        ]

    def summands(self) -> list[Summand]:
        return [self._summand(self._weights, *entry, 1.0) for entry in self._circuits]

    def shifted_summands(self, component: Any) -> Iterator[Summand]:
        """Yield the two terms of the shift rule for each use of a gate, as an extra weight."""
        if not isinstance(component, Sequence) or len(component) != 2:
            raise ValueError(f"components must be pairs (gate, direction), got {component!r}.")
        layout, frequency = self._parametrisation.layout, self._parametrisation.frequency
        row = _checks.integer("a component's gate", component[0], 0, len(layout.trained) - 1)
        for sign in (1, -1):
            shifted = self._parametrisation.shifted(self._weights[row], component[1], sign)
            extended = self._parametrisation.collect([*self._weights, shifted])
            for circuit, sentence, cost in self._circuits:
                for k, step in enumerate(circuit.steps):
                    if step.name == GATE and step.value == layout.trained[row]:
                        steps = (
                            *circuit.steps[:k],
                            step._replace(value=layout.gate_count),
                            *circuit.steps[k + 1 :],
                        )
                        yield self._summand(
                            extended,
                            circuit._replace(steps=steps),
                            sentence,
                            cost,
                            sign * frequency / 2,
                        )

    def estimate(
        self, request: Request, sums: Sequence[tuple[list[Summand], float]]
    ) -> list[AmplitudeEstimate]:
        for summands, _ in sums:
            request.check(summands, self._device)
        return [request.run(summands, constant, self._device) for summands, constant in sums]

    def _summand(
        self, weights: Weights, circuit: Blueprint, sentence: Sentence, cost: int, factor: float
    ) -> Summand:
        """Encode a term on a circuit that has ``cost`` entangling gates."""
        parametrisation, outputs = self._parametrisation, len(circuit.outputs)
        with qml.QueuingManager.stop_recording():
            encoding = cheapest(sentence, cost)
            width = circuit.width + encoding.qubits - outputs
            wires = getattr(self._device, "wires", None) or ()
            wires = wires if len(wires) >= width else range(width)  # Too few are refused later.
            data = parametrisation.arrays(weights)
            [ops] = operations(parametrisation, data, [circuit], wires, gate=FinalGate)
            places = dict(
                enumerate(wires[k] for k in (*circuit.outputs, *range(circuit.width, width)))
            )
            ops += [op.map_wires(places) for op in encoding.ops]
        return Summand(
            Preparation(ops), places[outputs], factor * encoding.offset, factor * encoding.span
        )
