"""The best circuit for a whole state within a budget of CNOTs.

``prepare`` fits one to a given state, and returns a ``result``. A ``goal`` says what is minimised:
the ``fit`` to that state, or the ``energy`` for ``solve``. The ``schedule`` raises the budget step
by step. At each it holds a ``race`` between ``proposals``, which are circuits of ``shapes``. Where
the budget leaves a qubit without an entangling gate, ``products`` turns it alone.
"""
