"""Named lattice models. Each knows its exact energy density where the literature does."""

from .named import bilinear_biquadratic, heisenberg, ising, j1j2, xxz

__all__ = ["bilinear_biquadratic", "heisenberg", "ising", "j1j2", "xxz"]
