"""Each plot straight from a surrogate, on `ax` or on a new pyplot figure. No setting of Matplotlib's is changed."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from adaptive_misc import Limit, Measurements, Surrogate, analysis
from adaptive_misc.aliases import Array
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
from adaptive_misc.surrogate.probability import columns_of

type Names = str | Sequence[str] | None

MOST_BARS = 20


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    # Only a figure that pyplot knows appears in a notebook, or with plt.show().
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def _outputs(surrogate: Surrogate, outputs: Names) -> list[str]:
    return [surrogate.outputs[column] for column in columns_of(surrogate.outputs, outputs)]


def plot_main_effects(
    surrogate: Surrogate, output: str | None = None, inputs: Names = None, *, ax: Axes | None = None
) -> Axes:
    """The mean of an output (by default the first) against each leading input. One input is shown in its units.

    The band is two standard deviations of the surrogate's error either way.
    """
    output = _outputs(surrogate, output)[0]
    table = analysis.main_effects(surrogate, [output], [inputs] if isinstance(inputs, str) else inputs)
    (main_effects.draw_effect if table["input"].nunique() == 1 else main_effects.draw_effects)(ax := _axes(ax), table)
    ax.set_ylabel(f"Mean of {style.label(output)}")
    return ax


def plot_validation(
    surrogate: Surrogate,
    outputs: Names = None,
    points: Array | None = None,
    truth: Array | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Predicted against actual: `truth` (n,) or (n, q) at the points (n, d), or else the runs held out of the fit.

    A bar is two standard deviations of the expected error either way.
    """
    table = analysis.validation(surrogate, _outputs(surrogate, outputs), points, truth)
    if table.empty:
        raise ValueError("this surrogate has no runs that were held out of its fit; give points and truth")
    validation.draw_panel(ax := _axes(ax), table)
    return ax


def plot_band(
    surrogate: Surrogate, abscissa: ArrayLike | None = None, outputs: Names = None, *, ax: Axes | None = None
) -> Axes:
    """The quantiles and mean of outputs that form a curve, against `abscissa` (q,)."""
    table = analysis.curve(surrogate, _outputs(surrogate, outputs), abscissa)
    curves.draw_band(ax := _axes(ax), table, "Output number" if abscissa is None else "", "")
    return ax


def plot_sobol_along(
    surrogate: Surrogate, abscissa: ArrayLike | None = None, outputs: Names = None, *, ax: Axes | None = None
) -> Axes:
    """The main Sobol indices of outputs that form a curve, stacked, against `abscissa` (q,)."""
    table = analysis.sobol_along(surrogate, _outputs(surrogate, outputs), abscissa)
    curves.draw_sobol(ax := _axes(ax), table, "Output number" if abscissa is None else "")
    return ax


def plot_sobol(surrogate: Surrogate, outputs: Names = None, *, ax: Axes | None = None) -> Axes:
    """The largest Sobol indices: as bars, or for many outputs as a map."""
    names, table = _outputs(surrogate, outputs), analysis.sobol(surrogate, 0.999)
    table, ax = table[table["output"].isin(names)], _axes(ax)
    if len(names) > len(style.COLOURS) and len(table):
        sobol_bars.draw_map(ax, table)
        return ax
    groups = sobol_bars.largest(table, MOST_BARS)
    sobol_bars.draw_bars(ax, table.set_index("inputs").loc[groups].reset_index())
    if groups:
        ax.legend()
    return ax


def plot_density(
    surrogate: Surrogate, output: str | None = None, *, limit: Limit | None = None, ax: Axes | None = None
) -> Axes:
    """The probability density of an output, with a `limit` marked. By default that of its first output."""
    if limit is not None:
        limit.event(surrogate.outputs)
        output = output or limit.singles[0].output
    output = _outputs(surrogate, output)[0]
    table = analysis.densities({output: surrogate.sample(100_000, outputs=[output])[:, 0]})
    densities.draw_density(ax := _axes(ax), table, style.label(output))
    if limit is not None:
        limits.mark_limit(ax, limit, output)
    return ax


def plot_limit(surrogate: Surrogate, limit: Limit, *, ax: Axes | None = None) -> Axes:
    """The runs beside a limit in its two leading inputs, and the slice of the failure region at the design point."""
    table = analysis.limit_plane(surrogate, limit)
    limits.draw_plane(ax := _axes(ax), table)
    return ax


def plot_probability_history(surrogate: Surrogate, *, ax: Axes | None = None) -> Axes:
    """The probability and its interval against the work, for a build whose goal was a limit."""
    table = analysis.probability_history(surrogate)
    limits.draw_history(ax := _axes(ax), table)
    return ax


def plot_convergence(surrogate: Surrogate, outputs: Names = None, *, ax: Axes | None = None) -> Axes:
    """The estimated RMS error, over the standard deviation, against the work."""
    names, table = _outputs(surrogate, outputs), analysis.convergence(surrogate).assign(build="")
    convergence.draw_panel(ax := _axes(ax), table[table["output"].isin(names)], "Work", {"estimate": "Estimate"})
    return ax


def plot_cost_profile(surrogate: Surrogate, *, ax: Axes | None = None) -> Axes:
    """The share of the work and the number of runs of the models that took most."""
    table = analysis.cost_profile(surrogate).nlargest(2 * MOST_BARS, "work_share").sort_index()
    cost_profile.draw_shares(ax := _axes(ax), table, "Model", with_runs=True)
    return ax


def plot_probability(
    surrogate: Surrogate,
    name: str,
    limit: Limit,
    probability: float | None = None,
    *,
    between: tuple[float, float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A limit's probability against the fixed value of one input: a fragility curve. `probability` is marked."""
    table = law_tables.probability_against(surrogate, name, limit, between)
    laws.draw_probability(ax := _axes(ax), table, probability)
    return ax


def plot_posterior(prior: Surrogate, posterior: Surrogate, name: str | None = None, *, ax: Axes | None = None) -> Axes:
    """The density of an input before and after a calibration; by default the first that is not fixed."""
    table = law_tables.input_densities(prior, posterior, None if name is None else [name])
    laws.draw_input(ax := _axes(ax), table[table["input"] == table["input"].iloc[0]])
    ax.legend()
    return ax


def plot_fit(
    posterior: Surrogate, measurements: Measurements, abscissa: ArrayLike | None = None, *, ax: Axes | None = None
) -> Axes:
    """The calibrated predictions and the measurements, against an `abscissa` (q,) with a number for each output."""
    laws.draw_values(ax := _axes(ax), law_tables.measurement_fit(posterior, measurements, abscissa))
    return ax
