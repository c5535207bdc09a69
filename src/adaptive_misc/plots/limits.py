"""A limit: its probability against the work, the runs beside it, and its mark on a density."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from adaptive_misc.plots import style
from adaptive_misc.surrogate.reliability.limit import Limit

DECADES = 3  # shown on either side of the last interval; the first ones may span all
_RUNS = {"safe run": ("o", style.BLUE), "run past the limit": ("s", style.VERMILION), "failed run": ("X", style.BLACK)}


def draw_history(axes: Axes, table: pd.DataFrame) -> None:
    """From `analysis.probability_history`."""
    last = table.iloc[-1]
    floor = (last["probability"] or last["high"]) / 10**DECADES
    ends = table["low"].clip(lower=floor), table["high"]
    axes.fill_between(table["work"], *ends, color=style.BLUE, alpha=0.2, linewidth=0, label="Interval")
    values = table["probability"].where(table["probability"] > 0)
    axes.plot(table["work"], values, ".-", color=style.BLUE, label="Probability")
    axes.set(xlabel="Work", ylabel="Probability", yscale="log")
    axes.set_ylim(max(floor, ends[0].min() / 2), min(last["high"] * 10**DECADES, 2 * ends[1].max(), 1.0))
    axes.legend()


def draw_plane(axes: Axes, table: pd.DataFrame) -> None:
    """From `analysis.limit_plane`. Runs of coarser models are hollow."""
    names = table.columns[:2]
    table = table.set_axis(["x", "y", "kind", "is_finest", "margin"], axis=1)  # an input may be named as a column is
    grid = table[table["kind"] == "grid"]
    x, y, margin = (grid[name].to_numpy().reshape(round(len(grid) ** 0.5), -1) for name in ("x", "y", "margin"))
    if (margin := np.clip(margin, -1e30, 1e30)).min() < 0:
        axes.contourf(x, y, margin, [2 * margin.min(), 0], colors=[style.VERMILION], alpha=0.15)
        axes.contour(x, y, margin, [0] if margin.max() > 0 else [], colors=[style.VERMILION], linewidths=1)
    for kind, (marker, colour) in _RUNS.items():
        for is_finest, runs in table[table["kind"] == kind].groupby("is_finest"):
            label, face = kind.capitalize() + ", coarser" * (not is_finest), colour if is_finest else "none"
            axes.plot(runs["x"], runs["y"], marker, color=colour, markerfacecolor=face, markersize=4, label=label)
    if len(point := table[table["kind"] == "design point"]):
        axes.plot(point["x"], point["y"], "*", color=style.ORANGE, mec=style.BLACK, markersize=13, label="Design point")
    axes.use_sticky_edges = False
    axes.margins(0.02)
    axes.set(xlabel=style.label(names[0]), ylabel=style.label(names[1]))
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1.03), ncols=3, frameon=False, fontsize="small")


def mark_limit(axes: Axes, limit: Limit, output: str) -> None:
    """On a plot along an output, a line at each of the limit's values for it, with a shade where it is passed."""
    singles = [each for each in limit.singles if each.output in (None, output)]
    values = [value for each in singles for value in (each.above, each.below) if value is not None]
    for value in filter(np.isfinite, values):
        axes.axvline(value, color=style.VERMILION, linewidth=1)
    left, right = axes.get_xlim()
    for each in singles:
        start, end = (
            side if at is None else np.clip(at, left, right) for at, side in ((each.above, left), (each.below, right))
        )
        for span in [(start, end)] if start <= end else [(left, end), (start, right)]:
            axes.axvspan(*span, color=style.VERMILION, alpha=0.15, linewidth=0)
    axes.set_xlim(left, right)
