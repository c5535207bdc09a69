"""Runs files: a row for each run of a model, with its inputs, solver settings, outputs and status."""

import ast
import csv
import io
import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from numbers import Real
from typing import NamedTuple

import numpy as np

from adaptive_misc.aliases import Alpha, Array, BoolArray, Distribution, Level
from adaptive_misc.atomic import atomic_write
from adaptive_misc.files.spreadsheet import as_text, from_text
from adaptive_misc.files.table import Table, points_in, read_numbers
from adaptive_misc.text.cells import kind_of
from adaptive_misc.text.headers import simplify
from adaptive_misc.text.numbers import is_number
from adaptive_misc.variables.levels import Axis

_SUCCEEDED = ("", "ok", "success", "succeeded", "successful", "done", "converged", "finished", "completed")
_FAILED = ("failed", "fail", "failure", "error", "crashed", "diverged", "notconverged", "timeout", "timedout")
_NO_VALUE = re.compile(r"[+-]?(nan|inf|infinity)|#?n/?a|#num!|#div/0!|failed", re.IGNORECASE)
_ROW_NUMBERS = ("", "#", "id", "index", "run", "case", "unnamed:0")
_NUMBERING = re.compile(
    r"(?i)[%#]?(?:(?:run|case|sample|eval(?:uation)?|trial|job|row|design|point|sim(?:ulation)?|experiment)[\s_-]*"
    r"(?:id|no|nr|num|number|index|#)?|.*[\s_-]id|no|nr)\.?"
)
_REMARKS = re.compile("(?:remark|comment|note|description)s?")


class Runs(NamedTuple):
    """`runs` maps each alpha to its points (n, d) and values (n, q), which are NaN where a run failed."""

    runs: dict[Alpha, tuple[Array, Array]]
    outputs: tuple[str, ...]


def _status_column(names: Sequence[str]) -> str:
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(f"inputs, settings and outputs need different names in a runs file, but share {repeated}")
    return "run status" if "status" in map(simplify, names) else "status"


def write_runs(
    path: str | os.PathLike[str],
    runs: Mapping[Alpha, tuple[Array, Array]],
    inputs: Iterable[str],
    outputs: Sequence[str],
    settings: Sequence[str] = (),
) -> None:
    """Write points (n, d) and values (n,) or (n, q), with all their digits. `settings` names the entries of alpha."""
    inputs = list(inputs)
    names = [*inputs, *settings, *outputs]
    header = [*map(as_text, names), _status_column(names)]
    with atomic_write(path) as file:
        text = io.TextIOWrapper(file, encoding="utf-8", newline="")
        # Outside quotes, a # may start a comment.
        has_mark = "#" in str([names, *runs])
        writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC if has_mark else csv.QUOTE_MINIMAL)
        writer.writerow(header)
        for alpha, (points, values) in runs.items():
            shapes = (len(alpha), np.shape(points), np.size(values))
            if shapes != (len(settings), (len(points), len(inputs)), len(points) * len(outputs)):
                raise ValueError(
                    f"the runs of {alpha} do not have {len(inputs)} inputs, {len(settings)} settings "
                    f"and {len(outputs)} outputs"
                )
            levels = [as_text(level) if isinstance(level, str) else str(level) for level in alpha]
            for point, row in zip(np.asarray(points), np.reshape(values, (len(points), len(outputs))), strict=True):
                results = [*row.tolist(), "ok"] if np.isfinite(row).all() else [*[""] * len(outputs), "failed"]
                writer.writerow([*point.tolist(), *levels, *results])
        text.detach()


def read_runs(
    path: str | os.PathLike[str],
    inputs: Mapping[str, Distribution] | Sequence[str],
    outputs: Sequence[str] | None = None,
    settings: Sequence[str] = (),
    levels: Sequence[Iterable[Level]] = (),
) -> Runs:
    """Read a runs file. Without `outputs`, they are all the other columns but row numbers and text.

    `inputs` may be a build's `variables`: a fixed one then needs no column. Where `levels` lists a
    setting's values, each cell must be one of them.
    """
    if levels and len(levels) != len(settings):
        raise ValueError(f"there are {len(levels)} entries of levels, but {len(settings)} names of settings")
    laws = inputs if isinstance(inputs, Mapping) else {}
    fixed = {name: float(law) for name, law in laws.items() if isinstance(law, Real)}
    known = [*inputs, *settings]
    status = _status_column([*known, *(outputs or ())])
    required = [name for name in known if name not in fixed]
    varied = [name for name in inputs if name not in fixed]
    table = read_numbers(path, [*required, *(outputs or ())], [*fixed, status], varied)
    if outputs is None:
        status = "run status" if "run status" in table else status
        outputs = [name for name, cells in table.other_columns([*known, status]) if _is_output(name, cells, table)]
        if not outputs:
            raise ValueError(f"{path}: no column is left for an output")
        table = read_numbers(path, [*required, *outputs], [*fixed, status], varied)
    for _, labels in table.other_columns([*known, *outputs]):
        table.refuse_summaries(labels, outputs[:1])
    points = points_in(table, list(inputs), fixed)
    failed = _failed(table, status, outputs)
    values = np.full((len(table), len(outputs)), np.nan)
    succeeded = table.select(~failed)
    values[~failed] = np.column_stack([succeeded.numbers(name) for name in outputs])
    axes = [_levels(table, name, levels[k] if levels else ()) for k, name in enumerate(settings)]
    rows: dict[Alpha, list[int]] = {}
    for index in range(len(table)):
        rows.setdefault(tuple(axis[index] for axis in axes), []).append(index)
    return Runs({alpha: (points[own], values[own]) for alpha, own in rows.items()}, tuple(outputs))


def _is_output(name: str, cells: list[str], table: Table) -> bool:
    """Whether a column that nobody has named holds results, and not the runs' numbers, labels, dates or remarks."""
    if simplify(name) in _ROW_NUMBERS:
        return False
    if all(cell.isdecimal() for cell in cells):
        counts = len(cells) > 2 and cells == [str(int(cells[0]) + k) for k in range(len(cells))] and int(cells[0]) < 2
        return not (_NUMBERING.fullmatch(name) or (table.header[0] == name and counts))
    if _REMARKS.fullmatch(simplify(name)):
        return all(map(is_number, cells))
    # Text such as "5 kN" is a result that must be refused, not left out.
    filled = {cell for cell in cells if cell and not _NO_VALUE.fullmatch(cell)}
    like_numbers = sum(bool(re.match(r"\W{0,2}\d", cell)) and kind_of(cell) != "c" for cell in filled)
    return not filled or any(map(is_number, filled)) or 2 * like_numbers > len(filled)


def _failed(table: Table, status: str, outputs: Sequence[str]) -> BoolArray:
    """Which runs (n,) failed: by their status, by a value such as NaN, or by having no values and no status."""
    words = table.text(status) if status in table else [""] * len(table)
    failed = np.zeros(len(table), dtype=bool)
    for index, (word, *cells) in enumerate(zip(words, *map(table.text, outputs), strict=True)):
        if (simple := simplify(word)) not in _SUCCEEDED + _FAILED:
            raise table.error(index, f"{status!r} is {word!r}; write 'ok' or 'failed'")
        has_none = any(map(_NO_VALUE.fullmatch, cells)) or not (word or any(cells))
        failed[index] = simple in _FAILED or has_none
    return failed


def _levels(table: Table, setting: str, choices: Iterable[Level]) -> list[Level]:
    """The level in each row. An axis that is not a list may be endless, and is not read."""
    listed = Axis(choices).values if isinstance(choices, list | tuple | np.ndarray) and len(choices) else []
    cells = table.text(setting)
    found: dict[str, Level] = {}
    for index, cell in enumerate(cells):
        if cell not in found:
            text = from_text(cell)
            same = [each for each in listed if str(each).strip() == text]
            found[cell] = same[0] if same else _match(table, index, setting, _literal(table, index, setting), listed)
    return [found[cell] for cell in cells]


def _literal(table: Table, index: int, setting: str) -> Level:
    cell = table.text(setting)[index]
    if not cell or is_number(cell):
        number = table.number(index, setting)
        return int(number) if cell.lstrip("+-").isdigit() else number
    if cell.startswith("(") or cell in ("None", "True", "False"):
        with suppress(ValueError, SyntaxError, TypeError):
            return tuple(ast.literal_eval(cell)) if cell.startswith("(") else ast.literal_eval(cell)
    return from_text(cell)


def _match(table: Table, index: int, setting: str, level: Level, listed: list[Level]) -> Level:
    for each in listed:
        if isinstance(level, int | float) and isinstance(each, int | float):
            if abs(level - each) <= 1e-9 * abs(each):  # a spreadsheet keeps fewer digits
                return each
        elif level == each or str(level).casefold() == str(each).casefold():
            return each
    if listed:
        raise table.error(index, f"{setting!r} is {level!r}, which is not among its levels {listed}")
    return level
