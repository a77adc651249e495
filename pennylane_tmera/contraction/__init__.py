"""Exact reduced states, energies and gradients, by contracting causal cones."""
