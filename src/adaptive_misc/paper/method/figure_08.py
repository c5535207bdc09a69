"""Figure 8: two steps of Algorithm 1, taken by the library's own index set."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch, Rectangle
from scipy import stats

from adaptive_misc.collocation import combination
from adaptive_misc.collocation.greedy import Greedy
from adaptive_misc.collocation.hierarchy import Hierarchy, Node
from adaptive_misc.collocation.inputs import Inputs
from adaptive_misc.pipeline.pictures import finish
from adaptive_misc.pipeline.sheets import write_csv
from adaptive_misc.plots import style
from adaptive_misc.variables.distributions import read_marginals
from adaptive_misc.variables.levels import Costs, Levels

SIZE = 4
CHOICES = [(1, 0), (0, 1), (0, 2)]  # (alpha, beta), accepted in the order that the paper's text tells


def _index(node: Node) -> tuple[int, int]:
    return node.position[0], dict(node.beta).get(0, 0)


class _AsInTheText:
    """An indicator that makes the paper's choices. What they admit and cost is the library's doing."""

    def gain(self, node: Node) -> float:
        return 10.0 ** -CHOICES.index(_index(node)) if _index(node) in CHOICES else 0.0

    def accept(self, node: Node) -> None:
        pass


def _steps() -> pd.DataFrame:
    """A row for each new point of each index, after each of the last two choices."""
    inputs, levels = Inputs(read_marginals([stats.uniform(-1, 2)]), "auto", "doubling"), Levels([range(SIZE)])
    hierarchy = Hierarchy(inputs.rules, levels, (0,))
    greedy = Greedy(hierarchy, Costs(lambda alpha: 1.0, levels), _AsInTheText())
    rows = []
    for step in range(len(CHOICES) + 1):
        nodes = (greedy.select(1) or []) if step else hierarchy.first_step()
        for node in nodes:
            hierarchy.add(node, np.zeros((node.points, 1)))
        greedy.score(nodes)
        coefficients = combination.combination_coefficients(map(_index, greedy.accepted))
        for node in sorted([*greedy.accepted, *greedy.active], key=_index) if step >= len(CHOICES) - 1 else ():
            points = inputs.new_points([node])
            state = "accepted" if node in greedy.accepted else "active"
            rows += [(step + 1, *_index(node), state, coefficients.get(_index(node)), z) for z in points[:, 0]]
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
