"""The report of one run that is made to be looked at."""

import shlex
from dataclasses import dataclass
from pathlib import Path

from adaptive_misc.errors import ModelError
from adaptive_misc.evaluation.adapters.deck import FilledLine


@dataclass(frozen=True)
class Trial:
    """`values` is empty if the run failed, and `error` then says why. `str` gives all of it, ready to print."""

    folder: Path
    commands: list[list[str]]
    lines: list[FilledLine]
    values: dict[str, float]
    seconds: float
    error: ModelError | None

    def __str__(self) -> str:
        sections = {
            "Filled in": [f"{line.file}, line {line.number}: {line.text.strip()}" for line in self.lines],
            "Commands": list(map(shlex.join, self.commands)),
            "Values read": [f"{name} = {value:.10g}" for name, value in self.values.items()],
            "The run failed": [self.error.cause] if self.error else [],
        }
        text = "".join(
            f"{title}:\n  " + "\n  ".join(_shortened(lines)) + "\n" for title, lines in sections.items() if lines
        )
        return f"{text}It took {self.seconds:.3g} s. Its files are kept in {self.folder}"


def _shortened(lines: list[str]) -> list[str]:
    return lines if len(lines) <= 60 else [*lines[:45], f"... and {len(lines) - 55} more ...", *lines[-10:]]
