"""The search for a ground state, and its result."""
