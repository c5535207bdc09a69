"""The one reader for all tables."""

import csv
import difflib
import io
import os
import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.files.numbers import NumberStyle
from adaptive_misc.files.text import read_text

type Row = tuple[int, list[str]]

# In order of preference. With one column the first wins, which leaves its decimal commas whole.
_SEPARATORS = ("\t", ";", ",", "|", " ")
_HEADER_WITHIN = 200
_PADDING = " \t\n\u00a0\u202f\u200b\u200e\u200f\u3000"
# "#1" is a label, and "#N/A" or "#DIV/0!" a spreadsheet's error: neither may vanish as a comment.
_COMMENT = re.compile(r"#(?![0-9]|#*$|N/?[AV]$|[A-Z/0]+[!?]$)|#$|```")


def simplify(name: str) -> str:
    """A name without what people vary in it: letter case, and spaces, hyphens or underscores."""
    return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFKC", name).casefold())


def is_summary(label: str) -> bool:
    """Whether a row's label is what spreadsheets call a row of sums."""
    return simplify(label).rstrip(":") in ("total", "totals", "grandtotal", "sum")


class Table:
    """Cells by column name. `header` has the names as written, `rows` each row's line in the file."""

    def __init__(self, path: Path, header: Row, body: list[Row], separator: str, wanted: Sequence[str]) -> None:
        self.path = path
        self._header_row, self.header = header
        self.rows = [number for number, _ in body]
        self._cells = [cells for _, cells in body]
        self._separator = separator
        self._wanted = wanted

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, name: str) -> bool:
        return bool(_positions(name, self.header, self._wanted))

    def error(self, index: int, cause: str) -> ValueError:
        """An error that names the file and the row of entry `index` (from 0)."""
        return ValueError(f"{self.path}, row {self.rows[index]}: {cause}")

    def text(self, name: str) -> list[str]:
        """The n cells of a column, trimmed. An empty cell is ""."""
        found = _positions(name, self.header, self._wanted)
        if len(found) != 1:
            cause = f"the column {name!r} is repeated" if found else f"there is no column {name!r}"
            raise ValueError(f"{self.path}, row {self._header_row}: {cause}")
        return [cells[found[0]] for cells in self._cells]

    def numbers(self, name: str) -> Array:
        """A column as finite numbers, shape (n,). Any other cell is an error."""
        cells = self.text(name)
        if self._is_plain and "_" not in "".join(cells):
            with suppress(ValueError):
                values = np.array(cells, dtype=float)
                if np.isfinite(values).all():
                    return values
        return np.array([self.number(index, name, cell) for index, cell in enumerate(cells)], dtype=float)

    def number(self, index: int, name: str, cell: str | None = None) -> float:
        """The number in entry `index` of a column. `cell` spares the look-up where it is at hand."""
        cell = self.text(name)[index] if cell is None else cell
        try:
            return self._style.parse(cell)
        except ValueError as error:
            raise self.error(index, f"{name!r} {error}") from None

    def _wanted_cells(self) -> Iterator[str]:
        columns = [k for name in self._wanted for k in _positions(name, self.header, self._wanted)]
        return (cells[k] for k in columns or range(len(self.header)) for cells in self._cells)

    @cached_property
    def _is_plain(self) -> bool:
        return self._separator != ";" and "," not in "".join(self._wanted_cells())

    @cached_property
    def _style(self) -> NumberStyle:
        return NumberStyle(() if self._is_plain else self._wanted_cells(), self._separator)


def read_table(path: str | os.PathLike[str], required: Sequence[str] = (), optional: Sequence[str] = ()) -> Table:
    """Read a table whose header is the first row that has all the `required` column names.

    `optional` names the other columns that the caller may use. docs/files.md lists the accepted forms.
    """
    path = Path(path)
    text = read_text(path)
    wanted = [*required, *optional]
    separator, header = _find_header(path, text, required, wanted)
    width = max(k for k, cell in enumerate(header[1]) if cell) + 1
    body = []
    for number, cells in _rows(path, text, separator, strict_after=header[0]):
        if number <= header[0] or _COMMENT.match(cells[0]):
            continue
        # Where spaces separate, a missing cell would shift the others without a trace.
        if any(cells[width:]) or (separator == " " and len(cells) < width):
            hint = "; with decimal commas, separate the columns by semicolons" if separator == "," else ""
            raise ValueError(f"{path}, row {number}: {len(cells)} cells, but the header has {width}{hint}")
        body.append((number, cells + [""] * (width - len(cells))))
    if not body:
        raise ValueError(f"{path}: there are no rows below the header in row {header[0]}")
    table = Table(path, header, body, separator, wanted)
    for name in wanted:
        if name in table:
            table.text(name)  # refuses a repeated column
    return table


def read_points(path: str | os.PathLike[str], names: Sequence[str]) -> Array:
    """The columns `names` of a table, in that order: shape (n, d). Other columns are ignored."""
    names = list(names)
    table = read_table(path, required=names)
    for label in table.header:
        # A spreadsheet's row of totals would pass for one more point.
        if table.header.count(label) == 1 and is_summary(last := table.text(label)[-1]):
            raise table.error(-1, f"the row {last!r} looks like a total, not a point; remove or rename it")
    return np.column_stack([table.numbers(name) for name in names])


def _positions(name: str, header: list[str], wanted: Sequence[str]) -> list[int]:
    """Where `name` is in the header. Exact spelling goes first, so that "T" and "t" can both be columns."""
    if name in header:
        return [k for k, cell in enumerate(header) if cell == name]
    simple = simplify(name)
    found = [k for k, cell in enumerate(header) if simplify(cell) == simple and cell not in wanted]
    if found and any(other != name and other not in header and simplify(other) == simple for other in wanted):
        return []
    return found


def _rows(path: Path, text: str, separator: str, strict_after: int | None = None) -> Iterator[Row]:
    """The rows that are not empty, each with the number of its first line."""
    lines: Iterator[str] = io.StringIO(text)
    if separator == " ":
        lines = (line.replace("\t", " ").strip(" \n") + "\n" for line in lines)
    # A title is free text, so the rules for quotes hold only below the header.
    skipped = sum(1 for _ in islice(lines, strict_after or 0))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = skipped + 1
    try:
        for cells in reader:
            last = skipped + reader.line_num
            if strict_after and cells and "\n" in cells[-1] and _ends_in_open_quote(text, number, last):
                raise csv.Error("a quotation mark is never closed")
            cells = [cell.strip(_PADDING) for cell in cells]
            if any(cells):
                yield number, cells
            number = last + 1
    except csv.Error as error:
        if strict_after:
            raise ValueError(f"{path}, row {number}: {error}") from None


def _ends_in_open_quote(text: str, first: int, last: int) -> bool:
    return "".join(islice(io.StringIO(text), first - 1, last)).count('"') % 2 == 1


def _find_header(path: Path, text: str, required: Sequence[str], wanted: Sequence[str]) -> tuple[str, Row]:
    head = "".join(islice(io.StringIO(text), _HEADER_WITHIN))
    candidates = []
    for preference, separator in enumerate(_SEPARATORS):
        for number, cells in _rows(path, head, separator):
            if re.fullmatch("sep=.?", separator.join(cells)):  # Excel's hint
                continue
            commented = bool(_COMMENT.match(cells[0])) and cells[0] not in wanted
            if commented:
                # numpy.savetxt writes its header as a comment.
                first = cells[0].lstrip("# ")
                cells = cells[1:] if separator == " " and not first else [first, *cells[1:]]
            if not any(cells):
                continue
            present = {simplify(cell) for cell in cells}
            missing = [name for name in required if simplify(name) not in present]
            known = sum(simplify(name) in present for name in wanted)
            # Any prose splits at spaces, so that separator has to find more names than the others.
            spaced = separator == " "
            width = 0 if wanted else sum(map(bool, cells))
            rank = (len(missing), -known, commented, spaced and width > 0, -width, spaced, number, preference)
            candidates.append((rank, separator, (number, cells)))
    if not candidates:
        raise ValueError(f"{path}: the file is empty")
    _, separator, header = min(candidates)
    missing = [name for name in required if not _positions(name, header[1], wanted)]
    if missing:
        raise ValueError(f"{path}, row {header[0]}: {_describe_missing(missing, header[1], wanted)}")
    return separator, header


def _describe_missing(missing: list[str], header: list[str], wanted: Sequence[str]) -> str:
    spare = [cell for cell in header if cell and cell not in wanted]
    parts = []
    for name in missing[:8]:
        near = difflib.get_close_matches(name, spare, n=1)
        parts.append(f"{name!r} (is it {near[0]!r}?)" if near else repr(name))
    more = f" and {len(missing) - 8} more" if len(missing) > 8 else ""
    return f"the header has no column {', '.join(parts)}{more}; it reads {', '.join(header)[:200]!r}"
