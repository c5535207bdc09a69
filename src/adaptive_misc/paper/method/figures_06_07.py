"""Figures 6 and 7: MISC on the one-dimensional example."""

import itertools

import pandas as pd

from adaptive_misc.paper.method import misc_example as example
from adaptive_misc.pipeline.pictures import finish
from adaptive_misc.pipeline.sheets import write_csv
from adaptive_misc.plots import style

MODELS = range(example.LEVEL + 1)
LOOKS = [
    {"color": colour, "linestyle": dashes}
    for colour, dashes in ((style.BLUE, "--"), (style.GREEN, "-."), (style.ORANGE, ":"))
]


def discrepancies(csv: str, pdf: str, png: str) -> None:
    """Figure 6."""
    columns = {"z": example.Z[:, 0], "f": example.model(), "misc": example.misc()}
    columns |= {f"model_{a}": example.model(a) for a in MODELS}
    columns |= {f"discrepancy_{a}": example.model(a) - example.model(a - 1) for a in MODELS[1:]}
    columns |= {f"interpolant_{a}": example.interpolant(a, example.LEVEL - a) for a in MODELS}
    table = pd.DataFrame(columns)
    write_csv(table.round(10), csv)

    figure = style.new_figure(2.7)
    left, middle, right = figure.subplots(1, 3)
    for axes in (left, right):
        axes.plot(table["z"], table["f"], color=style.VERMILION, label="$f$")
    for a, look in zip(MODELS, LOOKS, strict=True):
        beta = example.LEVEL - a
        left.plot(table["z"], table[f"model_{a}"], label=rf"$\hat f_{a}$", **look)
        right.plot(table["z"], table[f"interpolant_{a}"], label=rf"$\hat f_{{{a},{beta}}}$", **look)
        right.plot(*example.samples(a, beta), style.MARKERS[a], color=look["color"])
        if a:
            middle.plot(table["z"], table[f"discrepancy_{a}"], label=rf"$\hat f_{a} - \hat f_{a - 1}$", **look)
    right.plot(table["z"], table["misc"], color=style.BLACK, dashes=(4, 2), label=r"MISC $\hat f_{\mathcal{J}}$")
    for axes, title in zip((left, middle, right), ("Models", "Discrepancies", "Interpolants and MISC"), strict=True):
        axes.set(xlabel="$z_1$", ylabel="Difference" if axes is middle else "Value", title=title)
        axes.legend(loc="lower center" if axes is middle else "lower left")
    finish(figure, pdf, png)


def parts(csv: str, pdf: str, png: str) -> None:
    """Figure 7."""
    tables = {
        (a, b): pd.DataFrame(
            {"alpha": a, "beta": b, "coefficient": example.COEFFICIENTS.get((a, b), 0), "z": example.Z[:, 0]}
            | {"f": example.model(), "model_value": example.model(a), "interpolant": example.interpolant(a, b)}
        )
        for a, b in itertools.product(MODELS, repeat=2)
    }
    write_csv(pd.concat(tables.values()).round(10), csv)

    figure = style.new_figure(5.6)
    panels = figure.subplots(3, 3, sharex=True, sharey=True)
    for (a, b), rows in tables.items():
        axes = panels[example.LEVEL - b, a]
        axes.plot(rows["z"], rows["f"], color=style.VERMILION, label="$f$")
        axes.plot(rows["z"], rows["model_value"], "--", color=style.BLUE, label=r"Model $\hat f_\alpha$")
        axes.plot(rows["z"], rows["interpolant"], "-.", color=style.BLACK, label=r"Interpolant $\hat f_{\alpha,\beta}$")
        axes.plot(*example.samples(a, b), "o", color=style.BLACK, label="Samples")
        axes.set_title(rf"$\alpha_1 = {a},\ \beta_1 = {b}$", loc="left")
        if (a, b) in example.COEFFICIENTS:
            axes.set_facecolor(style.LIGHT_GREY)
            axes.text(
                0.96, 0.94, f"$c = {example.COEFFICIENTS[a, b]:+d}$", ha="right", va="top", transform=axes.transAxes
            )
        axes.set(xlabel="$z_1$", ylabel="Value")
        axes.label_outer()
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    finish(figure, pdf, png)
