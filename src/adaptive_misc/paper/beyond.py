"""The figure that sets the library's defaults beside the paper's algorithm."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from adaptive_misc import analysis, load
from adaptive_misc.paper.nozzle.figures_12_14_15 import TITLES
from adaptive_misc.pipeline.pictures import finish
from adaptive_misc.pipeline.sheets import read_csv, write_csv
from adaptive_misc.plots import style
from adaptive_misc.plots.convergence import draw_curve

LOOKS = {
    "paper": {"label": "The paper's algorithm", "color": style.BLACK, "linestyle": "--"},
    "no-extrapolation": {"label": "Default without extrapolation", "color": style.GREEN, "linestyle": ":"},
    "default": {"label": "Library default", "color": style.BLUE},
    "open-ended": {"label": "Default with open-ended levels", "color": style.VERMILION, "linestyle": "-."},
}


def tabulate(backend: str, advection: str, open_ended: str, nozzle: str, surrogate: str, csv: str) -> None:
    """The thinned curves of each panel, with the finest levels that the open-ended build had run."""
    sources = {"advection_diffusion": advection, "open_ended": open_ended, "nozzle": nozzle}
    tables = {problem: analysis.thinned(read_csv(path), 30) for problem, path in sources.items()}
    model, rows = load(surrogate), tables["open_ended"]
    steps = rows.loc[rows["build"] == "open-ended", "step"]
    finest = [np.max(list(model.after_step(step).runs), axis=0) for step in steps]
    tables["open_ended"] = rows.join(pd.DataFrame(finest, steps.index, ["alpha1", "alpha2", "alpha3"]))
    tables["nozzle"] = tables["nozzle"].assign(backend=backend)
    table = pd.concat(tables, names=["problem", None]).reset_index("problem")
    write_csv(table.drop(columns=["estimate", "rms_error", "step"]), csv)


def draw(note: str, truths: Sequence[tuple[int, int, int]], csv: str, pdf: str, png: str) -> None:
    table = read_csv(csv)
    figure = style.new_figure(5.2)
    grid = figure.add_gridspec(2, 1)
    top, bottom = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    against = ["Advection-diffusion,\nagainst model ({},{},{})".format(*truth) for truth in truths]
    first, second, third = top.subplots(1, 3)
    panels = [
        (first, table["problem"] == "advection_diffusion", against[0]),
        (second, table["problem"] == "open_ended", against[1]),
    ]
    for axes, (output, title) in zip(bottom.subplots(1, 4), TITLES.items(), strict=True):
        panels.append((axes, table["output"] == output, title.replace("layer ", "layer\n")))
    for axes, chosen, title in panels:
        for build, curve in table[chosen].groupby("build", sort=False):
            draw_curve(axes, curve, linewidth=1.1, **LOOKS[str(build)])
        axes.set(title=title, xlabel="Work")
    for axes in (first, second, panels[2][0]):
        axes.set_ylabel(r"Relative $\ell^\infty$ error")

    rows = table[table["build"] == "open-ended"]
    for number, (column, name) in enumerate({"alpha1": "$h_1$", "alpha2": "$h_2$", "alpha3": r"$\Delta t$"}.items()):
        look = {"color": style.COLOURS[number + 2], "linestyle": style.DASHES[number], "drawstyle": "steps-post"}
        third.semilogx(rows["work"], rows[column], label=name, **look)
    third.set(title="Levels that the\nopen-ended build opens", xlabel="Work", ylabel="Finest level run")
    third.locator_params(axis="y", integer=True)
    third.legend(loc="upper left")
    bottom.suptitle("Nozzle", fontsize=9)
    lines = {line.get_label(): line for line in [*first.get_lines(), *second.get_lines()]}
    bottom.legend(handles=lines.values(), loc="outside lower center", ncols=4)
    finish(figure, pdf, png, note)
