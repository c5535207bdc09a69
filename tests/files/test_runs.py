import csv
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from adaptive_misc.files import read_runs, write_runs

NAN = np.nan
text = st.text("aZ é=+-@'\",;#1", min_size=1, max_size=5).map(str.strip).filter(bool)
numbers = st.floats(allow_nan=False, allow_infinity=False)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    names=st.lists(text, min_size=4, max_size=4, unique=True),
    levels=st.lists(text | st.integers(-9, 9) | st.sampled_from([0.1, (8, 4)]), min_size=1, max_size=3, unique_by=str),
    rows=st.lists(st.tuples(numbers, numbers, numbers | st.just(NAN)), min_size=1, max_size=3),
)
def test_runs_come_back_exactly_and_no_text_is_a_formula(tmp_path_factory, names, levels, rows):
    path, data = tmp_path_factory.getbasetemp() / "runs.csv", np.array(rows)
    write_runs(path, {(level,): (data[:, :2], data[:, 2]) for level in levels}, names[:2], names[3:], names[2:3])
    runs, outputs = read_runs(path, names[:2], names[3:], names[2:3], [levels])
    assert (list(runs), outputs) == ([(level,) for level in levels], (names[3],))
    for points, values in runs.values():
        np.testing.assert_array_equal(np.column_stack([points, values]), data)
    for cell in itertools.chain(*csv.reader(path.read_text().splitlines())):
        assert not cell.startswith(("=", "+", "-", "@")) or float(cell) <= 0


@pytest.fixture
def read(tmp_path):
    def read(text, inputs=("a",), **options):
        (tmp_path / "r.csv").write_text(text)
        return read_runs(tmp_path / "r.csv", inputs, **options)

    return read


def test_the_written_form(tmp_path):
    runs = {("fine", 2): (np.array([[0.1], [0.2]]), np.array([[1.5, -2], [3, NAN]]))}
    write_runs(tmp_path / "r.csv", runs, ["a"], ["=y", "status"], ["mesh", "order"])
    assert (tmp_path / "r.csv").read_text() == (
        "a,mesh,order,'=y,status,run status\n0.1,fine,2,1.5,-2.0,ok\n0.2,fine,2,,,failed\n"
    )
    found = read_runs(tmp_path / "r.csv", ["a"], settings=["mesh", "order"], levels=[["fine"], itertools.count(1)])
    assert (list(found.runs), found.outputs) == ([("fine", 2)], ("=y", "status"))
    with pytest.raises(ValueError, match="1 settings"):
        write_runs(tmp_path / "r.csv", runs, ["a"], ["y", "z"], ["mesh"])
    with pytest.raises(ValueError, match=r"share \['a'\]"):
        write_runs(tmp_path / "r.csv", runs, ["a"], ["a", "z"], ["mesh", "order"])


def test_a_users_own_sheet(read):
    text = "My runs\nRun;A;h;Y;Z\n1;0,5;0,333333333333;2;3\n2;0,6;1;NaN;3\n3;0,7;1;;\n4;0,8;1,0;4;5\n"
    runs, outputs = read(text, {"g": 9.81, "a": stats.norm()}, settings=["h"], levels=[[1, 1 / 3]])
    assert (list(runs), outputs) == ([(1 / 3,), (1,)], ("Y", "Z"))
    np.testing.assert_array_equal(
        np.hstack(runs[1,]), [[9.81, 0.6, NAN, NAN], [9.81, 0.7, NAN, NAN], [9.81, 0.8, 4, 5]]
    )


@pytest.mark.parametrize(
    "text",
    [
        "%eval_id interface a f\n4 NO_ID 1 0.5-104\n9 NO_ID 2 3\n",
        "%eval_id,a,f\n4,1,0.5-104\n9,2,3\n",
        "Sample No.,a,f,day,remarks\n4,1,0.5-104,2020-01-31,2nd try\n9,2,3,2020-02-01,\n",
        "a,who,f\nmm,,N\n1,Ann,0.5-104\n2,Bo,3\n",
        "a f verdict\n[mm] [N]\n1 0.5-104 looks fine\n2 3\n",
    ],
)
def test_numbering_remarks_and_units_are_no_outputs(read, text):
    runs, outputs = read(text)
    assert (outputs, np.hstack(runs[()]).tolist()) == (("f",), [[1, 0.5e-104], [2, 3]])


def test_a_first_column_that_counts_the_rows_is_no_output(read):
    assert read("k,a,iterations\n1,5,1\n2,6,2\n3,7,3\n").outputs == ("iterations",)


def test_the_values_of_a_failed_run_are_not_used(read):
    np.testing.assert_array_equal(read("a,y,status\n1,0,Diverged\n2,5,done\n").runs[()][1], [[NAN], [5]])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("a,y,z\n1,2,3\n4,5\n", {}, "row 3: 'z' is empty"),
        ("a,y,status\n1,,ok\n", {}, "row 2: 'y' is empty"),
        ("a,y,status\n1,2,0\n", {}, "row 2: 'status' is '0'"),
        ("a,y\n,2\n", {}, "row 2: 'a' is empty"),
        ("a,y,z\n1,2,3 kN\n2,3,4 kN\n", {}, "row 2: 'z' is '3 kN'"),
        ("a,y,z\n1,2,3\n2,3,lost\n", {}, "row 3: 'z' is 'lost'"),
        ("a\n1\n", {}, "no column is left"),
        ("a,y\n1,2\n", {"outputs": ["w"]}, "no column 'w'"),
        ("a,m,y\n1,medium,2\n", {"settings": ["m"], "levels": [["coarse", "fine"]]}, "row 2: .*not among its levels"),
        ("a,m,y\n1,,2\n", {"settings": ["m"]}, "row 2: 'm' is empty"),
        ("run,a,y\n1,1,2\n2,3,6\nAverage,2,4\n", {}, "row 4: .*average of the others"),
        ("run,a,y\n1,1,2\nTotal,1,2\n", {}, "row 3: the row 'Total'"),
    ],
)
def test_errors_name_file_row_and_cause(read, text, options, message):
    with pytest.raises(ValueError, match=f"r.csv.*{message}"):
        read(text, **options)
