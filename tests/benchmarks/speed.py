"""The engine and the default solve, beside their peers in the same run."""

import os
import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from functools import partial

import evenbly_vidal
import jax
import jax_baseline
import numpy as np
from harness import afresh, main, peak_bytes, side_by_side, table

import pennylane_tmera as tm
from pennylane_tmera.optimize.lbfgs import LBFGS
from pennylane_tmera.optimize.manifold import Manifold, Sample

ISING = tm.models.ising()
SEEDS, MOST_SWEEPS = 3, 3000


def evaluator(model, ansatz):
    weights = ansatz.init(scale=1.0)
    return lambda: tm.energy_and_gradient(model, ansatz, weights)


def once(function):
    start = time.perf_counter()
    return function(), time.perf_counter() - start


def solve_seconds(ansatz, error, seed, options=None):
    solve, start = tm.solve, time.perf_counter()
    result = solve(
        ISING,
        ansatz,
        seed=seed,
        callback=lambda r: r.error <= error,
        progress=False,
        **options or {},
    )
    assert result.error <= error
    return time.perf_counter() - start, len(result.history)


def evaluation():
    def row(network, layers, qubits):
        ansatz = tm.Ansatz(network, layers, qubits)
        model = tm.models.ising(1, ansatz.dimension)
        weights = jax.numpy.array(ansatz.init(scale=1.0))
        function = jax_baseline.compiled(model, ansatz)
        calls = evaluator(model, ansatz), lambda: jax.block_until_ready(function(weights))
        ((energy, _), planning), ((expected, _), compiling) = map(once, calls)
        assert abs(energy - expected) < 1e-10
        ours, theirs = side_by_side(*calls)
        times = (f"{x:.3g}" for x in (ours * 1e3, theirs * 1e3))
        return (
            network,
            layers,
            qubits,
            *times,
            f"{theirs / ours:.2f}×",
            f"{planning:.1f} / {compiling:.0f}",
        )

    cases = [("modified-binary", 6, q) for q in (3, 2, 1)]
    cases += [(network, 6, q) for network in ("binary", "ternary") for q in (2, 1)]
    cases += [("square-3x3", 3, 1), ("square-2x2", 3, 1)]
    table(
        ["Network", "T", "q", "Ours, ms", "JAX, ms", "Speed-up", "First call, ours / JAX, s"],
        (row(*c) for c in cases),
    )


def large():
    matrix = np.ones((2048, 2048), complex)

    def row(steps):
        ansatz = tm.Ansatz(bond_qubits=4, steps=steps)
        evaluate = evaluator(ISING, ansatz)
        memory, flops = peak_bytes(evaluate), tm.resources(ISING, ansatz).flops
        ours, product = side_by_side(evaluate, lambda: matrix @ matrix, turns=3)
        rate = 8 * len(matrix) ** 3 / product
        return (
            steps,
            f"{ours:.2f}",
            f"{flops / 1e9:.1f}",
            f"{rate / 1e9:.0f}",
            f"{flops / ours / rate:.0%}",
            f"{memory / 1e6:.0f}",
        )

    table(["t", "s", "GFLOP", "zgemm, GFLOP/s", "Share of that rate", "MB"], map(row, (2, 4)))


def scaling():
    cases = {
        "T = 12": {"layers": 12},
        "T = 60": {"layers": 60},
        "t = 2": {},
        "t = 20": {"steps": 20},
        "t = 20, real gates": {"steps": 20, "real": True},
    }
    calls = [evaluator(ISING, tm.Ansatz(**options)) for options in cases.values()]
    memory = [f"{peak_bytes(call) / 1e6:.0f}" for call in calls]
    times = side_by_side(*calls)
    table(["Ansatz", "MB", "ms"], zip(cases, memory, (f"{x * 1e3:.1f}" for x in times)))


def trotterized():
    ansatz = tm.Ansatz()
    function = jax_baseline.compiled(ISING, ansatz)
    manifold = Manifold([ansatz.init()])

    def objective(point):
        value, derivative = function(point[0])
        return Sample(point, float(value), manifold.gradient(point, [np.conj(derivative)]))

    def plain(seed):
        weights = tm.solve(ISING, ansatz, seed=seed, max_iterations=0).weights
        method, here, iterations = LBFGS(), objective([weights]), 0
        start = time.perf_counter()
        while here.value - ISING.exact_energy_density > 3e-5:
            here, iterations = method.step(manifold, objective, here), iterations + 1
        return time.perf_counter() - start, iterations

    runs = {
        "Plain L-BFGS on JAX": plain,
        "Default ansatz": partial(afresh, solve_seconds, ansatz, 3e-5),
        "Search, `qubits=9`": lambda seed: afresh(solve_seconds, None, 3e-5, seed, {"qubits": 9}),
    }
    compare("Time to 3e-5", runs)


def full():
    def sweeps(seed):
        start, term = time.perf_counter(), ISING.terms[(0,), (1,)].real
        energies = evenbly_vidal.energies(term, [2, 4, 8, 8, 8, 8, 8, 1], seed)
        for count, energy in enumerate(energies):
            # A start that is stuck counts with the time so far, which favours the baseline.
            if energy - ISING.exact_energy_density <= 2e-5 or count == MOST_SWEEPS:
                return time.perf_counter() - start, count

    runs = {"Evenbly–Vidal, real": sweeps}
    for name, real in (("Default solve", False), ("Default solve, real", True)):
        ansatz = tm.Ansatz(layers=7, gates="full", real=real)
        runs[name] = partial(afresh, solve_seconds, ansatz, 2e-5)
    compare("Time to 2e-5, full tensors", runs)


def compare(title, runs):
    """Let the runs of each seed take turns, and print their medians beside that of the first."""
    found = zip(*([run(seed) for run in runs.values()] for seed in range(SEEDS)))
    medians = {name: list(map(statistics.median, zip(*own))) for name, own in zip(runs, found)}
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


def whole_solve(ansatz, iterations, switch):
    os.environ["TMERA_DISABLE_JIT"] = str(int(switch == "without compiled loops"))
    solve, start = tm.solve, time.perf_counter()
    with ThreadPoolExecutor(2) if switch == "two threads" else nullcontext() as executor:
        solve(ISING, ansatz, max_iterations=iterations, executor=executor, progress=False)
    return time.perf_counter() - start


def switches():
    """Time whole solves as they are, with NumPy for the compiled loops, and with an executor."""
    names = "as it is", "without compiled loops", "two threads"

    def row(name, *solve):
        times = zip(*([afresh(whole_solve, *solve, switch) for switch in names] for _ in range(3)))
        usual, *others = map(statistics.median, times)
        return name, f"{usual:.1f}", *(f"{other / usual:.2f}" for other in others)

    cases = [("Default ansatz", tm.Ansatz(), 300), ("Search", None, 1500)]
    table(
        ["Solve", "s", *(f"Relative time, {name}" for name in names[1:])], (row(*c) for c in cases)
    )


if __name__ == "__main__":
    main(evaluation, large, scaling, trotterized, full, anytime, switches)
