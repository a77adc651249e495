"""What each command does. Each returns its exit status."""

import sys
from argparse import ArgumentTypeError, Namespace
from dataclasses import asdict
from typing import Any

import numpy as np

import pennylane_tmera as tm

from .. import _checks
from ..ansatz.ansatz import Ansatz
from ..geometry.network import grid
from ..optimize.status import Status
from ..problem.coordinates import lattice_of
from ..solver.load import load_one
from ..solver.result import Result
from ..solver.saving.files import check_writable, write_text
from ..solver.scan import run_scan
from ..solver.scan_outputs import as_csv, check_outputs, write_outputs
from ..solver.schedules.branches import MOST_VALUES
from .cluster import executor_of
from .hamiltonian import model_of, models_along
from .machine import measuring_on, solving_on
from .observing import Observer
from .options import given, refuse
from .output import json_text, result_text, summary
from .quantities import wholes
from .state import on_its_lattice, state_of, unrolled

_MEASURING = ("shots", "average", "reset", "mitigation", "max_paths", "max_circuits", "max_qubits")
_SOLVING = (
    *("seed", "max_iterations", "tolerance", "penalty", "starts", "checkpoint", "progress"),
    *("qubits", "max_seconds", "max_memory", "max_shots", *_MEASURING),
)
_ESTIMATING = ("precision", "confidence", "method")
_EXIT = {Status.INTERRUPTED: 130, Status.DEVICE_ERROR: 1, Status.NOT_FINITE: 1, Status.FAILED: 1}


def solve(args: Namespace) -> int:
    """Find a ground state."""
    start = _start(args)
    model = model_of(args, start)
    if whole := on_its_lattice(model, args):
        model, ansatz, weights = whole, None, None
    else:
        ansatz, weights = state_of(model, args, start)
    observer = Observer(args, model, ansatz)
    options = given(args, *_SOLVING, "max_cnots") | solving_on(args, start) | _coupling(args, start)
    if ansatz is None:
        options |= given(args, "symmetry")
    if args.save is not None:
        check_writable(args.save)
    with executor_of(args) as executor:
        result = tm.solve(model, ansatz, weights, executor=executor, **options)
    observed = observer.blank()
    try:
        if args.save is not None:
            result.save(args.save)
        observed = observer.values(result)
    finally:
        print(json_text(summary(result, observed)) if args.json else result_text(result, observed))
    return _EXIT.get(result.status, 0)


def scan(args: Namespace) -> int:
    """Solve along one parameter of the model."""
    model_at, values = models_along(args), _values(args)
    first, start = model_at(values[0]), _start(args)
    ansatz, weights = state_of(first, args, start)
    observer = Observer(args, first, ansatz)
    options = given(args, *_SOLVING) | solving_on(args, start)
    if ansatz is None:
        options |= given(args, "symmetry")
    check_outputs(args.csv, args.save)
    with executor_of(args) as executor:
        results, stopped = run_scan(model_at, values, ansatz, executor, weights=weights, **options)
    observed = dict.fromkeys(results, observer.blank())
    try:
        write_outputs(values, results, None, args.save)
        observed.update((k, observer.values(result)) for k, result in results.items())
    finally:
        table = as_csv(values, results, observed)
        rows = ({"value": values[k], **summary(r, observed[k])} for k, r in results.items())
        try:
            if args.csv is not None:
                write_text(args.csv, table)
        finally:
            print(json_text([*rows]) if args.json else table.rstrip())
    return max(_EXIT.get(stopped or result.status, 0) for result in results.values())


def measure(args: Namespace) -> int:
    """Measure the energy of a saved result."""
    result = _solved(args.file)
    state = result.model, *unrolled(result, args.repeats)
    device, noise = measuring_on(args, result)
    sampling, estimating = given(args, *_MEASURING), given(args, *_ESTIMATING)
    estimate: Any
    if args.qae:
        unsuited = tuple(name for name in _MEASURING if name != "max_qubits")
        if args.exact:
            unsuited += ("exact",)
        refuse(args, unsuited, "does not go with --qae. Set --precision")
        estimate = tm.qae.estimate_energy(*state, device, seed=args.seed, **estimating | sampling)
    else:
        refuse(args, _ESTIMATING, "belongs to amplitude estimation. Add --qae")
        if args.exact and sampling.setdefault("shots", None) is not None:
            raise ValueError("--exact uses no shots. Leave out --shots.")
        estimate = tm.measure(*state, device, seed=args.seed, **sampling)
    if args.json:
        print(json_text(asdict(estimate) | {"noise": noise and asdict(noise)}))
    else:
        print(f"{estimate}\nsimulated with {noise}" if noise else estimate)
    return 0


def resources(args: Namespace) -> int:
    """Count what a state costs."""
    start = _start(args)
    model = model_of(args, start)
    ansatz, weights = state_of(model, args, start)
    assert ansatz is not None  # No option of this command asks for a search.
    options = given(args, *_ESTIMATING) | _coupling(args, start)
    counts = tm.resources(model, ansatz, weights=weights, **options)
    print(json_text(asdict(counts)) if args.json else counts)
    return 0


def export(args: Namespace) -> int:
    """Write the whole state, or a causal cone, as OpenQASM."""
    result = load_one(args.file)
    ansatz, weights = unrolled(result, args.repeats)
    options = given(args, "basis", "average", "reset", "dialect", "coupling")
    wants_cone = args.sites or args.basis is not None or args.average or not args.reset
    if wants_cone or not (ansatz.size or options.get("coupling", "all") != "all"):
        text = tm.to_openqasm(weights, ansatz, _exported_sites(args, ansatz), **options)
    else:
        text = tm.to_openqasm(weights, ansatz, **options | _coupling(args, result))
    if args.output is None:
        sys.stdout.write(text)
    else:
        write_text(args.output, text)
    return 0


def _exported_sites(args: Namespace, ansatz: Ansatz) -> Any:
    """Return the sites that are named, or else one bond."""
    lattice = lattice_of(ansatz)
    labels = lattice.embedding.labels
    named = [text if text in labels else _numbered(text) for text in args.sites or ()]
    return named or list(labels[:2]) or grid((1, 2)[-lattice.dimension :])


def _coupling(args: Namespace, saved: Result | None) -> dict[str, Any]:
    """Return the coupling that is asked for, or else that of a saved result, as an option."""
    if args.coupling is None and saved is not None and saved.coupling != "all":
        return {"coupling": saved.coupling}
    return given(args, "coupling")


def _start(args: Namespace) -> Result | None:
    return None if args.start is None else _solved(args.start)


def _solved(path: str) -> Result:
    """Read a saved state that comes with its model."""
    if not isinstance(result := load_one(path), Result):
        raise ValueError(
            f"{path} is a result of tm.prepare, which has no model. Use tmera export for it."
        )
    return result


def _values(args: Namespace) -> list[float]:
    if args.range:
        first, last, count = args.range
        count = _checks.integer("COUNT", int(count) if count % 1 == 0 else count, 2, MOST_VALUES)
        values = [float(f"{value:.12g}") for value in np.linspace(first, last, count)]
    else:
        values = [value for word in args.values for value in word]
        _checks.integer("The number of --values", len(values), 1, MOST_VALUES)
    return values


def _numbered(site: str) -> int | tuple[int, ...]:
    try:
        return wholes(site)
    except ArgumentTypeError:
        raise ValueError(
            f"--sites must be whole numbers, pairs such as 0,1, or the names of the model's sites, "
            f"got {site!r}."
        ) from None
