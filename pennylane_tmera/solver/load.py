"""Read saved results, and the results so far of any checkpoint."""

from dataclasses import replace
from typing import Any

from .preparation.result import unpack_preparation
from .result import Result, unpack
from .saving.files import PathLike, damaged, read_archive
from .saving.identity import digest
from .saving.migration import remeasurements_of, solves_of


def load(path: PathLike) -> Any:
    """Read a result that :meth:`Result.save` wrote, or what a checkpoint holds so far.

    Returns:
        A :class:`Result` or a :class:`Preparation`. For the checkpoint of a scan, a list with a
        result for each value that the scan has reached.

    Example:
        >>> import tempfile
        >>> result = tm.solve(tm.models.ising(), tm.Ansatz("binary", 1, 1), max_iterations=2)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     result.save(f"{folder}/state.npz")
        ...     tm.load(f"{folder}/state.npz").energy_density == result.energy_density
        True
    """
    saved = read_archive(path)
    try:
        if "results" in saved:
            return [unpack(entry) for entry in saved["results"]]
        if "solves" in saved:
            return _best_of_solves(saved)
        return unpack_preparation(saved) if "fidelity" in saved else unpack(saved)
    except (IndexError, KeyError, TypeError, ValueError) as error:
        raise damaged(path, error) from error


def load_one(path: PathLike) -> Result:
    """Read a file that must hold one state."""
    loaded = load(path)
    if isinstance(loaded, list):
        raise ValueError(
            f"{path} is the checkpoint of a scan, with a state for each value. Repeat the scan "
            "with --save, and pass one of the files that it writes."
        )
    return loaded


def _best_of_solves(saved: dict[str, Any]) -> Result | list[Result]:
    """Return the lowest solve of each model, from a checkpoint of format 1 or 2.

    Those formats do not tell several starts from a scan of one value, and the starts are assumed.
    """
    solves = solves_of(saved)
    fresh = {(m["branch"], m["step"], m["iterations"]): m for m in remeasurements_of(saved)}
    best: dict[str, tuple[float, Result]] = {}
    # Even branches visit the values in their order, and odd ones in the reverse.
    for branch, step in sorted(solves, key=lambda key: (key[0] % 2, key[1] * (-1) ** key[0])):
        solve = solves[branch, step]
        model, result = digest([(solve["model"], {"terms": solve["terms"]})]), unpack(solve)
        if model in best and not result.energy_density < best[model][0]:
            continue
        energy = result.energy_density
        if measured := fresh.get((branch, step, len(result.history))):
            result = replace(result, energy_density=measured["value"], stderr=measured["stderr"])
        best[model] = energy, result
    results = [result for _, result in best.values()]
    return results if len(results) > 1 or any(step for _, step in solves) else results[0]
