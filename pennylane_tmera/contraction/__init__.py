"""Exact states, energies and gradients.

``descend`` takes states down the layers, ``operators`` takes products up, and ``steady_state``
solves a layer that repeats, which has a ``spectrum``. ``schmidt`` splits a state at the boundary of
a block. Each ``wiring`` of a map is written in a ``picture``, ``dense`` or ``pauli``, by
``choice``. A ``compiled_plan`` runs one plan, the ``engine`` a task, and an ``evaluation`` adds
weights and noise. ``energy`` is the entrance.
"""
