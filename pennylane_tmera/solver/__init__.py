"""Finding states, through one loop.

    model + ansatz + noise ──> Problem ──> Objective ──> Descent ─┐
    Schedule: one solve | starts | scan | pruning | search ───────┼──> drive ──> Result
    Budget, checkpoint, executor, callback ───────────────────────┘

``solve`` and ``scan`` check their ``settings`` and build a schedule, from ``schedules`` or
``search``. It decides which ``descent`` runs next. ``drive`` runs them within the ``budget``, with
a ``stepper`` for the iterations. ``saving`` keeps results and checkpoints, and ``load`` reads them.
``preparation`` finds the circuit of a whole state within a budget of ``cnots``.
"""
