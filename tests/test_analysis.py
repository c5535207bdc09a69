"""The tables, for y_k = t_k a + n + a n with a uniform on [-1, 1] and n = -1 or 1."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import adaptive_misc as am
from adaptive_misc import analysis

T = np.array([0.0, 1.0, 3.0])
VARIANCE = T**2 / 3 + 1 + 1 / 3


def model(alpha, z):
    a, n = z[:, [0]], z[:, [1]]
    return T * a + n + a * n


@pytest.fixture(scope="module")
def surrogate():
    variables = {"a": stats.uniform(-1, 2), "n": stats.rv_discrete(values=([-1, 1], [0.5, 0.5])), "g": 9.81}
    return am.build(model, variables, max_evaluations=30, outputs=["p", "q", "r"])


def test_sobol_tables(surrogate):
    table = analysis.sobol(surrogate).set_index(["inputs", "output"])
    assert table.loc["a & n", "sobol_index"].to_numpy() == pytest.approx(1 / 3 / VARIANCE)
    assert table.loc["n", "total"].to_numpy() == pytest.approx(4 / 3 / VARIANCE)
    assert analysis.sobol(surrogate, 0.5)["inputs"].unique().tolist() == ["n", "a"]
    along = analysis.sobol_along(surrogate, ["r", "q"], [30, 10]).set_index(["input", "abscissa"])
    assert along.loc["a", 30][["main", "total"]].tolist() == pytest.approx(np.array([3, 10 / 3]) / VARIANCE[2])


def test_a_curves_band(surrogate):
    table = analysis.curve(surrogate, abscissa=10 * T)
    assert table["abscissa"].tolist() == [0, 10, 30]
    assert table["standard_deviation"].to_numpy() == pytest.approx(np.sqrt(VARIANCE))
    assert table["quantile_0.95"].to_numpy() == pytest.approx(1 + 0.8 * (T + 1), abs=2e-3)
    with pytest.raises(ValueError, match="each of the 3 outputs"):
        analysis.curve(surrogate, abscissa=[1, 2])


def test_main_effects(surrogate):
    table = analysis.main_effects(surrogate, ["r", "q"])
    a, n = (table[(table["output"] == "r") & (table["input"] == name)] for name in "an")
    assert set(table["input"]) == {"a", "n"}
    np.testing.assert_allclose(a["effect"], 3 * a["value"], atol=1e-9)
    np.testing.assert_allclose(a["value"], 2 * a["probability"] - 1, atol=1e-9)
    np.testing.assert_allclose(n[["value", "effect", "probability"]], [[-1, -1, 0.25], [1, 1, 0.75]], atol=1e-9)
    assert a["sobol_index"].iloc[0] == pytest.approx(3 / VARIANCE[2])


@pytest.mark.parametrize("correlation", [None, {("a", "b"): 0.9}])
def test_the_error_of_a_main_effect_is_the_pointwise_one_where_the_input_is_held(correlation):
    z = np.random.default_rng(0).normal(size=(25, 2)) * 0.7
    rough = am.fit({(): (z, np.sin(2 * z).sum(axis=1))}, dict.fromkeys("ab", stats.norm()), correlation=correlation)
    table, rho = analysis.main_effects(rough, inputs=["a"]).iloc[[0, 48, 99]], 0.9 * bool(correlation)
    spread = np.sqrt(1 - rho**2) * stats.norm.ppf(np.linspace(0.0005, 0.9995, 1000))
    errors = [rough.predict({"a": x + 0 * spread, "b": rho * x + spread}, True)[1] for x in table["value"]]
    np.testing.assert_allclose(table["error"], np.mean(errors, axis=1), rtol=0.3)
    checked = analysis.validation(rough, None, 2 * z, np.zeros(25))
    np.testing.assert_allclose(checked["error"], np.hypot(rough.predict(2 * z, True)[1], rough.noise))


def test_an_old_file_has_main_effects_without_an_error():
    table = analysis.main_effects(am.load(Path(__file__).parent / "data/surrogates/version2.surrogate"))
    assert table["effect"].notna().all()
    assert table["error"].isna().all()


def test_validation_leaves_out_failed_runs(surrogate):
    z = surrogate.draw(4)
    truth = model((), z) + np.array([0, 0, 5])
    truth[1] = np.nan
    table = analysis.validation(surrogate, ["r", "p"], z, truth)
    assert table["output"].tolist() == [*"rrrppp"]
    np.testing.assert_allclose(table["actual"] - table["predicted"], [5, 5, 5, 0, 0, 0], atol=1e-9)


def test_convergence_measures_each_output_on_its_own_scale(surrogate):
    z = surrogate.draw(50)
    truth = model((), z) + np.array([0, 2, 0])
    last = analysis.convergence(surrogate, z, truth).groupby("output").last()
    np.testing.assert_allclose(last["rms_error"], [0, 2 / np.sqrt(VARIANCE[1]), 0], atol=1e-9)
    np.testing.assert_allclose(last["error"], [0, 2 / np.ptp(truth[:, 1]), 0], atol=1e-9)


def test_probabilities_of_limits(surrogate, recwarn):
    table = analysis.probabilities(surrogate, [{"output": "r", "above": 3}, {"output": "p", "below": -9}])
    assert table["probability"].tolist() == pytest.approx([0.125, 0], abs=1e-3)
    assert (table["resolved"].tolist(), len(recwarn)) == ([True, False], 0)


def test_a_density_is_that_of_its_samples():
    table = analysis.densities({"y": stats.norm.ppf(np.linspace(0, 1, 100_001)[1:-1]), "c": np.ones(9)})
    y = table[table["output"] == "y"]
    np.testing.assert_allclose(y["density"], stats.norm.pdf(y["value"], scale=1.01**0.5), atol=1e-3)
    assert table["density"].isna().sum() == 1
