"""The result of a build: predictions, exact moments and Sobol indices, and how it came about."""

import os
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from adaptive_misc.aliases import Alpha, Array
from adaptive_misc.errors import ModelError
from adaptive_misc.surrogate import file
from adaptive_misc.surrogate.expansion import ChangeOfBasis, Expansion, chunks
from adaptive_misc.surrogate.record import Record, Retired, Skipped, Step
from adaptive_misc.surrogate.sobol import SobolIndices, sobol_indices
from adaptive_misc.surrogate.terms import Terms
from adaptive_misc.variables.basis import Basis, stacked_functions, starts_of


class Surrogate:
    """A polynomial stand-in for the finest model. Get one from `build`, `load` or `Refinement.surrogate`.

    Shapes follow the model's: where it returns (n,), a statistic is a number; where (n, q), it is (q,).
    """

    def __init__(
        self,
        bases: Sequence[Basis],
        terms: Terms,
        record: Record,
        outputs: Sequence[str],
        scalar: bool,
        expansion: Expansion | None = None,
    ) -> None:
        self._bases = bases
        self._terms = terms
        self._record = record
        self._scalar = scalar
        if expansion is not None:
            self._expansion = expansion
        self.names = tuple(basis.name for basis in bases)
        self.outputs = tuple(outputs)

    @cached_property
    def _expansion(self) -> Expansion:
        products = self._terms.products
        return Expansion(self._bases, products, ChangeOfBasis(self._bases, products)(self._terms.totals()))

    def _shaped(self, values: Array) -> Any:
        """Drop the last axis, that of the outputs, for a model that has none."""
        return values.copy()[..., 0][()] if self._scalar else values.copy()

    def _points(self, z: ArrayLike) -> Array:
        if hasattr(z, "columns") and any(isinstance(name, str) for name in z.columns):
            if missing := [name for name in self.names if name not in z.columns]:
                raise ValueError(f"the table of points has no column {', '.join(map(repr, missing))}")
            z = z[list(self.names)]  # type: ignore[index]
        points = np.asarray(z, dtype=float)
        if points.ndim != 2 or points.shape[1] != len(self.names):
            raise ValueError(f"points must have shape (n, {len(self.names)}), not {points.shape}")
        if not np.isfinite(points).all():
            row, column = np.argwhere(~np.isfinite(points))[0]
            raise ValueError(f"point {row} has {self.names[column]} = {points[row, column]}")
        return points

    def __call__(self, z: ArrayLike) -> Array:
        """Predictions (n,) or (n, q) at the points z (n, d). A DataFrame's columns are matched by name."""
        return self._shaped(self._expansion(self._points(z)))

    @property
    def bounds(self) -> Array:
        """Each input's lower and upper end, shape (d, 2), infinite where it has none."""
        return np.array([(basis.lower, basis.upper) for basis in self._bases])

    @property
    def mean(self) -> Array:
        """A number or (q,)."""
        return self._shaped(self._expansion.coefficients[0])

    @property
    def variance(self) -> Array:
        """A number or (q,)."""
        return self._shaped(np.sum(self._expansion.coefficients[1:] ** 2, axis=0))

    def sobol(self) -> SobolIndices:
        """Main, total and interaction indices, from the coefficients: no sampling."""
        return sobol_indices(self.names, self._terms.products, self._shaped(self._expansion.coefficients))

    @property
    def error_estimate(self) -> Array:
        """An estimate of the RMS error against the finest model, in the output's units: a number or (q,)."""
        return self._shaped(self._record.error_estimates[-1])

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
    def work(self) -> float:
        return float(np.cumsum(self._record.run_work)[-1])

    @property
    def runs(self) -> dict[Alpha, int]:
        """The number of runs of each model."""
        return {alpha: round(count) for alpha, count in self._by_model(self._record.run_count).items()}

    @property
    def work_by_model(self) -> dict[Alpha, float]:
        return self._by_model(self._record.run_work)

    def _by_model(self, amounts: Any) -> dict[Alpha, float]:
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
        """The coarse levels that the build stopped running because they added only noise."""
        return self._record.retired

    def after_step(self, step: int) -> "Surrogate":
        """The surrogate as it stood after a step, counted from 1."""
        if not 1 <= step <= len(self._record.error_estimates):
            raise ValueError(f"step must be from 1 to {len(self._record.error_estimates)}, not {step}")
        terms = self._terms.select(self._terms.step <= step)
        return Surrogate(self._bases, terms, self._record.until(step), self.outputs, self._scalar)

    def errors_by_step(self, z: ArrayLike, truth: ArrayLike) -> tuple[Array, Array]:
        """The largest and the RMS error after each step, each (steps,) or (steps, q).

        `truth`, (n,) or (n, q), holds the exact values at the points z (n, d).
        """
        points, terms = self._points(z), self._terms
        expected = (len(points),) if self._scalar else (len(points), len(self.outputs))
        if np.shape(truth) != expected or not len(points):
            raise ValueError(f"truth must have shape {expected}, with one point or more, not {np.shape(truth)}")
        exact = np.reshape(truth, (len(points), -1))
        steps = len(self._record.error_estimates)
        last_term = np.searchsorted(terms.step, np.arange(steps) + 1, "right") - 1
        largest, squares = np.zeros((2, steps, len(self.outputs)))
        for part in chunks(len(points), len(terms.step)):
            functions = stacked_functions(self._bases, points[part])
            values = terms.products.evaluate(functions, starts_of(self._bases)).T[:, terms.product]
            for output, coefficient in enumerate(terms.coefficient.T):
                errors = np.cumsum(values * coefficient, axis=1)[:, last_term] - exact[part, output, None]
                largest[:, output] = np.maximum(largest[:, output], np.abs(errors).max(axis=0))
                squares[:, output] += np.sum(errors**2, axis=0)
        return self._shaped(largest), self._shaped(np.sqrt(squares / len(points)))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the surrogate to exactly this path, atomically. `load` reads it back."""
        file.write(path, self._bases, self._terms, self._record, self.outputs, self._scalar)

    def __repr__(self) -> str:
        skipped = f", {len(self.skipped)} indices skipped after failed runs" if self.skipped else ""
        return (
            f"<Surrogate of {len(self.names)} inputs and {len(self.outputs)} outputs: "
            f"{self.evaluations} evaluations, work {self.work:.4g}{skipped}>"
        )


def load(path: str | os.PathLike[str]) -> Surrogate:
    """Read a file written by `Surrogate.save`. Nothing in the file is ever run as code."""
    return Surrogate(*file.read(path))
