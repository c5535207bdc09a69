"""Predicted against actual values, at runs that the surrogate was not fitted to."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from adaptive_misc.plots import style

MOST_PANELS = 9
MOST_MARKS = 5000


def draw(table: pd.DataFrame) -> Figure:
    """From `analysis.validation`: a panel for each output, or one for all if they are many."""
    outputs = table["output"].unique()
    parts = [table[table["output"] == output] for output in outputs] if 0 < len(outputs) <= MOST_PANELS else [table]
    figure, panels = style.panels(len(parts), 2 if len(parts) == 4 else 3, 2.6)
    for axes, rows in zip(panels, parts, strict=True):
        draw_panel(axes, rows)
    return figure


def draw_panel(axes: Axes, rows: pd.DataFrame) -> None:
    """Several outputs are each measured from their mean, in their standard deviation. Bars reach two errors."""
    if rows.empty:
        style.say_empty(axes, "No run was held out of the fit")
        axes.set_axis_off()
        return
    outputs, values, unit = rows["output"].unique(), rows[["actual", "predicted"]], ""
    bars = 2 * rows.get("error", pd.Series(np.nan, rows.index))
    title = style.label(outputs[0], 28)
    if len(outputs) > 1:
        actual = rows.groupby("output")["actual"]
        mean, deviation = actual.transform("mean"), actual.transform("std")
        # An output that is constant but for round-off has no scale of its own.
        deviation = deviation.where(deviation > 1e-12 * mean.abs(), mean.abs().where(mean != 0, 1.0))
        values, bars = values.sub(mean, axis=0).div(deviation, axis=0), bars / deviation
        title, unit = f"{len(outputs)} outputs", ", in deviations"
    errors = (values["predicted"] - values["actual"]).to_numpy()
    # Of too many marks, the worst stay.
    shown = values.assign(bar=bars).iloc[style.some(np.argsort(np.abs(errors)).tolist(), MOST_MARKS)]
    axes.plot(shown["actual"], shown["predicted"], ".", color=style.BLUE, alpha=0.6, rasterized=len(shown) > 1000)
    spans = shown["predicted"] - shown["bar"], shown["predicted"] + shown["bar"]
    axes.vlines(shown["actual"], *spans, color=style.BLUE, alpha=0.3, linewidth=0.8, rasterized=len(shown) > 1000)
    ends = [values.to_numpy().min(), values.to_numpy().max()]
    axes.plot(ends, ends, color=style.GREY, linewidth=0.8, zorder=1)
    axes.text(0.04, 0.96, f"RMS error {np.sqrt(np.mean(errors**2)):.2g}", va="top", transform=axes.transAxes)
    axes.set(xlabel=f"Actual{unit}", ylabel=f"Predicted{unit}")
    axes.set_title(title)
    axes.locator_params(nbins=4)
    axes.grid(True)
