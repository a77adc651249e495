"""The reader of Pauli sums, against PennyLane's own algebra and printing."""

import csv
import io
import math
from argparse import ArgumentTypeError

import numpy as np
import pennylane as qml
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pennylane import I, X, Y, Z
from written_sums import SEEDED, SUMS, assert_same, operator_of, read

from pennylane_tmera.cli.quantities import real
from pennylane_tmera.cli.sums.decoding import MOST_BYTES, read_text

ISING = 0.5 * Z(0) - X(0) @ X(1)


@pytest.mark.parametrize(
    "text",
    [
        "0.5 Z0 - X0 X1",
        "-x0x1+.5z0",
        "H = Z_0/2 \N{MINUS SIGN} X_{0} ⊗ X₁",
        "1/2 Z 0\N{NO-BREAK SPACE}\N{EN DASH} X[1]·X[0]",
        "# Ising, g = 0,5\n\n5E-1 Z0  # field\n% bond\n-1.0D+00 X0 X1 // ferromagnetic\n",
        "-1.0 * (X(0) @ X(1)) + 0.5 * Z(0)",
        "(\n    0.5 * Z(0)\n  + -1.0\n  * (X(0) @ X(1))\n)",
        "np.float64(0.5) * qml.PauliZ(wires=0) \\\n - qml.X(np.int64(0)) @ PauliX(wires=[1])",
        "QubitOperator:\n(0.5+0j) [Z0] +\n0.0 [] +\n(-1-0j) [X0 X1]",
        "  (0.5) [Z0]\n+ (-1) [X0 X1]",
        "-1.000*X(q(0))*X(q(1))+0.500*Z(q(0))",
        "cos(pi/3) Z0 - sqrt(4)*2^-1 X0 X1 + 2 I - 2",
        "0.5\tZ0\t-\tX0\tX1",
        "Coefficient,Pauli string\n0.5,Z0\n,\n-1,X0 X1\n",
        'sep=;\n"# a title";\n"Z0";"0.5";;\n"X0 X1";"-1";;',
        "Z0\t0.5\t\nX0\tX1\t-1",
        '\'0.5 Z0,,\n"-X0 X1",,',
        "Z0,0.5\nX0 X1,-\N{FULLWIDTH DIGIT ONE}\n[],0",
    ],
)
def test_one_hamiltonian_in_many_hands(text):
    assert_same(read(text), ISING)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("(I - Z0)(I - Z1)/4", (I(0) - Z(0)) @ (I(1) - Z(1)) / 4),
        ("(X0 + 1j Y0)(X1 - 1j Y1) + (X0 - 1j Y0)(X1 + 1j Y1)", 2 * (X(0) @ X(1) + Y(0) @ Y(1))),
        ("1j X0 @ Y0 - 2^2 (Z0 + Z1)**2", -1 * Z(0) - 8 * I(0) - 8 * Z(0) @ Z(1)),
        ("X(0, 1) Y((1,-1)) + Z([(0, 1)])", X([(0, 1)]) @ Y([(1, -1)]) + Z([(0, 1)])),
        ("X('a') Y(\"A#\") - 1", X("a") @ Y("A#") - I("a")),
        ("2G Z0 - deltaX(-1)X0", 6 * Z(0) - 0.25 * X(-1) @ X(0)),
    ],
)
def test_algebra_sites_and_parameters(text, expected):
    assert_same(read(text, g=3, delta=0.25), expected)


def test_a_site_counts_even_if_nothing_acts_on_it():
    assert read("X3 + 0 Z1 + 2 I([7, 5])").wires.tolist() == [3, 1, 7, 5]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("0,5 X0", "'0,5' has a comma within a number"),
        ("-1,500;X0 X1", "may be decimals or thousands"),
        ("2.5x10^3 X1", "may be a multiplication"),
        ("2.5 X 10**3 Y1", "may be a multiplication"),
        ("2.5x10-3 X1", "may be a multiplication"),
        ("2 x 3 Z1", "may be a multiplication"),
        ("1.25-\tX0 X1", "minus behind its number"),
        ("1.25- X0 X1", "minus behind its number"),
        ("1.000.000 X0", "separators for thousands"),
        ("1 000 X0", "'000' follows '1'"),
        ("01/02/2024,X0", "like a date"),
        ("#NAME?", "spreadsheet's error"),
        ("(0.5),X0", "in brackets"),
        ("2,0.5,X0", "comma within a number"),
        ("2\t-0.5\tX0", "several cells"),
        ("2\t0.5 X0", "several cells"),
        ("0.5-,X0", "several cells"),
        ("---", "may be a rule"),
        (",X0\n2,Z1", "empty cell"),
        ("0.5\t\n2\tZ1", "empty cell"),
        ("X0; X1", "several cells"),
        ("X0,0 X0,1", "several cells"),
        ("X0 X1 -1/2", "a coefficient or in a constant"),
        ("0.5 X0 X1 0.5 Z2", "no sign between them"),
        ("Z0 Z0 Z1", "repeats a site"),
        ("0.5 XXI", "different ends"),
        ("1/2pi X0", "fraction bar"),
        ("0.5i X0 Y1", "imaginary unit"),
        ("(1 + 2*I) X0", "imaginary unit"),
        ("0.5j X0", "not Hermitian"),
        ("X0 * Y0 X1", "not Hermitian"),
        ("1.0 [0^ 1]", "of another kind"),
        ("1.0 [2 X0]", "Square brackets"),
        ("* X0", "out of place"),
        ("X0)", "out of place"),
        ("(X0", "never closed"),
        ("X0 +", "unfinished"),
        ("X", "needs one site"),
        ("X(i+1)", "needs one site"),
        ("X(1 2)", "needs one site"),
        ("X" + "9" * 5000, "needs one site"),
        ("X(0, 1)", "mixes sites"),
        ("g X0", "give it with --g"),
        ("50% X0", "neither a number"),
        ("1//2 X0", "out of place"),
        ("nan X0", "neither a number"),
        ("__import__('os')", "neither a number"),
        ("1e999 X0", "no finite number"),
        ("9^9^9 X0", "no finite number"),
        ("X0/0", "no finite number"),
        ("1e200 * 1e200 X0", "beyond 1e308"),
        ("1/X0", "only a number"),
        ("X0^0.5", "whole power"),
        ("(" * 5000 + "X0", "more than 50 brackets"),
        (" ".join(f"X{k}" for k in range(11)), "acts on 11 sites"),
        ("(" + "+".join(f"X{k}" for k in range(1000)) + ")^9", "multiplying out"),
    ],
    ids=lambda text: text[:20],
)
def test_what_is_ambiguous_or_wrong_is_refused_with_its_line(line, message):
    with pytest.raises(ValueError, match=r"^h\.txt, line 4: ") as raised:
        read(f"# A title\r\nZ0\r\n\r\n{line}\r\n")
    assert message in str(raised.value) and len(str(raised.value)) < 250


def test_no_coefficient_is_made_up():
    with pytest.raises(ValueError, match="line 1: 'Z0,' has an empty cell"):
        read("Z0,\nX0 X1,")


@pytest.mark.parametrize(
    "text",
    [
        "0.5 Z0 - 1.25\nX0 X1",
        "0.5 Z0 - g\n(X0 + X1)",
        "0.5\n[Z0]",
        "0.5 Z0 - 1.25 (X0\nX1)",
        "0.5 Z0 - 1.25 X0\nX1",
        "Z0 + 2 (X0 + 3\n0.5 X1)",
    ],
)
def test_a_line_that_may_be_wrapped_within_a_term_is_refused(text):
    with pytest.raises(ValueError, match=r"line 2: .* may begin a term, or go on"):
        read(text, g=1)


@pytest.mark.parametrize(
    "text",
    ["X0 X1 + 0.5 Z0\nX1 X2 + 0.5 Z1", "2 X0 X1 + 2 Y0 Y1\nZ0 Z1", "3\n0.5 Z0", "2 Z0\nX1\n3"],
)
def test_lines_that_are_whole_sums_are_added(text):
    assert_same(read(text), read(text.replace("\n", " + ")))


@pytest.mark.parametrize("quotes", ["''", '""', "‘’"])
def test_names_of_sites_are_kept_as_written(quotes):
    names = [
        "q(1)",
        "q1",
        "a@b",
        "a*b",
        "π",
        "pi",
        "x₁",
        "a, b",
        "a,b",
        "#1;",
        "np.int64(3)",
        "%41",
    ]
    terms = [f"Z({quotes[0]}{name}{quotes[1]})" for name in names]
    table = io.StringIO()
    csv.writer(table).writerows([2, term] for term in terms)
    for text in " + ".join(terms), table.getvalue():
        assert read(text).wires.tolist() == names


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("3pi/4", 3 * math.pi / 4),
        ("-2^2", -4),
        ("2**-3", 0.125),
        ("007", 7),
        ("1_000", 1000),
        ("1D-2", 0.01),
        ("3/10", 0.3),
        ("2 sqrt(2)", 2 * math.sqrt(2)),
        ("\N{MINUS SIGN}cos(π)", 1),
    ],
)
def test_options_and_files_read_a_number_alike(text, value):
    assert real(text) == value
    assert_same(read(f"({text}) Z0"), value * Z(0))


@pytest.mark.parametrize(
    "text", ["", "1j", "sqrt(-1)", "1/2pi", "0,5", "g", "I", "1 2", "1#2", "[]"]
)
def test_an_option_takes_only_a_real_number(text):
    with pytest.raises(ArgumentTypeError, match="expected a finite number"):
        real(text)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends_change_nothing(encoding, ending, tmp_path):
    lines = ["0.5 Z0 # Néel", "\N{EN DASH}X0 X1", ""]
    (tmp_path / "h").write_bytes(ending.join(lines).encode(encoding))
    assert_same(read(read_text(str(tmp_path / "h"))), ISING)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"PK\x03\x04", "not plain text"),
        (bytes(100), "not plain text"),
        (b"X0\n" * MOST_BYTES, "at most 1,000,000 bytes"),
        (b"# X0\n", "holds no Pauli matrix"),
    ],
    ids=["xlsx", "zeros", "long", "empty"],
)
def test_what_is_no_short_text_is_refused(data, message, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(data)))
    with pytest.raises(ValueError, match=message):
        read(read_text("-"))


@pytest.mark.slow
@SEEDED
@given(SUMS, st.sampled_from([str, repr, lambda operator: str(operator.pauli_rep)]))
def test_what_pennylane_prints_is_read_back(terms, show):
    assert_same(read(show(operator_of(terms))), operator_of(terms))


@pytest.mark.slow
@SEEDED
@given(
    SUMS,
    st.sampled_from(["{c} {w}", "{c}*{w}", "({c}+0j) [{w}]", "{c},{w}", '"{w}";"{c}"', "{w}\t{c}"]),
    st.sampled_from(["\n", "\r\n", " # 0,5 X9\n\n", ",,\n"]),
    st.sampled_from([str, str.lower, str.upper, lambda text: text.replace("-", "\N{MINUS SIGN}")]),
)
def test_the_style_of_a_file_changes_nothing(terms, row, ending, restyle):
    rows = (row.format(c=c, w=" ".join(f"{p}{s}" for s, p in w.items())) for c, w in terms)
    assert_same(read("\ufeff" + restyle(ending.join(rows))), operator_of(terms))


def _combined(parts):
    def combine(a, sign, b):
        matrix = {"+": a[1] + b[1], "-": a[1] - b[1], "@": a[1] @ b[1] + b[1] @ a[1]}[sign]
        text = f"({a[0]})({b[0]}) + ({b[0]})@({a[0]})" if sign == "@" else f"{a[0]} {sign} ({b[0]})"
        return text, matrix

    return st.builds(combine, parts, st.sampled_from("+-@"), parts)


LETTERS = [
    (f"{k + 2} {p}{k}", (k + 2) * getattr(qml, p)(k).matrix([0, 1])) for p in "XYZ" for k in (0, 1)
]


@SEEDED
@given(st.recursive(st.sampled_from(LETTERS), _combined, max_leaves=6))
def test_brackets_multiply_out_as_matrices_do(formula):
    np.testing.assert_allclose(qml.matrix(read(formula[0]), [0, 1]), formula[1], atol=1e-9)
