"""Families of states, and their weights.

``ansatz`` is the user's description, checked by ``validation``. ``layout`` and ``trotter`` say
where each gate acts. A ``parametrisation`` answers for the weights, which ``arrays`` reads: as
``matrices``, or as the ``angles`` of one of the ``gate_sets``, found by ``kak``. It writes each
gate as ``steps``. ``growth``, ``network_growth`` and ``routing`` carry a state to another ansatz.
``symmetry`` makes it conserve a charge.
"""
