"""A file that a solver wrote, and the values that its lines give by a name or a pattern."""

import json
import math
import re
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from adaptive_misc.errors import ModelError
from adaptive_misc.text.cells import Line
from adaptive_misc.text.decoding import stream_text
from adaptive_misc.text.numbers import FINITE, NOT_FINITE, NUMBER, readings, to_number

MAX_RESULT_BYTES = 256 * 2**20

_COLOUR = re.compile(r"\x1b\[[\d;]*[mK]")
_PLAIN_SIGNS = str.maketrans("\u2212\u2502\u2503\u2551\0\f\v", "-|||   ")
_DETACHED_EXPONENT = r"\s*(?:[eEdD] ?[+-]?\d+(?![\w.])|[x*\u00d7]\s*10(?:\^|\*\*|[-\u207b\u00b2\u00b3\u2070-\u2079]))"
# What shows that the value before it is not the whole result.
_MORE = re.compile(rf"[\s,;]*(?:(?!\*){NUMBER}(?:[\s,;]|$)|[x*\u00d7]\s*10\b)|{_DETACHED_EXPONENT}")
# A number that stands by itself. A dash after a letter or another dash is no sign.
_WHOLE_NUMBER = re.compile(rf"(?:(?<![A-Za-z-])(?=[+-])|(?<![\d.])(?![+-]))(?>{FINITE})(?!\.?\d)")
_ANY_NUMBER = re.compile(rf"{_WHOLE_NUMBER.pattern}|(?<!\w){NOT_FINITE}(?!\w)")
_NOT_FINITE = re.compile(NOT_FINITE)


class Value(NamedTuple):
    """A finite number, and the line that it came from; 0 in a JSON file."""

    number: float
    line: int


class Refusal(Exception):
    """A line, or its number, from which no value can be taken for certain. `cause` goes on from the line's text."""

    def __init__(self, line: Line | int, cause: str) -> None:
        self.line, self.cause = line if isinstance(line, int) else line.number, cause


def shown(line: str) -> str:
    return repr(line.strip() if len(line.strip()) <= 160 else f"{line.strip()[:160]}...")


class Printout:
    """A file that a program wrote, which is read piece by piece. `source` is what messages call it."""

    def __init__(self, path: Path, source: str) -> None:
        self._path, self.source = path, source
        if (size := path.stat().st_size) > MAX_RESULT_BYTES:
            raise ModelError(
                f"{source} has {size / 2**20:.0f} MiB, and at most {MAX_RESULT_BYTES >> 20} are read; "
                "add a command that extracts the results"
            )

    def lines(self) -> Iterator[tuple[int, str]]:
        """Each line, after its number."""
        number = 1
        for piece in stream_text(self._path):
            # A form feed starts a page, and so belongs to no line.
            text = _COLOUR.sub("", piece).replace("\n\f", "\n").translate(_PLAIN_SIGNS)
            lines = text.removesuffix("\n").split("\n")
            yield from enumerate(lines, number)
            number += len(lines)

    def miss(self, what: str) -> ModelError:
        last = ", ".join(map(shown, deque((line for _, line in self.lines() if line.strip()), maxlen=5)))
        return ModelError(f"{self.source} has no {what}; " + (f"it ends with {last}" if last else "it is empty"))

    @contextmanager
    def showing_refusals(self) -> Iterator[None]:
        """Turns a Refusal into a ModelError that shows its line."""
        try:
            yield
        except Refusal as refusal:
            text = next((line for number, line in self.lines() if number == refusal.line), "")
            raise ModelError(
                f"{self.source} has the line {shown(text)}, {refusal.cause} (line {refusal.line})"
            ) from None

    def named(self, names: Sequence[str]) -> list[Value]:
        """The value of each name.

        The file is a JSON object, or has lines `name = 1.5`, `name: 1.5`, `name 1.5`, `name,1.5` or `1.5 name`
        among any others. The last one counts, as solvers print a value in every iteration.
        """
        found = self._from_json() or self._from_lines(names)
        if missing := [name for name in names if name not in found]:
            raise self.miss(f"value for {', '.join(missing)}")
        return [self._finite(name, *found[name]) for name in names]

    def _from_json(self) -> dict[str, tuple[int, object]]:
        first = next((line.strip() for _, line in self.lines() if line.strip()), "")
        if not first.startswith("{") or _json_object(first):  # whole objects in single lines are found among the lines
            return {}
        return {name: (0, value) for name, value in _json_object("".join(stream_text(self._path))).items()}

    def _from_lines(self, names: Sequence[str]) -> dict[str, tuple[int, object]]:
        name = "|".join(map(re.escape, names))
        forms = [
            re.compile(rf"(?P<name>{name})\s*+[=:]\s*+(?P<value>\S*?)[,;]?(?P<rest>\s.*)?"),  # a unit may follow
            re.compile(
                rf"(?P<name>{name})(?:\s*+[,;]\s*+|\s++)(?P<value>{NUMBER})(?P<rest>(?:[\s,;]++{NUMBER})*+)[,;]*"
            ),
            re.compile(rf"(?P<value>{NUMBER})\s++(?P<name>{name})(?P<rest>)"),
        ]
        found: dict[str, tuple[int, object]] = {}
        ends = tuple(names)
        for number, text in self.lines():
            if (line := text.strip()).startswith("{") and (printed := _json_object(line)):
                found |= {key: (number, printed[key]) for key in names if key in printed}
            elif line.startswith(ends) or line.endswith(ends):
                for match in islice(filter(None, (form.fullmatch(line) for form in forms)), 1):
                    found[match["name"]] = number, match
        return found

    def _finite(self, name: str, line: int, value: object) -> Value:
        if isinstance(value, re.Match):
            if _MORE.match(value["rest"] or ""):
                raise Refusal(line, f"which gives {name} more than one number; pick one with `read`")
            if not math.isfinite(number := to_number(value["value"])):
                raise Refusal(line, f"in which {name} is not a finite number")
        elif not math.isfinite(number := to_number(str(value))):
            raise ModelError(f"{self.source} gives {name} as {value!r:.60}, which is not a finite number")
        return Value(number, line)

    def matched(self, name: str, pattern: re.Pattern[str]) -> Value:
        """The number that the pattern's group, or the whole pattern, catches in its last match."""
        if not (last := deque(((k, line) for k, line in self.lines() if pattern.search(line)), maxlen=1)):
            raise self.miss(f"line that matches '{pattern.pattern}', for {name}")
        number, line = last.pop()
        *_, match = pattern.finditer(line)
        caught = (match[pattern.groups] or "").strip().rstrip(",;")
        values = set(readings(caught).values()) if "," in caught else {to_number(caught)}
        # With a comma, only digit groups leave no doubt that it is one number.
        if len(values) != 1 or not math.isfinite(value := values.pop()) or re.fullmatch(r"[+-]?\d+,\d+", caught):
            raise Refusal(number, f"in which {name} is {caught!r:.60}, not a finite number")
        if part := _cut_off(match, caught):
            raise Refusal(number, rf"where the pattern of {name} cuts {part} off {caught}; use (\S+)")
        if later := self._missed_below(number, match, caught):
            raise Refusal(later, rf"whose number the pattern of {name} misses, so it finds an earlier one; use (\S+)")
        return Value(value, number)

    def _missed_below(self, number: int, match: re.Match[str], caught: str) -> int | None:
        """A later line that would match but for the form of its number, such as NaN or a minus sign."""
        group = match.re.groups
        around = match.string[match.start() : match.start(group)] + " " + match.string[match.end(group) : match.end()]
        word = max(re.findall(r"[^\W\d]+", around), key=len, default="")
        for later, line in self.lines():
            if later > number and (word in line if word else _NOT_FINITE.search(line)) and len(line) < 1000:
                for each in _ANY_NUMBER.finditer(line):
                    mended = line[: each.start()] + caught + line[each.end() :]
                    if any(m.start(group) <= each.start() < m.end(group) for m in match.re.finditer(mended)):
                        return later
        return None


def _cut_off(match: re.Match[str], caught: str) -> str | None:
    """The part of the number in the line that the pattern has left out, if any."""
    line, group = match.string, match.re.groups
    start = line.index(caught, match.start(group))
    end = start + len(caught)
    if end == match.end() and re.match(_DETACHED_EXPONENT, line[end:]):
        return "the exponent"
    if end == match.end() and caught.lstrip("+-").isdigit() and re.match(r",\d", line[end:]):
        return "digits"
    for whole in _WHOLE_NUMBER.finditer(line):
        if whole.start() <= start and end <= whole.end() and to_number(whole[0]) != to_number(caught):
            if whole.end() > end:
                return "digits" if line[end] in ".0123456789" else "the exponent"
            if whole[0] != f"-{caught}":
                return "digits"
            if not re.search(r"-\((?!\?[:=!])", match.re.pattern):  # or it is left out on purpose
                return "the sign"
    return None


def _json_object(text: str) -> dict[str, object]:
    try:
        found = json.loads(text)
    except (ValueError, RecursionError):
        return {}
    return found if isinstance(found, dict) else {}


def read_results(path: Path, names: Sequence[str], source: str) -> list[float]:
    """The finite value of each name in a file, as `Printout.named` finds it."""
    printout = Printout(path, source)
    with printout.showing_refusals():
        return [value.number for value in printout.named(names)]
