"""Gate sets, the layout of gates in tensors, and weights."""
