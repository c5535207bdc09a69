"""The result of a build: predictions, exact moments and Sobol indices, and how it came about."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from adaptive_misc.aliases import Alpha, Array, IntArray
from adaptive_misc.errors import ModelError
from adaptive_misc.surrogate import summary
from adaptive_misc.surrogate.errors.accuracy import Accuracy, accuracy_under, with_ranges_of
from adaptive_misc.surrogate.errors.bars import ErrorBars, without_noise
from adaptive_misc.surrogate.expansion import ChangeOfBasis, Expansion, chunks
from adaptive_misc.surrogate.laws.methods import Revisable
from adaptive_misc.surrogate.laws.revised import Revised
from adaptive_misc.surrogate.level_report import LevelReport
from adaptive_misc.surrogate.points import PointReader
from adaptive_misc.surrogate.predictor import Predictor, Uniform
from adaptive_misc.surrogate.record import INTERPOLANT, Record, Retired, Skipped, Step, Validation
from adaptive_misc.surrogate.sobol import SobolIndices
from adaptive_misc.surrogate.statistics import Statistics, statistics_of
from adaptive_misc.surrogate.storage import file
from adaptive_misc.surrogate.terms import Terms
from adaptive_misc.variables.basis import Basis, stacked_functions, starts_of
from adaptive_misc.variables.law import Independent, InputLaw
from adaptive_misc.variables.recovery import quantiles_of


class Surrogate(Revisable):
    """A polynomial stand-in for the finest model. Get one from `build`, `fit`, `load` or `Refinement.surrogate`.

    Shapes follow the model's: where it returns (n,), a statistic is a number; where (n, q), it is (q,).
    """

    def __init__(
        self,
        bases: Sequence[Basis],
        terms: Terms,
        record: Record,
        outputs: Sequence[str],
        scalar: bool,
        law: InputLaw | None = None,
        expansion: Expansion | None = None,
    ) -> None:
        """`law` is None for the independent inputs of `bases`."""
        self._other_law = law
        self._bases = bases
        self._terms = terms
        self._record = record
        self._scalar = scalar
        if expansion is not None:
            self._interpolant = expansion
        self.names = tuple(basis.name for basis in bases)
        self.outputs = tuple(outputs)

    @cached_property
    def _interpolant(self) -> Expansion:
        products = self._terms.products
        return Expansion(self._bases, products, ChangeOfBasis(self._bases, products)(self._terms.totals()))

    @cached_property
    def _parts(self) -> list[tuple[IntArray, Expansion]]:
        """The expansions that stand for the outputs, each with the numbers of its own."""
        record, parts = self._record, []
        for source in np.unique(record.sources[-1]):
            outputs = np.flatnonzero(record.sources[-1] == source)
            if source == INTERPOLANT:
                whole, columns = self._interpolant, outputs
            else:
                whole, columns = record.fits[source].expansion, np.searchsorted(record.fits[source].outputs, outputs)
            coefficients = whole.coefficients[:, columns]
            coefficients[1:, record.is_constant[outputs]] = 0.0
            parts.append((outputs, Expansion(whole.bases, whole.products, coefficients)))
        return parts

    @cached_property
    def _plain(self) -> Predictor:
        """Without its errors, which take time to set up."""
        return Predictor(self._parts, (), self._record.findings.local)

    @cached_property
    def _predictor(self) -> Predictor:
        findings = self._record.findings
        # An old file or an earlier step knows only the RMS over all inputs.
        uniform = Uniform(np.arange(len(self.outputs)), self._record.error_estimates[-1])
        errors = findings.errors() if findings.errors else (uniform,)
        return Predictor(self._parts, errors, findings.local)

    @cached_property
    def _law(self) -> InputLaw:
        return self._other_law or Independent(tuple(map(quantiles_of, self._bases)))

    @cached_property
    def _statistics(self) -> Statistics:
        return statistics_of(self._plain, self._other_law)

    def _with_law(self, law: InputLaw, notes: tuple[str, ...]) -> "Surrogate":
        record = replace(self._record, findings=replace(self._record.findings, notes=notes))
        return Surrogate(self._bases, self._terms, record, self.outputs, self._scalar, law)

    def _shaped(self, values: Array) -> Array:
        """Drop the last axis, that of the outputs, for a model that has none."""
        return values[..., 0].copy()[()] if self._scalar else values.copy()

    @cached_property
    def _marginal_bases(self) -> Sequence[Basis]:
        """The bases, with the ranges and quantiles of today's law."""
        return with_ranges_of(self._bases, self._other_law) if self._other_law else self._bases

    @cached_property
    def _accuracy(self) -> Accuracy:
        if self._other_law is None:
            return Accuracy(self._record.error_estimates[-1])
        return accuracy_under(self._other_law, self._predictor, self._record, self._bases, self._deviation)

    @cached_property
    def _deviation(self) -> Array:
        with np.errstate(over="ignore"):
            return np.sqrt(self._statistics.variance)

    @cached_property
    def _reader(self) -> PointReader:
        return PointReader(self._marginal_bases)

    def __call__(self, z: ArrayLike | Mapping[str, ArrayLike]) -> Array:
        """Predictions (n,) or (n, q) at the points z (n, d); a number or (q,) at one point (d,).

        The columns of a DataFrame, and the keys of a dict, are matched by name.
        """
        points, is_single = self._reader.read(z)
        values = self._plain.mean(points, np.arange(len(self.outputs)))
        values = values[0] if is_single else values
        return (
            values[..., 0][()] if self._scalar else values
        )  # not `_shaped`, whose copy would take a fifth of the time

    def predict(self, z: ArrayLike | Mapping[str, ArrayLike], return_std: bool = False) -> Array | tuple[Array, Array]:
        """As calling the surrogate. With `return_std`, also the standard deviation of each prediction's error.

        Both have the shape of a prediction. The error is against the finest model without its noise.
        """
        if not return_std:
            return self(z)
        if self._record.findings.errors is None:
            raise ValueError(
                "this surrogate lacks the runs that tell its error at each point, as a file of version 1 or 2 and an "
                "earlier step do. Use error_estimate, or build it again: a store repeats no run"
            )
        points, is_single = self._reader.read(z)
        mean, std = self._predictor.predict(points, np.arange(len(self.outputs)))
        return (self._shaped(mean[0]), self._shaped(std[0])) if is_single else (self._shaped(mean), self._shaped(std))

    @property
    def bounds(self) -> Array:
        """Each input's lower and upper end, shape (d, 2), infinite where it has none."""
        return np.array([(basis.lower, basis.upper) for basis in self._marginal_bases])

    @property
    def mean(self) -> Array:
        """A number or (q,)."""
        return self._shaped(self._statistics.mean)

    @property
    def variance(self) -> Array:
        """A number or (q,)."""
        return self._shaped(self._statistics.variance)

    def sobol(self) -> SobolIndices:
        """Main, total and interaction indices: exact for independent inputs without a goal, else sampled."""
        return self._statistics.sobol(self.names, self._scalar)

    def main_effect(self, name: str, x: ArrayLike) -> Array:
        """The mean over all other inputs, (n,) or (n, q), where the named one has the values x (n,)."""
        if name not in self.names:
            raise ValueError(f"there is no input {name!r}; the inputs are {', '.join(self.names)}")
        variable, values = self.names.index(name), np.atleast_1d(np.asarray(x, dtype=float))
        if values.ndim != 1 or not np.isfinite(values).all():
            raise ValueError(f"x must be finite numbers of shape (n,), not {x!r:.80}")
        return self._shaped(self._statistics.main_effect(variable, values))

    @property
    def error_estimate(self) -> Array:
        """An estimate of the RMS error against the finest model, its noise included: a number or (q,)."""
        return self._shaped(self._accuracy.error)

    @cached_property
    def error_bars(self) -> ErrorBars:
        """How far the mean, the standard deviation and the Sobol indices can be off, at the estimated error."""
        scatter, indices = self._record.findings.scatter, self.sobol()
        error = without_noise(self._accuracy.error, 0.0 if scatter is None else scatter) + self._statistics.error
        return ErrorBars.of(self._shaped(error), self._shaped(self._deviation), indices.main, indices.total)

    @property
    def noise(self) -> Array:
        """The standard deviation of the model's noise, a number or (q,). Zero for an output that is interpolated."""
        return self._shaped(summary.noise(self._record))

    @property
    def methods(self) -> tuple[str, ...]:
        """What built each output: "collocation" or "regression"."""
        return tuple("collocation" if each == INTERPOLANT else "regression" for each in self._record.sources[-1])

    @property
    def method(self) -> str:
        """What built the outputs that vary: "collocation", "regression", or "collocation and regression"."""
        varying = np.array(self.methods)[summary.varies(self._record)].tolist()
        return " and ".join(sorted(set(varying or self.methods)))

    @property
    def warnings(self) -> tuple[str, ...]:
        """Sentences on all that a user should know before relying on the numbers."""
        return (
            *summary.warnings(self._record, self.outputs, self._accuracy.error, self._deviation),
            *self._accuracy.notes,
        )

    @property
    def value_range(self) -> Array | None:
        """The least and the largest value of any run, (2,) or (2, q). None for an earlier step or an old file."""
        found = self._record.findings.value_range
        return None if found is None else self._shaped(found)

    @property
    def validation(self) -> Validation | None:
        """The runs off the grid beside their predictions, if there are any."""
        found = self._record.findings.validation
        return found and Validation(*map(self._shaped, found))

    @property
    def failing_share(self) -> float | None:
        """The estimated probability of inputs at which the model fails. None for an earlier step or an old file."""
        return self._record.findings.failing_share if self._record.failures else 0.0

    @cached_property
    def history(self) -> tuple[Step, ...]:
        """The state after each step."""
        record = self._record
        last_run = np.searchsorted(record.run_step, np.arange(len(record.error_estimates)) + 1, "right") - 1
        evaluations, work = np.cumsum(record.run_count)[last_run], np.cumsum(record.run_work)[last_run]
        return tuple(map(Step, evaluations.tolist(), work.tolist(), self._shaped(record.error_estimates)))

    @property
    def evaluations(self) -> int:
        return int(self._record.run_count.sum())

    @property
    def reused(self) -> int:
        """How many of the runs came from the store."""
        return self._record.findings.reused

    @property
    def goal(self) -> str | None:
        """What the runs were placed for, if not for accuracy over all inputs."""
        return self._record.findings.goal

    @property
    def work(self) -> float:
        return float(np.cumsum(self._record.run_work)[-1])

    @property
    def runs(self) -> dict[Alpha, int]:
        """The number of runs of each model."""
        return {alpha: round(count) for alpha, count in self._by_model(self._record.run_count).items()}

    @property
    def work_by_model(self) -> dict[Alpha, float]:
        return self._by_model(self._record.run_work)

    def _by_model(self, amounts: Array | IntArray) -> dict[Alpha, float]:
        record = self._record
        totals = np.bincount(record.run_model, amounts)
        return {record.alphas[model]: float(totals[model]) for model in np.unique(record.run_model)}

    @property
    def stop_reason(self) -> str | None:
        """Why the build ended; None for a surrogate taken along the way."""
        return self._record.stop_reason

    @property
    def failures(self) -> tuple[ModelError, ...]:
        """The runs that failed, under on_failure="skip"."""
        return tuple(error for _, error in self._record.failures)

    @property
    def skipped(self) -> tuple[Skipped, ...]:
        """The indices left out because of `failures`."""
        return self._record.skipped

    @property
    def retired(self) -> tuple[Retired, ...]:
        """The coarse levels that the build stopped running because they did not help."""
        return self._record.retired

    @cached_property
    def level_report(self) -> LevelReport | None:
        """A convergence study of the solver's settings. None without levels, and for an earlier step."""
        study = self._record.findings.level_report
        return study() if study else None

    def after_step(self, step: int) -> "Surrogate":
        """The surrogate as it stood after a step, counted from 1."""
        if not 1 <= step <= len(self._record.error_estimates):
            raise ValueError(f"step must be from 1 to {len(self._record.error_estimates)}, not {step}")
        terms = self._terms.select(self._terms.step <= step)
        law = self._other_law.as_fitted() if isinstance(self._other_law, Revised) else self._other_law
        return Surrogate(self._bases, terms, self._record.until(step), self.outputs, self._scalar, law)

    def errors_by_step(self, z: ArrayLike, truth: ArrayLike) -> tuple[Array, Array]:
        """The largest and the RMS error after each step, each (steps,) or (steps, q).

        `truth`, (n,) or (n, q), holds the exact values at the points z (n, d).
        """
        points, record = self._reader.read(z)[0], self._record
        expected = (len(points),) if self._scalar else (len(points), len(self.outputs))
        if np.shape(truth) != expected or not len(points):
            raise ValueError(f"truth must have shape {expected}, with one point or more, not {np.shape(truth)}")
        exact = np.reshape(truth, (len(points), -1))
        largest, squares = np.zeros((2, *record.sources.shape))
        if (record.sources == INTERPOLANT).any():
            largest, squares = self._interpolant_errors(points, exact)
        for number, fit in enumerate(record.fits):
            errors = np.abs(fit.expansion(points) - exact[:, fit.outputs])
            step, column = np.nonzero(record.sources[:, fit.outputs] == number)
            largest[step, fit.outputs[column]] = errors.max(axis=0)[column]
            squares[step, fit.outputs[column]] = np.sum(errors**2, axis=0)[column]
        return self._shaped(largest), self._shaped(np.sqrt(squares / len(points)))

    def _interpolant_errors(self, points: Array, exact: Array) -> tuple[Array, Array]:
        """The largest error and the sum of squares (steps, q). A step only adds terms, so one pass serves all."""
        from scipy.sparse import csr_array

        terms = self._terms
        steps = len(self._record.error_estimates)
        ends = np.append(0, np.searchsorted(terms.step, np.arange(steps) + 1, "right"))
        # For each output, row s holds what step s adds to the coefficient of each product.
        added = [
            csr_array((each, terms.product, ends), (steps, len(terms.products.parent))) for each in terms.coefficient.T
        ]
        largest, squares = np.zeros((2, steps, len(self.outputs)))
        for part in chunks(len(points), len(terms.step)):
            functions = stacked_functions(self._bases, points[part])
            values = terms.products.evaluate(functions, starts_of(self._bases))
            for output, matrix in enumerate(added):
                errors = np.cumsum(matrix @ values, axis=0) - exact[part, output]
                largest[:, output] = np.maximum(largest[:, output], np.abs(errors).max(axis=1))
                squares[:, output] += np.sum(errors**2, axis=1)
        return largest, squares

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the surrogate to exactly this path, atomically. `load` reads it back."""
        file.write(path, (self._bases, self._terms, self._record, self.outputs, self._scalar, self._other_law))

    def __repr__(self) -> str:
        skipped = f", {len(self.skipped)} indices skipped after failed runs" if self.skipped else ""
        return (
            f"<Surrogate of {len(self.names)} inputs and {len(self.outputs)} outputs: "
            f"{self.evaluations} evaluations, work {self.work:.4g}{skipped}>"
        )

    def __str__(self) -> str:
        return self._summary().text()

    def _repr_html_(self) -> str:
        return self._summary().html()

    def _summary(self) -> summary.Summary:
        bars, d = self.error_bars, len(self.names)
        numbers = [self.mean, bars.mean, self._deviation, self.error_estimate, self.noise]
        columns = np.array([np.atleast_1d(each) for each in numbers])
        reused = f" ({self.reused:,} from the store)" * bool(self.reused)
        title = f"Surrogate by {self.method}: {self.evaluations:,} runs{reused}, work {self.work:.4g}"
        title += f"; built for {self.goal}" * bool(self.goal) + f"; ended by {self.stop_reason}" * bool(
            self.stop_reason
        )
        totals = np.reshape([self.sobol().total, bars.total], (2, d, -1))
        return summary.Summary.of(title, self.outputs, columns, self.names, totals, self.warnings)


def load(path: str | os.PathLike[str]) -> Surrogate:
    """Read a file written by `Surrogate.save`. Nothing in the file is ever run as code."""
    return Surrogate(*file.read(path))
