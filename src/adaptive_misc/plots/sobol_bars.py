"""Sobol indices as bars."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from adaptive_misc.plots import style

HATCHES = ("", "////", "....", "xxxx")
FEWEST_PLACES, MOST_GROUPS = 5, 60
MOST_ROWS = 25  # of the map that replaces the bars when there are more outputs than colours


def draw(
    table: pd.DataFrame,
    cut: float | None = None,
    labels: Mapping[str, str] | None = None,
    titles: Mapping[str, str] | None = None,
) -> Figure:
    """From the columns inputs, output and sobol_index. A bar above `cut` shows its value in a box.

    A column sobol_index_error adds error bars.
    """
    groups = list(table["inputs"].unique())
    if table["output"].nunique() > len(style.COLOURS):
        figure = style.new_figure(2.4 + 0.16 * min(len(groups), MOST_ROWS))
        draw_map(figure.subplots(), table)
        style.say_shown(figure, MOST_ROWS, len(groups), "groups of inputs")
        return figure
    shown = largest(table, MOST_GROUPS)
    longest = max((min(len(group), 60) for group in shown if group not in (labels or {})), default=0)
    height = max(3.4, 2.9 + 0.05 * longest)  # slanted labels must not squeeze the bars
    figure = style.new_figure(height, max(style.PAGE_WIDTH, 0.3 * len(shown)))
    axes = figure.subplots()
    draw_bars(axes, table[table["inputs"].isin(shown)], cut, labels, titles)
    if len(shown) < len(groups):
        axes.set_title(f"The largest {len(shown)} of {len(groups)} groups")
    if groups:
        figure.legend(loc="outside lower center", ncols=4)
    return figure


def largest(table: pd.DataFrame, most: int) -> list[str]:
    return list(table.groupby("inputs", sort=False)["sobol_index"].max().nlargest(most).index)


def draw_map(axes: Axes, table: pd.DataFrame) -> None:
    """A row for each of the largest groups of inputs, and a column for each output."""
    groups, outputs = largest(table, MOST_ROWS), list(table["output"].unique())
    shown = table[table["inputs"].isin(groups)]
    values = shown.pivot(index="inputs", columns="output", values="sobol_index").reindex(groups, columns=outputs)
    image = axes.imshow(values, aspect="auto", cmap="Blues", vmin=0, interpolation="nearest")
    axes.figure.colorbar(image, ax=axes, label="Sobol index")
    ticks = style.some(range(len(outputs)), 20)
    axes.set_xticks(ticks, [style.label(outputs[k], 20) for k in ticks], rotation=90)
    axes.set_yticks(range(len(groups)), map(style.label, groups))
    axes.set_xlabel("Output")


def draw_bars(
    axes: Axes,
    table: pd.DataFrame,
    cut: float | None = None,
    labels: Mapping[str, str] | None = None,
    titles: Mapping[str, str] | None = None,
) -> None:
    groups, outputs = list(table["inputs"].unique()), list(table["output"].unique())
    names = [(labels or {}).get(group, style.label(group, 60)) for group in groups]
    width = 0.84 / max(len(outputs), 1)
    for number, output in enumerate(outputs):
        rows = table[table["output"] == output].set_index("inputs").reindex(groups)
        values = rows["sobol_index"].to_numpy()
        places = np.arange(len(groups)) + (number - (len(outputs) - 1) / 2) * width
        axes.bar(
            places,
            values,
            width,
            label=(titles or {}).get(output, style.label(output)),
            color=style.COLOURS[number % len(style.COLOURS)],
            hatch=HATCHES[number % len(HATCHES)],
            edgecolor="white",
            linewidth=0,
        )
        if "sobol_index_error" in rows:
            ends = (np.clip(values + sign * rows["sobol_index_error"].to_numpy(), 0, 1) for sign in (-1, 1))
            axes.vlines(places, *ends, color=style.BLACK, linewidth=0.8)
        for place, value in zip(places, values, strict=True):
            if cut and value > cut:
                box = {"facecolor": style.LIGHT_GREY, "edgecolor": style.GREY, "linewidth": 0.5, "pad": 2}
                axes.text(place, cut * (0.93 - 0.08 * (number % 4)), f"{value:.3f}", ha="center", size=7, bbox=box)
    for place in range(1, len(groups), 2):  # shows which bars belong to which label
        axes.axvspan(place - 0.5, place + 0.5, color="#F4F4F4", linewidth=0, zorder=0)
    is_crowded = max(len(groups), FEWEST_PLACES) * max(map(len, names), default=0) > 70
    slant = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
    axes.set_xticks(range(len(groups)), names, minor=False, fontsize=8.5, **slant)
    axes.set(xlabel="Input, or inputs acting together", ylabel="Sobol index", ylim=(0, cut))
    axes.grid(True, axis="y")
    axes.set_axisbelow(True)
    if groups:
        spare = max(FEWEST_PLACES - len(groups), 0) / 2
        axes.set_xlim(-0.8 - spare, len(groups) - 0.4 + spare)
    else:
        style.say_empty(axes, "No output varies")
