"""Changed, fixed and correlated inputs, and design values, against closed forms."""

import numpy as np
import pytest
from scipy import stats

import adaptive_misc as am
from adaptive_misc.surrogate.laws.methods import OtherInputsWarning
from adaptive_misc.surrogate.probability import UnresolvedWarning

pytestmark = pytest.mark.filterwarnings("error")
RARE = stats.norm.isf(1e-6)


@pytest.fixture(scope="module")
def beam(built):
    variables = {"a": stats.norm(0, 2), "b": stats.norm(0, 2), "t": stats.uniform(1, 3), "g": 9.0}
    return built(lambda a, b, t, g: np.column_stack([a + 2 * b - g * t, a * t + b**2]), variables, outputs=["y", "w"])


def test_other_marginals_give_exact_moments_and_indices(beam):
    a, t = stats.gamma(4, scale=0.25), stats.triang(0.5, 2, 1)
    other = beam.under({"a": a, "t": t}).under({"b": stats.norm(1, 0.5)})
    shares = np.array([a.var() * t.mean() ** 2, 4 * 0.25 + 2 * 0.25**2, t.var() * a.mean() ** 2, 0])
    variance = shares.sum() + a.var() * t.var()
    np.testing.assert_allclose([other.mean[1], other.variance[1]], [2.5 + 1.25, variance], rtol=1e-9)
    np.testing.assert_allclose(other.sobol().main[:, 1], shares / variance, atol=1e-9)
    assert other.sobol().interactions["a", "t"][1] == pytest.approx(a.var() * t.var() / variance)
    assert other.main_effect("t", [3.0])[0, 1] == pytest.approx(3 + 1.25)
    assert beam.mean[1] == pytest.approx(4)


def test_a_fixed_input_keeps_its_column_its_row_and_its_main_effect(beam):
    other = beam.under({"t": 2.0, "b": stats.norm(1, 0.5)})
    assert (other.draw(5)[:, 2] == 2).all()
    np.testing.assert_allclose(other.sobol().total[:, 0], [0.8, 0.2, 0, 0], atol=1e-9)
    np.testing.assert_allclose(other.main_effect("t", [1.0, 3.0])[:, 0], [2 - 9, 2 - 27])
    assert other.probability("y", above=-16 + RARE * 5**0.5).value == pytest.approx(1e-6, rel=0.05)
    assert other.under({"t": stats.uniform(1, 3)}).variance[0] == pytest.approx(5 + 81 * 0.75)


def test_correlated_inputs_have_kucherenkos_indices_and_survive_a_file(beam, tmp_path):
    beam.under({"t": 2.0}, correlation={("a", "b"): -0.6}).save(tmp_path / "file")
    other, variance = am.load(tmp_path / "file"), 4 * (5 - 2.4)
    np.testing.assert_allclose(other.variance, [variance, 16 + 32], rtol=0.005)
    np.testing.assert_allclose(other.mean, [-18, 4], rtol=0.002)
    indices = other.sobol()
    assert indices.dependent
    np.testing.assert_allclose(indices.main[:, 0] * variance, [4 * 0.2**2, 4 * 1.4**2, 0, 0], rtol=0.005, atol=0.01)
    np.testing.assert_allclose(indices.total[:, 0] * variance, [4 * 0.64, 16 * 0.64, 0, 0], rtol=0.005)
    np.testing.assert_allclose(indices.main[:2, 1] * 48, [16 + 32 * 0.6**4, 16 * 0.36 + 32], rtol=0.01)
    np.testing.assert_allclose(other.main_effect("b", [-3.0, 1.0])[:, 0], [-18 - 4.2, -18 + 1.4], atol=0.01)
    assert other.probability("y", above=-18 + RARE * variance**0.5).value == pytest.approx(1e-6, rel=0.05)
    assert other.under(correlation={("b", "a"): 0}).variance[0] == pytest.approx(20, rel=1e-9)
    assert other.under({"a": stats.norm(0, 1)}).variance[0] == pytest.approx(17 - 4.8, rel=0.005)
    assert "Surrogate" in str(other)


def test_what_the_runs_cannot_tell_is_refused_or_warned_of(beam):
    for freed in (9.5, stats.norm(9, 1)):
        with pytest.raises(ValueError, match="'g' was 9 in every run"):
            beam.under({"g": freed})
    with pytest.raises(ValueError, match="no input 'c'"):
        beam.under({"c": 1.0})
    with pytest.warns(OtherInputsWarning) as caught:
        wide = beam.under({"t": stats.uniform(1, 4)})
    assert any("1 to 4, with a probability of 0.25" in str(each.message) for each in caught)
    assert wide.warnings
    assert not wide.under({"t": 4.0, "g": 9}).warnings
    with pytest.warns(OtherInputsWarning, match="ends its correlation with 'b'"):
        beam.under(correlation={("a", "b"): 0.5}).under({"a": 1.0})


def test_a_design_value_has_the_probability_asked_for(beam):
    found = beam.solve_for("t", am.Limit("y", above=0), probability=1e-4)
    exact = stats.norm.isf(1e-4) * 20**0.5 / 9
    assert found.value == pytest.approx(exact, rel=2e-3)
    assert found.resolved
    assert 0.98 * exact < found.low < exact < found.high < 1.02 * exact


def test_no_design_value_or_several_are_refused(built):
    valley = built(lambda x, t: x + t**2, {"x": stats.norm(), "t": stats.uniform(-2, 4)}, 30)
    limit = am.Limit(above=2)
    with pytest.raises(ValueError, match=r"several values.* -1\.41\d*, 1\.41"):
        valley.solve_for("t", limit, 0.5)
    with pytest.raises(ValueError, match=r"no value of t from 1 to 2 .* above that throughout"):
        valley.solve_for("t", limit, 0.1, between=(1, 2))
    with pytest.warns(UnresolvedWarning, match="jumps"):
        found = valley.under({"x": 1.0}).solve_for("t", limit, 0.1, between=(0, 2))
    assert found.value == pytest.approx(1, abs=1e-4)


def test_a_discrete_design_value_is_the_one_on_the_safe_side(built):
    bolts = built(lambda x, n: x - n, {"x": stats.norm(), "n": stats.randint(1, 6)}, 30)
    assert bolts.solve_for("n", am.Limit(above=0), 1e-2).value == 3
