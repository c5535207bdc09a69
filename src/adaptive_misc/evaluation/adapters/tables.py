"""Tables among the other lines that a solver prints, and curves through their rows."""

import csv
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.evaluation.adapters.results import NUMBER, Printout, to_number

type Column = int | str  # a number from 1, or a name in the header

_NUMBER = re.compile(NUMBER)
_PLAIN_ROW = re.compile(rf" *+{NUMBER}(?:(?: ++{NUMBER})++|(?:, *+{NUMBER})++|(?:\t *+{NUMBER})*+)\s*+")  # for speed
_STARTS_WITH_NUMBER = re.compile(rf'[\s"|(]*+{NUMBER}(?!\w)')
_DECIMAL_COMMA = re.compile(r"[+-]?\d++,\d++(?:[eEdD][+-]?\d++)?")
_RULE = re.compile(r"\s*+\*++\s*+")  # a line of asterisks is ornament, unless it goes on from a single column
_TWO_NUMBERS = re.compile(rf"{NUMBER}(?:\s++{NUMBER})++")
_COMMENT = re.compile(r"\s*(?:[#%!]+|//)")
_RUN_TOGETHER = re.compile(r"(?<=[eEdD][+-]\d\d)(?=-\d*\.)")  # in fixed widths a minus sign takes the only space


def _with_points(cells: list[str]) -> list[str]:
    """Decimal commas become points, unless the row has points already: 1,234 may then be a thousand."""
    if any("." in cell and _NUMBER.fullmatch(cell) for cell in cells):
        return cells
    return [cell.replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell) else cell for cell in cells]


def _separated(line: str) -> Iterator[list[str]]:
    """The cells under each separator that the line holds, the least ambiguous first."""
    for separator in ";|\t,":
        if separator in line and len(line) < csv.field_size_limit():
            bare = line.strip().strip("|") if separator == "|" else line.strip(" \r")
            cells = [cell.strip() for cell in next(csv.reader([bare], delimiter=separator, skipinitialspace=True), [])]
            while cells and not cells[-1]:
                cells.pop()
            yield _with_points(cells)


def _cells(line: str) -> tuple[list[str], int]:
    """The line's cells, and how many of them are numbers."""
    if _PLAIN_ROW.fullmatch(line) and not _RULE.fullmatch(line):
        cells = line.replace(",", " ").split()
        return cells, len(cells)
    if _COMMENT.match(line) or _RULE.fullmatch(line):
        return [], 0
    words = _RUN_TOGETHER.sub(" ", re.sub("[()]", " ", line)).split()
    by_spaces = _with_points(words)
    separated = [cells for cells in _separated(line) if not any(map(_TWO_NUMBERS.fullmatch, cells))]
    readings = [(cells, sum(map(bool, map(_NUMBER.fullmatch, cells)))) for cells in (*separated, by_spaces)]
    return max(readings, key=lambda reading: reading[1] / max(1, sum(map(bool, reading[0]))))


def _header_readings(line: str) -> Iterator[list[str]]:
    bare = re.sub(r"^\s*(?:[#%!]+|//|(?i:variables)\s*=)", "", line).strip()
    yield from _separated(bare)
    yield [quoted or word for quoted, word in re.findall(r'"([^"]*)"|(\S+)', bare)]
    yield re.split(r"\s{2,}|\t", bare)


@dataclass
class _Block:
    """Rows that follow each other, and the lines of text above them."""

    above: list[str]
    lines: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)

    @property
    def width(self) -> int:
        return len(self.rows[0])


def _blocks(lines: Sequence[str]) -> list[_Block]:
    parsed = [_cells(line) for line in lines]
    # Rows may have labels only if none is all numbers, or a remark such as "took 3 s" would pass for a row.
    labelled = not any(cells and count == len(cells) for cells, count in parsed)
    blocks: list[_Block] = []
    above: list[str] = []
    is_open = False
    for line, (cells, count) in zip(lines, parsed, strict=True):
        # A row that is spoilt or cut off still counts, so that the one before it is not taken for the last.
        goes_on = is_open and _STARTS_WITH_NUMBER.match(line) and (cells or blocks[-1].width == 1)
        if goes_on or (count and (labelled or count == sum(map(bool, cells)))):
            if not is_open or (labelled and not goes_on and len(cells) != blocks[-1].width):
                blocks.append(_Block(above or (blocks[-1].above if blocks else [])))
            blocks[-1].lines.append(line)
            blocks[-1].rows.append(cells or [line.strip()])
            above, is_open = [], True
        elif line.strip():
            above, is_open = [*above[-19:], line], False
        else:
            is_open = False
    return [block for block in blocks if not labelled or _is_table(block)]


def _is_table(block: _Block) -> bool:
    """Whether rows with words in them are more than a remark: mostly numbers, or under a header of their width."""
    if sum(bool(_NUMBER.fullmatch(cell)) for cell in block.rows[0]) > block.width / 2:
        return True
    is_even = all(len(row) == block.width for row in block.rows)
    return is_even and any(len(cells) == block.width for line in block.above[-2:] for cells in _header_readings(line))


class Tables:
    """The tables of a printout; with `after`, only the first one below the last line that matches it."""

    def __init__(self, printout: Printout, after: re.Pattern[str] | None = None) -> None:
        self._printout, lines = printout, printout.lines
        if after is None:
            self._blocks = _blocks(lines)
            return
        start = next((k for k in reversed(range(len(lines))) if after.search(lines[k])), None)
        if start is None:
            raise printout.miss(f"line that matches '{after.pattern}'")
        self._blocks = _blocks([f"# {lines[start]}", *lines[start + 1 :]])[:1]

    def _position(self, block: _Block, column: Column) -> int | None:
        if isinstance(column, int):
            return column - 1 if column <= block.width else None
        for line in reversed(block.above):
            readings = list(_header_readings(line))
            if not any(column in cells for cells in readings):  # letter case counts only where it tells names apart
                readings = [
                    [column if cell.lower() == column.lower() else cell for cell in cells] for cells in readings
                ]
            named = [cells for cells in readings if column in cells]
            if fitting := [cells for cells in named if len(cells) == block.width]:
                first, *others = (k for k, cell in enumerate(fitting[0]) if cell == column)
                if any(row[k : k + 1] != row[first : first + 1] for k in others for row in block.rows):
                    raise self._printout.refusal(line, f"in which {column!r} heads several columns; give its number")
                return first
            if named and block is self._blocks[-1] and line == block.above[-1]:
                cause = f"but {block.width} cells in the row below it; give {column!r} by its number"
                raise self._printout.refusal(line, cause)
        return None

    def _holding(self, name: str, *columns: Column) -> Iterator[tuple[_Block, list[int]]]:
        """From the end, each block that has the columns, with their positions."""
        width = None
        for block in reversed(self._blocks):
            positions = [k for column in columns if (k := self._position(block, column)) is not None]
            if len(positions) == len(columns) and width in (None, block.width):
                width = block.width
                yield block, positions
        if width is None:
            raise self._printout.miss(f"table with the column {' and '.join(map(repr, columns))}, for {name}")

    def _number(self, block: _Block, row: int, position: int) -> float:
        cells = block.rows[row]
        if len(cells) != block.width:
            cause = f"with {len(cells)} cells, in a table whose first row has {block.width}"
            raise self._printout.refusal(block.lines[row], cause)
        if not math.isfinite(number := to_number(cells[position])):
            raise self._printout.refusal(block.lines[row], f"in which column {position + 1} is not a finite number")
        return number

    def last(self, name: str, column: Column) -> float:
        """The column's value in the last row."""
        block, (position,) = next(self._holding(name, column))
        return self._number(block, -1, position)

    def curve(self, name: str, column: Column, against: Column, at: Array) -> Array:
        """The column (m,) where `against` is `at` (m,), on straight lines between the rows."""
        parts: list[Array] = []
        direction = 0.0
        for block, positions in self._holding(name, against, column):
            part = np.array([[self._number(block, row, k) for k in positions] for row in range(len(block.rows))])
            steps = np.sign(np.diff(np.append(part[:, 0], parts[-1][0, 0]) if parts else part[:, 0]))
            turns = {direction, *steps.tolist()} - {0.0}
            if len(turns) > 1:
                if parts:  # an earlier table, not an earlier page of this one
                    break
                row = int(np.argmax(steps == -steps[steps != 0][0])) + 1
                raise self._printout.refusal(
                    block.lines[row], f"where column {against!r} turns back, so {name} is no curve"
                )
            direction = sum(turns)
            parts.append(part)
        x, y = np.concatenate(parts[::-1])[:: -1 if direction < 0 else 1].T
        slack = min(1e-6 * np.abs(x).max(), 1e-3 * (x[-1] - x[0]) or math.inf)  # the solver prints few digits
        if len(outside := at[(at < x[0] - slack) | (at > x[-1] + slack)]):
            raise self._printout.miss(
                f"value of {name} at {outside[0]:g}: column {against!r} spans {x[0]:g} to {x[-1]:g}"
            )
        return np.interp(at, x, y)
