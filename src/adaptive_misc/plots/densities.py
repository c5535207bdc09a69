"""The density of each output."""

import operator
from collections.abc import Mapping, Sequence
from functools import reduce

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from adaptive_misc import Limit
from adaptive_misc.plots import style
from adaptive_misc.plots.limits import mark_limit

MOST_PANELS = 12


def draw(table: pd.DataFrame, titles: Mapping[str, str] | None = None, limits: Sequence[Limit] = ()) -> Figure:
    """From the columns output, value and density. A constant output has one row, without a density.

    The columns value_before and density_before add the curve before a calibration. Each of the `limits` is marked.
    """
    outputs, singles = list(table["output"].unique()), dict.fromkeys(one for each in limits for one in each.singles)
    limited = [name for name in outputs if any(each.output == name for each in singles)][:MOST_PANELS]
    chosen = limited + style.some([name for name in outputs if name not in limited], MOST_PANELS - len(limited))
    shown = [name for name in outputs if name in chosen]
    figure, panels = style.panels(len(shown), 4 if len(shown) > 2 else 2, 2.2)
    for axes, output in zip(panels, shown, strict=True):
        draw_density(axes, table[table["output"] == output], (titles or {}).get(output, style.label(output, 28)))
        if own := [each for each in singles if each.output == output]:
            mark_limit(axes, reduce(operator.or_, own), output)
    if "density_before" in table:
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    style.say_shown(figure, len(shown), len(outputs), "outputs")
    return figure


def draw_density(axes: Axes, rows: pd.DataFrame, title: str) -> None:
    label = "After" if "density_before" in rows else None
    if len(rows) == 1:
        axes.axvline(rows["value"].iloc[0], color=style.BLUE, label=label)
        axes.set_title("Constant")
    else:
        axes.plot(rows["value"], rows["density"], color=style.BLUE, label=label)
        axes.fill_between(rows["value"], rows["density"], color=style.BLUE, alpha=0.15, linewidth=0)
    if "density_before" in rows:
        axes.plot(rows["value_before"], rows["density_before"], "--", color=style.GREY, label="Before the measurements")
    axes.set(xlabel=title, ylabel="Density", ylim=(0, None))
    axes.locator_params(axis="x", nbins=4)
    axes.ticklabel_format(axis="y", scilimits=(-2, 3), useMathText=True)
