"""The names in a table's header, and which cell of a row stands under each."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

from adaptive_misc.text.cells import COMMENT, SEPARATORS, Line, kind_of, separated

_PREFIX = re.compile(rf"{COMMENT.pattern}|\s*(?i:variables)\s*=")
_UNIT = r"\s*\[[^\]]*\]|\s+\([^()]*\)"
_NAME = re.compile(r'"([^"]*)"|(\S+)')
# A unit, or an abbreviation as in "Node No.", belongs to the word before it.
_LONG_NAME = re.compile(rf'"([^"]*)"|(\S+(?: [A-Za-z]{{2,3}}\.(?!\S))?(?:{_UNIT})*)')
_SENTENCE = re.compile(
    r"(?<!\S)(?:the|an|is|are|was|were|has|have|been|will|to|of|for|with|not|from|and|by|at|on|in)(?!\S)"
    r"|[a-z]{3}[.!]+$|\.\.\.|="
)


def simplify(name: str) -> str:
    """A name without what people vary in it: letter case, and spaces, hyphens or underscores."""
    return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFKC", name).casefold())


def without_unit(name: str) -> str:
    return re.sub(rf"(?<=.)(?:{_UNIT})(?:\s*\([^()]*\))?$", "", name)


def label(cell: str) -> str:
    """A row's label in the form of TOTALS and AVERAGES."""
    return simplify(re.sub(r"(?i)\(.*\)|[:*]| (of|all)\b.*", "", cell))


def bare(text: str) -> str:
    """A header with spaces in place of its comment sign."""
    prefix = _PREFIX.match(text)
    return " " * prefix.end() + text[prefix.end() :] if prefix else text


def is_sentence(line: Line) -> bool:
    is_phrase = not line.is_laid_out and bool(_SENTENCE.search(bare(line.text).rstrip()))
    return is_phrase or (line.separator == " " and bool(re.search(r"=\s+[-+.\d]", line.text)))


def spaced_names(text: str) -> Iterator[list[str]]:
    """Each way to read names between spaces. Parentheses around several names only group them."""
    yield [quoted or word for quoted, word in _NAME.findall(text)]
    if "(" in text:
        ungrouped = re.sub(r"(?<![^\s(])\(+|(?<=[\s\"])\)+", " ", text)
        names = [quoted or word for quoted, word in _NAME.findall(ungrouped)]
        yield [name.rstrip(")") if name.count(")") > name.count("(") else name for name in names]
    yield [quoted or word for quoted, word in _LONG_NAME.findall(text)]
    yield re.split(r"\s{2,}|\t", text.strip())


def names_in(text: str) -> Iterator[tuple[str, list[str]]]:
    """Each way to read a header, with its separator."""
    text = bare(text)
    for separator in SEPARATORS:
        if separator in text:
            names = separated(text, separator)
            while names and not names[-1]:
                names.pop()
            yield separator, names
    yield from ((" ", names) for names in spaced_names(text) if names)


def fitting(text: str, row: Line) -> list[list[str]]:
    """The readings of a header that give each cell of the row a name."""
    exact, longer = [], []
    for separator, names in names_in(text):
        if separator != row.separator and row.separator in "|;" and row.separator in text:
            continue
        if len(names) == row.width:
            exact.append(names)
        elif separator == row.separator != " " and len(names) > row.width:
            longer.append(names)  # the row leaves its last cells out
        elif len(names) == row.width - 1 and row.separator == " " and (k := row.kinds.find("cc")) >= 0:
            exact.append([*names[: k + 1], "", *names[k + 1 :]])  # one name for a date and its time
    # Tabs may only be there to align the names, so they count last.
    return (exact or longer) if row.separator == "\t" and "\t\t" in text else (longer or exact)


def is_header(line: Line, row: Line) -> bool:
    """Whether a line is made of names, and has one for each cell of the row or is laid out in columns."""
    names = bare(line.text).split()
    has_numbers = "n" in line.shape
    if is_sentence(line) or not names or (has_numbers and not line.is_laid_out):
        return False
    if any(2 * [*map(kind_of, each)].count("w") > len(each) > has_numbers for each in fitting(line.text, row)):
        return True
    return line.is_laid_out and row.separator == " " and 2 * len(names) >= row.width and not has_numbers


def places(name: str, names: Sequence[str]) -> tuple[int, list[int]]:
    """Where the name stands, after how loosely it matched: 0 to the letter, 1 simplified, 2 without a unit."""
    if name in names:
        return 0, [k for k, each in enumerate(names) if each == name]
    simple = simplify(name)
    if found := [k for k, each in enumerate(names) if simplify(each) == simple]:
        return 1, found
    return 2, [k for k, each in enumerate(names) if simplify(without_unit(each)) == simple]


def overlapping(span: tuple[int, int], spans: Sequence[tuple[int, int]]) -> list[int]:
    return [k for k, (start, end) in enumerate(spans) if start < span[1] and span[0] < end]


def spans_columns(header: Line, row: Line) -> bool:
    """Whether a number reaches from the end of one name to that of the next, as two that run into each other do."""
    if row.separator != " " or "\t" in header.text + row.text or not header.is_laid_out:
        return False
    ends = {name.end() for name in re.finditer(r"\S+(?: \S+)*?(?=\s\s|\s*$)", bare(header.text))}
    every = {name.end() for name in re.finditer(r"\S+", header.text)}
    spans = row.spans()
    is_aligned = len(bare(header.text).split()) > len(spans) and sum(end in every for _, end in spans) >= len(spans) / 2
    return is_aligned and any(start < other < end for start, end in spans for other in ends)


def beneath(name: str, header: Line, row: Line) -> list[int]:
    """The cell that stands under each occurrence of the name, if the header and the row are aligned in columns."""
    if row.separator != " " or "\t" in header.text + row.text or not (header.is_laid_out and row.is_laid_out):
        return []
    text, cells = bare(header.text), row.spans()
    names = [word.span() for word in re.finditer(r"\S+", text)]
    if not names or not all(overlapping(cell, names) for cell in cells if names[0][0] < cell[1] <= names[-1][1]):
        return []
    found = []
    for match in re.finditer(rf"(?<!\S){re.escape(name)}(?!\S)", text, 0 if name in text else re.IGNORECASE):
        below = overlapping(match.span(), cells)
        if len(below) != 1 or not set(overlapping(cells[below[0]], names)) <= set(overlapping(match.span(), names)):
            return []
        found += below
    return found
