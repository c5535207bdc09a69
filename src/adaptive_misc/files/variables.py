"""The table of a model's uncertain inputs."""

import difflib
import math
import os

from adaptive_misc.aliases import Distribution
from adaptive_misc.files.distributions import COMMON_PARAMETERS, make_distribution, parameter_names
from adaptive_misc.files.table import Table, is_summary, read_table, simplify


def read_variables(path: str | os.PathLike[str]) -> dict[str, Distribution]:
    """Frozen scipy.stats distributions by name, in the order of the table's rows.

    The columns are `name`, `lower` and `upper`, or `name`, `distribution` and its parameters.
    """
    table = read_table(path, required=["name"], optional=["distribution", *COMMON_PARAMETERS])
    if "distribution" not in table:
        _refuse_misspelt_distribution(table)
        table = read_table(path, required=["name", "lower", "upper"])
    variables: dict[str, Distribution] = {}
    for index, name in enumerate(table.text("name")):
        if not name:
            raise table.error(index, "'name' is empty")
        if name in variables:
            first = table.rows[list(variables).index(name)]
            raise table.error(index, f"the name {name!r} is repeated from row {first}")
        variables[name] = _read_row(table, index, name)
    *others, last = (distribution.support()[1] for distribution in variables.values())
    if is_summary(name) and len(others) > 1 and math.isfinite(last) and math.isclose(last, sum(others)):
        raise table.error(-1, f"the row {name!r} is the sum of the others, not a variable; remove it")
    return variables


def _refuse_misspelt_distribution(table: Table) -> None:
    # Ignored like any other column, it would turn every variable into a uniform one.
    for cell in table.header:
        simple = simplify(cell)
        if simple in ("dist", "distr", "pdf") or difflib.get_close_matches(simple, ["distribution"], 1, 0.85):
            raise ValueError(f"{table.path}: the column {cell!r} is not known; name it 'distribution'")


def _read_row(table: Table, index: int, name: str) -> Distribution:
    kind, keys = "uniform", ["lower", "upper"]
    if "distribution" in table:
        kind = table.text("distribution")[index] or kind
        try:
            keys = [*COMMON_PARAMETERS, *parameter_names(kind)]
        except ValueError as error:
            raise table.error(index, f"variable {name!r}: {error}") from None
    spec = {key: table.number(index, key) for key in keys if key in table and table.text(key)[index]}
    if not spec:
        raise table.error(index, f"variable {name!r}: the cells for its range or parameters are empty")
    try:
        return make_distribution({"distribution": kind, **spec})
    except ValueError as error:
        raise table.error(index, f"variable {name!r}: {error}") from None
