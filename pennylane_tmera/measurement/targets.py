"""What a device can really run, and how it is best asked to reset a qubit."""

import math
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml

from .._limits import Limits
from .._pennylane import added_noise
from ..ansatz.steps import RESET
from ..circuits.blueprint import Blueprint
from ..circuits.resets import Reset, measure_and_reset, reset_channel
from .workflow import add_noise

#: Exact simulation by tree traversal doubles in time with each reset.
_MOST_BRANCHING_RESETS = 10
#: One branch takes about as long as this many single shots.
_BRANCH_SHOTS = 4
#: Running a circuit once costs at least as much as a statevector of this many qubits.
_OVERHEAD_QUBITS = 11
_STATEVECTOR = ("default.qubit", "lightning.")
_SEEDED = ("default.qubit", "default.mixed", "lightning.qubit", "tmera.cone", "tmera.qiskit")


class Route(NamedTuple):
    """One way to run a circuit: the log₂ of its effort, and the settings that it needs."""

    effort: float
    reset: Reset = measure_and_reset
    mcm_method: str | None = None


def open_device(device: Any, rng: np.random.Generator) -> Any:
    """Return a device, or create one by name with its shots seeded from ``rng``."""
    if noisy := added_noise(device):
        quiet, args, kwargs = noisy
        return add_noise(quiet, *args, **kwargs)
    if isinstance(device, qml.devices.Device):
        return device
    if isinstance(device, qml.devices.LegacyDevice):
        return qml.devices.LegacyDeviceFacade(device)
    if not isinstance(device, str):
        raise TypeError(
            f"device must be a PennyLane device or its name, such as 'tmera.cone', got {device!r}."
        )
    try:
        return qml.device(
            device, **({"seed": int(rng.integers(2**31))} if device in _SEEDED else {})
        )
    except (qml.exceptions.DeviceError, TypeError) as error:
        raise ValueError(
            f"device {device!r} could not be created by name alone: {error} Try one of "
            f"{', '.join(_SEEDED)}, or pass qml.device(...)."
        ) from error


def check_exact(device: Any) -> None:
    """Refuse a plugin that samples even without shots, as ``qiskit.aer`` does.

    No capability tells, so two one-qubit circuits do: exact values follow a rotation far smaller
    than samples can resolve.
    """
    if device.name.startswith(("default.", "lightning.", "tmera.")):
        return
    wire, step = (device.wires or [0])[0], 1e-4
    with qml.QueuingManager.stop_recording():
        tapes = [
            qml.tape.QuantumScript([qml.RY(angle, wire)], [qml.expval(qml.Z(wire))])
            for angle in (1.0, 1.0 + step)
        ]
    before, after = qml.execute(tapes, device)
    if not step / 100 < before - after < step:
        raise ValueError(
            f"shots=None asks for exact values, and {device.name} gives samples, whose error would "
            "be unknown. Pass a number of shots, or use an exact simulator such as tmera.cone."
        )


def route(device: Any, circuit: Blueprint, shots: float | None, limits: Limits) -> Route | str:
    """Return how a device would run a circuit with these shots, or why it cannot."""
    width, resets, max_qubits = circuit.width, circuit.tally(RESET), limits.max_qubits
    available = len(device.wires) if device.wires else getattr(device, "num_qubits", None)
    if available is not None and width > available:
        return f"needs {width} wires, and the device has {available}"
    stock = device.name.startswith(_STATEVECTOR)
    impure = resets > 0 or getattr(device, "noise", None) is not None
    mixed = device.name == "default.mixed" or (device.name == "tmera.cone" and impure)
    simulated = stock or mixed or device.name == "tmera.cone" or available is None
    if simulated and (size := width * (1 + mixed)) > max_qubits:
        kind = "density matrix" if mixed else "statevector"
        return (
            f"needs a {kind} of {width} qubits, and max_qubits={max_qubits} (pass {size} or more)"
        )
    if mixed:
        return Route(
            2 * width, reset_channel if device.name == "default.mixed" else measure_and_reset
        )
    if not resets:
        return Route(width)
    if not stock and not _has_reset(device):
        return "needs mid-circuit resets, which the device lacks"
    branching = stock and resets <= _MOST_BRANCHING_RESETS
    if shots and not (branching and _BRANCH_SHOTS * 2**resets < shots):
        return Route(max(width, _OVERHEAD_QUBITS) + math.log2(shots))
    if not shots and stock and device.wires is None and width + resets <= max_qubits:
        return Route(width + resets + 1, mcm_method="deferred")
    if branching:
        return Route(
            max(width, _OVERHEAD_QUBITS) + resets + math.log2(_BRANCH_SHOTS),
            mcm_method="tree-traversal",
        )
    return f"has {resets} resets, which the device can simulate only with shots"


def ways_out(device: Any, shots: float | None) -> str:
    """Name the other ways to simulate a circuit with resets, each followed by a semicolon."""
    ways = ""
    if not (shots and device.name.startswith(_STATEVECTOR)):
        ways += "shots with resets on lightning.qubit, which needs only a statevector; "
    if device.name != "tmera.cone":
        ways += "the tmera.cone device, which resets exactly in a density matrix; "
    return ways


def _has_reset(device: Any) -> bool:
    methods = getattr(device.capabilities, "supported_mcm_methods", ())
    return getattr(device, "has_reset", False) or bool({"device", "one-shot"} & set(methods))
