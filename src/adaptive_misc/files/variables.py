"""The table of a model's uncertain inputs."""

import difflib
import os
import re

from adaptive_misc.aliases import Distribution
from adaptive_misc.files.distributions import LISTS, Parameter, implied_name, make_distribution, parameter_names
from adaptive_misc.files.families import family_in
from adaptive_misc.files.table import Table, is_total, read_table
from adaptive_misc.text.headers import simplify
from adaptive_misc.text.numbers import is_number
from adaptive_misc.variables.distributions import INDEPENDENT, names_dependence

# A row whose distribution does not take one of these must leave its cell empty. `value` may be a nominal one.
_COMMON = ("lower", "upper", "mean", "std", "mu", "sigma", "alpha", "beta", "shape", "scale", "loc", "mode")
_BOUND = re.compile(r"(min(imum)?|low(er)?|lb|max(imum)?|high|upper|ub)(bound|limit|value)?")
# Names of distributions that are also symbols, units or everyday words.
_AMBIGUOUS = {"alpha", "beta", "gamma", "chi", "chi2", "f", "t", "cosine", "rice", "fixed"}
_ABOUT_LAWS = re.compile("type|kind|law|family|dist|pdf|verteilung|loi|sampling|spacing")
_LIKE_A_LAW = re.compile("normal|gauss|weibull|gumbel|triang|extremevalue|^log|^ln$")
# What other tools call a parameter that a distribution can do without; the harmless value; and the remedy.
_OPTIONAL = (
    ("prob(abilit(y|ies)|s)?|p|pk|weight|frequenc(y|ies)", {"discrete"}, None, "name it 'weights'"),
    ("step(size)?|increment", {"integers"}, 1, "list the 'values' of a discrete distribution"),
    ("location|shift|offset|threshold", {"weibull", "gamma", "lognormal", "exponential"}, 0, "use SciPy's 'loc'"),
)


def read_variables(path: str | os.PathLike[str]) -> dict[str, Distribution]:
    """Frozen scipy.stats distributions by name, in the order of the table's rows. A fixed input is a number.

    The columns are `name`, `lower` and `upper`, or `name`, `distribution` and its parameters.
    """
    table = read_table(path, required=["name"], optional=["distribution", *_COMMON, "value", *LISTS])
    if "distribution" not in table:
        _refuse_misspelt_distribution(table)
        _refuse_ignored_distributions(table, [])
        has_range = "lower" in table or "upper" in table or not ("value" in table or "values" in table)
        table = read_table(path, ["name", "lower", "upper"] if has_range else ["name"], ["value", *LISTS])
    names = table.text("name")
    table.refuse_summaries(names, [key for key in (*_COMMON, "value") if key in table])
    *stated, last = _cells(table, "distribution")
    if is_total(names[-1]) and stated and all(stated) and not last:
        raise table.error(-1, f"the row {names[-1]!r} looks like a total; remove it, or give it a distribution")
    variables: dict[str, Distribution] = {}
    used = ["name", "distribution"]
    for index, name in enumerate(names):
        if not name:
            raise table.error(index, "'name' is empty")
        if name in variables:
            raise table.error(index, f"the name {name!r} is repeated from row {table.rows[names.index(name)]}")
        spec = _row(table, index, name)
        used += [key for key in spec if key not in used]
        try:
            variables[name] = make_distribution(spec)
        except ValueError as error:
            raise table.error(index, f"variable {name!r}: {error}") from None
    _refuse_ignored_distributions(table, used)
    _refuse_ignored_bounds(table, used)
    _refuse_ignored_parameters(table, used, list(variables.values()))
    _refuse_correlations(table, used)
    return variables


def _cells(table: Table, column: str) -> list[str]:
    return table.text(column) if column in table else [""] * len(table)


def _kind(table: Table, index: int) -> str:
    filled = [key for key in ("lower", "upper", "value", "values") if _cells(table, key)[index]]
    return _cells(table, "distribution")[index] or implied_name(filled)


def _row(table: Table, index: int, name: str) -> dict[str, Parameter]:
    kind = _kind(table, index)
    try:
        keys = [*parameter_names(kind), *(_COMMON if "distribution" in table else ())]
    except ValueError as error:
        raise table.error(index, f"variable {name!r}: {error}") from None
    keys += [key for key in LISTS if len((cell := _cells(table, key)[index]).split()) > 1 and cell[-1].isdigit()]
    spec: dict[str, Parameter] = {
        key: table.number_list(index, key) if key in LISTS else table.number(index, key)
        for key in keys
        if _cells(table, key)[index]
    }
    if "value" in spec and re.fullmatch(r"[+-]?[0-9]+", cell := table.text("value")[index]):
        spec["value"] = int(cell)
    if not spec:
        raise table.error(index, f"variable {name!r}: the cells for its range or parameters are empty")
    return {"distribution": kind, **spec}


def _refuse_misspelt_distribution(table: Table) -> None:
    # Ignored like any other column, it would turn every variable into a uniform one.
    for cell in table.header:
        simple = simplify(cell)
        if simple in ("dist", "distr", "pdf") or difflib.get_close_matches(simple, ["distribution"], 1, 0.85):
            raise ValueError(f"{table.path}: the column {cell!r} is not known; name it 'distribution'")


def _refuse_ignored_distributions(table: Table, used: list[str]) -> None:
    """Whatever its heading, a column that names distributions must agree with those that are read."""
    stated = _cells(table, "distribution")
    for column, cells in table.other_columns(["name", *used]):
        named = [family_in(cell) for cell in cells]
        is_all = all(family for family, cell in zip(named, cells, strict=True) if cell)
        is_list = is_all and not re.search("symbol|unit", simplify(column))
        is_about_laws = "uniform" in named or _ABOUT_LAWS.search(simplify(column))
        for index, (family, cell) in enumerate(zip(named, cells, strict=True)):
            if is_about_laws and not family and _LIKE_A_LAW.search(simplify(cell)):
                family = cell
            is_certain = is_list or (not stated[index] and (is_about_laws or family not in _AMBIGUOUS))
            if family and is_certain and family != family_in(_kind(table, index)):
                raise table.error(
                    index,
                    f"the column {column!r} says {cell!r}, but the variable would be {_kind(table, index)}; "
                    "name it 'distribution', or remove it if it means something else",
                )


def _refuse_ignored_bounds(table: Table, used: list[str]) -> None:
    for column, cells in table.other_columns(used):
        if _BOUND.fullmatch(simple := simplify(re.sub(r"[(\[].*", "", column))):
            key = "lower" if simple.startswith(("l", "mi")) else "upper"
            if key not in table and any(map(is_number, cells)):
                raise ValueError(f"{table.path}: the column {column!r} would be ignored; name it {key!r}")


def _refuse_ignored_parameters(table: Table, used: list[str], laws: list[Distribution]) -> None:
    for column, cells in table.other_columns(used):
        for pattern, families, harmless, remedy in _OPTIONAL:
            for index, cell in enumerate(cells) if re.fullmatch(pattern, simplify(column)) else ():
                if cell[-1:].isdigit() and family_in(_kind(table, index)) in families and table.guess(cell) != harmless:
                    raise table.error(index, f"the column {column!r} would be ignored; {remedy}")
        if "distribution" not in table and re.fullmatch("std|sd|stde?dev|stdev|standarddeviation", simplify(column)):
            for index, (cell, law) in enumerate(zip(cells, laws, strict=True)):
                if hasattr(law, "std") and abs(table.guess(cell) / law.std() - 1) > 0.05:
                    raise table.error(index, f"{column!r} does not fit a uniform variable; add a column 'distribution'")


def _refuse_correlations(table: Table, used: list[str]) -> None:
    names, others = table.text("name"), table.other_columns(used)
    # A correlation matrix beside the table has a column for each variable, with 1 in its own row.
    matrix = [c for c, cells in others if c in names and re.fullmatch(r"1([.,]0*)?", cells[names.index(c)])]
    for column, cells in others:
        if names_dependence(column, names) or simplify(column) == "rho" or (len(matrix) > 1 and column in matrix):
            for index, cell in enumerate(cells):
                if names[index] != column and not re.fullmatch(r"[-0.,]*|no|none|n/?a|independent", cell.lower()):
                    raise table.error(index, f"the column {column!r} says {cell!r}, but {INDEPENDENT}")
