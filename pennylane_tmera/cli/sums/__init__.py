"""Sums of operators, as people write them and as their tools print them. Nothing is run as code.

``written`` is the entrance. Each step hands text, with its line numbers, to the next:

1. ``decoding`` turns a file into text.
2. ``printouts`` rewrites what Qiskit, OpenFermion and PennyLane print as formulas.
3. ``lines`` skips comments and titles, and has ``tables`` turn each row into a formula.
4. ``tokens`` cuts the formulas up, and ``grammar`` works them out. These two also read the numbers
   of options.

A comment begins with ``#`` or ``//``, or with ``%`` at the start of a line. Letter case, blank
lines, the kind of line end, a byte-order mark and typographic signs such as − and ⊗ change nothing.
Files may be in UTF-8, UTF-16, UTF-32 or Windows-1252. In a table, a title that looks like a term
needs a ``#``, and one that holds a number is skipped with a warning.

What could be read in two ways is refused, with its line:

    Refused              Might mean                               Write
    0,5 X0               a decimal comma, or two cells            0.5 X0
    1,250;X0             decimals or thousands, unless another    1.25;X0
                         row has a number like 0,5
    XXI, outside a       sites counted from either end            X0 X1
      SparsePauliOp
    2.5x10^3 Z0          a power of ten, or X on site 10          2.5e3 Z0
    X0 X1 -1 in a file   a coefficient, or a constant             -1 X0 X1, or X0 X1 - 1
    1.25 above X0 X1     one term, or two                         one line, or + X0 X1
    ,X0 in a table       a coefficient of 1, of 0, or a lost one  1,X0
    X0 0.5 Z1, Z0 Z0 Z1  a product, or a missing sign             the + or the *
    0.5i X0 Y0           the imaginary unit, or the identity      0.5j X0 * Y0
    1/2pi X0             π above or below the bar                 1/(2pi) X0

A sum may have 1 MB, and brackets 50 deep. Multiplying out may write a million operators.
"""
