"""Numbers as spreadsheets spell them: decimal points or commas, with or without digit groups."""

import math
import re
from collections.abc import Iterable

# The minus sign and the en dash that word processors put in, and Fortran's exponent.
_RESPELL = str.maketrans({"\u2212": "-", "\u2013": "-", "D": "e", "d": "e", "E": "e"})
_OTHER = {".": ",", ",": "."}
_SPACERS = " '\u2019\u00a0\u202f\u2009"


def _pattern(mark: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{_OTHER[mark]}{_SPACERS}][0-9]{{3}})+"
    return re.compile(rf"[+-]?(?:(?:[0-9]+|{grouped})(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:e[+-]?[0-9]+)?")


_PATTERNS = {mark: _pattern(mark) for mark in ".,"}


def _readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that makes a number of it."""
    cell = cell.translate(_RESPELL)
    return {
        mark: float(re.sub(f"[{_OTHER[mark]}{_SPACERS}]", "", cell).replace(",", "."))
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(cell)
    }


def is_number(cell: str) -> bool:
    return bool(_readings(cell))


def split_list(cell: str) -> list[str]:
    """The entries of "1 2 3", "[1, 2, 3]", "0,5; 1,5" or "1|2|3". The ValueError is as for `NumberStyle.parse`."""
    text = cell.strip("[](){} ")
    if re.search(r"[;|\s]", text):
        return [each for each in re.split(r"\s*[;|]\s*" if re.search("[;|]", text) else r",?\s+", text) if each]
    if "," in text and is_number(text):
        raise ValueError(f"is {cell!r}, which may be one number or a list; separate a list by spaces")
    return text.split(",")


class NumberStyle:
    """Reads the numbers of one table. Those that have one reading settle what 1,234 or 1.234 means."""

    def __init__(self, cells: Iterable[str], separator: str) -> None:
        self._usual = "," if separator == ";" else "."
        self._marks: set[str] = set()
        self._grouped = False
        for cell in cells:
            readings = _readings(cell)
            if len(readings) == 1:
                (mark,) = readings
                self._marks.add(mark)
                self._grouped |= _OTHER[mark] in cell

    def parse(self, cell: str) -> float:
        """The cell's value. The ValueError for a bad cell is a phrase to follow the cell's name."""
        readings = _readings(cell)
        if not readings:
            raise ValueError(f"is {cell!r}, which is not a number" if cell else "is empty")
        value = self._choose(cell, readings) if len(set(readings.values())) > 1 else max(readings.values())
        if not math.isfinite(value):
            raise ValueError(f"is {cell!r}, which is too large")
        return value

    def _choose(self, cell: str, readings: dict[str, float]) -> float:
        marks = self._marks or {self._usual}
        if len(marks) == 1:
            (mark,) = marks
            # A thousands separator is believed only where the table plainly uses one elsewhere.
            if mark in cell or self._grouped:
                return readings[mark]
        small, large = sorted(readings.values(), key=abs)
        raise ValueError(
            f"is {cell!r}, which may mean {small:g} or {large:g}; "
            f"write {large:g} for the thousands, or {cell}0 for the decimal"
        )
