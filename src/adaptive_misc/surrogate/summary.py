"""What a surrogate says of itself: its warnings, and a table for a terminal or a notebook."""

import html
import re
import textwrap
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from adaptive_misc.aliases import Array, BoolArray
from adaptive_misc.surrogate.record import INTERPOLANT, Record

POOR = 0.5  # an error of this share of the output's deviation; a constant has 1
MOST_ROWS = 20
HEADER = ("output", "mean", "standard deviation", "error", "noise", "leading inputs (total Sobol index)")


def _from_fits(record: Record, field: str, default: float) -> Array:
    values = np.full(record.sources.shape[1], default)
    for source in set(record.sources[-1].tolist()) - {INTERPOLANT}:
        fit = record.fits[source]
        own = record.sources[-1, fit.outputs] == source
        values[fit.outputs[own]] = getattr(fit, field)[own]
    return values


def noise(record: Record) -> Array:
    """Shape (q,)."""
    return _from_fits(record, "noise", 0.0)


def varies(record: Record) -> BoolArray:
    """Which outputs (q,) were seen to depend on the inputs."""
    return (_from_fits(record, "is_informative", 1.0) > 0) & ~record.is_constant


def named(outputs: Sequence[str], chosen: BoolArray) -> str:
    """The chosen (q,) outputs as the subject of a sentence, a long list cut short."""
    names = [outputs[number] for number in np.flatnonzero(chosen).tolist()]
    return f"output{'s' * (len(names) > 1)} {listed(names)}"


def listed(names: Sequence[str], shown: Callable[[str], str] = repr) -> str:
    """A long list is cut short."""
    return ", ".join(map(shown, names[:5])) + f" and {len(names) - 5} more" * (len(names) > 5)


def warnings(record: Record, outputs: Sequence[str], error: Array, deviation: Array) -> tuple[str, ...]:
    found, is_varying = [], varies(record)
    is_local = np.isin(np.arange(len(outputs)), getattr(record.findings.local, "outputs", ()))
    if (vast := ~np.isfinite(deviation)).any():
        found.append(
            f"the values of {named(outputs, vast)} are so large that their variance overflows a float, so it and the "
            "Sobol indices are not numbers. Let the model return them in a larger unit"
        )
    # The error of a fit is what it leaves of the variance; that of an interpolant is in its variance already.
    relative = error / (np.hypot(deviation, error * (record.sources[-1] != INTERPOLANT)) + 1e-300)
    if (poor := (is_varying | is_local) & (relative > POOR) & (deviation > 0)).any():
        found.append(
            f"the surrogate of {named(outputs, poor)} is poor, little better than a constant: its estimated error is "
            f"{min(relative[poor].max(), 9.99):.0%} of the standard deviation. Do not rely on its statistics: "
            + (
                f"its runs were placed for {goal}, and not for those"
                if (goal := record.findings.goal)
                else "it needs more runs"
            )
        )
    if (blank := ~is_varying & ~record.is_constant & ~is_local).any():
        found.append(
            f"{named(outputs, blank)}: only noise, or too rough for these runs. The surrogate is no better than a "
            "constant there, so it gives the mean, with a variance and Sobol indices of zero; `noise` has the spread"
        )
    if record.is_constant.any():
        found.append(
            f"{named(outputs, record.is_constant)}: constant to round-off in all runs"
            f"{' of the finest model that was run' * (len(record.alphas) > 1)}; Sobol indices are zero"
        )
    if record.failures:
        share = record.findings.failing_share
        where = f": about {100 * share:.2g}% of the inputs fail, and the statistics extrapolate there" if share else ""
        skipped = f" and {len(record.skipped)} indices were left out of the grid" * bool(record.skipped)
        found.append(f"{len(record.failures)} runs failed{skipped}{where}; the first: {record.failures[0][1]}")
    found += [f"level {each.level!r} of setting {each.axis + 1} was dropped: {each.reason}" for each in record.retired]
    return (*found, *record.findings.notes)


def _shown(outputs: Sequence[str]) -> list[int]:
    """Outputs of their own come first. The points of curves, such as v[0.5] or v_7, share the rows that are left."""
    stems = [re.sub(r"\[.*\]$|[\d.]+$", "", name) for name in outputs]
    sizes = Counter(stems)
    single = [number for number, stem in enumerate(stems) if sizes[stem] <= MOST_ROWS // 2][:MOST_ROWS]
    rest = sorted(set(range(len(outputs))) - set(single))
    picks = np.linspace(0, len(rest) - 1, MOST_ROWS - len(single)).round().astype(int)[: len(rest) and None]
    return sorted({*single, *(rest[each] for each in picks)})


@dataclass(frozen=True)
class Summary:
    title: str
    rows: list[Sequence[str]]
    warnings: Sequence[str]

    @classmethod
    def of(
        cls,
        title: str,
        outputs: Sequence[str],
        columns: Array,
        names: Sequence[str],
        totals: Array,
        found: Sequence[str],
    ) -> Self:
        """`columns` (5, q) are the outputs' means, error bars, standard deviations, errors and noise.

        `totals` (2, d, q) are their total Sobol indices and the error bars of those.
        """
        shown, rows = _shown(outputs), list[Sequence[str]]()
        for output in shown:
            (mean, bar, deviation, error, noise), (shares, bars) = columns[:, output], totals[..., output]
            leading = [i for i in np.argsort(-shares, kind="stable")[:3] if shares[i] >= 0.005]
            inputs = ", ".join(
                f"{names[i]} {shares[i]:.2f}" + f" +- {bars[i]:.2f}" * bool(bars[i] >= 0.005) for i in leading
            )
            numbers = f"{mean:.6g} +- {bar:.2g}", f"{deviation:.4g} +- {bar:.2g}", f"{error:.2g}", f"{noise:.2g}"
            rows.append([outputs[output], *numbers, inputs])
        return cls(title + f"; {len(shown)} of {len(outputs)} outputs shown" * (len(shown) < len(outputs)), rows, found)

    def text(self) -> str:
        table = [HEADER, *self.rows]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]
        notes = [textwrap.fill(f"warning: {each}", 110, subsequent_indent="  ") for each in self.warnings]
        return "\n".join([self.title, *lines, *notes])

    def html(self) -> str:
        def cells(tag: str, row: Sequence[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>"

        body = "".join(cells("td", row) for row in self.rows)
        notes = "".join(f"<p><b>Warning:</b> {html.escape(each)}</p>" for each in self.warnings)
        return f"<table><caption>{html.escape(self.title)}</caption>{cells('th', HEADER)}{body}</table>{notes}"
