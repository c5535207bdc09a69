import os

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adaptive_misc.files import read_points, read_table


@pytest.fixture
def saved(tmp_path):
    def saved(text):
        (tmp_path / "t.csv").write_text(text)
        return tmp_path / "t.csv"

    return saved


@pytest.mark.parametrize(
    "text",
    [
        "wall_gap,b\n1.5,-2000.25\n3,0.004\n",
        "b,note,wall_gap\n-2000.25,x,1.5\n4e-3,,3",
        "wall_gap;b\n1,5;-2000,25\n3;4E-3\n",
        "wall_gap;b\n1.5;-2000.25\n3;0.004\n",
        "wall_gap;b\n1,5;-2.000,25\n3;0,004\n",
        "wall_gap\tb\n1,5\t\u22122\u00a0000,25\n3\t0,004\n",
        'wall_gap,b\n1.5,"-2,000.25"\n3,4D-3\n',
        '"wall_gap","b"\n"1,5","-2000,25"\n"3","0,004"\n',
        " Wall Gap , B \n 1.5 , -2000.25 \n\n,\n3,.004\n\n",
        "Points of b, wall_gap and more; 2 rows\n\nWALL-GAP,b,,\n1.5,-2000.25,,\n3,0.004,,\n",
        "sep=;\nwall_gap;b\n1,5;-2000,25\n3;0,004\n",
        "# wall_gap b\n1.5   -2000.25\n# a remark\n  3 0.004\n",
        "# wall_gap,b\nb,wall_gap\n-2000.25,1.5\n0.004,3\n",
        ",wall_gap,b\n#1,1.5,-2000.25\n#2,3,0.004\n",
        'wall_gap,b,note\n1.5,-2000.25,"two\nlines"\n3,0.004,a 5" pipe\n',
        "wall_gap,b,\n1.5,-2000.25\n3,0.004,\n",
        "wall_gap,b # in mm, and N\n1.5,-2000.25 # first, of 2\n3,0.004,#2\n",
        "wall_gap b # units\n1.5 -2000.25 # one 1\n3 0.004 #two\n",
        "Run #;wall_gap;b;note\n# 1;9;9\n#1;1,5;-2000,25 # a; 7\n#2;3;0,004\n",
        "%wall_gap b\n1.5-2000.25\n3 0.4Q-2\n",
        '("wall_gap" "b")\n(1.5 -2000.25)\nWARNING: 3 steps\n3 0.004\nLoop time of 0.5 s\n',
        "wall_gap [mm],b (N)\n1.5,-2000.25\n% a remark\nwall_gap [mm],b (N)\n3,0.004\n",
        "wall_gap,b\nmm,1/s\n1.5,-2000.25\nmesh refined\n3,0.004\n",
        "| wall_gap | b |\n|---|---|\n| 1.5 | -2000.25 |\n| 3 | 0.004 |\n",
        "wall_gap b note\n1.5 -2000.25 first of two\n3 0.004\n",
        '"Wall\ngap",b\n1.5,-2000.25\n3,0.004\n',
    ],
)
def test_every_form_gives_the_same_points(saved, text):
    assert read_points(saved(text), ["wall_gap", "b"]).tolist() == [[1.5, -2000.25], [3, 0.004]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("a,b\n", "no rows below the header"),
        ("title\na,bb\n1,2\n", "row 2: the header has no column 'b' \\(is it 'bb'"),
        ("a,b,b\n1,2,3\n", "row 1: the column 'b' is repeated"),
        ("a,b\n1,2\n\n3,\n", "row 4: 'b' is empty"),
        ("a,b\n1,2\n3\n", "row 3: 'b' is empty"),
        ("a,b\n#N/A,#N/A\n1,2\n", "row 2: 'a' is '#N/A'"),
        ("a,b\n1 mm,2 N\n1,2\n", "row 2: 'a' is '1 mm'"),
        ("a,b\n1,2\nnot,known\n", "row 3: 'a' is 'not'"),
        ("a b\n1 (2.5)\n", "row 2: 'b' is"),
        ("a b c\n1 2 3\n4 5\n", "row 3: 2 cells"),
        ("a,b\n1,nan\n", "row 2: 'b' is 'nan'"),
        ("a,b\n1,1_0\n", "row 2: 'b' is '1_0'"),
        ("a,b\n1,1.#INF\n", "row 2: 'b' is '1.#INF'"),
        ("a,b\n1 # no b\n", "row 2: 'b' is empty"),
        ("a,b\n1,1e999\n", "too large"),
        ("a,b\n1,2\n#N/A,2\n", "row 3: 'a' is '#N/A'"),
        ("a,b\n1,5,2,5\n", "row 2: 4 cells.*decimal commas"),
        ("a;b\n0,5;1.234\n", "row 2: 'b' is '1.234', which may mean 1.234 or 1234"),
        ("a;b\n1;1.234\n", "may mean"),
        ("a\tb\n1\t1,234\n", "may mean"),
        ('a,b,note\n1,2,"open\n3,4,x\n', "row 2: a quotation mark"),
        ("id,a,b\np,1,2\nq,3,4\nTotal,4,6\n", "row 4: .*total"),
    ],
)
def test_errors_name_file_row_and_cause(saved, text, message):
    with pytest.raises(ValueError, match=f"t.csv.*{message}"):
        read_points(saved(text), ["a", "b"])


def test_other_numbers_settle_an_ambiguous_one(saved):
    assert read_points(saved("a\tb\n0,5\t1,234\n"), "ab").tolist() == [[0.5, 1.234]]
    assert read_points(saved("a;b\n0.5;1.234\n"), "ab").tolist() == [[0.5, 1.234]]
    assert read_points(saved("a;b\n2.000,5;1.234\n"), "ab").tolist() == [[2000.5, 1234]]


def test_a_large_table_is_read_in_pieces(saved):
    path = saved("a,note,b\n" + "".join(f"{k},{'\u00e9' * 1000},{k / 4}\n" for k in range(7000)))
    assert read_points(path, "ba").tolist() == [[k / 4, k] for k in range(7000)]


def test_a_fixed_input_needs_no_column(saved):
    assert read_points(saved("a,c\n1,2\n"), "abc", {"b": 7, "c": 8}).tolist() == [[1, 7, 2]]


def test_a_huge_table_is_refused_unread(saved):
    os.truncate(path := saved("a\n1\n"), 2**30)
    with pytest.raises(ValueError, match="larger than the limit"):
        read_points(path, "a")


@settings(max_examples=200, derandomize=True, deadline=None)
@given(text=st.text('ab1.,;"# \t\n-|', max_size=25), head=st.sampled_from(["", "a,b\n", "a;b;\n", "a b\n"]))
def test_any_text_is_read_or_refused_with_the_files_name(tmp_path_factory, head, text):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text(head + text)
    try:
        points = read_points(path, "ab")
    except ValueError as error:
        assert "any.csv" in str(error)
    else:
        assert points.shape[1] == 2 and np.isfinite(points).all()


def test_one_column_with_decimal_commas(saved):
    assert read_points(saved("a\n1,5\n2\n"), ["a"]).tolist() == [[1.5], [2]]


def test_names_that_differ_only_in_case(saved):
    assert read_points(saved("t,T\n1,2\n"), ["T", "t"]).tolist() == [[2, 1]]
    with pytest.raises(ValueError, match="no column 'T'"):
        read_points(saved("t,x\n1,2\n"), ["T", "t"])


def test_table_without_required_columns(saved):
    table = read_table(saved("The long title of it\nx;Label\n1,5;one two\n\n2;three\n"))
    assert (table.rows, table.text("label")) == ([3, 5], ["one two", "three"])
    assert table.numbers("x").tolist() == [1.5, 2]
    assert "y" not in table


numbers = st.floats(allow_nan=False, allow_infinity=False)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    rows=st.lists(st.tuples(numbers, numbers), min_size=1, max_size=4),
    style=st.sampled_from([(",", "."), (";", ","), ("\t", "."), (" ", ".")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
)
def test_numbers_come_back_exactly(tmp_path_factory, rows, style, encoding):
    separator, mark = style
    lines = [("µ", "b"), *([repr(value).replace(".", mark) for value in row] for row in rows)]
    path = tmp_path_factory.getbasetemp() / "round_trip.csv"
    path.write_bytes("\r\n".join(map(separator.join, lines)).encode(encoding))
    np.testing.assert_array_equal(read_points(path, ["µ", "b"]), rows)
