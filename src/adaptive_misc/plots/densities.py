"""The density of each output."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from adaptive_misc.plots import style

MOST_PANELS = 12


def draw(table: pd.DataFrame, titles: Mapping[str, str] | None = None) -> Figure:
    """From the columns output, value and density. A constant output has one row, without a density."""
    outputs = list(table["output"].unique())
    shown = style.some(outputs, MOST_PANELS)
    figure, panels = style.panels(len(shown), 4 if len(shown) > 2 else 2, 2.2)
    for axes, output in zip(panels, shown, strict=True):
        draw_density(axes, table[table["output"] == output], (titles or {}).get(output, style.label(output, 28)))
    style.say_shown(figure, len(shown), len(outputs), "outputs")
    return figure


def draw_density(axes: Axes, rows: pd.DataFrame, title: str) -> None:
    if len(rows) == 1:
        axes.axvline(rows["value"].iloc[0], color=style.BLUE)
        axes.set_title("Constant")
    else:
        axes.plot(rows["value"], rows["density"], color=style.BLUE)
        axes.fill_between(rows["value"], rows["density"], color=style.BLUE, alpha=0.15, linewidth=0)
    axes.set(xlabel=title, ylabel="Density", ylim=(0, None))
    axes.locator_params(axis="x", nbins=4)
    axes.ticklabel_format(axis="y", scilimits=(-2, 3), useMathText=True)
