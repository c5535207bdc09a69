"""The step from a study's surrogate to its files of numbers, its figures and its page."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from adaptive_misc import analysis, load
from adaptive_misc.pipeline.config.reading import as_yaml
from adaptive_misc.pipeline.pages import write_page
from adaptive_misc.pipeline.pictures import finish
from adaptive_misc.pipeline.sheets import write_csv
from adaptive_misc.pipeline.steps.provenance import software
from adaptive_misc.plots import convergence, cost_profile, curves, densities, main_effects, sobol_bars, style
from adaptive_misc.plots import validation as predicted
from adaptive_misc.studies.flags import flags
from adaptive_misc.studies.results import Results
from adaptive_misc.studies.settings import Study
from adaptive_misc.studies.simulator import check_limits, load_variables
from adaptive_misc.studies.summary import headline, summarise

VARIANCE_SHARE = 0.999
MOST_BARS = 30
MOST_CURVES = 12
ERRORS = {
    "estimate": "Estimated RMS error",
    "rms_error": "RMS error at validation runs",
    "error": "Largest error there",
}


def _figures(results: Results) -> Iterator[tuple[str, pd.DataFrame, Figure]]:
    """Each figure with its files' name and its numbers."""
    study, surrogate = results.study, results.surrogate
    for number, curve in enumerate(results.curves[:MOST_CURVES], 1):
        name, band, indices = (
            curve.name,
            results.band(curve),
            analysis.sobol_along(surrogate, curve.outputs, curve.abscissa),
        )
        against = str(study.model.read.get(name, {}).get("against", "") if study.model else "")
        xlabel = f"Abscissa (column {against})" if against.isdigit() else against or "Abscissa"
        yield f"curve-{number}", band, curves.draw(band, indices, xlabel, name)
    yield "sobol", results.sobol, sobol_bars.draw(_leading_groups(results))
    yield "main-effects", results.main_effects, main_effects.draw(results.main_effects)
    yield "densities", results.densities, densities.draw(results.densities)
    if len(results.predicted):
        yield "predicted", results.predicted, predicted.draw(results.of_singles(results.predicted))
    steps = analysis.thinned(results.convergence)
    labels = {column: label for column, label in ERRORS.items() if column in steps}
    yield "convergence", results.convergence, convergence.draw(steps, study.work_label, labels)
    label = style.plain(f"Model ({', '.join(study.levels)})")
    yield "cost-profile", results.cost_profile, cost_profile.draw(results.cost_profile, label)


def _leading_groups(results: Results) -> pd.DataFrame:
    """The groups of inputs in the first share of some output's variance, largest first."""
    table = results.of_singles(results.sobol)
    ranked = table.sort_values("sobol_index", ascending=False, kind="stable")
    before = ranked.groupby("output")["sobol_index"].cumsum() - ranked["sobol_index"]
    groups = ranked.loc[(before < VARIANCE_SHARE) & (ranked["sobol_index"] > 0), "inputs"].unique()[:MOST_BARS]
    return table.set_index("inputs").loc[groups].reset_index()


def write(name: str, study: Study, workflow: str, surrogate: str, html: str, validation: str | None = None) -> None:
    """All goes into the folder of `html`."""
    results, folder = Results(name, study, load(surrogate), validation), Path(html).parent
    check_limits(study, results.surrogate.outputs)
    for stale in [*folder.glob("curve-[0-9]*.*"), *folder.glob("predicted.*")]:  # not every study has these
        stale.unlink()
    for stem in ("moments", "quantiles", "limits", "levels", "orders", "failures"):
        write_csv(getattr(results, stem), f"{folder}/{stem}.csv")
    drawn = []
    for stem, table, figure in _figures(results):
        write_csv(table, f"{folder}/{stem}.csv")
        finish(figure, f"{folder}/{stem}.pdf", f"{folder}/{stem}.png")
        drawn.append(stem)
    warnings, indices = flags(results), results.of_singles(results.sobol)
    used = as_yaml({"studies": {name: study.model_dump(mode="json", exclude_unset=True)}})
    (folder / "config.yaml").write_text(used, encoding="utf-8")
    (folder / "summary.txt").write_text(summarise(results, warnings, html), encoding="utf-8")
    write_page(
        html,
        workflow,
        "study.html",
        results=results,
        headline=headline(results),
        flags=warnings,
        drawn=drawn,
        sobol=indices[(indices["order"] == 1) | (indices["sobol_index"] > 1 - VARIANCE_SHARE)].drop(columns="order"),
        inputs=results.inputs(load_variables(study)),
        config=used,
        provenance=software(),
    )
