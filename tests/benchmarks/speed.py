"""The engine and the default solve, beside their peers in the same run."""

import statistics
import time
import tracemalloc

import evenbly_vidal
import jax
import jax_baseline
import numpy as np
from harness import main, seconds, table

import pennylane_tmera as tm
from pennylane_tmera.optimize.lbfgs import LBFGS
from pennylane_tmera.optimize.manifold import Manifold, Sample

ISING = tm.models.ising()


def engine_seconds(model, ansatz):
    weights = ansatz.init(scale=1.0)
    return seconds(lambda: tm.energy_and_gradient(model, ansatz, weights))


def peak_bytes(model, ansatz):
    """Return the peak of a first call, which allocates the engine."""
    weights = ansatz.init()
    tracemalloc.start()
    tm.energy_and_gradient(model, ansatz, weights)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def solve_seconds(ansatz, error, seed):
    start = time.perf_counter()
    result = tm.solve(ISING, ansatz, seed=seed, callback=lambda r: r.error <= error, progress=False)
    assert result.error <= error
    return time.perf_counter() - start, len(result.history)


def evaluation():
    def row(network, layers, qubits):
        ansatz = tm.Ansatz(network, layers, qubits)
        model, weights = (
            tm.models.ising(1, ansatz.dimension),
            jax.numpy.array(ansatz.init(scale=1.0)),
        )
        ours, function = engine_seconds(model, ansatz), jax_baseline.compiled(model, ansatz)
        start = time.perf_counter()
        assert abs(function(weights)[0] - tm.energy_density(model, ansatz, weights)) < 1e-10
        compiling = time.perf_counter() - start
        theirs = seconds(lambda: jax.block_until_ready(function(weights)))
        return (
            network,
            layers,
            qubits,
            f"{ours * 1e3:.3g}",
            f"{theirs * 1e3:.3g}",
            f"{compiling:.0f}",
            f"{theirs / ours:.2f}×",
        )

    cases = [("modified-binary", 6, q) for q in (3, 2, 1)]
    cases += [(network, 6, q) for network in ("binary", "ternary") for q in (2, 1)]
    cases += [("square-3x3", 3, 1), ("square-2x2", 3, 1)]
    table(
        ["Network", "T", "q", "Ours, ms", "JAX, ms", "JAX compiling, s", "Speed-up"],
        (row(*c) for c in cases),
    )


def large():
    ansatz, matrix = tm.Ansatz(bond_qubits=4), np.ones((2048, 2048), complex)
    memory, rate = peak_bytes(ISING, ansatz), 8 * 2048**3 / seconds(lambda: matrix @ matrix)
    ours = tm.resources(ISING, ansatz).flops / (elapsed := engine_seconds(ISING, ansatz))
    row = (
        f"{elapsed:.2f}",
        f"{ours / 1e9:.0f}",
        f"{rate / 1e9:.0f}",
        f"{ours / rate:.0%}",
        f"{memory / 1e6:.0f}",
    )
    table(["q = 4, s", "GFLOP/s", "zgemm, GFLOP/s", "Share", "MB"], [row])


def scaling():
    def row(name, options):
        ansatz = tm.Ansatz(**options)
        return (
            name,
            f"{peak_bytes(ISING, ansatz) / 1e6:.0f}",
            f"{engine_seconds(ISING, ansatz) * 1e3:.1f}",
        )

    cases = {
        "T = 12": {"layers": 12},
        "T = 60": {"layers": 60},
        "t = 2": {},
        "t = 20": {"steps": 20},
        "real gates": {"real": True},
    }
    table(["Ansatz", "MB", "ms"], (row(*case) for case in cases.items()))


def trotterized():
    ansatz = tm.Ansatz()
    function = jax_baseline.compiled(ISING, ansatz)
    manifold = Manifold([ansatz.init()])

    def objective(point):
        value, derivative = function(point[0])
        return Sample(point, float(value), manifold.gradient(point, [np.conj(derivative)]))

    def plain(seed):
        method, here, iterations = LBFGS(), objective([ansatz.init(seed)]), 0
        start = time.perf_counter()
        while here.value - ISING.exact_energy_density > 3e-5:
            here, iterations = method.step(manifold, objective, here), iterations + 1
        return time.perf_counter() - start, iterations

    ours = [solve_seconds(ansatz, 3e-5, seed) for seed in range(5)]
    compare(
        "Time to 3e-5, median of 5",
        {"Plain L-BFGS on JAX": list(map(plain, range(5))), "Default solve": ours},
    )


def full():
    start, term = time.perf_counter(), ISING.terms[(0,), (1,)].real
    sweeps = evenbly_vidal.energies(term, [2, 4, 8, 8, 8, 8, 8, 1], seed=0)
    count = next(
        k for k, energy in enumerate(sweeps) if energy - ISING.exact_energy_density <= 2e-5
    )
    runs = {"Evenbly–Vidal, real": [(time.perf_counter() - start, count)]}
    for name, real in (("Default solve", False), ("Default solve, real", True)):
        runs[name] = [
            solve_seconds(tm.Ansatz(layers=7, gates="full", real=real), 2e-5, seed)
            for seed in range(3)
        ]
    compare("Time to 2e-5, full tensors", runs)


def compare(title, runs):
    medians = {name: [statistics.median(x) for x in zip(*found)] for name, found in runs.items()}
    baseline = next(iter(medians.values()))[0]
    table(
        [title, "s", "Iterations", "Speed-up"],
        ((n, f"{s:.1f}", k, f"{baseline / s:.1f}×") for n, (s, k) in medians.items()),
    )


def anytime():
    result = tm.solve(
        ISING, tm.Ansatz(), callback=lambda r: bool(r.history.seconds[-1] > 60), progress=False
    )
    errors, times = (
        result.history.energy_density - ISING.exact_energy_density,
        result.history.seconds,
    )
    rows = [(limit, f"{errors[times <= limit][-1]:.2e}") for limit in (1, 10, 60)]
    table(
        ["Seconds", "Error"],
        [*rows, (f"{result.status} after {times[-1]:.0f}", f"{result.error:.2e}")],
    )


if __name__ == "__main__":
    main(evaluation, large, scaling, trotterized, full, anytime)
