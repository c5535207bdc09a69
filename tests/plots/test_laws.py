"""The tables of design values and calibrations against closed forms, and that the plots show them."""

import numpy as np
import pytest
from scipy import stats

import adaptive_misc as am
from adaptive_misc.plots import law_tables, laws, style

MEASURED = am.Measurements({"v": [1.0, 2.0, 3.0]}, noise=14**0.5)  # so that x has a posterior variance of 1/2


@pytest.fixture(scope="module")
def prior():
    variables = {"x": stats.norm(), "n": stats.randint(0, 3), "g": 2.0}

    def model(alpha, z):
        return np.column_stack([z[:, 0] - z[:, 1], z[:, :1] * [1, 2, 3]])

    return am.build(model, variables, max_evaluations=15, outputs=["y", "v[0.1]", "v[0.2]", "v[0.3]"])


def test_a_fragility_curve_has_the_probability_at_each_value(prior):
    table = law_tables.probability_against(prior, "n", am.Limit("y", above=1))
    np.testing.assert_allclose(table["probability"], stats.norm.sf([1, 2, 3]), rtol=0.03)
    laws.draw_probability(axes := style.new_figure(2).subplots(), table, 0.01)
    np.testing.assert_array_equal(axes.lines[0].get_xydata(), table[["value", "probability"]])


def test_the_tables_of_a_calibration_have_its_closed_form(prior):
    posterior, exact = prior.calibrate(MEASURED), stats.norm(0.5, 0.5**0.5)
    moments = law_tables.calibrated_inputs(prior, posterior).set_index("input")
    np.testing.assert_allclose(moments.loc["x"], [0, 1, 0.5, exact.std(), *exact.interval(0.95)], atol=0.02)
    bins = law_tables.input_densities(prior, posterior)
    x, middle = bins["input"] == "x", (bins["left"] + bins["right"]) / 2
    np.testing.assert_allclose(bins.loc[x, "posterior"], exact.pdf(middle[x]), atol=0.03)
    np.testing.assert_allclose(bins.loc[x, "prior"], stats.norm.pdf(middle[x]), atol=0.003)
    np.testing.assert_allclose(bins.loc[~x, ["prior", "posterior"]], 1 / 3, atol=0.01)
    assert [axes.get_xlabel() for axes in laws.draw_inputs(bins).axes] == ["x", "n"]
    fit = law_tables.measurement_fit(posterior, MEASURED)
    residuals = laws.draw_fit(fit).axes[1].lines[0].get_xydata()
    np.testing.assert_allclose(residuals.T, [[0.1, 0.2, 0.3], np.array([0.5, 1, 1.5]) / 14**0.5], atol=0.015)
