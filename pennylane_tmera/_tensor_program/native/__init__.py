"""Machine code for the calls that are too small for NumPy and BLAS to run well.

A few ``loops`` serve all programs, and are compiled on first use by the ``assembler``. ``fusion``
turns a run of NumPy calls into one call that works through a list of such loops. ``loading``
is the entrance, and does without them where LLVM cannot be loaded or is switched off.

Most products have a few thousand entries, so NumPy would spend its time on starting them and BLAS
on copying their factors. About a dozen loops are compiled with llvmlite instead, once per process
and in about 0.2 s. They take sizes as arguments, so a new ansatz seldom needs a new loop, and they
release Python's lock. The sizes at which BLAS takes over were measured with AVX2 alone.
"""
