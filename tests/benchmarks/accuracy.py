"""What the default solve reaches, on five seeds each."""

from harness import main, parallel, table

import pennylane_tmera as tm

SEEDS = range(5)


def solved(model, ansatz, seed):
    result = tm.solve(model, ansatz, seed=seed, progress=False)
    return result.energy_density, len(result.history), str(result.status)


def rows(cases):
    results = parallel(solved, [(*case, seed) for case in cases for seed in SEEDS])
    for model, _ in cases:
        energies, iterations, statuses = zip(*(next(results) for _ in SEEDS))
        exact = model.exact_energy_density if model.dimension == 1 else None
        shown = [f"{e:.5f}" if exact is None else f"{e - exact:.1e}" for e in sorted(energies)]
        yield (
            model.name,
            ", ".join(shown),
            f"{min(iterations)} to {max(iterations)}",
            "/".join(sorted(set(statuses))),
        )


def chain():
    cases = [(tm.models.ising(g), tm.Ansatz()) for g in (1, 1.25, 0.75)]
    table(["Model", "Errors", "Iterations", "Status"], rows(cases))


def square():
    ansatz = tm.Ansatz("square-2x2", 2, 1, 2)
    cases = [(tm.models.heisenberg(dimension=2), ansatz), (tm.models.ising(3, 2), ansatz)]
    table(["Model", "Energy densities", "Iterations", "Status"], rows(cases))


if __name__ == "__main__":
    main(chain, square)
