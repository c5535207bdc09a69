"""The workflow's CSV files. A user's name stays text in them, also when a spreadsheet opens them."""

import pandas as pd

from adaptive_misc.files.spreadsheet import as_text, from_text

_NAME_COLUMNS = ("output", "inputs", "model", "build", "name")


def write_csv(table: pd.DataFrame, path: str) -> None:
    safe = table.copy()
    for column in table.select_dtypes(exclude="number"):
        cells = table[column].unique()
        safe[column] = table[column].replace(
            {cell: as_text(cell) for cell in cells if isinstance(cell, str) and as_text(cell) != cell}
        )
    safe.to_csv(path, index=False, float_format="%.12g", lineterminator="\n")


def read_csv(path: str) -> pd.DataFrame:
    """Names such as "NA" or "1" stay as they were written."""
    names = dict.fromkeys(_NAME_COLUMNS, from_text)
    return pd.read_csv(path, converters=names, keep_default_na=False, na_values=[""])
