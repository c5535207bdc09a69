"""The steps that turn a study's surrogate into its tables, figures and page."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from adaptive_misc import Surrogate, analysis, load
from adaptive_misc.pipeline.pages import write_page
from adaptive_misc.pipeline.pictures import finish
from adaptive_misc.pipeline.provenance import software
from adaptive_misc.pipeline.sheets import read_csv, write_csv
from adaptive_misc.plots import convergence, densities, sobol_bars

VARIANCE_SHARE = 0.999
MOST_BARS = 30


def statistics(surrogate: str, moments: str, csv: str, pdf: str, png: str) -> None:
    model = load(surrogate)
    write_csv(analysis.moments(model), moments)
    write_csv(analysis.sobol(model), csv)
    leading = analysis.sobol(model, VARIANCE_SHARE)
    finish(sobol_bars.draw(leading.head(MOST_BARS * len(model.outputs))), pdf, png)


def draw_densities(csv: str, pdf: str, png: str) -> None:
    finish(densities.draw(read_csv(csv)), pdf, png)


def draw_convergence(work_label: str, csv: str, pdf: str, png: str) -> None:
    table = analysis.thinned(read_csv(csv))
    curves = {
        "estimate": "Estimated RMS error",
        "rms_error": "RMS error at validation runs",
        "error": "Largest error there",
    }
    finish(convergence.draw(table, work_label, {k: v for k, v in curves.items() if k in table}), pdf, png)


def _failures(model: Surrogate) -> pd.DataFrame:
    rows = [(str(each.alpha), str(each.point), each.cause, each.log or "") for each in model.failures]
    return pd.DataFrame(rows, columns=["alpha", "point", "cause", "log"])


def page(
    name: str,
    settings: dict[str, Any],
    workflow: str,
    surrogate: str,
    moments: str,
    sobol: str,
    validation: Sequence[str],
    html: str,
    config: str,
    failures: str,
) -> None:
    model = load(surrogate)
    failed_validation_runs = 0
    for path in validation:
        with np.load(path) as runs:
            failed_validation_runs = int(np.isnan(runs["values"][0]).any(axis=1).sum())
    used = yaml.safe_dump({"studies": {name: settings}}, sort_keys=False, allow_unicode=True)
    Path(config).write_text(used, encoding="utf-8")
    failed_runs = _failures(model)
    write_csv(failed_runs, failures)
    indices = read_csv(sobol)
    write_page(
        html,
        workflow,
        "study.html",
        name=name,
        surrogate=model,
        settings=list(settings.get("levels", ())),
        moments=read_csv(moments),
        sobol=indices[(indices["order"] == 1) | (indices["sobol_index"] > 1 - VARIANCE_SHARE)].drop(columns="order"),
        failures=failed_runs,
        failed_validation_runs=failed_validation_runs,
        config=used,
        provenance=software(),
    )
