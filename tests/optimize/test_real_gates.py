"""Real gates stay orthogonal under our optimizers, and other real arguments stay free."""

import numpy as np
import pennylane as qml
import pytest

import pennylane_tmera as tm

OPTIMIZERS = [tm.RiemannianAdamOptimizer, tm.RiemannianLBFGSOptimizer]


@pytest.mark.parametrize("optimizer", OPTIMIZERS)
@pytest.mark.parametrize("options", [{}, {"symmetry": "z2"}, {"gates": "full"}])
def test_real_gates_train_in_the_users_loop(optimizer, options):
    ansatz, optimizer = tm.Ansatz("binary", 1, 1, real=True, **options), optimizer()

    @qml.qnode(qml.device("tmera.cone"))
    def cost(weights):
        tm.TMERA(weights, ansatz, wires=range(8))
        return qml.expval(qml.X(3) @ qml.X(4))

    start = ansatz.init(scale=1.0)
    weights = [*map(qml.numpy.array, start)] if isinstance(start, list) else qml.numpy.array(start)
    for _ in range(3):
        weights = optimizer.step(cost, weights)
    assert cost(weights) < cost(start) - 0.01
    assert all(g.dtype == float and np.allclose(g @ g.T, np.eye(len(g))) for g in weights)


@pytest.mark.parametrize("start", [np.eye(4), np.ones((2, 4, 4)), np.eye(3)[None]])
def test_other_real_matrices_are_free(start):
    moved = tm.RiemannianAdamOptimizer(0.1).step(qml.math.sum, qml.numpy.array(start))
    assert np.allclose(moved, start - 0.1)
