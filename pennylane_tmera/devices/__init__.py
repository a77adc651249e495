"""The PennyLane devices ``tmera.cone`` and ``tmera.qiskit``."""
