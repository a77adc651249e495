"""What ``prepare`` returns, and its saved form."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._report import Tabulated
from ...ansatz.ansatz import Ansatz, parametrisation_of
from ...ansatz.parametrisation import Weights
from ...circuits.whole import WholeCircuit, describe_circuit, whole_circuit
from ...optimize.status import Status
from ..result import describe
from ..saving.files import PathLike, write_archive
from ..saving.storage import join, pack_ansatz, split, unpack_ansatz

_REMEDIES = {
    "cnots": "more gates would come closer; raise max_cnots",
    "time": "a deeper circuit takes longer to fit; raise max_seconds",
    "memory": "a deeper circuit does not fit; raise max_memory",
}


class Stage(NamedTuple):
    """The best circuit within one of the budgets that were tried."""

    cnots: int
    fidelity: float


@dataclass(frozen=True, eq=False)
class FitHistory:
    """The history of the descent that gave a circuit, with one entry per iteration.

    Attributes:
        fidelity: The fidelity after the iteration, with the compressed state that was fitted.
        seconds: The time since the descent began.
    """

    fidelity: np.ndarray
    seconds: np.ndarray

    def __len__(self) -> int:
        return len(self.seconds)


@dataclass(frozen=True, eq=False, repr=False)
class Preparation(Tabulated):
    """A circuit that prepares a given state. Print it for a summary.

    Attributes:
        ansatz: The family of states.
        weights: The member that comes closest.
        coupling: The pairs of qubits that its CNOTs may couple: ``"all"`` or ``"line"``.
        status: Why the fit stopped.
        history: The ``fidelity`` and the ``seconds`` after each iteration of the best descent.
        stages: The ``cnots`` and the ``fidelity`` of the best circuit at each budget tried.
        limited_by: What keeps it from a higher fidelity: ``"cnots"``, ``"time"``, ``"memory"``, or
            ``None``.

    Example:
        >>> result = tm.prepare([1, 0, 0, 1])
        >>> round(result.fidelity, 6), result.cnots, result.depth
        (1.0, 1, 1)
    """

    ansatz: Ansatz
    weights: Weights
    coupling: str
    status: Status
    history: FitHistory
    _fidelity: float | Callable[[], float]
    stages: tuple[Stage, ...] = field(default=(), kw_only=True)
    limited_by: str | None = field(default=None, kw_only=True)

    @cached_property
    def fidelity(self) -> float:
        """The fidelity with the given state, of which nothing is truncated."""
        return self._fidelity() if callable(self._fidelity) else self._fidelity

    @property
    def cnots(self) -> int:
        """The CNOTs of the circuit that :func:`to_openqasm` writes, routing included."""
        return self._circuit.cnots

    @property
    def depth(self) -> int:
        """The layers of CNOTs in that circuit."""
        return self._circuit.depth

    def save(self, path: PathLike) -> None:
        """Write the result to an ``.npz`` file, which :func:`load` reads.

        Example:
            >>> import tempfile
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     tm.prepare([1, 0, 0, 1]).save(f"{folder}/bell.npz")
        """
        write_archive(path, self._saved())

    @cached_property
    def _circuit(self) -> WholeCircuit:
        return whole_circuit(self.ansatz, self.weights, self.coupling)

    def _saved(self) -> dict[str, Any]:
        """Return the contents of its file."""
        names = ("fidelity", "coupling", "status", "stages", "limited_by")
        saved = {name: getattr(self, name) for name in names}
        saved |= {f"history_{name}": values for name, values in vars(self.history).items()}
        return saved | {"ansatz": pack_ansatz(self.ansatz), "weights": join(self.weights)}

    def _headline(self) -> str:
        """Return what a progress bar shows."""
        return f"fidelity {self.history.fidelity[-1]:.6g}" if len(self.history) else ""

    def _rows(self) -> dict[str, Any]:
        circuit, seconds = self._circuit, self.history.seconds
        return {
            "ansatz": describe(self.ansatz),
            "fidelity": f"{self.fidelity:.6g}",
            "circuit": describe_circuit(
                circuit.qubits, circuit.cnots, circuit.depth, self.coupling
            ),
            "status": f"{self.status}: {self.status.message}",
            "limited by": self.limited_by and f"{self.limited_by}: {_REMEDIES[self.limited_by]}",
            "iterations": f"{len(seconds)} in {seconds[-1]:.1f} s" if len(seconds) else "0",
        }


def unpack_preparation(saved: Mapping[str, Any]) -> Preparation:
    """Undo ``Preparation._saved``."""
    ansatz = unpack_ansatz(saved["ansatz"])
    return Preparation(
        ansatz,
        parametrisation_of(ansatz).check(split(saved["weights"], ansatz.shape)),
        saved["coupling"],
        Status(saved["status"]),
        FitHistory(saved["history_fidelity"], saved["history_seconds"]),
        saved["fidelity"],
        stages=tuple(Stage(*stage) for stage in saved["stages"]),
        limited_by=saved["limited_by"],
    )
