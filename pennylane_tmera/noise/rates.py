"""The error rates of a machine."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields
from typing import Any

from .. import _checks
from .calibration import typical_rates

NATIVE = ("ising", "cnot")


@dataclass(frozen=True, repr=False)
class Noise:
    """The errors of a quantum computer, each a probability.

    A gate is its unitary, and then its errors. To *depolarise* some qubits with probability p is
    to replace them, that often, by the fully mixed state.

    Args:
        two_qubit: How often a two-qubit operation depolarises its pair.
        per_angle: What each radian of the operation's angle adds to that.
        one_qubit: How often a gate that has such an operation then depolarises each of its qubits.
        reset: How often a fresh or reset qubit is in |1⟩.
        readout: How often a measured bit flips.
        native: The machine's operation. With ``"ising"`` it is an XX, YY or ZZ rotation, and one
            by exactly 0 is not sent. With ``"cnot"``, a gate with 1, 2 or 3 such rotations takes
            2, 2 or 3 CNOTs, each of angle π/2.

    Example:
        >>> noise, ansatz = tm.Noise(two_qubit=2e-3, readout=0.01), tm.Ansatz(layers=2)
        >>> noise
        Noise(two_qubit=0.002, per_angle=0, one_qubit=0, reset=0, readout=0.01, native='ising')
        >>> round(tm.expval(qml.Z(0), ansatz, ansatz.init(scale=0), noise=noise), 12)
        0.98
    """

    two_qubit: float = 0.0
    per_angle: float = 0.0
    one_qubit: float = 0.0
    reset: float = 0.0
    readout: float = 0.0
    native: str = "ising"

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self)[:-1]):
            if not 0 <= (rate := _checks.real(name, getattr(self, name))) <= 1:
                raise ValueError(
                    f"{name} must be a probability from 0 to 1, got {rate:g}. For 0.2%, write 2e-3."
                )
            object.__setattr__(self, name, rate)
        object.__setattr__(self, "native", _checks.choice("native", self.native, NATIVE))

    def __repr__(self) -> str:
        rates = (f"{name}={rate:.4g}" for name, rate in asdict(self).items() if name != "native")
        return f"Noise({', '.join(rates)}, native={self.native!r})"

    @classmethod
    def from_backend(cls, backend: Any, qubits: int | Iterable[int] | None = None) -> "Noise":
        """Return the typical rates of a Qiskit backend, from its calibration.

        They leave out the SWAPs that the chip's connections force, and the errors of idle qubits.

        Args:
            backend: A ``BackendV2``.
            qubits: The width of your circuit. The rates are then the means over the best connected
                qubits, which such a circuit gets, and ``readout`` is that of the two which a local
                term reads. Or a list of physical qubits. By default, the rates are the medians
                over the whole chip.

        Example:
            >>> from qiskit.providers.fake_provider import GenericBackendV2
            >>> tm.Noise.from_backend(GenericBackendV2(5, seed=0)).native
            'cnot'
        """
        return cls(**typical_rates(backend, qubits))


def check_noise(noise: Any) -> None:
    """Refuse anything but a ``Noise`` or ``None``."""
    if noise is not None and not isinstance(noise, Noise):
        raise TypeError(
            f"noise must be a tm.Noise, got {type(noise).__name__}. Build one with "
            "tm.Noise(two_qubit=2e-3) or tm.Noise.from_backend(backend)."
        )
