"""One line of text: what kind of line it is, and its cells."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass

from adaptive_misc.text.clock import CLOCK
from adaptive_misc.text.numbers import FINITE, NOT_FINITE, NUMBER, is_number

SEPARATORS = ";|\t,"  # the least ambiguous first
# "#N/A" or "#DIV/0!" is a spreadsheet's error, which may not vanish as a comment.
COMMENT = re.compile(r"\s*+(?:#++(?!N/?[AV]\b|[A-Z/0]+[!?])|[%!]++|//)")
RULE = re.compile(r"[-=_+|*~:.,;\s\u2500-\u257f]*+")  # an empty line too
# A line that says itself that it is a message, perhaps behind ornaments, a time stamp or the program's name.
MESSAGE = re.compile(
    r"(?i)(?:[^\w\"]|\d++[-:/][\d:/.,T-]++)*+(?:warn(?:ing)?\b(?!\s*[,;|\t])"
    r"|(?:[a-z][\w.-]*+[\s:]++)?(?:(?-i:WARNING) |"
    r"(?:warn(?:ing)?|error|fatal|note|notice|info|debug|caution)\s*[:\]!]))"
    r"|\s*\*++\s*(?:\w+ )?(?:error|fatal|note|information)\b"
)
TOTALS = ("total", "totals", "grandtotal", "subtotal", "sum", "summe", "gesamt")
AVERAGES = ("average", "avg", "mean", "mittelwert")

_NUMBER = re.compile(NUMBER)
_PLAIN = re.compile(rf" *+{FINITE}(?:(?: ++{FINITE})*+|(?:, *+{FINITE})++|(?:\t *+{FINITE})++) *+")  # for speed
_WORD = re.compile(rf'"([^"]*+)"(?![^\s()])|({NOT_FINITE}(?![^\s()])|[^\s()]++)')
# In fixed widths a minus sign takes the only space. What follows it has a point, or it would be an exponent.
_SIGNED = rf"(?=[+-]\d*+\.){FINITE}"
_TOUCHING = re.compile(rf"{FINITE}(?:{_SIGNED})++")
_RUN_TOGETHER = re.compile(r"(?=.*(?:\.\d|\d\*{3}|\*{3}[\d.+-]))[\d.*EeDd+-]++")
_LABEL_AND_NUMBER = re.compile(rf"\w++(?=-\d*+\.\d{{3}}){FINITE}")
_NUMBER_AND_LABEL = re.compile(r"[+-]?\d[\d.eE+-]*\.\d{3}[\d.eE+-]*+[A-Za-z]{4}\w*")  # longer than a unit
_TWO_FRACTIONS = re.compile(r"[\w+-]*+\.\d{4}[\w+-]*+\.\d{4}")
_VERSION = re.compile(r"\d{1,3}(?:\.\d{1,3})++")
_SEVERAL = re.compile(rf"\(?{NUMBER}(?:[\s()]++{NUMBER})++\)?")
_REMARK = re.compile(r"(?<=[\d)])\s++(?:[#!]|//).*")


@dataclass(slots=True)
class Line:
    """`kinds` has a letter for each cell: n for a number, c for a clock's date or time, w for a word, e for an empty
    cell, and ? for numbers that run into each other. `separator` is a space for any run of white space."""

    number: int
    text: str
    cells: list[str]
    kinds: str
    separator: str = " "

    @property
    def width(self) -> int:
        """The number of cells, without empty ones at the end."""
        return len(self.kinds.rstrip("e"))

    @property
    def shape(self) -> str:
        """The kinds, with n for all that is made of digits."""
        return self.kinds.replace("c", "n").replace("?", "n")

    @property
    def is_labelled(self) -> bool:
        return self.kinds.lstrip("e").startswith("w")

    @property
    def is_whole(self) -> bool:
        """Whether it holds nothing but whole numbers."""
        return all(cell.lstrip("+-").isdigit() for cell in self.cells if cell)

    @property
    def has_fractions(self) -> bool:
        return any(
            kind in "n?c" and not cell.lstrip("+-").isdigit() for kind, cell in zip(self.kinds, self.cells, strict=True)
        )

    @property
    def is_assignment(self) -> bool:
        return self.separator == " " and bool(re.search(r"=\s*[-+.\d]", self.text))

    @property
    def is_laid_out(self) -> bool:
        """Whether its cells are set apart as no sentence's words are."""
        if self.separator in ",;":
            return bool(re.search(rf"{self.separator}(?! [^ \"])", self.text))
        return self.separator != " " or bool(re.search(r"[^\s#%!.:]\s\s+\S|\S\t\S|\"\s\"", self.text))

    def spans(self) -> list[tuple[int, int]]:
        """Where each cell starts and ends, if spaces separate them."""
        spans, end = [], 0
        for cell in self.cells:
            start = self.text.find(cell, end)
            spans.append((start, end := start + len(cell)))
        return spans


def words(text: str) -> list[str]:
    """The cells between spaces. Parentheses count as spaces, and numbers that touch are parted."""
    found = []
    for quoted, word in _WORD.findall(text):
        if ("-" in word[1:] or "+" in word[1:]) and _TOUCHING.fullmatch(word):
            found += re.findall(FINITE, word)
        else:
            found.append(quoted or word)
    return found


def kind_of(cell: str) -> str:
    if not cell:
        return "e"
    if _NUMBER.fullmatch(cell):
        return "n"
    if _NUMBER_AND_LABEL.fullmatch(cell) or (_TWO_FRACTIONS.match(cell) and not is_number(cell)):
        return "?"
    if not cell[-1].isdigit() and cell[-1] not in "*ZMm":
        return "w"
    if CLOCK.fullmatch(cell):
        return "c"
    if cell[0].isalpha():
        return "?" if _LABEL_AND_NUMBER.fullmatch(cell) else "w"
    if is_number(cell):
        return "n"
    return "?" if _RUN_TOGETHER.fullmatch(cell) and not _VERSION.fullmatch(cell) else "w"


def separated(text: str, separator: str) -> list[str]:
    bare = text.strip().removeprefix("|").removesuffix("|") if separator == "|" else text.strip(" ")
    if '"' not in bare or len(bare) >= csv.field_size_limit():
        return [cell.strip() for cell in bare.split(separator)]
    return [cell.strip() for cell in next(csv.reader([bare], delimiter=separator, skipinitialspace=True))]


def split(number: int, text: str, expected: str = " ") -> Line:
    """The line under the `expected` separator if it holds that, or else under the one that makes most numbers of it."""
    if _PLAIN.fullmatch(text) and (expected in " ," or "," not in text):
        cells = text.replace(",", " ").split()
        return Line(number, text, cells, "n" * len(cells), "," if "," in text else "\t" if "\t" in text else " ")
    bare = text if '"' in text else _REMARK.sub("", text)
    best, share = Line(number, text, [], ""), -1.0
    for separator, cells in _readings(bare):
        kinds = "".join(map(kind_of, cells))
        line = Line(number, text, cells, kinds, separator)
        if separator == expected != " ":
            return line
        if (own := line.shape.count("n") / max(1, len(kinds) - kinds.count("e"))) > share:
            best, share = line, own
    return best


def _readings(text: str) -> Iterator[tuple[str, list[str]]]:
    for separator in SEPARATORS:
        if separator in text:
            cells = separated(text, separator)
            # Several numbers in a cell show that spaces separate. But 1 234,5 between semicolons is one.
            if not any(_SEVERAL.fullmatch(cell) and (separator == "," or not is_number(cell)) for cell in cells):
                yield separator, cells
    yield " ", words(text)
