"""The tables of numbers that a study's page, figures and summary show."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from adaptive_misc import Surrogate, analysis
from adaptive_misc.aliases import Distribution, Level
from adaptive_misc.pipeline.steps.curves import error_curves, read_validation
from adaptive_misc.plots.law_tables import calibrated_inputs
from adaptive_misc.plots.style import some
from adaptive_misc.studies.outputs import Curve, curves_among
from adaptive_misc.studies.revision import revise
from adaptive_misc.studies.settings import Study
from adaptive_misc.surrogate.level_report import LEVEL_COLUMNS, ORDER_COLUMNS
from adaptive_misc.surrogate.probability import Probability

MOST_NUMBERS = 2**24  # sampled at a time
MOST_EFFECTS = 24  # outputs whose main effects are tabulated
LEADING_SHARE = 0.05
LIMIT_COLUMNS = ["output", "above", "below", "probability", "low", "high", "resolved", "note", "event"]
FAMILIES = {"norm": "normal", "lognorm": "log-normal", "triang": "triangular", "randint": "integers"}


class Answers:
    """What a surrogate says under one law of its inputs. Each table is computed when it is first asked for."""

    def __init__(self, study: Study, surrogate: Surrogate) -> None:
        self.study, self.surrogate = study, surrogate
        self.curves = curves_among(surrogate.outputs)
        self.moments = analysis.moments(surrogate)
        self.sobol = analysis.sobol(surrogate)
        self.is_dependent = surrogate.sobol().dependent
        self.samples = study.densities.samples
        if "densities" not in study.model_fields_set:  # thousands of outputs should still take seconds
            self.samples = min(self.samples, max(2**14, MOST_NUMBERS // len(surrogate.outputs)))

    @cached_property
    def singles(self) -> list[str]:
        """The outputs that are shown one by one: all but a curve's points, of which only those with a limit.

        Where that leaves none, each curve's most uncertain point stands in.
        """
        in_curves = {name for curve in self.curves for name in curve.outputs}
        in_curves -= {name for limit in self.study.limits for name in limit.outputs}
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
        bars = ["mean_error", "standard_deviation_error"]
        moments = self.moments.drop(columns=bars)
        return places.merge(moments).merge(self.quantiles).merge(self.moments[["output", *bars]])

    def densities_of(self, outputs: list[str]) -> pd.DataFrame:
        size, tables = max(1, MOST_NUMBERS // self.samples), []
        for start in range(0, len(outputs), size):
            names = outputs[start : start + size]
            values = self.surrogate.sample(self.samples, self.study.densities.seed, names)
            tables.append(analysis.densities(dict(zip(names, values.T, strict=True))))
        return pd.concat(tables, ignore_index=True)

    @cached_property
    def probabilities(self) -> list[Probability]:
        seed = self.study.limit_seed
        return [analysis.quiet_probability(self.surrogate, limit.load(), seed) for limit in self.study.limits]

    @cached_property
    def limits(self) -> pd.DataFrame:
        """From `finest_low` to `finest_high`, the finest model's own error could move the probability."""
        rows = []
        for limit, p in zip(self.study.limits, self.probabilities, strict=True):
            own = limit.output, limit.above, limit.below, p.value, p.low, p.high, p.resolved, p.note, limit.event
            moved = analysis.finest_model_range(self.surrogate, limit.load(), self.study.limit_seed)
            rows.append((*own, limit.label, p.beta, *(moved or (np.nan, np.nan))))
        return pd.DataFrame(rows, columns=[*LIMIT_COLUMNS, "name", "beta", "finest_low", "finest_high"])

    @cached_property
    def overview(self) -> pd.DataFrame:
        """A row for each of `singles`. The noise and the finest model's own error are there where runs show them."""
        surrogate, moments, report = self.surrogate, self.moments, self.surrogate.level_report
        columns = {
            "mean": moments["mean"].to_numpy(),
            "deviation": moments["standard_deviation"].to_numpy(),
            "mean error": moments["mean_error"].to_numpy(),
            "deviation error": moments["standard_deviation_error"].to_numpy(),
            "5 %": self.quantiles["quantile_0.05"].to_numpy(),
            "95 %": self.quantiles["quantile_0.95"].to_numpy(),
            "error": moments["error_estimate"].to_numpy(),
            "noise": np.where(surrogate.noise > 0, surrogate.noise, np.nan).ravel(),
            "finest model's error": np.array(report.finest_error if report else np.nan, dtype=float),
        }
        table = pd.DataFrame(columns, pd.Index(surrogate.outputs, name="output")).loc[self.singles]
        leading = [self.leading([name]) for name in self.singles]
        unknown = [column for column in ("noise", "finest model's error") if table[column].isna().all()]
        return table.drop(columns=unknown).assign(**{"leading inputs": leading}).reset_index()

    @cached_property
    def _explained(self) -> list[pd.DataFrame]:
        """The inputs' shares and their error bars, with a column for each output.

        They are total Sobol indices, unless inputs are dependent: those that move together have none to speak of.
        """
        table, column = self.sobol[self.sobol["order"] == 1], "sobol_index" if self.is_dependent else "total"
        return [table.pivot(index="inputs", columns="output", values=each) for each in (column, f"{column}_error")]

    def leading(self, outputs: list[str]) -> str:
        """The three inputs with the largest share; over several outputs, weighted by their variance."""
        weights = np.atleast_1d(self.surrogate.variance)[[self.surrogate.outputs.index(name) for name in outputs]]
        if not weights.any():
            return ""
        shares, bars = (each[outputs] @ (weights / weights.sum()) for each in self._explained)
        return ", ".join(
            f"{name} {share:.0%}" + f" \u00b1 {bars[name]:.0%}".removesuffix(" \u00b1 0%")
            for name, share in shares.nlargest(3).items()
            if share >= LEADING_SHARE or share == shares.max() > 0
        )


class Results(Answers):
    """The answers after any calibration and at any design value, and the facts of the build.

    `validation` is the file of the validation runs.
    """

    def __init__(self, name: str, study: Study, built: Surrogate, validation: str | None = None) -> None:
        revision = revise(study, built)
        super().__init__(study, revision.reported)
        self.name, self.built, self.validation = name, built, validation
        self.calibration, self.design = revision.calibration, revision.design
        self.before = Answers(study, revision.before) if self.calibration else None
        if self.before:
            self.before.singles = self.singles
        self.cost_profile = analysis.cost_profile(built)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Those that no figure shows, by their files' name."""
        found = {
            stem: getattr(self, stem) for stem in ("moments", "quantiles", "limits", "levels", "orders", "failures")
        }
        if self.study.limits:
            found["design-points"] = self.design_points
        if self.before:
            found["calibrated-inputs"] = self.calibrated_inputs
            found |= {
                f"{stem}-before": getattr(self.before, stem) for stem in ("moments", "quantiles", "limits", "sobol")
            }
        if design := self.design:
            row = design.input, design.value, *(design.interval or (np.nan, np.nan)), design.resolved, design.note
            table = pd.DataFrame([row], columns=["input", "value", "low", "high", "resolved", "note"])
            found["solved"] = table if design.interval else table.assign(value=np.nan)
        return found

    @cached_property
    def densities(self) -> pd.DataFrame:
        """With measurements, `value_before` and `density_before` are the curve without them."""
        table = self.densities_of(self.singles)
        if not self.before:
            return table
        after, before = (
            each.assign(row=each.groupby("output").cumcount())
            for each in (table, self.before.densities_of(self.singles))
        )
        return after.merge(before, "left", ["output", "row"], suffixes=("", "_before")).drop(columns="row")

    @cached_property
    def design_points(self) -> pd.DataFrame:
        """A row for each limit and input, the largest share first."""
        rows = [
            (limit.event, name, p.design_point[name], share)
            for limit, p in zip(self.study.limits, self.probabilities, strict=True)
            for name, share in sorted(p.importance.items(), key=lambda item: -item[1])
        ]
        return pd.DataFrame(rows, columns=["event", "input", "value", "importance"])

    @cached_property
    def probability_history(self) -> pd.DataFrame:
        return analysis.probability_history(self.built) if self.study.aim.limit else pd.DataFrame()

    @cached_property
    def calibrated_inputs(self) -> pd.DataFrame:
        assert self.calibration
        return calibrated_inputs(self.calibration.prior, self.calibration.posterior)

    @property
    def earlier_validation_runs(self) -> int:
        """How many were drawn under another law of the inputs."""
        if not self.validation:
            return 0
        with np.load(self.validation) as runs:
            return int(runs.get("other_law", 0))

    @cached_property
    def main_effects(self) -> pd.DataFrame:
        return analysis.main_effects(self.surrogate, some(self.singles, MOST_EFFECTS))

    @cached_property
    def convergence(self) -> pd.DataFrame:
        table = error_curves({self.name: self.built}, self.validation)
        shown = {*self.singles, *(name for curve in self.curves for name in some(curve.outputs, 20))}
        return table[table["output"].isin(shown)]

    @cached_property
    def predicted(self) -> pd.DataFrame:
        """At the validation runs, or else at the runs that the build held out."""
        return analysis.validation(self.built, None, *read_validation(self.validation) if self.validation else ())

    @property
    def failed_validation_runs(self) -> int:
        return int(np.isnan(read_validation(self.validation)[1]).any(axis=1).sum()) if self.validation else 0

    @cached_property
    def failures(self) -> pd.DataFrame:
        rows = [(str(each.alpha), str(each.point), each.cause, each.log or "") for each in self.built.failures]
        return pd.DataFrame(rows, columns=["alpha", "point", "cause", "log"])

    @cached_property
    def levels(self) -> pd.DataFrame:
        report = self.built.level_report
        return self._by_setting(report.level_rows() if report else [], LEVEL_COLUMNS)

    @cached_property
    def orders(self) -> pd.DataFrame:
        report = self.built.level_report
        return self._by_setting(report.order_rows() if report else [], ORDER_COLUMNS)

    def _by_setting(self, rows: Sequence[tuple[Level, ...]], columns: Sequence[str]) -> pd.DataFrame:
        table = pd.DataFrame(rows, columns=columns, dtype=object)  # a level stays as the user wrote it
        return table.assign(setting=table["setting"].map(dict(enumerate(self.study.levels, 1))))

    def inputs(self, variables: Mapping[str, Distribution]) -> pd.DataFrame:
        rows = []
        for (name, law), (lower, upper) in zip(variables.items(), self.built.bounds, strict=True):
            if not hasattr(law, "ppf"):
                rows.append((name, "fixed", law, 0.0, lower, upper))
            elif self.design and name == self.design.input:
                rows.append((name, "design value", self.design.value, 0.0, lower, upper))
            else:
                family = law.dist if hasattr(law, "dist") else law
                kind = "discrete" if hasattr(family, "xk") else FAMILIES.get(family.name, family.name)
                rows.append((name, kind, law.mean(), law.std(), lower, upper))
        return pd.DataFrame(rows, columns=["name", "distribution", "mean", "deviation", "lower", "upper"])
