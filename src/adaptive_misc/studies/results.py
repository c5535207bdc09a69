"""The tables of numbers that a study's page, figures and summary show."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from adaptive_misc import Surrogate, analysis
from adaptive_misc.aliases import Distribution, Level
from adaptive_misc.pipeline.steps.curves import error_curves, read_validation
from adaptive_misc.plots.style import some
from adaptive_misc.studies.outputs import Curve, curves_among
from adaptive_misc.studies.settings import Study
from adaptive_misc.surrogate.level_report import LEVEL_COLUMNS, ORDER_COLUMNS

MOST_NUMBERS = 2**24  # sampled at a time
MOST_EFFECTS = 24  # outputs whose main effects are tabulated
LEADING_SHARE = 0.05
FAMILIES = {"norm": "normal", "lognorm": "log-normal", "triang": "triangular", "randint": "integers"}


class Results:
    """Each table is computed when it is first asked for. `validation` is the file of the validation runs."""

    def __init__(self, name: str, study: Study, surrogate: Surrogate, validation: str | None = None) -> None:
        self.name, self.study, self.surrogate, self.validation = name, study, surrogate, validation
        self.curves = curves_among(surrogate.outputs)
        self.moments = analysis.moments(surrogate)
        self.sobol = analysis.sobol(surrogate)
        self.cost_profile = analysis.cost_profile(surrogate)
        self.samples = study.densities.samples
        if "densities" not in study.model_fields_set:  # thousands of outputs should still take seconds
            self.samples = min(self.samples, max(2**14, MOST_NUMBERS // len(surrogate.outputs)))

    @cached_property
    def singles(self) -> list[str]:
        """The outputs that are shown one by one: all but a curve's points, of which only those with a limit.

        Where that leaves none, each curve's most uncertain point stands in.
        """
        in_curves = {name for curve in self.curves for name in curve.outputs}
        in_curves -= {limit.output for limit in self.study.limits}
        variance = self.moments.set_index("output")["variance"]
        singles = [name for name in self.surrogate.outputs if name not in in_curves]
        return singles or [str(variance[curve.outputs].idxmax()) for curve in self.curves]

    def of_singles(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[table["output"].isin(self.singles)]

    @cached_property
    def quantiles(self) -> pd.DataFrame:
        samples = max(self.samples, 400)  # the fewest that tell the 1 % quantile
        table = analysis.quantiles(
            self.surrogate, (0.01, *analysis.BAND, 0.99), n=samples, seed=self.study.densities.seed
        )
        table.insert(1, "samples", samples)
        return table

    def band(self, curve: Curve) -> pd.DataFrame:
        """A row for each point of the curve, with its moments and quantiles."""
        places = pd.DataFrame({"output": curve.outputs, "abscissa": curve.abscissa})
        return places.merge(self.moments).merge(self.quantiles)

    @cached_property
    def densities(self) -> pd.DataFrame:
        size, tables = max(1, MOST_NUMBERS // self.samples), []
        for start in range(0, len(self.singles), size):
            names = self.singles[start : start + size]
            values = self.surrogate.sample(self.samples, self.study.densities.seed, names)
            tables.append(analysis.densities(dict(zip(names, values.T, strict=True))))
        return pd.concat(tables, ignore_index=True)

    @cached_property
    def limits(self) -> pd.DataFrame:
        limits = [limit.model_dump() for limit in self.study.limits]
        table = analysis.probabilities(self.surrogate, limits, self.study.densities.seed)
        return table.assign(event=[limit.event for limit in self.study.limits])

    @cached_property
    def main_effects(self) -> pd.DataFrame:
        return analysis.main_effects(self.surrogate, some(self.singles, MOST_EFFECTS))

    @cached_property
    def convergence(self) -> pd.DataFrame:
        table = error_curves({self.name: self.surrogate}, self.validation)
        shown = {*self.singles, *(name for curve in self.curves for name in some(curve.outputs, 20))}
        return table[table["output"].isin(shown)]

    @cached_property
    def predicted(self) -> pd.DataFrame:
        """At the validation runs, or else at the runs that the build held out."""
        return analysis.validation(self.surrogate, None, *read_validation(self.validation) if self.validation else ())

    @property
    def failed_validation_runs(self) -> int:
        return int(np.isnan(read_validation(self.validation)[1]).any(axis=1).sum()) if self.validation else 0

    @cached_property
    def failures(self) -> pd.DataFrame:
        rows = [(str(each.alpha), str(each.point), each.cause, each.log or "") for each in self.surrogate.failures]
        return pd.DataFrame(rows, columns=["alpha", "point", "cause", "log"])

    @cached_property
    def levels(self) -> pd.DataFrame:
        report = self.surrogate.level_report
        return self._by_setting(report.level_rows() if report else [], LEVEL_COLUMNS)

    @cached_property
    def orders(self) -> pd.DataFrame:
        report = self.surrogate.level_report
        return self._by_setting(report.order_rows() if report else [], ORDER_COLUMNS)

    def _by_setting(self, rows: Sequence[tuple[Level, ...]], columns: Sequence[str]) -> pd.DataFrame:
        table = pd.DataFrame(rows, columns=columns, dtype=object)  # a level stays as the user wrote it
        return table.assign(setting=table["setting"].map(dict(enumerate(self.study.levels, 1))))

    @cached_property
    def overview(self) -> pd.DataFrame:
        """A row for each of `singles`. The noise and the finest model's own error are there where runs show them."""
        surrogate, moments, report = self.surrogate, self.moments, self.surrogate.level_report
        columns = {
            "mean": moments["mean"].to_numpy(),
            "deviation": moments["standard_deviation"].to_numpy(),
            "5 %": self.quantiles["quantile_0.05"].to_numpy(),
            "95 %": self.quantiles["quantile_0.95"].to_numpy(),
            "error": moments["error_estimate"].to_numpy(),
            "noise": np.where(surrogate.noise > 0, surrogate.noise, np.nan).ravel(),
            "finest model's error": np.array(report.finest_error if report else np.nan, dtype=float),
        }
        table = pd.DataFrame(columns, pd.Index(surrogate.outputs, name="output")).loc[self.singles]
        leading = [self.leading([name]) for name in self.singles]
        return table.dropna(axis=1, how="all").assign(**{"leading inputs": leading}).reset_index()

    @cached_property
    def _explained(self) -> pd.DataFrame:
        """The total Sobol indices, with a column for each output."""
        return self.sobol[self.sobol["order"] == 1].pivot(index="inputs", columns="output", values="total")

    def leading(self, outputs: list[str]) -> str:
        """The three inputs with the largest total Sobol index; over several outputs, weighted by their variance."""
        weights = np.atleast_1d(self.surrogate.variance)[[self.surrogate.outputs.index(name) for name in outputs]]
        if not weights.any():
            return ""
        shares = (self._explained[outputs] @ (weights / weights.sum())).nlargest(3)
        return ", ".join(
            f"{name} {share:.0%}"
            for name, share in shares.items()
            if share >= LEADING_SHARE or share == shares.max() > 0
        )

    def inputs(self, variables: Mapping[str, Distribution]) -> pd.DataFrame:
        rows = []
        for (name, law), (lower, upper) in zip(variables.items(), self.surrogate.bounds, strict=True):
            if not hasattr(law, "ppf"):
                rows.append((name, "fixed", law, 0.0, lower, upper))
            else:
                family = law.dist if hasattr(law, "dist") else law
                kind = "discrete" if hasattr(family, "xk") else FAMILIES.get(family.name, family.name)
                rows.append((name, kind, law.mean(), law.std(), lower, upper))
        return pd.DataFrame(rows, columns=["name", "distribution", "mean", "deviation", "lower", "upper"])
