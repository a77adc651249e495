"""Lattice models. A named one knows its exact energy density where the literature does.

``model`` and ``finite`` are the infinite and the finite Hamiltonian, built of dense ``terms``.
``operators`` reads what users bring, from any library.
``fermions`` turns Fermi operators into such terms, and ``repeats`` warns of a term that holds its
own translates. ``named`` has the usual models, ``neighbours`` their lattices, and ``exact`` their
energies.
``guessing`` finds the lattice of a bare operator, and ``strings`` keeps long strings of Z out of
its matrices.
"""

from .named import bilinear_biquadratic, heisenberg, hubbard, ising, j1j2, potts, xxz

__all__ = ["bilinear_biquadratic", "heisenberg", "hubbard", "ising", "j1j2", "potts", "xxz"]
