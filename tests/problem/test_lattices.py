"""Lattices that are told or guessed, against the whole statevector."""

import itertools
import shutil
from functools import reduce
from pathlib import Path

import numpy as np
import pennylane as qml
import pytest
from reference import reduced, statevector

import pennylane_tmera as tm

DATA = Path(__file__).parents[1] / "data"
Z = np.diag([1.0, -1.0])
SMALL = tm.Ansatz("binary", layers=2, bond_qubits=1, steps=1)


def on_bonds(bonds):
    """Return a complex Hamiltonian with other couplings on each bond."""
    terms = (
        qml.X([i]) @ qml.Y([j]) + (k + 1) * qml.Z([i]) @ qml.Z([j])
        for k, (i, j) in enumerate(bonds)
    )
    return qml.sum(*terms)


def random_state(model, count, ansatz=SMALL):
    ansatz = tm.fit_ansatz(model, ansatz, pad=False)
    weights = ansatz.init(seed=1, scale=1.0)
    return ansatz, weights, statevector(ansatz, weights, count)


def mean_z(state, *wires):
    wires = [wire for wire in set(wires) if wires.count(wire) % 2]
    return np.trace(reduce(np.kron, [Z] * len(wires), np.eye(1)) @ reduced(state, wires)).real


def told(name, cells, periodic):
    lattice = qml.spin.generate_lattice(name, cells, periodic)
    return lattice, tm.FiniteModel(on_bonds(lattice.edges_indices), lattice=lattice)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name, cells, periodic",
    [
        ("chain", [7], True),
        ("rectangle", [3, 2], False),
        ("triangle", [3, 3], [True, False]),
        ("honeycomb", [2, 2], False),
        ("kagome", [2, 2], [False, True]),
        ("lieb", [1, 3], False),
        ("cubic", [2, 2, 2], False),
        ("diamond", [1, 2, 2], False),
    ],
)
def test_a_told_lattice_gives_energies_distances_and_momenta(name, cells, periodic):
    lattice, model = told(name, cells, periodic)
    count, per_cell = int(lattice.n_sites), len(lattice.positions)
    for network in ["binary", "square-2x2"][: 1 + (len(cells) == 2)]:
        ansatz, weights, state = random_state(model, count, tm.Ansatz(network, 2, 1, 1))
        matrix = on_bonds(lattice.edges_indices).sparse_matrix(range(count))
        energy = np.vdot(state, matrix @ state).real
        assert count * tm.energy_density(model, ansatz, weights) == pytest.approx(energy)

    # One unit cell along the last axis, from the first site of each cell to the last.
    numbers = np.arange(count).reshape(*cells, per_cell)
    near, far = numbers[..., 0], np.roll(numbers, -1, axis=-2)[..., -1]
    if not lattice.boundary_condition[-1]:
        near, far = near[..., :-1], far[..., :-1]
    expected = np.mean([mean_z(state, i, j) for i, j in zip(near.flat, far.flat)])
    step = (0,) * (len(cells) - 1) + (1,)
    [value] = tm.correlator(qml.Z(0), [step], ansatz, weights, second=qml.Z(per_cell - 1))
    assert value == pytest.approx(expected)

    # On a periodic axis only the momenta of the lattice have a meaning.
    turns = [1 / n if ring else 0.17 for n, ring in zip(cells, lattice.boundary_condition)]
    momentum = 2 * np.pi * np.linalg.solve(lattice.vectors, turns)
    corners = np.array(list(np.ndindex(*cells))) @ lattice.vectors
    phases = np.exp(1j * (corners[:, None] + lattice.positions).reshape(count, -1) @ momentum)
    pairs = itertools.product(range(count), repeat=2)
    expected = sum(phases[i] * phases[j].conj() * mean_z(state, i, j) for i, j in pairs) / count
    momentum = momentum if len(cells) > 1 else momentum[0]
    value = tm.structure_factor(qml.Z(0), momentum, ansatz, weights, connected=False)
    assert value == pytest.approx(expected.real)


def test_orbitals_share_a_site():
    """A distance of 1 leads to the same spin on the next site."""
    chain = qml.spin.generate_lattice("chain", [4])
    model = tm.FiniteModel(qml.spin.fermi_hubbard("chain", [4]), lattice=chain)
    ansatz, weights, state = random_state(model, 8)
    expected = np.mean([mean_z(state, k, k + 2) for k in (1, 3, 5)])
    assert tm.correlator(qml.Z(1), [1], ansatz, weights)[0] == pytest.approx(expected)
    ups = itertools.product(range(0, 8, 2), repeat=2)
    expected = sum(np.cos(0.4 * (i - j)) * mean_z(state, i, j) for i, j in ups) / 4
    value = tm.structure_factor(qml.Z(0), 0.8, ansatz, weights, connected=False)
    assert value == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["triangle", "honeycomb", "kagome"])
def test_momenta_on_a_named_lattice_use_its_positions(name):
    """With spins along Z, S(k) up to the distance 1 is the sum over the sites of that window."""
    model = tm.models.heisenberg(lattice=name)
    ansatz = tm.fit_ansatz(model, tm.Ansatz("square-2x2", 1, 1, 1))
    momentum, height = np.array([0.7, -1.9]), np.sqrt(3) / 2

    def position(x, y):
        if name == "honeycomb":
            return np.array([1.5 * x - (x + y) % 2 / 2, y * height])
        return np.array([x + y / 2, y * height])

    def exists(x, y):
        return name != "kagome" or not (x % 2 and y % 2)

    sums = [
        sum(
            np.cos(momentum @ (position(x + dx, y + dy) - position(x, y)))
            for dx, dy in itertools.product((-1, 0, 1), repeat=2)
            if exists(x + dx, y + dy)
        )
        for x, y in np.ndindex(2, 2)
        if exists(x, y)
    ]
    weights = ansatz.init(scale=0)
    spin = qml.Z([(0, 0)])
    value = tm.structure_factor(spin, momentum, ansatz, weights, connected=False, cutoff=1)
    assert value == pytest.approx(np.mean(sums))


@pytest.mark.parametrize("network", ["binary", "square-2x2"])
def test_a_patch_has_holes(network):
    along_y = [((0, 0), (0, 1)), ((0, 1), (0, 2)), ((1, 0), (1, 1))]
    hamiltonian = on_bonds([*along_y, ((0, 0), (1, 0)), ((0, 1), (1, 1)), ((1, 0), (2, 0))])
    ansatz, weights, state = random_state(hamiltonian, 6, tm.Ansatz(network, 2, 1, 1))
    sites = sorted(hamiltonian.wires)
    expected = np.mean([mean_z(state, *map(sites.index, bond)) for bond in along_y])
    bond = qml.Z([(0, 0)]) @ qml.Z([(0, 1)])
    assert tm.expval(bond, ansatz, weights, average=True) == pytest.approx(expected)
    assert tm.correlator(qml.Z([(2, 0)]), [(0, 1)], ansatz, weights)[0] == pytest.approx(expected)
    everything = np.sum([mean_z(state, i, j) for i, j in np.ndindex(6, 6)]) / 6
    value = tm.structure_factor(qml.Z([(0, 0)]), (0, 0), ansatz, weights, connected=False)
    assert value == pytest.approx(everything)

    @qml.qnode(qml.device("tmera.cone"))
    def last_wire():
        tm.TMERA(weights, ansatz, range(6))
        return qml.expval(qml.Z(5))

    assert last_wire() == pytest.approx(mean_z(state, 5))


@pytest.mark.parametrize(
    "hamiltonian, size, periodic",
    [
        (qml.spin.heisenberg("rectangle", [4, 2]), (4, 2), (False, False)),
        (qml.spin.fermi_hubbard("chain", [6], boundary_condition=True), (6, 2), (True, False)),
        (qml.spin.heisenberg("square", [3, 4], np.ones((2, 3)), True, 2), (3, 4), (True, True)),
        (qml.spin.heisenberg("chain", [9], np.ones((2, 3)), False, 2), (9,), (False,)),
        (on_bonds(itertools.combinations(range(9), 2)), (9,), (False,)),
    ],
    ids=["ladder", "hubbard", "diagonals", "j1j2", "all-to-all"],
)
def test_regular_lattices_are_recognised(hamiltonian, size, periodic):
    lattice = tm.FiniteModel(hamiltonian)._lattice
    assert (lattice.shape, lattice.periodic, lattice.unsure) == (size, periodic, "")


@pytest.mark.parametrize(
    "hamiltonian",
    [qml.spin.heisenberg("kagome", [2, 2]), on_bonds([(0, 1), (1, 3), (3, 4)])],
    ids=["kagome", "missing wire"],
)
def test_what_rests_on_an_uncertain_guess_is_refused(hamiltonian):
    ansatz, weights, state = random_state(hamiltonian, len(hamiltonian.wires))
    bond = qml.Z(0) @ qml.Z(1)
    assert tm.expval(bond, ansatz, weights) == pytest.approx(mean_z(state, 0, 1))
    for call in (
        lambda: tm.expval(bond, ansatz, weights, average=True),
        lambda: tm.correlator(qml.Z(1), [2], ansatz, weights, average=False),
        lambda: tm.structure_factor(qml.Z(0), [0.0], ansatz, weights),
    ):
        with pytest.raises(ValueError, match="lattice="):
            call()


def test_the_momenta_of_a_guessed_triangle_are_refused():
    ansatz, weights, _ = random_state(qml.spin.heisenberg("triangle", [3, 3]), 9)
    with pytest.raises(ValueError, match="lattice="):
        tm.structure_factor(qml.Z(0), [(0.0, 1.0)], ansatz, weights)


def test_a_lattice_of_another_size_is_refused():
    lattice = qml.spin.generate_lattice("kagome", [2, 3])
    for count in (12, 20):
        with pytest.raises(ValueError, match=f"18 sites, but the operator has {count} wires"):
            tm.FiniteModel(qml.spin.heisenberg("chain", [count]), lattice=lattice)
    with pytest.raises(TypeError, match=r"qml\.spin\.Lattice"):
        tm.FiniteModel(qml.Z(0), lattice="kagome")


@pytest.mark.parametrize("count", [5, 7])
def test_the_last_block_may_be_short(count):
    hamiltonian = on_bonds((k, k + d) for d in (1, 2) for k in range(count - d))
    blocked = tm.Ansatz("modified-binary", 2, 2, 1, site_qubits=2)
    ansatz, weights, state = random_state(hamiltonian, count, blocked)
    energy = np.vdot(state, qml.matrix(hamiltonian, range(count)) @ state).real / count
    assert tm.energy_density(hamiltonian, ansatz, weights) == pytest.approx(energy)
    measured = tm.measure(hamiltonian, ansatz, weights, "default.qubit", shots=None, reset=False)
    assert measured.value == pytest.approx(energy)


def test_a_model_on_an_open_chain_has_its_fields_on_both_ends(tmp_path):
    ansatz = tm.Ansatz("binary", 2, 2, 1, size=5, periodic=False, homogeneous=False)
    weights = ansatz.init(seed=1, scale=1.0)
    n = [qml.Projector([1], k) for k in range(5)]
    bonds = qml.sum(*(qml.X(k) @ qml.X(k + 1) for k in range(4)))
    cases = [
        (tm.models.ising(0.7), 0.7 * qml.sum(*map(qml.Z, range(5))) - bonds),
        (tm.Model(n[0] @ n[1] + 2 * qml.I(0)), sum(a @ b for a, b in itertools.pairwise(n)) + 10),
    ]
    state = statevector(ansatz, weights, 5)
    for model, whole in cases:
        expected = np.vdot(state, qml.matrix(whole, range(5)) @ state).real / 5
        tm.solve(model, ansatz, weights, max_iterations=0).save(tmp_path / "open.npz")
        loaded = tm.load(tmp_path / "open.npz")
        assert loaded.energy_density == pytest.approx(expected)
        assert tm.energy_density(loaded.model, ansatz, weights) == pytest.approx(expected)


def test_the_vacancies_of_a_model_need_no_qubits():
    model = tm.models.heisenberg(lattice="kagome")
    shape = tm.Ansatz("square-2x2", 2, 1, 1, size=(4, 4), periodic=False)
    ansatz, weights, state = random_state(model, 12, shape)
    points = [(x + y / 2, y * np.sqrt(3) / 2) for x, y in np.ndindex(4, 4) if not x % 2 * y % 2]
    pairs = itertools.combinations(range(12), 2)
    bonds = [(i, j) for i, j in pairs if np.linalg.norm(np.subtract(points[i], points[j])) < 1.01]
    exchange = (np.eye(4)[[0, 2, 1, 3]] - np.eye(4) / 2) / 2
    expected = sum(np.trace(exchange @ reduced(state, bond)).real for bond in bonds) / 12
    assert tm.energy_density(model, ansatz, weights) == pytest.approx(expected)


def test_a_model_does_not_inherit_the_vacancies_of_its_ansatz():
    kagome, triangle = (tm.models.heisenberg(lattice=name) for name in ("kagome", "triangle"))
    ansatz = tm.fit_ansatz(kagome, tm.Ansatz("square-2x2", 1, 1, 1))
    result = tm.solve(triangle, ansatz, ansatz.init(scale=0), max_iterations=0)
    assert tm.expval(qml.Z([(1, 1)]), result.ansatz, result.weights) == pytest.approx(1)


def test_a_told_lattice_reaches_a_plain_ansatz_and_its_file(tmp_path):
    _, model = told("honeycomb", [2, 2], False)
    plain = tm.Ansatz("binary", 2, 1, 1, size=8, periodic=False, homogeneous=False)
    weights = plain.init(seed=1, scale=1.0)
    tm.solve(model, plain, weights, max_iterations=0).save(tmp_path / "honeycomb.npz")
    loaded, state = tm.load(tmp_path / "honeycomb.npz"), statevector(plain, weights, 8)
    expected = np.mean([mean_z(state, k, k + 1) for k in range(0, 8, 2)])
    bond = qml.Z(0) @ qml.Z(1)
    assert tm.expval(bond, loaded.ansatz, loaded.weights, True) == pytest.approx(expected)
    assert tm.energy_density(loaded.model, plain, weights) == pytest.approx(loaded.energy_density)


def test_a_mean_over_a_huge_ring_is_refused():
    huge = tm.Ansatz("binary", 1, 1, 1, size=2**44)
    with pytest.raises(ValueError, match="translates"):
        tm.expval(qml.Z(0) @ qml.Z(1), huge, huge.init(), True, periodic=False)


def test_wide_terms_are_refused_before_they_fill_the_memory():
    strings = (qml.prod(*map(qml.X, range(k, k + 10))) for k in range(100))
    with pytest.raises(ValueError, match="as matrices"):
        tm.FiniteModel(qml.sum(*strings))


@pytest.mark.slow
@pytest.mark.parametrize("count", [3, 7, 11])
def test_solve_never_pads(count):
    chain = qml.spin.transverse_ising("chain", [count])
    result = tm.solve(chain, max_iterations=30)
    state = statevector(result.ansatz, result.weights, count)
    energy = np.vdot(state, chain.sparse_matrix(range(count)) @ state).real
    assert count * result.energy_density == pytest.approx(energy)
    assert result.ansatz.periodic is False


@pytest.mark.parametrize("wires", ["abcde", (1, 2, 3, 4, 5)], ids=["names", "from one"])
@pytest.mark.parametrize("pad", [False, True])
def test_a_cone_qnode_takes_the_models_own_wires(wires, pad):
    ring = on_bonds(zip(wires, [*wires[1:], wires[0]]))
    ansatz = tm.fit_ansatz(ring, tm.Ansatz("binary", 1, 1, 1, site_qubits=2), pad=pad)
    weights = ansatz.init(seed=1, scale=1.0)
    state = statevector(ansatz, weights, 5 + 3 * pad)
    last = tm.cone_qnode(qml.Z(wires[4]), ansatz, "tmera.cone", translates=False)
    assert last(weights) == pytest.approx(mean_z(state, 4))


@pytest.mark.slow
def test_the_plot_shows_an_open_chain_as_it_is():
    ansatz = tm.Ansatz("binary", 3, 1, size=7, periodic=False)
    triangles = [patch.get_xy()[:, 0] for patch in tm.plot.network(ansatz).patches]
    assert len(triangles) == 4 + 2 + 1
    assert (np.min(triangles), np.max(triangles)) == (0, 6)
    rungs = tm.fit_ansatz(tm.models.heisenberg(lattice="ladder"), tm.Ansatz("binary", 2, 2))
    assert tm.plot.network(rungs, [10, 11]).get_xlabel() == "site of the network"


def test_resources_counts_paths_where_the_auxiliary_circuit_is_impossible():
    cost = tm.resources(tm.Model(qml.X(0) @ qml.X(70)), tm.Ansatz("binary", 1, 1, 1))
    assert cost.auxiliary_qubits == 0
    assert cost.auxiliary_width == cost.register_qubits <= 8


def test_a_released_checkpoint_of_a_ladder_goes_on(tmp_path):
    """That release took the ladder for a chain."""
    ladder = qml.spin.heisenberg("rectangle", [5, 2])
    path = shutil.copy(DATA / "format-2-ladder-checkpoint.npz", tmp_path)
    before, ansatz = tm.load(path), tm.fit_ansatz(ladder, SMALL)
    with pytest.raises(ValueError, match="not a checkpoint of this problem"):
        tm.solve(2 * ladder, ansatz, max_iterations=3, checkpoint=path)
    result = tm.solve(ladder, ansatz, max_iterations=3, checkpoint=path)
    assert result.history.seconds[0] == before.history.seconds[0]
    assert result.energy_density < before.energy_density


def test_a_saved_ring_of_fermions_keeps_its_meaning():
    saved = tm.load(DATA / "format-3-result-fermions.npz")
    ring = qml.spin.fermi_hubbard("chain", [5], boundary_condition=True)
    state = statevector(saved.ansatz, saved.weights, 10)
    energy = np.vdot(state, ring.sparse_matrix(range(10)) @ state).real / 10
    assert saved.energy_density == pytest.approx(energy)
    assert tm.energy_density(saved.model, saved.ansatz, saved.weights) == pytest.approx(energy)
    assert saved.model.particles == 4


def test_a_saved_open_plane_keeps_its_meaning():
    saved = tm.load(DATA / "format-3-result-open.npz")
    assert (saved.ansatz.size, saved.ansatz.periodic) == ((3, 5), (True, False))
    energy = tm.energy_density(tm.models.ising(3, dimension=2), saved.ansatz, saved.weights)
    assert energy == pytest.approx(saved.energy_density)


def ising_chain(count):
    return qml.spin.transverse_ising("chain", [count])


@pytest.mark.parametrize("pad", [False, True])
def test_a_smaller_operator_is_refused_on_a_fitted_ansatz(pad):
    ansatz = tm.fit_ansatz(ising_chain(7), tm.Ansatz("binary", 2, 1), pad=pad)
    with pytest.raises(ValueError, match=r"model\(5\) ends after 5 sites, but the lattice has 7"):
        tm.scan(ising_chain, [7, 5], ansatz)
    with pytest.raises(ValueError, match="model ends after 5 sites"):
        tm.solve(ising_chain(5), ansatz)


def test_a_scan_over_sizes_is_refused_on_any_wires():
    def from_one(count):
        return qml.map_wires(ising_chain(count), {k: k + 1 for k in range(count)})

    with pytest.raises(ValueError, match="ends after 3 sites, but the lattice has 4"):
        tm.scan(ising_chain, [3, 4], tm.Ansatz("binary", 1, 1, size=4))
    with pytest.raises(ValueError, match="one lattice only"):
        tm.scan(from_one, [3, 4], max_iterations=1)


@pytest.mark.slow
def test_a_last_site_counts_where_its_coupling_is_off():
    def fields(last):
        return qml.Z(0) + qml.Z(1) + last * qml.Z(2) if last else qml.Z(0) + qml.Z(1)

    ansatz = tm.fit_ansatz(fields(1), tm.Ansatz("binary", 1, 1), pad=False)
    results = [*tm.scan(fields, [1, 0], ansatz), tm.solve(fields(0) + 0 * qml.Z(2), ansatz)]
    assert [r.energy_density for r in results] == pytest.approx([-1, -2 / 3, -2 / 3], abs=1e-6)


@pytest.mark.parametrize(
    ("network", "size", "periodic", "shown"),
    [
        ("binary", 3, True, "size 3\n"),
        ("binary", 3, False, "size 3, open\n"),
        ("square-2x2", (2, 3), (False, True), "size (2, 3), open × periodic\n"),
    ],
)
@pytest.mark.slow
def test_a_printout_names_open_ends(network, size, periodic, shown):
    ansatz = tm.Ansatz(network, 1, 1, size=size, periodic=periodic)
    model = tm.models.ising(dimension=ansatz.dimension)
    assert shown in str(tm.solve(model, ansatz, max_iterations=0))
