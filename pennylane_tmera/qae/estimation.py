"""Run an estimator on a device, and predict what that takes."""

import itertools
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml

from .. import _checks
from .._limits import LimitError, Limits
from .._report import Tabulated, counted
from ..circuits.blueprint import Blueprint
from ..measurement.targets import open_device, route
from .grover import Grover, Preparation, check_objective
from .methods import METHODS

#: Queries are predicted by simulating counts at this precision or coarser, and scaled from there.
_FINEST_REHEARSAL = 1e-3


@dataclass(frozen=True, repr=False)
class AmplitudeEstimate(Tabulated):
    """A value found by amplitude estimation.

    Attributes:
        value: The estimate.
        interval: Holds the true value with the confidence asked for.
        queries: The uses of the state preparation or its inverse, over all shots.
        depth: The operations in the deepest circuit.
        qubits: The width of the widest circuit.
        circuits: The number of circuits.
    """

    value: float
    interval: tuple[float, float]
    queries: int
    depth: int
    qubits: int
    circuits: int

    def _rows(self) -> dict[str, Any]:
        return {
            "value": f"{self.value:.10g}",
            "interval": f"{self.interval[0]:.10g} to {self.interval[1]:.10g}",
            "queries": f"{self.queries:,} in {self.circuits} circuits",
            "deepest circuit": f"{self.depth:,} operations on {counted(self.qubits, 'qubit')}",
        }


class Forecast(NamedTuple):
    """What an estimation will take: typical queries, and the most depth and qubits."""

    queries: int
    depth: int
    qubits: int


class Summand(NamedTuple):
    """The number offset + span·a, for the amplitude a of a preparation's objective wire."""

    prepare: Preparation
    objective: Hashable
    offset: float = 0.0
    span: float = 1.0

    @property
    def wires(self) -> qml.wires.Wires:
        """The wires of the preparation and the objective."""
        return self.prepare.wires + qml.wires.Wires([self.objective])

    def depth(self, power: int) -> int:
        """Return the operations of A and ``power`` Grover operators, which add five each."""
        return len(self.prepare) * (2 * power + 1) + 5 * power


class Request:
    """The precision, the confidence and the method of an estimation, checked."""

    def __init__(self, precision: Any, confidence: Any, method: Any, limits: Limits) -> None:
        self._limits = limits
        self.precision = _checks.positive("precision", precision)
        if not 0 < _checks.real("confidence", confidence) < 1:
            raise ValueError(
                f"confidence must lie between 0 and 1, such as 0.95, got {confidence}."
            )
        self._alpha = 1 - float(confidence)
        self._method = METHODS[_checks.choice("method", method, METHODS)]

    def forecast(self, summands: Sequence[Summand]) -> Forecast:
        """Predict the cost of a sum, without a device."""
        if not summands:
            return Forecast(0, 0, 0)
        epsilon, alpha = self._shares(summands)
        demand, coarse = self._method.demand(epsilon, alpha), max(epsilon, _FINEST_REHEARSAL)
        rehearsals = [_Rehearsal(theta) for theta in np.linspace(0.2, 1.4, 15)]
        for rehearsal in rehearsals:
            self._method.run(rehearsal, coarse, alpha)
        queries = np.median([r.queries for r in rehearsals]) * coarse / epsilon * len(summands)
        return Forecast(
            int(queries),
            max(summand.depth(demand.power) for summand in summands),
            max(len(summand.wires) for summand in summands) + demand.phase_qubits,
        )

    def check(self, summands: Sequence[Summand], device: Any) -> None:
        """Refuse a sum that is too wide or too deep for the device."""
        max_depth = self._limits.max_depth
        queries, depth, qubits = self.forecast(summands)
        routed = route(device, Blueprint((), qubits, ()), 1, self._limits)
        obstacles = [f"It {routed}."] * isinstance(routed, str)
        obstacles += [f"It is deeper than max_depth={max_depth}."] * (depth > max_depth)
        if obstacles:
            raise LimitError(
                f"This estimation takes {qubits} qubits, circuits of up to {depth:,} operations "
                f"and about {queries:,} queries on {device.name}. {' '.join(obstacles)} Use a "
                "coarser precision, fewer layers or bond qubits, or tm.measure, which can reset."
            )

    def run(self, summands: Sequence[Summand], constant: float, device: Any) -> AmplitudeEstimate:
        """Estimate the sum of a constant and the summands."""
        value, interval, oracles = constant, np.full(2, constant), []
        for summand in summands:
            oracles.append(_DeviceOracle(summand, device))
            amplitude = self._method.run(oracles[-1], *self._shares(summands))
            value += summand.offset + summand.span * amplitude.value
            interval = interval + summand.offset + np.sort(summand.span * np.array(amplitude[1:]))
        return AmplitudeEstimate(
            float(value),
            (float(interval[0]), float(interval[1])),
            sum(oracle.queries for oracle in oracles),
            max((oracle.depth for oracle in oracles), default=0),
            max((oracle.qubits for oracle in oracles), default=0),
            sum(oracle.circuits for oracle in oracles),
        )

    def _shares(self, summands: Sequence[Summand]) -> tuple[float, float]:
        """Return ε and α for each amplitude, such that their sums stay within the request."""
        epsilon = self.precision / sum(abs(summand.span) for summand in summands)
        return min(epsilon, 0.5), self._alpha / len(summands)


def estimate_amplitude(
    prepare: Any,
    objective: Hashable,
    device: Any,
    precision: float = 1e-2,
    confidence: float = 0.95,
    method: str = "iterative",
    seed: Any = 0,
    *,
    max_depth: int = Limits.max_depth,
    max_qubits: int = Limits.max_qubits,
) -> AmplitudeEstimate:
    """Estimate the probability that a wire reads 1 after your own state preparation.

    Args:
        prepare: An operation, a list of them, or a quantum function without arguments.
        objective: The wire.
        device: A PennyLane device, or the name of one.
        precision: The most that the interval reaches from the value.
        confidence: The probability that the interval holds the true value.
        method: ``"iterative"`` has rigorous intervals and no extra qubits;
            ``"maximum-likelihood"`` has a fixed set of shallower circuits and asymptotic
            intervals; ``"canonical"`` is phase estimation.
        seed: The seed of the shots of a device given by name.
        max_depth: The operations per circuit beyond which the run is refused.
        max_qubits: The statevector width beyond which a simulation is refused.

    Example:
        >>> estimate = tm.qae.estimate_amplitude(qml.RY(np.pi / 3, wires=0), 0, "default.qubit")
        >>> estimate.interval[0] < 0.25 < estimate.interval[1]
        True
    """
    limits = Limits(max_depth=max_depth, max_qubits=max_qubits)
    request = Request(precision, confidence, method, limits)
    check_objective(objective, prepare := Preparation(prepare))
    summands = [Summand(prepare, objective)]
    device = open_device(device, _checks.generator(seed))
    request.check(summands, device)
    return request.run(summands, 0.0, device)


class _DeviceOracle:
    """Runs the circuits of one amplitude, and keeps count."""

    def __init__(self, summand: Summand, device: Any) -> None:
        self._summand, self._device = summand, device
        self.queries = self.depth = self.qubits = self.circuits = 0

    def amplified(self, power: int, shots: int) -> int:
        prepare, objective, *_ = self._summand
        with qml.QueuingManager.stop_recording():
            ops = [Grover(prepare, objective)] * power
        return int(self._run(ops, power, [objective], shots).sum())

    def phases(self, bits: int, shots: int) -> np.ndarray:
        prepare, objective, *_ = self._summand
        labels = self._device.wires or itertools.count()
        register = list(itertools.islice((w for w in labels if w not in self._summand.wires), bits))
        with qml.QueuingManager.stop_recording():
            ops = [qml.Hadamard(wire) for wire in register]
            for k, wire in enumerate(reversed(register)):
                ops += [Grover(prepare, objective, control=wire)] * 2**k
            ops += [qml.adjoint(op, lazy=False) for op in qml.QFT(register).decomposition()[::-1]]
        return self._run(ops, 2**bits - 1, register, shots) @ 2 ** np.arange(bits)[::-1]

    def _run(self, ops: list, power: int, wires: list, shots: int) -> np.ndarray:
        with qml.QueuingManager.stop_recording():
            tape = qml.tape.QuantumScript(
                [*self._summand.prepare, *ops], [qml.sample(wires=wires)], shots
            )
        [samples] = qml.execute([tape], self._device)
        self.queries += shots * (2 * power + 1)
        self.depth = max(self.depth, self._summand.depth(power))
        self.qubits = max(self.qubits, len(self._summand.wires + qml.wires.Wires(wires)))
        self.circuits += 1
        return np.reshape(samples, (shots, len(wires)))


class _Rehearsal:
    """Stands in for a device with a made-up amplitude, to count the queries of a method."""

    def __init__(self, theta: float) -> None:
        self._theta, self._rng, self.queries = theta, np.random.default_rng(0), 0

    def amplified(self, power: int, shots: int) -> int:
        self.queries += shots * (2 * power + 1)
        return int(self._rng.binomial(shots, np.sin((2 * power + 1) * self._theta) ** 2))

    def phases(self, bits: int, shots: int) -> np.ndarray:
        self.queries += shots * (2 ** (bits + 1) - 1)
        return np.zeros(shots, int)
