"""Reduced states and their entropy, from a device.

``entrance`` measures the ``settings`` of some sites, or of the qubits that cross a ``cut``, and
``fit`` turns the frequencies of their outcomes into a density matrix.
"""
