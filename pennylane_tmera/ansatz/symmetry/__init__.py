"""States that conserve a charge.

``group`` says what is conserved, and ``filling`` in which state each fresh qubit starts. The
``parametrisations`` have block-diagonal matrices, or the few angles of one of the ``sequences``.
``flips`` turns qubits over without changing the parity, for the start of a solve.

For SU(2), ``singlets`` says where those enter, and ``singlet_routing`` where they go when a state
grows. ``swaps`` has the gates.
"""
