"""The entropy of a half Ising chain by tomography, on simulators."""

from functools import cache

import numpy as np
import pennylane as qml
from harness import main, table
from scipy.special import ellipk, entr, expit

import pennylane_tmera as tm

HALF, SHOTS = slice(0, None), 200_000
FIELDS = (0.6, 0.9, 1.0, 1.1, 1.2, 1.5, 2.0)
NOISE = tm.Noise(two_qubit=2e-3, readout=5e-3)


@cache
def state(g):
    ansatz = tm.Ansatz("binary", layers=3, bond_qubits=1)
    result = tm.solve(tm.models.ising(g), ansatz, max_iterations=300, progress=False)
    return result.ansatz, result.weights


def ground_state_entropy(g):
    """Sum over the free fermions of the half chain. Below g = 1, for one of the ordered states."""
    if g == 1:
        return np.inf
    k = min(g, 1 / g)
    levels = np.pi * ellipk(1 - k**2) / ellipk(k**2) * np.arange(1 if g > 1 else 2, 200, 2)
    return np.sum(entr(expit(levels)) + entr(expit(-levels)))


def measured(g, noise=None, mitigation=None, seed=0, shots=SHOTS):
    device = qml.device("tmera.cone", noise=noise, seed=seed)
    return tm.tomography(HALF, *state(g), device, shots, mitigation, seed)


def curve():
    def row(seed, g):
        ways = (None, None), (NOISE, None), (NOISE, "readout,zne")
        runs = [measured(g, noise, mitigation, seed) for noise, mitigation in ways]
        exact = ground_state_entropy(g), tm.entropy(HALF, *state(g))
        return g, *(f"{s:.3f}" for s in exact), *(f"{r.entropy:.3f} ± {r.stderr:.3f}" for r in runs)

    header = ["g", "Ground state", "MERA", "No noise", "Noise", "Noise, mitigated"]
    table(header, (row(*case) for case in enumerate(FIELDS)))


def scatter(g=1.1):
    def row(name, noise, seeds):
        exact = measured(g, noise, shots=None).entropy
        runs = [measured(g, noise, seed=seed) for seed in range(seeds)]
        errors, bars = np.transpose([(run.entropy - exact, run.stderr) for run in runs])
        figures = exact, errors.mean(), errors.std(ddof=1), bars.mean()
        within = f"{np.sum(abs(errors) < 2 * bars)} of {seeds}"
        return name, runs[0].qubits, *(f"{x:.4f}" for x in figures), within

    header = ["", "Qubits", "Unlimited shots", "Bias", "Scatter", "Mean stderr", "Within 2 stderr"]
    table(header, (row(*case) for case in (("No noise", None, 30), ("Noise", NOISE, 15))))
    gates_alone = measured(g, tm.Noise(two_qubit=NOISE.two_qubit), shots=None)
    print(f"\nWith the gates' errors alone, and unlimited shots: {gates_alone.entropy:.4f}")


if __name__ == "__main__":
    main(curve, scatter)
