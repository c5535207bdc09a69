"""A convergence study of the solver's settings, from the runs that a build made anyway."""

import html
import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Self

from adaptive_misc.aliases import Level

type ByOutput = tuple[float | None, ...]  # None where the runs do not tell

LEVEL_COLUMNS = ("setting", "level", "runs", "work", "output", "change", "dropped")
ORDER_COLUMNS = ("setting", "output", "order", "level", "its error", "note")
MOST_OUTPUTS = 6  # that are printed


@dataclass(frozen=True)
class LevelEntry:
    """One level of a setting. `runs` and `work` count every model that has it, whatever its other settings."""

    level: Level
    runs: int
    work: float
    change: ByOutput  # the RMS difference from the level before, at the points that both have run
    dropped: str | None  # the reason


@dataclass(frozen=True)
class SettingEntry:
    """One setting. `finest` is its last level or, if it has no end, the last that was run."""

    levels: tuple[LevelEntry, ...]
    finest: Level
    step: str  # how the step size h was read from the levels' values
    order: ByOutput  # the error falls as h to this power
    finest_error: ByOutput  # the RMS distance of `finest` from the limit h = 0, in the output's units
    notes: tuple[str, ...]  # for each output, what its order rests on, or why it has none


@dataclass(frozen=True)
class LevelReport:
    outputs: tuple[str, ...]
    settings: tuple[SettingEntry, ...]

    @property
    def finest_error(self) -> ByOutput:
        """The finest model's own error: the sum over the settings. The surrogate's error comes on top of it."""
        columns = zip(*(setting.finest_error for setting in self.settings), strict=True)
        return tuple(None if None in column else math.fsum(filter(None, column)) for column in columns)

    def level_rows(self) -> list[tuple[int, Level, int, float, str, float | None, str]]:
        """A row of LEVEL_COLUMNS for each setting, counted from 1, each level and each output."""
        return [
            (number, each.level, each.runs, each.work, output, change, each.dropped or "")
            for number, setting in enumerate(self.settings, 1)
            for each in setting.levels
            for output, change in zip(self.outputs, each.change, strict=True)
        ]

    def order_rows(self) -> list[tuple[int, str, float | None, Level, float | None, str]]:
        """A row of ORDER_COLUMNS for each setting, counted from 1, and each output."""
        return [
            (number, output, order, each.finest, error, note)
            for number, each in enumerate(self.settings, 1)
            for output, order, error, note in zip(self.outputs, each.order, each.finest_error, each.notes, strict=True)
        ]

    def _tables(self) -> list[list[list[str]]]:
        def text(cell: Level) -> str:
            return "-" if cell is None else f"{cell:.3g}" if isinstance(cell, float) else str(cell)

        shown = self.outputs[:MOST_OUTPUTS]
        levels = [row for row in self.level_rows() if row[4] in shown]
        orders = [row for row in self.order_rows() if row[1] in shown]
        tables: Sequence[Sequence[Sequence[Level]]] = (LEVEL_COLUMNS, *levels), (ORDER_COLUMNS, *orders)
        return [[[text(cell) for cell in row] for row in table] for table in tables]

    def _footnotes(self) -> list[str]:
        notes = [f"setting {number}: {each.step}" for number, each in enumerate(self.settings, 1)]
        return notes + [f"{MOST_OUTPUTS} of {len(self.outputs)} outputs shown"] * (len(self.outputs) > MOST_OUTPUTS)

    def __str__(self) -> str:
        lines = []
        for table in self._tables():
            widths = [max(map(len, column)) for column in zip(*table, strict=True)]
            lines += [*("  ".join(map(str.ljust, row, widths)).rstrip() for row in table), ""]
        return "\n".join(lines + self._footnotes())

    def _repr_html_(self) -> str:
        def cells(row: list[str], tag: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>"

        tables = (cells(head, "th") + "".join(cells(row, "td") for row in rows) for head, *rows in self._tables())
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self._footnotes())
        return "".join(f"<table>{table}</table>" for table in tables) + notes

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> Self:
        def frozen(value: Level) -> Level:
            return tuple(map(frozen, value)) if isinstance(value, list) else value

        data = json.loads(text, object_hook=lambda entry: {key: frozen(value) for key, value in entry.items()})
        settings = (each | {"levels": tuple(LevelEntry(**row) for row in each["levels"])} for each in data["settings"])
        return cls(data["outputs"], tuple(SettingEntry(**each) for each in settings))
