"""HTML pages from the templates in workflow/report/. All that is filled in is escaped."""

from pathlib import Path
from typing import Any

import jinja2
import pandas as pd


def cell(value: float | str | None, digits: int = 7) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, str):  # as it is, so that text that is marked as HTML stays so
        return value
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)


def write_page(path: str, workflow: str, template: str, **content: Any) -> None:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(workflow, "report")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["cell"] = cell
    Path(path).write_text(environment.get_template(template).render(content), encoding="utf-8")
