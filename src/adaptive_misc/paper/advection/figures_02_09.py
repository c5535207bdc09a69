"""Figures 2 and 9: convergence on the advection-diffusion problem."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from adaptive_misc.pipeline.pictures import finish
from adaptive_misc.pipeline.sheets import read_csv
from adaptive_misc.plots import style
from adaptive_misc.plots.convergence import draw_curve

WORK = "Work (runs of model (5,5,5))"
AXES = ["alpha1", "alpha2", "alpha3"]


def work_vs_error(note: str, csv: str, pdf: str, png: str) -> None:
    """Figure 2."""
    table = read_csv(csv)
    finest = table["alpha1"].max()
    figure = style.new_figure(3.5)
    # The setting that is refined, the one that differs between curves, the order, and the symbol.
    panels = ((0, 1, 2, "h_1"), (1, 0, 2, "h_2"), (2, 0, 1, r"\Delta t"))
    for axes, (refined, varied, order, symbol) in zip(figure.subplots(1, 3, sharey=True), panels, strict=True):
        rows = table[table[AXES[3 - refined - varied]] == finest]
        for level, curve in rows.groupby(AXES[varied]):
            entries = [r"\cdot" if axis == refined else level if axis == varied else finest for axis in range(3)]
            label = "$({})$".format(",".join(map(str, entries)))
            draw_curve(
                axes, curve, label=label, marker=style.MARKERS[int(str(level)) % len(style.MARKERS)], markersize=3
            )
        work, anchor = curve["work"].to_numpy()[:-1], curve.iloc[0]
        slope = 3 * anchor["error"] * (work / anchor["work"]) ** -float(order)
        axes.loglog(work, slope, "--", color=style.BLACK, label=f"Order {order}")
        axes.set(xlabel=WORK, ylabel=r"Relative error in $\mathbb{E}[f]$", title=f"Refining ${symbol}$")
        axes.label_outer()
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2, columnspacing=1)
    finish(figure, pdf, png, note)


def _draw_builds(axes: Axes, builds: dict[str, pd.DataFrame], rival: str, name: str) -> None:
    levels = [build.removeprefix("amisc-") for build in builds if build.startswith("amisc-")]
    for method, label, dashes in (("amisc", "AMISC", "-"), (rival, name, (0, (3, 1.2)))):
        for k, colour in zip(
            levels, np.resize([style.BLUE, style.BLACK, style.VERMILION, style.GREEN], len(levels)), strict=True
        ):
            draw_curve(
                axes,
                builds[f"{method}-{k}"],
                color=colour,
                linestyle=dashes,
                linewidth=1.1,
                label=f"{label}, $k = {k}$",
            )
            if method == "amisc":
                axes.axhline(builds[f"model-{k}"]["error"].iloc[0], color=colour, linewidth=0.6, linestyle=":")
    axes.plot([], [], ":", color=style.GREY, label="Error of model $(k,k,k)$")
    axes.set(xlabel=WORK, ylabel=r"Relative $\ell^\infty$ error", title=f"AMISC and {name[0].lower()}{name[1:]}")
    axes.label_outer()
    handles, labels = axes.get_legend_handles_labels()
    order = [*range(len(levels)), -1, *range(len(levels), 2 * len(levels))]
    axes.legend(
        [handles[i] for i in order],
        [labels[i] for i in order],
        loc="upper center",
        bbox_to_anchor=(0.5, -0.17),
        ncols=2,
        columnspacing=1,
    )


def convergence(note: str, csv: str, pdf: str, png: str) -> None:
    """Figure 9."""
    builds = {str(build): rows for build, rows in read_csv(csv).groupby("build", sort=False)}
    figure = style.new_figure(4.0)
    left, right = figure.subplots(1, 2, sharey=True)
    _draw_builds(left, builds, "single", "Single fidelity")
    _draw_builds(right, builds, "mlc", "Multi-level")
    for number in (1, 2):
        point = tuple(builds[f"point-{number}"].iloc[0][["work", "error"]])
        box = {"facecolor": style.LIGHT_GREY, "edgecolor": style.GREY, "boxstyle": "square,pad=0.3"}
        arrow = {"arrowstyle": "->", "linewidth": 0.7, "shrinkB": 0}
        left.annotate(str(number), point, (-26, -18), textcoords="offset points", bbox=box, arrowprops=arrow)
    finish(figure, pdf, png, note)
