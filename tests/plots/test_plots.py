import io

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import adaptive_misc as am
from adaptive_misc import analysis, plots
from adaptive_misc.plots import convergence, cost_profile, curves, densities, main_effects, sobol_bars, validation

NOT_MATHTEXT = r"$\nonsense{$"  # rendering it as a formula would raise
SLOPES = np.linspace(0.1, 1, 200)


def model(alpha, z):
    return SLOPES * z[:, [0]] + SLOPES**2 * z[:, [1]]


@pytest.fixture(scope="module")
def surrogate():
    names = [f"{NOT_MATHTEXT}{k}" for k in range(200)]
    return am.build(model, {NOT_MATHTEXT: stats.uniform(), "_b": stats.uniform()}, max_evaluations=9, outputs=names)


def rendered(figure):
    figure.savefig(io.BytesIO(), format="raw", dpi=30)
    return figure


@pytest.mark.parametrize("name", sorted({*plots.__all__} - {"plot_probability_history"}))  # that needs a goal
def test_each_plot_draws_on_the_given_axes_and_changes_no_setting(surrogate, name):
    ax, z, before = Figure().subplots(), surrogate.draw(5), mpl.rcParams.copy()
    limit = am.Limit(surrogate.outputs[-1], above=0.9)
    more = {
        "plot_validation": (None, z, model((), z)),
        "plot_limit": (limit,),
        "plot_probability": ("_b", limit),
        "plot_posterior": (surrogate,),
        "plot_fit": (am.Measurements({limit.output: 1.0}, 0.1),),
    }
    assert getattr(plots, name)(surrogate, *more.get(name, ()), ax=ax) is ax
    assert rendered(ax.figure).axes[0].has_data()
    assert dict.__eq__(before, mpl.rcParams)


def test_what_is_drawn_is_the_tables_numbers(surrogate):
    last = surrogate.outputs[-1]
    x, y = plots.plot_main_effects(surrogate, last, "_b", ax=Figure().subplots()).lines[0].get_data()
    np.testing.assert_allclose(y, x + 0.5, atol=1e-9)
    ax = plots.plot_band(surrogate, 2 * SLOPES[-3:], surrogate.outputs[-3:], ax=Figure().subplots())
    x, y = ax.lines[0].get_data()
    np.testing.assert_allclose(y, x / 4 + x**2 / 8, atol=1e-3)
    bars = plots.plot_sobol(surrogate, last, ax=Figure().subplots()).containers[0]
    assert bars.datavalues == pytest.approx([0.5, 0.5])
    legend = plots.plot_sobol_along(surrogate, ax=Figure().subplots()).get_legend()
    assert "_b" in [text.get_text().strip() for text in legend.get_texts()]


def test_errors_and_limits_are_drawn_where_their_numbers_say():
    rough = am.build(lambda alpha, z: np.abs(z[:, 0] - 0.3), {"x": stats.uniform()}, max_evaluations=7)
    table, z = analysis.main_effects(rough), rough.draw(4)
    band = plots.plot_main_effects(rough, ax=Figure().subplots()).collections[0].get_paths()[0].vertices[:, 1]
    assert band.max() == pytest.approx((table["effect"] + 2 * table["error"]).max())
    bars = plots.plot_validation(rough, points=z, truth=z[:, 0], ax=Figure().subplots()).collections[0].get_segments()
    assert sorted(np.ptp(bars, axis=1)[:, 1]) == pytest.approx(sorted(4 * rough.predict(z, True)[1]))
    many = analysis.densities({f"y{k}": z[:, 0] for k in range(50)})
    with mpl.rc_context():
        panels = densities.draw(many, limits=[am.Limit("y2", above=7) | am.Limit("y3", below=-1)]).axes
    assert {ax.get_xlabel(): ax.lines[1].get_xdata()[0] for ax in panels if len(ax.lines) > 1} == {"y2": 7, "y3": -1}


def test_without_an_axes_the_figure_is_pyplots(surrogate):
    from matplotlib import pyplot

    ax = plots.plot_cost_profile(surrogate)
    assert pyplot.gcf() is ax.figure
    pyplot.close(ax.figure)


@pytest.mark.parametrize(
    "draw",
    [
        lambda s, z: curves.draw(analysis.curve(s, s.outputs[:9]), analysis.sobol_along(s), NOT_MATHTEXT, NOT_MATHTEXT),
        lambda s, z: main_effects.draw(analysis.main_effects(s)),
        lambda s, z: validation.draw(analysis.validation(s, None, z, model((), z))),
        lambda s, z: convergence.draw(analysis.convergence(s).assign(build="b"), columns={"estimate": "Estimate"}),
        lambda s, z: densities.draw(analysis.densities(dict(zip(s.outputs, s(z).T, strict=True)))),
        lambda s, z: sobol_bars.draw(analysis.sobol(s)),
    ],
    ids=["curves", "main effects", "validation", "convergence", "densities", "sobol"],
)
def test_figures_of_200_outputs_fit_on_a_page(surrogate, draw):
    with mpl.rc_context():
        figure = draw(surrogate, surrogate.draw(20))
        figure.set_layout_engine("none")
        assert max(rendered(figure).get_size_inches()) < 12


@pytest.mark.parametrize("models", [15, 62])
def test_a_cost_profile_has_its_panels_side_by_side(models):
    table = pd.DataFrame({"model": map(str, range(models)), "runs": np.arange(models) + 1, "work_share": 1 / models})
    with mpl.rc_context():
        left, right = (axes.get_position() for axes in cost_profile.draw(table).axes)
    assert left.x1 < right.x0 and left.y0 == right.y0
