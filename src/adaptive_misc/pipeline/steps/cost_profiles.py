"""The step from a surrogate to its cost profile."""

from adaptive_misc import analysis, load
from adaptive_misc.pipeline.pictures import finish
from adaptive_misc.pipeline.sheets import write_csv
from adaptive_misc.plots import cost_profile


def draw(
    surrogate: str,
    csv: str,
    pdf: str,
    png: str,
    model_label: str,
    note: str | None = None,
    marks: dict[str, str] | None = None,
    evaluations: int | None = None,
) -> None:
    """Runs and work of each model, at the end of the build or after that many evaluations. `marks` are more columns."""
    model = load(surrogate)
    table = analysis.cost_profile(analysis.at_evaluations(model, evaluations) if evaluations else model)
    write_csv(table.assign(**marks or {}), csv)
    finish(cost_profile.draw(table, model_label), pdf, png, note)
