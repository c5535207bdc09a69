"""The end of every drawing step."""

from matplotlib.figure import Figure

from adaptive_misc.plots import style


def finish(figure: Figure, pdf: str, png: str, note: str | None = None) -> None:
    """Save a figure in both formats, with a note on it of which model it shows."""
    if note:
        style.stamp(figure, note)
    style.save(figure, png, pdf)
