"""A table of correlations: a matrix, or a list of pairs."""

import math
import os
import re
from collections.abc import Sequence
from contextlib import suppress

from adaptive_misc.files.table import Table, read_table
from adaptive_misc.variables.joint.correlation import read_correlation as as_matrix

type Pairs = dict[tuple[str, str], float]

VALUE_COLUMNS = ("correlation", "pearson", "rho", "corr", "coefficient", "correlation coefficient", "r", "value")
_OTHER_KINDS = re.compile(r"spearman|kendall|rank|covariance", re.IGNORECASE)
_BLANK = ("", "-", "\u2013", "\u2014")


def read_correlation(path: str | os.PathLike[str], names: Sequence[str]) -> Pairs:
    """Pearson's correlations among inputs with these names, as pairs for `build`, `fit` or `Surrogate.under`.

    The table is a matrix with the names of some inputs above its columns, of which one triangle may be empty; or it has
    two columns of names and a column `correlation`.
    """
    table, pairs = _read(path, names), dict[tuple[str, str], float]()
    if other := [cell for cell in table.header if cell not in names and _OTHER_KINDS.search(cell)]:
        raise ValueError(f"{path}: the header says {other[0]!r}, but the correlations must be Pearson's")
    is_matrix = sum(name in table for name in names) > 1
    for index, first, second, column in _of_matrix(table, names) if is_matrix else _of_list(table, names):
        cell = table.text(column)[index]
        if is_matrix and cell in _BLANK:
            continue
        value = table.number(index, column, cell.removesuffix("%").rstrip()) / (100 if cell.endswith("%") else 1)
        if pairs.setdefault((first, second), value) != value:
            raise table.error(index, f"{first!r} and {second!r} have the correlation {pairs[first, second]} above")
    try:
        matrix = as_matrix(pairs, names)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return {
        (a, b): matrix.item(i, j)
        for i, a in enumerate(names)
        for j, b in enumerate(names)
        if i < j and _has(pairs, a, b)
    }


def _has(pairs: Pairs, first: str, second: str) -> bool:
    return (first, second) in pairs or (second, first) in pairs


def _read(path: str | os.PathLike[str], names: Sequence[str]) -> Table:
    # A row of a list names two inputs, and so would pass for the header of a matrix.
    for column in (each for each in VALUE_COLUMNS if each not in names):
        with suppress(ValueError):
            if len((table := read_table(path, [column])).header) >= 3 and not any(name in table for name in names):
                return table
    table = read_table(path, optional=names)
    if sum(name in table for name in names) < 2 or any(
        math.isfinite(table.guess(cell)) for cell in table.header if cell not in names
    ):
        raise ValueError(
            f"{path}: the header must name two or more of the inputs ({', '.join(names):.200}), or have two columns "
            f"for names and a column 'correlation'; it reads {', '.join(table.header)[:200]!r}"
        )
    return table


def _input(table: Table, index: int, cell: str, names: Sequence[str]) -> str:
    found = [cell] if cell in names else [name for name in names if name.casefold() == cell.casefold()]
    if len(found) != 1:
        raise table.error(index, f"there is no input {cell!r}; the inputs are {', '.join(names):.200}")
    return found[0]


def _of_list(table: Table, names: Sequence[str]) -> list[tuple[int, str, str, str]]:
    """Each entry's row, its two inputs, and the column of its value."""
    column, known = next(each for each in VALUE_COLUMNS if each in table), {name.casefold() for name in names}
    named = [cells for _, cells in table.other_columns([column]) if known & {cell.casefold() for cell in cells}]
    if len(named) != 2:
        raise ValueError(f"{table.path}: two columns must name inputs ({', '.join(names):.200}), not {len(named)}")
    rows = enumerate(zip(*named, strict=True))
    return [(k, _input(table, k, first, names), _input(table, k, second, names), column) for k, (first, second) in rows]


def _of_matrix(table: Table, names: Sequence[str]) -> list[tuple[int, str, str, str]]:
    columns = [name for name in names if name in table]
    others = [(head, cells) for head, cells in table.other_columns(columns) if any(cells)]
    labels = next((cells for _, cells in others if not all(math.isfinite(table.guess(c)) for c in cells if c)), None)
    for head, cells in others:
        is_count = cells in ([str(k + first) for k in range(len(cells))] for first in (0, 1))
        if cells is not labels and not is_count and any(math.isfinite(table.guess(cell)) for cell in cells):
            raise ValueError(f"{table.path}: there is no input {head!r}; the inputs are {', '.join(names):.200}")
    if labels is None:  # the rows are in the order of the columns
        if len(table) != len(columns):
            raise ValueError(f"{table.path}: the matrix has {len(columns)} columns, but {len(table)} rows and no names")
        order = [head.casefold() for head in table.header]
        labels = sorted(
            columns, key=lambda name: table.header.index(name) if name in table.header else order.index(name.casefold())
        )
    return [(k, _input(table, k, label, names), name, name) for k, label in enumerate(labels) for name in columns]
