"""Puts a model (``placement``) or a user's observable (``reading``) on the lattice of an ansatz.

``matching`` first checks that the model and the ansatz suit each other.
``coordinates`` is the one translation from the user's sites and wires to the network's, and
``operator_products`` holds observables in the former, with the ``translates`` that a mean runs
over. ``fitting`` blocks and pads an ansatz for a model, on the networks from ``choices``.
``arrangement`` lays the sites of a finite model on a line or a plane, and ``uniform`` finds the
terms that repeat. ``conservation`` finds the symmetries of a model, and refuses one that breaks
that of the ansatz. ``smaller`` refuses the operator of a smaller lattice.
``regions`` reads one side of a bipartition, which may be a half chain. ``planes`` adds networks
of plaquettes to the choices of the search.
"""
