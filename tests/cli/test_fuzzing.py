"""Any text gives an operator or a message, within a cap on time and memory.

The tests run this file as a script, so that the caps bind a process of its own.
"""

import random
import subprocess
import sys
import warnings
from argparse import ArgumentTypeError
from contextlib import suppress

import numpy as np
import pytest

from pennylane_tmera.cli.quantities import size_in_bytes, wholes
from pennylane_tmera.cli.sums.written import WrittenSum

resource = pytest.importorskip("resource")

SAMPLES = [
    "A title\n0.5 Z0 - 1.25 (X0 + 2 I)^2 X1 # note\nsqrt(2)/3 Y(0) Y('a b')",
    ',coefficient,term,note\n0,0.5,Z0,"a, b"\n1,-1.25,X0 X1,bond',
    "term;value\nZ(0, 1);0,5\nX(0, 0) X(0, 1);-1,25e-3",
    "SparsePauliOp(['IZ', 'XX'],\n coeffs=[ 0.5 +0.j, -1.25+0.j])",
    "[('Z', [0], np.complex128(0.5+0j)), ('X0', [0, 1], -1.25)]",
    "<SparseObservable with 2 terms on 2 qubits: (0.5+0j)(Z_0) + (-1.25+0j)(+_1 X_0)>",
    "FermionOperator:\n1.0 [0^ 1] +\n(1+0j) [1^ 0]\n+ 2 * a⁺(0) a(0)",
    "BoseSentence({BoseWord({(0, 0): '+', (1, 0): '-'}): 2, BoseWord({}): 1.0})",
]
PIECES = [
    *"XZI019.,;+-*/^()[]{}'\"#\\ \t\nje_†\0²٣é\ud800",
    "X0",
    "a(1)",
    "pi",
    "1e308",
    "9" * 5000,
]
#: Each is repeated to a long text. A pattern that scans to the end from each would hit the cap.
REPEATED = [
    *"1 (['\"‘,;\t\n-xa",
    "X(",
    "X[",
    "X('a',",
    "1,",
    "1.",
    "1_",
    "[1 ",
    "[('X',[",
    "a b ",
    "1 -",
]
REPEATED += ["SparsePauliOp([", "<SparseObservable with 1 term on 99999 qubits: 1()>", "(X0+Z1+Y2)"]


def check(text):
    try:
        operator = WrittenSum(text, "h.txt", is_file=True).operator(g=1)
    except ValueError as error:
        assert str(error).startswith(("h.txt, line ", "h.txt holds no")), (text[:99], error)
        assert len(str(error)) < 400, text[:99]
    else:
        on_qubits = hasattr(operator, "pauli_rep")
        coefficients = list((operator.pauli_rep if on_qubits else operator).values())
        assert np.isfinite(coefficients).all(), text[:99]
        assert np.isreal(coefficients).all() or not on_qubits, text[:99]
    for read_option in wholes, size_in_bytes:
        with suppress(ArgumentTypeError):
            read_option(text[:1000])


def mutated(rng):
    text = rng.choice(SAMPLES)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(text) + 1)
        text = text[:at] + rng.choice(["", rng.choice(PIECES)]) + text[at + rng.randint(0, 3) :]
    return text


def fuzz():
    warnings.simplefilter("ignore")
    check("X0")  # The imports reserve much address space.
    with open("/proc/self/statm") as file:
        in_use = int(file.read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (in_use + 500_000_000,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
    rng = random.Random(0)
    for _ in range(1500):
        check(mutated(rng))
    for piece in REPEATED:
        for start in "Z0 + 1 X1\n", "title ":
            check(start + piece * (50_000 // len(piece)) + "!")
    print("done")


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="The cap on memory needs Linux.")
def test_damaged_and_repetitive_texts():
    done = subprocess.run([sys.executable, __file__], capture_output=True, text=True)
    assert done.stdout.strip() == "done", done.stderr[-2000:]


if __name__ == "__main__":
    fuzz()
