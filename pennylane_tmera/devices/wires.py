"""The wires that a circuit's measurements read."""

from typing import Any

from pennylane.wires import Wires


def measured_wires(tape: Any) -> Wires:
    """Return them; if a measurement names none, all wires, in the order of ``default.qubit``."""
    if all(measurement.wires for measurement in tape.measurements):
        return Wires.all_wires([measurement.wires for measurement in tape.measurements])
    numbered = Wires(range(len(tape.wires)))
    return numbered if set(tape.wires) == set(numbered) else tape.wires
