"""An output's mean as a function of each input."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from adaptive_misc.plots import style

MOST_OUTPUTS = 6
MOST_INPUTS = 4  # of each output


def _leading(rows: pd.DataFrame, most: int) -> list[pd.DataFrame]:
    shares = rows.groupby("input", sort=False)["sobol_index"].first().astype(float)
    return [rows[rows["input"] == name] for name in shares.nlargest(most).index]


def draw(table: pd.DataFrame) -> Figure:
    """From `analysis.main_effects`: a row of panels for each output, with its leading inputs."""
    outputs = list(table["output"].unique())
    shown = style.some(outputs, MOST_OUTPUTS)
    across = min(max(table["input"].nunique(), 1), MOST_INPUTS)
    figure = style.new_figure(1.8 * max(len(shown), 1) + 0.4, min(style.PAGE_WIDTH, 1.2 + 2.4 * across))
    panels = figure.subplots(max(len(shown), 1), across, sharey="row", squeeze=False)
    if not shown:
        style.say_empty(panels[0, 0], "No input varies")
    for row, output in zip(panels, shown, strict=False):
        for axes, rows in zip(row, _leading(table[table["output"] == output], across), strict=True):
            draw_effect(axes, rows)
        row[0].set_ylabel(style.label(output, 24))
    style.say_shown(figure, len(shown), len(outputs), "outputs")
    return figure


def _marker(rows: pd.DataFrame) -> str | None:
    return "o" if len(rows) <= 30 else None  # a discrete input has few values


def _named(rows: pd.DataFrame) -> str:
    return f"{style.label(rows['input'].iloc[0], 20)} ({rows['sobol_index'].iloc[0]:.0%})"


def _draw_error(axes: Axes, x: pd.Series, rows: pd.DataFrame, colour: str) -> None:
    """Two standard deviations of the surrogate's error either way."""
    if "error" not in rows or rows["error"].isna().all():
        return
    ends = rows["effect"] - 2 * rows["error"], rows["effect"] + 2 * rows["error"]
    if _marker(rows):
        axes.vlines(x, *ends, color=colour, alpha=0.3, linewidth=4)
    else:
        axes.fill_between(x, *ends, color=colour, alpha=0.2, linewidth=0)


def draw_effect(axes: Axes, rows: pd.DataFrame) -> None:
    """One input, in its own units. Its label gives its share of the variance."""
    axes.plot(rows["value"], rows["effect"], color=style.BLUE, marker=_marker(rows))
    _draw_error(axes, rows["value"], rows, style.BLUE)
    axes.set_xlabel(_named(rows))
    axes.locator_params(axis="x", nbins=4)
    axes.ticklabel_format(scilimits=(-3, 4))
    axes.xaxis.labelpad = 10  # clear of a power of ten
    axes.grid(True)


def draw_effects(axes: Axes, table: pd.DataFrame) -> None:
    """The leading inputs of one output, each against its percentile, so that they share an axis."""
    for number, rows in enumerate(_leading(table, len(style.COLOURS))):
        colour, dash = style.COLOURS[number], style.DASHES[number % 4]
        axes.plot(
            100 * rows["probability"], rows["effect"], label=_named(rows), color=colour, ls=dash, marker=_marker(rows)
        )
        _draw_error(axes, 100 * rows["probability"], rows, colour)
    axes.set(xlabel="Percentile of the input", xlim=(0, 100))
    axes.grid(True)
    if len(table):
        axes.legend(title="Share of the variance", loc="center left", bbox_to_anchor=(1, 0.5))
    else:
        style.say_empty(axes, "No input varies")
