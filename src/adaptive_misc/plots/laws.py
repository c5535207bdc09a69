"""A probability against an input, a prior against its posterior, and a fit against its measurements."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from adaptive_misc.plots import style

MOST_PANELS = 12
DEEPEST = 1e-10  # the least probability that an axis shows


def draw_probability(axes: Axes, table: pd.DataFrame, target: float | None = None) -> None:
    """From `law_tables.probability_against`. `target` is a probability to mark."""
    shown = table[["probability", "low", "high"]].clip(lower=DEEPEST / 1e3)
    axes.fill_between(table["value"], shown["low"], shown["high"], color=style.BLUE, alpha=0.2, lw=0, label="Interval")
    axes.plot(table["value"], shown["probability"], color=style.BLUE, marker=".", label="Probability")
    if target is not None:
        axes.axhline(target, color=style.VERMILION, linestyle="--", label=f"Target, {target:g}")
    levels = [*table["probability"], *table["high"], *([] if target is None else [target])]
    least = max(min((each for each in levels if each > 0), default=DEEPEST), min(DEEPEST, target or 1.0))
    axes.set(
        yscale="log", ylim=(least / 2, min(max(*levels, least) * 3, 1.5)), xlabel=style.label(table["input"].iloc[0])
    )
    axes.set_ylabel(f"Probability of {style.label(table['limit'].iloc[0])}")
    axes.margins(x=0)
    axes.grid(True)
    axes.legend()


def draw_inputs(table: pd.DataFrame) -> Figure:
    """From `law_tables.input_densities`: a panel for each input."""
    names = list(table["input"].unique())
    shown = style.some(names, MOST_PANELS)
    figure, panels = style.panels(len(shown), 4 if len(shown) > 3 else 3, 2.2)
    for axes, name in zip(panels, shown, strict=True):
        draw_input(axes, table[table["input"] == name])
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    style.say_shown(figure, len(shown), len(names), "inputs")
    return figure


def draw_input(axes: Axes, rows: pd.DataFrame) -> None:
    is_discrete = (rows["left"] == rows["right"]).all()
    for stage, colour, marker in (("prior", style.GREY, "s"), ("posterior", style.BLUE, "o")):
        if is_discrete:
            axes.plot(rows["left"], rows[stage], marker, color=colour, label=stage.capitalize())
        else:
            edges = np.append(rows["left"], rows["right"].iloc[-1])
            axes.stairs(rows[stage], edges, fill=True, color=colour, alpha=0.6, label=stage.capitalize())
    axes.set(xlabel=style.label(rows["input"].iloc[0]), ylabel="Probability" if is_discrete else "Density")
    axes.set_ylim(bottom=0)
    axes.locator_params(nbins=4)
    axes.ticklabel_format(scilimits=(-3, 4))


def _curve_of(table: pd.DataFrame) -> str | None:
    """The name of the curve that all rows belong to, if there is one."""
    stems = table["output"].str.replace(r"\[.*\]$", "", regex=True).unique()
    is_curve = table["abscissa"].notna().all() and table["abscissa"].nunique() > 2
    return None if not is_curve else str(stems[0]) if len(stems) == 1 else "Value"


def draw_fit(table: pd.DataFrame, xlabel: str = "") -> Figure:
    """From `law_tables.measurement_fit`: the values, and below them the residuals."""
    figure = style.new_figure(4.6)
    upper, lower = figure.subplots(2, 1, sharex=True, height_ratios=(2, 1))
    x = draw_values(upper, table, xlabel)
    lower.axhspan(-2, 2, color=style.LIGHT_GREY, linewidth=0)
    lower.plot(x, table["residual"], "o", color=style.BLACK, markersize=3)
    lower.set(xlabel=upper.get_xlabel(), ylabel="Residual over noise")
    lower.tick_params(axis="x", labelrotation=0 if _curve_of(table) else 45)
    upper.set_xlabel("")
    return figure


def draw_values(axes: Axes, table: pd.DataFrame, xlabel: str = "") -> pd.Series:
    """Returns each row's place on the horizontal axis: its `abscissa` if all are of one curve."""
    curve, names = _curve_of(table), list(table["output"].unique())
    x = table["abscissa"] if curve is not None else table["output"].map({name: k for k, name in enumerate(names)})
    rows, label = table.assign(x=x).sort_values("x"), "Calibrated model, 95 %"
    if curve is not None:
        axes.fill_between(rows["x"], rows["low"], rows["high"], color=style.BLUE, alpha=0.3, linewidth=0)
        axes.plot(rows["x"], rows["mean"], color=style.BLUE, label=label)
    else:
        axes.vlines(
            rows["x"], rows["low"], rows["high"], color=style.BLUE, alpha=0.4, lw=np.clip(200 / len(names), 1, 8)
        )
        axes.plot(rows["x"], rows["mean"], "_", color=style.BLUE, markersize=12, label=label)
        ticks = style.some(range(len(names)), 12)
        axes.set_xticks(ticks, [style.label(names[k], 16) for k in ticks])
        axes.set_xlim(-0.7, len(names) - 0.3)
    measured = "Measured, \u00b1 2 standard deviations"
    axes.errorbar(x, table["measured"], 2 * table["noise"], fmt="o", color=style.BLACK, ms=3, lw=0.8, label=measured)
    axes.set(xlabel=style.label(xlabel), ylabel=style.label(curve or "Value"))
    axes.legend()
    return x
