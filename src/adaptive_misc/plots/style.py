"""The one style of every figure."""

import textwrap
from collections.abc import Sequence
from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, BLACK, GREY = "#CC79A7", "#56B4E9", "#000000", "#8C8C8C"
LIGHT_GREY = "#E3E3E3"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK, GREY)
DASHES = ("-", "--", "-.", ":")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")

PAGE_WIDTH = 7.2  # inches: two columns of a journal page

_RC = {
    "font.size": 8.5,
    "axes.titlesize": 9,
    "legend.fontsize": 7.5,
    "xtick.labelsize": 7.5,
    "ytick.labelsize": 7.5,
    "axes.linewidth": 0.7,
    "axes.axisbelow": True,
    "axes.prop_cycle": cycler(color=COLOURS),
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "grid.color": LIGHT_GREY,
    "grid.linewidth": 0.5,
    "legend.framealpha": 0.9,
    "legend.edgecolor": "none",
    "image.cmap": "viridis",
    "pdf.fonttype": 42,
    "savefig.dpi": 200,
}


def new_figure(height: float, width: float = PAGE_WIDTH) -> Figure:
    """An empty figure in the shared style, sized in inches."""
    mpl.rcParams.update(_RC)  # type: ignore[arg-type]
    return Figure(figsize=(width, height), layout="constrained")


def panels(count: int, across: int, row_height: float) -> tuple[Figure, list[Axes]]:
    """A figure with `count` panels, at most `across` in a row."""
    across = min(across, count)
    rows = -(-count // across)
    figure = new_figure(row_height * rows + 0.3, PAGE_WIDTH if across > 1 else 0.6 * PAGE_WIDTH)
    return figure, [figure.add_subplot(rows, across, number + 1) for number in range(count)]


def plain(name: object) -> str:
    """A user's name as literal text: Matplotlib would read a pair of dollar signs as a formula."""
    return str(name).replace("$", r"\$")


def label(name: object, most: int = 40) -> str:
    """A user's name as literal text of a bounded length. A legend would hide one that starts with an underscore."""
    text = " ".join(str(name).split())
    text = text if len(text) <= most else f"{text[: most // 2]}\u2026{text[1 - most // 2 :]}"
    return plain(f" {text}" if text.startswith("_") else text)


def some[Item](items: Sequence[Item], most: int) -> list[Item]:
    """At most so many, evenly spread from the first to the last."""
    return [items[k] for k in np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int)]


def say_shown(figure: Figure, shown: int, count: int, what: str) -> None:
    if shown < count:
        figure.supxlabel(f"{shown} of {count} {what} are shown; the table has all", fontsize=7.5, style="italic")


def say_empty(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.5, text, ha="center", transform=axes.transAxes)


def stamp(figure: Figure, text: str) -> None:
    """Say on the figure itself which model it shows."""
    lines = textwrap.fill(text, int(17 * figure.get_figwidth()))
    figure.suptitle(plain(lines), x=0.995, ha="right", fontsize=7.5, style="italic", color="#444444")


def save(figure: Figure, *paths: str | Path) -> None:
    """Write the figure to each path, without dates, so that equal numbers give equal files."""
    # One layout serves every format. With an engine in place, each format would be drawn twice.
    if engine := figure.get_layout_engine():
        figure.set_dpi(mpl.rcParams["savefig.dpi"])
        engine.execute(figure)
        figure.set_layout_engine(None)
    for path in map(Path, paths):
        figure.savefig(path, metadata={"CreationDate": None} if path.suffix == ".pdf" else None)
