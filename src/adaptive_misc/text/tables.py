"""The tables among the other lines that a program prints.

A row is a line with numbers in it, and a table is a series of rows of one shape. Other lines may interrupt it. Whether
the rows below them go on with the table follows from what those lines are, and from whether the first column goes on.
"""

import math
import re
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from adaptive_misc.text import clock
from adaptive_misc.text.cells import AVERAGES, COMMENT, MESSAGE, RULE, TOTALS, Line, split
from adaptive_misc.text.headers import bare, fitting, is_header, label, overlapping
from adaptive_misc.text.numbers import NumberStyle, readings

_LINES_ABOVE = 20  # among which a header is looked for
_OPEN_TABLES = 6  # of each kind, that later rows may go on with
_SUMMARIES = (*TOTALS, *AVERAGES, "min", "minimum", "max", "maximum")
_OVERFLOW = re.compile(r"[\s,;|]*+(?:\*{3,}+[\s,;|]*+)++")
_WORD = re.compile(r"[A-Za-z]{3,}")
_VERB = re.compile(r"\b[A-Za-z][a-z]{3,}(?:ed|ing|ten)\b")
_REPORT = re.compile(r"^\s*[A-Za-z][a-z]{3,}ing |\w [a-z]{4,}(?:ed|ten)\s*$")  # as in "writing fields", "mesh refined"


class Link(Enum):
    """What rows are to the table of their shape above them."""

    SAME = auto()  # more of its rows
    BLOCK = auto()  # another block under its header
    TITLED = auto()  # another table, to which its header may apply or not
    PAGE = auto()  # its next page, or another table with the same header
    UNSURE = auto()  # more of its rows, or another table
    NEW = auto()  # another table


class _Trend(Enum):
    """What a row does to the first column."""

    STEADY = auto()  # it goes on at its pace
    ONWARD = auto()
    RESTART = auto()
    BACK = auto()
    UNKNOWN = auto()  # the column has no order


class _Gap(NamedTuple):
    """Counts of the lines that are no rows of a table, by their kind."""

    blanks: int = 0
    comments: int = 0
    messages: int = 0
    texts: int = 0


def _key(row: Line) -> float:
    """The value in the first column."""
    if row.kinds[0] == "c":
        return clock.seconds(" ".join(row.cells[: 2 if row.kinds[:2] == "cc" else 1]))[0]
    try:
        return float(row.cells[0])
    except ValueError:
        return min(readings(row.cells[0]).values(), default=math.nan) if row.kinds[0] == "n" else math.nan


@dataclass(slots=True)
class _Order:
    """The course of the first column."""

    first: float
    last: float
    rise: float = 0.0  # the largest step up
    fall: float = 0.0

    def add(self, key: float) -> None:
        step, self.last = key - self.last, key
        if step > self.rise:
            self.rise = step
        elif -step > self.fall:
            self.fall = -step

    def trend(self, key: float) -> _Trend:
        if key == self.first:
            return _Trend.RESTART
        step = self.last - key if self.fall else key - self.last
        if (self.rise and self.fall) or math.isnan(step) or (step < 0 and not (self.rise or self.fall)):
            return _Trend.UNKNOWN
        if step <= 0:
            return _Trend.BACK
        return _Trend.STEADY if step <= 1.5 * (self.rise or self.fall) else _Trend.ONWARD


class Table:
    """What is known of a table so far. Of its rows it keeps the `first`, the `last` and the one `before` that.

    `above` are the lines of text before it. `link` is what it is to the table that starts in line `follows`. `suspect`
    is a line below its last row that may be one more.
    """

    def __init__(self, row: Line, above: list[Line], link: Link = Link.NEW, follows: int = 0) -> None:
        self.first = self.before = self.last = row
        self.above, self.link, self.follows = above, link, follows
        near = above[-3:] if row.is_labelled else above[-6:]
        self.header = next((line for line in reversed(near) if is_header(line, row)), None)
        names = fitting(self.header.text, row) if self.header else []
        self.width = len(names[0]) if names else len(row.cells)
        self.count, self.has_labels = 1, row.is_labelled
        self.widest, self.narrowest = row, len(row.cells)  # a row, and the cells in the narrowest before the last
        self.style = NumberStyle(row.cells, ",." if row.separator == ";" else ".")
        self.suspect: Line | None = None
        self.order = _Order(_key(row), _key(row))
        self.passed = _Gap()  # all the lines before its last row

    def add(self, row: Line) -> None:
        if len(self.last.cells) < self.narrowest:
            self.narrowest = len(self.last.cells)
        self.before, self.last, self.suspect = self.last, row, None
        self.count += 1
        self.order.add(_key(row))
        if row.kinds != self.first.kinds:
            self.has_labels |= row.is_labelled
            if len(row.cells) > len(self.widest.cells):
                self.widest = row
        if ("," in row.text and (row.separator != "," or '"' in row.text)) or self.count < _LINES_ABOVE:
            self.style.learn(row.cells)

    @property
    def is_evident(self) -> bool:
        """Whether it is more than a remark that holds numbers."""
        shape = self.first.shape
        is_remark = self.count == 1 and self.first.cells[0].endswith(":") and not self.first.is_laid_out
        if not self.follows and (is_remark or (self.first.is_labelled and self.first.is_assignment)):
            return False
        numbers, words = shape.count("n"), shape.count("w")
        if (
            not words
            or self.follows
            or (self.header and (self.count > 1 or self.first.is_laid_out or numbers >= words))
        ):
            return True
        if self.count > 1:
            return numbers >= words and not self.first.is_assignment
        return numbers > words and not self.first.is_labelled and self.first.has_fractions

    def is_stray(self, row: Line) -> bool:
        """Whether a row has only whole numbers, as counts and codes are, and the table has not."""
        return row.is_whole and self.first.has_fractions and self.last.has_fractions

    def is_steady(self, row: Line) -> bool:
        return self.order.trend(_key(row)) is _Trend.STEADY

    def has_shape(self, row: Line) -> bool:
        for own in (self.first, self.last):
            if row.shape == own.shape and {row.separator, own.separator} <= {" ", "\t"}:
                return True
            fits = row.separator == own.separator != " " and own.width <= row.width <= max(
                self.width, self.widest.width
            )
            if fits and {"n", "w"} not in map(set, zip(row.shape, own.shape, strict=False)):
                return True
        return False

    def takes(self, row: Line) -> bool:
        """Whether the line right below its last row is one more. A row that is spoilt or cut off must count, or the
        one before it would be taken for the last."""
        last = self.last
        if self.fills_width(row):
            return True
        if row.is_labelled != last.is_labelled:
            return self._takes_other_label(row)
        if row.separator == last.separator != " " or row.shape == last.shape:
            return True
        if row.is_labelled:
            shape, own = row.shape, last.shape
            is_spoilt = len(shape) == len(own) and sum(a != b for a, b in zip(shape, own, strict=True)) == 1
            return self.is_evident and (own.startswith(shape) or is_spoilt or _starts_aligned(row, last))
        words = row.shape.count("w") - last.shape.count("w")
        if words >= 2 and row.shape[: len(last.shape)] != last.shape:  # a remark that starts with a number
            trend = self.order.trend(_key(row))
            return trend is _Trend.STEADY or (words == 2 and trend in (_Trend.ONWARD, _Trend.UNKNOWN))
        return self.is_evident and not (words < 0 and self.is_stray(row)) and not self.is_prelude(row)

    def fills_width(self, row: Line) -> bool:
        """Whether a line is as long as its rows but has another number of cells, as when some run into each other."""
        last = self.last
        if not (len(row.text) == len(last.text) == len(self.first.text) and row.separator == last.separator == " "):
            return False
        is_like = row.has_fractions and row.shape.count("w") <= last.shape.count("w") + 1
        return is_like and self.is_evident and row.width != last.width and label(row.cells[0]) not in _SUMMARIES

    def is_prelude(self, row: Line) -> bool:
        """Whether its one line only leads up to the table that has this row: it gives a count, or is a remark."""
        first = self.first
        if self.count > 1 or row.is_labelled:
            return False
        is_remark = first.is_labelled and "w" not in row.shape and not (self.header and first.is_laid_out)
        return is_remark or (first.is_whole and self.width < row.width)

    def _takes_other_label(self, row: Line) -> bool:
        """Labels may be numbers in some rows and names in others."""
        if (row.shape[1:], row.separator) != (self.last.shape[1:], self.last.separator) or not self.is_evident:
            return False
        if not row.is_labelled:
            return not self.is_prelude(row)
        if label(row.cells[0]) in _SUMMARIES or row.is_assignment:
            return False
        if ("w" in row.shape[1:] and row.is_laid_out) or re.search(r"\d", row.cells[0]):
            return True
        if row.is_laid_out or self.has_labels or "w" in row.shape[1:]:
            self.suspect = row
        return False

    def may_be_spoilt(self, line: Line) -> bool:
        """Whether a line of words right below its last row may be a row whose numbers are missing."""
        last = self.last
        if not last.is_labelled or not self.is_evident:
            return False
        if last.separator != " ":
            return line.separator == last.separator and line.is_laid_out
        return line.is_laid_out == last.is_laid_out and (line.width == last.width or _starts_aligned(line, last))


def _starts_aligned(row: Line, other: Line) -> bool:
    if not (row.is_laid_out and other.is_laid_out) or row.width < 2:
        return False
    spans = other.spans()
    return [overlapping(span, spans) for span in row.spans()[:2]] == [[0], [1]]


def same_words(line: Line | None, other: Line | None) -> bool:
    return line is not None and other is not None and line.text.split() == other.text.split()


def _link_over_header(table: Table, row: Line, header: Line, gap: _Gap, between: list[Line]) -> Link | None:
    """Below a line that can be a header. None if it is not this row's."""
    trend, own = table.order.trend(_key(row)), table.header
    goes_on = trend in (_Trend.STEADY, _Trend.ONWARD)
    if same_words(header, own):
        if all(any(same_words(line, earlier) for earlier in table.above) for line in between):
            return Link.SAME if goes_on else Link.PAGE if trend is _Trend.UNKNOWN else Link.NEW
        return Link.PAGE if trend is _Trend.STEADY else Link.NEW
    if trend is _Trend.RESTART:
        return Link.NEW
    if COMMENT.match(header.text) and not _is_commented(table):
        return None
    if row.separator == "|" and own and _bars(own) == _bars(row) != _bars(header):
        return None  # it heads another box
    if header.is_laid_out and (trend is not _Trend.STEADY or fitting(header.text, row)):
        return Link.NEW
    starts_alike = own is not None and bare(own.text).split()[0] == bare(header.text).split()[0]
    if goes_on and not starts_alike and _REPORT.search(bare(header.text)):
        return None
    is_apart = trend is not _Trend.STEADY and not COMMENT.match(header.text)
    return Link.NEW if gap.blanks and (starts_alike or is_apart) and not _VERB.search(header.text) else Link.UNSURE


def _link(table: Table, row: Line, gap: _Gap, between: list[Line]) -> Link:
    """What a row is to a table of its shape, with the lines `between` them."""
    header = next((line for line in reversed(between[-6:]) if is_header(line, row)), None)
    if header is not None and (link := _link_over_header(table, row, header, gap, between)):
        return link
    trend = table.order.trend(_key(row))
    turns = trend in (_Trend.RESTART, _Trend.BACK)
    # A comment is a remark, unless it may be a title: comments head the table, and the rows do not plainly go on.
    is_titled = _is_commented(table) and (table.header is None or turns or gap.blanks > 0)
    texts = gap.texts + gap.comments * is_titled
    if table.is_stray(row):
        is_steady = trend is _Trend.STEADY
        if texts and not is_steady and (turns or gap.blanks or texts > 1):
            return Link.NEW
        if (texts and gap.blanks) or (not is_steady and (texts or gap.blanks or table.count > 1)):
            return Link.UNSURE
    if trend is _Trend.RESTART and (texts or gap.blanks or gap.comments):
        return Link.TITLED if texts else Link.BLOCK
    if not texts:
        return Link.SAME if not gap.blanks or trend is _Trend.STEADY or table.header else Link.UNSURE
    if table.header is None:
        return Link.TITLED if _has_title(table, gap, between) and trend is not _Trend.STEADY else Link.UNSURE
    # Rows with a separator stand out from any text.
    is_near = trend is _Trend.ONWARD and (row.separator in "|,;" or (not gap.blanks and texts <= 3))
    return Link.SAME if trend is _Trend.STEADY or is_near else Link.UNSURE


def _has_title(table: Table, gap: _Gap, between: list[Line]) -> bool:
    """Whether the lines below a table are set apart, and read like a title: without figures, or like its own."""
    text, own = (" ".join(line.text for line in lines) for lines in (between, table.above[-3:]))
    is_alike = not set(_WORD.findall(text)).isdisjoint(_WORD.findall(own))
    is_apart = gap.blanks > 0 and bool(between) and between[0].number > table.last.number + 1
    is_remark = any(verb not in own for verb in _VERB.findall(text)) or (re.search(r"\d[.:]\d", text) and not is_alike)
    return is_apart and not is_remark


def _bars(line: Line) -> list[int]:
    return [k for k, sign in enumerate(line.text) if sign == "|"]


def _is_commented(table: Table) -> bool:
    """Whether its header or title is a comment. Those of one file all are, or none is."""
    return bool(table.above and COMMENT.match((table.header or table.above[-1]).text))


def _is_spoilt_row(table: Table, row: Line, gap: _Gap, between: list[Line]) -> bool:
    """Whether a line of another shape, below other lines, is one of the table's rows."""
    if not table.is_evident or table.is_prelude(row):
        return False
    trend = table.order.trend(_key(row))
    is_plain = trend is _Trend.STEADY or "?" in row.kinds or table.fills_width(row)
    headers = (line for line in between[-6:] if is_header(line, row))
    if any(line.is_laid_out or not (is_plain or _VERB.search(line.text)) for line in headers):
        return False
    if table.fills_width(row) and gap.texts <= 3:
        return True
    if row.is_labelled or table.last.is_labelled:
        return False
    if table.is_stray(row):
        is_cut = table.last.shape.startswith(row.shape)
        return is_cut and trend is _Trend.STEADY and not (gap.texts and gap.blanks)
    if gap.texts > 3 or row.shape.count("w") > row.shape.count("n") + 1:
        return False
    if is_plain or "?" in table.last.kinds or not (gap.texts or gap.blanks):
        return True
    is_near = 1 < row.width <= table.last.width + 1
    return is_near and trend is not _Trend.RESTART and not _has_title(table, gap, between)


def _text(number: int, text: str) -> Line:
    line = split(number, bare(text))
    line.text = text
    return line


def _marked_as(text: str, table: Table | None) -> str | None:
    """The field of _Gap for a line that shows by its signs that it is no row. `table` is that of the line before."""
    if RULE.fullmatch(text):
        # Asterisks are a row if they fill each column, and else ornament.
        overflows = table and _OVERFLOW.fullmatch(text) and len(re.findall(r"\*+", text)) == table.last.width
        return None if overflows else "blanks"
    return "messages" if MESSAGE.match(text) else "comments" if COMMENT.match(text) else None


class Scanner:
    """Finds the tables in lines as they come. `above` ends as the text below the last of them."""

    def __init__(self) -> None:
        self.above: deque[Line] = deque(maxlen=_LINES_ABOVE)
        self._passed = dict.fromkeys(_Gap._fields, 0)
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
        goes_on = any(other.order.trend(_key(row)) in (_Trend.STEADY, _Trend.ONWARD) for other in earlier)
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
        now = _Gap(**self._passed)
        tables = sorted((table for kind in self._open.values() for table in kind), key=lambda each: -each.last.number)
        table, link, follows, above = None, Link.NEW, 0, list(self.above)
        latest = next((each for each in tables if each.is_evident), None)
        if latest is not None and self._resumes(latest, row):
            latest = None
        for earlier in tables:
            has_shape = earlier.has_shape(row) and earlier.is_evident
            if has_shape or earlier is latest:
                gap = _Gap(*(a - b for a, b in zip(now, earlier.passed, strict=True)))
                between = [line for line in above if line.number > earlier.last.number]
                if has_shape:
                    link, follows = _link(earlier, row, gap, between), earlier.first.number
                    table, above = (
                        earlier if link is Link.SAME else None,
                        earlier.above if link is Link.BLOCK else above,
                    )
                    break
                if _is_spoilt_row(earlier, row, gap, between):
                    table = earlier
                    break
        if table is None:
            table = Table(row, above, link, follows)
            self._open[2 * table.is_evident + (table.header is not None or link is not Link.NEW)].append(table)
            for earlier in tables:
                if earlier.suspect is not None and earlier.suspect is table.header:
                    earlier.suspect = None
        else:
            table.add(row)
        table.passed = now
        if table.is_evident:
            self.above.clear()
        return table
