"""Circuits of causal cones.

A ``blueprint`` is a circuit without values: that of one of the ``paths``, or the ``auxiliary`` one
for their mean. ``decomposition`` lists the pieces of its gates, ``counts`` counts them, and
``operations`` fills in the weights and merges ``rotations``. Matrix ``gates`` are ``composite``,
and decomposed by ``synthesis``. ``resets`` suit each device, and ``qasm`` exports a cone.
"""
