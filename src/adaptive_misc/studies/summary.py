"""The few lines that the terminal shows at a study's end."""

import textwrap
from collections.abc import Iterator, Sequence

import pandas as pd

from adaptive_misc.pipeline.pages import cell
from adaptive_misc.studies.results import LEADING_SHARE, Answers, Results

MOST_ROWS = 20
WIDTH = 110


def _printable(text: str) -> str:
    """A name from a user's file must not steer the terminal."""
    return "".join(each if each.isprintable() or each == "\n" else "?" for each in text)


def headline(results: Results) -> str:
    built, study = results.built, results.study
    reused = f" ({built.reused} from the store)" * bool(built.reused)
    work = f", work {built.work:.4g}" if study.levels else ""
    aim = f", aimed at {study.goal}" if study.goal else ""
    end = f", ended by {built.stop_reason}" if built.stop_reason and study.model else ""
    return f"{built.evaluations} runs{reused}{work}{aim}, fitted by {built.method}{end}"


def outputs_table(answers: Answers) -> pd.DataFrame:
    """The overview as text, with each error bar beside its number."""
    table = answers.overview
    for column, digits in (("mean", 6), ("deviation", 4)):
        pairs = zip(table[column], table[f"{column} error"], strict=True)
        table = table.assign(**{column: [f"{value:.{digits}g} \u00b1 {bar:.2g}" for value, bar in pairs]})
    errors = [column for column in ("error", "noise", "finest model's error") if column in table]
    texts = {column: table[column].map(lambda value: cell(value, 2)) for column in errors}
    return table.assign(**texts).drop(columns=["mean error", "deviation error"])


def _aligned(table: pd.DataFrame, what: str) -> list[str]:
    rows = [list(table), *([cell(each, 5) for each in row] for row in table.head(MOST_ROWS).itertuples(index=False))]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return lines + [f"... and {len(table) - MOST_ROWS} more {what}"] * (len(table) > MOST_ROWS)


def _outputs(results: Results) -> Iterator[str]:
    yield from _aligned(outputs_table(results).drop(columns=["5 %", "95 %"]), "outputs, in moments.csv")
    moments = results.moments.set_index("output")
    for curve in results.curves[:MOST_ROWS]:
        own = moments.loc[curve.outputs]
        yield (
            f"{curve.name}, a curve of {len(own)} points: mean {own['mean'].min():.4g} to {own['mean'].max():.4g}, "
            f"deviation up to {own['standard_deviation'].max():.4g}, error up to {own['error_estimate'].max():.2g}; "
            f"{results.leading(curve.outputs) or 'constant'}"
        )


def _between(value: float, low: float, high: float) -> str:
    return f"{value:.4g}, between {low:.4g} and {high:.4g}"


def _limits(results: Results) -> Iterator[str]:
    for number, (row, found) in enumerate(zip(results.limits.itertuples(), results.probabilities, strict=True)):
        yield f"{row.event} = {_between(found.value, found.low, found.high)}"
        if results.before:
            before = results.before.probabilities[number]
            yield f"  before the measurements: {_between(before.value, before.low, before.high)}"
        if found.design_point:
            leading = sorted(found.importance, key=lambda name: -found.importance[name])[:3]
            point = (
                f"{name} = {found.design_point[name]:.4g} ({share:.0%})"
                for name in leading
                if (share := found.importance[name]) >= LEADING_SHARE or name == leading[0]
            )
            yield f"  beta {found.beta:.3g}; likeliest at {', '.join(point)}"
        if pd.notna(row.finest_low):
            yield f"  the finest model's own error could move it to {row.finest_low:.3g} or {row.finest_high:.3g}"


def _revisions(results: Results) -> Iterator[list[str]]:
    if calibration := results.calibration:
        table = results.calibrated_inputs
        stages = {"before": "prior", "after": "posterior"}
        texts = {
            title: [
                f"{mean:.5g} (deviation {deviation:.2g})"
                for mean, deviation in table[[f"{stage}_mean", f"{stage}_standard_deviation"]].to_numpy()
            ]
            for title, stage in stages.items()
        }
        count = len(calibration.measurements.of(results.built.outputs).values)
        lines = _aligned(table[["input"]].assign(**texts), "inputs, in calibrated-inputs.csv")
        yield [f"Calibrated to {count} measurement{'s' * (count > 1)}. The results below are after that.", *lines]
    if (design := results.design) and (asked := results.study.solve_for):
        target = f"{results.study.limit(asked.limit).event} = {asked.probability:g}"
        if design.interval:
            found = f"{target} at {design.input} = {design.value:.5g}, between {design.interval[0]:.5g} and "
            yield [f"{found}{design.interval[1]:.5g}. The results below are for that value."]
        else:
            yield [f"No single {design.input} gives {target}. The results below are for {design.value:.6g}."]


def summarise(results: Results, flags: Sequence[str], page: str) -> str:
    warnings = [textwrap.fill(f"Warning: {flag}", WIDTH, subsequent_indent="  ") for flag in flags]
    title, numbers = f"Study {results.name}: {headline(results)}", [list(_outputs(results)), list(_limits(results))]
    parts = [[title], *_revisions(results), *numbers, warnings, [f"Page: {page}"]]
    return _printable("\n" + "\n\n".join("\n".join(lines) for lines in parts if lines) + "\n")
