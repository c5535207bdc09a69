"""A column of a solver's table: which table is meant, and which cell of each row."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

from adaptive_misc.evaluation.adapters.results import Printout, Refusal, Value
from adaptive_misc.text.cells import AVERAGES, TOTALS, Line
from adaptive_misc.text.headers import (
    bare,
    beneath,
    fitting,
    is_sentence,
    label,
    names_in,
    overlapping,
    places,
    spans_columns,
)
from adaptive_misc.text.numbers import is_number
from adaptive_misc.text.scanner import Scanner
from adaptive_misc.text.tables import Link, Table, same_words

type Column = int | str  # a number from 1, or a name in the header

_NOTHING = re.compile(r"(?i)\W*(?:no|none|nothing) [a-z]{2,} [a-z]")
_RUN_TOGETHER = "in which numbers run into each other; use a pattern that counts characters"
_ONE_OR_TWO = re.compile(r"\s*[+-]?\d+,\d+(?:[eE][+-]?\d+)?\s*")  # a decimal comma, or two whole numbers


class Place(NamedTuple):
    """A column in one table. `positions` are those of its name in a row of `width` cells; none if only its alignment
    with the `header` tells. `looseness` is as `places` gives it."""

    column: Column
    positions: list[int]
    width: int
    header: Line | None = None
    looseness: int = 0

    def position(self, table: Table, row: Line) -> int:
        """Of its cell in a row. Past the last cell if the row leaves it out."""
        if row.kinds == table.widest.kinds == table.first.kinds and "?" not in row.kinds:
            if len(self.positions) == 1 and len(row.cells) == self.width:  # as most rows are
                return self.positions[0]
        else:
            _check_row(table, row)
        if row.separator != " " and self.positions:
            if row.width > self.width:
                raise Refusal(row, f"with {row.width} cells, in a table of {self.width} columns")
            found = self.positions
        elif self.positions and self.width == len((table.first if _has_remark(row, table.first) else row).cells):
            found, widest = self.positions, table.widest
            is_short = self.header is None and len(row.cells) < len(widest.cells) and not _has_remark(widest, row)
            if is_short and not _is_aligned(row, widest, found[0] + 1):
                raise Refusal(row, f"with {len(row.cells)} cells, where line {widest.number} has {len(widest.cells)}")
        elif not (found := self._aligned(table, row)):
            if self.header and not self.positions:
                raise _misfit(self.header, row, self.column)
            raise Refusal(row, f"with {len(row.cells)} cells, in a table of {self.width} columns")
        first = found[0]
        if len(found) > 1 and self.header and any(row.cells[k : k + 1] != row.cells[first : first + 1] for k in found):
            raise Refusal(self.header, f"in which {self.column!r} heads several columns; give its number")
        is_counted = self.header is not None and len(bare(self.header.text).split()) == len(row.cells)
        if row.separator == " " and not is_counted and "?" in row.kinds[: None if self.header else first]:
            raise Refusal(row, _RUN_TOGETHER)
        return first

    def _aligned(self, table: Table, row: Line) -> list[int]:
        """Where spaces separate, only the layout can tell which cells a ragged row has."""
        if self.header is not None:
            return beneath(str(self.column), self.header, row)
        return self.positions if _is_aligned(row, table.first, self.positions[0] + 1) else []


def _is_aligned(row: Line, other: Line, count: int) -> bool:
    """Whether its first cells stand each under its like in the other row."""
    spans = other.spans()
    under = [overlapping(span, spans) for span in row.spans()[:count]]
    return row.is_laid_out and other.is_laid_out and under == [[k] for k in range(count)]


def _has_remark(row: Line, other: Line) -> bool:
    """Whether it is like the other row, with words added."""
    return row.kinds.startswith(other.kinds) and set(row.kinds[len(other.kinds) :]) == {"w"}


def _check_row(table: Table, row: Line) -> None:
    """Refuse a row that is cut short, or that may be a remark."""
    first = table.first
    if len(row.cells) < table.narrowest and (
        row.separator != " " or len(row.text.rstrip()) <= first.spans()[-1][0] + 1
    ):
        raise Refusal(row, f"with {len(row.cells)} cells, in a table whose first row has {len(first.cells)}")
    if row.separator == " " and len(row.cells) == len(first.cells) and not (row.is_laid_out and first.is_laid_out):
        changed = [k for k, (own, usual) in enumerate(zip(row.shape, first.shape, strict=True)) if own != usual and k]
        if changed and first.shape[changed[0]] == "n":
            raise Refusal(row, f"in which column {changed[0] + 1} is not a finite number")


def _misfit(header: Line, row: Line, name: Column) -> Refusal:
    return Refusal(header, f"but {row.width} cells in the row below it; give {name!r} by its number")


def locate(table: Table, column: Column) -> Place | None:
    """None if no header has the name. Whether a table has a column of some number shows only from all its rows."""
    row = table.first
    if isinstance(column, int):
        above = table.above[-1] if table.above else None
        if above and above.width == 1 and above.number == row.number - 1 and _ONE_OR_TWO.fullmatch(row.text):
            raise Refusal(row, "which may be one number or two; give the column by its name")
        if table.header and spans_columns(table.header, row):
            raise Refusal(row, _RUN_TOGETHER)
        return Place(column, [column - 1], table.width)
    for line in reversed(table.above):
        if is_sentence(line) and (line is not table.above[-1] or line.is_assignment):
            continue
        if table.header and line.number < table.header.number and line.cells[0] == table.header.cells[0] != "":
            break  # the header of an earlier table, which had no rows
        if place := _under(line, row, column):
            return place
        is_named = any(places(column, names)[1] for _, names in names_in(line.text))
        if is_named and not is_sentence(line) and (line is table.above[-1] or line is table.header):
            return Place(column, [], row.width, line, looseness=column not in line.text)
    return None


def _under(line: Line, row: Line, name: str) -> Place | None:
    if _ONE_OR_TWO.fullmatch(row.text) and line.width == 1 and places(name, [bare(line.text).strip()])[1]:
        return Place(name, [0], 1, line)
    found = [(*places(name, names), len(names)) for names in fitting(line.text, row)]
    found = sorted(each for each in found if each[1])
    aligned = beneath(name, line, row)
    is_doubtful = "?" in row.kinds and row.separator == " " and len(bare(line.text).split()) > row.width
    if found and (is_doubtful or spans_columns(line, row)):
        raise Refusal(row, _RUN_TOGETHER)
    if not found:
        return Place(name, [], row.width, line, looseness=name not in line.text) if aligned else None
    looseness, positions, width = found[0]
    others = [each[1] for each in found if each[0] == looseness]
    # Where a name may have spaces in it, the count of words can be right by chance.
    if aligned and re.search(r"\S \S", bare(line.text)):
        others.append(aligned)
    if any(other != positions for other in others):
        raise Refusal(line, f"which can put {name!r} over different columns; give its number")
    return Place(name, positions, width, line, looseness)


class Collector:
    """Gathers some columns of one table. This one keeps the last value of one."""

    def __init__(self, table: Table, found: Sequence[Place], earlier: "Collector | None") -> None:
        self.table, self.places = table, found
        self.doubt: Refusal | None = None
        self._row: Line | None = None  # the last that is not empty in the column
        self._is_sparse = False

    def add(self, row: Line) -> None:
        positions = self.places[0].positions
        if row.separator != " " and positions and row.kinds[positions[0] : positions[0] + 1] in ("", "e"):
            self._is_sparse |= self._row is None
        else:
            self._is_sparse |= self._row is not None and self._row is not self.table.before
            self._row = row

    def cell(self, place: Place, row: Line) -> tuple[int, str]:
        if place.width == 1 and place.header and row.width == 2 and _ONE_OR_TWO.fullmatch(row.text):
            return 0, row.text.strip()
        position = place.position(self.table, row)
        return position, row.cells[position] if position < len(row.cells) else ""

    def number(self, row: Line, position: int, cell: str) -> float:
        try:
            return self.table.style.parse(cell)
        except ValueError as error:
            cause = str(error) if is_number(cell) or not cell else "is not a finite number"
            raise Refusal(row, f"in which column {position + 1} {cause}") from None

    def check(self) -> None:
        table = self.table
        if self.doubt is not None:
            raise self.doubt
        if table.suspect is not None:
            raise Refusal(table.suspect, "which may be the last row of the table above it, or not; use a pattern")
        if table.count > 1 and table.last.separator in ",;\t" and label(table.last.cells[0]) in TOTALS + AVERAGES:
            raise Refusal(table.last, "which may be a spreadsheet's summary, or the row that is meant; use a pattern")
        for place in self.places:
            # Names that hold the separator would shift the others.
            if place.header and place.positions and len(table.widest.cells) < place.width:
                raise _misfit(place.header, table.first, place.column)

    def values(self) -> list[Value]:
        row = self.table.last
        position, cell = self.cell(self.places[0], row)
        # A column that only some rows fill, such as monthly sums among hourly values, may end before its table.
        if not cell and self._is_sparse and self._row is not None:
            position, cell = self.cell(self.places[0], row := self._row)
        return [Value(self.number(row, position, cell), row.number)]


class Query:
    """Follows the rows of a file for the `columns` of one output, and keeps the tables that may be meant.

    That is the last table with the columns, or with `is_first` the first table of all.
    """

    def __init__(self, name: str, columns: Sequence[Column], is_first: bool) -> None:
        self.name, self.columns, self._is_first = name, columns, is_first
        self._is_named = any(isinstance(column, str) for column in columns)
        self._collectors = WeakKeyDictionary[Table, Collector | None]()
        self._table: Table | None = None
        self._current: Collector | None = None
        self._latest: dict[tuple[int, ...], Collector] = {}  # by rank, of which the lowest is meant
        self._rival: Collector | None = None  # the latest before those
        self._real: Table | None = None  # the latest table that has more than whole numbers
        self._opening: Table | None = None  # the first table

    def collector(self, table: Table, found: Sequence[Place], earlier: Collector | None) -> Collector:
        return Collector(table, found, earlier)

    def add(self, table: Table, row: Line) -> None:
        if table is not self._table:
            self._leave()
            if table.count == 1:
                self._collectors[table] = self._start(table)
            self._table, self._current = table, self._collectors.get(table)
        if self._current is not None:
            self._current.add(row)

    def _start(self, table: Table) -> Collector | None:
        earlier = next((each for each in self._latest.values() if each.table.first.number == table.follows), None)
        between = table.above[-1] if table.above else table.first
        unsure = Refusal(between, "below which the table above may go on, or another may start")
        if self._opening is not None:
            if earlier is not None and table.link in (Link.UNSURE, Link.PAGE):
                earlier.doubt = unsure
            return None
        try:
            found = [place for column in self.columns if (place := locate(table, column))]
        except Refusal as refusal:
            return self._doubtful(table, refusal)
        if self._is_named and earlier is not None and table.link in (Link.UNSURE, Link.TITLED):
            has_own = len(found) == len(self.columns)
            if not has_own or (table.link is Link.UNSURE and table.header is not None):
                earlier.doubt = unsure
                return None
        if len(found) < len(self.columns):
            return None
        collector = self.collector(table, found, earlier)
        if earlier is not None and table.link is Link.BLOCK:
            collector.doubt = earlier.doubt
        return collector

    def _doubtful(self, table: Table, doubt: Refusal) -> Collector:
        collector = Collector(table, [Place(self.columns[0], [], 0)], None)
        collector.doubt = doubt
        return collector

    def _leave(self) -> None:
        """Rank the table whose rows have come so far."""
        table, collector = self._table, self._current
        if table and collector and any(k >= max(table.width, table.widest.width) for k in _numbered(collector)):
            collector = None
        if table is not None and self._is_first and self._opening is None and table.is_evident:
            is_count = table.count == 1 and table.first.is_whole and collector is None
            self._opening = None if is_count else table
        if table is None:
            return
        shape = table.first.shape
        if not table.is_evident and shape.count("n") <= shape.count("w") and not table.header:
            return
        if table.first.has_fractions and (table.is_evident or not (self._real and self._real.is_evident)):
            self._real = table
        if collector is None:
            return
        # By its number, a column is looked for among rows with labels only if there are no others: most such tables
        # are summaries of time and memory.
        is_aside = table.first.is_labelled and not self._is_named and not self._is_first
        if table.follows:
            is_aside &= not any(
                each.table.first.number == table.follows and not k[2] for k, each in self._latest.items()
            )
        rank = (not table.is_evident, max(place.looseness for place in collector.places), is_aside)
        if (earlier := self._latest.get(rank)) not in (None, collector):
            self._rival = earlier
        self._latest[rank] = collector

    def _check_rivals(self, chosen: Collector) -> None:
        """Refuse a table without a header, where the column's number may as well mean another one."""
        table = chosen.table
        others = [each.table for each in (self._rival, *self._latest.values()) if each and _has_number(each)]
        is_lone = table.count == 1 and not table.follows
        if self._is_first:
            rivals = [
                each for each in others if each.first.number < table.first.number and not each.first.is_assignment
            ]
        else:
            rivals = [each for each in others if is_lone and each.is_evident and _is_firm(each)]
            # Lines of whole numbers are often counts or codes in a solver's messages.
            if self._real is not None and table.first.is_whole and (table.count == 1 or self._real.is_evident):
                rivals.append(self._real)
        if other := next((each for each in rivals if each is not table), None):
            cause = f"but column {self.columns[-1]} may also mean that of line {other.last.number}"
            raise Refusal(table.last, f"{cause}; give the column's name, or pick the table with `after`")

    def values(self, below: Sequence[Line]) -> list[Value] | None:
        """None if no table has the columns. `below` is the text after the file's last table."""
        self._leave()
        chosen = self._latest[min(self._latest)] if self._latest else None
        if chosen is None or (self._opening is not None and chosen.table is not self._opening):
            return None
        chosen.check()
        if not self._is_named and chosen.table.header is None:
            self._check_rivals(chosen)
        for line in chosen.table.above if self._is_first else ():
            if _NOTHING.match(line.text):
                raise Refusal(line, "so the table below it may belong to another section")
        for line in () if self._is_first else below:
            if same_words(line, chosen.table.header):
                raise Refusal(line, "and no row below it")
        return chosen.values()


def _is_firm(table: Table) -> bool:
    return table.count > 1 or table.header is not None or bool(table.follows)


def _has_number(collector: Collector) -> bool:
    positions = collector.places[-1].positions
    return not positions or collector.table.last.kinds[positions[0] : positions[0] + 1] != "w"


def _numbered(collector: Collector) -> list[int]:
    return [k for place in collector.places if place.header is None for k in place.positions]


def read_columns(printout: Printout, after: re.Pattern[str] | None, queries: Sequence[Query]) -> list[list[Value]]:
    """The values of each query, from one pass through the file's tables below the last line that matches `after`."""
    start = 0 if after is None else max((k for k, line in printout.lines() if after.search(line)), default=math.inf)
    if after is not None and start == math.inf:
        raise printout.miss(f"line that matches '{after.pattern}'")
    scanner = Scanner()
    for table, row in scanner.rows(((k, line) for k, line in printout.lines() if k >= start), has_title=bool(after)):
        for query in queries:
            query.add(table, row)
    found = []
    for query in queries:
        if (values := query.values(scanner.above)) is None:
            raise printout.miss(f"table with the column {' and '.join(map(repr, query.columns))}, for {query.name}")
        found.append(values)
    return found
