"""What a table is: a series of rows of one shape, where a row is a line with numbers in it."""

import math
import re
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from adaptive_misc.text import clock
from adaptive_misc.text.cells import AVERAGES, TOTALS, Line
from adaptive_misc.text.headers import fitting, is_header, label, overlapping
from adaptive_misc.text.numbers import NumberStyle, readings

LINES_ABOVE = 20  # among which a header is looked for
_SUMMARIES = (*TOTALS, *AVERAGES, "min", "minimum", "max", "maximum")


class Link(Enum):
    """What rows are to the table of their shape above them."""

    SAME = auto()  # more of its rows
    BLOCK = auto()  # another block under its header
    TITLED = auto()  # another table, to which its header may apply or not
    PAGE = auto()  # its next page, or another table with the same header
    UNSURE = auto()  # more of its rows, or another table
    NEW = auto()  # another table


class Trend(Enum):
    """What a row does to the first column."""

    STEADY = auto()  # it goes on at its pace
    ONWARD = auto()
    RESTART = auto()
    BACK = auto()
    UNKNOWN = auto()  # the column has no order


class Gap(NamedTuple):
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

    def trend(self, key: float) -> Trend:
        if key == self.first:
            return Trend.RESTART
        step = self.last - key if self.fall else key - self.last
        if (self.rise and self.fall) or math.isnan(step) or (step < 0 and not (self.rise or self.fall)):
            return Trend.UNKNOWN
        if step <= 0:
            return Trend.BACK
        return Trend.STEADY if step <= 1.5 * (self.rise or self.fall) else Trend.ONWARD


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
        self._order = _Order(_key(row), _key(row))
        self.passed = Gap()  # all the lines before its last row

    def add(self, row: Line) -> None:
        if len(self.last.cells) < self.narrowest:
            self.narrowest = len(self.last.cells)
        self.before, self.last, self.suspect = self.last, row, None
        self.count += 1
        self._order.add(_key(row))
        if row.kinds != self.first.kinds:
            self.has_labels |= row.is_labelled
            if len(row.cells) > len(self.widest.cells):
                self.widest = row
        if ("," in row.text and (row.separator != "," or '"' in row.text)) or self.count < LINES_ABOVE:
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

    def trend(self, row: Line) -> Trend:
        return self._order.trend(_key(row))

    def is_steady(self, row: Line) -> bool:
        return self.trend(row) is Trend.STEADY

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
            trend = self.trend(row)
            return trend is Trend.STEADY or (words == 2 and trend in (Trend.ONWARD, Trend.UNKNOWN))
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
