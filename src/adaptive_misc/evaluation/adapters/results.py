"""Finding named numbers in what a program wrote."""

import json
import math
import re
from collections.abc import Sequence
from pathlib import Path

from adaptive_misc.errors import ModelError
from adaptive_misc.files.text import read_text

_NUMBER = r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:[eEdD][+-]?\d+)?|(?i:nan|inf(?:inity)?))"


def read_results(path: Path, names: Sequence[str], source: str) -> list[float]:
    """The finite value of each name, or ModelError. `source` is what messages call the file.

    The file is a JSON object, or has lines `name = 1.5`, `name: 1.5`, `name 1.5`, `name,1.5` or `1.5 name`
    among any others. The last one counts, as solvers print a value in every iteration.
    """
    try:
        text = read_text(path)
    except ValueError:
        text = path.read_bytes().decode(errors="replace")  # a stray byte among a solver's messages
    found = _from_json(text)
    if found is None:
        found = _from_lines(text, names)
    if missing := [name for name in names if name not in found]:
        raise ModelError(f"{source} has no value for {', '.join(missing)}")
    return [_number(found[name], name, source) for name in names]


def _from_json(text: str) -> dict[str, object] | None:
    try:
        found = json.loads(text)
    except ValueError:
        return None
    return found if isinstance(found, dict) else None


def _from_lines(text: str, names: Sequence[str]) -> dict[str, object]:
    name = "|".join(map(re.escape, names))
    forms = [
        re.compile(rf"(?P<name>{name})\s*[=:]\s*(?P<value>\S*?)[,;]?(?:\s.*)?"),  # a unit may follow
        re.compile(rf"(?P<name>{name})(?:\s*[,;]\s*|\s+)(?P<value>{_NUMBER})"),
        re.compile(rf"(?P<value>{_NUMBER})\s+(?P<name>{name})"),
    ]
    found: dict[str, object] = {}
    for line in map(str.strip, text.splitlines()):
        if line.startswith("{") and (printed := _from_json(line)):
            found |= printed
        elif match := next(filter(None, (form.fullmatch(line) for form in forms)), None):
            found[match["name"]] = match["value"]
    return found


def _number(value: object, name: str, source: str) -> float:
    if isinstance(value, str) and re.fullmatch(_NUMBER, value):
        value = float(re.sub("[dD]", "e", value))
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise ModelError(f"{source} gives {name} as {value!r:.60}, which is not a finite number")
    return float(value)
