"""Machine code for the calls that are too small for NumPy and BLAS to run well.

A few ``loops`` serve all programs, and are compiled on first use by the ``assembler``. ``fusion``
turns a run of NumPy calls into one call that works through a list of such loops. ``loading``
is the entrance, and does without them where LLVM cannot be loaded or is switched off.
"""
