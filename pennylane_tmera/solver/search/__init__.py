"""The search for an ansatz, when a solve is given none. Read ``strategy`` first.

``spec`` says what to search for. ``kinds`` lists the gates that suit it, ``space`` the ansätze, and
``prices`` what they cost. A ``candidate`` is a solve on one of them, from random weights or from
the ``growth`` of the best state. The ``strategy`` says which run next, with the numbers of a
``style``, and ``search`` is the schedule around it. ``scan`` finds one ansatz for many models, and
``checkpoints`` opens files.
"""
