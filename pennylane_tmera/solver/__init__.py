"""Finding states, through one loop.

    model + ansatz + noise ──> Problem ──> Objective ──> Descent ─┐
    Schedule: one solve | starts | scan | pruning | search ───────┼──> drive ──> Result
    Budget, checkpoint, executor, callback ───────────────────────┘

``solve`` and ``scan`` check their ``settings`` and build a schedule, from ``schedules`` or
``search``. It decides which ``descent`` of a ``problem`` runs next, and from which ``start``.
``preparation`` finds the circuit of a whole state within a budget of ``cnots``, and
``default_ansatz`` fills in an ansatz without a search.

``drive`` keeps an ``agenda`` of ``turns``, runs them within the ``budget``, and defers
``interrupts``. A ``stepper`` takes the iterations on one of the ``objectives``, with one of our
``methods`` or of the ``pennylane_optimizers``.

Each ``result`` has a ``history``. ``saving`` keeps results and checkpoints, and ``load`` reads
them. ``scan_outputs`` writes the files and the table of a scan.
"""
