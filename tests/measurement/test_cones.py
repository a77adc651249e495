"""Energies and gradients through causal cones."""

import numpy as np
import pennylane as qml
import pytest
from reference import (
    CHAINS,
    CUSTOM,
    GATE_SETS,
    NETWORKS,
    SQUARES,
    contracted,
    distance,
    gradient_by,
    hermitian,
    name,
    problem,
)

import pennylane_tmera as tm
from pennylane_tmera.ansatz.ansatz import stack_of

AVERAGES = ["enumerate", "sample", "auxiliary"]
ISING = tm.models.ising()


class Contractor(qml.devices.Device):
    """Evaluates circuits of any width by contracting them."""

    name = "tmera.cone"

    def execute(self, circuits, execution_config=None):
        return [self.expval(tape.operations, tape.measurements[0].obs) for tape in circuits]

    def expval(self, ops, observable):
        state = sum(p * contracted(rest, observable.wires) for p, _, rest in branches(ops))
        return np.trace(observable.matrix() @ state).real


def branches(ops):
    """Read the auxiliary qubits as soon as they are turned, which nothing can tell afterwards.

    Returns the probability, the bits and the other operations of each outcome.
    """
    branches = [(1.0, {}, [])]
    for op in ops:
        base, controls = getattr(op, "base", op), getattr(op, "control_wires", [])
        wire, longer = base.wires[0], []
        for p, bits, rest in branches:
            if not all(bits.get(control, 0) for control in controls):
                longer.append((p, bits, rest))
            elif base.name == "RY":
                assert not bits.get(wire)
                odds = base.matrix()[:, 0].real ** 2
                longer += [(p * odds[bit], bits | {wire: bit}, rest) for bit in (0, 1)]
            elif base.name == "PauliX":
                longer.append((p, bits | {wire: 1 - bits.get(wire, 0)}, rest))
            else:
                assert base.name == "MidMeasureMP" or not any(map(bits.get, base.wires))
                longer.append((p, bits | {wire: 0}, [*rest, base]))
        branches = [branch for branch in longer if branch[0] > 1e-20]
    return branches


def tapes(qnode, weights):
    return qml.workflow.construct_batch(qnode, level="user")(weights)[0]


@pytest.mark.slow
@pytest.mark.parametrize("reset", [True, False])
@pytest.mark.parametrize("average", AVERAGES)
@pytest.mark.parametrize("network", CHAINS, ids=name)
def test_every_average_gives_the_engines_energy_on_a_chain(network, average, reset):
    deep = network in ("binary", "modified-binary") and reset
    model, ansatz, weights = problem(network, 2 + deep, 1 + deep)
    device = Contractor() if (network, reset) == (CUSTOM, True) else "tmera.cone"
    estimate = tm.measure(
        model, ansatz, weights, device, None, average=average, reset=reset, max_qubits=26
    )
    assert estimate.value == pytest.approx(tm.energy_density(model, ansatz, weights), abs=1e-10)
    assert (estimate.stderr, estimate.shots, estimate.average, estimate.reset) == (
        0,
        0,
        average,
        reset,
    )


@pytest.mark.slow
@pytest.mark.parametrize("reset", [True, False])
@pytest.mark.parametrize(
    ("network", "layers", "average"),
    [
        ("square-2x2", 2, "enumerate"),
        ("square-3x3", 1, "sample"),
        *((network, layers, "auxiliary") for network in SQUARES for layers in (1, 2)),
    ],
)
def test_every_average_gives_the_engines_energy_on_a_square(network, layers, average, reset):
    model, ansatz, weights = problem(network, layers)
    if (network, layers) == ("square-3x3", 2):  # The 81 cones of a bond take long to contract.
        model = tm.Model({((0, 0),): hermitian(2)})
    elif (layers, average) == (2, "auxiliary"):  # So does the window of two directions.
        model = tm.Model(dict([model.terms.popitem()]))
    estimate = tm.measure(
        model, ansatz, weights, Contractor(), None, average=average, reset=reset, max_qubits=999
    )
    assert estimate.value == pytest.approx(tm.energy_density(model, ansatz, weights), abs=1e-10)


@pytest.mark.parametrize("average", ["enumerate", "auxiliary"])
@pytest.mark.parametrize(
    ("model", "options"),
    [
        (tm.Model(hermitian(8)), {"network": "modified-binary"}),
        (tm.models.j1j2(), {"network": "binary", "gates": "xx"}),
        (tm.Model(qml.Y(0)), {"network": "modified-binary", "layers": 3}),
        (tm.Model(hermitian(9), 3), {"network": "modified-binary", "layers": 1, "site_qubits": 2}),
        (None, {"network": "modified-binary", "disentanglers": False, "layers": 3}),
        (None, {"network": "modified-binary", "gates": "full", "bond_qubits": 2}),
        (None, {"network": "binary", "layers": 3, "size": 8}),
        (None, {"network": "ternary", "size": 9, "homogeneous": False}),
        (None, {"network": "square-2x2", "layers": 1, "size": (2, 4)}),
        (qml.spin.heisenberg("chain", [8]), {"network": "modified-binary", "size": 8}),
        (tm.Model(3 * qml.I(0)), {"network": "binary"}),
    ],
)
def test_other_terms_tensors_and_lattices(model, options, average):
    random, ansatz, weights = problem(**options)
    model = random if model is None else model
    energy = tm.cone_qnode(model, ansatz, "lightning.qubit", average=average)(weights)
    assert energy == pytest.approx(tm.energy_density(model, ansatz, weights), abs=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("device", "reset", "marker"),
    [
        (("default.mixed", None), "auto", "ResetError"),
        (("default.qubit", None), "auto", None),
        (("default.qubit", None), True, "MidMeasureMP"),
        (("default.qubit", ["c", "a", "b"]), "auto", "MidMeasureMP"),
        (("lightning.qubit", 3), "auto", "MidMeasureMP"),
    ],
)
def test_auto_picks_what_the_device_can_run(device, reset, marker):
    model, ansatz, weights = problem("modified-binary", gates="can")
    qnode = tm.cone_qnode(model, ansatz, qml.device(device[0], wires=device[1]), reset=reset)
    assert isinstance(qnode, qml.QNode)
    names = {op.name for tape in tapes(qnode, weights) for op in tape.operations}
    assert names & {"ResetError", "MidMeasureMP"} == {marker} - {None}
    energy, gradient = tm.energy_and_gradient(model, ansatz, weights)
    assert qnode(weights) == pytest.approx(energy, abs=1e-10)
    if not device[1]:  # The others branch at every reset, which is slow.
        assert distance(gradient_by("autograd", qnode, weights), gradient) < 1e-9


@pytest.mark.parametrize("average", AVERAGES)
@pytest.mark.parametrize("network", [n for n in NETWORKS if n != CUSTOM], ids=name)
def test_with_shots_the_energy_is_within_the_standard_error(network, average):
    model, ansatz, weights = problem(network, 1 if "square" in network else 2)
    if (network, average) == ("square-3x3", "auxiliary"):  # Only a torus fits a statevector.
        model, ansatz, weights = problem(network, 1, size=(3, 3))
    if network == "square-2x2":
        model = tm.models.ising(dimension=2)
    estimate = tm.measure(model, ansatz, weights, "tmera.cone", 50_000, average=average)
    assert estimate.shots == 50_000
    assert (
        abs(estimate.value - tm.energy_density(model, ansatz, weights)) < 4 * estimate.stderr < 0.2
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shots", "options"),
    [
        (400, {"average": "enumerate"}),
        (40, {"average": "sample"}),
        (4000, {"average": "sample", "max_paths": 4}),
        (None, {"average": "sample", "max_paths": 3}),
    ],
)
def test_stderr_matches_the_spread_over_seeds(shots, options):
    _, ansatz, weights = problem("modified-binary")
    estimates = [
        tm.measure(ISING, ansatz, weights, "tmera.cone", shots, seed, **options)
        for seed in range(200)
    ]
    deviations = np.array([e.value for e in estimates]) - tm.energy_density(ISING, ansatz, weights)
    assert abs(deviations.mean()) < 4 * deviations.std() / np.sqrt(200)
    excess = deviations**2 - np.array([e.stderr for e in estimates]) ** 2
    assert abs(excess.mean()) < 4 * excess.std() / np.sqrt(200) < 0.6 * deviations.var()


@pytest.mark.slow
def test_sampling_sends_no_circuit_twice_and_keeps_to_the_cap():
    _, ansatz, weights = problem("modified-binary", 12)
    for cap in (5, 40):
        qnode = tm.cone_qnode(ISING, ansatz, "tmera.cone", 2000, 0, average="sample", max_paths=cap)
        first, second = tapes(qnode, weights), tapes(qnode, weights)
        assert cap < len({tape.copy(shots=None).hash for tape in first}) == len(first) <= 2 * cap
        assert sum(tape.shots.total_shots for tape in first) == 2000
        assert [tape.hash for tape in first] != [tape.hash for tape in second]


def test_commuting_terms_share_a_circuit():
    _, ansatz, weights = problem("binary")
    model = tm.Model(qml.Z(0) @ qml.Z(1) + qml.Z(0) + qml.X(0) @ qml.X(1) + qml.X(1))
    assert tm.measure(model, ansatz, weights, "tmera.cone", average="auxiliary").circuits == 2


@pytest.mark.slow
def test_the_readme_state_is_measured_on_nine_wires():
    ansatz = tm.Ansatz()
    weights = tm.solve(ISING, ansatz, max_iterations=10).weights
    estimate = tm.measure(
        ISING, ansatz, weights, qml.device("lightning.qubit", wires=9, seed=0), shots=1500
    )
    assert (estimate.qubits, estimate.reset) == (9, True)
    assert (
        abs(estimate.value - tm.energy_density(ISING, ansatz, weights)) < 4 * estimate.stderr < 0.25
    )


@pytest.mark.parametrize("method", ["best", "parameter-shift"])
@pytest.mark.parametrize(
    "options", [*({"gates": gates} for gates in GATE_SETS), {"real": True}], ids=str
)
def test_measured_gradients_equal_the_engines(options, method):
    model, ansatz, weights = problem("modified-binary", 2, 1, **options)
    qnode = tm.cone_qnode(model, ansatz, "lightning.qubit", diff_method=method, average="auxiliary")
    assert (
        distance(
            gradient_by("autograd", qnode, weights),
            tm.energy_and_gradient(model, ansatz, weights)[1],
        )
        < 1e-9
    )


@pytest.mark.slow
def test_gradients_of_a_wide_full_tensor_and_at_the_identity():
    for ansatz, scale in (
        (tm.Ansatz("ternary", 1, 1, gates="full"), 1),
        (tm.Ansatz("binary", 2, 1, gates="can"), 0),
    ):
        model, weights = tm.Model(hermitian(4)), ansatz.init(scale=scale)
        qnode = tm.cone_qnode(model, ansatz, "tmera.cone", reset=True)
        assert (
            distance(
                gradient_by("autograd", qnode, weights),
                tm.energy_and_gradient(model, ansatz, weights)[1],
            )
            < 1e-9
        )


@pytest.mark.slow
@pytest.mark.parametrize("framework", ["jax", "jit", "torch"])
@pytest.mark.parametrize("gates", ["unitary", "can"])
@pytest.mark.parametrize(("device", "reset"), [("lightning.qubit", False), ("tmera.cone", True)])
def test_gradients_in_every_framework(framework, gates, device, reset):
    model, ansatz, weights = problem("modified-binary", 1, gates=gates)
    qnode = tm.cone_qnode(model, ansatz, device, reset=reset)
    assert (
        distance(
            gradient_by(framework, qnode, weights),
            tm.energy_and_gradient(model, ansatz, weights)[1],
        )
        < 1e-9
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("gates", "device", "shots"),
    [("unitary", "tmera.cone", 40_000), ("can", "lightning.qubit", 4000)],
)
def test_gradients_with_shots_and_resets(gates, device, shots):
    _, ansatz, weights = problem("modified-binary", 1, gates=gates)
    model = tm.Model(qml.X(0) @ qml.Y(1))
    qnode = tm.cone_qnode(model, ansatz, device, shots, seed=0, reset=True, average="enumerate")
    exact = tm.energy_and_gradient(model, ansatz, weights)[1]
    # Each shifted energy has a variance of at most 1/shots, and a gate is used once per circuit.
    assert (
        distance(gradient_by("autograd", qnode, weights), exact)
        < 4.5 / np.sqrt(shots)
        < abs(exact).max()
    )


@pytest.mark.slow
def test_shifted_circuits_share_their_paths():
    model, ansatz, weights = problem("binary", 3, gates="can")
    sampled = [
        tm.cone_qnode(model, ansatz, "lightning.qubit", None, 7, method, "sample", max_paths=2)
        for method in ("adjoint", "parameter-shift")
    ]
    adjoint, shifted = (gradient_by("autograd", qnode, weights) for qnode in sampled)
    assert (
        distance(adjoint, shifted)
        < 1e-9
        < 1e-3
        < distance(shifted, tm.energy_and_gradient(model, ansatz, weights)[1])
    )


@pytest.mark.slow
def test_a_heterogeneous_gradient_uses_only_the_cones_that_hold_a_gate():
    _, ansatz, weights = problem("binary", 2, size=16, homogeneous=False)
    operator, device = qml.X(1) @ qml.Y(2) + qml.Z(9), qml.device("lightning.qubit")
    with device.tracker as tracker:
        gradient = gradient_by(
            "autograd",
            tm.cone_qnode(operator, ansatz, device, diff_method="parameter-shift"),
            weights,
        )
    assert distance(gradient, tm.energy_and_gradient(operator, ansatz, weights)[1]) < 1e-9
    cones = [
        tm.CausalCone(weights, ansatz, s, range(12), False).decomposition() for s in ([1, 2], [9])
    ]
    assert tracker.totals["simulations"] == 2 + 30 * sum(map(len, cones))


def test_set_shots_and_a_third_party_plugin():
    model, ansatz, weights = problem("modified-binary", 1)
    qnode, energy = (
        tm.cone_qnode(model, ansatz, qml.device("cirq.simulator", wires=4)),
        tm.energy_density(model, ansatz, weights),
    )
    assert qnode(weights) == pytest.approx(energy, abs=1e-6)  # Cirq computes in single precision.
    noisy = qml.set_shots(tm.cone_qnode(model, ansatz, "default.qubit", seed=0), 20_000)(weights)
    assert (
        0
        < abs(noisy - energy)
        < 4 * tm.measure(model, ansatz, weights, "default.qubit", 20_000).stderr
    )


@pytest.mark.parametrize(
    ("ansatz", "device", "options", "message"),
    [
        (
            tm.Ansatz(),
            ("lightning.qubit", None),
            {"shots": None},
            "statevector of 32 qubits.*tmera.cone",
        ),
        (tm.Ansatz(), ("lightning.qubit", 8), {}, "needs 9 wires, and the device has 8"),
        (tm.Ansatz(), ("cirq.simulator", 9), {}, "resets, which the device lacks"),
        (
            tm.Ansatz(layers=60),
            ("tmera.cone", None),
            {"average": "enumerate"},
            "about 1e19 circuits",
        ),
        (tm.Ansatz(bond_qubits=8), ("tmera.cone", None), {}, "density matrix of 20 qubits"),
        (tm.Ansatz(), ("tmera.cone", None), {"shots": 0}, "shots must be"),
        (
            tm.Ansatz(),
            ("tmera.cone", None),
            {"shots": 20, "average": "enumerate"},
            "at least 512 shots",
        ),
        (
            tm.Ansatz(),
            ("tmera.cone", None),
            {"average": "sample", "max_paths": 1},
            "max_paths of at least 2",
        ),
        (tm.Ansatz(), ("tmera.cone", None), {"average": "all"}, "average must be one of"),
        (tm.Ansatz(), ("tmera.cone", None), {"reset": "yes"}, "reset must be"),
    ],
)
def test_what_does_not_fit_is_refused(ansatz, device, options, message):
    with pytest.raises(ValueError, match=message):
        tm.measure(ISING, ansatz, ansatz.init(), qml.device(device[0], wires=device[1]), **options)


def test_a_gradient_of_too_many_circuits_is_refused():
    ansatz = tm.Ansatz()
    with pytest.raises(ValueError, match=r"This gradient takes \d+ circuits"):
        gradient_by("autograd", tm.cone_qnode(ISING, ansatz, "tmera.cone"), ansatz.init())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("network", "register", "auxiliary", "per_layer"),
    [
        ("binary", 4, 1, 3),
        ("modified-binary", 3, 2, 2),
        ("ternary", 4, 2, 4),
        ("square-2x2", 14, 2, 27),
        ("square-3x3", 15, 4, 32),
    ],
)
@pytest.mark.parametrize("q", [1, 2])
def test_resources_are_within_the_papers_table(network, register, auxiliary, per_layer, q):
    ansatz = tm.Ansatz(network, 4, q, 2)
    cost = tm.resources(tm.models.heisenberg(dimension=ansatz.dimension), ansatz)
    assert (register - 2) * q < cost.register_qubits <= register * q
    assert cost.auxiliary_qubits == auxiliary
    # (b − 1)·A·q·T, the top sites and the auxiliary qubits
    top = per_layer // (stack_of(ansatz).network.branching - 1) * q
    assert cost.auxiliary_width_without_resets <= (per_layer * q + auxiliary) * 4 + top


@pytest.mark.slow
def test_resources_count_the_real_circuits():
    ansatz, device = tm.Ansatz("modified-binary", 3, 2, 1), qml.device("tmera.cone", seed=0)
    cost, weights = tm.resources(ISING, ansatz), ansatz.init()
    for reset, qubits in ((True, cost.register_qubits), (False, cost.qubits_without_resets)):
        cones = tapes(
            tm.cone_qnode(ISING, ansatz, device, average="enumerate", reset=reset), weights
        )
        assert (len(cones), max(len(tape.wires) for tape in cones)) == (cost.paths, qubits)
        assert (
            max(sum(len(op.wires) == 2 for op in tape.operations) for tape in cones)
            == cost.two_qubit_gates
        )
    ansatz = tm.Ansatz("modified-binary", 1, 1, 1, "cnot")
    with device.tracker as tracker:
        gradient_by(
            "autograd",
            tm.cone_qnode(ISING, ansatz, device, 100, average="auxiliary", reset=True),
            ansatz.init(),
        )
    assert tracker.totals["simulations"] == 2 + tm.resources(ISING, ansatz).circuits_per_gradient


@pytest.mark.slow
def test_the_auxiliary_circuit_grows_linearly():
    cost = [tm.resources(ISING, tm.Ansatz(layers=layers)) for layers in (8, 16, 24)]
    for attribute in ("circuits_per_gradient", "auxiliary_depth", "auxiliary_width_without_resets"):
        first, second, third = (getattr(r, attribute) for r in cost)
        assert third - second == second - first > 0
    assert len({r.auxiliary_width for r in cost}) == 1


def test_autograd_differentiates_a_list_of_full_tensors():
    model, ansatz, weights = problem("binary", 2, 2, gates="full")
    actual = qml.grad(tm.cone_qnode(model, ansatz, "default.qubit"), argnums=0)(weights)
    assert distance(map(np.conj, actual), tm.energy_and_gradient(model, ansatz, weights)[1]) < 1e-9
