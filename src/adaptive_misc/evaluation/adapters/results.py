"""Numbers as solvers print them, and the lines that give a number a name."""

import json
import math
import re
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

from adaptive_misc.errors import ModelError
from adaptive_misc.text import read_text

MAX_RESULT_BYTES = 256 * 2**20

# Fortran writes D or Q for E, leaves it out before three digits, and gives asterisks for what does not fit.
NUMBER = (
    r"(?:[+-]?(?:\d*+\.\d++[+-]\d{3}|(?:\d++\.?+\d*+|\.\d++)(?:[eEdDqQ][+-]?\d++)?|(?i:nan|inf(?:inity)?))|\*{3,}+)"
)
_NUMBER = re.compile(NUMBER)
_COLOUR = re.compile(r"\x1b\[[\d;]*[mK]")
# What shows that the value before it is not the whole result: another number, or a detached exponent.
_MORE = re.compile(rf"[\s,;]*(?:(?!\*){NUMBER}(?:[\s,;]|$)|[eEdD][+-]?\d+(?:\s|$)|[x*\u00d7]\s*10\b)")


def to_number(text: str) -> float:
    """The value of a solver's number, and NaN for any other text."""
    if not _NUMBER.fullmatch(text) or text[0] == "*":
        return math.nan
    try:
        return float(text)
    except ValueError:
        return float(re.sub(r"[dDqQ]|(?<=\d)(?=[+-])", "e", text))


def shown(line: str) -> str:
    return repr(line.strip() if len(line.strip()) <= 160 else f"{line.strip()[:160]}...")


class Printout:
    """A file that a program wrote. `source` is what messages call it."""

    def __init__(self, path: Path, source: str) -> None:
        self.source = source
        if (size := path.stat().st_size) > MAX_RESULT_BYTES:
            raise ModelError(
                f"{source} has {size / 2**20:.0f} MiB, and at most {MAX_RESULT_BYTES >> 20} are read; "
                "add a command that extracts the results"
            )
        try:
            text = read_text(path)
        except ValueError:
            text = path.read_bytes().decode(errors="replace")  # a stray byte among a solver's messages
        self.text = _COLOUR.sub("", text).replace("\u2212", "-")

    @cached_property
    def lines(self) -> list[str]:
        return self.text.splitlines()

    def miss(self, what: str) -> ModelError:
        last = [shown(line) for line in self.text[-4000:].splitlines() if line.strip()][-5:]
        return ModelError(
            f"{self.source} has no {what}; " + (f"it ends with {', '.join(last)}" if last else "it is empty")
        )

    def refusal(self, line: str, cause: str) -> ModelError:
        return ModelError(f"{self.source} has the line {shown(line)}, {cause}")

    def named(self, names: Sequence[str]) -> list[float]:
        """The finite value of each name.

        The file is a JSON object, or has lines `name = 1.5`, `name: 1.5`, `name 1.5`, `name,1.5` or `1.5 name`
        among any others. The last one counts, as solvers print a value in every iteration.
        """
        found = _from_json(self.text)
        if found is None:
            found = self._from_lines(names)
        if missing := [name for name in names if name not in found]:
            raise self.miss(f"value for {', '.join(missing)}")
        return [self._finite(name, found[name]) for name in names]

    def _from_lines(self, names: Sequence[str]) -> dict[str, object]:
        name = "|".join(map(re.escape, names))
        forms = [
            re.compile(rf"(?P<name>{name})\s*+[=:]\s*+(?P<value>\S*?)[,;]?(?P<rest>\s.*)?"),  # a unit may follow
            re.compile(
                rf"(?P<name>{name})(?:\s*+[,;]\s*+|\s++)(?P<value>{NUMBER})(?P<rest>(?:[\s,;]++{NUMBER})*+)[,;]*"
            ),
            re.compile(rf"(?P<value>{NUMBER})\s++(?P<name>{name})(?P<rest>)"),
        ]
        found: dict[str, object] = {}
        for line in map(str.strip, self.text.splitlines()):
            if line.startswith("{") and (printed := _from_json(line)):
                found |= printed
            elif match := next(filter(None, (form.fullmatch(line) for form in forms)), None):
                found[match["name"]] = match
        return found

    def _finite(self, name: str, value: object) -> float:
        if isinstance(value, re.Match):
            if _MORE.match(value["rest"] or ""):
                raise self.refusal(value.string, f"which gives {name} more than one number; pick one with `read`")
            if not math.isfinite(number := to_number(value["value"])):
                raise self.refusal(value.string, f"in which {name} is not a finite number")
        elif not math.isfinite(number := to_number(str(value))):
            raise ModelError(f"{self.source} gives {name} as {value!r:.60}, which is not a finite number")
        return number

    def matched(self, name: str, pattern: re.Pattern[str]) -> float:
        """The finite number that the pattern's group, or the whole pattern, catches in its last match."""
        for line in reversed(self.lines):
            if matches := list(pattern.finditer(line)):
                caught = (matches[-1][pattern.groups] or "").strip().rstrip(",;")
                if not math.isfinite(number := to_number(caught)):
                    raise self.refusal(line, f"in which {name} is {caught!r:.60}, not a finite number")
                if re.match(r"[eEdDqQ][+-]?\d", line[matches[-1].end(pattern.groups) :]):
                    raise self.refusal(line, rf"where the pattern of {name} cuts the exponent off {caught}; use (\S+)")
                return number
        raise self.miss(f"line that matches '{pattern.pattern}', for {name}")


def _from_json(text: str) -> dict[str, object] | None:
    try:
        found = json.loads(text)
    except (ValueError, RecursionError):
        return None
    return found if isinstance(found, dict) else None


def read_results(path: Path, names: Sequence[str], source: str) -> list[float]:
    """The finite value of each name in a file, as `Printout.named` finds it."""
    return Printout(path, source).named(names)
