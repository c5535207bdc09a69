"""The report of one run that is made to be looked at."""

import shlex
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from adaptive_misc.errors import ModelError


class Excerpt(NamedTuple):
    """A line of a file in the run's folder."""

    file: str
    number: int
    text: str

    def __str__(self) -> str:
        text = self.text.strip()
        return f"{self.file}, line {self.number}: {text[:200]}{'...' * (len(text) > 200)}"


@dataclass(frozen=True)
class Trial:
    """`values` is empty if the run failed, and `error` then says why. `sources` has the line of each value.

    `str` gives all of it, ready to print.
    """

    folder: Path
    commands: list[list[str]]
    lines: list[Excerpt]
    values: dict[str, float]
    seconds: float
    error: ModelError | None
    sources: dict[str, Excerpt] = field(default_factory=dict)

    def __str__(self) -> str:
        sections = {
            "Filled in": list(map(str, self.lines)),
            "Commands": list(map(shlex.join, self.commands)),
            "Values read": [
                f"{name} = {value:.10g}" + (f"    from {self.sources[name]}" if name in self.sources else "")
                for name, value in self.values.items()
            ],
            "The run failed": [self.error.cause] if self.error else [],
        }
        text = "".join(
            f"{title}:\n  " + "\n  ".join(_shortened(lines)) + "\n" for title, lines in sections.items() if lines
        )
        return f"{text}It took {self.seconds:.3g} s. Its files are kept in {self.folder}"


def _shortened(lines: list[str]) -> list[str]:
    return lines if len(lines) <= 60 else [*lines[:45], f"... and {len(lines) - 55} more ...", *lines[-10:]]
