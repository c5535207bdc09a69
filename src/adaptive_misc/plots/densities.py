"""The density of each output."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure

from adaptive_misc.plots import style


def draw(table: pd.DataFrame, titles: Mapping[str, str] | None = None) -> Figure:
    """From the columns output, value and density. A constant output has one row, without a density."""
    outputs = table.groupby("output", sort=False)
    figure, panels = style.panels(len(outputs), 4 if len(outputs) > 2 else 2, 2.2)
    for axes, (output, rows) in zip(panels, outputs, strict=True):
        if len(rows) == 1:
            axes.axvline(rows["value"].iloc[0], color=style.BLUE)
            axes.set_title("Constant")
        else:
            axes.plot(rows["value"], rows["density"], color=style.BLUE)
            axes.fill_between(rows["value"], rows["density"], color=style.BLUE, alpha=0.15, linewidth=0)
        axes.set(xlabel=(titles or {}).get(str(output), style.plain(output)), ylabel="Density", ylim=(0, None))
        axes.locator_params(axis="x", nbins=4)
        axes.ticklabel_format(axis="y", scilimits=(-2, 3), useMathText=True)
    return figure
