"""A surrogate put together by hand, so that every number is known whatever the engines do.

With a and b uniform on [-1, 1], step 1 interpolates y0 = 1, y1 = 2 and y2 = 7. Step 2 adds 3 p(a) + 4 p(b) to y0,
and a fit takes over y1 = 5 + 2 p(b) + p(a) p(b), where p is the first orthonormal polynomial.
"""

import io
import warnings
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import adaptive_misc as am
from adaptive_misc.surrogate.expansion import Expansion
from adaptive_misc.surrogate.points import OutsideRange, PointReader
from adaptive_misc.surrogate.record import Findings, Fit, Record, Retired, Skipped, Validation
from adaptive_misc.surrogate.storage import file
from adaptive_misc.surrogate.summary import Summary
from adaptive_misc.surrogate.terms import Products, Terms
from adaptive_misc.variables.distributions import read_marginals

Z = np.array([[0.5, -0.25], [-1.0, 1.0], [0.1, 0.7]])
A, B = 3**0.5 * Z.T
VALUES = np.column_stack([1 + 3 * A + 4 * B, 5 + 2 * B + A * B, 7 + 0 * A])
FAILURE = am.ModelError("diverged", ("fine",), [1.0, 1.0])


def bases_of(variables, size=2):
    return [marginal.basis(name, np.eye(size)) for name, marginal in read_marginals(variables).items()]


def made(informative=True, **changes):
    bases = bases_of(dict.fromkeys("ab", stats.uniform(-1, 2)))
    tree = Products(*np.array([[0, 0, 0, 1], [0, 0, 1, 1], [0, 1, 1, 1]]))
    terms = Terms(tree, *np.array([[0, 1, 2], [1, 2, 2], [0, 0, 1]]), np.array([[1, 2, 7], [3, 0, 1e-15], [4, 0, 0]]))
    expansion = Expansion(bases, tree, np.array([[9, 5], [9, 0], [9, 2], [9, 1.0]]))
    record = Record(
        alphas=(("coarse",), ("fine",)),
        run_step=np.array([1, 2, 2]),
        run_model=np.array([0, 0, 1]),
        run_count=np.array([3, 4, 2]),
        run_work=np.array([3.0, 4.0, 20.0]),
        error_estimates=np.array([[5, 2, 0], [0.125, 0.5, 0]]),
        sources=np.array([[-1, -1, -1], [-1, 0, -1]]),
        fits=(Fit(np.array([0, 1]), lambda: expansion, np.array([9, 0.25]), np.array([True, informative])),),
        is_constant=np.array([False, False, True]),
        stop_reason="max_work",
        failures=(),
        skipped=(),
        retired=(),
        findings=Findings(np.array([[0, 1, 7], [9, 8, 7.0]]), 0.031, Validation(VALUES, VALUES + 1)),
    )
    return am.Surrogate(bases, terms, replace(record, **changes), ["y0", "<y1>", "y2"], False)


TROUBLE = {
    "failures": ((2, FAILURE),),
    "skipped": (Skipped(("fine",), {"a": 1}, 2),),
    "retired": (Retired(0, "coarse", 2, "it misleads"),),
}


@pytest.mark.parametrize("is_loaded", [False, True])
def test_each_output_comes_from_its_own_source(tmp_path, is_loaded):
    s = made(**TROUBLE)
    if is_loaded:
        s.save(tmp_path / "saved")
        s = am.load(tmp_path / "saved")
    np.testing.assert_allclose(s(Z), VALUES)
    np.testing.assert_allclose(s({"b": Z[0, 1], "a": Z[0, 0]}), VALUES[0])
    np.testing.assert_allclose(s.sample(4, outputs=["y2", "<y1>"]), s(s.draw(4))[:, [2, 1]])
    np.testing.assert_allclose(s.main_effect("b", Z[:, 1]), np.column_stack([1 + 4 * B, 5 + 2 * B, 7 + 0 * B]))
    np.testing.assert_allclose(s.main_effect("a", Z[0, 0]), [[1 + 3 * A[0], 5, 7]])
    np.testing.assert_array_equal([s.mean, s.variance, s.noise], [[1, 5, 7], [25, 5, 0], [0, 0.25, 0]])
    np.testing.assert_allclose(s.sobol().total, [[0.36, 0.2, 0], [0.64, 1, 0]])
    np.testing.assert_allclose(s.sobol().interactions["a", "b"], [0, 0.2, 0])
    np.testing.assert_array_equal(s.validation, [VALUES, VALUES + 1])
    assert (s.methods, s.method) == (("collocation", "regression", "collocation"), "collocation and regression")
    assert (s.value_range[1].tolist(), s.failing_share, s.error_estimate[1]) == ([9, 8, 7], 0.031, 0.5)
    assert (s.runs, s.work_by_model) == ({("coarse",): 7, ("fine",): 2}, {("coarse",): 7, ("fine",): 20})
    assert [step[:2] for step in s.history] == [(3, 3), (9, 27)]
    assert (len(s.failures), s.skipped, s.retired) == (1, TROUBLE["skipped"], TROUBLE["retired"])


def test_an_earlier_step_knows_nothing_of_later_ones():
    whole = made(**TROUBLE)
    first = whole.after_step(1)
    np.testing.assert_array_equal([*first(Z), first.error_estimate], [*[[1, 2, 7]] * 3, [5, 2, 0]])
    assert (first.method, first.evaluations, first.work, first.failing_share) == ("collocation", 3, 3, 0)
    assert first.stop_reason is first.validation is first.value_range is None
    assert first.failures == first.skipped == first.retired == ()
    assert whole.after_step(2).stop_reason == "max_work"
    early = made(**{key: (type(each)(*each[:2], 1),) for key, (each,) in TROUBLE.items() if key != "failures"})
    assert len(early.after_step(1).skipped) == len(early.after_step(1).retired) == 1
    for step in (0, 3):
        with pytest.raises(ValueError, match="from 1 to 2"):
            whole.after_step(step)


def test_an_earlier_step_keeps_its_fit():
    np.testing.assert_allclose(made(sources=np.array([[-1, 0, -1]] * 2)).after_step(1)(Z)[:, 1], VALUES[:, 1])


@pytest.mark.parametrize("outputs", [1, 40])
def test_predictions_are_sums_of_products_of_legendre_polynomials(outputs):
    random = np.random.default_rng(0)
    c, z = random.normal(size=(7, 7, outputs)), random.uniform(-1, 1, (300, 2))
    rows = [(0, 0, i) for i in range(7)] + [(i, 1, j) for i in range(7) for j in range(1, 7)]
    bases = bases_of([stats.uniform(-1, 2)] * 2, 7)
    expansion = Expansion(bases, Products(*np.array(rows).T), np.concatenate([c[:, 0], *c[:, 1:]]))
    first, second = np.polynomial.legendre.legvander(z.T, 6) * np.sqrt(2 * np.arange(7) + 1)
    np.testing.assert_allclose(expansion(z), np.einsum("ni,nj,ijq->nq", first, second, c), atol=1e-10)


def test_errors_by_step():
    truth = VALUES + np.array([[1], [-2], [0]])
    errors = np.abs([truth - [1, 2, 7], truth - VALUES])
    largest, rms = made().errors_by_step(Z, truth)
    np.testing.assert_allclose([largest, rms], [errors.max(axis=1), np.sqrt(np.mean(errors**2, axis=1))])
    with pytest.raises(ValueError, match="truth must have shape"):
        made().errors_by_step(Z, truth[:2])


def test_the_summary():
    table, _, warning = str(made()).partition("\nwarning: ")
    title, _, *rows = table.splitlines()
    assert title == "Surrogate by collocation and regression: 9 runs, work 27; ended by max_work"
    assert [" ".join(row.split()) for row in rows] == [
        "y0 1 +- 0.12 5 +- 0.12 0.12 0 b 0.64 +- 0.02, a 0.36 +- 0.02",
        "<y1> 5 +- 0.5 2.236 +- 0.5 0.5 0.25 b 1.00 +- 0.05, a 0.20 +- 0.20",
        "y2 7 +- 0 0 +- 0 0 0",
    ]
    assert warning.startswith("output 'y2': constant")
    assert "<td>&lt;y1&gt;</td><td>5 +- 0.5</td>" in made()._repr_html_()


def test_a_summary_of_many_outputs_and_inputs_is_short():
    totals = np.repeat([[0.1], [0.004], [0.5], [0.2], [0.05]], 39, axis=1)
    totals[[0, 4], -1] = 0
    summary = Summary.of(
        "T", [f"y{k}" for k in range(39)], np.full((5, 39), 1 / 3), "abcde", np.array([totals, 0 * totals]), []
    )
    assert (summary.title, [row[0] for row in summary.rows]) == (
        "T; 20 of 39 outputs shown",
        [f"y{2 * k}" for k in range(20)],
    )
    assert summary.rows[0][1:] == ["0.333333 +- 0.33", "0.3333 +- 0.33", "0.33", "0.33", "c 0.50, d 0.20, a 0.10"]
    assert summary.rows[-1][-1] == "c 0.50, d 0.20"


def test_a_summary_shows_each_single_output_before_the_points_of_a_curve():
    names = [f"v[{k}]" for k in range(100)]
    names[37], names[62] = "peak", "T1"
    rows = Summary.of("T", names, np.ones((5, 100)), "a", np.ones((2, 1, 100)), []).rows
    assert {"peak", "T1", "v[0]", "v[99]"} < {row[0] for row in rows} and len(rows) == 20


def test_points_outside_the_range_warn_once_from_one_line():
    surrogate = made()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        for count in (1, 2, 3):
            surrogate(np.full((count, 2), [0.0, 1.0 + count]))
    assert [each.message.where for each in caught] == ["b at 1 of 1 points, first at point 1"]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"error_estimates": np.array([[2.49, 1.29, 0]] * 2)}, []),
        ({"error_estimates": np.array([[2.6, 0, 9]] * 2)}, ["output 'y0' is poor", "52%"]),
        ({"error_estimates": np.array([[0, 1.3, 0]] * 2)}, ["output '<y1>' is poor", "50%"]),
        ({"error_estimates": np.array([[4, 1.3, 0]] * 2)}, ["outputs 'y0', '<y1>' is poor", "80%"]),
        ({"informative": False}, ["output '<y1>': only noise"]),
        (
            TROUBLE,
            ["1 runs failed", "about 3.1% of", "diverged", "level 'coarse' of setting 1 was dropped: it misleads"],
        ),
        ({"findings": Findings(notes=("a note",))}, ["a note"]),
    ],
)
def test_warnings(changes, expected):
    text = " ".join(each for each in made(**changes).warnings if "constant to round-off" not in each)
    assert bool(text) == bool(expected)
    assert all(each in text for each in expected), text


@pytest.mark.parametrize(
    ("member", "place", "value"),
    [
        *((f"{folder}parent", *change) for folder in ("", "fit_0/") for change in [(0, 1), (2, 2), (1, -1)]),
        *(("variable", 1, value) for value in (-1, 2)),
        *(("degree", 1, value) for value in (-1, 2)),
        *(("product", 1, value) for value in (-1, 4)),
        *(("sources", (1, 0), value) for value in (-2, 1)),
        ("sources", (1, 2), 0),
        ("run_model", 0, 2),
        *((name, (1, 1), np.nan) for name in ("coefficient", "fit_0/coefficient")),
        *((name, None, None) for name in ("coefficient", "fit_0/coefficient", "sources", "is_constant", "basis_0")),
    ],
)
def test_a_file_whose_arrays_do_not_fit_is_refused(tmp_path, member, place, value):
    made().save(tmp_path / "saved")
    with zipfile.ZipFile(tmp_path / "saved") as source, zipfile.ZipFile(tmp_path / "spoilt", "w") as target:
        for name in source.namelist():
            data = io.BytesIO(source.read(name))
            if name == f"{member}.npy":
                array = np.load(data)
                if place is not None:
                    array[place] = value
                np.save(data := io.BytesIO(), array if place is not None else array[:-1])
            target.writestr(name, data.getvalue())
    with pytest.raises(ValueError, match="damaged"):
        am.load(tmp_path / "spoilt")


def test_the_limit_on_a_files_size(tmp_path, monkeypatch):
    made().save(tmp_path / "saved")
    monkeypatch.setattr(file, "MAX_FILE_BYTES", 300)
    with pytest.raises(ValueError, match="past the limit of 300 bytes"):
        made().save(tmp_path / "other")
    monkeypatch.setattr(file, "MAX_FILE_BYTES", 1000 - 2**26)
    with pytest.raises(ValueError, match="unpacks to more"):
        am.load(tmp_path / "saved")


@pytest.fixture(scope="module")
def reader():
    return PointReader(bases_of({"u": stats.uniform(0.1, 0.2), "n": stats.norm(), "g": 9.81}, 1))


@pytest.mark.parametrize("row", [0, 63, 64, 149])
@pytest.mark.parametrize(
    ("column", "inside", "outside"),
    [(0, 0.3, 0.3 + 1e-12), (0, 0.1, 0.1 - 1e-12), (1, 6.3, 6.4), (1, -6.3, -6.4), (2, 9.81, 9.8)],
)
def test_one_point_outside_is_found_wherever_it_is(reader, row, column, inside, outside):
    z = np.tile([0.2, 0, 9.81], (150, 1))
    z[row, column] = inside
    with warnings.catch_warnings(action="error"):
        reader.read(z)
    z[row, column] = outside
    with pytest.warns(OutsideRange, match=f"^{'ung'[column]} is outside its range") as caught:
        reader.read(z)
    assert caught[0].message.where.endswith(f"at 1 of 150 points, first at point {row + 1}")


def test_points_by_name_and_one_at_a_time(reader):
    for z in ({"n": 1, "u": 0.2}, pd.Series({"n": 1, "u": 0.2, "other": 5}), [0.2, 1, 9.81]):
        points, is_single = reader.read(z)
        assert (points.tolist(), is_single) == ([[0.2, 1, 9.81]], True)
    points, is_single = reader.read({"n": [1, 2], "u": 0.2})
    assert (points[:, 1].tolist(), is_single) == ([1, 2], False)
    assert PointReader(bases_of([stats.norm()])).read(0.5)[1]


@pytest.mark.parametrize(
    ("z", "message"),
    [
        ({"u": 0.2}, "no column 'n'"),
        ({"u": 0.2, "n": 0, "m": 0}, "no input 'm'"),
        ({"u": [0.2] * 2, "n": [0] * 3}, "different shapes"),
        (pd.DataFrame([[0.2, 0, 0]], columns=[*"unn"]), "more than one column 'n'"),
        ([[0.2, 0]], "must have shape"),
        (0.2, "must have shape"),
        ([[0.2, 0, 9.81], [0.2, np.inf, 9.81]], "point 1 has n = inf"),
        (np.ma.masked_equal([0.2, 0, 9.81], 0), "point 0 has n = nan"),
        ([0.2, 1j, 9.81], "complex"),
    ],
)
def test_unclear_points_are_refused(reader, z, message):
    with pytest.raises((ValueError, TypeError), match=message):
        reader.read(z)


def test_a_main_effect_needs_an_input_and_finite_values():
    for name, x in (("c", [0]), ("a", [[0]]), ("a", [0, np.nan])):
        with pytest.raises(ValueError, match=r"no input|finite numbers"):
            made().main_effect(name, x)
