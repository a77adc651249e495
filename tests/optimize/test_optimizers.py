import jax.numpy as jnp
import numpy as np
import pennylane as qml
import pytest
from reference import hermitian, problem
from scipy.stats import unitary_group

import pennylane_tmera as tm
from pennylane_tmera.optimize.curvature import Curvature
from pennylane_tmera.optimize.line_search import wolfe_search
from pennylane_tmera.optimize.manifold import Manifold, Sample

H, D = hermitian(4), np.diag([4.0, 3, 2, 1]).astype(complex)
START = unitary_group.rvs(4, random_state=0)
#: The least value of tr(D u† H u) pairs the largest weights with the lowest eigenvalues.
LEAST = np.linalg.eigvalsh(H) @ np.diag(D).real
OPTIMIZERS = [tm.RiemannianLBFGSOptimizer, tm.RiemannianAdamOptimizer]


def brockett(u):
    h, d = (qml.math.convert_like(m, u) for m in (H, D))
    return qml.math.real(qml.math.sum(qml.math.conj(u) * (h @ u @ d)))


def trainable(framework, array):
    if framework == "torch":
        return pytest.importorskip("torch").tensor(array, requires_grad=True)
    return {"autograd": qml.numpy.array, "jax": jnp.array, "numpy": np.array}[framework](array)


@pytest.mark.parametrize("length", [1e-4, 1.0, 300.0])
def test_the_line_search_meets_the_wolfe_conditions(length):
    def along(t):
        return Sample([], np.cosh(t / 10 - 1), np.array([np.sinh(t / 10 - 1) / 10]))

    start = along(0)
    t, sample = wolfe_search(along, start, np.ones(1), length, 0.1, 0.9, 1e-16)
    assert sample.value <= start.value + 0.1 * t * start.gradient[0]
    assert sample.gradient[0] >= 0.9 * start.gradient[0]


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("count", [3, 30])
def test_the_direction_is_that_of_the_bfgs_update(count, packed):
    rng, point = np.random.default_rng(0), [np.eye(3)[None] + 0j, np.eye(3)[None], np.zeros(2)]
    manifold = Manifold(point, [True, True, False])

    def tangent():
        return manifold.gradient(point, manifold.split(rng.normal(size=29)))

    coordinates = manifold.coordinates()
    assert len(coordinates.kept) == 9 + 3 + 2
    curvature = Curvature(5, coordinates if packed else None)
    pairs = [(s, 3 * s + tangent() / 2) for s in (tangent() for _ in range(count))]
    assert all(curvature.remember(*pair) for pair in pairs)
    s, y = pairs[-1]
    inverse = np.eye(29) * (s @ y) / (y @ y)
    for s, y in pairs[-5:]:
        v = np.eye(29) - np.outer(s, y) / (s @ y)
        inverse = v @ inverse @ v.T + np.outer(s, s) / (s @ y)
    gradient = tangent()
    assert np.allclose(curvature.direction(gradient), -inverse @ gradient)


def test_a_step_is_the_papers_retraction():
    from scipy.linalg import expm

    manifold, k = Manifold([START]), 1j * H
    [moved] = manifold.retract([START], manifold.join([k]))
    assert np.allclose(moved, expm(START @ k @ START.conj().T) @ START, atol=1e-13)


@pytest.mark.slow
@pytest.mark.parametrize("framework", ["autograd", "jax", "torch", "numpy"])
@pytest.mark.parametrize(
    ("kind", "steps", "error"), [(OPTIMIZERS[0], 70, 1e-9), (OPTIMIZERS[1], 250, 1e-2)]
)
def test_every_framework_reaches_a_known_minimum(framework, kind, steps, error):
    optimizer, u = kind(), trainable(framework, START)
    assert isinstance(optimizer, qml.GradientDescentOptimizer)
    for _ in range(steps):
        u = optimizer.step(brockett, u)
    assert type(u) is type(trainable(framework, START))
    assert float(qml.math.detach(brockett(u))) == pytest.approx(LEAST, abs=error)


@pytest.mark.slow
@pytest.mark.parametrize("kind", OPTIMIZERS)
def test_several_arguments_with_real_and_fixed_ones(kind):
    def cost(gates, target, x, power=2):
        return brockett(gates[0]) + brockett(gates[1]) + qml.math.sum((x - target) ** power)

    target = qml.numpy.array([0.3, -0.7], requires_grad=False)
    optimizer, args = (
        kind(),
        [[qml.numpy.array(START), qml.numpy.array(START.T)], target, qml.numpy.zeros(2)],
    )
    for _ in range(250):
        before = cost(*args)
        args, reported = optimizer.step_and_cost(cost, *args, power=2)
        assert reported == pytest.approx(before)
    assert args[1] is target
    assert np.allclose(args[2], target, atol=1e-2)
    assert cost(*args) == pytest.approx(2 * LEAST, abs=3e-2)


@pytest.mark.slow
@pytest.mark.parametrize("kind", OPTIMIZERS)
def test_apply_grad_and_reset(kind):
    optimizer, u = kind(), qml.numpy.array(START)
    [first] = optimizer.apply_grad((qml.grad(brockett)(u),), [u])
    for _ in range(250):
        [u] = optimizer.apply_grad((qml.grad(brockett)(u),), [u])
    assert brockett(u) == pytest.approx(LEAST, abs=2e-2)
    optimizer.reset()
    u = qml.numpy.array(START)
    assert np.array_equal(optimizer.apply_grad((qml.grad(brockett)(u),), [u])[0], first)


@pytest.mark.parametrize("framework", ["autograd", "numpy"])
def test_the_engine_serves_as_grad_fn(framework):
    model, ansatz, start = problem("binary")
    optimizer, weights = tm.RiemannianLBFGSOptimizer(), trainable(framework, start)
    for _ in range(6):
        weights = optimizer.step(
            lambda w: tm.energy_density(model, ansatz, w),
            weights,
            grad_fn=lambda w: tm.energy_and_gradient(model, ansatz, w)[1],
        )
    solved = tm.solve(
        model, ansatz, start, max_iterations=6, optimizer=tm.RiemannianLBFGSOptimizer()
    )
    assert np.allclose(weights, solved.weights, atol=1e-9)


@pytest.mark.parametrize("framework", ["autograd", "jax", "numpy"])
@pytest.mark.parametrize("source", ["engine", "tangent", "euclidean"])
def test_a_grad_fn_is_read_rightly_at_real_gates(source, framework):
    model, ansatz, _ = problem("binary")
    start = ansatz.init(scale=0)

    def grad_fn(weights):
        weights = np.asarray(weights)
        gradient = (
            tm.energy_and_gradient(model, ansatz, weights)[1] + (source == "euclidean") * weights
        )
        return gradient if source == "engine" or framework == "numpy" else gradient.conj()

    moved = tm.RiemannianAdamOptimizer().step(
        lambda w: tm.energy_density(model, ansatz, w), trainable(framework, start), grad_fn=grad_fn
    )
    solved = tm.solve(
        model, ansatz, start, max_iterations=1, optimizer=tm.RiemannianAdamOptimizer()
    )
    assert abs(solved.weights.imag).max() > 0.01
    assert np.allclose(moved, solved.weights, atol=1e-6)


def test_apply_grad_says_when_it_cannot_tell_a_gradient_from_its_conjugate():
    with pytest.warns(UserWarning, match="pass the weights as a NumPy array"):
        tm.RiemannianAdamOptimizer().apply_grad([1j * np.eye(2)], [qml.numpy.eye(2, dtype=complex)])


@pytest.mark.slow
def test_gates_stay_unitary_over_ten_thousand_steps():
    rng, optimizer, u = np.random.default_rng(0), tm.RiemannianAdamOptimizer(0.3), START
    for _ in range(10_000):
        [u] = optimizer.apply_grad([rng.normal(size=(4, 4, 2)) @ [1, 1j]], [u])
    assert abs(u - START).max() > 0.1
    assert abs(u.conj().T @ u - np.eye(4)).max() < 1e-12


@pytest.mark.parametrize(
    ("kind", "cost", "grad_fn", "status"),
    [
        *((kind, lambda u: np.nan * brockett(u), None, "not-finite") for kind in OPTIMIZERS),
        *(
            (
                kind,
                lambda u: qml.math.real(qml.math.sum(u * qml.math.conj(u))),
                None,
                "stationary-start",
            )
            for kind in OPTIMIZERS
        ),
        (OPTIMIZERS[0], brockett, lambda u: -qml.grad(brockett)(u), "line-search-failed"),
    ],
)
def test_a_step_that_cannot_be_taken_says_why(kind, cost, grad_fn, status):
    optimizer = kind()
    with pytest.warns(UserWarning, match=status):
        u = optimizer.step(cost, qml.numpy.array(START), grad_fn=grad_fn)
    assert optimizer.status == status
    assert np.array_equal(u, START)


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ([qml.numpy.array(START, requires_grad=False)], "No argument is marked"),
        ([START, START], "No argument is marked"),
        ([2 * START], "must hold unitary matrices"),
        ([START[0]], "must hold square matrices"),
    ],
)
def test_bad_arguments_are_refused(args, message):
    with pytest.raises(ValueError, match=message):
        tm.RiemannianLBFGSOptimizer().step(lambda u, *_: brockett(u), *args)
