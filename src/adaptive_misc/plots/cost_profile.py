"""How many runs, and what share of the work, each model got."""

import pandas as pd
from matplotlib.figure import Figure

from adaptive_misc.plots import style

BARS_SIDE_BY_SIDE = 20  # with more, the two panels are stacked so that each has the page's full width


def draw(table: pd.DataFrame, model_label: str = r"Model $\alpha$") -> Figure:
    """From the columns model, runs and work_share."""
    few = len(table) <= BARS_SIDE_BY_SIDE
    figure = style.new_figure(3.0 if few else 5.2, max(style.PAGE_WIDTH, 0.105 * len(table)))
    left, right = figure.subplots(1, 2) if few else figure.subplots(2, 1)
    size, places = (7 if len(table) <= 40 else 6), range(len(table))
    runs = left.bar(places, table["runs"], color=style.BLUE, log=True)
    left.bar_label(runs, fmt="{:.0f}", rotation=90, padding=2, fontsize=size)
    left.set(ylabel="Number of runs", ylim=(0.6, 2 * table["runs"].max() ** 1.2))
    shares = right.bar(places, 100 * table["work_share"], color=style.VERMILION)
    right.bar_label(shares, fmt="{:.2f}", rotation=90, padding=2, fontsize=size)
    right.set(ylabel="Share of the work (%)", ylim=(0, 122 * table["work_share"].max()))
    for axes in (left, right):
        axes.set_xticks(places, map(style.plain, table["model"]), rotation=90, fontsize=size)
        axes.set(xlabel=model_label, xlim=(-0.8, len(table) - 0.2))
        axes.grid(True, axis="y")
    return figure
