"""A curve through the rows of a solver's table."""

import math
from array import array
from collections.abc import Sequence

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.evaluation.adapters.results import Refusal, Value
from adaptive_misc.evaluation.adapters.tables.columns import Collector, Column, Place, Query
from adaptive_misc.text import clock
from adaptive_misc.text.cells import Line
from adaptive_misc.text.numbers import readings
from adaptive_misc.text.tables import Link, Table, same_words

_UNEVEN = 5  # times the usual step, past which a step between two dates shows that they were misread


class CurveQuery(Query):
    """The `column` where the column `against` is `at` (m,), on straight lines between the rows."""

    def __init__(self, name: str, column: Column, against: Column, at: Array, is_first: bool) -> None:
        super().__init__(name, [against, column], is_first)
        self.at = at

    def collector(self, table: Table, found: Sequence[Place], earlier: Collector | None) -> Collector:
        goes_on = isinstance(earlier, _Curve) and (
            table.link is not Link.NEW or table.header is None or same_words(table.header, earlier.table.header)
        )
        return _Curve(table, found, self, earlier.points if goes_on and isinstance(earlier, _Curve) else _Points())


class _Points:
    """The rows so far of tables that may be pages of one curve. `starts` are the rows that follow other lines."""

    def __init__(self) -> None:
        self.x, self.y, self.lines, self.starts = array("d"), array("d"), array("I"), array("I")
        self.day_first = array("d")  # x again, if it is a clock's and its dates have the day first
        self.faults: dict[bool, tuple[int, Refusal]] = {}  # the latest, of ragged rows and of others
        self.unsure: dict[str, tuple[Line, int, str]] = {}  # for each decimal mark, a number that may be a thousand


class _Curve(Collector):
    def __init__(self, table: Table, found: Sequence[Place], query: CurveQuery, points: _Points) -> None:
        super().__init__(table, found, None)
        self._query, self.points = query, points
        self._next = 0  # the line that would follow on from the latest row

    def add(self, row: Line) -> None:
        points = self.points
        if row.number != self._next:
            points.starts.append(len(points.x))
        self._next = row.number + 1
        try:
            position, cell = self.cell(self.places[1], row)
            if not cell and row.separator != " ":  # a column that only some rows fill
                return
            y = self._value(row, position, cell)
            position, cell = self.cell(self.places[0], row)
            if row.kinds[position : position + 1] == "c":
                x, other = _seconds(row, position)
                points.day_first.append(other)
            else:
                x = self._value(row, position, cell)
        except Refusal as refusal:
            is_ragged = len(row.cells) != len(self.table.first.cells)
            points.faults[is_ragged] = len(points.x), refusal.with_traceback(None)
            self._next *= not is_ragged
            return
        points.x.append(x)
        points.y.append(y)
        points.lines.append(row.number)

    def _value(self, row: Line, position: int, cell: str) -> float:
        if cell[-4:-3] in (".", ",") and cell[-4] not in self.points.unsure and len(set(readings(cell).values())) > 1:
            self.points.unsure[cell[-4]] = row, position, cell
        try:
            if math.isfinite(value := float(cell)) and "_" not in cell:
                return value
        except ValueError:
            if found := [value for value in readings(cell).values() if math.isfinite(value)]:
                return min(found, key=abs)
        return self.number(row, position, cell)

    def values(self) -> list[Value]:
        points, query = self.points, self._query
        for row, position, cell in points.unsure.values():
            if self.number(row, position, cell) != min(readings(cell).values(), key=abs):
                raise Refusal(row, f"in which {cell} has a separator of thousands, which a curve cannot have")
        start, x = self._abscissae() if points.x else (0, np.empty(0))
        for is_ragged, (index, fault) in points.faults.items():
            if index > start or (index == start and not (is_ragged and start)):
                raise fault
        if not len(x):
            raise Refusal(self.table.last, f"and no value of {query.name} in that table")
        step = -1 if x[-1] < x[0] else 1
        x, y, lines = x[::step], np.frombuffer(points.y)[start:][::step], np.asarray(points.lines)[start:][::step]
        # The solver prints few digits.
        slack = min(1e-6 * max(abs(x[0]), abs(x[-1])), 1e-3 * (x[-1] - x[0]) or math.inf)
        if len(outside := query.at[(query.at < x[0] - slack) | (query.at > x[-1] + slack)]):
            span = f"column {query.columns[0]!r} spans {x[0]:g} to {x[-1]:g}"
            raise Refusal(points.lines[-1], f"and no value of {query.name} at {outside[0]:g}: {span}")
        after = np.minimum(np.searchsorted(x, query.at), len(x) - 1)
        return list(map(Value, np.interp(query.at, x, y).tolist(), lines[after].tolist()))

    def _abscissae(self) -> tuple[int, Array]:
        """The row at which the last curve starts, and its abscissae from there."""
        points = self.points
        if not points.day_first:
            start = self._start(np.frombuffer(points.x))
            return start, np.frombuffer(points.x)[start:]
        found, refusal = [], Refusal(points.lines[-1], "whose date or time cannot be read as those of the other rows")
        for x in map(np.frombuffer, (points.x, points.day_first)):
            if len(x) == len(points.y) == len(points.day_first) and not np.isnan(x).any():
                try:
                    start = self._start(x)
                    found.append((start, x[start:] - x[start]))
                except Refusal as turn:
                    refusal = turn
        if len(found) == 2 and not np.array_equal(found[0][1], found[1][1]):
            refusal = Refusal(points.lines[-1], "whose date may have the day or the month first")
            found = [(start, x) for start, x in found if len(x) > 2 and np.diff(x).max() <= _UNEVEN * _usual_step(x)]
            found = found if len(found) == 1 else []
        if not found:
            raise refusal
        return found[0]

    def _start(self, x: Array) -> int:
        """A curve goes on over other lines, such as page breaks, for as long as its abscissa keeps its direction."""
        rises, falls = x[1:] > x[:-1], x[1:] < x[:-1]
        if not (rises.any() and falls.any()):
            return 0
        # The first row from which it never turns, and the first row after other lines from there on.
        earliest = min(len(steps) - int(np.argmax(steps[::-1])) for steps in (rises, falls))
        if (start := next((k for k in self.points.starts if earliest <= k < len(x)), None)) is None:
            query = self._query
            cause = f"where column {query.columns[0]!r} turns back, so {query.name} is no curve"
            raise Refusal(self.points.lines[earliest + 1], cause)
        return start


def _usual_step(x: Array) -> float:
    return float(np.sort(np.diff(x))[(len(x) - 2) // 2])


def _seconds(row: Line, position: int) -> tuple[float, float]:
    """A date and its time may be two cells, of which either stands for both."""
    cells = row.cells
    if position and ":" in cells[position] and clock.DATE.fullmatch(cells[position - 1]):
        position -= 1
    stamps = (" ".join(cells[position : position + count]) for count in (3, 2, 1))
    times = clock.seconds(next(stamp for stamp in stamps if clock.CLOCK.fullmatch(stamp)))
    if all(map(math.isnan, times)):
        raise Refusal(row, f"in which {cells[position]} is no date, and no time with hours, minutes and seconds")
    return times
