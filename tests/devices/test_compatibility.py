"""PennyLane's features on our templates and devices: the table in docs/devices.md.

A cell is right against default.qubit on the decomposed circuit, or refused with its remedy.
"""

import copy
import pickle
import re
from functools import cache, partial
from pathlib import Path

import jax
import numpy as np
import pennylane as qml
import pytest
from reference import gradient_by, problem

import pennylane_tmera as tm

OBSERVABLE = qml.X(0) @ qml.Y(1) + 0.5 * qml.Z(0)
SHOTS = 200
GATES = {"Rot", "RX", "RY", "RZ", "CNOT", "GlobalPhase", "MidMeasureMP"}
NAMES = ["default.qubit", "lightning.qubit", "default.mixed", "tmera.cone"]
ROUTES = {name: partial(qml.device, name) for name in NAMES}
#: Noise this faint takes the noisy route, and leaves the values alone.
ROUTES["noise="] = partial(qml.device, "tmera.cone", noise=tm.Noise(1e-12, readout=1e-12))
ROUTES["causal_cones"] = ROUTES["default.qubit"]


def tmera(weights, ansatz):
    return tm.TMERA(weights, ansatz, range(2))


def causal_cone(weights, ansatz):
    return tm.CausalCone(weights, ansatz, [1, 2], range(3))


def transition_map(weights, ansatz):
    return tm.TransitionMap(weights, ansatz, 1, [1, 2], range(3))


def trotter_tensor(weights, ansatz):
    return tm.TrotterTensor(weights, ansatz, 1, 0, [1, 0])


UNITARY = [tmera, trotter_tensor]
TEMPLATES = [tmera, causal_cone, trotter_tensor, transition_map]


def decomposed(template, weights, ansatz):
    """Queue the gates, with a swap to a new wire for each reset."""
    with qml.QueuingManager.stop_recording():
        ops = template(weights, ansatz).decomposition()
    for k, op in enumerate(ops):
        qml.SWAP([op.wires[0], 10 + k]) if op.name == "MidMeasureMP" else qml.apply(op)


def energy():
    return qml.expval(OBSERVABLE)


def circuit(prepare, around, measure, weights, x=0.3):
    around(partial(prepare, weights), x)
    return measure()


def then_a_gate(prepare, x):
    prepare()
    qml.RX(x, 0)


def inverted(prepare, x):
    qml.RY(x, 0)
    qml.adjoint(prepare)()


def controlled(prepare, x):
    for wire in (0, 1, 5):
        qml.RY(x, wire)
    qml.ctrl(prepare, 5)()


class Cell:
    """A template on a route, which makes QNodes of the weights."""

    def __init__(self, route, template, gates):
        resets = template not in UNITARY  # The others make do with one gate.
        _, self.ansatz, self.weights = problem("binary", 1, 1, 1, gates, disentanglers=resets)
        self.batch = np.array([self.weights, self.ansatz.init(seed=5, scale=0.1)])
        self.route, self.exact = route, route == "reference"
        template = partial(decomposed, template) if self.exact else template
        self.prepare = partial(template, ansatz=self.ansatz)

    def qnode(self, measure=energy, around=then_a_gate, **options):
        device = ROUTES.get(self.route, ROUTES["default.qubit"])(seed=0)
        function = partial(circuit, self.prepare, around, measure)
        qnode = qml.QNode(function, device, **({} if self.exact else options))
        return tm.causal_cones(qnode) if self.route == "causal_cones" else qnode

    def transformed(self, transform, **options):
        return self.qnode() if self.exact else transform(self.qnode(), **options)

    def gradient(self, framework="autograd", **options):
        return gradient_by(
            "autograd" if self.exact else framework, self.qnode(**options), self.weights
        )

    def each(self, function, batched):
        return [function(w) for w in self.batch] if self.exact else batched(self.batch)


def measured(*measurements):
    def measure():
        return tuple(measurement() for measurement in measurements)

    return lambda cell: np.hstack([np.ravel(r) for r in cell.qnode(measure)(cell.weights)])


def sampled(measurement, mean):
    """Estimate one Pauli from shots. The reference is its exact value."""

    def run(cell):
        measure = (lambda: qml.expval(qml.Y(1))) if cell.exact else measurement
        actual = cell.qnode(measure, shots=SHOTS)(cell.weights)
        return actual if cell.exact else mean(actual)

    return run


def transformed(transform, **options):
    return lambda cell: cell.transformed(transform, **options)(cell.weights)


def surrounded(around):
    """Differentiate by a gate of the user's own, with the template fixed."""

    def run(cell):
        qnode = partial(cell.qnode(around=around), cell.weights)
        return [qnode(0.3), qml.grad(qnode)(qml.numpy.array(0.3))]

    return run


def by_method(method, **options):
    return lambda cell: cell.gradient(diff_method=method, gradient_kwargs=options)


def batch_gradient(cell):
    qnode = cell.qnode()
    return cell.each(
        partial(gradient_by, "autograd", qnode),
        partial(gradient_by, "autograd", lambda batch: qml.math.sum(qnode(batch))),
    )


def forward_mode(cell):
    if cell.exact:
        return np.vdot(cell.gradient(), cell.batch[1]).real
    push = jax.jit(lambda point, change: jax.jvp(cell.qnode(), (point,), (change,))[1])
    return push(*map(jax.numpy.array, cell.batch))


def mapped_gradient(cell):
    qnode = cell.qnode()
    mapped = jax.jit(jax.vmap(jax.grad(qnode)))
    return cell.each(partial(gradient_by, "autograd", qnode), lambda batch: np.conj(mapped(batch)))


def copied(qnode):
    return pickle.loads(pickle.dumps(copy.deepcopy(qnode)))


FEATURES = {
    "`expval`, `var`, `probs`": measured(
        energy, lambda: qml.var(qml.X(0) @ qml.Y(1)), lambda: qml.probs([1, 0])
    ),
    "`density_matrix`, `purity`, `vn_entropy`": measured(
        lambda: qml.density_matrix([0, 1]), lambda: qml.purity(0), lambda: qml.vn_entropy(1)
    ),
    "`sample`": sampled(lambda: qml.sample(qml.Y(1)), np.mean),
    "`counts`": sampled(lambda: qml.counts(qml.Y(1)), lambda c: 2 * c.get(1, 0) / SHOTS - 1),
    "`shadow_expval`": sampled(lambda: qml.shadow_expval(qml.Y(1), seed=0), float),
    "`compile`": transformed(qml.compile),
    "`decompose`": transformed(qml.transforms.decompose, gate_set=GATES),
    "`split_non_commuting`": transformed(qml.transforms.split_non_commuting),
    "`map_wires`": transformed(qml.map_wires, wire_map={0: "a", 1: 0}),
    "`simplify`": transformed(qml.simplify),
    "`pickle`, `deepcopy`": transformed(copied),
    "`adjoint` of a template": surrounded(inverted),
    "`ctrl` of a template": surrounded(controlled),
    "A batch of weights": lambda cell: cell.each(cell.qnode(), cell.qnode()),
    "The gradient of a batch": batch_gradient,
    "Autograd": lambda cell: cell.gradient(),
    "Torch": lambda cell: cell.gradient("torch"),
    "`jax.jit` of `jax.grad`": lambda cell: cell.gradient("jit"),
    "`jax.jvp`, `jax.jacfwd`": forward_mode,
    "`jax.vmap` of `jax.grad`": mapped_gradient,
    '`"adjoint"`': by_method("adjoint"),
    '`"backprop"`': by_method("backprop"),
    '`"parameter-shift"`': by_method("parameter-shift"),
    "`tm.pauli_shift`": by_method(tm.pauli_shift),
    '`"hadamard"`': by_method("hadamard", aux_wire=7),
    '`"finite-diff"`': by_method("finite-diff", h=1e-5, approx_order=2, strategy="center"),
}
#: Four standard errors. A shadow measures the right Pauli in one shot out of three.
TOLERANCES = {"`sample`": 4 / SHOTS**0.5, "`counts`": 4 / SHOTS**0.5}
TOLERANCES["`shadow_expval`"] = 4 * (3 / SHOTS) ** 0.5


def cells():
    """Yield the cells of the table. Templates and gate sets take turns along rows and columns."""
    page = (Path(__file__).parents[2] / "docs" / "devices.md").read_text()
    table = re.search(r"^\| Feature \|.*?\n\n", page, re.S | re.M).group().strip().splitlines()
    rows = {row[0]: row[1:] for row in (line.strip("| ").split(" | ") for line in table[2:])}
    assert list(rows) == list(FEATURES)
    for row, (feature, entries) in enumerate(rows.items()):
        # The others have more gates, and these rows run circuits or compile code for each.
        costly = re.search("shift|hadamard|finite|jax|gradient|Torch|Autograd", feature)
        templates = UNITARY if costly or "template" in feature else TEMPLATES
        for column, (route, entry) in enumerate(zip(ROUTES, entries, strict=True)):
            gates = ["can", "unitary"][(row + column // 2) % 2]
            template = templates[(row // 2 + column) % len(templates)]
            template = tmera if route == "causal_cones" else template
            if entry in LIMITED:
                served, other = LIMITED[entry]
                yield feature, route, other, gates, "no"
                template, entry = served, "yes"
            yield feature, route, template, gates, entry


LIMITED = {"`TMERA` only": (tmera, trotter_tensor), "without resets": (tmera, causal_cone)}


@cache
def reference(feature, template, gates):
    return FEATURES[feature](Cell("reference", template, gates))


@pytest.mark.slow
@pytest.mark.parametrize(("feature", "route", "template", "gates", "entry"), list(cells()))
def test_the_table_of_what_works(feature, route, template, gates, entry):
    run = partial(FEATURES[feature], Cell(route, template, gates))
    if entry == "yes":
        error = abs(np.array(run()) - np.array(reference(feature, template, gates))).max()
        assert error < TOLERANCES.get(feature, 1e-8)
        return
    message = {"no": "does not support|not accepted", "refused": "Put it first"}[entry]
    errors = qml.exceptions.DeviceError, qml.exceptions.QuantumFunctionError, TypeError
    with pytest.raises(errors, match=message):
        run()
