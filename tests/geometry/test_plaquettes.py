"""Networks of overlapping plaquettes, through the engine and the circuits."""

from dataclasses import replace
from functools import partial

import numpy as np
import pennylane as qml
import pytest
from noisy_reference import ALL_RATES, noisy_state, template_channels
from reference import (
    conserving_model,
    contracted,
    direction,
    lattice_energy,
    leak,
    name,
    problem,
    reduced,
    slope,
    statevector,
)

import pennylane_tmera as tm
from pennylane_tmera.contraction.dense import picture
from pennylane_tmera.problem.fitting import candidates
from pennylane_tmera.problem.planes import plaquette_ansatze

SIZES = [(2, 1), (3, 1), (2, 2), (2, 3), (3, 2), (4, 1)]


@pytest.mark.parametrize(("scale", "cell"), SIZES)
def test_each_plaquette_is_in_one_isometry_or_is_one_disentangler(scale, cell):
    network, side = tm.plaquettes(scale, cell), scale * cell
    for x, y in np.ndindex(side, side):
        plaquette = ((x, y), (x, y + 1), (x + 1, y), (x + 1, y + 1))
        holders = [sites for sites in network.isometries if set(plaquette) <= set(sites)]
        assert len(holders) + network.disentanglers.count(plaquette) == 1
    assert len(network.disentanglers) == side**2 - cell**2 * (scale - 1) ** 2


@pytest.mark.parametrize(("scale", "cell"), SIZES)
def test_the_plaquettes_across_the_border_act_last(scale, cell):
    borders = [sites[-1].count(scale * cell) for sites in tm.plaquettes(scale, cell).disentanglers]
    assert borders == sorted(borders) and borders[-2:] == [1, 2]


@pytest.mark.parametrize(
    "network",
    [*(tm.plaquettes(*sizes) for sizes in SIZES[1:]), tm.plaquettes(3).doubled()],
    ids=name,
)
def test_the_printed_name_stands_for_its_network(network):
    assert tm.Ansatz(network.name, 1, 1) == tm.Ansatz(network, 1, 1)


@pytest.mark.parametrize(
    ("spelled", "message"),
    [
        ("plaquettes(1)", r"In network 'plaquettes\(1\)', scale must"),
        ("plaquettes(3, 5)", "cell must"),
        ("plaquettes(2.5)", "network must be one of"),
        ("doubled doubled plaquettes", "network must be one of"),
    ],
)
def test_bad_names_are_refused(spelled, message):
    with pytest.raises(ValueError, match=message):
        tm.Ansatz(spelled, 1, 1)


def test_the_name_stands_for_the_smallest():
    model, named, weights = problem("plaquettes", 1, size=(4, 4))
    built = tm.Ansatz(tm.plaquettes(), 1, 1, 1, size=(4, 4))
    assert tm.energy_density(model, named, weights) == tm.energy_density(model, built, weights)


@pytest.mark.parametrize(
    ("sizes", "message"),
    [
        ((1, 1), "scale must"),
        ((2, 0), "cell must"),
        ((2.5, 1), "scale must"),
        ((3, 5), "cell must"),
    ],
)
def test_bad_sizes_are_refused(sizes, message):
    with pytest.raises((TypeError, ValueError), match=message):
        tm.plaquettes(*sizes)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sizes", "layers", "size", "options"),
    [
        ((2, 1), 1, (4, 4), {"homogeneous": False}),
        ((2, 1), 2, (4, 4), {"gates": "can"}),
        ((2, 2), 1, (4, 4), {"gates": "full"}),
        ((3, 1), 1, (3, 3), {"real": True}),
    ],
    ids=str,
)
def test_a_torus_has_the_energy_of_its_statevector(sizes, layers, size, options):
    model, ansatz, weights = problem(tm.plaquettes(*sizes), layers, size=size, **options)
    state = statevector(ansatz, weights, np.prod(size))
    energy, gradient = tm.energy_and_gradient(model, ansatz, weights)
    assert energy == pytest.approx(lattice_energy(model, size, partial(reduced, state)), abs=1e-10)
    curve, velocity = direction(ansatz, weights)
    expected = slope(lambda t: tm.energy_density(model, ansatz, curve(t)))
    assert sum(np.vdot(g, v).real for g, v in zip(gradient, velocity)) == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize("many_tensors", [picture.MANY_TENSORS, 8], ids=["whole", "by groups"])
def test_the_plane_has_the_energy_of_a_large_torus(many_tensors, monkeypatch):
    monkeypatch.setattr(picture, "MANY_TENSORS", many_tensors)
    # A name of its own keeps the two cases from sharing a cached plan.
    plain = tm.plaquettes()
    network = tm.Network(f"{many_tensors}", 2, plain.isometries, plain.disentanglers)
    model, ansatz, weights = problem(network, 1, gates="full")
    state_of = partial(contracted, tm.TMERA(weights, ansatz, range(100)).decomposition())
    expected = lattice_energy(model, (10, 10), state_of, (2, 2))
    assert tm.energy_density(model, ansatz, weights) == pytest.approx(expected, abs=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("symmetry", ["z2", "u1"])
def test_a_symmetry_is_kept(symmetry):
    _, ansatz, weights = problem("plaquettes", 1, size=(2, 4), symmetry=symmetry)
    model, state = conserving_model(ansatz), statevector(ansatz, weights, 8)
    assert leak(state, ansatz) < 1e-20
    expected = lattice_energy(model, (2, 4), partial(reduced, state))
    assert tm.energy_density(model, ansatz, weights) == pytest.approx(expected, abs=1e-10)


@pytest.mark.slow
def test_noise_is_that_of_the_channels_written_out():
    """The cones have more than 160 gates, so they are ordered by groups."""
    model, ansatz, weights = problem("plaquettes", 1, steps=12, gates="can", size=(2, 2))
    noise = tm.Noise(**{key: rate / 20 for key, rate in ALL_RATES.items()})
    state_of = partial(noisy_state, template_channels(ansatz, weights, noise, 4), noise)
    expected = lattice_energy(model, (2, 2), state_of)
    assert tm.energy_density(model, ansatz, weights, noise=noise) == pytest.approx(
        expected, abs=1e-10
    )


@pytest.mark.slow
def test_deep_noisy_gates_fit_into_little_memory():
    model, ansatz, weights = problem("plaquettes", 1, steps=3)
    noisy = tm.energy_density(model, ansatz, weights, noise=tm.Noise(1e-13), max_memory=2e8)
    assert noisy == pytest.approx(tm.energy_density(model, ansatz, weights), abs=1e-10)


@pytest.mark.slow
def test_a_cone_with_resets_measures_the_engines_value():
    _, ansatz, weights = problem("plaquettes", 1)
    sites = [(1, 1), (1, 2)]
    width = tm.CausalCone.num_wires_needed(ansatz, sites)
    assert width <= 14
    cone = tm.CausalCone(weights, ansatz, sites, range(width))
    expected = tm.density_matrix(sites, ansatz, weights)
    assert contracted(cone.decomposition(), [0, 1]) == pytest.approx(expected, abs=1e-10)
    assert any(isinstance(op, qml.ops.MidMeasure) for op in cone.decomposition())


@pytest.mark.slow
def test_the_default_sizes_are_refused_with_one_that_serves():
    model = tm.models.heisenberg(dimension=2)
    with pytest.raises(ValueError, match="start from layers=1"):
        tm.solve(model, tm.Ansatz("plaquettes"))
    assert tm.solve(model, tm.Ansatz("plaquettes", layers=1), max_iterations=1).error > 0


@pytest.mark.slow
def test_wide_sites_are_not_blamed_on_the_bonds():
    model = tm.models.heisenberg(spin=1, dimension=2)
    with pytest.raises(ValueError, match="such as 'square-2x2'") as refusal:
        tm.solve(model, tm.Ansatz("plaquettes", 1, 2, 1, site_qubits=2))
    assert "bond_qubits" not in str(refusal.value)
    assert tm.solve(model, tm.Ansatz("square-2x2", 1, 2, 1, site_qubits=2), max_iterations=1)


@pytest.mark.slow
def test_a_repeated_layer_is_refused_from_its_states_alone():
    model, ansatz, weights = problem("plaquettes", 1, scale_invariant=True)
    with pytest.raises(ValueError, match=r"needs more than .* Leave out scale_invariant"):
        tm.energy_density(model, ansatz, weights)


@pytest.mark.slow
def test_a_refused_measurement_names_the_device_that_serves():
    _, ansatz, weights = problem("plaquettes", 1)
    bond = qml.Z([(1, 1)]) @ qml.Z([(1, 2)])
    measure = partial(tm.measure, bond, ansatz, weights, shots=8, max_qubits=16)
    with pytest.raises(ValueError, match="Ways out: shots with resets on lightning") as refusal:
        measure("tmera.cone")
    assert "the tmera.cone device" not in str(refusal.value)
    assert measure("lightning.qubit").reset


@pytest.mark.slow
def test_a_cell_that_cannot_fit_is_refused_from_its_largest_map():
    model, ansatz, weights = problem(tm.plaquettes(2, 4), 1, steps=2)
    with pytest.raises(ValueError, match=r"needs more than .* smaller unit cell"):
        tm.energy_density(model, ansatz, weights, max_memory=1e6)


DOUBLED = tm.Network(
    "mine", 2, tm.plaquettes().isometries, [[(1, 1), (1, 2), (2, 1), (2, 2)]]
).doubled()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "options"),
    [
        ("square-2x2", "plaquettes", {"gates": "can", "steps": 2}),
        ("square-2x2", "plaquettes", {"size": (4, 4), "layers": 2, "homogeneous": False}),
        ("square-2x2", "plaquettes", {"size": (3, 5), "periodic": False}),
        ("square-2x2", "plaquettes", {"symmetry": "u1", "real": True}),
        ("square-2x2", "plaquettes", {"symmetry": "su2"}),
        ("square-2x2", "plaquettes", {"disentanglers": False}),
        ("square-3x3", tm.plaquettes(3), {"steps": 2}),
        ("square-3x3", tm.plaquettes(3), {"gates": "full", "size": (3, 3)}),
        ("square-3x3", tm.plaquettes(3), {"gates": "xx", "steps": 2, "size": (3, 3)}),
        ("plaquettes", tm.plaquettes().doubled(), {}),
        (DOUBLED, tm.plaquettes(2, 2), {"size": (4, 4)}),
        ("binary", "dmera", {"layers": 3}),
    ],
    ids=lambda value: name(value) or str(value),
)
def test_growth_into_another_network_keeps_the_state(old, new, options):
    model, small, weights = problem(old, **{"layers": 1, **options})
    model = tm.models.heisenberg(dimension=2) if small.symmetry else model
    large, grown = small.grow(weights, network=new, disentanglers=True)
    assert large.network == new and len(grown) > len(weights)
    if small.size:
        wires = np.prod(small.size)
        overlap = np.vdot(statevector(small, weights, wires), statevector(large, grown, wires))
        assert abs(overlap) == pytest.approx(1, abs=1e-12)
    else:
        expected = tm.energy_density(model, small, weights)
        assert tm.energy_density(model, large, grown) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("plaquettes", "square-2x2", "lacks one of the disentanglers"),
        ("plaquettes", tm.plaquettes(2, 2), "in another order"),
        ("square-3x3", "plaquettes", "other isometries"),
        ("binary", "plaquettes", "other isometries"),
        (DOUBLED, "plaquettes", "would share their weights"),
    ],
    ids=name,
)
def test_growth_that_would_change_the_state_is_refused(old, new, message):
    _, ansatz, weights = problem(old, 1)
    with pytest.raises(ValueError, match=message):
        ansatz.grow(weights, network=new)


@pytest.mark.parametrize("lattice", ["square", "triangle", "honeycomb", "kagome"])
def test_the_first_plaquettes_offered_hold_the_state_of_each_candidate(lattice):
    for candidate in candidates(tm.models.heisenberg(lattice=lattice)):
        small = replace(candidate, layers=1, bond_qubits=1)
        first = plaquette_ansatze(candidate)[0]
        assert small.grow(small.init(), network=first.network, steps=6)[0] == first


@pytest.mark.slow
@pytest.mark.parametrize(("qubits", "network"), [(14, "plaquettes"), (13, "square-")])
def test_the_search_takes_plaquettes_where_the_qubits_suffice(qubits, network):
    model = tm.models.heisenberg(dimension=2)
    result = tm.solve(model, qubits=qubits, max_iterations=260)
    assert result.ansatz.network.startswith(network) and result.register_qubits <= qubits
    assert 0 < result.error < 2e-2
