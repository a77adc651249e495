"""Mitigation and jobs, on simulated chips."""

import time
from functools import cache

import numpy as np
import pennylane as qml
from aer import Machine
from harness import figure, main, table
from qiskit import QuantumCircuit, transpile
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer.noise import depolarizing_error
from qiskit_ibm_runtime.fake_provider import FakeTorino

import pennylane_tmera as tm
from pennylane_tmera.devices.qiskit import QiskitDevice

ISING, MILLION = tm.models.ising(), 10**6
BOTH, ALL = ("readout", "zne"), ("readout", "symmetry", "zne")


@cache
def state(layers=2, symmetry=None):
    ansatz = tm.Ansatz("binary", layers=layers, bond_qubits=1, gates="xx", symmetry=symmetry)
    return tm.solve(ISING, ansatz, max_iterations=300, progress=False)


@cache
def torino():
    return Machine.like(FakeTorino())


def depolarising():
    backend = GenericBackendV2(12, ["cz", "rz", "sx", "x"], seed=0)
    errors, confusion = {"cz": depolarizing_error(4e-3, 2)}, [[0.98, 0.02], [0.04, 0.96]]
    return Machine(backend, lambda name, _: errors.get(name), lambda _: confusion)


@cache
def device(machine):
    return qml.device("tmera.qiskit", backend=machine.backend, sampler=machine, seed=0)


def measure(result, machine, mitigation=None, shots=MILLION, seed=None, **options):
    """Without a seed there is no shot noise, so the value shows the bias."""
    on = device(machine.drawing(seed))
    return tm.measure(
        ISING, result.ansatz, result.weights, on, shots, mitigation=mitigation, **options
    )


def noiseless(result):
    return tm.energy_density(ISING, result.ansatz, result.weights)


def named(mitigation):
    return ", ".join(mitigation) or "none"


def bias():
    machines = depolarising(), torino()

    def row(symmetry, mitigation):
        result, cells = state(symmetry=symmetry), []
        for machine in machines:
            found = measure(result, machine, mitigation)
            cells += [f"{found.value - noiseless(result):.1e}", f"{found.stderr * 10**0.5:.4f}"]
            cells += [f"{found.kept:.0%}" if found.kept else ""]
        return symmetry or "none", named(mitigation), *cells

    cases = [(None, methods) for methods in ((), ("readout",), ("zne",), BOTH)]
    cases += [("z2", m) for m in ((), ("symmetry",), ("readout",), ALL[:2], BOTH, ALL)]
    print(f"\nNoiseless: {noiseless(state()):.5f}; with z2: {noiseless(state(2, 'z2')):.5f}")
    columns = [f"{name} {c}" for name in ("Aer", "Torino") for c in ("bias", "stderr", "kept")]
    table(["Symmetry", "Mitigation", *columns], (row(*case) for case in cases))
    with figure("extrapolation") as ax:
        ax.axhline(noiseless(state()), color="grey", linestyle=":", label="noiseless")
        tm.plot.extrapolation(measure(state(), torino(), BOTH, seed=0), ax)


def scatter(seeds=100):
    machine = depolarising()

    def row(symmetry, mitigation):
        result = state(symmetry=symmetry)
        found = [measure(result, machine, mitigation, 100_000, seed) for seed in range(seeds)]
        values, errors = np.transpose([(each.value, each.stderr) for each in found])
        inside = np.mean(abs(values - measure(result, machine, mitigation).value) < 2 * errors)
        spreads = f"{errors.mean():.4f}", f"{values.std(ddof=1):.4f}"
        return named(mitigation), *spreads, f"{inside:.0%}"

    header = ["Mitigation", "Mean stderr", "Scatter", "Within 2 stderr of the mean value"]
    table(header, (row(*case) for case in ((None, BOTH), ("z2", ALL[:2]))))


def whole_chip():
    """The same state on the fake backend itself, shot by shot."""
    result, on = state(), qml.device("tmera.qiskit", backend=FakeTorino(), seed=0)
    found = tm.measure(ISING, result.ansatz, result.weights, on, MILLION, mitigation=BOTH)
    cells = [f"{each.value:.4f} ± {each.stderr:.4f}" for each in (found.raw, found)]
    table(["Noiseless", "Raw", "Mitigated"], [(f"{noiseless(result):.4f}", *cells)])


def best():
    def row(layers, symmetry, mitigation):
        result, exact = state(layers, symmetry), ISING.exact_energy_density
        mean, drawn = (
            measure(result, torino(), mitigation, seed=seed, reset=layers > 2) for seed in (None, 0)
        )
        errors = noiseless(result) - exact, mean.value - exact
        run = f"{drawn.value:.4f} ± {drawn.stderr:.4f}"
        return layers, symmetry or "none", named(mitigation), *(f"{e:.1e}" for e in errors), run

    cases = (1, None, BOTH), (2, None, BOTH), (3, None, BOTH), (2, "z2", ALL)
    header = ["T", "Symmetry", "Mitigation", "Noiseless error", "Mean error", "One run"]
    table(header, (row(*case) for case in cases))


def predicted(result, shots, paths):
    """Print what the noise model expects of a state on the chip, and what the chip measures."""
    found = measure(result, torino(), shots=shots, reset=True, max_paths=paths)
    expected = tm.energy_density(ISING, result.ansatz, result.weights, noise=chip_noise())
    cells = f"{noiseless(result):.4f}", f"{expected:.4f}", f"{found.value:.4f} ± {found.stderr:.4f}"
    table(["Noiseless", "Predicted", "Measured", "Circuits"], [(*cells, found.circuits)])


def chip_noise():
    return tm.Noise.from_backend(torino().backend)


def default_state():
    predicted(tm.solve(ISING, tm.Ansatz(), max_iterations=300, progress=False), 600, paths=6)


def robust_state():
    ansatz = tm.Ansatz("binary", layers=6, bond_qubits=1, steps=1)
    result = tm.solve(ISING, ansatz, noise=chip_noise(), progress=False)
    print(f"\n{chip_noise()}\n{result}")
    predicted(result, MILLION, paths=256)


def best_qubits():
    """Compare the rates of the whole chip with those of the qubits that a small state gets."""

    def row(g, gates):
        model, ansatz = tm.models.ising(g), tm.Ansatz("binary", 1, bond_qubits=1, gates=gates)
        weights = tm.solve(model, ansatz, max_iterations=300, progress=False).weights
        estimate = tm.measure(model, ansatz, weights, device(torino().drawing(None)), MILLION)
        noises = [tm.Noise.from_backend(torino().backend, n) for n in (None, 4, estimate.qubits)]
        energies = [tm.energy_density(model, ansatz, weights, noise=n) for n in (None, *noises)]
        return g, gates, estimate.qubits, *(f"{e:.4f}" for e in (*energies, estimate.value))

    header = ["g", "Gates", "Width", "Noiseless", "Medians", "qubits=4", "qubits=width", "Measured"]
    table(header, (row(*case) for case in ((1.0, "unitary"), (1.0, "xx"), (1.1, "unitary"))))


class Sent(BaseException):
    """Stops a device once its circuits are ready, and holds them."""


class Binder:
    """A sampler that binds the values, as a provider would, and runs nothing."""

    def run(self, pubs, *, shots):
        raise Sent([circuit.assign_parameters(row) for circuit, rows in pubs for row in rows])


class OneByOne(QiskitDevice):
    """Transpiles each circuit on its own, at Qiskit's optimisation level 1."""

    def execute(self, circuits, execution_config=None):
        built = []
        for tape in circuits:
            built.append(circuit := QuantumCircuit(len(tape.wires), 2))
            for op in tape.operations:
                name = op.name.replace("Ising", "R").lower()
                if name == "rot":
                    circuit.u(*(op.data[k] for k in (1, 2, 0)), *op.wires)
                else:
                    getattr(circuit, name)(*op.data, *op.wires)
            circuit.measure([0, 1], [0, 1])
        options = {"optimization_level": 1, "seed_transpiler": 0, "num_processes": 1}
        raise Sent(transpile(built, self.backend, **options))


def preparation(layers=6):
    ansatz, backend = tm.Ansatz("binary", layers, bond_qubits=1, gates="can"), FakeTorino()
    wires = range(tm.CausalCone.num_wires_needed(ansatz, [21, 22], False))
    cone = tm.CausalCone(qml.numpy.array(ansatz.init(scale=1.0)), ansatz, [21, 22], wires, False)
    tape = qml.tape.QuantumScript(cone.decomposition(), [qml.probs(wires=[0, 1])], shots=100)
    shifted, _ = qml.gradients.param_shift(tape)

    def prepared(kind, tapes):
        # PennyLane keeps what it learns about a gate, so each run gets gates of its own.
        tapes, _ = qml.transforms.convert_to_numpy_parameters(tapes)
        start = time.process_time()
        try:
            qml.execute(tapes, kind(backend=backend, sampler=Binder(), seed=0))
        except Sent as sent:
            return sent.args[0], time.process_time() - start

    def row(name, kind):
        prepared(kind, shifted[:1])  # Qiskit loads its passes. The device that is timed is new.
        circuits, seconds = prepared(kind, shifted)
        times.append(seconds)
        gates = max(circuit.count_ops()["cz"] for circuit in circuits)
        return name, len(circuits), gates, f"{seconds:.2f}", f"{times[0] / seconds:.1f}×"

    times, ways = [], {"Each transpiled": OneByOne, "tmera.qiskit": QiskitDevice}
    table(["", "Circuits", "CZs", "CPU s", "Speed-up"], (row(*way) for way in ways.items()))


if __name__ == "__main__":
    main(bias, scatter, whole_chip, best, default_state, robust_state, best_qubits, preparation)
