"""Sobol indices as bars."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from adaptive_misc.plots import style

HATCHES = ("", "////", "....", "xxxx")


def draw(
    table: pd.DataFrame,
    cut: float | None = None,
    labels: Mapping[str, str] | None = None,
    titles: Mapping[str, str] | None = None,
) -> Figure:
    """From the columns inputs, output and sobol_index. A bar above `cut` shows its value in a box."""
    groups, outputs = list(table["inputs"].unique()), list(table["output"].unique())
    names = [(labels or {}).get(group, style.plain(group)) for group in groups]
    longest = max((len(group) for group in groups if group not in (labels or {})), default=0)
    height = max(3.4, 2.9 + 0.05 * longest)  # slanted labels must not squeeze the bars
    figure = style.new_figure(height, max(style.PAGE_WIDTH, 0.3 * len(groups)))
    axes = figure.subplots()
    width = 0.84 / max(len(outputs), 1)
    for number, output in enumerate(outputs):
        values = table[table["output"] == output].set_index("inputs")["sobol_index"].reindex(groups).to_numpy()
        places = np.arange(len(groups)) + (number - (len(outputs) - 1) / 2) * width
        axes.bar(
            places,
            values,
            width,
            label=(titles or {}).get(output, style.plain(output)),
            color=style.COLOURS[number % len(style.COLOURS)],
            hatch=HATCHES[number % len(HATCHES)],
            edgecolor="white",
            linewidth=0,
        )
        for place, value in zip(places, values, strict=True):
            if cut and value > cut:
                box = {"facecolor": style.LIGHT_GREY, "edgecolor": style.GREY, "linewidth": 0.5, "pad": 2}
                axes.text(place, cut * (0.93 - 0.08 * (number % 4)), f"{value:.3f}", ha="center", size=7, bbox=box)
    for place in range(1, len(groups), 2):  # shows which bars belong to which label
        axes.axvspan(place - 0.5, place + 0.5, color="#F4F4F4", linewidth=0, zorder=0)
    axes.set_xticks(range(len(groups)), names, rotation=45, ha="right", rotation_mode="anchor", fontsize=8.5)
    axes.set(xlabel="Input, or inputs acting together", ylabel="Sobol index", ylim=(0, cut))
    axes.grid(True, axis="y")
    if groups:
        axes.set_xlim(-0.8, len(groups) - 0.4)
        figure.legend(loc="outside lower center", ncols=4)
    else:
        axes.text(0.5, 0.5, "No output varies", ha="center", transform=axes.transAxes)
    return figure
