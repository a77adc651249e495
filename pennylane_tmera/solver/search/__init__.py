"""The search for an ansatz, when a solve is given none.

``spec`` says what to search for. ``shapes`` lists the ansätze that fit, with their prices, and
``moves`` lead from one to another. A ``candidate`` is a solve on one of them. The ``strategy`` says
which run next, or a ``noisy`` one under noise, and ``search`` is the schedule around it. ``scan``
finds one ansatz for many models, and ``checkpoints`` opens the files of both.
"""
