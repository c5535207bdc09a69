"""What a surrogate can say of other distributions of its inputs. None of it runs the model."""

import warnings
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Self

import numpy as np

from adaptive_misc.aliases import Array, Distribution
from adaptive_misc.surrogate.laws import design
from adaptive_misc.surrogate.laws.calibration import CalibrationWarning, calibrate
from adaptive_misc.surrogate.laws.measurements import Measurements
from adaptive_misc.surrogate.laws.revised import Revised, range_of, revise, warnings_of
from adaptive_misc.surrogate.probability import Sampled, UnresolvedWarning, _count
from adaptive_misc.surrogate.reliability.interval import Probability
from adaptive_misc.surrogate.reliability.limit import Limit, columns_of
from adaptive_misc.variables.basis import Basis
from adaptive_misc.variables.joint.correlation import Correlation
from adaptive_misc.variables.joint.scores import Scores
from adaptive_misc.variables.law import InputLaw
from adaptive_misc.variables.recovery import quantiles_of

MOST_CORRECTION = 2.0  # of a fitted posterior that a draw makes in full; it costs as many predictions
SEARCHED_TAIL = 1e-6  # an input without a bound is searched up to the quantile with this probability beyond


class OtherInputsWarning(UserWarning):
    """Other inputs for which a surrogate's numbers need care."""


class Revisable(Sampled):
    _bases: Sequence[Basis]

    @abstractmethod
    def _with_law(self, law: InputLaw, notes: tuple[str, ...]) -> Self: ...

    @property
    @abstractmethod
    def warnings(self) -> tuple[str, ...]: ...

    def _revised(self, law: Revised) -> Self:
        earlier = warnings_of(Revised.of(self._law), self._bases)
        kept = [note for note in self._record.findings.notes if note not in earlier]
        return self._with_law(law, (*kept, *warnings_of(law, self._bases)))

    def draw(self, n: int, seed: int | np.random.Generator = 0) -> Array:
        """Independent random points (n, d) from the inputs' distribution."""
        from scipy.special import ndtr

        law, random = self._law, np.random.default_rng(seed)
        if not isinstance(law, Revised) or law.evidence is None or law.evidence.log_mass is None:
            return super().draw(n, random)
        # Rejection sampling. No candidate is left over, so that two calls with one generator give what one call gives.
        points, done = np.empty((_count(n, len(self.names)), len(self.names))), 0
        while done < len(points):
            u = random.normal(size=(min(len(points) - done, 2**14), len(self.names) + 1))
            u = u[MOST_CORRECTION * ndtr(u[:, 0]) < law.correction(self._predictor, u[:, 1:]), 1:]
            points[done : done + len(u)], done = law.from_normal(u), done + len(u)
        return points

    def under(self, variables: Mapping[str, Distribution] | None = None, correlation: Correlation = None) -> Self:
        """The same surrogate for other inputs. What is not named stays as it is.

        Args:
            variables: by name, another distribution or a fixed value. A calibrated input that is named loses its
                calibration, and the others keep theirs.
            correlation: Pearson's correlations, as for `build`.
        """
        law = revise(Revised.of(self._law), self._bases, {} if variables is None else variables, correlation)
        other = self._revised(law)
        for text in other.warnings:
            if text not in self.warnings:
                warnings.warn(text, OtherInputsWarning, stacklevel=2)
        return other

    def calibrate(self, measurements: Measurements) -> Self:
        """The same surrogate with its inputs' posterior distribution, given the measurements.

        The present distribution is the prior. The surrogate's own error is added to the measurements' noise.
        """
        if not isinstance(measurements, Measurements):
            raise TypeError(f"calibrate takes Measurements(values, noise=...), not a {type(measurements).__name__}")
        runs, before = self._record.findings.runs, Revised.of(self._law)
        law = calibrate(before, self._predictor, measurements.of(self.outputs), runs, self.names, self.outputs)
        for text in law.doubts[len(before.doubts) :]:
            warnings.warn(text, CalibrationWarning, stacklevel=2)
        return self._revised(law)

    def _probability_at(self, name: str, value: float, limit: Limit, seed: int) -> Probability:
        if not isinstance(limit, Limit):
            raise TypeError(f"limit must be a Limit, such as Limit({self.outputs[0]!r}, above=1.0), not {limit!r:.60}")
        law = revise(Revised.of(self._law), self._bases, {name: value}, None)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UnresolvedWarning)  # each probability says so itself
            return self._with_law(law, ()).probability(limit, seed=seed)

    def _scan(self, name: str, count: int, between: tuple[float, float] | None) -> tuple[Array, Array]:
        """Values (count,) across an input's range, or fewer; and all its values (m,) if it is discrete."""
        law, column = Revised.of(self._law), columns_of(self.names, name, "input").item()
        basis, changed = self._bases[column], law.changed[column]
        if basis.lower == basis.upper:
            raise ValueError(f"{name!r} was {basis.lower:g} in every run. Build the surrogate with a range for it")
        table, bounds = quantiles_of(basis), (basis.lower, basis.upper)
        if changed and not law.is_fixed[column] and between is None:
            table, bounds = changed.quantiles, (changed.lower, changed.upper)
        low, high = range_of(table, *bounds, SEARCHED_TAIL)
        if between is not None:
            if np.shape(between) != (2,) or not -np.inf < between[0] < between[1] < np.inf:
                raise ValueError(f"between must be two finite numbers, the smaller first, not {between!r}")
            low, high = between
            if low < basis.lower - 1e-12 * abs(low) or high > basis.upper + 1e-12 * abs(high):
                raise ValueError(f"the surrogate was built for {name!r} from {bounds[0]:g} to {bounds[1]:g} only")
        if Scores(table).is_discrete:
            if len(values := np.unique(table[1, (table[1] >= low) & (table[1] <= high)])) < 2:
                raise ValueError(f"{name!r} is discrete, and has fewer than two values from {low:g} to {high:g}")
            return values[np.unique(np.linspace(0, len(values) - 1, count).round().astype(int))], values
        # Evenly in the coordinate of the fit, which for a skewed input is close to its logarithm.
        coordinate = basis.coordinate
        first, last = coordinate.forward(np.array([low, high]))
        inner = coordinate.backward(np.linspace(first, last, count))[1:-1]
        return np.unique([low, *inner.clip(low, high), high]), np.empty(0)

    def solve_for(
        self,
        name: str,
        limit: Limit,
        probability: float,
        *,
        between: tuple[float, float] | None = None,
        seed: int = 0,
    ) -> design.DesignValue:
        """The fixed value of one input at which the limit has this probability, with an interval.

        The search covers the input's range, or `between`. No such value there, or several, raise a ValueError.
        """
        if not isinstance(probability, Real) or not 1e-12 <= probability <= 1 - 1e-12:
            raise ValueError(f"probability must lie between 0 and 1, by 1e-12 or more, not be {probability!r}")
        scan, values = self._scan(name, design.SCAN, between)
        found = design.solve(lambda x: self._probability_at(name, x, limit, seed), name, probability, scan, values)
        self.under({name: found.value})  # for its warnings
        if not found.resolved:
            warnings.warn(f"The value for {limit}: {found}", UnresolvedWarning, stacklevel=2)
        return found
