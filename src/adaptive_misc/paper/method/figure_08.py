"""Figure 8: two steps of Algorithm 1, taken by the library's own index set."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch, Rectangle
from scipy import stats

from adaptive_misc.collocation import combination
from adaptive_misc.collocation.greedy import Greedy
from adaptive_misc.collocation.grid import Grid
from adaptive_misc.collocation.hierarchy import Hierarchy
from adaptive_misc.collocation.inputs import Inputs
from adaptive_misc.collocation.models import Models
from adaptive_misc.pipeline.pictures import finish
from adaptive_misc.pipeline.sheets import write_csv
from adaptive_misc.plots import style
from adaptive_misc.variables.distributions import read_marginals
from adaptive_misc.variables.levels import Costs, Levels

SIZE = 4
CHOICES = [(1, 0), (0, 1), (0, 2)]  # (alpha, beta), accepted in the order that the paper's text tells


def _index(hierarchy: Hierarchy, node: int) -> tuple[int, int]:
    return hierarchy.position(node)[0], dict(hierarchy.beta(node)).get(0, 0)


class _AsInTheText:
    """An indicator that makes the paper's choices. What they admit and cost is the library's doing."""

    def __init__(self, hierarchy: Hierarchy) -> None:
        self._hierarchy = hierarchy

    def gain(self, node: int) -> float:
        index = _index(self._hierarchy, node)
        return 10.0 ** -CHOICES.index(index) if index in CHOICES else 0.0

    def accept(self, node: int) -> None:
        pass


def _steps() -> pd.DataFrame:
    """A row for each new point of each index, after each of the last two choices."""
    inputs, levels = Inputs(read_marginals([stats.uniform(-1, 2)]), "auto", "doubling"), Levels([range(SIZE)])
    grid = Grid(inputs)
    hierarchy = Hierarchy(grid, Models(levels), (0,))
    greedy = Greedy(hierarchy, Costs(lambda alpha: 1.0, levels), _AsInTheText(hierarchy))
    rows = []
    for step in range(len(CHOICES) + 1):
        nodes = np.array(greedy.select(1), dtype=np.intp) if step else hierarchy.first_step()
        grid.number(hierarchy, nodes)
        hierarchy.add(nodes, np.zeros_like(grid.new_points(hierarchy, nodes)), np.zeros_like(nodes))
        greedy.score(nodes.tolist())
        indices = {node: _index(hierarchy, node) for node in (*greedy.accepted, *greedy.active)}
        coefficients = combination.combination_coefficients(indices[node] for node in greedy.accepted)
        for node in sorted(indices, key=indices.__getitem__) if step >= len(CHOICES) - 1 else ():
            points = grid.new_points(hierarchy, np.array([node]))
            state = "accepted" if node in greedy.accepted else "active"
            rows += [(step + 1, *indices[node], state, coefficients.get(indices[node]), z) for z in points[:, 0]]
    return pd.DataFrame(rows, columns=["step", "alpha", "beta", "set", "coefficient", "z"])


def _draw_indices(axes: Axes, rows: pd.DataFrame) -> None:
    for row in rows.drop_duplicates(["alpha", "beta"]).itertuples():
        colour = style.LIGHT_GREY if row.set == "accepted" else style.VERMILION
        axes.add_patch(Rectangle((row.alpha - 0.5, row.beta - 0.5), 1, 1, facecolor=colour, edgecolor=style.BLACK))
        if row.set == "accepted":
            axes.text(row.alpha, row.beta, f"${row.coefficient:.0f}$", ha="center", va="center")
    span = (-0.5, SIZE - 0.5)
    axes.set(xlabel=r"$\alpha_1$", ylabel=r"$\beta_1$", xlim=span, ylim=span, xticks=range(SIZE), yticks=range(SIZE))


def _draw_points(axes: Axes, rows: pd.DataFrame) -> None:
    for state, marker, colour in (("accepted", "o", style.BLACK), ("active", "s", style.VERMILION)):
        chosen = rows[rows["set"] == state]
        axes.plot(
            chosen["alpha"], chosen["z"], marker, color=colour, markersize=3.2, label=f"Points of {state} indices"
        )
    axes.set(xlabel=r"$\alpha_1$", ylabel="$z_1$", xlim=(-0.5, SIZE - 0.5), xticks=range(SIZE), yticks=[-1, 0, 1])


def draw(csv: str, pdf: str, png: str) -> None:
    table = _steps()
    write_csv(table, csv)
    figure = style.new_figure(2.3)
    panels = figure.subplots(1, 4, subplot_kw={"box_aspect": 1}).reshape(2, 2)
    for (left, right), (_, rows), choice in zip(panels, table.groupby("step"), CHOICES[-2:], strict=True):
        _draw_indices(left, rows)
        _draw_points(right, rows)
        left.set_title(f"After accepting ({choice[0]},{choice[1]})")
        right.set_title("Its samples")
    boxes = [
        Patch(facecolor=style.LIGHT_GREY, edgecolor=style.BLACK, label=r"Accepted set $\mathcal{J}$"),
        Patch(facecolor=style.VERMILION, edgecolor=style.BLACK, label=r"Active set $\mathcal{A}$"),
    ]
    figure.legend(handles=[*boxes, *right.get_lines()], loc="outside lower center", ncols=4)
    finish(figure, pdf, png)
