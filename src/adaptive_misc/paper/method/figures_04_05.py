"""Figures 4 and 5: a sparse grid and the tensor-product interpolants that it is made of."""

import itertools

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.contour import ContourSet

from adaptive_misc.aliases import Array
from adaptive_misc.collocation import combination
from adaptive_misc.models.examples import cosine_product
from adaptive_misc.pipeline.pictures import finish
from adaptive_misc.pipeline.sheets import write_csv
from adaptive_misc.plots import style

LEVEL = 2
SIDE = 49  # points along each axis of Figure 4. Figure 5 has every other one
COEFFICIENTS = combination.isotropic_coefficients(2, LEVEL)


def _surface_points(side: int) -> Array:
    return np.array(list(itertools.product(np.linspace(-1, 1, side), repeat=2)))


def _rows(panel: str, kind: str, z: Array, values: Array) -> pd.DataFrame:
    return pd.DataFrame({"panel": panel, "kind": kind, "z1": z[:, 0], "z2": z[:, 1], "value": values}).round(6)


def _samples(panel: str, z: Array, kind: str = "sample") -> pd.DataFrame:
    return _rows(panel, kind, z, cosine_product((), z))


def _draw_panel(axes: Axes, rows: pd.DataFrame, limit: float) -> ContourSet:
    surface = rows[rows["kind"] == "surface"].pivot(index="z2", columns="z1", values="value")
    levels = np.linspace(-limit, limit, 22)
    contours = axes.contourf(surface.columns, surface.index, surface, levels, cmap="RdBu_r")
    for kind, marker, colour in (("sample", "o", style.BLACK), ("new sample", "s", style.GREEN)):
        points = rows[rows["kind"] == kind]
        dots = axes.scatter(points["z1"], points["z2"], 26, colour, marker=marker, label=kind.capitalize())
        dots.set(edgecolor="white", linewidth=0.7, clip_on=False, zorder=3)
    axes.set(xlabel="$z_1$", ylabel="$z_2$", aspect="equal", xticks=[-1, 0, 1], yticks=[-1, 0, 1])
    axes.tick_params(pad=4)
    axes.label_outer()
    return contours


def approximations(csv: str, pdf: str, png: str) -> None:
    """Figure 4."""
    z, full = _surface_points(SIDE), (LEVEL, LEVEL)
    sparse_points = np.unique(np.concatenate([combination.tensor_grid(beta) for beta in COEFFICIENTS]), axis=0)
    parts = [
        _rows("function", "surface", z, cosine_product((), z)),
        _rows("tensor", "surface", z, combination.tensor_interpolant(cosine_product, (), full, z)),
        _samples("tensor", combination.tensor_grid(full)),
        _rows("sparse", "surface", z, combination.combine(cosine_product, COEFFICIENTS, z)),
        _samples("sparse", sparse_points),
    ]
    table = pd.concat(parts)
    write_csv(table, csv)

    figure = style.new_figure(2.55)
    panels = figure.subplots(1, 3)
    titles = {
        "function": r"$\cos(2\pi z_1)\,\cos(\pi z_2)$",
        "tensor": r"Tensor product $\hat f_{\alpha,(2,2)}$",
        "sparse": r"Sparse grid $\hat f_{\alpha,\mathcal{I}(2)}$",
    }
    for axes, (panel, title) in zip(panels, titles.items(), strict=True):
        contours = _draw_panel(axes, table[table["panel"] == panel], table["value"].abs().max())
        axes.set_title(title, pad=8)
    figure.colorbar(contours, ax=panels, label="Value", shrink=0.8, ticks=np.arange(-3, 4))
    finish(figure, pdf, png)


def spaces(csv: str, pdf: str, png: str) -> None:
    """Figure 5."""
    z, tables = _surface_points(SIDE // 2 + 1), {}
    for beta in itertools.product(range(LEVEL + 1), repeat=2):
        panel, grid, new = f"({beta[0]},{beta[1]})", combination.tensor_grid(beta), combination.is_new(beta)
        surface = _rows(panel, "surface", z, combination.tensor_interpolant(cosine_product, (), beta, z))
        parts = [surface, _samples(panel, grid[~new]), _samples(panel, grid[new], "new sample")]
        tables[beta] = pd.concat(parts).assign(coefficient=COEFFICIENTS.get(beta, 0))
    table = pd.concat(tables.values())
    write_csv(table, csv)

    figure = style.new_figure(6.3, 6.6)
    panels = figure.subplots(LEVEL + 1, LEVEL + 1)
    for beta, rows in tables.items():
        axes = panels[LEVEL - beta[1], beta[0]]
        contours = _draw_panel(axes, rows, 1.001 * table["value"].abs().max())
        axes.set_title(rf"$\beta = ({beta[0]},{beta[1]})$", loc="left", pad=7)
        if beta in COEFFICIENTS:
            axes.set_title(rf"$c_\beta = {COEFFICIENTS[beta]:+d}$", loc="right", pad=7)
    figure.colorbar(contours, ax=panels, label="Value", shrink=0.5, ticks=np.arange(-3, 4))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    finish(figure, pdf, png)
