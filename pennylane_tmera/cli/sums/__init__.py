"""Sums of operators, as people write them and as their tools print them. Nothing is run as code.

``written`` is the entrance. Each step hands text, with its line numbers, to the next:

1. ``decoding`` turns a file into text.
2. ``printouts`` rewrites what Qiskit, OpenFermion and PennyLane print as formulas.
3. ``lines`` skips comments and titles, and has ``tables`` turn each row into a formula.
4. ``tokens`` cuts the formulas up, and ``grammar`` works them out. These two also read the numbers
   of options.
"""
