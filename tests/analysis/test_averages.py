"""Means over translates: what is multiplied first, and where they stop."""

import numpy as np
import pennylane as qml
import pytest
from reference import CUSTOM, hermitian, name, problem, reduced, statevector, wires_of

import pennylane_tmera as tm

pytestmark = pytest.mark.filterwarnings("error")
LOCAL = hermitian(2, seed=4)


def by_place(state, size, distance):
    """Return ⟨O O⟩ and ⟨O⟩⟨O⟩ at each place, and whether the pair is within the edges."""

    def value(*sites):
        matrix = LOCAL if len(sites) == 1 else np.kron(LOCAL, LOCAL)
        return np.trace(matrix @ reduced(state, wires_of(sites, size))).real

    pairs = [(a, np.add(a, distance)) for a in np.ndindex(size)]
    inside = [all(b < size) and all(b >= 0) for _, b in pairs]
    return np.array([(value(a, b), value(a) * value(b)) for a, b in pairs]).T, np.array(inside)


@pytest.mark.parametrize("homogeneous", [True, False])
@pytest.mark.parametrize(
    ("network", "layers", "size", "distance"),
    [
        ("binary", 2, (12,), (3,)),
        ("modified-binary", 2, (8,), (-2,)),
        ("ternary", 2, (9,), (4,)),
        ("dmera", 2, (12,), (1,)),
        (CUSTOM, 2, (12,), (5,)),
        ("square-2x2", 1, (4, 2), (1, 1)),
    ],
    ids=name,
)
def test_correlators_on_rings_and_open_lattices(network, layers, size, distance, homogeneous):
    _, ansatz, weights = problem(network, layers, size=size, homogeneous=homogeneous)
    (joint, apart), inside = by_place(statevector(ansatz, weights, np.prod(size)), size, distance)
    operator = {((0,) * len(size),): LOCAL}
    for periodic, kept in ((True, slice(None)), (False, inside)):
        for connected in (False, True):
            actual = tm.correlator(
                operator, [distance], ansatz, weights, connected=connected, periodic=periodic
            )
            assert actual == pytest.approx([(joint - connected * apart)[kept].mean()], abs=1e-11)


@pytest.mark.parametrize("network", ["binary", "modified-binary", "ternary"])
def test_a_connected_correlator_is_the_mean_of_those_at_each_place(network):
    _, ansatz, weights = problem(network, 2)
    operator = qml.X(0) @ qml.Y(1) + 0.4 * qml.Z(4)
    values = [
        tm.correlator(
            qml.map_wires(operator, {k: k + x for k in range(5)}),
            [7],
            ansatz,
            weights,
            False,
            connected=True,
        )
        for x in range(9 if network == "ternary" else 8)
    ]
    actual = tm.correlator(operator, [7], ansatz, weights, connected=True)
    assert actual == pytest.approx(np.mean(values, axis=0), abs=1e-12)
    assert abs(actual) > 1e-4


@pytest.mark.slow
def test_a_connected_correlator_under_a_repeated_layer_is_the_limit_of_many():
    _, ansatz, weights = problem("binary", 1, scale_invariant=True)
    actual, expected = (
        tm.correlator(qml.Z(0), [1, 5], *state, connected=True)
        for state in ((ansatz, weights), ansatz.unroll(weights, 40))
    )
    assert actual == pytest.approx(expected, abs=1e-10)


def test_a_neel_state_has_no_connected_correlations():
    ansatz = tm.Ansatz("binary", layers=1, bond_qubits=1, steps=1, disentanglers=False)
    neel = np.kron(np.eye(2), [[0, 1], [1, 0]])[None]
    assert tm.correlator(qml.Z(0), [1, 2], ansatz, neel) == pytest.approx([-1, 1])
    assert tm.correlator(qml.Z(0), [1, 2], ansatz, neel, connected=True) == pytest.approx([0, 0])


@pytest.mark.slow
def test_a_wrap_that_may_not_be_meant_warns_and_one_that_cannot_be_is_refused():
    _, ansatz, weights = problem("binary", size=8, homogeneous=False)
    for call in (
        lambda **kw: tm.correlator(qml.X(0), [3], ansatz, weights, **kw)[0],
        lambda **kw: tm.expval(qml.X(0) @ qml.X(3), ansatz, weights, True, **kw),
        lambda **kw: tm.density_matrix([0, 3], ansatz, weights, True, **kw)[0, 0],
    ):
        with pytest.warns(UserWarning, match="periodic=False"):
            assert call() == call(periodic=True) != call(periodic=False)
    tm.correlator(qml.X(0), [3], ansatz, weights, average=False)
    with pytest.raises(ValueError, match="past the edge"):
        tm.correlator(qml.X(6), [3], ansatz, weights, average=False, periodic=False)
