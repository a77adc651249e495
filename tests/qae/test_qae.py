import numpy as np
import pennylane as qml
import pytest
from reference import hermitian, problem
from scipy.linalg import expm
from scipy.stats import binom

import pennylane_tmera as tm
from pennylane_tmera.qae import encoding
from pennylane_tmera.qae.methods import METHODS

ISING = tm.models.ising()
_, ANSATZ, WEIGHTS = problem("modified-binary", 1)


def preparation(amplitude):
    def prepare():
        qml.GlobalPhase(0.4)
        qml.RY(2 * np.arcsin(np.sqrt(amplitude)), "a")
        qml.CNOT(["a", "flag"])
        qml.Rot(0.3, 0.9, -1.2, "a")

    return prepare


def covers(estimate, exact, precision):
    low, high = estimate.interval
    assert max(high - estimate.value, estimate.value - low) <= precision * (1 + 1e-9)
    return low - 1e-12 <= exact <= high + 1e-12


@pytest.mark.slow
@pytest.mark.parametrize("device", ["default.qubit", "lightning.qubit"])
@pytest.mark.parametrize("amplitude", [0, 0.137, 0.5, 1])
@pytest.mark.parametrize("method", METHODS)
def test_known_amplitudes(method, amplitude, device):
    estimate = tm.qae.estimate_amplitude(
        preparation(amplitude), "flag", device, 0.015, 0.999, method
    )
    assert covers(estimate, amplitude, 0.015)


def test_the_grover_operator_keeps_its_phase():
    grover = tm.qae.Grover(preparation(0.3), "flag")
    qml.ops.functions.assert_valid(grover, skip_capture=True)
    state = qml.matrix(preparation(0.3), wire_order=["a", "flag"])()[:, 0]
    expected = (2 * np.outer(state, state.conj()) - np.eye(4)) @ np.diag([1, -1, 1, -1])
    assert np.allclose(qml.matrix(grover, ["a", "flag"]), expected)
    controlled = qml.matrix(tm.qae.Grover(preparation(0.3), "flag", control=0), [0, "a", "flag"])
    assert np.allclose(
        controlled, np.block([[np.eye(4), np.zeros((4, 4))], [np.zeros((4, 4)), expected]])
    )


@pytest.mark.parametrize("encode", [encoding._eigenbasis, encoding._linear_combination])
@pytest.mark.parametrize(
    "sentence", [{"XY": -0.7}, {"XY": 0.7, "ZI": -1.1, "YY": -0.2}, {"IXZ": 1.0, "YYI": -0.5}]
)
def test_both_encodings_hold_the_term(encode, sentence):
    count, actual = len(next(iter(sentence))), encode(sentence)
    prepare = qml.QubitUnitary(expm(1j * hermitian(2**count)), range(count))
    term = qml.dot(sentence.values(), [qml.pauli.string_to_pauli_word(word) for word in sentence])
    tapes = [
        qml.tape.QuantumScript([prepare], [qml.expval(term)]),
        qml.tape.QuantumScript([prepare, *actual.ops], [qml.probs(count)]),
    ]
    exact, probabilities = qml.execute(tapes, qml.device("default.qubit"))
    assert actual.offset + actual.span * probabilities[1] == pytest.approx(exact, abs=1e-12)


def test_the_cheaper_encoding_is_chosen():
    assert encoding.cheapest({"XX": -1.0, "ZI": 1.0}, 30).span == pytest.approx(2 * np.sqrt(2))
    assert abs(encoding.cheapest({"XXXXXX": -1.0, "ZIIIII": 1.0}, 30).span) == 4


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_the_energy_with_its_costs_as_predicted_and_as_the_device_counts_them(method):
    device, precision = (
        qml.device("lightning.qubit", seed=0),
        0.15 if method == "canonical" else 0.01,
    )
    with device.tracker as tracker:
        estimate = tm.qae.estimate_energy(ISING, ANSATZ, WEIGHTS, device, precision, 0.99, method)
    assert covers(estimate, tm.energy_density(ISING, ANSATZ, WEIGHTS), precision)
    predicted = tm.resources(ISING, ANSATZ, precision, 0.99, method)
    assert (
        estimate.qubits
        == predicted.qae_qubits
        == max(r.num_allocs for r in tracker.history["resources"])
    )
    assert estimate.depth <= predicted.qae_depth
    assert 0.4 < estimate.queries / predicted.qae_queries < 2.5
    if method != "canonical":  # Each use of the preparation holds its matrix gates once.
        uses = np.array([r.gate_types["QubitUnitary"] for r in tracker.history["resources"]])
        assert estimate.queries == uses // uses.min() @ tracker.history["shots"]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["iterative", "maximum-likelihood"])
def test_intervals_cover_as_often_as_they_claim(method):
    exact = tm.energy_density(ISING, ANSATZ, WEIGHTS)
    estimates = [
        tm.qae.estimate_energy(ISING, ANSATZ, WEIGHTS, "lightning.qubit", 0.05, 0.9, method, seed)
        for seed in range(30)
    ]
    assert sum(covers(estimate, exact, 0.05) for estimate in estimates) >= binom.ppf(1e-3, 30, 0.9)
    assert len({estimate.value for estimate in estimates}) > 5


@pytest.mark.slow
@pytest.mark.parametrize("average", [False, True])
def test_any_local_observable(average):
    observable = qml.X(2) @ qml.Y(1) - 0.5 * qml.Z(1) + 3 * qml.I(1)
    estimate = tm.qae.estimate_expval(
        observable, ANSATZ, WEIGHTS, "lightning.qubit", 0.01, 0.999, average=average
    )
    assert covers(estimate, tm.expval(observable, ANSATZ, WEIGHTS, average), 0.01)


@pytest.mark.slow
def test_two_dimensions_and_a_lattice_with_open_ends():
    square, ring = problem("square-2x2", 1, size=(2, 2)), problem("binary", 1, size=4)
    for model, ansatz, weights in (square, (qml.spin.heisenberg("chain", [4]), *ring[1:])):
        estimate = tm.qae.estimate_energy(model, ansatz, weights, "lightning.qubit", 0.05, 0.999)
        assert covers(estimate, tm.energy_density(model, ansatz, weights), 0.05)


@pytest.mark.slow
@pytest.mark.parametrize("gates", ["unitary", "can"])
def test_gradient_components(gates):
    _, ansatz, weights = problem("binary", 1, gates=gates)
    gradient = tm.energy_and_gradient(ISING, ansatz, weights)[1]
    if gates == "can":
        exact = {index: gradient[index] for index in np.ndindex(gradient.shape)}
    else:
        words = {
            word: qml.matrix(qml.pauli.string_to_pauli_word(word), [0, 1])
            for word in ("XY", "IY", "XI", "ZX")
        }
        exact = {
            (k, w): np.vdot(gradient[k], -0.5j * weights[k] @ p).real
            for k in (0, 1)
            for w, p in words.items()
        }
    chosen = sorted(exact, key=lambda component: -abs(exact[component]))[:2]
    estimates = tm.qae.estimate_gradient(
        ISING, ansatz, weights, chosen, "lightning.qubit", 0.03, 0.999
    )
    assert all(
        covers(e, exact[c], 0.03) and abs(exact[c]) > 0.06 for e, c in zip(estimates, chosen)
    )


@pytest.mark.parametrize(
    ("ansatz", "options", "message"),
    [
        (
            tm.Ansatz(),
            {},
            r"takes 45 qubits, circuits of up to [\d,]+ operations and about [\d,]+ queries",
        ),
        (ANSATZ, {"precision": 1e-9}, "deeper than max_depth"),
        (ANSATZ, {"precision": 0}, "precision must be"),
        (ANSATZ, {"confidence": 95}, "between 0 and 1"),
        (ANSATZ, {"method": "bayes"}, "method must be one of"),
    ],
)
def test_runs_that_do_not_fit_are_refused(ansatz, options, message):
    with pytest.raises(ValueError, match=message):
        tm.qae.estimate_energy(ISING, ansatz, ansatz.init(), "lightning.qubit", **options)


def test_too_few_wires_and_resets_are_refused():
    with pytest.raises(ValueError, match="the device has 3"):
        tm.qae.estimate_energy(ISING, ANSATZ, WEIGHTS, qml.device("lightning.qubit", wires=3))
    with pytest.raises(ValueError, match="reset=False"):
        tm.qae.estimate_amplitude(
            tm.CausalCone(WEIGHTS, ANSATZ, [1, 2], range(3)), 0, "lightning.qubit"
        )
