"""Where a table's header is in a file, and which of the lines below it are rows."""

import csv
import difflib
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from adaptive_misc.files.spreadsheet import from_text
from adaptive_misc.text.cells import COMMENT, MESSAGE, RULE, kind_of, words
from adaptive_misc.text.headers import bare, simplify, spaced_names, without_unit
from adaptive_misc.text.numbers import is_number

type Row = tuple[int, list[str]]

HEADER_WITHIN = 200  # lines

# In order of preference. With one column the first wins, which leaves its decimal commas whole.
_SEPARATORS = ("\t", ";", ",", "|", " ")
_PADDING = " \t\n\u00a0\u202f\u200b\u200e\u200f\u3000"
# "#1" is a label, and "#N/A" or "#DIV/0!" a spreadsheet's error: neither may vanish as a comment.
_COMMENT = re.compile(r"#(?![0-9]|#*$|N/?[AV]$|[A-Z/0]+[!?]$)|#$|```")
_REMARK = re.compile(r"\s#|#\s|^#")
_NOT_ONLY_SPACES = re.compile(r"[()]|\d[+-]")


def positions(name: str, header: list[str], wanted: Sequence[str]) -> list[int]:
    """Where `name` is in the header. Exact spelling goes first, so that "T" and "t" can both be columns."""
    if name in header:
        return [k for k, cell in enumerate(header) if cell == name]
    simple = simplify(name)
    found = [k for k, cell in enumerate(header) if simplify(cell) == simple and cell not in wanted]
    if found and any(other != name and other not in header and simplify(other) == simple for other in wanted):
        return []
    return found


def _records(lines: Iterable[str], separator: str, first: int = 1) -> Iterator[tuple[int, list[str], str]]:
    """The cells and the text of each record that is not empty, after the number of its first line."""
    taken: list[str] = []

    def noted() -> Iterator[str]:
        for line in lines:
            taken.append(line)
            yield line.replace("\t", " ").strip(" \n") + "\n" if separator == " " else line

    for cells in csv.reader(noted(), delimiter=separator, skipinitialspace=True):
        text = "".join(taken)
        if separator == " " and _NOT_ONLY_SPACES.search(text):
            cells = [part for cell in cells for part in _parts(cell)]
        if any(cells := [cell.strip(_PADDING) for cell in cells]):
            yield first, cells, text
        first += len(taken)
        taken.clear()


def _parts(cell: str) -> list[str]:
    """The numbers in a cell between spaces, if it has parentheses or several that touch. Text stays whole."""
    if cell.startswith("(") and cell.endswith(")"):  # in accounts, a negative number
        return [cell]
    parts = words(cell)
    return parts if cell and " " not in cell and all(kind_of(part) == "n" for part in parts) else [cell]


def _header_readings(cells: list[str], text: str, separator: str) -> Iterator[tuple[bool, list[str]]]:
    """Each way to read a record as a header, after whether that takes it for a comment."""
    is_comment = bool(_COMMENT.match(cells[0]))
    if separator != " ":
        yield is_comment, cells
        # numpy.savetxt, among others, writes its header as a comment.
        if (first := bare(cells[0]).strip(' "')) != cells[0]:
            yield True, [first, *cells[1:]]
        return
    is_comment |= cells[0] != "#" and bare(text) != text
    for names in (cells, *spaced_names(bare(text).strip())):
        yield is_comment, names[: names.index("#", 1)] if "#" in names[1:] else names


def find_header(
    path: Path, head: Sequence[str], required: Sequence[str], wanted: Sequence[str]
) -> tuple[str, Row, int]:
    """The separator, the header, and the number of the line below it."""
    needed, usable = ([simplify(name) for name in names] for names in (required, wanted))
    candidates: list[tuple[tuple[int, ...], str, Row, int]] = []
    for preference, separator in enumerate(_SEPARATORS):
        records: list[tuple[int, list[str], str]] = []
        with suppress(csv.Error):
            records.extend(_records(head, separator))
        for k, (number, record, text) in enumerate(records):
            if re.fullmatch("sep=.?", text.strip()):  # Excel's hint
                continue
            is_found, widths = False, [len(cells) for _, cells, _ in records[k + 1 : k + 4]]
            for is_comment, reading in _header_readings(record, text, separator):
                if not any(cells := _header_cells(reading, wanted, usable)):
                    continue
                cells = _without_units(cells, needed)
                present = {simplify(cell) for cell in cells}
                missing = [name for name in needed if name not in present]
                known = sum(name in present for name in usable)
                commented = is_comment and record[0] not in wanted
                # Any prose splits at spaces, so that separator has to find more names than the others.
                spaced = separator == " "
                width = 0 if wanted else sum(map(bool, cells))
                has_sign = is_comment and reading is record and record[0] not in wanted
                misfits = spaced and len(cells) not in widths
                rank = (len(missing), -known, commented, spaced and width > 0, -width, spaced, number, preference)
                below = number + text.rstrip("\n").count("\n") + 1
                candidates.append(((*rank, has_sign, misfits, len(candidates)), separator, (number, cells), below))
                is_found |= known == len(wanted) > 0 and not commented
            if is_found:
                break
    if not candidates:
        raise ValueError(f"{path}: the file is empty")
    _, separator, header, below = min(candidates)
    if missing := [name for name in required if not positions(name, header[1], wanted)]:
        raise ValueError(f"{path}, row {header[0]}: {_describe_missing(missing, header[1], wanted)}")
    return separator, header, below


def _without_units(names: list[str], needed: Sequence[str]) -> list[str]:
    """A column that is needed may have its unit behind its name."""
    missing = set(needed) - set(map(simplify, names))
    return [without_unit(name) if missing and simplify(without_unit(name)) in missing else name for name in names]


def _header_cells(cells: list[str], wanted: Sequence[str], simple: Sequence[str]) -> list[str]:
    """The names, without a comment or empty cells at the end. `simple` is `wanted`, simplified."""
    names = [from_text(cell) for cell in cells]
    for k, name in enumerate(names):
        # A column may be headed "#" or "Run #", so a comment starts only after a name that is wanted.
        if (found := re.search(r"\s#\s*\S", name)) and name not in wanted and simplify(name[: found.start()]) in simple:
            names = [*names[:k], name[: found.start()].strip()]
            break
    while names and not names[-1]:
        names.pop()
    return names


def _describe_missing(missing: list[str], header: list[str], wanted: Sequence[str]) -> str:
    spare = [cell for cell in header if cell and cell not in wanted]
    parts = []
    for name in missing[:8]:
        near = difflib.get_close_matches(name, spare, n=1)
        parts.append(f"{name!r} (is it {near[0]!r}?)" if near else repr(name))
    more = f" and {len(missing) - 8} more" if len(missing) > 8 else ""
    return f"the header has no column {', '.join(parts)}{more}; it reads {', '.join(header)[:200]!r}"


class Body:
    """The rows below a header, each with a cell for every column.

    In a table of `numbers`, which names columns that hold nothing else, lines of text are no rows: units, messages,
    and the header again.
    """

    def __init__(self, path: Path, header: list[str], separator: str, numbers: Sequence[int]) -> None:
        self._path, self._header, self._separator, self._numbers = path, header, separator, numbers

    def rows(self, lines: Iterable[str], number: int) -> Iterator[Row]:
        width, is_spaced, count = len(self._header), self._separator == " ", 0
        short: Row | None = None
        endings: set[bool] = set()  # whether the last cell is a word
        try:
            for number, cells, text in _records(lines, self._separator, number):  # noqa: B020
                if '"' in text:
                    self._check_quotes(number, text)
                if not text[0].isdigit() and (_COMMENT.match(cells[0]) or _is_rule(text)):
                    continue
                if "#" in text and not any(cells := _without_remark(cells, width, text)):
                    continue
                if self._numbers and not self._has_digits(cells) and self._is_text(cells, text, not count):
                    continue
                # A remark in the last column may have several words, or none.
                if is_spaced and self._numbers and width - 1 not in self._numbers:
                    if len(cells) > width and "".join(map(kind_of, cells[width - 2 : width])) == "nw":
                        cells = [*cells[: width - 1], " ".join(cells[width - 1 :])]
                    if len(cells) == width - 1:
                        short, cells = short or (number, cells), [*cells, ""]
                    elif len(endings) < 2:
                        endings.add(kind_of(cells[-1]) == "w")
                # Where spaces separate, a missing cell would shift the others without a trace.
                if any(cells[width:]) or (is_spaced and len(cells) < width):
                    raise self._ragged(number, cells)
                count += 1
                yield number, cells[:width] + [""] * (width - len(cells))
        except csv.Error as error:
            raise ValueError(f"{self._path}, below row {number}: {error}") from None
        if short and endings != {True}:
            raise self._ragged(*short)

    def _check_quotes(self, number: int, text: str) -> None:
        if text.count('"') % 2 and re.search(rf'(?:^|{re.escape(self._separator)}) *"(?:[^"]|"")*+\Z', text):
            raise ValueError(f"{self._path}, row {number}: a quotation mark is never closed")

    def _ragged(self, number: int, cells: list[str]) -> ValueError:
        hint = "; with decimal commas, separate the columns by semicolons" if self._separator == "," else ""
        cause = f"{len(cells)} cells, but the header has {len(self._header)}{hint}"
        return ValueError(f"{self._path}, row {number}: {cause}")

    def _has_digits(self, cells: list[str]) -> bool:
        """A quick test, which most rows pass."""
        return len(cells) == len(self._header) and all(cells[k].lstrip("+-.")[:1].isdigit() for k in self._numbers)

    def _is_text(self, cells: list[str], text: str, is_first: bool) -> bool:
        if MESSAGE.match(text) or (COMMENT.match(text) and not text.lstrip().startswith("#")):
            return True
        filled = [cell for cell in cells if cell]
        if [without_unit(cell) for cell in filled] == [without_unit(name) for name in self._header if name]:
            return True
        is_ragged = len(cells) != len(self._header) and (self._separator == " " or len(filled) == 1)
        if is_ragged and 0 in self._numbers and re.match(r"\s*[^\W\d]{2,}\W+[^\W\d]{2}", text):
            return kind_of(text.split()[0]) == "w"
        # A cell such as 5 mm or #N/A is a number gone wrong, and its row must be refused.
        if any(kind_of(cell) != "w" or re.match(r"[#+-]\w|\d(?!/)|(?i:n/?a)$", cell) for cell in filled):
            return False
        if is_first:  # units
            return len(filled) > 1 or any(cells[k] for k in self._numbers if k < len(cells))
        return is_ragged and len(text.split()) >= 3


def _is_rule(text: str) -> bool:
    return bool(RULE.fullmatch(text)) and bool(re.search(r"[-=_\u2500]{3}", text))


def _without_remark(cells: list[str], width: int, line: str) -> list[str]:
    """The row up to a `# comment`. In quotes, or in text that more of the row's numbers follow, a # is just text."""
    for k, cell in enumerate(cells):
        if not (found := _REMARK.search(cell)) or '"' + cell.replace('"', '""') + '"' in line:
            continue
        kept, remark = cell[: found.start()].strip(_PADDING), cell[found.start() :].lstrip()
        is_last = k >= width - 1 or not any(map(is_number, cells[k + 1 : width]))
        if k >= width or is_number(kept) or (is_last and _COMMENT.match(remark)):
            return [*cells[:k], kept] if kept else cells[:k]
    return cells
