"""Error against work."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from adaptive_misc.plots import style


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
    """A panel for each output, with a curve for each build and each of `columns`, which maps to labels."""
    columns = columns or {"error": ""}
    outputs = list(table["output"].unique())
    figure, panels = style.panels(len(outputs), 2, 2.5)
    for axes, output in zip(panels, outputs, strict=True):
        builds = table[table["output"] == output].groupby("build", sort=False)
        for number, (build, curve) in enumerate(builds):
            for order, (column, label) in enumerate(columns.items()):
                names = [style.plain(build) if len(builds) > 1 else "", label]
                look = number + order
                draw_curve(
                    axes,
                    curve,
                    column,
                    label=", ".join(filter(None, names)),
                    color=style.COLOURS[look % len(style.COLOURS)],
                    linestyle=style.DASHES[look % len(style.DASHES)],
                    marker="o" if len(curve) < 3 else None,
                )
        if not np.any(table.loc[table["output"] == output, list(columns)] > 0):
            axes.set_ylim(1e-16, 1)
        axes.set(xlabel=work_label, ylabel="Relative error", title=(titles or {}).get(output, style.plain(output)))
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=3 if len(outputs) > 1 else 2)
    return figure
