"""The wires that a circuit's measurements read, and those that it needs."""

from typing import Any

import pennylane as qml
from pennylane.devices.preprocess import validate_device_wires
from pennylane.wires import Wires

from ..templates.states import TMERA


def measured_wires(tape: Any) -> Wires:
    """Return them; if a measurement names none, all wires, in the order of ``default.qubit``."""
    if all(measurement.wires for measurement in tape.measurements):
        return Wires.all_wires([measurement.wires for measurement in tape.measurements])
    numbered = Wires(range(len(tape.wires)))
    return numbered if set(tape.wires) == set(numbered) else tape.wires


@qml.transform
def validate_wires(tape: Any, wires: Wires | None, name: str) -> tuple[list, Any]:
    """Check the wires as PennyLane does, but let in those that a padded ``TMERA`` has added."""
    added = {w for op in tape.operations if isinstance(op, TMERA) for w in op.added_wires}
    if not wires or not added:
        return validate_device_wires(tape, wires, name=name)
    with qml.QueuingManager.stop_recording():
        given = [qml.Identity([wire for wire in tape.wires if wire not in added])]
    [checked], finish = validate_device_wires(tape.copy(operations=given), wires, name=name)
    kept = tape.copy(measurements=checked.measurements, trainable_params=tape.trainable_params)
    return [kept], finish
