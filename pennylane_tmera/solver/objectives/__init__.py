"""What a descent minimises.

``objective`` is the interface. The ``energy`` is contracted or ``measured``, and may have a
``penalty``. Its ``metric`` preconditions the steps. The ``infidelity`` is that with a given state.
"""
