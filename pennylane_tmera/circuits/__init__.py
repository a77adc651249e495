"""Circuits of causal cones, and of whole states.

A ``blueprint`` is a circuit without values: that of one of the ``paths``, or the ``auxiliary`` one
for their mean. ``decomposition`` lists the pieces of its gates, ``counts`` counts them, and
``operations`` fills in the weights and merges ``rotations``. Matrix ``gates`` are ``composite``,
and decomposed by ``synthesis``; ``ising`` writes their rotations with CNOTs. ``boundaries`` finds
the gates in a list of operations, for ``rewriting``, and ``resets`` suit each device. An
SU(2)-symmetric state has the ``partial_swap`` for its gate.

The ``whole`` state is grouped by ``pairs``, may be fitted to a ``line``, and is written with the
``fewest`` CNOTs. ``whole_operations`` hands it to PennyLane, and ``qasm`` exports it, or a cone.

PennyLane takes seconds to import, so the modules that a solve uses for its counts do without it.
"""
