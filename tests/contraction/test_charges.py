"""The engine on symmetric states, against statevectors and against the same state without."""

from dataclasses import replace
from functools import partial

import numpy as np
import pennylane as qml
import pytest
from noisy_reference import ALL_RATES, gate_channel, noisy_state
from reference import (
    CUSTOM,
    conserving_model,
    direction,
    distance,
    hermitian,
    lattice_energy,
    name,
    reduced,
    slope,
    statevector,
)

import pennylane_tmera as tm
from pennylane_tmera._tensor_program import graph

Z2, U1 = {"symmetry": "z2"}, {"symmetry": "u1"}
APART = {"homogeneous": False}


def problem(*args, **options):
    ansatz = tm.Ansatz(*args, **options)
    return conserving_model(ansatz), ansatz, ansatz.init(seed=1, scale=1)


@pytest.fixture
def packed(monkeypatch):
    """Pack even small products."""
    monkeypatch.setattr(graph, "_LEAST_WORK", 1)
    monkeypatch.setattr(graph, "_LEAST_INTENSITY", 1)


def check_gradient(model, ansatz, weights, **options):
    curve, velocity = direction(ansatz, weights)
    gradient = tm.energy_and_gradient(model, ansatz, weights, **options)[1]
    predicted = sum(np.vdot(g, v).real for g, v in zip(gradient, velocity))
    expected = slope(lambda t: tm.energy_density(model, ansatz, curve(t), **options), 2e-4)
    assert abs(predicted) > 1e-4
    assert predicted == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("network", "layers", "qubits", "size", "options"),
    [
        ("binary", 3, 2, 8, Z2 | {"axis": "X", "charge": 1, "gates": "can"}),
        ("binary", 2, 2, 8, U1 | APART | {"axis": "Y", "charge": -1, "real": True}),
        ("binary", 1, 1, 12, Z2 | APART | {"charge": 1, "gates": "cnot", "real": True}),
        ("modified-binary", 2, 3, 8, U1 | {"gates": "full", "charge": 1}),
        ("modified-binary", 2, 2, 8, U1 | {"gates": "xx", "pairs": [(1, 2), (0, 1)]}),
        ("ternary", 1, 2, 6, U1 | APART | {"gates": "cnot", "axis": "X"}),
        ("dmera", 2, 1, 8, U1),
        ("square-2x2", 1, 1, (2, 4), U1 | APART | {"charge": 1}),
        (CUSTOM, 1, 2, 6, U1 | {"axis": "Y"}),
    ],
    ids=name,
)
def test_the_energy_is_that_of_the_circuit(network, layers, qubits, size, options, picture, packed):
    model, ansatz, weights = problem(network, layers, qubits, size=size, **options)
    state = statevector(ansatz, weights, np.prod(size))
    expected = lattice_energy(model, np.atleast_1d(size), partial(reduced, state))
    assert tm.energy_density(model, ansatz, weights) == pytest.approx(expected, abs=1e-12)
    check_gradient(model, ansatz, weights)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{"real": True}, {"scale_invariant": True}], ids=["real", "scale-invariant"]
)
def test_sparse_equals_dense(options):
    model, sparse, weights = problem("modified-binary", 4, 3, gates="full", **Z2, **options)
    dense = replace(sparse, symmetry=None)
    actual, expected = (tm.energy_and_gradient(model, a, weights) for a in (sparse, dense))
    assert actual[0] == pytest.approx(expected[0], abs=1e-12)
    assert distance(actual[1], expected[1]) < 1e-12


@pytest.mark.parametrize(("qubits", "least", "most"), [(1, 1, 1), (4, 0.25, 0.27)])
def test_large_tensors_are_packed_and_small_ones_are_not(qubits, least, most):
    dense = tm.Ansatz(bond_qubits=qubits, gates="full", real=True)
    flops = [tm.resources(tm.models.ising(), a).flops for a in (replace(dense, **Z2), dense)]
    assert least <= flops[0] / flops[1] <= most


@pytest.mark.slow
@pytest.mark.parametrize("symmetry", [Z2 | {"axis": "Y"}, U1 | {"axis": "X", "real": True}])
def test_a_repeating_layer_is_the_limit_of_many(symmetry, picture, packed):
    model, ansatz, weights = problem("modified-binary", 2, 2, 1, scale_invariant=True, **symmetry)
    expected = tm.energy_density(model, *ansatz.unroll(weights, 70))
    assert tm.energy_density(model, ansatz, weights) == pytest.approx(expected, abs=1e-11)
    check_gradient(model, ansatz, weights)


def test_a_repeating_layer_that_mixes_nothing_keeps_its_filling():
    ansatz = tm.Ansatz("ternary", 1, 2, site_qubits=2, scale_invariant=True, **U1)
    for site in range(-2, 3):
        state = tm.density_matrix([site], ansatz, ansatz.init(scale=0))
        assert state == pytest.approx(np.diag([0, 1, 0, 0]))


@pytest.mark.slow
@pytest.mark.parametrize("options", [Z2 | {"axis": "Y", "real": True}, U1 | {"axis": "X"}])
def test_observables_may_carry_charge(options, packed):
    _, ansatz, weights = problem("binary", 3, 2, size=8, charge=1, **options)
    state, matrix = statevector(ansatz, weights, 8), hermitian(8)
    operator, expected = qml.Hermitian(matrix, [0, 1, 5]), reduced(state, [0, 1, 5])
    value = np.vdot(matrix, expected).real
    assert tm.expval(operator, ansatz, weights) == pytest.approx(value, abs=1e-12)
    assert distance(tm.density_matrix([0, 1, 5], ansatz, weights), expected) < 1e-12


@pytest.mark.parametrize(
    "options", [Z2 | {"axis": "X", "gates": "can"}, U1 | {"axis": "Y"}, U1 | {"gates": "xx"}]
)
def test_noise_flips_fresh_qubits_of_both_kinds(options, packed):
    model, ansatz, weights = problem("binary", 2, 2, 1, size=4, charge=1, **options)
    noise = tm.Noise(**ALL_RATES)
    # Every gate of the template, with its errors. Flips and turns have none.
    plain, gates = ansatz.convert(weights, "unitary")
    columns = {"can": [2, 3, 4], "xx": [1, 1], "unitary": slice(6, 9)}[ansatz.gates]
    general = replace(plain, symmetry=None, axis="Z", charge=0)
    angles = general.convert(gates, "can")[1] if ansatz.gates == "unitary" else weights
    channels = []
    for op in tm.TMERA(gates, plain, range(4)).decomposition():
        matrix = op.matrix()
        channel = np.kron(matrix, matrix.conj())
        if len(op.wires) == 2:
            row = angles[abs(gates - matrix).sum(axis=(1, 2)).argmin()]
            channel = gate_channel(matrix, row[columns], noise)
        channels.append((channel, list(op.wires)))
    state_of = partial(noisy_state, channels, noise)
    expected = lattice_energy(model, (4,), state_of)
    assert tm.energy_density(model, ansatz, weights, noise=noise) == pytest.approx(expected)
    value = np.vdot(matrix := hermitian(4), state_of([0, 2])).real
    actual = tm.expval(qml.Hermitian(matrix, [0, 2]), ansatz, weights, noise=noise)
    assert actual == pytest.approx(value, abs=1e-12)
    check_gradient(model, ansatz, weights, noise=noise)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The conformal data")
@pytest.mark.parametrize(
    ("network", "qubits", "options", "charges"),
    [
        ("ternary", 1, Z2 | {"axis": "X"}, [0, 1]),
        ("modified-binary", 2, U1, range(-4, 5)),
        ("ternary", 2, Z2 | {"gates": "full"}, [0, 1]),
    ],
)
def test_the_sectors_share_out_the_scaling_dimensions(network, qubits, options, charges, packed):
    _, ansatz, weights = problem(network, 2, qubits, scale_invariant=True, **options)
    actual = tm.scaling_dimensions(ansatz, weights, 5)
    sectors = [tm.scaling_dimensions(ansatz, weights, 1, charge=q)[0] for q in charges]
    assert [abs(x) < 1e-12 for x in sectors] == [q == 0 for q in charges]
    assert actual[1] <= sorted(sectors)[1] + 1e-9
    if ansatz.symmetry == "z2":  # With no fresh 1s, the same weights serve without the symmetry.
        expected = tm.scaling_dimensions(replace(ansatz, symmetry=None, axis="Z"), weights, 5)
        assert actual == pytest.approx(expected, abs=1e-8)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The conformal data")
def test_u1_sectors_are_parts_of_the_parity_sectors():
    """Flip the fresh 1s by gates instead. They come in pairs, which keeps the parity."""
    _, ansatz, weights = problem(
        "ternary", 1, 2, gates="full", site_qubits=2, scale_invariant=True, **U1
    )
    even, flipped = replace(ansatz, **Z2), list(weights)
    plain, other = (
        tm.TrotterTensor.input_positions(replace(a, layers=2, scale_invariant=False), 1, 0)
        for a in (ansatz, even)
    )
    columns = np.arange(64) ^ (0b010101 & ~sum(32 >> k for k in plain))
    flipped[0] = weights[0][:, np.moveaxis(columns.reshape((2,) * 6), plain, other).ravel()]
    for parity, charges in enumerate([(-2, 0, 2), (-3, -1, 1, 3)]):
        parts = [tm.scaling_dimensions(ansatz, weights, 6, charge=q) for q in charges]
        expected = tm.scaling_dimensions(even, flipped, 6, charge=parity)
        assert np.sort(parts, axis=None)[:6] == pytest.approx(expected, abs=1e-8)


def test_a_charge_that_no_operator_has_is_refused():
    ansatz = tm.Ansatz("binary", 1, 1, scale_invariant=True)
    with pytest.raises(ValueError, match="needs an ansatz with a symmetry"):
        tm.scaling_dimensions(ansatz, ansatz.init(), charge=1)
    with pytest.raises(ValueError, match="from 0 to 1"):
        tm.scaling_dimensions(ansatz := replace(ansatz, **Z2), ansatz.init(), charge=2)
