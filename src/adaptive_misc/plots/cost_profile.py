"""How many runs, and what share of the work, each model got."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from adaptive_misc.plots import style

BARS_SIDE_BY_SIDE = 20  # with more, the two panels are stacked so that each has the page's full width
MOST_BARS = 216


def draw(table: pd.DataFrame, model_label: str = r"Model $\alpha$") -> Figure:
    """From the columns model, runs and work_share."""
    shown = table.loc[table["work_share"].nlargest(MOST_BARS).index.sort_values()]
    few = len(shown) <= BARS_SIDE_BY_SIDE
    figure = style.new_figure(3.0 if few else 5.2, max(style.PAGE_WIDTH, 0.105 * len(shown)))
    left, right = figure.subplots(1, 2) if few else figure.subplots(2, 1)
    runs = left.bar(range(len(shown)), shown["runs"], color=style.BLUE, log=True)
    left.bar_label(runs, fmt="{:.0f}", rotation=90, padding=2, fontsize=_font_size(shown))
    left.set(ylabel="Number of runs", ylim=(0.6, 2 * shown["runs"].max() ** 1.2))
    _name_models(left, shown, model_label)
    draw_shares(right, shown, model_label)
    style.say_shown(figure, len(shown), len(table), "models")
    return figure


def draw_shares(axes: Axes, table: pd.DataFrame, model_label: str, with_runs: bool = False) -> None:
    shares = axes.bar(range(len(table)), 100 * table["work_share"], color=style.VERMILION)
    labels = [f"{runs} runs" for runs in table["runs"]] if with_runs else None
    axes.bar_label(shares, labels, fmt="{:.2f}", rotation=90, padding=2, fontsize=_font_size(table))
    axes.set(ylabel="Share of the work (%)", ylim=(0, 122 * table["work_share"].max()))
    _name_models(axes, table, model_label)


def _font_size(table: pd.DataFrame) -> int:
    return 7 if len(table) <= 40 else 6


def _name_models(axes: Axes, table: pd.DataFrame, model_label: str) -> None:
    names = [style.label(model, 24) for model in table["model"]]
    axes.set_xticks(range(len(table)), names, rotation=90, fontsize=_font_size(table))
    axes.set(xlabel=model_label, xlim=(-0.8, len(table) - 0.2))
    axes.grid(True, axis="y")
    axes.set_axisbelow(True)
