"""Energies and gradients from a device.

``measure`` gives an ``estimate``, and ``qnode`` a differentiable function of the weights.
An ``experiment`` chooses among the ``averages`` and the routes that its
``targets`` can run, measures Pauli ``groups``, and may be ``distributed``. ``gradients`` shifts
matrix gates. ``transform`` cuts a user's wide circuit into the cones of its ``subsystems``,
by the ``locality`` of its gates. Both kinds of QNode fit into PennyLane's ``workflow``.
A list of observables has ``shared`` circuits. ``tomography`` measures a reduced state.
``mitigation`` extends an experiment to a noisy device, and ``seeds`` fixes a simulator's shots.
"""
