"""Numbers as solvers and spreadsheets spell them: Fortran's exponents, decimal commas, digit groups."""

import math
import re
from collections.abc import Iterable

# Fortran writes D or Q for E, and leaves the letter out before an exponent of three digits.
FINITE = r"[+-]?(?:\d?\.\d++[+-][1-9]\d\d(?![\d.])|(?:\d++\.?+\d*+|\.\d++)(?:[eEdDqQ][+-]?\d++)?)"
# What stands in a number's place after an overflow: C's words, those of Windows, and Fortran's asterisks.
NOT_FINITE = r"(?:[+-]?(?:(?i:nan[qs]?(?:\(\w*\))?|inf(?:inity)?)|1\.#[A-Z]++\d*+(?:e[+-]\d++)?)|\*{3,}+)"
NUMBER = rf"(?:{FINITE}|{NOT_FINITE})"

_FINITE = re.compile(FINITE)
_EXPONENT = re.compile(r"[dDqQ]|(?<=\d)(?=[+-])")
_MINUS = str.maketrans("\u2212\u2013", "--")  # as word processors write it
_OTHER = {".": ",", ",": "."}
_SPACERS = " '\u2019\u00a0\u202f\u2009"
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{_OTHER[mark]}{_SPACERS}]\d{{3}})+(?!\d)") for mark in ".,"}


def to_number(text: str) -> float:
    """The value of a number with a decimal point and no digit groups, and NaN for any other text."""
    if not _FINITE.fullmatch(text):
        return math.nan
    try:
        return float(text)
    except ValueError:
        return float(_EXPONENT.sub("e", text))


def readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that makes a number of it."""
    cell, found = cell.translate(_MINUS), {}
    for mark, pattern in _GROUPED.items():
        groups = pattern.match(cell)
        bare = re.sub(r"[^\d+-]", "", groups[0]) + cell[groups.end() :] if groups else cell
        if _OTHER[mark] not in bare and not math.isnan(value := to_number(bare.replace(",", "."))):
            found[mark] = value
    return found


def is_number(cell: str) -> bool:
    return bool(readings(cell))


def split_list(cell: str) -> list[str]:
    """The entries of "1 2 3", "[1, 2, 3]", "0,5; 1,5" or "1|2|3". The ValueError is as for `NumberStyle.parse`."""
    text = cell.strip("[](){} ")
    if re.search(r"[;|\s]", text):
        return [each for each in re.split(r"\s*[;|]\s*" if re.search("[;|]", text) else r",?\s+", text) if each]
    if "," in text and is_number(text):
        raise ValueError(f"is {cell!r}, which may be one number or a list; separate a list by spaces")
    return text.split(",")


class NumberStyle:
    """Reads the numbers of one table. Those that have one reading settle what 1,234 or 1.234 means.

    `usual` has the marks that are decimal ones where none does.
    """

    def __init__(self, cells: Iterable[str], usual: str = ".") -> None:
        self._usual = usual
        self._marks: set[str] = set()
        self._grouped = False
        self.learn(cells)

    def learn(self, cells: Iterable[str]) -> None:
        for cell in cells:
            if len(found := readings(cell)) == 1:
                (mark,) = found
                self._marks.add(mark)
                self._grouped |= _OTHER[mark] in cell

    def parse(self, cell: str) -> float:
        """The cell's value. The ValueError for a bad cell is a phrase to follow the cell's name."""
        if not (found := readings(cell)):
            raise ValueError(f"is {cell!r}, which is not a number" if cell else "is empty")
        value = self._choose(cell, found) if len(set(found.values())) > 1 else max(found.values())
        if not math.isfinite(value):
            raise ValueError(f"is {cell!r}, which is too large")
        return value

    def _choose(self, cell: str, found: dict[str, float]) -> float:
        marks = self._marks or {mark for mark in self._usual if mark in cell}
        if len(marks) == 1:
            (mark,) = marks
            # A thousands separator is believed only where the table plainly uses one elsewhere.
            if mark in cell or self._grouped:
                return found[mark]
        small, large = sorted(found.values(), key=abs)
        raise ValueError(
            f"is {cell!r}, which may mean {small:g} or {large:g}; "
            f"write {large:g} for the thousands, or {cell}0 for the decimal"
        )
