"""Minimisation over unitary matrices and real numbers. It knows nothing of MERA."""
