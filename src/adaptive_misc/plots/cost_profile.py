"""How many runs, and what share of the work, each model got."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from adaptive_misc.plots import style

UPRIGHT_BARS = 20  # more do not fit across half the page, and lie on their side
MOST_BARS = 216


def draw(table: pd.DataFrame, model_label: str = r"Model $\alpha$") -> Figure:
    """From the columns model, runs and work_share."""
    shown = table.loc[table["work_share"].nlargest(MOST_BARS).index.sort_values()]
    figure = (_upright if len(shown) <= UPRIGHT_BARS else _lying)(shown, model_label)
    style.say_shown(figure, len(shown), len(table), "models")
    return figure


def _upright(shown: pd.DataFrame, model_label: str) -> Figure:
    figure = style.new_figure(3.0)
    left, right = figure.subplots(1, 2)
    runs = left.bar(range(len(shown)), shown["runs"], color=style.BLUE, log=True)
    left.bar_label(runs, fmt="{:.0f}", rotation=90, padding=2, fontsize=_font_size(shown))
    left.set(ylabel="Number of runs", ylim=(0.6, 2 * shown["runs"].max() ** 1.2))
    _name_models(left, shown, model_label)
    draw_shares(right, shown, model_label)
    return figure


def _lying(shown: pd.DataFrame, model_label: str) -> Figure:
    figure, rows, size = style.new_figure(0.8 + 0.11 * len(shown)), range(len(shown)), _font_size(shown)
    left, right = figure.subplots(1, 2)
    left.bar_label(left.barh(rows, shown["runs"], color=style.BLUE, log=True), fmt="{:.0f}", padding=2, fontsize=size)
    shares = right.barh(rows, 100 * shown["work_share"], color=style.VERMILION)
    right.bar_label(shares, fmt="{:.2f}", padding=2, fontsize=size)
    left.set(xlabel="Number of runs", ylabel=model_label, xlim=(0.6, 2 * shown["runs"].max() ** 1.1))
    right.set(xlabel="Share of the work (%)", xlim=(0, 112 * shown["work_share"].max()), yticks=[])
    left.set_yticks(rows, [style.label(model, 24) for model in shown["model"]], fontsize=size)
    for axes in (left, right):
        axes.set_ylim(len(shown) - 0.2, -0.8)
        axes.grid(True, axis="x")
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
