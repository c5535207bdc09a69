"""Tables of correlations and of measurements, as people save them."""

import numpy as np
import pytest

from adaptive_misc.files import read_correlation, read_measurements

NAMES = ["load", "wind", "depth", "t"]
OUTPUTS = ["delay", "peak", "v[0.5]", "v[1]", "v[1.5]"]


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (path := tmp_path / "table.csv").write_text(text, "utf-8")
        return path

    return save


@pytest.mark.parametrize(
    "text",
    [
        ",load,wind,depth\nload,1,0.6,-0.25\nwind,0.6,1,0\ndepth,-0.25,0,1\n",
        "Site 4\n\nCorrelation;Wind;Depth;Load\nwind;1;;\ndepth;0;1;\nload;0,6;-0,25;1\n",
        "depth,wind,load\n1,0,-0.25\n0,1,0.6\n-0.25,0.6,1\n",
        "first,second,correlation,source\nload,wind,60 %,a report\ndepth,load,-0.25,a guess\n",
    ],
)
def test_a_matrix_a_triangle_and_a_list_give_the_same_pairs(saved, text):
    pairs = {pair: value for pair, value in read_correlation(saved(text), NAMES).items() if value}
    assert pairs == {("load", "wind"): 0.6, ("load", "depth"): -0.25}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (",load,wind\nload,1,0.6\nwind,0.5,1\n", "not symmetric"),
        (",load,wind,dpth\nload,1,0.6,0.2\nwind,0.6,1,0\n", "no input 'dpth'"),
        ("a,b,rho\nload,wind,0.6\nload,wnd,0.2\n", "row 3: there is no input 'wnd'"),
        ("a,b,rho\nload,wind,0.6\nload,wind,0.2\n", "row 3.*0.6 above"),
        ("Spearman,load,wind\nload,1,0.6\nwind,0.6,1\n", "must be Pearson's"),
        ("load,wind,0.6\nload,depth,0.2\n", "the header must"),
    ],
)
def test_an_unclear_table_of_correlations_is_refused(saved, text, cause):
    with pytest.raises(ValueError, match=cause):
        read_correlation(saved(text), NAMES)


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("Output,Value,Noise\ndelay,0.5,0.02\npeak,200,2%\ndelay,0.6,\n", [(0, 0.5, 0.02), (0, 0.6, 9), (1, 200, 4)]),
        ("peak;delay;delay noise\nV;s;s\n200;0,5;0,02\n;0,6;0,03\n", [(0, 0.5, 0.02), (0, 0.6, 0.03), (1, 200, 9)]),
        ("time,v,sigma\n1.5,0.4,0.1\n0.5,0.2,10%\n1,,\n", [(2, 0.2, 0.02), (4, 0.4, 0.1)]),
    ],
)
def test_a_list_columns_and_a_curve_of_measurements_are_read(saved, text, rows):
    found = read_measurements(saved(text), OUTPUTS, noise=9).of(OUTPUTS)
    np.testing.assert_allclose(sorted(zip(found.columns, found.values, found.noise, strict=True)), rows)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("output,value,noise\ndealy,0.5,0.1\n", "row 2: there is no output 'dealy'"),
        ("output,value,uncertainty\ndelay,0.5,0.1\n", "if 'uncertainty' has standard deviations"),
        ("time,v,noise\n0.5,1,0.1\n0.7,2,0.1\n", "row 3.*not where 'time' is '0.7'"),
        ("v,noise\n1,0.1\n", "needs one column with its abscissa"),
        ("a,b\n1,2\n", "the header must"),
    ],
)
def test_an_unclear_table_of_measurements_is_refused(saved, text, cause):
    with pytest.raises(ValueError, match=cause):
        read_measurements(saved(text), OUTPUTS)


def test_a_column_that_names_no_output_is_warned_of(saved):
    with pytest.warns(UserWarning, match="'dealy'"):
        read_measurements(saved("peak,dealy\n200,0.5\n"), OUTPUTS, noise=1)
