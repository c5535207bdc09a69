"""Error against work."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from adaptive_misc.plots import style

MOST_PANELS = 6


def draw_curve(axes: Axes, curve: pd.DataFrame, column: str = "error", **line: Any) -> None:
    """One build's rows of a convergence table. An error of exactly zero has no place on a log axis."""
    axes.loglog(curve["work"], curve[column].where(curve[column] > 0), **line)
    axes.grid(True)


def draw(
    table: pd.DataFrame,
    work_label: str = "Work",
    columns: Mapping[str, str] | None = None,
    titles: Mapping[str, str] | None = None,
) -> Figure:
    """A panel for each output, with a curve for each build and each of `columns`, which maps to labels.

    Many outputs share one panel.
    """
    outputs = list(table["output"].unique())
    parts = [table[table["output"] == output] for output in outputs] if len(outputs) <= MOST_PANELS else [table]
    figure, panels = style.panels(len(parts), 2, 2.5)
    for axes, rows in zip(panels, parts, strict=True):
        draw_panel(axes, rows, work_label, columns or {"error": ""}, titles)
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=3 if len(parts) > 1 else 2)
    return figure


def draw_panel(
    axes: Axes, rows: pd.DataFrame, work_label: str, columns: Mapping[str, str], titles: Mapping[str, str] | None = None
) -> None:
    """Of several outputs, the median error, in a band from the least to the largest that is not zero."""
    outputs = rows["output"].unique()
    builds = rows.groupby("build", sort=False)
    for number, (build, curve) in enumerate(builds):
        for order, (column, label) in enumerate(columns.items()):
            look, line = number + order, curve
            colour = style.COLOURS[look % len(style.COLOURS)]
            if len(outputs) > 1:
                errors = curve[column].where(curve[column] > 0).groupby(curve["work"]).agg(["min", "median", "max"])
                axes.fill_between(errors.index, errors["min"], errors["max"], color=colour, alpha=0.15, linewidth=0)
                line = errors["median"].rename(column).reset_index()
            draw_curve(
                axes,
                line,
                column,
                label=", ".join(filter(None, [style.plain(build) if len(builds) > 1 else "", label])),
                color=colour,
                linestyle=style.DASHES[look % len(style.DASHES)],
                marker="o" if len(line) < 3 else None,
            )
    if rows["work"].max() < 100 * rows["work"].min():  # Matplotlib's labels between powers of ten would collide
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())
    if not np.any(rows[list(columns)] > 0):
        axes.set_ylim(1e-16, 1)
    title = (titles or {}).get(outputs[0], style.label(outputs[0]))
    axes.set(xlabel=work_label, ylabel="Relative error")
    axes.set_title(title if len(outputs) == 1 else f"Median and range of {len(outputs)} outputs")
