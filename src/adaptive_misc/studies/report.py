"""The step from a study's surrogate to its files of numbers, its figures and its page."""

from pathlib import Path

from adaptive_misc import load
from adaptive_misc.pipeline.config.reading import as_yaml
from adaptive_misc.pipeline.pages import write_page
from adaptive_misc.pipeline.pictures import finish
from adaptive_misc.pipeline.sheets import write_csv
from adaptive_misc.pipeline.steps.provenance import software
from adaptive_misc.studies.figures import VARIANCE_SHARE, figures
from adaptive_misc.studies.flags import flags
from adaptive_misc.studies.results import Results
from adaptive_misc.studies.settings import Study
from adaptive_misc.studies.simulator import check_outputs, load_correlation, load_variables
from adaptive_misc.studies.summary import headline, outputs_table, summarise

REPORTED = "reported.surrogate"
# What not every study has, and an earlier version of this one may have left.
OPTIONAL = (
    *(f"{stem}-[0-9]*.*" for stem in ("curve", "limit", "fit")),
    *(f"{stem}.*" for stem in ("predicted", "limit-history", "design-value", "posterior")),
    *("design-points.csv", "solved.csv", "calibrated-inputs.csv", "*-before.csv", REPORTED),
)


def write(name: str, study: Study, workflow: str, surrogate: str, html: str, validation: str | None = None) -> None:
    """All goes into the folder of `html`."""
    built, folder = load(surrogate), Path(html).parent
    check_outputs(study, built.outputs)
    for stale in [path for pattern in OPTIONAL for path in folder.glob(pattern)]:
        stale.unlink()
    results = Results(name, study, built, validation)
    if results.surrogate is not built:
        results.surrogate.save(folder / REPORTED)
    for stem, table in results.tables().items():
        write_csv(table, f"{folder}/{stem}.csv")
    drawn = []
    for stem, table, figure in figures(results):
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
        outputs=outputs_table(results),
        before=outputs_table(results.before) if results.before else None,
        flags=warnings,
        drawn=drawn,
        sobol=indices[(indices["order"] == 1) | (indices["sobol_index"] > 1 - VARIANCE_SHARE)].drop(columns="order"),
        inputs=results.inputs(load_variables(study)),
        correlation=load_correlation(study),
        config=used,
        provenance=software(),
    )
