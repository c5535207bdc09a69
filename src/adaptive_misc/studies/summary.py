"""The few lines that the terminal shows at a study's end."""

import textwrap
from collections.abc import Sequence

from adaptive_misc.pipeline.pages import cell
from adaptive_misc.studies.results import Results

MOST_ROWS = 20


def _printable(text: str) -> str:
    """A name from a user's file must not steer the terminal."""
    return "".join(each if each.isprintable() or each == "\n" else "?" for each in text)


def headline(results: Results) -> str:
    surrogate = results.surrogate
    work = f", work {surrogate.work:.4g}" if results.study.levels else ""
    end = f", ended by {surrogate.stop_reason}" if surrogate.stop_reason and results.study.model else ""
    return f"{surrogate.evaluations} runs{work}, fitted by {surrogate.method}{end}"


def summarise(results: Results, flags: Sequence[str], page: str) -> str:
    shown = results.overview.head(MOST_ROWS).drop(columns=["5 %", "95 %"])
    digits = [{"mean": 6, "deviation": 4}.get(column, 2) for column in shown]
    rows = [list(shown), *(list(map(cell, row, digits)) for row in shown.itertuples(index=False))]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    if (more := len(results.singles) - MOST_ROWS) > 0:
        table.append(f"... and {more} more outputs, in moments.csv")
    moments = results.moments.set_index("output")
    for curve in results.curves[:MOST_ROWS]:
        own = moments.loc[curve.outputs]
        table.append(
            f"{curve.name}, a curve of {len(own)} points: mean {own['mean'].min():.4g} to {own['mean'].max():.4g}, "
            f"deviation up to {own['standard_deviation'].max():.4g}, error up to {own['error_estimate'].max():.2g}; "
            f"{results.leading(curve.outputs) or 'constant'}"
        )
    limits = [
        f"{row.event} = {row.probability:.4g}, between {row.low:.4g} and {row.high:.4g}"
        for row in results.limits.itertuples()
    ]
    warnings = [textwrap.fill(f"Warning: {flag}", 110, subsequent_indent="  ") for flag in flags]
    parts = [[f"Study {results.name}: {headline(results)}"], table, limits, warnings, [f"Page: {page}"]]
    return _printable("\n" + "\n\n".join("\n".join(lines) for lines in parts if lines) + "\n")
