"""The figure of `multif_check`."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from adaptive_misc.models.nozzle.problem import OUTPUTS
from adaptive_misc.pipeline.pictures import finish
from adaptive_misc.pipeline.sheets import read_csv
from adaptive_misc.plots import style

TITLES = ("Mass", "Thrust", "Load-layer\ntemperature ratio", "Thermal-layer\nfailure criterion")
MODELS = {"multif_recorded": ("MULTI-F, recorded", style.VERMILION, "s"), "embedded": ("Embedded", style.BLUE, "o")}
NOTE = "Recorded runs of MULTI-F, which the workflow does not repeat, against the embedded nozzle"


def _draw_levels(axes: Axes, rows: pd.DataFrame, own_scales: bool) -> None:
    for model, (label, colour, marker) in MODELS.items():
        scale = rows[model if own_scales else "multif_recorded"].iloc[0]
        axes.plot(rows["model"], 100 * (rows[model] / scale - 1), marker, color=colour, label=label, fillstyle="none")
    axes.tick_params(axis="x", labelrotation=90)
    axes.margins(0.12)
    axes.grid(axis="y")
    axes.set_xlabel("Level")


def _draw_effects(axes: Axes, rows: pd.DataFrame) -> None:
    places = np.arange(len(rows))
    for shift, (model, (_, colour, _)) in zip((-0.2, 0.2), MODELS.items(), strict=True):
        axes.barh(places + shift, rows[f"change_percent_{model}"], 0.4, color=colour)
    axes.set_yticks(places, rows["input"].str.replace("_", " "), fontsize=6.5)
    axes.set_ylim(len(rows) - 0.5, -0.5)
    axes.axvline(0, color=style.BLACK, linewidth=0.5)
    axes.grid()
    axes.label_outer()


def draw(csv: str, effects: str, pdf: str, png: str) -> None:
    levels, inputs = read_csv(csv), read_csv(effects)
    figure = style.new_figure(5.8)
    top, bottom = figure.subplots(2, len(OUTPUTS), height_ratios=(1, 2.1))
    for output, title, above, below in zip(OUTPUTS, TITLES, top, bottom, strict=True):
        above.set_title(title)
        _draw_levels(above, levels[levels["output"] == output], own_scales=output == "thrust")
        _draw_effects(below, inputs[inputs["output"] == output])
    top[0].set_ylabel(
        "At the centre, in %\nabove MULTI-F at (0,0).\nThrust: above each\nmodel's own (0,0)",
        rotation=0,
        ha="right",
        va="center",
        size=7.5,
    )
    figure.supxlabel(
        "Change from an input's lower to its upper bound, in % of the centre's value, at (0,0)", x=0.6, size=8.5
    )
    figure.legend(*top[0].get_legend_handles_labels(), loc="lower left")
    finish(figure, pdf, png, f"Not comparable: {levels['warning'].iloc[0]}" if "warning" in levels else NOTE)
