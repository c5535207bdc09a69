import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import adaptive_misc as am
from adaptive_misc.evaluation.adapters import results
from adaptive_misc.evaluation.adapters.reading import Reader

shared_folder = settings(max_examples=100, suppress_health_check=[HealthCheck.function_scoped_fixture])
NUMBERS = st.floats(-1e300, 1e300)
CURVE = {"column": 2, "against": 1, "at": [0.5, 2]}
NAMED_CURVE = CURVE | {"column": "v(out)", "against": "time"}


@pytest.mark.parametrize(
    ("text", "rule", "values"),
    [
        ("T = 1 2 3\nT = 0.1234+101 at= 2", {}, [0.1234e101]),
        ("T = 1\n\x1b[32mT = 2\x1b[0m", {}, [2]),
        ("1\n2\n\n**********\n", {"column": 1}, [2]),
        ("TIME TEMP\n1 2", {"column": "temp"}, [2]),
        ("t T\n1 2", {"column": "T"}, [2]),
        ("T = 5 1/s", {}, [5]),
        ("T: \u22125 +- 1", {}, [-5]),
        ("v1 = 1\nv1 = 2.5D-01, v1 = 1.5-100\nv10 = 3", {"pattern": r"v1\s*=\s*(\S+)"}, [1.5e-100]),
        ("T = -2.5 K", {"pattern": r"T = (\S+)"}, [-2.5]),
        ("T = -2.5 K", {"pattern": r"T = -(\S+)"}, [2.5]),
        ("T = 1,234.5 K", {"pattern": r"T = (\S+)"}, [1234.5]),
        ("T 6.30000-121.25262", {"pattern": r"T (\d+\.\d+)"}, [6.3]),
        ("12.34567123.45678", {"pattern": r"^.{8}(.{9})"}, [123.45678]),
        ("x = 1, T = 2\nx = -1, T = 3", {"pattern": r"x = 1, T = (\d+)"}, [2]),
        ("took 4 s\r\n", {"pattern": r"\d+(?= s$)"}, [4]),
        ("u for set 1 at 0.1E+01\n\n 2 1.4E-04 0.0\n 3 1.5D-04 0.0\nElapsed 3.2 s\n7\n", {"column": 2}, [1.5e-4]),
        ("U\n\n 2 1.0\n\nS\n\n 2 9.0\n", {"column": "2", "after": "^U"}, [1]),
        ("t;T max\n0;1,5\n1;2,5\n", {"column": "T max"}, [2.5]),
        ("t\tT max\n0,1\t1,5\n", {"column": "T max"}, [1.5]),
        ("0,1 1,5\n", {"column": 2}, [1.5]),
        ('"t","T, max",\n0, 1.5,\n', {"column": "T, max"}, [1.5]),
        ("a,b,c\n1,,3\n", {"column": "c"}, [3]),
        ("| t | T |\n|---|---|\n| 1 | 2 |\n", {"column": "T"}, [2]),
        ("# Time p\n# s Pa\n1 2\n# 3 4\n", {"column": "p"}, [2]),
        ("case,drag,state\nfirst,1.5,ok\nsecond,2.5,ok\n", {"column": "drag"}, [2.5]),
        ("0.1\t(1 2 3)\n", {"column": 4}, [3]),
        (" 1 1.00000E+00-2.00000E+00\n", {"column": 3}, [-2]),
        ("0 0\n1 2\n2 6\n", CURVE, [1, 6]),
        ("2 6\n1 2\n0 0\n", CURVE, [1, 6]),
        ("0 0\n1.9999999 4\n", CURVE | {"at": "2e0"}, [4]),
        ("first\n0 9\n2 9\nsecond\n0 0\n1 2\n\f\npage 2 of 2\n2 6\n", CURVE, [1, 6]),
        ("time v(out) time\n0 0 0\n\n2 4 2\ntime v(in) x\n0 7 0\n2 7 0\n", NAMED_CURVE, [1, 4]),
    ],
)
def test_what_is_read(read, text, rule, values):
    assert read(text, **rule) == values


@pytest.mark.parametrize(
    ("text", "rule", "message"),
    [
        ("T = 1 2 3", {}, "the line 'T = 1 2 3', which gives T more than one number"),
        ("T = 5\nT 1 2", {}, "more than one number"),
        ("T = 1, 2", {}, "more than one number"),
        ("T,1,5", {}, "more than one number"),
        ("T = 1.5 E-03", {}, "more than one number"),
        ("T 5\nT *****", {}, "not a finite number"),
        ('{"T": 1' + "0" * 400 + "}", {}, "not a finite number"),
        ('{"T": true}', {}, "not a finite number"),
        ("a\nb\n\nno convergence\n", {"pattern": "T=(.*)"}, "out has no line .* ends with 'a', 'b', 'no convergence'"),
        ("", {"pattern": "T=(.*)"}, "it is empty"),
        ("T=1\nT=failed", {"pattern": "T=(.*)"}, "T is 'failed', not a finite number"),
        ("T=1.5e-3", {"pattern": r"T=([\d.]+)"}, "cuts the exponent off"),
        ("c = 0.4213500-104", {"pattern": r"c = ([-+]?[\d.]+(?:[eE][-+]?\d+)?)"}, "cuts the exponent off"),
        ("Re = 1.5 e 6", {"pattern": r"Re = (\S+)"}, "cuts the exponent off"),
        ("T = -2.5", {"pattern": r"T.*?([\d.]+)"}, "cuts the sign off"),
        ("T = 12.5", {"pattern": r"T.*(\d+\.\d+)"}, "cuts digits off"),
        ("T = 12.5", {"pattern": r"T = (\d+)"}, "cuts digits off"),
        ("T = 12,5", {"pattern": r"T = ([\d.]+)"}, "cuts digits off"),
        ("T = 1.5\nT = NaN", {"pattern": r"T = ([\d.]+)"}, "'T = NaN', whose number the pattern of T misses"),
        ("T = 1.5\nT = -2.5", {"pattern": r"T = ([\d.]+)"}, "'T = -2.5', whose number"),
        ("1 2\n", {"column": 3}, "no table with the column 3, for T; it ends with '1 2'"),
        ("1.5\n*****\n", {"column": 1}, "not a finite"),
        ("failed\ntook 3 s\n", {"column": 2}, "no table"),
        ("0.5 900\n1.5 1,234\n", {"column": 2}, "the line '1.5 1,234'"),
        ("1 2\n2 ****\n", {"column": 2}, r"'2 \*\*\*\*', in which column 2 is not a finite"),
        ("1 2\n2 -nan(ind)\n", {"column": 2}, "the line '2 -nan"),
        ("1 2\n2 diverged\n", {"column": 2}, "not a finite"),
        ("1 2 3\n2 1.", {"column": 2}, "with 2 cells"),
        ("T T\n1 2\n", {"column": "T"}, "heads several columns"),
        ("wall time T\n1 2\n", {"column": "T"}, "give 'T' by its number"),
        ("0 0\n1 1\n", CURVE, "no value of T at 2: column 1 spans 0 to 1"),
        ("0 0\n3 1\n1 2\n", CURVE, "'1 2', where column 1 turns back"),
        ("1 2\n" * 3000, {"column": 1}, "at most .* are read"),
    ],
)
def test_what_is_refused(read, monkeypatch, text, rule, message):
    monkeypatch.setattr(results, "MAX_RESULT_BYTES", 10_000)
    with pytest.raises(am.ModelError, match=message):
        read(text, **rule)


@shared_folder
@given(
    st.lists(st.tuples(NUMBERS, NUMBERS), min_size=1, max_size=5),
    st.sampled_from([" ", "   ", "\t", ",", ", ", ";", " | "]),
    st.sampled_from(["e", "E", "D"]),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from(["", "# "]),
)
def test_a_table_reads_back(read, rows, separator, exponent, end, comment):
    cells = [[str(k), *(f"{x:.17e}".replace("e", exponent) for x in row)] for k, row in enumerate(rows)]
    lines = ["Solver 2.1", comment + separator.join("kuv"), *map(separator.join, cells), "done in 3 s", ""]
    assert read(end.join(lines), column="v") == [rows[-1][1]]
    assert read(end.join(lines), column=2, against="k", at=list(range(len(rows)))) == [u for u, _ in rows]


@shared_folder
@given(NUMBERS, st.sampled_from(["T = {}", "T: {} K", "T {}", "T,{}", "{} T"]), st.sampled_from(["", ".17E"]))
def test_a_named_value_reads_back(read, value, line, form):
    assert read(f"T = 0\n{line.format(format(value, form))}\nTT = 1") == [value]


@shared_folder
@given(st.text('T=012.,;|-e*#"( \t\n\r\0', max_size=30), st.sampled_from([{}, {"column": "T"}, {"column": 1}, CURVE]))
def test_any_text_gives_finite_values_or_a_model_error(read, text, rule):
    try:
        assert np.isfinite(read(text, **rule)).all()
    except am.ModelError as error:
        assert error.cause.startswith("out ")


def test_a_curve_has_an_output_for_each_abscissa():
    reader = Reader(["p", "v"], {"v": CURVE | {"at": {"first": "1e-4", "last": 3e-4, "count": 3}}}, None)
    assert reader.outputs == ("p", "v[0.0001]", "v[0.0002]", "v[0.0003]")
    assert reader.curves["v"].columns == slice(1, 4)
    assert Reader(["v"], {"v": CURVE | {"at": [1e6, 1e6 + 1]}}, None).outputs == ("v[1000000]", "v[1000001]")


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("T=(.*)", "must be a mapping"),
        ({"patern": "x"}, "did you mean 'pattern'"),
        ({"pattern": "x", "column": 1}, "either a pattern or a column"),
        ({"pattern": "(x"}, "not a regular expression"),
        ({"pattern": "(x)(y)"}, "2 groups"),
        ({"column": 0}, "a number from 1"),
        ({"column": True}, "a number from 1"),
        ({"column": 2, "against": 1}, "both against"),
        ({"pattern": "x", "at": 1}, "needs a column"),
        ({"file": "../x", "column": 1}, "inside the run's folder"),
        (CURVE | {"at": [1, 1.0]}, "repeats a value"),
        (CURVE | {"at": [1, "x"]}, "finite number"),
        (CURVE | {"at": {"first": 0, "last": 1}}, "first, last and count"),
        (CURVE | {"at": {"first": 0, "last": 1, "count": 10**12}}, "from 2 to 2,000"),
    ],
)
def test_bad_rules(rule, message):
    with pytest.raises((ValueError, TypeError), match=message):
        Reader(["T"], {"T": rule}, None)
