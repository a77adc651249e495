"""What a solve returns, and its saved form."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .._report import Tabulated
from ..ansatz.ansatz import Ansatz, parametrisation_of, stack_of
from ..ansatz.parametrisation import Parametrisation, Weights
from ..circuits.counts import ConeCost, most_operations, worst_cone
from ..circuits.paths import widest
from ..circuits.whole import WholeCircuit, check_coupling, describe_circuit, is_quick, whole_circuit
from ..contraction.energy import energy_density
from ..models.model import Model, cell_sites
from ..noise.rates import Noise
from ..optimize.status import Status
from ..problem.placement import energy_observable
from .history import History, pack_history, unpack_history
from .saving.files import PathLike, write_archive
from .saving.storage import join, pack_problem, split, unpack_problem

_NUMBERS = ("energy_density", "stderr", "circuits", "shots")
_REMEDIES = {
    "qubits": "a wider ansatz does not fit; raise qubits",
    "time": "a longer search may find more; raise max_seconds or max_iterations",
    "cnots": "more gates may lower the energy; raise max_cnots",
    "memory": "a larger ansatz does not fit; raise max_memory",
    "noise": "more gates would add more errors than they remove",
}


@dataclass(frozen=True, eq=False, repr=False)
class Result(Tabulated):
    """An optimised state. Print it for a summary.

    Attributes:
        model: The Hamiltonian.
        ansatz: The family of states.
        weights: The best member found.
        energy_density: Its energy per site, with the ``noise`` if there is one.
        status: Why the solve stopped.
        history: How it got there.
        stderr: The standard error of an energy that was measured with shots, and else 0.
        circuits: The circuits run on a device in all.
        shots: Their shots.
        limited_by: What keeps a search for an ansatz from a lower energy: ``"qubits"``,
            ``"cnots"``, ``"memory"``, ``"time"`` or ``"noise"``. It is ``None`` if nothing does, or
            if the ansatz was given.
        noise: The machine that the state was optimised for.
        coupling: Which qubits the CNOTs of the whole state may couple: ``"all"``, or neighbours on
            a ``"line"``.

    Example:
        >>> model, ansatz = tm.models.ising(), tm.Ansatz("binary", layers=1, bond_qubits=1)
        >>> result = tm.solve(model, ansatz)
        >>> print(result.status, round(result.energy_density, 2), result.register_qubits)
        converged -1.27 4
    """

    model: Model
    ansatz: Ansatz
    weights: Weights
    energy_density: float
    status: Status
    history: History
    stderr: float = 0.0
    circuits: int = 0
    shots: int = 0
    limited_by: str | None = field(default=None, kw_only=True)
    noise: Noise | None = field(default=None, kw_only=True)
    coupling: str = field(default="all", kw_only=True)

    @property
    def error(self) -> float | None:
        """The energy density minus the exact one, or ``None`` if that is not known."""
        exact = self.model.exact_energy_density
        return None if exact is None or self.ansatz.size else self.energy_density - exact

    @cached_property
    def register_qubits(self) -> int:
        """The qubits on which hardware with mid-circuit resets can measure this energy."""
        parametrisation, weights, blocks = self._circuits()
        return widest(parametrisation.pruned(weights).layout, blocks, reset=True).width

    @property
    def cnots(self) -> int | None:
        """The CNOTs that :func:`to_openqasm` writes for the whole state with this ``coupling``.

        On an infinite lattice they are those of the worst cone, and ``None`` if it is
        scale-invariant.
        """
        return None if self._cost is None else self._cost.cnots

    @property
    def depth(self) -> int | None:
        """The layers of those CNOTs."""
        return None if self._cost is None else self._cost.depth

    @cached_property
    def noiseless_energy_density(self) -> float:
        """The exact energy per site of these weights on a perfect machine."""
        return energy_density(self.model, self.ansatz, self.weights)

    @cached_property
    def unused_weight(self) -> float:
        """The probability that a site is in a level the model lacks, like the fourth of spin 1."""
        levels = 2**self.model.site_qubits
        if levels == self.model.levels:
            return 0.0
        projector = np.diag(np.arange(levels) >= self.model.levels)
        cell, vacancies = self.model.cell, self.model.vacancies
        terms = {(site,): projector for site in cell_sites(cell, vacancies)}
        probe = Model(terms, levels, cell=cell, vacancies=vacancies)
        return max(0.0, energy_density(probe, self.ansatz, self.weights, noise=self.noise))

    def save(self, path: PathLike) -> None:
        """Write the result to an ``.npz`` file, which :func:`load` reads.

        Example:
            >>> import tempfile
            >>> result = tm.solve(tm.models.ising(), tm.Ansatz("binary", 1, 1), max_iterations=2)
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     result.save(f"{folder}/state.npz")
        """
        write_archive(path, self._saved())

    def _saved(self) -> dict[str, Any]:
        """Return the contents of its file."""
        header, arrays = pack_problem(self.model, self.ansatz)
        saved = header | arrays | {name: getattr(self, name) for name in (*_NUMBERS, "status")}
        if self.limited_by:
            saved["limited_by"] = self.limited_by
        if self.noise:
            saved["noise"] = asdict(self.noise)
        if self.coupling != "all":
            saved["coupling"] = self.coupling
        return saved | pack_history(self.history) | {"weights": join(self.weights)}

    def _headline(self) -> str:
        """Return what a progress bar shows."""
        return f"energy density {self.energy_density:.9g}"

    def _message(self) -> str:
        """Return why the solve stopped, with the remedy unless more iterations would not help."""
        if self.limited_by in (None, "time"):
            return self.status.message
        return self.status.message.split(";")[0]

    def _rows(self) -> dict[str, Any]:
        exact, seconds = self.model.exact_energy_density, self.history.seconds
        padded = self.model.levels < 2**self.model.site_qubits
        return {
            "model": self.model.name,
            "ansatz": describe(self.ansatz),
            "energy density": f"{self.energy_density:.10g}"
            + (f" ± {self.stderr:.2g}" if self.stderr else ""),
            **(self._noisy_rows(self.noise) if self.noise else {}),
            "error": None if self.error is None else f"{self.error:.2e} (exact: {exact:.10g})",
            "unused levels": f"weight {self.unused_weight:.1e} per site" if padded else None,
            "status": f"{self.status}: {self._message()}",
            "limited by": self.limited_by and f"{self.limited_by}: {_REMEDIES[self.limited_by]}",
            "iterations": f"{len(seconds)} in {seconds[-1]:.1f} s" if len(seconds) else "0",
            "measured": f"{self.circuits} circuits, {self.shots} shots" if self.circuits else None,
            **self._circuit_rows(),
        }

    @cached_property
    def _cost(self) -> WholeCircuit | ConeCost | None:
        if self.ansatz.scale_invariant:
            return None
        if self.ansatz.size:
            return whole_circuit(self.ansatz, self.weights, self.coupling)
        parametrisation, weights, blocks = self._circuits()
        return worst_cone(parametrisation, blocks, weights)

    def _is_quick_to_count(self) -> bool:
        """Return whether a summary can wait for ``cnots`` and ``depth``."""
        return not self.ansatz.size or is_quick(self.ansatz)

    def _circuit_rows(self) -> dict[str, str]:
        cone = f"{self.register_qubits} on hardware with mid-circuit resets"
        if not self.ansatz.size:
            return {"qubits": cone}
        whole = "too long a circuit to count at once; ask for .cnots and .depth"
        if self._is_quick_to_count() and isinstance(cost := self._cost, WholeCircuit):
            whole = describe_circuit(cost.qubits, cost.cnots, cost.depth, self.coupling)
        return {"qubits": f"{cone}, for one cone", "whole state": whole}

    def _noisy_rows(self, noise: Noise) -> dict[str, str]:
        parametrisation, weights, blocks = self._circuits()
        counts = parametrisation.two_qubit_operations(weights).operations(noise.native)
        kind = "CNOTs" if noise.native == "cnot" else "two-qubit rotations"
        return {
            "without noise": f"{self.noiseless_energy_density:.10g}",
            "noise": str(noise),
            "worst cone": f"{most_operations(parametrisation.layout, blocks, counts)} {kind}",
        }

    def _circuits(self) -> tuple[Parametrisation, Weights, tuple]:
        """Return the state at a finite depth, and the blocks whose cones measure its energy."""
        ansatz, weights = self.ansatz, self.weights
        if ansatz.scale_invariant:  # Cones stop changing within a few layers.
            ansatz, weights = ansatz.unroll(weights, repeats=8)
        return parametrisation_of(ansatz), weights, tuple(energy_observable(self.model, ansatz))


def unpack(saved: Mapping[str, Any]) -> Result:
    """Undo ``Result._saved``."""
    model, ansatz = unpack_problem(saved)
    weights = parametrisation_of(ansatz).check(split(saved["weights"], ansatz.shape))
    return Result(
        model,
        ansatz,
        weights,
        status=Status(saved["status"]),
        history=unpack_history(saved),
        limited_by=saved.get("limited_by"),
        noise=Noise(**saved["noise"]) if "noise" in saved else None,
        coupling=check_coupling(saved.get("coupling", "all")),
        **{name: saved[name] for name in _NUMBERS},
    )


def describe(ansatz: Ansatz) -> str:
    """Return an ansatz in a few words."""
    singlets = ansatz.symmetry == "su2"
    gates = "partial swaps" if singlets else f"{ansatz.gates} gates"
    parts = [
        stack_of(ansatz).network.name + ("" if ansatz.disentanglers else " tree"),
        f"T={ansatz.layers}, q={ansatz.bond_qubits}",
        f"t={ansatz.steps}, {gates}"
        if parametrisation_of(ansatz).layout.trotterized
        else "full tensors",
        ansatz.real and "real",
        ansatz.scale_invariant and "scale-invariant",
        ansatz.size and f"size {ansatz.size}",
        _open_ends(ansatz.periodic),
        not ansatz.homogeneous and "heterogeneous",
        ansatz.embedding,
        "su2" if singlets else ansatz.symmetry and f"{ansatz.symmetry} along {ansatz.axis}",
        ansatz.charge and f"{'spin' if singlets else 'charge'} {ansatz.charge}",
    ]
    return ", ".join(str(part) for part in parts if part)


def _open_ends(periodic: bool | tuple[bool, ...]) -> str:
    if isinstance(periodic, tuple):
        return " × ".join("periodic" if flag else "open" for flag in periodic)
    return "" if periodic else "open"
