import numpy as np
import pennylane as qml
import pytest
from reference import problem

import pennylane_tmera as tm
from pennylane_tmera.ansatz.ansatz import parametrisation_of
from pennylane_tmera.problem.placement import energy_observable
from pennylane_tmera.solver.pennylane_optimizers import frequencies

ISING = tm.models.ising(1.25)
TINY = tm.Ansatz("binary", 1, 1, 1, "xx")
GRADIENT = ["GradientDescent", "Momentum", "NesterovMomentum", "Adagrad", "RMSProp", "Adam"]
REFUSED = [
    *("QNG", "MomentumQNG", "QNSPSA", "ShotAdaptive", "Rotoselect", "Adaptive"),
    "RiemannianGradient",
]


def test_every_optimizer_of_pennylane_is_covered():
    names = {name.split("Optimizer")[0] for name in dir(qml.optimize) if "Optimizer" in name}
    assert names == {*GRADIENT, *REFUSED, "SPSA", "Rotosolve"}


@pytest.mark.parametrize("name", GRADIENT)
def test_gradient_optimizers_take_their_own_steps(name):
    model, ansatz, start = problem("binary", gates="can")
    make = getattr(qml, f"{name}Optimizer")
    optimizer, weights = make(0.05), qml.numpy.array(start)

    def gradient(angles):
        return tm.energy_and_gradient(model, ansatz, np.asarray(angles))[1]

    for _ in range(3):
        weights = optimizer.step(None, weights, grad_fn=gradient)
    result = tm.solve(model, ansatz, start, optimizer=make(0.05), max_iterations=3)
    assert result.history.energy_density[-1] == pytest.approx(
        tm.energy_density(model, ansatz, weights), abs=1e-9
    )


@pytest.mark.parametrize("name", [*REFUSED, "QNGOptimizerQJIT", "MomentumQNGOptimizerQJIT"])
def test_the_others_are_refused_with_one_that_serves(name):
    kind = getattr(qml, name if "Optimizer" in name else f"{name}Optimizer")
    with pytest.raises(ValueError, match=rf"{kind.__name__} cannot serve .* Use "):
        tm.solve(ISING, TINY, optimizer=kind.__new__(kind))


def test_spsa_descends_without_gradients_and_follows_the_seed():
    start = TINY.init(scale=1.0)

    def run():
        return tm.solve(ISING, TINY, start, optimizer=qml.SPSAOptimizer(60), max_iterations=60)

    result = run()
    assert result.energy_density < tm.energy_density(ISING, TINY, start) - 0.1
    assert np.isnan(result.history.gradient_norm).all()
    assert run().energy_density == result.energy_density


@pytest.mark.parametrize("network", ["binary", "modified-binary", "ternary"])
def test_rotosolves_frequencies_bound_the_fourier_series(network):
    model, ansatz = tm.models.j1j2(0.3), tm.Ansatz(network, 2, 1, 1, "xx")
    highest, weights = (
        frequencies(parametrisation_of(ansatz), energy_observable(model, ansatz)).reshape(
            ansatz.shape
        ),
        ansatz.init(scale=1),
    )
    for gate in range(len(weights)):
        energies = []
        for angle in np.linspace(0, 2 * np.pi, 16, endpoint=False):
            weights[gate, 2] = angle
            energies.append(tm.energy_density(model, ansatz, weights))
        assert abs(np.fft.rfft(energies))[highest[gate, 2] + 1 :].max() < 1e-12
    assert highest.max() > 1


def test_a_sweep_of_rotosolve_leaves_the_last_angle_at_its_minimum():
    tree = tm.Ansatz("binary", 1, 1, 1, "xx", disentanglers=False)
    optimizer = qml.RotosolveOptimizer(substep_kwargs={"Ns": 12, "num_steps": 1})
    result = tm.solve(ISING, tree, tree.init(scale=1.0), optimizer=optimizer, max_iterations=1)
    weights = result.weights.copy()
    for weights[-1, -1] in np.linspace(-np.pi, np.pi, 41):
        assert tm.energy_density(ISING, tree, weights) > result.energy_density - 1e-7


@pytest.mark.parametrize(
    ("options", "message"),
    [({"gates": "unitary"}, "gates='can'"), ({"gates": "xx", "scale_invariant": True}, "SPSA")],
)
def test_rotosolve_is_refused_where_it_would_be_wrong(options, message):
    with pytest.raises(ValueError, match=message):
        tm.solve(ISING, tm.Ansatz("binary", 2, 1, 1, **options), optimizer=qml.RotosolveOptimizer())
