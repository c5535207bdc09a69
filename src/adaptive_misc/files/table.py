"""The tables that users give: variable tables, point files and runs files."""

import math
import os
from array import array
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import batched, chain, compress, islice
from pathlib import Path

import numpy as np

from adaptive_misc.aliases import Array, BoolArray
from adaptive_misc.files.layout import HEADER_WITHIN, Body, Row, find_header, positions
from adaptive_misc.text.cells import AVERAGES, TOTALS
from adaptive_misc.text.decoding import read_lines
from adaptive_misc.text.headers import label
from adaptive_misc.text.numbers import NumberStyle, split_list

MAX_TABLE_BYTES = 256 * 1024**2

_BLOCK_CELLS = 20_000
_JOINT = "\0"  # which no text file holds


def is_total(cell: str) -> bool:
    """Whether a row's label is what spreadsheets call a row of sums."""
    return label(cell) in TOTALS


class Table:
    """Cells by column name. `header` has the names as written, `rows` each row's line in the file."""

    def __init__(
        self,
        path: Path,
        header: Row,
        body: Iterable[Row],
        separator: str,
        wanted: Sequence[str],
        kept: Container[int] | None = None,
    ) -> None:
        self.path = path
        self._header_row, self.header = header
        self._separator, self._wanted = separator, wanted
        self._lines, self.last_row = array("I"), list[str]()
        # One string holds a column's cells for many rows, since a string for each takes five times the memory.
        self._blocks: list[list[str]] = []
        for block in batched(body, 1 + _BLOCK_CELLS // len(self.header)):
            numbers, rows = zip(*block, strict=True)
            self._lines.extend(numbers)
            columns = enumerate(zip(*rows, strict=True))
            self._blocks.append([_JOINT.join(cells) if kept is None or k in kept else "" for k, cells in columns])
            self.last_row = rows[-1]

    @cached_property
    def rows(self) -> list[int]:
        return self._lines.tolist()

    def __len__(self) -> int:
        return len(self._lines)

    def __contains__(self, name: str) -> bool:
        return bool(positions(name, self.header, self._wanted))

    def error(self, index: int, cause: str) -> ValueError:
        """An error that names the file and the row of entry `index` (from 0)."""
        return ValueError(f"{self.path}, row {self._lines[index]}: {cause}")

    def position(self, name: str) -> int:
        """Where a column is in the header, from 0."""
        found = positions(name, self.header, self._wanted)
        if len(found) != 1:
            cause = f"the column {name!r} is repeated" if found else f"there is no column {name!r}"
            raise ValueError(f"{self.path}, row {self._header_row}: {cause}")
        return found[0]

    def _column(self, position: int) -> Iterator[str]:
        return chain.from_iterable(block[position].split(_JOINT) for block in self._blocks)

    def text(self, name: str) -> list[str]:
        """The n cells of a column, trimmed. An empty cell is ""."""
        return list(self._column(self.position(name)))

    def numbers(self, name: str) -> Array:
        """A column as finite numbers, shape (n,). Any other cell is an error."""
        position = self.position(name)
        if self._is_plain and not any("_" in block[position] for block in self._blocks):
            with suppress(ValueError):
                values = np.fromiter(map(float, self._column(position)), float, len(self))
                if np.isfinite(values).all():
                    return values
        cells = enumerate(self._column(position))
        return np.fromiter((self.number(index, name, cell) for index, cell in cells), float, len(self))

    def number(self, index: int, name: str, cell: str | None = None) -> float:
        """The number in entry `index` of a column. `cell` spares the look-up where it is at hand."""
        cell = self.text(name)[index] if cell is None else cell
        try:
            return self._style.parse(cell)
        except ValueError as error:
            raise self.error(index, f"{name!r} {error}") from None

    def guess(self, cell: str) -> float:
        """The cell's number, or NaN if it has none for certain."""
        try:
            return self._style.parse(cell)
        except ValueError:
            return math.nan

    def number_list(self, index: int, name: str) -> list[float]:
        """The numbers that one cell lists."""
        try:
            entries = split_list(self.text(name)[index])
            style = NumberStyle([*entries, *self._wanted_cells()], self._usual_mark)
            return [style.parse(entry) for entry in entries]
        except ValueError as error:
            raise self.error(index, f"{name!r} {error}") from None

    def select(self, keep: BoolArray) -> "Table":
        """The rows where `keep` (n,) is true."""
        rows = map(list, zip(*map(self._column, range(len(self.header))), strict=True))
        body = compress(zip(self._lines, rows, strict=True), keep)
        return Table(self.path, (self._header_row, self.header), body, self._separator, self._wanted)

    def other_columns(self, used: Sequence[str]) -> list[tuple[str, list[str]]]:
        """The name and the n cells of each column that is not among `used`."""
        taken = {k for name in used for k in positions(name, self.header, self._wanted)}
        return [(name, list(self._column(k))) for k, name in enumerate(self.header) if k not in taken]

    def refuse_summaries(self, labels: Sequence[str], columns: Sequence[str]) -> None:
        """Refuse a row that `labels` (n,) calls a total or an average, if it is one in any of these columns."""
        kinds = {cell: label(cell) for cell in set(labels)}
        marked = [index for index, cell in enumerate(labels) if kinds[cell] in TOTALS + AVERAGES]
        for name in columns if marked else ():
            values = np.array([self.guess(cell) for cell in self.text(name)])
            plain = values.copy()
            plain[marked] = np.nan
            for start, index in zip([0, *marked], marked, strict=False):
                is_sum = kinds[labels[index]] in TOTALS
                for others in (part[~np.isnan(part)] for part in (plain, plain[start:index])):
                    if not values[index] or len(others) < 2 - is_sum:
                        continue
                    if math.isclose(values[index], others.sum() if is_sum else others.mean(), rel_tol=5e-3):
                        kind = "sum" if is_sum else "average"
                        cause = f"the row {labels[index]!r} is the {kind} of the others; remove or rename it"
                        raise self.error(index, cause)

    def _wanted_positions(self) -> Sequence[int]:
        found = [k for name in self._wanted for k in positions(name, self.header, self._wanted)]
        return found or range(len(self.header))

    def _wanted_cells(self) -> Iterator[str]:
        return chain.from_iterable(map(self._column, self._wanted_positions()))

    @property
    def _usual_mark(self) -> str:
        return "," if self._separator == ";" else "."

    @cached_property
    def _is_plain(self) -> bool:
        columns = self._wanted_positions()
        return self._separator != ";" and not any("," in block[k] for block in self._blocks for k in columns)

    @cached_property
    def _style(self) -> NumberStyle:
        return NumberStyle(() if self._is_plain else self._wanted_cells(), self._usual_mark)


def read_table(path: str | os.PathLike[str], required: Sequence[str] = (), optional: Sequence[str] = ()) -> Table:
    """Read a table whose header is the first row that has all the `required` column names.

    `optional` names the other columns that the caller may use. docs/files.md lists the accepted forms.
    """
    return read_numbers(path, required, optional, numbers=())


def read_numbers(
    path: str | os.PathLike[str],
    required: Sequence[str],
    optional: Sequence[str],
    numbers: Sequence[str],
    keep_others: bool = True,
) -> Table:
    """As `read_table`, where the columns `numbers` hold a number in each row, so that lines of text are no rows."""
    path, wanted = Path(path), [*required, *optional]
    lines = read_lines(path, MAX_TABLE_BYTES)
    head = list(islice(lines, HEADER_WITHIN))
    separator, header, below = find_header(path, head, required, wanted)
    numeric, used = ([k for name in names for k in positions(name, header[1], wanted)] for names in (numbers, wanted))
    body = Body(path, header[1], separator, numeric).rows(chain(head[below - 1 :], lines), below)
    table = Table(path, header, body, separator, wanted, None if keep_others or not used else set(used))
    if not len(table):
        raise ValueError(f"{path}: there are no rows below the header in row {header[0]}")
    for name in wanted:
        if name in table:
            table.position(name)  # refuses a repeated column
    return table


def read_points(path: str | os.PathLike[str], names: Sequence[str], fixed: Mapping[str, float] | None = None) -> Array:
    """The columns `names` of a table, in that order: shape (n, d). Other columns are ignored.

    A name in `fixed` needs no column.
    """
    fixed = fixed or {}
    required = [name for name in names if name not in fixed]
    return points_in(read_numbers(path, required, list(fixed), required, keep_others=False), names, fixed)


def points_in(table: Table, names: Sequence[str], fixed: Mapping[str, float]) -> Array:
    """As `read_points`, from a table that has been read."""
    for cell in table.last_row:
        # A spreadsheet's row of totals would pass for one more point.
        if is_total(cell):
            raise table.error(-1, f"the row {cell!r} looks like a total, not a point; remove or rename it")
    return np.column_stack(
        [table.numbers(name) if name in table else np.full(len(table), fixed[name]) for name in names]
    )
