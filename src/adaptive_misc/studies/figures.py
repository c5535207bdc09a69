"""A study's figures, each with its files' name and its numbers."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from adaptive_misc import analysis
from adaptive_misc.plots import (
    convergence,
    cost_profile,
    curves,
    densities,
    law_tables,
    laws,
    limits,
    main_effects,
    sobol_bars,
    style,
    validation,
)
from adaptive_misc.studies.results import Results

type Drawn = Iterator[tuple[str, pd.DataFrame, Figure]]

VARIANCE_SHARE = 0.999
MOST_BARS = 30
MOST_CURVES = 12
MOST_LIMITS = 8
MOST_SHARES = 10  # inputs beside a limit's plane
ERRORS = {
    "estimate": "Estimated RMS error",
    "rms_error": "RMS error at validation runs",
    "error": "Largest error there",
}


def figures(results: Results) -> Drawn:
    for part in (_of_outputs, _of_limits, _of_the_calibration, _of_the_build):
        yield from part(results)


def _abscissa_label(results: Results, curve: str) -> str:
    model = results.study.model
    against = str(model.read.get(curve, {}).get("against", "") if model else "")
    return f"Abscissa (column {against})" if against.isdigit() else against or "Abscissa"


def _of_outputs(results: Results) -> Drawn:
    for number, curve in enumerate(results.curves[:MOST_CURVES], 1):
        band, indices = results.band(curve), analysis.sobol_along(results.surrogate, curve.outputs, curve.abscissa)
        yield f"curve-{number}", band, curves.draw(band, indices, _abscissa_label(results, curve.name), curve.name)
    yield "sobol", results.sobol, sobol_bars.draw(_leading_groups(results))
    yield "main-effects", results.main_effects, main_effects.draw(results.main_effects)
    marks = [limit.load() for limit in results.study.limits]
    yield "densities", results.densities, densities.draw(results.densities, limits=marks)


def _leading_groups(results: Results) -> pd.DataFrame:
    """The groups of inputs in the first share of some output's variance, largest first."""
    table = results.of_singles(results.sobol)
    ranked = table.sort_values("sobol_index", ascending=False, kind="stable")
    before = ranked.groupby("output")["sobol_index"].cumsum() - ranked["sobol_index"]
    # The shares of dependent inputs overlap, so their sum tells nothing.
    is_leading = ((before < VARIANCE_SHARE) | results.is_dependent) & (ranked["sobol_index"] > 0)
    return table.set_index("inputs").loc[ranked.loc[is_leading, "inputs"].unique()[:MOST_BARS]].reset_index()


def _one_panel() -> tuple[Figure, Axes]:
    figure = style.new_figure(3.0, 0.75 * style.PAGE_WIDTH)
    return figure, figure.subplots()


def _of_limits(results: Results) -> Drawn:
    study, surrogate = results.study, results.surrogate
    if results.design and study.solve_for:
        figure, axes = _one_panel()
        laws.draw_probability(axes, results.design.scan, study.solve_for.probability)
        if interval := results.design.interval:
            axes.axvspan(*interval, color=style.GREY, alpha=0.3, linewidth=0)
            axes.axvline(results.design.value, color=style.BLACK, linewidth=0.8, label="Value found")
        axes.set_ylabel("Probability")
        axes.legend()
        yield "design-value", results.design.scan, figure
    if len(history := results.probability_history) > 1:
        figure, axes = _one_panel()
        limits.draw_history(axes, history)
        axes.set_xlabel(study.work_label)
        yield "limit-history", history, figure
    if np.count_nonzero(surrogate.bounds[:, 0] < surrogate.bounds[:, 1]) < 2:
        return
    for number, (limit, found) in enumerate(zip(study.limits[:MOST_LIMITS], results.probabilities, strict=False), 1):
        plane, figure = analysis.limit_plane(surrogate, limit.load(), study.limit_seed), style.new_figure(3.6)
        left, right = figure.subplots(1, 2, width_ratios=(2, 1))
        limits.draw_plane(left, plane)
        left.ticklabel_format(scilimits=(-3, 4))
        _draw_shares(right, pd.Series(found.importance, dtype=float))
        first, second = plane.columns[:2]  # an input may be named as another column is
        table = plane.set_axis(["x", "y", *plane.columns[2:]], axis=1).assign(x_input=first, y_input=second)
        yield f"limit-{number}", table, figure


def _draw_shares(axes: Axes, shares: pd.Series) -> None:
    shown = shares[shares > 0].nlargest(MOST_SHARES)
    axes.barh(range(len(shown)), shown, 0.6, color=style.BLUE)
    axes.set_yticks(range(len(shown)), [style.label(name, 20) for name in shown.index])
    axes.set(xlabel="Share in reaching the limit", xlim=(0, 1), ylim=(max(len(shown), 5) - 0.4, -0.6))
    axes.grid(True, axis="x")
    if shown.empty:
        style.say_empty(axes, "No design point")


def _of_the_calibration(results: Results) -> Drawn:
    if not (calibration := results.calibration):
        return
    table = law_tables.input_densities(calibration.prior, calibration.posterior)
    yield "posterior", table, laws.draw_inputs(table)
    places = {name: x for curve in results.curves for name, x in zip(curve.outputs, curve.abscissa, strict=True)}
    curve_of = {name: curve.name for curve in results.curves for name in curve.outputs}
    fit = law_tables.measurement_fit(calibration.posterior, calibration.measurements)
    fit = fit.assign(abscissa=fit["output"].map(places))
    for number, (curve, rows) in enumerate(fit.groupby(fit["output"].map(curve_of).fillna(""), sort=False), 1):
        yield f"fit-{number}", rows, laws.draw_fit(rows, _abscissa_label(results, str(curve)) if curve else "")


def _of_the_build(results: Results) -> Drawn:
    study = results.study
    if len(results.predicted):
        yield "predicted", results.predicted, validation.draw(results.of_singles(results.predicted))
    steps = analysis.thinned(results.convergence)
    labels = {column: label for column, label in ERRORS.items() if column in steps}
    yield "convergence", results.convergence, convergence.draw(steps, study.work_label, labels)
    label = style.plain(f"Model ({', '.join(study.levels)})")
    yield "cost-profile", results.cost_profile, cost_profile.draw(results.cost_profile, label)
