"""Outputs that form a curve: a band of quantiles, and Sobol indices along the abscissa."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from adaptive_misc.plots import style

MOST_INPUTS = 6


def draw(band: pd.DataFrame, sobol: pd.DataFrame, xlabel: str = "Output number", ylabel: str = "Value") -> Figure:
    """From `analysis.curve` and `analysis.sobol_along`. The labels are plain text."""
    figure = style.new_figure(5.0)
    upper, lower = figure.subplots(2, 1, sharex=True)
    draw_band(upper, band, "", ylabel)
    draw_sobol(lower, sobol, xlabel)
    return figure


def draw_band(axes: Axes, table: pd.DataFrame, xlabel: str, ylabel: str) -> None:
    table = table.sort_values("abscissa")
    x = table["abscissa"]
    for low, high, alpha in ((0.05, 0.95, 0.18), (0.25, 0.75, 0.35)):
        ends = table[f"quantile_{low}"], table[f"quantile_{high}"]
        axes.fill_between(x, *ends, color=style.BLUE, alpha=alpha, linewidth=0, label=f"{low:.0%} to {high:.0%}")
    axes.plot(x, table["quantile_0.5"], color=style.BLUE, label="Median", marker="o" if len(x) < 12 else None)
    axes.plot(x, table["mean"], color=style.VERMILION, linestyle="--", label="Mean")
    _finish(axes, xlabel, ylabel)


def draw_sobol(axes: Axes, table: pd.DataFrame, xlabel: str) -> None:
    """The main indices, stacked. What is left up to 1 is due to inputs acting together."""
    main = table.pivot_table("main", "abscissa", "input", sort=False).sort_index()
    leading = [name for name in main.mean().nlargest(MOST_INPUTS).index if main[name].any()]
    layers = [(style.label(name, 24), main[name], colour) for name, colour in zip(leading, style.COLOURS, strict=False)]
    if (others := main.drop(columns=leading).sum(axis=1)).any():
        layers.append(("Other inputs", others, style.GREY))
    varies = table.groupby("abscissa")[["main", "total"]].max().max(axis=1) > 0
    if main.sum(axis=1).max() > 1.02:  # inputs that depend on each other share their effects, which do not stack
        for name, own, colour in layers[: len(leading)]:
            axes.plot(main.index, own.where(varies), label=name, color=colour)
        axes.set_ylim(0, 1)
        _finish(axes, xlabel, "Main index")
        return
    layers.append(("Acting together", (varies - main.sum(axis=1)).clip(lower=0), style.LIGHT_GREY))
    names, shares, colours = zip(*layers, strict=True)
    # Where the curve does not vary it has no indices, and a slope down to zero would be an invention.
    axes.stackplot(main.index, [each.where(varies) for each in shares], labels=names, colors=colours, linewidth=0)
    axes.set_ylim(0, 1)
    _finish(axes, xlabel, "Share of the variance")


def _finish(axes: Axes, xlabel: str, ylabel: str) -> None:
    axes.set(xlabel=style.label(xlabel, 80), ylabel=style.label(ylabel))
    axes.margins(x=0)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
