"""A table of measurements: a list of outputs with their values, a column for each output, or a curve."""

import math
import os
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from adaptive_misc.files.table import Table, read_table
from adaptive_misc.surrogate.laws.measurements import Measurements

NOISE_COLUMNS = ("noise", "std", "sd", "sigma", "standard deviation", "std dev", "stdev")
_MISSING = ("", "-", "na", "n/a", "#n/a", "nan")
_UNCLEAR = re.compile(r"uncertainty|error|tolerance|variance|\u00b1|\+/-", re.IGNORECASE)
SAME_PLACE = 1e-5  # relative: an output's name holds six digits of its abscissa

type Entry = tuple[int, str, str, str | None]  # a row, an output, and the columns of its value and of its noise


def read_measurements(
    path: str | os.PathLike[str],
    outputs: Sequence[str],
    noise: float | None = None,
    relative_noise: float | None = None,
) -> Measurements:
    """Measurements of a model with these outputs. An empty cell was not measured.

    The table has the columns `output` and `value`; or a column for each measured output, and a row for each repeat; or
    a column "v" for a curve "v[...]", beside one with the abscissa. A column `noise`, or "v noise" for one output, has
    standard deviations, where "2 %" is a share of the value. `noise` and `relative_noise` hold where it has none.
    """
    curves = _curves(outputs)
    names = [*outputs, *(name for name in curves if name not in outputs)]
    table, entries = _entries(path, names, curves)
    found: dict[str, list[tuple[float, float, float]]] = defaultdict(list)
    cells: dict[str, list[str]] = {}
    for index, output, column, noise_column in entries:
        for each in (column, noise_column):
            if each and each not in cells:
                cells[each] = table.text(each)
        if cells[column][index].casefold() in _MISSING:
            continue
        absolute, share, cell = noise or 0.0, relative_noise or 0.0, cells[noise_column][index] if noise_column else ""
        if noise_column and cell:
            number = table.number(index, noise_column, cell.removesuffix("%").rstrip())
            absolute, share = (0.0, number / 100) if cell.endswith("%") else (number, 0.0)
        value = table.number(index, column, cells[column][index])
        if min(absolute, share) < 0 or not math.hypot(absolute, share * value):
            unclear = [head for head in table.header if _UNCLEAR.search(head)]
            hint = f"; if {unclear[0]!r} has standard deviations, call it 'noise'" if unclear else ""
            raise table.error(index, f"{output!r} needs a noise above zero, in a column 'noise' or as a setting{hint}")
        found[output].append((value, absolute, share))
    if not found:
        raise ValueError(f"{path}: no row has a measured value")
    values, absolutes, shares = ({name: [row[k] for row in rows] for name, rows in found.items()} for k in range(3))
    return Measurements(values, absolutes, relative_noise=shares)


def _curves(outputs: Sequence[str]) -> dict[str, dict[float, str]]:
    """Each curve's outputs, by their abscissa."""
    curves: dict[str, dict[float, str]] = defaultdict(dict)
    for output in outputs:
        if match := re.fullmatch(r"(.+)\[(.+)\]", output):
            with suppress(ValueError):
                curves[match[1]] |= {float(match[2]): output}
    return {name: points for name, points in curves.items() if points}


def _without_units(table: Table) -> Table:
    """A first row without a digit is one of units, or else has no measurement."""
    has_digit = any(re.match(r"[^\w\[(]*\d", cells[0]) for _, cells in table.other_columns(()))
    return table if has_digit or len(table) == 1 else table.select(np.arange(len(table)) > 0)


def _noise_column(table: Table, names: Sequence[str], prefix: str = "") -> str | None:
    return next((name for each in NOISE_COLUMNS if (name := prefix + each) in table and name not in names), None)


def _entries(
    path: str | os.PathLike[str], names: Sequence[str], curves: dict[str, dict[float, str]]
) -> tuple[Table, list[Entry]]:
    for key in (each for each in ("output", "name", "quantity") if each not in names):
        try:
            table = read_table(path, [key, "value"], NOISE_COLUMNS)
        except ValueError:
            continue
        return (table := _without_units(table)), list(
            _listed(table, key, [name for name in names if name not in curves])
        )
    noises = [f"{name} {each}" for name in names[-64:] for each in NOISE_COLUMNS]
    table = read_table(path, optional=[*names, *(each for each in (*NOISE_COLUMNS, *noises) if each not in names)])
    if not (measured := [name for name in names if name in table]):
        raise ValueError(
            f"{path}: the header must have the columns 'output' and 'value', or name outputs "
            f"({', '.join(names[::-1]):.200}); it reads {', '.join(table.header)[:200]!r}"
        )
    table = _without_units(table)
    noise_of = {name: _noise_column(table, names, f"{name} ") or _noise_column(table, names) for name in measured}
    others = table.other_columns([*measured, *filter(None, noise_of.values())])
    for _, labels in others:
        table.refuse_summaries(labels, measured)
    entries, used = [], set[str]()
    for name in measured:
        head, places = _along(table, name, curves[name], others) if name in curves else ("", [name] * len(table))
        used.add(head)
        entries += [(index, output, name, noise_of[name]) for index, output in enumerate(places)]
    # A misspelt output would otherwise go unmeasured without a word.
    if unused := [head for head, cells in others if head not in {*used, ""} and math.isfinite(table.guess(cells[-1]))]:
        warnings.warn(f"{path}: the columns {unused!r:.200} name no output and no noise, and are ignored", stacklevel=3)
    return table, entries


def _listed(table: Table, key: str, outputs: Sequence[str]) -> Iterator[Entry]:
    noise = _noise_column(table, ())
    for index, cell in enumerate(table.text(key)):
        found = [cell] if cell in outputs else [name for name in outputs if name.casefold() == cell.casefold()]
        if len(found) != 1:
            raise table.error(index, f"there is no output {cell!r}; the outputs are {', '.join(outputs):.200}")
        yield index, found[0], "value", noise


def _along(
    table: Table, name: str, curve: dict[float, str], others: list[tuple[str, list[str]]]
) -> tuple[str, list[str]]:
    """The one column whose numbers are all among the curve's abscissas, and the output of each row."""
    abscissa, outputs, fits = np.array(list(curve)), list(curve.values()), {}
    misses: list[tuple[int, int, int, str, list[str]]] = []
    for head, cells in others:
        x = np.array([table.guess(cell) for cell in cells])
        nearest = np.abs(x[:, None] - abscissa).argmin(axis=1)
        is_on = np.isclose(x, abscissa[nearest], rtol=SAME_PLACE, atol=1e-12 * np.abs(abscissa).max())
        if is_on.all():
            fits[head] = [outputs[k] for k in nearest]
        elif np.isfinite(x).any():
            misses.append((-is_on.sum(), len(misses), int(is_on.argmin()), head, cells))
    if len(set(map(tuple, fits.values()))) == 1:
        return next(iter(fits.items()))
    if fits or not misses:
        raise ValueError(f"{table.path}: the curve {name!r} needs one column with its abscissa, not {len(fits)}")
    _, _, index, head, cells = min(misses)
    points = ", ".join(f"{x:g}" for x in abscissa[:6]) + ", ..." * (len(abscissa) > 6)
    raise table.error(index, f"the model gives {name!r} at {points}, and not where {head!r} is {cells[index]!r}")
