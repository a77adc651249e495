"""A differentiable QNode for the energy density or a local observable, through causal cones."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np
import pennylane as qml

from .. import _checks
from .._limits import LimitError, Limits
from .._report import format_bytes
from ..ansatz.ansatz import Ansatz, parametrisation_of
from ..ansatz.parametrisation import Parametrisation
from ..ansatz.steps import GATE
from ..circuits.operations import as_sent
from ..problem.coordinates import lattice_of
from ..problem.reading import measured_observable
from ..templates.states import CausalCone
from .experiment import Experiment, Job, Options, expval
from .gradients import pauli_shift
from .measure import prepare
from .workflow import ConeQNode, NamedTransform, member_by_member


def cone_qnode(
    model: Any,
    ansatz: Ansatz,
    device: Any,
    shots: int | None = None,
    seed: Any = None,
    diff_method: Any = "best",
    average: str = "auto",
    reset: bool | str = "auto",
    *,
    max_paths: int = Limits.max_paths,
    max_circuits: int = Limits.max_circuits,
    max_qubits: int = Limits.max_qubits,
    executor: Executor | None = None,
    translates: bool | None = None,
    periodic: Any = None,
) -> qml.QNode:
    """Return a QNode from weights to the energy density, or to a local observable.

    Every call draws fresh paths, which its shifted circuits share. Matrix gates are shifted by
    :func:`pauli_shift`, and their gradient is the Riemannian one under every ``diff_method``.
    A batch of weights gives a batch of energies, each with all the shots. The other arguments are
    those of :func:`measure`.

    Example:
        >>> model, ansatz = tm.models.ising(), tm.Ansatz(layers=2, bond_qubits=1, gates="can")
        >>> energy = tm.cone_qnode(model, ansatz, qml.device("lightning.qubit"))
        >>> weights = qml.numpy.array(ansatz.init())
        >>> _, exact = tm.energy_and_gradient(model, ansatz, weights)
        >>> np.allclose(qml.grad(energy)(weights), exact)
        True
    """
    limits = Limits(max_paths=max_paths, max_circuits=max_circuits, max_qubits=max_qubits)
    options = Options(average, reset, limits, executor)
    rng = _checks.generator(seed)
    experiment = prepare(
        measured_observable(model, ansatz, translates, periodic),
        parametrisation_of(ansatz),
        device,
        shots,
        options,
        rng,
    )
    energy = _ConeEnergy(ansatz, experiment, diff_method, rng)
    settings = {"shots": experiment.shots, "mcm_method": experiment.mcm_method}
    # A simulator's own method stays "best", so that it can give way if shots are set later.
    resolved = _diff_method(experiment, diff_method)
    method = diff_method if resolved in ("backprop", "adjoint") else resolved
    qnode = qml.QNode(energy.energy_density, experiment.device, diff_method=method, **settings)
    return ConeQNode.of(average_over_cones(qnode, energy))


class _ConeEnergy:
    """The two halves of a cone QNode: the circuit of one cone, and those of the whole average."""

    def __init__(
        self, ansatz: Ansatz, experiment: Experiment, diff_method: Any, rng: np.random.Generator
    ) -> None:
        self._ansatz, self._experiment = ansatz, experiment
        self._diff_method, self._rng = diff_method, rng
        self._latest = experiment

    def __repr__(self) -> str:
        return repr(self._ansatz)

    # With an annotation on every argument, qml.qjit would take them for types to compile for.
    def energy_density(self, weights: Any, inputs=None) -> Any:  # type: ignore[no-untyped-def]
        """Measure one term at one place. ``qml.qnn.TorchLayer`` insists on unused ``inputs``."""
        if inputs is not None and qml.math.ndim(inputs) > 1:
            raise ValueError(
                f"A cone QNode reads no data, got inputs of shape {qml.math.shape(inputs)}. Call "
                "its TorchLayer with torch.empty(0)."
            )
        (held, words), reset = self._experiment.ensemble.example, self._experiment.reset
        sites, qubits = lattice_of(self._ansatz).held_by(held)
        sentence = {"".join(word[k] for k in qubits): value for word, value in words.items()}
        width = CausalCone.num_wires_needed(self._ansatz, sites, reset)
        available = self._experiment.device.wires or ()
        wires = available[:width] if width <= len(available) else range(width)
        CausalCone(weights, self._ansatz, sites, wires, reset)
        return expval(sentence, wires)

    def circuits(self, tape: Any) -> tuple[list, Callable]:
        """Return the circuits of all terms and paths, for the weights and the shots of a tape."""
        if tape.shots.has_partitioned_shots:
            raise ValueError(
                "A cone QNode takes one number of shots, not a shot vector. Call it once for each."
            )
        data = tape.operations[0].data
        chosen = self._suited(
            as_sent(self._experiment.parametrisation, data), tape.shots.total_shots
        )
        if chosen.draws_paths and _being_compiled(data[0]):
            raise ValueError(
                "jax.jit would draw the paths of average='sample' once, and keep them for every "
                "call. Use average='auxiliary' or 'enumerate', or leave out jit."
            )
        jobs = chosen.jobs(self._rng)
        if any(map(_being_differentiated, data)):
            check_gradient(chosen, jobs, _diff_method(chosen, self._diff_method))
        return chosen.tapes(data, jobs), lambda results: chosen.value(jobs, results)

    def _suited(self, parametrisation: Parametrisation, shots: int | None) -> Experiment:
        """Return the experiment for these shots, as narrow as the gates that are sent allow."""
        if not parametrisation.layout.separable:
            parametrisation = self._experiment.parametrisation
        for known in (self._experiment, self._latest):
            if known.shots == shots and known.parametrisation.layout is parametrisation.layout:
                return known
        self._latest = self._experiment.with_shots(shots, parametrisation)
        return self._latest


@NamedTransform
def average_over_cones(tape: Any, energy: _ConeEnergy) -> tuple[list, Callable]:
    """Replace the one cone of a cone QNode by the circuits of its energy density."""
    return member_by_member(energy.circuits, tape)


def _diff_method(experiment: Experiment, asked: Any) -> Any:
    """Resolve ``"best"``, and let matrix gates take their shifts in one gate."""
    exact = not experiment.shots and experiment.mcm_method != "tree-traversal"
    exact = exact and experiment.options.executor is None
    if asked == "best" and exact and experiment.device.name in ("default.qubit", "default.mixed"):
        return "backprop"
    if asked == "best" and exact and experiment.device.name.startswith("lightning."):
        return "adjoint"
    if asked in ("best", "parameter-shift"):
        rule = experiment.parametrisation.shift_rule
        return pauli_shift if rule == "pauli-shift" else rule
    return asked


def _being_differentiated(array: Any) -> bool:
    # A PennyLane tensor is marked as trainable even when nobody asks for a gradient.
    return qml.math.requires_grad(array) and not isinstance(array, np.ndarray)


def _being_compiled(array: Any) -> bool:
    # Under jit even a new constant is traced; under vmap and grad it is not.
    return qml.math.get_interface(array) == "jax" and qml.math.is_abstract(
        qml.math.zeros((), like="jax") + 1
    )


def check_gradient(experiment: Experiment, jobs: Sequence[Job], diff_method: Any) -> None:
    """Refuse a gradient that takes too many circuits or too much memory."""
    limits = experiment.options.limits
    if diff_method in ("parameter-shift", pauli_shift):
        count = sum(map(experiment.shifted_circuits, jobs))
        if count > limits.max_circuits:
            raise LimitError(
                f"This gradient takes {count} circuits, and max_circuits={limits.max_circuits}. "
                "Use average='auxiliary', average='sample' with few max_paths, or a higher limit."
            )
    if diff_method == "backprop":
        # Every intermediate state is kept. Allow as much as sixteen of the widest statevectors.
        power = 2 if experiment.device.name == "default.mixed" else 1
        kept = sum(j.circuit.tally(GATE) * 2 ** (power * j.circuit.width) for j in jobs)
        if kept > 16 * 2**limits.max_qubits:
            raise LimitError(
                f"Backpropagation would keep {format_bytes(16 * kept)} of states. Use "
                "lightning.qubit, which needs none, or raise max_qubits."
            )
