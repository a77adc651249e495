"""Symmetric ansätze, against statevectors: their charge, their weights, conversion and growth."""

from dataclasses import replace

import numpy as np
import pennylane as qml
import pytest
from reference import (
    CUSTOM,
    GATE_SETS,
    conserving_model,
    distance,
    leak,
    name,
    statevector,
)

import pennylane_tmera as tm

FORMS = [(gates, real) for gates in GATE_SETS for real in (False, True)]
RING = {"layers": 2, "bond_qubits": 2, "size": 8}


def overlap(first, second, wires=8):
    return abs(np.vdot(statevector(*first, wires), statevector(*second, wires)))


@pytest.mark.parametrize(("gates", "real"), FORMS)
@pytest.mark.parametrize(("symmetry", "axis", "charge"), [("z2", "X", 1), ("u1", "Y", -1)])
def test_every_gate_set_stays_in_its_sector(gates, real, symmetry, axis, charge):
    options = {"real": real, "symmetry": symmetry, "axis": axis, "charge": charge}
    ansatz = tm.Ansatz("binary", gates=gates, homogeneous=False, **RING, **options)
    state = statevector(ansatz, ansatz.init(seed=1, scale=1), 8)
    assert leak(state, ansatz) < 1e-20
    assert leak(state, replace(ansatz, charge=0)) == pytest.approx(1)
    assert abs(statevector(ansatz, ansatz.init(scale=0), 8) @ state.conj()) < 0.9


@pytest.mark.parametrize("symmetry", ["z2", "u1"])
@pytest.mark.parametrize(
    ("network", "layers", "qubits", "size", "options"),
    [
        ("binary", 3, 3, 8, {"charge": 1}),
        ("binary", 2, 1, 8, {}),
        ("modified-binary", 2, 3, 8, {"charge": 1}),
        ("ternary", 1, 2, 6, {"homogeneous": False, "charge": 1}),
        ("ternary", 1, 2, 3, {"site_qubits": 2}),
        ("dmera", 2, 2, 8, {}),
        ("square-2x2", 1, 2, (2, 4), {"homogeneous": False, "charge": 1}),
        (CUSTOM, 1, 2, 6, {"pairs": "random"}),
    ],
    ids=name,
)
def test_every_network_stays_in_its_sector(symmetry, network, layers, qubits, size, options):
    ansatz = tm.Ansatz(network, layers, qubits, size=size, symmetry=symmetry, **options)
    wires = np.prod(size) * ansatz.site_qubits
    assert leak(statevector(ansatz, ansatz.init(seed=1, scale=1), wires), ansatz) < 1e-20


def test_identity_gates_give_the_neel_state():
    ansatz = tm.Ansatz(layers=5, symmetry="u1")
    spins = [tm.expval(qml.Z(k), ansatz, ansatz.init(scale=0)) for k in range(0, 70, 7)]
    assert spins == pytest.approx([1, -1] * 5)


@pytest.mark.parametrize(
    ("symmetry", "angles"), [("z2", [7, 2, 7, 2, 5, 1]), ("u1", [5, 1, 5, 1, 4, 1])]
)
def test_symmetric_gates_have_fewer_angles(symmetry, angles):
    shapes = [tm.Ansatz(gates=g, real=real, symmetry=symmetry).shape for g, real in FORMS[2:8]]
    assert [shape[1] for shape in shapes] == angles


@pytest.mark.slow
@pytest.mark.parametrize("scale", [0, 1e-9, 2])
@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("symmetry", ["z2", "u1"])
def test_conversion_keeps_the_state(symmetry, real, scale):
    ansatz = tm.Ansatz("binary", 3, 2, 2, "xx", real=real, symmetry=symmetry, size=8, charge=1)
    now = start = ansatz, ansatz.init(seed=2, scale=scale)
    for gates in ("can", "cnot", "unitary", "full"):
        now = now[0].convert(now[1], gates)
        assert now[0] == replace(ansatz, gates=gates)
        assert overlap(start, now) == pytest.approx(1, abs=1e-12)
    ansatz = replace(ansatz, gates="unitary")
    start = ansatz, ansatz.init(seed=2, scale=scale)
    for gates in ("can", "cnot"):
        assert overlap(start, ansatz.convert(start[1], gates)) == pytest.approx(1, abs=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(("symmetry", "charge"), [("z2", 0), ("z2", 1), ("u1", 0), ("u1", -1)])
@pytest.mark.parametrize(
    ("gates", "old", "changes"),
    [
        ("unitary", {"disentanglers": False}, {"disentanglers": True, "steps": 3}),
        ("unitary", {"layers": 2}, {"layers": 3}),
        ("can", {"layers": 1}, {"layers": 3, "pairs": "all-to-all"}),
        ("cnot", {}, {"bond_qubits": 3}),
        ("unitary", {"layers": 1, "bond_qubits": 1}, {"bond_qubits": 2}),
        ("full", {"layers": 1, "bond_qubits": 1}, {"layers": 3, "bond_qubits": 3}),
        ("xx", {"real": True}, {"real": False, "steps": 3}),
        ("unitary", {"homogeneous": True}, {"homogeneous": False, "gates": "can"}),
        (
            "unitary",
            {"network": "modified-binary", "layers": 2, "bond_qubits": 1},
            {"bond_qubits": 2},
        ),
    ],
)
def test_growth_keeps_the_state(symmetry, charge, gates, old, changes):
    options = {"network": "binary", "layers": 3, "bond_qubits": 2, "homogeneous": False} | old
    ansatz = tm.Ansatz(gates=gates, size=8, symmetry=symmetry, charge=charge, **options)
    weights = ansatz.init(seed=3, scale=1)
    assert overlap((ansatz, weights), ansatz.grow(weights, **changes)) == pytest.approx(
        1, abs=1e-12
    )
    assert leak(statevector(*ansatz.grow(weights, noise=0.3, **changes), 8), ansatz) < 1e-20


@pytest.mark.slow
@pytest.mark.parametrize("network", ["binary", "modified-binary"])
def test_a_repeating_layer_unrolls_and_grows_at_half_filling(network):
    ansatz = tm.Ansatz(network, 2, 2, scale_invariant=True, symmetry="u1")
    model, weights = conserving_model(ansatz), ansatz.init(seed=1, scale=0.5)
    energy = tm.energy_density(model, ansatz, weights)
    assert tm.expval(qml.Z(0), ansatz, weights, average=True) == pytest.approx(0, abs=1e-12)
    assert tm.energy_density(model, *ansatz.unroll(weights, 90)) == pytest.approx(energy, abs=1e-11)
    changes = {"layers": 3} | ({"bond_qubits": 3, "gates": "full"} if network != "binary" else {})
    assert tm.energy_density(model, *ansatz.grow(weights, **changes)) == pytest.approx(energy)


def test_growth_that_would_move_the_charge_is_refused():
    ansatz = tm.Ansatz("binary", 1, 2, size=6, symmetry="z2", charge=1)
    with pytest.raises(ValueError, match="spreads its charge"):
        ansatz.grow(ansatz.init(), homogeneous=False)


def test_what_people_type_is_understood():
    assert tm.Ansatz(symmetry="U(1)", axis="x") == tm.Ansatz(symmetry="u1", axis="X")
    assert repr(tm.Ansatz(symmetry="Z_2")).endswith("gates='unitary', symmetry='z2')")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"symmetry": "su3"}, "symmetry must be one of 'z2', 'u1'"),
        ({"symmetry": "z2", "axis": "W"}, "axis must be"),
        ({"axis": "X"}, "need a symmetry"),
        ({"charge": 1, **RING}, "need a symmetry"),
        ({"symmetry": "z2", "charge": 2, **RING}, "from 0 to 1"),
        ({"symmetry": "z2", "charge": 1}, "finite lattice"),
        ({"symmetry": "u1", "charge": 1, "network": "binary", **RING}, "homogeneous=False"),
        ({"symmetry": "z2", "charge": 1, "network": "binary", **RING}, "homogeneous=False"),
        ({"symmetry": "u1", "charge": 5, **RING}, "at most 4"),
        ({"symmetry": "u1", "network": "ternary"}, "odd number of qubits"),
        (
            {"symmetry": "u1", "network": "binary", "layers": 1, "bond_qubits": 1}
            | {"scale_invariant": True},
            "same filling",
        ),
    ],
)
def test_impossible_charges_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        tm.Ansatz(**options)


def test_weights_must_conserve_the_charge():
    ansatz = tm.Ansatz(layers=2, symmetry="u1")
    with pytest.raises(ValueError, match=r"weights\[\d+\] must conserve the charge"):
        tm.expval(qml.Z(0), ansatz, replace(ansatz, symmetry="z2").init())
    nearly = ansatz.init() + 1e-10
    assert distance(ansatz.convert(nearly, "unitary")[1][:, 0, 1:], 0 * nearly[:, 0, 1:]) == 0
    real = replace(ansatz, real=True)
    with pytest.raises(ValueError, match="reflects"):
        tm.expval(qml.Z(0), real, real.init() @ np.diag([1, 1, -1, -1]))
