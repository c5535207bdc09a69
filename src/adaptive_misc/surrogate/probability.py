"""The distribution of a surrogate's outputs: samples, quantiles, and probabilities with their intervals."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.surrogate.local.near_limit import LimitFit
from adaptive_misc.surrogate.predictor import LocalFit, Predictor
from adaptive_misc.surrogate.record import Record
from adaptive_misc.surrogate.reliability.evidence import Evidence, finest_runs
from adaptive_misc.surrogate.reliability.interval import POPULATION, Probability, estimate
from adaptive_misc.surrogate.reliability.limit import Event, Limit, columns_of
from adaptive_misc.surrogate.reliability.region import far_quantile
from adaptive_misc.surrogate.reliability.sampling import even_normals
from adaptive_misc.surrogate.reliability.state import LimitState
from adaptive_misc.variables.law import InputLaw

__all__ = ["Probability", "Sampled", "UnresolvedWarning", "columns_of"]

BLOCK = 2**22  # numbers held at a time
MOST_NUMBERS = 2**28  # in an array that is handed back
USUAL_SAMPLES = 2**18  # of a quantile
FAR_TAIL = 1e-4  # beyond this, a search for each output costs less than a hundred plain samples in the tail
FARTHEST_TAIL = 1e-12  # that the inputs' tables of quantiles resolve


class UnresolvedWarning(UserWarning):
    """A probability that the surrogate or the samples cannot tell to within a factor of two."""


def _count(n: int, width: int) -> int:
    if isinstance(n, bool) or not isinstance(n, Real) or not (isinstance(n, Integral) or float(n).is_integer()):
        raise TypeError(f"n must be a whole number, not {n!r}")
    if not 0 < n * width <= MOST_NUMBERS:
        raise ValueError(f"n must be from 1 to {MOST_NUMBERS // width:,}, not {n:,}")
    return int(n)


def _levels(p: ArrayLike) -> Array:
    levels = np.asarray(p, dtype=float)
    if not levels.size or not ((levels > 0) & (levels < 1)).all():
        raise ValueError(f"a quantile's level is a probability between 0 and 1, such as 0.95, not {p!r}")
    return levels


class Sampled(ABC):
    """What a surrogate can say by being run at many random inputs. The same seed gives the same answer."""

    names: tuple[str, ...]
    outputs: tuple[str, ...]
    _record: Record
    _scalar: bool

    @property
    @abstractmethod
    def _predictor(self) -> Predictor: ...

    @property
    @abstractmethod
    def _plain(self) -> Predictor: ...

    @property
    @abstractmethod
    def _law(self) -> InputLaw: ...

    @property
    @abstractmethod
    def error_estimate(self) -> Array: ...

    @property
    @abstractmethod
    def noise(self) -> Array: ...

    @property
    @abstractmethod
    def failing_share(self) -> float | None: ...

    def input_quantile(self, name: str, p: ArrayLike) -> Array:
        """The quantiles of one input, in the shape of p."""
        return np.interp(_levels(p), *self._law.quantiles[columns_of(self.names, name, "input")[0]])

    def draw(self, n: int, seed: int | np.random.Generator = 0) -> Array:
        """Independent random points (n, d) from the inputs' distribution."""
        from scipy.special import ndtri

        uniform = np.random.default_rng(seed).random((_count(n, len(self.names)), len(self.names)))
        return self._law.from_normal(ndtri(np.maximum(uniform, 1e-17)))

    def sample(self, n: int, seed: int | np.random.Generator = 0, outputs: Sequence[str] | None = None) -> Array:
        """Predictions (n,) or (n, q) at `draw(n, seed)`; with `outputs`, a column for each of those."""
        columns, random = columns_of(self.outputs, outputs), np.random.default_rng(seed)
        values = np.empty((_count(n, len(columns)), len(columns)))
        size = BLOCK // max(len(self.names), len(columns))
        for start in range(0, len(values), size):
            block = values[start : start + size]
            block[:] = self._plain.mean(self.draw(len(block), random), columns)
        return values[:, 0] if self._scalar and outputs is None else values

    def _even_points(self, n: int, seed: int) -> Iterator[Array]:
        """Blocks of n scrambled Sobol points in all, which err less than independent ones."""
        size = min(USUAL_SAMPLES // 4, 2 ** int(math.log2(BLOCK / len(self.names))), 2 ** math.ceil(math.log2(n)))
        blocks = even_normals(len(self.names), size, np.random.default_rng(seed))
        for start in range(0, n, size):
            yield self._law.from_normal(next(blocks)[0][: n - start])

    def quantile(
        self, p: ArrayLike, n: int | None = None, seed: int = 0, outputs: Sequence[str] | None = None
    ) -> Array:
        """The quantiles at the levels p: the shape of p, then that of `sample` without its first axis.

        With n, they are those of n samples. Without, they reach to 1e-12 from either end.
        """
        levels, columns = _levels(p), columns_of(self.outputs, outputs)
        is_far = (np.minimum(levels, 1 - levels) < 0.999 * FAR_TAIL) & (n is None)
        quantiles = np.empty((*levels.shape, len(columns)))
        if not is_far.all():
            quantiles[~is_far] = self._sampled_quantiles(levels[~is_far], columns, n, seed)
        if is_far.any():
            quantiles[is_far] = [[self._far_quantile(at, each, seed) for each in columns] for at in levels[is_far]]
        return quantiles[..., 0][()] if self._scalar and outputs is None else quantiles

    def _sampled_quantiles(self, levels: Array, columns: IntArray, n: int | None, seed: int) -> Array:
        tail = float(np.minimum(levels, 1 - levels).min())
        if n is None:
            usual = np.clip(2**24 / len(self.outputs), 2**14, USUAL_SAMPLES)
            n = 2 ** math.ceil(math.log2(max(usual, 100 / tail)))
        if (n := _count(n, 1)) * tail < 4:
            raise ValueError(f"{n:,} samples are too few for a quantile with {tail:.3g} beyond it; leave n out")
        found = []
        for group in np.array_split(columns, min(math.ceil(len(columns) * n / BLOCK), len(columns))):
            values = np.concatenate([self._plain.mean(z, group).T for z in self._even_points(n, seed)], axis=1)
            found.append(np.quantile(values, levels, axis=1, overwrite_input=True, method="inverted_cdf"))
        return np.concatenate(found, axis=-1)

    def _far_quantile(self, level: float, column: int, seed: int) -> float:
        if (tail := min(level, 1 - level)) < 0.999 * FARTHEST_TAIL:
            raise ValueError(f"a quantile's level must be {FARTHEST_TAIL:g} or more from 0 and 1, not {level}")
        name, random = self.outputs[column], np.random.default_rng(seed)
        event = (Limit(name, below=0) if level < 0.5 else Limit(name, above=0)).event(self.outputs)
        u = next(even_normals(len(self.names), POPULATION, random))[0]
        return far_quantile(LimitState.of(event, self._plain, self._law, u), tail, u, random)

    def probability(
        self,
        output: Limit | str | None = None,
        *,
        above: float | None = None,
        below: float | None = None,
        n: int | None = None,
        seed: int = 0,
    ) -> Probability:
        """The probability of a `Limit`, or that an output is `above` one value, `below` one, or between the two.

        With `above` the larger, it is that of being outside them. By default, samples are added until their error
        is 1 %; n sets their number. A probability that is not resolved raises a warning.
        """
        if isinstance(output, Limit) and (above is not None or below is not None):
            raise TypeError("give a Limit, or else above= and below=, but not both")
        limit = output if isinstance(output, Limit) else Limit(output, above=above, below=below)
        found = self._probability(limit.event(self.outputs), None, None if n is None else _count(n, 8), seed)
        if not found.resolved:
            warnings.warn(f"The probability that {limit}: {found}", UnresolvedWarning, stacklevel=2)
        return found

    def _probability(
        self, event: Event, local: LocalFit | None = None, n: int | None = None, seed: int = 0
    ) -> Probability:
        """With `local`, that which the surrogate would have with this local fit."""
        findings, columns = self._record.findings, event.columns
        predictor = replace(self._predictor, local=local or findings.local)
        z, y = np.empty((0, len(self.names))), np.empty((0, len(self.outputs)))
        if findings.runs is not None:
            z, y = finest_runs(findings.runs)
        varies = any(np.ptp(table[1]) for table in self._law.quantiles)  # if no input does, a constant is no surprise
        evidence = Evidence(
            z=z,
            y=y[:, columns],
            count=int(self._record.run_count.sum()),
            error=np.atleast_1d(self.error_estimate)[columns],
            noise=np.atleast_1d(self.noise)[columns],
            is_constant=self._record.is_constant[columns] & varies,
            is_aimed=isinstance(predictor.local, LimitFit) and bool(np.isin(columns, predictor.local.outputs).all()),
            failing=findings.failing.chance if findings.failing else None,
            unplaced=0.0 if findings.failing else self.failing_share,
        )
        return estimate(event, predictor, self._law, evidence, self.names, n, seed)
