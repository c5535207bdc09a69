"""Finds the tables among the other lines that a program prints, in one pass."""

import re
from collections import deque
from collections.abc import Iterator

from adaptive_misc.text.cells import COMMENT, MESSAGE, RULE, Line, split
from adaptive_misc.text.headers import bare
from adaptive_misc.text.links import is_spoilt_row, link_of
from adaptive_misc.text.tables import LINES_ABOVE, Gap, Link, Table, Trend

_OPEN_TABLES = 6  # of each kind, that later rows may go on with
_OVERFLOW = re.compile(r"[\s,;|]*+(?:\*{3,}+[\s,;|]*+)++")


def _text(number: int, text: str) -> Line:
    line = split(number, bare(text))
    line.text = text
    return line


def _marked_as(text: str, table: Table | None) -> str | None:
    """The field of Gap for a line that shows by its signs that it is no row. `table` is that of the line before."""
    if RULE.fullmatch(text):
        # Asterisks are a row if they fill each column, and else ornament.
        overflows = table and _OVERFLOW.fullmatch(text) and len(re.findall(r"\*+", text)) == table.last.width
        return None if overflows else "blanks"
    return "messages" if MESSAGE.match(text) else "comments" if COMMENT.match(text) else None


class Scanner:
    """Finds the tables in lines as they come. `above` ends as the text below the last of them."""

    def __init__(self) -> None:
        self.above: deque[Line] = deque(maxlen=LINES_ABOVE)
        self._passed = dict.fromkeys(Gap._fields, 0)
        # Kept apart by kind, so that many remarks cannot push a table out.
        self._open = {kind: deque[Table](maxlen=_OPEN_TABLES) for kind in range(4)}

    def rows(self, lines: Iterator[tuple[int, str]], has_title: bool = False) -> Iterator[tuple[Table, Line]]:
        """Each row, with the table that it has been added to. With `has_title`, the first line is no row."""
        if has_title:
            self._count("texts", _text(*next(lines)))
        table: Table | None = None  # that of the line before
        for number, text in lines:
            row = self._row(number, text, table)
            if (
                table
                and row
                and (row.kinds == table.last.kinds or (table.takes(row) and not self._resumes(table, row)))
            ):
                table.add(row)
                if table.count == 2:
                    self.above.clear()
                yield table, row
                continue
            if table:
                self._leave(table)
            if row and table and table.is_evident and table.is_prelude(row):
                self.above.extend(table.above)
                for kind in self._open.values():
                    if table in kind:
                        kind.remove(table)
            if table := self._place(row) if row else None:
                yield table, table.last

    def _row(self, number: int, text: str, table: Table | None) -> Line | None:
        """The line if it can be a row. Any other is counted, and kept if it can be a header."""
        if (not text.lstrip(" -")[:1].isdigit() or ":" in text) and (kind := _marked_as(text, table)):
            self._count(kind, _text(number, text) if kind == "comments" and not RULE.fullmatch(bare(text)) else None)
            return None
        line = split(number, text, table.last.separator if table else " ")
        if "w" not in line.kinds and line.width:
            return line
        numbers = sum(kind != "w" and cell.strip("*") != "" for kind, cell in zip(line.kinds, line.cells, strict=True))
        is_remark = text.lstrip().startswith("***") and line.kinds.count("w") > numbers
        is_stamped = "n" not in line.kinds and line.kinds[:1] == "c" and not (table and "c" in table.last.kinds)
        if numbers and not is_remark and not is_stamped:
            return line
        if table and table.may_be_spoilt(line):
            table.suspect = line
        self._count("texts", line)
        return None

    def _resumes(self, table: Table, row: Line) -> bool:
        """Whether a row of another shape goes on with an earlier table, which this one has only interrupted."""
        if table.has_shape(row) or table.is_steady(row):
            return False
        earlier = [other for kind in self._open.values() for other in kind if other.is_evident and other.has_shape(row)]
        goes_on = any(other.trend(row) in (Trend.STEADY, Trend.ONWARD) for other in earlier)
        resumes = bool(earlier) and (goes_on or table.header is None)
        if row.number == table.last.number + 1:  # it may belong to either
            for other in [table] if resumes else earlier:
                other.suspect = row
        return resumes

    def _count(self, kind: str, line: Line | None = None) -> None:
        self._passed[kind] += 1
        if line is not None and line.width:
            self.above.append(line)

    def _leave(self, table: Table) -> None:
        """To the other tables, its rows are text."""
        self._passed["texts"] += 1
        table.passed = table.passed._replace(texts=table.passed.texts + 1)
        if not table.is_evident and table.count == 1:
            self.above.append(table.first)

    def _place(self, row: Line) -> Table:
        """The table of a row that stands below other lines."""
        now = Gap(**self._passed)
        tables = sorted((table for kind in self._open.values() for table in kind), key=lambda each: -each.last.number)
        table = self._continued(row, [each for each in tables if each.is_evident], now)
        table.passed = now
        if table.count == 1:
            self._open[2 * table.is_evident + (table.header is not None or table.link is not Link.NEW)].append(table)
            for earlier in tables:
                if earlier.suspect is table.header:
                    earlier.suspect = None
        if table.is_evident:
            self.above.clear()
        return table

    def _continued(self, row: Line, tables: list[Table], now: Gap) -> Table:
        """One of the tables, which come latest first, with the row added; or else a new one."""
        above = list(self.above)
        alike = next((table for table in tables if table.has_shape(row)), None)
        # Where the row has no table's shape, it may be a spoilt one of any. Else only of the latest.
        if alike is None:
            others = [table for table in tables[1:] if table.fills_width(row)] + tables[:1]
        else:
            others = [] if alike is tables[0] or self._resumes(tables[0], row) else tables[:1]

        def since(table: Table) -> tuple[Gap, list[Line]]:
            gap = Gap(*(a - b for a, b in zip(now, table.passed, strict=True)))
            return gap, [line for line in above if line.number > table.last.number]

        for table in others:
            if is_spoilt_row(table, row, *since(table)):
                table.add(row)
                return table
        if alike is None:
            return Table(row, above)
        if (link := link_of(alike, row, *since(alike))) is not Link.SAME:
            table = Table(row, alike.above if link is Link.BLOCK else above, link, alike.first.number)
            if link is Link.UNSURE and alike.widest.width > row.width:
                table.widest = alike.widest  # so that the row still counts as short
            return table
        alike.add(row)
        return alike
