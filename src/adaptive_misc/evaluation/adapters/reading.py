"""A command's `read`: where each output stands in what the run wrote."""

import difflib
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.errors import ModelError
from adaptive_misc.evaluation.adapters.results import Printout, Value
from adaptive_misc.evaluation.adapters.tables.columns import Column, Query, read_columns
from adaptive_misc.evaluation.adapters.tables.curves import CurveQuery
from adaptive_misc.evaluation.adapters.trial import Excerpt
from adaptive_misc.evaluation.arguments import check_names
from adaptive_misc.evaluation.process import LOG, STDOUT, last_words
from adaptive_misc.text.numbers import to_number

MAX_OUTPUTS = 2_000

_KEYS = ("file", "pattern", "column", "after", "against", "at")


class Curve(NamedTuple):
    """The outputs `columns` of a model are one quantity at the `abscissae` (m,)."""

    abscissae: Array
    columns: slice


@dataclass(frozen=True)
class _Rule:
    """With neither `pattern` nor `column`, the value is found by its name."""

    name: str
    file: str
    pattern: re.Pattern[str] | None = None
    column: Column | None = None
    after: re.Pattern[str] | None = None
    against: Column | None = None
    at: tuple[float, ...] = ()
    is_curve: bool = False

    def outputs(self) -> list[str]:
        if not self.is_curve:
            return [self.name]
        labels = ([f"{self.name}[{x:.{digits}g}]" for x in self.at] for digits in range(6, 18))
        return next(names for names in labels if len(set(names)) == len(names))

    def query(self) -> Query:
        assert self.column is not None
        if self.against is None:
            return Query(self.name, [self.column], self.after is not None)
        return CurveQuery(self.name, self.column, self.against, np.array(self.at), self.after is not None)

    def keys(self) -> list[str]:
        """For each output, all that decides its value. Its name does only if it is looked for."""
        if self.pattern is None and self.column is None:
            return [repr((self.file, self.name))]
        patterns = [each and each.pattern for each in (self.pattern, self.after)]
        # Fewer digits than a float has, so that a point keeps its key in a finer or shorter range.
        return [repr((self.file, *patterns, self.column, self.against, f"{x:.13g}")) for x in self.at or (0,)]


class Reader:
    """Finds the `names` in a run's folder. `outputs` has a name for each value, and so many for a curve."""

    def __init__(
        self, names: Sequence[str], read: Mapping[str, Mapping[str, object]], results_file: str | None
    ) -> None:
        if not isinstance(read, Mapping):
            raise TypeError(f"read must map outputs to where they stand, not be {read!r:.80}")
        for name in read:
            if name not in names:
                raise ValueError(f"read has {name!r}, which is not among the outputs{_hint(name, names)}")
        self._rules = [
            _rule(name, read[name]) if name in read else _Rule(name, results_file or STDOUT) for name in names
        ]
        self.is_default = not read
        self.files = {rule.file for rule in self._rules}
        self.curves: dict[str, Curve] = {}
        outputs: list[str] = []
        for rule in self._rules:
            if rule.is_curve:
                self.curves[rule.name] = Curve(np.array(rule.at), slice(len(outputs), len(outputs) + len(rule.at)))
            outputs += rule.outputs()
        if self.curves and len(outputs) > MAX_OUTPUTS:
            raise ValueError(f"the curves make {len(outputs):,} outputs in all, and the limit is {MAX_OUTPUTS:,}")
        self.outputs = check_names("outputs", outputs)
        self.keys = tuple(key for rule in self._rules for key in rule.keys())  # noqa: SIM118

    def read(self, folder: Path) -> list[float]:
        """The q values, all finite, or ModelError."""
        return [value.number for _, value in self._find(folder)]

    def sources(self, folder: Path) -> dict[str, Excerpt]:
        """The line that each output comes from; for a curve, the first row at or past its abscissa."""
        found = dict(zip(self.outputs, self._find(folder), strict=True))
        texts: dict[tuple[str, int], str] = {}
        for file in self.files:
            wanted = {value.line for own, value in found.values() if own == file}
            texts |= {(file, k): text for k, text in _printout(folder, file).lines() if k in wanted}
        return {
            name: Excerpt(file, value.line, texts[file, value.line])
            for name, (file, value) in found.items()
            if value.line
        }

    def _find(self, folder: Path) -> list[tuple[str, Value]]:
        """Each output's file and value. Rules that can share a pass through a file do."""
        groups: dict[object, list[_Rule]] = {}
        for rule in self._rules:
            groups.setdefault((rule.file, rule.pattern, rule.column is None, rule.after), []).append(rule)
        found: dict[str, list[Value]] = {}
        for rules in groups.values():
            first, names = rules[0], [rule.name for rule in rules]
            printout = _printout(folder, first.file)
            with printout.showing_refusals():
                if first.pattern is not None:
                    values = [[printout.matched(first.name, first.pattern)]] * len(rules)
                elif first.column is None:
                    values = [[value] for value in printout.named(names)]
                else:
                    values = read_columns(printout, first.after, [rule.query() for rule in rules])
            found |= zip(names, values, strict=True)
        return [(rule.file, value) for rule in self._rules for value in found[rule.name]]


def _printout(folder: Path, file: str) -> Printout:
    if not (folder / file).is_file():
        raise ModelError(f"the command did not write {file}{last_words(folder / LOG, folder / STDOUT)}")
    return Printout(folder / file, "the command's output" if file == STDOUT else file)


def inside_run_folder(what: str, name: object) -> str:
    if not isinstance(name, str | Path):
        raise TypeError(f"{what} must be the name of a file, not {name!r:.80}")
    path = Path(name)
    if path.is_absolute() or ".." in path.parts or str(path) in (".", LOG, STDOUT) or path.parts[0] == "~":
        raise ValueError(f"{what} must be a name inside the run's folder, other than its logs, not {name!r}")
    return str(path)


def _hint(word: object, known: Sequence[str]) -> str:
    return "".join(f"; did you mean {near!r}?" for near in difflib.get_close_matches(str(word), known, n=1))


def _rule(name: str, given: Mapping[str, object]) -> _Rule:
    where = f"read[{name!r}]"
    if not isinstance(given, Mapping):
        raise TypeError(f"{where} must be a mapping, such as {{'pattern': ...}}, not {given!r:.80}")
    if unknown := [key for key in given if key not in _KEYS]:
        raise ValueError(f"{where} takes {', '.join(_KEYS)}, but not {unknown[0]!r}{_hint(unknown[0], _KEYS)}")
    keys = {key for key in given if given[key] is not None}
    if not keys or {"pattern", "column"} <= keys:
        raise ValueError(f"{where} needs either a pattern or a column")
    if (stray := sorted(keys & {"after", "against", "at"})) and "column" not in keys:
        raise ValueError(f"{where} has {stray[0]}, which needs a column")
    if ("against" in keys) != ("at" in keys):
        raise ValueError(f"{where} needs both against, the column of the abscissa, and at, its values")

    def optional[T](key: str, parse: Callable[[str, object], T]) -> T | None:
        return parse(f"{key} of {where}", given[key]) if key in keys else None

    pattern = optional("pattern", _pattern)
    if pattern is not None and pattern.groups > 1:
        raise ValueError(
            f"pattern of {where} has {pattern.groups} groups; keep the number's, and write (?:...) for the rest"
        )
    return _Rule(
        name,
        optional("file", inside_run_folder) or STDOUT,
        pattern,
        optional("column", _column),
        optional("after", _pattern),
        optional("against", _column),
        optional("at", _abscissae) or (),
        is_curve="at" in keys and not np.isscalar(given["at"]),
    )


def _pattern(what: str, text: object) -> re.Pattern[str]:
    if isinstance(text, re.Pattern):
        flags = "".join(letter for letter in "isxa" if text.flags & getattr(re, letter.upper()))
        text = f"(?{flags}){text.pattern}" if flags else text.pattern
    if not isinstance(text, str) or not text:
        raise TypeError(f"{what} must be a regular expression, not {text!r:.80}")
    try:
        return re.compile(text)
    except re.error as error:
        raise ValueError(f"{what} is not a regular expression: {error}") from None


def _column(what: str, column: object) -> Column:
    if isinstance(column, str) and column.strip() and not math.isfinite(to_number(column.strip())):
        return column.strip()
    if (number := to_number(str(column).strip())) < 1 or not number.is_integer():
        raise ValueError(f"{what} must be a number from 1, or a name in the table's header, not {column!r}")
    return int(number)


def _finite(what: str, value: object) -> float:
    # YAML hands over 1e-4 as a string.
    if not math.isfinite(number := to_number(str(value).strip())):
        raise ValueError(f"{what} must be a finite number, not {value!r:.80}")
    return number


def _abscissae(what: str, at: object) -> tuple[float, ...]:
    if isinstance(at, Mapping):
        if set(at) != {"first", "last", "count"}:
            raise ValueError(f"{what} must be a list, or have first, last and count, not {', '.join(map(str, at))}")
        first, last, count = (_finite(f"{key} of {what}", at[key]) for key in ("first", "last", "count"))
        if not count.is_integer() or not (1 if first == last else 2) <= count <= MAX_OUTPUTS:
            raise ValueError(f"count of {what} must be a whole number from 2 to {MAX_OUTPUTS:,}, not {at['count']}")
        at = [0.0 if abs(x) < 1e-14 * abs(last - first) else x for x in np.linspace(first, last, int(count))]
    listed = at if isinstance(at, Sequence | np.ndarray) and not isinstance(at, str) else [at]
    if not 1 <= len(listed) <= MAX_OUTPUTS:
        raise ValueError(f"{what} must have from 1 to {MAX_OUTPUTS:,} values, not {len(listed):,}")
    values = tuple(_finite(f"each value of {what}", x) for x in listed)
    if len({f"{x:.13g}" for x in values}) < len(values):
        raise ValueError(f"{what} repeats a value")
    return values
