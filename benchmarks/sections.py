"""Write a benchmark's result into its section of docs/benchmarks.md."""

import re
from pathlib import Path

PAGE = Path(__file__).resolve().parents[1] / "docs" / "benchmarks.md"


def write_section(name: str, text: str) -> None:
    """Print the text, and put it between the page's markers for `name`."""
    print(text)
    section = re.compile(f"(<!-- {name}:start -->).*(<!-- {name}:end -->)", re.DOTALL)
    page, found = section.subn(lambda match: f"{match[1]}\n{text.strip()}\n{match[2]}", PAGE.read_text("utf-8"))
    if not found:
        raise ValueError(f"{PAGE} has no markers for {name!r}")
    PAGE.write_text(page, "utf-8")


def table(header: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])
