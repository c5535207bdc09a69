"""Whether the rows below other lines go on with the table above them.

That follows from what those lines are, and from whether the first column goes on.
"""

import re

from adaptive_misc.text.cells import COMMENT, Line
from adaptive_misc.text.headers import bare, fitting, is_header
from adaptive_misc.text.tables import Gap, Link, Table, Trend, same_words

_WORD = re.compile(r"[A-Za-z]{3,}")
_VERB = re.compile(r"\b[A-Za-z][a-z]{3,}(?:ed|ing|ten)\b")
_REPORT = re.compile(r"^\s*[A-Za-z][a-z]{3,}ing |\w [a-z]{4,}(?:ed|ten)\s*$")  # as in "writing fields", "mesh refined"


def _link_over_header(table: Table, row: Line, header: Line, gap: Gap, between: list[Line]) -> Link | None:
    """Below a line that can be a header. None if it is not this row's."""
    trend, own = table.trend(row), table.header
    goes_on = trend in (Trend.STEADY, Trend.ONWARD)
    if same_words(header, own):
        if all(any(same_words(line, earlier) for earlier in table.above) for line in between):
            return Link.SAME if goes_on else Link.PAGE if trend is Trend.UNKNOWN else Link.NEW
        return Link.PAGE if trend is Trend.STEADY else Link.NEW
    if trend is Trend.RESTART:
        return Link.NEW
    if COMMENT.match(header.text) and not _is_commented(table):
        return None
    if row.separator == "|" and own and _bars(own) == _bars(row) != _bars(header):
        return None  # it heads another box
    if header.is_laid_out and (trend is not Trend.STEADY or fitting(header.text, row)):
        return Link.NEW
    starts_alike = own is not None and bare(own.text).split()[0] == bare(header.text).split()[0]
    if goes_on and not starts_alike and _REPORT.search(bare(header.text)):
        return None
    is_apart = trend is not Trend.STEADY and not COMMENT.match(header.text)
    return Link.NEW if gap.blanks and (starts_alike or is_apart) and not _VERB.search(header.text) else Link.UNSURE


def link_of(table: Table, row: Line, gap: Gap, between: list[Line]) -> Link:
    """What a row is to a table of its shape, with the lines `between` them."""
    header = next((line for line in reversed(between[-6:]) if is_header(line, row)), None)
    if header is not None and (link := _link_over_header(table, row, header, gap, between)):
        return link
    trend = table.trend(row)
    turns = trend in (Trend.RESTART, Trend.BACK)
    # A comment is a remark, unless it may be a title: comments head the table, and the rows do not plainly go on.
    is_titled = _is_commented(table) and (table.header is None or turns or gap.blanks > 0)
    texts = gap.texts + gap.comments * is_titled
    if table.is_stray(row):
        is_steady = trend is Trend.STEADY
        if texts and not is_steady and (turns or gap.blanks or texts > 1):
            return Link.NEW
        if (texts and gap.blanks) or (not is_steady and (texts or gap.blanks or table.count > 1)):
            return Link.UNSURE
    if trend is Trend.RESTART and (texts or gap.blanks or gap.comments):
        return Link.TITLED if texts else Link.BLOCK
    if not texts:
        return Link.SAME if not gap.blanks or trend is Trend.STEADY or table.header else Link.UNSURE
    if table.header is None:
        return Link.TITLED if _has_title(table, gap, between) and trend is not Trend.STEADY else Link.UNSURE
    # Rows with a separator stand out from any text.
    is_near = trend is Trend.ONWARD and (row.separator in "|,;" or (not gap.blanks and texts <= 3))
    return Link.SAME if trend is Trend.STEADY or is_near else Link.UNSURE


def _has_title(table: Table, gap: Gap, between: list[Line]) -> bool:
    """Whether the lines below a table are set apart, and read like a title: without figures, or like its own."""
    text, own = (" ".join(line.text for line in lines) for lines in (between, table.above[-3:]))
    is_alike = not set(_WORD.findall(text)).isdisjoint(_WORD.findall(own))
    is_apart = gap.blanks > 0 and bool(between) and between[0].number > table.last.number + 1
    has_figures = re.search(r"\d[.:]\d" if gap.blanks > 1 else r"\d", text)
    is_remark = any(verb not in own for verb in _VERB.findall(text)) or (has_figures and not is_alike)
    return is_apart and not is_remark


def _bars(line: Line) -> list[int]:
    return [k for k, sign in enumerate(line.text) if sign == "|"]


def _is_commented(table: Table) -> bool:
    """Whether its header or title is a comment. Those of one file all are, or none is."""
    return bool(table.above and COMMENT.match((table.header or table.above[-1]).text))


def is_spoilt_row(table: Table, row: Line, gap: Gap, between: list[Line]) -> bool:
    """Whether a line of another shape, below other lines, is one of the table's rows."""
    if not table.is_evident or table.is_prelude(row):
        return False
    trend = table.trend(row)
    is_plain = trend is Trend.STEADY or "?" in row.kinds or table.fills_width(row)
    headers = (line for line in between[-6:] if is_header(line, row))
    if any(line.is_laid_out or not (is_plain or _VERB.search(line.text)) for line in headers):
        return False
    if table.fills_width(row) and gap.texts <= 3:
        return True
    if row.is_labelled or table.last.is_labelled:
        return False
    if table.is_stray(row):
        is_cut = table.last.shape.startswith(row.shape)
        return is_cut and trend is Trend.STEADY and not (gap.texts and gap.blanks)
    if gap.texts > 3 or row.shape.count("w") > row.shape.count("n") + 1:
        return False
    if is_plain or "?" in table.last.kinds or not (gap.texts or gap.blanks):
        return True
    is_near = 1 < row.width <= table.last.width + 1
    return is_near and trend is not Trend.RESTART and not _has_title(table, gap, between)
