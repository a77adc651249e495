import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
import pennylane as qml
import pytest
from reference import (
    CUSTOM,
    GATE_SETS,
    NETWORKS,
    contracted,
    direction,
    hermitian,
    lattice_energy,
    name,
    problem,
    random_model,
    reduced,
    slope,
    statevector,
)

import pennylane_tmera as tm
from pennylane_tmera.ansatz.ansatz import parametrisation_of, stack_of
from pennylane_tmera.contraction.engine import DERIVATIVES, Engine, Task
from pennylane_tmera.geometry.cones import Block


def template_energy(model, ansatz, weights, size, period=None):
    wires = np.prod(size) * ansatz.site_qubits
    if wires <= 18:
        state_of = partial(reduced, statevector(ansatz, weights, wires))
    else:
        state_of = partial(contracted, tm.TMERA(weights, ansatz, range(wires)).decomposition())
    return lattice_energy(model, size, state_of, period)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("network", "layers", "bond_qubits", "steps", "side", "period"),
    [
        ("binary", 2, 2, 2, 12, 4),
        ("binary", 3, 2, 1, 24, 8),
        ("modified-binary", 3, 3, 2, 16, 16),
        ("ternary", 2, 2, 2, 18, 9),
        ("dmera", 2, 1, 1, 20, 4),
        (CUSTOM, 2, 2, 1, 24, 12),
        ("square-2x2", 1, 1, 2, 6, 2),
        ("square-2x2", 2, 1, 1, 12, 4),
        ("square-3x3", 1, 1, 1, 6, 3),
        ("square-3x3", 2, 1, 1, 18, 9),
    ],
    ids=name,
)
def test_the_energy_is_that_of_the_template(network, layers, bond_qubits, steps, side, period):
    model, ansatz, weights = problem(network, layers, bond_qubits, steps)
    if period == 9 and ansatz.dimension == 2:  # One term at 81 places is work enough.
        model = tm.Model(dict([model.terms.popitem()]))
    expected = template_energy(
        model, ansatz, weights, (side,) * ansatz.dimension, (period,) * ansatz.dimension
    )
    assert tm.energy_density(model, ansatz, weights) == pytest.approx(expected, abs=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        *({"gates": gates} for gates in GATE_SETS[1:]),
        {"disentanglers": False},
        {"real": True},
        {"real": True, "gates": "full"},
        {"bond_qubits": (1, 2)},
        {"pairs": "all-to-all"},
        {"pairs": "random"},
        {"pairs": [(3, 0), (1, 0)]},
    ],
    ids=str,
)
def test_every_kind_of_tensor(options, picture):
    model, ansatz, weights = problem("modified-binary", **{"bond_qubits": 2, "steps": 2, **options})
    energy, gradient = tm.energy_and_gradient(model, ansatz, weights)
    assert energy == pytest.approx(template_energy(model, ansatz, weights, (8,)), abs=1e-10)
    check_gradient(model, ansatz, weights, gradient)


def check_gradient(model, ansatz, weights, gradient):
    curve, velocity = direction(ansatz, weights)
    predicted = sum(np.vdot(g, v).real for g, v in zip(gradient, velocity))
    assert abs(predicted) > 1e-3
    assert predicted == pytest.approx(
        slope(lambda t: tm.energy_density(model, ansatz, curve(t))), abs=1e-8
    )


@pytest.mark.slow
@pytest.mark.parametrize("network", NETWORKS, ids=name)
def test_the_gradient_is_tangent_and_matches_finite_differences(network, picture):
    deep = network in ("binary", "modified-binary", "ternary")
    model, ansatz, weights = problem(network, 3 if deep else 2, 2 if deep else 1, 2)
    _, gradient = tm.energy_and_gradient(model, ansatz, weights)
    local = weights.conj().swapaxes(1, 2) @ gradient
    assert abs(local + local.conj().swapaxes(1, 2)).max() < 1e-13
    check_gradient(model, ansatz, weights, gradient)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("network", "terms", "size"),
    [
        ("modified-binary", {(0, 1, 2): 8}, (16,)),
        ("binary", {(2, 0): 4, (0,): 2}, (16,)),
        ("ternary", {(0, 3): 4}, (27,)),
        ("square-2x2", {((0, 0), (1, 1)): 4, ((0, 1), (1, 0)): 4}, (6, 6)),
        ("square-3x3", {((0, 1), (1, 0)): 4}, (6, 6)),
    ],
)
def test_longer_terms(network, terms, size):
    _, ansatz, weights = problem(network, 3 - len(size), 3 - len(size))
    model = tm.Model({sites: hermitian(rows, rows) for sites, rows in terms.items()})
    period = (stack_of(ansatz).network.repeat(ansatz.layers),) * len(size)
    expected = template_energy(model, ansatz, weights, size, period)
    assert tm.energy_density(model, ansatz, weights) == pytest.approx(expected, abs=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("homogeneous", [True, False])
@pytest.mark.parametrize(
    ("network", "layers", "size"),
    [
        ("binary", 3, 8),
        ("binary", 1, 2),
        ("modified-binary", 2, 8),
        ("ternary", 2, 9),
        ("dmera", 2, 8),
        (CUSTOM, 2, 12),
        ("square-2x2", 2, (4, 4)),
        ("square-2x2", 1, (2, 6)),
        ("square-3x3", 1, (3, 3)),
    ],
    ids=name,
)
def test_finite_lattices_where_cones_wrap(network, layers, size, homogeneous, picture):
    model, ansatz, weights = problem(network, layers, 2, size=size, homogeneous=homogeneous)
    count = int(np.prod(size))
    expected = template_energy(model, ansatz, weights, tuple(np.ravel(size)))
    assert tm.energy_density(model, ansatz, weights) == pytest.approx(expected, abs=1e-10)

    # An open chain with one odd bond, random fields and a constant.
    fields = np.random.default_rng(0).normal(size=count)
    parts = [qml.X(k) @ qml.Y(k + 1) for k in range(count - 1)] + [
        f * qml.Z(k) for k, f in enumerate(fields)
    ]
    operator = qml.sum(*parts, qml.Hermitian(hermitian(4), [count - 1, 0]), 2 * qml.I(1))
    state = statevector(ansatz, weights, count)
    expected = (
        sum(np.trace(op.matrix() @ reduced(state, list(op.wires))).real for op in operator) / count
    )
    energy, gradient = tm.energy_and_gradient(operator, ansatz, weights)
    assert energy == pytest.approx(expected, abs=1e-10)
    check_gradient(operator, ansatz, weights, gradient)


def test_sites_of_two_qubits(picture):
    _, ansatz, weights = problem("modified-binary", 2, 3, site_qubits=2)
    term, used = hermitian(9), [0, 1, 2, 4, 5, 6, 8, 9, 10]
    padded = np.linalg.eigvalsh(term)[-1] * np.eye(16, dtype=complex)
    padded[np.ix_(used, used)] = term
    expected = template_energy(tm.Model(padded, levels=4), ansatz, weights, (8,))
    assert tm.energy_density(tm.Model(term, levels=3), ansatz, weights) == pytest.approx(
        expected, abs=1e-10
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("network", "bond_qubits"),
    [("binary", 1), ("modified-binary", 2), ("ternary", 2), (CUSTOM, 1), ("square-3x3", 1)],
    ids=name,
)
def test_a_repeated_layer_is_the_limit_of_many(network, bond_qubits, picture):
    model, ansatz, weights = problem(network, 2, bond_qubits, scale_invariant=True)
    energy, gradient = tm.energy_and_gradient(model, ansatz, weights)
    assert energy == pytest.approx(tm.energy_density(model, *ansatz.unroll(weights, 90)), abs=1e-10)
    check_gradient(model, ansatz, weights, gradient)


def test_integers_lists_and_single_precision_are_accepted():
    model, ansatz, weights = problem("binary")
    assert (
        tm.energy_density(model, ansatz, [np.eye(4, dtype=int).tolist()] * 4)
        == model.terms[(0,), (1,)][0, 0]
    )
    exact = tm.energy_density(model, ansatz, weights)
    assert tm.energy_density(model, ansatz, weights.astype(np.complex64)) == pytest.approx(
        exact, abs=1e-5
    )


def test_threads_do_not_share_buffers():
    model, ansatz, _ = problem("modified-binary", 4, 3)
    energy = partial(tm.energy_density, model, ansatz)
    many = [ansatz.init(seed, 1.0) for seed in range(12)]
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(energy, many)) == list(map(energy, many))


MODEL, ANSATZ, WEIGHTS = problem("binary")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((MODEL, ANSATZ, WEIGHTS[1:]), r"must have shape \(4, 4, 4\).*got shape \(3, 4, 4\)"),
        ((MODEL, ANSATZ, None), "got NoneType"),
        ((MODEL, ANSATZ, WEIGHTS * np.nan), "must be finite"),
        ((MODEL, ANSATZ, WEIGHTS * 1.001), "must be unitary"),
        ((MODEL, replace(ANSATZ, real=True), WEIGHTS), "must be real"),
        ((MODEL, replace(ANSATZ, real=True), [np.diag([1, 1, 1, -1])] * 4), "must be a rotation"),
        ((MODEL, replace(ANSATZ, gates="can"), np.ones((4, 15)) * 1j), "must be real angles"),
        ((MODEL, replace(ANSATZ, gates="full"), list(WEIGHTS[1:])), "a list of 4 matrices"),
        (
            (MODEL, replace(ANSATZ, gates="full", bond_qubits=2), list(WEIGHTS)),
            r"weights\[2\] must have shape",
        ),
        ((random_model(2), ANSATZ, WEIGHTS), "'square-2x2' or 'square-3x3'"),
        ((tm.models.heisenberg(1), ANSATZ, WEIGHTS), "site_qubits=2"),
        ((qml.X(0), ANSATZ, WEIGHTS), "Wrap one term"),
        ((qml.X(9), replace(ANSATZ, size=8), WEIGHTS), "wires 0 to 7"),
        ((1j * qml.X(0), replace(ANSATZ, size=8), WEIGHTS), "must be Hermitian"),
        ((tm.Model(qml.X(0) @ qml.X(4)), replace(ANSATZ, size=4), WEIGHTS), "meets itself"),
        ((ANSATZ, MODEL, WEIGHTS), "order of the arguments"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        tm.energy_density(*arguments)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "ansatz"),
    [
        (MODEL, tm.Ansatz(bond_qubits=8)),
        (MODEL, tm.Ansatz("binary", bond_qubits=5)),
        (random_model(2), tm.Ansatz("square-2x2", 4, 2)),
        (tm.Model(qml.sum(*(qml.X(0) @ qml.X(r) for r in range(1, 60)))), tm.Ansatz()),
    ],
)
def test_work_too_large_is_refused_before_it_is_allocated(model, ansatz):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=r"needs .*B of memory.*raise max_memory"):
            tm.energy_and_gradient(model, ansatz, ansatz.init())
        assert tracemalloc.get_traced_memory()[1] < 1e8
    finally:
        tracemalloc.stop()


@pytest.mark.slow
def test_the_memory_estimate_is_what_is_allocated(picture):
    model, ansatz, weights = problem("binary", 5, 2, 3)
    estimate = tm.resources(model, ansatz).bytes
    with pytest.raises(ValueError, match="max_memory"):
        tm.energy_and_gradient(model, ansatz, weights, max_memory=estimate - 1)
    tracemalloc.start()
    tm.energy_and_gradient(model, ansatz, weights, max_memory=estimate)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 0.8 * estimate < peak < 1.2 * estimate


@pytest.mark.slow
def test_few_steps_cost_far_less_than_full_tensors():
    def flops(**options):
        return tm.resources(MODEL, tm.Ansatz(layers=4, bond_qubits=4, **options)).flops

    assert 10 * flops(steps=2) < flops(gates="full") == flops(steps=20)


@pytest.mark.parametrize("real", [False, True])
def test_the_metric_holds_the_state_ahead_of_each_gate(picture, real):
    """With a term on the whole ring, every gate is in the one cone."""
    _, ansatz, weights = problem("binary", 2, 2, 2, size=4, homogeneous=False, real=real)
    block = Block(tuple((k,) for k in range(4)), False)
    engine = Engine(
        Task(
            parametrisation_of(ansatz).layout,
            (block,),
            DERIVATIVES,
            parametrisation_of(ansatz).dtype,
        )
    )
    actual = weights.conj().swapaxes(1, 2) @ engine.norm_derivatives(weights) / 2
    operations = tm.TMERA(weights, ansatz, range(4)).decomposition()
    assert len(operations) == len(weights)
    for k, operation in enumerate(operations):
        tape = qml.tape.QuantumScript(operations[:k], [qml.density_matrix(operation.wires)])
        [expected] = qml.execute([tape], qml.device("default.qubit", wires=4))
        position = abs(weights - operation.matrix()).max(axis=(1, 2)).argmin()
        assert actual[position] == pytest.approx(expected, abs=1e-12)
