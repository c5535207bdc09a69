"""From a study's surrogate to its tables, figures and page."""

from pathlib import Path

import numpy as np
import pandas as pd

from adaptive_misc import analysis, load
from adaptive_misc.pipeline.config.reading import as_yaml
from adaptive_misc.pipeline.pages import write_page
from adaptive_misc.pipeline.pictures import finish
from adaptive_misc.pipeline.sheets import write_csv
from adaptive_misc.pipeline.steps.curves import error_curves, read_validation
from adaptive_misc.pipeline.steps.distributions import quantiles, sample_outputs
from adaptive_misc.pipeline.steps.provenance import software
from adaptive_misc.plots import convergence, cost_profile, densities, sobol_bars, style
from adaptive_misc.studies.settings import Study
from adaptive_misc.studies.simulator import load_variables

VARIANCE_SHARE = 0.999
MOST_BARS = 30
CURVES = {
    "estimate": "Estimated RMS error",
    "rms_error": "RMS error at validation runs",
    "error": "Largest error there",
}


def write(name: str, study: Study, workflow: str, surrogate: str, html: str, validation: str | None = None) -> None:
    """All goes into the folder of `html`."""
    model, folder = load(surrogate), Path(html).parent
    samples = sample_outputs(model, load_variables(study), study.densities)
    failures = [(str(each.alpha), str(each.point), each.cause, each.log or "") for each in model.failures]
    tables = {
        "moments": analysis.moments(model),
        "quantiles": quantiles(samples),
        "sobol": analysis.sobol(model),
        "densities": analysis.densities(samples),
        "convergence": error_curves({name: model}, validation),
        "cost-profile": analysis.cost_profile(model),
        "failures": pd.DataFrame(failures, columns=["alpha", "point", "cause", "log"]),
    }
    for stem, table in tables.items():
        write_csv(table, f"{folder}/{stem}.csv")
    curves, indices = analysis.thinned(tables["convergence"]), tables["sobol"]
    figures = {
        "sobol": sobol_bars.draw(analysis.sobol(model, VARIANCE_SHARE).head(MOST_BARS * len(model.outputs))),
        "densities": densities.draw(tables["densities"]),
        "convergence": convergence.draw(curves, study.work_label, {k: v for k, v in CURVES.items() if k in curves}),
        "cost-profile": cost_profile.draw(tables["cost-profile"], style.plain(f"Model ({', '.join(study.levels)})")),
    }
    for stem, figure in figures.items():
        finish(figure, f"{folder}/{stem}.pdf", f"{folder}/{stem}.png")
    used = as_yaml({"studies": {name: study.model_dump(exclude_unset=True)}})
    (folder / "config.yaml").write_text(used, encoding="utf-8")
    write_page(
        html,
        workflow,
        "study.html",
        name=name,
        surrogate=model,
        settings=list(study.levels),
        moments=tables["moments"],
        sobol=indices[(indices["order"] == 1) | (indices["sobol_index"] > 1 - VARIANCE_SHARE)].drop(columns="order"),
        failures=tables["failures"],
        failed_validation_runs=np.isnan(read_validation(validation)[1]).any(axis=1).sum() if validation else 0,
        config=used,
        provenance=software(),
    )
