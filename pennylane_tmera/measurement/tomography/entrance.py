"""``tomography``, and what it returns."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import _checks
from ..._limits import LimitError, Limits
from ..._parallel import on_one_thread
from ..._report import Tabulated, counted, format_count
from ...ansatz.ansatz import Ansatz, parametrisation_of
from ...ansatz.layout import Layout
from ...circuits.blueprint import Blueprint
from ...circuits.operations import check_finite_depth
from ...circuits.paths import cone_circuit
from ...geometry.cones import Block
from ...problem.coordinates import UserLattice, lattice_of
from ...problem.regions import half_chain, region_of, unsliced
from ..experiment import Experiment, Job, Options
from ..measure import prepare
from ..targets import open_device
from . import fit
from .cut import cut_circuit
from .settings import AllSettings

#: With fewer shots for each setting, resampling them says little about their noise.
_FEWEST_SHOTS = 10


@dataclass(frozen=True, repr=False, eq=False)
class Tomogram(Tabulated):
    """A measured reduced state.

    Attributes:
        entropy: Its entropy −tr ρ ln ρ.
        stderr: The standard error of that, from the shots and any mitigation.
        spectrum: Its 2ⁿ eigenvalues, from the largest.
        density_matrix: The state of the n measured qubits. It is positive, and has the trace 1.
        qubits: The width of the circuit.
        circuits: The number of circuits that were run.
        shots: Their shots in all; 0 for an exact simulation.
        reset: Whether qubits were reset and reused.
        mitigation: The methods of mitigation that were applied.
    """

    entropy: float
    stderr: float
    spectrum: np.ndarray
    density_matrix: np.ndarray
    qubits: int
    circuits: int
    shots: int
    reset: bool
    mitigation: tuple[str, ...]

    def _rows(self) -> dict[str, Any]:
        largest = [f"{value:.4f}" for value in self.spectrum[:4]]
        measured = len(self.spectrum).bit_length() - 1
        return {
            "entropy": f"{self.entropy:.4f} ± {self.stderr:.2g}",
            "spectrum": ", ".join(largest) + ", …" * (measured > 2),
            "mitigation": ", ".join(self.mitigation) or None,
            "circuits": f"{self.circuits}, for the state of {counted(measured, 'qubit')}",
            "shots": self.shots or ("none (exact simulation)" if measured else "none"),
            "qubits": f"{self.qubits}, {'with' if self.reset else 'without'} resets",
        }


def tomography(
    sites: Any,
    ansatz: Ansatz,
    weights: Any,
    device: Any,
    shots: int | None = 100_000,
    mitigation: str | Sequence[str] | None = None,
    seed: Any = 0,
    *,
    reset: bool | str = "auto",
    max_settings: int = 729,
    max_qubits: int = Limits.max_qubits,
    executor: Executor | None = None,
) -> Tomogram:
    """Measure a reduced state on a device, with its spectrum and its entropy.

    Each of n qubits is measured in X, Y and Z, which takes 3ⁿ settings. The arguments that are not
    listed here are those of :func:`measure`.

    Args:
        sites: A list gives the state of those sites, as :func:`density_matrix` does. A slice, such
            as the half chain ``slice(0, None)``, gives the state of the few qubits that cross its
            cut. That has the same spectrum and entropy, however many sites the slice has.
        seed: The seed of the resampling behind the error bar, and of the shots of a device that
            is given by name.
        max_settings: The settings beyond which a call is refused. The default allows 6 qubits.

    Example:
        >>> ansatz = tm.Ansatz("binary", layers=2, bond_qubits=1)
        >>> state = ansatz, ansatz.init(scale=0.5)
        >>> measured = tm.tomography(slice(0, None), *state, "lightning.qubit", shots=100_000)
        >>> abs(measured.entropy - tm.entropy(slice(0, None), *state)) < 3 * measured.stderr
        True
    """
    options = Options("enumerate", reset, Limits(max_qubits=max_qubits), executor, mitigation)
    rng, lattice = _checks.generator(seed), lattice_of(ansatz)
    shots = None if shots is None else _checks.integer("shots", shots)
    max_settings, device = _checks.integer("max_settings", max_settings), open_device(device, rng)
    check_finite_depth(parametrisation := parametrisation_of(ansatz))
    weights = parametrisation.check(weights)
    sent = parametrisation.pruned(weights)
    circuits, qubits = _circuits(sites, sent.layout, lattice, max_settings)
    if not qubits:
        return Tomogram(0.0, 0.0, np.ones(1), np.ones((1, 1), complex), 0, 0, 0, False, ())
    if shots and shots < (least := _FEWEST_SHOTS * 3**qubits):
        raise ValueError(
            f"shots must be at least {least} for the {3**qubits} settings of "
            f"{counted(qubits, 'qubit')}, got {shots}."
        )
    settings = AllSettings(sent.layout, circuits, qubits)
    experiment = prepare(lambda layout, auxiliary: settings, sent, device, shots, options, rng)
    jobs = experiment.jobs(rng)
    results = experiment.run(weights, jobs)
    state, stderr = on_one_thread(_reconstructed, experiment, jobs, results, rng)
    spectrum = np.linalg.eigvalsh(state)[::-1].clip(0)
    return Tomogram(
        entropy=float(fit.von_neumann(spectrum)),
        stderr=stderr,
        spectrum=spectrum,
        density_matrix=state,
        qubits=experiment.width,
        circuits=len(jobs),
        shots=shots or 0,
        reset=experiment.reset,
        mitigation=options.mitigation,
    )


def _circuits(
    labels: Any, layout: Layout, lattice: UserLattice, max_settings: int
) -> tuple[dict[bool, Blueprint], int]:
    """Return the circuit with resets and without, and how many of its outputs are measured."""
    if isinstance(labels, slice):
        if (region := half_chain(labels, lattice)) is None:
            lattice.warn_if_strings_cross(named := lattice.sites(unsliced(labels, lattice)))
            region = region_of(named, lattice)
        circuits = {reset: cut_circuit(layout, region, reset) for reset in (False, True)}
        qubits = len(circuits[False].outputs)
        _check_settings(qubits, max_settings, "that cross this cut", "fewer layers or bond_qubits")
        return circuits, qubits
    lattice.warn_if_strings_cross(named := lattice.sites(labels))
    sites, chosen = lattice.selection(named)
    remedy = "fewer sites, or a slice if their spectrum is enough"
    _check_settings(len(chosen), max_settings, "of these sites", remedy)
    cones = {reset: cone_circuit(layout, Block(sites, False), reset) for reset in (False, True)}
    order = [*chosen, *(qubit for qubit in cones[False].outputs if qubit not in chosen)]
    return {reset: cone.leading(order) for reset, cone in cones.items()}, len(chosen)


def _check_settings(qubits: int, max_settings: int, which: str, remedy: str) -> None:
    if 3**qubits > max_settings:
        count = 3**qubits if qubits < 25 else format_count(3**qubits)
        raise LimitError(
            f"Tomography of the {counted(qubits, 'qubit')} {which} takes {count} settings, and "
            f"max_settings={max_settings}. Use {remedy}, or raise max_settings."
        )


def _reconstructed(
    experiment: Experiment, jobs: Sequence[Job], results: Sequence, rng: np.random.Generator
) -> tuple[np.ndarray, float]:
    """Return the density matrix, and the standard error of its entropy."""
    frequencies = np.array(experiment.frequencies(jobs, results))
    if not experiment.shots:
        return fit.inverted(frequencies), 0.0
    resampled = [
        experiment.frequencies(jobs, [_resampled(*run, rng) for run in zip(jobs, results)])
        for _ in range(fit.RESAMPLES)
    ]
    return fit.reconstruct(frequencies, np.array(resampled))


def _resampled(job: Job, result: Any, rng: np.random.Generator) -> Any:
    """Draw the shots of a job anew from its frequencies, which may come with their rows of bits."""
    if isinstance(result, tuple):
        return result[0], _resampled(job, result[1], rng)
    shots, odds = job.shots or 1, np.asarray(result, float)
    return rng.multinomial(shots, odds / odds.sum()) / shots
