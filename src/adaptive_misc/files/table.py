"""The one reader for all tables."""

import csv
import difflib
import io
import math
import os
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import compress, islice
from pathlib import Path

import numpy as np

from adaptive_misc.aliases import Array, BoolArray
from adaptive_misc.files.numbers import NumberStyle, is_number, split_list
from adaptive_misc.files.spreadsheet import from_text
from adaptive_misc.text import read_text

type Row = tuple[int, list[str]]

MAX_TABLE_BYTES = 256 * 1024**2

# In order of preference. With one column the first wins, which leaves its decimal commas whole.
_SEPARATORS = ("\t", ";", ",", "|", " ")
_HEADER_WITHIN = 200
_PADDING = " \t\n\u00a0\u202f\u200b\u200e\u200f\u3000"
# "#1" is a label, and "#N/A" or "#DIV/0!" a spreadsheet's error: neither may vanish as a comment.
_COMMENT = re.compile(r"#(?![0-9]|#*$|N/?[AV]$|[A-Z/0]+[!?]$)|#$|```")
_REMARK = re.compile(r"\s#|#\s|^#")
_TOTALS = ("total", "totals", "grandtotal", "subtotal", "sum", "summe", "gesamt")
_AVERAGES = ("average", "avg", "mean", "mittelwert")


def simplify(name: str) -> str:
    """A name without what people vary in it: letter case, and spaces, hyphens or underscores."""
    return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFKC", name).casefold())


def _label(cell: str) -> str:
    return simplify(re.sub(r"(?i)\(.*\)|[:*]| (of|all)\b.*", "", cell))


def is_total(label: str) -> bool:
    """Whether a row's label is what spreadsheets call a row of sums."""
    return _label(label) in _TOTALS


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
            style = NumberStyle([*entries, *self._wanted_cells()], self._separator)
            return [style.parse(entry) for entry in entries]
        except ValueError as error:
            raise self.error(index, f"{name!r} {error}") from None

    def select(self, keep: BoolArray) -> "Table":
        """The rows where `keep` (n,) is true."""
        body = list(compress(zip(self.rows, self._cells, strict=True), keep))
        return Table(self.path, (self._header_row, self.header), body, self._separator, self._wanted)

    def other_columns(self, used: Sequence[str]) -> list[tuple[str, list[str]]]:
        """The name and the n cells of each column that is not among `used`."""
        taken = {k for name in used for k in _positions(name, self.header, self._wanted)}
        return [(name, [row[k] for row in self._cells]) for k, name in enumerate(self.header) if k not in taken]

    def refuse_summaries(self, labels: Sequence[str], columns: Sequence[str]) -> None:
        """Refuse a row that `labels` (n,) calls a total or an average, if it is one in any of these columns."""
        kinds = {cell: _label(cell) for cell in set(labels)}
        marked = [index for index, cell in enumerate(labels) if kinds[cell] in _TOTALS + _AVERAGES]
        for name in columns if marked else ():
            values = np.array([self.guess(cell) for cell in self.text(name)])
            plain = values.copy()
            plain[marked] = np.nan
            for start, index in zip([0, *marked], marked, strict=False):
                is_sum = kinds[labels[index]] in _TOTALS
                for others in (part[~np.isnan(part)] for part in (plain, plain[start:index])):
                    if not values[index] or len(others) < 2 - is_sum:
                        continue
                    if math.isclose(values[index], others.sum() if is_sum else others.mean(), rel_tol=5e-3):
                        kind = "sum" if is_sum else "average"
                        cause = f"the row {labels[index]!r} is the {kind} of the others; remove or rename it"
                        raise self.error(index, cause)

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
    text = read_text(path, MAX_TABLE_BYTES)
    wanted = [*required, *optional]
    separator, header = _find_header(path, text, required, wanted)
    width = len(header[1])
    body, lines = [], text.split("\n") if "#" in text else []
    for number, cells in _rows(path, text, separator, strict_from=header[0]):
        if number == header[0] or _COMMENT.match(cells[0]):
            continue
        if lines and "#" in lines[number - 1] and not any(cells := _without_remark(cells, width, lines[number - 1])):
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


def read_points(path: str | os.PathLike[str], names: Sequence[str], fixed: Mapping[str, float] | None = None) -> Array:
    """The columns `names` of a table, in that order: shape (n, d). Other columns are ignored.

    A name in `fixed` needs no column.
    """
    fixed = fixed or {}
    table = read_table(path, [name for name in names if name not in fixed], list(fixed))
    return points_in(table, names, fixed)


def points_in(table: Table, names: Sequence[str], fixed: Mapping[str, float]) -> Array:
    """As `read_points`, from a table that has been read."""
    for _, cells in table.other_columns(names):
        # A spreadsheet's row of totals would pass for one more point.
        if is_total(cells[-1]):
            raise table.error(-1, f"the row {cells[-1]!r} looks like a total, not a point; remove or rename it")
    return np.column_stack(
        [table.numbers(name) if name in table else np.full(len(table), fixed[name]) for name in names]
    )


def _without_remark(cells: list[str], width: int, line: str) -> list[str]:
    """The row up to a `# comment`. In quotes, or in text that more of the row's numbers follow, a # is just text."""
    for k, cell in enumerate(cells):
        if not (found := _REMARK.search(cell)) or '"' + cell.replace('"', '""') + '"' in line:
            continue
        kept, remark = cell[: found.start()].strip(_PADDING), cell[found.start() :].lstrip()
        is_last = k >= width - 1 or not any(map(is_number, cells[k + 1 : width]))
        if k >= width or is_number(kept) or (is_last and _COMMENT.match(remark)):
            return [*cells[:k], kept] if kept else cells[:k]
    return cells


def _positions(name: str, header: list[str], wanted: Sequence[str]) -> list[int]:
    """Where `name` is in the header. Exact spelling goes first, so that "T" and "t" can both be columns."""
    if name in header:
        return [k for k, cell in enumerate(header) if cell == name]
    simple = simplify(name)
    found = [k for k, cell in enumerate(header) if simplify(cell) == simple and cell not in wanted]
    if found and any(other != name and other not in header and simplify(other) == simple for other in wanted):
        return []
    return found


def _rows(path: Path, text: str, separator: str, strict_from: int | None = None) -> Iterator[Row]:
    """The rows that are not empty, each with the number of its first line."""
    lines: Iterator[str] = io.StringIO(text)
    if separator == " ":
        lines = (line.replace("\t", " ").strip(" \n") + "\n" for line in lines)
    # A title is free text, so the rules for quotes hold only from the header on.
    skipped = sum(1 for _ in islice(lines, (strict_from or 1) - 1))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = skipped + 1
    try:
        for cells in reader:
            last = skipped + reader.line_num
            if strict_from and cells and "\n" in cells[-1] and _ends_in_open_quote(text, number, last):
                raise csv.Error("a quotation mark is never closed")
            cells = [cell.strip(_PADDING) for cell in cells]
            if any(cells):
                yield number, cells
            number = last + 1
    except csv.Error as error:
        if strict_from:
            raise ValueError(f"{path}, row {number}: {error}") from None


def _ends_in_open_quote(text: str, first: int, last: int) -> bool:
    return "".join(islice(io.StringIO(text), first - 1, last)).count('"') % 2 == 1


def _find_header(path: Path, text: str, required: Sequence[str], wanted: Sequence[str]) -> tuple[str, Row]:
    head = "".join(islice(io.StringIO(text), _HEADER_WITHIN))
    needed, usable = ([simplify(name) for name in names] for names in (required, wanted))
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
            if separator == " " and "#" in cells[1:]:
                cells = cells[: cells.index("#", 1)]
            if not any(cells := _header_cells(cells, wanted, usable)):
                continue
            present = {simplify(cell) for cell in cells}
            missing = [name for name in needed if name not in present]
            known = sum(name in present for name in usable)
            # Any prose splits at spaces, so that separator has to find more names than the others.
            spaced = separator == " "
            width = 0 if wanted else sum(map(bool, cells))
            rank = (len(missing), -known, commented, spaced and width > 0, -width, spaced, number, preference)
            candidates.append((rank, separator, (number, cells)))
            if known == len(wanted) > 0 and not commented:
                break
    if not candidates:
        raise ValueError(f"{path}: the file is empty")
    _, separator, header = min(candidates)
    missing = [name for name in required if not _positions(name, header[1], wanted)]
    if missing:
        raise ValueError(f"{path}, row {header[0]}: {_describe_missing(missing, header[1], wanted)}")
    return separator, header


def _header_cells(cells: list[str], wanted: Sequence[str], simple: Sequence[str]) -> list[str]:
    """The names, without a comment or empty cells at the end. `simple` is `wanted`, simplified."""
    names = [from_text(cell) for cell in cells]
    for k, name in enumerate(names):
        # A column may be headed "#" or "Run #", so a comment starts only after a name that is wanted.
        if (found := re.search(r"\s#\s*\S", name)) and name not in wanted and simplify(name[: found.start()]) in simple:
            names = [*names[:k], name[: found.start()].strip()]
            break
    while names and not names[-1]:
        names.pop()
    return names


def _describe_missing(missing: list[str], header: list[str], wanted: Sequence[str]) -> str:
    spare = [cell for cell in header if cell and cell not in wanted]
    parts = []
    for name in missing[:8]:
        near = difflib.get_close_matches(name, spare, n=1)
        parts.append(f"{name!r} (is it {near[0]!r}?)" if near else repr(name))
    more = f" and {len(missing) - 8} more" if len(missing) > 8 else ""
    return f"the header has no column {', '.join(parts)}{more}; it reads {', '.join(header)[:200]!r}"
