"""Figures 12, 14 and 15: the nozzle's convergence, densities and Sobol indices."""

from adaptive_misc import analysis, load
from adaptive_misc.paper.nozzle.tables_3_to_7 import symbols
from adaptive_misc.pipeline.pictures import finish
from adaptive_misc.pipeline.sheets import read_csv, write_csv
from adaptive_misc.plots import convergence, densities, sobol_bars, style

TITLES = {
    "mass": "Mass",
    "thrust": "Thrust",
    "load_layer_temperature_ratio": "Load-layer temperature ratio",
    "thermal_layer_failure": "Thermal-layer failure criterion",
}
VARIANCE_SHARE = 0.999
AXIS_CUT = 0.1


def draw_convergence(note: str, finest: list[int], csv: str, pdf: str, png: str) -> None:
    """Figure 12."""
    model = "({},{})".format(*finest)
    table = read_csv(csv)
    table["build"] = table["build"].map(
        {"amisc": f"AMISC, models (0,0) to {model}", "single": f"Single fidelity, model {model}"}
    )
    figure = convergence.draw(table, "Work (runs of model (2,4))", titles=TITLES)
    for axes in figure.axes:
        axes.set_ylabel(r"Relative $\ell^\infty$ error")
    finish(figure, pdf, png, note)


def draw_densities(note: str, thrust_unit: str, csv: str, pdf: str, png: str) -> None:
    """Figure 14."""
    titles = {
        "mass": "Mass (kg)",
        "thrust": f"Thrust ({thrust_unit})",
        "load_layer_temperature_ratio": "Load-layer\ntemperature ratio",
        "thermal_layer_failure": "Thermal-layer\nfailure criterion",
    }
    figure = densities.draw(read_csv(csv), titles)
    for axes in figure.axes[2:]:
        low, high = axes.get_xlim()
        axes.set_xlim(min(low, 0.95), high := max(high, 1 + 0.12 * (1 - low)))
        axes.axvspan(1, high, color=style.VERMILION, alpha=0.12, linewidth=0)
        axes.axvline(1, color=style.VERMILION, linestyle="--", linewidth=0.9)
        axes.annotate(
            "Failure above 1",
            (1, 0.97),
            (-3, 0),
            ("data", "axes fraction"),
            "offset points",
            rotation=90,
            ha="right",
            va="top",
            size=7.5,
            color=style.VERMILION,
        )
    finish(figure, pdf, png, note)


def draw_sobol(note: str, backend: str, surrogate: str, variables: str, csv: str, pdf: str, png: str) -> None:
    """Figure 15."""
    table = analysis.sobol(load(surrogate), VARIANCE_SHARE).drop(columns=["sobol_index_error", "total_error"])
    write_csv(table.assign(backend=backend), csv)
    known = symbols(variables)
    labels = {
        group: ", ".join(
            f"${known[name]}$" if name in known else style.plain(name) for name in group.split(analysis.JOIN)
        )
        for group in table["inputs"]
    }
    finish(sobol_bars.draw(table, AXIS_CUT, labels, TITLES), pdf, png, note)
