"""The device ``tmera.qiskit``.

The ``device`` brings ``measurements`` into the computational basis, and sorts circuits by their
``shapes``. Each shape gets its ``routing`` on the chip once, and a template of ``native`` gates
with parameters. ``jobs`` sends the values safely, through one of the ``providers``. It tells
their ``failures`` apart, and may keep a ``journal``.
"""

from .device import QiskitDevice

__all__ = ["QiskitDevice"]
