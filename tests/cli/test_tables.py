"""Tables from pandas and from spreadsheets, with titles, headers and other columns."""

import csv

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pennylane import X, Z
from written_sums import SEEDED, SUMS, assert_same, operator_of, read

PAIR = 0.5 * Z(0) - 1.25 * X(0) @ X(1)
NOTES = ["field", "bond; strong, as in (3)", 'the "5" #2', "two\nlines", "", "Z0", "7"]


@pytest.mark.slow
@SEEDED
@given(
    SUMS,
    st.permutations(["coefficient", "term", "note", "unused"]),
    st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", "."), ("\t", ","), (",", ",")]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.booleans(),
    st.sampled_from(["", "Couplings of the chain\n\n"]),
)
def test_what_pandas_writes_is_read_back(terms, columns, marks, quoting, index, title):
    terms = [*terms, (0.5, {0: "Z"})]  # This settles that a comma is a decimal one.
    frame = pd.DataFrame(
        {
            "coefficient": [c for c, _ in terms],
            "term": [" ".join(f"{p}{site}" for site, p in word.items()) for _, word in terms],
            "note": NOTES[: len(terms)],
            "unused": "",
        }
    )
    text = frame[columns].to_csv(sep=marks[0], decimal=marks[1], quoting=quoting, index=index)
    assert_same(read(title + text), operator_of(terms))


@pytest.mark.parametrize(
    "text",
    [
        "0,5;Z0\n-1,250;X0 X1",
        "label,coeff\nZ0,0.5\nX0 X1,-1.25",
        "Koeffizient;Operator;Bemerkung\n0,5;Z0;Feld\n-1,25;X0 X1;Bindung",
        "J,P\n0.5,Z0\n-1.25,X0 X1",
        ",0,1\n0,0.5,Z0\n1,-1.25,X0 X1",
        ",0\nZ0,0.5\nX0 X1,-1.25",
        ",coefficient,term\n3,0.5,Z0\n7,-1.25,X0 X1",
        "term,coefficient,\nZ0,0.5,0\nX0 X1,-1.25,1",
        "```csv\n0.5,Z0\n-1.25,X0 X1\n```",
        ",term\n0,0.5 Z0\n1,-1.25 X0 X1",
        "1,0.5,Z0\n2,-1.25,X0 X1",
        "#,coefficient,term\n1,0.5,Z0\n2,-1.25,X0 X1",
        "0.5,Z0,field\n-1.25,X0 X1,a bond; strong",
        "label,value [meV],term\nZ0,0.5,Z0\ng,-1.25,X0 X1",
        ",0.5,,Z0,\n,-1.25,,X0 X1,",
        "coefficient,op1,op2\n0.5,Z0,\n-1.25,X0,X1",
        "Two spins, in a field\nby Ising\n\n0.5,Z0\n-1.25,X0 X1",
        "XXZ chain\ncoefficient term\n0.5 Z0\n-1.25 X0 X1",
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_table_with_one_meaning_is_read(text):
    assert_same(read(text), PAIR)


def test_sites_of_a_plane_need_no_quotes():
    assert_same(read("2,X(0, 1) Z(1, 1),bond"), 2 * X([(0, 1)]) @ Z([(1, 1)]))


def test_a_title_with_a_number_is_not_skipped_in_silence():
    with pytest.warns(UserWarning, match="Line 1, '2D chain at 4 K', is skipped"):
        assert_same(read("2D chain at 4 K\n0.5 Z0 - 1.25 X0 X1"), PAIR)


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("0,5,Z0\n1,25,X0 X1", 1),
        ("term,coefficient,note\nZ0,0,5,field", 2),
        ("coefficient,term,note\n0,5,Z0", 2),
        ("1,250;Z0\n2,500;X0", 1),
        ("0,5;Z0\n1.250;X0", 2),
        ("0.5;Z0\n1,250;X0", 2),
        ("multiplicity,coefficient,term\n1,0.5,Z0\n2,0.3,X0", 2),
        ("term,real,imag\nZ0,0.5,0.1", 2),
        ("4,0.5,Z0\n2,0.3,X0", 1),
        ("coefficient,term,unit\n0.5,Z0,meV\n1,X0,eV", 2),
        ("0.5,Z0,field\n1,X0,+ h.c.", 1),
        ("coefficient,term,note\n0.5,Z0,\n1,X0,plus h.c.", 3),
        ("0.5,Z0,Z1\n1,X0,Xl", 2),
        ("alpha,Z0\nbeta,X0 X1", 1),
        ("coefficient,term\nalpha,0.5 Z0", 2),
        ("coefficient,term,note\n0.5,Z0,field\n,X0,lost", 3),
        ("coefficient,term,note\n0.5,Z0,field\n,,total", 3),
        ('0.5,Z0,"open\n1,X0,bond', 1),
        ("Z0\t\nX0 X1\t", 1),
        ("label,coeff\nZI,0.5", 2),
        ("   coefficient term\n0  -0.50  Z0\n1  -1.25  X0 X1", 2),
        ("0  Z0  -0.50\n1  X0 X1  -1.25", 1),
        (pd.DataFrame({"term": ["X0 Y1", "Z0"]}).to_csv(), 2),
        (pd.Series(["X0 Y1", "Z0"]).to_csv(), 2),
        (str(pd.DataFrame({"term": ["X0 Y1", "Z0"]})), 2),
        ("#NAME?\n0.5 Z0", 1),
        ("#VALUE!\n0.5 Z0", 1),
        ("0.5 Zo\n1 X0", 1),
        ("field Z0\n1 X0", 1),
        ("Zo,0.5,field\nX0,1,bond", 1),
        ("offset = 3\n1 X0", 1),
        ("J = 2\n1 X0", 1),
        ("bond #1,0.5,Z0\n1 X0", 1),
        ("1 X0\nsecond part\n1 Z0", 2),
    ],
)
def test_a_table_or_a_title_that_may_mean_another_sum_is_refused(text, line):
    with pytest.raises(ValueError, match=f"^h.txt, line {line}: "):
        read(text)


@pytest.mark.parametrize(
    "cell", ["-1,234,567.125", "-1.234.567,125", "-1\u00a0234\u00a0567,125", "-1'234'567.125"]
)
@pytest.mark.parametrize("row", ["{};X0 X1", '"{}",X0 X1', "X0 X1\t{}"])
def test_thousands_are_read_where_decimals_follow(row, cell):
    assert_same(read(row.format(cell)), -1234567.125 * X(0) @ X(1))


@pytest.mark.parametrize(
    "cell", ["1,234", "1 234", "1,234,5", "1.234.567", "1,23.5", "1,234.567,5"]
)
def test_thousands_are_refused_where_they_are_in_doubt(cell):
    with pytest.raises(ValueError, match="line 1"):
        read(f"{cell};X0 X1")


@pytest.mark.parametrize(
    "text",
    [
        "term\tcoefficient\tnote\nZ0\t0.5\t**field**\nX0 X1\t-1.25\t- see above",
        "note\tterm\tcoefficient\nNa+\tZ0\t0.5\nCl-\tX0 X1\t-1.25",
        "term\tcoefficient\nZ0\t+ 0.5\nX0 X1\t- 1.25",
        "sign\tcoefficient\tterm\n+\t0.5\tZ0\n-\t1.25\tX0 X1",
    ],
)
def test_under_a_header_a_tab_beside_a_sign_separates_cells(text):
    assert_same(read(text), PAIR)
