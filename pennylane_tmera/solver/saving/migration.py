"""Checkpoints of formats 1 and 2, in the form that today's schedules restore.

Each kind of call had a layout of its own then, and told nested arrays apart by prefixes.
"""

from typing import Any

from ...optimize.status import Status
from .files import FORMAT

Saved = dict[str, Any]

_REMEASUREMENT = ("branch", "step", "iterations", "value", "stderr", "circuits", "shots")
#: The names that the counts of a search's candidates had, and have.
_CANDIDATE = {
    "move": "move",
    "seed": "seed",
    "price": "price",
    "heritage": "inherited_iterations",
    "goal": "goal",
    "ansatz": "ansatz",
}


def schedule_state(saved: Saved) -> Saved:
    """Return the state of the schedule in a checkpoint of any format."""
    if saved[FORMAT] >= 3:
        return saved["schedule"]
    if "solves" in saved:
        return _branches(saved)
    if "search" in saved:
        return _search(saved)
    return _solve(saved)


def solves_of(saved: Saved) -> dict[tuple[int, int], Saved]:
    """Return each solve of a scan or of several starts by its branch and step, as a result."""
    solves = {(branch, step): dict(header) for branch, step, header in saved["solves"]}
    for name, array in saved.items():
        if name[0].isdigit():
            branch, step, entry = name.split("_", 2)
            solves[int(branch), int(step)][entry] = array
    return solves


def remeasurements_of(saved: Saved) -> list[Saved]:
    """Return the fresh measurements of the winners of a scan or of several starts."""
    return [dict(zip(_REMEASUREMENT, entry)) for entry in saved.get("verdicts", ())]


def _branches(saved: Saved) -> Saved:
    solves = [
        {"branch": branch, "step": step, "cold": False} | _solve(solve)
        for (branch, step), solve in solves_of(saved).items()
    ]
    return {"solves": solves, "remeasurements": remeasurements_of(saved)}


def _solve(saved: Saved) -> Saved:
    """Return a descent, or a pruning: one under way, or one of which only the result is left."""
    if "pruning" in saved:
        return _pruning(saved)
    if "noise" in saved and not saved["circuits"]:
        state = {"last_weights": saved["weights"], "stage": 0, "given": True, "short": False}
        return {"pruning": _descent(saved) | state | {"descent": None}}
    return {"descent": _descent(saved)}


def _descent(saved: Saved) -> Saved:
    return saved | {"value": saved["energy_density"]}


def _pruning(saved: Saved) -> Saved:
    header = saved["pruning"]
    state = _descent(header["best"] | _without_prefix(saved, "pruning_best_"))
    state |= {name: header[name] for name in ("stage", "given", "short")}
    state |= {"last_weights": saved["pruning_last"], "status": saved["status"], "descent": None}
    if saved["status"] == Status.INTERRUPTED:
        state["status"] = Status.RUNNING
    if "running" in header:
        state["descent"] = _descent(header["running"] | _without_prefix(saved, "pruning_running_"))
    return {"pruning": state}


def _search(saved: Saved) -> Saved:
    candidates = []
    for index, entry in enumerate(saved["search"]["contenders"]):
        arrays = _without_prefix(saved, f"contender{index}_")
        candidate = {new: entry[old] for old, new in _CANDIDATE.items()}
        candidate["start"] = arrays.pop("start", None)
        candidate["recorded"] = len(arrays.get("history_seconds", ()))
        candidate["solve"] = entry["state"] and _solve(entry["state"] | arrays)
        candidates.append(candidate)
    # The strategy has changed, so all candidates but the best enter a race, and nothing is tried.
    memory = {name: saved["search"]["memory"][name] for name in ("spent", "started")}
    state = {"candidates": candidates, "has_grown": False, "memory": memory}
    state["best_seed"] = saved["search"]["holder"]
    return {"search": state | {"best": saved}}


def _without_prefix(saved: Saved, prefix: str) -> Saved:
    return {name.removeprefix(prefix): x for name, x in saved.items() if name.startswith(prefix)}
